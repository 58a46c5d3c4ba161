"""Derivatives of the dominant root by every rate, from its left and right vectors.

With v'ξ = 1, dρ = v' dΨ ξ. Let y(x) = D l(x) ξ be the stable births' survivors in each group, and
n(x) the value of a woman of exact age x, discounted to her birth. A change in M or a at one age
gives

    dρ = −n(x+h)' d(M diag(a)) y − n(x)' d(M diag(h − a)) y.
"""

import numpy as np

from multireg._kernels.arrays import Floats, propagate, ratio, stack
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.offspring import at_age, normalizing_factor, to_all_ages


def growth_rate_scale(model: RateModel) -> Floats:
    """dr/dρ, from cosh(rh/2) ρ(Ψ(r)) = 1."""
    psi, half = model.dominant, model.width / 2
    time = normalizing_factor(model, model.r, psi.right, psi.left)[..., 0]
    return ratio(1.0, psi.root * (time - half * np.tanh(model.r * half)))


def radius_derivatives(
    model: RateModel, r: Floats, scale: Floats, *, relative: bool = False
) -> dict[str, Floats]:
    """``scale`` times the derivatives of ρ(Ψ(r)) by fertility, death and migration's variables.

    With ``relative``, each is also multiplied by its variable.
    """
    psi, h, fertile = model.renewal.perron(r), model.width, model.fertile
    right, left = psi.right[..., :1], psi.left[..., :1, :] * scale[..., None, None]
    y = propagate(model.survival, model.first_group(right))[..., 0]

    mothers = h * np.exp(-r[..., None] * model.midpoints)[..., None] * y
    fertility = model.children.worth(left, 1) * mothers
    shares = model.children.derivatives(left[..., 0, :], (model.fertility * mothers).sum(axis=-2))
    fertility[..., [0, -1], :] = 0  # the model has no births in the first or the open group

    # Nothing that happens past childbearing matters.
    rates, y = model.rates.ages(slice(fertile)), y[..., :fertile, :]
    discount = np.exp(-r[..., None] * h * np.arange(fertile))[..., None]
    now = discount * at_age(model, r, left)[..., 0, :]
    later = to_all_ages(now[..., 1:, :], fertile, -2)
    first, second = rates.a * y, (h - rates.a) * y
    death = -later * first - now * second
    if (slope := rates.a_slope()).any():
        gain = now - later
        death = death + slope * y * (gain * rates.total - rates.migration.transposed(gain))

    # A move is an exit from its origin, like a death, and an entry into its region.
    values, people = stack([later, now, np.ones(1)], -2), stack([first, second, death], -2)
    values, people = (to_all_ages(x, model.ages, -3) for x in (values, people))
    slopes = {
        "fertility_rate": fertility,
        "death_rate": to_all_ages(death, model.ages, -2),
        **shares,
    }
    if relative:
        given = (model.fertility, model.rates.death, model.children.shares)
        slopes = {name: x * own for (name, x), own in zip(slopes.items(), given, strict=False)}
    return slopes | model.rates.migration.derivatives(values, people, relative=relative)
