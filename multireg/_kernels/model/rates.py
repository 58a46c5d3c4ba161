"""The rates of death and migration, and the quantities that come straight from them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from multireg._kernels.arrays import Floats, Mask, diagonal, invert, ratio
from multireg._kernels.model.migration import AGE, SEX, Migration, check_expansion, no_migration
from multireg._kernels.model.statuses import Children

_BLEND_START = 0.55


@dataclass(frozen=True)
class Rates:
    """How people leave a region: by death, or for another region.

    Attributes
    ----------
    widths : (age,)
        h, in years. The open group repeats the width before it.
    death : (..., age, region)
        Every exit from the system, so it includes emigration where that counts.
    migration
        m, in any of its forms.
    separation : (..., age, region)
        a/h as given, without NaN.
    children
        C, the state in which the newborn start. It is the identity without child shares.
    """

    widths: Floats
    death: Floats
    migration: Migration
    separation: Floats
    children: Children = field(default_factory=Children)

    def ages(self, span: slice) -> "Rates":
        return Rates(
            self.widths[span],
            self.death[..., span, :],
            self.migration.take(AGE, span),
            self.separation[..., span, :],
            self.children,
        )

    def sex(self, position: int) -> "Rates":
        """One sex of rates whose last leading axis is the sex."""
        return Rates(
            self.widths,
            of_sex(self.death, position),
            self.migration.take(SEX, position),
            of_sex(self.separation, position),
            self.children.take(position),
        )

    @property
    def h(self) -> Floats:
        """The widths, shaped to multiply a schedule."""
        return self.widths[:, None]

    @property
    def shape(self) -> tuple[int, ...]:
        """(..., age, region), with length 1 along the axes where the life table is the same."""
        return np.broadcast_shapes(self.death.shape, self.migration.shape, self.separation.shape)

    @property
    def out_migration(self) -> Floats:
        return self.migration.out

    @cached_property
    def total(self) -> Floats:
        """Mᵢᵢ: the death rate plus the total out-migration rate."""
        return self.death + self.out_migration

    def matrix(self) -> Floats:
        """M = diag(Mᵢᵢ) − migration rates."""
        return self.scaled(-np.ones_like(self.total), self.total)

    def open_years(self) -> Floats:
        """M(z)⁻¹, the years that the open group's entrants have left to live."""
        return invert(self.ages(slice(-1, None)).matrix())[..., 0, :, :].clip(min=0)

    def scaled(self, columns: Floats, on_diagonal: Floats) -> Floats:
        """The migration rates times diag(``columns``), with ``on_diagonal`` as the diagonal."""
        if not self.migration.holds_matrix:
            check_expansion(math.prod(self.shape) * self.shape[-1])
        matrix = self.migration.matrix() * columns[..., None, :]
        diagonal(matrix)[...] = on_diagonal
        return matrix

    @cached_property
    def _load(self) -> Floats:
        """a·Mᵢᵢ with a as it is given."""
        return self.h * self.separation * self.total

    @cached_property
    def _blend(self) -> "_Blend | None":
        """The cells, mostly few and old, in which a leaves its given value."""
        cells = np.nonzero(self._load > _BLEND_START)
        if not len(cells[0]):
            return None
        h, separation, total = (
            np.broadcast_to(x, self._load.shape)[cells]
            for x in (self.h, self.separation, self.total)
        )
        weight = np.minimum((self._load[cells] - _BLEND_START) / (1 - _BLEND_START), 1.0)
        return _Blend(cells, weight, h, h * separation, h * total)

    @cached_property
    def a(self) -> Floats:
        """Years lived in the interval by those who leave it."""
        a = np.broadcast_to(self.h * self.separation, self._load.shape)
        if blend := self._blend:
            a = a.copy()
            a[blend.cells] = (1 - blend.weight) * blend.given + blend.weight * blend.constant
        return a

    @cached_property
    def staying(self) -> Floats:
        """Uᵢᵢ = 1 − a·Mᵢᵢ, in a form that keeps its digits when it is tiny."""
        staying = 1 - self._load
        if blend := self._blend:
            linear = staying[blend.cells]
            staying[blend.cells] = (1 - blend.weight) * linear + blend.weight * blend.staying
        return staying

    def a_slope(self) -> Floats:
        """da/dMᵢᵢ, which is zero except where a blends into its constant-hazard value."""
        slope = np.zeros(self._load.shape)
        if blend := self._blend:
            staying, hazard = blend.staying, blend.hazard
            of_constant = blend.h**2 * (staying * (staying + hazard) - 1) / hazard**2
            of_weight = (blend.weight < 1) * blend.given / (1 - _BLEND_START)
            slope[blend.cells] = blend.weight * of_constant + of_weight * (
                blend.constant - blend.given
            )
        return slope

    def separation_slope(self) -> Floats:
        """The derivative of a by the separation factor: h, except where a blends."""
        slope = self.h * np.ones(self._load.shape)
        if blend := self._blend:
            of_weight = (blend.weight < 1) * blend.hazard / (1 - _BLEND_START)
            gap = blend.constant - blend.given
            slope[blend.cells] = blend.h * (1 - blend.weight) + of_weight * gap
        return slope


