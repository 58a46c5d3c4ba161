"""Published life tables give their own life expectancy."""

import pandas as pd
import pytest

import multireg

pytestmark = pytest.mark.filterwarnings("ignore:.*extrapolated along a Kannisto")
RULE = "andreev_kingkade"


def at_birth(**tables):
    years = multireg.life_table(multireg.build_system(**tables)).life_expectancy
    return years.sel(age=0, drop=True).sum("region")


@pytest.fixture(scope="module")
def france(real_data):
    rows = pd.read_csv(real_data("offices/hmd/fltper_1x1.txt"), sep=r"\s+", skiprows=2)
    return rows.assign(time=rows.Year, age=rows.index % 111).set_index(["time", "age"]).to_xarray()


@pytest.mark.parametrize(
    ("column", "plain", "with_rule"),
    [
        ("mx", 0.296, 0.008),
        ("qx", 0.039, 0.007),
        ("lx", 0.038, 0.005),
        ("dx", 0.037, 0.008),
        ("Lx", 0.005, 0.005),
    ],
)
def test_each_column_of_france(france, column, plain, with_rule):
    for rule, stated in ((None, plain), (RULE, with_rule)):
        error = abs(at_birth(life_table=france[column], infant_rule=rule) - france.ex.sel(age=0))
        assert error.max().item() == pytest.approx(stated, abs=5e-4)


def test_the_survivors_of_the_us_states(real_data):
    path = real_data("us_states/mortality.csv")
    columns = pd.read_csv(path).set_index(["region", "sex", "age"]).to_xarray()
    from_rates = at_birth(death_rate=path)
    assert abs(at_birth(life_table=columns.lx) - from_rates).max() < 0.06
    assert abs(at_birth(life_table=path) - from_rates).max() < 1e-9


def test_the_french_file_as_it_comes(real_data, france):
    path, published = real_data("offices/hmd/fltper_1x1.txt"), france.ex.sel(age=0)
    assert abs(at_birth(life_table=path) - published).max() < 0.01
    assert abs(at_birth(death_rate=path, infant_rule=RULE) - published).max() < 0.01


def test_the_german_table(real_data, tmp_path):
    path = real_data("offices/destatis/tafel-18-20.xlsx")
    rows = pd.read_excel(path, "Deutschland weiblich", header=None, engine="openpyxl")
    published = rows[rows[0] == 0].iloc[0, -1]
    (tmp_path / "recipe.toml").write_text(
        f"[life_table]\nsource = '{path}'\nsheet = 'Deutschland weiblich'", encoding="utf-8"
    )
    years = multireg.life_table(multireg.open_system(tmp_path / "recipe.toml")).life_expectancy
    assert years.sel(age=0).item() == pytest.approx(published, abs=0.002)
    survivors = multireg.read_table(path, sheet="Deutschland weiblich", variable="lx")
    assert at_birth(life_table=survivors).item() == pytest.approx(published, abs=0.005)
