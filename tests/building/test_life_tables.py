"""Mortality from life tables. The made-up table here is worked out by the textbook's formulas."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning
from tests.tables.made_up import schedule, table

ABRIDGED = [0, 1, *range(5, 90, 5)]


def textbook(ages=ABRIDGED, a0=0.5, a1=0.5):
    x = np.array(ages)
    h = np.append(np.diff(x), np.nan)
    m = 0.03 * np.exp(-1.5 * x) + 0.0005 + 3e-5 * np.exp(0.095 * (x + np.nan_to_num(h, nan=12) / 2))
    a = h * np.r_[a0, a1, np.full(len(x) - 2, 0.5)]
    q = np.nan_to_num(h * m / (1 + (h - a) * m), nan=1)
    survivors = 1e5 * np.r_[1, np.cumprod(1 - q)[:-1]]
    d = survivors * q
    later = (d / m)[::-1].cumsum()[::-1]
    columns = {"mx": m, "qx": q, "px": 1 - q, "lx": survivors, "dx": d, "Lx": d / m, "ax": a}
    columns |= {"Tx": later, "ex": later / survivors}
    return xr.Dataset({name: ("age", values) for name, values in columns.items()}, {"age": x})


def build(life_table, **options):
    return multireg.build_system(life_table=life_table, **options)


def ours(system):
    return multireg.life_table(system).squeeze(["region", "origin"], drop=True)


def extrapolated(*args, **options):
    with pytest.warns(InputWarning, match="extrapolated"):
        return build(*args, **options)


@pytest.mark.parametrize("names", ["mx", "qx ex", "px Lx", "lx Lx", "lx Tx", "dx ex", "all"])
def test_a_life_table_comes_back(names):
    given = textbook(a0=0.1, a1=0.4)
    found = ours(build(given if names == "all" else given[[*names.split(), "ax"]]))
    np.testing.assert_allclose(found.survivors * 1e5, given.lx, rtol=1e-12)
    np.testing.assert_allclose(found.life_expectancy, given.ex, rtol=1e-12)


@pytest.mark.parametrize("name", ["qx", "px", "lx", "dx"])
def test_an_open_group_without_a_rate_is_extrapolated(name):
    given = textbook()
    found = ours(extrapolated(given[name]))
    np.testing.assert_allclose(found.survivors * 1e5, given.lx, rtol=1e-12)
    assert found.life_expectancy[0] == pytest.approx(given.ex[0].item(), abs=0.25)


def test_probabilities_come_back_where_the_separation_factor_blends():
    q = table([0.01, 0.3, 0.7, 0.9, 0.99, 1], age=[0, *range(80, 105, 5)]).rename("qx")
    np.testing.assert_allclose(ours(extrapolated(q)).death_probability, q, rtol=1e-12)


@pytest.mark.parametrize("ages", [ABRIDGED, range(101), range(0, 90, 5)])
def test_person_years_alone_come_back(ages):
    given = textbook(list(ages), a0=0.15)
    found = ours(build(given.Lx))
    np.testing.assert_allclose(found.person_years * 1e5, given.Lx, rtol=1e-9)
    between = (given.Lx + given.Lx.shift(age=1)) / 2 / (ages[-1] - ages[-2])
    np.testing.assert_allclose(found.survivors[3:-1] * 1e5, between[3:-1], rtol=1e-9)
    assert found.survivors[-1] * 1e5 == pytest.approx(given.lx[-1].item(), rel=0.04)


def test_ages_without_survivors_are_extrapolated():
    given = textbook(list(range(121)))
    rates = extrapolated(given.lx.round()).death_rate.squeeze()
    assert given.lx.round()[115] == 0
    assert (np.diff(rates[115:]) > 0).all()
    assert 0.5 < rates[115] < 1.1


def test_a_last_row_that_is_closed_is_no_open_group():
    given = textbook(list(range(111))).sel(age=slice(90))
    found = ours(build(given[["qx", "lx", "Lx", "ex"]]))
    np.testing.assert_allclose(found.life_expectancy, given.ex, rtol=1e-12)
    found = ours(extrapolated(given.Lx))
    assert found.life_expectancy[0] == pytest.approx(given.ex[0].item(), abs=0.1)


def test_the_rate_of_a_last_closed_year_is_not_that_of_all_later_ones():
    given = textbook(list(range(111))).sel(age=slice(80))
    found = ours(extrapolated(given[["mx", "qx"]]))
    assert found.life_expectancy[0] == pytest.approx(given.ex[0].item(), abs=0.3)


def test_a_lost_row_is_named():
    given = textbook(list(range(101))).drop_sel(age=80)
    with pytest.warns(InputWarning, match="no row for age 80"):
        build(given[["qx", "ex"]])
    np.testing.assert_allclose(ours(build(given[["lx", "ex"]])).survivors, given.lx / 1e5)


def test_deaths_that_fall_short_of_a_radix_are_doubted():
    with pytest.warns(InputWarning, match="ends before everyone has died"):
        extrapolated(textbook(list(range(111))).dx.sel(age=slice(80)))


def test_finer_ages_are_pooled_with_their_survivors_and_years():
    given, fives = textbook(list(range(101)), a0=0.1), range(0, 90, 5)
    found = ours(build(given, population=table(100, age=fives)))
    np.testing.assert_allclose(found.life_expectancy, given.ex.sel(age=fives), rtol=1e-12)
    np.testing.assert_allclose(ours(build(given, open_from=70)).life_expectancy, given.ex[:71])


def test_wider_ages_keep_their_survivors():
    given = textbook()
    found = ours(build(given[["lx", "Lx"]], population=table(100, age=range(91))))
    np.testing.assert_allclose(found.survivors.sel(age=ABRIDGED) * 1e5, given.lx, rtol=1e-12)


def test_a_life_table_is_scaled_to_local_deaths():
    people, deaths = schedule(1000, ABRIDGED), table([300, 600], region=["North", "South"])
    system = build(textbook(), population=people, deaths=deaths)
    np.testing.assert_allclose((system.death_rate * people).sum("age"), deaths)


@pytest.mark.parametrize(
    ("m0", "girls", "boys"),
    [
        (0.01, [0.1284773, 1.50682], [0.1293355, 1.62284]),
        (0.05, [0.2407145, 1.4461], [0.1913305, 1.5102]),
        (0.2, [0.31411, 1.361], [0.29915, 1.352]),
    ],
)
def test_the_infant_rule(m0, girls, boys):
    rates = table([m0, 0.01, 0.02, 0.1], sex=["female", "male"], age=[0, 1, 5, 10])
    system = multireg.build_system(death_rate=rates, infant_rule="andreev_kingkade")
    years = system.separation_factor.squeeze().transpose("sex", "age") * [1, 4, 5, 5]
    np.testing.assert_allclose(years, [[*girls, np.nan, np.nan], [*boys, np.nan, np.nan]])


def test_the_infant_rule_keeps_a_tables_probabilities_and_yields_to_its_ax():
    given = textbook()
    system = build(given[["qx", "ex"]], infant_rule="andreev_kingkade").squeeze()
    np.testing.assert_allclose(ours(system).death_probability, given.qx, rtol=1e-12)
    a0 = 0.04667 + 3.88089 * system.death_rate[0].item()
    assert system.separation_factor[0].item() == pytest.approx(a0, rel=1e-12)
    assert build(given, infant_rule="andreev_kingkade").separation_factor.squeeze()[0] == 0.5


def changed(name, age, value, others=()):
    given = textbook()[[name, *others]].copy(deep=True)
    given[name].loc[age] = value(given[name].loc[age]) if callable(value) else value
    return given


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (changed("lx", 40, 99_000), "lx rises at age=40"),
        (changed("Lx", 40, 499_000), "Lx rises at age=40"),
        (changed("qx", 40, 1.2), "qx is above 1 at age=40"),
        (changed("qx", 40, -0.1), "qx is negative"),
        (changed("qx", 40, np.nan), "qx is blank at age=40"),
        (changed("ax", 40, 7, ["mx"]), "ax is longer"),
        (textbook()[["mx"]].assign(ax=textbook().mx * 0 + 0.5), "must be in years"),
        (changed("qx", 40, lambda q: q * 1.05, ["mx"]), "qx disagrees with mx .* at age=40"),
        (changed("lx", 40, lambda n: n - 20, ["qx"]), "lx disagrees with qx .* at age=35"),
        (changed("dx", 40, lambda n: n + 20, ["lx"]), "dx disagrees with lx"),
        (changed("Lx", 40, lambda n: n - 200, ["mx", "ax"]), "Lx disagrees with mx"),
        (textbook().Lx.rename("lx"), "not at a power of ten"),
        (textbook().Lx * 0.4885, "far below any power of ten"),
        (textbook().lx.rename(None), r"rename\('lx'\)"),
        (textbook().px.rename("Sx"), "Sx, are of cohorts"),
        (textbook().sel(age=slice(5, None)), "must start at 0"),
    ],
)
def test_life_tables_that_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        build(given)


def test_rounded_columns_agree():
    digits = {"mx": 5, "qx": 5, "px": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
    given = textbook(a0=0.123, a1=0.387)
    printed = xr.Dataset({name: given[name].round(n) for name, n in digits.items()})
    assert ours(build(printed)).life_expectancy[0] == pytest.approx(given.ex[0].item(), abs=0.005)


def test_the_infant_rule_needs_infants():
    with pytest.raises(InputError, match="needs age 0 as a group of its own"):
        multireg.build_system(death_rate=schedule(0.01), infant_rule="andreev_kingkade")


@pytest.mark.parametrize("names", ["mx ax", "lx Lx ax", "all"])
def test_a_life_table_in_a_file(names, tmp_path):
    given = textbook(a0=0.1, a1=0.4)
    rows = (given if names == "all" else given[names.split()]).to_dataframe()
    rows.to_csv(tmp_path / "life_table.csv")
    for system in (
        build(tmp_path / "life_table.csv"),
        multireg.open_system(tmp_path),
        multireg.open_system(rows.reset_index()),
    ):
        np.testing.assert_allclose(ours(system).life_expectancy, given.ex, rtol=1e-10)


def test_what_is_left_out_beside_death_rates_gives_a_warning(tmp_path):
    rows = textbook(a0=0.1).to_dataframe()
    with pytest.warns(InputWarning, match="ax beside death_rate was left out.*life_table="):
        system = multireg.build_system(death_rate=rows)
    np.testing.assert_allclose(system.death_rate.squeeze(), rows.mx)
    rows.to_csv(tmp_path / "life_table.csv")
    with pytest.warns(InputWarning, match="life table was left out"):
        system = multireg.open_system(tmp_path, death_rate=3 * rows.mx)
    np.testing.assert_allclose(system.death_rate.squeeze(), 3 * rows.mx)
    (2 * rows.mx).to_csv(tmp_path / "death_rate.csv")
    with pytest.warns(InputWarning, match="life_table.csv was left out"):
        np.testing.assert_allclose(multireg.open_system(tmp_path).death_rate.squeeze(), 2 * rows.mx)


@pytest.mark.parametrize("header", ["lx", "Lx", "Sx", "px", "dx", "qx", "survival_ratio"])
def test_no_other_column_passes_for_death_rates(header):
    rows = (textbook().lx / 1e5).to_dataframe(header).reset_index()
    with pytest.raises(InputError, match=r"life_table=|build_cohorts"):
        multireg.build_system(death_rate=rows)


@pytest.mark.parametrize(
    ("header", "meant"), [("LX", "lx"), ("LX", "Lx"), ("lx", "lx"), ("lx", "Lx")]
)
@pytest.mark.filterwarnings("ignore:.*extrapolated")
def test_the_user_says_what_a_doubtful_column_is(header, meant):
    given = textbook()
    rows = (given[meant] * (0.5 if meant == "lx" else 1)).to_dataframe(header).reset_index()
    with pytest.raises(InputError, match=f"columns={{'{header}': 'lx'}}"):
        build(rows)
    found = ours(build(multireg.read_table(rows, columns={header: meant})))
    assert found.life_expectancy[0] == pytest.approx(given.ex[0].item(), abs=0.25)


@pytest.mark.filterwarnings("ignore:.*extrapolated")
@pytest.mark.parametrize(("trusted", "other"), [("mx", "qx"), ("qx", "lx")])
def test_the_one_column_that_is_trusted(trusted, other):
    rows = changed(
        other, 40, lambda x: x * 0.995 if other == "lx" else 2 * x, [trusted]
    ).to_dataframe()
    with pytest.raises(InputError, match=f"variable='{trusted}'"):
        build(rows)
    found = ours(build(multireg.read_table(rows, variable=trusted)))
    np.testing.assert_allclose(found.survivors * 1e5, textbook().lx, rtol=1e-12)
