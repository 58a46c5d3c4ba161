"""A plot that cannot show what it is given says what to select."""

import matplotlib.pyplot as plt
import pytest
import xarray as xr
from matplotlib.figure import Figure

import multireg
from multireg import InputError
from tests.display.test_layout import PANELS


@pytest.fixture(scope="module")
def projection(example):
    return example.multireg.project(10, components=True)


def refused(plot, data, match, **options):
    with pytest.raises(InputError, match=match):
        getattr(data.multireg.plot, plot)(**options)
    assert plt.get_fignums() == []


@pytest.mark.parametrize("plot", PANELS)
def test_the_wrong_kind_of_dataset(plot, example):
    refused(plot, example.multireg.stationary_shares()[["births"]], f"plot.{plot} draws .*'births'")
    refused(plot, example.multireg.sensitivity(), "holds sensitivities, elasticities or")


@pytest.mark.parametrize("plot", PANELS)
def test_dimensions_that_cannot_be_shown(plot, example):
    scale = xr.DataArray([[1, 1.1], [1.2, 1.3]], {"scenario": ["a", "b"], "country": ["x", "y"]})
    batch = example.assign(
        death_rate=example.death_rate * scale, migration_rate=example.migration_rate * scale
    )
    refused(plot, batch, rf"\.sel\((country='x'|scenario='a')\)\.multireg\.plot\.{plot}\(\)")


def test_a_dimension_of_one_label_is_no_obstacle_and_is_named(example):
    ax = example.multireg.momentum().expand_dims(scenario=["low"]).multireg.plot.momentum()
    assert ax.get_title("left") == "Momentum: scenario low"


def test_a_dimension_without_labels_is_selected_by_position(example):
    refused("momentum", example.multireg.momentum().expand_dims(draw=3), r"isel\(draw=0\)")


@pytest.mark.parametrize("plot", ["pyramid", "schedules", "projection", "life_expectancy"])
def test_regions_are_chosen_with_the_option(plot, example):
    refused(plot, example.sel(region="Bigcity"), "pass region=")
    refused(plot, example, "Did you mean 'Bigcity'", region="bigcty")
    refused(plot, example, "at least one region", region=[])


def test_selections_that_would_mislead(example, projection):
    table = example.multireg.life_table()
    refused("life_expectancy", table.sel(region=["Bigcity"]), "would not add up")
    refused("elasticity", example.multireg.elasticity().sel(region="Bigcity"), "pass region=")
    refused("pyramid", example.population.sel(age=slice(15, 45)), "needs every age")
    refused("components", projection.sel(age=slice(15, 45)), "with every age")
    refused("components", projection.sel(age=slice(0, 45)), "with every age")
    refused("pyramid", example, "two sexes and the other", against=example.sel(sex="male"))


def test_quantiles_are_never_added_up(projection):
    draws = projection.population * xr.DataArray([0.9, 1, 1.1], dims="draw")
    refused("projection", draws.quantile([0.1, 0.9], "draw"), "sum before taking quantiles")
    summed_first = draws.sum(["sex", "age", "region"]).quantile([0.1, 0.9], "draw")
    assert len(summed_first.multireg.plot.projection().lines) == 2


def test_results_that_resemble_the_right_one(example, projection):
    parts = example.multireg.decompose(10)
    refused("projection", parts, "plot.decomposition")
    refused("projection", example.multireg.stable_population(), r"project\(years\)")
    refused("decomposition", projection, r"decompose\(years\)")
    refused("decomposition", parts.isel(kind=[0, 1]), "all four kinds")
    refused("components", example.multireg.project(10), "components=True")
    refused("reproductive_value", example.multireg.discounted_offspring(), "has no origin")
    refused("pyramid", example.death_rate, "draws the population")
    refused("schedules", example.multireg.growth_blocks(), "system of rates")
    refused("flows", example.migration_rate, r"sel\(age=0\)")


def test_bad_options(example, projection):
    refused("projection", projection, "is for a system", years=10)
    refused("projection", example, "Use 10 or 15", years=12)
    refused("projection", projection, "share of the draws", interval=90)
    refused("projection", projection, "not a dimension", by="scenario")
    refused("projection", projection, "no dimension of draws", over="region")
    refused("schedules", example, "Unknown rate", rate="births")
    refused(
        "schedules", example.drop_vars("fertility_rate"), "no fertility_rate", rate="fertility_rate"
    )
    refused("schedules", example, "list of 3 matplotlib Axes", ax=Figure().subplots())
    refused("pyramid", example, "one matplotlib Axes", ax="left")
    refused("pyramid", example, "against must be", against="stable")
    refused("life_expectancy", example, "no age=12", age=12)


def test_too_many_bands():
    people = multireg.datasets.synthetic(16).multireg.project(5).population
    draws = people * xr.DataArray([0.9, 1.1], dims="draw")
    refused("projection", draws, "up to 7 of them with region=", by="region")


def test_an_undefined_result_is_not_drawn_as_an_empty_figure(example):
    barren = example.assign(fertility_rate=0 * example.fertility_rate)
    with pytest.warns(multireg.UndefinedWarning):
        refused("momentum", barren, "nothing to draw")
    with pytest.warns(multireg.UndefinedWarning):
        assert len(barren.multireg.plot.pyramid().containers) == 2
