"""A `Table` as the DataArray that `read_table` gives, and that DataArray as a `Table` again.

Whatever a system's numbers depend on is a coordinate, which follows the values through selection,
arithmetic and netCDF. Each is there only where the labels alone would mislead. The attributes hold
remarks, which lead to a warning or a refusal.
"""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._formats import absent
from multireg._formats.table import OLD, AgeGroup, Table
from multireg._system.units import kind_of, parse_unit

ABSENT, AGE_END, BOTH_SEXES = "absent", "age_end", "both_sexes"
PER_YEAR, BLANK_ROWS = "per_year", "blank_rows"
"""These five coordinates are no labels."""

_FERTILITY = ("births", "fertility_rate")
_MAY_LACK_REGIONS = (
    "births",
    "immigrants",
    "emigrants",
    "emigration_rate",
    "in_migrants",
    "out_migrants",
)


def as_array(table: Table, quantity: str) -> xr.DataArray:
    """The table for a user. ``quantity`` is what its header says that it holds."""
    array, marked = absent.shown(table, quantity)
    groups = table.groups
    if table.sparse and table.present is not None and _may_skip_ages(groups, quantity):
        marked = ~table.present
    if marked is not None:
        array = array.assign_coords({ABSENT: marked.variable})
    if not _evident(groups, quantity):
        array = array.assign_coords({AGE_END: ("age", [g.end or math.nan for g in groups])})
    if table.both_sexes and quantity in (*_FERTILITY, "value", "rate"):
        array = array.assign_coords({BOTH_SEXES: 1})
    if kind_of(quantity) == "events" and parse_unit(table.unit).years:
        array = array.assign_coords({PER_YEAR: 1})
    # Elsewhere a region that the table lacks is refused, whether or not its row was blank.
    if table.blank_rows and ("origin" in table.dims or quantity in _MAY_LACK_REGIONS):
        array = array.assign_coords({BLANK_ROWS: "\n".join(table.blank_rows)})
    remarks = {
        BOTH_SEXES: int(table.both_sexes),
        BLANK_ROWS: "\n".join(table.blank_rows),
        "period": table.period,
        "declared": int(table.declared and quantity == "lx"),
        "units": _plain_unit(table.unit, quantity),
    }
    return array.assign_attrs({name: remark for name, remark in remarks.items() if remark})


def from_array(array: xr.DataArray) -> Table:
    """A DataArray with our names for its dimensions, and what `as_array` noted on it."""
    others = [name for name in array.coords if name not in (*array.dims, "base_year")]
    values = array.drop_vars(others).drop_attrs()
    present, ends = None, {}
    if ABSENT in array.coords:
        present = values.copy(data=~array[ABSENT].broadcast_like(array).values.astype(bool))
        values = values.where(present | values.notnull(), 0.0)
        present = present | (values != 0)  # a cell that the user has filled in since
    if AGE_END in array.coords and array[AGE_END].dims == ("age",):
        ends = _ends(array["age"].values.tolist(), array[AGE_END].values.tolist())
    blank = array[BLANK_ROWS].values if BLANK_ROWS in array.coords else array.attrs.get(BLANK_ROWS)
    table = Table(
        values,
        ends,
        both_sexes=BOTH_SEXES in array.coords or BOTH_SEXES in array.attrs,
        blank_rows=tuple("\n".join(np.ravel("" if blank is None else blank)).splitlines()),
        declared="declared" in array.attrs,
        period=str(array.attrs.get("period", "")),
    )
    return table if present is None else replace(table, present=present, sparse=True)


def _plain_unit(stated: str, quantity: str) -> str:
    """The unit of the converted values, where the builder needs to know that one was stated."""
    unit = parse_unit(stated)
    if kind_of(quantity) == "events":
        return ""
    if quantity.endswith(("_probability", "_ratio")):  # whose period was not divided out
        return f"per {unit.years:g} year{'s' * (unit.years != 1)}" if unit.years else ""
    if quantity == "value" and unit.per_head and not unit.years:  # which may be a probability
        return "per person"
    may_be_moves = quantity in ("value", "rate") or "migration" in quantity
    return "1/year" if may_be_moves and (unit.per_head or unit.years) else ""


def _ends(starts: list[object], ends: list[float]) -> dict[int, float]:
    """The ends that were noted, unless the ages have been regrouped or relabelled since."""
    if not all(isinstance(start, int) for start in starts):
        return {}
    groups = sorted(zip(np.array(starts).tolist(), ends, strict=True))
    following = [start for start, _ in groups[1:]]
    if any(end <= start for start, end in groups) or any(
        end > after for (_, end), after in zip(groups, following, strict=False)
    ):
        return {}
    return {start: end for start, end in groups if not math.isnan(end)}


def _even(starts: list[int]) -> bool:
    return len(set(np.diff(starts[2:] if starts[:3] == [0, 1, 5] else starts))) <= 1


def _may_skip_ages(groups: list[AgeGroup], quantity: str) -> bool:
    """Whether it matters to the meaning of these lower bounds that the table leaves rows out."""
    if quantity in absent.NEVER_ABSENT or not groups or groups[-1].end:
        return False
    return not _even([group.start for group in groups]) or groups[-1].start >= OLD


def _evident(groups: list[AgeGroup], quantity: str) -> bool:
    """Whether the lower bounds alone would be read as these groups."""
    if not any(group.end for group in groups):
        return True
    starts, last = [group.start for group in groups], groups[-1]
    if not _even(starts):
        return False
    if last.end == math.inf:
        return starts[0] == 0 and (last.start >= OLD or len(groups) <= 3)
    width = last.start - starts[-2] if starts[1:] else 1
    return last.end is None or (last.end - last.start == width and last.start < OLD)
