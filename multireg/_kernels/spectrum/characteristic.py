"""The characteristic equation of one system, in matrices of the size of the regions.

Φₖ = Bₖ₋₁ Sₖ₋₂ … S₀ gives the first age group from that of k steps before. The non-zero roots of the
Leslie matrix are the z at which I − Σ Φₖ z⁻ᵏ is singular.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from multireg._kernels.arrays import Floats, diagonal
from multireg._kernels.spectrum.eigenspaces import Fertile, Numbers


class Characteristic:
    """``kernel`` is Φ (lag, region, origin) at the ``lags`` from the first births to the last."""

    def __init__(self, system: Fertile) -> None:
        self.system = system
        ages, self.regions, _ = system.birth.shape
        first = int(system.birth.any(axis=(1, 2)).argmax())
        self.lags = np.arange(first, ages) + 1
        # Each matrix is kept transposed, so that all the lags stack into one for `advance`.
        self._stacked = np.empty((len(self.lags), self.regions, self.regions))
        self._reaching = np.eye(self.regions)
        for x in range(ages):
            if x:
                self._reaching = system.survival[x - 1] @ self._reaching
            if x >= first:
                self._stacked[x - first] = (system.birth[x] @ self._reaching).T
        self.kernel = self._stacked.mT

    def advance(self, history: Floats) -> Floats:
        """The first age groups of the past (steps ago, region), ``lags[0]`` steps later.

        No child of those steps has a child within them, so one product gives them all. It
        uses SciPy's BLAS, as the eigen-solver does: taking turns with NumPy's, the two pools of
        threads would wait on each other.
        """
        from scipy.linalg.blas import dgemm

        lag_count = len(self.lags)
        mothers = sliding_window_view(history.ravel(), lag_count * self.regions)[:: self.regions]
        born = dgemm(1.0, self._stacked.reshape(-1, self.regions).T, mothers.T).T
        return np.concatenate([born, history[: lag_count - 1]])

    def sums(self, weights: Numbers) -> Numbers:
        """Σ wₖ Φₖ for each row of weights."""
        flat = self._stacked.reshape(len(self.lags), -1)
        if np.isrealobj(weights):
            total = weights @ flat
        else:  # real and imaginary parts apart, so that Φ is never copied as complex
            total = np.empty((len(weights), flat.shape[1]), complex)
            total.real, total.imag = np.split(np.vstack([weights.real, weights.imag]) @ flat, 2)
        return np.asarray(total.reshape(-1, self.regions, self.regions).mT)

    def matrix(self, z: complex) -> Numbers:
        """I − Σ Φₖ z⁻ᵏ, real for a real z. An open group that bears repeats its term for ever."""
        z = z if z.imag else z.real
        matrix: Numbers = self.sums(-(z ** -self.lags[None].astype(float)))[0]
        diagonal(matrix)[...] += 1
        if self.system.is_open:
            again = self._repeats(z) - np.eye(self.regions)
            matrix -= self.system.birth[-1] @ again @ self._reaching / z ** self.lags[-1]
        return matrix

    def _repeats(self, z: complex) -> Numbers:
        return np.asarray(np.linalg.inv(np.eye(self.regions) - self.system.survival[-1] / z))

    def vectors(self, z: complex, columns: Numbers, rows: Numbers) -> tuple[Numbers, Numbers]:
        """The right (state, copy) and left (copy, state) vectors, from those of the first age."""
        z = z if z.imag else z.real
        birth, survival = self.system.birth, self.system.survival
        right, left = [columns], [rows @ birth[-1] / z]
        if self.system.is_open:
            left[0] = left[0] @ self._repeats(z)
        for x in range(len(birth) - 1):
            right.append(survival[x] @ right[-1] / z)
            left.append((rows @ birth[-2 - x] + left[-1] @ survival[-2 - x]) / z)
        if self.system.is_open and len(birth) > 1:
            right[-1] = self._repeats(z) @ right[-1]
        return np.vstack(right), np.hstack(left[::-1])
