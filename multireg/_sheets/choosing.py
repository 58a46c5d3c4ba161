"""The user's options, brought to bear on a grid: which column or label each of them names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from multireg._errors import InputError, listing, near_match, show, warn
from multireg._sheets.ages import parse_age
from multireg._sheets.axes import parse_label
from multireg._sheets.grid import Coded, Grid, Mask
from multireg._sheets.labels import coded, fold, is_total, text
from multireg._sheets.options import IGNORE, Meanings, Reading


def find_column(grid: Grid, name: object) -> int | None:
    """The column with this header, in this case if there is one, or at a position such as '#3'."""
    for same in (text, fold):
        for row in reversed(grid.header):
            for index, cell in enumerate(row):
                sides = [cell.rpartition("\0")[2], *(coded(cell) or ())]
                if cell and same(name) in map(same, sides):
                    return index
    if position := re.fullmatch(r"#([1-9]\d{0,5})", text(name)):
        index = int(position[1]) - 1 + grid.index_levels
        if index >= grid.width - len(grid.added):
            count = grid.width - len(grid.added) - grid.index_levels
            raise InputError(f"There is no column {name!r}: it has {count} columns.")
        return index
    return None


def with_columns(grid: Grid, reading: Reading) -> Grid:
    """The grid with ``columns=`` tied to the cells of its header, where it has them."""
    headers = set(grid.headers)
    renames: dict[str, str] = {}
    grid = replace(grid, header=[list(row) for row in grid.header])
    for given, name in reading.columns.items():
        if text(given) in headers:
            renames[text(given)] = name
        elif alike := [cell for cell in headers if fold(cell) == fold(given)]:
            renames = dict.fromkeys(alike, name) | renames
        elif (index := find_column(grid, given)) is not None:
            renames[_own_cell(grid, index)] = name
        elif "+" in text(given):
            parts = [find_column(grid, part.strip()) for part in text(given).split("+")]
            if known := [index for index in parts if index is not None and None not in parts]:
                renames = {_own_cell(grid, index): IGNORE for index in known} | renames
                grid = grid.adding(text(given), _joined([grid.coded(i) for i in known]), known[0])
                renames[text(given)] = name
    return replace(grid, renames=renames)


def _own_cell(grid: Grid, index: int) -> str:
    """Mark a column's lowest header, so that a name given to it is given to no other column."""
    row = next((row for row in reversed(grid.header) if row[index]), grid.header[-1])
    if "\0" not in row[index]:
        row[index] = f"#{index + 1}\0{row[index]}"
    return row[index]


def _joined(parts: list[Coded]) -> Coded:
    """Codes side by side, each as wide as its widest, so that 1+11 is not 11+1."""
    written = ~parts[-1].blank()
    parts = [
        *(filled_down(part, part.blank() & written, written) for part in parts[:-1]),
        parts[-1],
    ]
    labels = []
    for part in parts:
        cells = list(map(text, part.cells))
        width = max((len(cell) for cell in cells if cell.isdecimal()), default=0)
        labels.append([cell.zfill(width) if cell.isdecimal() else cell for cell in cells])
    codes, distinct = pd.MultiIndex.from_arrays([part.codes for part in parts]).factorize()
    rows = [[own[code] for own, code in zip(labels, row, strict=True)] for row in distinct]
    are_codes = [not re.search("[a-z ]", "".join(row)) for row in rows]
    mark = "" if sum(are_codes) > len(rows) / 2 else ", "
    return Coded([mark.join(filter(None, row)) for row in rows], codes)


def filled_down(column: Coded, blank: Mask, numeric: Mask) -> Coded:
    """Repeat a label that is written once for its block of rows, as in merged cells."""
    if not numeric.any() or blank[numeric].mean() < 0.4 or blank[: np.argmax(numeric) + 1].all():
        return column
    written = np.flatnonzero(~blank & ~column.blank())
    if ((np.diff(written) == 1) & (np.diff(column.codes[written]) == 0)).any():
        return column
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    return column.taking(column.codes[above])


