"""Headers, and the ways in which a table is laid out."""

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError
from tests.tables.made_up import REGIONS, assert_same, table

PEOPLE = table([[1, 2], [3, 4]], region=REGIONS, age=[0, 5])
MOVES = table([[0, 7], [9, 0]], origin=REGIONS, region=REGIONS)


@pytest.mark.parametrize(
    "text",
    [
        "region,age,population|North,0,1|North,5,2|South,0,3|South,5,4",
        " POP , Age Group ,Region Name|1,0,North|2,5,North|3,0,South|4,5,South",
        "id,State,AgeGroup,OBS_VALUE,flag|1,North,0,1,p|2,North,5,2,|3,South,0,3,|4,South,5,4,e",
        ",region,age,value|0,North,0,1|1,North,5,2|2,South,0,3|3,South,5,4",
        "area code,area name,age,n|1,North,0,1|1,North,5,2|2,South,0,3|2,South,5,4",
        "region,0-4,5+|North,1,2|South,3,4",
        ",0-4,5+|North,1,2|South,3,4",
        ",North,South|0-4,1,3|5+,2,4",
        "freq,unit,geo,age,OBS_VALUE|A,NR,North,0,1|A,NR,North,5,2|A,NR,South,0,3|A,NR,South,5,4",
        "state,region,area,0-4,5+|S,North,5.5,1,2|S,South,7.5,3,4",
        "region,age_from,age_to,population|North,0,4,1|North,5,9,2|South,0,4,3|South,5,9,4",
        "region,0-4,5+|North,1,2|South,3,4|Source: made up,2020",
        "region,0,5|North,1,2|South,3,4",
        "region,pop_0_4,pop_5+|North,1,2|South,3,4",
        "age,North,South|0,1,3|5,2,4",
        "region,age,count|North,0,1|,5,2|South,0,3|,5,4",
        "Table 1. Residents,,|30 June 2020,,|,,|age,North,South|0,1,3||5,2,4|,,|Source: made up,,",
        "Residents by age and region||,age,,North,South,|,0,,1,3,|,5,,2,4,|* rough|(1) Note 2",
        "# made up|region,0-4,5+|North,1,2|region,0-4,5+|South,3,4|Figures are rounded.",
        "sep=;|age;North;South|0;1;3|5;2;4",
        "age   North  South|0  1  3|5  2  4",
        "region,age,variable,value|North,0,pop,1|North,5,pop,2|South,0,pop,3|South,5,pop,4",
        "region,Age at death,Total|North,0,1|North,5,2|South,0,3|South,5,4",
        "region,Death age,Count|North,0,1|North,5,2|South,0,3|South,5,4",
        "region,age,Year of birth,Total|North,0,2020,1|North,5,2015,2|South,0,2020,3|South,5,9,4",
        "region,Persons 0-4,Persons 5+|North,1,2|South,3,4",
        "age,North,South|0-4,1,3|5+,2,4||Footnotes:|1,A note|2,Another",
        "region,0-4,5+|North,1,2|South,3,4||Footnotes:|1,A note|2,Another",
        "Notes,State,Age,n|,North,0,1|,North,5,2|Total,North,,3|,South,0,3|,South,5,4|Total,,,10",
        "Nowhere, Exposure to risk (period 1x1), \tmade up||Age North South|0 1 3|5 2 4",
        "Nowhere, people by year, age in completed years|Age North South|0 1 3|5 2 4",
        "freq,unit,geo\\age\t0-4 \t5+ |A,NR,North\t1 \t2 |A,NR,South\t3 \t4 ",
    ],
)
def test_layouts_of_a_schedule(read, text):
    assert_same(read(text), PEOPLE)


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,moves|North,South,7|South,North,9",
        "To,From,migrants|South,North,7|North,South,9",
        "region,origin,migrants|South,North,7|North,South,9",
        "region,destination,migrants|North,South,7|South,North,9",
        "origin,North,South|North,0,7|South,9,0",
        "destination,North,South|North,0,9|South,7,0",
        "From \\ To,South,North|North,7,0|South,0,9",
        "destination/origin,North,South,Total|North,0,9,9|South,7,0,7|Total,7,9,16",
        "region,to North,to South|North,0,7|South,9,0",
        "region,from North,from South|North,0,9|South,7,0",
        ",Destination,|Origin,North,South|North,0,7|South,9,0",
        "Destination,North,South|Origin,,|North,0,7|South,9,0",
        "Destination,North,South|,,|Origin,,|North,0,7|South,9,0",
    ],
)
def test_layouts_of_moves(read, text):
    assert_same(read(text), MOVES)


