"""Labelled values to a DataArray: totals set aside, repeats refused, absent cells marked."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, show, warn
from multireg._sheets.axes import NOT_STATED, PLACES, TOTAL, Axis
from multireg._sheets.headings import COUNTS, MIGRATION, RATE, RATES
from multireg._sheets.labels import AgeGroup, fold, parse_age
from multireg._system.labels import dimension_labels, name_cell
from multireg._system.limits import check_cells
from multireg._system.variables import BLOCKS

ABSENT = "absent"
"""A coordinate that marks the cells with no row, where it is not yet known if they are zero."""

SPARSE = "sparse"
"""An attribute of a table that leaves rows out, which tells what its absent ages mean."""

GROUPS = "groups"
"""An attribute of ``age``, such as '15-19 20-24': lower bounds do not say where a group ends."""

BOTH_SEXES = "both_sexes"
"""An attribute of a table whose only label for sex said that it covers both."""

BLANK_ROWS = "blank_rows"
"""An attribute with a line for each row that has a label and no numbers: a heading, or a region."""

PERIOD = "period"
"""An attribute of a table whose rows are all of one period, such as '2018-2022'."""

NOTED = (SPARSE, BOTH_SEXES, BLANK_ROWS, PERIOD)
"""The attributes in which `read_table` tells `build_system` what the numbers do not show."""

NEVER_ABSENT = ("population", "exposure", "death_rate")
ZERO_IF_ABSENT = {*COUNTS, *RATES, MIGRATION, *BLOCKS} - set(NEVER_ABSENT)
EVERYWHERE = ("deaths", "births")
"""Counts that may lack some ages' rows, but that every region has in every year."""


class RepeatedKeyError(InputError):
    """Two values have the same labels."""


@dataclass
class Cells:
    """Values, and for each dimension the codes of their labels, which broadcast against them."""

    values: NDArray[np.float64]
    axes: dict[str, Axis]
    codes: dict[str, NDArray[np.intp]]
    place: Callable[[int], str]
    """Where the value at a flat position stands in the source."""


def to_array(cells: Cells, quantity: str, source: str) -> xr.DataArray:
    """The table of a quantity. ``source`` names it in warnings."""
    attrs = drop_total_keys(cells)
    shape = tuple(len(axis.labels) for axis in cells.axes.values())
    size = math.prod(shape)
    check_cells(size, "The table")

    # Totals and the like go to one more cell, past the end.
    flat = np.zeros(cells.values.shape, np.intp)
    aside = np.zeros(cells.values.shape, bool)
    for length, codes in zip(shape, cells.codes.values(), strict=True):
        flat *= length
        flat += codes
        aside |= codes < 0
    flat[aside] = size
    present = np.zeros(size + 1, bool)
    present[flat] = True
    if np.count_nonzero(present[:size]) < flat.size - np.count_nonzero(aside):
        raise _repeated(cells, flat.ravel(), shape)
    data = np.zeros(size + 1)
    data[flat] = cells.values
    data, present = data[:size].reshape(shape), present[:size].reshape(shape)
    if not present.any():
        raise InputError("It has totals, but no rows for them to be the totals of.")

    coords = {name: np.array(axis.labels) for name, axis in cells.axes.items()}
    table = xr.DataArray(data, coords, list(coords), attrs=attrs)
    if aside.any():
        check_set_aside(cells, aside, table, quantity, source)
    if not present.all():
        table = _mark_absent(table, present, quantity)
    if "age" in table.dims:
        groups = [g for g in cells.axes["age"].groups if g.start in table.indexes["age"]]
        table = close_gaps(table, groups, quantity, source)
    return name_places(table)


def drop_total_keys(cells: Cells) -> dict[str, int]:
    """Remove the keys whose only label is a total, and give the attributes that recall them."""
    attrs = {}
    for dimension in [d for d, axis in cells.axes.items() if not axis.labels]:
        if (cells.codes[dimension] == NOT_STATED).any():
            raise InputError(f"No row states its {dimension}.")
        del cells.axes[dimension], cells.codes[dimension]
        if dimension == "sex":
            attrs[BOTH_SEXES] = 1
    return attrs


def age_groups(table: xr.DataArray) -> list[AgeGroup]:
    """A table's age groups, with the ends that its source gave, unless it was since regrouped."""
    starts = table["age"].values.tolist()
    noted = [
        g for label in str(table["age"].attrs.get(GROUPS, "")).split() if (g := parse_age(label))
    ]
    kept = [group for group in noted if starts[0] <= group.start <= starts[-1]]
    if [group.start for group in kept] == starts:
        return kept
    return [AgeGroup(start, None) for start in starts]


def name_places(table: xr.DataArray) -> xr.DataArray:
    """Call the destination ``region``, and list the regions in the order of the origins."""
    if {"region", "origin", "destination"} <= set(table.dims):
        raise InputError(
            "It has a region, an origin and a destination. Keep the two that people move between."
        )
    if "destination" in table.dims:
        names = {"region": "origin"} if "region" in table.dims else {}
        table = table.rename(names).rename(destination="region")
    if {"region", "origin"} <= set(table.dims):
        order = {fold(label): i for i, label in enumerate(table["origin"].values)}
        ranks = [order.get(fold(label), len(order)) for label in table["region"].values]
        if ranks != sorted(ranks):
            table = table.isel(region=np.argsort(ranks, kind="stable"))
    return table


