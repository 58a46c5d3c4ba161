"""New rates on their own years."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError, with_rates
from tests.analysis.catalogue import assert_same
from tests.projections.plain import never_computing, open_system, over_time
from tests.reference import random_system

SYSTEM = random_system(3, sexes=True).assign_coords(base_year=2020)
FERTILITY, DEATH = SYSTEM.fertility_rate, SYSTEM.death_rate


def levels(system, name, like):
    """A variable's multiple of ``like`` in each year."""
    total = system[name].sum([dim for dim in system[name].dims if dim != "time"], skipna=False)
    return dict(zip(system.time.values.tolist(), (total / like.sum()).round(9).values, strict=True))


def test_each_variable_is_carried_forward_on_the_united_years():
    before = SYSTEM.copy(deep=True)
    new = with_rates(
        SYSTEM,
        fertility_rate=FERTILITY * over_time([0.8, 0.9], [2040, 2030]),
        death_rate=DEATH * over_time([0.7], [2035]),
    )
    assert levels(new, "fertility_rate", FERTILITY) == {2020: 1, 2030: 0.9, 2035: 0.9, 2040: 0.8}
    assert levels(new, "death_rate", DEATH) == {2020: 1, 2030: 1, 2035: 0.7, 2040: 0.7}
    assert "time" not in (*new.population.dims, *new.migration_rate.dims)
    xr.testing.assert_identical(SYSTEM, before)


def test_two_calls_are_one_call():
    fertility, death = FERTILITY * over_time([0.8], [2040]), DEATH * over_time([0.7], [2035])
    twice = with_rates(with_rates(SYSTEM, fertility_rate=fertility), death_rate=death)
    assert_same(twice, with_rates(SYSTEM, fertility_rate=fertility, death_rate=death))


def test_a_present_path_holds_until_the_first_new_label():
    first = with_rates(SYSTEM, death_rate=DEATH * over_time([0.9, 0.8], [2025, 2040]))
    second = with_rates(first, death_rate=DEATH * over_time([0.5], [2030]))
    assert levels(second, "death_rate", DEATH) == {2020: 1, 2025: 0.9, 2030: 0.5, 2040: 0.5}


def test_new_migration_is_zero_and_a_new_separation_factor_unset_until_then():
    new = with_rates(
        SYSTEM,
        immigrants=SYSTEM.population * over_time([0.01], [2030]),
        emigration_rate=over_time([0.02], [2025]),
        separation_factor=over_time([0.4], [2030]),
    )
    assert levels(new, "immigrants", SYSTEM.population) == {2020: 0, 2025: 0, 2030: 0.01}
    np.testing.assert_array_equal(new.emigration_rate, [0, 0.02, 0.02])
    np.testing.assert_array_equal(new.separation_factor, [np.nan, np.nan, 0.4])
    assert_same(multireg.project(new, 5), multireg.project(SYSTEM, 5))


def test_a_variable_without_time_holds_in_every_year():
    changing = with_rates(SYSTEM, death_rate=DEATH * over_time([0.9], [2030]))
    constant = with_rates(changing.drop_vars("base_year"), death_rate=2 * DEATH)
    assert_same(constant, SYSTEM.assign(death_rate=2 * DEATH))
    assert constant.base_year == 2020


def test_labels_are_matched_whatever_their_order():
    path = SYSTEM.migration_rate * over_time([2.0], pd.to_datetime(["2030-01-01"]))
    shuffled = path.isel(region=[2, 0, 1], origin=[1, 2, 0], sex=[1, 0]).T
    found = with_rates(SYSTEM, migration_rate=shuffled).migration_rate.sel(time=2030)
    np.testing.assert_array_equal(found, 2 * SYSTEM.migration_rate)


def test_a_selected_year_is_the_base_year():
    system = open_system().drop_vars("base_year").sel(time=2007)
    assert "time" not in with_rates(system, death_rate=2 * system.death_rate).dims
    new = with_rates(system, death_rate=system.death_rate.assign_coords(time=2020) * 2)
    assert levels(new, "death_rate", system.death_rate) == {2007: 1, 2020: 2}


def test_without_a_base_year_the_first_label_is_the_start():
    new = with_rates(SYSTEM.drop_vars("base_year"), death_rate=DEATH * over_time([2], [2030]))
    assert levels(new, "death_rate", DEATH) == {2030: 2}


def test_a_series_that_starts_earlier_leaves_the_base_year_alone():
    system = SYSTEM.rename(base_year="time")
    new = with_rates(system, death_rate=DEATH * over_time([3, 2], [2010, 2025]))
    assert levels(new, "death_rate", DEATH) == {2010: 3, 2020: 3, 2025: 2}
    assert multireg.project(new, 5).time[0] == 2020


def test_other_variables_over_time_are_not_invented():
    system = open_system().assign(income=over_time([1.0, 2, 3, 4], [2000, 2007, 2010, 2013]))
    new = with_rates(system, emigration_rate=over_time([0.01], [2020]))
    np.testing.assert_array_equal(new.income, [1, 2, 3, 4, np.nan])


