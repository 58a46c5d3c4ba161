"""Wider age groups, and an earlier open group."""

from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._editing.migration import pooled_ages
from multireg._editing.pooling import (
    Grouping,
    Variables,
    across,
    checked_projection,
    is_projection,
    pooled_system,
    reshaped,
    summed_counts,
)
from multireg._errors import InputError, listing, show, warn
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation.own_life_table import own_rates, person_years
from multireg._kernels.model.rates import age_widths
from multireg._system.cohorts import is_cohorts
from multireg._system.contract import conform
from multireg._system.forms import is_compact
from multireg._system.labels import check_ages
from multireg._system.values import raise_faults
from multireg._system.variables import COMPACT

Ages = NDArray[np.int64]

_SAFE_OPEN_AGE = 80
"""Opening at 80 adds up to 0.6 years to e(0) in New Zealand's regions, and at 65 up to 6."""


def regroup_ages(
    system: xr.Dataset, width: int | None = None, *, open_from: int | None = None
) -> xr.Dataset:
    """Put a system, or a projection, into wider age groups or an earlier open group.

    Counts are summed. Rates are averaged with the population at risk as weights (the women, for
    fertility), so a year's births, deaths and moves are as before. Without ``population``, the
    weights are the person-years of each region's own life table. A group that pools ages 0 and
    1-4, or ages with a ``separation_factor``, gets the factor of its deaths in that life table.

    An early open group has the death rate of its present members, who are mostly younger than those
    of a life table. That can add years to life expectancy, so opening below 80 gives a warning.

    Groups are split only if no one width fits them, as with 0, 5, 15, 25, and then with a warning:
    rates are repeated, and people are spread evenly. Growth blocks are tied to their time step, so
    they take ``open_from`` alone. Other variables that vary by age are dropped with a warning.
    A compact system stays compact unless ages of different ``attraction`` are pooled: it then comes
    back with ``migration_rate``.

    Parameters
    ----------
    width
        The width of the new groups, in years. By default they keep their widths.
    open_from
        The age at which the open group starts. By default it is the latest that ``width`` allows.

    Examples
    --------
    >>> import multireg
    >>> single_years = multireg.datasets.synthetic(2, age_width=1)
    >>> multireg.regroup_ages(single_years, 10, open_from=80).age.values.tolist()
    [0, 10, 20, 30, 40, 50, 60, 70, 80]
    """
    projected = is_projection(system)
    data = checked_projection(system, "age") if projected else conform(system)
    faults: list[str] = []
    check_ages(data, faults)
    raise_faults(faults)
    old = data.variables["age"].values
    new = _new_ages(old, whole_years("width", width), whole_years("open_from", open_from))
    if is_cohorts(data):
        raise InputError(
            "A cohort system is for one time step and one open group, which cannot be changed. "
            "Regroup its projection, or give build_cohorts a population in the groups that you "
            "want, with death_rate or life_table."
        )
    if "survival" in data:
        _check_blocks(data, old, new)
    if len(split := old[np.unique(old.searchsorted(np.setdiff1d(new, old)) - 1)]):
        warn(
            f"The age groups from {listing(split)} were split: their rates are repeated, and their "
            "people spread evenly over their years."
        )
    if {"death_rate", "population"} <= data.keys() and new[-1] < min(old[-1], _SAFE_OPEN_AGE):
        warn(
            f"The open group, {new[-1]}+, gets the death rate of its present members. That keeps "
            "the year's deaths, but life expectancy and projections of the old can be far off. "
            f"For those, start the open group at {min(old[-1], _SAFE_OPEN_AGE)} or later."
        )

    bounds = np.union1d(old, new)
    source, target = (ages.searchsorted(bounds, side="right") - 1 for ages in (old, new))
    fraction = np.append(np.diff(bounds) / np.diff(old)[source[:-1]], 1.0)
    grouping = Grouping(source, target, fraction)
    pooled = summed_counts(data, grouping, ["age"]) if projected else _pooled(data, grouping, new)
    if not projected and is_compact(data) and "migration_rate" in pooled:
        data = data.drop_vars(COMPACT, errors="ignore")
    return reshaped(data, pooled, grouping, {"age": new})


def whole_years(name: str, value: object) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or float(value) % 1 or value < 1:
        raise InputError(f"{name} must be a whole number of years, 1 or more, not {show(value)}.")
    return int(float(value))


