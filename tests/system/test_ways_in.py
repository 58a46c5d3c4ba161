"""The doubts that hold for a system of rates hold for cohorts, statuses and derivatives too."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning

AGES = [0, 5, 10, 15]
PLACES = ["a", "b", "c"]


def by_age(values, name=None, ages=AGES):
    return xr.DataArray(np.asarray(values, float), {"age": ages}, name=name)


def made_up(ages=AGES):
    ones = by_age(np.ones(len(ages)), ages=ages) * xr.DataArray([1, 1, 1], {"region": PLACES})
    rates = {"death_rate": 0.03 * ones, "fertility_rate": 0.1 * (ones.age == 10)}
    return xr.Dataset({"population": 1000 * ones, "immigrants": 5 * ones, **rates})


def cohorts(**tables):
    given = {"population": made_up().population, "fertility_rate": by_age([0, 0, 0.1, 0])}
    if "death_rate" not in tables:
        given["survival_ratio"] = by_age([0.99, 0.98, 0.97, 0.6])
    return multireg.build_cohorts(**given | tables)


def test_contributions_take_weights_on_the_systems_own_ages_0_and_1():
    system = made_up([0, 1, 5, 10, 15])
    other = system.assign(death_rate=0.8 * system.death_rate)
    parts = multireg.contributions(system, other, of="population", years=10, weights=system.age > 5)
    old = [multireg.project(x, 10).population[-1, 2:].sum().item() for x in (system, other)]
    assert parts.sum().to_dataarray().sum().item() == pytest.approx(old[1] - old[0])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.rename(immigrants="net_migration"), "and not 'net_migration'"),
        (lambda x: x.assign(population=x.population.expand_dims(group=2)), "the whole count"),
        (lambda x: x.assign(immigrants=x.immigrants / 1000), "Both must be in persons"),
    ],
)
def test_derivatives_of_a_projection_have_its_doubts(spoil, message):
    system = spoil(made_up())
    with pytest.warns(InputWarning, match=message):
        multireg.sensitivity(system, of="population", years=5)
    with pytest.warns(InputWarning, match=message):
        multireg.contributions(system, system, of="population", years=5)


def test_a_starting_population_without_its_year_or_of_males_does_not_pass_in_silence():
    system = made_up()
    system["death_rate"] = system.death_rate * xr.DataArray([1, 0.5], {"time": [2020, 2030]})
    people = multireg.project(system, 10).population.isel(time=-1)
    with pytest.warns(InputWarning, match="lost its year"):
        multireg.project(system, 10, population=people.rename(time="year"))
    with pytest.raises(InputError, match="sex='male'"):
        multireg.project(system, 10, population=people.assign_coords(sex="male"))


@pytest.mark.parametrize(
    ("argument", "header"),
    [
        ("survival_ratio", "lx"),
        ("survival_ratio", "px"),
        ("fertility_rate", "cohort_fertility_rate"),
    ],
)
def test_cohorts_refuse_columns_that_are_by_another_kind_of_age(argument, header):
    values = [0, 0, 0.1, 0] if argument == "fertility_rate" else [1, 0.98, 0.95, 0.8]
    table = pd.DataFrame({"age": AGES, header: values})
    with pytest.raises(InputError, match=header):
        cohorts(**{argument: table})
    with pytest.warns(InputWarning, match=f"named '{header}'"):
        cohorts(**{argument: by_age(values, header)})
    declared = multireg.read_table(table, columns={header: argument})
    assert cohorts(**{argument: declared})[argument].values.tolist() == values


def test_a_table_with_the_heading_of_its_opposite_is_refused():
    people = made_up().population
    moves = (people / 50).to_dataframe("in_migrants").reset_index()
    with pytest.raises(InputError, match="out_migrants is headed 'in_migrants'"):
        multireg.build_system(
            population=people, deaths=people / 50, out_migrants=moves, in_migrants=moves
        )
    with pytest.raises(InputError, match="headed 'survival_ratio'"):
        cohorts(emigration_probability=pd.DataFrame({"age": AGES, "survival_ratio": 0.9}))


@pytest.mark.parametrize("read", [lambda table: table, multireg.read_table])
def test_a_share_of_a_cohort_must_cover_one_step(read):
    def leaving(header):
        table = read(pd.DataFrame({"age": AGES, header: 0.5}))
        return cohorts(emigration_probability=table).emigration_probability

    assert (leaving("emigration_probability (per 5 years)") == 0.5).all()
    assert (leaving("emigration_probability (%)") == 0.005).all()
    assert (leaving("value (%)") == 0.005).all()
    with pytest.raises(InputError, match="must cover one step"):
        leaving("emigration_probability (per year)")


@pytest.mark.parametrize(
    ("rates", "message"),
    [([0.3, 0.2, 0.2, 0.5], "hardly anyone"), ([0.01, 0.01, 0.01, 0.001], "100 years longer")],
)
def test_death_rates_are_doubted_before_they_become_survival_ratios(rates, message):
    with pytest.warns(InputWarning, match=message):
        cohorts(death_rate=by_age(rates))


def test_probabilities_and_changes_of_status_need_both_ends():
    with pytest.warns(InputWarning, match="has origin but no region"):
        multireg.with_rates(
            cohorts(), migration_probability=xr.DataArray([0.1, 0, 0], {"origin": PLACES})
        )
    labels = ["citizen", "foreign"]
    system = made_up().expand_dims(status=labels).assign_coords(origin_status=labels)
    with pytest.warns(InputWarning, match="has status but no origin_status"):
        multireg.with_rates(system, status_change_rate=xr.DataArray([0, 0.02], {"status": labels}))
    for given, renaming in [
        ({"to_status": labels, "origin_status": labels}, "'to_status': 'status'"),
        ({"citizenship": labels}, "'citizenship': 'status'"),
        ({"status": labels, "from_status": labels}, "'from_status': 'origin_status'"),
    ]:
        rates = xr.DataArray(np.full([2] * len(given), 0.01), given)
        with pytest.warns(InputWarning, match=renaming):
            multireg.validate(system.assign(status_change_rate=rates))


def test_margins_that_are_rates_are_doubted():
    people = made_up().population
    rates = xr.full_like(people, 0.03).rename(None)
    with pytest.warns(InputWarning, match="migrants are below 1"):
        multireg.build_system(
            population=people, death_rate=rates, out_migrants=rates, in_migrants=rates
        )
