"""The linear half steps applied to vectors, without the matrices D and U.

D⁻¹ is a diagonal matrix less the moves, and its diagonal dominates. So D K is found by sweeps of
Jacobi's iteration, each of which lets the last sweep's arrivals move once more.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from multireg._kernels.arrays import Floats, Mask, Operator, apply, ratio
from multireg._kernels.model.half_steps import HalfSteps, entering
from multireg._kernels.model.migration import AGE, Index, Migration
from multireg._kernels.model.rates import Rates

_Product = Callable[[Floats], Floats]

EXACT = 1e-13
"""The relative error that an iteration may leave in a cell, unless its caller can bear more."""

_SMALL = 1e-6
"""A cell below this share of its age's mean is only as exact as a cell of that size."""

_TINY = 1e-200
_MOST_SWEEPS = 20_000
_WORTH_DROPPING = 0.9
"""Ages that have converged are set aside, at the cost of a copy, once this share is left."""


class Unsettled(ArithmeticError):
    """An iteration has not converged at this position among the ages and the regions."""

    def __init__(self, age: int, region: int) -> None:
        super().__init__(age, region)
        self.age, self.region = age, region


def solve(
    migration: Migration,
    scale: Floats,
    years: Floats,
    given: Floats,
    guess: Floats | None = None,
    *,
    transposed: bool = False,
    tolerance: float = EXACT,
) -> Floats:
    """The y = ``scale`` (``given`` + m ``years`` y) of every age, or with (m ``years``)′.

    An age stops when what is still to come is within the tolerance in each of its cells. The next
    change is at most the last one times the greatest share of arrivals in any cell. And if the
    changes shrink by a ratio q, all the rest add up to q/(1 − q) times the last.
    """

    def sweep(y: Floats) -> Floats:
        moved = years * migration.transposed(y) if transposed else migration.arrivals(years * y)
        return scale * moved

    staying = scale * given
    guess = staying if guess is None else guess
    arrivals = sweep(guess)
    y = staying + arrivals
    change, per_unit = y - guess, _per_unit(y)
    share = _largest(arrivals * per_unit)
    ages, last_size, found = np.arange(y.shape[AGE]), np.zeros(y.shape[AGE]), y
    for _ in range(_MOST_SWEEPS):
        size = _largest(change * per_unit)
        q = np.where(last_size > 0, size / (last_size + _TINY), 0.5)
        going = (size * share > tolerance) | (size * q > tolerance * np.maximum(1 - q, 0))
        if going.sum() <= _WORTH_DROPPING * len(ages):
            if y is not found:
                found[..., ages, :] = y
            if not going.any():
                return found
            kept = _covering(migration, going)
            migration = migration.take(AGE, kept)
            ages, size, share = ages[kept], size[kept], share[kept]
            y, change, per_unit, scale, years = (
                x[..., kept, :] for x in (y, change, per_unit, scale, years)
            )
        change, last_size = sweep(change), size
        y += change
    *_, age, region = np.unravel_index(np.argmax(abs(change)), change.shape)
    raise Unsettled(int(ages[age]), int(region))


def _largest(schedules: Floats) -> Floats:
    """The greatest absolute value at each age."""
    others = (*range(schedules.ndim - 2), -1)
    largest: Floats = np.maximum(schedules.max(axis=others), -schedules.min(axis=others))
    return largest


def _per_unit(y: Floats) -> Floats:
    """What turns a change into a relative one. Where cells may cancel, their mean counts."""
    signed = y.min() < 0
    level = abs(y) if signed else y
    least = (1.0 if signed else _SMALL) * level.mean(axis=-1, keepdims=True) + _TINY
    per_unit: Floats = 1 / (level + least)
    return per_unit


def _covering(migration: Migration, ages: Mask) -> Index:
    """An index of at least the marked ages. It is a slice if that saves copying matrices."""
    marked = np.flatnonzero(ages)
    if migration.holds_matrix or marked[-1] - marked[0] < len(marked):
        return slice(int(marked[0]), int(marked[-1]) + 1)
    return marked


