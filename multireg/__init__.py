"""Multiregional demography on xarray."""

from multireg._errors import InputError, UndefinedWarning

__all__ = ["InputError", "UndefinedWarning"]
