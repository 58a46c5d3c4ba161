"""The values of one quantity with their labels, from the rows of a grid."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._formats.table import Table
from multireg._sheets.axes import PLACES, Axis, parse_label, read_axis
from multireg._sheets.columns import Column
from multireg._sheets.cube import Cells, RepeatedKeyError, to_table
from multireg._sheets.grid import Grid
from multireg._sheets.headings import (
    COUNTS,
    OTHER_END,
    RATE,
    RATES,
    TABLES,
    TEXT,
    VALUE,
    WITH_ORIGIN,
    corner,
    parse_heading,
)
from multireg._sheets.labels import LAST_YEAR, fold, is_not_stated, is_total, text
from multireg._sheets.layout import Layout
from multireg._sheets.numbers import BLANK, NUMBER, UNREADABLE, read_numbers
from multireg._sheets.units import multiplier, unit_scale

_DESCRIPTIONS = ("units", "unit_multiplier", "base_year")
_NOTE = re.compile(r"(sources?|notes?|footnotes?)\b|[#*©†]|[-=_ ]+$")
_PLAIN_NOTE = re.compile(r"(sources?|notes?|footnotes?) ?:")


@dataclass
class _Key:
    """A key column: its distinct cells, and which of them each row holds."""

    cells: list[object]
    codes: NDArray[np.intp]

    def rows_where(self, test: Callable[[str], object]) -> NDArray[np.bool_]:
        return np.array([bool(test(fold(cell))) for cell in self.cells], bool)[self.codes]

    def set(self, rows: NDArray[np.bool_], cell: str) -> None:
        self.cells = [*self.cells, cell]
        self.recode(np.where(rows, len(self.cells) - 1, self.codes))

    def recode(self, codes: NDArray[np.intp]) -> None:
        """Give the rows these codes, and forget the cells that none of them holds."""
        self.codes, used = pd.factorize(codes)
        self.cells = [self.cells[i] for i in used]

    def select(self, rows: NDArray[np.bool_]) -> "_Key":
        part = replace(self)
        part.recode(self.codes[rows])
        return part


def grid_table(layout: Layout, columns: list[Column], quantity: str, source: str) -> Table:
    """The table that these columns of a grid hold."""
    grid = layout.grid
    if layout.exact and text(grid.body.iloc[0, -1]) == TEXT:
        return _text_table(layout, columns, source)
    values, kinds = read_numbers(
        [grid.body.iloc[:, column.index] for column in columns],
        layout.decimal_marks,
        lambda row, i: f"{grid.place(row)}, column {show(grid.name(columns[i].index))}",
    )
    indices = {**layout.keys, **layout.optional_keys}
    keys = {
        name: _read_key(grid, index)
        for name, index in sorted(indices.items(), key=lambda item: item[1])
    }
    required = {name: keys[name] for name in layout.keys if name not in _DESCRIPTIONS}
    rows = np.ones(len(kinds), bool) if layout.exact else _data_rows(layout, required, kinds)
    if not rows.any():
        raise InputError(f"It has no rows of numbers. {layout.advice(VALUE)}")
    blank_rows: tuple[str, ...] = ()
    if not rows.all():
        if len(required) == 1 and required.keys() <= set(PLACES):
            (places,) = required.values()
            skipped = map(text, places.select(~rows).cells)
            blank_rows = tuple(c for c in skipped if c and not _NOTE.match(fold(c)))
        keys = {name: key.select(rows) for name, key in keys.items()}
        values, kinds = values[rows], kinds[rows]
        grid = replace(grid, body=grid.body[rows])
    _check_readable(grid, columns, kinds)

    units = keys.pop("units", None)
    scale = _scale(layout, columns, units, quantity)
    if powers := keys.pop("unit_multiplier", None):
        # A unit of thousands beside a multiplier of thousands says one thing twice.
        factor = np.array([multiplier(cell) for cell in powers.cells])[powers.codes, None]
        scale = np.where(scale == factor, scale, scale * factor)
    if (scale != 1).any():
        values = values * np.maximum(scale, 1) / np.round(1 / np.minimum(scale, 1))
    base_year = keys.pop("base_year", None)
    _fill_blank_keys(grid, {name: keys[name] for name in keys if name in layout.keys}, columns)
    # A period, a scenario or a draw is a dimension where it varies and so tells rows apart.
    optional = [name for name in layout.optional_keys if len(keys[name].cells) > 1]
    try:
        try:
            needed = {name: key for name, key in keys.items() if name in layout.keys}
            table = to_table(_cells(grid, needed, columns, values), quantity, source)
        except RepeatedKeyError:
            if not optional:
                raise
            needed = {name: key for name, key in keys.items() if name in (*layout.keys, *optional)}
            table = to_table(_cells(grid, needed, columns, values), quantity, source)
    except RepeatedKeyError as error:
        found = {*keys, *columns[0].labels}
        moves = quantity in WITH_ORIGIN or OTHER_END.keys() & found
        lacking = [k for k in (OTHER_END if moves else ("age", "region")) if k not in found]
        advice = layout.advice([*lacking, "its_own_name"][0])
        if not keys and not grid.labels_are_text:
            advice += " An index of numbers is a key only if it has a name: use rename_axis."
        raise InputError(f"{error} Or is a key not recognised? {advice}") from None
    if base_year and len(years := {parse_label("time", c) for c in base_year.cells} - {None}) == 1:
        table = table.with_values(table.values.assign_coords(base_year=years.pop()))
    if not layout.exact and "time" in table.dims and (first := table.labels("time")[0]) > LAST_YEAR:
        raise InputError(
            f"'{first}' is not a year. If it is a date, write one calendar year, such as 2020."
        )
    if "period" in keys and len(keys["period"].cells) == 1:
        table = replace(table, period=text(keys["period"].cells[0]))
    unit = ", ".join(filter(None, map(text, units.cells))) if units else ""
    table = replace(table, blank_rows=blank_rows, unit=unit)
    return table if columns[0].labels else table.named(grid.name(columns[0].index))


def _text_table(layout: Layout, columns: list[Column], source: str) -> Table:
    """A variable of our own results that holds words. Their numbers are put in place first."""
    body = layout.grid.body.copy()
    words = _read_key(layout.grid, columns[0].index)
    body[body.columns[columns[0].index]], body[body.columns[-1]] = words.codes, ""
    numbered = replace(layout, grid=replace(layout.grid, body=body))
    table = grid_table(numbered, columns, VALUE, source)
    written = np.array(list(map(text, words.cells)))[table.values.values.astype(int)]
    return table.with_values(table.values.copy(data=written))


def _read_key(grid: Grid, index: int) -> _Key:
    codes, cells = pd.factorize(grid.body.iloc[:, index], use_na_sentinel=False)
    return _Key(cells.tolist(), codes)


def _data_rows(layout: Layout, keys: dict[str, _Key], kinds: NDArray[np.int8]) -> NDArray[np.bool_]:
    """Tell the rows of the table from blank rows, notes and repeats of the header."""
    grid = layout.grid
    numeric: NDArray[np.bool_] = np.asarray((kinds == NUMBER).any(axis=1))
    no_data = np.full(len(kinds), bool(keys))
    for name, key in keys.items():
        no_data &= key.rows_where(fold(grid.name(layout.keys[name])).__eq__)
    # The delimiter may split a number off a note, as in 'Source: census, 2020'.
    opens_notes = next(iter(keys.values())).rows_where(_PLAIN_NOTE.match) if keys else False
    no_data |= opens_notes
    blanks = {name: key.rows_where("".__eq__) for name, key in keys.items()}
    starts_total = np.zeros(len(kinds), bool)  # blanks beside a written total are totals too
    for name in list(keys)[:-1] if len(keys) > 1 else []:
        if blanks[name].any():
            _fill_down(keys[name], blanks[name] & ~starts_total, numeric)
            starts_total |= ~blanks[name] & keys[name].rows_where(partial(is_total, dimension=name))
    if numeric.all():
        return ~no_data

    empty = (kinds == BLANK).all(axis=1)
    unfit = np.zeros(len(kinds), bool)
    note = np.zeros(len(kinds), bool)
    for name, key in keys.items():
        unfit |= ~key.rows_where(partial(_fits, name))
        note |= key.rows_where(_NOTE.match) & ~np.isin(key.codes, key.codes[numeric])
        if len(keys) == 1 and name in PLACES:
            note |= empty & (kinds.shape[1] > 1)
    keyless = np.all(list(blanks.values()), axis=0) if keys else empty
    some_blank = np.any(list(blanks.values()), axis=0)
    below = np.arange(len(kinds)) > (np.flatnonzero(numeric)[-1] if numeric.any() else -1)
    # Below the last numbers, all that follows 'Footnotes:' is notes, also if they are numbered.
    unfit |= np.logical_or.accumulate(below & opens_notes)
    skipped = ~numeric & (note | keyless | (empty & some_blank) | (below & unfit))
    return np.asarray(~(skipped | no_data))


def _fits(dimension: str, label: str) -> bool:
    if not label:
        return dimension == "origin"
    known = is_total(label, dimension) or is_not_stated(label)
    return known or parse_label(dimension, label) is not None


def _fill_down(key: _Key, blank: NDArray[np.bool_], numeric: NDArray[np.bool_]) -> None:
    """Repeat a label that is written once for its block of rows, as in merged cells."""
    if not numeric.any() or blank[numeric].mean() < 0.4 or blank[: np.argmax(numeric) + 1].all():
        return
    written = np.flatnonzero(~blank)
    if not ((np.diff(written) == 1) & (np.diff(key.codes[written]) == 0)).any():
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        key.recode(key.codes[above])


def _check_readable(grid: Grid, columns: list[Column], kinds: NDArray[np.int8]) -> None:
    found = np.argwhere(kinds == UNREADABLE)
    if len(found):
        row, index = found[0][0], columns[found[0][1]].index
        more = f", nor are {len(found) - 1:,} more cells" if len(found) > 1 else ""
        raise InputError(
            f"{show(text(grid.body.iloc[row, index]))} at {grid.place(row)}, column "
            f"{show(grid.name(index))}, is not a number{more}. Leave only the number in the cell."
        )


def _scale(
    layout: Layout, columns: list[Column], units: _Key | None, quantity: str
) -> NDArray[np.float64]:
    """What each value is multiplied by: the header's unit, a column of units, or the title's."""
    scale = np.array([[column.scale for column in columns]])
    if (scale != 1).any() or (layout.exact and quantity not in TABLES):
        return scale
    lone = len(layout.quantities) == 1
    if not units:
        stated = (unit_scale(line.replace("%", "")) for line in _captions(layout.grid) if lone)
        return np.array([[next((x for x in stated if x != 1 and _suits(x, quantity)), 1.0)]])
    scales = [unit_scale(text(cell)) for cell in units.cells]
    scale = np.array(scales)[units.codes, None]
    unsuited = np.array([not _suits(x, quantity) for x in scales])[units.codes, None]
    if lone and unsuited.any():
        unit = units.cells[units.codes[np.argmax(unsuited)]]
        raise InputError(
            f"Its unit, {show(text(unit))}, does not suit {quantity}. Give counts as deaths, "
            "births or migrants, and rates as death_rate, fertility_rate or migration_rate."
        )
    return np.where(unsuited, 1.0, scale)


def _suits(scale: float, quantity: str) -> bool:
    """A unit of the whole table is meant for some quantities: 'per 1,000' is not for counts."""
    return scale >= 1 if quantity in COUNTS else scale <= 1 or quantity not in (*RATES, RATE)


def _captions(grid: Grid) -> list[str]:
    """What speaks of the whole table: its title, and headers such as 'Origin (per 1000)'."""
    of_keys = [cell for cell in grid.headers if parse_heading(cell).key or corner(cell)]
    return [*of_keys, *grid.title.splitlines()]


def _fill_blank_keys(grid: Grid, keys: dict[str, _Key], columns: list[Column]) -> None:
    """A blank key is a total beside a total, and an unstated place in a table of flows."""
    flows = len({*keys, *columns[0].labels} & set(PLACES)) > 1
    blanks = {name: rows for name, k in keys.items() if (rows := k.rows_where("".__eq__)).any()}
    if not blanks:
        return
    marking = [*keys.values(), _read_key(grid, 0)]  # a first column of notes may say Total
    totals = np.any([k.rows_where(lambda label: is_total(label, "")) for k in marking], 0)
    for name, blank in blanks.items():
        key = keys[name]
        key.set(blank & totals, "Total")
        if flows and name in PLACES:
            key.set(blank & ~totals, "Not stated")
        elif (blank & ~totals).any():
            row = int(np.argmax(blank & ~totals))
            raise InputError(
                f"The {name} is blank at {grid.place(row)}. Fill it in, or remove the row."
            )


def _cells(
    grid: Grid, keys: dict[str, _Key], columns: list[Column], values: NDArray[np.float64]
) -> Cells:
    axes: dict[str, Axis] = {}
    codes = {}
    for name, key in keys.items():

        def first_row(code: int, key: _Key = key) -> str:
            return f" at {grid.place(int(np.argmax(key.codes == code)))}"

        axes[name] = read_axis(name, key.cells, first_row, grid.labels_are_text, in_rows=True)
        if name != "sex":
            _prefer_usual_spelling(axes[name], key)
        codes[name] = axes[name].codes[key.codes, None]
    for name in columns[0].labels:
        labels = [column.labels[name] for column in columns]
        axes[name] = read_axis(name, labels, lambda _: " in the header", True)
        codes[name] = axes[name].codes[None, :]

    def place(position: int) -> str:
        row, column = divmod(position, len(columns))
        header = f" under {show(grid.name(columns[column].index))}" if len(columns) > 1 else ""
        return grid.place(row) + header

    return Cells(values, axes, codes, place)


def _prefer_usual_spelling(axis: Axis, key: _Key) -> None:
    """Of a name's spellings, such as 'Otago' and 'OTAGO', keep the one that most rows have."""
    if len(axis.labels) < np.count_nonzero(axis.codes >= 0):
        rows = np.bincount(key.codes, minlength=len(key.cells))
        for index in np.argsort(-rows, kind="stable")[::-1]:
            if axis.codes[index] >= 0 and isinstance(axis.labels[axis.codes[index]], str):
                axis.labels[axis.codes[index]] = text(key.cells[index])
