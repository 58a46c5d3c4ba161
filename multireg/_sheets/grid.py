"""A sheet of cells, split into its title, its header and its body."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from multireg._sheets.headings import Heading, chosen_heading, parse_heading
from multireg._sheets.labels import fold, text
from multireg._sheets.numbers import is_value

Renames = Mapping[str, str]
"""The ``columns=`` option, by header or by folded header."""

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Coded:
    """A column's distinct cells, and which of them each row holds."""

    cells: list[object]
    codes: NDArray[np.intp]

    @classmethod
    def of(cls, column: "pd.Series") -> "Coded":
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        return cls(cells.tolist(), codes)

    def rows(self, cells: Sequence[object]) -> Mask:
        """The rows that hold the cells which are marked."""
        marked = np.array(cells, bool)
        return marked[self.codes] if marked.any() else np.zeros(len(self.codes), bool)

    def where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose folded label passes a test."""
        return self.rows([bool(test(fold(cell))) for cell in self.cells])

    def blank(self) -> Mask:
        return self.rows([not text(cell) for cell in self.cells])

    def taking(self, codes: NDArray[np.intp]) -> "Coded":
        """The column with these codes, less the cells that no row then holds."""
        codes, used = pd.factorize(codes)
        return Coded([self.cells[i] for i in used], codes)

    def setting(self, rows: Mask, cell: object) -> "Coded":
        wider = Coded([*self.cells, cell], self.codes)
        return wider.taking(np.where(rows, len(self.cells), self.codes))

    def array(self) -> NDArray[np.object_]:
        return np.fromiter(self.cells, object, len(self.cells))[self.codes]

    def determines(self, other: "Coded") -> bool:
        """Whether each of its labels goes with one label of the other, where both are written."""
        both = ~(self.blank() | other.blank())
        mine, theirs = self.codes[both], other.codes[both]
        partner = np.zeros(len(self.cells), np.intp)
        partner[mine] = theirs
        return bool((partner[mine] == theirs).all())


@dataclass
class _Seen:
    """What has been worked out of a body's columns, for all the grids that share it."""

    body: pd.DataFrame
    coded: dict[int, Coded] = field(default_factory=dict)
    samples: dict[int, list[str]] = field(default_factory=dict)


