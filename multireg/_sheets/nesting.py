"""Regions that are the sums of others, found by their numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, show, warn
from multireg._formats.table import Table

_ENOUGH_CELLS = 10
"""With nothing else to group the regions, a sum must hold in so many cells."""
_NEARLY = 0.002
"""A country may exceed its regions by this share, since small territories are often left out."""


@dataclass
class Grouping:
    """What a file says of its regions beside their names, by each region's label."""

    order: list[Any] = field(default_factory=list)
    """The order of the file, where the table has another."""
    codes: dict[Any, str] = field(default_factory=dict)
    levels: dict[str, dict[Any, str]] = field(default_factory=dict)
    """Each region's type, by the header of a column of types. Indentation has the header ''."""


@dataclass
class Nesting:
    """The labels that count people a second time, each with its parts."""

    sums: dict[Any, list[Any]] = field(default_factory=dict)
    nearly: dict[Any, list[Any]] = field(default_factory=dict)
    """Those that miss the sum of their parts by a little."""
    partitions: list[list[Any]] = field(default_factory=list)
    """Sets of the remaining labels that each cover the whole, if there are several."""


def find_nested(table: Table) -> dict[Any, list[Any]]:
    """The regions of a table of counts that are the sum of others, each with its parts.

    It warns of a region that is only nearly such a sum, and refuses two complete partitions.
    """
    groupings = getattr(table.account, "groupings", {})
    found = survey(table.values, "region", groupings.get("region"))
    if found.partitions:
        first, second = found.partitions[:2]
        raise InputError(
            f"The regions cover one country twice: {listing(first, 3)} add up to the same as "
            f"{listing(second, 3)}. Keep one set, as in regions={first!r}."
        )
    for region in found.nearly:
        warn(
            f"{show(region)} is nearly the sum of the other regions beside it. If it is their "
            "total, leave it out with regions=, or its people are counted twice."
        )
    return found.sums


def survey(values: xr.DataArray, dim: str, grouping: Grouping | None = None) -> Nesting:
    """Look for sums along one dimension of some counts. Lazy values are not looked at."""
    if values.sizes.get(dim, 0) < 3 or values.chunks is not None or dim not in values.coords:
        return Nesting()
    grouping = grouping or Grouping()
    labels = values[dim].values.tolist()
    if grouping.order != labels and set(grouping.order) == set(labels):
        values, labels = values.sel({dim: grouping.order}), grouping.order
    search = _Search(values.transpose(dim, ...).values.reshape(len(labels), -1))
    levels = [[level.get(label, "") for label in labels] for level in grouping.levels.values()]
    if grouping.codes:
        search.by_prefix([grouping.codes.get(label, str(label)) for label in labels])
    search.by_prefix(list(map(str, labels)))
    for level in levels:
        search.by_level(level)
    search.by_position()

    def named(sums: dict[int, list[int]]) -> dict[Any, list[Any]]:
        return {labels[whole]: [labels[i] for i in sums[whole]] for whole in sorted(sums)}

    partitions = [[labels[i] for i in part] for part in search.partitions(levels)]
    return Nesting(named(search.sums), named(search.nearly), partitions)