def _new_ages(old: Ages, width: int | None, open_from: int | None) -> Ages:
    last = int(old[-1]) if open_from is None else open_from
    if last > old[-1]:
        raise InputError(
            f"open_from={last} lies inside the open age group, {old[-1]}+, which cannot be split."
        )
    if width is None:
        if open_from is None:
            raise InputError("Give regroup_ages a width, or open_from, or both.")
        if last not in old:
            nearest = old[old.searchsorted(last) - 1 :][:2]
            raise InputError(
                f"open_from={last} lies inside an age group. Use {nearest[0]} or {nearest[1]}."
            )
        return old[old <= last]
    if width > last:
        raise InputError(f"width={width} leaves no group below the open one, which is {last}+.")
    if open_from is not None and last % width:
        raise InputError(
            f"open_from={last} is not a multiple of width={width}. Use {last - last % width}."
        )
    new = np.arange(0, last + 1, width)
    if len(inside := np.setdiff1d(new, old)):
        widest = np.diff(old)[old[:-1] < last].max()
        if np.isin(np.arange(0, last + 1, widest), old).all():
            fits_until = inside[0] - width
            otherwise = f", or open_from={fits_until}" if fits_until > widest else ""
            raise InputError(
                f"width={width} would split age groups, at the ages {listing(inside)}. "
                f"Use {widest} or a multiple of it{otherwise}."
            )
    return new


def _check_blocks(blocks: xr.Dataset, old: Ages, new: Ages) -> None:
    if not np.array_equal(new, old[: len(new)]):
        raise InputError(
            "Growth blocks are for one time step, their age width, which cannot be changed. "
            "Regroup the rates that they came from, or correct their age labels."
        )
    if "population" not in blocks:
        raise InputError("regroup_ages needs 'population' to weight growth blocks. Add one.")


def _pooled(system: xr.Dataset, grouping: Grouping, new: Ages) -> Variables:
    old = system.variables["age"].values
    people = system.variables["population"] if "population" in system else _own_table(system)[0]
    widths = age_widths(old)[grouping.source]
    pooled = pooled_system(system, grouping, "age", people, widths)
    if is_compact(system):
        pooled |= pooled_ages(system, grouping, grouping.shares(people, widths, "age"))
    pools_infants = "death_rate" in system and old[:3].tolist() == [0, 1, 5] and new[1] > 1
    if pools_infants or "separation_factor" in system:
        pooled["separation_factor"] = _separation(system, grouping, new, pools_infants)
    return pooled


def _given_separation(system: xr.Dataset) -> xr.Variable:
    unset = xr.Variable("age", np.zeros(system.sizes["age"]))
    return unset + system.variables.get("separation_factor", np.nan)


def _own_table(system: xr.Dataset) -> tuple[xr.Variable, xr.Variable]:
    """L(x) and a(x) of each region's own life table."""
    widths = age_widths(system.variables["age"].values)

    def columns(death: Floats, separation: Floats) -> Floats:
        rates = own_rates(widths, death[..., None], separation[..., None])
        return np.concatenate([person_years(rates), rates.a], axis=-1)

    death = system.variables["death_rate"] + xr.Variable("age", np.zeros(len(widths)))
    given = [death, _given_separation(system).fillna(0.5)]
    table = across(columns, given, [["age"], ["age"]], {"age": len(widths), "_column": 2})
    return table.isel(_column=0), table.isel(_column=1)


def _separation(
    system: xr.Dataset, grouping: Grouping, new: Ages, pools_infants: bool
) -> xr.Variable:
    """The mean time of death within each new group, over its width. NaN stays the default."""
    old, given = system.variables["age"].values, _given_separation(system)
    lived, a = _own_table(system)
    deaths = lived * system.variables["death_rate"]
    shares = grouping.shares(deaths, age_widths(old)[grouping.source], "age")
    age_at_death = grouping.mean(a + xr.Variable("age", old), shares, "age")
    factor = (age_at_death - xr.Variable("age", new)) / xr.Variable("age", age_widths(new))

    whole = np.minimum.reduceat(grouping.fraction, grouping.starts) == 1
    pieces = np.bincount(grouping.target)
    merged = whole & (pieces > 1) & (new < new[-1])
    informed = grouping.total(given.notnull(), "age") > 0
    informed = informed | xr.Variable("age", (new == 0) & pools_infants)
    same = given.isel(age=grouping.source[grouping.starts])
    same = same.where(xr.Variable("age", whole & (pieces == 1)))
    pooled: xr.Variable = factor.clip(0, 1).where(informed).where(xr.Variable("age", merged), same)
    return pooled
