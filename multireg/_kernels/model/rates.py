"""The rates of death and migration, and the quantities that come straight from them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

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
    def _blend(self) -> Floats:
        """The weight of the constant-hazard value in a: 0 up to a·Mᵢᵢ = 0.55, and 1 from 1 on."""
        load = self.h * self.separation * self.total
        return np.clip((load - _BLEND_START) / (1 - _BLEND_START), 0.0, 1.0)

    @cached_property
    def _constant_hazard(self) -> tuple[Floats, Floats]:
        """hMᵢᵢ and hMᵢᵢ/(exp(hMᵢᵢ) − 1), safe to divide by in the cells that do not blend."""
        hazard = np.maximum(self.h * self.total, _BLEND_START)
        return hazard, hazard * np.exp(-hazard) / -np.expm1(-hazard)

    @cached_property
    def a(self) -> Floats:
        """Years lived in the interval by those who leave it."""
        if not self._blend.any():
            return np.broadcast_to(self.h * self.separation, self._blend.shape)
        hazard, staying = self._constant_hazard
        return self.h * ((1 - self._blend) * self.separation + self._blend * (1 - staying) / hazard)

    @cached_property
    def staying(self) -> Floats:
        """Uᵢᵢ = 1 − a·Mᵢᵢ, in a form that keeps its digits when it is tiny."""
        linear = 1 - self.h * self.separation * self.total
        if not self._blend.any():
            return linear
        return (1 - self._blend) * linear + self._blend * self._constant_hazard[1]

    def a_slope(self) -> Floats:
        """da/dMᵢᵢ, which is zero except where a blends into its constant-hazard value."""
        hazard, staying = self._constant_hazard
        given, constant = self.h * self.separation, self.h * (1 - staying) / hazard
        constant_slope = self.h**2 * (staying * (staying + hazard) - 1) / hazard**2
        blending = (self._blend > 0) & (self._blend < 1)
        blend_slope = blending * given / (1 - _BLEND_START)
        return self._blend * constant_slope + blend_slope * (constant - given)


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
