"""The steps that make rates from counts, and put given rates and counts on the system's ages."""

import math
from functools import partial

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import Ages, ages_of
from multireg._building.checks import check_at_risk, check_crude_rate, checked
from multireg._building.inputs import Arrays, Inputs
from multireg._sheets.headings import AS_RATE
from multireg._system.limits import check_cells
from multireg._system.variables import BLOCKS

_EVENTS = ("deaths", "births", "migrants", "emigrants")


def unchanged(inputs: Inputs) -> Arrays:
    """The tables that are variables as they stand."""
    names = ("population", "separation_factor", *BLOCKS)
    return {name: inputs.tables[name] for name in names if name in inputs.tables}


def rates(inputs: Inputs) -> Arrays:
    """The rates of death, birth, moving and emigration, from their counts or as given."""
    found = {}
    for events in _EVENTS:
        name = AS_RATE[events]
        if events in inputs.tables:
            found[name] = event_rates(inputs.tables[events], events, inputs)
        elif name in inputs.tables:
            found[name] = by_age.rates_on(inputs.tables[name], name, inputs.ages)
    return found


def event_rates(events: xr.DataArray, name: str, inputs: Inputs) -> xr.DataArray:
    """Events over the person-years lived by those to whom they could happen."""
    lived, ages = inputs.lived, inputs.ages
    if name == "births" and "sex" in lived.dims:
        lived = lived.sel(sex="female", drop=True)
    if "origin" in events.dims:
        lived = lived.rename(region="origin")
    lived = lived.sum(
        [d for d in ("sex", "age", "region") if d in lived.dims and d not in events.dims]
    )
    check_crude_rate(events, lived, name, inputs.people)
    if "age" in events.dims:
        shared = by_age.shared_ages(ages, ages_of(events), ages_of(lived))
        events, lived = by_age.pooled(events, shared), by_age.pooled(lived, shared)
    if events.chunks is None and lived.chunks is None:
        check_cells(math.prod({**events.sizes, **lived.sizes}.values()), AS_RATE.get(name, name))
    rates = events / lived.where(lived > 0, math.inf)
    if lived.chunks is not None or not lived.all():
        rates = rates.where((lived > 0) | (events == 0), math.inf)
        rates = checked(rates, partial(check_at_risk, name=name, people=inputs.people))
    return by_age.repeated(rates, ages) if "age" in rates.dims else rates


def immigrants(inputs: Inputs) -> Arrays:
    """Immigrants per year."""
    if "immigrants" not in inputs.tables:
        return {}
    counts = _shared_out(inputs.tables["immigrants"], inputs.tables.get("population"), inputs.ages)
    return {"immigrants": counts / inputs.options.years}


def _shared_out(counts: xr.DataArray, population: xr.DataArray | None, ages: Ages) -> xr.DataArray:
    """Counts on the system's ages. Wider groups are shared out like the population, else evenly."""
    shared = by_age.shared_ages(ages, ages_of(counts))
    counts = by_age.repeated(by_age.pooled(counts, shared), ages)
    if len(shared) == len(ages):
        return counts

    def in_group(weights: xr.DataArray) -> xr.DataArray:
        return by_age.repeated(by_age.pooled(weights, shared), ages)

    weights = by_age.widths_of(ages)
    # Counts that lack a sex or a region are left so, for the contract to refuse.
    if population is not None and {"sex", "region"} & set(population.dims) <= set(counts.dims):
        weights = population.where(in_group(population) > 0, weights)
    return counts * weights / in_group(weights)
