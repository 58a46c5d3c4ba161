"""The characteristic matrix Ψ(r) = Σ exp(−r t) F(t) L(t), and the r at which it has radius 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, ratio
from multireg._kernels.model.migration import check_expansion
from multireg._kernels.model.passes import Passes
from multireg._kernels.model.perron import TIE, Perron, leading, perron, spectral_radius
from multireg._kernels.model.statuses import Children
from multireg._kernels.model.sweeps import EXACT
from multireg._progress import progress

_MOST_STEPS = 200
_MOST_VECTORS = 120
_MOST_RESTARTS = 6
_MOST_GROUPS = 30
_DIGITS = 13
_FINE, _ROUGH = 1e-15, 1e-3
"""The range of the relative error that a pass of the search may leave at each age."""

_Product = Callable[[Floats, float], Floats]
"""From a vector, and the relative error that may be left at each age, to its terms."""


class Renewal:
    """Births by the time since the mother's own birth, for a batch of systems.

    Parameters
    ----------
    times : (age,)
        t, in years.
    fertility : (..., age, region)
        F. It is kept apart from L, so that draws of fertility share one life table.
    lived : (..., age, region, origin)
        L.
    children
        C. Wherever births are counted, C F stands for F.
    """

    floor: Floats | float = -np.inf
    """Ψ(r) is finite above this r."""

    _last: tuple[Floats, Perron] | None = None

    def __init__(
        self, times: Floats, fertility: Floats, lived: Floats, children: Children | None = None
    ) -> None:
        self.times, self.fertility, self.lived = times, fertility, lived
        self.children = children or Children()

    def matrix(self, r: Floats, moment: int = 0) -> Floats:
        """R⁽ʳ⁾(k) = Σ tᵏ exp(−r t) F L, which is Ψ(r) for k = 0."""
        return self.children.times(self.by_mother(r, moment))

    def by_mother(self, r: Floats, moment: int = 0) -> Floats:
        """The same without C, so that a row is the state of the mother and not of the child."""
        weights = self.times**moment * np.exp(-r[..., None] * self.times)
        births = (weights[..., None] * self.fertility).mT
        return apply(np.moveaxis(self.lived, -3, -1), births)

    def terms(self, columns: Floats) -> Floats:
        """F L times the columns, at every t: (..., age, region, column)."""
        births = self.fertility[..., None] * (self.lived @ columns[..., None, :, :])
        return self.children.times(births, 1)

    def radius(self, r: Floats) -> Floats:
        return spectral_radius(self.matrix(r))

    def perron(self, r: Floats) -> Perron:
        """The root and vectors of Ψ(r). Those of the last r are kept, since callers share it."""
        if self._last is None or not np.array_equal(self._last[0], r):
            self._last = r, self._perron(r)
        return self._last[1]

    def _perron(self, r: Floats) -> Perron:
        return perron(self.matrix(r))

    def root(self, half_width: float = 0.0) -> Floats:
        """The r that solves cosh(r × ``half_width``) ρ(Ψ(r)) = 1. It is NaN without births.

        The logarithm of the left side is convex and falls with r, so Newton's method converges
        from anywhere.
        """
        r = np.zeros(())
        for _ in range(_MOST_STEPS):
            radius, right, left = leading(self.matrix(r))
            first_moment = np.vecdot(left, apply(self.matrix(r, 1), right))
            step = _newton_step(r, radius, first_moment, half_width)
            kept_above = np.maximum(step, (self.floor - r) / 2)
            r = r + kept_above
            # An error of ε shrinks to about ε² in a plain step, but only halves near the floor.
            if abs(kept_above).max() < (1e-10 if np.isneginf(self.floor).all() else 1e-14):
                return np.where(radius > 0, r, np.nan)
        raise ArithmeticError("The growth rate did not converge.")


def _newton_step(r: Floats, radius: Floats, first_moment: Floats, half_width: float) -> Floats:
    gap = np.log(np.where(radius > 0, radius, 1.0) * np.cosh(r * half_width))
    return ratio(gap, ratio(first_moment, radius) - half_width * np.tanh(r * half_width))


class OpenRenewal(Renewal):
    """Growth blocks whose open group both gives birth and keeps some of itself.

    Its term repeats for ever, and sums to exp(−r t) B (I − S/λ)⁻¹ A, where A leads into the group.
    """

    def __init__(self, width: float, birth: Floats, reaching: Floats, kept: Floats) -> None:
        times = width * np.arange(1.0, birth.shape[-3] + 1)
        closed = birth[..., :-1, :, :] @ reaching[..., :-1, :, :]
        super().__init__(times[:-1], np.ones(birth.shape[-3:-1])[:-1], closed)
        self._width, self._time = width, times[-1]
        self._birth, self._reaching = birth[..., -1, :, :], reaching[..., -1, :, :]
        self._kept = kept * self._birth.any(axis=(-2, -1), keepdims=True)
        with np.errstate(divide="ignore"):
            self.floor = np.log(spectral_radius(self._kept)) / width

    def matrix(self, r: Floats, moment: int = 0) -> Floats:
        kept = self._kept * np.exp(-r * self._width)[..., None, None]
        repeats = np.maximum(np.linalg.inv(np.eye(kept.shape[-1]) - kept), 0)
        if moment:
            repeats = self._time * repeats + self._width * repeats @ kept @ repeats
        tail = np.exp(-r * self._time)[..., None, None] * (self._birth @ repeats @ self._reaching)
        whole: Floats = super().matrix(r, moment) + tail
        return whole


@dataclass(frozen=True)
class _Found:
    """The radius of Ψ(r) within a connected ``group`` of regions, and its Perron vector there.

    ``tied`` says that another group may have the same radius.
    """

    r: float
    radius: float
    vector: Floats
    group: Mask
    tied: bool = False


class LargeRenewal(Renewal):
    """One large system, for which Ψ is applied to vectors and never formed.

    One pass through the ages gives F L times a vector at every t, and so Ψ(r) times it at every r.
    An answer counts only if it is provably the Perron vector. Otherwise, and for the vectors of
    groups of regions that tie, the matrices take over.
    """

    def __init__(
        self, times: Floats, fertility: Floats, passes: Passes, children: Children
    ) -> None:
        self.times, self.fertility, self.children = times, fertility, children
        self._children = children.single()
        self._passes = passes
        self._fertility = fertility.reshape(len(times), -1)
        self._batch = fertility.shape[:-2]
        self._bearing = self._children.born(self._fertility.sum(axis=0)) > 0
        self._found: _Found | None = None

    @cached_property
    def lived(self) -> Floats:  # type: ignore[override]
        check_expansion(len(self.times) * len(self._bearing) ** 2)
        return np.maximum(self._passes.columns(np.eye(len(self._bearing))), 0)

    def terms(self, columns: Floats) -> Floats:
        return self._children.times(self._fertility[:, :, None] * self._passes.columns(columns))

    def _forward(self, vector: Floats, tolerance: float = EXACT) -> Floats:
        """F L times a vector, at every t."""
        return self._children.born(self._fertility * self._passes.forward(vector, tolerance))

    def _backward(self, r: float, vector: Floats, tolerance: float = EXACT) -> Floats:
        """Ψ(r)' times a vector, as a single term."""
        discounted = np.exp(-r * self.times)[:, None] * self._fertility
        return self._passes.backward(self._children.worth(vector) * discounted, tolerance)[None]

    def _fastest(self, r: float, half_width: float | None) -> _Found | None:
        """The connected group with the greatest radius at r, or given ``half_width`` its own root.

        Most systems are one group. In others, the group of the most promising region is solved
        and set aside, until a bound shows that those left are slower.
        """
        if half_width is None and self._found is not None and self._found.r == r:
            return self._found
        best, left = (
            _Found(r, 0.0, np.zeros(len(self._bearing)), self._bearing),
            self._bearing.copy(),
        )
        promise = self._fertility.sum(axis=0)
        for _ in range(_MOST_GROUPS):
            if best.radius > 0 and left.any():
                promise = self._bound(best, left)
                if promise.max() < 1 + 10.0**-_DIGITS:
                    best, left[:] = replace(best, tied=best.tied or promise.max() > 1 - TIE), False
            if not left.any():
                self._found = best
                return best
            start = np.arange(len(left)) == np.where(left, promise, -1).argmax()
            group = _reached(self._forward, start, left)
            group = _reached(partial(self._backward, 0.0), start, group)
            left &= ~group & ~start
            if not group.any():
                continue
            if (found := _search(self._forward, self.times, group, best.r, half_width)) is None:
                return None
            lead = np.inf if best.radius == 0 else found.radius / best.radius - 1
            if half_width is not None and best.radius > 0:
                lead = (found.r - best.r) * self.times[-1]
            best = found if lead > 0 else best
            best = replace(best, tied=best.tied or abs(lead) <= TIE)
        return None

    def _bound(self, best: _Found, among: Mask) -> Floats:
        """Each region's offspring ``among`` these, some generations on, over those of ``best``.

        If all are below 1, no group among them is as fast.
        """
        offspring = among.astype(float)
        for _ in range(8):
            offspring = among * self._backward(best.r, offspring)[0] / best.radius
            if offspring.max() < 1 + 10.0**-_DIGITS:
                break
        return offspring

    def root(self, half_width: float = 0.0) -> Floats:
        if (found := self._fastest(0.0, half_width)) is None:
            return super().root(half_width)
        return np.full(self._batch, found.r if found.radius > 0 else np.nan)

    def radius(self, r: Floats) -> Floats:
        found = self._fastest(r.item(), None) if r.size == 1 else None
        return super().radius(r) if found is None else np.full(self._batch, found.radius)

    def _perron(self, r: Floats) -> Perron:
        found = self._fastest(r.item(), None) if r.size == 1 else None
        vectors = None if found is None or found.tied else self._vectors(found)
        if found is None or vectors is None:
            return super()._perron(r)
        right, left = vectors
        return Perron(
            np.full(self._batch, found.radius),
            right.reshape(*self._batch, -1, 1),
            left.reshape(*self._batch, 1, -1),
            np.zeros(self._batch, bool),
        )

    def _vectors(self, found: _Found) -> tuple[Floats, Floats] | None:
        """ξ over all the regions that the fastest group feeds, and v over all that feed it."""
        if found.radius == 0:
            return found.vector, found.vector
        backward = partial(self._backward, found.r)
        fed = _reached(self._forward, found.group, self._bearing)
        alone = (fed == found.group).all()
        right = found if alone else _search(self._forward, self.times, fed, found.r)
        left = _search(backward, np.zeros(1), _reached(backward, found.group, self._bearing), 0.0)
        if right is None or left is None:
            return None
        return right.vector, left.vector / (left.vector @ right.vector)


