"""Each region's own life table, without migration, and the mortality that meets a target."""

import numpy as np

from multireg._kernels.arrays import Floats, Mask, ratio
from multireg._kernels.model.migration import no_migration
from multireg._kernels.model.rates import Rates

_WIDEST = np.log(1e6)
"""Death rates are scaled by no more than a million, up or down."""

_TOLERANCE = 1e-12
_MOST_ROUNDS = 200


def own_rates(widths: Floats, death: Floats, separation: Floats) -> Rates:
    """The rates of regions that nobody leaves."""
    return Rates(widths, death, no_migration(len(widths)), separation)


def person_years(rates: Rates, method: str = "linear") -> Floats:
    """L(x) per birth. An open group without deaths counts as one more interval."""
    hazard = rates.h * rates.death
    if method == "linear":
        d = 1 / (1 + (rates.h - rates.a) * rates.death)
        p = rates.staying * d
    elif method == "exponential":
        d, p = ratio(-np.expm1(-hazard), hazard, 1.0), np.exp(-hazard)
    else:
        d = 1 / (1 + hazard / 2)
        p = np.maximum(2 * d - 1, 0)
    lived: Floats = rates.h * d
    lived[..., -1, :] = ratio(1.0, rates.death[..., -1, :], rates.widths[-1])
    lived[..., 1:, :] *= p[..., :-1, :].cumprod(axis=-2)
    return lived


def mortality_factors(rates: Rates, method: str, target: Floats) -> tuple[Floats, Mask]:
    """The factors (..., region) on death rates that give e(0) = ``target``, and where none does.

    ln e(0) falls as the factor's logarithm rises. The root is found by false position, in the
    Illinois variant, which keeps it bracketed.
    """

    def excess(log_factor: Floats) -> Floats:
        death = rates.death * np.exp(log_factor)[..., None, :]
        lived = person_years(own_rates(rates.widths, death, rates.separation), method)
        surplus: Floats = np.log(lived.sum(axis=-2) / np.maximum(target, 1e-100))
        return surplus

    new_excess = excess(np.zeros(target.shape))
    new = np.zeros(new_excess.shape)
    old = np.where(new_excess > 0, _WIDEST, -_WIDEST)
    old_excess = excess(old)
    bracketed = old_excess * new_excess < 0
    for _ in range(_MOST_ROUNDS):
        searching = bracketed & (abs(new_excess) > _TOLERANCE)
        if not searching.any():
            break
        guess = new - searching * new_excess * ratio(new - old, new_excess - old_excess)
        guess_excess = excess(guess)
        crossed = guess_excess * new_excess < 0
        old, old_excess = np.where(crossed, new, old), np.where(crossed, new_excess, old_excess / 2)
        new, new_excess = guess, guess_excess
    return np.exp(new), abs(new_excess) > _TOLERANCE
