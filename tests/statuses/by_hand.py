"""Made-up systems with statuses or cohorts, worked out cell by cell. Nothing here uses multireg."""

from itertools import product

import numpy as np
import xarray as xr

from tests.reference import Dense, random_system

STATUSES = ["citizen", "foreign"]
STATE, FROM_STATE = ("region", "status"), ("origin", "origin_status")


def status_system(regions=3, width=5, *, seed=0, sexes=False, harsh=False, statuses=STATUSES):
    """A closed system in which every rate differs by status, with changes and child shares."""
    random = np.random.default_rng(seed)
    parts = [
        random_system(regions, width, seed=seed + at, sexes=sexes, harsh=harsh)
        for at in range(len(statuses))
    ]
    system = xr.concat(parts, "status").assign_coords(status=statuses, origin_status=statuses)
    like = xr.ones_like(system.death_rate) * xr.ones_like(system.origin_status, float)
    changes = like.copy(data=random.uniform(0, 0.03, like.shape))
    shares = like.isel(age=0, drop=True)
    shares = shares.copy(data=random.uniform(0, 1, shares.shape))
    same = system.status == system.origin_status
    return system.assign(
        status_change_rate=changes.where(~same, 0),
        child_share=(shares + 2 * same) / (shares + 2 * same).sum("status"),
    )


def compact_and_dense(system):
    """The system with made-up compact migration that differs by status, and with its expansion."""
    moves = system.migration_rate
    out = moves.sum("region").rename(origin="region")
    attraction, affinity = moves.sum("origin"), moves.isel(age=0, drop=True)
    pull = attraction * affinity
    return (
        system.drop_vars("migration_rate").assign(
            out_migration_rate=out, attraction=attraction, affinity=affinity
        ),
        system.assign(migration_rate=out.rename(region="origin") * pull / pull.sum("region")),
    )


def flat(result):
    """The values, with each pair of region and status as one axis, region by region."""
    pairs = [pair for pair in (STATE, FROM_STATE) if pair[0] in result.dims]
    values = result.transpose(..., *(dim for pair in pairs for dim in pair)).values
    count = result.sizes["region"] * result.sizes["status"]
    return values.reshape(values.shape[: -2 * len(pairs)] + (count,) * len(pairs))


def between_states(system, moves, changes):
    """The matrix (..., state, state) of moves within a status, and of changes within a region."""
    same_status = xr.DataArray(np.eye(system.sizes["status"]), dims=("status", "origin_status"))
    same_region = xr.DataArray(np.eye(system.sizes["region"]), dims=("region", "origin"))
    return flat(moves * same_status + changes * same_region)


class DenseStates(Dense):
    """`Dense` on the states of a one-sex `status_system`, with C F in place of F."""

    def __init__(self, system, method="linear", open_age="constant"):
        flows = between_states(system, system.migration_rate, system.status_change_rate)
        schedules = ("population", "death_rate", "fertility_rate")
        folded = xr.Dataset(
            {name: (("age", "region"), flat(system[name])) for name in schedules}
            | {"migration_rate": (("age", "region", "origin"), flows)},
            {"age": system.age.values},
        )
        super().__init__(folded, method, open_age)
        self.c = between_states(system, 0, system.child_share)
        self.mothers = self.f
        self.f = [self.c @ f for f in self.mothers]


def cohort_system(regions=3, *, seed=0, by_cohort=False, timing=0.5, years=(2000, 2005, 2010)):
    """Two sexes and two statuses, with every assumption changing in each of ``years``."""
    random = np.random.default_rng(seed)
    rates = status_system(regions, seed=seed, sexes=True)
    hazard = 5 * rates.death_rate
    assumed = {
        "survival_ratio": np.exp(-hazard),
        "emigration_probability": hazard.copy(data=random.uniform(0, 0.05, hazard.shape)),
        "migration_probability": 3 * rates.migration_rate,
        "status_change_probability": 3 * rates.status_change_rate,
        "immigrants": hazard.copy(data=random.uniform(0, 40, hazard.shape)),
        "cohort_fertility_rate" if by_cohort else "fertility_rate": rates.fertility_rate,
    }
    for name, values in assumed.items() if years else ():
        change = xr.DataArray(np.ones(len(years)), {"time": list(years)}) * xr.ones_like(values)
        assumed[name] = values * change.copy(data=random.uniform(0.9, 1, change.shape))
    return xr.Dataset(assumed).assign(
        population=rates.population, child_share=rates.child_share, migration_timing=timing
    )


def cohort_projection(system, steps):
    """The population and deaths (step, sex, age, region, status) of a `cohort_system`."""
    h, t = int(system.age[1]), float(system.migration_timing)
    people = system.population.transpose("sex", "age", *STATE).values
    path, dead = [people], []
    for step in range(steps):
        now = system.isel(time=min(step, system.sizes["time"] - 1))
        now = now.transpose("sex", "age", "region", "origin", "status", "origin_status")
        given = {name: values.values for name, values in now.items()}
        start = np.zeros_like(people)
        start[:, 1:] = people[:, :-1]
        start[:, -1] += people[:, -1]
        women = _cohort_step(given, start, h, t)[0][0]
        if "fertility_rate" in given:
            born = h * (given["fertility_rate"] * (people[0] + women) / 2).sum(axis=1)
        else:
            born = h * (given["cohort_fertility_rate"] * (start[0] + women) / 2).sum(axis=1)
        start[:, 0] = (given["child_share"] * born[:, :, None, :]).sum(axis=-1)
        people, deaths = _cohort_step(given, start, h, t)
        path.append(people)
        dead.append(deaths)
    return np.array(path), np.array(dead)


def _cohort_step(given, start, h, t):
    net = h * given["immigrants"] - given["emigration_probability"] * start
    regions, statuses = (range(size) for size in start.shape[-2:])
    for i, s in product(regions, statuses):
        for j in regions:
            moved = given["migration_probability"][:, :, j, i, s] * start[:, :, i, s]
            net[:, :, j, s] += moved
            net[:, :, i, s] -= moved
        for u in statuses:
            changed = given["status_change_probability"][:, :, i, u, s] * start[:, :, i, s]
            net[:, :, i, u] += changed
            net[:, :, i, s] -= changed
    s = given["survival_ratio"]
    return s * start + (1 - t * (1 - s)) * net, (1 - s) * (start + t * net)


def assert_accounts_close(projection):
    """Start + births − deaths + net moves, changes and immigration + adjustment = end."""
    x = projection.sum("age", skipna=False)
    start, end = (
        x.population.isel(time=span).rename(time="period").assign_coords(period=x.period)
        for span in (slice(-1), slice(1, None))
    )
    change = x.births - x.deaths + x.in_migrants - x.out_migrants
    change = change + x.immigrants - x.emigrants + x.adjustment
    if "status_changes" in x:
        lost = x.status_changes.sum("status").rename(origin_status="status")
        change = change + x.status_changes.sum("origin_status") - lost
    arrived = x.flows.sum([dim for dim in FROM_STATE if dim in x.dims])
    assert (abs(start + change - end) <= 1e-9 * np.maximum(start, end) + 1e-10).all()
    assert (abs(x.in_migrants - arrived) <= 1e-9 * end.max()).all()
    assert (abs((x.in_migrants - x.out_migrants).sum("region")) <= 1e-9 * end.max()).all()
    assert (projection.population >= 0).all()
