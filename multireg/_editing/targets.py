"""Schedules scaled to meet targets for total fertility and life expectancy."""

from collections.abc import Callable
from numbers import Real

import numpy as np
import xarray as xr

from multireg._editing.assumptions import (
    Years,
    base_year,
    in_force,
    joined,
    matched,
    new_coords,
    over_time,
    with_rates,
)
from multireg._errors import InputError, check_choice, listing, once_each, show, warn
from multireg._kernels.arrays import Floats, ratio
from multireg._kernels.estimation.own_life_table import mortality_factors, own_rates, person_years
from multireg._kernels.model.half_steps import METHODS, Method
from multireg._kernels.model.rates import Rates
from multireg._system.block import Block
from multireg._system.bridge import run_one
from multireg._system.checked import System
from multireg._system.contract import check, conform
from multireg._system.labels import dimension_labels
from multireg._system.limits import MAX_AGE, check_steps
from multireg._system.values import check_dims, checked_values, raise_faults
from multireg._system.variables import MATRIX, Quantity

_TARGETS = {
    "total_fertility": Quantity(("region",), "total fertility", "children per woman", highest=20),
    "life_expectancy": Quantity(("region",), "life expectancy at birth", "years", highest=MAX_AGE),
}
_READS = {
    "total_fertility": ("fertility_rate",),
    "life_expectancy": ("death_rate", "separation_factor"),
}


@once_each()
def adjust(
    system: xr.Dataset,
    *,
    total_fertility: float | xr.DataArray | None = None,
    life_expectancy: float | xr.DataArray | None = None,
    keep_differences: bool = False,
    sex_ratio_at_birth: float = 1.05,
    method: Method = "linear",
) -> xr.Dataset:
    """The system with its schedules scaled, by one factor at all ages, to meet targets.

    A target may vary by ``time``, ``region`` and any scenario or draw. Without ``region``, every
    region meets the same one, unless ``keep_differences`` is set. Without ``time``, it holds in
    every year. Statuses count as regions do.

    Targets over time are joined by straight lines, starting from each region's level in the base
    year, and the last holds for ever. The result has a ``time`` label for every year on the way,
    whatever the age width. A system without ``base_year`` or ``time`` starts at the first target.

    Parameters
    ----------
    total_fertility
        Children of both sexes per woman.
    life_expectancy
        Years at birth in each region's own life table, without migration. It may vary by ``sex``.
    keep_differences
        Whether the targets are the nation's. All regions then share one factor, so that the
        nation meets each target with its regions weighted by the base year's ``population``.
    sex_ratio_at_birth
        Sons per daughter, for a system of one sex. One of two sexes keeps its own.
    method
        As in `life_table`.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> system = multireg.datasets.synthetic(3, sexes=True).assign_coords(base_year=2020)
    >>> path = xr.DataArray([1.8, 1.6], coords={"time": [2030, 2040]})
    >>> rates = multireg.adjust(system, total_fertility=path).fertility_rate
    >>> (5 * rates.sum(["sex", "age"])).sel(time=2035).values.round(6).tolist()
    [1.7, 1.7, 1.7]
    """
    check_choice("method", method, METHODS)
    given = {"total_fertility": total_fertility, "life_expectancy": life_expectancy}
    if total_fertility is None and life_expectancy is None:
        raise InputError("Give adjust a target: total_fertility, life_expectancy or both.")
    data = conform(system)
    checked = check(data)
    if checked.is_cohorts and life_expectancy is not None:
        raise InputError(
            "A cohort system has no death rates to scale. Adjust a system of rates, and give its "
            "death_rate to build_cohorts."
        )
    if "cohort_fertility_rate" in checked:  # which adds up to the total as fertility by age does
        by_age = adjust(
            data.rename(cohort_fertility_rate="fertility_rate"),
            total_fertility=total_fertility,
            keep_differences=keep_differences,
            sex_ratio_at_birth=sex_ratio_at_birth,
        )
        return conform(by_age.rename(fertility_rate="cohort_fertility_rate"))
    if not checked.is_cohorts:
        checked.need("death_rate")
    targets = {}
    for name, value in given.items():
        if value is not None:
            checked.need(_READS[name][0])
            targets[name] = _target(name, value, data)
            data = data.assign_coords(new_coords(targets[name], data))
    if total_fertility is not None:
        checked.check_females()
    children = _children_per_birth(checked, sex_ratio_at_birth)
    base = _base(data, targets)
    people = _base_population(checked, targets) if keep_differences else None

    def fertility(block: Block) -> Floats:
        total: Floats = children * block.widths @ block["fertility_rate"]
        return _fertility_factors(block, total) if "target" in block else total

    def mortality(block: Block) -> Floats:
        rates = _own_rates(block)
        if "target" in block:
            return _mortality_factors(block, rates, method)
        expectancy: Floats = person_years(rates, method).sum(axis=-2)
        return expectancy

    scaled = {}
    for name, target in targets.items():
        compute = fertility if name == "total_fertility" else mortality
        scaled[_READS[name][0]] = _scaled(data, name, target, base, compute, people)
    return with_rates(data, **scaled)