class Halves:
    """D and U of one life table, on populations (..., age, region), or transposed on values.

    Parameters
    ----------
    uses
        About how many populations each D will be applied to. Where the matrices of migration are
        at hand, many uses repay inverting them.
    """

    def __init__(self, rates: Rates, uses: int = 1) -> None:
        self.rates, self._uses = rates, uses
        self._rest = rates.h - rates.a
        self._scale = 1 / (1 + self._rest * rates.total)

    @cached_property
    def _inverse(self) -> Floats | None:
        if not self.rates.migration.holds_matrix:
            return None
        # Each sweep shrinks the error by the share of the diagonal that out-migration makes up.
        shrink = float(np.nan_to_num(self._moving * self._scale).max())
        sweeps = math.log(EXACT) / math.log(min(max(shrink, EXACT), 1 - 1e-9))
        return entering(self.rates) if self._uses * sweeps > self._rest.shape[-1] / 6 else None

    @cached_property
    def _moving(self) -> Floats:
        """The moves that each person in an age group has made since entering it."""
        return self._rest * self.rates.out_migration

    def enter(
        self,
        entrants: Floats,
        ages: slice = slice(None),
        *,
        arrived: Floats | None = None,
        transposed: bool = False,
        tolerance: float = EXACT,
    ) -> Floats:
        """D = (I + M diag(h − a))⁻¹ times those who enter these ages.

        An iteration starts from those who `arrived` in the last half step, if they are given.
        """
        if self._inverse is not None:
            d = self._inverse[..., ages, :, :]
            return apply(d.mT if transposed else d, entrants)
        moves = self.rates.migration
        moves = moves if ages == slice(None) else moves.take(AGE, ages)
        scale, rest = self._scale[..., ages, :], self._rest[..., ages, :]
        guess = None if arrived is None else self._guess(entrants, arrived, ages)
        return solve(
            moves, scale, rest, entrants, guess, transposed=transposed, tolerance=tolerance
        )

    def arrived(self, people: Floats, leaving: Floats) -> Floats | None:
        """What the arrivals in ``leaving`` = U ``people`` add to a group, if D iterates."""
        if self._inverse is not None:
            return None
        return self._scale * (leaving - self.rates.staying * people)

    def _guess(self, entrants: Floats, arrived: Floats, ages: slice) -> Floats:
        """Nearly D ``entrants``: the stayers, and the last arrivals scaled to the new departures.

        A cell without entrants starts empty, so it stays exactly empty if nobody can reach it.
        """
        scale, moving = self._scale[..., ages, :], self._moving[..., ages, :]
        arrived, staying = arrived[..., ages, :], scale * entrants
        once = (arrived / scale).sum(axis=-1) - np.vecdot(moving, arrived)
        guess: Floats = np.maximum(ratio(np.vecdot(moving, staying), once), 0)[..., None] * arrived
        guess += staying
        guess[np.broadcast_to(entrants <= 0, guess.shape)] = 0
        return guess

    def leave(self, people: Floats, entrants: Floats | None = None) -> Floats:
        """U = I − M diag(a) times a population, which may be known to be D ``entrants``.

        Where a = h/2, U = 2I − D⁻¹. The entrants then give U K without the migration rates.
        """
        if entrants is None:
            return self._leave(people, slice(None))
        leaving = 2 * people - entrants
        if self._uneven is not None:
            leaving[..., self._uneven, :] = self._leave(people[..., self._uneven, :], self._uneven)
        return leaving

    def leave_transposed(self, values: Floats) -> Floats:
        """U′ times the values of those who reach the end of each age group."""
        rates = self.rates
        return rates.staying * values + rates.a * rates.migration.transposed(values)

    def _leave(self, people: Floats, ages: Index) -> Floats:
        rates = self.rates
        whole = isinstance(ages, slice) and ages == slice(None)
        moves = rates.migration if whole else rates.migration.take(AGE, ages)
        arrivals = moves.arrivals(rates.a[..., ages, :] * people)
        return rates.staying[..., ages, :] * people + arrivals

    @property
    def even(self) -> bool:
        """Whether a = h/2 in every cell."""
        return self._uneven is None

    @cached_property
    def _uneven(self) -> Index | None:
        """The ages at which a is not h/2 everywhere."""
        a = self.rates.a
        uneven = (a != self.rates.h / 2).any(axis=(*range(a.ndim - 2), -1))
        return _covering(self.rates.migration, np.asarray(uneven)) if uneven.any() else None

    def open_years(self, entrants: Floats) -> Floats:
        """M(z)⁻¹ times the entrants (..., region) of the open group."""
        last = self.rates.ages(slice(-1, None))
        with at_age(len(self.rates.widths) - 1):
            years = solve(last.migration, 1 / last.total, np.ones((1, 1)), entrants[..., None, :])
        return years[..., 0, :]


@contextmanager
def at_age(position: int) -> Iterator[None]:
    """Work on one age alone, whose place among all ages an error must name."""
    try:
        yield
    except Unsettled as error:
        raise Unsettled(position, error.region) from None


def _operator(position: int, product: _Product, transposed: _Product) -> Operator:
    """Products with the schedules of one age of one system, as an operator."""

    def on_rows(work: _Product, rows: Floats) -> Floats:
        with at_age(position):
            return work(rows.reshape(-1, 1, rows.shape[-1])).reshape(rows.shape)

    return Operator(lambda columns: on_rows(product, columns.mT).mT, partial(on_rows, transposed))


def iterated_half_steps(rates: Rates) -> HalfSteps:
    """The linear half steps of one large system, as operators that hold no matrix."""
    d, u = [], []
    for x in range(len(rates.widths)):
        halves = Halves(rates.ages(slice(x, x + 1)))
        d.append(_operator(x, halves.enter, partial(halves.enter, transposed=True)))
        u.append(_operator(x, halves.leave, halves.leave_transposed))
    return HalfSteps(d, u)


def iterated_open_years(rates: Rates) -> Operator:
    """M(z)⁻¹ of one large system."""
    last = rates.ages(slice(-1, None))
    product = partial(solve, last.migration, 1 / last.total, np.ones((1, 1)))
    return _operator(len(rates.widths) - 1, product, partial(product, transposed=True))


def iterated_accumulation(rates: Rates, factor: float) -> Operator | None:
    """(I − S(z)/λ)⁻¹ of one large system, or None if the open group outlives λ.

    With S = D U it is I + (D⁻¹ − U/λ)⁻¹ U/λ, and that inverse is found as D is. It exists if the
    sweeps shrink every column's sum in the end.
    """
    last = rates.ages(slice(-1, None))
    halves, rest = Halves(last), last.h - last.a
    on_diagonal, years = 1 + rest * last.total - last.staying / factor, rest + last.a / factor
    if (on_diagonal <= 0).any():
        return None
    sums = np.ones_like(on_diagonal)
    for _ in range(_MOST_SWEEPS):
        sums = years * last.migration.transposed(sums) / on_diagonal
        if not 1 <= sums.max() < 1e9:
            break
    if not sums.max() < 1:
        return None
    inverse = partial(solve, last.migration, 1 / on_diagonal, years)
    return _operator(
        len(rates.widths) - 1,
        lambda people: people + inverse(halves.leave(people) / factor),
        lambda values: values + halves.leave_transposed(inverse(values, transposed=True)) / factor,
    )
