"""Made-up compact systems, and their expansion by the formula, without multireg."""

import numpy as np
import xarray as xr

from tests.reference import random_system

COMPACT = ["out_migration_rate", "attraction", "affinity"]


def compact_system(regions=4, *, sexes=True, seed=0, **options):
    """All three variables. The diagonal of ``affinity`` is not zero, and must be ignored."""
    system = random_system(regions, sexes=sexes, seed=seed, **options)
    random, like = np.random.default_rng(seed), system.death_rate
    return system.drop_vars("migration_rate").assign(
        out_migration_rate=system.migration_rate.sum("region").rename(origin="region"),
        attraction=like.copy(data=random.lognormal(0, 0.7, like.shape)),
        affinity=(("region", "origin"), random.lognormal(0, 1, (regions, regions))),
    )


def expanded(system):
    """m(x, i, j) = out(x, j) affinity(i, j) attraction(x, i) / Σ over k ≠ j of the same."""
    if "origin" not in system.dims:
        system = system.assign_coords(origin=system.region.values)
    elsewhere = system.region != system.origin
    pull = system.get("affinity", 1.0) * system.get("attraction", 1.0) * elsewhere
    shares = (pull / pull.sum("region")).fillna(0)
    out = system.out_migration_rate
    out = out.rename(region="origin") if "region" in out.dims else out
    return system.drop_vars(COMPACT, errors="ignore").assign(migration_rate=out * shares)


def abridged(system):
    """The system with the ages 0 and 1-4 in place of 0-4, each with rates of its own."""
    system = system.isel(age=[0, *range(system.sizes["age"])])
    system = system.assign_coords(age=[0, 1, *system.age.values[2:]])
    position = system.region.copy(data=np.arange(system.sizes["region"]))
    factor = xr.where(system.age == 0, 1.5 + position, 1)
    return system.assign(
        {name: system[name] * factor for name in ("death_rate", "out_migration_rate", "attraction")}
    )


def varied(system, name, dim, labels, seed=1):
    """The system with one variable that differs, cell by cell, along a new dimension."""
    values = system[name].expand_dims({dim: labels})
    noise = np.random.default_rng(seed).lognormal(0, 0.3, values.shape)
    return system.assign({name: values * noise})
