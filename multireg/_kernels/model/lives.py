"""Whole lives at constant rates: one pass up the ages for people, and one down for their values.

Vectors are schedules with a first axis of their own, ``(term, ..., age, region)``.
"""

from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, stack
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.rates import Rates
from multireg._kernels.model.sensitivity import by_migration, rate_slopes, younger


@dataclass(frozen=True)
class Lives:
    """The half steps of a model with all its ages, which may be matrices or operators."""

    model: RateModel

    def people(self, joining: Floats) -> tuple[Floats, Floats]:
        """The stationary K of those who join each age group in every step, and all its entrants.

        K(x) = D(x) E(x), with E(x) = U(x − h) K(x − h) + those who join. The open group keeps its
        own leavers, and D⁻¹ − U = hM there, so K(z) = M⁻¹ E(z) / h.
        """
        steps, given = self.model.steps, np.moveaxis(joining, (-2, 0), (0, -1))
        entrants, people = [given[0]], []
        for x in range(len(given) - 1):
            people.append(steps.d[x] @ entrants[-1])
            entrants.append(steps.u[x] @ people[-1] + given[x + 1])
        if len(given) == self.model.ages:
            people.append(self.model.open_years @ entrants[-1] / self.model.rates.widths[-1])
        else:
            people.append(steps.d[len(given) - 1] @ entrants[-1])
        return np.moveaxis(stack(people, -3), -1, 0), np.moveaxis(stack(entrants, -3), -1, 0)

    def values(self, worth: Floats) -> Floats:
        """The transpose of `people`: what one who joins each group adds to Σ ``worth`` × K."""
        steps, given = self.model.steps, np.moveaxis(worth, (-2, 0), (0, -2))
        if len(given) == self.model.ages:
            values = [given[-1] @ self.model.open_years / self.model.rates.widths[-1]]
        else:
            values = [given[-1] @ steps.d[len(given) - 1]]
        for x in reversed(range(len(given) - 1)):
            values.append((given[x] + values[-1] @ steps.u[x]) @ steps.d[x])
        return np.moveaxis(stack(values[::-1], -2), -3, 0)


def newborn(births: Floats, ages: int) -> Floats:
    """Births (..., region) as a schedule of those who join each of the first ``ages`` groups."""
    return np.where((np.arange(ages) == 0)[:, None], births[..., None, :], 0.0)


class LifeExpectancy:
    """Σ ``weights`` (..., region, origin) × e(0), where an axis of length 1 stands for all.

    Weights that differ along both axes take a term for each origin. Others need just one.
    """

    def __init__(self, rates: Rates, weights: Floats) -> None:
        ages, n = rates.death.shape[-2:]
        batch = (1,) * (weights.ndim - 2)
        if (weights == weights[..., :1]).all():
            weights = weights[..., :1]
        if (weights == weights[..., :1, :]).all():
            radix, by_region = (weights[..., 0, :] * np.ones(n))[None], np.ones((1, *batch, n))
        else:
            radix = np.ones((1, n)) if weights.shape[-1] == 1 else np.eye(n)
            radix, by_region = radix.reshape(-1, *batch, n), np.moveaxis(weights, -1, 0)
        barren = np.zeros((*batch, ages, n))
        self._rates = rates
        self._lives = Lives(RateModel(rates, barren, "linear", all_ages=True, vectors_only=True))
        self._worth = rates.h * by_region[..., None, :]  # since L = h K
        self._people = self._lives.people(newborn(radix, ages))[0]
        self.value: Floats = (self._worth * self._people).sum(axis=(0, -2, -1))

    def derivatives(self, *, relative: bool) -> dict[str, Floats]:
        rates, now = self._rates, self._lives.values(self._worth)
        slopes, terms = rate_slopes(rates, younger(now), now, self._people, self._people)
        death, separation = (slopes[x].sum(axis=0) for x in ("death_rate", "separation_factor"))
        if relative:
            death, separation = death * rates.death, separation * rates.separation
        apart = [term for pair in terms for term in zip(*np.broadcast_arrays(*pair), strict=True)]
        moves = by_migration(rates.migration, apart, slopes["death_rate"].sum(axis=0), relative)
        return {"death_rate": death, "separation_factor": separation} | moves
