"""Repeated, zero and undamped roots give a right answer, or a warning that names the cause."""

import numpy as np
import pytest

import multireg
from tests.components.systems import (
    all_roots,
    assert_close,
    assert_same_roots,
    ending_at,
    fertile_ages,
    fertile_matrix,
    like_regions,
    one_region,
    roots,
    terms,
)
from tests.reference import Dense, random_system

WIDTHS = pytest.mark.parametrize("width", [1, 5])


@WIDTHS
@pytest.mark.parametrize("rate", [0, 0.01])
def test_identical_regions_rebuild_the_projection(width, rate):
    system = like_regions(np.full((4, 4), rate), width)
    spectrum, ages = multireg.spectrum(system), fertile_ages(system)
    assert_same_roots(all_roots(spectrum), np.linalg.eigvals(fertile_matrix(system)))
    assert_close(terms(spectrum, 20).sum(axis=0)[:, :ages], Dense(system).project(20)[:, :ages])
    assert_close(spectrum.amplitude[0], multireg.stable_population(system).population)
    spatial = spectrum.isel(component=spectrum.kind == "spatial")
    assert (spatial.level > 0).values.tolist() == [rate > 0, False, False]
    assert (spatial.imaginary_part == 0).all()


def test_amplitudes_of_repeated_roots_ignore_the_order_of_regions():
    system = like_regions(np.full((4, 4), 0.01))
    reversed_order = multireg.spectrum(system.isel(region=[3, 1, 2, 0])).sortby("region")
    assert_close(terms(reversed_order, 3), terms(multireg.spectrum(system), 3))


@WIDTHS
def test_unconnected_regions_have_their_own_roots(width):
    system = random_system(3, width).drop_vars("migration_rate")
    alone = [multireg.spectrum(system.sel(region=x, origin=x)) for x in system.region.values]
    spectrum = multireg.spectrum(system)
    assert_same_roots(all_roots(spectrum), np.concatenate([all_roots(x) for x in alone]))
    assert_close(spectrum.amplitude[0], multireg.stable_population(system).population)


@WIDTHS
@pytest.mark.parametrize("last_ages", [(45, 35, 40), (45, 45, -1)])
def test_zero_roots_are_dropped(width, last_ages):
    system = ending_at(last_ages, width)
    spectrum = multireg.spectrum(system)
    # The characteristic polynomial has one degree per region and age up to its last births.
    count = sum(np.flatnonzero(x).max(initial=-1) + 1 for x in system.fertility_rate.values.T)
    dense = np.linalg.eigvals(fertile_matrix(system))
    assert_same_roots(all_roots(spectrum), dense[np.argsort(-abs(dense))[:count]], 1e-8)
    # What the zero roots hold is gone from the fertile ages once its cohorts have left them.
    ages = fertile_ages(system)
    rebuilt = terms(spectrum, 2 * ages).sum(axis=0)
    assert_close(rebuilt[ages:, :ages], Dense(system).project(2 * ages)[ages:, :ages])
    assert (spectrum.kind == "major_cyclical").sum() == sum(age > 0 for age in last_ages)


def test_regions_that_mix_fully_have_only_the_national_roots():
    model = multireg.factorize(random_system(3))
    mixed = model.assign(
        birth=model.national_birth / 3 + 0 * model.birth,
        survival=model.national_survival / 3 + 0 * model.survival,
    )
    nation = one_region(model.national_birth, model.national_survival, np.ones(18))
    assert_close(roots(multireg.spectrum(mixed)), roots(multireg.spectrum(nation)))
    assert abs(multireg.decompose(mixed, 10).population.sel(kind="spatial")).max() < 1e-8


@pytest.mark.parametrize(("regions", "n"), [(4, None), (50, 5)])
def test_roots_with_too_few_vectors_are_flagged(regions, n):
    system = like_regions(0.03 * np.eye(regions, k=-1))
    with pytest.warns(multireg.UndefinedWarning, match="repeated.*one-way migration"):
        spectrum = multireg.spectrum(system, n)
    assert spectrum.amplitude[spectrum.kind == "spatial"].isnull().all()
    assert_close(spectrum.amplitude[0], multireg.stable_population(system).population)


def test_decompose_needs_no_vectors():
    """It is the limit of systems whose roots are distinct, and so have vectors."""
    chain = 0.03 * np.eye(3, k=-1)
    parts = multireg.decompose(like_regions(chain), 50).population.sel(age=slice(40))
    near = [multireg.spectrum(like_regions(chain * [1 + x, 1, 1])) for x in (-1e-3, 1e-3)]
    for kind in "spatial", "major_cyclical":
        mean = sum(terms(x, 10)[x.kind == kind].sum(axis=0) for x in near) / 2
        assert_close(parts.sel(kind=kind), mean[:, :9], 1e-5)


def test_blocks_that_cycle_for_ever():
    blocks = one_region([0, 0, 6], [1 / 2, 1 / 3, 0], [100, 0, 0])
    spectrum = multireg.spectrum(blocks)
    assert spectrum.kind.values.tolist() == ["dominant", "major_cyclical"]
    assert_close(roots(spectrum), [1, np.exp(2j * np.pi / 3)])
    assert (spectrum.half_life == np.inf).all()
    assert_close(spectrum.amplitude[0, :, 0] / spectrum.level[0], [0.6, 0.3, 0.1])
    assert_close(terms(spectrum, 3).sum(axis=0)[:, 0, 0], [100, 0, 0, 100])
    assert abs(multireg.decompose(blocks, 30).population.sel(kind="remainder")).max() < 1e-10
    with pytest.warns(multireg.UndefinedWarning, match="cycles for ever"):
        index = multireg.convergence(blocks, 15).age_dissimilarity
    assert_close(index[:, 0], [0.4, 0.7, 0.9, 0.4])


def test_an_open_group_that_outlives_the_births():
    blocks = one_region([0, 0.3, 0.2, 0], [1, 1, 1, 0.9], [10, 10, 10, 10])
    with pytest.warns(multireg.UndefinedWarning, match="open age group"):
        spectrum = multireg.spectrum(blocks)
    assert_same_roots(all_roots(spectrum), np.roots([1, 0, -0.3, -0.2]))
    assert spectrum.level.isnull().values.tolist() == [True, False]
    for analysis in multireg.decompose, multireg.convergence:
        with pytest.warns(multireg.UndefinedWarning, match="open age group"):
            assert analysis(blocks, 10).to_dataarray().isnull().all()
