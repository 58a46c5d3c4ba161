"""Pooled years, schedules scaled to counts, open_from, smoothing, sex ratios and empty cells."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning
from multireg import build_system as build
from tests.tables.made_up import AGES, REGIONS, assert_same, flows, north, schedule, table

SEXES = ["female", "male"]
YEARS = [2011, 2012, 2013]
PEOPLE = schedule(1000)
GROWING = PEOPLE * table([1, 2, 5], time=YEARS)
DEATHS = schedule(10) * table([1, 1, 2], time=YEARS)
SHAPE = table(0.0005 + 3e-5 * np.exp(0.1 * np.array(AGES)), age=AGES)


def test_tables_without_years_cannot_be_pooled():
    with pytest.warns(InputWarning, match="pools nothing.*years=3"):
        system = build(population=PEOPLE, deaths=schedule(60), time=YEARS)
    assert north(system.death_rate)[0] == pytest.approx(0.06)


def test_years_are_pooled():
    system = build(
        population=GROWING,
        deaths=DEATHS,
        emigrants=schedule(16),
        immigrants=DEATHS * 3,
        migration_rate=flows(0.01) * table([8, 4, 0], time=YEARS),
        time=range(2011, 2014),
        years=2,
    )
    assert (system.base_year, "time" in system.dims) == (2013, False)
    found = [north(system[name])[0] for name in system]
    assert dict(zip(system, found, strict=True)) == pytest.approx(
        {
            "population": 5000,
            "death_rate": 40 / 16_000,
            "emigration_rate": 3 * 16 / 16_000,
            "immigrants": 120 / 6,
            "migration_rate": (80 + 80) / 8000,
        }
    )


def test_pooled_years_with_an_exposure():
    system = build(population=GROWING[..., 2:], exposure=GROWING / 2, deaths=DEATHS, time=YEARS)
    assert (north(system.death_rate)[0], north(system.population)[0]) == (pytest.approx(0.01), 5000)


@pytest.mark.parametrize(("people", "base"), [(PEOPLE, 2013), (GROWING.sel(time=2011), 2011)])
def test_a_population_of_one_year_stands_for_each(people, base):
    with pytest.warns(InputWarning, match="population is of one year"):
        system = build(population=people, deaths=DEATHS, time=YEARS)
    assert (north(system.death_rate)[0], system.base_year) == (pytest.approx(40 / 3000), base)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": range(2010, 2014)}, "time=2010 is not in 'population', 'deaths'"),
        ({"time": [2011, 2011]}, "2011 twice"),
        ({"time": []}, "several to pool"),
        ({"open_from": 82}, "inside an age group. Use 80 or 85"),
        ({"open_from": 90}, "split_ages"),
        ({"open_from": True}, "must be an age"),
        ({"smooth": ["death"]}, "Did you mean 'deaths'"),
        ({"smooth": ["births"]}, "no such table"),
        ({"infant_rule": "keyfitz"}, "andreev_kingkade"),
        ({"sex_ratio_at_birth": table(105, region=REGIONS)}, "divide it by 100"),
        ({"sex_ratio_at_birth": table(1.05, region=["North"])}, "no rows for the region 'South'"),
        ({"sex_ratio_at_birth": schedule(1.05)}, "not by age"),
        ({"death_rate": SHAPE.where(SHAPE.age != 40, 0)}, "age=40.*death_rate of zero cannot"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        build(population=GROWING, deaths=DEATHS, **options)


def test_a_schedule_is_scaled_to_counts_without_age_or_sex():
    people = PEOPLE * table([1, 2], sex=SEXES)
    shape, fertility = SHAPE * table([1, 1.5], sex=SEXES), table([1, 3], age=[20, 25]) / 100
    counts = table([300, 500], region=REGIONS)
    system = build(
        population=people,
        deaths=counts,
        death_rate=shape,
        births=counts,
        fertility_rate=fertility,
        emigrants=counts.sum(),
        emigration_rate=SHAPE,
        years=2,
    )
    assert_same(system.death_rate, shape * counts / (2 * shape * people).sum(["age", "sex"]))
    births = table([1, 1.05], sex=SEXES) / 2.05 * table([0.25, 0.75], age=[20, 25]) * counts
    assert_same(system.fertility_rate.sel(age=[20, 25]), births / 2000)
    assert (2 * system.emigration_rate * people).sum().item() == pytest.approx(800)


def test_a_schedule_is_scaled_within_wider_groups():
    counts = schedule([40, 400], ["0-49", "50+"])
    rates = build(population=PEOPLE, deaths=counts, death_rate=SHAPE).death_rate
    young = SHAPE.age < 50
    factors = xr.where(young, 40 / SHAPE[:10].sum(), 400 / SHAPE[10:].sum()) / 1000
    assert north(rates) == pytest.approx((SHAPE * factors).values)


def test_a_schedule_places_the_births_of_the_groups_at_the_edges():
    births, shape = schedule([30, 8], ["<30", "30+"]), table(0.1, age=range(15, 50, 5))
    rates = build(population=PEOPLE, death_rate=SHAPE, births=births, fertility_rate=shape)
    assert north(rates.fertility_rate) == pytest.approx(
        [0] * 3 + [0.01] * 3 + [0.002] * 4 + [0] * 8
    )


def test_a_cohort_that_a_census_found_empty_moves_like_all_regions():
    counts = flows(5).where(lambda c: c.region != c.origin, 95)
    gap = counts.where((counts.age != 80) | (counts.origin != "North"), 0)
    with pytest.warns(InputWarning, match="asked is 0 at .*origin='North'"):
        found = build(death_rate=SHAPE, transitions=gap, transition_years=1).migration_rate
    np.testing.assert_allclose(north(found), -np.log(0.9) / 2)


def test_infants_who_are_nowhere_take_the_next_age():
    people = PEOPLE.where(PEOPLE.age > 0, 0)
    with pytest.warns(InputWarning, match="population is 0 at age=0"):
        assert set(north(build(population=people, deaths=people / 100).death_rate)) == {0.01}


def test_a_region_without_deaths_or_people_beside_a_schedule():
    places = ["city", "village", "island"]
    people = table(1, age=AGES) * table([1000, 1, 0], region=places)
    tables = {
        "population": people,
        "deaths": table([900, 0, 0], region=places),
        "death_rate": SHAPE,
    }
    with pytest.warns(InputWarning, match="no deaths at region='village'.*smooth=True"):
        factors = (build(**tables).death_rate / SHAPE).isel(age=0)
    common = 900 / (SHAPE * people).sum().item()
    np.testing.assert_allclose(factors, [common * 1.001, 0, common])
    shrunk = build(**tables, smooth=True).death_rate
    np.testing.assert_allclose(shrunk / SHAPE, common, rtol=0.1)
    assert (shrunk * people).sum().item() == pytest.approx(900)


def test_the_oldest_are_pooled_before_rates_are_made():
    people = PEOPLE.where(PEOPLE.age < 85, 0)
    system = build(
        population=people,
        deaths=schedule(10),
        immigrants=schedule(1),
        migrants=flows([10, 20, 30], ["0-74", "75-82", "83+"]),
        open_from=75,
    )
    oldest = system.isel(age=[-1])
    assert oldest.age == 75
    found = [north(oldest[name])[0] for name in ("population", "immigrants", "death_rate")]
    assert [*found, *north(oldest.migration_rate)] == [2000, 3, 0.015, 0.025]


def test_smoothing_is_that_of_smooth_rates_on_the_pooled_counts():
    rng = np.random.default_rng(3)
    places = list("ABCD")
    people = table(1, time=YEARS, age=AGES) * table([300, 30, 3, 0], region=places)
    draw = lambda mean: mean.copy(data=rng.poisson(mean).astype(float))  # noqa: E731
    deaths, births = draw(people * SHAPE), draw(people * people.age.isin([20, 25, 30]) * 0.1)
    moves = draw(people.rename(region="origin") * table(0.02, region=places))
    tables = {"population": people, "deaths": deaths, "births": births, "migrants": moves}
    system = build(**tables, time=YEARS, smooth=True)
    for name, events in {"death": deaths, "fertility": births, "migration": moves}.items():
        expected = multireg.smooth_rates(events.sum("time").rename(name), people.sum("time")).rate
        assert_same(system[f"{name}_rate"].drop_vars("base_year"), expected, rtol=1e-6)
    assert (system.death_rate > 0).all()
    some = build(**tables, time=YEARS, smooth=["deaths"], regions=places[:2])
    assert_same(some.fertility_rate, build(**tables, time=YEARS, regions=places[:2]).fertility_rate)


def test_transitions_are_smoothed_as_the_moves_that_they_imply():
    counts = flows(np.tile([0, 4], 9)).where(lambda c: c.region != c.origin, 40)
    raw, smooth = (
        north(
            build(death_rate=SHAPE, transitions=counts, transition_years=1, smooth=s).migration_rate
        )
        for s in (False, True)
    )
    assert np.std(smooth) < np.std(raw) / 2
    assert np.mean(smooth) == pytest.approx(np.mean(raw), rel=0.05)


def test_a_sex_ratio_by_region_and_year():
    ratio = table([[1, 1], [1, 1], [1, 1.5]], time=YEARS, region=REGIONS)
    both = table(1, sex=SEXES)
    births = table([10, 10, 60], time=YEARS) * table(1, age=[20, 25])
    tables = {"population": GROWING * both, "death_rate": SHAPE, "sex_ratio_at_birth": ratio}
    # The nation's births give one rate, which each region then splits in its own way.
    rates = build(**tables, births=births).fertility_rate.sel(age=20, time=2013)
    assert_same(
        rates.drop_vars(["age", "time"]),
        table([[3, 2.4], [3, 3.6]], sex=SEXES, region=REGIONS) / 1000,
    )
    pooled = build(**tables, births=births * table(1, region=REGIONS), time=YEARS).fertility_rate
    np.testing.assert_allclose(pooled.sel(age=20, region="South") * 8000, [34, 46])


@pytest.mark.parametrize("chunks", [None, {"age": 4}])
def test_empty_cells_take_the_rate_of_all_regions(chunks):
    places = ["A", "B", "new"]
    people = table(
        [[100, 300, 50], [100, 300, 0], [100, 100, 0], [0, 0, 0]],
        age=[0, 20, 40, 60],
        region=places,
    )
    leaving = people.rename(region="origin") * table([0.1, 0.2, 0.4], origin=places)
    tables = {
        "population": people,
        "deaths": people * table([0.01, 0.05, 0.02], region=places),
        "births": (people * table([0.1, 0.3, 0], region=places)).where(people.age == 20, 0),
        "migrants": leaving
        * table([[0, 1, 0.25], [1, 0, 0.75], [0, 0, 0]], region=places, origin=places),
    }
    with pytest.warns(InputWarning, match="population is 0 at .*all regions together"):
        system = build(**{k: v.chunk(chunks) if chunks else v for k, v in tables.items()}).compute()
    np.testing.assert_allclose(system.death_rate.sel(region="new"), [0.02, 0.04, 0.03, 0.03])
    np.testing.assert_allclose(system.death_rate.sel(age=60), 0.03)
    np.testing.assert_allclose(system.fertility_rate.sel(region="new"), [0, 0.25, 0, 0])
    moves = system.migration_rate.sel(age=20, origin="new")
    np.testing.assert_allclose(moves, 0.175 * np.array([0.25, 0.75, 0]))
