"""Which of a sheet's top rows are its header."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from multireg._errors import InputError
from multireg._sheets.grid import Grid, Renames, heading_of
from multireg._sheets.headings import corner, numbered_key, parse_heading
from multireg._sheets.labels import fold
from multireg._sheets.numbers import is_number, is_value

Rows = Sequence[Sequence[str]]


def header_score(row: Sequence[str], renames: Renames) -> int:
    """How many different keys and quantities a row names. A row of data names hardly any."""
    cells = [cell for cell in row if cell and not is_number(cell)]
    headings = [heading_of(cell, renames) for cell in cells]
    keys = {h.key for h in headings if h.key} | {"corner" for cell in cells[:6] if corner(cell)}
    return 2 * len(keys) + any(h.measure for h in headings) if keys else 0


def lists_labels(row: Sequence[str]) -> bool:
    """Whether a row lists years, ages or sexes, as a header does."""
    cells = [cell for cell in row if cell]
    numbers = [cell for cell in cells if is_value(cell)]
    if not all(parse_heading(cell).labels for cell in numbers):
        return False
    if not numbers:
        return sum(bool(parse_heading(cell).labels) for cell in cells) > (len(cells) > 1)
    if not all(map(str.isdecimal, numbers)):  # such as 2024.06
        return all("time" in parse_heading(cell).labels for cell in numbers)
    distinct = list(dict.fromkeys(map(int, numbers)))
    steps = {b - a for a, b in pairwise(distinct)}
    if min(distinct) > 1000:
        return all(0 < abs(step) <= 11 for step in steps) and (len(numbers) > 1 or not row[0])
    return distinct[0] in (0, 10, 12, 15) and steps in ({1}, {5}, {10}, {1, 4, 5})


def find_header(rows: Rows, renames: Renames) -> range:
    """The rows that make up the header, among the top rows of a sheet. There may be none."""
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise InputError("It is empty.")
    numeric = [i for i, row in enumerate(rows) if any(map(is_value, row))]
    usual = Counter([filled[i] for i in numeric] or filter(None, filled)).most_common(1)[0][0]
    full = [i for i, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))]
    first_data = next((i for i in full[1:] if i in numeric), len(rows))
    last = min(first_data + 20, len(rows), numeric[-1] + 1 if numeric else len(rows))
    candidates = [
        i for i in range(last) if filled[i] >= min(usual, 2) and not rows[i][0].startswith("#")
    ] or full
    # In a flat file, every row of data may say 'Sex' beside 'male'.
    seen = Counter((j, cell) for i in numeric for j, cell in enumerate(rows[i]))
    constant = {place for place, count in seen.items() if count > max(len(numeric) / 2, 1)}

    def score(i: int) -> int:
        own = [c for j, c in enumerate(rows[i]) if i not in numeric or (j, c) not in constant]
        # Below a whole row, 'Country' among numbers is a region's type, and no header.
        later = i in numeric and not lists_labels(rows[i]) and max(filled[:i], default=0) >= usual
        return header_score(own[:1] if later else own, renames)

    scores = {i: score(i) for i in candidates}
    anchor = max(candidates, key=lambda i: (scores[i], i in full, scores[i] and filled[i], -i))
    if not scores[anchor] and anchor in numeric and _is_data(rows, anchor):
        last = max(j for j, cell in enumerate(rows[anchor]) if is_value(cell))
        lists = [i for i in reversed(range(anchor)) if lists_labels(rows[i])]
        # A label left of the numbers, as in stubs that form stairs, heads rows and not columns.
        above = next((i for i in (*(i for i in lists if rows[i][last]), *lists)), None)
        if above is None:
            return range(anchor, anchor)
        anchor = above

    start, stop = anchor, anchor + 1
    for below in (i for i in range(stop, len(rows)) if filled[i]):
        if not _continues([row for row in rows[start:stop] if any(row)], rows[below], renames):
            break
        stop = below + 1
    stubs = [{fold(row[j]) for row in rows[stop:]} - {""} for j in range(min(len(rows[0]), 3))]
    while start > 0 and (
        _spans(rows[start - 1], rows[start:stop], renames) or _names_rows(rows[start - 1], stubs)
    ):
        start -= 1
    return range(start, stop)


def unwrapped(grid: Grid, renames: Renames) -> Grid:
    """The grid with labels made whole that the header breaks over two rows: '40 and', 'over'."""
    header = [list(row) for row in grid.header]
    for upper, lower in pairwise(header):
        for i, halves in enumerate(zip(upper, lower, strict=True)):
            joined = " ".join(halves)
            whole, said = parse_heading(joined), [heading_of(half, renames) for half in halves]
            age = whole.labels.keys() == {"age"} and not whole.measure and not whole.unit
            broken = (
                all(halves)
                and not all(half.known for half in said)
                and not said[0].key
                and min(h.rank for h in said) >= 0
            )
            if (age and broken) or (all(halves) and fold(joined) == "all ages"):
                upper[i], lower[i] = joined, ""
    return grid if header == grid.header else replace(grid, header=header)


def with_row_of_units(grid: Grid) -> Grid:
    """The grid whose header takes in a first row such as '1 000 | 1 000 | %', without a stub."""
    if len(grid.body) < 3 or grid.declared or not grid.labels_are_text:
        return grid
    first, second = grid.row(0), grid.row(1)
    numbers = [cell for cell in first if is_value(cell)]
    stub = next((i for i, cell in enumerate(second) if cell), 0)
    thousands = all(re.fullmatch(r"1[\s.,]?000", cell) for cell in numbers)
    if not numbers or not thousands or any(first[: stub + 1]):
        return grid
    if any(cell and parse_heading(grid.name(i)).key for i, cell in enumerate(first)):
        return grid
    units = ["(1000)" if cell in numbers else cell for cell in first]
    return replace(grid, header=[*grid.header, units], body=grid.body.iloc[1:])


def _is_data(rows: Rows, index: int) -> bool:
    """Whether a row that names no key is like the row after it, and so is no header."""
    row = rows[index]
    below = next((other for other in rows[index + 1 :] if any(other)), None)
    if below is None:
        return False
    if row[0] and row[0] == below[0]:
        return any(map(is_value, below)) and not lists_labels(below)
    alike = all(a and is_value(a) == is_value(b) for a, b in zip(row, below, strict=True) if b)
    return alike and not lists_labels(row)


def _key_columns(header: Rows, renames: Renames) -> set[int]:
    """Where the keys stand. A wide table may repeat one, to the right."""
    cells = [(i, cell) for row in header for i, cell in enumerate(row) if cell]
    first = {cell: i for i, cell in reversed(cells)}
    return {i for cell, i in first.items() if heading_of(cell, renames).key or corner(cell)}


def _continues(header: Rows, row: Sequence[str], renames: Renames) -> bool:
    """Whether a row belongs to the header above it: sub-headings, units or names of keys."""
    keys = _key_columns(header, renames)
    words_only = not any(map(is_value, row))
    last = list(header[-1])[min(keys, default=0) :]
    merged = len(set(last)) < len(last) or not all(last)
    if not any(map(row.__getitem__, range(min(keys, default=0) + 1))):
        several = sum(map(bool, row)) > 1 and (words_only or lists_labels(row))
        return (words_only or merged) if keys else several
    if row[0] and row[0] == header[-1][0] and list(row) != list(header[-1]):
        return words_only or lists_labels(row)
    own_keys = [row[i] for i in keys if row[i]]
    if own_keys and all(heading_of(cell, renames).key for cell in own_keys):
        return list(row) != list(header[-1]) and "x" not in map(fold, own_keys)
    units = [cell for cell in row if cell]
    below_stub = all(
        not cell or not parse_heading(up).labels for up, cell in zip(header[-1], row, strict=True)
    )
    if words_only and below_stub and lists_labels(header[-1]) and header_score(row, renames):
        return True  # 'Ethnic group | Age' below 'Sex | | Male | Female'
    if words_only and all(cell[0] in "([" and cell[-1] in ")]" for cell in units):
        return True
    if not row[0] and not header[-1][0] and merged:  # 'Sex' above 'Male', over a blank stub
        return words_only or lists_labels(row)
    years = all(parse_heading(cell).labels.get("time") for cell in row[1:] if is_value(cell))
    named = numbered_key(row[0]) and not parse_heading(row[0]).labels
    return bool(
        named and years and lists_labels(row[1:]) and heading_of(header[-1][0], renames).key
    )


def _spans(row: Sequence[str], header: Rows, renames: Renames) -> bool:
    """Whether a row heads groups of the columns below it, and is no title."""
    keys = _key_columns(header, renames)
    over_values = [cell for i, cell in enumerate(row) if cell and i > max(keys, default=0)]
    if not over_values or row[0].startswith("#"):
        return False
    below = [cells for cells in zip(*header, strict=True) if any(cells)]
    if len(set(below)) < len(below) or (keys and len(below) == len(keys)):
        return True
    over_keys = [cell for i, cell in enumerate(row) if cell and i <= max(keys, default=0)]
    return all(heading_of(cell, renames).known for cell in over_values) and all(
        heading_of(cell, renames).key and len(over_values) > 1 for cell in over_keys
    )


def _names_rows(row: Sequence[str], stubs: list[set[str]]) -> bool:
    """Whether a row lists the regions that also head the rows, as in a matrix."""
    names = {fold(cell) for cell in row if cell and not is_value(cell)}
    return any(len(names & labels) > max(1, len(names) / 2) for labels in stubs)