@pytest.mark.parametrize("corner", ["region", ""])
def test_a_matrix_must_say_which_way_people_move(read, corner):
    with pytest.raises(InputError, match="which way people move"):
        read(f"{corner},North,South|North,0,7|South,9,0")


@pytest.mark.parametrize(
    "codes", ["N,S", "X,Y", "US,MX", "A,F,M,W", "PA,TO,MA", "Region IX,Region X"]
)
def test_short_codes_across_are_regions(read, codes):
    names = codes.split(",")
    assert read(f"age,{codes}|0{',1' * len(names)}").region.values.tolist() == names


def test_a_region_that_is_suppressed_throughout_is_kept(read):
    assert read("age,North,South|0,1,x|5,2,..C").sel(region="South").isnull().all()


def test_years_and_sexes_across(read):
    expected = table([[[1, 2], [3, 4]]], age=[0], time=[2020, 2021], sex=["female", "male"])
    assert_same(read(",2020,,2021,|age,Female,Male,Female,Male|0,1,2,3,4"), expected)
    assert_same(read("age,F 2020,M 2020,F 2021,M 2021|0,1,2,3,4"), expected)
    assert_same(read("age,Gender,2020,2021|0,F,1,3|0,M,2,4"), expected)


def test_pandas_objects():
    series = PEOPLE.to_series()
    sources = [
        series,
        series.reset_index(name="n"),
        series.unstack("age"),
        series.unstack("region"),
    ]
    for source in sources:
        before = source.copy()
        assert_same(multireg.read_table(source), PEOPLE)
        assert source.equals(before)
    assert_same(multireg.read_table(MOVES.to_pandas()), MOVES)


def test_a_frame_with_two_header_levels():
    cube = table(np.arange(8).reshape(2, 2, 2), age=[0, 5], sex=["female", "male"], region=REGIONS)
    assert_same(multireg.read_table(cube.to_series().unstack(["sex", "region"])), cube)


def test_an_array_under_other_names():
    array = table([[4, 3], [2, 1]], State=REGIONS[::-1], Band=["5+", "0-4"])
    assert_same(multireg.read_table(array, columns={"Band": "age"}), PEOPLE)


def test_an_unknown_key_is_named_with_columns(read):
    text = "Obszar,age,Liczba|North,0,1|North,5,2|South,0,3|South,5,4"
    with pytest.raises(
        InputError, match=r"'Obszar', 'age', 'Liczba'.*columns=\{'Obszar': 'region'"
    ):
        read(text)
    assert_same(read(text, columns={"obszar": "region"}), PEOPLE)
    with pytest.raises(InputError, match="Did you mean 'Obszar'"):
        read(text, columns={"Obzsar": "region"})


def test_two_columns_for_one_key(read):
    text = "state,county,value|A,North,1|A,South,2"
    with pytest.raises(InputError, match=r"Both 'state' and 'county'.*columns="):
        read(text)
    assert read(text, columns={"county": "region"}).region.values.tolist() == REGIONS


def test_one_of_several_quantities(read):
    text = "age,population,deaths,lx|0,100,1,9|5,200,2,8"
    with pytest.raises(InputError, match=r"'population', 'deaths'.*variable="):
        read(text)
    assert read(text, variable="deaths").values.tolist() == [1, 2]
    assert read(text, variable="lx").values.tolist() == [9, 8]
    assert read(text, columns={"lx": "value"}).values.tolist() == [9, 8]


