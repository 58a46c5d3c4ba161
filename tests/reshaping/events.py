"""A system's people and one year's events, which reshaping must conserve."""

import xarray as xr


def events(system):
    people = system.population
    women = people.sel(sex="female", drop=True) if "sex" in people.dims else people
    moves = system.migration_rate * people.rename(region="origin")
    return xr.Dataset(
        {
            "people": people,
            "births": system.fertility_rate * women,
            "deaths": system.death_rate * people,
            "emigrants": system.emigration_rate * people,
            "immigrants": system.immigrants,
            "moves": without_stayers(moves * xr.ones_like(people)),
        }
    )


def without_stayers(moves):
    return moves.where(moves.region != moves.origin, 0)


def summed(counts, dim, new_labels):
    """Counts summed over the labels of ``dim`` that share a new label."""
    groups = xr.DataArray(new_labels, {dim: counts[dim]}, dim, name="group")
    sums = {
        name: values.groupby(groups).sum(skipna=False).rename(group=dim)
        for name, values in counts.items()
        if dim in values.dims
    }
    return counts.drop_dims(dim).assign(sums)


def with_few_dimensions(system):
    """The system with rates that each lack some dimensions."""
    return system.assign(
        death_rate=system.death_rate.mean(["region", "sex"]),
        fertility_rate=system.fertility_rate.mean(["region"]),
        migration_rate=system.migration_rate.mean(["age", "origin"]),
        emigration_rate=system.emigration_rate.mean(["age", "sex"]),
        separation_factor=0.4,
    )


VARIANTS = {
    "full": lambda system: system,
    "one sex": lambda system: system.sel(sex="female"),
    "few dimensions": with_few_dimensions,
    "by origin alone": lambda x: x.assign(migration_rate=x.migration_rate.mean("region")),
    "one migration rate": lambda system: system.assign(migration_rate=0.01),
    "population over time": lambda x: x.assign(population=x.population * (1 + x.immigrants)),
    "empty cells": lambda x: x.assign(population=x.population.where(x.population > 7000, 0)),
    "shuffled": lambda x: x.isel(sex=[1, 0], origin=slice(None, None, -1)).transpose(),
    "draws": lambda x: x.assign(death_rate=x.death_rate * xr.DataArray([1, 2], dims="draw")),
}
