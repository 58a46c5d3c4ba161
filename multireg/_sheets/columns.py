"""A grid's columns of values: grouped by quantity, with their units, and none passed over."""

import math
import re
from dataclasses import dataclass, field

from multireg._errors import InputError, show, warn
from multireg._sheets.grid import Grid
from multireg._sheets.headings import AS_RATE, OTHER_END, RATE, VALUE
from multireg._sheets.labels import fold, is_total, parse_age
from multireg._sheets.units import unit_scale


@dataclass
class Column:
    """A column of values: its quantity, and the labels that its header gives them."""

    index: int
    measure: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: float = 1.0
    total: bool = False
    chosen: bool = False

    @property
    def known(self) -> bool:
        return bool(self.measure or self.labels or self.total)


def by_quantity(grid: Grid, columns: list[Column]) -> dict[str, list[Column]]:
    """Group the columns, and mark as totals those that lack a label which the others have."""
    if any(column.chosen and not column.labels for column in columns):
        generic = (None, VALUE, RATE)
        columns = [c for c in columns if c.chosen or c.measure not in generic]
    named = {c.measure for c in columns} - {None, VALUE}
    lone = next(iter(named)) if len(named) == 1 else None
    flows = any(c.labels.keys() & OTHER_END.keys() for c in columns)
    for shared in {column.measure or lone for column in columns}:
        _share_unit(grid, [c for c in columns if c.labels and (c.measure or lone) == shared])
    groups: dict[str, list[Column]] = {}
    for column in columns:
        measure = column.measure or (lone if flows or not column.total else None)
        if column.scale < 1:
            measure = AS_RATE.get(measure or VALUE, measure)
        groups.setdefault(measure or VALUE, []).append(column)
    for measure, group in list(groups.items()):
        _check_units(grid, [column for column in group if column.labels])
        dimensions = {name for column in group for name in column.labels}
        if not dimensions and any(not column.total for column in group):
            groups[measure] = [column for column in group if not column.total]
        _check_totals_have_parts(grid, group, dimensions)
        for column in group:
            column.labels.update(dict.fromkeys(dimensions - column.labels.keys(), "Total"))
    if len(groups) > 1 and all(c.total and not c.labels for c in groups.get(VALUE, [Column(0)])):
        del groups[VALUE]
    return groups


def _share_unit(grid: Grid, columns: list[Column]) -> None:
    """A unit that stands alone in its header row, as in merged cells, is that of all columns."""
    for row in grid.header:
        stated = {row[column.index] for column in columns} - {""}
        if len(stated) == 1 and (scale := unit_scale(stated.pop())) != 1:
            for column in columns:
                column.scale = scale


def _check_units(grid: Grid, columns: list[Column]) -> None:
    names = {column.scale == 1: grid.name(column.index) for column in reversed(columns)}
    if len(names) == 2:
        raise InputError(
            f"{show(names[False])} has a unit, and {show(names[True])} beside it has not the same. "
            "Write both in one unit, and state it in both headers."
        )


def _check_totals_have_parts(grid: Grid, columns: list[Column], dimensions: set[str]) -> None:
    """A column that lacks a label counts as a total, and would be lost if it had no parts."""
    whole = [column for column in columns if column.labels.keys() == dimensions]
    for column in (column for column in columns if column.labels.keys() != dimensions):
        own = {(d, label) for d, label in column.labels.items() if not is_total(fold(label), d)}
        if own and not column.total and not any(own <= part.labels.items() for part in whole):
            raise InputError(
                f"The header {show(grid.name(column.index))} has no "
                f"{min(dimensions - column.labels.keys())}, unlike those beside it. Complete it."
            )


def check_spare(grid: Grid, spare: list[int], known: list[Column]) -> None:
    """Do not pass over a column of numbers that looks like one more of those that run across."""
    across = {name for column in known for name in column.labels}
    for name in map(grid.name, spare if across & {"age", "time"} else []):
        if any(map(str.isdigit, name)) or fold(name) == "y_open":
            example = "85+" if "age" in across else "2020"
            raise InputError(
                f"The header {show(name)} is not {'an age group' if 'age' in across else 'a year'}"
                f" like those beside it. Rename it, as in columns={{{name!r}: {example!r}}}."
            )
    if len({column.labels.get("sex") for column in known} - {None}) == 1:
        _check_lone_sex(grid, spare, [column for column in known if "sex" in column.labels])
    _warn_beside_ages(grid, spare, [column for column in known if "age" in column.labels])


def _warn_beside_ages(grid: Grid, spare: list[int], columns: list[Column]) -> None:
    """Where the ages stop short, the next column may hold the rest."""
    ages = {c.index: group for c in columns if (group := parse_age(fold(c.labels["age"])))}
    if not ages:
        return
    suspects = []
    if all(group.start > 0 for group in ages.values()):
        suspects.append(min(ages) - 1)
    if all(group.end != math.inf for group in ages.values()):
        suspects.append(max(ages) + 1)
    for name in (grid.name(index) for index in suspects if index in spare):
        warn(
            f"{show(name)}, beside the age groups, is not recognised, and was left out. If it "
            f"is one of them, say which, as in columns={{{name!r}: '85+'}}."
        )


def _check_lone_sex(grid: Grid, spare: list[int], columns: list[Column]) -> None:
    """M is for males in English, and for mujeres beside H in Spanish."""
    for column in columns:
        for index in {column.index - 1, column.index + 1}.intersection(spare):
            own, other = grid.name(column.index), grid.name(index)
            if re.fullmatch(r"\w\.? \w\.?", f"{own} {other}"):
                raise InputError(
                    f"{show(own)} and {show(other)} look like the sexes, but nothing says which is "
                    "which. Name one 'female' and the other 'male' in read_table(..., columns=)."
                )
