"""Ready systems."""

from multireg.datasets._synthetic import synthetic

__all__ = ["synthetic"]
