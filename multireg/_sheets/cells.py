"""The values of one quantity with their labels, from the rows of data of a grid."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, show, warn
from multireg._formats.table import Table
from multireg._sheets.account import OTHER_QUANTITY, SPARE
from multireg._sheets.advice import for_repeats
from multireg._sheets.axes import NOT_STATED, Axis, parse_label, read_axis
from multireg._sheets.catalogue import VALUE
from multireg._sheets.columns import Column
from multireg._sheets.cube import Cells, RepeatedKeyError, to_table
from multireg._sheets.grid import Coded, Grid
from multireg._sheets.headings import OTHER_END, PLACES, TEXT, mentions
from multireg._sheets.labels import LAST_YEAR, coded, fold, is_total, part_of_year, text
from multireg._sheets.layout import Layout
from multireg._sheets.regions import groupings
from multireg._sheets.values import read_values
from multireg._sheets.vocabulary import bare, phrases

_LATE_KEYS = ("quarter", "month", "status")
"""Optional keys that are tried last, since a column of flags may be headed 'status'."""


def grid_table(layout: Layout, columns: list[Column], quantity: str, source: str) -> Table:
    """The table that these columns of a grid hold."""
    grid, account = layout.grid, layout.account
    if layout.exact and text(grid.body.iloc[0, -1]) == TEXT:
        return _text_table(layout, columns, source)
    account.read = [column.index for column in columns]
    others = (column.index for column in layout.columns if column.index not in account.read)
    account.unused |= dict.fromkeys(others, OTHER_QUANTITY)
    values, unit = read_values(layout, columns, quantity)

    indices = sorted(
        (layout.keys | layout.optional_keys).items(), key=lambda kv: grid.added.get(kv[1], kv[1])
    )
    keys = {
        name: _named(grid, index)
        for name, index in indices
        if name not in ("units", "unit_multiplier")
    }
    base_year = keys.pop("base_year", None)
    needed = _without_blanks(
        layout, {k: key for k, key in keys.items() if k in layout.keys}, columns
    )
    columns, values = _stayers_on_diagonal(layout, needed, columns, values)
    table = _first_unique(layout, keys | needed, columns, values, quantity, source)

    if base_year and len(years := {parse_label("time", c) for c in base_year.cells} - {None}) == 1:
        table = table.with_values(table.values.assign_coords(base_year=years.pop()))
    if not layout.exact:
        _check_codes(layout, table)
        account.groupings = groupings(layout, table)
        if "period" in keys and len(keys["period"].cells) == 1:
            table = replace(table, period=text(keys["period"].cells[0]))
        elif len(table.labels("period")) == 1:
            table = replace(table.isel(period=0), period=str(table.labels("period")[0]))
    table = replace(
        table, blank_rows=layout.blank_rows, unit=unit, account=replace(account, grid=None)
    )
    return table if columns[0].labels else table.named(grid.name(columns[0].index))


def _first_unique(
    layout: Layout,
    keys: dict[str, Coded],
    columns: list[Column],
    values: NDArray[np.float64],
    quantity: str,
    source: str,
) -> Table:
    """A period, a scenario or a draw is a dimension where it varies and so tells rows apart."""
    optional = [name for name in layout.optional_keys if len(keys[name].cells) > 1]
    early = [name for name in optional if name not in _LATE_KEYS]
    late = ((*early, name) for name in _LATE_KEYS if name in optional)
    attempts = [(extra, False) for extra in dict.fromkeys([(), (*early,), *late, (*optional,)])]
    dates = keys["time"].cells if "time" in keys else {c.labels.get("time") for c in columns}
    if len({parse_label("time", date) for date in dates}) < len(set(map(fold, dates))):
        attempts.append(((*early,), True))
    failures = []
    for extra, by_month in attempts:
        used = {name: key for name, key in keys.items() if name in (*layout.keys, *extra)}
        cells = _cells(layout, used, columns, values, by_month)
        try:
            table = to_table(cells, quantity, source, layout.account, layout.summed)
        except RepeatedKeyError as error:
            failures.append(error)
            continue
        idle = (index for name, index in layout.optional_keys.items() if name not in extra)
        layout.account.unused |= dict.fromkeys(idle, SPARE)
        return table
    advice = for_repeats(layout, columns, failures[-1].positions, quantity)
    raise InputError(f"{failures[-1]} {advice}")


def _text_table(layout: Layout, columns: list[Column], source: str) -> Table:
    """A variable of our own results that holds words. Their numbers are put in place first."""
    body = layout.grid.body.copy()
    words = layout.grid.coded(columns[0].index)
    body[body.columns[columns[0].index]], body[body.columns[-1]] = words.codes, ""
    numbered = replace(layout, grid=replace(layout.grid, body=body))
    table = grid_table(numbered, columns, VALUE, source)
    written = np.array(list(map(text, words.cells)))[table.values.values.astype(int)]
    return table.with_values(table.values.copy(data=written))


def _named(grid: Grid, index: int) -> Coded:
    """A key's column. Below a header such as 'REGION: Region', the names lose their codes."""
    key = grid.coded(index)
    if not coded(grid.name(index)):
        return key
    names = [pair[1] if (pair := coded(text(cell))) else cell for cell in key.cells]
    return Coded(names, key.codes) if len(set(names)) == len(names) else key


