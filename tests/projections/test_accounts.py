"""Projections against a plain computation, and the laws of their accounts."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import multireg
from multireg import InputError
from tests.analysis.catalogue import assert_same
from tests.marks import extreme_rates
from tests.projections.plain import (
    CELL,
    assert_accounts_close,
    never_computing,
    open_system,
    over_time,
    plain_projection,
)
from tests.reference import Dense, random_system

ABROAD = ["immigrants", "emigration_rate"]


@settings(derandomize=True, deadline=None, max_examples=20)
@given(
    regions=st.integers(1, 5),
    width=st.sampled_from([2, 5, 10]),
    seed=st.integers(0, 1000),
    harsh=st.booleans(),
    by=st.sets(st.sampled_from(CELL)),
)
@extreme_rates
def test_random_systems_match_the_plain_projection_and_close(regions, width, seed, harsh, by):
    system = open_system(regions, width, seed=seed, harsh=harsh)
    random = np.random.default_rng(seed)
    totals = system.population.sum(set(CELL) - by) * over_time(
        [1, 1], [2000 + width, 2000 + 3 * width]
    )
    totals = totals * random.uniform(0.8, 1.3, totals.shape)
    totals = totals.where(random.random(totals.shape) < 0.8)

    projection = multireg.project(system, 4 * width, components=True, totals=totals)
    assert_same(projection, plain_projection(system, 4 * width, totals))
    assert_accounts_close(projection)
    missed = abs(projection.population.sum(set(CELL) - by) / totals - 1)
    assert not (missed > 1e-9).any()


@pytest.mark.parametrize("years", [(), (2000, 2007)])
@pytest.mark.parametrize("absent", [[], ["immigrants"], ["emigration_rate"], ABROAD])
def test_population_alone_matches_the_plain_projection(years, absent):
    system = open_system(years=years)
    expected = plain_projection(system.assign({x: 0 * system[x] for x in absent}), 20)
    assert_same(multireg.project(system.drop_vars(absent), 20), expected[["population"]])


@pytest.mark.parametrize("name", ["death_rate", "fertility_rate", "migration_rate", *ABROAD])
def test_one_variable_alone_may_change(name):
    system = open_system(years=())
    system[name] = system[name] * over_time([1, 1.4, 0.6], [1990, 2003, 2015])
    expected = plain_projection(system, 25)
    assert_same(multireg.project(system, 25, components=True), expected)


def test_fertility_alone_may_change_in_a_closed_system():
    system = open_system(years=())
    system["fertility_rate"] = system.fertility_rate * over_time([1, 0.6], [2000, 2008])
    expected = plain_projection(system.assign({x: 0 * system[x] for x in ABROAD}), 25)
    assert_same(multireg.project(system.drop_vars(ABROAD), 25), expected[["population"]])


def test_many_regions_with_rates_that_change_at_every_step():
    system = open_system(120, 5, years=(2000, 2005))
    assert_same(multireg.project(system, 10, components=True), plain_projection(system, 10))


@pytest.mark.parametrize("method", ["linear", "exponential", "single_move"])
@pytest.mark.parametrize("open_age", ["constant", "classic"])
def test_each_step_applies_the_leslie_matrix_of_its_rates(method, open_age):
    first, second = random_system(3, seed=1), random_system(3, seed=2)
    system = xr.concat([first, second], over_time([0, 10], [0, 10]).time)
    early = Dense(first, method, open_age).project(2)
    second["population"] = second.population.copy(data=early[-1])
    late = Dense(second, method, open_age).project(2)
    found = multireg.project(system, 20, method=method, open_age=open_age).population
    np.testing.assert_allclose(found, [*early, *late[1:]], rtol=1e-9)

    blocks = multireg.growth_blocks(system, method=method, open_age=open_age)
    np.testing.assert_allclose(multireg.project(blocks, 20).population, found, rtol=1e-9)


def test_rates_that_lack_dimensions_are_the_same_along_them():
    system = open_system()
    few = system.assign(
        death_rate=system.death_rate.mean(["region", "sex"]),
        fertility_rate=system.fertility_rate.mean(["region", "time"]),
        migration_rate=system.migration_rate.mean(["age", "origin"]),
        emigration_rate=0.004,
        separation_factor=system.separation_factor.mean(["age", "time", "region"]),
    )
    full = system.assign({x: few[x] + 0 * system[x] for x in system})
    full["migration_rate"] = full.migration_rate.where(full.region != full.origin, 0)
    assert_same(multireg.project(few, 20, components=True), plain_projection(full, 20))


@pytest.mark.parametrize("outflow", [300, 1e4])
def test_heavy_net_outflow_is_capped_and_booked(outflow):
    system = open_system()
    system["immigrants"] = system.immigrants - outflow * (system.region != "r00")
    with pytest.warns(UserWarning, match="Net outflow .*'r01', 'r02'.*adjustment"):
        projection = multireg.project(system, 40, components=True)
    assert_accounts_close(projection)
    assert_same(projection, plain_projection(system, 40))
    assert projection.adjustment.sum() > 0
    for name in ("births", "deaths", "in_migrants", "out_migrants", "emigrants", "flows"):
        assert projection[name].min() >= 0


def test_the_females_of_two_sexes_are_the_one_sex_projection():
    system = open_system()
    both = multireg.project(system, 30, components=True)
    females = multireg.project(system.sel(sex="female"), 30, components=True)
    assert_same(both.sel(sex="female"), females, rtol=1e-12)


def test_constant_rates_over_time_are_constant_rates():
    system = open_system(years=())
    ones = over_time([1, 1, 1], [2000, 2003, 2015])
    written = system.assign({x: system[x] * ones for x in set(system) - {"population"}})
    assert_same(*(multireg.project(x, 30, components=True) for x in (written, system)), rtol=1e-12)


def test_twenty_years_are_ten_and_then_ten():
    system, totals = open_system(), over_time([6e5, 7e5], [2005, 2015])
    whole = multireg.project(system, 20, components=True, totals=totals)
    reached = multireg.project(system, 10, totals=totals).population.sel(time=2010)
    later = whole.sel(time=slice(2010, None), period=slice(2010, None))
    for restart in (
        system.assign(population=reached),
        system.multireg.with_rates(population=reached),
    ):
        assert_same(
            multireg.project(restart, 10, start=2010, components=True, totals=totals), later
        )


def test_infants_are_pooled_and_the_accounts_close():
    system = open_system().isel(age=[0, *range(18)]).assign_coords(age=[0, 1, *range(5, 90, 5)])
    system["death_rate"] = system.death_rate * xr.where(system.age == 0, 8, 1)
    projection = multireg.project(system, 15, components=True)
    assert_accounts_close(projection)
    assert projection.age.values.tolist() == list(range(0, 90, 5))
    np.testing.assert_allclose(projection.population[0].sum(), system.population.sum())
    np.testing.assert_allclose(
        projection.immigrants.sel(period=2000).sum(), 5 * system.immigrants.sel(time=2000).sum()
    )


def test_everyone_in_the_open_group_and_no_fertility():
    system = random_system(2)
    system["population"] = system.population.where(system.age == 85, 0)
    projection = multireg.project(system.assign(fertility_rate=0.0), 10, components=True)
    assert_accounts_close(projection)
    assert (projection.population.sel(age=85) > 0).all()
    assert projection.population.sel(age=slice(80)).sum() == 0


def test_zero_years_give_the_base_population():
    system = open_system()
    projection = multireg.project(system, 0, components=True)
    np.testing.assert_array_equal(projection.population[0], system.population)
    assert projection.sizes["period"] == 0


@pytest.fixture
def ensemble():
    system = open_system()
    draws = xr.DataArray([0.8, 1.0, 1.3], dims="draw")
    scenarios = xr.DataArray([0.0, 2.0], coords={"scenario": ["closed", "open"]})
    return system.assign(
        fertility_rate=system.fertility_rate * draws,
        death_rate=system.death_rate * draws,
        immigrants=system.immigrants * scenarios,
    )


def test_each_member_of_a_batch_is_its_own_projection(ensemble):
    totals = over_time([6e5], [2010]) * xr.DataArray([1, 1.1], coords={"variant": ["a", "b"]})
    batch = multireg.project(ensemble, 15, components=True, totals=totals)
    assert_accounts_close(batch)
    member = {"draw": 2, "scenario": 1}
    expected = plain_projection(ensemble.isel(member), 15, totals.isel(variant=1, drop=True))
    assert_same(batch.isel(member | {"variant": 1}), expected)


def test_lazy_equals_eager(ensemble):
    totals = ensemble.population.sum("age") * over_time([1.1, 1.2], [2005, 2010])
    with never_computing():
        chunked = ensemble.chunk(draw=2, time=1, age=7)
        lazy = multireg.project(chunked, 15, components=True, totals=totals.chunk(time=1))
    assert_same(lazy.compute(), multireg.project(ensemble, 15, components=True, totals=totals))


def test_the_order_of_labels_changes_nothing():
    system = open_system()
    totals = system.population * over_time([1.1, 1.2], [2005, 2010])
    backwards = dict.fromkeys(("time", *CELL), slice(None, None, -1))
    found = multireg.project(
        system.isel(backwards).transpose(), 15, components=True, totals=totals.isel(backwards).T
    )
    assert_same(found, multireg.project(system, 15, components=True, totals=totals))


def test_a_projection_survives_netcdf(tmp_path):
    projection = multireg.project(open_system(), 10, components=True)
    projection.to_netcdf(tmp_path / "projection.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "projection.nc"), projection)


def test_the_start_is_the_option_then_base_year_then_time_then_zero():
    system = open_system().assign_coords(base_year=2003)
    assert multireg.project(system, 5, start=2008).time[0] == 2008
    assert multireg.project(system, 5).time[0] == 2003
    assert multireg.project(system.drop_vars("base_year"), 5).time[0] == 2000
    assert multireg.project(random_system(2), 5).time[0] == 0


def test_a_population_over_time_starts_from_its_year():
    system = open_system()
    series = system.assign(population=system.population * over_time([1, 2, 3, 4], system.time))
    expected = multireg.project(system.assign(population=3 * system.population), 10, start=2010)
    assert_same(multireg.project(series, 10, start=2010), expected)
    with pytest.raises(InputError, match="no population for start=2005"):
        multireg.project(series, 10, start=2005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years": 12}, "Use 10 or 15"),
        ({"years": -5}, "years must be"),
        ({"start": 1995}, "starts in 1995, before .* 2000"),
        ({"start": 20050630}, "start must be"),
        ({"start": 2005.5}, "start must be"),
        ({"start": "2005"}, "start must be"),
        ({"start": float("nan")}, "start must be"),
        ({"method": "exponential"}, "international migration need the defaults"),
        ({"open_age": "classic"}, "international migration need the defaults"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        multireg.project(open_system(), **({"years": 10} | options))


def test_growth_blocks_have_no_components():
    with pytest.raises(InputError, match="needs rates"):
        multireg.project(multireg.growth_blocks(random_system(2)), 10, components=True)


@pytest.mark.parametrize("name", ["immigration", "Net migration", "emigrants"])
def test_international_migration_under_another_name_is_not_ignored_in_silence(name):
    with pytest.warns(UserWarning, match=f"project reads .* not '{name}'"):
        multireg.project(random_system(2).assign({name: 0.01}), 5)


def test_a_population_of_another_year_than_the_base_year_asks_for_start():
    system = random_system(2).assign_coords(base_year=2020)
    onward = system.assign(population=multireg.project(system, 10).population.sel(time=2030))
    with pytest.warns(UserWarning, match="base_year=2020 and time=2030.*start="):
        multireg.project(onward, 10)
    last = [
        x.population.sel(time=2040)
        for x in (multireg.project(onward, 10, start=2030), multireg.project(system, 20))
    ]
    xr.testing.assert_allclose(*last)
