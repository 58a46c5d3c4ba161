"""The two half steps per age from which everything else follows.

D takes people from the exact age x into the age group, and U takes the group to the age x + h.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from multireg._kernels.arrays import (
    ByAge,
    Floats,
    Operator,
    age_last,
    by_age,
    column_sums,
    diagonal,
    propagate,
    ratio,
)
from multireg._kernels.model.migration import AGE
from multireg._kernels.model.rates import Rates
from multireg._progress import progress

Method = Literal["linear", "exponential", "single_move"]
OpenAge = Literal["constant", "classic"]
METHODS, OPEN_AGES = get_args(Method), get_args(OpenAge)


@dataclass(frozen=True)
class HalfSteps:
    """D and U for each age. ``given_p`` is P for the methods that start from it."""

    d: ByAge
    u: ByAge
    given_p: Floats | None = None

    @cached_property
    def p(self) -> ByAge:
        """P(x) = U D, from one exact age to the next."""
        return _products(self.u, self.d) if self.given_p is None else self.given_p

    @cached_property
    def s(self) -> ByAge:
        """S(x) = D(x+h) U(x), from one age group to the next. It has one age fewer."""
        s = _products(self.d[1:], self.u[:-1])
        return self.not_negative(s) if isinstance(s, np.ndarray) else s

    def not_negative(self, s: Floats) -> Floats:
        """Zero the small negative entries that U = P D⁻¹ can leave in S; keep the column sums."""
        if self.given_p is None or s.min(initial=0) >= 0:
            return s
        positive = np.maximum(s, 0)
        return positive * ratio(np.maximum(column_sums(s), 0), column_sums(positive))[..., None, :]

    def cohort(self, widths: Floats, open_years: Floats | None = None) -> tuple[Floats, Floats]:
        """l(x) and L(x) = h D l(x), for one birth in each region. Given M(z)⁻¹, L(z) = M⁻¹ l(z)."""
        d = age_last(self.d)  # type: ignore[arg-type]
        survivors = propagate(self.p[:-1], np.eye(d.shape[-1]))
        person_years = widths[:, None, None] * (d @ survivors)
        if open_years is not None:
            person_years[..., -1, :, :] = open_years @ survivors[..., -1, :, :]
        return survivors, person_years


def half_steps(rates: Rates, method: str, *, ends_open: bool) -> HalfSteps:
    """The half steps as matrices. ``ends_open`` says that the last age is the open group."""
    if method == "linear":
        return HalfSteps(by_age(entering(rates)), by_age(_leaving(rates)))
    p, d = _exponential(rates) if method == "exponential" else _single_move(rates, ends_open)
    u = p @ np.linalg.inv(d)
    return HalfSteps(by_age(d), by_age(u), by_age(p))


def entering(rates: Rates) -> Floats:
    """D = (I + M diag(h − a))⁻¹."""
    rest = rates.h - rates.a
    d = rates.scaled(-rest, 1 + rest * rates.total)
    if d.shape[-1] < 100:
        return np.linalg.inv(d).astype(float, copy=False)
    for matrices in progress(list(by_age(d)), "ages"):  # in place, to halve the memory
        matrices[...] = np.linalg.inv(matrices)
    return d


def _leaving(rates: Rates) -> Floats:
    """U = I − M diag(a)."""
    return rates.scaled(rates.a, rates.staying)


def _exponential(rates: Rates) -> tuple[Floats, Floats]:
    """P = expm(−hM), and D, the mean of expm(−uM) over the interval.

    Both are blocks of the exponential of [[−hM, I], [0, 0]], so M may be singular.
    """
    from scipy.linalg import expm

    m = np.broadcast_to(rates.matrix(), (*rates.a.shape, rates.a.shape[-1]))
    n = m.shape[-1]
    augmented = np.zeros((*m.shape[:-2], 2 * n, 2 * n))
    augmented[..., :n, :n] = -rates.widths[:, None, None] * m
    augmented[..., :n, n:] = np.eye(n)
    both = np.maximum(expm(augmented)[..., :n, :], 0)
    reachable = _reachable(rates.migration.matrix())
    return both[..., :n] * reachable, both[..., n:] * reachable


def _reachable(migration: Floats) -> Floats:
    """1 where some chain of moves leads from origin to region. Elsewhere expm leaves only noise."""
    links = np.sign(migration + np.eye(migration.shape[-1]))
    while not np.array_equal(longer := np.sign(links @ links), links):
        links = longer
    return links


def _single_move(rates: Rates, ends_open: bool) -> tuple[Floats, Floats]:
    """P when nobody moves twice in an interval, and D = (I + P)/2. The open group is linear."""
    half = rates.h * np.broadcast_to(rates.total, rates.a.shape) / 2
    p = rates.scaled(rates.h / (1 + half), (1 - half) / (1 + half))
    d = p / 2
    diagonal(d)[...] += 0.5
    if ends_open:
        last = rates.ages(slice(-1, None))
        d_last = entering(last)
        p_last = _leaving(last) @ d_last
        p[..., -1:, :, :], d[..., -1:, :, :] = p_last, d_last
    return p, d


def factored_half_steps(rates: Rates) -> HalfSteps:
    """The linear half steps of one large system, as operators.

    D is an LU factorisation, a quarter of the work of an inverse, and U reads the migration rates
    where they lie. So the memory taken is one matrix per age.
    """
    n = rates.death.shape[-1]
    a, total, staying = (x.reshape(-1, n) for x in (rates.a, rates.total, rates.staying))
    d, u = [], []
    for x in progress(range(len(rates.widths)), "ages"):
        moves = rates.migration.take(AGE, x).matrix().reshape(n, n)
        if not moves.flags.forc:
            moves = moves.copy()
        d.append(_solver(moves, total[x], rates.widths[x] - a[x]))
        u.append(_multiplier(moves, staying[x], a[x]))
    return HalfSteps(d, u)


def _solver(moves: Floats, total: Floats, rest: Floats) -> Operator:
    from scipy.linalg.lapack import dgetrf, dgetrs

    matrix = np.multiply(moves, -rest, order="C")
    diagonal(matrix)[...] = 1 + rest * total
    lu, pivots, _ = dgetrf(matrix.T, overwrite_a=True)  # of the transpose, which needs no copy

    def solve(columns: Floats, transposed: bool) -> Floats:
        sides = columns.mT.reshape(-1, len(lu)).T
        solution: Floats = dgetrs(lu, pivots, sides, not transposed)[0]
        return solution.T.reshape(columns.mT.shape).mT

    return Operator(lambda columns: solve(columns, False), lambda rows: solve(rows.mT, True).mT)


def _multiplier(moves: Floats, staying: Floats, a: Floats) -> Operator:
    return Operator(
        lambda columns: staying[:, None] * columns + moves @ (a[:, None] * columns),
        lambda rows: rows * staying + (rows @ moves) * a,
    )


def _products(left: ByAge, right: ByAge) -> ByAge:
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return left @ right
    return [first @ second for first, second in zip(left, right, strict=True)]
