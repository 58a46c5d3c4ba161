"""The four parts of the projection."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.components.systems import (
    assert_close,
    circling,
    ending_at,
    fertile_ages,
    fertile_matrix,
    like_regions,
    terms,
)
from tests.reference import Dense, random_system

SYSTEMS = {
    "one region": lambda: random_system(1),
    "five-year": lambda: random_system(4, seed=3),
    "one-year": lambda: random_system(3, 1, seed=4),
    "slow pairs": lambda: circling(4),
    "zero roots": lambda: ending_at((45, 35, -1)),
    "identical": lambda: like_regions(np.zeros((3, 3))),
    # From here on they have enough states to be split by contour integrals.
    "large five-year": lambda: random_system(45, seed=5),
    "large one-year": lambda: multireg.datasets.synthetic(9, age_width=1),
    "large with zero roots": lambda: ending_at([*range(38, 46), -1], 1),
    "large and identical": lambda: like_regions(np.zeros((9, 9)), 1),
}


@pytest.fixture(scope="module", params=SYSTEMS)
def case(request):
    system = SYSTEMS[request.param]()
    return system, multireg.decompose(system, 250).population


def test_parts_add_up_to_the_projection(case):
    system, parts = case
    assert parts.kind.values.tolist() == ["dominant", "spatial", "major_cyclical", "remainder"]
    assert_close(parts.sum("kind", skipna=False), multireg.project(system, 250).population)


def test_parts_are_the_sums_of_their_components(case):
    system, parts = case
    spectrum, ages = multireg.spectrum(system), fertile_ages(system)
    each, scale = terms(spectrum, 10), system.population.max().item()
    assert_close(parts.sel(kind="dominant")[:11], each[0])
    for kind in "spatial", "major_cyclical":
        expected = each[spectrum.kind == kind].sum(axis=0)[:, :ages]
        assert abs(parts.sel(kind=kind)[:11, :ages] - expected).max() < 1e-9 * scale
        assert (parts.sel(kind=kind)[0, ages:] == 0).all()


def test_each_part_follows_the_growth_model(case):
    system, parts = case
    flat = parts.values.reshape(4, parts.sizes["time"], -1)
    assert_close(flat[:, :10] @ Dense(system).leslie.T, flat[:, 1:11])


def test_remainder_dies_faster_than_the_major_cycles(case):
    system, parts = case
    size = abs(parts[:, :, : fertile_ages(system)]).sum(["age", "region"])
    relative = size.sel(kind="remainder") / size.sel(kind="major_cyclical")
    assert relative[-1] < 1e-3 * relative[0]


def test_overlapping_clusters_are_cut_at_the_number_of_regions():
    """With fast migration, more roots have about a generation's period than there are regions."""
    system = multireg.datasets.synthetic(9, age_width=1, seed=1)
    system["migration_rate"] = system.migration_rate * xr.where(system.origin == "R1", 12, 1)
    values, rights = np.linalg.eig(fertile_matrix(system))
    generation = multireg.stable_population(system).generation_time.item()
    turns = np.angle(values) * generation / (2 * np.pi)
    near = np.flatnonzero(abs(turns - 1) < 0.5)
    assert len(near) > 9
    major = near[np.argsort(-abs(values[near]))[:9]]
    levels = np.linalg.solve(rights, system.population.values.ravel()[: len(values)])
    found = multireg.decompose(system, 0).population.sel(kind="major_cyclical").values.ravel()
    assert_close(found[: len(values)], 2 * (rights[:, major] @ levels[major]).real, 1e-8)


def test_a_stable_population_is_all_dominant():
    system = random_system(3)
    system["population"] = multireg.stable_population(system).population
    parts = multireg.decompose(system, 50).population
    assert abs(parts[1:]).max() < 1e-11 * parts.max()


def test_the_projection_is_closed_and_of_females():
    system = random_system(2, sexes=True)
    expected = multireg.decompose(system.sel(sex="female", drop=True), 20)
    xr.testing.assert_allclose(multireg.decompose(system.assign(emigration_rate=0.1), 20), expected)


def test_a_system_beyond_the_limit_of_a_whole_spectrum():
    """In a factorizable model, the spatial part is known from the nation's dominant vectors."""
    model = multireg.factorize(multireg.datasets.synthetic(100, age_width=1))
    nation = xr.Dataset(
        {
            "birth": model.national_birth,
            "survival": model.national_survival,
            "population": model.population.sum("region"),
        }
    )
    national = multireg.spectrum(nation, n=1).squeeze(drop=True)
    slow = national.amplitude / national.level * (national.left_real * model.population).sum("age")
    parts = multireg.decompose(model, 0).population.isel(time=0).sel(age=slice(49))
    assert_close(parts[:2].sum("kind"), slow.sel(age=slice(49)), 1e-9)