@dataclass
class Grid:
    """The cells of one table, before any is given a meaning."""

    header: list[list[str]]
    body: pd.DataFrame
    """Its index holds the rows' numbers in the source, with a fraction for a later panel."""
    row_word: str = "row"
    title: str = ""
    usual_decimal_mark: str | None = None
    labels_are_text: bool = True
    across: dict[int, str] = field(default_factory=dict)
    """The name of what a header row lists, where the source gives one."""
    preamble: list[list[str]] = field(default_factory=list)
    """The rows above the header."""
    declared: dict[int, str] = field(default_factory=dict)
    """The columns that the format declares as keys, each with the key that it says, if any."""
    index_levels: int = 0
    """How many of the first columns were a DataFrame's index."""
    added: dict[int, float] = field(default_factory=dict)
    """The columns that were made of headings or of others, and where each belongs in the order."""
    renames: Renames = field(default_factory=dict)
    """The ``columns=`` option, by the very cell of the header."""
    seen: _Seen | None = field(default=None, repr=False)

    def _seen(self) -> _Seen:
        if self.seen is None or self.seen.body is not self.body:
            self.seen = _Seen(self.body)
        return self.seen

    @property
    def width(self) -> int:
        return int(self.body.shape[1])

    @property
    def headers(self) -> list[str]:
        return [cell for row in (*self.header, self.across.values()) for cell in row if cell]

    def place(self, row: int) -> str:
        return f"{self.row_word} {int(self.body.index[row])}"

    def name(self, column: int) -> str:
        cells = (re.sub(r"^#\d+\0", "", row[column]) for row in self.header)
        return " ".join(dict.fromkeys(filter(None, cells)))

    def handle(self, column: int) -> str:
        """How an option names a column: by its header if no other has it, or else by position."""
        cells = [row[column] for row in self.header if row[column]]
        if cells and "\0" not in cells[-1]:
            others = (row[i] for row in self.header for i in range(self.width) if i != column)
            if cells[-1] not in others:
                return cells[-1]
        return f"#{column + 1 - self.index_levels}"

    def heading(self, cell: str) -> Heading:
        """The meaning of a header cell, with ``columns=`` applied."""
        name = self.renames.get(cell)
        return chosen_heading(name, cell.rpartition("\0")[2]) if name else parse_heading(cell)

    def coded(self, column: int) -> Coded:
        if column not in self._seen().coded:
            self._seen().coded[column] = Coded.of(self.body.iloc[:, column])
        return self._seen().coded[column]

    def sample(self, column: int) -> list[str]:
        """A column's first distinct cells that are not blank."""
        if column not in self._seen().samples:
            cells = self.body.iloc[:20_000, column]
            numeric = all(map(is_value, map(text, cells.iloc[:20])))  # and so, far right, no key
            distinct = pd.unique(cells)[: 300 if numeric and column > 8 else 4000].tolist()
            self._seen().samples[column] = list(filter(None, map(text, distinct)))
        return self._seen().samples[column]

    def has_numbers(self, column: int) -> bool:
        return any(map(is_value, self.sample(column)))

    def numbers(self, column: int, rows: Mask | None = None) -> Mask:
        """Whether each cell of a column, or each in some rows, is a number."""
        cells = self.body.iloc[:, column]
        cells = cells if rows is None else cells[rows]
        if cells.dtype.kind in "iuf":
            return np.array(cells.notna())
        coded = self.coded(column) if rows is None else Coded.of(cells)
        found = [is_value(c) if isinstance(c, str) else is_value(text(c)) for c in coded.cells]
        return np.array(found, bool)[coded.codes]

    def row(self, row: int) -> list[str]:
        return [text(cell) for cell in self.body.iloc[row].tolist()]

    def keeping(self, rows: Mask) -> "Grid":
        return self if rows.all() else replace(self, body=self.body[rows])

    def with_column(self, column: int, cells: Coded) -> "Grid":
        body = self.body.copy(deep=False)
        body.isetitem(column, pd.Series(cells.array(), body.index, object))
        return replace(self, body=body, seen=_Seen(body, self._seen().coded | {column: cells}))

    def adding(self, name: str, cells: Coded, position: float) -> "Grid":
        """The grid with one more column, which is put last so that the others keep their places."""
        body = self.body.set_axis(range(self.width), axis=1)
        body[self.width] = pd.Series(cells.array(), body.index, object)
        header = [[*row, name if row is self.header[-1] else ""] for row in self.header]
        return replace(self, header=header, body=body, added=self.added | {self.width: position})


def heading_of(cell: str, renames: Renames) -> Heading:
    """The meaning of a header cell, with ``columns=`` applied."""
    name = renames and (renames.get(cell) or renames.get(fold(cell)))
    return chosen_heading(name, cell) if name else parse_heading(cell)


def padded(rows: Sequence[Sequence[object]]) -> list[list[str]]:
    """The rows as text, all as wide as the widest that holds something."""
    cells = [[text(cell) for cell in row] for row in rows]
    width = max((i + 1 for row in cells for i, cell in enumerate(row) if cell), default=1)
    return [(row + [""] * width)[:width] for row in cells]


def split(top: list[list[str]], header: range, body: pd.DataFrame, row_word: str) -> Grid:
    """The grid of a sheet with these top rows and this body."""
    width = body.shape[1]
    rows = [(top[i] + [""] * width)[:width] for i in header if any(top[i])]
    title = "\n".join(" ".join(row) for row in top[: header.start])
    return Grid(rows or [[""] * width], body, row_word, title, preamble=top[: header.start])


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
    inserted = len(columns) - frame.shape[1]
    return Grid(header, body, labels_are_text=False, across=across, index_levels=inserted)
