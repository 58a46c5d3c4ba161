"""The speed of `project`, against the inverses that it needs and against a loop over draws."""

import time

import numpy as np
import xarray as xr

import multireg

YEARS = 50


def seconds(work, repeats):
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def against_inverse(regions=400):
    system = multireg.datasets.synthetic(regions, age_width=1)
    matrices = np.eye(regions) - system.migration_rate.values / 2
    inverse = seconds(lambda: np.linalg.inv(matrices), 3)
    return seconds(lambda: multireg.project(system, YEARS), 3) / inverse


def against_loop(regions=50, draws=1000):
    system = multireg.datasets.synthetic(regions, age_width=1)
    factors = xr.DataArray(np.random.default_rng(0).lognormal(0, 0.1, draws), dims="draw")
    ensemble = system.assign(fertility_rate=system.fertility_rate * factors)
    members = [ensemble.isel(draw=draw) for draw in range(draws)]

    def loop():
        for member in members:
            multireg.project(member, YEARS)

    return seconds(loop, 1) / seconds(lambda: multireg.project(ensemble, YEARS), 2)


def measure():
    cost, gain = against_inverse(), against_loop()
    return [
        ("project, 50 years, one sex, 400 × 101", cost, "at most 3 × inverse", cost <= 3),
        (
            "project, 50 years, 1,000 draws of fertility, 50 × 101",
            gain,
            "at least 3 times as fast as a loop",
            gain >= 3,
        ),
    ]
