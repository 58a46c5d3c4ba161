"""Moves that lack ages or sexes, spread over them by the people and a profile of migration."""

from dataclasses import replace

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import Ages, ages_of
from multireg._building.inputs import Inputs
from multireg._building.model_schedules import rogers_castro
from multireg._building.smoothing import smoothed
from multireg._errors import InputError

PROFILE = "migration_profile"
_MOST_ROUNDS = 200


def nested(counts: xr.DataArray, ages: Ages) -> xr.DataArray:
    """The counts, with groups that are finer than these pooled."""
    if "age" not in counts.dims:
        return counts
    return by_age.pooled(counts, by_age.shared_ages(ages, ages_of(counts)))


def summed_like(table: xr.DataArray, like: xr.DataArray, inputs: Inputs) -> xr.DataArray:
    """The table, added up wherever ``like`` lacks a class or has wider age groups."""
    table = table.sum([d for d in inputs.classes if d in table.dims and d not in like.dims])
    return nested(table, ages_of(like)) if "age" in like.dims else table


def repeated_like(table: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    """The value of each wide age group, for the groups of ``like`` within it."""
    return by_age.repeated(table, ages_of(like)) if "age" in table.dims else table


def share(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """A quotient that is zero where the whole is."""
    return part / whole.where(whole > 0, float("inf"))


def relative_profile(counts: xr.DataArray, inputs: Inputs) -> xr.DataArray:
    """The profile on the system's ages, scaled to a mean of 1 within each group of the counts."""
    ages = inputs.ages
    profile = inputs.tables[PROFILE] if PROFILE in inputs.tables else rogers_castro(ages)
    if "age" not in profile.dims or not profile.any():
        raise InputError(
            f"{PROFILE} needs ages, and a value above zero at some. It is a schedule such as "
            "rogers_castro(range(0, 90, 5))."
        )
    profile = by_age.rates_on(profile, PROFILE, ages).drop_attrs()
    mean = summed_like(profile, counts, inputs) / summed_like(xr.ones_like(profile), counts, inputs)
    mean = repeated_like(mean, profile)
    return share(profile, mean).where(mean > 0, 1.0)


def is_finer(table: xr.DataArray, other: xr.DataArray, inputs: Inputs) -> bool:
    """Whether the table tells apart ages, sexes or statuses that the other has together."""
    return summed_like(table, other, inputs).size < table.size


def following_arrivals(
    profile: xr.DataArray,
    departures: xr.DataArray,
    arrivals: xr.DataArray,
    lived: xr.DataArray,
    inputs: Inputs,
    smooth: bool,
) -> xr.DataArray:
    """The profile, bent until the departures that it spreads have the arrivals' ages and sexes.

    Every arrival is a departure from somewhere, so all regions' arrivals show who moves.
    """
    wanted = arrivals.sum("region")

    def leaving(profile: xr.DataArray) -> xr.DataArray:
        weights = lived * profile
        each = share(departures, summed_like(weights, departures, inputs))
        return summed_like((weights * repeated_like(each, weights)).sum("region"), wanted, inputs)

    wanted, found = xr.broadcast(wanted, leaving(profile))
    if smooth:
        years = inputs.pooled.get("in_migrants", 1)
        wanted = found * smoothed(wanted * years, found * years, "in_migrants")
    scale = share(*(summed_like(table, departures, inputs) for table in (found, wanted)))
    scale = repeated_like(scale, wanted)
    wanted = (wanted * scale).where(scale > 0, found)
    for _ in range(_MOST_ROUNDS):
        factor = share(wanted, found).where(found > 0, 1.0)
        if abs(factor - 1).max() < 1e-12:
            break
        profile = profile * repeated_like(factor, profile)
        found = leaving(profile)
    return profile


def with_profile_abroad(inputs: Inputs) -> Inputs:
    """The inputs with immigrants and emigrants on the system's ages, if a profile is given."""
    tables = dict(inputs.tables)
    names = ["immigrants", *([] if "emigration_rate" in tables else ["emigrants"])]
    for name in (name for name in names if name in tables and PROFILE in tables):
        counts = nested(tables[name], inputs.ages)
        profile = relative_profile(counts, inputs)
        evenly = by_age.widths_of(inputs.ages)
        people = tables.get("population", evenly)
        if "region" in people.dims and "region" not in counts.dims:
            people = people.sum("region")
        peopled = repeated_like(summed_like(people * profile, counts, inputs), profile) > 0
        weights = people.where(peopled, evenly) * profile
        each = share(counts, summed_like(weights, counts, inputs))
        tables[name] = weights * repeated_like(each, weights)
    return replace(inputs, tables=tables)
