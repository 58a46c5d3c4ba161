"""Every format gives the same made-up table, and means what its specification says."""

import datetime
import gzip
import io
import json
import math
import random
import struct
import sys
import warnings

import numpy as np
import pytest

import multireg
from multireg import InputError, read_table
from multireg._formats.parts import Percent
from multireg._formats.sources import OpenFile, read_parts
from tests.formats import damage
from tests.formats import made_up as m
from tests.formats.made_up import FILES, RIGHT, cells, sheet_of


def read(content, **options):
    return read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def part(content, sheet=None):
    content = content.encode() if isinstance(content, str) else content
    (only,) = read_parts(OpenFile("t", content), sheet=sheet).values()
    return only


@pytest.mark.parametrize("name", FILES)
def test_each_format_by_path_and_open_and_misnamed(name, tmp_path):
    for path in (tmp_path / name, tmp_path / "download.xls"):
        path.write_bytes(FILES[name])
        assert cells(read_table(path, **sheet_of(name))) == RIGHT
    with path.open("rb") as file:
        assert cells(read_table(file, **sheet_of(name))) == RIGHT


def test_open_text_files_may_be_given_twice():
    file = io.StringIO("age,population,deaths\n0,100,1\n5,50,5\n")
    system = multireg.build_system(population=file, deaths=file)
    assert system.death_rate.values.ravel().tolist() == [0.01, 0.1]
    assert multireg.open_system(file).identical(system)
    declared = m.PX.replace("CHARSET", 'CODEPAGE="iso-8859-2";CHARSET')
    assert cells(read_table(io.StringIO(declared))) == RIGHT


def test_an_open_file_at_its_end_or_closed():
    file = io.BytesIO()
    file.write(m.CSV)
    with pytest.raises(InputError, match=r"seek\(0\)"):
        read_table(file)
    file.seek(0)
    assert cells(read_table(file)) == RIGHT
    file.close()
    with pytest.raises(InputError, match="open for reading"):
        read_table(file)


def test_one_file_of_an_archive():
    archive = m.zipped({"data.csv": m.CSV, "about.txt": "Made up"})
    with pytest.raises(InputError, match=r"sheet='data\.csv'"):
        read(archive)
    assert cells(read(archive, sheet="data.csv")) == RIGHT


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("t.xlsx", "openpyxl", "excel"),
        ("t.xls", "xlrd", "excel"),
        ("t.parquet", "pyarrow", "parquet"),
        ("array.rds", "rdata", "r"),
    ],
)
def test_a_missing_extra_is_named(name, module, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"{module}.*'{extra}' extra"):
        read(FILES[name])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
        ('<?xml version="1.0"?><message/>', "without worksheets"),
        ('{"rows": [1, 2]}', "no JSON-stat dataset"),
        (m.rds(m.r_vector([1.0])), "no data frame"),
        (m.XLS + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
    ids=range(5),
)
def test_what_is_no_table_is_called_by_its_name(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        "region;age;population, 1 July\nA, B;0;1,5\nA, B;5;2,5\n",
        "region,age,population\nA; B,0,1.5\nA; B,5,2.5\n",
        "Made up, by us, here\nregion\tage\tpopulation\nA B\t0\t1,5\nA B\t5\t2,5\n",
        "Made up, by us\n\nregion  age  population\n  A  0  1,5\n  A  5  2,5\n",
    ],
)
def test_the_delimiter_needs_no_known_header(text):
    sheet = part(text.replace("region", "q").replace("age", "w").replace("population", "z"))
    assert [len(row) for row in sheet.top[-3:]] == [3, 3, 3]
    assert sheet.top[-1][1] == "5"


RATES = [["age", "population", "death rate (%)"], ["0-39", 900, 0.001], ["40+", 900, 0.03]]


def with_rates(cell):
    return [RATES[0], *([*row[:2], cell.format(row[2])] for row in RATES[1:])]


