"""inspect, --strict, --step, the builders' flags, and outputs that would spoil their source."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import multireg

CODED = "area,sex,age,deaths\nAsh,1,0-39,3\nAsh,1,40+,7\nAsh,2,0-39,1\nAsh,2,40+,5\n"
COUNTS = "age,population,deaths\n0,100,1\n1,400,1\n5,500,2\n10,300,6\n15,100,14\n"


def test_inspect_prints_a_refusal_whose_flag_mends_it(succeed, run):
    Path("t.csv").write_text(CODED)
    refused = succeed("inspect", "t.csv").out
    assert "Refused: " in refused
    assert "labels= is --label KEY:LABEL=MEANING" in refused
    assert run("inspect", "t.csv", "--strict").status == 1
    labels = ("--label", "sex:1=male", "--label", "sex:2=female")
    mended = succeed("inspect", "t.csv", "--strict", *labels).out
    assert "Total: 16\n" in mended
    assert (
        mended == multireg.describe_table("t.csv", labels={"sex": {1: "male", 2: "female"}}) + "\n"
    )


def test_inspect_chooses_a_quantity_and_goes_through_a_folder(succeed, fail):
    Path("t").mkdir()
    for name in ("population", "deaths"):
        Path(f"t/{name}.csv").write_text(COUNTS)
    assert "--variable" in succeed("inspect", "t/deaths.csv").out
    assert "Total: 24\n" in succeed("inspect", "t/deaths.csv", "--variable", "deaths").out
    deaths, population = succeed("inspect", "t").out.split("[population]")
    assert "Total: 24\n" in deaths
    assert "Total: 1,400\n" in population
    assert "There is no file" in fail("inspect", "absent.csv")


def test_strict_makes_a_doubt_an_error_and_writes_nothing(run, fail):
    Path("t.csv").write_text("age,population,deaths\n0,90,1\n5,90,9\nTotal,999,10\n")
    status, _, doubt = run("convert", "t.csv", "-o", "lax.nc")
    assert (status, doubt[:18]) == (0, "multireg: warning:")
    assert doubt[19:].strip() in fail("convert", "t.csv", "-o", "strict.nc", "--strict")


def test_strict_stops_at_a_doubt_in_a_chunk(run, fail, ensemble):
    old = ensemble.age == ensemble.age[-1]
    rates = ensemble.death_rate.where(~old | (ensemble.draw != 139), 1e-4)
    ensemble.assign(death_rate=rates).to_netcdf("s.nc")
    command = ("project", "s.nc", "--years", 5, "--chunks", "draw=20", "-o", "out.nc")
    assert "draw=139" in fail(*command, "--strict")
    assert run(*command).status == 0


def test_step_splits_the_ages_first(succeed, fail):
    system = multireg.datasets.synthetic(2)
    system.to_netcdf("s.nc")
    succeed("project", "s.nc", "--years", 3, "--step", 1, "-o", "out.nc")
    xr.testing.assert_equal(
        xr.load_dataset("out.nc"), multireg.project(multireg.split_ages(system), 3)
    )
    assert "--step" in fail("project", "s.nc", "--years", 6, "--step", 3, "-o", "other.nc")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--open-from 10", {"open_from": 10}),
        ("--infant-rule andreev_kingkade", {"infant_rule": "andreev_kingkade"}),
        ("--smooth", {"smooth": True}),
        ("--smooth-only deaths", {"smooth": ["deaths"]}),
        ("--births b.csv --sex-ratio-at-birth 1.2", {"births": "b.csv", "sex_ratio_at_birth": 1.2}),
    ],
)
def test_a_flag_is_the_builders_option(succeed, flags, options):
    Path("t.csv").write_text(COUNTS)
    Path("b.csv").write_text("age,births\n15+,22\n")
    succeed("convert", "t.csv", "-o", "out.nc", *flags.split())
    built = multireg.build_system(population="t.csv", deaths="t.csv", **options)
    xr.testing.assert_equal(multireg.open_system("out.nc"), built)
    assert not built.equals(multireg.open_system("t.csv"))


@pytest.mark.parametrize("name", ["Emigrants.csv", "../link/population.nc"])
def test_no_output_becomes_a_table_of_its_source_folder(succeed, fail, name):
    shutil.copytree(multireg.datasets.folder("example"), "t")
    Path("link").symlink_to("t")
    assert "another folder" in fail("project", "t", "--years", 5, "-o", f"t/{name}")
    succeed("project", "t", "--years", 5, "-o", Path(name).name)


def test_a_name_that_netcdf_cannot_hold_is_a_plain_error(succeed, fail):
    Path("t.csv").write_text("v,age,population,deaths\na,0,90,1\na,5,90,9\nb,0,90,2\nb,5,90,9\n")
    for command in ("convert", "analyze"):
        assert "'low/high'" in fail(command, "t.csv", "--column", "v=low/high", "-o", "s.nc")
    succeed("convert", "t.csv", "--column", "v=variant", "-o", "s.nc")
