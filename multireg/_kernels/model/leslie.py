"""The generalized Leslie model, worked block by block: from rates, or from given growth blocks."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from multireg._kernels.arrays import (
    ByAge,
    Floats,
    Mask,
    Operator,
    age_last,
    apply,
    by_age,
    invert,
    propagate,
    ratio,
)
from multireg._kernels.model.half_steps import HalfSteps, factored_half_steps, half_steps
from multireg._kernels.model.passes import IteratedPasses, Passes
from multireg._kernels.model.perron import Perron
from multireg._kernels.model.rates import Rates
from multireg._kernels.model.renewal import LargeRenewal, OpenRenewal, Renewal
from multireg._kernels.model.sweeps import (
    iterated_accumulation,
    iterated_half_steps,
    iterated_open_years,
)

_LARGE = 150
"""From this many regions on, work on vectors beats forming matrices."""


def is_large(regions: int) -> bool:
    """Whether one system of this size is worked on vectors, where no matrix is asked for."""
    return regions >= _LARGE


def fertile_ages(births: Floats, trailing: int) -> int:
    """The number of age groups up to the end of childbearing, at least 1.

    ``trailing`` axes follow the age axis of ``births``.
    """
    others = tuple(axis for axis in range(births.ndim) if axis != births.ndim - 1 - trailing)
    return int(np.flatnonzero(births.any(axis=others)).max(initial=0)) + 1


class Leslie(ABC):
    """A population's growth in steps of ``width`` years.

    Attributes
    ----------
    ages, fertile
        The number of age groups, and of those up to the end of childbearing.
    """

    width: float
    ages: int
    fertile: int

    @property
    @abstractmethod
    def survival(self) -> ByAge:
        """S(x) between age groups: to the open group, or just to the end of childbearing."""

    @property
    @abstractmethod
    def kept(self) -> Floats:
        """S(z), what the open group keeps of itself."""

    @property
    @abstractmethod
    def renewal(self) -> Renewal:
        """The problem of the size of the regions from which λ comes."""

    @property
    def maternity(self) -> Renewal:
        """The same from the life table, where there is one: Ψ(r)."""
        return self.renewal

    @property
    @abstractmethod
    def growth_rate(self) -> Floats:
        """r = ln λ / h, or NaN without births."""

    @abstractmethod
    def first_group(self, births: Floats) -> Floats:
        """The first age group that comes from these columns of the renewal problem's births."""

    @abstractmethod
    def left_vectors(self) -> Floats:
        """The left eigenvectors (..., age, group, region) of the fertile ages, at any scale."""

    @abstractmethod
    def blocks(self) -> tuple[Floats, Floats]:
        """B and S (..., age, region, origin)."""

    @cached_property
    def r(self) -> Floats:
        """The growth rate, with 0 standing in where there is none."""
        return np.where(np.isnan(self.growth_rate), 0.0, self.growth_rate)

    @cached_property
    def factor(self) -> Floats:
        """λ, shaped to multiply a matrix."""
        return np.exp(self.r * self.width)[..., None, None]

    @property
    def dominant(self) -> Perron:
        return self.renewal.perron(self.r)

    def stable_ages(self, first: Floats, factor: Floats, ages: int | None = None) -> Floats:
        """The population that grows by ``factor`` in every step, from its ``first`` age group.

        The result is (..., age, region, column), for the youngest ``ages`` groups or for all.
        """
        ages = ages or self.ages
        chain = propagate(self.survival[: ages - 1], first)
        chain = chain * factor[..., None, :, :] ** -np.arange(ages)[:, None, None]
        if ages == self.ages:
            chain[..., -1, :, :] = self.accumulated(chain[..., -1, :, :], factor)
        return chain

    def accumulated(self, entrants: Floats, factor: Floats) -> Floats:
        """The stable size of the open group, given columns of its entrants."""
        return self.accumulation(factor)[0] @ entrants

    def outlasts(self, factor: Floats) -> Mask:
        """Where the open group dies out more slowly than ``factor`` in a step."""
        return self.accumulation(factor)[1]

    def accumulation(self, factor: Floats) -> tuple[Floats, Mask]:
        """(I − S(z)/λ)⁻¹, which turns the open group's entrants into its stable size.

        Also, where the group dies out more slowly than λ, so that it has no stable size.
        """
        n = self.kept.shape[-1]
        repeats = invert(np.eye(n) - self.kept / factor)
        sums = repeats.sum(axis=-1)
        outlives = np.asarray(~((sums > 0) & (sums < 1e9)).all(axis=-1))
        return np.where(outlives[..., None, None], 0.0, np.maximum(repeats, 0)), outlives

    @property
    def outlives(self) -> Mask:
        """Where the open group dies out more slowly than this model's own λ."""
        return self.outlasts(self.factor)

    def right_vectors(self, ages: int) -> Floats:
        """The right eigenvectors (..., age, region, group) of the first ``ages`` groups."""
        return self.stable_ages(self.first_group(self.dominant.right), self.factor, ages)

    def stable_equivalent(self, population: Floats) -> Floats:
        """The limit of K(t)/λᵗ."""
        left, right = self.left_vectors(), self.right_vectors(self.ages)
        worth = np.einsum("...xgi,...xi->...g", left, population[..., : self.fertile, :])
        unit = np.einsum("...xgi,...xig->...g", left, right[..., : self.fertile, :, :])
        stable: Floats = np.einsum("...xig,...g->...xi", right, ratio(worth, unit))
        return stable

    @cached_property
    def survival_blocks(self) -> Floats:
        """S (..., age, region, origin), the open group's included."""
        closed = age_last(self.survival)  # type: ignore[arg-type]
        batch = np.broadcast_shapes(closed.shape[:-3], self.kept.shape[:-2])
        parts = (closed, self.kept[..., None, :, :])
        return np.concatenate([np.broadcast_to(x, batch + x.shape[-3:]) for x in parts], axis=-3)

    def survivors(self, population: Floats) -> Floats:
        """The population one step later, without the newborn."""
        return older(apply(self.survival_blocks, population))


