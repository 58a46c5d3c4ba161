"""Paths to targets, national targets, and going on from an earlier projection."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning
from tests.analysis.catalogue import assert_same
from tests.system.doubting import BASE, WOMEN, along, over_time

FALLING = multireg.adjust(BASE, total_fertility=over_time({2040: 1.2}))
WHOLE = multireg.project(FALLING, 40)


def test_a_line_gives_the_same_births_by_its_end_or_year_by_year():
    today = 5 * BASE.fertility_rate.sum(["sex", "age"])
    years = np.arange(2020, 2041)
    line = along("time", 1 - 0.4 * (years - 2020) / 20, years)
    by_hand = multireg.with_rates(BASE, fertility_rate=BASE.fertility_rate * line)
    expected = multireg.project(by_hand, 20, components=True)
    for target in ((0.6 * today).expand_dims(time=[2040]), today * line):
        future = multireg.adjust(BASE, total_fertility=target)
        assert_same(multireg.project(future, 20, components=True), expected)


def nation(system):
    return multireg.aggregate(system, {"all": system.region})


@pytest.mark.parametrize("chunked", [False, True])
def test_a_national_target_can_keep_the_differences(chunked):
    system = BASE.assign(separation_factor=along("region", [0.3, 0.4, 0.5]).where(BASE.age == 0))
    adjusted = multireg.adjust(
        system.chunk(region=2) if chunked else system,
        total_fertility=over_time({2024: 1.4}),
        life_expectancy=along("sex", [84, 80], ["female", "male"]),
        keep_differences=True,
    ).compute()
    fertility = 5 * nation(adjusted).fertility_rate.sum(["sex", "age", "region"])
    today = 5 * nation(system).fertility_rate.sum().item()
    np.testing.assert_allclose(fertility, np.linspace(today, 1.4, 5))
    years = multireg.life_table(nation(adjusted)).life_expectancy.sel(age=0).squeeze()
    np.testing.assert_allclose(years - along("sex", [84, 80]), 0, atol=1e-8)
    for name in ("fertility_rate", "death_rate"):
        factors = (adjusted[name] / system[name]).sel(age=slice(15, 40))
        assert factors.std(["age", "region"]).max() < 1e-12


def test_keeping_differences_needs_a_national_target_and_people():
    regional = along("region", [1.5, 1.6, 1.7], BASE.region.values)
    with pytest.raises(InputError, match="takes national targets"):
        multireg.adjust(BASE, total_fertility=regional, keep_differences=True)
    with pytest.raises(InputError, match="needs 'population'"):
        multireg.adjust(BASE.drop_vars("population"), total_fertility=2, keep_differences=True)


def test_a_projection_goes_on_from_an_earlier_one():
    first, expected = multireg.project(FALLING, 20), WHOLE.sel(time=slice(2040, None))
    reached = first.population.sel(time=2040)
    for onward in (
        multireg.project(FALLING, 20, population=first),
        multireg.project(FALLING, 20, population=reached.isel(region=[2, 0, 1])),
        multireg.project(FALLING, 20, population=WHOLE, start=2040),
        multireg.project(FALLING.drop_vars("population"), 20, population=first.chunk(time=2)),
        multireg.project(multireg.with_rates(FALLING, population=reached), 20),
        multireg.project(FALLING.assign(population=reached), 20, start=2040),
    ):
        assert_same(onward.compute(), expected)
    with pytest.warns(InputWarning, match=r"has lost its year.*project\(population="):
        multireg.project(FALLING.assign(population=reached), 20)


def test_going_on_keeps_draws_and_pooled_infants():
    abridged = xr.concat([WOMEN.isel(age=[0]), WOMEN], "age", data_vars="minimal")
    abridged = abridged.assign_coords(age=[0, 1, *WOMEN.age.values[1:]])
    draws = abridged.assign(fertility_rate=abridged.fertility_rate * along("draw", [1, 1.2]))
    onward = multireg.project(draws, 10, population=multireg.project(draws, 10))
    assert_same(onward, multireg.project(draws, 20).sel(time=slice(2030, None)))


@pytest.mark.parametrize(
    ("population", "message"),
    [
        (WHOLE.sel(sex="female"), "has no sex dimension"),
        (WHOLE.sel(region=["r00", "r01"]), "Missing: 'r02'"),
        (WHOLE.population.values, "must be an earlier projection"),
    ],
)
def test_a_population_that_does_not_fit_is_refused(population, message):
    with pytest.raises(InputError, match=message):
        multireg.project(FALLING, 5, population=population)
