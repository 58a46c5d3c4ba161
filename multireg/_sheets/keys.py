"""Which columns of a grid are keys: by their headers, or else by their cells."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, takewhile

import numpy as np
import pandas as pd

from multireg._errors import InputError, listing, show
from multireg._sheets.ages import is_worded, parse_age
from multireg._sheets.axes import share_that_fits
from multireg._sheets.catalogue import QUANTITIES
from multireg._sheets.codes import is_numbered_age
from multireg._sheets.grid import Grid
from multireg._sheets.headings import (
    EXTRA_DIMENSIONS,
    OTHER_END,
    PLACES,
    STATUSES,
    Heading,
    corner,
    is_code,
    mentions,
    numbered_key,
    parse_heading,
    stem,
)
from multireg._sheets.labels import (
    fold,
    is_note,
    parse_sex,
    parse_year,
    part_of_year,
    without_brackets,
)
from multireg._sheets.numbers import is_value
from multireg._sheets.vocabulary import languages

Claim = tuple[int, int]
"""A rank, the lowest of which wins, and a column."""

_BY_CELLS = 5
"""The rank of a column that only looks like a key."""


@dataclass
class Keys:
    """The columns that say where each row belongs."""

    needed: dict[str, int] = field(default_factory=dict)
    optional: dict[str, int] = field(default_factory=dict)
    """Keys that count only if the others repeat without them."""
    twins: dict[int, str] = field(default_factory=dict)
    """Other columns for the same key, such as its codes, or a wider grouping."""
    across: dict[int, str] = field(default_factory=dict)
    """What the rows of the header list, where that is known."""
    others: list[int] = field(default_factory=list)
    matrix_row: int | None = None
    """The row of a header of several that lists the other end of the moves."""


def find_keys(grid: Grid) -> Keys:
    keys = Keys(across={row: grid.heading(name).key or name for row, name in grid.across.items()})
    claims = _by_header(grid, keys)
    _release_regions(grid, keys, claims)
    _by_cells(grid, keys, claims)
    _find_matrix(grid, keys, claims)
    for key, claimants in claims.items():
        if claimants:
            rank, index = _best(grid, key, claimants)
            keys.twins |= {i: key for _, i in claimants if i != index}
            optional = key in EXTRA_DIMENSIONS and rank >= 0 and index not in grid.declared
            (keys.optional if optional else keys.needed)[key] = index
    if STATUSES[1] in keys.optional:
        keys.needed |= {key: keys.optional.pop(key) for key in STATUSES if key in keys.optional}
    _find_unnamed_region(grid, keys)
    for index in [i for i in keys.others if i in grid.declared]:
        keys.others.remove(index)
        varies = len(grid.coded(index).cells) > 1
        (keys.needed if varies else keys.optional)[grid.name(index)] = index
    return keys


def _by_header(grid: Grid, keys: Keys) -> dict[str, list[Claim]]:
    claims: dict[str, list[Claim]] = {}
    for index, cells in enumerate(zip(*grid.header, strict=True)):
        filled = [(row, cell) for row, cell in enumerate(cells) if cell]
        found = [(row, h) for row, cell in filled if (h := grid.heading(cell)).key]
        last, lowest = filled[-1] if filled else (0, "")
        if (sides := corner(lowest)) and lowest not in grid.renames:
            found, keys.across[last] = [(last, Heading(key=sides[0]))], sides[1]
        if not found and lowest not in grid.renames:
            said = grid.declared.get(index) or _named_by_neighbour(grid, index)
            found = [(last, Heading(key=said, rank=1 + is_code(lowest)))] if said else []
        elif found and found[-1][0] < last and (said := numbered_key(lowest)):
            found += [] if parse_heading(lowest).labels else [(last, Heading(key=said, rank=1))]
        above = bool(found) and found[-1][0] < last
        # 'Age' above '0-4' heads a group of value columns; above '(years)' it is a key.
        if not found or (
            above and (_starts_group(grid, index, found[-1][0]) or lowest in grid.renames)
        ):
            keys.others.append(index)
            continue
        key = str(found[-1][1].key)
        if above and _lists(grid, found[-1][0], key) and not grid.heading(lowest).key:
            keys.across.update({row: str(h.key) for row, h in found})
            keys.others.append(index)
            continue
        if above and (seen := _looks_like(grid, index)) not in (None, key):
            found.append((last, Heading(key=(key := str(seen)), rank=1)))
        claims.setdefault(key, []).append((found[-1][1].rank, index))
        keys.across.update({row: str(h.key) for row, h in found[:-1] if h.key != key})
    return claims


def _lists(grid: Grid, row: int, key: str) -> bool:
    """Whether a row of the header lists the labels of this key, as in 'Sex | Male | Female'."""
    return sum(key in parse_heading(cell).labels for cell in grid.header[row]) > 1


def _starts_group(grid: Grid, index: int, row: int) -> bool:
    above, below = grid.header[row][index:], grid.header[row + 1][index:]
    first = len(below) > 1 and bool(below[1]) and above[1] in ("", above[0])
    later = index > 0 and grid.header[row][index - 1] == above[0]
    label = parse_heading(below[0])
    return (first or later or label.total or bool(label.labels)) and grid.has_numbers(index)


def _named_by_neighbour(grid: Grid, index: int) -> str | None:
    """In a flat file, '2_variable_label' says 'Sex' throughout, for '2_variable_attribute'."""
    number = re.match(r"\d+_", grid.name(index))
    if not number or any(parse_heading(cell).key for cell in grid.sample(index)[:1]):
        return None
    for before in range(max(index - 2, 0), index):
        if grid.name(before).startswith(number[0]):
            cells = grid.sample(before)
            if len(cells) == 1 and (key := parse_heading(cells[0]).key):
                return key
    return None


def _release_regions(grid: Grid, keys: Keys, claims: dict[str, list[Claim]]) -> None:
    """A region that heads a column of numbers may be called 'X', 'TO', 'AR' or 'State'."""
    unknown = [i for i in keys.others if not parse_heading(grid.name(i)).known and grid.name(i)]
    unknown = [index for index in unknown if grid.has_numbers(index)]
    codes = {i for i in unknown if re.fullmatch("[A-Z]{2}", grid.name(i))}
    lone_end = claims.keys() & set(PLACES) == {"destination"}
    ends = [index for end in OTHER_END for _, index in claims.get(end, [])]
    ends = [i for i in ends if is_english(grid.name(i)) or not grid.has_numbers(i)]
    english = [i for claimants in claims.values() for _, i in claimants if is_english(grid.name(i))]
    for key, claimants in claims.items():
        for rank, index in [claim for claim in claimants if claim[0] >= 0]:
            name = grid.name(index)
            places = {fold(cell) for end in ends if end != index for cell in grid.sample(end)}
            code = name == "TO" and lone_end and len(codes) > 1
            # A foreign word is a name, where it stands among names and the keys are English.
            stray = (
                (len(unknown) > (key != "time") or (not keys.others and index == grid.width - 1))
                and index > max(english, default=index)
                and index not in english
            )
            if (
                (
                    (code or (stray and _holds_no_labels(grid, index, key)))
                    and grid.has_numbers(index)
                )
                or fold(name) in places
                or (key == "age" and len(claimants) > 1 and fold(name) == "x")
            ):
                claimants.remove((rank, index))
                keys.others = sorted([*keys.others, index])


def _holds_no_labels(grid: Grid, index: int, key: str) -> bool:
    """Whether a column of numbers has none of the repeats, or the years, that a key has."""
    cells = grid.sample(index)
    if key == "time":
        return not all(parse_year(fold(cell)) in range(1600, 2300) for cell in cells[:5])
    return key in PLACES or cells[0] not in ("0", "1", "15") or not cells[1:]


def is_english(header: str) -> bool:
    sections = (languages()["en"][name].values() for name in ("keys", "quantities"))
    known = {word for lines in sections for line in lines for word in " ".join(line).split()}
    return bool(
        {*known, *"_".join(QUANTITIES).split("_")} - {"ax", "ex"}
        & set(re.findall("[a-z]+", fold(header)))
    )


def _looks_like(grid: Grid, index: int) -> str | None:
    """The key whose labels a column holds, if no other labels look like them."""
    if all(map(is_value, grid.sample(index)[:12])):
        return None
    cells = [fold(cell) for cell in grid.sample(index)[:300]]
    cells = list(takewhile(lambda cell: not is_note(cell), cells)) or cells
    cells = [cell if parse_sex(x := without_brackets(cell)) is None else x for cell in cells]
    sexes = {parse_sex(cell) for cell in cells if len(cell) > 1 or {"f", "m"} <= set(cells)}
    # Footnotes may follow the labels, so the first few decide.
    if sexes - {None} and share_that_fits("sex", cells[: len(sexes) + (None in sexes)]) > 0.6:
        return "sex" if len(sexes - {None}) == 2 or parse_sex(cells[0]) else None
    ages = sorted({g for cell in cells if (g := parse_age(cell)) and g.end}, key=lambda g: g.start)
    chained = sum(a.end in (b.start, b.start + 1) for a, b in pairwise(ages)) > 1
    worded = any(is_worded(cell) and not re.fullmatch(r"\w{1,4}", cell) for cell in cells[:30])
    if (worded or chained) and share_that_fits("age", cells[:10]) > 0.7:
        return "age"
    dates = [cell for cell in cells[:10] if not is_value(cell) and parse_year(cell)]
    if part_of_year(cells[:10]) or (
        len(dates) > len(cells[:10]) / 2 or dates[:1] == cells[:1] != []
    ):
        return "time" if re.search(r"(?<!\d)(1[7-9]|2[01])\d\d", cells[0]) else None
    return None


def _by_cells(grid: Grid, keys: Keys, claims: dict[str, list[Claim]]) -> None:
    """A column that looks like an age, a sex or a year is never spare."""
    headings = [grid.heading(cell) for cell in grid.headers]
    across = {*keys.across.values()}
    # Bare numbers across may be anything, so they yield to a column of ages.
    listed = [
        key
        for h in headings
        for key, label in h.labels.items()
        if key != "age" or not label.isdecimal()
    ]
    across |= {key for key in ("age", "sex", "time") if listed.count(key) > 1}
    measured = any(heading.measure for heading in headings)
    last_key = max((i for claimants in claims.values() for _, i in claimants), default=0)
    for index in list(keys.others):
        name, cells = grid.name(index), grid.sample(index)
        lowest = next((row[index] for row in reversed(grid.header) if row[index]), "")
        heading, said = grid.heading(lowest), mentions(name)
        if not cells or heading.rank < 0 or heading.left_out or "other" in said:
            continue
        key = None if heading.known and grid.has_numbers(index) else _looks_like(grid, index)
        if key is None and is_numbered_age(grid, index):
            key = "age"
        elif key is None and not heading.known and all(map(is_value, cells[:3])):
            cells = list(takewhile(lambda cell: len(cell) < 9, cells))  # notes may follow
            whole = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
            stub = index <= last_key and (bool(name) or grid.labels_are_text)
            repeats = 2 * len(cells) <= len(grid.body) > 3
            years = len(whole) > len(cells) / 2 and all(1750 <= n <= 2200 for n in whole)
            # Counts that happen to be near 2000 do not repeat, with other counts to their right.
            before_counts = years and repeats and _counts_follow(grid, keys, index)
            if years and (
                "time" in said
                or (stub and name == "")
                or (repeats and (stub or measured or before_counts))
            ):
                key = "time"
            elif len(whole) > len(cells) / 2 and (stub or measured):
                key = next(iter(said & {"age", "sex"} - claims.keys()), None)
                key = (
                    key if sorted(whole)[len(whole) // 2] < (150 if key == "age" else 10) else None
                )
        elif key is None and not name and index == keys.others[0] and not claims:
            key = "age" if parse_age(fold(cells[0])) and not all(map(is_value, cells)) else None
        if key and key not in across and not (key == "time" and claims.get(key)):
            claims.setdefault(key, []).append((_BY_CELLS, index))
            keys.others.remove(index)
            last_key = max(last_key, index)


def _counts_follow(grid: Grid, keys: Keys, index: int) -> bool:
    later = [i for i in keys.others if i > index and grid.has_numbers(i)]
    return any(len(grid.sample(i)) > 3 * len(grid.sample(index)) for i in later)


def _find_matrix(grid: Grid, keys: Keys, claims: dict[str, list[Claim]]) -> None:
    """Of several rows and columns that name the regions of a matrix, take two that agree."""
    ends = [end for end in OTHER_END if claims.get(end)]
    if len(ends) != 1:
        return
    end = ends[0]
    stubs = [*claims[end], *claims.get("region", [])]
    if len(stubs) == len(grid.header) == 1:
        return
    agreements = [
        (len({fold(row[i]) for i in keys.others} & set(map(fold, grid.sample(index)))), -at, -index)
        for at, row in enumerate(grid.header)
        for _, index in stubs
    ]
    count, row, index = (abs(number) for number in max(agreements))
    if count < 2 or not all(grid.coded(index).determines(grid.coded(i)) for _, i in stubs):
        return
    claims[end] = [(-1, index), *((1, i) for _, i in stubs if i != index)]
    claims.pop("region", None)
    keys.across = {at: key for at, key in keys.across.items() if key not in PLACES}
    keys.across[row], keys.matrix_row = OTHER_END[end], row


def _best(grid: Grid, key: str, claimants: list[Claim]) -> Claim:
    """One of the columns for a key. A code and a name for the same things are no conflict."""
    best, *rivals = sorted(claimants)
    for rival in rivals:
        mine, theirs = grid.coded(best[1]), grid.coded(rival[1])
        if key in ("age", "sex", "time"):
            clear, clearer = (_clarity(grid, key, index) for _, index in (best, rival))
            if clearer > clear and (best[0] >= 0 or not clear):
                if mine.determines(theirs) or (not clear and best[0] >= 0):
                    best = (min(best[0], rival[0]), rival[1])
                    continue
            elif not clearer or rival[0] == _BY_CELLS:
                continue
        if best[0] < 0 <= rival[0]:
            continue
        # Beside a key, a wider grouping such as a region's state is spare.
        finer = len(theirs.cells) > 1.5 * len(mine.cells) or not mine.determines(theirs)
        if not finer:
            continue
        names = [grid.name(index) for _, index in (best, rival)]
        # A column that never varies does not show that it groups the other.
        groups = len(grid.sample(best[1])) > 1 or stem(names[0]) == stem(names[1])
        measured = any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in grid.sample(rival[1]))
        if theirs.determines(mine) and groups and not measured and best[0] >= 0:
            best = rival
        elif rival[0] < _BY_CELLS and not mine.determines(theirs):
            raise _conflict(grid, key, best[1], rival[1])
    return best


def _clarity(grid: Grid, key: str, index: int) -> int:
    """0 for labels that are not understood, 1 for bare numbers, and 2 for words and dates."""
    cells = [fold(cell) for cell in grid.sample(index)[:20]]
    if not cells or share_that_fits(key, cells[: 3 if key == "sex" else 20]) < 0.5:
        return 0
    groups = [parse_age(cell) for cell in cells]
    return 1 + (key == "age" and not all(group and group.end is None for group in groups[1:3]))


def _conflict(grid: Grid, key: str, one: int, other: int) -> InputError:
    first, second = grid.handle(one), grid.handle(other)
    chosen = first if len(grid.coded(other).cells) < len(grid.coded(one).cells) else second
    remedy = f"Choose one, as in read_table(..., columns={{{chosen!r}: {key!r}}})."
    if key == "region" and not grid.coded(other).determines(grid.coded(one)):
        remedy = (
            f"Join them, as in read_table(..., columns={{{f'{first}+{second}'!r}: 'region'}}), or "
            "name one 'region', or one 'origin' and the other 'destination'."
        )
    return InputError(
        f"Both {show(grid.name(one))} and {show(grid.name(other))} could be the {key}. The headers "
        f"are {listing(filter(None, map(grid.name, range(grid.width))), 20)}. {remedy}"
    )


def _find_unnamed_region(grid: Grid, keys: Keys) -> None:
    """Take labels under no header, or under one such as 'Name', for regions if the rows need it."""
    if set(PLACES) & {*keys.needed, *keys.across.values()}:
        return
    first_number = next(
        (i for i in keys.others if grid.name(i) and grid.has_numbers(i)), grid.width
    )
    claimants = []
    for index in keys.others:
        name, cells = grid.name(index), grid.sample(index)
        worded = not all(map(is_value, cells[:20]))
        said = mentions(name) if name not in grid.renames else set()
        if not name and worded and index < first_number:
            claimants.append((_BY_CELLS + any(map(is_value, cells[:3])), index))
        elif cells and said & {"region", "other"} == {"region"} and (worded or is_code(name)):
            claimants += [] if parse_heading(name).known else [(1 + is_code(name), index)]
    if not claimants:
        return
    rank, index = _best(grid, "region", claimants)
    if (rank >= _BY_CELLS and not keys.needed) or _rows_repeat(grid, keys, index):
        said = mentions(grid.name(index)) & OTHER_END.keys()
        keys.needed[said.pop() if len(said) == 1 else "region"] = index
        keys.twins |= {i: "region" for _, i in claimants if i != index}
        keys.others = [i for i in keys.others if i != index and i not in keys.twins]


def _rows_repeat(grid: Grid, keys: Keys, index: int) -> bool:
    """Whether rows with different labels in this column have the same keys."""
    columns = [grid.coded(i) for i in (index, *keys.needed.values(), *keys.optional.values())]
    values = next((i for i in reversed(keys.others) if i != index and grid.has_numbers(i)), index)
    labels = {i: np.where(c.blank(), np.nan, c.codes)[:200_000] for i, c in enumerate(columns)}
    rows = pd.DataFrame(labels).ffill()[grid.numbers(values)[:200_000]].dropna(subset=[0])
    distinct = rows.drop_duplicates()
    return bool(distinct.iloc[:, 1:].duplicated().any()) if len(columns) > 1 else len(distinct) > 1
