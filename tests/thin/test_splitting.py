"""`split_ages`: what it keeps exactly, how close it comes to the truth, and what it refuses."""

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm

import multireg
from multireg import InputError, split_ages
from tests.projections.test_new_zealand import observed_system
from tests.projections.test_new_zealand import tables as tables
from tests.thin import sweden


@pytest.fixture(scope="module")
def system():
    """The made-up example, with gains and losses from abroad and an empty group."""
    example = multireg.datasets.load("example")
    people = example.population.where(
        (example.age != 40) | (example.region != example.region[0]), 0
    )
    return example.assign(
        population=people,
        immigrants=0.01 * people * np.sin(example.age / 9).round(),
        emigration_rate=0.002 + 0.01 * np.exp(-(((example.age - 25) / 10) ** 2)),
    )


def a_year_of(system, ages):
    """People and their events, added up into the groups that start at ``ages``."""
    people = system.population
    women = people.sel(sex="female", drop=True)
    counts = xr.Dataset(
        {
            "people": people,
            "immigrants": system.immigrants,
            "deaths": people * system.death_rate,
            "births": women * system.fertility_rate,
            "emigrants": people * system.emigration_rate,
            "moves": people.rename(region="origin") * system.migration_rate,
        }
    )
    group = np.asarray(ages)[np.searchsorted(ages, system.age, side="right") - 1]
    return counts.assign_coords(age=group).groupby("age").sum(skipna=False)


def assert_same_year(split, system, ages=None):
    ages = system.age.values if ages is None else ages
    expected = a_year_of(system, ages)
    xr.testing.assert_allclose(
        a_year_of(split, ages).broadcast_like(expected),
        expected.broadcast_like(expected),
        rtol=1e-9,
        atol=1e-12,
    )


@pytest.mark.parametrize(
    ("ages", "options"),
    [
        (range(0, 90, 5), {}),
        (range(0, 90, 5), {"open_from": 100}),
        (range(0, 90, 5), {"width": 5, "open_from": 110}),
        ([0, 1, 5, 15, 18, 25, 45, 65], {"open_from": 90}),
        (range(0, 90, 10), {"width": 2}),
    ],
)
def test_people_and_events_return(system, ages, options):
    grouped = system.isel(age=slice(len(ages))).assign_coords(age=list(ages))
    split = split_ages(grouped, **options)
    last, width = options.get("open_from", ages[-1]), options.get("width", 1)
    assert split.age.values.tolist() == list(range(0, last + 1, width))
    assert_same_year(split, grouped)


def test_finer_groups_are_pooled_while_wider_ones_are_split(system):
    ages = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75, 85]
    grouped = system.isel(age=[0, 1, *range(1, 18, 2)]).assign_coords(age=ages)
    split = split_ages(grouped, 5)
    assert split.age.values.tolist() == list(range(0, 90, 5))
    assert_same_year(split, grouped, [0, *ages[2:]])


def test_signs_zeros_and_shares_of_destinations_stay(system):
    split = split_ages(system, open_from=95)
    before = system.sel(age=split.age, method="ffill").assign_coords(age=split.age)
    for name in system.data_vars:
        assert (np.sign(split[name]) == np.sign(before[name])).all(), name
    shares = [x.migration_rate / x.migration_rate.sum("region") for x in (split, before)]
    xr.testing.assert_allclose(*xr.broadcast(*shares))


def test_a_smooth_truth_is_found_again():
    age = xr.DataArray(np.arange(111), {"age": np.arange(111)})
    truth = xr.Dataset(
        {
            "population": 1000 * np.exp(-0.01 * age - 2e-4 * np.exp(0.1 * age)),
            "death_rate": 2e-5 * np.exp(0.1 * age),
            "emigration_rate": 0.01 + 0.05 * np.exp(-(((age - 25) / 9) ** 2)),
        }
    )
    split = split_ages(multireg.regroup_ages(truth, 5, open_from=90)).squeeze("region", drop=True)
    middle = {"age": slice(15, 79)}
    xr.testing.assert_allclose(split.sel(middle), truth.sel(middle), rtol=0.02)


def test_infants_take_most_deaths_of_the_first_group(system):
    split = split_ages(system)
    deaths = (split.population * split.death_rate).sel(age=slice(4))
    assert (deaths.sel(age=0) > 0.75 * deaths.sum("age")).all()


