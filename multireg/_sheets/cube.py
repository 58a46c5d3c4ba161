"""Labelled values to a Table: totals set aside, repeats refused, absent cells marked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, show, warn
from multireg._formats.absent import close_gaps, with_rows
from multireg._formats.table import Table
from multireg._sheets import account as reasons
from multireg._sheets.account import Account
from multireg._sheets.ages import is_the_rest
from multireg._sheets.axes import COVERED, NOT_STATED, TOTAL, Axis
from multireg._sheets.catalogue import COUNTS, QUANTITIES, RATE
from multireg._sheets.labels import fold
from multireg._sheets.nesting import survey
from multireg._sheets.overlaps import settle_ages
from multireg._system.limits import check_cells

_REASONS = {TOTAL: reasons.TOTAL, NOT_STATED: reasons.NOT_STATED, COVERED: reasons.COVERED}


class RepeatedKeyError(InputError):
    """Two values have the same labels. ``positions`` says where, among the flat values."""

    positions: Sequence[int] = ()


@dataclass
class Cells:
    """Values, and for each dimension the codes of their labels, which broadcast against them."""

    values: NDArray[np.float64]
    axes: dict[str, Axis]
    codes: dict[str, NDArray[np.intp]]
    place: Callable[[int], str]
    """Where the value at a flat position stands in the source."""

    def set_aside(self, dimension: str, aside: dict[int, int]) -> None:
        """Give some labels of a dimension the codes of those that are set aside."""
        axis = self.axes[dimension]
        self.axes[dimension], new = without(axis, aside)
        self.codes[dimension] = new[self.codes[dimension]]


def without(axis: Axis, aside: dict[int, int]) -> tuple[Axis, NDArray[np.intp]]:
    """The axis less some labels, and the new code for each old one."""
    kept = [code for code in range(len(axis.labels)) if code not in aside]
    new = np.array([*range(len(axis.labels)), COVERED, NOT_STATED, TOTAL])
    new[kept], new[list(aside)] = np.arange(len(kept)), list(aside.values())
    groups = [axis.groups[code] for code in kept if axis.groups]
    labels = [axis.labels[code] for code in kept]
    return replace(axis, labels=labels, codes=new[axis.codes], groups=groups), new


def are_counts(values: NDArray[np.float64], quantity: str) -> bool:
    """Whether these are numbers of people or events, whose totals are their sums."""
    if quantity in (*QUANTITIES, RATE):
        return quantity in COUNTS
    some = np.nan_to_num(values.ravel()[:: max(values.size // 10_000, 1)], posinf=0, neginf=0)
    return bool((some % 1 == 0).all() or np.median(np.abs(some)) > 200)


def to_table(
    cells: Cells, quantity: str, source: str, account: Account, summed: Sequence[str] = ()
) -> Table:
    """The table of a quantity. ``source`` names it in warnings."""
    dropped = drop_total_keys(cells)
    data, present, aside = _placed(cells)
    counts = are_counts(data, quantity)
    if "age" in cells.axes:
        at = list(cells.axes).index("age")
        by_age = np.moveaxis(data, at, 0), np.moveaxis(present, at, 0)
        if twice := settle_ages(cells.axes["age"], *by_age, counts, partial(_read_apart, cells)):
            cells.set_aside("age", twice)
            data, present, aside = _placed(cells)
            by_age = np.moveaxis(data, at, 0), np.moveaxis(present, at, 0)
        _check_open_group(cells.axes["age"], *by_age, source)
    coords = {name: np.array(axis.labels) for name, axis in cells.axes.items()}
    values = xr.DataArray(data, coords, list(coords))
    if aside.any() and counts:
        check_set_aside(cells, aside, values, source)
    _count(cells, aside, account)

    rows = values.copy(data=present)
    for dimension in (dimension for dimension in summed if dimension in values.dims):
        _check_sum(values, dimension, counts, quantity)
        values, rows = values.sum(dimension, skipna=False), rows.any(dimension)
    table = with_rows(Table(values, both_sexes="sex" in (*dropped, *summed)), rows)
    if "age" in table.dims:
        groups = [g for g in cells.axes["age"].groups if g.start in table.labels("age")]
        table = close_gaps(table, groups, quantity, source)
    return name_places(table)


def _placed(cells: Cells) -> tuple[NDArray[np.float64], NDArray[np.bool_], NDArray[np.bool_]]:
    """The values in their cells, whether each cell has one, and which values are set aside."""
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
    if not present[:size].any():
        raise InputError("It has totals, but no rows for them to be the totals of.")
    data = np.zeros(size + 1)
    data[flat] = cells.values
    return data[:size].reshape(shape), present[:size].reshape(shape), aside


def _count(cells: Cells, aside: NDArray[np.bool_], account: Account) -> None:
    numbers = ~np.isnan(cells.values)
    account.used = int(np.count_nonzero(numbers & ~aside))
    numbers &= aside
    for code, reason in _REASONS.items() if aside.any() else ():
        for dimension, codes in cells.codes.items():
            if labels := cells.axes[dimension].written(code):
                account.cells[reason] += int(np.count_nonzero(numbers & (codes == code)))
                account.labels.setdefault(reason, []).extend(labels)
                numbers &= codes != code


def _read_apart(cells: Cells, lost: NDArray[np.bool_]) -> str:
    """Where only some years or regions lack the finer age groups, how to keep the others."""
    axes = {name: axis for name, axis in cells.axes.items() if name != "age"}
    lost = lost.reshape([len(axis.labels) for axis in axes.values()])
    for name in sorted(axes, key=lambda name: name != "time"):
        coarse = np.moveaxis(lost, list(axes).index(name), 0).reshape(len(axes[name].labels), -1)
        kept = [x for x, row in zip(axes[name].labels, coarse, strict=True) if not row.any()]
        if 0 < len(kept) < len(coarse):
            between = "years" if name == "time" else f"the labels of {name}"
            return (
                f"They differ between {between}. Read some at a time, as in rows={ {name: kept}!r}."
            )
    return ""


def _check_open_group(
    axis: Axis, data: NDArray[np.float64], present: NDArray[np.bool_], source: str
) -> None:
    """An open group without a stated start begins where each series' own ages end."""
    label = axis.written(len(data) - 1)[0]
    if len(data) < 2 or not is_the_rest(fold(label)):
        return
    if ((np.isnan(data[-2]) | ~present[-2]) & (data[-1] > 0)).any():
        warn(
            f"{source}: {show(label)} was taken to start at {axis.labels[-1]}, but in some regions "
            "or years the ages stop earlier, and it starts there. Read those apart, with rows=."
        )


