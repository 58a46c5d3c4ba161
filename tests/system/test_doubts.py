"""Input that once gave a wrong number in silence is refused, or warned of once, on every way in."""

import numpy as np
import pytest
import xarray as xr
from scipy.linalg import expm

import multireg
from multireg import InputError, InputWarning
from tests.system.doubting import BASE, WOMEN, along, heard, over_time

WAYS = {
    "assign": lambda **new: multireg.project(BASE.assign(new), 10),
    "validate": lambda **new: multireg.validate(BASE.assign(new)),
    "with_rates": lambda **new: multireg.with_rates(BASE, **new),
    "over time": lambda **new: multireg.with_rates(
        BASE, **{name: x.expand_dims(time=[2025]) for name, x in new.items()}
    ),
    "adjust": lambda **new: multireg.adjust(BASE.assign(new), total_fertility=2),
    "chunks": lambda **new: multireg.project(BASE.assign(new).chunk(age=9), 10).compute(),
}
PARTS = along("citizenship", [0.7, 0.3], ["own", "other"])
ARRIVING = (0.01 * BASE.population).drop_attrs()
BY_MOTHER = BASE.fertility_rate.sum("sex") * (BASE.sex == "female")
SURVIVORS = np.exp(-5 * (BASE.death_rate.cumsum("age") - BASE.death_rate))


def with_units(values, units):
    return values.assign_attrs(units=units)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"migration_rate": with_units(BASE.migration_rate, "1e-3 yr-1")}, "divide them by 1,000"),
        ({"migration_rate": with_units(BASE.migration_rate / 12, "1/month")}, "them by 12"),
        ({"immigrants": with_units(ARRIVING, "thousands")}, "multiply them by 1,000"),
        ({"immigrants": ARRIVING * PARTS}, "sum('citizenship')"),
        ({"fertility_rate": BY_MOTHER}, "daughters and no sons"),
        ({"death_rate": SURVIVORS}, "hardly anyone grows up"),
    ],
)
def test_each_doubt_is_told_once_on_every_way_in(way, new, words):
    with heard() as messages:
        WAYS[way](**new)
    assert sum(words in message for message in messages) == 1, messages


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"migration_rate": with_units(1000 * BASE.migration_rate, "per 1000")}, "do not suit"),
        ({"death_rate": with_units(BASE.death_rate / 365, "1/day")}, "do not suit"),
        ({"migration_rate": BASE.migration_rate.rename(region="destination")}, "along region"),
        ({"death_rate": BASE.death_rate.rename(sex="gender")}, "along sex"),
        ({"death_rate": BASE.death_rate.rename(region="area")}, "along region"),
        ({"death_rate": BASE.death_rate.rename(region="state")}, "along region"),
        ({"death_rate": BASE.death_rate.rename(age="AgeGroup")}, "along age"),
    ],
)
def test_what_cannot_be_right_is_refused_on_every_way_in(way, new, words):
    with heard(), pytest.raises(InputError, match=words):
        WAYS[way](**new)


def test_an_affinity_needs_its_own_two_ends():
    compact = multireg.compact_migration(BASE)
    with pytest.raises(InputError, match="repeated along origin"):
        multireg.validate(compact.assign(affinity=compact.affinity.rename(origin="from")))


def test_the_gate_converts_nothing():
    divided = with_units(BASE.migration_rate, "per 1000")
    with pytest.warns(InputWarning, match="taken as they are"):
        found = multireg.growth_rate(BASE.assign(migration_rate=divided))
    assert found == multireg.growth_rate(BASE)
    with pytest.raises(InputError, match="too few to be persons"), heard():
        multireg.with_rates(BASE, immigrants=with_units(ARRIVING / 1000, "thousands"))


def test_harmless_units_and_ordinary_batches_pass_in_silence():
    described = BASE.assign(
        population=with_units(BASE.population, "persons (de jure), 30 June 2020"),
        death_rate=with_units(BASE.death_rate, "yr-1"),
    )
    multireg.project(described, 5)
    for dim, labels in (("state", ["boom", "bust"]), ("year", [2019, 2020]), ("policy", None)):
        national = BASE.death_rate.mean("region") * along(dim, [1, 2], labels)
        assert multireg.growth_rate(BASE.assign(death_rate=national)).dims == (dim,)
    for dim in ("scenario", "fertility_variant", "draw", "simId"):
        uncertain = BASE.assign(population=BASE.population * along(dim, [1, 1.1]))
        multireg.project(uncertain.assign(immigrants=ARRIVING), 5, totals=over_time({2025: 5e5}))


