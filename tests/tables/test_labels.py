"""Ages, sexes, years, regions and totals, as they are written in tables."""

import datetime

import pandas as pd
import pytest

import multireg
from multireg import InputError
from tests.tables.made_up import table


@pytest.mark.parametrize(
    "labels",
    [
        ["0-4", "5-9", "10-14", "15+"],
        ["00–04", "05-09", "10—14", "15 +"],
        ["0 to 4 years", "5 to 9 years", "10 to 14 years", "15 years and over"],
        ["Under 5", "5 - 9", "Aged 10-14", "15 and over"],
        ["<5", "5_9", "10-14 yrs", "15 or older"],
        ["Y_LT5", "Y5-9", "Y10-14", "Y_GE15"],
        ["0-5", "5-10", "10-15", "15+"],
        ["0", "5.0", "10", "≥15"],
        ["unter 5", "5 bis 9 Jahre", "10 à 14 ans", "15 und mehr"],
        ["0-4", "5-Sep", "Oct-14", "15+"],
        ["0-4", "09-May", "14-Oct", "15+"],
        ["0-4", "5/9/2024", "10/1/2014", "15+"],
    ],
)
def test_ages_in_any_form_and_order(read, labels):
    found = read("age,deaths|" + "|".join(f"{labels[i]},{i}" for i in (2, 0, 3, 1)))
    assert found.age.values.tolist() == [0, 5, 10, 15]
    assert found.values.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("infants", ["<1", "Under 1", "0", "Y_LT1", "Less than 1 year"])
@pytest.mark.parametrize("children", ["1-4", "4-Jan", "1-Apr"])
def test_infants(read, infants, children):
    assert read(f"age,deaths|{children},2|{infants},1|5+,3").age.values.tolist() == [0, 1, 5]


def test_ages_that_are_dates_in_a_workbook(tmp_path):
    ages = ["0-4", datetime.datetime(2024, 9, 5), datetime.datetime(2014, 10, 1), "15+"]
    pd.DataFrame({"age": ages, "deaths": range(4)}).to_excel(tmp_path / "a.xlsx", index=False)
    assert multireg.read_table(tmp_path / "a.xlsx").age.values.tolist() == [0, 5, 10, 15]


def test_intervals_from_pandas_cut():
    groups = pd.cut([1, 7, 7, 12], [0, 5, 10, 15], right=False)
    counts = pd.Series(groups, name="age").value_counts()
    assert multireg.read_table(counts).to_series().to_dict() == {0: 1, 5: 2, 10: 1}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("0-4 10-14 15+", "gap: nothing covers '5-9'"),
        ("0-5 5-9 10+", "'0-5', '5-9' overlap"),
        ("0-4 5-9 0-9 10+", "overlap"),
        ("0-4 5+ 10+", "overlap"),
        ("0 5 999", "'999' at line 4 is above the limit of 150"),
        ("0 young 10", "'young' at line 3 is not an age group"),
        ("0 -5 10", "'-5' at line 3 is not an age group"),
        ("0 2.5 10", "'2.5' at line 3 is not an age group"),
    ],
)
def test_ages_that_do_not_fit(read, labels, message):
    with pytest.raises(InputError, match=message):
        read("age,population|" + "|".join(f"{age},1" for age in labels.split()))


@pytest.mark.parametrize("words", ["F M", "Females Males", "women MEN", "girls boys"])
def test_sexes(read, words):
    female, male = words.split()
    found = read(f"Gender,value|{male},1|{female},2")
    assert found.to_series().to_dict() == {"female": 2, "male": 1}


def test_sex_codes_are_not_guessed(read):
    with pytest.raises(InputError, match="'1' at line 2 is not a sex"):
        read("sex,value|1,10|2,20")


@pytest.mark.parametrize(("bins", "right"), [([0, 5, 10, 120], False), ([-1, 4, 9, 120], True)])
def test_ages_from_pandas_cut(bins, right):
    people = pd.Series(1, pd.Index(range(20), name="age"))
    groups = pd.cut(people.index, bins, right=right)
    found = multireg.read_table(people.groupby(groups, observed=True).sum())
    assert found.to_series().to_dict() == {0: 5, 5: 5, 10: 10}


