"""The five functions keep the data contract: batches, labels, laziness and netCDF."""

from functools import partial

import dask
import numpy as np
import pytest
import xarray as xr

import multireg
from tests.components.systems import ending_at
from tests.reference import random_system

OF_GROWTH = {
    "spectrum": partial(multireg.spectrum, n=6),
    "decompose": partial(multireg.decompose, years=20),
    "factorize": multireg.factorize,
    "convergence": partial(multireg.convergence, years=20),
}
EVERY = OF_GROWTH | {"summarize": multireg.summarize}
every = pytest.mark.parametrize("analysis", EVERY.values(), ids=EVERY)
of_growth = pytest.mark.parametrize("analysis", OF_GROWTH.values(), ids=OF_GROWTH)


def assert_same(found, expected):
    found, expected = (x.transpose(*expected.dims) for x in (found, expected))
    xr.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)


@pytest.fixture
def batch():
    """Each of fertility, mortality and the population varies along a dimension of its own."""
    system = random_system(3)
    tilt = xr.DataArray([0.0, 0.01], {"tilt": ["flat", "old"]})
    return system.assign(
        fertility_rate=system.fertility_rate * xr.DataArray([0.8, 1.2], {"scenario": ["lo", "hi"]}),
        death_rate=system.death_rate * xr.DataArray([1.0, 1.1, 1.3], dims="draw"),
        population=system.population * np.exp(tilt * system.age),
    )


@every
def test_each_member_of_a_batch_is_as_if_alone(analysis, batch):
    result = analysis(batch)
    for scenario, draw, tilt in (0, 0, 0), (1, 2, 0), (0, 1, 1):
        member = {"scenario": scenario, "draw": draw, "tilt": tilt}
        assert_same(result.isel(member), analysis(batch.isel(member)))


@every
def test_order_of_labels_and_dimensions_changes_nothing(analysis):
    system = random_system(3)
    shuffled = system.isel(region=[2, 0, 1], age=slice(None, None, -1)).transpose()
    expected = analysis(system)
    assert_same(analysis(shuffled).reindex_like(expected), expected)


@every
def test_lazy_input_stays_lazy_and_saves(analysis, batch, tmp_path):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        lazy = analysis(batch.chunk(draw=2, scenario=1, age=7))
    assert all(variable.chunks for variable in lazy.data_vars.values())
    assert_same(lazy.compute(), analysis(batch))
    lazy.to_netcdf(tmp_path / "lazy.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "lazy.nc"), lazy.compute())


@every
def test_results_are_described_and_survive_netcdf(analysis, tmp_path):
    result = analysis(multireg.datasets.load("example"))
    assert all({"long_name", "units"} <= set(x.attrs) for x in result.data_vars.values())
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@of_growth
def test_blocks_give_what_their_rates_give(analysis):
    system, options = random_system(3, sexes=True), {"method": "exponential", "open_age": "classic"}
    assert_same(analysis(multireg.growth_blocks(system, **options)), analysis(system, **options))
    with pytest.raises(multireg.InputError, match="only sex='male'"):
        analysis(system.sel(sex="male"))


@of_growth
def test_infants_are_pooled(analysis):
    system = random_system(2).isel(age=[0, *range(18)])
    system = system.assign_coords(age=[0, 1, *range(5, 90, 5)])
    assert_same(analysis(system), analysis(multireg.growth_blocks(system)))


def test_a_batch_of_spectra_is_padded(tmp_path):
    members = [ending_at((45, 45)), ending_at((35, 30))]
    batch = xr.concat(members, "draw", data_vars=["fertility_rate"])
    spectra, alone = multireg.spectrum(batch), [multireg.spectrum(x) for x in members]
    assert spectra.sizes["component"] == alone[0].sizes["component"]
    length = alone[1].sizes["component"]
    assert_same(spectra.isel(draw=1, component=slice(length)), alone[1])
    padding = spectra.isel(draw=1, component=slice(length, None))
    assert set(padding.kind.values) == {""}
    assert padding.drop_vars("kind").to_dataarray().isnull().all()
    spectra.to_netcdf(tmp_path / "padded.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "padded.nc"), spectra)

    lazy = multireg.spectrum(batch.chunk(draw=1))
    assert lazy.sizes["component"] == 18 * 2
    assert_same(lazy.compute().dropna("component", how="all", subset=["modulus"]), spectra)


@pytest.mark.parametrize("name", ["spectrum", "decompose", "convergence"])
def test_only_the_member_without_fertility_is_undefined(name):
    system = random_system(2)
    batch = system.assign(fertility_rate=system.fertility_rate * xr.DataArray([1, 0], dims="draw"))
    with pytest.warns(multireg.UndefinedWarning, match="draw=1.*without fertility"):
        result = OF_GROWTH[name](batch)
    assert_same(result.isel(draw=0), OF_GROWTH[name](system))
    with pytest.warns(multireg.UndefinedWarning, match="without fertility"):
        alone = OF_GROWTH[name](batch.isel(draw=1))
    for barren in result.isel(draw=1), alone:
        assert all(x.isnull().all() for x in barren.data_vars.values() if x.dtype == float)


@pytest.mark.parametrize("analysis", [multireg.decompose, multireg.convergence])
def test_results_over_time_need_one_year_and_whole_steps(analysis):
    system = random_system(2)
    with pytest.raises(multireg.InputError, match="Use 10 or 15"):
        analysis(system, 12)
    with pytest.raises(multireg.InputError, match="Select one year"):
        analysis(system.expand_dims(time=[2000, 2005]), 10)
    assert analysis(system.assign_coords(time=2000), 10).time.values.tolist() == [2000, 2005, 2010]
