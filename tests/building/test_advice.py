"""Each message's advice, when it is followed, gives the right number without another word."""

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError, InputWarning, read_table
from tests.tables.made_up import REGIONS, flows, long, north, schedule, table

AGES = [0, 20, 40]
PEOPLE, DEATHS = schedule(1000, AGES), schedule(50, AGES)
MOVES, RATES = flows(50, AGES), DEATHS / PEOPLE
BOTH = table(1, sex=["female", "male"])
YEARS = table(1, time=[2019, 2020])
NAMED = long(DEATHS, "deaths")
AWAY = MOVES.where(MOVES.region != MOVES.origin)
SHARES = AWAY / 1000
CENSUS = AWAY.fillna(1000 / np.tanh(0.05) / 20)  # two regions that swap people at a rate of 0.05
MISSPELT = pd.DataFrame({"from": "North", "to": ["South", "Norh"], "count": [150, 7]})
ABROAD = pd.concat([long(MOVES, "n"), long(MOVES, "n")[:1].assign(origin="Abroad")])
PARTS = table([0.7, 0.3], group=["x", "y"])


def case(message, given, mended, variable="death_rate"):
    """With ``mended`` added to ``given``, ``variable`` is 0.05 at age 20 in the North."""
    return pytest.param(message, given, mended, variable, id=message[:40])


def moves(message, given, mended):
    return case(message, given, mended, "migration_rate")


def per(array, units):
    return array.assign_attrs(units=units)


def check(tables, variable):
    system = multireg.build_system(**{"population": PEOPLE, "deaths": DEATHS} | tables)
    rates = system[variable].broadcast_like(PEOPLE).sel(age=20)
    np.testing.assert_allclose(north(rates), 0.05, rtol=1e-6)


