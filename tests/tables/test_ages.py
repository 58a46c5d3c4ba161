"""Tables whose age groups are not those of the population."""

import numpy as np
import pytest

import multireg
from multireg import InputError
from tests.tables.made_up import AGES, flows, long, north, schedule, table

SINGLE = list(range(91))


def build(ages=AGES, **tables):
    given = {"population": schedule(1000, ages), "death_rate": schedule(0.01, ages), **tables}
    return multireg.build_system(**given | ({"death_rate": None} if "deaths" in tables else {}))


def positive(rates):
    return {int(age): rate for age, rate in zip(rates.age, north(rates), strict=True) if rate}


@pytest.mark.parametrize("labels", [[15, 20, 25], ["15-19", "20-24", "25-29"]])
def test_fertility_for_some_ages_alone(labels):
    rates = schedule([0.1, 0.2, 0.3], labels)
    assert positive(build(fertility_rate=rates).fertility_rate) == {15: 0.1, 20: 0.2, 25: 0.3}
    by_year = positive(build(SINGLE, fertility_rate=rates).fertility_rate)
    assert by_year == {age: [0.1, 0.2, 0.3][age // 5 - 3] for age in range(15, 30)}


@pytest.mark.parametrize(
    ("labels", "first", "last"),
    [
        (["<15", "15-49", "50+"], 10, 50),
        (["under 20", "20-44", "45+"], 15, 45),
        (["0-14", "15-44", "45 and over"], 10, 45),
    ],
)
@pytest.mark.parametrize("read_first", [False, True])
def test_births_at_the_edges(labels, first, last, read_first):
    births = long(schedule([10, 0, 20], labels), "count")
    births = multireg.read_table(births) if read_first else births
    assert positive(build(births=births).fertility_rate) == {first: 0.01, last: 0.02}
    by_year = positive(build(SINGLE, births=births).fertility_rate)
    assert by_year == {a + i: rate for a, rate in [(first, 0.002), (last, 0.004)] for i in range(5)}


def test_the_young_edge_given_as_a_lower_bound():
    births = schedule([10, 20, 30, 40], [0, 15, 20, 25])
    assert positive(build(births=births).fertility_rate) == {10: 0.01, 15: 0.02, 20: 0.03, 25: 0.04}


def test_single_years_of_birth_are_pooled():
    births = schedule(10, [*map(str, range(13, 49)), "49+"])
    expected = {10: 0.02} | dict.fromkeys(range(15, 50, 5), 0.05)
    assert positive(build(births=births).fertility_rate) == expected


def test_blank_births_outside_childbearing_are_zero():
    births = schedule(10).where(lambda b: (b.age >= 15) & (b.age < 50))
    assert list(positive(build(births=births).fertility_rate)) == list(range(15, 50, 5))


def test_wider_groups_of_moves_are_repeated():
    counts = np.arange(1, 19) * 10.0
    expected = np.repeat(counts / [*[5000] * 17, 6000], [*[5] * 17, 6])
    assert north(build(SINGLE, migrants=flows(counts)).migration_rate) == expected.tolist()
    rates = build(SINGLE, migration_rate=flows(counts / 1000)).migration_rate
    assert north(rates) == np.repeat(counts / 1000, [*[5] * 17, 6]).tolist()


def test_finer_counts_are_pooled():
    rates = north(build(deaths=schedule(2, SINGLE)).death_rate)
    assert rates == [0.01] * 17 + [0.012]
    abridged = north(build(deaths=schedule(2, [0, 1, *AGES[1:]])).death_rate)
    assert abridged == [0.004] + [0.002] * 17


def test_finer_fertility_keeps_its_total():
    rates = schedule(np.linspace(0.01, 0.1, 33), range(16, 49))
    pooled = build(fertility_rate=rates).fertility_rate
    assert 5 * pooled.sum().item() == pytest.approx(rates.sum().item())


def test_finer_death_rates_keep_the_years_left_in_the_open_group():
    rates = schedule([0.01] * 17 + [0.1, 0.4], [*AGES, 90])
    years_left = (1 - np.exp(-0.5)) / 0.1 + np.exp(-0.5) / 0.4
    assert north(build(death_rate=rates).death_rate) == pytest.approx(
        [0.01] * 17 + [1 / years_left]
    )


def test_exposure_in_finer_groups():
    system = build(deaths=schedule(10), exposure=schedule(100, range(90)))
    assert set(north(system.death_rate)) == {0.02}


def test_immigrants_are_shared_out_like_the_population():
    system = build(
        [0, 5, 10],
        population=schedule([100, 300, 0], [0, 5, 10]),
        immigrants=schedule([8, 3], ["0-9", "10+"]),
    )
    assert north(system.immigrants) == [2, 6, 3]


def test_lower_bounds_of_groups_that_widen():
    ages = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]
    assert north(build(deaths=schedule(10, ages)).death_rate) == [0.02] + [0.005] * 16 + [0.01]
    broad = flows([0.1, 0.2, 0.3, 0.4, 0.5], [0, 15, 20, 30, 65])
    expected = np.repeat([0.1, 0.2, 0.3, 0.4, 0.5], [3, 1, 2, 7, 5]).tolist()
    assert north(build(migration_rate=broad).migration_rate) == expected


def test_an_age_without_rows_is_no_wider_group():
    deaths = schedule(10, [age for age in AGES if age != 10])
    assert north(build(deaths=deaths).death_rate) == [0.01, 0.01, 0] + [0.01] * 15
    with pytest.raises(InputError, match="death_rate has no rows for age 10"):
        build(death_rate=deaths / 1000)
    with pytest.raises(InputError, match="population has no rows for age 10"):
        build(population=deaths)


def test_a_table_that_leaves_out_its_zeros():
    moves = long(flows(10), "migrants").query("age < 80 and not (age == 75 and origin == 'South')")
    moves = moves.query("origin != destination")
    assert north(build(migrants=moves).migration_rate) == [0.01] * 16 + [0, 0]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"migrants": flows(1, ["0-17", "18-24", "25+"])}, "0-17, which cuts across"),
        ({"migrants": flows(1, [0, 15, 20, 30, 65])}, "several widths or a table with absent rows"),
        ({"death_rate": schedule(0.1, AGES[:8])}, "death_rate has no rows for age 40"),
        ({"death_rate": schedule(0.1, ["0-39", "40-79"])}, "death_rate has no rows for age 80"),
        ({"death_rate": schedule(0.1, AGES[1:])}, "death_rate has no rows for age 0"),
        ({"separation_factor": schedule(0.1, [0, 1])}, "has the age 1"),
    ],
)
def test_groups_that_do_not_fit(tables, message):
    with pytest.raises(InputError, match=message):
        build(**tables)


def test_a_matrix_without_ages_holds_at_every_age():
    moves = table(180, origin=["North", "South"], region=["North", "South"])
    assert north(build(migrants=moves).migration_rate) == 0.01


def test_separation_factors_for_some_ages():
    factors = north(build(separation_factor=schedule(0.1, [0])).separation_factor)
    np.testing.assert_array_equal(factors, [0.1] + [np.nan] * 17)
