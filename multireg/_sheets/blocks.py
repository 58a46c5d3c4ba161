"""Tables that come in blocks: repeats of the header, and headings such as 'Males' above rows."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from multireg._sheets.account import NOTE, Account
from multireg._sheets.ages import parse_age
from multireg._sheets.grid import Coded, Grid, Mask
from multireg._sheets.headings import PLACES, parse_heading
from multireg._sheets.labels import (
    YEAR,
    fold,
    is_note,
    is_total,
    parse_sex,
    parse_year,
    text,
)
from multireg._sheets.numbers import is_value
from multireg._sheets.vocabulary import words

SECTION = "section"
"""The header of the column that is made of headings whose meaning is not known."""

_MOST_HEADINGS = 20_000


def with_blocks(grid: Grid, account: Account) -> Grid:
    """The grid without repeats of its header, and with a column for each kind of heading."""
    if grid.declared or grid.header[0][0] == "variable":
        return grid
    skipped = _repeats_of_header(grid)
    found = _headings(grid, skipped)
    data = _rows_with_numbers(grid, found) & ~skipped if found else skipped
    for key in dict.fromkeys(key for key, _ in found.values()):
        rows = {row: label for row, (own, label) in found.items() if own == key}
        if key in PLACES:  # 'Summary', over a block of its own, is one more region
            block = np.cumsum(data)
            headed = {0, *block[list(rows)].tolist()}
            lone = {
                r: x for r, (own, x) in found.items() if own == SECTION and block[r] not in headed
            }
            rows = dict(sorted((rows | lone).items()))
        if key == "sex":  # a region's total, just above its 'Males', is that of both sexes
            above = [r for r, (own, _) in found.items() if own == SECTION and r + 1 in rows]
            rows = dict(sorted((rows | {r: "Total" for r in above if data[r]}).items()))
        header, first = _first_heading(grid, key)
        # A first block without a heading is checked as the total of both sexes.
        labels = [first or ("Total" if key == "sex" else ""), *rows.values()]
        marks = np.zeros(len(skipped), np.intp)
        marks[list(rows)] = np.arange(1, len(labels))
        blocks = Coded.of(pd.Series(np.array(labels, object)[np.maximum.accumulate(marks)]))
        # Only the headings of rows with numbers count. Others are footnotes.
        if _is_a_key(key, list(map(str, blocks.taking(blocks.codes[data]).cells))):
            grid = _totals_under_age(replace(grid, header=header), [r for r in rows if data[r]])
            grid = grid.adding(key, blocks, -1)
        if key != SECTION:
            skipped[[row for row in rows if not data[row] and _is_field(grid, row, key)]] = True
    account.leave_rows(NOTE, grid, skipped)
    return grid.keeping(~skipped)


def _rows_with_numbers(grid: Grid, headings: dict[int, tuple[str, str]]) -> Mask:
    """A heading such as 'Year | 2020' is not among them. 'Males' with its totals beside it is."""
    data = grid.numbers(grid.width - 1)
    for column in range(1, min(grid.width, 6)):
        data |= grid.numbers(column)
    data[[row for row, (key, _) in headings.items() if key not in ("sex", SECTION)]] = False
    return data


def _is_a_key(key: str, headings: list[str]) -> bool:
    """Whether the blocks differ in this, as 'Males' and 'Females' do."""
    if key == "sex":
        return len({parse_sex(fold(label)) for label in headings} - {None}) == 2
    return len(set(headings) - {""}) > 1 and (key == SECTION or all(headings))


def _is_field(grid: Grid, row: int, key: str) -> bool:
    """Whether a heading's row can go. In a column of that key, its label is still needed."""
    filled = [i for i, cell in enumerate(grid.row(row)) if cell and i not in grid.added]
    return len(filled) > 1 or key in PLACES or any(grid.name(i) == key for i in grid.added)


def _totals_under_age(grid: Grid, rows: list[int]) -> Grid:
    """Where 'Males' stands among the ages with numbers beside it, they are of all ages."""
    if not rows:
        return grid
    index, totals = _first_column(grid), np.isin(range(len(grid.body)), rows)
    return grid.with_column(index, grid.coded(index).setting(totals, "Total"))


def _repeats_of_header(grid: Grid) -> Mask:
    again = np.zeros(len(grid.body), bool)
    for header in (row for row in grid.header if any(row)):
        rows = np.arange(len(again))
        for column in sorted(range(grid.width), key=lambda i: not header[i] or is_value(header[i])):
            cells = grid.body.iloc[rows, column]
            if cells.dtype.kind in "iuf" and not is_value(header[column] or "0"):
                rows = rows[:0]
                break
            coded = grid.coded(column) if len(rows) == len(again) else Coded.of(cells)
            rows = rows[coded.where(fold(header[column]).__eq__)]
            if not len(rows):
                break
        again[rows] = True
    return again


