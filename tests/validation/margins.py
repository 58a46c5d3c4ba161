"""What is lost by knowing only the margins of migration, and how well Rogers-Castro fits."""

import numpy as np

import multireg
from multireg.datasets._downloads import cache
from tests.margins.test_rogers_castro import deviance, noisy_cases


def us_states(folder):
    return multireg.build_system(
        population=folder / "population.csv",
        death_rate=folder / "mortality.csv",
        fertility_rate=folder / "fertility.csv",
        migration_rate=folder / "migration.csv",
    )


def loss(system, pool):
    """The mean error in percent of the regions' totals after 25 years, when built from margins."""
    system = system.drop_vars(["immigrants", "emigration_rate"], errors="ignore")
    moves = system.migration_rate * system.population.rename(region="origin")
    reduced = multireg.build_system(
        **system.drop_vars(["migration_rate", "origin"]),
        out_migrants=moves.sum("region"),
        in_migrants=moves.sum("origin"),
        flows=None if pool else moves.sum(["sex", "age"]),
    )
    ours, full = (
        multireg.project(x, 25).population.isel(time=-1).sum(["sex", "age"])
        for x in (reduced, system)
    )
    return 100 * abs(ours / full - 1).mean().item()


def made_up_schedules():
    for width, people, terms in [
        (1, 10_000, {}),
        (5, 10_000, {}),
        (1, 100, {}),
        (1, 10_000, {"retirement": True}),
        (1, 10_000, {"elderly": True}),
        (5, 10_000, {"retirement": True, "elderly": True}),
    ]:
        events, exposure, expected = noisy_cases(100, range(0, 91, width), people, **terms)
        fit = multireg.fit_rogers_castro(events, exposure, **terms)
        better = (fit.deviance <= deviance(events, expected)).sum().item()
        print(f"Groups of {width}, {people:,} people an age, {list(terms)}: {better} of 100")


def departures_in_fives(system):
    moves = system.migration_rate.sum("region").rename(origin="region") * system.population
    return (
        x.sum("sex").sel(age=slice(99)).coarsen(age=5, coord_func="min").sum()
        for x in (moves, system.population)
    )


def state_schedules(system):
    events, exposure = departures_in_fives(system)
    for terms in ({}, {"retirement": True}, {"retirement": True, "elderly": True}):
        fit = multireg.fit_rogers_castro(events, exposure, **terms)
        misplaced = 50 * abs(fit.rate * exposure - events).sum("age") / events.sum("age")
        print(
            f"{np.isfinite(fit.deviance).sum().item()} states, {list(terms)}: moves at another age,"
            f" median {misplaced.median().item():.1f}%, most {misplaced.max().item():.1f}%"
        )


if __name__ == "__main__":
    states = us_states(cache() / "us_states")
    for name, full in {"New Zealand": multireg.datasets.load("new_zealand"), "US": states}.items():
        print(f"{name}: three margins {loss(full, False):.3f}%, pool {loss(full, True):.3f}%")
    state_schedules(states)
    made_up_schedules()