def _without_blanks(
    layout: Layout, keys: dict[str, Coded], columns: list[Column]
) -> dict[str, Coded]:
    """A blank key is a total beside a total, and an unstated place in a table of flows."""
    grid = layout.grid
    flows = len({*keys, *columns[0].labels} & set(PLACES)) > 1
    blanks = {name: rows for name, key in keys.items() if (rows := key.blank()).any()}
    if not blanks:
        return keys
    # A first column of notes may say Total, and so may the name beside a blank code.
    marking = [*keys.values(), *map(grid.coded, (0, *layout.twins))]
    totals = np.any([key.where(lambda label: is_total(label, "")) for key in marking], 0)
    for name, blank in blanks.items():
        keys[name] = keys[name].setting(blank & totals, "Total")
        if flows and name in PLACES:
            keys[name] = keys[name].setting(blank & ~totals, "Not stated")
        elif (blank & ~totals).any():
            raise InputError(
                f"The {name} is blank at {grid.place(int(np.argmax(blank & ~totals)))}. Fill it "
                f"in, or say what such rows are, as in labels={{{name!r}: {{'': 'total'}}}}."
            )
    return keys


def _stayers_on_diagonal(
    layout: Layout, keys: dict[str, Coded], columns: list[Column], values: NDArray[np.float64]
) -> tuple[list[Column], NDArray[np.float64]]:
    """In a matrix with a column of stayers, their place is the row's own region."""
    end = next((end for end in OTHER_END if end in columns[0].labels), "")
    rows = next((keys[name] for name in PLACES if name in keys), None)
    labels = [bare(fold(column.labels.get(end))) for column in columns]
    stayers = [i for i, label in enumerate(labels) if label in phrases("keys", "stayers")]
    if rows is None or len(stayers) != 1 or len(columns[0].labels) > 1:
        return columns, values
    own = np.array([labels.index(x) if (x := bare(fold(c))) in labels else -1 for c in rows.cells])
    diagonal = (np.flatnonzero(own[rows.codes] >= 0), own[rows.codes][own[rows.codes] >= 0])
    replaced = np.count_nonzero(~np.isnan(values[diagonal]))
    lost = np.count_nonzero(~np.isnan(values[own[rows.codes] < 0, stayers[0]]))
    layout.account.cells["a diagonal that the stayers replace"] += int(replaced + lost)
    values[diagonal] = np.nan_to_num(values[diagonal]) + values[diagonal[0], stayers[0]]
    kept = [i for i in range(len(columns)) if i != stayers[0]]
    return [columns[i] for i in kept], values[:, kept]


