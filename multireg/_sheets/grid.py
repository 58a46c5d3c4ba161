"""A sheet of cells, split into its title, its header and its body."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from multireg._errors import InputError
from multireg._sheets.headings import Heading, chosen_heading, corner, parse_heading
from multireg._sheets.labels import fold, text
from multireg._sheets.numbers import is_number

Renames = Mapping[str, str]
"""The ``columns=`` option, by folded header."""


@dataclass
class Grid:
    """The cells of one table, before any is given a meaning."""

    header: list[list[str]]
    body: pd.DataFrame
    """Its index holds the rows' numbers in the source."""
    row_word: str = "row"
    title: str = ""
    usual_decimal_mark: str | None = None
    labels_are_text: bool = True
    across: dict[int, str] = field(default_factory=dict)
    """The name of what a header row lists, where the source gives one."""

    @property
    def headers(self) -> list[str]:
        return [cell for row in (*self.header, self.across.values()) for cell in row if cell]

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.body.index[row]}"

    def name(self, column: int) -> str:
        return " ".join(row[column] for row in self.header if row[column])


def heading_of(cell: str, renames: Renames) -> Heading:
    """The meaning of a header cell, with ``columns=`` applied."""
    if renames and fold(cell) in renames:
        return chosen_heading(renames[fold(cell)], cell)
    return parse_heading(cell)


def header_score(row: Sequence[str], renames: Renames) -> int:
    """How many different keys and quantities a row names. A row of data names hardly any."""
    cells = [cell for cell in row if cell and not is_number(cell)]
    headings = [heading_of(cell, renames) for cell in cells]
    keys = {h.key for h in headings if h.key} | {"corner" for cell in cells[:6] if corner(cell)}
    return 2 * len(keys) + any(h.measure for h in headings) if keys else 0


def find_header(rows: Sequence[Sequence[str]], renames: Renames) -> range:
    """The rows that make up the header, among the top rows of a sheet."""
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise InputError("It is empty.")
    numeric = [n for n, row in zip(filled, rows, strict=True) if any(map(is_number, row))]
    usual = Counter(numeric or filter(None, filled)).most_common(1)[0][0]
    full = [i for i, count in enumerate(filled) if count >= max(usual - 1, min(usual, 2))]
    first_data = next((i for i in full[1:] if any(map(is_number, rows[i]))), len(rows))
    candidates = [
        i
        for i in range(min(first_data + 20, len(rows)))
        if filled[i] >= min(usual, 2) and not rows[i][0].startswith("#")
    ] or full
    scores = {i: header_score(rows[i], renames) for i in candidates}
    anchor = max(candidates, key=lambda i: (scores[i], i in full, scores[i] and filled[i], -i))

    start, stop = anchor, anchor + 1
    for below in (i for i in range(stop, len(rows)) if filled[i]):
        if not _continues([row for row in rows[start:stop] if any(row)], rows[below], renames):
            break
        stop = below + 1
    while start > 0 and _spans(rows[start - 1], rows[start:stop], renames):
        start -= 1
    return range(start, stop)


def _key_columns(header: Sequence[Sequence[str]], renames: Renames) -> set[int]:
    cells = ((i, cell) for row in header for i, cell in enumerate(row) if cell)
    return {i for i, cell in cells if heading_of(cell, renames).key or corner(cell)}


def _continues(header: Sequence[Sequence[str]], row: Sequence[str], renames: Renames) -> bool:
    """Whether a row belongs to the header above it: sub-headings, units or names of keys."""
    keys = _key_columns(header, renames)
    words_only = not any(map(is_number, row))
    last = list(header[-1])[min(keys, default=0) :]
    merged = len(set(last)) < len(last) or not all(last)
    if not any(map(row.__getitem__, range(min(keys, default=0) + 1))):
        return bool(keys) and (words_only or merged)
    own_keys = [row[i] for i in keys if row[i]]
    if own_keys and all(heading_of(cell, renames).key for cell in own_keys):
        return list(row) != list(header[-1]) and "x" not in map(fold, own_keys)
    units = [cell for cell in row if cell]
    return words_only and all(cell[0] in "([" and cell[-1] in ")]" for cell in units)


def _spans(row: Sequence[str], header: Sequence[Sequence[str]], renames: Renames) -> bool:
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


def padded(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    """The rows as text, all as wide as the widest that holds something."""
    cells = [[text(cell) for cell in row] for row in rows]
    width = max((i + 1 for row in cells for i, cell in enumerate(row) if cell), default=1)
    return [(row + [""] * width)[:width] for row in cells]


def split(top: list[list[str]], header: range, body: pd.DataFrame, row_word: str) -> Grid:
    """The grid of a sheet with these top rows and this body."""
    width = body.shape[1]
    return Grid(
        header=[(top[i] + [""] * width)[:width] for i in header if any(top[i])],
        body=body,
        row_word=row_word,
        title="\n".join(" ".join(row) for row in top[: header.start]),
    )


def frame_grid(frame: pd.DataFrame, renames: Renames) -> Grid:
    """The grid of a DataFrame, whose index levels count as columns. Rows are counted from 0."""

    def headed(cell: object) -> str:
        made_up = re.fullmatch(r"Unnamed: \d+(_level_\d+)?", text(cell))  # by pandas.read_csv
        return "" if made_up and fold(cell) not in renames else text(cell)

    levels = range(frame.columns.nlevels)
    header = [[headed(cell) for cell in frame.columns.get_level_values(i)] for i in levels]
    columns = [frame.iloc[:, i].array for i in range(frame.shape[1])]
    for level, name in reversed(list(enumerate(frame.index.names))):
        labels = frame.index.get_level_values(level)
        counts_rows = name is None and labels.dtype.kind in "iu"
        if not counts_rows and (name is None or text(name) not in header[0]):
            columns.insert(0, labels.array)
            for row in header:
                row.insert(0, text(name) if row is header[-1] else "")
    across = {i: text(name) for i, name in enumerate(frame.columns.names) if name is not None}
    body = pd.DataFrame(dict(enumerate(columns)), copy=False)
    return Grid(header, body, labels_are_text=False, across=across)
