"""Tables on other age groups than the system's: what their groups cover, pooled or repeated."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, show, warn
from multireg._formats.absent import NEVER_ABSENT, check_ages
from multireg._formats.table import OLD, AgeGroup, Table
from multireg._kernels.model.rates import age_widths
from multireg._sheets.catalogue import COUNTS
from multireg._system.variables import BLOCKS

Ages = Sequence[int]
"""Lower bounds from 0. The last group is open."""

FERTILITY = ("births", "fertility_rate")
_NEED_AGE = {"population", "exposure", "deaths", "births", "fertility_rate", "immigrants"}
_NEED_AGE |= {"life_table", *BLOCKS}
_OLDEST = 100
"""A last group that reaches this age, such as 85-99, is open whatever other tables have."""
_EDGE = 5
"""The years that a group such as 'under 20' or '45+' covers in a table of births."""


def ages_of(table: xr.DataArray) -> list[int]:
    return list(table["age"].values.tolist())


def system_ages(tables: dict[str, Table]) -> list[int]:
    """The ages of the first table that has any."""
    base = next((name for name, table in tables.items() if "age" in table.dims), None)
    shaped = {"deaths"} if {"death_rate", "life_table"} & set(tables) else set()
    shaped |= {"births"} if "fertility_rate" in tables else set()
    shaped |= {"immigrants"} if "migration_profile" in tables else set()
    ageless = [n for n in tables if n in _NEED_AGE - shaped and "age" not in tables[n].dims]
    if "death_rate" in tables and "deaths" in tables and "age" not in tables["death_rate"].dims:
        ageless.append("death_rate")
    if base is None or ageless:
        name = ageless[0] if ageless else next(iter(tables))
        shapes = {"deaths": "death_rate", "births": "fertility_rate"}
        shape = (shapes | {"immigrants": "migration_profile"}).get(name)
        otherwise = f" If it has none, give a {shape} by age beside it." if shape else ""
        raise InputError(
            f"{name} has no ages: its keys are {listing(tables[name].dims) or 'none'}. Name the "
            f"column of ages, as in read_table(..., columns={{'Cohort': 'age'}}).{otherwise}"
        )
    _check_base(base, tables)
    return tables[base].labels("age")


def _check_base(name: str, tables: dict[str, Table]) -> None:
    """Refuse to take the system's ages from a table that has lost some."""
    groups = tables[name].groups
    if groups[0].start != 0:
        raise InputError(f"{name} starts at age {groups[0].start}, but ages must start at 0.")
    widths = np.diff([group.start for group in groups])
    others = {age for table in tables.values() for age in table.labels("age")}
    end = groups[-1].end or math.inf
    if end < _OLDEST and max(others) >= end:
        raise InputError(
            f"{name} ends with the ages {groups[-1]}, but other tables go on to {max(others)}. Add "
            f"the older ages, or write '{groups[-1].start}+' if its last group is open."
        )
    usual = int(np.median(widths)) if len(widths) else 0
    for group, width in zip(groups, widths, strict=False):
        lone = width > usual and np.count_nonzero(widths > usual) == 1
        if lone and group.end is None and group.start + usual in others:
            raise InputError(
                f"{name} has no rows for age {group.start + usual}, which other tables have. Add "
                f"them, or write {show(str(AgeGroup(group.start, group.start + width)))} if that "
                "is one group."
            )


def opened(ages: list[int], open_from: int | None, tables: dict[str, Table]) -> list[int]:
    """The ages up to the one from which the oldest are pooled."""
    if open_from is None:
        return ages
    if "survival" in tables:
        raise InputError("Growth blocks take no open_from here. Use regroup_ages on the result.")
    if open_from > ages[-1]:
        raise InputError(
            f"open_from={open_from} lies inside the open age group, {ages[-1]}+. Leave it out, "
            f"and use split_ages(open_from={open_from}) on the system."
        )
    kept = [age for age in ages if age <= open_from]
    if kept[-1] != open_from:
        nearest = " or ".join(str(age) for age in (kept[-1], ages[len(kept)]) if age)
        raise InputError(f"open_from={open_from} lies inside an age group. Use {nearest}.")
    return kept


