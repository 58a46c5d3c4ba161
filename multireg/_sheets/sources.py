"""From the sheets and frames of a source to grids, each with its header found."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from multireg._errors import InputError
from multireg._formats.parts import Frame, Sheet
from multireg._formats.sources import read_parts
from multireg._sheets.grid import (
    Grid,
    Renames,
    find_header,
    frame_grid,
    header_score,
    heading_of,
    padded,
    split,
)
from multireg._sheets.headings import VALUE, parse_heading
from multireg._sheets.labels import text
from multireg._sheets.numbers import sure_decimal_marks
from multireg._sheets.options import Reading as Reading


def pandas_grid(table: "pd.DataFrame | pd.Series", reading: Reading) -> Grid:
    """The grid of a DataFrame, or of a Series, whose name may give its quantity and unit."""
    if isinstance(table, pd.Series):
        name = text(table.name)
        telling = parse_heading(name).measure or parse_heading(name).scale != 1
        table = table.to_frame(name if telling and not parse_heading(name).labels else VALUE)
    grid = frame_grid(table, reading.renames)
    for index, column in grid.body.items():
        if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
            grid.body[index] = column.map(text)
    return grid


def file_grids(path: Path, reading: Reading) -> dict[str, Grid]:
    """The grids of a workbook by the names of its sheets, or that of a text file under ``""``."""
    parts = read_parts(path, sheet=reading.sheet, encoding=reading.encoding)
    grids = {
        name: _titled(_grid(part, reading), name or path.name.partition(".")[0])
        for name, part in parts.items()
        if isinstance(part, Frame) or any(text(cell) for row in part.top for cell in row)
    }
    if not grids:
        raise InputError("It is empty.")
    return grids


def _grid(part: Sheet | Frame, reading: Reading) -> Grid:
    if isinstance(part, Frame):
        return replace(pandas_grid(part.data, reading), title=part.title, labels_are_text=True)
    renames = reading.renames
    top = padded(_with_whole_titles(part.top, renames) if part.spaced else part.top)
    header = find_header(top, renames)
    decimals = _decimal_columns(top, header, renames) if part.large else {}
    decimals = {index: mark for index, mark in decimals.items() if reading.decimal in (None, mark)}
    grid = split(top, header, part.body(header.stop, decimals), part.row_word)
    return replace(grid, usual_decimal_mark=part.usual_decimal_mark)


def _titled(grid: Grid, name: str) -> Grid:
    """A name such as 'Population (thousands)' states a unit as a title does."""
    return replace(grid, title=f"{grid.title}\n{name}") if parse_heading(name).measure else grid


def _with_whole_titles(rows: Sequence[Sequence[object]], renames: Renames) -> list[list[str]]:
    """Join the words of the lines above a header that is as wide as the rows, split by spaces."""
    records = [[str(cell) for cell in row] for row in rows]
    width = Counter(map(len, filter(None, records))).most_common(1)[0][0]
    headers = (i for i, r in enumerate(records) if len(r) == width and header_score(r, renames))
    first = next(headers, 0)
    return [[" ".join(r)] if i < first and len(r) > width else r for i, r in enumerate(records)]


def _decimal_columns(top: list[list[str]], header: range, renames: Renames) -> dict[int, str]:
    """The columns of values whose top cells show their decimal mark, with that mark."""
    found = {}
    for index, cells in enumerate(zip(*top, strict=True)):
        marks = sure_decimal_marks("\n".join(cells[header.stop :]))
        if len(marks) == 1 and not any(heading_of(cells[i], renames).key for i in header):
            found[index] = marks.pop()
    return found if len(set(found.values())) == 1 else {}
