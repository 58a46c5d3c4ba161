"""Labelled values to a Table: totals set aside, repeats refused, absent cells marked."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, show, warn
from multireg._formats.absent import close_gaps, with_rows
from multireg._formats.table import Table
from multireg._sheets.axes import NOT_STATED, TOTAL, Axis
from multireg._sheets.headings import COUNTS, RATE, RATES
from multireg._sheets.labels import fold
from multireg._system.limits import check_cells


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


def to_table(cells: Cells, quantity: str, source: str) -> Table:
    """The table of a quantity. ``source`` names it in warnings."""
    dropped = drop_total_keys(cells)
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
    values = xr.DataArray(data, coords, list(coords))
    if aside.any():
        check_set_aside(cells, aside, values, quantity, source)
    table = with_rows(Table(values, both_sexes="sex" in dropped), values.copy(data=present))
    if "age" in table.dims:
        groups = [g for g in cells.axes["age"].groups if g.start in table.labels("age")]
        table = close_gaps(table, groups, quantity, source)
    return name_places(table)


def drop_total_keys(cells: Cells) -> list[str]:
    """Remove the keys whose only label is a total, and name them."""
    dropped = [dimension for dimension, axis in cells.axes.items() if not axis.labels]
    for dimension in dropped:
        if (cells.codes[dimension] == NOT_STATED).any():
            raise InputError(f"No row states its {dimension}.")
        del cells.axes[dimension], cells.codes[dimension]
    return dropped


def name_places(table: Table) -> Table:
    """Call the destination ``region``, and list the regions in the order of the origins."""
    if {"region", "origin", "destination"} <= set(table.dims):
        raise InputError(
            "It has a region, an origin and a destination. Keep the two that people move between."
        )
    if "destination" in table.dims:
        names = {"region": "origin"} if "region" in table.dims else {}
        table = table.rename(**names).rename(destination="region")
    if {"region", "origin"} <= set(table.dims):
        order = {fold(label): i for i, label in enumerate(table.labels("origin"))}
        ranks = [order.get(fold(label), len(order)) for label in table.labels("region")]
        if ranks != sorted(ranks):
            table = table.isel(region=np.argsort(ranks, kind="stable"))
    return table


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
