"""What became of every number in a table: it was used, or left out for a reason."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from multireg._errors import listing
from multireg._formats.table import Table
from multireg._sheets.grid import Grid
from multireg._sheets.nesting import Grouping

TOTAL = "a total"
NOTE = "a note or a heading"
NOT_STATED = "unstated age or sex"
COVERED = "an age group that finer ones cover"
STATISTIC = "a statistic"
SPARE = "a spare column beside unique keys"
OTHER_QUANTITY = "another quantity"


class Description(str):
    """The account of a table as text. ``refusal`` is the error that stopped the reading."""

    refusal: str | None = None

    def __repr__(self) -> str:
        return str(self)


@dataclass
class Account:
    """A record that each step of the reading adds to. It outlives a refusal."""

    grid: Grid | None = None
    """The cells as they came, with the columns that were added to them."""
    roles: dict[int, str] = field(default_factory=dict)
    """What each key and each column of values was taken for."""
    unused: dict[int, str] = field(default_factory=dict)
    """Why each other column was left out."""
    read: list[int] = field(default_factory=list)
    """The columns of the values that were read."""
    rows: list[tuple[str, pd.Index]] = field(default_factory=list)
    """The rows that were left out, by their numbers in the source, each with the reason."""
    cells: Counter[str] = field(default_factory=Counter)
    """How many numbers the remaining rows and columns lose, for each reason."""
    labels: dict[str, list[str]] = field(default_factory=dict)
    """The labels of those numbers."""
    used: int = 0
    remarks: list[str] = field(default_factory=list)
    groupings: dict[str, Grouping] = field(default_factory=dict)
    beside: tuple[str, ...] = ()
    """The other quantities of the source."""

    def leave_rows(self, reason: str, grid: Grid, rows: "np.typing.NDArray[np.bool_]") -> None:
        if rows.any():
            self.rows.append((reason, grid.body.index[rows]))

    def numbers(self) -> tuple[int, Counter[str]]:
        """How many numbers stand below the header, and how many went each way."""
        fates: Counter[str] = Counter(used=self.used) + self.cells
        if self.grid is None:
            return fates.total(), fates
        every = 0
        skipped = [(reason, self.grid.body.index.isin(rows)) for reason, rows in self.rows]
        for column in (i for i in range(self.grid.width) if i not in self.grid.added):
            found = self.grid.numbers(column)
            every += int(found.sum())
            if column in self.read:
                for reason, rows in skipped:
                    fates[reason] += int(np.count_nonzero(found & rows))
            else:
                fates[self.unused.get(column, "labels")] += int(found.sum())
        return every, +fates


def describe(
    source: str, account: Account, table: Table | None, warnings: list[str], refusal: str | None
) -> Description:
    """The account as text, as far as the reading got."""
    lines = [source, *_columns(account)]
    if table is not None:
        lines += ["", *_result(table), "", *_numbers(account)]
    for heading, notes in (("Note", account.remarks), ("Warning", warnings)):
        lines += [f"\n{heading}: {note}" for note in dict.fromkeys(notes)]
    text = Description("\n".join([*lines, *([f"\nRefused: {refusal}"] if refusal else [])]))
    text.refusal = refusal
    return text


def _columns(account: Account) -> list[str]:
    grid = account.grid
    if grid is None:
        return []
    title = [" ".join(line.split()) for line in grid.title.splitlines() if line.strip()]
    lines = [f"Above the header: {line[:90]}" for line in title[:8]]
    runs: list[tuple[str, list[int]]] = []
    for column in range(grid.width):
        reason = account.unused.get(column)
        role = f"left out: {reason}" if reason else account.roles.get(column, "not yet known")
        if not grid.name(column) and not grid.sample(column):
            continue
        # Columns with one role, such as a hundred ages, share a line.
        if runs and runs[-1][0] == role and role != "not yet known":
            runs[-1][1].append(column)
        else:
            runs.append((role, [column]))
    rows = []
    for role, run in runs:
        ends = list(dict.fromkeys((run[0], run[-1])))
        places = ["" if i in grid.added else f"#{i + 1 - grid.index_levels}" for i in ends]
        names = [repr(grid.name(i)[:40]) if grid.name(i) else "no header" for i in ends]
        rows.append(("-".join(places), " to ".join(names), role))
    widths = [max((len(row[i]) for row in rows), default=0) for i in (0, 1)]
    table = [f"  {a:<{widths[0]}}  {b:<{widths[1]}}  {c}" for a, b, c in rows]
    return [*lines, "Columns", *table]


def _result(table: Table) -> list[str]:
    values = table.values
    lines = [f"Quantity: {values.name}", f"Unit: {table.unit or 'none stated'}"]
    for dim in table.dims:
        labels = list(map(str, table.groups)) if dim == "age" else table.labels(dim)
        labels = labels or list(range(values.sizes[dim]))
        shown = listing(labels) if len(labels) <= 8 else f"{listing(labels[:5])} … {labels[-1]!r}"
        lines.append(f"{dim} ({len(labels):,}): {shown}")
    if values.dtype.kind == "f":
        if blank := int(values.isnull().sum()):
            lines.append(f"Blank or suppressed cells: {blank:,}")
        if table.present is not None and (absent := int((~table.present).sum())):
            lines.append(f"Cells without a row: {absent:,}")
        lines.append(f"Total: {float(values.sum()):,.12g}")
    return lines


def _numbers(account: Account) -> list[str]:
    every, fates = account.numbers()
    if not every:
        return []
    lines = [f"Numbers below the header: {every:,}"]
    word = account.grid.row_word if account.grid else "row"
    for fate, count in fates.items():
        rows = [int(i) for reason, index in account.rows if reason == fate for i in index[:4]]
        where = [f"{word} {', '.join(map(str, sorted(rows)[:3]))}{' …' * (len(rows) > 3)}"]
        where = where[: bool(rows)] + [listing(x, 4) for x in [account.labels.get(fate)] if x]
        said = fate if fate in ("used", "labels") else f"left out: {fate}"
        said += f" ({'; '.join(where)})" if where else ""
        lines.append(f"  {count:>{len(f'{every:,}')},}  {said}")
    return lines