def covering(
    table: Table, name: str, finest: Ages, ages: Ages, shaped: bool = False
) -> xr.DataArray:
    """The values on groups that cover every age and nest with ``ages``. Absent ages are zero.

    ``finest`` are the system's ages before the oldest were pooled. Births are ``shaped`` if a
    schedule says where they fall within a group such as 'under 25'.
    """
    values = table.values
    if "age" not in table.dims:
        return values
    if name in ("separation_factor", *BLOCKS):  # which can be neither pooled nor repeated
        if stray := [age for age in ages_of(values) if age not in finest]:
            raise InputError(
                f"{name} has the age {listing(stray)}, which starts none of the groups. Give it "
                f"for the ages {listing(finest)}, or for some of them."
            )
        values = values if ages == finest else values.where(values["age"] < ages[-1])
        return values.reindex(age=list(ages), fill_value=0.0 if name in BLOCKS else math.nan)
    if ages_of(values) == list(finest):
        return values
    spans = _spans(table, name, finest)
    if name in FERTILITY and not (shaped and name == "births"):
        spans = _at_the_edges(spans, finest)
    _warn_of_guessed_widths(table, name, spans, ages)
    bounds = {*ages, math.inf}
    for start, end in spans:
        if not {start, end} <= bounds and (inside := [a for a in ages if start < a < end]):
            raise InputError(
                f"{name} has the age group {AgeGroup(start, end)}, which cuts across the system's "
                f"groups at age {inside[0]}. Regroup it so that the groups of one table fit inside "
                "those of the other."
            )
    edges = {0, *ages, *(end for _, end in spans if end < math.inf)}
    absent = sorted(int(a) for a in edges if not any(start <= a < end for start, end in spans))
    if spans[-1][1] > ages[-1] and absent and absent[-1] == spans[-1][1]:
        absent.pop()  # a last group within the open one, such as 95-99, is open
    check_ages(name, absent)
    starts = [start for start, _ in spans]
    values = values.assign_coords(age=starts)
    return values.reindex(age=sorted(starts + absent), fill_value=0.0) if absent else values


def _spans(table: Table, name: str, ages: Ages) -> list[tuple[int, float]]:
    """Where each group starts and ends. Lower bounds alone may be wide groups, or absent rows."""
    groups, sparse = table.groups, table.sparse
    starts = [group.start for group in groups]

    def reach(start: int, width: int) -> float:
        """The end of a group of this width, or of the system's own group if it is wider."""
        own = min((age for age in ages if age > start), default=0) if start in ages else 0
        return max(start + width, own) if width <= 1 or own in starts else start + width

    step = _step(groups, name, ages, sparse)
    spans = [
        (group.start, group.end or (min(reach(group.start, step), after) if step else after))
        for group, after in zip(groups, starts[1:], strict=False)
    ]
    last = groups[-1]
    width = step or (int(spans[-1][1]) - spans[-1][0] if spans else 1)
    wider = any(start < age < end for start, end in spans[-1:] for age in ages)
    thinning = sparse and not wider and name in COUNTS and name not in ("deaths", *NEVER_ABSENT)
    is_open = (starts[0] == 0 and (wider or not spans)) or (last.start >= OLD and not thinning)
    is_open = (is_open and name not in FERTILITY) or last.start >= ages[-1]
    return [*spans, (last.start, last.end or (math.inf if is_open else reach(last.start, width)))]


def _warn_of_guessed_widths(
    table: Table, name: str, spans: list[tuple[int, float]], ages: Ages
) -> None:
    """Lower bounds with uneven steps leave the last group's end to be guessed, unless it is open.

    Births have so few groups that a long step may as well be a wide group as an absent row.
    """
    starts = table.labels("age")
    infants = 2 if starts[:3] == [0, 1, 5] else int(name in FERTILITY and starts[0] == 0)
    last = spans[-1][1] - spans[-1][0]
    # One step from 15 to 20 says nothing of whether the mothers end at 25 or at 50.
    single = name in FERTILITY and len(starts) == 2 and starts[0] >= 15
    single = single and spans[-1][1] < 30 <= ages[-1]
    uneven = len(set(np.diff(starts[infants:]))) > 1
    if table.ends or not (uneven or single) or last in (1, math.inf):
        return
    if name in FERTILITY or all(end == after for (_, end), (after, _) in pairwise(spans)):
        groups = listing((str(AgeGroup(*span)) for span in spans), 20)
        warn(
            f"{name} has lower bounds with {'one step' if single else 'uneven steps'}, which are "
            f"taken for the age groups {groups}. "
            "If they are not, label the groups with their ends, as in '20-29'."
        )