def older(leaving: Floats) -> Floats:
    """Move each age group's leavers into the next. Those of the open group return to it."""
    entering = np.empty_like(leaving)
    entering[..., 0, :] = 0
    entering[..., 1:, :] = leaving[..., :-1, :]
    entering[..., -1, :] += leaving[..., -1, :]
    return entering


def dense_matrix(birth: Floats, survival: Floats) -> Floats:
    """The generalized Leslie matrix (..., age, region, origin age, origin)."""
    *batch, ages, n, _ = np.broadcast_shapes(birth.shape, survival.shape)
    matrix = np.zeros((*batch, ages, n, ages, n))
    matrix[..., 0, :, :, :] = birth.swapaxes(-3, -2)
    for x in range(ages):
        matrix[..., min(x + 1, ages - 1), :, x, :] += survival[..., x, :, :]
    return matrix


class RateModel(Leslie):
    """The growth model of a system of rates.

    With B(x) = (h/2) D(0) (F(x) + F(x+h) S(x)), the Leslie problem is similar to
    cosh(rh/2) Ψ(r), so B is never needed. With child shares, C F stands for F throughout.

    Parameters
    ----------
    all_ages
        Whether the ages past childbearing are needed. They are not factorised otherwise.
    vectors_only
        Whether the caller needs no matrix, so that one large system may use operators.
    """

    def __init__(
        self,
        rates: Rates,
        fertility: Floats,
        method: str,
        open_age: str = "constant",
        *,
        all_ages: bool = False,
        vectors_only: bool = False,
    ) -> None:
        self.width, self.ages = float(rates.widths[0]), len(rates.widths)
        self.fertile = fertile_ages(fertility, 1)
        self.rates = rates if all_ages else rates.ages(slice(self.fertile))
        self.fertility, self.children, self.method = fertility, rates.children, method
        self._all_ages, self._classic = all_ages, open_age == "classic"
        self.midpoints = self.width * (np.arange(self.ages) + 0.5)
        n = fertility.shape[-1]
        single = math.prod(rates.shape) == self.ages * n and fertility.size == self.ages * n
        single = single and math.prod(self.children.batch) == 1
        self._large = vectors_only and single and method == "linear" and is_large(n)
        self._iterated = self._large and not rates.migration.holds_matrix

    @cached_property
    def steps(self) -> HalfSteps:
        if self._iterated:
            return iterated_half_steps(self.rates)
        if self._large:
            return factored_half_steps(self.rates)
        return half_steps(self.rates, self.method, ends_open=self._all_ages)

    @cached_property
    def survival(self) -> ByAge:
        s = self.steps.s
        if not (self._classic and self._all_ages):
            return s
        last: Any = self.open_years @ self.steps.u[-2]
        if isinstance(s, np.ndarray):
            return np.concatenate([s[:-1], self.steps.not_negative(last / self.width)[None]])
        return [*s[:-1], last / self.width]

    @cached_property
    def open_years(self) -> Floats | Operator:
        """M(z)⁻¹."""
        if self._iterated:
            return iterated_open_years(self.rates)
        years = self.rates.open_years()
        return years.reshape(years.shape[-2:]) if self._large else years

    def accumulated(self, entrants: Floats, factor: Floats) -> Floats:
        if not self._iterated:
            return super().accumulated(entrants, factor)
        if self._classic:
            return entrants
        repeats = iterated_accumulation(self.rates, factor.item())
        return 0 * entrants if repeats is None else np.asarray(repeats @ entrants)

    def outlasts(self, factor: Floats) -> Mask:
        if not self._iterated:
            return super().outlasts(factor)
        lasts = not self._classic and iterated_accumulation(self.rates, factor.item()) is None
        return np.full(factor.shape[:-2], lasts)

    @cached_property
    def kept(self) -> Floats:
        n = self.fertility.shape[-1]
        if self._classic:
            return np.zeros((n, n))
        return self.steps.not_negative(self.steps.d[-1] @ (self.steps.u[-1] @ np.eye(n)))

    @cached_property
    def renewal(self) -> Renewal:
        times, fertility = self.midpoints[: self.fertile], self.fertility[..., : self.fertile, :]
        entry, survival = self.steps.d[0], self.survival[: self.fertile - 1]
        if isinstance(entry, np.ndarray):
            return Renewal(times, fertility, propagate(survival, self.width * entry), self.children)
        passes = Passes(entry, survival)
        passes = IteratedPasses.of(entry, survival, self.rates) if self._iterated else passes
        return LargeRenewal(times, self.width * fertility, passes, self.children)

    @cached_property
    def maternity(self) -> Renewal:
        """Ψ(r) from the life table. It is `renewal`, except where S had negative entries zeroed."""
        if self.method == "linear":
            return self.renewal
        lived = self.steps.cohort(self.rates.widths)[1][..., : self.fertile, :, :]
        return Renewal(self.renewal.times, self.renewal.fertility, lived, self.children)

    @cached_property
    def growth_rate(self) -> Floats:
        return self.renewal.root(self.width / 2)

    def first_group(self, births: Floats) -> Floats:
        first: Floats = self.steps.d[0] @ births
        return first

    def left_vectors(self) -> Floats:
        """w(x) = (w(0) B(x) + w(x+h) S(x))/λ, in which w(0) D(0) is the renewal problem's v."""
        born = self.half_births(self.dominant.left)
        values = [born[-1] / self.factor]
        for x in reversed(range(self.fertile - 1)):
            values.append((born[x] + (born[x + 1] + values[-1]) @ self.survival[x]) / self.factor)
        return age_last(values[::-1])

    def half_births(self, values: Floats) -> Floats:
        """Rows of values at birth times (h/2) C F(x), indexed by the fertile ages."""
        values = self.children.worth(values, 1)
        fertility = self.width / 2 * self.fertility[..., : self.fertile, None, :]
        return by_age(values[..., None, :, :] * fertility)

    def blocks(self) -> tuple[Floats, Floats]:
        s, half = self.survival_blocks, self.width / 2 * self.fertility
        later = np.concatenate([half[..., 1:, :], np.zeros_like(half[..., :1, :])], axis=-2)
        births = later[..., None] * s + half[..., None] * np.eye(s.shape[-1])
        return self.children.worth(np.asarray(self.steps.d[0]), 1)[..., None, :, :] @ births, s