def _children_per_birth(system: System, sex_ratio: object) -> float:
    """Children of both sexes for each one that the fertility rates count."""
    if not isinstance(sex_ratio, Real) or not 0.5 <= float(sex_ratio) <= 2:
        raise InputError(
            f"sex_ratio_at_birth is sons per daughter, such as 1.05, not {show(sex_ratio)}."
        )
    return 1.0 if system.sizes.get("sex") == 2 else 1 + float(sex_ratio)


def _target(name: str, value: object, system: xr.Dataset) -> xr.DataArray:
    """A checked target, in the order of the system's labels."""
    target = over_time(name, value, system)
    if "age" in target.coords and "age" not in target.dims:
        if target["age"].values.any():
            raise InputError(f"{name} is for age={show(target['age'].item())}, not from birth.")
        target = target.drop_vars("age")
    if name == "total_fertility" and "sex" in target.dims:
        raise InputError("total_fertility counts children of both sexes, so it cannot vary by sex.")
    target = matched(name, target, system)
    faults: list[str] = []
    coords = {key: coord for key, coord in target.coords.variables.items() if coord.dims}
    check_dims(name, target.variable, _TARGETS[name], faults)
    values = checked_values(name, target.variable, _TARGETS[name], dimension_labels(coords), faults)
    raise_faults(faults)
    return xr.DataArray(values, coords)


def _base(system: xr.Dataset, targets: dict[str, xr.DataArray]) -> int:
    """The year from which the paths to the targets start."""
    timed = {name: x["time"].values for name, x in targets.items() if "time" in x.dims}
    if not timed:
        return 0
    first = min(int(years[0]) for years in timed.values())
    base = first if base_year(system) is None else check(system).first_year()
    own = system["time"].values if "time" in system.dims else np.array([base])
    for name, years in timed.items():
        if len(early := years[years < own[0]]):
            raise InputError(
                f"{name} has time={listing(early)}, before the rates start in {own[0]}. "
                "Leave out those years."
            )
    observed = "population" in system and "time" in system["population"].dims
    if observed and "base_year" not in system.coords and len(own) > 1 and own[1] < first:
        warn(
            f"The path to the target starts in {base}, so it rescales the rates of "
            f"{listing(own[1:][own[1:] < first])} too. To keep observed years as they are, name "
            "the last of them first, with assign_coords(base_year=...)."
        )
    return max(base, int(own[0]))


def _base_population(system: System, targets: dict[str, xr.DataArray]) -> xr.Variable:
    """The people by whom the regions are weighted in a national target."""
    if regional := [name for name, target in targets.items() if target.sizes.get("region", 1) > 1]:
        raise InputError(
            f"keep_differences=True takes national targets, but {listing(regional)} varies by "
            "region. Adjust that in a call of its own, without keep_differences."
        )
    system.need("population")
    people = system.variables["population"]
    if "time" not in people.dims:
        return people
    years = system.coords["time"].values
    return in_force(people, years, np.array([max(system.first_year(), years[0])])).isel(time=0)


def _national(
    schedules: dict[str, xr.Variable], people: xr.Variable, over: list[str]
) -> dict[str, xr.Variable]:
    """The schedules of all regions, or statuses too, together, as `aggregate` gives them."""

    def mean(values: xr.Variable, weights: xr.Variable) -> xr.Variable:
        weights = weights + (weights.sum(over, skipna=False) == 0)
        totals = (x.sum(over, skipna=False) for x in (values * weights, weights))
        return next(totals) / next(totals)

    if "fertility_rate" in schedules:
        women = people.isel(sex=0, missing_dims="ignore")
        return {"fertility_rate": mean(schedules["fertility_rate"], women)}
    national = {"death_rate": mean(schedules["death_rate"], people)}
    if "separation_factor" in schedules:
        deaths = people * schedules["death_rate"]
        national["separation_factor"] = mean(schedules["separation_factor"].fillna(0.5), deaths)
    return national