def _reached(terms_of: _Product, start: Mask, among: Mask) -> Mask:
    """The regions ``among`` these to which lines of descent lead from ``start``."""
    if start.sum() > 1 and (start >= among).all():
        return among
    reached, newest = np.zeros_like(among), start
    while newest.any() and (reached != among).any():
        newest = among & ~reached & (terms_of(newest.astype(float), _ROUGH**2) > 0).any(axis=0)
        reached |= newest
    return reached


def _search(
    terms_of: _Product, times: Floats, group: Mask, r: float, half_width: float | None = None
) -> _Found | None:
    """The Perron root and vector of Ψ(r) = Σ exp(−r t) ``terms_of``(·)[t] within a group, or None.

    The method is nonlinear Arnoldi. It keeps a few orthonormal vectors, and the terms of each:

    1. Within their span Ψ(r) is a small matrix, at any r and without another pass through the
       ages. Its rightmost root and that root's vector are the best estimates so far.
    2. Given ``half_width``, Newton's method moves r to the root of the small problem.
    3. Ψ(r) times the estimate, less the root times it, is the error. Made orthogonal to the span,
       it becomes the next vector, at the cost of one pass. It will weigh about as much as the
       error, so the smaller that is, the rougher the pass may be.

    An estimate is accepted if it is positive and its error is small in every region, relative to
    that region's own entry. The root then lies between the least and the greatest of (Ψ ξ)ᵢ / ξᵢ
    (Collatz and Wielandt), so it is the Perron root. Otherwise the search starts again with each
    region measured in units of its estimate, which brings out entries that are tiny.
    """
    units = np.ones(int(group.sum()))
    for _ in range(_MOST_RESTARTS):
        span = _Span(terms_of, times, group, units)
        if not span.settle(r, half_width):
            return None
        vector, image = span.estimate()
        r, within = span.r, image[group] / units
        if (abs(within - span.radius * vector) <= 1e-9 * span.radius * vector).all() and (
            span.error <= 10.0**-_DIGITS
        ):
            return _Found(r, span.radius, np.maximum(image, 0) / image.sum(), group)
        units = units * np.maximum(abs(within) / abs(within).max(), 10.0**-_DIGITS)
    return None


