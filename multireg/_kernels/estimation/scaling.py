"""Iterative proportional fitting of moves that are held as a product of three factors.

    moves(x, i, j) = v(x, i) · A(i, j) · u(x, j),    for i ≠ j

x is a class of people, such as an age and a sex, i the destination and j the origin. The table
itself is never formed: each of its margins is one matrix product.
"""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from multireg._kernels.arrays import Floats, others, ratio
from multireg._progress import progress

_MEMORY = 12
"""The sweeps that Anderson's extrapolation looks back on."""
_PATIENCE = 25
"""The sweeps in which the error must halve, or Newton's method takes over."""
_MOST_SWEEPS = 1000
_NEWTON_PATIENCE = 12
_MOST_NEWTON_STEPS = 100
_LARGEST_LOG = 200.0
_COSTLY = 1e8
"""The `Scaling._work` of about 500 regions in single ages and two sexes."""


def to_destinations(u: Floats, A: Floats | None) -> Floats:
    """Σⱼ A(i, j) u(x, j). None stands for the pool, in which A is 1 off the diagonal."""
    return others(u) if A is None else u @ A.T


def to_origins(v: Floats, A: Floats | None) -> Floats:
    """Σᵢ v(x, i) A(i, j)."""
    return others(v) if A is None else v @ A


