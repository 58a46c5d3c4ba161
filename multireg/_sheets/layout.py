"""Which columns of a grid are keys, which hold values, and what runs across them."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

import pandas as pd

from multireg._errors import InputError, listing, show
from multireg._sheets.columns import Column, by_quantity, check_spare
from multireg._sheets.grid import Grid, Renames, heading_of
from multireg._sheets.headings import (
    EXTRA_DIMENSIONS,
    MIGRATION,
    OTHER_END,
    RATE,
    VALUE,
    Heading,
    corner,
    parse_heading,
)
from multireg._sheets.labels import fold, is_not_stated, parse_age, parse_sex, text
from multireg._sheets.numbers import Marks, is_number, shown_mark
from multireg._sheets.units import unit_scale

_REMARKS = re.compile(r"(foot)?notes?|comments?|remarks?|flags?|sources?|status|column ?\d+")


@dataclass
class Layout:
    """The part that each column of a grid plays."""

    grid: Grid
    keys: dict[str, int]
    optional_keys: dict[str, int]
    """Keys that count only if the others repeat without them."""
    quantities: dict[str, list[Column]]
    spare: list[int]
    """Columns of numbers that were not recognised."""
    decimal_marks: Marks = field(default_factory=Marks)
    exact: bool = False
    """Whether it has the form of our own results, in which every column and row counts."""

    def advice(self, ours: str) -> str:
        """The headers, and how to say what one of them holds."""
        names = [self.grid.name(i) for i in range(self.grid.body.shape[1])]
        used = {*self.keys.values(), *(c.index for cs in self.quantities.values() for c in cs)}
        free = [name for i, name in enumerate(names) if name and i not in used]
        example = (free or [name for name in names if name][-1:] or ["its header"])[0]
        return (
            f"The headers are {listing(filter(None, names), 20)}. Say what a column holds, as in "
            f"read_table(..., columns={{{example!r}: {ours!r}}})."
        )


def find_layout(grid: Grid, renames: Renames, decimal: str | None) -> Layout:
    """Give each column its part, from its header and, where that is silent, from its cells."""
    if grid.body.empty:
        raise InputError("It has a header but no rows.")
    names = [grid.name(index) for index in range(grid.body.shape[1])]
    if names[0] == "variable" and names[-2:] == [VALUE, "units"]:
        ours = {name: heading_of(name, renames).key or name for name in names if name != VALUE}
        keys = {name if key in names else key: names.index(name) for name, key in ours.items()}
        layout = Layout(grid, keys, {}, {VALUE: [Column(len(names) - 2)]}, [], exact=True)
    else:
        layout = _infer_layout(grid, renames)
    columns = (column.index for group in layout.quantities.values() for column in group)
    written = ([c for c in _distinct(grid, i) if isinstance(c, str)] for i in columns)
    # In our own results, a variable of words such as '1,5' shows nothing.
    shown = None if layout.exact and grid.usual_decimal_mark else shown_mark(written)
    layout.decimal_marks = Marks(decimal, shown, grid.usual_decimal_mark)
    return layout


def _infer_layout(grid: Grid, renames: Renames) -> Layout:
    across = {row: heading_of(name, renames).key or name for row, name in grid.across.items()}
    layout = Layout(grid, {}, {}, {}, [])
    others = _find_keys(layout, renames, across)
    others = _claim_unheaded(layout, others)
    columns = [Column(index) for index in others if grid.name(index) or len(grid.header) > 1]
    _check_unheaded(grid, others)
    columns = [c for c in columns if grid.name(c.index) or _has_numbers(grid, c.index)]

    for row in range(len(grid.header)):
        cells = _spread(grid, row, columns)
        named = {heading_of(cell, renames).key for cell in cells.values()}
        if row + 1 < len(grid.header) and len(named) == 1 and (key := named.pop()):
            across[row + 1] = key
        elif cells:
            _read_header_row(layout, columns, cells, across.get(row), renames)

    _claim_unstated(grid, columns)
    layout.spare = [c.index for c in columns if not c.known and _has_numbers(grid, c.index)]
    known = [column for column in columns if column.known]
    # Eurostat's freq is a column of letters, and no count.
    worded = [c for c in known if c.measure == VALUE and not _has_numbers(grid, c.index)]
    known = [column for column in known if column not in worded or column.labels] or known
    if not known:
        names = {index: grid.name(index) for index in layout.spare or others[-1:]}
        known = [Column(index, name, scale=unit_scale(name)) for index, name in names.items()]
        known, layout.spare = [column for column in known if column.measure], []
    if not known:
        raise InputError(f"No column holds the values. {layout.advice(VALUE)}")
    check_spare(grid, layout.spare, known)
    layout.quantities = by_quantity(grid, known)
    return layout


def _find_keys(layout: Layout, renames: Renames, across: dict[int, str]) -> list[int]:
    """Fill in the keys, and return the other columns."""
    grid = layout.grid
    claims: dict[str, list[tuple[int, int]]] = {}
    others = []
    for index, cells in enumerate(zip(*grid.header, strict=True)):
        filled = [(row, cell) for row, cell in enumerate(cells) if cell]
        found = [(row, h) for row, cell in filled if (h := heading_of(cell, renames)).key]
        lowest = filled[-1][1] if filled else ""
        if (sides := corner(lowest)) and fold(lowest) not in renames:
            found, across[filled[-1][0]] = [(filled[-1][0], Heading(key=sides[0]))], sides[1]
        # 'Age' above '0-4' heads a group of value columns; above '(years)' it is a key.
        spanning = (
            found and found[-1][0] < filled[-1][0] and _starts_group(grid, index, found[-1][0])
        )
        if not found or spanning:
            others.append(index)
            continue
        key = str(found[-1][1].key)
        claims.setdefault(key, []).append((found[-1][1].rank, index))
        across.update({row: str(h.key) for row, h in found[:-1] if h.key != key})

    # Among codes such as PA and MA, TO is a code too.
    if claims.keys() & {"region", *OTHER_END} == {"destination"}:
        index = claims["destination"][0][1]
        codes = [i for i in (index, *others) if re.fullmatch("[A-Z]{2}", grid.name(i))]
        if index in codes and len(codes) > 2 and _has_numbers(grid, index):
            others += [i for _, i in claims.pop("destination")]
    matrix = bool(OTHER_END.keys() & claims.keys())
    for key, claimants in claims.items():
        # A region may be called 'X' or 'State', and head a column of a matrix.
        if matrix and key not in OTHER_END:
            places = _labels(grid, [i for end in OTHER_END for _, i in claims.get(end, [])])
            others += [i for _, i in claimants if fold(grid.name(i)) in places]
            claimants = [(rank, i) for rank, i in claimants if i not in others]
        if key == "age" and len(claimants) > 1:
            others += [i for _, i in claimants if fold(grid.name(i)) == "x"]
            claimants = [(rank, i) for rank, i in claimants if i not in others]
        if claimants:
            rank, index = _best_claim(layout, key, claimants)
            optional = key in EXTRA_DIMENSIONS and rank >= 0
            (layout.optional_keys if optional else layout.keys)[key] = index
    layout.keys = dict(sorted(layout.keys.items(), key=lambda item: item[1]))
    return sorted(others)


def _claim_unheaded(layout: Layout, others: list[int]) -> list[int]:
    """Take the labels under an empty corner for ages or regions, and return the other columns."""
    grid = layout.grid
    for index in takewhile(lambda i: not grid.name(i), others):
        labels = [fold(cell) for cell in _top(grid, index) if cell]
        if not labels or layout.keys or all(map(is_number, labels)):
            continue
        key = "age" if parse_age(labels[0]) else "sex" if parse_sex(labels[0]) else "region"
        layout.keys[key] = index
        return [other for other in others if other != index]
    return others


def _claim_unstated(grid: Grid, columns: list[Column]) -> None:
    """Among ages or sexes across, 'Not stated' is one more, whose people are then reported."""
    across = [key for key in ("age", "sex") if any(key in column.labels for column in columns)]
    for column in columns if across else []:
        if not column.known and is_not_stated(fold(grid.name(column.index))):
            column.labels[across[0]] = grid.name(column.index)


def _starts_group(grid: Grid, index: int, row: int) -> bool:
    below = grid.header[row + 1][index:]
    return (
        len(below) > 1
        and bool(below[1])
        and grid.header[row][index + 1] in ("", grid.header[row][index])
        and _has_numbers(grid, index)
    )


def _best_claim(layout: Layout, key: str, claimants: list[tuple[int, int]]) -> tuple[int, int]:
    """One of the columns for a key. A code and a name for the same things are no conflict."""
    claimants = sorted(claimants)
    (rank, index), rivals = claimants[0], claimants[1:]
    body = layout.grid.body
    for rival_rank, rival in rivals:
        if rank < 0 <= rival_rank:
            continue
        pairs = body.iloc[:, [index, rival]].drop_duplicates().map(text)
        pairs = pairs[(pairs != "").all(axis=1)]
        # Beside our own word for a key, a wider grouping such as a region's state is spare.
        same = pairs.iloc[:, 0].is_unique and (pairs.iloc[:, 1].is_unique or rank == 0 < rival_rank)
        if not same or (rank == rival_rank and not pairs.iloc[:, 0].equals(pairs.iloc[:, 1])):
            names = [layout.grid.name(i) for i in (index, rival)]
            raise InputError(
                f"Both {show(names[0])} and {show(names[1])} could be the {key}. The headers are "
                f"{listing(filter(None, layout.grid.header[-1]), 20)}. Choose one, as in "
                f"read_table(..., columns={{{names[0]!r}: {key!r}}})."
            )
    return rank, index


def _distinct(grid: Grid, index: int) -> list[object]:
    """A column's first distinct cells."""
    return list(pd.unique(grid.body.iloc[:20_000, index])[:5000].tolist())