@dataclass(frozen=True)
class _Blend:
    """The cells in which a goes from the ``given`` years to those of a constant ``hazard``, hMᵢᵢ.

    The ``weight`` of the second is 0 at a·Mᵢᵢ = 0.55, and 1 from 1 on.
    """

    cells: tuple[NDArray[np.intp], ...]
    weight: Floats
    h: Floats
    given: Floats
    hazard: Floats

    @cached_property
    def staying(self) -> Floats:
        """Uᵢᵢ at a constant hazard: hMᵢᵢ/(exp(hMᵢᵢ) − 1)."""
        return self.hazard * np.exp(-self.hazard) / -np.expm1(-self.hazard)

    @property
    def constant(self) -> Floats:
        """a at a constant hazard."""
        return self.h * (1 - self.staying) / self.hazard


def age_widths(ages: ArrayLike) -> Floats:
    """The widths of the groups that start at these ages. The open one repeats the one before."""
    widths = np.diff(ages).astype(float)
    return np.append(widths, widths[-1] if len(widths) else 1.0)


def of_sex(schedule: Floats, position: int) -> Floats:
    """One sex of a ``(..., sex, age, region)`` array, which may hold one value for both."""
    return schedule[..., min(position, schedule.shape[-3] - 1), :, :]


def immortal(rates: Rates) -> Mask:
    """The regions from which no chain of moves leads to a death in the open group."""
    last = rates.ages(slice(-1, None))
    mortal = last.death > 0
    while not mortal.all():
        reached = mortal | (last.migration.transposed(mortal.astype(float)) > 0)
        if (reached == mortal).all():
            break
        mortal = reached
    return ~mortal[..., 0, :]


def infant_weights(death: Floats, separation: Floats) -> tuple[Floats, Floats]:
    """How to pool ages 0 and 1-4, from each region's own life table without migration.

    Returns the share of L(0) in L(0) + L(1), and the separation factor of ages 0-4 that keeps
    that sum: the mean age of the deaths, over 5.
    """
    rates = Rates(np.array([1.0, 4.0]), death[..., :2, :], no_migration(2), separation[..., :2, :])
    lived = rates.h / (1 + (rates.h - rates.a) * rates.death)
    lived[..., 1, :] *= lived[..., 0, :] * rates.staying[..., 0, :]
    deaths = rates.death * lived
    age_at_death = rates.a + np.array([[0.0], [1.0]])
    mean_age = ratio((deaths * age_at_death).sum(-2), deaths.sum(-2), otherwise=2.5)
    return lived[..., 0, :] / lived.sum(-2), mean_age / 5
