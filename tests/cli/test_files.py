"""``convert``, ``project`` and ``datasets``, the flags for tables, and how commands fail."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg.datasets import available, folder, load, synthetic
from tests.datasets.server import FILES, serving

TABLE = """\
region,age,population,births,deaths,to A,to B
A,0,1000,0,2,0,10
A,20,1000,50,4,0,20
A,40,1000,0,30,0,5
B,0,500,0,1,5,0
B,20,500,20,3,15,0
B,40,500,0,20,1,0
"""


@pytest.fixture
def converted(succeed):
    def converted(text, *flags, encoding="utf-8"):
        Path("in.csv").write_text(text, encoding=encoding)
        succeed("convert", "in.csv", "-o", "out.nc", *flags)
        return multireg.open_system("out.nc")

    return converted


@pytest.mark.parametrize("name", ["example", "sweden1974"])
def test_a_converted_system_opens_the_same(succeed, name):
    assert succeed("convert", name, "-o", "out.nc").out == ""
    xr.testing.assert_identical(multireg.open_system("out.nc"), load(name))


def test_flags_reach_the_builder(converted):
    system = converted(TABLE, "--count-years", 2, "--sex-ratio-at-birth", 1.5, "--time", 1990)
    cell = system.sel(age=20, region="A")
    assert cell.death_rate == pytest.approx(4 / 2 / 1000)
    assert cell.fertility_rate == pytest.approx(50 / 2 / 1000 / 2.5)
    assert system.base_year == 1990
    assert converted(TABLE, "--regions", "B").region.values.tolist() == ["B"]


def test_flags_reach_the_reader(converted):
    text = TABLE.replace(",", ";").replace("region", "Włość").replace("1000", "1.000")
    flags = ["--column", "Włość=region", "--encoding", "cp1250", "--decimal", ","]
    xr.testing.assert_identical(converted(text, *flags, encoding="cp1250"), converted(TABLE))


def test_a_sheet_can_be_chosen(succeed, fail, converted):
    system = converted(TABLE)
    with pd.ExcelWriter("in.xlsx") as book:
        pd.read_csv("in.csv").assign(deaths=1).to_excel(book, sheet_name="draft", index=False)
        pd.read_csv("in.csv").to_excel(book, sheet_name="final", index=False)
    assert "sheet= is --sheet" in fail("convert", "in.xlsx", "-o", "out.nc")
    succeed("convert", "in.xlsx", "-o", "out.nc", "--sheet", "final")
    xr.testing.assert_identical(multireg.open_system("out.nc"), system)


def test_the_span_of_a_census_question_reaches_the_builder(succeed, converted):
    converted(TABLE)
    Path("tables").mkdir()
    table = pd.read_csv("in.csv")
    for name in ("population", "deaths"):
        table[["region", "age", name]].to_csv(f"tables/{name}.csv", index=False)
    rows = [
        f"{age},{a},{b},{95 if a == b else 5}" for age in (0, 20, 40) for a in "AB" for b in "AB"
    ]
    Path("tables/transitions.csv").write_text("\n".join(["age,origin,region,transitions", *rows]))
    succeed("convert", "tables", "-o", "out.nc", "--transition-years", 1)
    rate = multireg.open_system("out.nc").migration_rate.sel(age=20, origin="A", region="B")
    assert rate == pytest.approx(-np.log(0.9) / 2)


def test_a_message_that_offers_an_option_names_its_flag(fail, converted):
    suppressed = TABLE.replace("B,40,500,0,20,1", "B,40,500,0,20,..C")
    Path("in.csv").write_text(suppressed)
    assert "missing= is --missing" in fail("convert", "in.csv", "-o", "out.nc")
    system = converted(suppressed, "--missing", 3)
    assert system.migration_rate.sel(age=40, origin="B", region="A") == pytest.approx(3 / 500)


def test_flags_for_tables_are_not_ignored_on_a_data_set(fail):
    assert "--regions applies to tables" in fail("analyze", "example", "--regions", "Bigcity")


def test_a_projection_to_netcdf(succeed):
    flags = ["--start", 2030, "--method", "single_move", "--open-age", "classic"]
    succeed("project", "example", "--years", 10, "-o", "out.nc", *flags)
    expected = multireg.project(
        load("example"), 10, start=2030, method="single_move", open_age="classic"
    )
    xr.testing.assert_identical(xr.load_dataset("out.nc"), expected)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_projection_with_components_to_a_table(succeed, name):
    system = synthetic(2)
    system.to_netcdf("in.nc")
    succeed("project", "in.nc", "--years", 10, "--components", "-o", name)
    for variable, expected in multireg.project(system, 10, components=True).items():
        if name.endswith("csv"):
            values = pd.read_csv(name).query(f"variable == '{variable}'")["value"]
        else:
            values = (
                pd.read_excel(name, sheet_name=variable, engine="openpyxl")
                .select_dtypes("number")
                .iloc[:, -1]
            )
        np.testing.assert_allclose(values, expected.values.ravel(), rtol=1e-12)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("analyze exmaple", "Did you mean 'example'?"),
        ("analyze erlier.csv", "Did you mean 'earlier.csv'?"),
        ("analyze no/such/file.csv", "no file, folder or data set"),
        ("analyze ~$book.xlsx", "no file, folder or data set"),
        ("analyze empty", "no file named after a table"),
        ("analyze earlier.nc", "not a readable netCDF"),
        ("analyze earlier.csv", "earlier.csv"),
        ("analyze example --years 12 -o earlier.nc", "Use 10 or 15"),
        ("analyze example --years -5", "zero or more"),
        ("analyze example -o out.csv", "must end in '.nc'"),
        ("analyze example -o no/out.nc", "no folder no"),
        ("analyze example -o empty", "names the folder"),
        ("analyze example -o earlier.nc --report no/page.html", "no folder no"),
        ("analyze example --select scenario=low", "not a dimension"),
        ("analyze example --select sex=girls", "'female', 'male'"),
        ("analyze example --select region=Bigcity", "needs them all"),
        ("analyze usa1968 --years 10", "no population to project"),
        ("project usa1968 --years 10 -o earlier.csv", "no population to project"),
        ("project sweden1974 --years 10 --components -o earlier.csv", "not growth blocks"),
        ("project example --years 10 -o out.txt", "'.nc', '.csv', '.xlsx'"),
        ("project example --years 100000000000 -o out.nc", "100,000 steps"),
        ("convert earlier.nc -o ./earlier.nc", "which is input"),
    ],
)
def test_a_failure_is_plain_and_changes_no_file(fail, command, words):
    Path("empty").mkdir()
    Path("earlier.nc").write_text("earlier")
    Path("earlier.csv").write_text("earlier")
    assert words in fail(*command.split())


@pytest.mark.parametrize(
    "command",
    ["", "analyse example", "project example -o out.nc", "analyze example --chunks draw=0"],
)
def test_bad_usage_exits_with_two(run, command):
    status, out, err = run(*command.split())
    assert (status, out) == (2, "")
    assert err.startswith("usage: multireg")


def test_a_bad_cell_is_named(fail):
    Path("in.csv").write_text(TABLE.replace("B,20,500,20,3", "B,20,500,20,-3"))
    message = fail("analyze", "in.csv", "-o", "out.nc")
    assert all(words in message for words in ("-3", "age=20", "region='B'"))


def test_no_table_of_a_folder_is_overwritten(succeed, fail):
    shutil.copytree(folder("example"), "tables")
    Path("link.csv").symlink_to("tables/deaths.csv")
    for output in ("tables/population.csv", "link.csv"):
        assert "which is input" in fail("project", "tables", "--years", 5, "-o", output)
    for _ in range(2):
        succeed("convert", "tables", "-o", "tables/system.nc")


def test_a_path_comes_before_a_data_set_of_its_name(run):
    Path("example").write_text(TABLE)
    shown = run("analyze", "example")
    assert "2 regions" in shown.out
    assert "not the data set" in shown.err


@pytest.mark.parametrize(
    ("module", "command", "extra"),
    [
        ("openpyxl", "project example --years 5 -o out.xlsx", "excel"),
        ("matplotlib", "analyze example -o out.nc --report page.html", "plot"),
    ],
)
def test_a_missing_extra_is_named(fail, monkeypatch, module, command, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"'{extra}' extra" in fail(*command.split())


def test_the_data_sets_are_listed_without_any_extra(succeed, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    monkeypatch.delenv("MULTIREG_DATA", raising=False)
    out = succeed("datasets").out
    assert all(name in out and title in out for name, title in available().items())
    assert "'data' extra" in out


def test_download_fills_the_cache(run, succeed, monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path / "cache") as server:
        assert "served      to download" in succeed("datasets").out
        assert server.asked == []
        server.fault = "hang up"
        failed = run("datasets", "--download")
        assert failed.status == 1
        assert str(tmp_path / "cache" / "served") in failed.err
        server.fault = None
        assert "served      cached" in succeed("datasets", "--download").out
    assert {path.name for path in (tmp_path / "cache" / "served").iterdir()} == set(FILES)
