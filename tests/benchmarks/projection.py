"""The speed of `project`, against the inverses that it needs and against a loop over draws."""

import numpy as np
import xarray as xr

import multireg
from tests.benchmarks.measuring import at_most, faster, inverse, seconds

YEARS = 50


def against_inverse():
    system = multireg.datasets.synthetic(400, age_width=1)
    yardstick, ours = seconds(inverse(system), lambda: multireg.project(system, YEARS))
    return at_most("`project`, 50 years, 400 × 101", ours / yardstick, 3, "inverse")


def against_loop():
    system = multireg.datasets.synthetic(50, age_width=1)
    factors = xr.DataArray(np.random.default_rng(0).lognormal(0, 0.1, 1000), dims="draw")
    ensemble = system.assign(fertility_rate=system.fertility_rate * factors)
    members = [ensemble.isel(draw=draw) for draw in range(len(factors))]

    def loop():
        for member in members:
            multireg.project(member, YEARS)

    # The result takes 2 GB. In a virtual machine, first claiming that can outlast the work.
    (looped,), (batched,) = (
        seconds(loop, repeats=1),
        seconds(lambda: multireg.project(ensemble, YEARS)),
    )
    what = "`project`, 50 years, 1,000 draws of fertility, 50 × 101"
    return faster(what, looped / batched, 3, "a loop")


def measure():
    yield against_inverse()
    yield against_loop()
