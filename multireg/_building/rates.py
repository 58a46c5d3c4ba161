"""The steps that make rates from counts, and put given rates and counts on the system's ages."""

import math
from functools import partial

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import ages_of
from multireg._building.checks import check_at_risk, check_crude_rate, checked
from multireg._building.empty import with_empty_cells
from multireg._building.inputs import Inputs
from multireg._building.matching import Arrays, at_risk, by_status_of
from multireg._building.smoothing import shrunk_factors, smoothed
from multireg._errors import InputError, warn
from multireg._formats.table import first_cells
from multireg._sheets.catalogue import AS_RATE
from multireg._system.limits import check_cells
from multireg._system.variables import BLOCKS

_EVENTS = ("deaths", "births", "migrants", "emigrants", "status_changes")


def unchanged(inputs: Inputs) -> Arrays:
    """The tables that are variables as they stand."""
    names = ("population", "separation_factor", "child_share", *BLOCKS)
    return {name: inputs.tables[name] for name in names if name in inputs.tables}


def rates(inputs: Inputs) -> Arrays:
    """The rates of death, birth, moves and changes: from counts, as given, or from both."""
    found = {}
    for events in _EVENTS:
        name = AS_RATE[events]
        if name in inputs.tables:
            found[name] = by_age.rates_on(inputs.tables[name], name, inputs.ages)
        if events in inputs.tables:
            found[name] = event_rates(inputs.tables[events], events, inputs, found.get(name))
    return found


def event_rates(
    events: xr.DataArray, name: str, inputs: Inputs, schedule: xr.DataArray | None = None
) -> xr.DataArray:
    """Rates on the system's ages that yield these events, in the shape of any ``schedule``."""
    inputs.warn_of_repeated({name: events})
    shares = inputs.birth_shares if name == "births" else None
    if schedule is None:
        found = _quotient(events, name, inputs)
    else:
        if shares is not None and "sex" in schedule.dims:
            if inputs.options.sex_ratio_at_birth is None:
                shares = None  # the schedule's own sons and daughters hold
            else:
                schedule = schedule.sum("sex")
        found = _scaled(schedule, events, name, inputs)
    return found if shares is None else found * shares


def _quotient(events: xr.DataArray, name: str, inputs: Inputs) -> xr.DataArray:
    """Events over the person-years lived by those to whom they could happen."""
    lived = at_risk(inputs.lived_beside(events), events, name)
    check_crude_rate(events, lived, name, inputs.people, inputs.options.years)
    if "age" in events.dims:
        shared = by_age.shared_ages(inputs.ages, ages_of(events), ages_of(lived))
        events, lived = by_age.pooled(events, shared), by_age.pooled(lived, shared)
    if events.chunks is None and lived.chunks is None:
        check_cells(math.prod({**events.sizes, **lived.sizes}.values()), AS_RATE.get(name, name))
    if inputs.options.smooths(name):
        years = inputs.pooled.get(name, 1)
        found = smoothed(events * years, lived * years, name)
    else:
        found = events / lived.where(lived > 0, math.inf)
        if lived.chunks is not None or not lived.all():
            found = found.where((lived > 0) | (events == 0), math.inf)
            found = checked(found, partial(check_at_risk, name=name, people=inputs.people))
            found = with_empty_cells(found, events, lived, name, inputs.people)
    return by_age.repeated(found, inputs.ages) if "age" in found.dims else found


def _scaled(
    schedule: xr.DataArray, events: xr.DataArray, name: str, inputs: Inputs
) -> xr.DataArray:
    """The schedule times one factor for each count, so that it yields that count."""
    lived = inputs.lived_beside(schedule if "status" in schedule.dims else events)
    if name == "births" and "sex" in lived.dims:
        lived = lived.sel(sex="female", drop=True)
    check_crude_rate(
        events, at_risk(lived, events, name), name, inputs.people, inputs.options.years
    )
    people = inputs.tables.get("population")
    if people is not None and inputs.statuses:
        people = by_status_of(people, lived)
    lived = by_age.spread(lived, inputs.ages, people)
    expected, lived = xr.broadcast(schedule * lived, lived)
    lacking = [
        d for d in (*inputs.classes, "region") if d in expected.dims and d not in events.dims
    ]
    expected, lived = expected.sum(lacking), lived.sum(lacking)
    if "age" in events.dims:
        shared = by_age.shared_ages(inputs.ages, ages_of(events))
        events, expected, lived = (by_age.pooled(x, shared) for x in (events, expected, lived))
    events = events.broadcast_like(expected)
    barren = (events > 0) & (expected == 0)
    events = events + checked(barren & (lived > 0), partial(_check_schedule, name=name))

    if inputs.options.smooths(name):
        years = inputs.pooled.get(name, 1)
        factor = shrunk_factors(events * years, expected.broadcast_like(events) * years, name)
    else:
        factor = (events / expected.where(expected > 0)).where(~barren, math.inf)
        factor = checked(factor, partial(_check_factor, name=name, people=inputs.people))
        # Where nobody lives there is no count to meet, and the factor is that of all regions.
        places = [dim for dim in ("region",) if dim in events.dims]
        everywhere = expected.sum(places)
        factor = factor.fillna(events.sum(places) / everywhere.where(everywhere > 0)).fillna(1.0)
    return schedule * (by_age.repeated(factor, inputs.ages) if "age" in factor.dims else factor)


def _check_schedule(barren: xr.DataArray, name: str) -> None:
    if barren.any():
        rate = AS_RATE[name]
        raise InputError(
            f"There are {name} at {first_cells(barren)}, which a {rate} of zero cannot yield. "
            f"Give {rate} a value there, or add up the {name} over age."
        )


def _check_factor(factor: xr.DataArray, name: str, people: str) -> None:
    check_at_risk(factor.fillna(1.0), name, people)
    if name == "deaths" and (factor == 0).any():
        warn(
            f"There are no deaths at {first_cells(factor == 0)}, so death_rate is scaled to zero "
            "and nobody will die there. If that is chance, pass smooth=True."
        )


def immigrants(inputs: Inputs) -> Arrays:
    """Immigrants per year. Wider age groups are shared out like the population."""
    if "immigrants" not in inputs.tables:
        return {}
    counts = by_age.spread(
        inputs.tables["immigrants"], inputs.ages, inputs.tables.get("population")
    )
    return {"immigrants": counts / inputs.options.years}
