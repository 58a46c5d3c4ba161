"""Dissimilarity from the stable state, and the figures of `summarize`."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.components.systems import assert_close
from tests.reference import Dense, random_system


def people(ages, **regions):
    counts = np.array(list(regions.values()), float).T
    return xr.DataArray(counts, {"age": ages, "region": list(regions)}).to_dataset(
        name="population"
    )


@pytest.mark.parametrize("width", [1, 5])
def test_dissimilarity_matches_its_definition(width):
    system = random_system(3, width)
    dense, result = Dense(system), multireg.convergence(system, 10 * width)
    path, stable = dense.project(10), dense.stable
    regions = path.sum(axis=1) / path.sum(axis=(1, 2))[:, None] - stable.sum(axis=0) / stable.sum()
    ages = path / path.sum(axis=1, keepdims=True) - stable / stable.sum(axis=0)
    assert_close(result.spatial_dissimilarity, abs(regions).sum(axis=1) / 2)
    assert_close(result.age_dissimilarity, abs(ages).sum(axis=1) / 2)


def test_dissimilarity_vanishes_however_far_the_horizon():
    system = random_system(2)
    system["fertility_rate"] = 8 * system.fertility_rate
    assert multireg.convergence(system, 10_000).isel(time=-1).to_dataarray().max() < 1e-12


def test_a_region_that_empties_has_no_stable_ages():
    system = random_system(2).drop_vars("migration_rate")
    slower = multireg.stable_population(system).population.sum("age").idxmin().item()
    with pytest.warns(multireg.UndefinedWarning, match=f"nobody in '{slower}'"):
        result = multireg.convergence(system, 10)
    assert (result.age_dissimilarity.isnull() == (system.region == slower)).all()
    share = system.population.sel(region=slower).sum() / system.population.sum()
    assert_close(result.spatial_dissimilarity[0], share)


def test_figures_of_a_population_with_uneven_ages():
    # The midpoints are 5, 20, 45, 65 and 75.
    summary = multireg.summarize(
        people([0, 10, 30, 60, 70], A=[10, 20, 40, 20, 10], B=[0, 300, 0, 0, 0])
    )
    expected = {
        "total": [100, 300],
        "share": [0.25, 0.75],
        "mean_age": [43, 20],
        "median_age": [45, 20],
        "share_65_plus": [0.2, 0],
        "dependency_ratio": [35 / 65, 75 / 225],
    }
    assert list(summary) == list(expected)
    for name, values in expected.items():
        assert_close(summary[name], values)


def test_figures_of_schedules():
    system = random_system(3).assign(emigration_rate=0.01)
    summary, ages = multireg.summarize(system), system.age.values + 2.5
    schedules = {
        "fertility": system.fertility_rate.values,
        "death": system.death_rate.values,
        "migration": system.migration_rate.sum("region").values,
        "emigration": np.full((18, 3), 0.01),
    }
    for name, rates in schedules.items():
        assert_close(summary[f"gross_{name}_rate"], 5 * rates.sum(axis=0))
        assert_close(summary[f"{name}_mean_age"], [np.average(ages, weights=x) for x in rates.T])
        assert_close(
            summary[f"{name}_spread"] ** 2, [np.cov(ages, aweights=x, ddof=0) for x in rates.T]
        )


def test_blocks_count_the_survivors_who_left():
    system = random_system(3)
    summary, survival = multireg.summarize(multireg.growth_blocks(system)), Dense(system).survival
    assert_close(summary.gross_survival_rate, survival.sum(axis=(0, 1)))
    assert_close(summary.gross_migration_rate, (survival * (1 - np.eye(3))).sum(axis=(0, 1)))


def test_a_schedule_alone():
    system = random_system(2)
    summary = multireg.summarize(system[["fertility_rate"]])
    assert list(summary) == ["gross_fertility_rate", "fertility_mean_age", "fertility_spread"]
    xr.testing.assert_identical(summary, multireg.summarize(system)[list(summary)])


@pytest.mark.parametrize("sexes", [False, True])
def test_projections_and_stable_populations(sexes):
    system = random_system(3, sexes=sexes)
    for result in multireg.project(system, 20, components=True), multireg.stable_population(system):
        summary, counts = multireg.summarize(result), result.population
        assert_close(summary.total, counts.sum("age"))
        assert_close(summary.mean_age, (counts.age + 2.5).weighted(counts).mean("age"))
        assert_close(summary.share.sum("region"), 1)
        assert summary.total.dims == tuple(dim for dim in counts.dims if dim != "age")


def test_one_sex_or_region_may_be_selected():
    system = random_system(2, sexes=True)
    xr.testing.assert_allclose(
        multireg.summarize(system.sel(sex="male")), multireg.summarize(system).sel(sex="male")
    )
    projection = multireg.project(system, 10)
    alone = multireg.summarize(projection.sel(region="r01")).median_age
    assert_close(alone, multireg.summarize(projection).median_age.sel(region=["r01"]))


def test_an_undefined_member_stays_undefined():
    counts = people([0, 40, 80], A=[3, 2, 1]) * xr.DataArray([1, np.nan], {"draw": [1, 2]})
    with pytest.warns(multireg.UndefinedWarning, match="draw=2"):
        summary = multireg.summarize(counts).to_dataarray()
    assert (summary.isnull() == (summary.draw == 2)).all()


@pytest.mark.parametrize(
    ("data", "cause", "undefined"),
    [
        (people([0, 40, 80], A=[0, 0, 0], B=[1, 1, 1]), "nobody in 'A'", "median_age"),
        (people([0, 30, 60], A=[1, 1, 1]), "starts at 60", "share_65_plus"),
        (people([0, 15, 65], A=[1, 0, 1]), "aged 15-64", "dependency_ratio"),
        (random_system(1).assign(fertility_rate=0.0), "no fertility", "fertility_mean_age"),
    ],
)
def test_figures_that_do_not_exist(data, cause, undefined):
    with pytest.warns(multireg.UndefinedWarning, match=cause):
        assert multireg.summarize(data)[undefined][0].isnull()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (people([0, 40, 80], A=[1, np.nan, 1]), "NaN at age=40"),
        (people([0, 40, 80], A=[1, -1, 1]), "negative"),
        (people([15, 40, 80], A=[1, 1, 1]), "start at 0"),
        (people([0], A=[1]), "two or more age groups"),
        (people([0, 40], A=[1, 1]).sum("age"), "no age dimension"),
        (people([0, 40], A=[1, 1]).population, "to_dataset"),
        (people([0, 40], A=[1, 1]).rename(population="persons"), "has 'persons'"),
    ],
)
def test_refusals(data, message):
    with pytest.raises(multireg.InputError, match=message):
        multireg.summarize(data)
