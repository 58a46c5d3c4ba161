"""Passes through the ages of one large system: a vector of births forward, or values backward."""

from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import ByAge, Floats, Operator, propagate
from multireg._kernels.model.rates import Rates
from multireg._kernels.model.sweeps import Halves, at_age


@dataclass(frozen=True)
class Passes:
    """D(x) l(x) = S(x−h) … S(0) D(0), from operators. ``entry`` is D(0).

    ``tolerance`` is the relative error that the caller can bear at each age.
    """

    entry: Operator
    survival: ByAge

    def columns(self, births: Floats) -> Floats:
        """D(x) l(x) times columns, at every age."""
        return propagate(self.survival, self.entry @ births)

    def forward(self, births: Floats, tolerance: float) -> Floats:
        """D(x) l(x) times a vector: (age, region)."""
        return self.columns(births[:, None])[..., 0]

    def backward(self, values: Floats, tolerance: float) -> Floats:
        """Σ values(x)′ D(x) l(x), given the values (age, region)."""
        worth = values[-1:]
        for x in reversed(range(len(self.survival))):
            worth = values[x] + worth @ self.survival[x]
        at_birth: Floats = (worth @ self.entry)[0]
        return at_birth


@dataclass(frozen=True)
class IteratedPasses(Passes):
    """The same where D is an iteration, with as few products as the tolerance allows.

    Where a = h/2, U = 2I − D⁻¹, so each age needs D alone.
    """

    halves: tuple[Halves, ...]

    @classmethod
    def of(cls, entry: Operator, survival: ByAge, rates: Rates) -> "IteratedPasses":
        ages = range(len(survival) + 1)
        return cls(entry, survival, tuple(Halves(rates.ages(slice(x, x + 1))) for x in ages))

    def forward(self, births: Floats, tolerance: float) -> Floats:
        lived, entrants = np.empty((len(self.halves), len(births))), births[None]
        for x, halves in enumerate(self.halves):
            with at_age(x):
                people = halves.enter(entrants, tolerance=tolerance)
            lived[x], entrants = (
                people.ravel(),
                halves.leave(people, entrants.reshape(people.shape)),
            )
        return lived

    def backward(self, values: Floats, tolerance: float) -> Floats:
        """n(x) = (values(x) + n(x+h) U) D, in which U D = 2D − I if a = h/2."""
        worth = np.zeros_like(values[:1])
        for x, halves in reversed(list(enumerate(self.halves))):
            later = 2 * worth if halves.even else halves.leave_transposed(worth)
            with at_age(x):
                entering = halves.enter(values[x] + later, transposed=True, tolerance=tolerance)
            worth = entering - worth if halves.even else entering
        return worth.ravel()