@pytest.mark.parametrize(
    "content",
    [
        m.xlsx(RATES, {"C2": "0.0%", "C3": "[Red]0%;-0%"}),
        m.xlsx([RATES[0], ["0-39", 900, 0.1], ["40+", 900, 3]], {"C2": '0.0"%"', "C3": r"0\%"}),
        m.xlsx([["age", "population", "death rate"], *RATES[1:]], {"C2": "0%", "C3": "0%"}),
        m.ods(with_rates('<t:table-cell o:value-type="percentage" o:value="{}"/>')),
        m.excel_xml(with_rates('<Cell ss:StyleID="q"><Data ss:Type="Number">{}</Data></Cell>')),
        m.zipped(m.xlsb_parts(RATES)),
    ],
    ids=["xlsx", "a mere sign", "no unit", "ods", "xml", "xlsb"],
)
def test_a_percentage_is_divided_once(content):
    rates = multireg.open_system(io.BytesIO(content)).death_rate.values.ravel()
    assert rates == pytest.approx([0.001, 0.03], rel=1e-14)


def test_numbers_shown_in_thousands_give_a_warning():
    rows = [["age", "population"], ["0-39", 1234567], ["40+", 2000]]
    with pytest.warns(multireg.InputWarning, match="stores them in full, as 1,234,567 in row 2"):
        assert read(m.xlsx(rows, {"B2": '#,##0.0,"k"'})).values.tolist() == [1234567, 2000]
    assert read(m.xlsx(rows, {"B2": "#,##0.00_);(#,##0)", "B3": "#,###"})).sum() == 1236567


def test_the_kinds_of_cell_in_xls():
    share, plain, date = part(m.XLS, "kinds").top[0][:3]
    assert (type(share), share.fraction) == (Percent, 0.001)
    assert (plain, date) == (5, datetime.datetime(2020, 7, 1))


def test_an_xls_file_that_misstates_its_size():
    content = bytearray(m.XLS)
    # The stream's size, and the header's least size of a stream, are 4096.
    for at in (m.XLS.index("Workbook".encode("utf-16-le")) + 120, 56):
        struct.pack_into("<I", content, at, 512)
    assert cells(read(bytes(content), sheet=0)) == RIGHT


def counts(cell):
    return [["age", "population", "deaths"], ["0-39", 900, cell], ["40+", 900, 30]]


def with_value(content, value):
    archive = m.zipfile.ZipFile(io.BytesIO(content))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = (
        members["xl/worksheets/sheet1.xml"].replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
    )
    return m.zipped(
        members | {"xl/worksheets/sheet1.xml": sheet.replace(b"<v/>", b"<v>%d</v>" % value)}
    )


@pytest.mark.parametrize("missing", [None, 0])
@pytest.mark.parametrize(
    "content",
    [
        m.xlsx(counts("=4+5")),
        with_value(m.xlsx(counts("=4+5")), 0),
        m.ods(counts('<t:table-cell t:formula="of:=4+5"/>')),
        m.excel_xml(counts('<Cell ss:Formula="=SUM(RC[-1])"/>')),
    ],
    ids=["xlsx", "stored as 0", "ods", "xml"],
)
def test_a_formula_without_its_value_is_never_blank(content, missing):
    with pytest.raises(InputError, match=r"formula.*recalculate"):
        multireg.open_system(io.BytesIO(content), missing=missing)


def test_a_recalculated_formula_is_its_value():
    system = multireg.open_system(io.BytesIO(with_value(m.xlsx(counts("=4+5")), 9)))
    assert system.death_rate.values.ravel()[0] == 0.01


def test_repeats_gaps_and_merges_keep_cells_in_their_columns():
    twice = '<t:table-cell t:number-columns-repeated="2" o:value-type="float" o:value="7"/>'
    note = (
        "<t:table-cell><o:annotation><x:p>9</x:p></o:annotation><x:p>a<x:s/>b</x:p></t:table-cell>"
    )
    assert part(m.ods([[twice, "<t:covered-table-cell/>", note]])).top == [[7, 7, "", "a b"]]
    merged = '<Cell ss:MergeAcross="1"><Data ss:Type="String">a</Data></Cell>'
    placed = '<Cell ss:Index="5"><Data ss:Type="Number">2</Data></Cell>'
    assert part(m.excel_xml([[merged, 1, placed]])).top == [["a", "", 1, "", 2]]


