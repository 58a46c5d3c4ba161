"""Schedules that break no rule, but look like something else: l(x), q(x), rates per 1,000.

Each test looks at the mean over the regions, so that no thin cell sets it off.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from multireg._errors import warn
from multireg._kernels.arrays import Floats, Mask
from multireg._system.chunks import inspected
from multireg._system.labels import Labels, name_cell
from multireg._system.variables import MATRIX, STATUSES

Doubts = Iterator[tuple[Mask, str]]
"""The members that are doubtful, and why. They come from schedules (..., sex, age)."""

_FULL_TABLE = 15
"""With this many age groups, a system is no textbook's toy."""


def _of_deaths(death: Floats, ages: Floats) -> Doubts:
    young = death[..., :-1][..., ages[:-1] < 60]
    if young.shape[-1] >= 3:
        yield (
            (young.mean(axis=-1) > 0.15).any(axis=-1),
            "death_rate is so high that hardly anyone grows up. It is in deaths per person-year: "
            "divide rates per 100 or per 1,000, and give a life table's columns to "
            "build_system(life_table=).",
        )
    if len(ages) >= _FULL_TABLE:
        yield (
            ((death[..., -1] == 1) & (death[..., :-1] < 1).all(axis=-1)).any(axis=-1),
            "death_rate ends in exactly 1, as the probabilities of dying q(x) do. If it is those, "
            "give them to build_system(life_table=), which makes rates of them.",
        )


def _of_births(fertility: Floats, ages: Floats) -> Doubts:
    if fertility.shape[-2] == 2:
        daughters, sons = (fertility[..., sex, :].sum(axis=-1) > 0 for sex in (0, 1))
        yield (
            daughters & ~sons,
            "fertility_rate has daughters and no sons. Its sex is the child's, not the mother's. "
            "If the female rows hold all births, R0 is doubled: put 1/2.05 of them at sex='female' "
            "and 1.05/2.05 at sex='male'. For women alone, use sel(sex='female').",
        )
    if len(ages) >= _FULL_TABLE:
        yield (
            (fertility.sum(axis=-2) > 1).any(axis=-1),
            "fertility_rate is above one birth per woman and year. If it is per 100 or per 1,000 "
            "women, divide it.",
        )
    if _FULL_TABLE <= len(ages) <= 25 and ages[-1] == len(ages) - 1:
        yield (
            fertility[..., :10].sum(axis=(-2, -1)) > 0,
            "Girls under 10 bear children. The labels of age are in years: if they number the "
            "groups, replace them by each group's first year, as in 0, 5, 10.",
        )


def _of_survival(survival: Floats, ages: Floats) -> Doubts:
    yield (
        (survival.mean(axis=-1) > 3).any(axis=-1),
        "survival makes every cohort multiply. It is a proportion: if it is in percent, divide it.",
    )


def _of_ratios(survival: Floats, ages: Floats) -> Doubts:
    young = survival[..., :-1][..., ages[:-1] < 60]
    if young.shape[-1] >= 3:
        yield (
            np.asarray((young.mean(axis=-1) < 0.3).any(axis=-1)),
            "survival_ratio is so low that hardly anyone grows up. If these are probabilities of "
            "dying, give 1 minus them. Give death rates to build_cohorts(death_rate=).",
        )


_DOUBTS = {"death_rate": _of_deaths, "fertility_rate": _of_births, "survival": _of_survival}
_DOUBTS |= {"survival_ratio": _of_ratios, "cohort_fertility_rate": _of_births}


def with_schedule_checked(name: str, values: xr.Variable, labels: Labels) -> xr.Variable:
    """The variable, with a warning now or when it is computed if its shape is doubtful."""
    if name not in _DOUBTS or "age" not in values.dims:
        return values
    places = [dim for dim in ("region", "origin") if dim in values.dims]
    means = values.data.mean(axis=values.get_axis_num(places))
    if name == "survival" and len(places) == 2:
        means = means * values.sizes["region"]
    dims = tuple(dim for dim in values.dims if dim not in places)
    inspect = partial(_inspect, _DOUBTS[name], dims, labels)
    if isinstance(means, np.ndarray):
        inspect(means, [0] * len(dims))
        return values
    return inspected(values, xr.Variable(dims, means), inspect, whole=("sex", "age"))


def _inspect(
    doubts: Callable[[Floats, Floats], Doubts],
    dims: tuple[Hashable, ...],
    labels: Labels,
    means: Floats,
    start: Sequence[int],
) -> None:
    if "sex" not in dims:
        means, dims = means[..., None], (*dims, "sex")
    batch = [axis for axis, dim in enumerate(dims) if dim not in ("sex", "age")]
    means = means.transpose(*batch, dims.index("sex"), dims.index("age"))
    for members, message in doubts(means, labels["age"]):
        if members.any():
            first = np.unravel_index(np.argmax(members), members.shape)
            cell = [start[axis] + int(at) for axis, at in zip(batch, first, strict=True)]
            place = name_cell([dims[axis] for axis in batch], cell, labels)
            warn(f"At {place}: {message}" if place else message, key=message)


_TOTAL_RATE = "give it by region as out_migration_rate, with an attraction"
_TWO_ENDED = {
    "migration_rate": (MATRIX, _TOTAL_RATE),
    "migration_probability": (MATRIX, "split it among the destinations"),
    "status_change_rate": (STATUSES, "split it among the new statuses"),
    "status_change_probability": (STATUSES, "split it among the new statuses"),
}


def warn_of_one_end(name: str, values: xr.Variable, sizes: Mapping[Hashable, int]) -> None:
    """Total rates of leaving, repeated for each destination, multiply the moves or changes."""
    if name not in _TWO_ENDED:
        return
    (to, source), remedy = _TWO_ENDED[name]
    ends = [dim for dim in (to, source) if dim in values.dims]
    if len(ends) == 1 and sizes.get(to, 1) > (2 if ends == [source] else 1):
        lacking = source if ends == [to] else to
        warn(
            f"{name} has {ends[0]} but no {lacking}, so its rate holds for every single "
            f"{lacking}. If it is the total rate of leaving each {to}, {remedy}. If it is meant "
            "so, repeat it along both."
        )
