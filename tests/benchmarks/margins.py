"""The speed of fitting the three margins, at the size of the US counties."""

import numpy as np

from multireg._kernels.estimation.margins import fit_margins
from tests.benchmarks.measuring import at_most, seconds

REGIONS, CLASSES = 3142, 202


def made_up_margins(regions):
    """Moves that fall with distance, with age profiles of their own at both ends.

    The flows stand for another year's: each pair is off by a random factor.
    """
    random = np.random.default_rng(0)
    places, size = random.random((regions, 2)), random.lognormal(10, 1.4, regions)
    distance = np.hypot(*(places[:, None, axis] - places[:, axis] for axis in (0, 1)))
    pull = size[:, None] ** 0.8 / (distance + 0.5 / np.sqrt(regions)) ** 2.5
    np.fill_diagonal(pull, 0)
    age = np.tile(np.arange(CLASSES // 2), 2)[:, None]
    students, retired = np.exp(-(((age - 20) / 3) ** 2)), np.exp(-(((age - 66) / 8) ** 2))

    def tastes():
        peaks = students * random.normal(0, 1, regions) + retired * random.normal(0, 0.5, regions)
        return np.exp(peaks + random.normal(0, 0.1, (CLASSES, regions)))

    departures = size * 1e-3 * np.exp(-age / 40) * (1 + 2 * students) * tastes()
    attraction = tastes()
    u = departures / (attraction @ pull)
    flows = pull * (attraction.T @ u) * random.lognormal(0, 0.3, pull.shape)
    return departures, attraction * (u @ pull.T), flows


def measure():
    departures, arrivals, flows = made_up_margins(REGIONS)
    fits = []
    (unit,) = seconds(lambda: flows @ departures.T)
    (ours,) = seconds(lambda: fits.append(fit_margins(departures, arrivals, flows)), repeats=1)
    assert fits[0].flows is None
    np.testing.assert_allclose(fits[0].arrivals, arrivals, rtol=1e-9)
    yield at_most("Fitting the three margins, 3,142 × 101 × 2", ours / unit, 300, "one product")