def _top(grid: Grid, index: int) -> list[str]:
    return [text(cell) for cell in _distinct(grid, index)]


def _labels(grid: Grid, indices: list[int]) -> set[str]:
    return {fold(cell) for index in indices for cell in _top(grid, index) if cell}


def _has_numbers(grid: Grid, index: int) -> bool:
    return any(is_number(text(cell)) for cell in _distinct(grid, index))


def _holds_values(grid: Grid, index: int) -> bool:
    """Whether a column has numbers, or nothing but blanks and the marks of suppressed cells."""
    if _has_numbers(grid, index):
        return True
    if _REMARKS.fullmatch(fold(grid.name(index))):
        return False
    return all(re.fullmatch(r"(?i)|\.+c?|[x:–-]|n/a", cell) for cell in _top(grid, index))


def _check_unheaded(grid: Grid, others: list[int]) -> None:
    """Refuse numbers beyond the last header: their rows have slipped sideways."""
    last = max((i for i in range(grid.body.shape[1]) if grid.name(i)), default=0)
    for index in (i for i in others if i > last):
        cells = grid.body.iloc[:, index]
        slipped = cells.isin([c for c in pd.unique(cells) if is_number(text(c))]).to_numpy()
        for row in slipped.nonzero()[0][:50]:
            if sum(is_number(text(cell)) for cell in grid.body.iloc[row]) > 1:
                raise InputError(
                    f"{grid.place(row).capitalize()} has more cells than the header: "
                    f"{show(text(cells.iloc[row]))} stands under none. Give the column a header, "
                    "or put quotation marks around cells that contain the delimiter."
                )