def _step(groups: list[AgeGroup], name: str, ages: Ages, sparse: bool) -> int | None:
    """The width of a table's groups if some are absent, or None if each runs on to the next."""
    starts = [group.start for group in groups]
    if all(group.end for group in groups[:-1]):
        return None
    first_apart = starts[0] == 0 and len(starts) > 2 and name in FERTILITY and starts[1] >= 10
    regular = starts[2:] if starts[:3] == [0, 1, 5] else starts[1:] if first_apart else starts
    widths = np.diff(regular)
    if set(pairwise(regular)) <= set(pairwise(ages)):
        return None
    few = len(starts) <= 3 and name not in NEVER_ABSENT and set(starts) <= set(ages)
    if few and (sparse or (len(starts) == 2 and starts[0] >= 15)):
        return 1
    step = math.gcd(*widths.tolist())
    share = float(np.mean(widths == step))
    widening = (np.diff(widths) >= 0).all() and np.count_nonzero(widths == widths[-1]) > 1
    if share == 1 or widening:
        return None
    if share >= (0.5 if name in FERTILITY else 0.75) or (sparse and name in COUNTS and share > 0):
        return step
    if share == 0 or name not in COUNTS:
        return None
    raise InputError(
        f"{name} has the ages {listing(starts, 12)}, which may be groups of several widths or a "
        "table with absent rows. Label the groups with their ends, as in '5-14' and '85+'."
    )


def _at_the_edges(spans: list[tuple[int, float]], ages: Ages) -> list[tuple[int, float]]:
    """Narrow 'under 20' to 15-19 and '45+' to 45-49, so that infants and the old bear nobody."""
    spans = list(spans)
    start, end = spans[0]
    if start == 0 and 10 < end < math.inf and len(ages) > 1 and ages[1] < end:
        start = int(end) - _EDGE
        if not {start, end} <= set(ages):
            start = max([start, *(age for age in ages if age < end)])
        spans[0] = (start, end)
    start, end = spans[-1]
    if start < ages[-1] and (end == math.inf or (end > ages[-1] and end - start > 3 * _EDGE)):
        end = start + _EDGE
        if not {start, end} <= set(ages):
            end = min([end, *(age for age in ages if age > start)])
        spans[-1] = (start, end)
    return spans


def shared_ages(*groupings: Ages) -> list[int]:
    """The finest groups into which all of these can be pooled."""
    return sorted(set(groupings[0]).intersection(*groupings[1:]))


def pooled(counts: xr.DataArray, ages: Ages) -> xr.DataArray:
    """The counts summed into wider groups."""
    if ages_of(counts) == list(ages):
        return counts
    group = np.searchsorted(ages, counts["age"].values, side="right") - 1
    members = xr.DataArray(group == np.arange(len(ages))[:, None], dims=("pooled", "age"))
    sums: xr.DataArray = xr.dot(counts, members.astype(float), dim="age")
    return sums.rename(pooled="age").assign_coords(age=list(ages))


def repeated(rates: xr.DataArray, ages: Ages) -> xr.DataArray:
    """The rates of wider groups, for each of the groups within them."""
    if ages_of(rates) == list(ages):
        return rates
    group = np.searchsorted(rates["age"].values, ages, side="right") - 1
    return rates.isel(age=group).assign_coords(age=list(ages))


def spread(counts: xr.DataArray, ages: Ages, like: xr.DataArray | None = None) -> xr.DataArray:
    """Counts on the system's ages. Wider groups are shared out ``like`` these, or else evenly."""
    shared = shared_ages(ages, ages_of(counts))
    counts = repeated(pooled(counts, shared), ages)
    if len(shared) == len(ages):
        return counts

    def in_group(weights: xr.DataArray) -> xr.DataArray:
        return repeated(pooled(weights, shared), ages)

    weights = widths_of(ages)
    # Counts that lack a sex or a region are left so, for the contract to refuse.
    if like is not None and {"sex", "region"} & set(like.dims) <= set(counts.dims):
        weights = like.where(in_group(like) > 0, weights)
    return counts * weights / in_group(weights)


def widths_of(ages: Ages) -> xr.DataArray:
    return xr.DataArray(age_widths(ages), {"age": list(ages)})


def rates_on(rates: xr.DataArray, name: str, ages: Ages) -> xr.DataArray:
    """Rates on the system's groups. Finer ones are averaged over the years lived in each."""
    if "age" not in rates.dims:
        return rates
    shared = shared_ages(ages_of(rates), ages)
    if len(shared) < rates.sizes["age"]:
        lived = widths_of(ages_of(rates))
        if name == "death_rate":
            lived = _person_years(rates, lived, shared)
        rates = pooled(rates * lived, shared) / pooled(lived, shared)
    return repeated(rates, ages)


def _person_years(death: xr.DataArray, widths: xr.DataArray, groups: Ages) -> xr.DataArray:
    """L(x) at constant hazards, of one person who enters each of the wider ``groups``."""
    hazard = death * widths
    before = hazard.cumsum("age") - hazard
    survivors = math.e ** (repeated(before.sel(age=list(groups)), ages_of(death)) - before)
    dying = (1 - math.e**-hazard).where(death["age"] < death["age"].values[-1], 1.0)
    return survivors * (dying / death.where(death > 0, 1.0)).where(death > 0, widths)