ERRORS = [
    case("needs deaths or death_rate", {"deaths": None}, {"death_rate": RATES}),
    case(
        "If it is a rate, give it as death_rate",
        {"population": None, "deaths": RATES},
        {"deaths": None, "death_rate": RATES},
    ),
    moves("Give one of them", {"migrants": MOVES, "transitions": CENSUS}, {"transitions": None}),
    case(
        "Name the column of ages",
        {"deaths": NAMED.rename(columns={"age": "Klasse"})[2:4]},
        {"deaths": read_table(NAMED.rename(columns={"age": "Klasse"}), columns={"Klasse": "age"})},
    ),
    case(
        "give a death_rate by age beside it",
        {"deaths": DEATHS.sum("age")},
        {"death_rate": RATES * 3},
    ),
    case(
        "Name its column of regions",
        {"population": PEOPLE.sum("region")},
        {
            "population": read_table(
                long(PEOPLE, "n").rename(columns={"region": "Ort2"}), columns={"Ort2": "region"}
            )
        },
    ),
    moves(
        "needs an origin and a destination.*columns=",
        {"migrants": MOVES.sum("origin")},
        {
            "migrants": read_table(
                MOVES.rename(origin="A", region="B"), columns={"A": "origin", "B": "destination"}
            )
        },
    ),
    case(
        r"write '40\+' if its last group is open",
        {
            "population": schedule(1000, ["0-19", "20-39", "40-59"]),
            "deaths": schedule(50, [0, 20, 40, 60]),
        },
        {"population": schedule(1000, ["0-19", "20-39", "40+"])},
    ),
    case(
        "write '40-79' if that is one group",
        {
            "population": schedule(1000, [0, 20, 40, 80]),
            "deaths": schedule(50, [0, 20, 40, 60, 80]),
        },
        {"population": schedule(1000, ["0-19", "20-39", "40-79", "80+"])},
    ),
    case(
        "Regroup it",
        {"deaths": schedule(50, ["0-9", "10-29", "30+"])},
        {"deaths": schedule([100, 50], ["0-39", "40+"])},
    ),
    case(
        "label the groups with their ends",
        {"deaths": None, "death_rate": schedule(0.05, [0, 20])},
        {"death_rate": schedule(0.05, ["0-19", "20+"])},
    ),
    case("as in missing=0", {"deaths": DEATHS.where(DEATHS.age > 0)}, {"missing": 0}),
    case(
        "per 1,000, say so",
        {"deaths": None, "death_rate": RATES * 1000},
        {"death_rate": per(RATES * 1000, "per 1,000")},
    ),
    case(
        "Correct that unit",
        {"deaths": None, "death_rate": per(RATES * 1000, "1/year")},
        {"death_rate": per(RATES * 1000, "per 1,000")},
    ),
    moves(
        "state the unit '1/year'",
        {"migration_rate": flows([0.05, 0.05, 1.2], AGES)},
        {"migration_rate": per(flows([0.05, 0.05, 1.2], AGES), "1/year")},
    ),
    case(
        "in thousands, say so",
        {"population": PEOPLE / 1000},
        {"population": per(PEOPLE / 1000, "thousands")},
    ),
    case("pass years=", {"deaths": DEATHS * 30}, {"years": 30}),
    case(
        "pool the oldest ages with open_from=",
        {"population": schedule([1000, 2000, 0], AGES)},
        {"open_from": 20},
    ),
    case(
        "pass smooth=True",
        {
            "population": PEOPLE * table([[1, 1], [1, 1], [1, 0]], age=AGES, region=REGIONS),
            "deaths": DEATHS / 1.2,
        },
        {"smooth": True},
    ),
    case(
        "select one of each",
        {"population": PEOPLE * YEARS[:1], "deaths": DEATHS * YEARS[1:]},
        {"deaths": read_table(DEATHS * YEARS[1:]).sel(time=2020, drop=True)},
    ),
    case(
        "Choose years that they all have",
        {"population": PEOPLE * YEARS, "deaths": DEATHS * YEARS, "time": range(2018, 2021)},
        {"time": range(2019, 2021)},
    ),
    case(
        "let one year of a table stand for all",
        {"population": PEOPLE * YEARS, "deaths": DEATHS * YEARS[1:], "time": [2019, 2020]},
        {"deaths": read_table(DEATHS * YEARS[1:]).sel(time=2020, drop=True)},
    ),
    case("belong to with time=", {"population": PEOPLE * YEARS}, {"time": 2020}),
    moves("listing the regions to keep in regions=", {"migrants": ABROAD}, {"regions": REGIONS}),
    moves(
        r"Did you mean 'North'\? .*drop_sel\(region=\['Norh'\]\)\.$",
        {"migrants": MISSPELT, "regions": REGIONS},
        {"migrants": read_table(MISSPELT).drop_sel(region=["Norh"])},
    ),
    case("leave that region out with regions=", {"deaths": DEATHS[:, :1]}, {"regions": ["North"]}),
    case(
        "one row of 0 if nobody died",
        {"deaths": long(DEATHS * YEARS, "deaths").query("time == 2019 or region == 'North'")},
        {
            "deaths": long(DEATHS * YEARS, "deaths").query(
                "time == 2019 or region == 'North' or age == 0"
            )
        },
    ),
    case(
        "select them in the population",
        {"deaths": DEATHS[:, 0].drop_vars("region"), "regions": ["North"]},
        {"population": PEOPLE.sel(region=["North"])},
    ),
    case(
        "select one sex in every table",
        {"deaths": DEATHS * BOTH},
        {"deaths": (DEATHS * BOTH).sel(sex="female")},
    ),
    case(
        "pass sex_ratio_at_birth=",
        {"population": PEOPLE * BOTH, "births": (2 * DEATHS * BOTH)[1:2, :, :1]},
        {"sex_ratio_at_birth": 1},
        "fertility_rate",
    ),
    case(
        "divide it by 100",
        {"births": 2 * DEATHS[1:2], "sex_ratio_at_birth": table(100, region=REGIONS)},
        {"sex_ratio_at_birth": table(1, region=REGIONS)},
        "fertility_rate",
    ),
    case(
        "leave that out with regions= or time=",
        {"fertility_rate": long(RATES[1:2] * YEARS, "asfr")[:3]},
        {"time": 2019},
        "fertility_rate",
    ),
    case(
        "add up the deaths over age",
        {"death_rate": schedule([0, 1, 2], AGES) / 10},
        {"deaths": DEATHS.sum("age")},
    ),
    moves(
        "transitions has no stayers. Add them",
        {
            "population": None,
            "deaths": None,
            "death_rate": RATES,
            "transitions": AWAY,
            "transition_years": 1,
        },
        {"transitions": CENSUS},
    ),
    moves(
        "add the stayers to the table",
        {"transitions": AWAY * 30, "transition_years": 1},
        {"transitions": CENSUS * 30},
    ),
    moves(
        "add its stayers so that they add up to 1 or 100",
        {"transitions": SHARES, "transition_years": 1},
        {"transitions": 100 * CENSUS / CENSUS.sum("region")},
    ),
    moves(
        "shares of its movers, multiply",
        {"migrants": long(AWAY / 50, "share").dropna()},
        {"migrants": long(AWAY, "migrants").dropna()},
    ),
    moves(
        "by the destination's population",
        {
            "transitions": CENSUS
            * table([1, 3], origin=REGIONS)
            / (CENSUS * table([1, 3], origin=REGIONS)).sum("origin"),
            "transition_years": 1,
        },
        {"transitions": CENSUS * table([1, 3], origin=REGIONS)},
    ),
    case(
        "head them 'deaths'",
        {"deaths": DEATHS.rename("percent")},
        {"deaths": DEATHS.rename("deaths")},
    ),
    case("Use 20 or 40", {"open_from": 30}, {"open_from": 40}),
]

