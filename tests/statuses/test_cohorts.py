"""Cohort systems: against a computation cell by cell, and against laws."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from multireg import InputError, InputWarning
from tests.analysis.catalogue import OPTIONS, analyse, assert_same, every_analysis
from tests.statuses.by_hand import assert_accounts_close, cohort_projection, cohort_system

SYSTEM = cohort_system()
CONSTANT = cohort_system(years=())
ON_BLOCKS = {
    *("growth_rate", "net_reproduction_rate", "stable_population", "growth_blocks", "project"),
    *("growth_matrix", "decompose", "factorize", "convergence", "summarize"),
}


def town(**variables):
    """One region of females in four age groups."""
    given = {
        "population": ("age", [100.0, 80, 60, 40]),
        "survival_ratio": ("age", [0.9, 0.95, 0.8, 0.5]),
        "fertility_rate": ("age", [0, 0.05, 0, 0]),
    }
    return xr.Dataset(given | variables, {"age": [0, 20, 40, 60]})


@pytest.mark.parametrize("by_cohort", [False, True])
@pytest.mark.parametrize("timing", [0, 0.5, 1])
def test_a_projection_is_that_of_plain_loops(by_cohort, timing):
    system = cohort_system(by_cohort=by_cohort, timing=timing)
    people, deaths = cohort_projection(system, 4)
    found = multireg.project(system, 20, components=True)
    assert_allclose(found.population, people, rtol=1e-12)
    assert_allclose(found.deaths, deaths, rtol=1e-12)
    assert_accounts_close(found)


def test_one_step_by_hand():
    system = town(
        immigrants=("age", [0, 1.0, 0, 0]), emigration_probability=("age", [0, 0.1, 0, 0])
    )
    women = 0.95 * 100 + (1 - 0.05 / 2) * (20 - 10)
    births = 20 * 0.05 * (80 + women) / 2
    found = multireg.project(system, 20).population[1, :, 0]
    assert_allclose(found, [0.9 * births, women, 0.8 * 80, 0.5 * 100])


def test_totals_are_met_and_booked():
    totals = xr.DataArray([[5e5, np.nan]], {"time": [2005], "status": SYSTEM.status.values})
    found = multireg.project(SYSTEM, 10, totals=totals, components=True)
    assert_allclose(found.population.sel(time=2005, status="citizen").sum(), 5e5)
    assert_accounts_close(found)


def test_a_cohort_that_would_go_negative_is_capped_and_booked():
    with pytest.warns(InputWarning, match="capped"):
        found = multireg.project(town(immigrants=("age", [0, 0, -20.0, 0])), 20, components=True)
    assert found.population[1, 2] == 0
    assert found.adjustment.sum() == pytest.approx(400 - 80)
    assert found.deaths.min() >= 0
    assert_accounts_close(found)


@pytest.mark.parametrize("by_cohort", [False, True])
def test_the_blocks_project_like_the_closed_system(by_cohort):
    system = cohort_system(by_cohort=by_cohort)
    fertility = "cohort_fertility_rate" if by_cohort else "fertility_rate"
    system[fertility] += 0.01 * (system.age == 85)  # the open group may have births
    closed = system.drop_vars(["immigrants", "emigration_probability"])
    expected = multireg.project(closed, 30).population.sel(sex="female", drop=True)
    found = multireg.project(multireg.growth_blocks(system), 30).population
    xr.testing.assert_allclose(found, expected, rtol=1e-12)


def test_the_stable_population_of_both_sexes_grows_at_r():
    closed = CONSTANT.drop_vars(["immigrants", "emigration_probability"])
    stable = multireg.stable_population(CONSTANT)
    step = multireg.project(closed.assign(population=stable.population), 5).population[1]
    assert_allclose(step, stable.population * np.exp(5 * stable.growth_rate), rtol=1e-9)


@every_analysis
def test_every_analysis_takes_cohorts_as_their_blocks_or_says_why_not(name):
    if name not in ON_BLOCKS:
        with pytest.raises(InputError, match="cohort system"):
            getattr(multireg, name)(CONSTANT, **OPTIONS[name])
        return
    women = CONSTANT.sel(sex="female", drop=True)
    found = analyse(name, women)
    shuffled = women.isel(origin=[2, 0, 1], origin_status=[1, 0]).transpose()
    shuffled = shuffled.chunk(age=5) if name == "growth_blocks" else shuffled
    assert_same(analyse(name, shuffled).compute(), found)
    if name not in ("project", "summarize"):
        assert_same(found, analyse(name, multireg.growth_blocks(women)))


def test_fertility_by_cohort_is_half_a_group_younger():
    by_age = town().drop_vars("population")
    by_cohort = by_age.rename(fertility_rate="cohort_fertility_rate")
    assert multireg.summarize(by_age).fertility_mean_age == 30
    assert multireg.summarize(by_cohort).fertility_mean_age == 20


@pytest.mark.parametrize("lazy", [False, True])
def test_probabilities_of_leaving_may_not_pass_1(lazy):
    system = SYSTEM.copy(deep=True)
    cell = {"time": 2005, "sex": "male", "age": 20}
    system.emigration_probability.loc[cell | {"region": "r01", "status": "foreign"}] = 0.5
    system.migration_probability.loc[cell | {"region": "r00", "origin": "r01"}] = 0.3
    multireg.validate(system)
    system.status_change_probability.loc[cell | {"status": "citizen", "region": "r01"}] = 0.3
    with pytest.raises(InputError, match=r"add up to 1\.1\d* at") as error:
        multireg.project(system.chunk(time=1) if lazy else system, 5).compute()
    for word in ("time=2005", "sex='male'", "age=20", "region='r01'", "status='foreign'"):
        assert word in str(error.value)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"survival_ratio": ("age", [90, 95, 80, 50])}, r"above 1.5 \(90\) at age=0"),
        ({"fertility_rate": ("age", [0.01, 0.05, 0, 0])}, "0.01 at age=0.*first age group"),
        ({"cohort_fertility_rate": ("age", [0, 0.05, 0, 0])}, "Give one of them"),
        ({"emigration_rate": 0.01}, "both survival_ratio and 'emigration_rate'.*build_cohorts"),
        ({"migration_timing": 2}, "migration_timing is above 1"),
        ({"emigration_probabilty": 0.1}, "no emigration_probability"),
    ],
)
def test_bad_assumptions_are_named(variables, message):
    with pytest.raises(InputError, match=message):
        multireg.validate(town(**variables))


def test_uneven_ages_and_options_of_rates_are_refused():
    with pytest.raises(InputError, match="one width"):
        multireg.validate(town().assign_coords(age=[0, 1, 5, 10]))
    for option in ({"method": "exponential"}, {"open_age": "classic"}):
        with pytest.raises(InputError, match="applies to rates"):
            multireg.project(town(), 20, **option)


def test_census_survival_above_1_is_used_with_a_warning():
    with pytest.warns(InputWarning, match=r"survival_ratio is 1.03 at age=20"):
        found = multireg.project(town(survival_ratio=("age", [0.9, 1.03, 0.8, 0.5])), 20)
    assert found.population[1, 1] == pytest.approx(103)


@pytest.mark.parametrize("ratios", [[0.95, 0.8, 0.5, 0], [0.95, 0.8, 0.5, 0.5]])
def test_ratios_by_age_at_the_start_are_doubted(ratios):
    with pytest.warns(InputWarning, match="by age at the start"):
        multireg.validate(town(survival_ratio=("age", ratios)))


def test_a_cohort_that_overdraws_has_no_blocks():
    system = CONSTANT.assign(migration_timing=0, migration_probability=0.4)
    with pytest.raises(InputError, match=r"cohort at age=\d+, region='r0\d', status="):
        multireg.growth_blocks(system.drop_vars("status_change_probability"))


def test_cohort_variables_beside_death_rates_are_ignored_with_a_warning():
    rates = multireg.datasets.synthetic(2)
    with pytest.warns(InputWarning, match="'survival_ratio' is ignored"):
        checked = multireg.validate(rates.assign(survival_ratio=0.5))
    assert checked.attrs["multireg_format"] == 1
    assert multireg.validate(town()).attrs["multireg_format"] == 2


def test_probabilities_of_dying_are_doubted_as_survival():
    with pytest.warns(InputWarning, match="give 1 minus them"):
        multireg.validate(CONSTANT.assign(survival_ratio=1 - CONSTANT.survival_ratio))


def test_the_spectrum_of_fertility_by_cohort_is_that_of_the_blocks():
    system = town().rename(fertility_rate="cohort_fertility_rate")
    xr.testing.assert_equal(*map(multireg.spectrum, (system, multireg.growth_blocks(system))))


def test_men_who_never_die_leave_no_stable_population():
    immortal = (CONSTANT.sex == "male") & (CONSTANT.age == 85)
    system = CONSTANT.assign(
        survival_ratio=CONSTANT.survival_ratio.where(~immortal, 1),
        fertility_rate=CONSTANT.fertility_rate / 2,
    )
    with pytest.warns(multireg.UndefinedWarning, match="select the females"):
        assert multireg.stable_population(system).population.isnull().all()