def test_beyond_the_open_age_rates_are_kannistos_and_people_the_life_tables(system):
    split = split_ages(system, open_from=105)
    old = split.sel(age=slice(85, None))
    rises = np.log(old.death_rate / (1 - old.death_rate)).isel(age=slice(-1)).diff("age")
    assert (rises > 0.07).all()
    assert (rises.std("age") < 1e-9).all()
    table = split[["death_rate"]].multireg.life_table()
    lived = table.person_years.sum("origin").sel(age=old.age)
    shares = [x / x.sum("age") for x in (old.population, lived)]
    xr.testing.assert_allclose(*xr.broadcast(*shares), rtol=1e-9)


@pytest.mark.parametrize("rate", [0, 1e-3, 0.9, 3])
def test_any_open_death_rate_is_kept(system, rate):
    odd = system.assign(death_rate=system.death_rate.where(system.age < 85, rate))
    assert_same_year(split_ages(odd, open_from=100), odd)


def test_without_people_regrouping_gives_the_rates_back(system):
    rates = system[["death_rate", "fertility_rate", "migration_rate"]]
    back = multireg.regroup_ages(split_ages(rates, open_from=100), 5, open_from=85)
    xr.testing.assert_allclose(back, rates, rtol=1e-9, atol=0)


def test_time_and_further_dimensions_are_kept(system):
    falling = xr.DataArray([1.2, 1, 0.7], {"time": [2000, 2015, 2040]})
    scenario = xr.DataArray([1, 1.5], {"scenario": ["low", "high"]})
    batch = system.assign(death_rate=system.death_rate * falling * scenario)
    batch = batch.assign_coords(base_year=2020, coast=system.region == system.region[0])
    split = split_ages(batch, open_from=95)
    assert_same_year(
        split,
        batch.assign(
            population=batch.population * scenario**0, immigrants=batch.immigrants * scenario**0
        ),
    )
    assert "time" not in split.population.dims
    assert not {"time", "scenario"} & set(split.migration_rate.dims)
    xr.testing.assert_equal(split.coast, batch.coast)
    alone = split_ages(batch.sel(time=2015, scenario="high", drop=True), open_from=95)
    xr.testing.assert_allclose(split.sel(time=2015, scenario="high", drop=True), alone, rtol=1e-9)


@pytest.mark.parametrize("name", ["death_rate", "fertility_rate"])
def test_an_undefined_member_stays_so_and_spoils_no_other(system, name):
    batch = system.assign({name: system[name] * xr.DataArray([1, np.nan], dims="draw")})
    split = split_ages(batch, open_from=90)
    assert split[name].isel(draw=1).isnull().all()
    xr.testing.assert_allclose(split.isel(draw=0), split_ages(system, open_from=90), rtol=1e-9)


def expanded(compact):
    pull = (
        compact.attraction
        * compact.get("affinity", 1)
        * (compact.region != compact.region.rename(region="origin"))
    )
    moves = compact.out_migration_rate.rename(region="origin") * pull / pull.sum("region")
    rest = compact[["population", "death_rate", "fertility_rate"]]
    return multireg.validate(rest.assign(migration_rate=moves))


@pytest.mark.parametrize("form", [{"compact": True}, {"pool": True}])
def test_a_compact_system_stays_compact_and_agrees_with_its_expansion(form):
    compact = multireg.datasets.synthetic(4, **form)
    split = split_ages(compact, open_from=105)
    assert set(split.data_vars) == set(compact.data_vars)
    dense = split_ages(expanded(compact), open_from=105)
    xr.testing.assert_allclose(expanded(split), dense, rtol=1e-9, atol=0)


def test_statuses_keep_their_people_births_and_changes(system):
    labels = ["student", "worker"]
    status = xr.DataArray([0, 1], {"status": labels})
    before = status.rename(status="origin_status")
    aging = np.exp(system.age / 20 * status)
    grouped = system.assign(
        population=system.population * aging / aging.sum("status"),
        immigrants=system.immigrants * (1 + status),
        fertility_rate=system.fertility_rate * (0.2 + status),
        status_change_rate=(status != before) * (0.01 + 0.5 * (system.age == 20) * status),
        child_share=(1 - status) + 0.0 * before,
    )
    split = split_ages(grouped, open_from=90)
    assert_same_year(split, grouped)
    changes = [
        sweden.in_fives(x.status_change_rate * x.population.rename(status="origin_status"))
        for x in (split, grouped)
    ]
    xr.testing.assert_allclose(*xr.broadcast(*(x.sel(age=slice(80)) for x in changes)), rtol=1e-9)
    xr.testing.assert_allclose(*xr.broadcast(split.child_share, grouped.child_share))
    # Students leave that status fast at 22, so they leave it early in the year.
    factor = split.separation_factor.sel(age=22)
    assert (factor.sel(status="student") < 0.48).all()
    assert factor.sel(status="worker").isnull().all()
    assert split.drop_vars("immigrants").multireg.project(2).sizes["status"] == 2


