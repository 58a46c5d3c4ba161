"""Recipes, and the flags that reach the same options."""

import inspect
from pathlib import Path

import pytest
import xarray as xr

import multireg
from multireg import InputError, open_system
from multireg._building import recipes
from multireg._cli import flags
from tests.cli.conftest import fail, run, succeed  # noqa: F401

PEOPLE = """Made-up people, with codes
LEVEL,AREA,SEX,AGE,YEAR,N
9,All,2,0-39,2020,1
5,Ash,2,0-39,2020,100
5,Ash,2,40+,2020,200
5,Ash,2,0-39,2021,300
5,Ash,2,40+,2021,200
"""
DEATHS = """year;age;cause;deaths
2020;0-39;x;1,0
2020;0-39;y;1,0
2020;40+;x;10,0
2021;0-39;x;2,0
2021;40+;y;..
"""
RECIPE = """
time = "2020-2021"
missing = 0

[population]
source = "raw/people.csv"
columns = { AREA = "region", N = "population" }
labels = { sex = { 2 = "female" } }
rows = { LEVEL = 5 }

[deaths]
source = "raw/dead.csv"
sum_over = "cause"
"""
RATES = [4 / 400, 10 / 400]


@pytest.fixture
def recipe(tmp_path):
    folder = tmp_path / "work"
    (folder / "raw").mkdir(parents=True)
    (folder / "raw" / "people.csv").write_text(PEOPLE)
    (folder / "raw" / "dead.csv").write_text(DEATHS.replace(";..", ";0"))

    def recipe(text=RECIPE, encoding="utf-8"):
        (folder / "system.toml").write_text(text, encoding=encoding)
        return folder / "system.toml"

    return recipe


def rates(system):
    return system.death_rate.values.ravel().tolist()


def test_a_recipe_reads_each_table_its_own_way(recipe):
    assert rates(open_system(recipe())) == RATES
    assert rates(open_system(recipe(encoding="utf-8-sig"), chunks={"age": -1})) == RATES
    assert rates(open_system(recipe(RECIPE.replace('"2020-2021"', "[2020, 2021]")))) == RATES


def test_an_option_beside_a_recipe_rules_over_it(recipe):
    assert rates(open_system(recipe(), time=2020)) == [0.02, 0.05]
    with pytest.raises(InputError, match="has deaths already"):
        open_system(recipe(), deaths="other.csv")
    with pytest.raises(InputError, match="section of each table"):
        open_system(recipe(), decimal=",")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[deaths]", "[death]", "Did you mean 'deaths'"),
        ("sum_over", "sumover", "Did you mean 'sum_over'"),
        ('sum_over = "cause"', "years = 2", "Move it above the first section"),
        ("missing = 0", "sheet = 1", "belongs in the section of a table"),
        ('source = "raw/dead.csv"', "", r"\[deaths\] needs the path"),
        ("dead.csv", "ded.csv", "deaths: There is no file.*Did you mean 'dead.csv'"),
        ('"cause"', "cause", "not valid TOML.*line 13"),
        ("2020-2021", "2021-2020", "time is a year"),
        ("[deaths]", "[[deaths]]", r"\[deaths\] needs the path"),
    ],
)
def test_a_fault_in_a_recipe_is_named(recipe, old, new, message):
    with pytest.raises(InputError, match=f"system.toml: .*{message}"):
        open_system(recipe(RECIPE.replace(old, new)))


def test_the_commands_take_a_recipe_and_spare_its_tables(recipe, succeed, fail):  # noqa: F811
    succeed("convert", recipe(), "-o", "out.nc", "--strict")
    assert rates(open_system("out.nc")) == RATES
    assert "Ash" in succeed("analyze", recipe()).out
    assert "cause" in succeed("inspect", recipe()).out
    assert "which is input" in fail("project", recipe(), "--years", 40, "-o", "work/raw/dead.csv")


def test_the_flags_do_what_the_recipe_does(recipe, succeed):  # noqa: F811
    lines = [*PEOPLE.splitlines()[1:]]
    counts = ["deaths", 0, 2, 10, 2, 0]
    Path("t.csv").write_text("\n".join(f"{x},{n}" for x, n in zip(lines, counts, strict=True)))
    given = "--column AREA=region --column N=population --label sex:2=female --rows LEVEL=5"
    succeed("convert", "t.csv", "-o", "out.nc", "--time", "2020-2021", *given.split())
    xr.testing.assert_equal(open_system("out.nc"), open_system(recipe()))


def test_every_option_and_table_has_a_flag():
    spelled = {name.strip() for name in flags.FLAGS}
    assert spelled == {*recipes.OPTIONS, *recipes.ARGUMENTS, *recipes.READING} - {"variable"}
    assert {"source", *recipes.READING} == set(inspect.signature(multireg.read_table).parameters)
    assert set(recipes.READING) - set(inspect.signature(open_system).parameters) == {"variable"}
