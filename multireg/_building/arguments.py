"""The builders' arguments, read as tables."""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any, ParamSpec

import xarray as xr

from multireg._building.life_sources import read_life_table
from multireg._building.matching import Tables
from multireg._building.options import is_number
from multireg._building.statuses import status_columns
from multireg._errors import InputError, listing, warn
from multireg._formats.table import Table
from multireg._sheets.catalogue import LIFE_COLUMNS
from multireg._sheets.options import Reading
from multireg._sheets.reading import read_argument
from multireg._system.cohorts import END_OF_STEP, TWO_FORMS
from multireg._system.variables import PROBABILITIES

_COUNTERPARTS = [
    {"death_rate", "survival_ratio"},
    *({f"{x}_rate", f"{x}_probability"} for x in ("migration", "emigration", "status_change")),
]
"""The same assumption as a rate by age, and by cohort."""

_MISTAKEN = {
    "survival_ratio": {*LIFE_COLUMNS, *PROBABILITIES} - {"Sx"},
    **{name: {*LIFE_COLUMNS, "survival_ratio", *PROBABILITIES} - {name} for name in PROBABILITIES},
    "fertility_rate": {"cohort_fertility_rate"},
    "in_migrants": {"out_migrants"},
    "out_migrants": {"in_migrants"},
}
"""For each argument, the headings of other tables whose numbers would pass for its own."""

_Options = ParamSpec("_Options")
_Builder = Callable[_Options, xr.Dataset]


def read_tables(given: Mapping[str, Any], status: str | None = None) -> Tables:
    """The table of each argument that is not None. ``status`` names the column of statuses."""
    reading = Reading(columns=status_columns(status))
    return {
        name: _read(source, name, reading) for name, source in given.items() if source is not None
    }


def _read(source: Any, name: str, reading: Reading) -> Table:
    if name in ("migration_timing", "emigration_probability") and is_number(source):
        return Table(xr.DataArray(float(source), name=name))
    if name == "life_table":
        return read_life_table(source, reading)
    table = read_argument(source, name, reading)
    own = str(table.values.name)
    if {own, name} in _COUNTERPARTS:  # a name outlives arithmetic, so this is no proof
        warn(f"{name} is named {own!r}. If you have converted it, rename it. {TWO_FORMS}")
    elif (name, own) == ("survival_ratio", "Sx"):
        warn(f"Life tables list Sx by age at the start of the step. {END_OF_STEP}")
    elif own in _MISTAKEN.get(name, ()) and not table.declared:
        remedy = f"That goes to {'life_table' if own in LIFE_COLUMNS else own}=."
        if table.account is not None:
            raise InputError(
                f"{name} is headed {own!r}. {remedy} If the header is wrong, say so in "
                "read_table(..., columns=)."
            )
        warn(f"{name} is named {own!r}. {remedy} If you have converted it, rename it.")
    return table


def refusing(other_form: Collection[str]) -> Callable[[_Builder[_Options]], _Builder[_Options]]:
    """Let a builder say why it does not take the tables of the other one."""

    def decorate(builder: _Builder[_Options]) -> _Builder[_Options]:
        @functools.wraps(builder)
        def build(*args: _Options.args, **kwargs: _Options.kwargs) -> xr.Dataset:
            if wrong := [name for name in kwargs if name in other_form]:
                raise InputError(
                    f"{builder.__name__} does not take {listing(wrong)}. build_system takes rates "
                    f"and counts, and build_cohorts shares of cohorts. {TWO_FORMS}"
                )
            return builder(*args, **kwargs)

        return build

    return decorate
