"""The options that correct a reading, the advice that prints them, and the account."""

import pandas as pd
import pytest

import multireg
from multireg import InputError, InputWarning
from tests.tables.advice import following_advice
from tests.tables.made_up import REGIONS, assert_same, table

PEOPLE = table([[110, 220], [340, 480]], region=REGIONS, age=[0, 5])
ROWS = "North,0,110|North,5,220|South,0,340|South,5,480"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"a,b,c|{ROWS}", {"columns": {"#1": "region", "#2": "age", "#3": "value"}}),
        (f"#3,age,#1|{ROWS}", {"columns": {"#3": "region", "#1": "value"}}),
        (f"x,x,n|{ROWS}", {"columns": {"#1": "region"}}),
        ("region,0-4,5+,sex|North,110,220,?|South,340,480,?", {"columns": {"sex": "ignore"}}),
        ("age,North,Rank,South|0,110,1,340|5,220,2,480", {"columns": {"Rank": "ignore"}}),
        (
            "region,AGE,Age,n|North,0,7,110|North,5,7,220|South,0,7,340|South,5,7,480",
            {"columns": {"Age": "ignore"}},
        ),
        (
            "region,a,b|1,110,220|2,340,480|9,1,1",
            {
                "labels": {
                    "region": {1: "North", "2": "South", 9: "ignore"},
                    "age": {"a": 0, "b": 5},
                }
            },
        ),
        (
            "region,age,n|North,1,110|North,2,220|South,1,340|South,2,480",
            {"labels": {"age": lambda code: 5 * (int(code) - 1)}},
        ),
        (
            "area code,area name,0,5|N,North,110,220|S,South,340,480|Z,Abroad,1,1",
            {"labels": {"region": {"Z": "ignore"}}},
        ),
        ("LEV,region,0,5|040,All,1,1|050,North,110,220|050,South,340,480", {"rows": {"LEV": 50}}),
        (
            "region,0,5|North,110,220|East,1,1|South,340,480",
            {"rows": {"region": ["north", "South"]}},
        ),
        (
            "region,Pass,0,5|North,x,1,1|,y,110,220|South,x,1,1|,y,340,480",
            {"rows": {"Pass": lambda label: label == "y"}},
        ),
        ("region,0,5,10|North,110,220,1|South,340,480,1", {"rows": {"age": range(10)}}),
        (
            "region,part,0,5|North,L,100,20|North,U,10,200|North,All,110,220|South,L,340,480",
            {"sum_over": "part"},
        ),
        (
            "region,age,Male,Female,Unknown,Total|North,0,100,7,3,110|North,5,20,200,0,220|"
            "South,0,300,40,0,340|South,5,400,80,0,480",
            {"sum_over": ["sex"]},
        ),
        (
            "Kind,A,,B,|region,0-4,5+,0-4,5+|North,100,20,10,200|South,300,400,40,80",
            {"sum_over": "Kind"},
        ),
        ("9,9,9,9|x,region,0,5,9|x,North,110,220,9|x,South,340,480|1,2,3,4", {"cells": "B2:D4"}),
    ],
)
def test_options(read, text, options):
    assert_same(read(text, **options).reset_coords(drop=True), PEOPLE)


def test_joined_codes_cannot_be_confused(read):
    text, joined = "STATE,COUNTY,population|1,11,5|11,1,7", {"STATE+COUNTY": "region"}
    assert read(text, columns=joined).to_series().to_dict() == {"0111": 5, "1101": 7}
    assert read(text, columns=joined, rows={"STATE": 11}).region.item() == "1101"


def test_a_block_keeps_the_unit_in_its_own_title(read):
    text = "In thousands|age,n|0,1|5,2||Persons|age,n|0,3|5,4"
    assert read(text, cells="A2:B4").values.tolist() == [1000, 2000]
    assert read(text, cells="A7:B9").values.tolist() == [3, 4]


def test_options_on_frames_and_arrays():
    coded = PEOPLE.assign_coords(region=[1, 2])
    names = {"region": dict(enumerate(REGIONS, 1))}
    for source in (coded, coded.to_series(), coded.to_dataframe(name="n").reset_index()):
        assert_same(multireg.read_table(source, labels=names), PEOPLE)
        assert multireg.read_table(source, sum_over="region").values.tolist() == [450, 700]
    frame = pd.DataFrame({"a": [0, 5], "b": [1, 2]}, index=pd.Index(["N", "N"], name="region"))
    assert multireg.read_table(frame, columns={"#1": "age"}).age.values.tolist() == [0, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"#4": "age"}}, "no column '#4': it has 3"),
        ({"columns": {"region+nothing": "region"}}, "columns= names 'region\\+nothing'"),
        ({"labels": {"sex": {1: "male"}}}, "labels= names 'sex', but the keys"),
        ({"labels": {"age": 5}}, "a dictionary or a function"),
        ({"labels": {"age": lambda code: code - 1}}, "failed on '0'.*as text"),
        ({"labels": {"region": lambda _: "ignore"}}, "No row is left"),
        ({"rows": {"region": "Nort"}}, "Did you mean 'North'"),
        ({"rows": {"regio n": "North"}}, "Did you mean 'region'"),
        ({"rows": ["North"]}, "rows= maps headers"),
        ({"sum_over": 3}, "sum_over= is a header"),
        ({"cells": "A5"}, "by its corners"),
        ({"cells": "F20:G30"}, "are empty"),
    ],
)
def test_options_that_do_not_fit(read, options, message):
    with pytest.raises(InputError, match=message):
        read(f"region,age,n|{ROWS}", **options)


