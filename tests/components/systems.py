"""Made-up systems with a known structure, and ways to read a spectrum."""

import numpy as np
import xarray as xr

from tests.reference import FLOWS, Dense, random_system


def like_regions(moves, width=5):
    """Regions with the same fertility and mortality, and these migration rates at every age."""
    system = random_system(len(moves), width)
    first = system.isel(region=0, origin=0, drop=True)
    return system.assign(
        death_rate=first.death_rate.broadcast_like(system.population),
        fertility_rate=first.fertility_rate.broadcast_like(system.population),
        migration_rate=(FLOWS, np.broadcast_to(moves, system.migration_rate.shape)),
    )


def circling(regions, width=5):
    """Like regions in a ring, each of which sends 3% a year to the next."""
    return like_regions(0.03 * np.roll(np.eye(regions), 1, axis=0), width)


def ending_at(last_ages, width=5):
    """Regions whose childbearing ends at different ages, which gives zero roots."""
    system = random_system(len(last_ages), width)
    last = xr.DataArray(list(last_ages), {"region": system.region})
    return system.assign(fertility_rate=system.fertility_rate.where(system.age <= last, 0))


def one_region(birth, survival, population):
    """Growth blocks in five-year steps."""
    values = {"birth": birth, "survival": survival, "population": population}
    return xr.Dataset(
        {name: ("age", np.array(x, float)) for name, x in values.items()},
        {"age": 5 * np.arange(len(birth))},
    )


def fertile_ages(system):
    return int(np.flatnonzero(system.fertility_rate.any("region")).max()) + 1


def fertile_matrix(system):
    """The dense Leslie matrix up to the end of childbearing."""
    states = fertile_ages(system) * system.sizes["region"]
    return Dense(system).leslie[:states, :states]


def roots(spectrum):
    return spectrum.real_part.values + 1j * spectrum.imaginary_part.values


def all_roots(spectrum):
    """The roots, with both of each conjugate pair."""
    upper = roots(spectrum)
    return np.concatenate([upper, upper[upper.imag > 0].conj()])


def assert_same_roots(found, expected, tolerance=1e-10):
    from scipy.optimize import linear_sum_assignment

    assert len(found) == len(expected)
    distances = abs(np.subtract.outer(found, expected))
    assert distances[linear_sum_assignment(distances)].max() < tolerance


def terms(spectrum, steps):
    """What each component adds to each cell: (component, step, age, region)."""
    t = xr.DataArray(np.arange(steps + 1), dims="step")
    angle = 2 * np.pi * int(spectrum.age[1]) / spectrum.period
    wave = spectrum.modulus**t * np.cos(t * angle + np.radians(spectrum.phase))
    return (spectrum.amplitude * wave).transpose("component", "step", "age", "region").values


def assert_close(found, expected, tolerance=1e-10):
    """Equal to this share of the largest expected value."""
    scale = abs(np.asarray(expected)).max()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * scale, equal_nan=False)
