"""The stable equivalent population of one or two sexes, and whether it is ever reached."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, propagate, ratio, stack
from multireg._kernels.model.leslie import Leslie, RateModel
from multireg._kernels.model.offspring import in_age_group, normalizing_factor


@dataclass(frozen=True)
class Stable:
    """``population`` (..., sex, age, region) and yearly ``births`` (..., sex, region).

    ``outlives`` marks the members whose open group dies out more slowly than λ.
    """

    population: Floats
    births: Floats
    outlives: Mask


def leslie_stable(models: Sequence[RateModel], females: Floats) -> Stable:
    """The limit of K(t)/λᵗ. Sons are born to the stable females and survive by the male rates."""
    mothers = models[0]
    stable = mothers.stable_equivalent(females)
    births = [_births(model, stable) for model in models]
    population, outlives = [stable], mothers.outlives
    for model, sons in zip(models[1:], births[1:], strict=True):
        in_step = model.width / 2 * (1 + 1 / mothers.factor) * sons[..., None]
        population.append(model.stable_ages(model.first_group(in_step), mothers.factor)[..., 0])
        outlives = outlives | model.outlasts(mothers.factor)
    return Stable(stack(population, -3), stack(births, -2), outlives)


def willekens_stable(models: Sequence[RateModel], females: Floats) -> Stable:
    """Q = ξ Σ V(x) K(x) / c, and the population exp(−r (x + h/2)) L(x) Q."""
    mothers = models[0]
    r, psi = mothers.r, mothers.maternity.perron(mothers.r)
    values = in_age_group(mothers, r, psi.left)
    total = np.einsum("...xgi,...xi->...g", values, females[..., : mothers.fertile, :])
    births = [apply(psi.right, ratio(total, normalizing_factor(mothers, r, psi.right, psi.left)))]
    discount = np.exp(-r[..., None] * mothers.midpoints)[..., None]
    population = [discount * _person_years(mothers, births[0])]
    for model in models[1:]:
        # The daughters of that population are ρ(Ψ(r)) Q, so the sons are scaled as Q is.
        births.append(ratio(_births(model, population[0]), psi.root[..., None]))
        population.append(discount * _person_years(model, births[-1]))
    return Stable(stack(population, -3), stack(births, -2), np.zeros((), bool))


def _births(model: RateModel, women: Floats) -> Floats:
    """Σ C F K, per year."""
    return model.children.born((model.fertility * women).sum(axis=-2))


def _person_years(model: RateModel, births: Floats) -> Floats:
    """L(x) times a vector of births."""
    survivors = propagate(model.steps.p[:-1], births[..., None])
    lived = [
        model.width * (model.steps.d[x] @ survivors[..., x, :, :]) for x in range(model.ages - 1)
    ]
    lived.append(model.open_years @ survivors[..., -1, :, :])
    return stack(lived, -3)[..., 0]


def generation_time(model: RateModel, births: Floats) -> Floats:
    """c / v(0)'ξ. Where groups tie, it is the mean of theirs, weighted by their ``births``."""
    psi = model.maternity.perron(model.r)
    times = normalizing_factor(model, model.r, psi.right, psi.left)
    weights = apply(psi.left, births)
    weights = np.where(weights.any(axis=-1, keepdims=True), weights, times > 0)
    return ratio((weights * times).sum(axis=-1), weights.sum(axis=-1))


def cycles_for_ever(model: Leslie) -> Mask:
    """Where the Leslie matrix is periodic: all lines of descent have a common divisor."""
    core = model.dominant.core
    links = (model.renewal.lived > 0) & core[..., None, :, None] & core[..., None, None, :]
    own = np.einsum("...ii->...i", links)
    settles = (own[..., 1:, :] & own[..., :-1, :]).any(axis=-2) | ~core
    if model.fertile == model.ages:  # an open group that bears and lasts gives every length
        settles = settles | (np.einsum("...ii->...i", model.kept) > 0)
    cycles = np.zeros(links.shape[:-3], bool)
    for member in map(tuple, np.argwhere(~settles.all(axis=-1))):
        cycles[member] = _is_periodic(links[member], settles[member])
    return cycles


def _is_periodic(links: Mask, settles: Mask) -> bool:
    """Whether any connected group of regions has a period. ``links[k]`` take k + 1 steps."""
    seen = np.zeros(links.shape[-1], bool)
    for start in np.flatnonzero(~settles):
        if seen[start]:
            continue
        arrival, queue, period = {start: 0}, [start], 0
        for origin in queue:
            seen[origin] = True
            for lag, region in np.argwhere(links[:, :, origin]):
                if region not in arrival:
                    queue.append(region)
                time = arrival[origin] + lag + 1
                period = math.gcd(period, time - arrival.setdefault(region, time))
        if period > 1 and not settles[queue].any():
            return True
    return False
