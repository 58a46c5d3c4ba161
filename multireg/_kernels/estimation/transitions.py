"""Rates of moving from census transitions. Matrices are (region, origin)."""

import warnings

import numpy as np

from multireg._kernels.arrays import Floats


def cohort_rates(counts: Floats, years: float) -> Floats:
    """Annual rates of moving that carry each cohort from its origins to where it was counted.

    ``counts`` (..., region, origin) are survivors, with stayers on the diagonal. With C their
    shares of each origin, the rates are the off-diagonal of logm(C) / years.
    """
    from scipy.linalg import logm

    identity = np.eye(counts.shape[-1])
    # An origin that everyone left would need an infinite rate. Half a person is taken to have
    # stayed (half the movers, where they are fewer than one), and an empty origin keeps everyone.
    people = counts.sum(axis=-2, keepdims=True)
    least = np.where(people > 0, 0.5 * np.minimum(people, 1.0), 1.0)
    counts = np.where(counts > 0, counts, identity * least)
    C = counts / counts.sum(axis=-2, keepdims=True)

    rates = _single_move_rates(C)
    usable = np.linalg.eigvals(C).real.min(axis=-1) > 1e-8
    with warnings.catch_warnings():
        # SciPy warns of an error of 1e-13, which is far below that of any count.
        warnings.filterwarnings("ignore", "logm result may be inaccurate")
        for cohort in np.argwhere(usable):
            rates[tuple(cohort)] = logm(C[tuple(cohort)]).real
    # Rounding in the logarithm must not open a route that nobody took.
    return np.where((rates > 0) & (C > 0) & (identity == 0), rates / years, 0.0)


def _single_move_rates(C: Floats) -> Floats:
    """Cⱼᵢ ln Cᵢᵢ / (Cᵢᵢ − 1): exact if nobody moves twice, and defined for every C."""
    stay = np.diagonal(C, axis1=-2, axis2=-1)[..., None, :]
    factor = np.divide(np.log(stay), stay - 1, out=np.ones_like(stay), where=stay < 1)
    return np.asarray(C * factor)


def rates_by_age(rates: Floats, ages_at_end: Floats, ages: Floats, years: float) -> Floats:
    """The cohorts' rates (..., cohort, region, origin) at the given exact ages.

    A cohort's rates apply ``years / 2`` before its mid-age at the census. They are interpolated
    linearly between cohorts, and the nearest holds beyond both ends.
    """
    position = np.interp(ages, ages_at_end - years / 2, np.arange(len(ages_at_end)))
    below = np.floor(position).astype(int)
    above = np.minimum(below + 1, len(ages_at_end) - 1)
    share = (position - below)[:, None, None]
    return np.asarray((1 - share) * rates[..., below, :, :] + share * rates[..., above, :, :])