def first_cells(mask: xr.DataArray, most: int = 3) -> str:
    """The first few cells where the mask is true."""
    found = np.flatnonzero(mask.values)
    labels = dimension_labels(mask.coords.variables)
    places = (np.array(np.unravel_index(i, mask.shape)).tolist() for i in found[:most])
    names = [name_cell(mask.dims, place, labels) or "its only cell" for place in places]
    return "; ".join(names) + (f"; and {len(found) - most:,} more" if len(found) > most else "")


def _repeated(cells: Cells, flat: NDArray[np.intp], shape: tuple[int, ...]) -> InputError:
    counts = np.bincount(flat)[: math.prod(shape)]
    repeated = np.flatnonzero(counts > 1)
    position = np.unravel_index(repeated[0], shape) if shape else ()
    labels = zip(cells.axes.items(), position, strict=True)
    key = ", ".join(f"{name}={show(axis.labels[i])}" for (name, axis), i in labels)
    places = [cells.place(int(i)) for i in np.flatnonzero(flat == repeated[0])[:4]]
    more = f" {len(repeated) - 1:,} more keys repeat." if len(repeated) > 1 else ""
    return RepeatedKeyError(
        f"The key {key or '(none)'} appears {counts[repeated[0]]:,} times: {', '.join(places)}."
        f"{more} Remove the repeats, or add them up."
    )


def check_set_aside(
    cells: Cells, aside: NDArray[np.bool_], table: xr.DataArray, quantity: str, source: str
) -> None:
    """Warn of people who are left out, and of totals that are far from the sum of their parts."""
    values = cells.values[aside]
    whole = bool(np.all(np.nan_to_num(table.values) % 1 == 0))
    if quantity in (*RATES, RATE) or not (quantity in COUNTS or whole):
        return
    codes = np.stack([np.broadcast_to(c, aside.shape)[aside] for c in cells.codes.values()], 1)
    totals, unstated = codes == TOTAL, (codes == NOT_STATED).any(axis=1)
    if lost := np.nansum(values[unstated & ~totals.any(axis=1)]):
        warn(
            f"{source}: {lost:,.0f} of unstated age or sex are left out, beside "
            f"{float(table.sum()):,.0f} that are kept. Share them out first if they matter."
        )
    for pattern in np.unique(totals[~unstated], axis=0):
        rows = np.flatnonzero((totals == pattern).all(axis=1) & ~unstated)
        keys = codes[rows][:, ~pattern]
        if len(np.unique(keys, axis=0)) < len(rows):
            continue  # subtotals: which parts each covers is not said
        sums = table.values.sum(axis=tuple(np.flatnonzero(pattern)))[tuple(keys.T)]
        sums = np.broadcast_to(sums, rows.shape)
        # Offices round each part on its own, to a multiple of 3, 5 or 10.
        parts = math.prod(np.array(table.shape)[pattern])
        far = np.abs(values[rows] - sums) > 0.01 * np.abs(sums) + 5 * math.sqrt(parts)
        if far.any():
            first = int(np.argmax(far))
            place = cells.place(int(np.flatnonzero(aside)[rows[first]]))
            warn(
                f"{source}: the total at {place} is {values[rows[first]]:,.0f}, but its parts add "
                f"up to {sums[first]:,.0f}. Totals are not used; check that no rows are lost."
            )
            return


def _mark_absent(table: xr.DataArray, present: NDArray[np.bool_], quantity: str) -> xr.DataArray:
    there = table.copy(data=present)
    # A table of moves that lacks only the stayers is complete.
    places = [size for dim, size in table.sizes.items() if dim in PLACES]
    stayers = present.size // max(places) if len(places) == 2 else 0
    if present.size - np.count_nonzero(present) > stayers:
        table.attrs[SPARSE] = 1
    if quantity in NEVER_ABSENT:
        table = table.where(there)
    if quantity not in ZERO_IF_ABSENT or quantity in EVERYWHERE:
        table = table.assign_coords({ABSENT: (table.dims, ~present)})
    # A label that came only with a total is no label.
    used = {d: there.any([other for other in table.dims if other != d]).values for d in table.dims}
    table = table.isel({dim: keep for dim, keep in used.items() if not keep.all()})
    if ABSENT not in table.coords:
        return table
    telling = without_rows(table, quantity) if quantity in EVERYWHERE else table[ABSENT]
    return table if telling.any() else table.drop_vars(ABSENT)


def without_rows(table: xr.DataArray, quantity: str) -> xr.DataArray:
    """True for the regions, years and so on that have no row at any age."""
    summed = {"age", "sex"} if quantity == "births" else {"age"}
    return table[ABSENT].astype(bool).all(summed & set(table.dims))


def close_gaps(
    table: xr.DataArray, groups: list[AgeGroup], quantity: str, source: str
) -> xr.DataArray:
    """Fill ages with no rows where that means no events, and note where the ages end."""
    gaps = [AgeGroup(int(a.end), b.start) for a, b in pairwise(groups) if a.end and a.end < b.start]
    if gaps and quantity not in ZERO_IF_ABSENT:
        raise InputError(
            f"The age groups leave a gap: nothing covers {listing(map(str, gaps))}. Add those "
            "rows, or correct the labels."
        )
    if gaps:
        if quantity == "deaths":
            warn(f"{source}: no row covers ages {listing(map(str, gaps))}, so nobody dies there.")
        groups = sorted(groups + gaps, key=lambda group: group.start)
        fill = {None: 0.0, ABSENT: True}
        table = table.reindex(age=[group.start for group in groups], fill_value=fill)
    if any(group.end for group in groups):
        table["age"].attrs[GROUPS] = " ".join(map(str, groups))
    return table
