"""The characteristic matrix Ψ(r) = Σ exp(−r t) F(t) L(t), and the r at which it has radius 1."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from multireg._kernels.arrays import ByAge, Floats, Mask, Operator, apply, propagate, ratio
from multireg._kernels.model.perron import Perron, leading, perron, spectral_radius
from multireg._kernels.model.statuses import Children

_MOST_STEPS = 200
_MOST_VECTORS = 120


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
        if self._last is None or self._last[0] is not r:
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


class LargeRenewal(Renewal):
    """One large system, for which Ψ is applied to vectors and never formed.

    One pass through the ages gives F L times a vector at every t, and so Ψ(r) times it at every r.
    The search therefore keeps one growing subspace while r converges (nonlinear Arnoldi). An answer
    counts only if it is a positive vector of a connected system, which makes it the Perron vector.
    Anything else falls back on the matrices.
    """

    def __init__(
        self, times: Floats, fertility: Floats, entry: Operator, survival: ByAge, children: Children
    ) -> None:
        """L is ``entry`` at the first age, and ``survival`` takes it through the others."""
        self.times, self.fertility, self.children = times, fertility, children
        self._children = children.single()
        self._entry, self._survival = entry, survival
        self._fertility = fertility.reshape(len(times), -1)
        self._batch = fertility.shape[:-2]
        self._bearing = self._children.born(self._fertility.sum(axis=0)) > 0
        self._found: tuple[float, float, Floats] | None = None

    @cached_property
    def lived(self) -> Floats:  # type: ignore[override]
        return np.maximum(propagate(self._survival, self._entry @ np.eye(len(self._bearing))), 0)

    def terms(self, columns: Floats) -> Floats:
        births = self._fertility[:, :, None] * propagate(self._survival, self._entry @ columns)
        return self._children.times(births)

    def _backward(self, r: float, columns: Floats) -> Floats:
        """Ψ(r)' times the columns."""
        discounted = np.exp(-r * self.times)[:, None] * self._fertility
        rows = self._children.worth(columns.T)
        value: Floats = rows * discounted[-1]
        for x in reversed(range(len(self._survival))):
            value = rows * discounted[x] + value @ self._survival[x]
        value = value @ self._entry
        return value.T[None]

    def _right(self, r: float, half_width: float | None) -> tuple[float, float, Floats] | None:
        if half_width is not None or self._found is None or self._found[0] != r:
            self._found = _search(self.terms, self.times, self._bearing, r, half_width)
        return self._found

    def root(self, half_width: float = 0.0) -> Floats:
        found = self._right(0.0, half_width)
        return super().root(half_width) if found is None else np.full(self._batch, found[0])

    def radius(self, r: Floats) -> Floats:
        found = self._right(r.item(), None)
        return super().radius(r) if found is None else np.full(self._batch, found[1])

    def _perron(self, r: Floats) -> Perron:
        if r.size == 1 and (found := self._right(r.item(), None)):
            _, radius, right = found
            backward = _search(
                lambda columns: self._backward(r.item(), columns), np.zeros(1), self._bearing, 0.0
            )
            if backward:
                left = backward[2] / (backward[2] @ right)
                return Perron(
                    np.full(self._batch, radius),
                    right.reshape(*self._batch, -1, 1),
                    left.reshape(*self._batch, 1, -1),
                    np.zeros(self._batch, bool),
                )
        return super()._perron(r)


def _search(
    terms_of: Callable[[Floats], Floats],
    times: Floats,
    bearing: Mask,
    r: float,
    half_width: float | None = None,
) -> tuple[float, float, Floats] | None:
    """r, the radius and the Perron vector of Σ exp(−r t) ``terms_of``(vector)[t], or None.

    Given ``half_width``, r moves to the root as the subspace grows. Otherwise it stays.
    """
    n = len(bearing)
    if not bearing.any():
        return None
    probe = np.zeros(n)
    probe[bearing.argmax()] = 1
    basis = np.empty((_MOST_VECTORS, n))
    images = np.empty((_MOST_VECTORS, len(times), n))
    projected = np.empty((len(times), _MOST_VECTORS, _MOST_VECTORS))
    basis[0] = bearing / np.sqrt(bearing.sum())
    images[0], reach = np.moveaxis(terms_of(np.stack([basis[0], probe], axis=1)), -1, 0)
    if not (reach.sum(axis=0)[bearing] > 0).all():
        return None

    for size in range(1, min(_MOST_VECTORS, n)):
        projected[:, :size, size - 1] = images[size - 1] @ basis[:size].T
        projected[:, size - 1, :size] = (images[:size] @ basis[size - 1]).T
        for _ in range(_MOST_STEPS):
            weights = np.exp(-r * times)
            radius, right, left = _ritz(np.tensordot(weights, projected[:, :size, :size], 1))
            if half_width is None or radius <= 0:
                break
            moment = left @ np.tensordot(weights * times, projected[:, :size, :size], 1) @ right
            step = float(_newton_step(np.array(r), np.array(radius), moment, half_width))
            if abs(step) < 1e-15:
                break
            r += float(np.clip(step, -1 / times[-1], 1 / times[-1]))
        else:
            return None
        vector = right @ basis[:size]
        image = right @ (weights @ images[:size])
        residual = image - radius * vector
        if np.linalg.norm(residual) <= 1e-13 * radius:
            image /= image.sum()
            certain = abs(residual) <= 1e-9 * radius * abs(vector)
            positive = (image[bearing] > 0).all() and certain[bearing].all()
            return (r, radius, np.maximum(image, 0)) if positive else None
        for _ in range(2):
            residual -= (basis[:size] @ residual) @ basis[:size]
        if not (length := np.linalg.norm(residual)) > 0:
            return None
        basis[size] = residual / length
        images[size] = terms_of(basis[size, :, None])[..., 0]
    return None


def _ritz(matrix: Floats) -> tuple[float, Floats, Floats]:
    """The rightmost root of a small matrix, its unit right vector, and the left vector to match."""
    from scipy.linalg import eig

    roots, lefts, rights = eig(matrix, left=True, check_finite=False)
    best = roots.real.argmax()
    right, left = rights[:, best].real, lefts[:, best].real
    right = right / np.linalg.norm(right)
    return float(roots[best].real), right, left / (left @ right)
