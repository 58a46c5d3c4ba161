"""Migration as the kernels see it: one interface, whatever form holds the rates.

m(x) is the matrix of rates at age x, from origin (column) to region (row), with a zero diagonal.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError
from multireg._kernels.arrays import Floats, Mask, apply, column_sums, diagonal

Index: TypeAlias = int | slice | NDArray[np.intp]

TIME, SEX, AGE = -4, -3, -2
"""The axes of a schedule ``(..., time, sex, age, region)``, as `Migration.take` counts them."""

_MOST_CELLS = 10**9 / 3
"""D, U and S are each the size of the expanded rates, and share the limit of cells."""


class Migration(ABC):
    """The rates of moving between regions. Vectors are schedules, and leading axes broadcast."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """``(..., age, region)``, with length 1 along the leading axes where no rate varies."""

    @property
    @abstractmethod
    def out(self) -> Floats:
        """The out-migration rates (..., age, region): the column sums of m."""

    @abstractmethod
    def arrivals(self, people: Floats) -> Floats:
        """m times a schedule: the moves into each region, given the person-years in each."""

    @abstractmethod
    def transposed(self, values: Floats) -> Floats:
        """m′ times a schedule: what each origin's moves are worth, given each region's value."""

    @abstractmethod
    def matrix(self) -> Floats:
        """m (..., age, region, origin). It must not be written to."""

    @abstractmethod
    def take(self, axis: int, index: Index) -> "Migration":
        """Some positions along a leading axis or `AGE`. A whole number drops the axis."""

    @abstractmethod
    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        """The derivatives of Σ values′ m people by the form's own variables, under their names.

        Both arrays are (..., age, term, region), and the sum is over ages and terms. Each result
        has the leading axes and then all the dimensions of its variable, by which ``relative``
        multiplies it. The out-migration rates are m′ 1, so a derivative g by them is one more
        term, with values 1 and people g.
        """

    @property
    def holds_matrix(self) -> bool:
        """Whether `matrix` is at hand. If not, kernels work on vectors wherever they can."""
        return False

    @property
    def stranded(self) -> Mask:
        """Where people leave with nowhere to go. Only a form that keeps the two apart has any."""
        return np.zeros((), bool)

    @property
    def moves(self) -> "Migration":
        """The part that is migration proper, where m holds changes of status too."""
        return self

    def status_changes(self, people: Floats) -> Floats:
        """The changes (..., origin status, state) of all ages, given the person-years."""
        return np.zeros(())

    def flows(self, people: Floats) -> Floats:
        """The moves (..., region, origin) of all ages, given the person-years in each region."""
        flows: Floats = np.einsum("...xij,...xj->...ij", self.matrix(), people)
        return flows

    def mean(self, axis: int, weights: Floats) -> "Migration":
        """The weighted mean of the matrices along a leading axis, which is dropped."""
        used = np.flatnonzero(weights) if self.shape[axis] > 1 else [0]
        if len(used) == 1:
            return self.take(axis, int(used[0]))
        return total([self.take(axis, int(at)).scaled(weights[at, None, None]) for at in used])

    def scaled(self, factors: Floats) -> "Migration":
        """m diag(``factors``): the moves out of each origin, multiplied by a schedule."""
        return Scaled(self, factors)

    def plus(self, other: "Migration") -> "Migration":
        """The moves of both."""
        return Sum((self, other))


def check_expansion(cells: int) -> None:
    """Refuse to form matrices of this many cells from a form that does not hold them."""
    if cells > _MOST_CELLS:
        raise InputError(
            f"This needs a matrix of all regions at each age: {cells:,} cells, three times over, "
            f"where the limit is {3 * _MOST_CELLS:,.0f} in all. Merge regions with aggregate, "
            "or keep some with select_regions. With method='linear', project, growth_rate, "
            "net_reproduction_rate, reproductive_value, stable_population and proportional "
            "momentum do without those matrices, unless unconnected groups of regions tie."
        )


def infants_pooled(migration: Migration, share: Floats) -> Migration:
    """The moves with ages 0 and 1-4 as one group, in which age 0 has a ``share`` (..., region)."""
    ages, regions = migration.shape[-2:]
    weights = np.ones((*share.shape[:-1], ages - 1, regions))
    weights[..., 0, :] = 1 - share
    infants = migration.take(AGE, np.zeros(ages - 1, np.intp)).scaled(1 - weights)
    return migration.take(AGE, slice(1, None)).scaled(weights).plus(infants)


def total(parts: Sequence[Migration]) -> Migration:
    """The moves of all the parts."""
    return parts[0] if len(parts) == 1 else total(parts[:-1]).plus(parts[-1])


def taken(array: Floats, axis: int, index: Index) -> Floats:
    """Index one axis, counted from the end. An axis of length 1 stands for every position."""
    if array.shape[axis] == 1:
        index = 0 if isinstance(index, int) else slice(None)
    key: tuple[Any, ...] = (..., index, *(slice(None),) * (-1 - axis))
    part: Floats = array[key]
    return part


@dataclass(frozen=True)
class Dense(Migration):
    """Every rate on its own: ``rates`` is m (..., age, region, origin)."""

    rates: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rates.shape[:-1]

    @cached_property
    def out(self) -> Floats:
        return column_sums(self.rates)

    @property
    def holds_matrix(self) -> bool:
        return True

    def arrivals(self, people: Floats) -> Floats:
        return apply(self.rates, people)

    def transposed(self, values: Floats) -> Floats:
        return apply(self.rates.mT, values)

    def matrix(self) -> Floats:
        return self.rates

    def take(self, axis: int, index: Index) -> "Dense":
        return Dense(taken(self.rates, axis - 1, index))

    def scaled(self, factors: Floats) -> "Dense":
        return Dense(self.rates * factors[..., None, :])

    def plus(self, other: Migration) -> Migration:
        return Dense(self.rates + other.matrix())

    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        slopes = values.mT @ people
        diagonal(slopes)[...] = 0
        return {"migration_rate": slopes * self.rates if relative else slopes}


def no_migration(ages: int) -> Dense:
    """The migration of regions that nobody leaves, for work on each region alone."""
    return Dense(np.zeros((ages, 1, 1)))


@dataclass(frozen=True)
class Scaled(Migration):
    """The moves of a form, times ``factors`` by age and origin. Its variables stay as they are."""

    form: Migration
    factors: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.form.shape, self.factors.shape)

    @cached_property
    def out(self) -> Floats:
        return self.form.out * self.factors

    @property
    def stranded(self) -> Mask:
        return self.form.stranded & (self.factors > 0)

    def arrivals(self, people: Floats) -> Floats:
        return self.form.arrivals(self.factors * people)

    def transposed(self, values: Floats) -> Floats:
        return self.factors * self.form.transposed(values)

    def matrix(self) -> Floats:
        return self.form.matrix() * self.factors[..., None, :]

    def flows(self, people: Floats) -> Floats:
        return self.form.flows(self.factors * people)

    def take(self, axis: int, index: Index) -> "Scaled":
        factors = taken(self.factors, axis, index) if self.factors.ndim >= -axis else self.factors
        return Scaled(self.form.take(axis, index), factors)

    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        return self.form.derivatives(values, self.factors[..., None, :] * people, relative=relative)


@dataclass(frozen=True)
class Sum(Migration):
    """Several kinds of move at once, where no one form holds their sum."""

    parts: tuple[Migration, ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(part.shape for part in self.parts))

    @cached_property
    def out(self) -> Floats:
        return _added([part.out for part in self.parts])

    @property
    def stranded(self) -> Mask:
        return reduce(np.logical_or, (part.stranded for part in self.parts))

    def arrivals(self, people: Floats) -> Floats:
        return _added([part.arrivals(people) for part in self.parts])

    def transposed(self, values: Floats) -> Floats:
        return _added([part.transposed(values) for part in self.parts])

    def matrix(self) -> Floats:
        return _added([part.matrix() for part in self.parts])

    def flows(self, people: Floats) -> Floats:
        return _added([part.flows(people) for part in self.parts])

    def take(self, axis: int, index: Index) -> "Sum":
        return Sum(tuple(part.take(axis, index) for part in self.parts))

    def plus(self, other: Migration) -> "Sum":
        return Sum((*self.parts, other))

    def derivatives(
        self, values: Floats, people: Floats, *, relative: bool = False
    ) -> dict[str, Floats]:
        """Parts that have a variable of the same name change it together."""
        each = [part.derivatives(values, people, relative=relative) for part in self.parts]
        names = dict.fromkeys(name for slopes in each for name in slopes)
        return {name: _added([x[name] for x in each if name in x]) for name in names}


def _added(arrays: Sequence[Floats]) -> Floats:
    return sum(arrays[1:], arrays[0])