def _forms(cell: object, key: str) -> list[set[object]]:
    """The ways in which an option may write a label, from the most exact."""
    label = fold(cell)
    sides = set(coded(label) or ())
    numbers = {int(side) for side in (label, *sides) if side.isdecimal() and len(side) < 20}
    meanings = {parse_label(key, side) for side in (label, *sides)} - {None}
    return [{label}, {*sides, label}, {*numbers}, {*meanings}]


def matches(wanted: Iterable[object], cells: Sequence[object], key: str) -> list[list[int]]:
    """For each wanted label, the positions of the cells that it names. 50 names '050' too."""
    known: list[dict[object, list[int]]] = [defaultdict(list) for _ in range(4)]
    for position, cell in enumerate(cells):
        for table, forms in zip(known, _forms(cell, key), strict=True):
            for form in forms:
                table[form].append(position)
    found = []
    for label in wanted:
        ways = zip(known, _forms(label, key), strict=True)
        hits = ([i for form in forms for i in table.get(form, ())] for table, forms in ways)
        found.append(next(filter(None, hits), []))
    return found


def kept_labels(name: object, wanted: object, cells: Sequence[object], key: str) -> Mask:
    """Which of a column's distinct cells ``rows=`` keeps."""
    keep = np.zeros(len(cells), bool)
    if callable(wanted):
        keep[:] = [bool(_call(wanted, cell, f"rows= for {show(name)}")) for cell in cells]
        return keep
    listed = isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes)
    labels = list(wanted) if listed else [wanted]  # type: ignore[call-overload]
    found = matches(labels, cells, key)
    if key == "age":  # a number is also the group that starts there
        starts = [group.start if (group := parse_age(fold(c))) else "" for c in cells]
        found = [a or b for a, b in zip(found, matches(labels, starts, ""), strict=True)]
    lacking = [label for label, hits in zip(labels, found, strict=True) if not hits]
    if not any(found) or (lacking and not isinstance(wanted, range)):
        written = list(map(text, cells))
        raise InputError(
            f"rows= asks for {listing(lacking) or 'nothing'} in {show(name)}, which has "
            f"{listing(written, 12)}.{near_match(next(iter(lacking), ''), written)}"
        )
    keep[[i for hits in found for i in hits]] = True
    return keep


def relabelled(
    key: str, meanings: Meanings, cells: Sequence[object], aliases: Iterable[Sequence[object]] = ()
) -> list[object]:
    """A key's distinct cells as ``labels=`` says. ``aliases`` name them in other columns."""
    if not isinstance(meanings, Mapping):
        said = (_call(meanings, cell, f"labels= for {show(key)}") for cell in cells)
        return [cell if new is None else new for cell, new in zip(cells, said, strict=True)]
    new, left = list(cells), list(meanings)
    for labels in (cells, *aliases):
        found = matches(left, labels, key)
        for label, hits in zip(left, found, strict=True):
            for position in hits:
                new[position] = meanings[label]
        left = [label for label, hits in zip(left, found, strict=True) if not hits]
    untouched = [text(cell) for cell, label in zip(cells, new, strict=True) if cell is label]
    for label in left[:20]:
        slip = "" if any(map(str.isdigit, text(label))) else near_match(label, untouched)
        if slip or len(left) == len(meanings):
            warn(
                f"labels= names {show(label)}, but the {key} has {listing(map(text, cells))}.{slip}"
            )
            break
    return new


def _call(function: object, cell: object, option: str) -> object:
    assert callable(function)
    try:
        return function(text(cell))
    except Exception as error:  # the user's own function may fail in any way
        if is_total(fold(cell), ""):
            return None
        raise InputError(
            f"The function in {option} failed on {show(text(cell))} ({error!r}). It is given each "
            "label as text."
        ) from error
