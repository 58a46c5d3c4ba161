"""Analytic derivatives against central differences."""

import numpy as np
import pytest
import xarray as xr

from multireg import InputError, UndefinedWarning
from tests.marks import extreme_rates
from tests.reference import random_system

pytestmark = extreme_rates

RATES = ["fertility_rate", "death_rate", "migration_rate"]
TARGETS = ["growth_rate", "net_reproduction_rate"]


def central_differences(system, name, of):
    """The derivative by each cell that is not zero, and NaN for the others."""
    rate = system[name]
    cells = np.flatnonzero(rate.values)
    steps = np.zeros((len(cells), rate.size))
    steps[np.arange(len(cells)), cells] = step = np.minimum(1e-5, rate.values.flat[cells] / 2)
    steps = xr.DataArray(steps.reshape(-1, *rate.shape), dims=("cell", *rate.dims))
    up, down = (getattr(system.assign({name: rate + s}).multireg, of)() for s in (steps, -steps))
    slopes = np.full(rate.size, np.nan)
    slopes[cells] = (up - down) / (2 * step)
    return slopes.reshape(rate.shape)


def with_separation(system):
    shares = np.random.default_rng(1).uniform(0.2, 0.8, system.death_rate.shape)
    return system.assign(separation_factor=system.death_rate.copy(data=shares))


def one_way(system):
    return system.assign(migration_rate=system.migration_rate.where(system.region == "r00", 0))


SYSTEMS = {
    "one region": random_system(1).drop_vars("migration_rate"),
    "plain": random_system(4),
    "single years": random_system(2, 1),
    "blended separation": random_system(3, harsh=True, seed=2),
    "given separation": with_separation(random_system(3, harsh=True, seed=5)),
    "one way": one_way(random_system(3)),
    "national mortality": random_system(3).pipe(
        lambda x: x.assign(death_rate=x.death_rate.mean("region"))
    ),
}


@pytest.mark.parametrize("of", TARGETS)
@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_sensitivities_equal_central_differences(system, of):
    slopes = system.multireg.sensitivity(of=of)
    assert list(slopes) == [name for name in RATES if name in system]
    for name, found in slopes.items():
        expected = central_differences(system, name, of)
        known = ~np.isnan(expected)
        np.testing.assert_allclose(found.values[known], expected[known], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("of", TARGETS)
@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("fertility_rate", {"age": 60, "region": "r00"}),
        ("fertility_rate", {"age": 5, "region": "r00"}),
        ("migration_rate", {"age": 20, "region": "r01", "origin": "r00"}),
    ],
)
def test_a_rate_that_is_zero_has_a_derivative(name, cell, of):
    system = random_system(3)
    system[name].loc[cell] = 0

    def at(value):
        moved = system.copy(deep=True)
        moved[name].loc[cell] = value
        return getattr(moved.multireg, of)().item()

    slope = (4 * at(1e-6) - at(2e-6) - 3 * at(0)) / 2e-6
    assert system.multireg.sensitivity(of=of)[name].sel(cell) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("of", TARGETS)
def test_elasticity_is_the_response_to_scaling(of):
    system = random_system(3)
    shares = system.multireg.elasticity(of=of)
    for name in RATES:
        scaled = system[name] * xr.DataArray(np.exp([-1e-5, 1e-5]), dims="draw")
        down, up = np.log(abs(getattr(system.assign({name: scaled}).multireg, of)()))
        assert shares[name].sum() == pytest.approx((up - down).item() / 2e-5, rel=1e-6)


def test_r_has_no_elasticity_at_replacement():
    stationary = random_system(3).multireg.to_replacement()
    with pytest.warns(UndefinedWarning, match="r is 0"):
        assert stationary.multireg.elasticity().death_rate.isnull().all()


def test_tied_groups_have_no_derivative():
    system = random_system(2).drop_vars("migration_rate")
    twins = system.assign(system[RATES[:2]].mean("region"))
    with pytest.warns(UndefinedWarning, match="tie"):
        assert twins.multireg.sensitivity().death_rate.isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exponential"}, "need the defaults"),
        ({"open_age": "classic"}, "need the defaults"),
        ({"of": "momentum"}, "Unknown of"),
    ],
)
def test_other_models_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        random_system(2).multireg.sensitivity(**options)
