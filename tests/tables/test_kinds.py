"""Each kind of layout that offices' files have shown, in a tiny made-up table."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError, InputWarning
from tests.tables.advice import following_advice
from tests.tables.made_up import REGIONS, assert_same, table

FOLDER = Path(__file__).parents[1] / "fixtures" / "tables"
FLOWS = {
    "columns": {"y1_statefips": "origin", "y2_statefips": "destination", "n2": "migrants"},
    "rows": {"y2_state_name": ["Elm", "Ash"]},
}
FILES = {
    "absent_zero.txt": ({"region": 2, "time": 2, "age": 2}, 0.96, ("ELM", 2001, 20), np.nan),
    "age_words_across.csv": ({"region": 2, "age": 3}, 126, ("Olmo", 5), 22),
    "age_words_rows.csv": ({"age": 3}, 11_300, (2,), 9000),
    "age_words_sdmx.csv": ({"age": 2}, 30, (5,), 20),
    "blank_stubs.csv": ({"sex": 2, "age": 3, "time": 3}, 687, ("male", 2, 2002), 93),
    "codes_age.csv": ({"region": 2, "age": 3, "sex": 2}, 369, ("Elm County", 5, "female"), 42),
    "codes_flows.csv": ({"origin": 2, "region": 2}, 20, ("02", "01"), np.nan),
    "codes_sex.csv": ({"sex": 2, "age": 2}, 62, ("female", 1), 21),
    "flags.tsv": ({"age": 2, "time": 2}, 42, (5, 2002), 21),
    "format.json": ({"region": 2, "age": 2}, 62, ("Elm", 40), 21),
    "format.ods": ({"region": 2, "age": 2}, 62, ("Elm", 40), 21),
    "format.px": ({"region": 2, "age": 2}, 62, ("Olmo", 40), 21),
    "format.xls": ({"region": 2, "age": 2}, 62, ("Elm", 40), 21),
    "format_xml.xls": ({"region": 2, "age": 2}, 62, ("Elm", 40), 21),
    "header_preamble.csv": ({"age": 2, "time": 3}, 9900, (40, 2002), 2200),
    "header_repeated.csv": ({"age": 3, "sex": 2}, 123, (1, "female"), 21),
    "header_two_keys.csv": ({"origin": 2, "age": 2, "region": 2}, 10, ("Elm", 1, "Ash"), 4),
    "nested_regions.csv": ({"region": 4, "age": 2}, 300, ("N12", 40), 40),
    "no_drop.csv": ({"sex": 2, "age": 2}, 62, ("female", 40), 21),
    "overlapping_ages.csv": ({"age": 6}, 65, (4,), 5),
    "stacked.xlsx": ({"sex": 2, "age": 2, "region": 2}, 210, ("female", 1, "Elm"), 44),
    "total_words.csv": ({"age": 2, "sex": 2}, 62, (1, "female"), 21),
}
"""The sizes above 1, the total, and one cell."""
OPTIONS = {
    "absent_zero.txt": [{"Code": "region"}],
    "age_words_across.csv": [{"Município": "region", "Ano": "time"}],
    "age_words_sdmx.csv": [{"AGE: Age": "age"}],
    "header_repeated.csv": [{"Geschlecht": "sex"}],
    "header_two_keys.csv": [{"Region migrated from": "origin"}],
    "no_drop.csv": [{"SEX": "sex"}, {"Sex": "sex"}, {"SEX": "ignore"}],
    "total_words.csv": [{"Età": "age", "Totale Maschi": "male", "Totale Femmine": "female"}],
}
"""What a user might add, though nothing is needed."""


@pytest.mark.parametrize("name", FILES)
def test_files(name):
    sizes, total, cell, value = FILES[name]
    given = {"codes_flows.csv": FLOWS, "codes_age.csv": {"columns": {"YEAR": "ignore"}}}
    for more in [{}, *({"columns": columns} for columns in OPTIONS.get(name, []))]:
        start = given.get(name, {}) | more
        found, options = following_advice(FOLDER / name, **start)
        assert (options != start) == (
            name in ("codes_age.csv", "codes_sex.csv", "nested_regions.csv")
        )
        found = found.squeeze()
        assert dict(found.sizes) == sizes
        assert found.sum() == pytest.approx(total)
        np.testing.assert_equal(found.sel(dict(zip(sizes, cell, strict=True))).item(), value)


PEOPLE = table(
    [[[11, 22], [34, 48]], [[56, 63], [79, 85]]], sex=["female", "male"], region=REGIONS, age=[0, 5]
)


@pytest.mark.parametrize(
    "text",
    [
        # Headings above blocks of rows
        "region,0-4,5+|Females,,|North,11,22|South,34,48|Males,,|North,56,63|South,79,85",
        "region,0-4,5+|,FEMALES,|North,11,22|South,34,48|,MALES,|North,56,63|South,79,85",
        "Sex: Women|region,0-4,5+|North,11,22|South,34,48||Sex: Men|region,0-4,5+|North,56,63|"
        "South,79,85",
        "Table 1: Females|region,0-4,5+|North,11,22|South,34,48|Table 2: Males|region,0-4,5+|"
        "North,56,63|South,79,85",
        "age,North,South|Both sexes,152,246|0-4,67,113|5+,85,133|Female,33,82|0-4,11,34|5+,22,48|"
        "Male,119,164|0-4,56,79|5+,63,85",
        "Area # 01,North|Age,Sex,|,Female,Male|0-4,11,56|5+,22,63||Area # 02,South|Age,Sex,|"
        ",Female,Male|0-4,34,79|5+,48,85",
        # Stubs without headers, as stairs or with blanks
        ",,0-4,5+|Women,,,|,North,11,22|,South,34,48|Men,,,|,North,56,63|,South,79,85",
        ",,,n|Women,North,0-4 years,11|,,5+ years,22|,South,0-4 years,34|,,5+ years,48|"
        "Men,North,0-4 years,56|,,5+ years,63|,South,0-4 years,79|,,5+ years,85",
        # Headers of several rows
        "Sex,,Female,,Male,|Age,,0-4,5+,0-4,5+|Kind,Region,,,,|All,North,11,22,56,63|,South,34,48,79,85",
        "region,Females,,Males,|,Under,5 and,Under,5 and|,5,over,5,over|North,11,22,56,63|"
        "South,34,48,79,85",
        "region,age,Female,,Male,|,,Estimate,MOE,Estimate,MOE|North,0,11,1,56,2|North,5,22,1,63,2|"
        "South,0,34,1,79,2|South,5,48,1,85,2",
        "region,age,Female,,Male,|,,Number,%,Number,%|North,0,11,1,56,2|North,5,22,1,63,2|"
        "South,0,34,1,79,2|South,5,48,1,85,2",
        "region,Item,0-4,5+|North,Total[Person],67,85|North,Female[Person],11,22|"
        "North,Male[Person],56,63|South,Female[Person],34,48|South,Male[Person],79,85",
        # A flat file, whose cells name its keys
        "1_name;1_label;2_name;2_label;3_name;3_label;Wert|"
        + "|".join(
            f"Geschlecht;{sex};Kreise;{region};Alter;{age};{value:.0f}"
            for (sex, region, age), value in PEOPLE.to_series().items()
        ),
    ],
)
def test_layouts(read, text):
    assert_same(read(text), PEOPLE)


def test_a_table_without_a_header(read):
    assert read("Male,0-4 years,12|Male,5+ years,34").values.tolist() == [[12, 34]]
    found = read("A,0,12|A,5,34", columns={"#1": "region", "#2": "age", "#3": "deaths"})
    assert found.values.tolist() == [[12, 34]]


def test_a_row_that_numbers_the_columns(read):
    text = "region,0-4,5-9,10+|(1),(2),(3),(4)|A,9,8,7|B,6,5,4|C,3,2,9"
    assert read(text).region.values.tolist() == ["A", "B", "C"]


def test_moves_by_age_and_destination_in_one_header(read):
    found = read(
        "Region migrated from,Under 1 year To A,Under 1 year To B,1 to 4 years To A,"
        "1 to 4 years To B|From A,0,3,0,4|From B,5,0,6,0"
    )
    moves = table(
        [[[0, 3], [0, 4]], [[5, 0], [6, 0]]], origin=["A", "B"], age=[0, 1], region=["A", "B"]
    )
    assert_same(found.reset_coords(drop=True), moves)


def test_a_matrix_with_names_above_codes_and_a_column_of_stayers(read):
    found = read(
        "Moves,,,,|,,Destination,,|,,stayers,A,B|state_name,age,stayers,D1,D2|A,0,900,0,20|"
        "A,20,800,0,30|B,0,700,10,0|B,20,600,15,0"
    )
    assert found.sel(age=20).transpose("origin", "region").values.tolist() == [[800, 30], [15, 600]]


@pytest.mark.parametrize(
    ("labels", "dim", "expected"),
    [
        ("2019/20 2020/21", "time", [2019, 2020]),
        ("2019-2020 2020-2021", "time", [2019, 2020]),
        ("2019* 2020(p)", "time", [2019, 2020]),
        ("2019JJ00 2020JJ00", "time", [2019, 2020]),
        ("2020-Q1 2020-Q2", "quarter", ["2020-Q1", "2020-Q2"]),
        ("2020K1 2020K2", "quarter", ["2020K1", "2020K2"]),
        ("2020M01 2020M02", "month", ["2020M01", "2020M02"]),
        ("2010-10 2010-11", "month", ["2010-10", "2010-11"]),
        ("2020-01-01 2020-07-01", "month", ["2020-01-01", "2020-07-01"]),
        ("2010-2015 2015-2020", "period", ["2010-2015", "2015-2020"]),
    ],
)
def test_times(read, labels, dim, expected):
    first, second = labels.split()
    for text in (f"region,year,n|A,{first},1|A,{second},2", f"region,{first},{second}|A,1,2"):
        assert read(text).sel(region="A").to_series().rename_axis(None).to_dict() == dict(
            zip(expected, [1, 2], strict=True)
        )
        assert read(text).dims == ("region", dim)


def test_a_year_before_and_after_a_change_of_borders(read):
    text = "Year Age Total|1958 0 1|1959- 0 2|1959+ 0 3"
    with pytest.warns(InputWarning, match="'1959-' is the territory before"):
        assert read(text).values.ravel().tolist() == [1, 3]
    assert read(text, labels={"time": {"1959+": "ignore"}}).values.ravel().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        ("0E+00|1E+00|1E+01", [0, 1, 10]),
        ("In 1st year|1 year|2 years", [0, 1, 2]),
        ("Y_LT1|Y1|Y_OPEN", [0, 1, 2]),
        ("0 tot 5 jaar|5 tot 10 jaar|10 jaar of ouder", [0, 5, 10]),
        ("0 tot 4 jaar|5 tot 9 jaar|10 jaar en meer", [0, 5, 10]),
        ("0 to 4 years 1|5 to 9 years|10 years and over 2 3", [0, 5, 10]),
        ("People aged 0-4|People aged 5-9|People aged 10+", [0, 5, 10]),
        ("0\xad4|5\xad9|10+", [0, 5, 10]),
    ],
)
def test_ages(read, labels, ages):
    assert read("age;n|" + labels.replace("|", ";1|") + ";1").age.values.tolist() == ages


def test_an_open_group_that_starts_at_different_ages(read):
    with pytest.warns(InputWarning, match="'Y_OPEN' was taken to start at 2, but"):
        read("geo,Y_LT1,Y1,Y_OPEN|A,1,2,400|B,1,:,400")


def test_a_wider_group_goes_only_where_finer_ones_hold_its_people(saved):
    rows = "2000,0-79,900|2000,80+,50|2010,0-79,800|2010,80+,70|2010,80-84,40|2010,85+,30"
    found, options = following_advice(saved(f"year,age,deaths|{rows}".replace("|", "\n")))
    assert (options, found.values.tolist()) == ({"rows": {"time": [2010]}}, [[800, 40, 30]])


def test_wider_groups_that_cut_across_finer_ones(read):
    found = read("age,population|0-14,30|15-19,10|20+,60|18+,64|Median age,41.5")
    assert found.values.tolist() == [30, 10, 60]


def test_codes_are_not_taken_for_ages_or_years(read):
    with pytest.warns(
        InputWarning, match="years under 'YEAR' run from 1 to 2, and look like codes"
    ):
        read("YEAR,population|1,10|2,20")
    groups = "AGEGRP,population|" + "|".join(f"{code},{100 - code}" for code in range(1, 19))
    with pytest.warns(InputWarning, match="'AGEGRP' run from 1 to 18, and look like codes"):
        read(groups)
    assert read(groups, labels={"age": lambda code: 5 * (int(code) - 1)}).age[-1] == 85
    with pytest.raises(InputError, match="It holds 'Deaths1', 'Deaths2'"):
        read("region,Deaths1,Deaths2|A,30,10")


@pytest.mark.parametrize(
    ("header", "label"), [("Pohlavi", "Male"), ("Vek", "0-4 years"), ("Rok", "2020")]
)
def test_a_column_that_looks_like_a_key_is_never_spare(read, header, label):
    rows = "|".join(f"{label},{region},{n}" for n, region in enumerate("ABCD"))
    assert read(f"{header},region,deaths|{rows}").ndim == 2


@pytest.mark.parametrize("names", ["AK,AR,AZ", "ESP,FRA,GBR", "Doda,Jammu,Reasi", "Dax,Ax,Aix"])
def test_regions_across_whose_names_are_words_elsewhere(read, names):
    assert read(f"age,{names}|0,310,20,30|5,40,50,60").region.values.tolist() == names.split(",")


def test_ages_in_words_win_over_bare_numbers_across(read):
    assert read(",0,1,2|15-19 yrs,9,4,1|20-24 yrs,5,6,3").age.values.tolist() == [15, 20]


def test_percentages_in_cells(read):
    for header in ("migration_rate", "migration rate (%)"):
        assert read(f"age,{header}|0,5%|5,0.5 %").values.tolist() == [0.05, 0.005]
    with pytest.raises(InputError, match="'5%' at line 2, column 'deaths', is not a count"):
        read("age,deaths|0,5%")


@pytest.mark.parametrize("unit", ["2,000s", "log 1000", "10% sample", "per 1000, in thousands"])
def test_brackets_with_a_scale_that_is_not_understood(read, unit):
    with pytest.raises(InputError, match=r"unit in .* is not understood"):
        read(f"age;Population ({unit})|0;15")
    said = {f"Population ({unit})": "population (units)"}
    assert read(f"age;Population ({unit})|0;15", columns=said).item() == 15


@pytest.mark.parametrize(
    ("unit", "value"),
    [("de jure", 15), ("2", 15), ("10", 15), ("Census 2000", 15), ("10^3", 15e3), ("lakhs", 15e5)],
)
def test_other_brackets(read, unit, value):
    assert read(f"age;Population ({unit})|0;15").item() == value


def test_a_unit_below_the_table_or_within_it(read, saved):
    assert read("age,n|0,2|5,3|Units:|Number; Magnitude = Thousands").values.tolist() == [2e3, 3e3]
    path = saved("region,2019,2020\nA,2,3\n,Thousands,\nB,4,5")
    assert following_advice(path)[0].region.values.tolist() == ["A"]


def test_a_unit_in_the_title_of_several_quantities(read):
    text = "{} (thousands)|age,population,deaths|0+,9,4"
    named = [read(text.format("Population"), variable=x).item() for x in ("population", "deaths")]
    assert named == [9000, 4]
    with pytest.warns(InputWarning, match="does not say for which columns"):
        read(text.format("Summary"), variable="population")
    said = {"population": "population (thousand)"}
    assert read(text.format("Summary"), variable="population", columns=said).item() == 9000


LIFE = "age,m(x),q x,nax,l(x),dx,Lx,Tx,ex,px,Sx|0,.1,.2,.3,1,.5,.6,.7,.8,.9,.95"


def test_the_columns_of_a_life_table(read):
    symbols = ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex", "px", "Sx"]
    values = [read(LIFE, variable=symbol).item() for symbol in symbols]
    assert values == [0.1, 0.2, 0.3, 1, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95]
    sexes = read("Males,,,Females,,|age,mx,lx,age,mx,lx|0,.1,1,0,.2,1", variable="mx")
    assert sexes.sel(age=0).to_series().to_dict() == {"female": 0.2, "male": 0.1}


@pytest.mark.parametrize("header", ["lx", "Lx", "LX", "Sx", "px", "dx", "qx", "survival_ratio"])
def test_they_never_pass_as_death_rates(header):
    values = {"dx": [0.2, 0.3, 0.5], "qx": [0.2, 0.4, 1]}.get(header, [1, 0.8, 0.5])
    frame = pd.DataFrame({"age": [0, 40, 80], header: values})
    for source in (frame, frame.set_index("age")[header], multireg.read_table(frame)):
        with pytest.raises(
            InputError, match="build_cohorts" if header == "survival_ratio" else "life_table="
        ):
            multireg.build_system(death_rate=source)


@pytest.mark.parametrize("spare", ["lx", "inflow", "out_migrants", "survival_ratio"])
def test_newer_quantities_are_read_only_on_request(read, spare):
    assert read(f"age,population,{spare}|0,9,4").name == "population"
    assert read(f"region,age,F,M,{spare}|A,0,9,8,4").name == "value"
    assert read(f"age,population,{spare}|0,9,4", variable=spare).item() == 4