class _History:
    """How the results of the last sweeps differed from each other, and how their changes did."""

    def __init__(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._steps: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
        self._cosines: Floats = np.empty((0, 0))

    def extrapolated(self, result: Floats, change: Floats) -> Floats:
        """The mix of this result and the last ones whose changes come nearest to cancelling."""
        last, self._last = self._last, (result, change)
        if last is None or not (size := np.linalg.norm(step := change - last[1])) > 0:
            return result
        self._steps.append(((result - last[0]) / size, step / size))
        cosines = np.pad(self._cosines[1 - _MEMORY :, 1 - _MEMORY :], (0, 1))
        cosines[-1] = cosines[:, -1] = [np.vdot(other, step) / size for _, other in self._steps]
        self._cosines = cosines
        along = [np.vdot(other, change) for _, other in self._steps]
        mix = np.linalg.solve(cosines + 1e-10 * np.eye(len(along)), along)
        jump = np.zeros_like(result)
        for weight, (moved, _) in zip(mix, self._steps, strict=True):
            jump += weight * moved
        return np.asarray(result - jump / max(1.0, abs(jump).max()))


@dataclass(frozen=True)
class Scaling:
    """The search for u and v, whose logarithms are stacked as ``logs`` (2, class, region).

    ``margins`` stacks the departures and the arrivals likewise. ``pairs`` (region, origin) has a
    zero diagonal. With ``meet_pairs`` it is the third margin, and otherwise it is A itself.
    """

    margins: Floats
    pairs: Floats | None
    meet_pairs: bool = False

    @cached_property
    def _filled(self) -> Floats:
        return (self.margins > 0).astype(float)

    @property
    def _work(self) -> int:
        """The multiplications that the two margins take."""
        return self.margins.size * (1 if self.pairs is None else len(self.pairs))

    def start(self) -> Floats:
        """Factors in proportion to the margins, which are right if age and place are unrelated."""
        totals = np.sqrt(self.margins.sum(axis=-1, keepdims=True))
        return np.log(ratio(self.margins, totals) + (1 - self._filled))

    def factors(self, logs: Floats) -> tuple[Floats, Floats | None, Floats]:
        """u, A and v. The factor of an empty margin is zero."""
        u, v = np.exp(logs) * self._filled
        if self.pairs is None or not self.meet_pairs:
            return u, self.pairs, v
        sums = v.T @ u
        return u, np.divide(self.pairs, sums, out=sums, where=sums > 0), v

    def sweep(self, logs: Floats) -> Floats:
        """The change in ``logs`` from scaling to the pairs, the arrivals and the departures."""
        u, A, v = self.factors(logs)
        to_arrivals = ratio(self.margins[1], v * to_destinations(u, A), 1.0)
        to_departures = ratio(self.margins[0], u * to_origins(v * to_arrivals, A), 1.0)
        return np.log(np.stack([to_departures, to_arrivals]))

    def fitted(self, logs: Floats) -> Floats:
        """The departures and arrivals that these factors give."""
        u, A, v = self.factors(logs)
        return np.stack([u * to_origins(v, A), v * to_destinations(u, A)])

    def solve(self, tolerance: float) -> tuple[Floats, bool]:
        """The best ``logs`` found, and whether they meet every margin to this relative error."""
        with np.errstate(all="ignore"):  # a step that overflows is rejected by its error
            logs, met = self._extrapolated_sweeps(tolerance)
            if met:
                return logs, True
            misses = ratio(abs(self.fitted(logs) - self.margins), self.margins).max(axis=(0, 2))
            if self._blocked(logs, int(misses.argmax())):
                return logs, False
            if self.meet_pairs or logs.shape[1] == 1:
                return self._newton(logs, tolerance)
            # Nothing ties the classes together, and a hard one is solved more surely on its own.
            for x in np.argsort(-misses)[: np.count_nonzero(~(misses <= tolerance / 2))]:
                logs[:, [x]], met = Scaling(self.margins[:, [x]], self.pairs).solve(tolerance)
                if not met:
                    return logs, False
            return logs, True

    def _blocked(self, logs: Floats, x: int) -> bool:
        """Whether some origins have more departures in class x than their destinations can take.

        That proves that no fit exists. Every sweep raises the factors of such origins, so the sets
        to try are the first one, two or more origins in order of that rise.
        """
        if self.pairs is None:
            return False
        order = np.argsort(-self.sweep(logs)[0, x])
        departures, arrivals = self.margins[:, x]
        reached = np.logical_or.accumulate(self.pairs[:, order] > 0, axis=1)
        return bool((departures[order].cumsum() > (arrivals @ reached) * (1 + 1e-8)).any())

    def _extrapolated_sweeps(self, tolerance: float) -> tuple[Floats, bool]:
        """Sweeps with Anderson's acceleration, since plain ones crawl where regions cluster."""
        weights = np.sqrt(self.margins)
        logs = best = self.start()
        history, least = _History(), [np.inf]
        for _ in progress(range(_MOST_SWEEPS), "Fitting the margins"):
            change = self.sweep(logs)
            result = logs + change
            if abs(change).max() <= tolerance / 2:
                return result, True
            change *= weights
            error = float(np.linalg.norm(change))
            if error < least[-1]:
                best = result
            least.append(min(least[-1], error))
            if len(least) > _PATIENCE and not least[-1] < least[-_PATIENCE] / 2:
                break
            if error < 10 * least[-1] and abs(result).max() < _LARGEST_LOG:
                logs = history.extrapolated(result, change)
            else:
                logs, history = best, _History()
        return best, False

    def _newton(self, logs: Floats, tolerance: float) -> tuple[Floats, bool]:
        """Newton's method, for margins that can only just be met.

        Thin counts often leave no room for some move that the factors allow. These must then part
        without limit, which sweeps do ever more slowly and Newton's steps at a steady pace.
        """
        scale = np.sqrt(self.margins) + (1 - self._filled)
        fitted, best, least = self.fitted(logs), logs, [np.inf]
        # To give up on the pairs is no failure, so it is done soon where steps take seconds.
        patience = 3 if self.meet_pairs and self._work > _COSTLY else _NEWTON_PATIENCE
        for _ in progress(range(_MOST_NEWTON_STEPS), "Fitting the margins"):
            gaps = self.margins - fitted
            if (abs(gaps) <= tolerance / 2 * self.margins).all():
                return logs, True
            if (error := float(np.linalg.norm(gaps / scale))) < least[-1]:
                best = logs
            least.append(min(least[-1], error))
            if len(least) > patience and not least[-1] < 0.8 * least[-patience]:
                break
            step = self._newton_step(logs, fitted, scale)
            step /= max(1.0, abs(step).max() / 4)
            # The gaps are the downhill slope of a convex function. A step has gone too far if the
            # slope at its end is nearly as steep the other way.
            for length in 0.5 ** np.arange(12):
                fitted = self.fitted(logs + length * step)
                if np.vdot(fitted - self.margins, step) < 0.8 * np.vdot(gaps, step):
                    break
            logs = logs + length * step
        return best, False

    def _newton_step(self, logs: Floats, fitted: Floats, scale: Floats) -> Floats:
        """The change in ``logs`` that would close the gaps if the margins were linear in them."""
        from scipy.sparse.linalg import LinearOperator, cg

        u, A, v = self.factors(logs)
        gap = (self.margins - fitted) / scale
        # Scaling u up and v down changes nothing, so the equations are singular without this.
        damping = max(1e-3 * np.linalg.norm(gap) / np.linalg.norm(scale), 1e-15)
        per_pair = ratio(A, v.T @ u) if A is not None and self.meet_pairs else None

        def response(scaled: Floats) -> Floats:
            step = scaled.reshape(logs.shape) / scale
            du, dv = u * step[0], v * step[1]
            leaving, arriving = to_origins(dv, A), to_destinations(du, A)
            if per_pair is not None:
                dA = -per_pair * (dv.T @ u + v.T @ du)
                leaving, arriving = leaving + v @ dA, arriving + u @ dA.T
            total = fitted * step + np.stack([u * leaving, v * arriving])
            return np.asarray((total / scale).ravel() + damping * scaled)

        most = int(np.clip(1e10 / self._work, 20, 1000))
        operator = LinearOperator((logs.size, logs.size), response, dtype=float)
        solution, _ = cg(operator, gap.ravel(), rtol=1e-3, maxiter=most)
        return np.asarray(solution.reshape(logs.shape) / scale)
