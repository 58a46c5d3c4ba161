"""From the sheets and frames of a source to grids, each with its header found."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from multireg._errors import InputError
from multireg._formats.parts import TOP_ROWS, Frame, Sheet
from multireg._formats.sources import File, read_parts
from multireg._sheets.catalogue import VALUE
from multireg._sheets.grid import Grid, Renames, frame_grid, heading_of, padded, split
from multireg._sheets.header import find_header, header_score
from multireg._sheets.headings import parse_heading
from multireg._sheets.labels import text
from multireg._sheets.numbers import is_value, sure_decimal_marks
from multireg._sheets.options import Reading


def pandas_grid(table: "pd.DataFrame | pd.Series", reading: Reading) -> Grid:
    """The grid of a DataFrame, or of a Series, whose name may give its quantity and unit."""
    if reading.cells:
        raise InputError("cells= is for a sheet or a text file. Select from this table itself.")
    if isinstance(table, pd.Series):
        name = text(table.name)
        telling = parse_heading(name).measure or parse_heading(name).scale != 1
        table = table.to_frame(name if telling and not parse_heading(name).labels else VALUE)
    grid = frame_grid(table, reading.renames)
    for index, column in grid.body.items():
        if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
            grid.body[index] = column.map(text)
    return grid


def file_grids(path: File, reading: Reading) -> dict[str, Grid]:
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
        grid = pandas_grid(part.data, reading)
        declared = {i: part.roles.get(h, "") for i, h in enumerate(part.data) if h in part.keys}
        return replace(grid, title=part.title, labels_are_text=True, declared=declared)
    if block := reading.block():
        return _block_grid(part, *block, reading)
    renames = reading.renames
    top = padded(_with_whole_titles(part.top, renames) if part.spaced else part.top)
    header = find_header(top, renames)
    decimals = _decimal_columns(top, header, renames) if part.large else {}
    decimals = {index: mark for index, mark in decimals.items() if reading.decimal in (None, mark)}
    grid = split(top, header, part.body(header.stop, decimals), part.row_word)
    return replace(grid, usual_decimal_mark=part.usual_decimal_mark)


def _block_grid(sheet: Sheet, rows: range, columns: range, reading: Reading) -> Grid:
    """The grid of the block that ``cells=`` names. The words just above it are still its title."""
    cells = sheet.body(0)
    cells = cells.loc[:, [i in columns for i in sheet.positions or range(cells.shape[1])]]
    block = cells[(cells.index >= rows.start) & (cells.index < rows.stop)]
    top = padded(block.head(TOP_ROWS).to_numpy(object).tolist())
    if not any(map(any, top)):
        raise InputError(f"The cells {reading.cells} are empty.")
    header = find_header(top, reading.renames)
    grid = split(top, header, block.iloc[header.stop :], sheet.row_word)
    above = padded(cells[cells.index < rows.start].tail(10).to_numpy(object).tolist())
    title = takewhile(lambda row: not any(map(is_value, row)), reversed(above))
    lines = [*(" ".join(row) for row in reversed(list(title))), grid.title]
    return replace(grid, title="\n".join(lines), usual_decimal_mark=sheet.usual_decimal_mark)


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
        names = [*(cells[i] for i in header), f"#{index + 1}"]
        if len(marks) == 1 and not any(heading_of(name, renames).key for name in names):
            found[index] = marks.pop()
    return found if len(set(found.values())) == 1 else {}