def _check_sum(values: xr.DataArray, dimension: str, counts: bool, quantity: str) -> None:
    """Refuse to add up rates of different people, or counts that already hold their sum."""
    if (
        not counts
        and dimension in ("age", "sex", "time", "region", "origin")
        and (quantity in (*QUANTITIES, RATE))
    ):
        raise InputError(f"Rates cannot be added up over {dimension}. Choose one with rows=.")
    labels = values[dimension].values.tolist()
    twice = list(survey(values, dimension).sums) if counts else []
    cells = values.transpose(dimension, ...).values.reshape(len(labels), -1)
    if counts and not twice and len(labels) > 2 and np.count_nonzero(cells.any(axis=1)) > 2:
        whole = int(np.argmax(np.nansum(cells, axis=1)))
        halves = np.allclose(2 * cells[whole], cells.sum(axis=0), rtol=1e-9, equal_nan=True)
        twice = (
            [labels[whole]] if halves and (cells.shape[1] > 2 or cells[whole].sum() > 500) else []
        )
    if twice:
        raise InputError(
            f"{show(twice[0])} is the sum of other labels of {show(dimension)}, and would be "
            f"counted twice. Say so, as in labels={ {dimension: dict.fromkeys(twice, 'ignore')}!r}."
        )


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
            "It has a region, an origin and a destination. Keep the two that people move between, "
            "and give the third the name 'ignore' in columns=."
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
    distinct, counts = np.unique(flat[flat < math.prod(shape)], return_counts=True)
    repeated = distinct[counts > 1]
    position = np.unravel_index(repeated[0], shape) if shape else ()
    labels = zip(cells.axes.items(), position, strict=True)
    key = ", ".join(f"{name}={show(axis.labels[i])}" for (name, axis), i in labels)
    positions = np.flatnonzero(flat == repeated[0]).tolist()
    more = f" {len(repeated) - 1:,} more keys repeat." if len(repeated) > 1 else ""
    error = RepeatedKeyError(
        f"The key {key or '(none)'} appears {len(positions):,} times: "
        f"{', '.join(map(cells.place, positions[:4]))}.{more}"
    )
    error.positions = positions
    return error


def check_set_aside(
    cells: Cells, aside: NDArray[np.bool_], table: xr.DataArray, source: str
) -> None:
    """Warn of people who are left out, and of totals that are far from the sum of their parts."""
    codes = np.stack([np.broadcast_to(c, aside.shape)[aside] for c in cells.codes.values()], 1)
    counted = ~(codes == COVERED).any(axis=1)
    values, codes, at = cells.values[aside][counted], codes[counted], np.flatnonzero(aside)[counted]
    totals, unstated = codes == TOTAL, (codes == NOT_STATED).any(axis=1)
    if lost := np.nansum(values[unstated & ~totals.any(axis=1)]):
        warn(
            f"{source}: {lost:,.0f} of unstated age or sex are left out, beside "
            f"{float(table.sum()):,.0f} that are kept. Share them out first if they matter."
        )
    patterns = totals @ 2 ** np.arange(totals.shape[1])
    for number in np.unique(patterns[~unstated]):
        rows = np.flatnonzero((patterns == number) & ~unstated)
        pattern, stated = totals[rows[0]], values[rows]
        sums = table.values.sum(axis=tuple(np.flatnonzero(pattern)))
        keys = (
            np.ravel_multi_index(tuple(codes[rows][:, ~pattern].T), sums.shape)
            if sums.shape
            else np.zeros(len(rows), int)
        )
        expected = sums.ravel()[keys]
        # Offices round each part on its own, to a multiple of 3, 5 or 10.
        slack = 0.01 * np.abs(expected) + 5 * math.sqrt(math.prod(np.array(table.shape)[pattern]))
        far = np.abs(stated - expected) > slack
        if len(np.unique(keys)) < len(rows):
            # Which parts a subtotal covers is not said, but there must be enough for them all.
            whole = np.bincount(keys, ~far)[keys] > 0
            together = np.bincount(keys, np.nan_to_num(stated))[keys]
            levels = np.maximum(np.round(together / np.maximum(expected, 1)), 1)
            far = (
                ~whole
                & (together > expected)
                & (np.abs(together - levels * expected) > levels * slack)
            )
            far |= stated > expected + slack
        if far.any():
            first = int(np.argmax(far))
            warn(
                f"{source}: the total at {cells.place(int(at[rows[first]]))} is "
                f"{stated[first]:,.0f}, but its parts add up to {expected[first]:,.0f}. Totals are "
                "not used; check that no rows are lost."
            )
            return
