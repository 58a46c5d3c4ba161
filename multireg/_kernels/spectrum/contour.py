"""The spatial and major cyclical parts of one large system's population, without any eigenvector.

The part of K that belongs to a set of roots is the integral of (z − G)⁻¹ K around them, over 2πi.
In s = ln z a cluster lies in a rectangle, whose height is its band of frequencies. The far side is
moved until the argument principle counts exactly one cluster inside. Each point on the way costs
one solution of the size of the regions.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from multireg._kernels.arrays import Floats, propagate
from multireg._kernels.spectrum.characteristic import Characteristic
from multireg._kernels.spectrum.eigenspaces import Fertile, Numbers

_MOST_TRIES = 24
_MOST_PIECES = 200
_MOST_GROWTH = np.log(1e10)
"""How much z⁻ᵏ may grow against λ⁻ᵏ over the fertile ages before too many digits cancel."""


class _NoContour(Exception):
    """No rectangle could be shown to hold the cluster alone."""


def clusters(system: Fertile, women: Floats) -> Floats | None:
    """The parts of populations (member, state) in the slow roots and in the major cycles, or None.

    The slow roots include the dominant one.
    """
    half = np.pi / system.generation
    if system.is_open or 3 * half >= np.pi:
        return None
    characteristic = Characteristic(system)
    ages = len(system.birth)
    given = _first_groups(system, women.T.reshape(ages, -1, len(women)))

    def history(s: complex) -> Numbers:
        """z⁻ˣ times the first age group of z (z − G)⁻¹ K."""
        powers = np.exp(-s * np.arange(ages))
        first = np.linalg.solve(characteristic.matrix(np.exp(s)), np.tensordot(powers, given, 1))
        return np.asarray(powers[:, None, None] * first)

    parts = []
    try:
        for band in _Band(0, half), _Band(half, 3 * half):
            near, far = _sides(characteristic, band)
            floor = 1e-11 * max(abs(given).max(), 1)
            past = band.around(lambda a, b: _along(history, a, b, floor, 1e-10), near, far)  # noqa: B023
            # Those aged x entered the first group x steps ago, and have survived since.
            cohorts = [propagate(system.survival[:x], past[x])[-1] for x in range(ages)]
            parts.append(np.reshape(cohorts, (system.states, -1)).T)
    except (_NoContour, np.linalg.LinAlgError):
        return None
    return np.array(parts)


def _first_groups(system: Fertile, women: Floats) -> Floats:
    """The first age group now, and in each later step as born to those who are now older."""
    groups, mothers = [women[0]], women[1:]
    for x in range(1, len(women)):
        groups.append((system.birth[x:] @ mothers).sum(axis=0))
        mothers = system.survival[x:-1] @ mothers[:-1]
    return np.array(groups)


@dataclass(frozen=True)
class _Band:
    """The frequencies from ``low`` to ``high``, with their mirror image below the real axis."""

    low: float
    high: float

    def around(
        self, along: Callable[[complex, complex], Numbers], near: float, far: float
    ) -> Floats:
        """The integral over 2πi around the band and its image, between two values of ln modulus."""
        low, high = 1j * self.low, 1j * self.high
        total = along(near + low, near + high) - along(far + low, far + high)
        total = total + along(near + high, far + high)
        if self.low:  # on the real axis a band and its image meet, and need no side
            total = total - along(near + low, far + low)
        return np.asarray(total.imag / np.pi)


def _sides(characteristic: Characteristic, band: _Band) -> tuple[float, float]:
    """The values of ln modulus between which the band holds one cluster, and nothing else."""
    system, lags = characteristic.system, characteristic.lags
    wanted = system.cluster_size * (2 if band.low else 1)
    stride = 1 / system.generation
    near = np.log(system.factor) + 2 * stride
    deepest = np.log(system.factor) - _MOST_GROWTH / lags[-1]

    def log_slope(s: complex) -> Numbers:
        """d ln det(I − Σ Φₖ z⁻ᵏ) / ds, which has a pole of residue 1 at each root."""
        powers = np.exp(-s * lags)
        births, slope = characteristic.sums(np.array([powers, lags * powers]))
        return np.asarray((np.linalg.inv(np.eye(len(births)) - births) * slope.T).sum())

    # Each root of the cluster is where an eigenvalue of Σ Φₖ z⁻ᵏ passes 1: go beyond the last.
    middle = 1j * (band.low + band.high) / 2 if band.low else 0
    far = np.log(system.factor) - stride
    while far > deepest:
        births = characteristic.sums(np.exp(-(far + middle) * lags[None]))[0]
        lowest = np.sort(abs(np.linalg.eigvals(births)))[-system.cluster_size]
        if lowest > 2:
            break
        far -= stride * np.log(3 / max(lowest, 0.01))

    along = cache(lambda start, end: _along(log_slope, start, end, 0.05, 0))
    too_few, too_many = near, None
    for _ in range(_MOST_TRIES):
        if far < deepest:
            break
        count = band.around(along, near, far)
        if abs(count - wanted) < 0.1:
            return near, far
        too_few, too_many = (far, too_many) if count < wanted else (too_few, far)
        far = far - stride if too_many is None else (too_few + too_many) / 2
    raise _NoContour


def _along(
    function: Callable[[complex], Numbers],
    start: complex,
    end: complex,
    absolute: float,
    relative: float,
) -> Numbers:
    """The integral along a straight line."""
    from scipy.integrate import quad_vec

    total, _, report = quad_vec(
        lambda t: (end - start) * function(start + t * (end - start)),
        0,
        1,
        epsabs=absolute,
        epsrel=relative,
        norm="max",
        limit=_MOST_PIECES,
        full_output=True,
    )
    if not report.success:
        raise _NoContour
    return np.asarray(total)
