"""Derivatives by the rates of death and migration, from people and their values.

Let K and K′ be a group's people before and after a step, w the value of one who enters it, and w⁺
that of one who leaves it for the next. Since U = I − M diag(a) and D⁻¹ = I + M diag(h − a), a
change in M or a at that age is worth

    −w⁺′ d(M diag(a)) K − w′ d(M diag(h − a)) K′.

For the dominant root, with v′ξ = 1, K = K′ = D l(x) ξ are the stable births' survivors, and w is
the value of a woman of exact age x, discounted to her birth.
"""

from collections.abc import Sequence

import numpy as np

from multireg._kernels.arrays import Floats, propagate, ratio, stack
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.migration import Migration
from multireg._kernels.model.offspring import at_age, normalizing_factor, to_all_ages
from multireg._kernels.model.rates import Rates

Term = tuple[Floats, Floats]
"""The values of arriving in each region, and the person-years of those who may move."""


def younger(values: Floats) -> Floats:
    """The transpose of `older`: each group gets the next one's values, the open group its own."""
    return np.concatenate([values[..., 1:, :], values[..., -1:, :]], axis=-2)


def rate_slopes(
    rates: Rates, later: Floats, now: Floats, before: Floats, after: Floats, separation: bool = True
) -> tuple[dict[str, Floats], list[Term]]:
    """The derivatives by death and ``separation``, from w⁺, w, K and K′; and migration's terms."""
    first, second = rates.a * before, (rates.h - rates.a) * after
    slopes = {"death_rate": -later * first - now * second}
    if (blend := rates.a_slope()).any() or separation:
        lost = [x * rates.total - rates.migration.transposed(x) for x in (later, now)]  # M′ w
        by_a = lost[1] * after - lost[0] * before
        slopes["death_rate"] = slopes["death_rate"] + blend * by_a
        slopes["separation_factor"] = rates.separation_slope() * by_a
    return slopes, [(later, first), (now, second)]


def by_migration(
    migration: Migration, terms: Sequence[Term], death: Floats, relative: bool
) -> dict[str, Floats]:
    """A move is an exit from its origin, like a ``death``, and an entry into its region."""
    values, people = zip(*terms, (np.ones(1), death), strict=True)
    return migration.derivatives(stack(values, -2), stack(people, -2), relative=relative)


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
    slopes, terms = rate_slopes(rates, later, now, y, y)
    slopes = {name: to_all_ages(x, model.ages, -2) for name, x in slopes.items()}
    terms = [(to_all_ages(v, model.ages, -2), to_all_ages(k, model.ages, -2)) for v, k in terms]
    moves = by_migration(model.rates.migration, terms, slopes["death_rate"], relative)
    slopes |= {"fertility_rate": fertility, **shares}
    if relative:
        given = {
            "death_rate": model.rates.death,
            "separation_factor": model.rates.separation,
            "fertility_rate": model.fertility,
            "child_share": model.children.shares,
        }
        slopes = {name: x * np.asarray(given[name]) for name, x in slopes.items()}
    return slopes | moves
