"""Discounted offspring and reproductive values, by recursion from the end of childbearing.

``values`` are rows of what a birth in each region is worth. The identity gives the matrices
n(x) and N(x) of offspring, and v(0)' gives the reproductive values v(x) and V(x).
"""

import numpy as np

from multireg._kernels.arrays import Floats, age_last, ratio
from multireg._kernels.model.leslie import RateModel


def at_age(model: RateModel, r: Floats, values: Floats) -> Floats:
    """n(x) = exp(−rh/2) F(x) h D(x) + exp(−rh) n(x+h) P(x), at the fertile ages."""
    half_step = np.exp(-r * model.width / 2)[..., None, None]
    born, d, u = model.half_births(values), model.steps.d, model.steps.u
    n = [(2 * half_step * born[-1]) @ d[model.fertile - 1]]
    for x in reversed(range(model.fertile - 1)):
        n.append((2 * half_step * born[x] + half_step**2 * (n[-1] @ u[x])) @ d[x])
    return np.maximum(age_last(n[::-1]), 0)


def in_age_group(model: RateModel, r: Floats, values: Floats) -> Floats:
    """N(x) = (h/2) F(x) + exp(−rh) ((h/2) F(x+h) + N(x+h)) S(x), at the fertile ages."""
    step = np.exp(-r * model.width)[..., None, None]
    born, s = model.half_births(values), model.survival
    n = [born[-1] * np.ones_like(step) * np.ones(model.rates.a.shape[:-2])[..., None, None]]
    for x in reversed(range(model.fertile - 1)):
        n.append(born[x] + step * ((born[x + 1] + n[-1]) @ s[x]))
    return age_last(n[::-1])


def normalizing_factor(model: RateModel, r: Floats, right: Floats, left: Floats) -> Floats:
    """c = v(0)' R⁽ʳ⁾(1) ξ / ρ(Ψ(r)) of each group. With v(0)'ξ = 1 it is the generation time."""
    times = model.maternity.times
    worth = np.einsum("...gi,...xig->...xg", left, model.maternity.terms(right))
    discounted = np.exp(-r[..., None] * times)[..., None] * worth
    return ratio(times @ discounted, discounted.sum(axis=-2))


def discrete_values(model: RateModel, group_values: Floats) -> Floats:
    """The Leslie matrix's left vector, scaled to agree with ``group_values`` when stable."""
    left, stable = model.left_vectors(), model.right_vectors(model.fertile)
    scale = ratio(
        np.einsum("...xi,...xig->...g", group_values, stable),
        np.einsum("...xgi,...xig->...g", left, stable),
    )
    scaled: Floats = np.einsum("...g,...xgi->...xi", scale, left)
    return scaled


def to_all_ages(values: Floats, ages: int, axis: int) -> Floats:
    """Add the zeros past childbearing."""
    shape = list(values.shape)
    shape[axis] = ages - shape[axis]
    return np.concatenate([values, np.zeros(shape)], axis=axis)
