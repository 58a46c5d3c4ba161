"""Systems with statuses, and cohort systems, from made-up tables."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from multireg import InputError, InputWarning
from tests.analysis.catalogue import assert_same
from tests.statuses.by_hand import cohort_system, status_system

SYSTEM = status_system(2, 10, sexes=True)
PEOPLE = SYSTEM.population
WOMEN = PEOPLE.sel(sex="female", drop=True)
COUNTS = {
    "population": PEOPLE,
    "deaths": SYSTEM.death_rate * PEOPLE,
    "births": SYSTEM.fertility_rate * WOMEN,
    "migrants": SYSTEM.migration_rate * PEOPLE.rename(region="origin"),
    "status_changes": SYSTEM.status_change_rate * PEOPLE.rename(status="origin_status"),
    "child_share": SYSTEM.child_share,
}
COHORTS = cohort_system(2)
AGES = [0, 20, 40, 60]


def by_age(*values, ages=AGES):
    return xr.DataArray(list(map(float, values)), {"age": ages})


TOWN = {"population": by_age(100, 80, 60, 40), "fertility_rate": by_age(0, 0.05, 0, 0)}


def frame(array, name):
    table = array.to_dataframe(name).reset_index()
    return table.rename(columns={"status": "citizenship", "region": "region"})


def write(folder, tables):
    for name, array in tables.items():
        frame(array, name).to_csv(folder / f"{name}.csv", index=False)


def test_counts_give_back_their_rates(tmp_path):
    named = {name: counts.rename(status="citizenship") for name, counts in COUNTS.items()}
    built = multireg.build_system(**named, status="citizenship")
    assert built.attrs["multireg_format"] == 2
    assert_same(built, SYSTEM)
    write(tmp_path, COUNTS)
    assert_same(multireg.open_system(tmp_path, status="citizenship"), SYSTEM)
    sections = "".join(f'[{name}]\nsource = "{name}.csv"\n' for name in COUNTS)
    (tmp_path / "recipe.toml").write_text(f'status = "citizenship"\n{sections}')
    assert_same(multireg.open_system(tmp_path / "recipe.toml"), SYSTEM)


def test_counts_without_status_give_one_rate_for_all():
    pooled = {name: COUNTS[name].sum("status") for name in ("deaths", "births", "migrants")}
    built = multireg.build_system(population=PEOPLE, **pooled, status="status")
    assert built.origin_status.values.tolist() == ["citizen", "foreign"]
    plain = multireg.build_system(population=PEOPLE.sum("status"), **pooled)
    assert_same(
        built.drop_vars(["population", "status", "origin_status"]), plain.drop_vars("population")
    )
    with pytest.warns(InputWarning, match=r"status='status'"):
        multireg.build_system(population=PEOPLE, deaths=pooled["deaths"])


def test_a_schedule_by_status_is_scaled_to_counts_without():
    deaths = 1.2 * COUNTS["deaths"].sum(["status", "age"])
    changes = 2 * COUNTS["status_changes"].sum("age")
    built = multireg.build_system(
        population=PEOPLE,
        deaths=deaths,
        death_rate=SYSTEM.death_rate,
        status_changes=changes,
        status_change_rate=SYSTEM.status_change_rate,
        status="status",
    )
    expected = {"death_rate": 1.2, "status_change_rate": 2}
    assert_same(built[list(expected)], xr.Dataset({x: SYSTEM[x] * f for x, f in expected.items()}))


@pytest.mark.parametrize("by_status", [False, True])
def test_margins_are_met_with_statuses(by_status):
    moves = COUNTS["migrants"] if by_status else COUNTS["migrants"].sum("status")
    built = multireg.build_system(
        population=PEOPLE,
        deaths=COUNTS["deaths"],
        out_migrants=moves.sum("region").rename(origin="region"),
        in_migrants=moves.sum("origin"),
        status="status",
    )
    found = built.out_migration_rate * PEOPLE
    found = found if by_status else found.sum("status")
    expected = moves.sum("region").rename(origin="region")
    assert_allclose(found, expected.transpose(*found.dims))


def test_only_the_rows_that_matter_need_be_given():
    changes = pd.DataFrame(
        {"origin_status": ["foreign"], "status": ["citizen"], "status_change_rate": 0.02}
    )
    shares = pd.DataFrame(
        {"origin_status": "foreign", "status": ["citizen", "foreign"], "child_share": [0.25, 0.75]}
    )
    built = multireg.build_system(
        population=PEOPLE, deaths=COUNTS["deaths"], status_change_rate=changes, child_share=shares
    )
    assert built.status_change_rate.values.tolist() == [[0, 0.02], [0, 0]]
    assert built.child_share.values.tolist() == [[1, 0.25], [0, 0.75]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"population": PEOPLE.sum("status")}, "population has no column 'status'"),
        ({"immigrants": PEOPLE.sum("status")}, "immigrants has no column 'status'"),
        (
            {"deaths": COUNTS["deaths"].assign_coords(status=["citizen", "foriegn"])},
            "deaths has the status 'foriegn'.*Did you mean 'foreign'",
        ),
        ({"births": COUNTS["births"].isel(status=[0])}, "births lacks the status 'foreign'"),
        ({"status_changes": COUNTS["deaths"]}, "status_changes needs the columns"),
        (
            {"child_share": SYSTEM.child_share.where(SYSTEM.region != "r01", 0.4)},
            r"child_share adds up to 0.8 at .*region='r01'",
        ),
        ({"survival_ratio": 0.9}, "build_system does not take 'survival_ratio'.*build_cohorts"),
    ],
)
def test_bad_tables_of_statuses_are_named(change, message):
    with pytest.raises(InputError, match=message):
        multireg.build_system(**COUNTS | change, status="status")


def test_cohort_tables_give_back_their_system(tmp_path):
    tables = {name: COHORTS[name] for name in COHORTS if name != "migration_timing"}
    built = multireg.build_cohorts(**tables, migration_timing=0.5)
    assert built.attrs["multireg_format"] == 2
    assert_same(built, COHORTS)
    write(tmp_path, tables)
    assert_same(multireg.open_system(tmp_path, status="citizenship", migration_timing=0.5), COHORTS)


def test_one_table_opens_as_cohorts_unless_it_has_death_rates():
    table = xr.Dataset(TOWN | {"survival_ratio": by_age(0.9, 0.95, 0.8, 0.5)}).to_dataframe()
    table = table.assign(emigration_probability=0.01).reset_index()
    assert set(multireg.open_system(table)) == set(table) - {"age"}
    with pytest.warns(InputWarning, match="left out"):
        rates = multireg.open_system(table.assign(death_rate=0.05))
    assert set(rates) == {"population", "fertility_rate", "death_rate"}


def test_each_table_keeps_its_own_years():
    ratios = by_age(0.9, 0.95, 0.8, 0.5) * xr.DataArray([0.9, 1], {"time": [2000, 2040]})
    built = multireg.build_cohorts(
        population=TOWN["population"].expand_dims(time=[2020]),
        survival_ratio=ratios,
        cohort_fertility_rate=TOWN["fertility_rate"] * xr.DataArray([1, 2], {"time": [2020, 2060]}),
        immigrants=by_age(0, 100, 0, 0),
        years=20,
    )
    assert (built.base_year, built.time.values.tolist()) == (2020, [2020, 2040, 2060])
    assert_allclose(built.survival_ratio.sel(age=60).squeeze(), [0.45, 0.5, 0.5])
    assert_allclose(built.cohort_fertility_rate.sel(age=20).squeeze(), [0.05, 0.05, 0.1])
    assert built.immigrants.sum() == 5


@pytest.mark.parametrize("column", ["mx", "lx"])
def test_ratios_are_those_of_the_life_table(column):
    """The table is abridged, and goes on beyond the population's open group."""
    ages, h = np.array([0, 1, 5, 10, 15, 20]), np.array([1, 4, 5, 5, 5])
    m = np.array([0.05, 0.01, 0.002, 0.004, 0.02, 0.1])
    survivors = np.append(1, np.cumprod(1 - h * m[:-1] / (1 + h * m[:-1] / 2)))
    years = np.append(h * (survivors[:-1] + survivors[1:]) / 2, survivors[-1] / m[-1])
    table = xr.Dataset({"lx": ("age", survivors), "Lx": ("age", years)}, {"age": ages})
    given = (
        {"death_rate": xr.DataArray(m, {"age": ages})} if column == "mx" else {"life_table": table}
    )
    built = multireg.build_cohorts(
        population=by_age(1, 4, 5, 5, 9, ages=[0, 1, 5, 10, 15]), **given
    )
    first = years[:2].sum()
    expected = [first / 5, years[2] / first, years[3] / years[2], years[4:].sum() / years[3:].sum()]
    assert_allclose(built.survival_ratio.squeeze(), expected)
    assert built.population.squeeze().values.tolist() == [5, 5, 5, 9]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"survival_ratio": by_age(0.95, 0.8, 0.5, ages=AGES[:-1])}, "by age at the start"),
        ({"survival_ratio": by_age(0.95, 0.8, 0.5, ages=AGES[1:])}, "the step's births"),
        ({"survival_ratio": by_age(0.95, 0.8, 0.5, np.nan)}, "by age at the start"),
        ({"survival_ratio": by_age(*[0.9] * 7, ages=range(0, 70, 10))}, "cannot be pooled"),
        ({"survival_ratio": by_age(0.9, 0.8, ages=[0, 40])}, "no rows for age 20, 60"),
        ({"survival_ratio": by_age(1, 1, 0.8, 0.5), "death_rate": by_age(0, 0, 0, 1)}, "one of"),
        ({"death_rate": by_age(0, 0, 0, 0.1), "emigration_rate": 0.1}, "does not take 'emigration"),
        ({"death_rate": by_age(0.01, 0.01, 0.01, 0)}, "nobody would ever die"),
        ({"death_rate": by_age(0, 0, 0, 0.1), "time": range(2000, 2005)}, "year of the population"),
    ],
)
def test_bad_tables_of_cohorts_are_named(given, message):
    with pytest.raises(InputError, match=message):
        multireg.build_cohorts(**TOWN | given)


def test_a_table_that_is_named_like_the_other_form_is_doubted():
    ratios = by_age(0.9, 0.95, 0.8, 0.5)
    with pytest.warns(InputWarning, match="is named 'emigration_rate'"):
        multireg.build_cohorts(
            survival_ratio=ratios, emigration_probability=(ratios / 10).rename("emigration_rate")
        )
    with pytest.warns(InputWarning, match="Sx by age at the start"):
        multireg.build_cohorts(survival_ratio=ratios.to_dataframe("Sx").reset_index())