class _Span:
    """The growing subspace of `_search`, in the ``units`` of each region of the group."""

    def __init__(self, terms_of: _Product, times: Floats, group: Mask, units: Floats) -> None:
        self._terms_of, self._times, self._group, self._units = terms_of, times, group, units
        self._basis = np.empty((_MOST_VECTORS, len(units)))
        self._terms = np.empty((_MOST_VECTORS, len(times), len(group)))
        self._projected = np.empty((len(times), _MOST_VECTORS, _MOST_VECTORS))
        self._size, self._mix = 0, np.ones(1)
        self.r, self.radius, self.error = 0.0, 0.0, np.inf

    def settle(self, r: float, half_width: float | None) -> bool:
        """Add vectors until the error is negligible or there is no room. False means failure."""
        self.r, residual = r, np.ones(len(self._units))
        for digits in progress(range(1, _DIGITS + 1), "digits of the dominant root"):
            while self.error > 10.0**-digits and self._size < min(_MOST_VECTORS, len(residual)):
                if not (self._add(residual) and self._solve(half_width)):
                    return False
                vector, image = self.estimate()
                residual = image[self._group] / self._units - self.radius * vector
                self.error = float(ratio(np.linalg.norm(residual), abs(self.radius), np.inf))
        return self.radius > 0

    def estimate(self) -> tuple[Floats, Floats]:
        """The best vector, and Ψ(r) times it in all regions and in plain units."""
        size, weights = self._size, np.exp(-self.r * self._times)
        vector = self._mix @ self._basis[:size]
        sign = -1 if vector.sum() < 0 else 1
        return sign * vector, sign * self._mix @ (weights @ self._terms[:size])

    def _add(self, vector: Floats) -> bool:
        new, basis = self._size, self._basis[: self._size + 1]
        for _ in range(2):
            vector = vector - (basis[:new] @ vector) @ basis[:new]
        if not (length := np.linalg.norm(vector)) > 0:
            return False
        basis[new] = vector / length
        column, rows = np.zeros(len(self._group)), np.zeros((new + 1, len(self._group)))
        column[self._group], rows[:, self._group] = basis[new] * self._units, basis / self._units
        self._terms[new] = self._terms_of(column, np.clip(_FINE / self.error, _FINE, _ROUGH))
        self._projected[:, : new + 1, new] = self._terms[new] @ rows.T
        self._projected[:, new, : new + 1] = (self._terms[: new + 1] @ rows[new]).T
        self._size += 1
        return True

    def _solve(self, half_width: float | None) -> bool:
        times, projected = self._times, self._projected[:, : self._size, : self._size]
        for _ in range(_MOST_STEPS):
            weights = np.exp(-self.r * times)
            self.radius, self._mix, left = _ritz(np.tensordot(weights, projected, 1))
            if half_width is None or self.radius <= 0:
                return True
            moment = left @ np.tensordot(weights * times, projected, 1) @ self._mix
            step = float(_newton_step(np.array(self.r), np.array(self.radius), moment, half_width))
            if abs(step) < 1e-15:
                return True
            self.r += float(np.clip(step, -1 / times[-1], 1 / times[-1]))
        return False


def _ritz(matrix: Floats) -> tuple[float, Floats, Floats]:
    """The rightmost root of a small matrix, its unit right vector, and the left vector to match."""
    from scipy.linalg import eig

    roots, lefts, rights = eig(matrix, left=True, check_finite=False)
    best = roots.real.argmax()
    right, left = rights[:, best].real, lefts[:, best].real
    right = right / np.linalg.norm(right)
    return float(roots[best].real), right, left / (left @ right)