def test_a_slip_in_a_label_to_ignore_is_pointed_out(read):
    with pytest.warns(InputWarning, match="names 'Suoth'.*Did you mean 'South'"):
        read(f"region,age,n|{ROWS}", labels={"region": {"Suoth": "ignore"}})


def test_rates_are_not_added_up_over_people(read):
    with pytest.raises(InputError, match="Rates cannot be added up over sex"):
        read("age,sex,mx|0,F,0.1|0,M,0.2", sum_over="sex")


@pytest.mark.parametrize(
    "text",
    [
        f"Obszar,age,n|{ROWS}",
        f"region,Wiek,n|{ROWS}",
        f"Obszar,Wiek,deaths|{ROWS}",
        "region,0-4 lata,5-9 lat,10 i więcej|North,110,220,0|South,340,480,0",
        "region,Total,0-4 lata,5-9 lat,10 i więcej|North,330,110,220,0|South,820,340,480,0",
        "region,age,n|North,0-4 lata,110|North,5 i więcej,220|North,Ogółem,330|South,0-4 lata,340|"
        "South,5 i więcej,480",
        "region,age,triangle,n|North,0,L,100|North,0,U,10|North,5,L,220|South,0,L,340|South,5,U,480",
        "region,Pass,0,5|North,Own,1,2|North,Total,110,220|South,Own,3,4|South,Total,340,480",
        "region,unit,age,deaths|North,NR,0,110|North,NR,5,220|South,NR,0,340|South,NR,5,480|"
        "North,per 1000,0,3",
        "region,0-4,5+,5+|North,110,220,1|South,340,480,2",
        "region,0-4,5+|North,110,220|South,340,480|,450,700",
        "region,0-4,5+|North,110,220|South,340,480||region,0-9,10+|East,1,2",
        "age,North,South|0-4,110,340|Under 1,20,70|5+,220,480",
        "age,n|North,|0,110|5,220|South,|0,340|5,480",
    ],
)
def test_following_the_advice_gives_the_table(saved, text):
    found, options = following_advice(saved(text.replace("|", "\n")))
    assert options
    assert_same(found.sel(age=[0, 5]).reset_coords(drop=True), PEOPLE)


def test_following_the_advice_on_moves_and_codes(saved):
    moves, _ = following_advice(saved("Out,In,moves\nNorth,South,7\nNorth,East,1\nSouth,East,9"))
    assert moves.sel(origin="North", region="South") == 7
    matrix, _ = following_advice(saved("region,North,South\nNorth,0,7\nSouth,9,0"))
    assert matrix.sel(origin="North", region="South") == 7
    joined, _ = following_advice(saved("state,county,n\n01,001,1\n01,003,2\n02,001,4"))
    assert joined.to_series().to_dict() == {"01001": 1, "01003": 2, "02001": 4}
    sexes, _ = following_advice(saved("sexo,n\nH,48\nM,52\nT,100"))
    assert sexes.to_series().to_dict() == {"female": 52, "male": 48}


def test_a_total_under_a_code_is_not_added_in(saved):
    path = saved("age,cause,deaths\n0,0,600\n0,1,110\n0,2,230\n0,3,260")
    assert following_advice(path, sum_over="cause")[0].item() == 600


ACCOUNTED = """
    Made up
    id,Area,Age,Deaths,MOE,Births
    1,North,0-4,1,0.1,5
    2,North,5-9,2,0.1,5
    3,North,10+,3,0.1,5
    4,North,0-9,3,0.1,5
    5,North,Total,6,0.1,5
    6,North,Unknown,0,0.1,5
    7,North,Mean age,70.5,0.1,5
    8,Abroad,0-4,9,0.1,5
    """


def test_the_account_has_a_place_for_every_number(saved):
    account = multireg.describe_table(
        saved(ACCOUNTED), variable="deaths", labels={"region": {"Abroad": "ignore"}}
    )
    lines = [" ".join(line.split()) for line in account.splitlines()]
    assert account.refusal is None
    assert {"#2 'Area' region", "Total: 6", "age (3): '0-4', '5-9', '10+'"} <= set(lines)
    assert sorted(lines[lines.index("Numbers below the header: 32") + 1 :]) == [
        "1 left out: a statistic (line 9)",
        "1 left out: a total ('Total')",
        "1 left out: an age group that finer ones cover ('0-9')",
        "1 left out: excluded by the options (line 10)",
        "1 left out: unstated age or sex ('Unknown')",
        "3 used",
        "8 left out: a margin of error",
        "8 left out: a spare column beside unique keys",
        "8 left out: another quantity",
    ]


def test_the_account_of_a_refused_file_goes_as_far_as_the_reading(saved):
    account = multireg.describe_table(saved("region,SEX,n\nA,1,10\nA,2,20"))
    assert "'1' at line 2 is not a sex" in account.refusal
    assert ["#2", "'SEX'", "sex"] in [line.split() for line in account.splitlines()]
    assert account.endswith(account.refusal)
    assert "cannot be unpacked" in multireg.describe_table(saved(b"\x1f\x8b cut")).refusal


def test_the_account_shows_warnings_and_units():
    account = multireg.describe_table(
        table([1, 2, 9], age=["0-4", "5+", "Total"]).assign_attrs(units="thousands")
    )
    assert "Unit: thousands" in account
    assert "Warning: the total at ['Total'] is 9,000, but its parts add up to 3,000" in account
