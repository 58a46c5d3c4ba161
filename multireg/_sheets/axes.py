"""The labels of one dimension: read, merged where they mean the same, and put in order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, listing, show
from multireg._formats.table import AgeGroup
from multireg._sheets.labels import (
    fold,
    is_not_stated,
    is_total,
    parse_age,
    parse_sex,
    parse_year,
    text,
)
from multireg._system.limits import MAX_AGE

TOTAL, NOT_STATED = -1, -2
PLACES = ("region", "origin", "destination")

_FORMS = {
    "age": "an age group. Write ages as 0, 5, 10 or as 0-4, 5-9, 85+",
    "sex": "a sex. Write female and male, or F and M",
    "time": "a year. Write one calendar year, such as 2020",
}


@dataclass
class Axis:
    """A dimension's labels, and where each label of the source falls among them."""

    labels: list[object]
    codes: NDArray[np.intp]
    groups: list[AgeGroup] = field(default_factory=list)


def parse_label(dimension: str, cell: object) -> object:
    """The age group, sex or year in a cell, or None. Any other label is its folded text."""
    label = fold(cell)
    if dimension == "age":
        return parse_age(label)
    if dimension == "sex":
        return parse_sex(label)
    return parse_year(label) if dimension == "time" else label


def read_axis(
    dimension: str,
    cells: Sequence[object],
    place: Callable[[int], str],
    as_text: bool,
    *,
    in_rows: bool = False,
) -> Axis:
    """Read the distinct cells of a key. ``place`` says where one of them stands.

    Totals are set aside. In a key of the user's own, only rows that say 'total' are: 'all' may be
    a policy.
    """
    folded = [fold(cell) for cell in cells]
    codes = np.zeros(len(cells), np.intp)
    ours = dimension in (*PLACES, *_FORMS)
    if ours or in_rows:
        codes[[is_total(x, dimension) and (ours or "total" in x) for x in folded]] = TOTAL
        codes[[str(cell).startswith("'") for cell in cells]] = 0
        if dimension not in _FORMS and codes.all():
            codes[:] = 0
    if dimension in ("age", "sex"):
        codes[[is_not_stated(label) for label in folded]] = NOT_STATED

    meanings = {i: parse_label(dimension, cell) for i, cell in enumerate(cells) if codes[i] == 0}
    for i, meaning in meanings.items():
        if meaning is None:
            raise InputError(f"{show(text(cells[i]))}{place(i)} is not {_FORMS[dimension]}.")
        if isinstance(meaning, AgeGroup) and meaning.start > MAX_AGE:
            raise InputError(
                f"The age {show(text(cells[i]))}{place(i)} is above the limit of {MAX_AGE}. If it "
                "is a code, or a date that a spreadsheet made of an age group, write the ages."
            )
    if dimension == "age":
        groups = _age_groups({m for m in meanings.values() if isinstance(m, AgeGroup)})
        starts = [group.start for group in groups]
        for i, meaning in meanings.items():
            codes[i] = starts.index(meaning.start) if isinstance(meaning, AgeGroup) else 0
        return Axis(list(starts), codes, groups)

    first = {meaning: i for i, meaning in reversed(meanings.items())}
    if dimension in _FORMS:
        labels = order = list(np.sort(np.array(list(first))).tolist())
    else:
        order = sorted(first, key=first.__getitem__)
        labels = _own_labels([cells[first[m]] for m in order], dimension in PLACES, as_text)
    position = {meaning: code for code, meaning in enumerate(order)}
    codes[list(meanings)] = [position[meaning] for meaning in meanings.values()]
    return Axis(labels, codes)


def _own_labels(cells: list[object], places: bool, as_text: bool) -> list[object]:
    """Regions in a file are text, so that 08003 keeps its zero. Draws and the like are numbers."""
    if not as_text and not any(isinstance(cell, str | bytes) or text(cell) == "" for cell in cells):
        return cells
    written = [text(cell) for cell in cells]
    for kind in () if places else (int, float):
        try:
            numbers = [kind(label) for label in written]
        except ValueError:
            continue
        if all(label in (str(n), text(n)) for n, label in zip(numbers, written, strict=True)):
            return list(numbers)
    return list(written)


def _age_groups(found: set[AgeGroup]) -> list[AgeGroup]:
    """The groups in order. Where some say where they end, a bare age is a single year."""
    groups = sorted(found, key=lambda group: (group.start, group.end or 0))
    if any(group.end not in (None, math.inf) and group.start > 0 for group in groups):
        closed = [AgeGroup(g.start, g.end or g.start + 1) for g in groups[:-1]]
        groups = list(dict.fromkeys([*closed, groups[-1]]))
    # In 0-5, 5-10, 10-15, each label ends where the next begins.
    touching = all(a.end == b.start + 1 and b.end for a, b in pairwise(groups))
    if len(groups) > 2 and touching:
        groups = [AgeGroup(g.start, (g.end or 0) - 1) for g in groups]
    for one, other in pairwise(groups):
        if one.start == other.start or (one.end or 0) > other.start:
            raise InputError(
                f"The age groups {listing([str(one), str(other)])} overlap. Keep groups that "
                "count each person once, or correct the label."
            )
    return groups
