"""Valid systems at the edges of the model: high rates, no deaths, no births, and no connections."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, UndefinedWarning
from tests.analysis.catalogue import analyse
from tests.marks import extreme_rates
from tests.reference import Dense, leslie_matrix, radius, random_system

METHODS = ["linear", "exponential", "single_move"]


def two_regions(death, a_to_b=0.0, b_to_a=0.0, ages=(0, 5, 10)):
    return xr.Dataset(
        {
            "death_rate": ("region", death),
            "migration_rate": (("region", "origin"), [[0, b_to_a], [a_to_b, 0]]),
        },
        {"age": list(ages), "region": ["A", "B"], "origin": ["A", "B"]},
    )


def blocks(birth, survival, population=None):
    """One region's growth blocks in single years."""
    variables = {"birth": birth, "survival": survival, "population": population or [1] * len(birth)}
    return xr.Dataset({k: ("age", v) for k, v in variables.items()}, {"age": range(len(birth))})


def limit(system, steps=4000):
    """The dense projection over λᵗ, long after its waves have died."""
    dense = Dense(system)
    scaled = np.linalg.matrix_power(dense.leslie / radius(dense.leslie), steps)
    return (scaled @ dense.population.ravel()).reshape(dense.population.shape)


@pytest.mark.parametrize(("rate", "survival"), [(0.6045155, 0.048676), (0.4, 0.135335)])
def test_high_death_rates_keep_a_positive_survival(rate, survival):
    table = two_regions([rate, rate]).multireg.life_table()
    assert 1 - table.death_probability[0, 0] == pytest.approx(survival, abs=5e-7)


@extreme_rates
def test_high_migration_gives_nothing_negative():
    table = two_regions([0.01, 0.01], a_to_b=0.5).multireg.life_table()
    assert table.transition_probability[0, 0, 0] == pytest.approx(np.exp(-5 * 0.51))
    assert all(column.min() >= 0 for column in table.values())


@extreme_rates
def test_survival_falls_continuously_as_the_rate_rises():
    rates = xr.DataArray(np.linspace(0.001, 1, 5000), dims="draw")
    table = xr.Dataset({"death_rate": rates}, {"age": [0, 5]}).multireg.life_table()
    steps = np.diff(table.survivors.sel(age=5).values.ravel())
    assert -1.1e-3 < steps.min() <= steps.max() < 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("death", "a_to_b", "b_to_a", "expected"),
    [([0.20, 0.25], 0.02, 0.01, [4.912281, 4.035088]), ([0, 0.2], 0.05, 0, [25, 5])],
)
def test_open_group(method, death, a_to_b, b_to_a, expected):
    table = two_regions(death, a_to_b, b_to_a).multireg.life_table(method=method)
    years = table.life_expectancy_by_residence.sel(age=10).sum("region")
    assert years.values == pytest.approx(expected, abs=5e-7)


def test_an_open_group_that_never_dies_is_refused():
    for call in (multireg.life_table, multireg.validate):
        with pytest.raises(InputError, match=r"open age group.*region='A'.*nobody would ever die"):
            call(two_regions([0, 0.2], b_to_a=0.05))


@pytest.mark.parametrize("method", METHODS)
def test_no_deaths_at_closed_ages(method):
    system = two_regions([0.1, 0.1], 0.05, 0.02)
    system["death_rate"] = system.death_rate * (system.age == 10)
    years = system.multireg.life_table(method=method).life_expectancy.sel(age=0).sum("region")
    np.testing.assert_allclose(years, 10 + 1 / 0.1, rtol=1e-12)


def test_single_move_refuses_what_it_cannot_represent():
    with pytest.raises(InputError, match=r"single_move.*2\.5 at age=0, region='B'"):
        two_regions([0.1, 0.5]).multireg.life_table(method="single_move")


