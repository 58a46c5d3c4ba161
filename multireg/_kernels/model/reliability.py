"""Measures of where the rates strain the model: the open group, and methods at high mobility."""

import numpy as np

from multireg._kernels.arrays import Floats, Mask, age_last, column_sums
from multireg._kernels.model.half_steps import half_steps
from multireg._kernels.model.rates import Rates

_MOST_SWEEPS = 500


def outlasting(rates: Rates, years: float) -> Mask:
    """The regions (..., 1, region) whose entrants to the open group have over ``years`` to live.

    Their expectancy solves e = (1 + m′e)/Mᵢᵢ. Sweeps from above and from below close in on it, and
    stop when they agree on which side of ``years`` it lies, so no matrix is formed.
    """
    last = rates.ages(slice(-1, None))
    if last.death.min() * years >= 1:
        return np.zeros((1,) * last.total.ndim, bool)
    least = 1e-3 / years  # keeps the upper bound finite, and changes no verdict that matters
    total = np.maximum(last.death, least) + last.out_migration
    lower = np.zeros(total.shape)
    upper = lower + 1 / np.maximum(last.death, least).min(axis=-1, keepdims=True)
    for _ in range(_MOST_SWEEPS):
        lower, upper = ((1 + last.migration.transposed(e)) / total for e in (lower, upper))
        if ((lower > years) | (upper <= years)).all():
            break
    return lower > years


def clipped_survival(rates: Rates, method: str) -> Floats:
    """How much of each closed group's survival (..., age, origin) is negative before clipping."""
    steps = half_steps(rates, method, ends_open=True)
    raw = age_last(np.asarray(steps.d)[1:] @ np.asarray(steps.u)[:-1])
    return column_sums(np.maximum(-raw, 0))
