"""Made-up tables laid out for print, or in unknown words: read right, or with advice that works."""

import numpy as np
import pytest

import multireg
from multireg import InputError, InputWarning
from tests.tables.advice import following_advice

AGES = ["0-4", "5-9", "10-14", "15+"]
PEOPLE = "0-4,11,12|5-9,21,22|10-14,31,32|15+,41,42"
MORE = "0-4,1,2|5-9,3,4|10-14,5,6|15+,7,8"
COUNTS = np.random.default_rng(0).integers(200, 900, (24, 12))


@pytest.fixture
def file(saved):
    return lambda text: saved(text.replace("|", "\n"))


def by_year(rows):
    lines = [["Region", *range(2000, 2012)], *([name, *row] for name, row in rows.items())]
    return "|".join(",".join(map(str, line)) for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        "Age,Male,Female,,Age,Male,Female|0-4,11,12,,15+,41,42|5-9,21,22,,,,|10-14,31,32,,,,",
        "Age,Male,Female|" + PEOPLE.replace("10-14", "10-14¹").replace("21", "21 1)"),
        "T 1,Made-up residents by sex and by age group at the end of the year,,|"
        "Age,Total,Male,Female|0-4,23,11,12|5-9,43,21,22|10-14,63,31,32|15+,83,41,42",
        f"Age,Male,Female|{PEOPLE}||1) Births are in thousands",
    ],
)
def test_one_table_in_many_forms(file, text):
    found = multireg.read_table(file(text))
    assert found.sizes == {"age": 4, "sex": 2}
    assert found.sel(sex="male").values.tolist() == [11, 21, 31, 41]


@pytest.mark.parametrize(
    "text",
    [
        f"Age,Male,Female|{PEOPLE}||Note: Figures are in thousands. They are made up.",
        f"Age,Male,Female|,1 000,1 000|{PEOPLE}",
        f"Age,Male,Female|,1000,|{PEOPLE}",
        f"Residents|1 000||Age,Male,Female|{PEOPLE}",
        f"Residents (tys.)|Age,Male,Female|{PEOPLE}",
    ],
)
def test_thousands_wherever_they_are_stated(file, text):
    assert multireg.read_table(file(text)).sum() == 212_000


def test_the_account_of_panels_counts_each_row_once(file):
    path = file("Age,Deaths,Age,Deaths|0-4,11,10-14,31|5-9,21,15+,41")
    account = multireg.describe_table(path, rows={"age": [0, 5]})
    assert "Total: 32" in account
    assert "4\n  2  used\n  2  left out: excluded" in account


@pytest.mark.parametrize(
    ("text", "sizes", "total"),
    [
        ("Age,Elm,%,Ash,%|0-4,10,25,30,75|5+,30,75,10,25", {"age": 2, "region": 2}, 80),
        ("Age,Elm,Ash,Share|0-4,10,30,50|5+,30,10,50", {"age": 2, "region": 2}, 80),
        (
            "Kod,Wiek,Rok,Wartosc|" + "|".join(f"02,{a},2021,{i}" for i, a in enumerate(AGES)),
            {"age": 4, "time": 1},
            6,
        ),
        (
            "SEX,AGED100,NB|" + "|".join(f"{s},{a:03},7" for s in "FM" for a in range(8)),
            {"sex": 2, "age": 8},
            112,
        ),
        (
            "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec|2020" + ",7" * 12,
            {"time": 1, "month": 12},
            84,
        ),
        (
            ",,,2020|Men|,Elm|@|,Ash|@|Women|,Elm|@|,Ash|@".replace(
                "@", ",,0-4 years,2|,,5-9 years,3|,,10 years and over,4"
            ),
            {"sex": 2, "region": 2, "age": 3, "time": 1},
            36,
        ),
        (
            "Region,0-4,5+|Males,4,7|Elm,1,2|Ash,3,5|Females,14,16|Elm,6,7|Ash,8,9",
            {"sex": 2, "region": 2, "age": 2},
            41,
        ),
    ],
)
def test_only_regions_are_taken_for_regions(file, text, sizes, total):
    found = multireg.read_table(file(text))
    assert (found.sizes, found.sum()) == (sizes, total)


