"""Rates of moving from census transitions."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import expm

import multireg
from multireg import InputError
from tests.tables.made_up import AGES, assert_same, flows, long, north, schedule

PLACES = ["A", "B", "C"]
PATTERN = np.array([[0, 0.9, 0.3], [0.6, 0, 0.5], [0.4, 0.3, 0]])
GENERATOR = PATTERN - np.diag(PATTERN.sum(axis=0))


def intensity(age):
    """A made-up schedule with a peak among children and another among young adults."""
    labour = 0.12 * np.exp(-0.1 * (age - 21) - np.exp(-0.35 * (age - 21)))
    return 0.03 * np.exp(-0.1 * age) + labour + 0.006


def census(ages, years, schedule=intensity):
    """The survivors of 1,000 in each origin and year of age, who moved at the given rates."""
    width = ages[-1] - ages[-2]
    counts = []
    for start, end in zip(ages, [*ages[1:], ages[-1] + width], strict=True):
        at_census = np.arange(start + 0.25, end, 0.5)
        lived = at_census[:, None] - np.linspace(0, years, 41)[1::2]
        counts.append(sum(500 * expm(years * schedule(x).mean() * GENERATOR) for x in lived))
    return xr.DataArray(np.array(counts), {"age": ages, "region": PLACES, "origin": PLACES})


def rates(transitions, ages=AGES, **options):
    death = xr.DataArray(np.full(len(ages), 0.01), {"age": ages})
    return multireg.build_system(
        death_rate=death, transitions=transitions, **options
    ).migration_rate


def without_stayers(transitions):
    return transitions.where(transitions.region != transitions.origin)


@pytest.mark.parametrize("years", [1, 5])
def test_constant_rates_are_recovered_exactly(years):
    found = rates(census(AGES[1:], years, lambda x: 0 * x + 0.08), transition_years=years)
    np.testing.assert_allclose(found, np.broadcast_to(0.08 * PATTERN, found.shape), atol=1e-12)


@pytest.mark.parametrize(("width", "years"), [(5, 5), (5, 1), (1, 1), (1, 5)])
def test_the_lifetime_number_of_moves_is_recovered_within_3_percent(width, years):
    ages = list(range(0, 90, width))
    transitions = census([years, *(age for age in ages if age > years)], years)
    found = width * rates(transitions, ages, transition_years=years).sum(["age", "region"])
    lifetime = intensity(np.arange(0.005, 90, 0.01)).sum() * 0.01 * PATTERN.sum(axis=0)
    np.testing.assert_allclose(found, lifetime, rtol=0.03)


def test_a_group_has_the_mean_of_the_cohorts_that_end_in_it_and_in_the_next():
    hazards = np.array([0.1, 0.3, 0.7])
    counts = flows(0, [5, 10, 15])
    counts.loc[:, "North", "North"] = 1000 * np.exp(-hazards)
    counts.loc[:, "South", "North"] = 1000 * -np.expm1(-hazards)
    counts.loc[:, "South", "South"] = 500
    found = north(rates(counts, [0, 5, 10, 15]))
    assert found == pytest.approx(np.array([0.1, 0.2, 0.5, 0.7]) / 5)


def test_empty_rows_for_children_not_yet_born_are_passed_over():
    transitions = census(AGES[1:], 5)
    assert_same(rates(transitions.reindex(age=AGES, fill_value=0)), rates(transitions))


@pytest.mark.parametrize("years", [1, 5])
@pytest.mark.parametrize("form", ["blank", "zero", "absent"])
def test_stayers_come_from_the_population(years, form):
    transitions = census([years, *(age for age in AGES if age > years)], years)
    people = transitions.sum("origin")
    if years == 1:
        people[0] *= 5 / 4  # the infants, who were not asked
        people = people.assign_coords(age=AGES)
    movers = without_stayers(transitions)
    movers = {"blank": movers, "zero": movers.fillna(0), "absent": long(movers, "n").dropna()}[form]
    options = {"population": people.reindex(age=AGES, fill_value=5000), "transition_years": years}
    with pytest.warns(multireg.InputWarning, match="no stayers.*abroad.*Add the stayers"):
        inferred = rates(movers, **options)
    assert_same(inferred, rates(transitions, **options), rtol=1e-9)


def test_people_from_abroad_are_no_stayers():
    transitions = census(AGES[1:], 5)
    movers = long(without_stayers(transitions), "n").dropna()
    abroad = long(transitions.sum("origin"), "n").rename(columns={"region": "destination"})
    movers = pd.concat([movers, abroad.assign(origin="Overseas", n=700)])
    people = transitions.sum("origin").reindex(age=AGES, fill_value=1) + 700
    with pytest.warns(multireg.InputWarning, match="no stayers"):
        inferred = rates(movers, population=people, regions=PLACES)
    assert_same(inferred, rates(transitions), rtol=1e-9)


def test_stayers_that_cannot_be_found():
    with pytest.raises(InputError, match="no stayers"):
        rates(without_stayers(flows(10)))
    with pytest.raises(InputError, match="more people who moved in than the population has"):
        rates(without_stayers(flows(10)), population=schedule(5))


def test_a_one_year_question_left_at_five_is_a_warning():
    with pytest.warns(UserWarning, match="pass transition_years=1"):
        rates(census([1, *AGES[1:]], 1))


def test_a_matrix_without_a_logarithm():
    counts = flows(70, AGES[1:]).where(lambda c: c.region != c.origin, 30)
    assert north(rates(counts)) == pytest.approx([0.7 * np.log(0.3) / (5 * (0.3 - 1))] * 18)


def test_origins_that_are_empty_or_that_everyone_left():
    counts = flows(0, [5, 10])
    counts.loc[5, "South", :] = [3, 100]
    with pytest.warns(multireg.InputWarning, match="asked is 0 at age=10"):
        found = rates(counts, [0, 5, 10])
    assert np.isfinite(found).all()
    assert north(found)[0] > 0
    # In the younger cohort 3 of 103 moved, and so do those of both origins now.
    assert north(found)[2] == pytest.approx(-np.log(1 - 2 * 3 / 103) / 10)


def test_draws_of_transitions_stay_lazy():
    transitions = census(AGES[1:], 5)
    found = rates(transitions.expand_dims(draw=[0, 1]).chunk(draw=1))
    assert found.chunks
    assert_same(found.sel(draw=1, drop=True).compute(), rates(transitions))
