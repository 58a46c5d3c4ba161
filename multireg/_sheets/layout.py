"""The part that each column of a grid plays, and what runs across the columns of values."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from multireg._errors import InputError, listing, show
from multireg._sheets.account import NOTE, SPARE, STATISTIC, Account
from multireg._sheets.across import holds_values, is_share, listed_across
from multireg._sheets.ages import parse_age
from multireg._sheets.catalogue import MIGRATION, RATE, VALUE, on_request
from multireg._sheets.choosing import find_column, matches
from multireg._sheets.codes import holds_codes
from multireg._sheets.columns import Column, by_quantity, check_spare
from multireg._sheets.grid import Grid
from multireg._sheets.headings import EXCLUDED, OTHER_END, PLACES, Heading, parse_heading
from multireg._sheets.keys import Keys, find_keys
from multireg._sheets.labels import YEAR, fold, is_not_stated, is_remark
from multireg._sheets.numbers import Marks, is_number, shown_mark
from multireg._sheets.options import Reading
from multireg._sheets.units import stated_unit


@dataclass
class Layout:
    """The part that each column of a grid plays."""

    grid: Grid
    reading: Reading
    account: Account
    keys: dict[str, int]
    optional_keys: dict[str, int] = field(default_factory=dict)
    """Keys that count only if the others repeat without them."""
    twins: dict[int, str] = field(default_factory=dict)
    """Other columns for the same key."""
    quantities: dict[str, list[Column]] = field(default_factory=dict)
    spare: list[int] = field(default_factory=list)
    """Columns of numbers that were not recognised."""
    decimal_marks: Marks = field(default_factory=Marks)
    exact: bool = False
    """Whether it has the form of our own results, in which every column and row counts."""
    vouched: set[str] = field(default_factory=set)
    """The keys whose labels the user has explained."""
    summed: list[str] = field(default_factory=list)
    """The keys to add up over."""
    blank_rows: tuple[str, ...] = ()

    @property
    def columns(self) -> list[Column]:
        return [column for group in self.quantities.values() for column in group]

    @property
    def free(self) -> list[int]:
        """The columns that are neither keys nor values."""
        used = {*self.keys.values(), *(column.index for column in self.columns)}
        return [index for index in range(self.grid.width) if index not in used]

    def headers(self) -> str:
        names = map(self.grid.name, range(self.grid.width))
        return f"The headers are {listing(filter(None, names), 20) or 'blank'}."

    def advice(self, ours: str) -> str:
        """The headers, and how to say what one of them holds."""
        grid = self.grid
        numeric = [
            i for i in (*self.spare, *self.free) if i not in self.twins and grid.has_numbers(i)
        ]
        values = [column.index for column in self.columns]
        example = grid.handle((numeric or values or [grid.width - 1])[0])
        return (
            f"{self.headers()} Say what a column holds, as in "
            f"read_table(..., columns={{{example!r}: {ours!r}}})."
        )


def find_layout(grid: Grid, reading: Reading, account: Account) -> Layout:
    """Give each column its part, from its header and, where that is silent, from its cells."""
    if grid.body.empty:
        raise InputError("It has a header but no rows.")
    names = [grid.name(index) for index in range(grid.width)]
    if names[0] == "variable" and names[-2:] == [VALUE, "units"]:
        ours = {name: grid.heading(name).key or name for name in names if name != VALUE}
        keys = {name if key in names else key: names.index(name) for name, key in ours.items()}
        layout = Layout(grid, reading, account, keys, exact=True)
        layout.quantities = {VALUE: [Column(len(names) - 2)]}
        account.roles = {index: key for key, index in keys.items()}
    else:
        layout = _infer_layout(grid, reading, account)
    written = (
        [c for c in grid.body.iloc[:20_000, column.index].unique()[:5000] if isinstance(c, str)]
        for column in layout.columns
    )
    # In our own results, a variable of words such as '1,5' shows nothing.
    shown = None if layout.exact and grid.usual_decimal_mark else shown_mark(written)
    layout.decimal_marks = Marks(reading.decimal, shown, grid.usual_decimal_mark)
    for name, group in layout.quantities.items():
        for column in group:
            across = f", with {' and '.join(column.labels)} across" if column.labels else ""
            account.roles[column.index] = name + across
    return layout


def _infer_layout(grid: Grid, reading: Reading, account: Account) -> Layout:
    keys = find_keys(grid)
    layout = Layout(grid, reading, account, keys.needed, keys.optional, keys.twins)
    _take_columns_of_options(layout, keys)
    layout.keys = dict(sorted(keys.needed.items(), key=lambda kv: grid.added.get(kv[1], kv[1])))
    account.roles = {index: key for key, index in (keys.optional | keys.needed).items()}
    account.roles |= {index: f"goes with the {key}" for index, key in keys.twins.items()}

    others = [index for index in keys.others if index not in grid.added]
    _check_unheaded(grid, others)
    headless = not any(map(grid.name, others))
    columns = [Column(i) for i in others if grid.name(i) or grid.has_numbers(i)]
    unheaded = [c for c in columns if not grid.name(c.index) and not headless]
    columns = [c for c in columns if c not in unheaded]
    for row in range(len(grid.header)):
        cells = _spread(grid, row, columns)
        named = {grid.heading(cell).key for cell in cells.values()}
        if row + 1 < len(grid.header) and len(named) == 1 and (key := named.pop()):
            keys.across.setdefault(row + 1, key)
        elif cells:
            _read_header_row(layout, columns, cells, keys.across.get(row) or _row_name(layout, row))
    for column in (c for c in columns if not c.known and is_remark(fold(grid.name(c.index)))):
        column.left_out = column.left_out or NOTE
    _claim_unstated(grid, columns)
    _leave_beside_matrix(keys, columns)
    account.unused = {column.index: column.left_out for column in columns if column.left_out}
    columns = [column for column in columns if not column.left_out]

    unknown = [c for c in columns if not c.known and grid.has_numbers(c.index)]
    layout.spare = sorted(column.index for column in (*unknown, *unheaded))
    known = [column for column in columns if column.known]
    # Eurostat's freq is a column of letters, and no count.
    worded = [c for c in known if not c.labels and not holds_values(grid, c.index)]
    known = [column for column in known if column not in worded] or known
    if all(on_request(column.measure or VALUE) for column in known):
        unknown = [c for c in unknown if not holds_codes(grid, c.index)] or unknown
        for column in unknown or ([] if known else columns[-1:]):
            name = grid.name(column.index) or (grid.handle(column.index) if unknown[1:] else VALUE)
            known.append(Column(column.index, name, unit=stated_unit(name)))
        layout.spare = [column.index for column in unheaded]
    if not known:
        raise InputError(f"No column holds the values. {layout.advice(VALUE)}")
    check_spare(grid, layout.spare, known, layout.keys)
    layout.quantities = by_quantity(grid, known)
    account.unused = {i: SPARE for i in layout.free if i not in account.roles} | account.unused
    return layout


def _take_columns_of_options(layout: Layout, keys: Keys) -> None:
    """A column that ``rows=``, ``labels=`` or ``sum_over=`` names holds labels, and no values."""
    grid, reading = layout.grid, layout.reading
    for name in (*reading.summed, *reading.rows, *reading.labels):
        index = keys.needed.get(name, find_column(grid, name))
        if index is None or header_row(layout, name) is not None:
            continue
        if index in keys.others:
            keys.others.remove(index)
        if name in reading.summed and index not in keys.needed.values():
            keys.optional = layout.optional_keys = {
                key: i for key, i in keys.optional.items() if i != index
            }
            keys.twins.pop(index, None)
            keys.needed[name] = index


def header_row(layout: Layout, name: object) -> int | None:
    """The row of the header that has this name at its left, above the name of a key."""
    header = layout.grid.header
    rows = (row for row in range(len(header) - 1) if fold(header[row][0]) == fold(name))
    return next((row for row in rows if header[row][0] != header[-1][0] != ""), None)


def _row_name(layout: Layout, row: int) -> str | None:
    """What a row of the header lists, if its first cell says so and an option names that."""
    reading = layout.reading
    names = (*reading.summed, *reading.rows, *reading.labels)
    return next((str(name) for name in names if header_row(layout, name) == row), None)


def _claim_unstated(grid: Grid, columns: list[Column]) -> None:
    """Among ages or sexes across, 'Not stated' is one more, whose people are then reported."""
    across = [key for key in ("age", "sex") if any(key in column.labels for column in columns)]
    for column in columns:
        lacking = [key for key in across if key not in column.labels]
        for cell in [cell for cell in column.words if lacking and is_not_stated(fold(cell))][:1]:
            column.labels[lacking[0]] = cell
            column.words.remove(cell)


def _leave_beside_matrix(keys: Keys, columns: list[Column]) -> None:
    """Beside the regions of a matrix, a column such as 'Same house' is no part of it."""
    for column in columns if keys.matrix_row is not None else ():
        plain = column.measure not in (None, VALUE) and not column.labels and not column.words
        if not column.labels.keys() & OTHER_END.keys() and not plain and not column.total:
            column.left_out = column.left_out or SPARE


def _check_unheaded(grid: Grid, others: list[int]) -> None:
    """Refuse numbers beyond the last header: their rows have slipped sideways."""
    headed = [i for i in range(grid.width) if grid.name(i) and i not in grid.added]
    for index in (
        i
        for i in others
        if headed and i > headed[-1] and not grid.renames.keys() >= set(grid.headers)
    ):
        for row in grid.numbers(index).nonzero()[0][:50]:
            if sum(map(is_number, grid.row(row))) > 1:
                raise InputError(
                    f"{grid.place(row).capitalize()} has more cells than the header: "
                    f"{show(grid.row(row)[index])} stands under none. Put quotation marks around "
                    "cells that contain the delimiter, or say what the column is, as in "
                    f"columns={{{grid.handle(index)!r}: 'ignore'}}."
                )


def _spread(grid: Grid, row: int, columns: list[Column]) -> dict[int, str]:
    """A header row's cell for each column. Upper rows stand for the blanks to their right.

    A lone 'Females' below columns that have their labels stands for all of those.
    """
    cells = grid.header[row]
    written = [cell for column in columns if (cell := cells[column.index])]
    labelled = [column.index for column in columns if column.labels]
    if len(written) == 1 and labelled and parse_heading(written[0]).labels:
        return dict.fromkeys(labelled, written[0])
    found: dict[int, str] = {}
    current = ""
    indices = {column.index for column in columns}
    for index, cell in enumerate(cells):
        below = any(lower[index] for lower in grid.header[row + 1 :])
        if index in indices:
            current = cell or (current if below else "")
            found |= {index: current} if current else {}
        elif below and parse_heading(cell).labels:  # 'Males' above 'Age', 'mx' and 'qx'
            current = cell
    return found


def _read_header_row(
    layout: Layout, columns: list[Column], cells: dict[int, str], dimension: str | None
) -> None:
    """Add to the columns what one row of the header says about them."""
    grid = layout.grid
    taken = {*layout.keys, *(name for column in columns for name in column.labels)}
    headings = _headings(layout, cells, taken)
    if dimension in (None, "variable"):
        dimension = listed_across(grid, layout.keys, cells, headings, taken)
    if dimension in layout.keys:
        dimension = None
    ends = [layout.keys[end] for end in PLACES if end in layout.keys]
    places = {fold(cell) for index in ends for cell in grid.sample(index)}

    for column in (column for column in columns if column.index in cells):
        cell, heading = cells[column.index], headings[column.index]
        free = heading.rank >= 0 or heading.key == dimension
        if dimension and free and dimension not in heading.labels:
            if is_share(cell) and fold(cell) not in places:
                column.left_out = STATISTIC
            elif fold(cell) in places or holds_values(grid, column.index):
                column.labels[dimension] = cell
            continue
        if heading.measure and column.measure in (None, VALUE, RATE, MIGRATION):
            column.measure = (
                heading.measure if heading.measure != VALUE else column.measure or VALUE
            )
        column.labels.update(heading.labels)
        column.unit = heading.unit or column.unit
        column.total |= heading.total
        column.chosen |= heading.rank < 0 and not heading.labels
        column.unit_given |= heading.rank < 0 and "(" in grid.renames.get(cell, "")
        column.left_out = column.left_out or heading.left_out
        if heading.rank < 0 and column.left_out != EXCLUDED:
            column.left_out = ""
        if not heading.known:
            column.words.append(cell.rpartition("\0")[2])


def _headings(layout: Layout, cells: dict[int, str], taken: set[str]) -> dict[int, Heading]:
    """What each cell of a header row means among the others."""
    grid = layout.grid
    headings = {index: grid.heading(cell) for index, cell in cells.items()}
    for key, meanings in layout.reading.labels.items():
        if key not in taken and isinstance(meanings, Mapping):
            for hits in matches(meanings, list(cells.values()), ""):
                for index in (list(cells)[hit] for hit in hits if key in ("age", "sex", "time")):
                    headings[index] = Heading(labels={key: cells[index]})
    # n1, n2 and Deaths1, Deaths2 are numbered, and are no ages.
    ages = {i: h for i, h in headings.items() if "age" in h.labels and h.rank >= 0}
    starts = {group.start for h in ages.values() if (group := parse_age(h.labels["age"]))}
    glued = all(
        h.measure and re.fullmatch(r"(?i)(?!.*age)[a-z]+\d+", cells[i]) for i, h in ages.items()
    )
    numbered = ages if glued and starts == set(range(1, len(starts) + 1)) else {}
    for index, heading in headings.items():
        if (taken & heading.labels.keys() and heading.rank >= 0) or index in numbered:
            headings[index] = Heading()

    series: dict[str, dict[int, str]] = defaultdict(dict)
    for index, cell in cells.items() if "time" not in taken else ():
        years = re.findall(rf"(?<!\d){YEAR}(?!\d)", cell)
        if len(years) == 1 and not headings[index].known and headings[index].rank >= 0:
            series[" ".join(re.findall(r"[^\W_]+", cell.replace(years[0], " ")))][index] = years[0]
    for name, years_by_column in series.items():
        if re.search(r"[^\W\d]{3}", name) and len(set(years_by_column.values())) > 1:
            for index, year in years_by_column.items():
                old = headings[index]
                measure = parse_heading(name).measure or name
                headings[index] = Heading(
                    None, measure, {"time": year}, old.unit, left_out=old.left_out
                )
    return headings
