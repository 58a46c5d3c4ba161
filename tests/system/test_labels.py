"""What every analysis owes to labels, extra dimensions, its inputs and netCDF."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from tests.analysis.catalogue import OPTIONS, OVER_TIME, analyse, assert_same, every_analysis
from tests.reference import random_system


@pytest.fixture
def system():
    return random_system(3, sexes=True)


@every_analysis
def test_order_of_labels_and_dimensions_changes_nothing(system, name):
    backwards = slice(None, None, -1)
    shuffled = system.isel(region=[2, 0, 1], origin=[1, 0, 2], age=backwards, sex=backwards)
    assert_same(analyse(name, shuffled.transpose()), analyse(name, system))


@every_analysis
@pytest.mark.parametrize("varied", ["population", "death_rate", "fertility_rate", "migration_rate"])
def test_a_batch_equals_a_loop(system, name, varied):
    draws = xr.DataArray([0.9, 1.0, 1.2], coords={"draw": [5, 3, 4]})
    scenarios = xr.DataArray([1.0, 0.8], coords={"scenario": ["high", "low"]})
    batch = system.assign(migration_rate=system.migration_rate * scenarios)
    batch[varied] = batch[varied] * draws
    result = analyse(name, batch)
    for member in ({"draw": 5, "scenario": "low"}, {"draw": 4, "scenario": "high"}):
        assert_same(result.sel(member), analyse(name, batch.sel(member)))


@every_analysis
def test_a_batch_worked_in_blocks_equals_one_worked_whole(system, name, monkeypatch):
    batch = system.assign(
        death_rate=system.death_rate * xr.DataArray([0.9, 1.0, 1.2], dims="draw"),
        fertility_rate=system.fertility_rate * xr.DataArray([1.0, 0.8], dims="scenario"),
    )
    whole = analyse(name, batch)
    monkeypatch.setattr("multireg._system.bridge._BLOCK_CELLS", 400)
    assert_same(analyse(name, batch), whole)


@pytest.mark.parametrize("name", [name for name in OPTIONS if name not in OVER_TIME])
def test_time_gives_one_period_analysis_per_year(system, name):
    trend = xr.DataArray([1.0, 0.9], coords={"time": pd.to_datetime(["2000-06-30", "2010-06-30"])})
    result = analyse(name, system.assign(death_rate=system.death_rate * trend))
    later = analyse(name, system.assign(death_rate=system.death_rate * 0.9))
    assert_same(result.sel(time=2010), later)


@pytest.mark.parametrize("name", OVER_TIME[1:])
def test_results_over_time_ask_for_one_year(system, name):
    trend = xr.DataArray([1.0, 0.9], coords={"time": [2000, 2010]})
    with pytest.raises(multireg.InputError, match=r"sel\(time=2000\)"):
        analyse(name, system.assign(death_rate=system.death_rate * trend))


@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "sensitivity"])
def test_a_rate_that_lacks_a_dimension_is_the_same_along_it(system, name):
    short = system.assign(
        death_rate=system.death_rate.isel(region=0, sex=0, drop=True),
        migration_rate=system.migration_rate.isel(age=4, sex=0, drop=True),
    )
    full = short.assign(
        death_rate=short.death_rate.broadcast_like(system.death_rate),
        migration_rate=short.migration_rate.broadcast_like(system.migration_rate),
    )
    found, expected = analyse(name, short), analyse(name, full)
    if name == "elasticity":
        expected["death_rate"] = expected.death_rate.sum("region")
        expected["migration_rate"] = expected.migration_rate.sum("age")
    assert_same(found, expected)


@every_analysis
def test_results_survive_netcdf(system, name, tmp_path):
    scale = xr.DataArray([1.0, 1.1], coords={"scenario": ["a", "bb"]})
    system.assign(death_rate=system.death_rate * scale).to_netcdf(tmp_path / "system.nc")
    result = analyse(name, xr.load_dataset(tmp_path / "system.nc"))
    for variable in result.values():
        assert variable.dtype == np.float64
        assert {"long_name", "units"} <= set(variable.attrs)
    assert not any(variable.encoding for variable in result.variables.values())
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@every_analysis
def test_inputs_are_never_modified_or_shared(system, name):
    system.migration_rate.values[..., 1, 1] = 0.3  # stayers
    before = system.copy(deep=True)
    result = analyse(name, system)
    for variable in result.values():
        variable.values[...] = -1
    xr.testing.assert_identical(system, before)
    assert system.death_rate.values.flags.writeable


@every_analysis
def test_the_accessor_is_the_function(system, name):
    function, method = getattr(multireg, name), getattr(system.multireg, name)
    assert method.__doc__ == function.__doc__
    options = list(inspect.signature(function).parameters)[1:]
    assert list(inspect.signature(method).parameters) == options
    xr.testing.assert_identical(method(**OPTIONS[name]), function(system, **OPTIONS[name]))


def test_the_accessor_remembers_nothing(system):
    first = system.multireg.net_reproduction_rate().item()
    system["fertility_rate"] = system.fertility_rate * 2
    assert system.multireg.net_reproduction_rate() == pytest.approx(2 * first)
    copy = pickle.loads(pickle.dumps(system))
    copy.fertility_rate.values[...] *= 2
    assert copy.multireg.net_reproduction_rate() == pytest.approx(4 * first)


@every_analysis
def test_float32_and_integers_are_computed_in_float64(system, name):
    small = system.astype("float32").assign(population=system.population.astype("int16"))
    assert_same(analyse(name, small), analyse(name, small.astype("float64")), rtol=1e-13)


@pytest.mark.parametrize(
    "labels",
    [[30, 10, 20], ["Ōtaki", "NA", "=1"], pd.Categorical(["b", "a", "c"]), [2.5, 1.5, 0.5]],
)
def test_regions_may_have_any_labels(system, labels, tmp_path):
    renamed = system.assign_coords(region=labels, origin=labels)
    values = renamed.multireg.reproductive_value(unit=labels[1])
    assert values.region.values.tolist() == list(labels)
    np.testing.assert_array_equal(values.total, analyse("reproductive_value", system).total)
    values.to_netcdf(tmp_path / "values.nc")
    assert xr.load_dataset(tmp_path / "values.nc").region.values.tolist() == list(labels)


def test_longer_names_survive_a_second_save(system, tmp_path):
    system.to_netcdf(tmp_path / "first.nc")
    opened = multireg.open_system(tmp_path / "first.nc")
    longer = opened.region.copy(data=[f"{name} and its islands" for name in opened.region.values])
    renamed = opened.assign_coords(region=longer.variable, origin=longer.values)
    for result in (renamed, renamed.multireg.validate(), renamed.multireg.life_table()):
        result.to_netcdf(tmp_path / "second.nc")
        assert xr.load_dataset(tmp_path / "second.nc").region[0] == "r00 and its islands"


def test_a_system_without_regions_is_one_region_called_total():
    one = random_system(1).drop_vars(["migration_rate", "origin"])
    stable = one.squeeze("region", drop=True).multireg.stable_population()
    assert stable.region.values.tolist() == ["total"]
    np.testing.assert_array_equal(stable.population, one.multireg.stable_population().population)


def test_other_coordinates_come_along(system):
    system = system.assign_coords(area=("region", [1.0, 2.0, 3.0]), country="made-up")
    values = system.isel(region=[2, 1, 0]).multireg.reproductive_value()
    assert values.area.sel(region="r00") == 1
    assert values.country == "made-up"


def test_an_option_is_matched_by_label(system):
    scale = xr.DataArray([0.8, 1.2], coords={"scenario": ["low", "high"]})
    system = system.assign(fertility_rate=system.fertility_rate * scale)
    r = system.multireg.growth_rate()
    psi = system.multireg.characteristic_matrix(r=r.sel(scenario=["high", "low"]))
    xr.testing.assert_allclose(psi, system.multireg.characteristic_matrix())
    with pytest.raises(multireg.InputError, match="Missing: 'high'"):
        system.multireg.characteristic_matrix(r=r.sel(scenario=["low"]))
