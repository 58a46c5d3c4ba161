"""The speed of `smooth_rates`, against one matrix product and against a tenth of the regions."""

import numpy as np
import xarray as xr

import multireg
from tests.benchmarks.measuring import at_most, seconds


def made_up_deaths(regions):
    """Deaths and person-years of areas of about 25,000, each with its own level and slope."""
    random = np.random.default_rng(0)
    one = multireg.datasets.synthetic(1, age_width=1).isel(region=0, drop=True)
    labels = {"sex": ["female", "male"], "region": np.arange(regions)}
    size, level, slope = (
        xr.DataArray(random.normal(0, spread, (2, regions)), labels) for spread in (1.3, 0.15, 0.2)
    )
    exposure = 12_500 * np.exp(size) * one.population / one.population.sum()
    expected = exposure * one.death_rate * np.exp(level + slope * (one.age / 100 - 0.7))
    return expected.copy(data=random.poisson(expected)), exposure


def measure():
    matrix = np.random.default_rng(0).random((3142, 3142))
    columns = matrix[:, :202].copy()
    few, many = made_up_deaths(3_000), made_up_deaths(30_000)
    unit, ours = seconds(lambda: matrix @ columns, lambda: multireg.smooth_rates(*few))
    what = "`smooth_rates`, 3,000 × 101 × 2"
    yield at_most(what, ours / unit, 100, "a 3,142² by 202 product")
    (larger,) = seconds(lambda: multireg.smooth_rates(*many), repeats=1)
    yield at_most("`smooth_rates`, 30,000 × 101 × 2", larger / ours, 12, "3,000 regions")
