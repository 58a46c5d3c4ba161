"""Tables that have lost a region or their oldest ages must not pass for whole ones."""

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError
from tests.tables.made_up import north, schedule, table

PEOPLE = schedule(1000, [0, 40])


@pytest.fixture
def build(saved):
    def built(name, text, **options):
        tables = {"population": PEOPLE, "deaths": PEOPLE / 100}
        return multireg.build_system(**tables | {name: saved(text.replace("|", "\n"))}, **options)

    return built


@pytest.mark.parametrize(
    "text",
    [
        "age,North,South|0,10,|40,20,",
        "age,South,North|0,,10|40,,20",
        "region,0,40|North,10,20|South,,",
        "region,0,40|South,,|North,10,20|Figures are made up,,",
    ],
)
@pytest.mark.parametrize("name", ["deaths", "emigrants"])
def test_a_blank_region_is_blank_cells(build, name, text):
    with pytest.raises(InputError, match=r"2 blank or suppressed cells.*South.*missing=0"):
        build(name, text)
    system = build(name, text, missing=5)
    rates = system["death_rate" if name == "deaths" else "emigration_rate"]
    assert north(rates) == [0.01, 0.02]
    assert rates.sel(region="South").values.tolist() == [0.005, 0.005]


def test_a_blank_origin_in_a_matrix(build):
    with pytest.raises(InputError, match=r"blank or suppressed cell.*origin='South'"):
        build("migrants", "origin,North,South|North,,30|South,,")


def test_a_blank_column_of_a_frame_is_nan():
    wide = pd.DataFrame({"age": [0, 40], "North": [10, 20], "South": np.nan})
    assert multireg.read_table(wide).sel(region="South").isnull().all()


def test_blank_notes_and_headings_are_no_regions(build):
    for text in (
        "age,North,South,Notes|0,10,1,|40,20,1,",
        "area,0,40|Isles,,|North,10,20|South,1,1",
    ):
        assert north(build("deaths", text).death_rate) == [0.01, 0.02]


def test_one_regions_counts_are_no_national_total(build):
    with pytest.raises(InputError, match="no rows for the region 'South'"):
        build("deaths", "age,North|0,10|40,20")
    with pytest.raises(InputError, match="no rows for the region 'South'"):
        multireg.build_system(population=PEOPLE, deaths=(PEOPLE / 100).to_pandas()["North"])
    kept = build("deaths", "age,North|0,10|40,20", regions=["North"])
    assert north(kept.death_rate) == [0.01, 0.02]
    national = build("deaths", "age,Utopia|0,10|40,20")
    assert national.death_rate.values.tolist() == [0.005, 0.01]


def test_a_population_that_has_lost_its_oldest():
    deaths = table(10, age=["0-39", "40-84", "85+"])
    with pytest.raises(InputError, match=r"ends with the ages 40-84.*go on to 85.*'40\+'"):
        multireg.build_system(population=table(1000, age=["0-39", "40-84"]), deaths=deaths)
    for last in ("40+", "40-120"):
        system = multireg.build_system(population=table(1000, age=["0-39", last]), deaths=deaths)
        assert system.death_rate.values.ravel().tolist() == [0.01, 0.02]


@pytest.mark.parametrize("values", ["{}", "count"])
@pytest.mark.parametrize("ages", [("0-39", "40+"), ("0", "40")])
def test_a_region_that_has_not_reported_a_year(build, values, ages):
    rows = "|2019,South,{1},9|2019,North,{1},9|2020,North,{0},10|2020,North,{1},20".format(*ages)
    deaths, births = (f"year,region,age,{values.format(x)}{rows}" for x in ("deaths", "births"))
    for time in (2020, None):
        with pytest.raises(InputError, match=r"deaths has no rows for .*region='South'"):
            build("deaths", deaths, time=time)
    with pytest.warns(UserWarning, match="births has no rows for region='South'"):
        build("births", births, time=2020)
    assert north(build("deaths", deaths, time=2019).death_rate) == [0, 0.009]
    assert north(build("deaths", deaths + f"|2020,South,{ages[1]},0", time=2020).death_rate)[0] > 0


def test_a_region_without_deaths_in_a_table_with_a_gap_in_its_ages(build):
    text = "year,region,age,deaths|2019,South,40+,9|2020,North,0-9,1|2020,North,40+,20"
    with pytest.warns(UserWarning, match="no row covers"), pytest.raises(InputError, match="South"):
        build("deaths", text, time=2020)


@pytest.mark.parametrize("name", ["deaths", "births", "emigrants", "immigrants"])
def test_a_national_count_is_not_laid_on_some_of_its_regions(build, name):
    with pytest.raises(InputError, match=f"{name} has no regions.*select_regions"):
        build(name, "age,count|0,10|40,20", regions=["South"])


def test_a_national_count_beside_all_of_its_regions(build):
    system = build("deaths", "age,count|0,10|40,20", regions=["South", "North"])
    assert system.death_rate.values.tolist() == [0.005, 0.01]