def test_one_region_is_the_ordinary_life_table():
    ages, rates = np.array([0, 1, 5, 15, 40, 70]), np.array([0.05, 0.004, 0.001, 0.003, 0.02, 0.12])
    shares = np.array([0.1, 0.35, np.nan, 0.55, 0.6, np.nan])
    system = xr.Dataset(
        {"death_rate": ("age", rates), "separation_factor": ("age", shares)}, {"age": ages}
    )
    n, m = np.diff(ages), rates[:-1]
    a = n * np.nan_to_num(shares[:-1], nan=0.5)
    q = n * m / (1 + (n - a) * m)  # Chiang's formula
    alive = np.append(1, np.cumprod(1 - q))
    lived = np.append(n * alive[1:] + a * q * alive[:-1], alive[-1] / rates[-1])
    table = system.multireg.life_table().squeeze()
    np.testing.assert_allclose(table.death_probability, [*q, 1])
    np.testing.assert_allclose(table.life_expectancy, lived[::-1].cumsum()[::-1] / alive)


def test_the_open_group_keeps_some_of_itself():
    system = random_system(2)
    system["population"] = system.population.where(system.age == 85, 0)
    later = system.multireg.project(years=5).population.isel(time=-1)
    assert 0 < later.sel(age=85).sum() == later.sum() < system.population.sum()


def test_blocks_that_cycle_for_ever():
    cyclic = blocks([0, 0, 6], [1 / 2, 1 / 3, 0])
    assert cyclic.multireg.growth_rate() == pytest.approx(0, abs=1e-14)
    with pytest.warns(UndefinedWarning, match="cycles for ever"):
        stable = cyclic.multireg.stable_population().population
    np.testing.assert_allclose((stable / stable.sum()).squeeze(), [0.6, 0.3, 0.1])


@pytest.mark.parametrize(
    ("birth", "survival"),
    [
        ([1.5, 0, 0], [0.5, 0.5, 0.2]),
        ([0, 0.2, 0.9], [0.6, 0.7, 0.8]),
        ([0, 0, 1e-3], [0.1, 0.1, 0.99]),
        ([0, 0, 300], [0.9, 0.9, 0.5]),
    ],
)
def test_blocks_may_have_births_at_any_age(birth, survival):
    leslie = leslie_matrix(*(np.reshape(x, (3, 1, 1)) for x in (birth, survival)))
    factor, ours = radius(leslie), blocks(birth, survival).multireg
    assert ours.growth_rate() == pytest.approx(np.log(factor), abs=1e-12)
    expected = np.linalg.matrix_power(leslie / factor, 5000).sum(axis=1)
    np.testing.assert_allclose(ours.stable_population().population.squeeze(), expected, rtol=1e-8)


def unconnected():
    system = random_system(3)
    return system.assign(migration_rate=0 * system.migration_rate)


def one_way(towards):
    system = random_system(3)
    return system.assign(migration_rate=system.migration_rate.where(system.region == towards, 0))


def childless_region():
    system = random_system(3)
    return system.assign(fertility_rate=system.fertility_rate.where(system.region != "r01", 0))


def twins():
    system = unconnected()
    same = system[["death_rate", "fertility_rate"]].isel(region=0, drop=True)
    return system.assign(same.broadcast_like(system.population))


@pytest.mark.parametrize(
    "system",
    [unconnected(), one_way("r00"), one_way("r01"), one_way("r02"), childless_region(), twins()],
)
def test_reducible_systems_have_the_projection_s_limit(system):
    assert system.multireg.growth_rate() == pytest.approx(
        np.log(radius(Dense(system).leslie)) / 5, abs=1e-12
    )
    for source in (system, system.multireg.growth_blocks()):
        stable = source.multireg.stable_population()
        np.testing.assert_allclose(stable.population, limit(system, 20_000), rtol=1e-8, atol=1e-7)
        assert not any(x.isnull().any() for x in stable.values())


def test_groups_that_tie_are_scaled_on_their_own():
    with pytest.warns(UndefinedWarning, match="same rate.*'r00', 'r01', 'r02'"):
        values = twins().multireg.reproductive_value()
    alone = twins().isel(region=[1], origin=[1]).multireg.reproductive_value()
    xr.testing.assert_allclose(values.isel(region=[1]), alone)


def test_a_unit_without_worth_is_undefined():
    system = unconnected()
    slowest = system.multireg.net_reproduction_matrix().sum("origin").idxmin().item()
    with pytest.warns(UndefinedWarning, match="adds nothing"):
        assert system.multireg.reproductive_value(unit=slowest).at_birth.isnull().all()


def test_kappa_needs_births_everywhere():
    with pytest.warns(UndefinedWarning, match="singular"):
        assert childless_region().multireg.mean_age_at_childbearing().isnull().all()


