"""Compact migration: the rates as a product of three factors, none by age, region and origin.

    m(x, i, j) = out(x, j) · affinity(i, j) attraction(x, i) / reach(x, j)
    reach(x, j) = Σ over k ≠ j of affinity(k, j) attraction(x, k)

Applying it to all ages and both sexes is one product with the affinity. Without affinity it is the
migrant pool, which needs only sums over the regions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats, Mask, apply, diagonal, others, ratio
from multireg._kernels.model.migration import AGE, Index, Migration, taken


@dataclass(frozen=True)
class Compact(Migration):
    """Make one with `Compact.of`. All arrays have the same number of leading axes.

    Attributes
    ----------
    rates : (..., age, region)
        The out-migration rates.
    attraction, reach : (..., age or 1, region)
    affinity : (..., 1, region, origin)
        With a zero diagonal. None stands for the pool.
    """

    rates: Floats
    attraction: Floats
    affinity: Floats | None
    reach: Floats

    @classmethod
    def of(
        cls, out: Floats, attraction: Floats | None = None, affinity: Floats | None = None
    ) -> "Compact":
        """From the variables, with ``affinity`` (..., region, origin). An absent one is 1."""
        if attraction is None:
            attraction = np.ones((1,) * (out.ndim - 1) + out.shape[-1:])
        if affinity is not None:
            affinity = affinity[..., None, :, :]
        reach = _product(None if affinity is None else affinity.mT, attraction)
        return cls(out, attraction, affinity, reach)

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.rates.shape, self.reach.shape)

    @property
    def out(self) -> Floats:
        return np.broadcast_to(self.rates, self.shape)

    @property
    def stranded(self) -> Mask:
        return np.asarray((self.rates > 0) & (self.reach == 0))

    @cached_property
    def push(self) -> Floats:
        """out / reach, the factor of each origin."""
        return self.rates / self.reach if self.reach.all() else ratio(self.rates, self.reach)

    def to_regions(self, by_origin: Floats) -> Floats:
        """Σⱼ affinity(i, j) × a schedule of the origins."""
        return _product(self.affinity, by_origin)

    def to_origins(self, by_region: Floats) -> Floats:
        """Σᵢ a schedule of the regions × affinity(i, j)."""
        return _product(None if self.affinity is None else self.affinity.mT, by_region)

    def arrivals(self, people: Floats) -> Floats:
        return self.attraction * self.to_regions(self.push * people)

    def transposed(self, values: Floats) -> Floats:
        return self.push * self.to_origins(self.attraction * values)

    def matrix(self) -> Floats:
        return self._paired(self.attraction[..., :, None] * self.push[..., None, :])

    def flows(self, people: Floats) -> Floats:
        attraction, leaving = np.broadcast_arrays(self.attraction, self.push * people)
        return self._paired((attraction.mT @ leaving)[..., None, :, :])[..., 0, :, :]

    def between(self, groups: Sequence[NDArray[np.intp]], shares: Floats) -> Floats:
        """The rates (..., age, group, origin group), given each region's share of its group."""
        order, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups[:-1])])
        leaving, columns = self.push * shares, []
        for origins in groups:
            if self.affinity is None:
                pulled = leaving[..., origins].sum(axis=-1, keepdims=True)
            else:
                pulled = leaving[..., origins] @ self.affinity[..., 0, :, :][..., origins].mT
            columns.append(np.add.reduceat((self.attraction * pulled)[..., order], starts, axis=-1))
        rates = np.stack(columns, axis=-1)
        diagonal(rates)[...] = 0
        return rates

    def _paired(self, products: Floats) -> Floats:
        """Products of a region's and an origin's factor, times the affinity, in place."""
        if self.affinity is None:
            diagonal(products)[...] = 0
        else:
            products *= self.affinity
        return products

    def take(self, axis: int, index: Index) -> "Compact":
        affinity = None if self.affinity is None else taken(self.affinity, axis - 1, index)
        rates, attraction, reach = (
            taken(x, axis, index) for x in (self.rates, self.attraction, self.reach)
        )
        if isinstance(index, int):  # a year may lie scattered in memory, and is read many times
            rates, attraction = np.ascontiguousarray(rates), np.ascontiguousarray(attraction)
        return Compact(rates, attraction, affinity, reach)

    def mean(self, axis: int, weights: Floats) -> Migration:
        """Where the out-rates alone vary, m is linear in them. Otherwise the operators add up."""
        if self.reach.shape[axis] > 1 or self.shape[axis] == 1 or np.count_nonzero(weights) == 1:
            return super().mean(axis, weights)
        rates = np.tensordot(weights, np.moveaxis(self.rates, axis, 0), 1)
        return replace(self.take(axis, 0), rates=rates)

    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        """With w the mean value at an origin's destinations, its movers are worth out w people.

        More attraction or affinity sends a mover to one region at the cost of all the others, and
        so gains that region's value less w.
        """
        axes = max(values.ndim, people.ndim, len(self.shape) + 1)
        values, people = (
            np.moveaxis(x[(None,) * (axes - x.ndim)], -2, 0) for x in (values, people)
        )
        worth = ratio(self.to_origins(self.attraction * values), self.reach)
        leaving = self.push * people
        lost = (leaving * worth).sum(axis=0)
        slopes = {
            "out_migration_rate": (people * worth).sum(axis=0),
            "attraction": (values * self.to_regions(leaving)).sum(axis=0) - self.to_regions(lost),
        }
        own = [self.rates, self.attraction]
        if self.affinity is not None:
            pulled, leaving = np.broadcast_arrays(self.attraction * values, leaving)
            pulled = np.concatenate([*pulled, np.broadcast_to(self.attraction, lost.shape)], AGE)
            slopes["affinity"] = pulled.mT @ np.concatenate([*leaving, -lost], AGE)
            diagonal(slopes["affinity"])[...] = 0
            own.append(self.affinity[..., 0, :, :])
        if relative:
            return {name: slopes[name] * x for name, x in zip(slopes, own, strict=True)}
        return slopes


def _product(affinity: Floats | None, schedule: Floats) -> Floats:
    """The affinity times every vector of a schedule, in as few products of matrices as possible."""
    if affinity is None:
        return others(schedule)
    n = schedule.shape[-1]
    if affinity.size > n * n:
        return apply(affinity, schedule)
    shape = np.broadcast_shapes(affinity.shape[:-1], schedule.shape)
    matrix, rows = affinity[(0,) * (affinity.ndim - 2)], schedule.reshape(-1, n)
    # BLAS repacks the whole matrix for two rows or more, which costs as much as four single rows.
    product: Floats = rows @ matrix.T if len(rows) > 3 else (rows[:, None] @ matrix.T)[:, 0]
    return product.reshape(shape)
