"""Wider age groups, and an earlier open group."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, regroup_ages
from tests.analysis.catalogue import assert_same
from tests.marks import extreme_rates
from tests.projections.plain import assert_accounts_close, never_computing, open_system
from tests.reference import random_system
from tests.reshaping.events import VARIANTS, events, summed

SYSTEM = open_system()


def on_ages(ages):
    system = SYSTEM.isel(age=np.array(ages) // 5).assign_coords(age=ages)
    return system.drop_vars("separation_factor")


def life_expectancy(system):
    return multireg.life_table(system).life_expectancy.sel(age=0).sum("region")


opens_early = pytest.mark.filterwarnings("ignore:The open group, .* gets the death rate")


@opens_early
@pytest.mark.parametrize("variant", VARIANTS)
def test_people_and_events_are_conserved(variant):
    system = VARIANTS[variant](SYSTEM)
    expected = summed(events(system), "age", np.minimum(system.age.values // 10 * 10, 70))
    assert_same(events(regroup_ages(system, 10, open_from=70)), expected)


@opens_early
@pytest.mark.parametrize(
    ("old", "options", "new"),
    [
        ([0, 1, *range(5, 90, 5)], {"width": 5}, range(0, 90, 5)),
        ([0, 1, *range(5, 90, 5)], {"open_from": 15}, [0, 1, 5, 10, 15]),
        ([0, 5, 10, 15, 20, *range(30, 90, 10)], {"width": 10}, range(0, 90, 10)),
        ([*range(0, 60, 5), 60, 75], {"width": 5, "open_from": 60}, range(0, 65, 5)),
        (range(0, 90, 5), {"width": 20.0}, range(0, 90, 20)),
    ],
)
def test_uneven_ages(old, options, new):
    system, new = on_ages(list(old)), np.array(new)
    expected = summed(events(system), "age", new[new.searchsorted(old, side="right") - 1])
    assert_same(events(regroup_ages(system, **options)), expected)


@pytest.mark.parametrize("options", [{"open_from": 75}, {"width": 25}])
def test_an_early_open_group_gets_a_warning(options):
    with pytest.warns(UserWarning, match=r"open group, 75\+.*life expectancy.*at 80 or later"):
        regroup_ages(SYSTEM, **options)
    # A life table's own weights keep life expectancy, and a projection has none to lose.
    for safe in (SYSTEM.drop_vars("population"), multireg.project(SYSTEM, 5)):
        assert regroup_ages(safe, **options).age[-1] == 75


def test_a_width_that_fits_some_ages_is_offered_an_open_group():
    with pytest.raises(InputError, match="Use 15 or a multiple of it, or open_from=60"):
        regroup_ages(on_ages([*range(0, 65, 5), 75]), 5)


def test_the_same_width_changes_nothing():
    assert_same(regroup_ages(SYSTEM, 5), SYSTEM, rtol=0)


@pytest.mark.parametrize("width", [5, 10])
def test_ages_that_no_width_fits_are_split_with_a_warning(width):
    system = on_ages([0, 1, *range(5, 90, 10)])
    with pytest.raises(InputError, match="regroup_ages"):
        multireg.growth_rate(system)
    with pytest.warns(UserWarning, match="age groups from 5, 15, .* were split"):
        result = regroup_ages(system, width)
    assert_same(events(result).sum("age"), events(system).sum("age"))
    halves = system.population.sel(age=[15, 25]) / 2
    expected = halves.sel(age=15) if width == 5 else halves.sum("age")
    np.testing.assert_allclose(result.population.sel(age=20), expected)


def test_ages_0_and_1_to_4_without_a_population_pool_as_the_analyses_pool_them():
    system = on_ages([0, 1, *range(5, 90, 5)]).drop_vars(["population", "immigrants"])
    system["death_rate"] = system.death_rate * xr.where(system.age == 0, 10, 1)
    found, expected = (multireg.growth_blocks(x) for x in (regroup_ages(system, 5), system))
    assert_same(found, expected)


@opens_early
@pytest.mark.parametrize("stationary", [True, False])
def test_separation_factors_keep_the_life_table(stationary):
    system = open_system(2, 1).drop_vars(["population", "migration_rate", "immigrants"])
    if stationary:
        system["population"] = multireg.life_table(system).person_years.sum("origin")
    result = regroup_ages(system, 5, open_from=50)
    assert abs(life_expectancy(result) - life_expectancy(system)).max() < 1e-10
    assert result.separation_factor.sel(age=50).isnull().all()


def test_default_separation_factors_stay_the_default():
    system = multireg.datasets.synthetic(2, age_width=1)
    assert "separation_factor" not in regroup_ages(system, 5)
    result = regroup_ages(system.assign(separation_factor=xr.where(system.age, np.nan, 0.1)), 5)
    assert (result.separation_factor.sel(age=0) < 0.3).all()
    assert result.separation_factor.sel(age=slice(5, None)).isnull().all()


def test_an_empty_group_weights_its_rates_by_their_years():
    system = on_ages([0, 1, *range(5, 90, 5)])
    system["death_rate"] = system.death_rate * xr.where(system.age == 0, 6, 1)
    result = regroup_ages(system.assign(population=0 * system.population), 5)
    assert abs(result.death_rate.sel(age=0) - 2 * SYSTEM.death_rate.sel(age=0)).max() < 1e-15


@pytest.mark.parametrize("absent", [[], ["population"]])
@extreme_rates
def test_an_open_group_without_deaths_is_mended(absent):
    system = random_system(2).drop_vars(absent)
    system["death_rate"] = system.death_rate.where(system.age < 85, 0)
    with pytest.raises(InputError, match="regroup_ages"):
        multireg.life_table(system)
    assert (life_expectancy(regroup_ages(system, 5, open_from=80)) < 100).all()


def test_growth_blocks_take_an_earlier_open_group_alone():
    blocks = multireg.growth_blocks(random_system(3))
    found = multireg.project(regroup_ages(blocks, open_from=40), 5)
    assert_same(found, regroup_ages(multireg.project(blocks, 5), open_from=40))
    with pytest.raises(InputError, match="one time step"):
        regroup_ages(blocks, 10)
    with pytest.raises(InputError, match="needs 'population'"):
        regroup_ages(blocks.drop_vars("population"), open_from=40)


def test_some_regions_of_a_projection():
    projection, some = multireg.project(SYSTEM, 10, components=True), SYSTEM.region.values[:2]
    found = regroup_ages(projection.sel(region=some), 10)
    xr.testing.assert_equal(found, regroup_ages(projection, 10).sel(region=some))


def test_a_projection_is_summed():
    projection = multireg.project(SYSTEM, 10, components=True)
    result = regroup_ages(projection, 20)
    assert_same(result, summed(projection, "age", projection.age.values // 20 * 20))
    assert_accounts_close(result)
    with pytest.raises(InputError, match="must start at 0"):
        regroup_ages(projection.sel(age=slice(20, None)), 20)


def test_unknown_variables_by_age_are_named():
    system = SYSTEM.assign(fee=("age", np.arange(18.0)), area=("region", [1, 2, 3]))
    with pytest.warns(UserWarning, match="Dropped 'fee':"):
        assert "area" in regroup_ages(system, 10)


@pytest.mark.parametrize("absent", [[], ["population"]])
def test_lazy_equals_eager_and_survives_netcdf(absent, tmp_path):
    system = SYSTEM.drop_vars(absent)
    with never_computing():
        lazy = regroup_ages(system.chunk(age=7, time=2), 10)
    assert all(values.chunks for values in lazy.values())
    lazy.to_netcdf(tmp_path / "system.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "system.nc"), regroup_ages(system, 10))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "a width, or open_from"),
        ({"width": 7}, "would split .* Use 5 or a multiple"),
        ({"width": 1}, "would split"),
        ({"width": 0}, "whole number"),
        ({"width": 2.5}, "whole number"),
        ({"width": "5"}, "whole number"),
        ({"width": float("inf")}, "whole number"),
        ({"width": 90}, "no group below"),
        ({"width": 10, "open_from": 85}, "Use 80"),
        ({"width": 5, "open_from": 90}, r"inside the open age group, 85\+"),
        ({"open_from": 72}, "Use 70 or 75"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        regroup_ages(SYSTEM, **options)


@pytest.mark.parametrize("regions", [1, 3])
def test_migration_need_not_have_an_origin(regions):
    system = random_system(regions)
    by_age = system.migration_rate.mean(["region", "origin"]) + 0.01
    short = system.drop_dims("origin").assign(migration_rate=by_age)
    full = system.assign(migration_rate=by_age.broadcast_like(system.migration_rate))
    tables = (multireg.regroup_ages(x, 10).multireg.life_table() for x in (short.squeeze(), full))
    xr.testing.assert_allclose(*tables)
