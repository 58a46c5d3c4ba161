"""Made-up open systems, and their projection in plain loops. Nothing here uses multireg."""

import dask
import numpy as np
import xarray as xr

from tests.reference import Dense, random_system

CELL = ("sex", "age", "region")
BY_AGE = ("deaths", "in_migrants", "out_migrants", "immigrants", "emigrants", "adjustment")


def over_time(values, years):
    return xr.DataArray(values, coords={"time": years})


def open_system(regions=3, width=5, *, seed=0, years=(2000, 2007, 2010, 2013), harsh=False):
    """Two sexes, international migration, and every rate changing in each of ``years``."""
    random = np.random.default_rng(seed)
    system = random_system(regions, width, seed=seed, sexes=True, harsh=harsh)
    like = system.death_rate
    system = system.assign(
        emigration_rate=like.copy(data=random.uniform(0, 0.02, like.shape)),
        immigrants=like.copy(data=random.uniform(0, 40, like.shape)),
        separation_factor=like.copy(data=random.uniform(0.3, 0.6, like.shape)),
    )
    for name in set(system) - {"population"} if years else ():
        change = over_time(np.ones(len(years)), list(years)) * xr.ones_like(system[name])
        system[name] = system[name] * change.copy(data=random.uniform(0.7, 1.3, change.shape))
    return system.assign_coords(base_year=years[0] if years else 2000)


def plain_projection(system, years, totals=None):
    """The projection, with accounts, of a system like `open_system`'s."""
    h, start = int(system.age[1]), int(system.base_year)
    people = system.population.transpose(*CELL)
    path, accounts = [people], []
    for year in range(start, start + years, h):
        rates = system
        if "time" in system.dims:
            rates = system.sel(time=range(year, year + h), method="ffill").mean("time")
        after, step = _step(rates, people.values, h)
        people = people.copy(data=after)
        if totals is not None and year + h in totals.time:
            total = totals.sel(time=year + h, drop=True)
            reached = people.sum([dim for dim in CELL if dim not in total.dims])
            people = people * (total / reached).fillna(1)
            step["adjustment"] += people.values - after
        path.append(people)
        accounts.append(step)

    dims = dict.fromkeys(BY_AGE, CELL) | {"births": CELL[::2], "flows": (*CELL[::2], "origin")}
    variables = {x: (("period", *dims[x]), [step[x] for step in accounts]) for x in dims}
    times = np.arange(start, start + years + 1, h)
    return xr.Dataset(
        variables | {"population": (("time", *CELL), [k.values for k in path])},
        {"time": times, "period": times[:-1]}
        | {dim: system[dim].values for dim in (*CELL, "origin")},
    )


def _step(rates, before, h):
    rates = rates.transpose(*CELL, "origin")
    death, emigration, moves = (
        rates[name].values for name in ("death_rate", "emigration_rate", "migration_rate")
    )
    exits = rates.assign(death_rate=rates.death_rate + rates.emigration_rate)
    models = [Dense(exits.isel(sex=sex)) for sex in range(2)]
    immigrants, last = h * rates.immigrants.values, before.shape[1] - 1

    entering, after = immigrants / 2, np.zeros_like(before)
    for sex, model in enumerate(models):
        for x in range(last + 1):
            entering[sex, min(x + 1, last)] += model.u[x] @ before[sex, x] + immigrants[sex, x] / 2
        for x in range(1, last + 1):
            after[sex, x] = model.d[x] @ np.maximum(entering[sex, x], 0)
    births = (rates.fertility_rate.values * h / 2 * (before[0] + after[0])).sum(axis=1)
    entering[:, 0] += births
    for sex, model in enumerate(models):
        after[sex, 0] = model.d[0] @ np.maximum(entering[sex, 0], 0)

    a = np.array([model.a for model in models])
    lived = a * before + (h - a) * after
    moved = moves * lived[:, :, None, :]
    return after, {
        "births": births,
        "deaths": death * lived,
        "in_migrants": moved.sum(axis=3),
        "out_migrants": moved.sum(axis=2),
        "immigrants": immigrants,
        "emigrants": emigration * lived,
        "adjustment": np.maximum(-entering, 0),
        "flows": moved.sum(axis=1),
    }


def assert_accounts_close(projection):
    """Start + births − deaths + in − out + immigrants − emigrants + adjustment = end."""
    x = projection.sum("age", skipna=False)
    start, end = (
        x.population.isel(time=span).rename(time="period").assign_coords(period=x.period)
        for span in (slice(-1), slice(1, None))
    )
    change = x.births - x.deaths + x.in_migrants - x.out_migrants
    change = change + x.immigrants - x.emigrants + x.adjustment
    assert (abs(start + change - end) <= 1e-9 * np.maximum(start, end) + 1e-10).all()
    for moves, margin in ((x.in_migrants, "origin"), (x.out_migrants, "region")):
        summed = x.flows.sum(margin).rename({"origin": "region"} if margin == "region" else {})
        assert (abs(moves - summed) <= 1e-9 * end.max()).all()
    national = (projection.in_migrants - projection.out_migrants).sum("region", skipna=False)
    assert (abs(national) <= 1e-9 * end.max()).all()
    assert (projection.population >= 0).all()


def never_computing():
    """A context in which dask refuses to compute."""

    def refuse(*_, **__):
        raise AssertionError("Something was computed.")

    return dask.config.set(scheduler=refuse)