def test_counts_that_each_part_would_get_whole():
    parted = BASE.assign(population=BASE.population * PARTS)
    with pytest.warns(InputWarning, match=r"'citizenship' and 'immigrants' has not.*split"):
        multireg.with_rates(parted, immigrants=ARRIVING)
    with pytest.warns(InputWarning, match="'citizenship' and 'totals' has not"):
        multireg.project(parted, 5, totals=over_time({2025: 5e5}))
    declining = parted.assign(immigrants=ARRIVING, fertility_rate=BASE.fertility_rate / 3)
    with pytest.warns(InputWarning, match="'citizenship' and 'immigrants' has not"):
        multireg.stationary_population(declining)
    split = multireg.project(parted, 5, totals=over_time({2025: 5e5}) * PARTS)
    assert split.population.sel(time=2025).sum() == pytest.approx(5e5)


def test_totals_and_targets_in_other_units_or_under_other_names():
    with pytest.warns(InputWarning, match="times the population that it covers"):
        multireg.project(BASE, 5, totals=over_time({2025: 500.0}))
    with heard(), pytest.raises(InputError, match="multiply them by 1,000"):
        multireg.project(BASE, 5, totals=with_units(over_time({2025: 500.0}), "thousands"))
    by_area = BASE.population.sum(["sex", "age"]).rename(region="area")
    with pytest.raises(InputError, match="would be repeated along region"):
        multireg.project(BASE, 5, totals=by_area.expand_dims(time=[2025]))
    with pytest.raises(InputError, match="would be repeated along region"):
        multireg.adjust(BASE, total_fertility=0 * by_area + 2)
    with pytest.warns(InputWarning, match="life_expectancy has the units 'months'"):
        multireg.adjust(BASE, life_expectancy=with_units(xr.DataArray(80.0), "months"))


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (BASE.rename(sex="gender"), "has the labels of the sexes"),
        (BASE.assign(death_rate=BASE.death_rate.rename(region="kommune")), "labels of the regions"),
        (BASE.assign(fertility_rate=1000 * BASE.fertility_rate), "above one birth per woman"),
        (BASE.assign(death_rate=BASE.death_rate.where(BASE.age < 85, 1)), "ends in exactly 1"),
        (BASE.assign_coords(age=range(18)), "Girls under 10"),
    ],
)
def test_schedules_that_look_like_something_else(system, words):
    with pytest.warns(InputWarning, match=words):
        multireg.net_reproduction_rate(system)


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ({"migration_rate": BASE.migration_rate.sum("region")}, "has origin but no region"),
        ({"immigrants": 0 * ARRIVING + 0.005}, "times the population in a year"),
        ({"immigrants": 1000 * ARRIVING}, "10 times the population in a year"),
        ({"death_rate": BASE.death_rate * over_time({20300101: 1})}, "taken for calendar years"),
        ({"death_rate": BASE.death_rate * over_time({10: 1})}, "taken for calendar years"),
        ({"death_rate": BASE.death_rate * along("Year", [1, 1], [2020, 2030])}, "called time"),
    ],
)
def test_assumptions_that_look_like_something_else(new, words):
    with pytest.warns(InputWarning, match=words):
        multireg.project(multireg.with_rates(BASE, **new), 5)


@pytest.mark.parametrize("moving", [0.002, 0.02, 0.1])
@pytest.mark.parametrize("dying", [0, 0.02, 0.05])
def test_an_open_group_beyond_human_is_warned_of(moving, dying):
    system = WOMEN.copy(deep=True)
    system.death_rate.loc[85, "r01"] = dying
    system.migration_rate.loc[85, ["r00", "r02"], "r01"] = moving / 2
    moves = system.migration_rate.sel(age=85).values
    years = np.linalg.inv(np.diag(system.death_rate.sel(age=85) + moves.sum(0)) - moves).sum(0)
    with heard() as messages:
        multireg.life_table(system)
    assert len(messages) == (years.max() > 30)
    assert all(f"region='r0{np.argmax(years > 30)}'" in message for message in messages)
    multireg.net_reproduction_rate(system)  # which the open group does not touch


