"""From tables of counts or rates to a system: regions, years, sexes and bad cells."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError
from tests.marks import extreme_rates
from tests.tables.made_up import AGES, REGIONS, assert_same, flows, long, north, schedule, table

SEXES = ["female", "male"]
PEOPLE = schedule(1000)
BIRTHS = schedule(41, [20, 25])


def build(**tables):
    return multireg.build_system(**{"population": PEOPLE, "deaths": schedule(10), **tables})


@extreme_rates
def test_counts_become_rates():
    people = PEOPLE * table([1, 2], region=REGIONS)
    system = build(
        population=people,
        births=BIRTHS,
        migrants=flows(60),
        immigrants=schedule(-8),
        emigrants=schedule(4),
        years=2,
        time=2020,
    )
    at_20 = system.sel(age=20)
    assert at_20.death_rate.values.tolist() == [0.005, 0.0025]
    assert at_20.fertility_rate.values.tolist() == [0.0205, 0.01025]
    assert at_20.migration_rate.values.tolist() == [[0, 0.015], [0.03, 0]]
    assert at_20.emigration_rate.values.tolist() == [0.002, 0.001]
    assert at_20.immigrants.values.tolist() == [-4, -4]
    assert (system.base_year, system.attrs) == (2020, {"multireg_format": 1})
    xr.testing.assert_identical(multireg.validate(system), system)


def test_exposure_takes_the_place_of_the_population():
    system = build(exposure=schedule(500))
    assert set(north(system.death_rate)) == {0.02}
    assert set(north(system.population)) == {1000}


def test_rates_alone_and_rates_for_the_whole_country():
    system = multireg.build_system(death_rate=table(0.01, age=AGES), migration_rate=flows(0.02))
    assert system.death_rate.dims == ("age",)
    assert system.region.values.tolist() == REGIONS
    national = build(deaths=table(30, age=AGES))
    assert set(national.death_rate.values) == {0.015}


def test_one_region():
    system = build(population=table(100, age=AGES), deaths=table(1, age=AGES))
    assert system.region.values.tolist() == ["total"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"deaths": None}, "needs deaths or death_rate"),
        ({"population": None}, "needs a population"),
        ({"migrants": flows(1), "transitions": flows(1)}, "both migrants and transitions"),
        ({"migrants": schedule(1)}, "needs an origin and a destination"),
        ({"deaths": flows(1)}, "It needs one region"),
        ({"deaths": table(1, region=REGIONS)}, "deaths has no ages"),
        ({"population": table(1, age=AGES)}, "population has no regions"),
        ({"population": schedule(1, AGES[1:])}, "must start at 0"),
        ({"immigrants": table(1, age=AGES)}, "invent people"),
        ({"deaths": schedule(-1)}, r"deaths is negative \(-1\) at age=0, region='North'"),
        ({"deaths": schedule(np.inf)}, "deaths is infinite"),
        ({"population": schedule(1.5)}, "in thousands"),
        ({"deaths": long(PEOPLE, "population")}, "no column is plainly deaths"),
        ({"deaths": None, "death_rate": long(schedule(0.1), "qx")}, "plainly death_rate"),
        ({"deaths": 0.1}, "deaths: A table is a path"),
        ({"years": 0}, "years must be"),
        ({"transition_years": "5"}, "transition_years must be"),
        ({"sex_ratio_at_birth": 105}, "such as 1.05"),
        ({"missing": "0"}, "missing must be"),
        ({"time": "last"}, "one calendar year"),
        ({"regions": ["Nort"]}, "Did you mean 'North'"),
        ({"regions": []}, "at least one"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        build(**tables)


def renamed(array, south):
    return array.assign_coords(region=["North", south])


def test_case_spaces_and_order_of_regions_are_forgiven():
    deaths = schedule(10) * table([1, 2], region=REGIONS)
    assert_same(build(deaths=renamed(deaths, " SOUTH ")[:, ::-1]), build(deaths=deaths))


@pytest.mark.parametrize("regions", [None, REGIONS])
def test_a_misspelt_region(regions):
    with pytest.raises(InputError, match=r"births has the region 'Suoth'.*Did you mean 'South'"):
        build(births=renamed(BIRTHS, "Suoth"), regions=regions)


def test_a_code_that_lost_its_zero():
    codes = ["08001", "08003"]
    deaths = pd.DataFrame({"region": [8003, 8001], "age": 0, "deaths": 1})
    with pytest.raises(InputError, match=r"8003.*Did you mean '08003'"):
        build(population=PEOPLE.assign_coords(region=codes), deaths=deaths)


@pytest.mark.parametrize("origin", ["Not stated", "Overseas", None])
def test_origins_outside_the_system(origin):
    moves = long(flows(20), "migrants")
    moves = pd.concat([moves, moves.query("origin == 'North'").assign(origin=origin)])
    with pytest.raises(InputError, match=f"origin '{origin or 'Not stated'}'.*regions="):
        build(migrants=moves)
    assert_same(build(migrants=moves, regions=REGIONS), build(migrants=flows(20)))


def test_regions_picks_and_orders():
    assert build(regions=["south", "North"]).region.values.tolist() == ["South", "North"]
    assert build(migrants=flows(5), regions="South").migration_rate.sum() == 0


def test_the_country_among_its_regions_is_a_warning():
    people = table([[1, 2, 3, 6], [20, 30, 40, 90]], age=[0, 5], region=[*"ABC", "Utopia"])
    with pytest.warns(UserWarning, match="'Utopia' is .*the sum of the other regions"):
        build(population=people, deaths=people / 10)


def test_absent_rows_of_counts_are_zero():
    system = build(deaths=long(schedule(10), "deaths").drop(index=2))
    assert north(system.death_rate)[:3] == [0.01, 0, 0.01]
    one_move = pd.DataFrame({"from": ["North"], "to": ["South"], "age": [20], "n": [30]})
    rates = build(migrants=one_move).migration_rate
    assert rates.sum() == rates.sel(origin="North", region="South", age=20) == 0.03


def test_a_region_without_births_is_a_warning():
    with pytest.warns(UserWarning, match="no rows for the region 'South'"):
        system = build(births=BIRTHS.sel(region=["North"]))
    assert system.fertility_rate.sel(region="South").sum() == 0


@pytest.mark.parametrize("name", ["population", "death_rate"])
@pytest.mark.parametrize("header", [None, "value"])
@pytest.mark.parametrize("read_first", [False, True])
def test_an_absent_population_or_death_rate(name, header, read_first):
    tables = {"population": PEOPLE, "death_rate": schedule(0.01)}
    rows = long(tables[name], header or name).drop(index=3)
    tables[name] = multireg.read_table(rows) if read_first else rows
    with pytest.raises(InputError, match=f"{name} has no row for age=5, region='South'"):
        multireg.build_system(**tables, missing=0)


def test_suppressed_cells():
    deaths = long(schedule(10), "deaths").astype({"deaths": object})
    deaths.loc[[0, 2, 4, 6], "deaths"] = ["..C", "x", ":", ""]
    with pytest.raises(InputError, match=r"4 blank or suppressed.*age=0, region='North'.*missing="):
        build(deaths=deaths)
    assert north(build(deaths=deaths, missing=3).death_rate)[:5] == [0.003] * 4 + [0.01]


def test_events_among_no_people():
    nobody = PEOPLE.where(PEOPLE.age != 80, 0)
    with pytest.warns(multireg.InputWarning, match="population is 0 at age=80"):
        assert north(build(population=nobody, deaths=nobody / 100).death_rate)[-2] == 0.01
    with pytest.raises(InputError, match="deaths has events where the population is 0, at age=80"):
        build(population=nobody, deaths=schedule(3))


@pytest.mark.parametrize("stayers", [900, np.nan])
def test_stayers_among_migrants_are_ignored(stayers):
    moves = flows(20)
    with_stayers = moves.where(moves.region != moves.origin, stayers)
    assert_same(build(migrants=with_stayers), build(migrants=moves))


@pytest.mark.parametrize(
    ("name", "rates"),
    [("death_rate", schedule(50)), ("fertility_rate", BIRTHS), ("migration_rate", flows(20))],
)
def test_rates_per_thousand(name, rates):
    others = {"deaths": None} if name == "death_rate" else {}
    with pytest.raises(InputError, match=f"{name} is too high.*per 1,000"):
        build(**others, **{name: rates})
    system = build(**others, **{name: rates.assign_attrs(units="per 1,000")})
    assert system[name].max() == rates.max() / 1000


def test_rates_given_as_counts_are_a_warning():
    with pytest.warns(UserWarning, match="give them as fertility_rate"):
        build(births=BIRTHS / 1000)


def test_years():
    people = schedule(1000, time=[2019, 2020, 2021]) * table([1, 2, 4], time=[2019, 2020, 2021])
    deaths = schedule(10, time=[2020, 2021, 2022])
    shared = build(population=people, deaths=deaths)
    assert shared.death_rate.sel(age=0, region="North").to_series().to_dict() == {
        2020: 0.005,
        2021: 0.0025,
    }
    for system in (
        build(population=people, deaths=deaths, time=2021),
        build(population=people.sel(time=2021), deaths=deaths),
    ):
        assert (system.base_year, "time" in system.dims) == (2021, False)
        assert set(north(system.death_rate)) == {0.0025}
    with pytest.raises(InputError, match="time=2019 is not in 'deaths'"):
        build(population=people, deaths=deaths, time=2019)
    with pytest.raises(InputError, match="no year in common: population has 2019; deaths has 2020"):
        build(population=people[:1], deaths=deaths)
    with pytest.raises(InputError, match="deaths has no year"):
        build(population=people)


def fertility(system):
    return system.fertility_rate.sel(age=20, region="North").values.tolist()


def test_births_in_a_two_sex_system():
    both = {"population": schedule(1000, sex=SEXES) * table([1, 3], sex=SEXES)}
    both["deaths"] = schedule(10, sex=SEXES)
    by_child = BIRTHS * table([1, 2], sex=SEXES)
    assert fertility(build(**both, births=by_child)) == [0.041, 0.082]
    assert fertility(build(**both, births=BIRTHS)) == pytest.approx([0.020, 0.021])
    assert fertility(build(**both, births=BIRTHS, sex_ratio_at_birth=1)) == [0.0205, 0.0205]

    by_mother = BIRTHS * table([1, 0], sex=SEXES)
    with pytest.raises(InputError, match="listed by their mothers, pass sex_ratio_at_birth"):
        build(**both, births=by_mother)
    split = build(**both, births=by_mother.where(by_mother > 0), sex_ratio_at_birth=1.05)
    assert fertility(split) == pytest.approx([0.020, 0.021])


def test_births_in_a_one_sex_system():
    assert fertility(build(births=BIRTHS)) == 0.041
    assert fertility(build(births=BIRTHS, sex_ratio_at_birth=1.05)) == pytest.approx(0.020)
    assert fertility(build(births=BIRTHS * table([1, 2], sex=SEXES))) == 0.041


def test_the_population_sets_the_sexes():
    deaths = schedule(10, sex=SEXES) * table([1, 2], sex=SEXES)
    males = build(population=PEOPLE.assign_coords(sex="male"), deaths=deaths)
    assert (males.sex, set(north(males.death_rate))) == ("male", {0.02})
    with pytest.raises(InputError, match="'deaths' is by sex, but population is not"):
        build(deaths=deaths)
    with pytest.raises(InputError, match="deaths has no rows for sex='male'"):
        build(population=schedule(1000, sex=SEXES), deaths=deaths.sel(sex="female"))


def test_scenarios_and_draws_are_kept_and_matched_by_label():
    scale = table([1, 2], scenario=["low", "high"])
    draws = xr.DataArray([1.0, 2.0, 3.0], dims="draw")
    system = build(population=PEOPLE * scale, deaths=schedule(10) * scale[::-1] * draws)
    assert north(system.death_rate.sel(scenario="high", age=0)) == [0.01, 0.02, 0.03]
    with pytest.raises(InputError, match="differ in scenario"):
        build(population=PEOPLE * scale, deaths=schedule(10) * scale[:1])


def test_lazy_tables_stay_lazy_and_are_checked_when_computed():
    draws = table([1, 2, 3], draw=[0, 1, 2])
    tables = {"deaths": schedule(10) * draws, "births": BIRTHS * draws}
    tables["migrants"] = flows(5, range(0, 90, 10)) * draws
    lazy = build(**{name: counts.chunk(draw=1) for name, counts in tables.items()})
    assert all(lazy[name].chunks for name in ("death_rate", "fertility_rate", "migration_rate"))
    assert_same(lazy.compute(), build(**tables))
    bad = build(deaths=tables["deaths"].where(draws < 3).chunk(draw=1))
    with pytest.raises(InputError, match=r"blank or suppressed.*draw=2"):
        bad.compute()


def test_inputs_are_not_modified():
    tables = {"births": schedule(5, ["<20", "20+"]), "migrants": flows(7).assign_attrs(a=1)}
    before = {name: counts.copy(deep=True) for name, counts in tables.items()}
    build(**tables)
    for name, counts in tables.items():
        xr.testing.assert_identical(counts, before[name])
