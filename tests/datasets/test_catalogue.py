"""The data sets hold what their sources print."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg.datasets import available, folder, load
from multireg.datasets._catalogue import CATALOGUE
from tests.validation.england_wales import errors

BUNDLED = ["example", "india1970", "sweden1974", "usa1968"]


def test_every_set_is_listed_and_the_example_is_called_made_up():
    assert list(available()) == sorted(
        [*BUNDLED, "aargau", "england_wales", "new_zealand", "yugoslavia1961"]
    )
    assert "made-up" in available()["example"]
    assert "made-up" in load("example").attrs["title"]


@pytest.mark.parametrize("name", ["Example", "sweden", None, ["example"]])
def test_an_unknown_name_lists_the_sets(name):
    with pytest.raises(multireg.InputError, match=r"Unknown data set.*'usa1968'"):
        load(name)


@pytest.mark.parametrize("name", BUNDLED)
def test_a_bundled_set_survives_netcdf(name, tmp_path):
    data = load(name)
    data.to_netcdf(tmp_path / "saved.nc")
    read = xr.load_dataset if isinstance(data, xr.Dataset) else xr.load_dataarray
    xr.testing.assert_identical(read(tmp_path / "saved.nc"), data)


@pytest.mark.parametrize("name", BUNDLED)
def test_each_load_is_a_new_copy(name):
    def values(data):
        return (data["population"] if isinstance(data, xr.Dataset) else data).values

    values(load(name))[...] = 0
    assert values(load(name)).all()


def test_sweden_gives_liaws_figures():
    sweden = load("sweden1974")
    assert sweden.base_year == 1974
    assert sweden.survival.sel(age=85).item() == 0
    assert sweden.population.sum() == pytest.approx(4_129_000, abs=500)
    assert np.exp(5 * multireg.growth_rate(sweden)) == pytest.approx(0.98325, abs=3e-4)
    assert multireg.net_reproduction_rate(sweden) == pytest.approx(0.90, abs=0.005)
    assert multireg.stable_population(sweden).population.sum() == pytest.approx(4_879_000, abs=500)
    totals = multireg.project(sweden, years=100).population.sum(["age", "region"])
    assert totals.max() == pytest.approx(4.23e6, abs=5e3)


@pytest.mark.parametrize(
    ("name", "rows", "rate"),
    [
        ("usa1968", [[0.85, 0.45], [0.25, 0.90]], 1.211),
        ("india1970", [[1.10, 0.25], [0.50, 1.55]], 1.744),
    ],
)
def test_the_matrices_are_as_printed(name, rows, rate):
    matrix = load(name)
    assert matrix.dims == ("region", "origin")
    assert matrix.region.values.tolist() == matrix.origin.values.tolist() == ["urban", "rural"]
    np.testing.assert_allclose(matrix, rows, rtol=1e-15)
    assert multireg.net_reproduction_rate(matrix) == pytest.approx(rate, abs=5e-4)


def test_the_examples_rates_give_back_the_counts_in_its_files():
    system = load("example")
    people = system.population
    counts = {
        "population": people,
        "deaths": system.death_rate * people,
        "births": system.fertility_rate * people.sel(sex="female", drop=True),
        "migrants": system.migration_rate * people.rename(region="origin"),
    }
    for name, count in counts.items():
        table = pd.read_csv(folder("example") / f"{name}.csv").rename(
            columns={"destination": "region"}
        )
        table["age"] = table["age"].str.extract(r"(\d+)")[0].astype(int)
        cells = count.sel({dim: xr.DataArray(list(table[dim]), dims="row") for dim in count.dims})
        np.testing.assert_allclose(cells, table[name], rtol=1e-12)
        assert count.sum() == pytest.approx(table[name].sum())


def test_the_example_shows_every_analysis_without_a_warning():
    system = load("example")
    assert dict(system.sizes) == {"sex": 2, "age": 18, "region": 6, "origin": 6}
    assert system.base_year == 2020
    assert (multireg.replacement_factors(system, path="cohort") > 0).all()
    assert np.isfinite(multireg.type_reproduction_number(system)).any()
    for result in (
        multireg.life_table(system),
        multireg.reproductive_value(system),
        multireg.stable_population(system),
        multireg.momentum(system, path="cohort"),
        multireg.mean_age_at_childbearing(system).to_dataset(),
        multireg.elasticity(system, of="growth_rate"),
        multireg.project(system, years=100, components=True),
    ):
        assert all(np.isfinite(variable).all() for variable in result.values())


def load_cached(name, real_data):
    """Skip unless every file is there, so that nothing is downloaded."""
    for file in CATALOGUE[name].files:
        real_data(f"{name}/{file.name}")
    return load(name)


def test_yugoslavia_comes_from_the_cache(real_data):
    system = load_cached("yugoslavia1961", real_data)
    assert multireg.growth_rate(system) == pytest.approx(0.006099, abs=5e-7)


def test_new_zealand_comes_from_the_cache(real_data):
    system = load_cached("new_zealand", real_data)
    assert system.population.sum() == 4_441_490
    assert "Statistics New Zealand" in system.attrs["source"]


def test_england_and_wales_give_back_the_published_counts(real_data):
    system = load_cached("england_wales", real_data)
    assert dict(system.sizes) == {"sex": 2, "age": 91, "region": 346, "origin": 346}
    assert system.base_year == 2014
    assert system.name.sel(region="E09000033") == "Westminster"
    people = system.population
    assert people.sum() == 57_408_654
    assert (system.death_rate * people).sum() == pytest.approx(501_424 - 1_110, rel=2e-3)
    births = system.fertility_rate * people.sel(sex="female", drop=True)
    assert births.sel(region="E06000001").sum() == pytest.approx(1069)
    assert births.sum() == pytest.approx(697_136, rel=2e-3)
    assert system.immigrants.sum() == pytest.approx(536_121, rel=0.01)
    leaving = (system.out_migration_rate * people).sel(region="E08000037", age=slice(18, 25))
    assert leaving.sum() == pytest.approx(1502)
    assert errors(system).abs().mean().idxmin() == "multireg"