def test_a_spreadsheets_serial_date_is_no_year(read):
    with pytest.raises(InputError, match="'44012' is not a year"):
        read("year,age,deaths|44012,0,1")
    assert read("year,age,deaths|mid-2020,0,1").time.item() == 2020


def test_dates_are_years(read):
    found = read("date,value|2021-06-30,2|30/06/2020,1|1 July 2022,3")
    assert found.to_series().to_dict() == {2020: 1, 2021: 2, 2022: 3}


@pytest.mark.parametrize(
    "codes", [["08003", "NA"], ["08003", "01001"], ["1.10", "1.1"], ["True", "False"]]
)
def test_region_codes_stay_text(read, codes):
    assert read("region,value|{},1|{},2".format(*codes)).region.values.tolist() == codes


def test_codes_stay_text_in_a_large_file(saved):
    rows = (f"{region:05},{age},{age}.25" for region in range(1000) for age in range(100))
    found = multireg.read_table(saved("region,age,value\n" + "\n".join(rows)))
    assert found.sel(region="00803", age=7) == 7.25


def test_the_usual_spelling_of_a_region_is_kept(read):
    found = read("region,age,value|OTAGO ,0,1|Otago,5,2|Otago,10,3")
    assert found.region.values.tolist() == ["Otago"]


def test_totals_are_dropped(read):
    found = read(
        "region,sex,age,population|A,F,0,10|A,F,5,20|A,F,All ages,30|A,M,0,1|A,M,5,2|A,M,Total,3|"
        "A,Both sexes,0,11|A,Both sexes,5,22|Total,F,0,10|Total,,,33"
    )
    assert found.values.tolist() == [[[10, 20], [1, 2]]]


def test_total_columns_are_dropped(read):
    assert read("age,Total,Male,Female|0,30,10,20|5,3,1,2").sum() == 33
    assert read("age,A,B,Total|0,10,20,30|5,1,2,3").sum() == 33
    assert read("region,All ages,0-4,5+|A,30,10,20|B,3,1,2").sum() == 33


def test_totals_in_an_array_are_dropped():
    found = multireg.read_table(
        table(
            [[1, 2, 3], [2, 4, 6], [3, 6, 9]],
            age=["0-4", "5+", "Total"],
            sex=["F", "M", "Both sexes"],
        )
    )
    assert found.values.tolist() == [[1, 2], [2, 4]]


def test_a_total_far_from_the_sum_is_a_warning(read):
    assert read("age,population|0,1000|5,2000|Total,3003").sum() == 3000
    with pytest.warns(UserWarning, match="line 4 is 4,000, but its parts add up to 3,000"):
        assert read("age,population|0,1000|5,2000|Total,4000").sum() == 3000
    with pytest.warns(UserWarning, match="is 400, but its parts add up to 300"):
        multireg.read_table(table([100, 200, 400], age=["0-4", "5+", "Total"]))


def test_people_of_unstated_age_are_left_out_aloud(read):
    with pytest.warns(UserWarning, match="7 of unstated age"):
        assert read("age,deaths|0,10|5,20|Not stated,7").sum() == 30


def test_the_same_key_twice(read):
    with pytest.raises(InputError, match="region='A', age=5 appears 2 times: line 3, line 5"):
        read("region,age,deaths|A,0,1|A,5,2|B,0,3|a,5,4")
    with pytest.raises(InputError, match="duplicate label: 'A', 'A'"):
        multireg.read_table(table([1, 2], region=["A", "A"]))


def test_a_table_beyond_the_limit_is_refused_at_once():
    names = [f"r{i}" for i in range(4000)]
    frame = pd.DataFrame({"origin": names, "destination": names, "age": [*range(100)] * 40, "n": 1})
    with pytest.raises(InputError, match=r"1,600,000,000 cells.*aggregate"):
        multireg.read_table(frame)