def test_a_projection_needs_no_deaths_in_the_open_group():
    closed = WOMEN.drop_vars("migration_rate")
    endless = closed.assign(death_rate=closed.death_rate.where(closed.age < 85, 0))
    with pytest.warns(InputWarning, match="nobody would ever die"):
        found = multireg.project(endless, 20, components=True)
    assert found.deaths.sel(age=85).sum() == 0
    gained = found.population.sum("age").diff("time").values
    np.testing.assert_allclose(gained, found.births - found.deaths.sum("age"))
    with pytest.raises(InputError, match="nobody would ever die"):
        multireg.life_table(endless)
    blocks = multireg.growth_blocks(closed)
    blocks.survival.loc[85] = np.eye(3)
    with pytest.warns(InputWarning, match="keeps the whole of the open age group"):
        assert (multireg.project(blocks, 20).population.sel(age=85).diff("time") > 0).all()


@pytest.mark.parametrize("leaving", [0.2, 0.3, 0.36, 0.45])
def test_the_linear_method_warns_where_it_is_a_tenth_off(leaving):
    moves = np.zeros((9, 2, 2))
    moves[:, 1, 0] = [0.03, 0.03, 0.03, 0.03, leaving, leaving / 2, 0.03, 0.03, 0.03]
    moves[:, 0, 1] = [0.001, 0.001, 0.001, 0.03, 0.02, 0.001, 0.001, 0.001, 0.001]
    places = ["town", "rest"]
    system = xr.Dataset(
        {
            "death_rate": ("age", [0] * 8 + [0.03]),
            "migration_rate": (("age", "region", "origin"), moves),
        },
        {"age": np.arange(0, 41, 5), "region": places, "origin": places},
    )
    flow = [m - np.diag(m.sum(0)) for m in moves]
    at_25 = np.linalg.multi_dot([expm(5 * q) for q in flow[4::-1]])
    exact = 5 * np.mean([expm(u * flow[5]) @ at_25 for u in (np.arange(20) + 0.5) / 4], 0)[0, 1]
    cell = {"age": 25, "region": "town", "origin": "rest"}
    with heard() as messages:
        found = multireg.life_table(system).person_years.sel(cell)
    assert len(messages) == (abs(found / exact - 1) > 0.1)
    advised = multireg.life_table(system, method="exponential").person_years.sel(cell)
    assert advised == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("name", ["growth_blocks", "growth_rate", "project", "momentum"])
def test_clipped_survival_is_warned_of(name):
    pair = multireg.select_regions(WOMEN, ["r00", "r01"])
    swapping = pair.assign(migration_rate=xr.where(pair.age == 20, 0.32, 0.01))
    options = {"years": 5} if name == "project" else {}
    with pytest.warns(InputWarning, match="At age=20.*which were set to 0"):
        getattr(multireg, name)(swapping, method="single_move", **options)
    getattr(multireg, name)(pair, method="single_move", **options)


@pytest.mark.parametrize("last", [45, 85])
def test_the_components_add_up_or_warn(last):
    ages = WOMEN.age.copy(data=WOMEN.age.values).where(WOMEN.age >= 15)
    bell = (0.07 * np.exp(-(((ages - 29) / 5.5) ** 2) / 2)).where(ages < last).fillna(0)
    system = WOMEN.assign(fertility_rate=bell * along("region", [1, 1.1, 1.2]))
    with heard() as messages:
        parts = multireg.spectrum(system)
    total = (parts.amplitude * np.cos(np.radians(parts.phase))).sum("component")
    error = abs(total / system.population - 1).sel(age=slice(0, last - 5)).max()
    assert (error > 1e-3) == (last == 85) == (len(messages) == 1)
    multireg.spectrum(system, n=2)


@pytest.mark.parametrize(
    "name", ["project", "momentum", "generations", "decompose", "convergence", "type_maternity"]
)
@pytest.mark.parametrize("years", [500_005, 10**9, 1e300, 10**400])
def test_no_horizon_passes_100_000_steps(name, years):
    options = {"target": "r00"} if name == "type_maternity" else {}
    with pytest.raises(InputError, match="more than 100,000 steps"):
        getattr(multireg, name)(BASE, years=years, **options)


@pytest.mark.parametrize("name", ["example", "sweden1974", "new_zealand", "yugoslavia1961"])
def test_no_data_set_raises_a_doubt(name, real_data):
    if name in ("new_zealand", "yugoslavia1961"):
        real_data(name)
    system = multireg.validate(multireg.datasets.load(name))
    multireg.project(system, 25)
    for method in ("linear", "exponential", "single_move") if "death_rate" in system else ():
        multireg.stable_population(system, method=method)
    multireg.spectrum(system)
