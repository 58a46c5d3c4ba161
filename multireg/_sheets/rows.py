"""The rows of a grid that hold its table: not its notes, and not those that the options exclude."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from multireg._errors import InputError, listing, near_match, show, warn
from multireg._sheets.account import NOTE, STATISTIC
from multireg._sheets.axes import fits
from multireg._sheets.choosing import filled_down, find_column, kept_labels, relabelled
from multireg._sheets.columns import Column
from multireg._sheets.grid import Coded, Grid, Mask
from multireg._sheets.headings import EXCLUDED, PLACES, parse_heading
from multireg._sheets.labels import YEAR, fold, is_note, is_statistic, is_total, opens_note, text
from multireg._sheets.layout import Layout, header_row
from multireg._sheets.options import IGNORE, Meanings, letters
from multireg._sheets.units import stated_unit, unit_scale

DESCRIPTIONS = ("units", "unit_multiplier", "base_year")
"""Keys that describe the values, and make no dimension."""


def with_data_rows(layout: Layout) -> Layout:
    """The layout on its rows of data alone, with every stub written out and the options applied."""
    if not layout.exact:
        layout = _without_notes(layout)
    for name, wanted in layout.reading.rows.items():
        layout = _apply_rows(layout, name, wanted)
    for name in layout.reading.labels:
        layout = _apply_labels(layout, name)
    layout.summed = [_key_named(layout, name, "sum_over")[0] for name in layout.reading.summed]
    if layout.exact:
        return layout
    for key in layout.keys.keys() & {"age", "sex"}:
        statistics = layout.grid.coded(layout.keys[key]).where(is_statistic)
        layout = _keeping(layout, ~statistics, STATISTIC)
    return _after_border_changes(layout)


def _keeping(layout: Layout, rows: Mask, reason: str) -> Layout:
    if not rows.any():
        raise InputError(f"No row is left: the last to go was {reason}.")
    layout.account.leave_rows(reason, layout.grid, ~rows)
    return replace(layout, grid=layout.grid.keeping(rows))


def _without_notes(layout: Layout) -> Layout:
    """Tell the rows of the table from blank rows, headings and notes."""
    grid, columns = layout.grid, [column.index for column in layout.columns]
    keys = {k: i for k, i in layout.keys.items() if k not in (*DESCRIPTIONS, "variable")}
    numeric = grid.numbers(columns[0])
    for index in columns[1:]:
        if not numeric.all():
            numeric[~numeric] = grid.numbers(index, ~numeric)
    # The delimiter may split a number off a note, as in 'Source: census, 2020'.
    first = min((i for i in keys.values() if i not in grid.added), default=0)
    notes = grid.coded(first).where(opens_note) if keys else np.zeros(len(numeric), bool)
    no_data = notes | _column_numbers(grid, columns)
    numeric &= ~no_data
    _check_one_table(grid, keys, numeric)
    grid = _with_whole_stubs(layout, numeric)

    if not (numeric | no_data).all():
        no_data |= _rows_of_words(grid, keys, columns, numeric, notes)
    if no_data.all():
        raise InputError(f"It has no rows of numbers. {layout.advice('value')}")
    if no_data.any():
        grid = _with_stated_units(grid, no_data, numeric)
    layout = replace(layout, grid=grid)
    if no_data.any() and len(keys) == 1 and keys.keys() <= set(PLACES):
        places = grid.coded(first)
        skipped = map(text, places.taking(places.codes[no_data]).cells)
        layout.blank_rows = tuple(label for label in skipped if label and not is_note(fold(label)))
    return _keeping(layout, ~no_data, NOTE)


def _column_numbers(grid: Grid, columns: list[int]) -> Mask:
    """A first row that counts the columns, as in 'A, 1, 2, 3' or '(1), (2), (3), (4)'."""
    found = np.zeros(len(grid.body), bool)
    cells = [cell for i, cell in enumerate(grid.row(0)) if cell and i not in grid.added]
    numbers = [cell.strip("()[]") for cell in cells]
    counts = numbers == [str(n + 1) for n in range(len(numbers))]
    lettered = numbers == ["A", *(str(n) for n in range(1, len(numbers)))]
    if len(columns) > 2 and len(found) > 3 and cells and (counts or lettered):
        found[0] = len(numbers) > 6 or cells[-1].endswith(")") or not grid.row(0)[0]
    return found


def _check_one_table(grid: Grid, keys: dict[str, int], numeric: Mask) -> None:
    """Refuse the header of another table. True repeats of the first header have gone already."""
    own = [index for index in keys.values() if index not in grid.added and grid.name(index)]
    again = np.full(len(numeric), bool(own))
    for index in own:
        again &= grid.coded(index).where(
            {fold(row[index]) for row in grid.header if row[index]}.__contains__
        )
    for row in np.flatnonzero(again)[:100].tolist():
        cells = zip(grid.row(row), *grid.header, strict=True)
        differs = any(
            c and fold(c) not in map(fold, above)
            for i, (c, *above) in enumerate(cells)
            if i not in grid.added
        )
        if differs and numeric[row + 1 :].any() and numeric[:row].any():
            last = grid.body.index[np.flatnonzero(numeric[:row])[-1]]
            raise InputError(
                f"Another table, with other headers, starts at {grid.place(row)}. Read one at a "
                f"time, as in read_table(..., cells={_up_to(grid, last)!r})."
            )
    numeric &= ~again


def _up_to(grid: Grid, row: object) -> str:
    return f"A1:{letters(grid.width - len(grid.added) - 1)}{row}"


def _with_whole_stubs(layout: Layout, numeric: Mask) -> Grid:
    """Write out the labels that stand once for a block, and those that only a twin column has."""
    grid, reading = layout.grid, layout.reading
    names = {index: key for key, index in (layout.optional_keys | layout.keys).items()}
    named = {find_column(grid, name) for name in (*reading.rows, *reading.labels)}
    stubs = sorted(i for i in {*names, *named} if i is not None and i not in grid.added)
    stubs = [index for index in stubs if names.get(index) not in (*DESCRIPTIONS, "status")]
    starts_total = np.zeros(len(numeric), bool)  # blanks beside a written total are totals too
    first_value = min(column.index for column in layout.columns)
    for index in stubs:
        column = grid.coded(index)
        blank = column.blank()
        if not blank.any():
            continue
        for twin in (i for i, key in layout.twins.items() if key == names.get(index) == "region"):
            # The last rows of a table of codes and names may have just one of the two.
            lone = blank & numeric & ~grid.coded(twin).blank()
            if 0 < lone.sum() < numeric.sum() / 4:
                both = Coded([*column.cells, *grid.coded(twin).cells], column.codes)
                shifted = grid.coded(twin).codes + len(column.cells)
                column, blank = both.taking(np.where(lone, shifted, column.codes)), blank & ~lone
        inner = [i for i in layout.free if index < i < first_value and i not in layout.twins]
        if index != stubs[-1] or any(grid.sample(i) and not grid.has_numbers(i) for i in inner):
            totals = ~blank & column.where(partial(is_total, dimension=names.get(index, "")))
            column = filled_down(column, blank & ~starts_total, numeric)
            # A total that heads several rows, as 'Both sexes' does, is not the last word.
            starts_total |= totals & numeric & _stands_alone(grid, stubs, index)
        if column is not grid.coded(index):
            grid = grid.with_column(index, column)
    return grid


def _stands_alone(grid: Grid, stubs: list[int], index: int) -> Mask:
    """The rows in which nothing is written to the right of this stub."""
    blanks = [grid.coded(other).blank() for other in stubs if other > index]
    return np.asarray(np.all(blanks, axis=0)) if blanks else np.ones(len(grid.body), bool)


def _rows_of_words(
    grid: Grid, keys: dict[str, int], columns: list[int], numeric: Mask, notes: Mask
) -> Mask:
    """The rows without numbers that are no rows of blank or suppressed cells."""
    rows = np.flatnonzero(~numeric)
    cells = [Coded.of(grid.body.iloc[rows, index]) for index in columns]
    empty = np.all([column.blank() for column in cells], axis=0)
    prose = np.any([column.where(lambda cell: len(cell) > 5) for column in cells], axis=0)
    unfit, note = np.zeros((2, len(rows)), bool)
    blanks = []
    for name, index in keys.items():
        key = grid.coded(index)
        blanks += [key.blank()[rows]] if index not in grid.added else []
        unfit |= ~np.array(fits(name, key.cells))[key.codes[rows]]
        note |= (key.where(is_note) & ~np.isin(key.codes, key.codes[numeric]))[rows]
        if name == "age":  # '1000 persons' would pass for one
            note |= empty & key.where(lambda cell: bool(stated_unit(cell, title=True)))[rows]
        if len(keys) - len(grid.added) == 1 and name in PLACES:
            note |= empty & (len(columns) > 1)
    keyless = np.all(blanks, axis=0) if blanks else empty
    some_blank = np.any(blanks, axis=0)
    below = rows > (np.flatnonzero(numeric)[-1] if numeric.any() else -1)
    # Below the last numbers, all that follows 'Footnotes:' is notes, also if they are numbered.
    footer = np.logical_or.accumulate(below & notes[rows])
    parted = np.logical_or.accumulate(below & keyless & empty) & numeric.any()
    skipped = note | keyless | (empty & some_blank) | (unfit & (below | empty)) | footer
    found = np.zeros(len(numeric), bool)
    found[rows] = skipped | (parted & (prose | (empty & unfit)))
    return found


def _with_stated_units(grid: Grid, skipped: Mask, numeric: Mask) -> Grid:
    """A note may state the unit, as a title does. A heading between the rows must not change it."""
    titled = {stated_unit(line, title=True) for line in (*grid.title.splitlines(), *grid.headers)}
    first, last = np.flatnonzero(numeric)[[0, -1]] if numeric.any() else (0, 0)
    rows = np.flatnonzero(skipped)
    rows = rows[:300] if len(rows) < 600 else np.concatenate([rows[:300], rows[-300:]])
    lines = []
    written = grid.body.iloc[rows].to_numpy(object).tolist()
    for row, cells in zip(rows.tolist(), written, strict=True):
        line = " ".join(filter(None, map(text, cells[: grid.width - len(grid.added)])))
        unit = stated_unit(line, title=True)
        if not unit or unit in titled:
            continue
        if first < row < last and len(line) < 60:
            end = grid.body.index[np.flatnonzero(numeric[:row])[-1]]
            raise InputError(
                f"The unit changes at {grid.place(row)}, to {show(line)}. Read one part at a "
                f"time, as in read_table(..., cells={_up_to(grid, end)!r})."
            )
        named = parse_heading(line.partition(":")[0]).key == "units" or "magnitude" in fold(line)
        lines += [line] if row < first or named else _of_all_figures(line) if row > last else []
    if not lines:
        return grid
    return replace(grid, title="\n".join([grid.title, *lines]))


def _of_all_figures(note: str) -> list[str]:
    """The short sentences of a note such as 'Figures are in thousands'. A footnote has none."""
    if re.match(r"[*†(\[]?\w?[)\]]|[*†]|\d\.? ?[^\W\d]", note):
        return []
    sentences = (sentence.rstrip(".") for sentence in re.split(r"(?<=[.;]) ", note))
    return [s for s in sentences if len(s) < 50 and unit_scale(s) > 1]


def _key_named(layout: Layout, name: object, option: str) -> tuple[str, int | None]:
    """The key that an option names, by our name or its header, and its column if it has one."""
    keys = layout.optional_keys | layout.keys
    across = {key for column in layout.columns for key in column.labels}
    index = find_column(layout.grid, name) if header_row(layout, name) is None else None
    # In a table of moves, read_table calls the destination the region.
    ends = {
        "region": "destination",
        "origin": "region" if "destination" in {*keys, *across} else "",
    }
    ends["destination"] = "region" if "origin" in {*keys, *across} else ""
    ours = parse_heading(text(name)).key or ""
    for key in (str(name), *(() if index is not None else (ours, ends.get(ours, "")))):
        if key in keys or key in across:
            return key, keys.get(key)
    if ours in across and index not in keys.values():
        return ours, None
    if index is not None:
        return next((key for key, i in keys.items() if i == index), str(name)), index
    if name in ("quarter", "month", "period") and "time" in {*keys, *across}:
        return "time", keys.get("time")
    known = [*dict.fromkeys([*keys, *across, *filter(None, layout.grid.header[-1])])]
    raise InputError(
        f"{option}= names {show(name)}, but the keys and headers are {listing(known, 20)}."
        f"{near_match(name, known)}"
    )


def _apply_rows(layout: Layout, name: object, wanted: object) -> Layout:
    key, index = _key_named(layout, name, "rows")
    if index is not None:
        column = layout.grid.coded(index)
        return _keeping(
            layout, kept_labels(name, wanted, column.cells, key)[column.codes], EXCLUDED
        )
    labels = _labels_across(layout, key)
    keep = kept_labels(name, wanted, labels, key)
    return _with_labels_across(
        layout, key, {x: x if k else IGNORE for x, k in zip(labels, keep, strict=True)}
    )


def _apply_labels(layout: Layout, name: object) -> Layout:
    meanings = layout.reading.labels[name]
    named = [_key_named(layout, name, "labels")]
    if name == "region":  # both ends of a move are regions
        ends = {*layout.keys, *(key for c in layout.columns for key in c.labels)} & set(PLACES)
        others = ends - {named[0][0], *layout.reading.labels}
        named += [(key, layout.keys.get(key)) for key in sorted(others)]
    new_labels = _relabel_all(layout, str(name), named, meanings)
    for (key, index), (old, new) in zip(named, new_labels, strict=True):
        layout.vouched.add(key)
        if index is None:
            layout = _with_labels_across(layout, key, dict(zip(old, new, strict=True)))
            continue
        column = Coded(new, layout.grid.coded(index).codes)
        layout = replace(layout, grid=layout.grid.with_column(index, column))
    for _, index in named:
        if index is not None:
            layout = _keeping(layout, ~layout.grid.coded(index).where(IGNORE.__eq__), EXCLUDED)
    return layout


def _relabel_all(
    layout: Layout, name: str, named: list[tuple[str, int | None]], meanings: Meanings
) -> list[tuple[list[object], list[object]]]:
    """The old and the new labels of each key. An option may use a twin column's labels too."""
    grid = layout.grid
    olds, aliases = [], []
    for key, index in named:
        old = _labels_across(layout, key) if index is None else grid.coded(index).cells
        olds.append(old)
        if index is not None and len(named) == 1:
            for side in (i for i in layout.free[:20] if i not in layout.spare or i < index + 3):
                mine, other = grid.coded(index), grid.coded(side)
                if mine.determines(other) and (side in layout.twins or other.determines(mine)):
                    partner = np.zeros(len(old), np.intp)
                    partner[mine.codes[::-1]] = other.codes[::-1]
                    aliases.append([other.cells[code] for code in partner])
    new = relabelled(
        named[0][0] if len(named) == 1 else name,
        meanings,
        [x for old in olds for x in old],
        aliases,
    )
    ends = np.cumsum([len(old) for old in olds]).tolist()
    return [(old, new[end - len(old) : end]) for old, end in zip(olds, ends, strict=True)]


