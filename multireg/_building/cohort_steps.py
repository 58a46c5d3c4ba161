"""Tables that have been read, put together as a cohort system."""

from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import ages_of
from multireg._building.assembly import system_of
from multireg._building.inputs import Inputs, prepare
from multireg._building.life_tables import with_infant_rule
from multireg._building.matching import Arrays, Tables
from multireg._building.options import Options
from multireg._building.rates import immigrants
from multireg._building.sexes import sex_ratio
from multireg._errors import InputError, listing, once_each, show, warn
from multireg._formats.table import first_cells
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation.own_life_table import own_rates, person_years
from multireg._kernels.model.cohorts import survival_ratios
from multireg._kernels.model.rates import age_widths
from multireg._sheets.axes import parse_label
from multireg._system.cohorts import END_OF_STEP, TWO_FORMS
from multireg._system.labels import dimension_labels
from multireg._system.schedules import with_schedule_checked
from multireg._system.strains import longest_stay
from multireg._system.units import parse_unit
from multireg._system.variables import BLOCKS, COHORT, PROBABILITIES

OF_RATES = (
    *("deaths", "births", "migrants", "migration_rate", "transitions", "emigrants", "exposure"),
    *("emigration_rate", "out_migrants", "in_migrants", "flows", "migration_profile"),
    *("separation_factor", "status_changes", "status_change_rate", *BLOCKS),
)
"""The tables that only a system of rates, or growth blocks, can be built from."""

_MORTALITY = ("survival_ratio", "death_rate", "life_table")
_BY_COHORT = "cohort_fertility_rate"


def assemble_cohorts(tables: Tables, options: Options) -> xr.Dataset:
    """The cohort system of these tables, named after the arguments of `build_cohorts`."""
    _check_given(tables, options)
    _check_ages(tables, options)
    tables, base = _over_the_years(tables | sex_ratio(options.sex_ratio_at_birth), options.time)
    ratio = None if "sex_ratio_at_birth" in tables else options.sex_ratio_at_birth
    by_cohort = _BY_COHORT in tables
    if by_cohort:  # to be completed, and split by the child's sex, like any fertility
        tables["fertility_rate"] = tables.pop(_BY_COHORT)
    with once_each():
        inputs = prepare(tables, replace(options, time=None, sex_ratio_at_birth=ratio))
        if by_cohort:
            inputs.tables[_BY_COHORT] = inputs.tables.pop("fertility_rate")
        ages = _steps(inputs.ages)
        _check_periods(tables, ages)
        if "population" in tables:
            inputs.tables["population"] = by_age.pooled(inputs.tables["population"], ages)
        inputs = replace(inputs, ages=ages, base_year=inputs.base_year if base is None else base)
        return system_of(inputs, [_as_given, _from_mortality, immigrants])


def _check_given(tables: Tables, options: Options) -> None:
    if rates := [name for name in OF_RATES if name in tables]:
        own = [name for name in COHORT if name in tables]
        raise InputError(f"There are both {listing(own)} and {listing(rates)}. {TWO_FORMS}")
    if len(given := [name for name in _MORTALITY if name in tables]) != 1:
        raise InputError(
            f"A cohort system needs one of {listing(_MORTALITY)}, and there is "
            f"{listing(given) or 'none'}. build_cohorts turns the last two into the first."
        )
    if _BY_COHORT in tables and "fertility_rate" in tables:
        raise InputError(f"There are both fertility_rate and {_BY_COHORT}. Give one of them.")
    if options.infant_rule and "survival_ratio" in tables:
        raise InputError("infant_rule is for death_rate or life_table, not for survival_ratio.")
    if options.smooth or options.unnamed_flows:
        raise InputError("smooth and unnamed_flows are for counts, which a cohort system lacks.")


def _check_periods(tables: Tables, ages: list[int]) -> None:
    """A share of a cohort is for one step, and cannot be scaled as a rate can."""
    for name in (x for x in ("survival_ratio", *PROBABILITIES) if x in tables and len(ages) > 1):
        unit = tables[name].unit
        if parse_unit(unit).years not in (None, ages[1]):
            raise InputError(
                f"{name} has the unit {show(unit)}, but it must cover one step, which is the age "
                f"width, {ages[1]}. Convert it and remove the unit, or give rates to build_system."
            )


def _steps(ages: list[int]) -> list[int]:
    """The ages of the cohorts: the population's, with 0 and 1-4 as one group."""
    return [0, *ages[2:]] if ages[:3] == [0, 1, 5] else ages


