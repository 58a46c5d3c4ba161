"""A grid's columns of values: grouped by quantity, with their units, and none passed over."""

import math
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from multireg._errors import InputError, listing, show, warn
from multireg._sheets.ages import parse_age
from multireg._sheets.axes import likely_ages
from multireg._sheets.catalogue import AS_RATE, OPEN, QUANTITIES, RATE, VALUE, on_request
from multireg._sheets.grid import Grid
from multireg._sheets.headings import OTHER_END
from multireg._sheets.labels import YEAR, fold, is_total
from multireg._sheets.units import stated_unit
from multireg._system.units import parse_unit


@dataclass
class Column:
    """A column of values: its quantity, and the labels that its header gives them."""

    index: int
    measure: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    unit: str = ""
    total: bool = False
    chosen: bool = False
    """Whether ``columns=`` or ``variable=`` said what it holds."""
    unit_given: bool = False
    words: list[str] = field(default_factory=list)
    """The cells of its header that were not understood."""
    left_out: str = ""
    on_request: bool = False
    """Whether it is read only if it is asked for, or if there is no other."""

    @property
    def scale(self) -> float:
        return parse_unit(self.unit).scale

    @property
    def known(self) -> bool:
        return bool(self.measure or self.labels or self.total)


def by_quantity(grid: Grid, columns: list[Column]) -> dict[str, list[Column]]:
    """Group the columns, and mark as totals those that lack a label which the others have."""
    if any(column.chosen for column in columns):
        columns = [c for c in columns if c.chosen or c.measure not in (None, VALUE, RATE)]
    for column in columns:
        name = column.measure or VALUE
        own = name not in (*QUANTITIES, *OPEN)
        column.on_request = not column.chosen and (on_request(name) or own)
    named = {c.measure for c in columns if not c.on_request} - {None, VALUE}
    lone = next(iter(named)) if len(named) == 1 else None
    flows = any(c.labels.keys() & OTHER_END.keys() for c in columns)
    for shared in {column.measure or lone for column in columns}:
        _share_unit(grid, [c for c in columns if c.labels and (c.measure or lone) == shared])
    by_measure: dict[str, list[Column]] = {}
    for column in columns:
        measure = column.measure or (lone if flows or not column.total else None)
        if column.scale < 1 and not {"%", "percent"} & set(map(fold, column.words)):
            measure = AS_RATE.get(measure or VALUE, measure)
        by_measure.setdefault(measure or VALUE, []).append(column)
    groups = {n: part for item in by_measure.items() for n, part in _by_words(*item).items()}
    for measure, group in list(groups.items()):
        _check_units(grid, [column for column in group if column.labels])
        dimensions = {name for column in group for name in column.labels}
        if not dimensions and any(not column.total for column in group):
            groups[measure] = [column for column in group if not column.total]
        _check_totals_have_parts(grid, group, dimensions)
        for column in group:
            column.labels.update(dict.fromkeys(dimensions - column.labels.keys(), "Total"))
    others = [name for name in groups if name != VALUE and not groups[name][0].on_request]
    if others and all(c.total and not c.labels for c in groups.get(VALUE, [Column(0)])):
        del groups[VALUE]
    return groups


def _by_words(measure: str, columns: list[Column]) -> dict[str, list[Column]]:
    """Columns that only unknown words tell apart, as 'Urban' and 'Rural' do, are two tables."""
    parts: dict[str, list[Column]] = {}
    for column in columns:
        parts.setdefault(" ".join(column.words), []).append(column)
    labels = Counter(
        frozenset(column.labels.items())
        for column in columns
        if not any(is_total(fold(label), key) for key, label in column.labels.items())
    )
    dimensions = {frozenset(key for c in part for key in c.labels) for part in parts.values()}
    if len(parts) == 1 or (max(labels.values(), default=1) == 1 and len(dimensions) == 1):
        return {measure: columns}
    for column in columns:
        column.on_request |= bool(column.words) and "" in parts and not column.chosen
    return {name or measure: part for name, part in parts.items()}


def _share_unit(grid: Grid, columns: list[Column]) -> None:
    """A unit that stands alone in its header row, as in merged cells, is that of all columns."""
    for row in grid.header:
        stated = {row[column.index] for column in columns} - {""}
        if len(stated) == 1 and (unit := stated_unit(stated.pop())):
            for column in (column for column in columns if not column.unit_given):
                column.unit = unit


def _check_units(grid: Grid, columns: list[Column]) -> None:
    plain = {column.scale == 1: column for column in reversed(columns)}
    if len(plain) == 2:
        raise InputError(
            f"{show(grid.name(plain[False].index))} has a unit, and "
            f"{show(grid.name(plain[True].index))} beside it has not the same. Write both in one "
            "unit, or leave one out, as in "
            f"columns={{{grid.handle(plain[False].index)!r}: 'ignore'}}."
        )