def _labels_across(layout: Layout, key: str) -> list[object]:
    return list(dict.fromkeys(c.labels[key] for c in layout.columns if key in c.labels))


def _with_labels_across(layout: Layout, key: str, new: dict[object, object]) -> Layout:
    quantities: dict[str, list[Column]] = {}
    for name, group in layout.quantities.items():
        for column in group:
            label = text(new.get(column.labels.get(key), ""))
            if label == IGNORE:
                layout.account.unused[column.index] = EXCLUDED
            else:
                labels = column.labels | ({key: label} if key in column.labels else {})
                quantities.setdefault(name, []).append(replace(column, labels=labels))
    if not quantities:
        raise InputError(f"The options leave no column of values: every {key} is excluded.")
    return replace(layout, quantities=quantities)


def _after_border_changes(layout: Layout) -> Layout:
    """A year '1959-' is the territory before a change, and '1959+' the one after it."""
    if "time" not in layout.keys:
        return layout
    years = layout.grid.coded(layout.keys["time"])
    labels = set(map(fold, years.cells))
    before = sorted(x for x in labels if re.fullmatch(YEAR + "-", x) and x[:4] + "+" in labels)
    if not before:
        return layout
    warn(
        f"{listing(before)} is the territory before a change of borders, and was left out for "
        f"{listing(x[:4] + '+' for x in before)}. To take the former, give "
        f"labels={{'time': {{{before[0][:4] + '+'!r}: 'ignore'}}}}."
    )
    return _keeping(layout, ~years.where(before.__contains__), "the territory before a change")