def test_scenarios_and_draws_are_kept_and_stay_lazy():
    scenarios = xr.DataArray([0.8, 1.2], coords={"scenario": ["low", "high"]})
    draws = xr.DataArray([0.9, 1.0, 1.1], dims="draw")
    system = SYSTEM.assign(death_rate=DEATH * draws * scenarios)
    path = FERTILITY * scenarios[::-1] * draws * over_time([1], [2030])
    with never_computing():
        lazy = with_rates(system.chunk(draw=1), fertility_rate=path.chunk(draw=2))
    assert lazy.fertility_rate.chunks
    member = lazy.fertility_rate.sel(scenario="low", draw=2)
    np.testing.assert_allclose(member, [FERTILITY, 0.88 * FERTILITY])
    with pytest.raises(InputError, match="2 along draw"):
        with_rates(system, fertility_rate=path.isel(draw=[0, 1]))
    with pytest.raises(InputError, match=r"differ in scenario.*'mid'"):
        with_rates(system, fertility_rate=path.assign_coords(scenario=["low", "mid"]))


def test_a_replaced_variable_takes_its_scenarios_with_it():
    two, three = (xr.DataArray(np.ones(n), coords={"scenario": range(n)}) for n in (2, 3))
    new = with_rates(with_rates(SYSTEM, death_rate=DEATH * two), death_rate=DEATH * three)
    assert new.sizes["scenario"] == 3


def test_zero_immigrants_need_no_dimensions():
    new = with_rates(SYSTEM.assign(immigrants=SYSTEM.population), immigrants=0)
    assert_same(multireg.project(new, 10), multireg.project(SYSTEM, 10))


def test_new_draws_must_agree():
    two, three = (xr.DataArray(np.ones(n), dims="draw") for n in (2, 3))
    with pytest.raises(InputError, match="death_rate has 2 along draw, and fertility_rate has 3"):
        with_rates(SYSTEM, death_rate=DEATH * two, fertility_rate=FERTILITY * three)


@pytest.mark.parametrize("drop", [True, False])
def test_a_system_without_regions_takes_counts_without_them(drop):
    system = SYSTEM.drop_dims("origin").sel(region="r00", drop=drop)
    new = with_rates(system, immigrants=system.population * over_time([0.01], [2030]))
    assert levels(new, "immigrants", system.population) == {2020: 0, 2030: 0.01}


LATER = over_time([1.0], [2030])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"fertility": FERTILITY}, "Unknown variable 'fertility'.*mean 'fertility_rate'"),
        ({"death_rate": DEATH.values}, "number or a DataArray, not ndarray"),
        ({"death_rate": DEATH.isel(region=[0, 1])}, "Missing: 'r02'"),
        ({"death_rate": DEATH.assign_coords(region=["r00", "r01", "x"])}, "Unknown: 'x'"),
        ({"death_rate": DEATH.sel(sex="male")}, "is for sex='male'"),
        ({"death_rate": DEATH.drop_vars("region")}, "In death_rate, region has no plain labels"),
        ({"death_rate": -DEATH * LATER}, "death_rate is negative.*time=2030"),
        ({"death_rate": DEATH * over_time([1, 1], [2030, 2030])}, "duplicate label 2030"),
        ({"fertility_rate": FERTILITY.sum("sex") * LATER}, "no sex dimension"),
        ({"immigrants": 1000}, "would invent people"),
        ({"emigration_rate": LATER.rename(time="year")}, "must be called time"),
        ({"immigrants": 1000 * LATER}, "would invent people"),
        ({"birth": SYSTEM.migration_rate}, "both growth blocks and rates"),
    ],
)
def test_bad_variables(variables, message):
    with pytest.raises(InputError, match=message):
        with_rates(SYSTEM.assign(immigrants=SYSTEM.population / 100), **variables)


def test_years_before_the_other_rates():
    with pytest.raises(
        InputError, match="time=1990, before the system's death_rate starts in 2000"
    ):
        with_rates(open_system(), emigration_rate=over_time([0.01, 0.02], [1990, 2005]))


def test_fertility_cannot_start_from_nothing():
    with pytest.raises(InputError, match="Give it from 2020"):
        with_rates(SYSTEM.drop_vars("fertility_rate"), fertility_rate=FERTILITY * LATER)


OBSERVED = SYSTEM.assign(population=SYSTEM.population * over_time([0.8, 1.0], [2010, 2020]))
CUT = FERTILITY.drop_vars("base_year") * over_time([0.5], [2025])


@pytest.mark.parametrize(
    "work",
    [
        lambda x: multireg.project(with_rates(x, fertility_rate=CUT), 10),
        lambda x: multireg.project(multireg.adjust(x, total_fertility=over_time([2], [2030])), 10),
        lambda x: multireg.decompose(x, 10),
        lambda x: multireg.convergence(x, 10),
        lambda x: multireg.generations(x, 10).reset_coords(drop=True).rename(period="time"),
    ],
)
def test_a_selected_year_beside_another_base_year_gets_a_warning(work):
    earlier = OBSERVED.sel(time=2010)
    with pytest.warns(UserWarning, match="base_year=2020 and time=2010"):
        work(earlier)
    assert work(earlier.drop_vars("base_year")).time[0] == 2010
    assert work(earlier.drop_vars("time")).time[0] == 2020


def test_a_selected_population_keeps_its_year():
    future = with_rates(OBSERVED.drop_vars("base_year").sel(time=2020), fertility_rate=CUT)
    assert future.base_year == 2020
    assert multireg.project(future.sel(time=2025, drop=True), 5).time[0] == 2020


def test_blocks_over_time_start_in_the_base_year_without_a_warning():
    system = SYSTEM.assign(death_rate=DEATH * over_time([1.1, 1.0], [2010, 2020]))
    found = multireg.project(multireg.growth_blocks(system), 5).population
    expected = multireg.project(system, 5).population.sel(sex="female")
    np.testing.assert_allclose(found, expected)
