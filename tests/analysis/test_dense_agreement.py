"""The block computations against the textbook ones, on one dense Leslie matrix."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

from tests.marks import extreme_rates
from tests.reference import Dense, dominant, radius, random_system

pytestmark = extreme_rates

close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-12)

CASES = [
    *((n, 5, "linear", "constant", n % 2 == 0) for n in range(1, 13)),
    *((n, 1, "linear", "constant", n == 3) for n in (1, 3, 7, 12)),
    (4, 5, "linear", "classic", True),
    (3, 1, "linear", "classic", False),
    (1, 5, "exponential", "constant", False),
    (5, 5, "exponential", "classic", False),
    (4, 5, "exponential", "constant", True),
    (2, 1, "exponential", "constant", False),
    (5, 5, "single_move", "constant", False),
    (2, 1, "single_move", "classic", False),
]


@pytest.fixture(scope="module", params=CASES, ids=str)
def case(request):
    """The accessor of a random system, its dense model, and the options of both."""
    regions, width, method, open_age, harsh = request.param
    system = random_system(regions, width, seed=regions, harsh=harsh)
    if regions % 3 == 0:
        shares = np.random.default_rng(0).uniform(0.1, 0.9, system.death_rate.shape)
        system["separation_factor"] = (("age", "region"), np.where(shares < 0.2, np.nan, shares))
    return system.multireg, Dense(system, method, open_age), method, open_age


def test_life_table(case):
    ours, dense, method, _ = case
    table = ours.life_table(method=method)
    close(table.transition_probability[:-1], dense.p[:-1])
    close(table.death_probability[:-1], 1 - np.sum(dense.p[:-1], axis=1))
    close(table.death_probability[-1], 1)
    close(table.survivors, dense.survivors)
    close(table.person_years, dense.person_years)
    years_left = dense.person_years[::-1].cumsum(axis=0)[::-1]
    close(table.life_expectancy, years_left / dense.survivors.sum(axis=1, keepdims=True))
    close(table.life_expectancy_by_residence.values @ dense.survivors, years_left)


def test_growth_model(case):
    ours, dense, method, open_age = case
    blocks = ours.growth_blocks(method=method, open_age=open_age)
    close(blocks.birth, dense.birth)
    close(blocks.survival, dense.survival)
    matrix = ours.growth_matrix(method=method, open_age=open_age)
    close(matrix.values.reshape(dense.leslie.shape), dense.leslie)
    close(ours.growth_rate(method=method, open_age=open_age), dense.r)
    close(ours.stable_population(method=method, open_age=open_age).population, dense.stable)
    projected = ours.project(years=10 * dense.h, method=method, open_age=open_age)
    close(projected.population, dense.project(10))


def test_growth_blocks_as_input(case):
    ours, dense, method, open_age = case
    blocks = ours.growth_blocks(method=method, open_age=open_age).multireg
    close(blocks.growth_rate(), dense.r)
    close(blocks.stable_population().population, dense.stable)
    close(blocks.growth_matrix().values.reshape(dense.leslie.shape), dense.leslie)
    close(blocks.project(years=10 * dense.h).population, dense.project(10))
    ageing = dense.leslie.copy()
    ageing[: dense.n] = 0
    next_generation = (dense.leslie - ageing) @ np.linalg.inv(np.eye(len(ageing)) - ageing)
    close(blocks.net_reproduction_rate(), radius(next_generation[: dense.n, : dense.n]))


def test_reproduction(case):
    ours, dense, method, _ = case
    close(ours.net_reproduction_matrix(method=method), dense.psi(0))
    close(ours.net_reproduction_rate(method=method), radius(dense.psi(0)))
    close(ours.characteristic_matrix(method=method), dense.psi(dense.r))
    rates = xr.DataArray([-0.02, 0.03], dims="discount")
    close(ours.characteristic_matrix(r=rates, method=method), [dense.psi(-0.02), dense.psi(0.03)])
    lotka = brentq(lambda r: radius(dense.psi(r)) - 1, -0.2, 0.2, xtol=1e-15)
    close(ours.growth_rate(formula="lotka", method=method), lotka)
    discounted = np.tensordot(np.exp(-dense.r * dense.midpoints), dense.person_years, 1)
    close(ours.discounted_life_expectancy(method=method), discounted)


def test_mean_age_at_childbearing(case):
    ours, dense, method, _ = case
    kappa = ours.mean_age_at_childbearing(method=method).values
    close(kappa @ dense.psi(dense.r), dense.psi(dense.r, 1))


def offspring_at_age(dense, r):
    """n(x) as the sum over the rest of life, for one woman in each region at each age."""
    offspring = np.zeros((dense.z + 1, dense.n, dense.n))
    for x in range(dense.z + 1):
        alive = np.eye(dense.n)
        for y in range(x, dense.z + 1):
            discount = np.exp(-r * dense.h * (y - x + 0.5))
            offspring[x] += discount * dense.f[y] @ (dense.h * dense.d[y] @ alive)
            alive = dense.p[y] @ alive
    return offspring


def offspring_in_group(dense, r):
    """N(x) as the same sum. Half of the present group's childbearing is over."""
    offspring = np.zeros((dense.z + 1, dense.n, dense.n))
    for x in range(dense.z + 1):
        alive = np.eye(dense.n)
        for y in range(x, dense.z + 1):
            years = dense.h / 2 if y == x else dense.h
            offspring[x] += np.exp(-r * dense.h * (y - x)) * years * dense.f[y] @ alive
            alive = dense.survival[y] @ alive
    return offspring


