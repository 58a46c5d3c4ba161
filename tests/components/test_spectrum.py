"""The spectrum against a dense solver and the projection."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.components.systems import (
    all_roots,
    assert_close,
    assert_same_roots,
    circling,
    fertile_ages,
    fertile_matrix,
    like_regions,
    one_region,
    roots,
    terms,
)
from tests.marks import extreme_rates
from tests.reference import Dense, leslie_matrix, random_system

pytestmark = extreme_rates

RANDOM = pytest.mark.parametrize(
    "system",
    [
        random_system(regions, width, seed=regions, harsh=harsh)
        for regions, width, harsh in [
            (1, 5, False),
            (2, 5, False),
            (7, 5, False),
            (4, 5, True),
            (1, 1, False),
            (3, 1, False),
        ]
    ],
)


@RANDOM
def test_roots_match_a_dense_solver(system):
    spectrum = multireg.spectrum(system)
    assert_same_roots(all_roots(spectrum), np.linalg.eigvals(fertile_matrix(system)))
    assert (spectrum.modulus.diff("component") <= 0).all()


@RANDOM
def test_dominant_component_is_the_stable_population(system):
    dominant = multireg.spectrum(system).sel(component=1)
    assert dominant.kind == "dominant"
    for stable in multireg.stable_population(system).population.values, Dense(system).stable:
        assert_close(dominant.amplitude, stable)
        assert_close(dominant.level, stable.sum())
    assert (dominant.phase == 0).all()


@RANDOM
def test_components_rebuild_the_fertile_ages(system):
    ages = fertile_ages(system)
    rebuilt = terms(multireg.spectrum(system), 30).sum(axis=0)
    assert_close(rebuilt[:, :ages], Dense(system).project(30)[:, :ages])


@pytest.mark.parametrize("open_age", ["constant", "classic"])
@pytest.mark.parametrize("method", ["linear", "exponential", "single_move"])
def test_vectors_are_scaled_eigenvectors_of_all_ages(method, open_age):
    system = random_system(3)
    spectrum = multireg.spectrum(system, method=method, open_age=open_age)
    leslie = Dense(system, method, open_age).leslie
    for number, root in enumerate(roots(spectrum)):
        one = spectrum.isel(component=number)
        wave = (one.amplitude * np.exp(1j * np.radians(one.phase))).values.ravel()
        right = wave / one.level.item() / (2 if root.imag else 1)
        left = (one.left_real + 1j * one.left_imaginary).values.ravel()
        assert_close(leslie @ right, root * right)
        assert_close(left @ leslie, root * left)
        assert np.linalg.norm(right, 2 if root.imag else 1) == pytest.approx(1)
        assert left @ right == pytest.approx(1)
        assert left @ system.population.values.ravel() == pytest.approx(one.level.item())
    assert (spectrum.level > 0).all()


def test_durations_follow_from_the_roots():
    spectrum = multireg.spectrum(random_system(3))
    modulus, yearly = spectrum.modulus, 1 + spectrum.annual_change
    assert_close(yearly**5, modulus)
    assert_close(yearly**spectrum.half_life, 0.5)
    assert_close(1 - spectrum.relative_damping, yearly / yearly[0])
    assert modulus[0] > 1
    assert spectrum.half_life[0] < 0
    assert_close(np.exp(2j * np.pi * 5 / spectrum.period) * modulus, roots(spectrum))


LARGE = {
    "small": lambda: random_system(3),
    "five-year": lambda: random_system(48, seed=1),
    "one-year": lambda: random_system(9, 1, seed=2),
    "distance": lambda: multireg.datasets.synthetic(42),
    "ring": lambda: circling(45),
    "identical": lambda: like_regions(np.zeros((9, 9)), 1),
    "symmetric": lambda: like_regions(np.full((9, 9), 0.002), 1),
    "cyclic": lambda: births_only_at([25], multireg.growth_blocks(random_system(68))),
    "open births": lambda: multireg.growth_blocks(random_system(58)).sel(age=slice(30)),
}


def births_only_at(ages, blocks):
    return blocks.assign(birth=3 * blocks.birth.where(blocks.age.isin(ages), 0))


@pytest.mark.parametrize("name", LARGE)
def test_leading_components_are_the_first_of_the_whole(name):
    system = LARGE[name]()
    whole = multireg.spectrum(system)
    for n in 1, 5, 24:
        leading, first = multireg.spectrum(system, n), whole.isel(component=slice(n))
        xr.testing.assert_identical(leading.kind, first.kind)
        assert_close(roots(leading), roots(first))
        assert_close(terms(leading, 1), terms(first, 1), 1e-8)
        for variable in "level", "left_real":
            assert_close(leading[variable], first[variable], 1e-8)


def test_leading_components_beyond_the_limit():
    system = multireg.datasets.synthetic(100, age_width=1)
    with pytest.raises(multireg.InputError, match=r"10,100 states.*n="):
        multireg.spectrum(system.chunk())
    with pytest.raises(multireg.InputError, match="at most 1,000"):
        multireg.spectrum(system, n=5000)
    spectrum = multireg.spectrum(system, n=4)
    assert_close(spectrum.amplitude[0], multireg.stable_population(system).population)
    for now, later in terms(spectrum, 1):
        shift = 2 * abs(now).max()  # project takes no negative people, and is linear
        ends = [
            multireg.project(system.assign(population=system.population * 0 + start), 1)
            for start in (now + shift, shift)
        ]
        assert_close((ends[0] - ends[1]).population[1], later, 1e-9)


@pytest.mark.parametrize("width", [1, 5])
def test_slow_complex_pairs_are_spatial(width):
    spectrum = multireg.spectrum(circling(5, width))
    spatial = spectrum.isel(component=spectrum.kind == "spatial")
    assert (spatial.imaginary_part > 0).values.tolist() == [True, True]
    waves = spectrum.period[spectrum.kind == "major_cyclical"]
    assert len(waves) == 5
    assert (abs(waves - 28) < 6).all()


def test_births_in_the_first_and_the_open_group():
    birth, survival = np.array([0.1, 0.9, 0.4]), np.array([0.9, 0.8, 0.5])
    spectrum = multireg.spectrum(one_region(birth, survival, [30, 20, 10]))
    leslie = leslie_matrix(birth[:, None, None], survival[:, None, None])
    assert_same_roots(all_roots(spectrum), np.linalg.eigvals(leslie))
    assert_close(terms(spectrum, 1).sum(axis=0)[1, :, 0], leslie @ [30, 20, 10])


def test_roots_need_no_population():
    system = random_system(2)
    spectrum = multireg.spectrum(system.drop_vars("population"))
    assert {"level", "amplitude", "phase"}.isdisjoint(spectrum)
    assert_close(roots(spectrum), roots(multireg.spectrum(system)))


@pytest.mark.parametrize("n", [0, -1, 2.5, True, "3"])
def test_n_must_be_a_count(n):
    with pytest.raises(multireg.InputError, match="number of components"):
        multireg.spectrum(random_system(2), n)
