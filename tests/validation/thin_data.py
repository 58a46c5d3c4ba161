"""The accuracy of `smooth_rates` and `split_ages`: `python -m tests.validation.thin_data`."""

import numpy as np
import xarray as xr

import multireg
from multireg.datasets._downloads import cache
from tests.thin import sweden

SIZES = (1_000, 5_000, 25_000)
SEEDS = 10
AREAS = 105


def life_expectancy(rate):
    """e(0) at constant hazards within single years. An open group without deaths has two years."""
    closed, last = rate.isel(age=slice(-1)), rate.isel(age=-1, drop=True)
    alive = np.exp(closed - closed.cumsum("age"))
    lived = alive * (-np.expm1(-closed) / closed.where(closed > 0)).fillna(1)
    return lived.sum("age") + np.exp(-closed.sum("age")) / last.where(last > 0, 0.5)


def gross(rate):
    """Events in a life without death, up to the open age."""
    return (rate.isel(age=slice(-1)) * rate.age.diff("age", label="lower")).sum("age")


def truths():
    """For each study: the true rates, the people whose ages the areas have, and the measure."""
    counties = sweden.females(cache() / "sweden", 2006, 2015)
    people = counties.exposure
    yield "e(0)", counties.deaths / people, people, life_expectancy
    yield "Total fertility", counties.births / people, people, gross
    folder = cache() / "us_states"
    people = multireg.read_table(folder / "population.csv").sel(sex="female", drop=True)
    dying = multireg.read_table(folder / "mortality.csv", columns={"death_rate": "value"})
    yield "e(0), US", dying.sel(sex="female", age=people.age, drop=True), people, life_expectancy
    moves = multireg.read_table(folder / "migration.csv").sel(sex="female", drop=True)
    leaving = moves.where(moves.region != moves.origin).sum("region").rename(origin="region")
    yield "Moves in a life, US", leaving, sweden.in_fives(people).sel(age=leaving.age), gross


def one_draw(rates, people, measure, size, seed):
    """The root mean square errors of the four estimates, and the coverage of the intervals."""
    random = np.random.default_rng(seed)
    copies = np.resize(rates.region.values, AREAS)
    rates, people = (
        x.sel(region=copies).assign_coords(region=range(AREAS)).transpose("region", "age")
        for x in (rates, people)
    )
    true = rates * xr.DataArray(random.lognormal(0, 0.15, AREAS), dims="region")
    exposure = size * people / people.sum("age")
    events = true.copy(data=random.poisson(true * exposure)).rename(None)

    pooled = events.sum("region") / exposure.sum("region")
    scaled = pooled * events.sum("age") / (pooled * exposure).sum("age")
    smooth = multireg.smooth_rates(events, exposure)
    estimates = (events / exposure, pooled, scaled, smooth.rate)
    errors = [float(np.sqrt(((measure(x) - measure(true)) ** 2).mean())) for x in estimates]
    real = true.where(true > 0)
    covered = (
        abs(np.log(smooth.rate.where(smooth.rate > 0) / real)) <= 1.96 * smooth.log_standard_error
    )
    weights = true * exposure
    return [*errors, covered.sum() / real.count(), (covered * weights).sum() / weights.sum()]


def smoothing():
    print("| Measure | Person-years | Raw | Pooled | Scaled | Smoothed |", end="")
    print(" Over the better rival | Cells covered | Events covered |")
    print("|---|---|---|---|---|---|---|---|---|")
    for name, *study in truths():
        for size in SIZES:
            *errors, cells, events = np.mean([one_draw(*study, size, s) for s in range(SEEDS)], 0)
            figures = " | ".join(f"{x:.3g}" for x in errors)
            against = errors[3] / min(errors[1:3])
            print(f"| {name} | {size:,} | {figures} | {against:.2f} | {cells:.0%} | {events:.0%} |")


def splitting():
    for name, error in sweden.splitting_errors(cache() / "sweden", multireg.split_ages).items():
        print(f"Sweden, {name}: {error:.2%}")


if __name__ == "__main__":
    smoothing()
    splitting()