def _cells(
    layout: Layout,
    keys: dict[str, Coded],
    columns: list[Column],
    values: NDArray[np.float64],
    by_month: bool,
) -> Cells:
    grid = layout.grid
    axes: dict[str, Axis] = {}
    codes = {}
    across = {name: [column.labels[name] for column in columns] for name in columns[0].labels}
    for name, cells in ({name: key.cells for name, key in keys.items()} | across).items():
        key = keys.get(name)

        def place(code: int, key: Coded | None = key) -> str:
            return (
                f" at {grid.place(int(np.argmax(key.codes == code)))}" if key else " in the header"
            )

        def numbers(code: int, key: Coded | None = key) -> NDArray[np.float64]:
            return values[key.codes == code] if key else values[:, code]

        dimension = name
        if name == "time" and not layout.exact:
            stated = [fold(cell) for cell in cells if not is_total(fold(cell), "")]
            dimension = "month" if by_month else part_of_year(stated) or name
            dimension = name if dimension in (*keys, *across) else dimension
            layout.summed += [dimension] * (
                name in layout.summed and dimension not in layout.summed
            )
        summed = name in layout.summed
        labels = _without_direction(name, list(cells))
        as_text = grid.labels_are_text or not key
        axis = read_axis(
            dimension,
            labels,
            place,
            as_text,
            in_rows=bool(key) or dimension != name,
            summed=summed,
            values=numbers,
        )
        if summed and (axis.codes == NOT_STATED).any() and name == "sex":
            axis.codes[axis.codes == NOT_STATED] = len(axis.labels)
            axis.labels.append("not stated")
        if dimension != name:
            axis.labels = [axis.written(code)[0] for code in range(len(axis.labels))]
        elif key and dimension not in ("sex", "age", "time"):
            _prefer_usual_spelling(axis, key)
        axes[dimension] = axis
        codes[dimension] = axis.codes[key.codes, None] if key else axis.codes[None, :]

    def where(position: int) -> str:
        row, column = divmod(position, len(columns))
        header = f" under {show(grid.name(columns[column].index))}" if len(columns) > 1 else ""
        return grid.place(row) + header

    return Cells(values, axes, codes, where)


def _without_direction(name: str, cells: list[object]) -> list[object]:
    """Origins that are all written as 'From Otago' or 'Departure - Otago' are just regions."""
    words = {"origin": "from|departure -|lähtö -", "destination": "to|arrival -|tulo -"}.get(name)
    found = [re.fullmatch(rf"(?is)(?:{words}) (.+)", text(cell)) for cell in cells] if words else []
    if not any(found) or not all(
        m or is_total(fold(c), "") for m, c in zip(found, cells, strict=True)
    ):
        return cells
    return [match[1] if match else cell for match, cell in zip(found, cells, strict=True)]


def _prefer_usual_spelling(axis: Axis, key: Coded) -> None:
    """Of a name's spellings, such as 'Otago' and 'OTAGO', keep the one that most rows have."""
    if len(axis.labels) < np.count_nonzero(axis.codes >= 0):
        rows = np.bincount(key.codes, minlength=len(key.cells))
        for index in np.argsort(-rows, kind="stable")[::-1]:
            if axis.codes[index] >= 0 and isinstance(axis.labels[axis.codes[index]], str):
                axis.labels[axis.codes[index]] = text(axis.cells[index])


def _check_codes(layout: Layout, table: Table) -> None:
    """Do not take the numbers of a code list for years or ages in silence."""
    grid, years, ages = layout.grid, table.labels("time"), table.labels("age")
    if years and years[0] > LAST_YEAR:
        raise InputError(
            f"'{years[0]}' is not a year. If it is a date, say which year, as in "
            f"labels={{'time': {{{years[0]}: 2020}}}}."
        )
    headers = {k: grid.name(i) for k, i in layout.keys.items() if k not in layout.vouched}
    headers = {key: name for key, name in headers.items() if name not in grid.renames}
    if years and 0 < years[0] <= years[-1] < 1000 and headers.get("time", "time") != "time":
        warn(
            f"The years under {show(headers['time'])} run from {years[0]} to {years[-1]}, and look "
            "like codes. Say which year each is, as in "
            f"labels={{'time': lambda code: 2000 + int(code)}}."
        )
    grouped = re.search("gr[ou]*p|band|class|klass|code", fold(headers.get("age")))
    counting = 8 <= len(ages) <= 25 and ages[0] <= 1 and ages[-1] - ages[0] == len(ages) - 1
    if grouped and counting and not table.ends and "age" in mentions(headers["age"]):
        warn(
            f"The age groups under {show(headers['age'])} run from {ages[0]} to {ages[-1]}, and "
            "look like codes. Say where each starts, as in "
            f"labels={{'age': lambda code: 5 * (int(code) - {ages[0]})}}."
        )
