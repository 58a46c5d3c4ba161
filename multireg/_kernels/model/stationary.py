"""The stationary population that constant rates and constant immigration lead to.

A step is K′ = G K + b, and its limit is (I − G)⁻¹ b. Everyone in it is an immigrant or was born
here, so the one unknown is g, the girls born in each step. They are the immigrants' daughters and
those of earlier girls: g = daughters + R(0) g, a problem of the size of the regions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, stack
from multireg._kernels.model.leslie import RateModel, older
from multireg._kernels.model.lives import Lives, newborn
from multireg._kernels.model.rates import of_sex
from multireg._kernels.model.renewal import LargeRenewal
from multireg._kernels.model.sensitivity import younger

_NEARLY_ONE = 1 - 1e-9
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Stationary:
    """Arrays (..., sex, age, region), which mean nothing where the population ``grows``.

    Attributes
    ----------
    births : (..., sex, region)
        Per year.
    per_immigrant
        The derivative of the total by the yearly immigrants.
    reproduction : (...)
        R0, with emigration counted as an exit.
    drained, foreign_drained : (..., region)
        Where net outflow takes more people than reach an age group, of all or of the foreign-born.
    """

    population: Floats
    foreign_born: Floats
    births: Floats
    per_immigrant: Floats
    reproduction: Floats
    grows: Mask
    drained: Mask
    foreign_drained: Mask


def stationary(models: Sequence[RateModel], immigrants: Floats) -> Stationary:
    """``models`` are those of the females and any males, with emigration among their exits."""
    women, lives = models[0], [Lives(model) for model in models]
    h, ages, fertile = women.width, women.ages, women.fertile
    reproduction = women.renewal.radius(np.zeros(()))
    grows = np.asarray(reproduction >= _NEARLY_ONE)

    def born(model: RateModel, mothers: Floats) -> Floats:
        """The children of this model's sex in a step, C Σ h F K."""
        fertility = model.fertility[..., : mothers.shape[-2], :]
        return model.children.born(h * (fertility * mothers).sum(axis=-2))

    def as_mother(model: RateModel, values: Floats) -> Floats:
        """The transpose of `born`: what a woman is worth by her children, given their values."""
        return h * model.fertility * model.children.worth(values)[..., None, :]

    def daughters(girls: Floats) -> Floats:
        """R(0) times a vector."""
        return born(women, lives[0].people(newborn(girls, fertile))[0])

    def mothers(values: Floats) -> Floats:
        """R(0)′ times a vector."""
        return lives[0].values(as_mother(women, values)[..., :fertile, :])[..., 0, :]

    def all_generations(first: Floats, transposed: bool) -> Floats:
        """(I − R(0))⁻¹ = I + R(0) + R(0)² + … times the first generation."""
        if isinstance(women.renewal, LargeRenewal):
            return first if grows.any() else _iterated(mothers if transposed else daughters, first)
        matrix = women.renewal.matrix(np.zeros(())) * ~grows[..., None, None]
        inverse = np.maximum(np.linalg.inv(np.eye(matrix.shape[-1]) - matrix), 0)
        return apply(inverse.mT if transposed else inverse, first)

    # As in a projection, half of a step's immigrants leave their age group within that step.
    joining = h / 2 * (older(immigrants) + immigrants)[None]
    foreign = [life.people(of_sex(joining, sex)) for sex, life in enumerate(lives)]
    girls = all_generations(born(women, foreign[0][0]), transposed=False)
    native = [lives[0].people(newborn(girls, ages))]
    births = [girls, *(born(men, foreign[0][0] + native[0][0]) for men in models[1:])]
    native += [men.people(newborn(births[1], ages)) for men in lives[1:]]
    foreign_born, arrived = (stack(x, -3)[0] for x in zip(*foreign, strict=True))
    born_here, grown_up = (stack(x, -3)[0] for x in zip(*native, strict=True))

    # Backward, each person counts 1, and a woman her sons' and daughters' values as well.
    one = np.ones((1,) * (joining.ndim - 3) + joining.shape[-2:])
    values = [men.values(one) for men in lives[1:]]
    worth = one + sum(as_mother(men, values[0][..., 0, :]) for men in models[1:])
    girl = all_generations(lives[0].values(worth)[..., 0, :], transposed=True)
    entrant = stack([lives[0].values(worth + as_mother(women, girl)), *values], -3)[0]

    return Stationary(
        np.maximum(foreign_born + born_here, 0),
        np.maximum(foreign_born, 0),
        stack(births, -2)[0] / h,
        h / 2 * (entrant + younger(entrant)),
        reproduction,
        grows,
        _negative(arrived + grown_up),
        _negative(arrived),
    )


def _negative(entrants: Floats) -> Mask:
    scale = abs(entrants).max(axis=(-3, -2, -1), keepdims=True)
    return np.asarray((entrants < -_ROUNDING * scale).any(axis=(-3, -2)))


def _iterated(product: Callable[[Floats], Floats], first: Floats) -> Floats:
    """The y = ``first`` + ``product``(y) of one large system, by GMRES, for each vector in turn."""
    from scipy.sparse.linalg import LinearOperator, gmres

    n = first.shape[-1]
    shape = (1,) * (first.ndim - 1) + (n,)
    operator = LinearOperator((n, n), lambda y: y - product(y.reshape(shape)).ravel(), dtype=float)
    solved = []
    for given in first.reshape(-1, n):
        # Near replacement y is far larger than what is given, and so is its rounding.
        y = gmres(operator, given, rtol=1e-4, restart=200, maxiter=5)[0]
        enough = 1e-13 * np.linalg.norm(y)
        y, failed = gmres(operator, given, y, rtol=1e-12, atol=enough, restart=200, maxiter=5)
        if failed:
            raise ArithmeticError("The stationary births did not converge. Use fewer regions.")
        solved.append(y)
    return np.reshape(solved, first.shape)