@pytest.mark.parametrize("given", [None, 0.02])
def test_offspring_and_values(case, given):
    ours, dense, method, _ = case
    r = dense.r if given is None else given
    at_age, in_group = offspring_at_age(dense, r), offspring_in_group(dense, r)
    offspring = ours.discounted_offspring(r=given, method=method)
    close(offspring.at_age, at_age)
    close(offspring.in_age_group, in_group)
    close(offspring.total, (in_group * dense.population[:, None, :]).sum(axis=0))

    (root, right), left = dominant(dense.psi(r)), dominant(dense.psi(r).T)[1]
    left /= left @ right
    values = ours.reproductive_value(r=given, method=method)
    close(values.at_birth, left)
    close(values.at_age, left @ at_age)
    close(values.in_age_group, left @ in_group)
    close(values.total, (left @ in_group * dense.population).sum(axis=0))
    close(values.ultimate_births, left @ in_group * root / (left @ dense.psi(r, 1) @ right))
    worth = (left @ in_group * dense.stable).sum() / (dense.left * dense.stable).sum()
    close(values.discrete, dense.left * worth)


def test_stable_births_and_crude_rates(case):
    ours, dense, method, open_age = case
    stable = ours.stable_population(method=method, open_age=open_age)
    people = dense.stable.sum(axis=0)
    births = np.einsum("xij,xj->i", dense.f, dense.stable)
    flows = -(np.array(dense.m) * dense.stable[:, None, :]).sum(axis=0)
    moves = flows * (1 - np.eye(dense.n))
    close(stable.births, births)
    close(stable.crude_birth_rate, births / people)
    close(stable.crude_death_rate, -flows.sum(axis=0) / people)
    close(stable.crude_in_migration_rate, moves.sum(axis=1) / people)
    close(stable.crude_out_migration_rate, moves.sum(axis=0) / people)


def test_willekens_closed_form(case):
    ours, dense, method, _ = case
    psi = dense.psi(dense.r)
    (root, right), left = dominant(psi), dominant(psi.T)[1]
    factor = left @ dense.psi(dense.r, 1) @ right / root
    births = right * (left @ offspring_in_group(dense, dense.r) * dense.population).sum() / factor
    stable = ours.stable_population(formula="willekens", method=method)
    close(stable.births, births)
    discount = np.exp(-dense.r * dense.midpoints)[:, None]
    close(stable.population, discount * (dense.person_years @ births))
    close(stable.generation_time, factor / (left @ right))