def rounding(values: NDArray[np.float64]) -> float:
    """The step to which the numbers were rounded, or 0 for plain whole numbers and full digits."""
    some = np.abs(values.ravel()[:: max(values.size // 2000, 1)])
    some = np.unique(some[np.isfinite(some) & (some > 0) & (some < 1e12)])
    if len(some) < _ENOUGH_CELLS:
        return 0.0
    for digits in range(4):
        scaled = some * 10**digits
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=1e-6):
            step = float(np.gcd.reduce(np.round(scaled).astype(np.int64))) / 10**digits
            return 0.0 if step == 1 else step
    return 0.0


class _Search:
    """The sums found so far among the rows of a matrix, one row for each region."""

    def __init__(self, cells: NDArray[np.float64]) -> None:
        self.cells = cells
        self.step = rounding(cells)
        known = np.isfinite(cells)
        filled = np.where(known, cells, 0.0)
        occupied = filled.any(axis=1)
        common = known[occupied].all(axis=0)
        # Sums are screened by each region's size, over the cells that no region lacks.
        self.sizes = (filled[:, common] if filled[:, common].any() else filled).sum(axis=1)
        self.regions = np.flatnonzero(occupied).tolist() if (filled >= 0).all() else []
        self.slack = max(self.step, 1.0) * np.sqrt(cells.shape[1])
        self.sums: dict[int, list[int]] = {}
        self.nearly: dict[int, list[int]] = {}

    def adds_up(self, whole: Sequence[int], parts: Sequence[int], step: float) -> bool:
        """Whether two sets of regions have one sum in every cell, but for rounding."""
        left, right = (self.cells[list(side)].sum(axis=0) for side in (whole, parts))
        known = np.isfinite(left) & np.isfinite(right)
        miss, left = np.abs(left[known] - right[known]), left[known]
        allowed = step * (len(whole) + len(parts)) / 2 + 1e-9 * left
        return bool(left.any() and (miss <= allowed).all() and miss.sum() <= _NEARLY * left.sum())

    def telling(self, parts: Sequence[int]) -> bool:
        """Whether the parts have enough cells, and differ enough in shape, to rule out chance."""
        cells = self.cells[list(parts)]
        cells = cells[:, np.isfinite(cells).all(axis=0)]
        whole = cells.sum(axis=0)
        if np.count_nonzero(whole) < _ENOUGH_CELLS:
            return False
        in_proportion = np.outer(cells.sum(axis=1), whole / whole.sum())
        return bool((np.abs(cells - in_proportion) > max(self.step, 1) + 1e-6 * whole).any())

    def left(self) -> list[int]:
        return [i for i in self.regions if i not in self.sums and i not in self.nearly]

    def by_prefix(self, labels: list[str]) -> None:
        """N1 is made of N11 and N12, and 05000 of 05111 and 05112."""
        codes = {i: m[0] for i in self.regions if (m := re.match(r"[A-Z\d]+\b", labels[i]))}
        for stems in (codes, {i: code.rstrip("0") for i, code in codes.items()}):
            below = defaultdict(list)
            for i, code in codes.items():
                for length in range(min(len(code), 20)):
                    below[code[:length]].append(i)
            for whole in sorted(stems, key=lambda i: -len(stems[i])):
                parts = [i for i in below.get(stems[whole], []) if i != whole]
                parts = [i for i in parts if i not in self.sums]
                # A city that is its own district stands at two levels.
                twins = {
                    i: j
                    for i, j in pairwise(parts)
                    if codes[j].startswith(stems[i]) and self.sizes[i] == self.sizes[j]
                }
                for doubles in ({}, twins) if whole not in self.sums else ():
                    kept = [i for i in parts if i not in doubles]
                    if len(kept) > 1 and self.adds_up([whole], kept, self.step):
                        self.sums |= {whole: kept} | {i: [j] for i, j in doubles.items()}
                        break

    def by_level(self, level: list[str]) -> None:
        """A type of region is a level if each of its regions is the sum of other types."""
        members = _members(level, self.regions)
        for order in (self.left()[::-1], self.left()):
            sums = {whole: parts for whole, parts, _ in self._runs(order, level)}
            for group in members.values():
                if all(i in sums or i in self.sums for i in group):
                    self.sums |= {i: sums[i] for i in group if i in sums}
        for (whole,) in (group for group in members.values() if len(group) == 1):
            for parts in (*members.values(), [i for i in self.left() if i != whole]):
                if len(parts) > 1 and self.adds_up([whole], parts, self.step):
                    self.sums.setdefault(whole, parts)

    def by_position(self) -> None:
        """A region that is the sum of those just after it, or just before it, or of all others."""
        for backward in (True, False):
            order = self.left()[:: -1 if backward else 1]
            for whole, parts, exact in list(self._runs(order, None)):
                (self.sums if exact else self.nearly)[whole] = parts
        left = self.left()
        if len(left) < 3:
            return
        whole = max(left, key=self.sizes.__getitem__)
        parts = [i for i in left if i != whole]
        if self.adds_up([whole], parts, self.step) and self.telling(parts):
            self.sums[whole] = parts
        elif len(parts) > 2 and self.cells[whole].std() > 0:
            rest = self.cells[parts].sum(axis=0)
            if np.allclose(self.cells[whole], rest, rtol=_NEARLY, atol=0):
                self.nearly[whole] = parts

    def _runs(
        self, order: list[int], level: list[str] | None
    ) -> Iterator[tuple[int, list[int], bool]]:
        """Each region that is the sum of those that came just before it, which it then replaces."""
        tops: list[int] = []
        reach = np.zeros(len(order) + 1)  # the sizes of the first so many tops, added up
        doubles: dict[int, int] = {}
        for whole in order:
            size, count = self.sizes[whole], len(tops)
            if tops and size == self.sizes[tops[-1]] and self.adds_up([whole], tops[-1:], 0):
                if level and level[whole] != level[tops[-1]]:
                    yield whole, tops[-1:], True
                # Without types, only a wider sum can show that two equal regions are one.
                if level[whole] != level[tops[-1]] if level else self.telling(order[:50]):
                    doubles[whole], tops[-1] = tops[-1], whole
                    continue
            start = int(np.searchsorted(reach[: count + 1], reach[count] - size))
            for first in (at for at in (start, start - 1) if 0 <= at < count - 1):
                if abs(reach[count] - reach[first] - size) > self.slack * (count - first):
                    continue
                parts = tops[first:]
                exact = self.adds_up([whole], parts, self.step)
                if level:
                    found = exact and level[whole] not in {level[i] for i in parts}
                else:
                    found = (exact or self.adds_up([whole], parts, 1)) and self.telling(parts)
                if found:
                    yield whole, sorted(parts), exact
                    yield from ((i, [doubles[i]], exact) for i in parts if i in doubles)
                    del tops[first:]
                    break
            tops.append(whole)
            reach[len(tops)] = reach[len(tops) - 1] + size

    def partitions(self, levels: list[list[str]]) -> list[list[int]]:
        """Sets of regions, by type or side by side, that all have the same sum."""
        left = self.left()
        ways = [list(_members(level, left).values()) for level in levels]
        typed = len(ways)
        running = np.cumsum(self.sizes[left])
        for count in (2, 3, 4) if len(left) > 3 else ():
            shares = running[-1] * np.arange(1, count) / count
            cuts = [int(np.abs(running - share).argmin()) + 1 for share in shares]
            ways.append([part.tolist() for part in np.split(np.array(left), cuts)])
        for index, sets in enumerate(ways):
            if len(sets) < 2 or min(map(len, sets)) < 2:
                continue
            if all(self.adds_up(sets[0], other, self.step) for other in sets[1:]):
                unequal = len(set(self.sizes[left])) > max(map(len, sets))
                whole = any(parts in sets for parts in self.sums.values())
                if unequal and (self.telling(left) or (index < typed and whole)):
                    return sets
        return []


def _members(level: list[str], regions: list[int]) -> dict[str, list[int]]:
    members = defaultdict(list)
    for i in regions:
        members[level[i]].append(i)
    return members
