"""The whole spectrum of one system, from the Schur form of its dense Leslie matrix.

A group of roots is split off by reordering that form, which works even where the eigenvectors are
too few or nearly parallel. The matrix of eigenvectors is never inverted.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats, Mask, diagonal, ratio
from multireg._kernels.model.leslie import dense_matrix
from multireg._kernels.spectrum.eigenspaces import (
    EPSILON,
    MAJOR,
    SAME,
    SPATIAL,
    Eigenspace,
    Fertile,
    Numbers,
    distinct,
    eigenspace,
    is_separate,
)

_MOST_HALVINGS = 10
"""The rough scale of the last age is at most 2¹⁰ times that of the first."""


class Schur:
    """G = D Z T Z* D⁻¹, with D a diagonal scaling, Z unitary, and the roots on T's diagonal."""

    def __init__(self, system: Fertile) -> None:
        from scipy.linalg import rsf2csf, schur
        from scipy.linalg.lapack import dgebal

        matrix = dense_matrix(system.birth, system.survival).reshape(system.states, -1)
        rough = _rough_scale(system)
        matrix *= rough
        matrix /= rough[:, None]
        matrix, _, _, fine, _ = dgebal(matrix, scale=True)
        self._scale = rough * fine
        triangle, self._basis = rsf2csf(*schur(matrix, overwrite_a=True))
        self._system, self._triangle = system, np.asfortranarray(triangle)
        self._roots = self._triangle.diagonal().copy()

    @cached_property
    def _distinct(self) -> list[tuple[complex, NDArray[np.intp]]]:
        kept = np.flatnonzero(~self._zero_roots())
        return [(root, kept[copies]) for root, copies in distinct(self._roots[kept])]

    def _zero_roots(self) -> Mask:
        """Mark the roots that are zero, or that rounding cannot tell from zero.

        Rounding scatters a k-fold zero root over a circle of radius ε^(1/k), so no fixed threshold
        finds it. Inside that circle T − z is singular to working precision for every z.
        """
        from scipy.linalg import solve_triangular

        zero = self._roots == 0
        if not _may_be_singular(self._system):
            return np.asarray(zero)
        others = np.flatnonzero(~zero)
        shifted = np.asfortranarray(self._triangle[np.ix_(others, others)])
        probe = np.random.default_rng(0).normal(size=len(others)) * self._system.factor

        def is_singular(z: complex) -> bool:
            diagonal(shifted)[...] = self._roots[others] - z
            if not shifted.diagonal().all():
                return True
            solution = solve_triangular(shifted, probe, check_finite=False)
            return not abs(solution).max() < 0.01 / EPSILON

        for position in others[np.argsort(abs(self._roots[others]))]:
            if not all(is_singular(share * self._roots[position]) for share in (0.87, 0.43)):
                break
            zero[position] = True
        return np.asarray(abs(self._roots) <= (1 + SAME) * abs(self._roots[zero]).max(initial=0))

    def eigenspaces(self, count: int) -> list[Eigenspace]:
        """The leading roots with their vectors: enough for ``count`` components, if there are."""
        from scipy.linalg import eig

        # The roots of a triangular matrix come back in the order of its diagonal.
        _, lefts, rights = eig(self._triangle, left=True)
        leading = self._distinct[:count]
        firsts = [copies[0] for _, copies in leading]
        lefts, rights = lefts[:, firsts].conj(), rights[:, firsts]
        cosines = abs((lefts * rights).sum(axis=0))
        rights, lefts = self._to_right(rights), self._to_left(lefts.T)

        spaces = []
        rounding = EPSILON * self._system.factor
        for number, (root, copies) in enumerate(leading):
            right, left = rights[:, [number]], lefts[[number]]
            error = rounding / max(cosines[number], 1e-300)
            if len(copies) > 1:
                right, left, block, condition = self._split(copies)
                error = rounding * condition
                if abs(np.triu(block, 1)).max() > 10 * SAME * abs(root) + 100 * error:
                    error = np.inf  # there are fewer vectors than copies
            separate = is_separate(self._roots, copies, error)
            spaces.append(
                eigenspace(root, right, left) if separate else Eigenspace(root, len(copies))
            )
        return spaces

    def clusters(self, women: Floats) -> Floats:
        """The parts of populations (member, state) in the slow roots, and in the major cycles.

        The slow roots include the dominant one. A part that cannot be split off is NaN.
        """
        counts = [len(copies) for _, copies in self._distinct]
        roots = np.repeat([root for root, _ in self._distinct], counts)
        kinds = self._system.kinds(roots)[np.cumsum(counts) - counts]
        parts = np.zeros((2, *women.shape))
        for part, wanted in zip(parts, (kinds <= SPATIAL, kinds == MAJOR), strict=True):
            chosen = np.zeros(len(self._roots), bool)
            for number in np.flatnonzero(wanted):
                root, copies = self._distinct[number]
                chosen[copies] = True
                chosen |= abs(self._roots - root.conjugate()) <= SAME * abs(root)
            if chosen.any():
                right, left, _, condition = self._split(np.flatnonzero(chosen))
                part[...] = (women @ left.T @ right.T).real if condition < 1e9 else np.nan
        return parts

    def _split(self, positions: NDArray[np.intp]) -> tuple[Numbers, Numbers, Numbers, float]:
        """Right and left bases for these roots, T between them, and the split's condition."""
        from scipy.linalg.lapack import ztrsen, ztrsyl

        size, states = len(positions), len(self._roots)
        chosen = np.isin(np.arange(states), positions)
        triangle, basis, *_ = ztrsen(chosen, self._triangle, self._basis, job="N")
        block, coupling = triangle[:size, :size], triangle[:size, size:]
        if size < states:
            coupling, scale, _ = ztrsyl(block, triangle[size:, size:], coupling, isgn=-1)
            coupling = coupling / scale
        left = np.hstack([np.eye(size), coupling])
        return (
            self._scale[:, None] * basis[:, :size],
            (basis @ left.conj().T).conj().T / self._scale,
            block,
            float(abs(left).max()),
        )

    def _to_right(self, columns: Numbers) -> Numbers:
        return np.asarray(self._scale[:, None] * (self._basis @ columns))

    def _to_left(self, rows: Numbers) -> Numbers:
        return np.asarray(rows @ self._basis.conj().T / self._scale)


def _longest_cycle(system: Fertile) -> Floats:
    """The blocks that lead from birth to the last fertile age, and from there to birth."""
    return np.concatenate([system.survival[:-1], system.birth[-1:]])


def _rough_scale(system: Fertile) -> Floats:
    """A start for LAPACK's balancing, which stops early along a chain of ages.

    The vector of a root z grows by 1/z with each age. Scaling by that of a typical root, the
    geometric mean of all, gains a digit in the small ones. Powers of two scale without rounding.
    """
    ages, regions = system.birth.shape[:2]
    typical = np.log2(_longest_cycle(system).max(axis=(1, 2)).clip(min=EPSILON)).mean()
    # A vanishing last fertility rate makes a few roots tiny. The leading ones matter more.
    halvings = min(-typical, _MOST_HALVINGS / ages)
    return np.repeat(2.0 ** np.round(halvings * np.arange(ages)), regions)


def _may_be_singular(system: Fertile) -> bool:
    """Without an open group, the determinant is that of the last B times those of every S."""
    blocks = _longest_cycle(system)
    blocks = ratio(blocks, blocks.sum(axis=-2, keepdims=True))
    lowest = np.linalg.svd(blocks, compute_uv=False).min()
    return bool(system.is_open or lowest < 1e-12)
