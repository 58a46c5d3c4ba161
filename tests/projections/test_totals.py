"""Control totals: what they scale, what they leave free, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError
from tests.analysis.catalogue import assert_same
from tests.projections.plain import open_system, over_time
from tests.reference import random_system

SYSTEM = open_system()
BY_REGION = SYSTEM.population.sum(["sex", "age"]) * over_time([1.1], [2005])
NATIONAL = over_time([6e5, 6.5e5], [2005, 2015])


def test_totals_scale_in_proportion_and_nan_leaves_cells_free():
    free = multireg.project(SYSTEM, 5).population.sel(time=2005)
    totals = BY_REGION.where(BY_REGION.region == "r01")
    controlled = multireg.project(SYSTEM, 5, totals=totals, components=True)
    factor = totals.sel(region="r01").item() / free.sel(region="r01").sum()
    expected = free * xr.where(free.region == "r01", factor, 1)
    np.testing.assert_allclose(controlled.population.sel(time=2005), expected, rtol=1e-12)
    np.testing.assert_allclose(controlled.adjustment[0], expected - free, atol=1e-9)


@pytest.mark.parametrize("method", ["linear", "exponential"])
def test_closed_systems_and_growth_blocks_meet_totals(method):
    system, totals = random_system(3), over_time([300_000, 310_000], [5, 15])
    projection = multireg.project(system, 15, totals=totals, method=method)
    found = projection.population.sum(["age", "region"]).sel(time=totals.time)
    np.testing.assert_allclose(found, totals, rtol=1e-9)
    blocks = multireg.growth_blocks(system, method=method)
    assert_same(multireg.project(blocks, 15, totals=totals), projection)


def test_regions_add_up_to_a_national_projection():
    nation = multireg.aggregate(SYSTEM, {"all": SYSTEM.region})
    totals = multireg.project(nation, 20).population.sum("region")
    found = multireg.project(SYSTEM, 20, totals=totals).population.sum("region")
    np.testing.assert_allclose(found, totals, rtol=1e-9)


def test_dates_one_year_and_years_past_the_horizon():
    expected = multireg.project(SYSTEM, 10, totals=NATIONAL[:1])
    dated = NATIONAL.assign_coords(time=pd.to_datetime(["2005-06-30", "2017-06-30"]))
    for totals in (dated, NATIONAL[0]):
        assert_same(multireg.project(SYSTEM, 10, totals=totals), expected)


def test_a_total_of_zero_empties_its_cells():
    projection = multireg.project(SYSTEM, 10, totals=0 * BY_REGION)
    assert projection.population.sel(time=2005).sum() == 0
    assert projection.population.sel(time=2010).sum() > 0


def test_a_different_total_for_the_start_warns():
    with pytest.warns(UserWarning, match="starting year"):
        projection = multireg.project(SYSTEM, 5, totals=over_time([1, 6e5], [2000, 2005]))
    np.testing.assert_array_equal(projection.population[0], SYSTEM.population)


@pytest.mark.parametrize(
    ("totals", "message"),
    [
        (BY_REGION.assign_coords(region=["r00", "r01", "r2"]), "Unknown: 'r2'.*mean 'r02'"),
        (BY_REGION.isel(region=[0, 1]), "Missing: 'r02'"),
        (BY_REGION.isel(region=0), "region='r00' alone"),
        (NATIONAL.assign_coords(sex="male"), "sex='male' alone"),
        (NATIONAL.expand_dims(sex=["F", "M"]), "'F', 'M'"),
        (NATIONAL.expand_dims(age=[0, 15, 65]), "differ in age"),
        (NATIONAL.expand_dims(origin=SYSTEM.origin), "cannot vary by origin"),
        (over_time([1, 2], [1995, 2005]), "time=1995, before the rates start in 2000"),
        (over_time([1, 2], [2005, 2007]), "time=2007, between"),
        (over_time([1, 2], [2005, 2005]), "duplicate label 2005"),
        (over_time([1], [2050]), "time=2050, but the projection runs"),
        (over_time([-1], [2005]), r"totals is negative \(-1\) at totals.time=2005"),
        (over_time([np.inf], [2005]), r"totals is infinite \(inf\) at totals.time=2005"),
        (over_time(["many"], [2005]), "not numbers"),
        (xr.DataArray([1], {"time": ("row", [2005])}, "row"), "time along 'row'"),
        (xr.DataArray([1], dims="time"), "with time labels"),
        ({2005: 6e5}, "must be a DataArray"),
    ],
)
def test_bad_totals(totals, message):
    with pytest.raises(InputError, match=message):
        multireg.project(SYSTEM, 15, totals=totals)


def test_totals_must_be_of_the_systems_sex():
    females = SYSTEM.sel(sex="female")
    with pytest.raises(InputError, match="sex='male' alone"):
        multireg.project(females, 5, totals=NATIONAL.assign_coords(sex="male"))
    with pytest.raises(InputError, match="Select one sex"):
        multireg.project(females, 5, totals=NATIONAL.expand_dims(sex=SYSTEM.sex))
    projection = multireg.project(females, 5, totals=NATIONAL.assign_coords(sex="female"))
    assert projection.population[-1].sum() == pytest.approx(6e5, rel=1e-9)


def test_a_total_where_nobody_lives_cannot_be_met():
    system = random_system(2).drop_vars("migration_rate")
    system["population"] = system.population.where(system.region == "r00", 0)
    totals = over_time([500], [10]).expand_dims(region=system.region)
    with pytest.raises(InputError, match=r"500 persons at totals.time=10, region='r01', where"):
        multireg.project(system, 10, totals=totals)


def test_totals_may_keep_infants_apart_as_the_system_does():
    system = random_system(2).reindex(age=[0, 1, *range(5, 90, 5)], method="ffill")
    totals = system.population.sum("region").expand_dims(time=[5]).copy()
    reached = multireg.project(system, 5, totals=totals).population.sel(time=5).sum("region")
    np.testing.assert_allclose(reached, [totals[0, :2].sum(), *totals[0, 2:]])
    with pytest.raises(InputError, match="ages 0 and 1-4"):
        multireg.project(system, 5, totals=totals.where(totals.age != 1))