def test_further_keys_become_dimensions(read):
    assert read("scenario,age,value|low,0,1|high,0,2").dims == ("scenario", "age")
    assert read("country,age,value|NZ,0,1|NZ,5,2").dims == ("age",)
    assert read("kin,age,value|a,0,1|b,0,2", columns={"kin": "group"}).dims == ("group", "age")


def test_a_header_that_is_no_age_among_ages(read):
    with pytest.raises(InputError, match="'1O-14' is not an age group"):
        read("region,0-4,5-9,1O-14|A,1,2,3")


def test_a_row_that_slipped_sideways(read):
    with pytest.raises(InputError, match="Line 3 has more cells than the header"):
        read("region,age,value|A,0,900|A,5,1,200|A,10,800")


def test_absent_rows_of_an_unnamed_quantity_are_marked(read):
    found = read("region,age,count|A,0,1|A,5,2|B,0,3")
    assert found.sel(region="B", age=5) == 0
    assert found.absent.values.tolist() == [[False, False], [False, True]]


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame(),
        pd.DataFrame({"age": [], "deaths": []}),
        pd.DataFrame({"age": [0, 5]}),
        pd.DataFrame({"age": [0, 5], "deaths": [True, False]}),
        pd.DataFrame({"age": [0, 5], "deaths": [[1], [2]]}),
        pd.DataFrame([[1, 2], [3, 4]]).rename(columns={0: "age", 1: "age"}),
        pd.Series([1, 2]),
        table([1], age=[0]).drop_vars("age"),
        table([1], age=[0]).astype(str),
        [1, 2],
        np.ones(3),
        None,
    ],
)
def test_what_is_no_table(source):
    with pytest.raises(InputError):
        multireg.read_table(source)


@pytest.mark.parametrize(
    "text",
    [
        "To →,North,South|North,0,7|South,9,0",
        "From ↓ / To →,North,South|North,0,7|South,9,0",
        "Origin (rows) / Destination (columns),North,South|North,0,7|South,9,0",
        "Origin (columns),North,South|North,0,9|South,7,0",
        "From → \\ To ↓,North,South|North,0,9|South,7,0",
    ],
)
def test_a_corner_that_says_what_runs_across(read, text):
    assert_same(read(text), MOVES)


def test_merged_cells_as_pandas_writes_them(tmp_path):
    people = PEOPLE * table([1, 10], sex=["female", "male"])
    people.transpose("sex", "age", "region").to_series().to_excel(tmp_path / "a.xlsx")
    assert_same(multireg.read_table(tmp_path / "a.xlsx"), people)


def test_the_headers_that_read_csv_makes_up(saved):
    counted = pd.read_csv(saved(",age,North,South,\n0,0,1,3,\n1,5,2,4,"))
    assert_same(multireg.read_table(counted), PEOPLE)
    unheaded = pd.read_csv(saved(",North,South\n0,1,3\n5,2,4"))
    assert_same(multireg.read_table(unheaded, columns={"Unnamed: 0": "age"}), PEOPLE)


def test_unknown_ends_of_moves_are_asked_for():
    moves = pd.DataFrame({"OutLA": REGIONS, "InLA": REGIONS[::-1], "moves": [7, 9]})
    with pytest.raises(InputError, match=r"columns={'OutLA': 'origin'}"):
        multireg.read_table(moves)


@pytest.mark.parametrize("header", ["Year of death", "Death year", "Date of registration"])
@pytest.mark.parametrize("values", ["Count", "Total", "Persons"])
def test_the_year_of_an_event_is_not_its_count(read, header, values):
    assert_same(read(f"{header},age,{values}|2020,0,7"), table(7, time=[2020], age=[0]))


@pytest.mark.parametrize("across", ["region", "origin", "sex"])
def test_what_pandas_unstacks(saved, across):
    labels = {"sex": ["female", "male"], "age": [0, 5], "region": REGIONS, "origin": REGIONS}
    moves = table(np.arange(16).reshape(2, 2, 2, 2), **labels)
    wide = moves.to_dataframe(name="migrants").unstack(across)
    assert_same(multireg.read_table(saved(wide.to_csv())), moves)


