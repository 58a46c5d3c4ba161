"""Tables that have been read, put together as a system.

`prepare` matches and checks the tables. Each step then gives the variables that it is for, or none
if its tables are not there. A new kind of input is a module with one more step.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import xarray as xr

from multireg._building.census import census_rates
from multireg._building.inputs import Arrays, Inputs, prepare
from multireg._building.options import Options
from multireg._building.rates import immigrants, rates, unchanged
from multireg._errors import InputError, listing
from multireg._formats.table import Table
from multireg._sheets.headings import AS_RATE
from multireg._system.contract import FORMAT, conform

Step = Callable[[Inputs], Arrays]

STEPS: list[Step] = [unchanged, rates, census_rates, immigrants]

_ALTERNATIVES = [
    ("deaths", "death_rate"),
    ("births", "fertility_rate"),
    ("migrants", "migration_rate", "transitions"),
    ("emigrants", "emigration_rate"),
]


def assemble(tables: dict[str, Table], options: Options) -> xr.Dataset:
    """The system of these tables, which are named after the arguments of `build_system`."""
    _check_given(tables)
    return system_of(prepare(tables, options), STEPS)


def system_of(inputs: Inputs, steps: Sequence[Step]) -> xr.Dataset:
    """The checked Dataset of the variables that these steps give."""
    variables = {name: v.drop_attrs() for step in steps for name, v in step(inputs).items()}
    coords: dict[str, Any] = {} if inputs.base_year is None else {"base_year": inputs.base_year}
    coords |= {"sex": inputs.sexes[0]} if len(inputs.sexes) == 1 else {}
    system = xr.Dataset(variables, attrs={"multireg_format": FORMAT})
    return conform(system.assign_coords(coords))


def _check_given(tables: Collection[str]) -> None:
    for names in _ALTERNATIVES:
        if len(given := [name for name in names if name in tables]) > 1:
            raise InputError(f"There are both {' and '.join(given)}. Give one of them.")
    if not {"deaths", "death_rate", "survival"} & set(tables):
        raise InputError(
            f"A system needs deaths or death_rate, and there is {listing(tables) or 'no table'}."
        )
    counts = [name for name in tables if name in AS_RATE]
    if counts and not {"population", "exposure"} & set(tables):
        raise InputError(
            f"{counts[0]} is a count, which needs a population or an exposure to divide it by. "
            f"If it is a rate, give it as {AS_RATE[counts[0]]}."
        )
