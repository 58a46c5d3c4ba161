"""Tables that have been read, put together as a system.

`prepare` matches and checks the tables. Each step then gives the variables that it is for, or none
if its tables are not there. A new kind of input is a module with one more step.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import xarray as xr

from multireg._building.census import census_rates
from multireg._building.compact import check_all_regions, compact_rates
from multireg._building.inputs import Inputs, prepare
from multireg._building.life_tables import with_infant_rule
from multireg._building.margins import check_margins, compact_moves
from multireg._building.matching import Arrays
from multireg._building.options import SMOOTHABLE, Options
from multireg._building.profiles import with_profile_abroad
from multireg._building.rates import immigrants, rates, unchanged
from multireg._errors import InputError, listing, once_each, warn
from multireg._formats.table import Table
from multireg._sheets.catalogue import AS_RATE
from multireg._system.contract import conform
from multireg._system.variables import STATUSES

Step = Callable[[Inputs], Arrays]

STEPS: list[Step] = [unchanged, rates, census_rates, compact_moves, compact_rates, immigrants]

_ALTERNATIVES: list[tuple[str, ...]] = [
    ("life_table", "death_rate"),
    ("life_table", "separation_factor"),
    ("migrants", "migration_rate", "transitions"),
]


def assemble(tables: dict[str, Table], options: Options) -> xr.Dataset:
    """The system of these tables, which are named after the arguments of `build_system`."""
    _check_given(tables, options)
    check_margins(tables, options)
    check_all_regions(tables, options.regions)
    with once_each():
        return system_of(with_profile_abroad(prepare(tables, options)), STEPS)


def system_of(inputs: Inputs, steps: Sequence[Step]) -> xr.Dataset:
    """The checked Dataset of the variables that these steps give."""
    variables = {name: v.drop_attrs() for step in steps for name, v in step(inputs).items()}
    if (
        inputs.options.infant_rule
        and "death_rate" in variables
        and "life_table" not in inputs.groups
    ):
        variables["separation_factor"] = with_infant_rule(variables, inputs.sexes)
    coords: dict[str, Any] = {} if inputs.base_year is None else {"base_year": inputs.base_year}
    coords |= {"sex": inputs.sexes[0]} if len(inputs.sexes) == 1 else {}
    coords |= dict.fromkeys(STATUSES, inputs.statuses) if inputs.statuses else {}
    system = xr.Dataset(variables)
    return conform(system.assign_coords(coords))


def _check_given(tables: Collection[str], options: Options) -> None:
    listed = () if isinstance(options.smooth, bool) else options.smooth
    if absent := [name for name in listed if name not in tables]:
        raise InputError(f"smooth has {listing(absent)}, but there is no such table of counts.")
    if options.smooth is True and not set(SMOOTHABLE) & set(tables):
        warn("smooth=True changes nothing: only counts are smoothed, and all tables are rates.")
    for names in _ALTERNATIVES:
        if len(given := [name for name in names if name in tables]) > 1:
            raise InputError(f"There are both {' and '.join(given)}. Give one of them.")
    if not {"deaths", "death_rate", "life_table", "survival"} & set(tables):
        raise InputError(
            "A system needs deaths or death_rate, or a life_table, and there is "
            f"{listing(tables) or 'no table'}."
        )
    counts = [name for name in tables if name in AS_RATE]
    if counts and not {"population", "exposure"} & set(tables):
        raise InputError(
            f"{counts[0]} is a count, which needs a population or an exposure to divide it by. "
            f"If it is a rate, give it as {AS_RATE[counts[0]]}."
        )
