"""Schedules scaled to targets."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import multireg
from multireg import InputError, adjust
from tests.analysis.catalogue import assert_same
from tests.marks import extreme_rates
from tests.projections.plain import never_computing, open_system, over_time
from tests.reference import random_system

SYSTEM = random_system(3, sexes=True).assign_coords(base_year=2020)
BY_REGION = xr.DataArray([1.0, 1.05, 0.9], coords={"region": ["r02", "r00", "r01"]})
BY_SEX = xr.DataArray([0.95, 1.0], coords={"sex": ["male", "female"]})


def total_fertility(system):
    return 5 * system.fertility_rate.sum(["age", "sex"])


def life_expectancy(system, method="linear"):
    table = multireg.life_table(system.drop_vars("migration_rate"), method=method)
    return table.life_expectancy.sel(age=0).sum("origin")


def assert_meets(found, target):
    difference = abs(found - target)
    assert difference.size >= np.size(target)
    assert (difference < 1e-8).all()


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    seed=st.integers(0, 1000),
    years=st.floats(5, 135),
    width=st.sampled_from([1, 5, 10]),
    method=st.sampled_from(["linear", "exponential"]),
)
@extreme_rates
def test_life_expectancy_is_met_by_one_factor_at_all_ages(seed, years, width, method):
    system = open_system(3, width, seed=seed, years=(2000, 2007))
    target = years * BY_REGION * BY_SEX
    adjusted = adjust(system, life_expectancy=target, method=method)
    assert_meets(life_expectancy(adjusted, method), target)
    factors = adjusted.death_rate / system.death_rate
    assert (factors.std("age") < 1e-12 * factors.mean("age")).all()


@pytest.mark.parametrize("method", ["linear", "exponential", "single_move"])
def test_life_expectancy_on_uneven_ages_and_national_rates(method):
    system = SYSTEM.isel(age=range(7)).assign_coords(age=[0, 1, 5, 15, 40, 60, 80])
    system["death_rate"] = system.death_rate.mean(["region", "sex"]) + 0.1 * (system.age == 80)
    adjusted = adjust(system, life_expectancy=80 * BY_SEX, method=method)
    assert_meets(life_expectancy(adjusted, method), 80 * BY_SEX)


def test_total_fertility_counts_both_sexes_and_keeps_their_ratio():
    adjusted = adjust(SYSTEM, total_fertility=1.7 * BY_REGION)
    assert_meets(total_fertility(adjusted), 1.7 * BY_REGION)
    expected = SYSTEM.fertility_rate * 1.7 * BY_REGION / total_fertility(SYSTEM)
    assert_same(adjusted, SYSTEM.assign(fertility_rate=expected))


@pytest.mark.parametrize("sex", ["female", ["female"]])
def test_one_sex_counts_the_sons_by_the_ratio(sex):
    females = SYSTEM.sel(sex=sex)
    for options, daughters in (({}, 2.1 / 2.05), ({"sex_ratio_at_birth": 1.1}, 1.0)):
        adjusted = adjust(females, total_fertility=2.1, **options)
        assert_meets(5 * adjusted.fertility_rate.sum("age"), daughters)


def test_paths_run_straight_from_the_base_year_with_a_label_for_each_year():
    adjusted = adjust(
        SYSTEM,
        total_fertility=over_time([1.8, 1.2], [2030, 2042]),
        life_expectancy=over_time([85], [2050]),
    )
    assert adjusted.time.values.tolist() == list(range(2020, 2051))
    found, now = total_fertility(adjusted), total_fertility(SYSTEM)
    assert_meets(found.sel(time=2020), now)
    assert_meets(found.sel(time=2025), (now + 1.8) / 2)
    assert_meets(found, over_time([1.8, 1.55, 1.3, 1.2, 1.2], [2030, 2035, 2040, 2042, 2050]))
    now = life_expectancy(SYSTEM)
    assert_meets(life_expectancy(adjusted), now + (85 - now) * (adjusted.time - 2020) / 30)


def test_a_target_for_the_base_year_replaces_its_level():
    for system in (SYSTEM, SYSTEM.drop_vars("base_year")):
        adjusted = adjust(system, total_fertility=over_time([2.0, 1.0], [2020, 2030]))
        assert_meets(total_fertility(adjusted), over_time([2, 1.5, 1], [2020, 2025, 2030]))


def test_year_zero_is_a_base_year():
    system = SYSTEM.assign_coords(base_year=0)
    adjusted = adjust(system, total_fertility=over_time([2.0], [10]))
    assert_meets(total_fertility(adjusted).sel(time=5), (total_fertility(system) + 2) / 2)


def test_changing_schedules_keep_their_shapes_and_their_past():
    system = open_system().assign_coords(base_year=2007)
    adjusted = adjust(system, total_fertility=over_time([1.5], [2017]))
    assert adjusted.time.values.tolist() == [2000, *range(2007, 2018)]
    carried = system.reindex(time=adjusted.time, method="ffill")
    past, now = (total_fertility(system).sel(time=year, drop=True) for year in (2000, 2007))
    path = (now + (1.5 - now) * (adjusted.time - 2007) / 10).where(adjusted.time > 2000, past)
    expected = carried.fertility_rate * path / total_fertility(carried)
    assert_same(adjusted, carried.assign(fertility_rate=expected))


def test_a_life_table_gives_targets():
    target = life_expectancy(SYSTEM) + 2
    assert_meets(life_expectancy(adjust(SYSTEM, life_expectancy=target)), target)


def test_scenarios_and_draws_go_only_where_they_belong_and_stay_lazy():
    scenarios = xr.DataArray([1.4, 2.0], coords={"scenario": ["low", "high"]})
    draws = xr.DataArray([0.9, 1.0, 1.1], dims="draw")
    system = SYSTEM.assign(death_rate=SYSTEM.death_rate * draws)
    targets = {
        "total_fertility": scenarios * over_time([1], [2030]),
        "life_expectancy": draws * over_time([80], [2035]),
    }
    eager = adjust(system, **targets)
    assert "draw" not in eager.fertility_rate.dims
    assert "scenario" not in eager.death_rate.dims
    assert_meets(total_fertility(eager), targets["total_fertility"])
    assert_meets(life_expectancy(eager), targets["life_expectancy"])
    with never_computing():
        lazy = adjust(system.chunk(draw=2, age=5), **{k: x.chunk(1) for k, x in targets.items()})
    assert lazy.death_rate.chunks
    assert lazy.fertility_rate.chunks
    assert_same(lazy.compute(), eager)


def test_no_children_is_a_target():
    barren = adjust(SYSTEM, total_fertility=0)
    assert barren.fertility_rate.sum() == 0
    assert adjust(barren, total_fertility=0).fertility_rate.sum() == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give adjust a target"),
        ({"total_fertility": BY_REGION.assign_coords(region=["r00", "r01", "x"])}, "Unknown: 'x'"),
        ({"total_fertility": BY_REGION[:2]}, "Missing: 'r01'"),
        ({"total_fertility": BY_REGION[0]}, "is for region='r02'"),
        ({"total_fertility": BY_SEX}, "cannot vary by sex"),
        ({"total_fertility": SYSTEM.age * 0.0}, "cannot vary by age"),
        ({"total_fertility": over_time([2, 2], [2015, 2030])}, "time=2015, before .* 2020"),
        ({"total_fertility": over_time([2, -1], [2025, 2030])}, r"negative \(-1\) at time=2030"),
        ({"total_fertility": over_time([np.nan], [2030])}, "NaN at time=2030"),
        ({"total_fertility": 1700}, "total_fertility is above 20"),
        ({"total_fertility": {2030: 1.7}}, "number or a DataArray, not dict"),
        ({"total_fertility": 2, "sex_ratio_at_birth": 105}, "sons per daughter"),
        ({"life_expectancy": 800}, "life_expectancy is above 150"),
        ({"life_expectancy": 0}, "life_expectancy cannot be brought to 0"),
        ({"life_expectancy": xr.DataArray(20, {"age": 65})}, "age=65"),
        ({"life_expectancy": BY_SEX.assign_coords(sex=["M", "F"])}, "'M', 'F'"),
        ({"life_expectancy": 80, "method": "cubic"}, "Unknown method"),
    ],
)
def test_bad_targets(options, message):
    with pytest.raises(InputError, match=message):
        adjust(SYSTEM, **options)


@pytest.mark.parametrize(
    ("name", "ages", "options", "message"),
    [
        ("fertility_rate", range(90), {"total_fertility": 2}, "to 2 at region='r01'"),
        ("death_rate", range(60), {"life_expectancy": 50}, "to 50 at .*region='r01'"),
        ("death_rate", [85], {"life_expectancy": 80}, "infinite at .*region='r01'"),
    ],
)
def test_targets_that_cannot_be_met(name, ages, options, message):
    rates = SYSTEM[name].where((SYSTEM.region != "r01") | ~SYSTEM.age.isin(ages), 0)
    with pytest.raises(InputError, match=message):
        adjust(SYSTEM.assign({name: rates}), **options)


def test_systems_without_the_schedule():
    females = SYSTEM.sel(sex="female")
    for system, options, message in (
        (multireg.growth_blocks(females), {"life_expectancy": 80}, "needs rates"),
        (SYSTEM.drop_vars("fertility_rate"), {"total_fertility": 2}, "needs 'fertility_rate'"),
        (SYSTEM.sel(sex="male"), {"total_fertility": 2}, "only sex='male'"),
        (females, {"life_expectancy": 80 * BY_SEX}, "Select one sex"),
    ):
        with pytest.raises(InputError, match=message):
            adjust(system, **options)


def test_the_years_of_other_variables_do_not_move_a_path():
    system = random_system(2, sexes=True).assign_coords(base_year=2020)
    target = xr.DataArray([1.0], {"time": [2050]})
    yearly = system.multireg.with_rates(
        immigrants=(0 * system.population).expand_dims(time=range(2020, 2051))
    )
    plain, labelled = (
        x.multireg.adjust(total_fertility=target).multireg.project(30) for x in (system, yearly)
    )
    xr.testing.assert_allclose(labelled, plain, rtol=1e-12)


def test_observed_years_are_kept_once_the_base_year_is_named():
    system = random_system(2)
    observed = xr.DataArray([1.3, 1.15, 1.0], {"time": [2010, 2015, 2020]})
    panel = system.assign(system[["population", "fertility_rate"]] * observed)
    target = xr.DataArray([1.7], {"time": [2040]})
    with pytest.warns(UserWarning, match="rescales the rates of 2015, 2020.*base_year"):
        panel.multireg.adjust(total_fertility=target)
    adjusted = panel.assign_coords(base_year=2020).multireg.adjust(total_fertility=target)
    kept = adjusted.fertility_rate.sel(time=panel.time).transpose(*panel.fertility_rate.dims)
    np.testing.assert_allclose(kept, panel.fertility_rate)
    with pytest.warns(UserWarning, match="2035 is that of 2034, carried forward"):
        adjusted.multireg.project(5, start=2035)
