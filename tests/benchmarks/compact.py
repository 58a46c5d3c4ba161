"""Compact migration at the size of the US counties, and the pool at ten times that.

The unit is one product of a matrix of all regions with a column for each age and sex.
"""

import numpy as np
import xarray as xr

import multireg
from tests.benchmarks.measuring import at_most, peak_bytes, seconds

REGIONS, YEARS = 3142, 50
UNIT = "one product"


def in_units(system, work):
    affinity = system.affinity.values
    columns = np.ones((REGIONS, system.sizes["age"] * system.sizes["sex"]))
    (before,) = seconds(lambda: affinity @ columns, repeats=5)
    (taken,) = seconds(work, repeats=1)
    (after,) = seconds(lambda: affinity @ columns, repeats=5)
    return taken / min(before, after)


def under(what, system, work, limit):
    """The memory of the system, the work and the result together."""
    gigabytes = (system.nbytes + peak_bytes(work)) / 1e9
    return what, gigabytes, f"under {limit:g}", gigabytes < limit


def changing(system):
    """Mortality, out-migration and attraction, each with new values in every year."""
    years = xr.DataArray(np.arange(YEARS), {"time": 2020 + np.arange(YEARS)})
    by_sex = system.sex.copy(data=[1.0, 1.1])
    return multireg.validate(
        system.assign(
            death_rate=system.death_rate * 0.99**years,
            out_migration_rate=system.out_migration_rate * by_sex * 0.995**years,
            attraction=system.attraction ** (by_sex + years / 100),
        )
    )


def counties():
    system = multireg.datasets.synthetic(REGIONS, age_width=1, sexes=True, compact=True)
    size = "compact, 3,142 × 101 × 2"

    def project():
        return multireg.project(system, YEARS)

    yield at_most(f"`project`, a step, {size}", in_units(system, project) / YEARS, 6, UNIT)
    yield under("Its GB in all, for 50 years", system, project, 1.5)
    future = changing(system)
    step = in_units(system, lambda: multireg.project(future, YEARS)) / YEARS
    yield at_most("The same, with rates that change at every step", step, 10, UNIT)
    for name in ("growth_rate", "reproductive_value"):
        work = getattr(system.multireg, name)
        yield at_most(f"`{name}`, {size}", in_units(system, work), 1000, UNIT)
        yield under("Its GB in all", system, work, 2)


def pool():
    small, large = (
        multireg.datasets.synthetic(regions, age_width=1, sexes=True, pool=True)
        for regions in (3000, 30_000)
    )
    works = [lambda x=x: multireg.project(x, 10) for x in (small, large)]
    times, memory = seconds(*works, repeats=2), [peak_bytes(work) for work in works]
    what = "`project`, pool, 30,000 × 101 × 2"
    yield at_most(what, times[1] / times[0], 15, "a tenth of the regions")
    yield at_most("Its memory", memory[1] / memory[0], 11, "a tenth of the regions")


def measure():
    yield from counties()
    yield from pool()
