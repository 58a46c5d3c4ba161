"""Statuses within regions: the moves between states, and the status in which children start life.

A state is a pair of status and region. The kernels take the states for regions: first those of the
first status, then those of the second.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from multireg._kernels.arrays import Floats, Mask, diagonal
from multireg._kernels.model.migration import AGE, Index, Migration, check_expansion, taken


def by_status(schedule: Floats, statuses: int) -> Floats:
    """A view of ``(..., age, state)`` as ``(..., status, age, region)``."""
    return schedule.reshape(*schedule.shape[:-1], statuses, -1).swapaxes(-3, -2)


def by_state(schedule: Floats, statuses: int) -> Floats:
    """The reverse of `by_status`. A status axis of length 1 stands for every status."""
    *leading, _, ages, regions = schedule.shape
    whole = np.broadcast_to(schedule, (*leading, statuses, ages, regions)).swapaxes(-3, -2)
    return whole.copy().reshape(*leading, ages, statuses * regions)


@dataclass(frozen=True)
class BetweenStates(Migration):
    """Moves, which keep the status, and changes of status, which keep the region.

    Attributes
    ----------
    regional
        The moves in any form, with the status as its last leading axis.
    changes : (..., origin status, age, status, region)
        The rates of change, which are zero from a status to itself.
    """

    regional: Migration
    statuses: int
    changes: Floats | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        leading = () if self.changes is None else self.changes.shape[:-4]
        *own, _, ages, regions = self.regional.shape
        return (*np.broadcast_shapes(tuple(own), leading), ages, self.statuses * regions)

    @property
    def holds_matrix(self) -> bool:
        return self.regional.holds_matrix

    @property
    def moves(self) -> Migration:
        return self if self.changes is None else BetweenStates(self.regional, self.statuses)

    @property
    def stranded(self) -> Mask:
        stranded = self.regional.stranded
        return (
            by_state(stranded.astype(float), self.statuses) > 0
            if stranded.any()
            else np.zeros((), bool)
        )

    @cached_property
    def out(self) -> Floats:
        changing = 0.0 if self.changes is None else self.changes.sum(axis=-2)
        return by_state(self.regional.out + changing, self.statuses)

    def arrivals(self, people: Floats) -> Floats:
        people = by_status(people, self.statuses)
        arriving = self.regional.arrivals(people)
        if self.changes is not None:
            arriving = arriving + np.einsum("...uxsi,...uxi->...sxi", self.changes, people)
        return by_state(arriving, self.statuses)

    def transposed(self, values: Floats) -> Floats:
        values = by_status(values, self.statuses)
        worth = self.regional.transposed(values)
        if self.changes is not None:
            worth = worth + np.einsum("...uxsi,...sxi->...uxi", self.changes, values)
        return by_state(worth, self.statuses)

    def matrix(self) -> Floats:
        if not self.holds_matrix:
            check_expansion(math.prod(self.shape) * self.shape[-1])
        matrix = self._within_statuses(self.regional.matrix().swapaxes(-4, -3), self.shape[:-1])
        if self.changes is not None:
            np.einsum("...xsiui->...uxsi", matrix)[...] += self.changes
        return matrix.reshape(*self.shape, -1)

    def flows(self, people: Floats) -> Floats:
        """The moves alone, without the changes."""
        flows = self.regional.flows(by_status(people, self.statuses))
        leading = flows.shape[:-3]
        return self._within_statuses(flows, leading).reshape(*leading, self.shape[-1], -1)

    def _within_statuses(self, matrices: Floats, leading: tuple[int, ...]) -> Floats:
        """(..., status, region, origin) as (..., status, region, origin status, origin)."""
        whole = np.zeros(leading + (self.statuses, self.regional.shape[-1]) * 2)
        np.einsum("...sisj->...sij", whole)[...] = matrices
        return whole

    def status_changes(self, people: Floats) -> Floats:
        if self.changes is None:
            return super().status_changes(people)
        counts = np.einsum("...uxsi,...uxi->...usi", self.changes, by_status(people, self.statuses))
        changes: Floats = counts.reshape(*counts.shape[:-2], -1)
        return changes

    def take(self, axis: int, index: Index) -> "BetweenStates":
        if axis == AGE and isinstance(index, int):
            index = slice(index, index + 1 or None)  # the status must stay beside an age
        own = axis if axis == AGE else axis - 1
        changes = None if self.changes is None else taken(self.changes, own - 1, index)
        return BetweenStates(self.regional.take(own, index), self.statuses, changes)

    def mean(self, axis: int, weights: Floats) -> "BetweenStates":
        changes = None if self.changes is None else _mean(self.changes, axis - 2, weights)
        return BetweenStates(self.regional.mean(axis - 1, weights), self.statuses, changes)

    def scaled(self, factors: Floats) -> "BetweenStates":
        factors = by_status(factors * np.ones(self.shape[-2:]), self.statuses)
        changes = None if self.changes is None else self.changes * factors[..., None, :]
        return BetweenStates(self.regional.scaled(factors), self.statuses, changes)

    def plus(self, other: Migration) -> Migration:
        if not isinstance(other, BetweenStates):
            return super().plus(other)
        changes = [part.changes for part in (self, other) if part.changes is not None]
        both = sum(changes[1:], changes[0]) if changes else None
        return BetweenStates(self.regional.plus(other.regional), self.statuses, both)

    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        values, people = (
            np.moveaxis(x.reshape(*x.shape[:-1], self.statuses, -1), -2, -4)
            for x in (values, people)
        )
        slopes = self.regional.derivatives(values, people, relative=relative)
        if self.changes is not None:
            by_change = np.einsum("...sxti,...uxti->...uxsi", values, people)
            diagonal(np.moveaxis(by_change, (-4, -2), (-2, -1)))[...] = 0
            slopes["status_change_rate"] = by_change * self.changes if relative else by_change
        return slopes


def _mean(values: Floats, axis: int, weights: Floats) -> Floats:
    used = np.flatnonzero(weights) if values.shape[axis] > 1 else np.zeros(1, int)
    if len(used) == 1:
        return taken(values, axis, int(used[0]))
    return np.tensordot(weights[used], np.moveaxis(values, axis, 0)[used], 1)


@dataclass(frozen=True)
class Children:
    """C, which takes births by the mother's state to births by the child's.

    Attributes
    ----------
    shares : (..., origin status, status, region)
        The share of mothers' children who start life in each status. Without it C is the identity.
    """

    shares: Floats | None = None

    @property
    def batch(self) -> tuple[int, ...]:
        return () if self.shares is None else self.shares.shape[:-3]

    def born(self, births: Floats, between: int = 0) -> Floats:
        """C times vectors, which have this many axes ``between`` the batch and the states."""
        return self._product("...usi,...ui->...si", births, between)

    def worth(self, values: Floats, between: int = 0) -> Floats:
        """C′ times vectors: what a birth to each mother is worth, given each newborn's value."""
        return self._product("...usi,...si->...ui", values, between)

    def _product(self, formula: str, vectors: Floats, between: int) -> Floats:
        if self.shares is None:
            return vectors
        shares = self.shares.reshape(self.batch + (1,) * between + self.shares.shape[-3:])
        parted = vectors.reshape(*vectors.shape[:-1], shares.shape[-2], -1)
        product: Floats = np.einsum(formula, shares, parted)
        return product.reshape(*product.shape[:-2], -1)

    def times(self, matrices: Floats, between: int = 0) -> Floats:
        """C times matrices, which have this many axes ``between`` the batch and their rows."""
        return self.born(matrices.mT, between + 1).mT

    def derivatives(self, values: Floats, births: Floats) -> dict[str, Floats]:
        """The derivative of values′ C births by each share, with the others held still."""
        if self.shares is None:
            return {}
        values, births = (
            x.reshape(*x.shape[:-1], self.shares.shape[-2], -1) for x in (values, births)
        )
        return {"child_share": births[..., None, :] * values[..., None, :, :]}

    def take(self, position: int) -> "Children":
        """One position along the last leading axis, which is the child's sex."""
        return self if self.shares is None else Children(taken(self.shares, -4, position))

    def mean(self, weights: Floats) -> "Children":
        """The weighted mean along the time axis, which comes before the sex."""
        return self if self.shares is None else Children(_mean(self.shares, -5, weights))

    def single(self) -> "Children":
        """The same without batch axes, which must have length 1."""
        return self if self.shares is None else Children(self.shares[(0,) * len(self.batch)])
