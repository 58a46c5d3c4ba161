"""Rates of moving from a census question on where people lived some years before."""

import numpy as np
import xarray as xr

from multireg._building.ages import ages_of, pooled, shared_ages, spread, widths_of
from multireg._building.checks import checked, has_stayers, stayers
from multireg._building.empty import with_empty_cells
from multireg._building.inputs import Inputs
from multireg._building.matching import Arrays, at_risk, by_status_of
from multireg._building.regions import ELSEWHERE
from multireg._building.shares import are_shares
from multireg._building.smoothing import smoothed
from multireg._errors import InputError, warn
from multireg._formats.table import first_cells
from multireg._kernels.arrays import Floats, Mask
from multireg._kernels.estimation.transitions import cohort_rates, rates_by_age
from multireg._system.dimensions import warn_of_repeated_counts

_MATRIX = ["region", "origin"]


def census_rates(inputs: Inputs) -> Arrays:
    """Annual rates by age at the move, from survivors by age at the census.

    Where the table has no stayers, they are the population less those who moved in, from the
    system's regions or from elsewhere.
    """
    if "transitions" not in inputs.tables:
        return {}
    ages, years = inputs.ages, inputs.options.transition_years
    counts, arrived = inputs.tables["transitions"], inputs.tables[ELSEWHERE]
    population = inputs.tables.get("population")
    if inputs.at_risk is not None and inputs.people == "population":
        population = inputs.at_risk
    if population is None and "exposure" in inputs.tables:
        population = inputs.lived / inputs.options.years
    if "age" not in counts.dims:
        counts, arrived = (t.expand_dims(age=[0]) for t in (counts, arrived))
    listed = [group.start for group in inputs.groups["transitions"]] or [0]
    youngest, oldest = listed[0], listed[-1]
    if youngest == 1 < years:
        warn(
            f"transitions starts at age 1, like a one-year question, but transition_years is "
            f"{years}. If the census asked about one year before, pass transition_years=1."
        )
    cohorts = shared_ages(ages_of(counts), ages)
    counts, arrived = pooled(counts, cohorts), pooled(arrived, cohorts)

    ends = np.add(cohorts, widths_of(cohorts).values)
    ends[-1] = max(ends[-1], youngest + 1)
    starts = np.maximum(cohorts, youngest) if youngest <= years else np.array(cohorts)
    # Children born since the earlier date were not asked, and say nothing about moving.
    asked = np.ones(len(cohorts), bool)
    for i in np.flatnonzero(ends[:-1] <= years):
        asked[i] = counts.isel(age=i).where(~stayers(counts), 0.0).any()
    if has_stayers(counts):  # so that an age without rows was not counted, rather than immobile
        asked &= (ends > youngest) & (np.array(cohorts) <= oldest)
    else:
        if population is None:
            raise InputError("transitions has no stayers. Add them, or give the population.")
        population = by_status_of(population, counts) if inputs.statuses else population
        warn_of_repeated_counts(population, {"transitions": counts})
        share_asked = np.clip((ends - starts) / (ends - cohorts), 0, 1)
        people = pooled(population, cohorts) * xr.DataArray(share_asked, dims="age")
        people = people.sum([d for d in ("sex",) if d in people.dims and d not in counts.dims])
        stayed = checked(people - counts.sum("origin") - arrived, _check_stayed)
        counts = counts + stayed * stayers(counts)
        warn(
            "transitions has no stayers, so they are taken to be the population less those who "
            "moved in. Anyone who was abroad or gave no answer then counts as a stayer, and the "
            "rates are too low. Add the stayers, as rows whose origin is their destination."
        )

    def estimate(values: Floats) -> Floats:
        at_census = ((starts + ends) / 2)[asked]
        midpoints = np.add(ages, widths_of(ages).values / 2)
        return rates_by_age(cohort_rates(values, years), at_census, midpoints, years)

    rates: xr.DataArray = xr.apply_ufunc(
        estimate,
        _with_empty_origins(counts.isel(age=asked), inputs.options.smooths("transitions")),
        input_core_dims=[["age", *_MATRIX]],
        output_core_dims=[["age", *_MATRIX]],
        exclude_dims={"age"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"age": len(ages)}, "allow_rechunk": True},
    )
    rates = rates.assign_coords(age=list(ages))
    if inputs.options.smooths("transitions") and not are_shares(inputs.tables["transitions"]):
        # The moves that the rates imply among those who were asked stand for the counts.
        asked_people = counts.sum("region").rename(origin="region")
        lived = at_risk(_at_risk_of_moving(asked_people, asked, ages), rates, "migrants")
        lived = lived * years * inputs.pooled.get("transitions", 1)
        rates = smoothed(rates * lived, lived, "migrants")
    return {"migration_rate": rates}


def _with_empty_origins(counts: xr.DataArray, smoothed: bool) -> xr.DataArray:
    """The counts, with the shares of all regions together for a cohort that nobody belonged to."""
    people = counts.sum("region")
    if smoothed or (people.chunks is None and people.all()):
        return counts
    staying = stayers(counts)
    moved = counts.where(~staying, 0.0)
    shares = with_empty_cells(moved * 0, moved, people, "transitions", "number of people asked")
    return counts + shares + staying * (people == 0) * (1 - shares.sum("region"))


def _at_risk_of_moving(people: xr.DataArray, asked: Mask, ages: list[int]) -> xr.DataArray:
    """The people on the system's ages. Cohorts that were not asked count like the nearest."""
    cohorts = np.flatnonzero(asked)
    nearest = cohorts[abs(cohorts - np.arange(len(asked))[:, None]).argmin(axis=1)]
    return spread(people.isel(age=nearest).assign_coords(age=people["age"]), ages)


def _check_stayed(stayed: xr.DataArray) -> None:
    if (stayed < -1e-6).any():
        raise InputError(
            f"transitions has more people who moved in than the population has, at "
            f"{first_cells(stayed < -1e-6)}. Give the population at the census, or add the "
            "stayers to the table."
        )