WARNINGS = [
    case(
        r"add up the population with sum\('group'\)",
        {"population": PEOPLE * PARTS},
        {"population": (PEOPLE * PARTS).sum("group")},
    ),
    case("split the count by group", {"population": PEOPLE * PARTS}, {"deaths": DEATHS * PARTS}),
    case(
        r"add them up with sum\('group'\)",
        {"deaths": DEATHS * PARTS},
        {"deaths": (DEATHS * PARTS).sum("group")},
    ),
    case(
        "call the dimension 'scenario'",
        {"deaths": DEATHS * PARTS**0},
        {"deaths": (DEATHS * PARTS**0).rename(group="scenario")},
    ),
    case("give them as death_rate", {"deaths": RATES}, {"deaths": None, "death_rate": RATES}),
    case(
        "remove the unit",
        {"deaths": per(DEATHS * 5, "persons/year"), "years": 5},
        {"deaths": DEATHS * 5},
    ),
    case(
        "missing=0 lets nobody die",
        {"deaths": None, "death_rate": RATES.where(RATES.age > 0), "missing": 0},
        {"death_rate": RATES},
    ),
    moves("Add the stayers", {"transitions": AWAY, "transition_years": 1}, {"transitions": CENSUS}),
    moves(
        "give them as transitions",
        {"migration_rate": CENSUS / CENSUS.sum("region")},
        {
            "migration_rate": None,
            "transitions": CENSUS / CENSUS.sum("region"),
            "transition_years": 1,
        },
    ),
]


@pytest.mark.parametrize(("message", "given", "mended", "variable"), ERRORS)
def test_the_advice_of_an_error(message, given, mended, variable):
    with pytest.raises(InputError, match=message):
        check(given, variable)
    check(given | mended, variable)


@pytest.mark.parametrize(("message", "given", "mended", "variable"), WARNINGS)
def test_the_advice_of_a_warning(message, given, mended, variable):
    with pytest.warns(InputWarning, match=message):
        multireg.build_system(**{"population": PEOPLE, "deaths": DEATHS} | given)
    check(given | mended, variable)


@pytest.mark.parametrize(
    "deaths", [per(DEATHS, "persons/year"), read_table(per(DEATHS / 12, "1/month"))]
)
def test_counts_per_year_are_not_divided_by_the_years(deaths):
    with pytest.warns(InputWarning, match="not divided by years=5"):
        check({"deaths": deaths, "years": 5}, "death_rate")


@pytest.mark.parametrize("shares", [SHARES, SHARES * 25, AWAY / 50 * 99.5])
@pytest.mark.parametrize("header", ["proportion", "value"])
def test_shares_are_never_persons(shares, header):
    with pytest.raises(InputError, match="shares or percentages"):
        check({"transitions": long(shares, header).dropna()}, "migration_rate")


def with_total(counts, dim="region"):
    whole = counts.sum(dim).expand_dims({dim: ["Utopia"]})
    return whole.combine_first(counts)


def test_a_region_that_sums_others_is_left_out_of_every_table():
    rng = np.random.default_rng(0)
    people = schedule(1, range(0, 90, 5)) * rng.integers(500, 2000, (18, 2))
    leaving = people.rename(region="origin") * flows(0.05)
    tables = {"population": with_total(people), "deaths": people.sum("region") / 20}
    tables["migrants"] = with_total(with_total(leaving), "origin")
    with pytest.warns(InputWarning, match="'Utopia' is the sum .* left out of every table"):
        check(tables, "migration_rate")
    check(tables | {"regions": REGIONS}, "death_rate")
    kept = multireg.build_system(**tables | {"deaths": with_total(people) / 20}, regions=["Utopia"])
    assert kept.population.sum() == people.sum()

    national = with_total(people / 20).sel(region=["Utopia"])
    with pytest.raises(InputError, match=r"sel\(region='Utopia', drop=True\)"):
        check(tables | {"deaths": national, "regions": REGIONS}, "death_rate")
    national = read_table(national).sel(region="Utopia", drop=True)
    check(tables | {"deaths": national, "regions": REGIONS}, "death_rate")