def _check_ages(tables: Tables, options: Options) -> None:
    """A share of a cohort holds for one length of step, so its groups cannot be pooled."""
    first = tables.get("population", tables.get("survival_ratio"))
    ages = _steps(first.labels("age")) if first is not None else []
    ages = [age for age in ages if age <= (options.open_from or age)]
    for name in (name for name in COHORT if name in tables and "age" in tables[name].dims and ages):
        own = tables[name].labels("age")
        if name == "survival_ratio" and own and own[0] > 0:
            raise InputError(f"{name} starts at age {own[0]}, and not at 0. {END_OF_STEP}")
        if name == "survival_ratio" and own == ages[:-1]:
            raise InputError(
                f"{name} ends at age {own[-1]}, a group before the population. {END_OF_STEP}"
            )
        if stray := [age for age in own if age not in ages]:
            raise InputError(
                f"{name} has the age {listing(stray)}, but the system's groups start at "
                f"{listing(ages, 3)} and end with {ages[-1]}+. Shares of cohorts hold for one "
                f"length of step and cannot be pooled. {END_OF_STEP}"
            )
        if name == "survival_ratio" and own != ages:
            raise InputError(
                f"{name} has no rows for age {listing(x for x in ages if x not in own)}. It needs "
                "one for each of the population's groups, whose width is the step. For mortality "
                "in other groups, give death_rate or life_table."
            )
        last = tables[name].values.isel(age=-1)
        if name == "survival_ratio" and last.chunks is None and last.isnull().all():
            raise InputError(f"{name} is blank in the last age group. {END_OF_STEP}")


def _over_the_years(tables: Tables, time: object) -> tuple[Tables, int | None]:
    """The assumptions on all their years, each carried forward; and the population in its own."""
    base = None if time is None else parse_label("time", time) if np.ndim(time) == 0 else time  # type: ignore[arg-type]
    if not isinstance(base, int | None):
        raise InputError(f"time is the year of the population, such as 2025, not {show(time)}.")
    tables, counted = (
        dict(tables),
        tables["population"].labels("time") if "population" in tables else [],
    )
    dated = {name: t.labels("time") for name, t in tables.items() if name != "population"}
    dated = {name: years for name, years in dated.items() if years}
    start = max((years[0] for years in dated.values()), default=None)
    if counted:
        if base is None:
            base = counted[0] if len(counted) == 1 else start
        if base not in counted:
            lacking = "" if base is None else f", and not {base}"
            raise InputError(
                f"population has the years {listing(counted)}{lacking}. Say in which the "
                "projection starts with time=."
            )
        tables["population"] = tables["population"].sel(time=base)
    if start is None:
        return tables, base
    if base is not None and base < start and any(years[0] <= base for years in dated.values()):
        late = [name for name, years in dated.items() if years[0] > base]
        raise InputError(f"{listing(late)} starts after {base}. Give it from that year on.")
    early = [name for name, years in dated.items() if years[0] < start and years[-1] > start]
    if base is None and early:
        late = [name for name, years in dated.items() if years[0] == start]
        raise InputError(
            f"{listing(late)} starts in {start}, later than {listing(early)}. Give it from the "
            "same year, or say in which the projection starts with time=."
        )
    every = np.unique([year for years in dated.values() for year in years if year >= start])
    for name, years in dated.items():
        in_force = np.searchsorted(years, every, side="right") - 1
        tables[name] = tables[name].isel(time=in_force).relabel("time", every)
    return tables, base


def _as_given(inputs: Inputs) -> Arrays:
    """The assumptions that are variables as they stand, repeated within wider age groups."""
    names = ("population", *COHORT, "fertility_rate", "child_share")
    given = {name: inputs.tables[name] for name in names if name in inputs.tables}
    return {name: by_age.rates_on(values, name, inputs.ages) for name, values in given.items()}


def _from_mortality(inputs: Inputs) -> Arrays:
    """Survival ratios from the L(x) of each region's own life table."""
    if "death_rate" not in inputs.tables:
        return {}
    death = inputs.tables["death_rate"]
    death = death if "age" in death.dims else death.expand_dims(age=[0])
    labels = dimension_labels(death.coords.variables)
    death = death.copy(data=with_schedule_checked("death_rate", death.variable, labels).data)
    ages = sorted({*ages_of(death), *inputs.ages})
    given = {"death_rate": by_age.repeated(death, ages)}
    separation = inputs.tables.get("separation_factor", xr.DataArray(np.nan))
    if inputs.options.infant_rule and "life_table" not in inputs.groups:
        separation = with_infant_rule(given, inputs.sexes)
    oldest = given["death_rate"].isel(age=-1).compute()
    if (immortal := oldest == 0).any():
        raise InputError(
            f"death_rate is 0 in the open age group, at {first_cells(immortal)}: nobody would ever "
            "die. Give it a death rate."
        )
    if (long_lived := oldest * longest_stay(ages[-1]) < 1).any():
        warn(
            f"death_rate is so low in the open age group, at {first_cells(long_lived)}, that those "
            f"who reach it would live more than {longest_stay(ages[-1]):g} years longer. Give it a "
            "realistic death rate, such as that of all regions together."
        )
    ratios = xr.apply_ufunc(
        _ratios,
        *xr.broadcast(given["death_rate"], separation.fillna(0.5)),
        kwargs={"ages": ages, "steps": inputs.ages},
        input_core_dims=[["age"], ["age"]],
        output_core_dims=[["age"]],
        exclude_dims={"age"},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"age": len(inputs.ages)}, "allow_rechunk": True},
    )
    return {"survival_ratio": ratios.assign_coords(age=inputs.ages)}


def _ratios(death: Floats, separation: Floats, ages: list[int], steps: list[int]) -> Floats:
    lived = person_years(own_rates(age_widths(ages), death[..., None], separation[..., None]))
    lived = np.add.reduceat(lived, np.searchsorted(ages, steps), axis=-2)
    return survival_ratios(lived, age_widths(steps)[0])[..., 0]
