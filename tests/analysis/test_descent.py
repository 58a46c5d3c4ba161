"""Type-reproduction numbers, their kernel, and generations."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.reference import Dense, matrix, radius, random_system


def by_definition(rows, target):
    """T = ρ(E R (I − (I − E) R)⁻¹)."""
    eye = np.eye(len(rows))
    e = np.diag(np.isin(np.arange(len(rows)), target))
    if radius((eye - e) @ rows) >= 1:
        return np.inf
    return radius(e @ rows @ np.linalg.inv(eye - (eye - e) @ rows))


def test_two_regions_that_replace_themselves_only_together():
    ours = matrix([[0.8, 0.3], [0.3, 0.8]]).multireg
    assert ours.net_reproduction_rate() == pytest.approx(1.1)
    assert ours.type_reproduction_number(target="A") == pytest.approx(1.25)
    assert ours.type_reproduction_number(target=["A", "B"]) == pytest.approx(1.1)


@pytest.mark.parametrize("r0", [0.5, 0.999, 1 - 1e-10, 1, 1 + 1e-10, 1.02, 1.2, 3])
@pytest.mark.parametrize("density", [1, 0.4])
def test_t_follows_its_definition(r0, density):
    for seed in range(10):
        random = np.random.default_rng(seed)
        rows = random.random((5, 5)) * (random.random((5, 5)) < density) + np.diag(random.random(5))
        rows *= r0 / radius(rows)
        ours = matrix(rows).multireg
        if density < 1 and abs(r0 - 1) < 1e-6:
            rows = rows + 1e-3  # else rounding decides whether some T is infinite
            rows *= r0 / radius(rows)
            ours = matrix(rows).multireg
        each = [by_definition(rows, [i]) for i in range(5)]
        np.testing.assert_allclose(ours.type_reproduction_number(), each, rtol=1e-9)
        pair = ours.type_reproduction_number(target=["D", "A"])
        assert pair == pytest.approx(by_definition(rows, [0, 3]), rel=1e-9)


@pytest.mark.parametrize("level", [0.5, 0.9, 1.1, 2])
@pytest.mark.parametrize("seed", range(4))
def test_t_r0_and_r_share_their_sign(level, seed):
    system = random_system(4, seed=seed)
    ours = system.assign(fertility_rate=system.fertility_rate * level).multireg
    sign = np.sign(ours.growth_rate())
    assert np.sign(ours.net_reproduction_rate() - 1) == sign
    assert (np.sign(ours.type_reproduction_number() - 1) == sign).all()


def test_t_of_each_of_many_regions_takes_one_factorisation(monkeypatch):
    rows = np.random.default_rng(0).random((400, 400))
    rows *= 0.95 / radius(rows)
    expected = by_definition(rows, [123])
    calls, inverse = [], np.linalg.inv
    monkeypatch.setattr(np.linalg, "inv", lambda x: calls.append(x.shape) or inverse(x))
    each = matrix(rows, list(range(400))).multireg.type_reproduction_number()
    assert calls == [(400, 400)]
    assert each.sel(region=123) == pytest.approx(expected, rel=1e-9)


def test_one_over_t_also_scales_the_women_born_in_the_target():
    rows = np.array([[0.85, 0.45], [0.25, 0.90]])
    number = matrix(rows).multireg.type_reproduction_number(target="B").item()
    assert radius(rows / [1, number]) == pytest.approx(1)


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("target", ["r01", ["r02", "r00"]])
def test_the_sum_of_type_maternity_tends_to_t(width, target):
    system = random_system(3, width)
    ours = system.assign(fertility_rate=system.fertility_rate * 0.7).multireg
    kernel = ours.type_maternity(target, years=3000)
    short, long = (radius(kernel.sel(lag=slice(years)).sum("lag").values) for years in (100, 3000))
    assert short < long == pytest.approx(ours.type_reproduction_number(target).item(), rel=1e-9)


def test_type_maternity_has_the_growth_rate_of_the_whole_system():
    system = random_system(3)
    kernel = system.multireg.type_maternity("r00", years=8000)
    discounted = (kernel * np.exp(-Dense(system).r * kernel.lag)).sum()
    assert discounted == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("width", [1, 5])
def test_completed_generations_follow_the_net_reproduction_matrix(width):
    system = random_system(3, width)
    totals = system.multireg.generations(years=250, n=4).sum("period").values
    np.testing.assert_allclose(totals[1:], totals[:-1] @ Dense(system).psi(0).T, rtol=1e-11)


def test_generations_add_up_to_the_projection_s_births():
    system = random_system(3).assign_coords(base_year=2000)
    births = system.multireg.generations(years=60, n=6)
    dense = Dense(system)
    women = dense.project(12)
    expected = 2.5 * np.einsum("xij,txj->ti", dense.f, women[:-1] + women[1:])
    np.testing.assert_allclose(births.sum("generation"), expected, rtol=1e-11)
    assert births.period.values[[0, -1]].tolist() == [2000, 2055]
    assert (births.sel(generation=2, period=[2000, 2005]) == 0).all()


def test_a_batch_of_matrices():
    batch = matrix([[0.8, 0.3], [0.3, 0.8]]) * xr.DataArray([0, 1 / 1.1, 1, 2], dims="draw")
    each = batch.transpose().multireg.type_reproduction_number().sel(region="A")
    np.testing.assert_allclose(each, [0, 1, 1.25, np.inf])


@pytest.mark.parametrize("n", [0, 2.5, True])
def test_the_number_of_generations_is_checked(n):
    with pytest.raises(multireg.InputError, match="number of generations"):
        random_system(2).multireg.generations(years=50, n=n)