@pytest.mark.parametrize(
    ("text", "sizes", "total"),
    [
        (
            f"Age,Male,Female|Elm,104,108|{PEOPLE}|Ash,16,20|{MORE}",
            {"region": 2, "age": 4, "sex": 2},
            248,
        ),
        (
            f"Age,Male,Female|2010,104,108|{PEOPLE}|2020,16,20|{MORE}",
            {"time": 2, "age": 4, "sex": 2},
            248,
        ),
        (
            "Region,Deaths|Elm,5|Urban,2|Rural,3|Ash,9|Urban,4|Rural,5|Oak,7|Urban,1|Rural,6",
            {"region": 3},
            21,
        ),
        (
            "Region,Tenure,Roof,Population|Elm,a,p,1|Elm,a,q,2|Elm,b,p,3|Elm,b,q,4",
            {"region": 1},
            10,
        ),
        ("Age,Population|-1,60|0,10|1,20|2,30", {"age": 3}, 60),
    ],
)
def test_the_advice_leads_to_the_table(file, text, sizes, total):
    found, _ = following_advice(file(text))
    assert (found.sizes, found.sum()) == (sizes, total)


ELMS = {
    f"Elm {letter}": row for letter, row in zip("abcdefghijklmnopqrstuvwx", COUNTS, strict=True)
}
THREE = dict(list(ELMS.items())[:3])


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("Region,Population|Land,6123|Elm,1001|Ash,2100|Oak,3022", 6123),
        ("Region,Population|Elm,1001|of which: Elm Town,400|Ash,2100", 3101),
        ("Region,Population|000,70|081,10|147,4|082,25|400,9|083,35", 70),
        ("Region,POBTOT,Houses|00,70,31|01,10,12|02,25,13|03,35,14", None),
        (by_year({"Land": COUNTS[:3].sum(0) + 9} | THREE), COUNTS[:3].sum()),
        (by_year({"Union": COUNTS[3] + COUNTS[9]} | ELMS), COUNTS.sum()),
    ],
)
def test_a_likely_total_among_the_regions_is_not_passed_in_silence(file, text, total):
    options = {} if total else {"variable": "POBTOT"}
    with pytest.warns(InputWarning, match="counted more than once"):
        multireg.read_table(file(text), **options)
    assert following_advice(file(text), **options)[0].sum() == (total or 70)


def test_a_unit_per_year_and_blank_rows_outlive_the_attributes(file):
    people = multireg.read_table(file("Region,0-39,40+|Elm,100,100|Ash,100,100"))
    deaths = file("Region,Age,Deaths (per year)|Elm,0-39,1|Elm,40+,2|Ash,0-39,1|Ash,40+,2")
    yearly = multireg.read_table(deaths).drop_attrs()
    with pytest.warns(InputWarning, match="not divided"):
        system = multireg.build_system(population=people, deaths=yearly, years=5)
    assert system.death_rate.sel(age=40).values.tolist() == [0.02, 0.02]
    moves = multireg.read_table(file("origin,Elm,Ash|Elm,,30|Ash,,")).drop_attrs()
    with pytest.raises(InputError, match=r"blank or suppressed.*origin='Ash'"):
        multireg.build_system(population=people, deaths=yearly, migrants=moves)


@pytest.mark.parametrize(
    ("text", "regions"),
    [
        ("Region,Population|Elm,900|Summa,895|Ash,3", ["Elm", "Summa", "Ash"]),
        ("Region,Population|Elm,900|Ash,3|Summa,903", ["Elm", "Ash"]),
        ("Age,Alls,Elm,Ash|0-4,1,5,3|5+,2,6,4", ["Alls", "Elm", "Ash"]),
    ],
)
def test_a_foreign_total_is_a_region_if_it_is_smaller_than_another(file, text, regions):
    found = multireg.read_table(file(text))
    assert found.region.values.tolist() == regions
    assert multireg.read_table(found).region.values.tolist() == regions


def test_the_only_column_of_numbers_is_no_key(file):
    assert multireg.read_table(file("age,Nach|0-4,120|5+,340")).values.tolist() == [120, 340]


def test_a_width_from_a_single_step_is_not_guessed_in_silence(file):
    people = multireg.read_table(
        file("Age,Elm,Ash|" + "|".join(f"{age},100,100" for age in range(0, 65, 5)))
    )
    births = multireg.read_table(file("Age,Elm,Ash|15-19,1,1|20-29,8,8"))
    with pytest.warns(InputWarning, match="one step.*'15-19', '20-24'"):
        multireg.build_system(
            population=people, deaths=people / 100, births=births.to_series().to_xarray()
        )
