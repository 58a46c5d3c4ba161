"""Statistical offices' own files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import expm

import multireg
from multireg.datasets import _recipes


@pytest.fixture(scope="module")
def new_zealand(real_data):
    return _recipes.new_zealand(real_data("new_zealand"))


def test_yugoslavia_from_one_table_and_from_the_original(real_data, yugoslav_table):
    system = multireg.open_system(yugoslav_table, time=1961)
    assert multireg.growth_rate(system).item() == pytest.approx(0.006099, abs=5e-7)
    assert system.region.values.tolist() == ["Slovenia", "Rest of Yugoslavia"]
    xr.testing.assert_identical(_recipes.yugoslavia1961(real_data("yugoslavia1961")), system)


def test_new_zealand(new_zealand):
    assert (new_zealand.sizes["region"], new_zealand.base_year) == (16, 2013)
    assert new_zealand.population.sum() == 4_441_490
    assert multireg.net_reproduction_rate(new_zealand).item() == pytest.approx(0.996, abs=0.002)

    years = multireg.life_table(new_zealand).life_expectancy.sel(age=0)
    children = new_zealand.population.sel(age=0).rename(region="origin")
    national = years.sum("region").weighted(children).mean("origin")
    np.testing.assert_allclose(national, [83.3, 79.9], atol=0.1)
    at_home = years.sel(sex="female", region="Auckland", origin="Auckland")
    assert at_home.item() == pytest.approx(55.0, abs=0.5)

    leaving = new_zealand.migration_rate.sel(sex="female", origin="Otago", age=[15, 20, 25])
    np.testing.assert_allclose(leaving.sum("region"), [0.0612, 0.1039, 0.0792], atol=0.001)


def test_new_zealand_keeps_its_international_migrants(new_zealand, real_data):
    rows = pd.read_csv(real_data("new_zealand/rc13_pltmig_9716.zip"), encoding="cp1252")
    totals = rows.query("year == 2013 and rc13 != 99").groupby("direction")["count"].sum()
    assert new_zealand.immigrants.sum() == totals["Arrivals"]
    emigrants = (new_zealand.emigration_rate * new_zealand.population).sum()
    assert emigrants.item() == pytest.approx(totals["Departures"])


def test_new_zealand_rates_give_back_the_census_migrants(new_zealand, real_data):
    path = real_data("new_zealand/migr_transitions_rc13_9613_rr3.csv")
    rows = pd.read_csv(path, encoding="cp1252", na_values="..C")
    rows = rows.query("census_year == 2013 and sex == 'Female' and rc13 < 99 and ur5_rc13 < 99")
    counted = rows.query("rc13 != ur5_rc13")["count"].sum()

    rates = new_zealand.migration_rate.sel(sex="female")
    origins = [f"{name} Region" for name in rates.origin.values]
    migrants = moves = 0
    for label, cohort in rows.groupby("age_grp"):
        people = cohort.groupby("ur5_rc13desc")["count"].sum()[origins].to_numpy()
        # Over the five years, the cohort spent half its time in its group and half in the last.
        mean = rates.sel(age=[int(label[:2]) - 5, int(label[:2])]).mean("age").values
        migrants += people @ (1 - np.diag(expm(5 * (mean - np.diag(mean.sum(axis=0))))))
        moves += people @ (5 * mean.sum(axis=0))
    assert migrants == pytest.approx(counted, rel=0.05)
    assert moves > counted


def test_us_states_in_one_call(real_data):
    folder = real_data("us_states")
    system = multireg.build_system(
        population=folder / "population.csv",
        death_rate=folder / "mortality.csv",
        fertility_rate=folder / "fertility.csv",
        migration_rate=folder / "migration.csv",
        sex_ratio_at_birth=1.05,
    )
    assert multireg.net_reproduction_rate(system).item() == pytest.approx(1.035486, rel=5e-5)
    assert multireg.growth_rate(system).item() == pytest.approx(0.00120801, abs=1e-7)
    years = multireg.life_table(system.sel(sex="female")).life_expectancy.sel(age=0).sum("region")
    np.testing.assert_allclose(years.sel(origin=["CA", "MS"]), [81.7896, 78.8238], rtol=5e-5)
    xr.testing.assert_identical(multireg.open_system(folder), system)
