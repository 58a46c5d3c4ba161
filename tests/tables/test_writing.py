"""What is written reads back the same, and a failure leaves nothing behind."""

import contextlib
import os

import openpyxl
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError, save
from multireg._formats.writing import replacing
from tests.reference import random_system
from tests.tables.made_up import assert_same, table

SUFFIXES = [".nc", ".csv", ".xlsx"]
AWKWARD = ["=SUM(A1)", "08003", "NA", "Total", "-1", "'=x", 'a "b", c; d', "#1", "Māori"]


def small(regions=2, **options):
    return random_system(regions, 10, last_age=60, **options)


def assert_reads_back(result, path):
    save(result, path)
    for name, variable in result.items():
        assert_same(multireg.read_table(path, variable=name), variable, rtol=1e-15)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_projection_with_components(tmp_path, suffix):
    system = small(sexes=True).assign_coords(base_year=2020)
    result = multireg.project(system, 10, components=True).drop_vars("base_year", errors="ignore")
    assert_reads_back(result, tmp_path / f"out{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("names", [["population"], ["population", "migration_rate"]])
def test_labels_stay_text(tmp_path, suffix, names):
    system = small(len(AWKWARD)).assign_coords(region=AWKWARD, origin=AWKWARD).isel(age=[0, 1])
    assert_reads_back(system[names], tmp_path / f"out{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_any_dimensions_names_and_values(tmp_path, suffix):
    result = xr.Dataset(
        {
            "at_age": table([[1 / 3, float("nan")]], policy=["none"], draw=[0, 1]),
            "share": table([1e-300, float("inf")], r=[0.001, 0.5]).assign_attrs(units="percent"),
            "undefined": table(float("nan"), draw=[0, 1]),
            "growth_rate": 0.1 + 0.2,
        }
    )
    assert_reads_back(result, tmp_path / f"out{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kind", ["two sexes", "females", "one region", "blocks", "years"])
def test_a_system_opens_again(tmp_path, suffix, kind):
    system = small(sexes=True).assign(immigrants=lambda s: -s.population / 1000)
    system = {
        "two sexes": system.assign_coords(base_year=2020),
        "females": system.sel(sex="female"),
        "one region": small(1).drop_dims("origin").isel(region=0, drop=True),
        "blocks": multireg.growth_blocks(small()),
        "years": system * table([1, 0.9], time=[2020, 2030]),
    }[kind]
    save(multireg.validate(system), tmp_path / f"out{suffix}")
    assert_same(multireg.open_system(tmp_path / f"out{suffix}"), multireg.validate(system))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("start", [None, 990, 9990, 44012])
def test_years_of_any_size(tmp_path, suffix, start):
    assert_reads_back(multireg.project(small(), 20, start=start), tmp_path / f"out{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_variables_of_words(tmp_path, suffix):
    words = [*AWKWARD, "", "1,5"]
    result = xr.Dataset({"kind": ("component", words), "level": ("component", [1.125] * 11)})
    save(result, tmp_path / f"out{suffix}")
    found = {name: multireg.read_table(tmp_path / f"out{suffix}", variable=name) for name in result}
    assert found["kind"].values.tolist() == words
    assert found["level"].values.tolist() == [1.125] * 11


def test_no_formula_reaches_a_spreadsheet(tmp_path):
    result = table([1], region=["=SUM(A1)"]).to_dataset(name="population")
    save(result, tmp_path / "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").to_dict("list") == {
        "region": ["'=SUM(A1)"],
        "population": [1],
    }
    save(result, tmp_path / "out.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["population"]["A2"]
    assert (cell.value, cell.data_type) == ("=SUM(A1)", "s")


def test_a_lazy_result_goes_to_netcdf_chunk_by_chunk(tmp_path):
    result = small().expand_dims(draw=range(4)).chunk(draw=1)
    save(result, tmp_path / "out.nc")
    assert result.population.chunks
    assert_same(xr.load_dataset(tmp_path / "out.nc"), result.compute())


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failure_leaves_the_earlier_file_whole(tmp_path, suffix):
    system = small().expand_dims(draw=[0, 1]).chunk(draw=1)
    failing = multireg.validate(system.where((system.draw == 0) | (system.age > 0)))
    path = tmp_path / f"out{suffix}"
    path.write_text("earlier")
    with pytest.raises(InputError, match="NaN"):
        save(failing, path)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("earlier", [path])


def test_permissions_are_the_usual_or_the_earlier_ones(tmp_path):
    (tmp_path / "usual").touch()
    with replacing(tmp_path / "out") as temporary:
        temporary.write_text("first")
    assert os.stat(tmp_path / "out").st_mode == os.stat(tmp_path / "usual").st_mode
    (tmp_path / "out").chmod(0o640)
    with replacing(tmp_path / "out") as temporary:
        temporary.write_text("second")
    assert os.stat(tmp_path / "out").st_mode & 0o777 == 0o640


def test_places_that_cannot_be_written(tmp_path):
    (tmp_path / "folder.nc").mkdir()
    cases = {"out.txt": "End it in", "nowhere/out.nc": "Cannot write", "folder.nc": "not a file"}
    for name, message in cases.items():
        with pytest.raises(InputError, match=message):
            save(small(), tmp_path / name)
    with pytest.raises(InputError, match="a sheet holds"):
        save(table(0, draw=range(1100), lag=range(1000)).to_dataset(name="x"), tmp_path / "a.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["folder.nc"]


def test_a_worker_that_writes_during_the_clean_up_leaves_nothing(tmp_path, monkeypatch):
    remove, drafts = os.rmdir, []

    def remove_after_a_late_write(*args, **options):
        with contextlib.suppress(FileNotFoundError):
            drafts[0].write_text("late")
        remove(*args, **options)

    def fail():
        with replacing(tmp_path / "out.nc") as draft:
            drafts.append(draft)
            draft.write_text("early")
            raise ZeroDivisionError

    monkeypatch.setattr(os, "rmdir", remove_after_a_late_write)
    with pytest.raises(ZeroDivisionError):
        fail()
    assert list(tmp_path.iterdir()) == []