def test_the_numbers_of_xlsb():
    high = struct.unpack("<2i", struct.pack("<d", 1.5))[1]
    rks = (-5 << 2 | 2, 1234 << 2 | 3, high, high | 1)
    more = b"".join(m.record(2, struct.pack("<IIi", 1 + c, 0, rk)) for c, rk in enumerate(rks))
    more += m.record(9, struct.pack("<IId6x", 5, 0, 2.25)) + m.record(16, struct.pack("<Id", 0, 8))
    assert part(m.zipped(m.xlsb_parts([["a"]], more))).top == [
        ["a", -5, 12.34, 1.5, 0.015, 2.25, 8]
    ]


SDMX = {
    "1.0": "DATAFLOW,FREQ,REF_AREA,AGE,TIME_PERIOD,OBS_VALUE,OBS_STATUS,UNIT_MULT|"
    "X:POP(1.0),A,{code},{age},2020,{value},A,0",
    "1.0, both": "DATAFLOW,FREQ: Frequency,REF_AREA: Reference area,AGE: Age,TIME_PERIOD: Time,"
    "OBS_VALUE,UNIT_MULT: Unit multiplier|"
    "X:POP(1.0): People,A: Annual,{code}: {name},{age}: {words},2020,{value},0: Units",
    "2.0": "STRUCTURE;STRUCTURE_ID;ACTION;FREQ;REF_AREA;AGE;TIME_PERIOD;OBS_VALUE;DECIMALS|"
    "dataflow;X:POP(1.0);I;A;{code};{age};2020;{value};1",
    "2.0, names": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,AGE,Age,"
    "TIME_PERIOD,Time period,OBS_VALUE,Observation value,UNIT_MULT,Unit multiplier|"
    "DATAFLOW,X:POP(1.0),People,I,{code},{name},{age},{words},2020,,{value},,0,Units",
}


@pytest.mark.parametrize("version", SDMX)
def test_sdmx_csv(version):
    header, row = SDMX[version].split("|")
    ages = {"0-39": "Y0T39", "40+": "Y_GE40"}
    rows = (
        row.format(code=f"X{name[1:]}", name=name, age=ages[words], words=words, value=value)
        for name, words, value in m.ROWS[1:]
    )
    table = read("\r\n".join([header, *rows])).sel(time=2020).squeeze()
    assert table.transpose("region", "age").values.tolist() == [[10, 20.5], [11, 21]]


def px(data, keywords=""):
    return m.PX[: m.PX.index("DATA=")] + f"{keywords}DATA=\n{data}"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (px('"-" ".."\t3,4;'), [0, math.nan, 3, 4]),
        (px('"02",3 4\n;', 'KEYS("region")=CODES;'), [0, 0, 3, 4]),
        (px('"Elm",3 4\n"Åsh",1 2;', 'KEYS("region")=VALUES;'), [1, 2, 3, 4]),
    ],
    ids=["symbols", "codes", "labels"],
)
def test_the_data_of_pc_axis(content, values):
    np.testing.assert_array_equal(part(content).data["value"], values)


def test_the_keywords_of_pc_axis():
    assert part(m.PX).title == "Made-up people; by region and age"
    assert cells(read(m.PX.replace("persons", "thousands")))["Elm", 40] == 21_000
    polish = m.PX.replace("Åsh", "Łódź").replace("CHARSET", 'CODEPAGE="iso-8859-2";CHARSET')
    assert "Łódź" in read(polish.encode("iso-8859-2")).region
    assert read(m.PX.replace('"Åsh"', '"Elm"')).region.values.tolist() == ["01 Elm", "02 Elm"]
    own = px("1 2 3 4;", 'CONTVARIABLE="age";UNITS("40+")="thousands";')
    assert part(own).data["unit"].tolist() == ["persons", "thousands"] * 2


def test_the_values_of_json_stat():
    for value in ([1, None, None, 4], {"3": 4, "0": 1}):
        values = part(m.json_stat(value=value)).data["value"]
        np.testing.assert_array_equal(values, [1, math.nan, math.nan, 4])
    for value in ([1, 2, 3], {"4": 1}, {"-1": 1}, [True, 1, 2, 3]):
        with pytest.raises(InputError, match="whole copy"):
            read(m.json_stat(value=value))


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        ({"label": "thousands"}, 1000),
        ({"label": "thousands", "multiplier": 3}, 1000),
        ({"multiplier": "Thousands"}, 1000),
        ({"base": "Person", "multiplier": "1"}, 1),
    ],
)
def test_the_units_of_json_stat(unit, factor):
    dataset = json.loads(m.json_stat(id=["m", "r", "age"], size=[1, 2, 2], role={"metric": ["m"]}))
    dataset["dimension"]["m"] = {"category": {"label": {"p": "Population"}, "unit": {"p": unit}}}
    assert read(json.dumps(dataset)).sum() == 62.5 * factor