def test_no_fertility_at_all():
    system = random_system(2).assign(fertility_rate=0.0)
    assert system.multireg.net_reproduction_rate() == 0
    with pytest.warns(UndefinedWarning, match="without fertility"):
        assert system.multireg.growth_rate().isnull()
    projected = system.multireg.project(years=20).population
    expected = Dense(system.assign(fertility_rate=0 * system.death_rate)).project(4)
    np.testing.assert_allclose(projected, expected)


@pytest.mark.parametrize(
    "name",
    [
        "growth_rate",
        "characteristic_matrix",
        "mean_age_at_childbearing",
        "discounted_life_expectancy",
        "reproductive_value",
        "discounted_offspring",
        "stable_population",
        "replacement_factors",
        "momentum",
        "stationary_shares",
        "sensitivity",
        "elasticity",
    ],
)
def test_one_childless_draw_among_a_thousand(name):
    system = random_system(2)
    scale = xr.DataArray(np.arange(1000) != 417, dims="draw")
    with pytest.warns(UndefinedWarning, match="At draw=417:"):
        result = analyse(name, system.assign(fertility_rate=system.fertility_rate * scale))
    assert all(x.isnull().all() for x in result.isel(draw=417).values())
    xr.testing.assert_allclose(result.isel(draw=416), analyse(name, system))
    assert not any(x.isnull().any() for x in result.drop_isel(draw=417).values())


@extreme_rates
def test_an_open_group_that_outlasts_the_births_has_no_stable_state():
    system = random_system(2)
    system["fertility_rate"] = system.fertility_rate / 50
    system["death_rate"] = system.death_rate.where(system.age < 85, 0.01)
    with pytest.warns(UndefinedWarning, match="dies out more slowly"):
        assert system.multireg.stable_population().population.isnull().all()
    classic = system.multireg.stable_population(open_age="classic").population
    np.testing.assert_allclose(classic, Dense(system, open_age="classic").stable, rtol=1e-8)


@pytest.fixture
def abridged():
    """Ages 0, 1, 5, 10 and so on."""
    system = random_system(3, sexes=True)
    infants = system.isel(age=[0]).assign_coords(age=[1])
    infants = infants.assign(
        death_rate=infants.death_rate / 10, migration_rate=infants.migration_rate * 2
    )
    return xr.concat([system, infants], "age").sortby("age")


def test_infants_keep_their_own_group_in_life_tables(abridged):
    assert abridged.multireg.life_table().age.values[:4].tolist() == [0, 1, 5, 10]


def test_pooling_infants_keeps_each_region_s_own_life_table(abridged):
    settled = abridged.assign(migration_rate=0 * abridged.migration_rate).sel(sex="female")
    table = settled.multireg.life_table()
    years = settled.multireg.discounted_life_expectancy(r=0)
    np.testing.assert_allclose(years, table.life_expectancy.sel(age=0), rtol=1e-12)
    survival = settled.multireg.growth_blocks().survival.sel(age=0).sum("region")
    lived = table.person_years.sum("region")
    np.testing.assert_allclose(survival, lived.sel(age=5) / lived.sel(age=[0, 1]).sum("age"))


def test_pooled_rates_are_weighted_by_years_lived(abridged):
    females = abridged.sel(sex="female", drop=True)
    own = females.drop_vars("migration_rate").multireg.life_table()
    young = {"age": [0, 1]}
    lived = own.person_years.sel(young).sum("origin")
    weights = lived / lived.sum("age")
    pooled = females.drop_sel(age=1).copy(deep=True)
    pooled.population[0] = females.population.sel(young).sum("age")
    pooled.death_rate[0] = (females.death_rate * weights).sum("age")
    pooled.migration_rate[0] = (females.migration_rate * weights.rename(region="origin")).sum("age")
    alive = own.survivors.sel(age=5, drop=True).sum("origin")
    share = (lived.sum("age") - 5 * alive) / (1 - alive) / 5
    pooled["separation_factor"] = share.where(pooled.age == 0).transpose("age", "region")
    projected = abridged.multireg.project(years=20).population.sel(sex="female")
    np.testing.assert_allclose(projected, Dense(pooled).project(4), rtol=1e-10)
    xr.testing.assert_allclose(females.multireg.sensitivity(), pooled.multireg.sensitivity())