def _headings(grid: Grid, again: Mask) -> dict[int, tuple[str, str]]:
    """The key and the label of each row that is a heading."""
    rows = np.flatnonzero(~again)
    texts = [i for i in range(grid.width) if grid.body.iloc[:, i].dtype.kind not in "iuf"][:3]
    if len(texts) == 3 and not any(grid.coded(index).blank().any() for index in texts):
        rows = rows[:0]  # every row has three cells, and so none is a heading
    count = np.zeros(len(rows), np.intp)
    first = grid.coded(_first_column(grid))
    named = first.where(_key_of_field) if len(first.cells) < 5000 else again
    for column in range(grid.width):
        cells = grid.body.iloc[:, column]
        if cells.dtype.kind in "iuf":
            count += np.asarray(cells.notna())[rows]
        elif len(rows) == len(again) > 0:
            count += ~grid.coded(column).blank()
        else:
            count += ~Coded.of(cells.iloc[rows]).blank()
        few = count <= 1 + named[rows]
        rows, count = rows[few], count[few]
        if not len(rows):
            break
    rows = rows[count > 0][:_MOST_HEADINGS]
    cells_by_row = grid.body.iloc[rows].to_numpy(object).tolist()
    fields = {int(i): _field(list(map(text, c))) for i, c in zip(rows, cells_by_row, strict=True)}
    found = {row: field for row, field in fields.items() if field}
    if not any(key == "sex" and parse_sex(fold(label)) for key, label in found.values()):
        totals = (row for row, (key, label) in found.items() if key == "sex")
        found |= {
            row: (SECTION, found[row][1])
            for row in totals
            if not _is_both_sexes(fold(found[row][1]))
        }
    if 2 < len(first.cells) < 500:
        ages = sum(bool(parse_age(fold(cell))) for cell in first.cells)
        sexes = first.where(lambda label: parse_sex(label) or _is_both_sexes(label))
        of_ages = ages >= max(len(first.cells) / 3, 2)
        if of_ages or _sexes_above_rows(first, sexes):
            for row in np.flatnonzero(sexes & ~again).tolist():
                found.setdefault(row, ("sex", text(first.cells[first.codes[row]])))
        if of_ages:
            found = _among_ages(first, sexes) | found
    own = {parse_heading(cell).key for cell in grid.header[-1]}
    return {row: field for row, field in sorted(found.items()) if field[0] not in own}


def _among_ages(first: Coded, sexes: Mask) -> dict[int, tuple[str, str]]:
    """The names or years in a column of ages after which the ages begin again."""
    ages = first.rows([bool((g := parse_age(fold(c))) and g.start < 1000) for c in first.cells])
    starts = np.flatnonzero(first.codes == first.codes[np.argmax(ages)])
    rows = starts - 1 - sexes[starts - 1]
    rows = rows[(rows >= 0) & ~(ages | sexes | first.blank())[rows]]
    names = {int(row): text(first.cells[first.codes[row]]) for row in rows}
    if not len(set(names.values())) == len(rows) > 1 or rows[0] > starts[0]:
        return {}
    return {row: (SECTION, name) for row, name in names.items()}


def _sexes_above_rows(first: Coded, sexes: Mask) -> bool:
    """Whether each sex in a column heads the same labels, as 'Males' above the regions does."""
    rows = np.flatnonzero(sexes[:-2])
    below = {(*first.codes[row + 1 : row + 3],) for row in rows}
    said = {parse_sex(fold(first.cells[code])) for code in first.codes[rows]}
    others = sexes | first.blank() | first.where(lambda label: is_total(label, ""))
    return said >= {"female", "male"} and len(below) == 1 and not others[rows + 1].any()


def _first_column(grid: Grid) -> int:
    """The first column of the table, beside which a footnote may stand."""
    top = [grid.row(row) for row in range(min(len(grid.body), 5))]
    return next((index for index in range(grid.width) if any(row[index] for row in top)), 0)


def _key_of_field(label: str) -> str | None:
    """The key that a cell such as 'Year' or 'Area # 02' names."""
    return parse_heading(re.sub(r" ?# ?\d+$", "", label)).key


def _is_both_sexes(label: str) -> bool:
    said = {parse_sex(word) for word in words(label)}
    return is_total(label, "sex") and (
        not is_total(label, "") or "sex" in label or said >= {"female", "male"}
    )


def _field(row: list[str]) -> tuple[str, str] | None:
    """The key and the label in a row such as 'Males', 'Year: 2020' or 'Gender | Male'."""
    cells = [cell for cell in row if cell]
    if len(cells) == 1 and parse_heading(cells[0].partition(":")[0]).key:
        cells = [side.strip() for side in cells[0].split(":", 1)]
    if len(cells) == 2:
        key, label = _key_of_field(cells[0]), fold(cells[1])
        fits = {"sex": parse_sex(label) or is_total(label, "sex"), "time": parse_year(label)}
        fits |= dict.fromkeys(PLACES, label and not is_value(label))
        return (str(key), cells[1]) if fits.get(str(key)) else None
    if len(cells) != 1 or is_note(label := fold(cells[0])):
        return None
    sexes = {parse_sex(word) for word in words(label) if len(word) > 3 or word == "men"} - {None}
    if len(label) > 1 and (parse_sex(label) or is_total(label, "sex")):
        return "sex", cells[0]
    if len(sexes) == 1:
        return "sex", str(sexes.pop())
    if re.search(YEAR, label) and parse_year(label) in range(1600, 2300):
        return "time", cells[0]
    return None if is_value(label) else (SECTION, cells[0])


def _first_heading(grid: Grid, key: str) -> tuple[list[list[str]], str]:
    """The true header, and the first block's heading, which may have passed for a part of it."""
    last = _field(grid.header[-1]) if len(grid.header) > 1 else None
    lone = sum(map(bool, grid.header[-1])) == 1
    if last and last[0] == key and lone and not parse_heading(last[1]).key:
        return grid.header[:-1], last[1]
    above = (_field(row) for row in reversed(grid.preamble))
    return grid.header, next((field[1] for field in above if field and field[0] == key), "")
