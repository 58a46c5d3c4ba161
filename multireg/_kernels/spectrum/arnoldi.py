"""The leading roots of one large system, by Arnoldi iteration on its blocks.

The iteration only locates the roots. It may find a repeated root once or several times, so the
number of copies, and all the vectors, come from the characteristic matrix at each root.
"""

from collections.abc import Callable

import numpy as np

from multireg._kernels.arrays import Floats
from multireg._kernels.spectrum.characteristic import Characteristic
from multireg._kernels.spectrum.eigenspaces import (
    EPSILON,
    SAME,
    Eigenspace,
    Fertile,
    Numbers,
    distinct,
    eigenspace,
    is_separate,
)
from multireg._progress import progress

_TOLERANCE = 1e-13
_MOST_RESTARTS = 300
_SPARE = 10
"""Roots to find beyond those wanted, so that none that is nearly as durable is passed over."""


def leading_eigenspaces(system: Fertile, count: int) -> list[Eigenspace] | None:
    """Enough of the leading roots for ``count`` components, or None if the iteration fails."""
    characteristic = Characteristic(system)
    wanted = 2 * count + _SPARE
    roots = None if system.is_open else _by_leaps(characteristic, wanted)
    if roots is None:
        roots = _by_steps(system, wanted + len(system.birth))
    if roots is None or abs(roots - system.factor).min() > 1e-6 * system.factor:
        return None

    spaces: list[Eigenspace] = []
    for root, copies in progress(distinct(roots)[:count], "components"):
        spaces.append(_eigenspace(characteristic, root, roots, copies))
        if sum(space.copies for space in spaces) >= count:
            return spaces
    return None


def _by_leaps(characteristic: Characteristic, wanted: int) -> Numbers | None:
    """Iterate on a power of the model, which costs little more than a step and parts the moduli.

    It fails where two roots have the same power, as in a population that cycles for ever.
    """
    shape = (len(characteristic.system.birth), characteristic.regions)
    found = _iterate(
        lambda history: characteristic.advance(history.reshape(shape)).ravel(),
        characteristic.system.states,
        wanted,
    )
    if found is None:
        return None
    powers, vectors = found
    leap = characteristic.lags[0]
    if leap == 1:
        return powers
    # An eigenvector is a history that grows by its root, which tells that root from its like.
    later, earlier = vectors[: -shape[1]], vectors[shape[1] :]
    roots = (earlier.conj() * later).sum(axis=0) / (abs(earlier) ** 2).sum(axis=0)
    if not (abs(later - roots * earlier).max(axis=0) < 1e-8 * abs(vectors).max(axis=0)).all():
        return None
    return np.asarray(roots * (powers / roots**leap) ** (1 / leap))


def _by_steps(system: Fertile, wanted: int) -> Numbers | None:
    """Iterate on the Leslie matrix itself."""

    def step(women: Floats) -> Floats:
        women = women.reshape(len(system.birth), -1, 1)
        leaving = system.survival @ women
        after = np.concatenate([(system.birth @ women).sum(axis=0, keepdims=True), leaving[:-1]])
        after[-1] += leaving[-1]
        return after.ravel()

    found = _iterate(step, system.states, wanted)
    return None if found is None else found[0]


def _iterate(
    product: Callable[[Floats], Floats], states: int, wanted: int
) -> tuple[Numbers, Numbers] | None:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    wanted = min(wanted, states - 2)
    try:
        roots, vectors = eigs(
            LinearOperator((states, states), product, dtype=float),
            wanted,
            v0=np.random.default_rng(0).random(states),
            ncv=min(2 * wanted + 40, states),
            maxiter=_MOST_RESTARTS,
            tol=_TOLERANCE,
        )
    except ArpackError:
        return None
    # The last root may come without its conjugate.
    return np.append(roots, roots.conj()), np.hstack([vectors, vectors.conj()])


def _eigenspace(
    characteristic: Characteristic, root: complex, roots: Numbers, copies: Numbers
) -> Eigenspace:
    system = characteristic.system
    found = (len(copies) + 1) // 2  # each came with its conjugate
    try:
        columns, rows = _null_vectors(characteristic.matrix(root), SAME * system.generation)
        if len(rows) < found:
            return Eigenspace(root, found)
        space = eigenspace(root, *characteristic.vectors(root, columns, rows))
    except np.linalg.LinAlgError:
        return Eigenspace(root, found)
    assert space.vectors is not None
    condition = np.linalg.norm(space.vectors[0], axis=0).max()
    if condition < 1e8 and is_separate(roots, copies, 10 * EPSILON * system.factor * condition):
        return space
    return Eigenspace(root, space.copies)


def _null_vectors(matrix: Numbers, tolerance: float) -> tuple[Numbers, Numbers]:
    """The columns and the rows that the matrix takes to zero."""
    from scipy.linalg import lu_factor, lu_solve

    n = len(matrix)
    tolerance += 100 * EPSILON * abs(matrix).sum(axis=0).max()
    if n > 2:  # a root is seldom repeated, and then inverse iteration on two vectors is enough
        factors = lu_factor(matrix + 1e-4 * tolerance * np.eye(n))
        right = np.random.default_rng(0).normal(size=(n, 2))
        for _ in range(3):
            left = np.linalg.qr(lu_solve(factors, right, trans=2)).Q
            right = np.linalg.qr(lu_solve(factors, left)).Q
        first, second = np.linalg.norm(matrix @ right, axis=0)
        if first <= tolerance < second / 10:
            return right[:, :1], left[:, :1].conj().T
    lefts, lengths, rights = np.linalg.svd(matrix)
    null = lengths <= tolerance
    return rights[null].conj().T, lefts[:, null].conj().T
