"""The numbers in a quantity's columns, in persons or per person-year."""

import re

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, show, warn
from multireg._formats.parts import Uncomputed
from multireg._sheets.catalogue import AS_RATE, COUNTS, TABLES
from multireg._sheets.columns import Column
from multireg._sheets.grid import Grid
from multireg._sheets.headings import PLACES, corner, parse_heading
from multireg._sheets.labels import text
from multireg._sheets.layout import Layout
from multireg._sheets.numbers import PERCENT, UNREADABLE, read_numbers
from multireg._sheets.units import cell_unit, check_brackets, factor, multiplier, stated_unit, suits

Values = NDArray[np.float64]


def read_values(layout: Layout, columns: list[Column], quantity: str) -> tuple[Values, str]:
    """The values (row, column), NaN where there is none, and their unit as stated, in English."""
    grid = layout.grid

    def place(row: int, i: int) -> str:
        return f"{grid.place(row)}, column {show(grid.name(columns[i].index))}"

    cells = [grid.body.iloc[:, column.index] for column in columns]
    values, kinds = read_numbers(cells, layout.decimal_marks, place)
    percent = kinds == PERCENT
    wrong = (kinds == UNREADABLE) | (percent & (quantity in COUNTS))
    if wrong.any():
        raise _unreadable(layout, columns, np.argwhere(wrong))

    scale, unit = _scale(layout, columns, quantity)
    if "unit_multiplier" in layout.keys:
        powers = grid.coded(layout.keys["unit_multiplier"])
        sizes = [multiplier(cell) for cell in powers.cells]
        # A unit of thousands beside a multiplier of thousands says one thing twice.
        times = np.array(sizes)[powers.codes, None]
        scale = np.where(scale == times, scale, scale * times)
        unit = unit if max(sizes) == 1 else f"{max(sizes):.0f} {unit}".strip()
    if percent.any():
        scale, unit = np.where(percent, 1.0, scale), unit or "%"
    if (scale != 1).any():
        # Dividing by 1000 keeps digits that × 0.001 would spoil.
        divisor = np.round(1 / np.minimum(scale, 1))
        exact = np.isclose(divisor * scale, 1, rtol=1e-12)
        values = np.where(exact, values / divisor, values * scale)
    return _without_suppressed(layout, columns, values, quantity), unit


def _unreadable(layout: Layout, columns: list[Column], found: NDArray[np.intp]) -> InputError:
    grid = layout.grid
    row, index = int(found[0][0]), columns[found[0][1]].index
    cell = grid.body.iloc[row, index]
    place = f"{grid.place(row)}, column {show(grid.name(index))},"
    if isinstance(cell, Uncomputed):
        return InputError(f"The cell at {place} {Uncomputed.ADVICE}")
    more = f", nor are {len(found) - 1:,} more cells" if len(found) > 1 else ""
    what = "a count" if text(cell).endswith("%") else "a number"
    return InputError(
        f"{show(text(cell))} at {place} is not {what}{more}. Leave only the number in the cell, or "
        "leave it out with cells= or rows=."
    )


def _without_suppressed(
    layout: Layout, columns: list[Column], values: Values, quantity: str
) -> Values:
    """Nobody moves -1 times: in a file of flows, that is the mark of a suppressed cell."""
    flows = len({*layout.keys, *columns[0].labels} & set(PLACES)) > 1
    if flows and layout.grid.labels_are_text and not layout.exact and (values == -1).any():
        marked = values == -1
        if not ((values < 0) & ~marked).any() and not (np.nan_to_num(values) % 1).any():
            layout.account.cells["-1, the mark of a suppressed cell"] += int(marked.sum())
            return np.where(marked, np.nan, values)
    return values


def _scale(layout: Layout, columns: list[Column], quantity: str) -> tuple[Values, str]:
    """What each value is multiplied by: the header's unit, a column of units, or the title's."""
    grid = layout.grid
    if layout.exact and quantity not in TABLES:
        return np.ones((1, 1)), ""
    for column in (column for column in columns if not column.unit_given):
        for cell in (row[column.index] for row in grid.header):
            if cell not in column.labels.values():
                check_brackets(cell.rpartition("\0")[2], grid.handle(column.index))
    if any(column.unit for column in columns):
        units = dict.fromkeys(column.unit for column in columns)
        return np.array([[factor(c.unit, quantity) for c in columns]]), ", ".join(units)

    lone = sum(not group[0].on_request for group in layout.quantities.values()) <= 1
    titled = "" if "units" in layout.keys else _unit_in_title(layout, quantity, lone)
    if "units" not in layout.keys:
        return np.array([[factor(titled, quantity)]]), titled
    key = grid.coded(layout.keys["units"])
    written = [cell_unit(cell) for cell in key.cells]
    unsuited = [
        cell for cell, unit in zip(key.cells, written, strict=True) if not suits(unit, quantity)
    ]
    if lone and unsuited:
        others = [text(cell) for cell in key.cells if cell not in unsuited]
        keep = {grid.handle(layout.keys["units"]): others}
        remedy = (
            f"Keep the other rows, as in rows={keep!r}."
            if others
            else (
                "Give counts as deaths, births or migrants, and rates as death_rate, "
                "fertility_rate or migration_rate."
            )
        )
        raise InputError(f"Its unit, {show(text(unsuited[0]))}, does not suit {quantity}. {remedy}")
    scales = [factor(unit, quantity) if suits(unit, quantity) else 1.0 for unit in written]
    said = dict.fromkeys(unit for unit in written if unit and suits(unit, quantity))
    return np.array(scales)[key.codes, None], ", ".join(said)


def _unit_in_title(layout: Layout, quantity: str, lone: bool) -> str:
    """Above several quantities, a title's unit is that of the one that it names."""
    for line in _captions(layout.grid):
        unit, named = stated_unit(line, title=True), parse_heading(line).measure
        if lone and not unit and re.search(r"[(\[](?:[a-z]{2} )?%[)\]]", line):
            warn(
                f"The title {show(line.strip())} speaks of per cent, and the numbers were taken as "
                f"they stand. If they are percentages, give their column the name '{quantity} (%)' "
                f"in columns=, and otherwise '{quantity} (units)'."
            )
        if not unit or not suits(unit, quantity):
            continue
        if lone or quantity in (named, AS_RATE.get(named or "")):
            return unit
        if named not in layout.quantities and not any(column.unit for column in layout.columns):
            warn(
                f"The title {show(line.strip())} has a unit, but does not say for which columns, "
                f"so it was not applied to {quantity}. If it is theirs, give that column the name "
                f"'{quantity} ({unit})' in columns=, and otherwise '{quantity} (units)'."
            )
    return ""


def _captions(grid: Grid) -> list[str]:
    """What speaks of the whole table: its title, and headers such as 'Origin (per 1000)'."""
    of_keys = [cell for cell in grid.headers if parse_heading(cell).key or corner(cell)]
    lines = (re.sub(r"^\s*(1[ ,.]?000)\s*$", r"(\1)", line) for line in grid.title.splitlines())
    return [*of_keys, *lines]