def _scaled(
    system: xr.Dataset,
    name: str,
    target: xr.DataArray,
    base: int,
    compute: Callable[[Block], Floats],
    people: xr.Variable | None,
) -> xr.DataArray:
    """The schedule that meets a target. ``compute`` gives its level, or the factor for a target.

    Given ``people``, the level and the factor are those of all regions together.
    """
    checked, scaled = check(system), _READS[name][0]
    own = system["time"].values if "time" in system.dims else np.array([base])
    schedules = {key: checked.variables[key] for key in _READS[name] if key in checked}
    schedule = schedules[scaled]
    if name == "total_fertility" and "sex" in schedule.dims:
        schedules[scaled] = schedule.sum("sex", skipna=False)
    places = {dim: checked.coords[dim] for dim in MATRIX}
    if people is not None:
        together = checked.states.folded and "status" not in target.dims
        schedules = _national(schedules, people, ["region", "status"] if together else ["region"])
        places = {dim: xr.IndexVariable(dim, ["all regions"]) for dim in MATRIX}
        target = target.isel(region=0, drop=True, missing_dims="ignore")

    def during(times: Years, level: xr.Variable | None = None) -> xr.Variable:
        """``compute`` on these schedules alone, so that the other rates add no dimensions."""
        variables = {key: in_force(x, own, times) for key, x in schedules.items()}
        variables |= {} if level is None else {"target": level}
        sizes = {dim: size for x in variables.values() for dim, size in x.sizes.items()}
        if name == "life_expectancy":  # each target has its own life tables, worked in blocks
            variables[scaled] = variables[scaled].set_dims(sizes)
        sizes |= {"age": checked.sizes["age"]} | {dim: x.size for dim, x in places.items()}
        quantities = {key: checked.quantities[key] for key in schedules} | {
            "target": _TARGETS[name]
        }
        coords = {key: x for key, x in checked.coords.items() if places.keys().isdisjoint(x.dims)}
        coords |= places | {"time": xr.IndexVariable("time", times)}
        part = System(variables, quantities, coords, sizes)
        found = run_one(part, compute, variables, name, _TARGETS[name]).variable
        return found if people is None else found.isel(region=0)

    times, path = own, target.variable
    if "time" in target.dims:
        labels = target["time"].values
        if base < labels[0]:
            labels = np.append(base, labels)
            path = joined(during(labels[:1]), 1, path)
        # Every year has a label, or a step of five years would run on the level of its first.
        check_steps(labels[-1] - labels[0], 1, f"The path of {name} to {labels[-1]}")
        changes = np.arange(labels[0], labels[-1] + 1)
        times = np.union1d(changes, own[own >= changes[0]])
        path = in_force(_interpolated(path, labels, changes), changes, times)
    schedule = in_force(schedule, own, times) * during(times, path)
    coords = checked.coords | {"time": xr.Variable("time", times)}
    return xr.DataArray(schedule, {dim: coords[dim] for dim in schedule.dims if dim in coords})


def _interpolated(path: xr.Variable, labels: Years, times: Years) -> xr.Variable:
    """Straight lines between the labels, and the last value after them."""
    position = np.interp(times, labels, np.arange(len(labels)))
    earlier, later = (path.isel(time=at(position).astype(int)) for at in (np.floor, np.ceil))
    return earlier + (later - earlier) * xr.Variable("time", position % 1)


def _fertility_factors(block: Block, total: Floats) -> Floats:
    target = block["target"]
    block.refuse(
        (total == 0) & (target > 0),
        ("region",),
        "total_fertility cannot be brought to {value} at {place}, where fertility_rate is 0 at "
        "every age. Give it a schedule to scale.",
        target,
    )
    return ratio(target, total)


def _own_rates(block: Block) -> Rates:
    block.refuse(
        block["death_rate"][..., -1, :] == 0,
        ("region",),
        "life_expectancy is infinite at {place}, where death_rate is 0 in the open age group. "
        "Give it a death rate, or start the open group earlier with regroup_ages.",
    )
    return own_rates(block.widths, block["death_rate"], block["separation_factor"])


def _mortality_factors(block: Block, rates: Rates, method: Method) -> Floats:
    factors, unmet = mortality_factors(rates, method, block["target"])
    block.refuse(
        unmet,
        ("region",),
        "life_expectancy cannot be brought to {value} at {place} by scaling death_rate. "
        "Check the target, and look for ages without deaths.",
        block["target"],
    )
    return factors