def _check_totals_have_parts(grid: Grid, columns: list[Column], dimensions: set[str]) -> None:
    """A column that lacks a label counts as a total, and would be lost if it had no parts."""
    whole = [column for column in columns if column.labels.keys() == dimensions]
    for column in (column for column in columns if column.labels.keys() != dimensions):
        own = {(d, label) for d, label in column.labels.items() if not is_total(fold(label), d)}
        if own and not column.total and not any(own <= part.labels.items() for part in whole):
            raise InputError(
                f"The header {show(grid.name(column.index))} has no "
                f"{min(dimensions - column.labels.keys())}, unlike those beside it. Complete it "
                "with columns=, or leave it out, as in "
                f"columns={{{grid.handle(column.index)!r}: 'ignore'}}."
            )


def check_spare(grid: Grid, spare: list[int], known: list[Column], keys: Collection[str]) -> None:
    """Do not pass over a column of numbers that looks like one more of those that run across."""
    across = {name for column in known for name in column.labels}
    first = min((column.index for column in known if column.labels), default=0)
    for index in spare if across & {"age", "time"} else []:
        name = grid.name(index)
        # A code stands left of the values, and 'Change 2019-2020' is another quantity.
        other = re.search(r"[^\W\d]{4}", name) and re.search(YEAR, name) and "age" not in across
        if any(map(str.isdigit, name)) and index >= first - 1 and not other:
            example = likely_ages([name])[name] if "age" in across else "2020"
            raise InputError(
                f"The header {show(name)} is not {'an age group' if 'age' in across else 'a year'}"
                f" like those beside it. Rename it, as in columns={{{grid.handle(index)!r}: "
                f"{example!r}}}, or give it the name 'ignore'."
            )
    if "age" not in {*keys, *across} and not any(column.chosen for column in known):
        _check_unknown_ages(
            grid, [*spare, *(c.index for c in known if c.measure == grid.name(c.index))]
        )
    if len({column.labels.get("sex") for column in known} - {None}) == 1:
        _check_lone_sex(grid, spare, [column for column in known if "sex" in column.labels])
    _warn_beside_ages(grid, spare, [column for column in known if "age" in column.labels])


def _check_unknown_ages(grid: Grid, unknown: list[int]) -> None:
    """Headers such as '0-4 lata', '5-9 lat' and so on are ages, in words that are not known."""
    numbers = {i: re.findall(r"\d+", grid.name(i)) for i in sorted(unknown)}
    numbers = {i: found for i, found in numbers.items() if found and len(max(found, key=len)) < 4}
    firsts = [int(found[0]) for found in numbers.values()]
    ranges = sum(len(found) == 2 for found in numbers.values())
    if (ranges > 1 or firsts[:3] == [0, 1, 2]) and len(firsts) > 2 and firsts == sorted(firsts):
        likely = likely_ages([grid.name(i) for i in numbers])
        advice = {grid.handle(i): likely[grid.name(i)] for i in numbers}
        raise InputError(
            f"The headers {listing(likely, 3)} look like ages, in words that are not known. Say "
            f"what they are, as in read_table(..., columns={advice!r})."
        )


def _warn_beside_ages(grid: Grid, spare: list[int], columns: list[Column]) -> None:
    """Where the ages stop short, the next column may hold the rest."""
    ages = {c.index: group for c in columns if (group := parse_age(fold(c.labels["age"])))}
    if not ages:
        return
    suspects = {}
    if all(group.start > 0 for group in ages.values()):
        suspects[min(ages) - 1] = f"under {min(group.start for group in ages.values())}"
    if all(group.end != math.inf for group in ages.values()):
        last = max(ages.values(), key=lambda group: group.start)
        suspects[max(ages) + 1] = f"{last.end or last.start + 1}+"
    for index in suspects.keys() & spare:
        warn(
            f"{show(grid.name(index))}, beside the age groups, is not recognised, and was left "
            f"out. If it is one of them, say which, as in columns={{{grid.handle(index)!r}: "
            f"{suspects[index]!r}}}."
        )


def _check_lone_sex(grid: Grid, spare: list[int], columns: list[Column]) -> None:
    """M is for males in English, and for mujeres beside H in Spanish."""
    for column in columns:
        for index in {column.index - 1, column.index + 1}.intersection(spare):
            own, other = grid.name(column.index), grid.name(index)
            if re.fullmatch(r"\w\.? \w\.?", f"{own} {other}"):
                male, female = (other, own) if fold(other)[0] == "h" else (own, other)
                raise InputError(
                    f"{show(own)} and {show(other)} look like the sexes, but nothing says which is "
                    f"which. Name them, as in columns={{{male!r}: 'male', {female!r}: 'female'}}."
                )