class BlockModel(Leslie):
    """The growth model of given blocks B and S, which may have births at any age."""

    def __init__(self, width: float, birth: Floats, survival: Floats) -> None:
        self.width, self.ages = width, birth.shape[-3]
        self.fertile = fertile_ages(birth, 2)
        self._birth, self.survival_blocks = birth, survival

    @property
    def survival(self) -> Floats:
        return by_age(self.survival_blocks)[:-1]

    @property
    def kept(self) -> Floats:
        return self.survival_blocks[..., -1, :, :]

    @cached_property
    def renewal(self) -> Renewal:
        birth = self._birth[..., : self.fertile, :, :]
        reaching = propagate(self.survival[: self.fertile - 1], np.eye(birth.shape[-1]))
        if self.fertile == self.ages and self.kept.any():
            return OpenRenewal(self.width, birth, reaching, self.kept)
        times = self.width * np.arange(1.0, self.fertile + 1)
        return Renewal(times, np.ones(birth.shape[-3:-1]), birth @ reaching)

    @cached_property
    def growth_rate(self) -> Floats:
        return self.renewal.root()

    def first_group(self, births: Floats) -> Floats:
        return births

    def left_vectors(self) -> Floats:
        """w(x) = (w(0) B(x) + w(x+h) S(x))/λ."""
        born = by_age(self.dominant.left[..., None, :, :] @ self._birth[..., : self.fertile, :, :])
        values = [born[-1] / self.factor]
        if self.fertile == self.ages:
            values = [values[0] @ self.accumulation(self.factor)[0]]
        for x in reversed(range(self.fertile - 1)):
            values.append((born[x] + values[-1] @ self.survival[x]) / self.factor)
        return age_last(values[::-1])

    def blocks(self) -> tuple[Floats, Floats]:
        return self._birth, self.survival_blocks

    def step(self, women: Floats) -> Floats:
        """G K: the women one step later."""
        after = self.survivors(women)
        birth = self._birth[..., : self.fertile, :, :]
        after[..., 0, :] = apply(birth, women[..., : self.fertile, :]).sum(axis=-2)
        return after