def test_totals_in_a_key_of_the_user_s_own(read):
    text = "age,Pass,n|0,all,7|0,none,2|0,Total,9"
    found = read(text, columns={"Pass": "policy"})
    assert found.sel(age=0).to_series().to_dict() == {"all": 7, "none": 2}


@pytest.mark.parametrize("header", ["0-39,40+", "Male,Female"])
def test_a_column_of_unstated_age_or_sex_is_reported(read, header):
    with pytest.warns(UserWarning, match="5 of unstated age or sex are left out, beside 3"):
        read(f"region,{header},Not stated|North,1,2,5")


@pytest.mark.parametrize("header", ["Babies,1-4,5+", "0-4,5-9,Older"])
def test_an_unknown_column_where_the_ages_stop_short(read, header):
    with pytest.warns(UserWarning, match="beside the age groups, is not recognised"):
        read(f"region,{header}|North,1,2,5")
    assert read("region,0-4,5+,Median|North,1,2,5").sum() == 3


def test_an_open_group_that_does_not_say_where_it_starts(read):
    text = "geo,Y_LT1,Y1,Y_OPEN|North,1,2,400"
    assert read(text).age.values.tolist() == [0, 1, 2]
    assert read(text, columns={"Y_OPEN": "2+"}).values.tolist() == [[1, 2, 400]]


def test_letters_for_the_sexes_in_another_language(read):
    text = "region,edad,H,M|North,0,9,4"
    with pytest.raises(InputError, match="'M' and 'H' look like the sexes"):
        read(text)
    assert read(text, columns={"H": "male", "M": "female"}).sel(sex="female").item() == 4


@pytest.mark.parametrize(
    ("labels", "ages"),
    [
        ("Under one|1-4|5+", [0, 1, 5]),
        ("Infants|1-4|5+", [0, 1, 5]),
        ("unter 5 Jahre|5 bis unter 10 Jahre|10 Jahre und mehr", [0, 5, 10]),
        ("0 to under 5 years|5 to under 10 years|10+", [0, 5, 10]),
        ("unter 1 Jahr|1-Jährige|2-Jährige", [0, 1, 2]),
        ("12-|13|14+", [0, 13, 14]),
        ("0-4|5-14|15-", [0, 5, 15]),
        ("(-0.001, 4.0]|(4.0, 9.0]|(9.0, inf]", [0, 5, 10]),
    ],
)
def test_more_ways_to_write_ages(read, labels, ages):
    assert read("age;n|" + labels.replace("|", ";1|") + ";1").age.values.tolist() == ages


@pytest.mark.parametrize("below", ["|,Females,", "||,Females,", "|,,Females", "|,Year 2020,"])
@pytest.mark.parametrize("end", ["", ",Total", ",Notes"])
def test_one_label_below_the_header_is_that_of_every_column(read, below, end):
    first, second = {"": ("", ""), ",Total": (",4", ",6"), ",Notes": (",rough", ",")}[end]
    found = read(f"age,North,South{end}{below}|0,1,3{first}|5,2,4{second}")
    assert found.ndim == 3
    assert_same(found.squeeze(drop=True), PEOPLE)


def test_a_column_that_lacks_a_label_is_a_total_only_beside_its_parts(read):
    assert read("age,F 2019,M 2019,2019|0,1,2,3").sum() == 3
    with pytest.raises(InputError, match="header '2020' has no sex"):
        read("age,F 2019,M 2019,2020|0,1,2,3")


def test_a_grand_total_below_merged_cells(read):
    people = table(100, sex=["female", "male"], region=REGIONS, age=[0, 5, 10])
    rows = "North,0,100|,,5,100|,,10,100|,South,0,100|,,5,100|,,10,100"
    assert_same(read(f"sex,region,age,n|F,{rows}|M,{rows}|All,,,1200"), people)