def test_labels_decide_and_chunks_stay_lazy(system):
    expected = split_ages(system, open_from=90)
    shuffled = system.isel(age=slice(None, None, -1), origin=slice(None, None, -1), sex=[1, 0])
    lazy = split_ages(shuffled.transpose().chunk(sex=1, age=7), open_from=90)
    assert all(variable.chunks for variable in lazy.data_vars.values())
    xr.testing.assert_allclose(lazy[list(expected)].compute(), expected, rtol=1e-9)


def test_what_is_not_split_keeps_its_separation_factor(system):
    abridged = system.isel(age=[0, *range(18)]).assign_coords(age=[0, 1, *range(5, 90, 5)])
    factor = split_ages(abridged.assign(separation_factor=0.1 + 0 * abridged.age)).separation_factor
    assert factor.dropna("age").to_series().to_dict() == {0: 0.1, 85: 0.1}


def test_a_system_that_is_fine_enough_comes_back(system):
    xr.testing.assert_identical(split_ages(system, 5), multireg.validate(system))


def test_other_variables_by_age_are_dropped_with_a_warning(system):
    with pytest.warns(multireg.InputWarning, match="Dropped 'income'"):
        split = split_ages(system.assign(income=system.age * 1.0, note=1))
    assert "note" in split


def student_town_error():
    """The largest relative error of any person-years, against the matrix exponential."""
    moves = np.zeros((9, 2, 2))
    moves[:, 1, 0] = [0.03, 0.03, 0.03, 0.03, 0.45, 0.225, 0.03, 0.03, 0.03]
    moves[:, 0, 1] = [0.001, 0.001, 0.001, 0.03, 0.02, 0.001, 0.001, 0.001, 0.001]
    town = xr.Dataset(
        {
            "death_rate": ("age", [0] * 8 + [0.03]),
            "migration_rate": (("age", "region", "origin"), moves),
        },
        {"age": np.arange(0, 41, 5), "region": ["town", "rest"], "origin": ["town", "rest"]},
    )
    split = split_ages(town)
    alive, exact = np.eye(2), []
    for rates in split.migration_rate.values[:-1]:
        # The exponential of this block matrix holds the year's transitions, and their integral.
        year = expm(np.block([[rates - np.diag(rates.sum(0)), np.eye(2)], [np.zeros((2, 4))]]))
        exact.append(year[:2, 2:] @ alive)
        alive = year[:2, :2] @ alive
    return abs(split.multireg.life_table().person_years.values[:-1] / exact - 1).max()


def test_the_student_town_comes_close_to_the_exact_solution():
    assert student_town_error() < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 0}, "whole number"),
        ({"width": 0.5}, "whole number"),
        ({"width": 2}, "do not fit.*Use a width of 1"),
        ({"width": 10}, "wider than every age group.*regroup_ages"),
        ({"open_from": 80}, "below the present open group.*regroup_ages"),
        ({"open_from": 151}, "limit"),
        ({"width": 5, "open_from": 98}, "not a multiple.*Use 95"),
    ],
)
def test_bad_options_are_refused(system, options, message):
    with pytest.raises(InputError, match=message):
        split_ages(system, **options)


def test_what_is_tied_to_its_step_is_refused(system):
    cohorts = xr.Dataset({"population": system.population, "survival_ratio": 1 - system.death_rate})
    for data, message in [
        (cohorts, "cohort system cannot be split"),
        (system.multireg.growth_blocks(), "Growth blocks cannot be split"),
        (system.drop_vars("immigrants").multireg.project(5), "split the system first"),
    ]:
        with pytest.raises(InputError, match=message):
            split_ages(data)


def test_swedens_single_ages_are_found_again(real_data):
    errors = sweden.splitting_errors(real_data("sweden"), split_ages)
    assert errors["population"] <= 0.028
    assert errors["births"] <= 0.08
    assert errors["deaths"] <= 0.075


@pytest.mark.parametrize("start", [1996, 2001, 2008])
def test_new_zealand_projects_as_well_in_annual_steps(tables, start):
    """Run it with ``-s`` to see the errors."""
    observed = tables["population"].sel(time=start + 5).sum(["sex", "age"])
    grouped = observed_system(tables, start)
    fives, years = (
        abs(x.multireg.project(5).population.isel(time=-1).sum(["sex", "age"]) / observed - 1)
        for x in (grouped, split_ages(grouped))
    )
    print(f"\n{start}: mean {years.mean():.2%}, worst {years.max():.2%}")
    assert years.mean() <= fives.mean() + 0.002
    assert years.max() <= fives.max() + 0.002
