"""Chunked input stays lazy, and gives the eager result."""

import dask
import numpy as np
import pytest
import xarray as xr

import multireg
from tests.analysis.catalogue import analyse, assert_same, every_analysis
from tests.reference import random_system


def refuse(*_, **__):
    raise AssertionError("Something was computed.")


@pytest.fixture
def ensemble():
    system = random_system(3, sexes=True)
    draws = xr.DataArray(np.linspace(0.9, 1.1, 5), coords={"draw": np.arange(100, 105)})
    scenarios = xr.DataArray([1.0, 0.8], coords={"scenario": ["high", "low"]})
    return system.assign(
        death_rate=system.death_rate * draws,
        fertility_rate=system.fertility_rate * scenarios * draws,
    )


CHUNKINGS = {
    "draws": lambda system: system.chunk(draw=2),
    "every dimension": lambda system: system.chunk(draw=3, age=10, region=2, origin=1, sex=1),
    "one variable": lambda system: system.assign(death_rate=system.death_rate.chunk(draw=2)),
    "unequal": lambda system: system.chunk(draw=2).assign(
        death_rate=system.death_rate.chunk(draw=3)
    ),
}


@every_analysis
@pytest.mark.parametrize("chunking", CHUNKINGS)
def test_lazy_equals_eager(ensemble, name, chunking):
    with dask.config.set(scheduler=refuse):
        lazy = analyse(name, CHUNKINGS[chunking](ensemble))
    assert lazy.chunksizes if chunking == "draws" else any(x.chunks for x in lazy.values())
    assert_same(lazy.compute(scheduler="synchronous"), analyse(name, ensemble))


def test_systems_and_matrices_stay_lazy(ensemble):
    chunked = ensemble.chunk(draw=2)
    with dask.config.set(scheduler=refuse):
        stationary = chunked.multireg.validate().multireg.to_replacement()
        rate = stationary.multireg.net_reproduction_matrix().multireg.net_reproduction_rate()
        psi = ensemble.multireg.characteristic_matrix(r=chunked.multireg.growth_rate())
    np.testing.assert_allclose(rate, 1, rtol=1e-12)
    xr.testing.assert_allclose(psi.compute(), ensemble.multireg.characteristic_matrix())


@pytest.mark.parametrize("chunking", CHUNKINGS)
@pytest.mark.parametrize(("age", "value", "message"), [(60, -0.1, "negative"), (85, np.nan, "NaN")])
def test_a_bad_value_in_one_chunk_is_named(ensemble, chunking, age, value, message):
    ensemble.death_rate.loc[{"draw": 104, "age": age, "region": "r02", "sex": "female"}] = value
    lazy = CHUNKINGS[chunking](ensemble).multireg.growth_rate()
    with pytest.raises(multireg.InputError, match=f"{message}.*age={age}, region='r02', draw=104"):
        lazy.compute()


def test_a_warning_from_one_chunk_names_its_member(ensemble):
    ensemble.fertility_rate.loc[{"draw": 103, "scenario": "low"}] = 0
    lazy = ensemble.chunk(draw=2).multireg.growth_rate()
    with pytest.warns(multireg.UndefinedWarning, match="draw=103, scenario='low'"):
        assert lazy.compute().isnull().sum() == 1


def test_stayers_are_ignored_across_chunks(ensemble):
    with_stayers = ensemble.copy(deep=True)
    with_stayers.migration_rate.values[...] += np.eye(3)
    lazy = with_stayers.chunk(region=2, origin=1).multireg.life_table()
    xr.testing.assert_allclose(lazy.compute(), ensemble.multireg.life_table())
