"""Regions that seem to count people a second time, on evidence that is only good for a warning."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import listing, show
from multireg._sheets.labels import fold
from multireg._sheets.nesting import Grouping, Nesting
from multireg._sheets.vocabulary import as_words, bare, phrases

_PAIRED = range(20, 600)
"""Among so many regions sums of two are looked for. A user can see through a shorter list."""


def suspects(values: xr.DataArray, dim: str, grouping: Grouping, found: Nesting) -> dict[Any, str]:
    """Why each is suspected, among the regions that no sum in ``found`` explains."""
    if dim not in values.dims or dim not in values.coords:
        return {}
    sums = found.sums | found.nearly
    labels = [label for label in values[dim].values.tolist() if label not in sums]
    parts = {part for group in sums.values() for part in group}
    of_which = re.compile(rf"\W*{as_words(phrases('totals', 'of_which'))}")
    doubts = {
        label: "is a part of another region"
        for label in labels
        if label not in parts and of_which.match(bare(fold(label)))
    }
    labels = [label for label in labels if label not in doubts]
    if len(labels) < 4 or found.partitions:
        return doubts
    cells = values.sel({dim: labels}).transpose(dim, ...).values.reshape(len(labels), -1)
    cells = np.nan_to_num(cells[:, :: max(cells.shape[1] // 500, 1)], posinf=0, neginf=0)
    largest = int(cells.sum(axis=1).argmax())
    code = grouping.codes.get(labels[largest], str(labels[largest]))
    if re.match(r"00+\b", code) and (cells[largest] >= cells).all():
        level = _level_of_codes(cells, largest, [grouping.codes.get(x, str(x)) for x in labels])
        doubts[labels[largest]] = "has the code of a whole country, and others may nest too"
        doubts |= {
            x: "is of another level"
            for i, x in enumerate(labels)
            if level and i not in level and i != largest
        }
    elif _is_about_the_rest(cells, largest):
        doubts[labels[largest]] = "is about the sum of all other regions"
    for whole, pair in _sums_of_two(cells).items():
        names = listing([labels[i] for i in pair])
        doubts.setdefault(labels[whole], f"is the sum of {names}, and others may nest too")
    return doubts


def doubt(doubts: dict[Any, str], key: str) -> str:
    """The warning, with the option that removes these regions."""
    label, why = next(iter(doubts.items()))
    return (
        f"people may be counted more than once: {show(label)} {why}. If so, keep one level, as in "
        f"labels={ {key: dict.fromkeys(doubts, 'ignore')}!r}."
    )


def _level_of_codes(cells: NDArray[np.float64], whole: int, codes: list[str]) -> list[int]:
    """Regions whose codes begin alike and that add up to the whole, if there are such."""
    for length in range(1, 4):
        groups: dict[str, list[int]] = defaultdict(list)
        for i, code in enumerate(codes):
            groups[code[:length]] += [i] * (i != whole)
        for group in groups.values():
            if len(group) > 1 and np.allclose(cells[group].sum(axis=0), cells[whole]):
                return group
    return []


def _is_about_the_rest(cells: NDArray[np.float64], largest: int) -> bool:
    """Exactly, in a number too long for chance, or within 3% in each of many cells."""
    whole = cells[largest]
    rest = cells.sum(axis=0) - whole
    if np.array_equal(whole, rest) and ((whole > 1000) & (whole % 10 > 0)).any():
        return True
    many = whole > 100
    if len(np.unique(whole[many])) < 10:
        return False
    shares = rest[many] / whole[many]
    return bool(np.ptp(shares) > 1e-6 and shares.min() > 0.97 and shares.max() <= 1)


def _sums_of_two(cells: NDArray[np.float64]) -> dict[int, tuple[int, int]]:
    """The regions that are the sum of two others, wherever those stand."""
    if len(cells) not in _PAIRED:
        return {}
    rich = np.flatnonzero([len(np.unique(row[row > 100])) >= 10 for row in cells])
    # Pairs are screened by a weighted sum, in which chance agreements are rare.
    marks = cells @ np.arange(1, cells.shape[1] + 1) ** 2
    by_mark = {marks[i]: int(i) for i in rich}
    hits = np.triu(np.isin(marks[rich, None] + marks[rich], marks[rich]), 1)
    found = {}
    for one, other in rich[np.argwhere(hits)].tolist():
        whole = by_mark[marks[one] + marks[other]]
        shapes = [cells[i] / cells[i].sum() for i in (one, other)]
        adds_up = np.array_equal(cells[whole], cells[one] + cells[other])
        if adds_up and not np.allclose(shapes[0], shapes[1], rtol=0.02):
            found[whole] = one, other
    return dict(sorted(found.items(), key=lambda item: -cells[item[0]].sum()))