def _spread(grid: Grid, row: int, columns: list[Column]) -> dict[int, str]:
    """A header row's cell for each column. Upper rows stand for the blanks to their right.

    A lone 'Females' below columns that have their labels stands for all of those.
    """
    written = [cell for column in columns if (cell := grid.header[row][column.index])]
    labelled = [column.index for column in columns if column.labels]
    if len(written) == 1 and labelled and parse_heading(written[0]).labels:
        return dict.fromkeys(labelled, written[0])
    cells = {}
    current = ""
    spans = row + 1 < len(grid.header)
    for column in columns:
        below = spans and any(lower[column.index] for lower in grid.header[row + 1 :])
        current = grid.header[row][column.index] or (current if below else "")
        if current:
            cells[column.index] = current
    return cells


def _read_header_row(
    layout: Layout,
    columns: list[Column],
    cells: dict[int, str],
    dimension: str | None,
    renames: Renames,
) -> None:
    """Add to the columns what one row of the header says about them."""
    grid = layout.grid
    headings = {index: heading_of(cell, renames) for index, cell in cells.items()}
    taken = {*layout.keys, *(name for column in columns for name in column.labels)}
    for index, heading in headings.items():
        if taken & heading.labels.keys() and heading.rank >= 0:
            headings[index] = Heading()
    if dimension in (None, "variable"):
        dimension = _places_across(layout, cells, headings, taken)
    places = _labels(grid, [layout.keys[end] for end in OTHER_END if end in layout.keys])

    for column in (column for column in columns if column.index in cells):
        cell, heading = cells[column.index], headings[column.index]
        if dimension and heading.rank >= 0 and dimension not in heading.labels:
            if fold(cell) in places or _holds_values(grid, column.index):
                column.labels[dimension] = cell
            continue
        if heading.measure and column.measure in (None, VALUE, RATE, MIGRATION):
            column.measure = (
                heading.measure if heading.measure != VALUE else column.measure or VALUE
            )
        column.labels.update(heading.labels)
        column.scale = heading.scale if heading.scale != 1 else column.scale
        column.total |= heading.total
        column.chosen |= heading.rank < 0


def _places_across(
    layout: Layout, cells: dict[int, str], headings: dict[int, Heading], taken: set[str]
) -> str | None:
    """The regional dimension whose labels this header row lists, if it lists any."""
    grid = layout.grid
    ends = taken & {"region", *OTHER_END}
    if len(ends) > 1 or any(h.rank < 0 and not h.labels for h in headings.values()):
        return None
    numeric = [i for i in cells if _holds_values(grid, i) and not headings[i].total]
    end = ends.pop() if ends else None
    if end in layout.keys:
        rows = _labels(grid, [layout.keys[end]])
        repeated = [cells[i] for i in cells if fold(cells[i]) in rows and not headings[i].total]
        if (
            end == "region"
            and len(repeated) > 1
            and not any(headings[i].labels for i in numeric[:1])
        ):
            raise InputError(
                f"The regions {listing(repeated)} head both rows and columns, and nothing says "
                "which way people move. Head the column of regions 'origin' or 'destination', or "
                f"the other columns {'to ' + repeated[0]!r} and so on."
            )
        if end != "region" and repeated:
            return OTHER_END[end]
    unknown = [i for i in numeric if headings[i].key or headings[i] == Heading()]
    quantities = any(h.measure and len(cells[i]) > 1 for i, h in headings.items())
    # Among codes such as S and US, the headers N and MX are codes too.
    codes = {cells[i] for i in numeric}
    if unknown and all(re.fullmatch("[A-Z]{1,2}", c) for c in codes) and codes != set("FMT"):
        unknown, quantities = numeric, False
    if end == "region" or quantities or len(unknown) < max(2, len(numeric) / 2):
        return None
    return OTHER_END[end] if end else "region"
