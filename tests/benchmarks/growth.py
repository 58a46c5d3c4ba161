"""The analyses of growth, against a dense solver and against the inverses that they imply."""

import warnings

import numpy as np
import xarray as xr
from matpopmod import MPM

import multireg
from tests.benchmarks.measuring import at_most, faster, inverse, peak_bytes, seconds

synthetic = multireg.datasets.synthetic


def against_matpopmod(regions, width, limit, repeats):
    system = synthetic(regions, age_width=width)
    states = regions * system.sizes["age"]
    survival = system.multireg.growth_matrix().values.reshape(states, states)
    fertility = np.zeros_like(survival)
    fertility[:regions], survival[:regions] = survival[:regions], 0

    def ours():
        r = multireg.growth_rate(system)
        multireg.net_reproduction_rate(system)
        multireg.stable_population(system)
        multireg.reproductive_value(system)
        return r

    def theirs():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that the ages past childbearing make it reducible
            model = MPM(S=survival, F=fertility)
            return model.lmbd, model.w, model.v, model.R0

    assert abs(np.log(theirs()[0]) / width - ours()) < 1e-9
    # Ours is timed ten times over, as one call is too short to time beside so long a one.
    dense, tenfold = seconds(theirs, lambda: [ours() for _ in range(10)], repeats=repeats)
    what = f"Analysis, {regions} × {system.sizes['age']}"
    return faster(what, 10 * dense / tenfold, limit, "matpopmod")


def districts():
    system = synthetic(400, age_width=1)
    yardstick, growth, slopes = seconds(
        inverse(system), system.multireg.growth_rate, system.multireg.sensitivity, repeats=5
    )
    yield at_most("`growth_rate`, 400 × 101", growth / yardstick, 1.5, "inverse")
    yield at_most("`sensitivity`, 400 × 101", slopes / growth, 5, "`growth_rate`")

    matrix = system.multireg.net_reproduction_matrix()
    matrix = 0.95 * matrix / matrix.multireg.net_reproduction_rate()
    one, each = seconds(
        lambda: np.linalg.inv(np.eye(400) - matrix.values),
        matrix.multireg.type_reproduction_number,
        repeats=20,
    )
    yield at_most("T of each of 400 regions, from R(0)", each / one, 2, "one inverse")


def counties():
    system = synthetic(3000)
    yardstick, growth = seconds(inverse(system), system.multireg.growth_rate, repeats=2)
    yield at_most("`growth_rate`, 3,000 × 18", growth / yardstick, 0.6, "inverse")
    extra = peak_bytes(system.multireg.growth_rate) / system.migration_rate.nbytes
    yield at_most("Its extra memory", extra, 1.5, "the migration array")


def ensemble():
    system, random = synthetic(8), np.random.default_rng(0)
    for name in ("death_rate", "fertility_rate", "migration_rate"):
        rate = system[name]
        noise = random.lognormal(0, 0.1, (10_000, *rate.shape))
        system[name] = xr.DataArray(noise, dims=("draw", *rate.dims)) * rate
    yardstick, growth = seconds(inverse(system), system.multireg.growth_rate, repeats=5)
    return at_most("`growth_rate`, 10,000 draws, 8 × 18", growth / yardstick, 6, "inverse")


def measure():
    yield against_matpopmod(8, 5, 2, repeats=20)
    yield against_matpopmod(50, 5, 30, repeats=3)
    yield against_matpopmod(20, 1, 300, repeats=1)
    yield from districts()
    yield from counties()
    yield ensemble()
