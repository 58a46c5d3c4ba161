"""Reports and plots take each result for what it is."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning
from tests.system.test_ways_in import made_up

ISLAND = multireg.datasets.folder("example") / "boundaries.geojson"


@pytest.fixture
def reported(tmp_path):
    def report(source, **options):
        """The scenarios of the planner's report, and its text."""
        multireg.write_report(source, tmp_path / "page.html", **options)
        page = (tmp_path / "page.html").read_text("utf-8")
        return json.loads(re.search('id="data">(.*?)</script>', page)[1])["scenarios"], page

    return report


def test_statuses_add_up_in_the_report_of_a_finished_projection(reported):
    labels = ["citizen", "foreign"]
    system = made_up().expand_dims(status=labels).assign_coords(origin_status=labels)
    people = multireg.project(system, 5).population
    (scenario,), page = reported(people)
    assert scenario["total"][0][-1] == pytest.approx(people.isel(time=-1).sum().item(), abs=0.5)
    assert "Selected" not in page
    assert "<td>status foreign</td>" in reported(people.sel(status="foreign"))[1]


def test_an_undefined_draw_leaves_the_others_in_the_report(reported):
    system = made_up()
    draws = system.assign(death_rate=system.death_rate * xr.DataArray([1, np.nan], dims="draw"))
    (scenario,), page = reported(draws, kind="projection", years=5)
    (alone,), _ = reported(system, kind="projection", years=5)
    assert (scenario["total"], scenario["levels"]) == (alone["total"], alone["levels"])
    assert "1 of 2 draws have no result" in page


def test_an_undefined_scenario_leaves_the_others_in_the_report(reported):
    system = made_up()
    factor = xr.DataArray([np.nan, 1], {"scenario": ["none", "some"]})
    both = system.assign(death_rate=system.death_rate * factor)
    (undefined, scenario), page = reported(both, kind="projection", years=5)
    (alone,), _ = reported(system, kind="projection", years=5)
    assert scenario == alone | {"name": "some"}
    assert undefined["total"][0][-1] is None
    assert len(undefined["levels"]) == len(scenario["levels"])
    assert "At scenario=&#39;none&#39;: death_rate is NaN throughout" in page


def test_cohorts_have_a_life_expectancy_though_their_oldest_ratios_are_1(reported):
    system = made_up([0, 5, 10, 15, 20]).drop_vars("death_rate")
    system["survival_ratio"] = ("age", [1, 1, 0.5, 1, 1])
    (scenario,), _ = reported(system, kind="projection", years=5)
    assert scenario["levels"][-1]["values"][0] == 5 * (1 + 1 + 0.5 + 0.5 + 0.5 / (1 - 0.5))


def test_the_report_refuses_what_does_not_add_up(reported):
    system = made_up().expand_dims(draw=2)
    projection = multireg.project(system, 5)
    with pytest.raises(InputError, match="quantiles"):
        reported(projection.quantile([0.1, 0.9], "draw"))
    with pytest.raises(InputError, match="with its ages"):
        reported(projection.sel(age=[0, 5, 15]))
    countries = system.rename(draw="country").assign_coords(base_year=("country", [2020, 2025]))
    with pytest.raises(InputError, match="base_year varies"):
        reported(countries, kind="projection")


def test_the_report_says_that_it_ignores_misnamed_immigrants(reported):
    with pytest.warns(InputWarning, match="net_migration"):
        _, page = reported(made_up().rename(immigrants="net_migration"), kind="projection", years=5)
    assert "net_migration" in page


def test_the_foreign_born_are_those_of_the_year_that_is_drawn():
    system = made_up()
    system["immigrants"] = system.immigrants * xr.DataArray([1, 9], {"time": [2020, 2030]})
    stationary = multireg.stationary_population(system)
    marked = stationary.multireg.plot.pyramid(against=False).patches[-1].get_data().values
    assert marked == pytest.approx(stationary.foreign_born.sel(time=2020).sum("region").values / 5)


def test_ratios_are_not_added_up_in_silence(example):
    people = multireg.project(example, 5).population
    with pytest.warns(InputWarning, match="add up the counts before dividing"):
        (people[-1] / people[0]).multireg.plot.map(ISLAND)
    with pytest.raises(InputError, match="Select one year"):
        (people - people[0]).multireg.plot.map(ISLAND)


def test_a_derivative_by_the_population_is_not_mapped_as_people(example):
    slopes = multireg.sensitivity(example, of="population", years=5)
    with pytest.raises(InputError, match="cannot show the dimension"):
        slopes.multireg.plot.map(ISLAND, variable="population")
