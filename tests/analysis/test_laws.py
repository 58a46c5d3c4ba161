"""Laws that hold for every system."""

import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import multireg
from tests.analysis.catalogue import analyse, assert_same
from tests.marks import extreme_rates
from tests.reference import random_system

pytestmark = extreme_rates

seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)
seeds = st.integers(0, 10**6)
systems = st.builds(
    random_system,
    st.integers(1, 6),
    st.sampled_from([1, 5]),
    seed=seeds,
    sexes=st.booleans(),
    harsh=st.booleans(),
)


@settings(seeded, max_examples=80)
@given(seeds, st.integers(1, 5), st.sampled_from(["linear", "exponential"]), st.floats(-1, 1.3))
def test_nothing_is_negative_at_any_rates(seed, regions, method, highest):
    random = np.random.default_rng(seed)
    system = random_system(regions, seed=seed)
    for name in ("death_rate", "migration_rate"):
        shape = system[name].shape
        rates = 10 ** random.uniform(-6, highest, shape) * (random.random(shape) < 0.7)
        system[name] = system[name].copy(data=rates)
    system["death_rate"] += 0.05 * (system.age == 85)
    system["separation_factor"] = system.death_rate.copy(data=random.random((18, regions)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", multireg.UndefinedWarning)
        results = [
            system.multireg.life_table(method=method),
            system.multireg.growth_blocks(method=method),
            system.multireg.project(years=30, method=method),
            system.multireg.reproductive_value(method=method),
            system.multireg.stable_population(method=method).drop_vars("growth_rate"),
        ]
    for result in results:
        assert not any((x < 0).any() or np.isinf(x).any() for x in result.values())
    assert results[0].transition_probability.sum("region").max() <= 1 + 1e-12
    assert results[2].population.notnull().all()


@seeded
@given(systems, st.sampled_from(["constant", "classic"]))
def test_a_long_projection_converges_to_the_stable_equivalent(system, open_age):
    stable = system.multireg.stable_population(open_age=open_age)
    long_run = system.multireg.project(
        years=3000 if system.age[1] == 5 else 1500, open_age=open_age
    )
    last = long_run.population.isel(time=-1)
    scaled = last * np.exp(-stable.growth_rate * last.time)
    np.testing.assert_allclose(scaled.transpose(*stable.population.dims), stable.population, 1e-7)


@seeded
@given(systems)
def test_the_total_discrete_value_grows_by_lambda(system):
    females = system.sel(sex="female") if "sex" in system.dims else system
    population = females.multireg.project(years=50).population
    total = (population * system.multireg.reproductive_value().discrete).sum(["age", "region"])
    growth = np.exp(system.multireg.growth_rate() * total.time)
    np.testing.assert_allclose(total / total[0], growth, rtol=1e-11)


@seeded
@given(seeds, st.permutations(["r00", "r01", "r02", "r03"]))
def test_relabelling_only_permutes(seed, names):
    system = random_system(4, seed=seed)
    for name in ("life_table", "stable_population", "project", "sensitivity"):
        renamed = analyse(name, system.assign_coords(region=names, origin=names))
        expected = analyse(name, system)
        regional = [dim for dim in ("region", "origin") if dim in expected.dims]
        assert_same(
            renamed.sortby(regional), expected.assign_coords(dict.fromkeys(regional, names))
        )


@seeded
@given(systems)
def test_the_leslie_and_lotka_models_differ_by_a_cosh(system):
    r, h = system.multireg.growth_rate(), system.age[1].item()
    radius = system.multireg.characteristic_matrix().multireg.net_reproduction_rate()
    assert np.cosh(r * h / 2) * radius == pytest.approx(1, abs=1e-12)


@seeded
@given(systems)
def test_at_replacement_the_stable_population_is_the_life_table_s(system):
    stationary = system.multireg.to_replacement()
    stable = stationary.multireg.stable_population()
    births = stable.births.rename(region="origin")
    lived = (stationary.multireg.life_table().person_years * births).sum("origin")
    np.testing.assert_allclose(lived.transpose(*stable.population.dims), stable.population, 1e-9)
    closed_form = stationary.multireg.stable_population(formula="willekens")
    xr.testing.assert_allclose(closed_form, stable, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("chain", [False, True])
def test_at_replacement_the_stable_formulas_part_only_where_survival_was_negative(chain):
    system, single = random_system(3), {"method": "single_move"}
    if chain:  # the only way from r00 to r02 is two moves within one age group
        moves = system["migration_rate"] = 0 * system.migration_rate
        moves.loc[{"origin": "r00", "region": "r01", "age": 20}] = 0.1
        moves.loc[{"origin": "r01", "region": "r02", "age": 20}] = 0.1
        moves.loc[{"origin": "r02", "region": "r00"}] = 0.02
    stationary = system.multireg.to_replacement(**single)
    leslie, closed_form = (
        stationary.multireg.stable_population(formula=formula, **single).population.values[:-1]
        for formula in ("leslie", "willekens")
    )
    lived = system.multireg.life_table(**single).person_years.values[:-1]
    survival = lived[1:] @ np.linalg.inv(lived[:-1])
    assert (survival.min() < -1e-9) == chain
    assert np.allclose(leslie, closed_form, rtol=1e-9) != chain

    mended = survival.clip(min=0)
    mended *= survival.sum(axis=1, keepdims=True) / mended.sum(axis=1, keepdims=True)
    step_later = np.exp(5 * stationary.multireg.growth_rate(**single).item()) * leslie
    np.testing.assert_allclose(step_later[1:, :, None], mended @ leslie[:-1, :, None], rtol=1e-9)


def test_the_females_of_two_sexes_are_the_one_sex_system():
    system = random_system(3, sexes=True)
    for name in ("life_table", "stable_population", "reproductive_value", "sensitivity"):
        both = analyse(name, system)
        females = both.sel(sex="female") if "sex" in both.dims else both
        assert_same(females, analyse(name, system.sel(sex="female")))
