"""The dominant root and vectors of non-negative matrices, connected or not.

The vectors come from repeated squaring. It adds and multiplies only numbers that are not negative,
so small entries keep their digits and zeros stay zeros, which a general eigen-solver does not
promise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats, Mask, diagonal, ratio

TIE = 1e-9


@dataclass(frozen=True)
class Perron:
    """The spectral radius, and a pair of vectors for each group of regions that attains it.

    There is one group unless unconnected groups tie. A member with fewer groups than another
    has zero vectors in the spare places, and one whose radius is zero has no others.

    Attributes
    ----------
    root : (...)
    right : (..., region, group)
        ξ. Each sums to 1.
    left : (..., group, region)
        v. Each has v'ξ = 1.
    chained : (...)
        One tied group feeds another, so the powers of the matrix have no limit.
    """

    root: Floats
    right: Floats
    left: Floats
    chained: Mask

    @property
    def tied(self) -> Mask:
        return np.asarray((self.right.any(axis=-2)).sum(axis=-1) > 1)

    @property
    def core(self) -> Mask:
        """The regions of the fastest groups themselves."""
        return np.asarray((self.right * self.left.mT).any(axis=-1))


def leading(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """The spectral radius, with vectors that give its derivative: dρ = v' dA ξ.

    The vectors are those of the fastest connected group, and zero outside it.
    """
    if (matrix > 0).all():
        return _connected(matrix)
    groups, roots, right, left = _by_group(matrix)
    fastest = groups == np.take_along_axis(groups, roots.argmax(axis=-1, keepdims=True), axis=-1)
    return roots.max(axis=-1), right * fastest, left * fastest


def spectral_radius(matrix: Floats) -> Floats:
    return leading(matrix)[0]


def perron(matrix: Floats) -> Perron:
    """The spectral radius and every pair of non-negative vectors that belongs to it."""
    if (matrix > 0).all():
        root, right, left = _connected(matrix)
        return Perron(root, right[..., None], left[..., None, :], np.zeros(root.shape, bool))

    groups, roots, right, left = _by_group(matrix)
    root = roots.max(axis=-1)
    fastest = (roots >= (1 - TIE) * root[..., None]) & (roots > 0)
    first = fastest & (groups == np.arange(matrix.shape[-1]))
    place = np.take_along_axis(first.cumsum(axis=-1) - 1, groups, axis=-1)
    count = max(int(first.sum(axis=-1).max()), 1)
    member = fastest[..., None] & (place[..., None] == np.arange(count))
    own_right, own_left = right[..., None] * member, (left[..., None] * member).mT

    # The slower regions get their share from the fastest groups, and their value by feeding them.
    scaled = ratio(matrix, root[..., None, None])
    slower = ~fastest
    through = _geometric_sum(scaled * slower[..., :, None] * slower[..., None, :])
    right = own_right + through @ (slower[..., :, None] * (scaled @ own_right))
    left = own_left + ((own_left @ scaled) * slower[..., None, :]) @ through
    chained = np.asarray(((own_left @ scaled @ right) * (1 - np.eye(count))).any(axis=(-2, -1)))
    total = right.sum(axis=-2, keepdims=True)
    return Perron(root, ratio(right, total), left * total.mT, chained)


def _connected(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Root and vectors of irreducible matrices, whose powers tend to the product ξv'."""
    power = ratio(matrix, matrix.max(axis=(-2, -1), keepdims=True))
    diagonal(power)[...] += 1e-3  # so that a periodic matrix converges too
    converged = False
    for squarings in range(72):
        power = power @ power
        trace = np.einsum("...ii", power)
        power /= trace[..., None, None]
        if converged:
            break
        # Once its trace is 1, the trace of a power's square is 1 only if its rank is 1.
        converged = squarings >= 4 and abs(trace - 1).max() < 1e-9
    right, left = power.sum(axis=-1), power.sum(axis=-2)
    right /= right.sum(axis=-1, keepdims=True)
    left /= np.vecdot(left, right)[..., None]
    return np.asarray(np.vecdot(left, (matrix @ right[..., None])[..., 0])), right, left


def _by_group(matrix: Floats) -> tuple[NDArray[np.intp], Floats, Floats, Floats]:
    """For each region: the first region of its connected group, and its root and vectors."""
    from scipy.sparse.csgraph import connected_components

    n = matrix.shape[-1]
    flat = matrix.reshape(-1, n, n)
    groups = np.tile(np.arange(n), (len(flat), 1))
    roots, right, left = diagonal(flat).copy(), np.ones(groups.shape), np.ones(groups.shape)
    patterns: dict[bytes, list[int]] = {}
    for position, links in enumerate(np.packbits(flat > 0, axis=-1)):
        patterns.setdefault(links.tobytes(), []).append(position)
    for members in map(np.array, patterns.values()):
        _, labels = connected_components(flat[members[0]] > 0, connection="strong")
        for label in np.flatnonzero(np.bincount(labels) > 1):
            regions = np.flatnonzero(labels == label)
            cells = np.ix_(members, regions)
            root, right[cells], left[cells] = _connected(flat[np.ix_(members, regions, regions)])
            groups[cells], roots[cells] = regions[0], root[:, None]
    shape = matrix.shape[:-1]
    return groups.reshape(shape), roots.reshape(shape), right.reshape(shape), left.reshape(shape)


def _geometric_sum(matrix: Floats) -> Floats:
    """I + A + A² + ... for a spectral radius below 1, as (I + A)(I + A²)(I + A⁴)..."""
    total = np.eye(matrix.shape[-1]) + matrix
    while (matrix := matrix @ matrix).max() > 1e-40:
        total = total + total @ matrix
    return total
