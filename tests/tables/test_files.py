"""Encodings, delimiters, archives, workbooks, and the ways of writing a number."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError
from tests.tables.made_up import assert_same, table

TEXT = "region,age,population\nCôte d’Or,0–4,1200\nCôte d’Or,5+,35\n"
EXPECTED = table([[1200, 35]], region=["Côte d’Or"], age=[0, 5])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_as_it_is_saved(saved, encoding, delimiter, newline):
    data = TEXT.replace(",", delimiter).replace("\n", newline).encode(encoding)
    assert_same(multireg.read_table(saved(data)), EXPECTED)


def test_another_code_page_must_be_named(saved):
    path = saved("region,value\nМосква,1\n", encoding="cp1251")
    with pytest.raises(InputError, match=r"Line 2 .*encoding="):
        multireg.read_table(path)
    assert multireg.read_table(path, encoding="cp1251").region.item() == "Москва"


def test_archives(saved, tmp_path):
    assert_same(multireg.read_table(saved(gzip.compress(TEXT.encode()), "t.csv.gz")), EXPECTED)
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("data/t.csv", TEXT)
    assert_same(multireg.read_table(tmp_path / "t.zip"), EXPECTED)
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("u.csv", TEXT)
    with pytest.raises(InputError, match=r"holds 'data/t.csv', 'u.csv'"):
        multireg.read_table(tmp_path / "t.zip")


def test_sheets(saved, tmp_path):
    frame, path = pd.read_csv(saved(TEXT)), tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Made-up figures"]).to_excel(book, sheet_name="Notes", index=False)
        frame.to_excel(book, sheet_name="2020", index=False, startrow=3, startcol=1)
    assert_same(multireg.read_table(path), EXPECTED)
    with pd.ExcelWriter(path, mode="a") as book:
        frame.assign(population=1).to_excel(book, sheet_name="2021", index=False)
    with pytest.raises(InputError, match=r"sheets '2020', '2021'.*sheet="):
        multireg.read_table(path)
    for sheet in ("2020", 2020, 1):
        assert_same(multireg.read_table(path, sheet=sheet), EXPECTED)
    with pytest.raises(InputError, match="no sheet '2022'"):
        multireg.read_table(path, sheet="2022")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"", "t.csv", "empty"),
        (b"\n \n", "t.csv", "empty"),
        (b"age,deaths\n", "t.csv", "no rows"),
        (b'age,deaths\n0,"1\n5,2\n', "t.csv", "quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "t.csv", "not a text table"),
        (gzip.compress(TEXT.encode(), mtime=0)[:30], "t.csv.gz", "cannot be unpacked"),
        (b"PK\x03\x04 cut short", "t.xlsx", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 old", "t.xls", "Save it as plain .xlsx"),
        (b"\x89HDF cut short", "t.nc", "not a readable netCDF"),
    ],
)
@pytest.mark.parametrize("reader", ["read_table", "open_system"])
def test_damaged_files(saved, content, name, message, reader):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        getattr(multireg, reader)(saved(content, name))


def test_a_file_that_is_not_there(saved):
    with pytest.raises(InputError, match=r"no file .*Did you mean 'deaths.csv'"):
        multireg.read_table(saved(TEXT, "deaths.csv").with_name("death.csv"))


def column(read, cells, delimiter=";", **options):
    rows = (f'{age}{delimiter}"{cell}"' for age, cell in enumerate(cells))
    return read(f"age{delimiter}value|" + "|".join(rows), **options).values.tolist()


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["0,5", "1,234"], [0.5, 1.234]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "0.25"], [1234.5, 0.25]),
        (["1 234", "1\u00a0234\u202f567,5", "1'234"], [1234, 1234567.5, 1234]),
        (["67.800", "417"], [67800, 417]),
        (["1.00E+05", "00471", "2.5e-3"], [100000, 471, 0.0025]),
        (["1,00E+05", "−3"], [100000, -3]),
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_numbers(read, cells, numbers, delimiter):
    assert column(read, cells, delimiter) == numbers


@pytest.mark.parametrize("mark", ".,")
def test_a_column_that_can_be_read_two_ways(read, mark):
    cells = [f"1{mark}234", f"56{mark}789"]
    with pytest.raises(InputError, match=r"line 2.*two ways: as 1234 or as 1.234.*decimal="):
        column(read, cells)
    assert column(read, cells, decimal=mark) == [1.234, 56.789]
    assert column(read, cells, decimal=".,".replace(mark, "")) == [1234, 56789]


def test_commas_between_cells_imply_a_decimal_point(read):
    assert column(read, ["1.234", "56.789"], ",") == [1.234, 56.789]
    assert column(read, ["1,234", "56,789"], ",") == [1234, 56789]
    with pytest.raises(InputError, match="two ways"):
        column(read, ["1.234", "567"], ",")


def test_other_columns_settle_the_decimal_mark(read):
    text = "age;population;death_rate|0;1.234;0,01|5;2.345;0,2"
    assert read(text, variable="population").values.tolist() == [1234, 2345]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["0,5", "0.5"], "Use one mark"),
        (["12", "about 30"], "'about 30' at line 3"),
        (["12", "30²"], "'30²' at line 3"),
        (["12", "1.2.3"], "'1.2.3' at line 3"),
    ],
)
def test_cells_that_are_no_numbers(read, cells, message):
    with pytest.raises(InputError, match=message):
        column(read, cells)


def test_blank_and_suppressed_cells_are_nan(read):
    assert np.isnan(column(read, ["1", "..C", "x", ":", "", "<5", "-"])[1:]).all()


def test_text_far_down_a_large_column_of_decimals(saved):
    rows = [f"r{region};{age};{age},25" for region in range(3000) for age in range(100)]
    rows[-2:] = ["r2999;98;1.234,5", "r2999;99;..C"]
    found = multireg.read_table(saved("region;age;value\n" + "\n".join(rows)))
    np.testing.assert_array_equal(found[-1, -3:], [97.25, 1234.5, np.nan])
    assert (found[:, 1] == 1.25).all()


@pytest.mark.parametrize(
    "text",
    [
        "age,death rate (per 1000)|0,5|5,20",
        'age,"Deaths per 1,000"|0,5|5,20',
        "age,mortality ‰|0,5|5,20",
        "age;mx per 100 000|0;500|5;2000",
        "age;mx per hundred thousand|0;500|5;2000",
        "age;deaths per million|0;5000|5;20000",
        "age,death_rate,unit|0,5,per thousand|5,20,per thousand",
        "Death rates per 1000 people||age,death_rate|0,5|5,20",
    ],
)
def test_rates_per_thousand(read, text):
    found = read(text)
    assert (found.name, found.values.tolist()) == ("death_rate", [0.005, 0.02])


@pytest.mark.parametrize(
    ("unit", "size"),
    [
        ("persons", 1),
        ("thousands", 1e3),
        ("thousand", 1e3),
        ("Thousand persons", 1e3),
        ("1 000 persons", 1e3),
        ("x 1000", 1e3),
        ("10000 persons", 1e4),
        ("tens of thousands", 1e4),
        ("in millions", 1e6),
        ("in 1,000,000", 1e6),
    ],
)
@pytest.mark.parametrize(
    "text",
    [
        "age;Population ({0})|0;1.5|5;20",
        "age;population;unit|0;1.5;{0}|5;20;{0}",
        "Residents by age ({0})||age;population|0;1.5|5;20",
    ],
)
def test_population_in_multiples(read, text, unit, size):
    assert read(text.format(unit)).values.tolist() == [1.5 * size, 20 * size]


@pytest.mark.parametrize(
    "header",
    [
        "Age,North,South|,Thousands,",
        "Age,North,South|,'000,'000",
        "Age,Males,Females|,,|,Thousands,Thousands",
        ",,Population (thousands)|Age,2019,2020",
        "Age (persons in thousands),North,South",
        "Population in thousands|Rates per 1000|Age,North,South",
    ],
)
def test_a_unit_reaches_every_column(read, header):
    assert sorted(read(f"{header}|0+,9,4").values.flat) == [4000, 9000]


@pytest.mark.parametrize("header", [",Destination (per 1000),|Origin", "Origin (per 1000)"])
def test_a_unit_in_the_caption_of_a_matrix(read, header):
    found = read(f"{header},North,South|North,0,0.8|South,0.4,0")
    assert found.sel(origin="North", region="South") == 0.0008


def test_a_unit_stays_with_its_quantity(read):
    text = "age,population,deaths|,thousands,|0+,9,4"
    assert [read(text, variable=name).item() for name in ("population", "deaths")] == [9000, 4]
    with pytest.raises(InputError, match=r"'Male \(thousands\)' has a unit, and 'Female' beside"):
        read("age,Male (thousands),Female|0+,9,4")


def test_units_in_the_names_of_sheets_and_files(tmp_path):
    frame = pd.DataFrame({"age": [0], "value": [9]})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("Population (thousands)", "Deaths per 1000"):
            frame.to_excel(book, sheet_name=name, index=False)
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
    systems = [multireg.open_system(tmp_path / "book.xlsx")]
    (tmp_path / "book.xlsx").unlink()
    for system in (*systems, multireg.open_system(tmp_path)):
        assert (system.population.item(), system.death_rate.item()) == (9000, 0.009)


@pytest.mark.parametrize(
    ("header", "ours", "expected"),
    [("Einwohner (1000)", "population", 1500), ("Ziffer ‰", "death_rate", 0.0015)],
)
def test_a_header_that_is_not_ours_keeps_its_unit(read, header, ours, expected):
    for columns in (None, {header: "value"}, {header: ours}):
        table = read(f"age,{header}|0,1.5", columns=columns)
        assert table.item() == multireg.read_table(table.to_series()).item() == expected
    assert read(f"age,{header},other|0,1.5,7", variable=header).item() == expected


@pytest.mark.parametrize(
    "title",
    [
        "Towns over 10,000 inhabitants",
        "Towns (10,000 inhabitants or more)",
        "Towns (1000 people and over)",
        "A country of five million people",
        "Berlin 1000",
        "Thousand Oaks",
    ],
)
def test_a_number_in_a_title_is_no_unit(read, title):
    assert read(f"{title}||age;population|0;15|5;20").values.tolist() == [15, 20]


@pytest.mark.parametrize(
    "text",
    [
        "age,UOM,SCALAR_FACTOR,SCALAR_ID,VALUE|0,Persons,thousands,3,1.5|5,Persons,units,0,20",
        "age,OBS_VALUE,UNIT_MULT|0,1.5,3|5,20,0",
        "age,OBS_VALUE,UNIT_MULT|0,15,2: Hundreds|5,20,",
        "age,PowerCode Code,PowerCode,Value|0,2,Hundreds,15|5,1,Tens,2",
        "age,unit,OBS_VALUE|0,THS_PER,1.5|5,NR,20",
        "age,unit,Unit multiplier,value|0,Thousand persons,Thousands,1.5|5,Persons,Units,20",
    ],
)
def test_a_column_of_multipliers(read, text):
    assert read(text).values.tolist() == [1500, 20]


def test_an_unknown_multiplier(read):
    with pytest.raises(InputError, match="multiplier 'lakhs' is not known"):
        read("age,value,Scalar factor|0,1.5,lakhs|5,20,lakhs")
