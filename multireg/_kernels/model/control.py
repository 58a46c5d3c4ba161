"""Type-reproduction numbers (Inaba), and the fertility factors that bring replacement."""

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, diagonal, invert, over, ratio
from multireg._kernels.model.perron import Perron, spectral_radius

_ENDLESS = 1e12
"""Descendants beyond this number, per birth, count as infinitely many."""


def _dies_out(descendants: Floats) -> Mask:
    """Given (I − A)⁻¹ 1 of a non-negative A, whether ρ(A) < 1."""
    return np.asarray(((descendants > 0) & (descendants < _ENDLESS)).all(axis=-1))


def type_reproduction(matrix: Floats, target: Mask) -> Floats:
    """T = ρ(R_tt + R_to (I − R_oo)⁻¹ R_ot). It is infinite if the others replace themselves."""
    into, rest = matrix[..., target, :], matrix[..., ~target, :]
    through = invert(np.eye(rest.shape[-2]) - rest[..., ~target])
    finite = _dies_out(through.sum(axis=-1))
    through = np.where(finite[..., None, None], np.maximum(through, 0), 0.0)
    reduced = into[..., target] + into[..., ~target] @ through @ rest[..., target]
    return np.where(finite, spectral_radius(reduced), np.inf)


def each_type_reproduction(matrix: Floats) -> Floats:
    """T of each region in turn, from the one inverse N = (I − R)⁻¹.

    Tᵢ = (R N)ᵢᵢ / Nᵢᵢ. Deleting region i from N gives (I − R_oo)⁻¹, which tells if Tᵢ is finite.
    Near R0 = 1 that inverse loses its digits, and each region is solved on its own.
    """
    n = matrix.shape[-1]
    inverse = invert(np.eye(n) - matrix)
    own, sums = diagonal(inverse), inverse.sum(axis=-1)
    others = sums[..., None, :] - inverse.mT * ratio(sums, own, np.nan)[..., None]
    diagonal(others)[...] = 1
    each = ratio(np.vecdot(matrix, inverse.mT), own)
    each = np.where(_dies_out(others), np.maximum(each, 0), np.inf)

    doubtful = ~(abs(inverse).max(axis=(-2, -1)) < 1e5)
    if doubtful.any():
        singly = [type_reproduction(matrix[doubtful], np.arange(n) == i) for i in range(n)]
        each[doubtful] = np.stack(singly, axis=-1)
    return each


def cohort_factors(matrix: Floats) -> Floats:
    """The γ that solves R(0)'γ = 1. It is NaN if R(0) is singular."""
    return over(np.ones((1, matrix.shape[-1])), matrix)[..., 0, :]


def stationary_births(
    adjusted: Perron, factors: Floats, first_moment: Floats, surplus: Floats
) -> Floats:
    """Q̂ = ξ̂ v̂'γ (R(0) − I) Q / (r v̂'γ R(1) ξ̂), given ``surplus`` = (R(0) − I) Q / r."""
    weights = adjusted.left * factors[..., None, :]
    times = np.vecdot(weights @ first_moment, adjusted.right.mT)
    return apply(adjusted.right, ratio(apply(weights, surplus), times))
