"""Counts of several years, and the person-years that they are divided by."""

import numpy as np
import pytest

import multireg
from tests.tables.made_up import flows, long, north, schedule, table

PEOPLE = schedule(1000)


def build(years, **tables):
    """Counts of 11 deaths and 55 moves a year."""
    counts = {"population": PEOPLE, "deaths": schedule(11 * years), "migrants": flows(55 * years)}
    return multireg.build_system(**counts | tables, years=years)


@pytest.mark.parametrize("years", [0.5, 2, 5, 10])
@pytest.mark.parametrize("in_person_years", [True, False])
def test_person_years_and_the_mean_population_give_the_same_rates(years, in_person_years):
    exposure = schedule(1100 * (years if in_person_years else 1))
    system = build(years, exposure=exposure, immigrants=schedule(7 * years))
    np.testing.assert_allclose(system.death_rate, 0.01)
    np.testing.assert_allclose(north(system.migration_rate), 0.05)
    np.testing.assert_allclose(system.immigrants, 7)
    np.testing.assert_allclose(system.population, 1000)


@pytest.mark.parametrize(
    ("tables", "why"),
    [
        ({"exposure": schedule(2200)}, "2.2 times the population"),
        ({"exposure": schedule(2200), "population": None}, "no population"),
    ],
)
def test_an_exposure_that_could_be_either_is_person_years_with_a_warning(tables, why):
    with pytest.warns(UserWarning, match=f"person-years of all 5 years.*{why}.*multiply it by 5"):
        system = build(5, **tables)
    np.testing.assert_allclose(system.death_rate, 55 / 2200)


def test_the_populations_draws_do_not_reach_the_rates():
    system = build(5, exposure=schedule(1100), population=PEOPLE * table([0.9, 1.1], draw=[1, 2]))
    assert "draw" not in system.death_rate.dims
    np.testing.assert_allclose(system.death_rate, 0.01)


@pytest.mark.parametrize("draws", [1, table(1, draw=[1, 2])])
def test_a_lazy_exposure_is_not_computed(draws):
    import dask

    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        system = build(5, exposure=(schedule(1100) * draws).chunk())
    np.testing.assert_allclose(system.death_rate, 0.01)


@pytest.mark.parametrize("period", ["2018-2022", "1998–02"])
def test_counts_of_a_longer_period_are_not_taken_for_one_year_in_silence(period):
    deaths = long(schedule(55), "deaths").assign(Period=period)
    for source in (deaths, multireg.read_table(deaths)):
        with pytest.warns(UserWarning, match=f"period '{period}'.*years="):
            build(1, deaths=source)
    np.testing.assert_allclose(build(5, deaths=deaths).death_rate, 0.011)
    np.testing.assert_allclose(build(1, deaths=deaths.assign(Period="2019/20")).death_rate, 0.055)
