"""Iterative proportional fitting of moves that are held as a product of three factors.

    moves(x, i, j) = v(x, i) · A(i, j) · u(x, j),    for i ≠ j

x is a class of people, such as an age and a sex, i the destination and j the origin. The table
itself is never formed: each of its margins is one matrix product.
"""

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
_MOST_NEWTON_STEPS = 100
_LARGEST_LOG = 200.0


def to_destinations(u: Floats, A: Floats | None) -> Floats:
    """Σⱼ A(i, j) u(x, j). None stands for the pool, in which A is 1 off the diagonal."""
    return others(u) if A is None else u @ A.T


def to_origins(v: Floats, A: Floats | None) -> Floats:
    """Σᵢ v(x, i) A(i, j)."""
    return others(v) if A is None else v @ A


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
            return (logs, True) if met else self._newton(logs, tolerance)

    def _extrapolated_sweeps(self, tolerance: float) -> tuple[Floats, bool]:
        """Sweeps with Anderson's acceleration.

        Plain sweeps crawl where most moves stay within clusters of regions. So each sweep starts
        from the mix of the last few results whose changes come nearest to cancelling.
        """
        weights = np.sqrt(self.margins).ravel()
        logs = best = self.start()
        result_steps, change_steps = np.empty((2, _MEMORY, logs.size))
        gram = np.empty((_MEMORY, _MEMORY))
        last: tuple[Floats, Floats] | None = None
        stored, least = 0, [np.inf]
        for _ in progress(range(_MOST_SWEEPS), "Fitting the margins"):
            change = self.sweep(logs)
            if abs(change).max() <= tolerance / 2:
                return logs + change, True
            result, change = logs + change, weights * change.ravel()
            error = float(np.linalg.norm(change))
            if error < least[-1]:
                best = result
            least.append(min(least[-1], error))
            if len(least) > _PATIENCE and not least[-1] < least[-_PATIENCE] / 2:
                break
            if not (error < 10 * least[-1] and abs(result).max() < _LARGEST_LOG):
                logs, last, stored = best, None, 0
                continue
            logs = result
            if last is not None:
                slot, stored = stored % _MEMORY, stored + 1
                used = min(stored, _MEMORY)
                result_steps[slot], change_steps[slot] = result.ravel() - last[0], change - last[1]
                gram[slot, :used] = gram[:used, slot] = change_steps[:used] @ change_steps[slot]
                size = np.sqrt(gram.diagonal()[:used]) + np.finfo(float).tiny ** 0.5
                cosines = gram[:used, :used] / np.outer(size, size) + 1e-10 * np.eye(used)
                mix = np.linalg.solve(cosines, change_steps[:used] @ change / size) / size
                jump = (mix @ result_steps[:used]).reshape(logs.shape)
                logs = result - jump / max(1.0, abs(jump).max())
            last = result.ravel(), change
        return best, False

    def _newton(self, logs: Floats, tolerance: float) -> tuple[Floats, bool]:
        """Newton's method, for margins that can only just be met.

        Thin counts often leave no room for some move that the factors allow. These must then part
        without limit, which sweeps do ever more slowly and Newton's steps at a steady pace.
        """
        scale = np.sqrt(self.margins) + (1 - self._filled)
        fitted = self.fitted(logs)
        errors = [np.linalg.norm((self.margins - fitted) / scale)]
        for _ in progress(range(_MOST_NEWTON_STEPS), "Fitting the margins"):
            if (abs(self.margins - fitted) <= tolerance / 2 * self.margins).all():
                return logs, True
            if len(errors) > 8 and not errors[-1] < 0.8 * errors[-8]:
                break
            step = self._newton_step(logs, fitted, scale)
            step /= max(1.0, abs(step).max() / 4)
            for length in 0.5 ** np.arange(12):
                trial = self.fitted(logs + length * step)
                if (error := np.linalg.norm((self.margins - trial) / scale)) < errors[-1]:
                    break
            else:
                break
            logs, fitted = logs + length * step, trial
            errors.append(error)
        return logs, False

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

        work = logs.size * (1 if A is None else len(A))
        most = int(np.clip(1e10 / work, 20, 1000))
        operator = LinearOperator((logs.size, logs.size), response, dtype=float)
        solution, _ = cg(operator, gap.ravel(), rtol=1e-3, maxiter=most)
        return np.asarray(solution.reshape(logs.shape) / scale)