def test_bundles_and_collections_of_json_stat():
    one, other = json.loads(m.json_stat(label="a")), json.loads(m.json_stat(value=[1] * 4))
    for top in ({"b": other, "a": one}, {"class": "collection", "link": {"item": [other, one]}}):
        with pytest.raises(InputError, match="Choose one"):
            read(json.dumps(top))
        assert cells(read(json.dumps(top), sheet="a")) == RIGHT


def test_a_dimension_that_the_format_declares_is_never_dropped():
    table = read(m.PX.replace('"region"', '"herred"').replace("Åsh", "1").replace("Elm", "2"))
    assert (table.size, table.sum()) == (4, 62.5)


def test_parquet_with_an_index_and_decimals():
    from decimal import Decimal

    frame = m.FRAME.assign(population=m.FRAME.population.map(Decimal))
    assert cells(read(frame.set_index(["region", "age"]).to_parquet())) == RIGHT


def test_the_columns_of_r():
    frame = m.r_frame(
        day=m.r_classed([18262.0], "Date"),
        moment=m.r_classed([1577833200.0], "POSIXct", tzone=m.r_vector(["Europe/Berlin"])),
        big=m.r_classed([struct.unpack("d", struct.pack("q", 2**40))[0]], "integer64"),
    )
    new_year = datetime.datetime(2020, 1, 1)
    assert part(m.rds(frame)).data.iloc[0].tolist() == [new_year, new_year, 2**40]
    gaps = m.r_frame(
        n=m.r_vector([1, None]),
        f=m.r_classed([1, None], "factor", levels=m.r_vector(["a"])),
        s=m.r_vector(["a", None]),
    )
    assert part(m.rds(gaps)).data.isna().values.tolist() == [[False] * 3, [True] * 3]


def test_a_matrix_of_r_whose_dimensions_have_no_names():
    matrix = m.r_array([10.0, 20.5, 11.0, 21.0], False, a=["0-39", "40+"], b=["Åsh", "Elm"])
    assert cells(read(m.rds(matrix))) == RIGHT


def test_a_system_from_the_objects_or_the_list_of_an_r_file():
    deaths = m.r_array([1, 1, 2, 7], region=["Åsh", "Elm"], age=["0-39", "40+"])
    members = m.r_vector([m.R_ARRAY, deaths], names=m.r_vector(["population", "deaths"]))
    for content in (m.rda(population=m.R_ARRAY, deaths=deaths), m.rds(members)):
        system = multireg.open_system(io.BytesIO(gzip.compress(content)))
        assert system.death_rate.sel(region="Elm", age=40) == 7 / 21


def test_real_r_files(real_data):
    """ONS's totals for 2014, as the data's notes give them."""
    people = read_table(real_data("england_wales") / "england.wales.popn.rda")
    assert dict(people.sizes) == {"age": 91, "sex": 2, "region": 348}
    assert people.sum() == 57_408_654


@pytest.mark.parametrize("name", [name for name in FILES if name != "t.csv"])
def test_a_file_that_was_cut_off_is_right_or_refused(name):
    chance = random.Random(name)
    for content in [*(damage.cut(FILES[name], chance) for _ in range(8)), FILES[name][:-2]]:
        try:
            table = read(content, **sheet_of(name))
        except InputError:
            continue
        assert cells(table) == RIGHT


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_raises_nothing_but_an_input_error(name):
    """A changed digit is another valid file, so only those with a checksum must stay right."""
    chance = random.Random(name)
    for _ in range(12):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", multireg.InputWarning)
            try:
                table = read(damage.changed(FILES[name], chance), **sheet_of(name))
            except InputError:
                continue
        assert not FILES[name].startswith(b"\x1f\x8b") or cells(table) == RIGHT
