"""The derivatives of a projected total by every assumption, in one pass back through its steps.

Let v′ be what one more person in each cell of K′ adds to the total. Each step's formulas,
transposed and in reverse order, turn that into v, the same for K, and into the step's derivatives.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, Mask
from multireg._kernels.model.migration import TIME
from multireg._kernels.model.projection import Assumptions, LinearStep, State
from multireg._kernels.model.sensitivity import Term, by_migration, rate_slopes, younger
from multireg._progress import progress

_MOST_WAITING = 2**23
"""The terms of this many cells go through the migration's derivatives in one product."""


@dataclass(frozen=True)
class _Taken:
    step: LinearStep
    before: Floats
    after: Floats
    capped: Mask | None


class ProjectedTotal:
    """Σ ``weights`` (..., sex, age, region) × the population after the steps of ``in_force``.

    Attributes
    ----------
    capped : (..., region)
        Where net outflow would have emptied a cell.
    """

    def __init__(
        self, given: Assumptions, in_force: Floats, population: Floats, weights: Floats
    ) -> None:
        self._given, self._in_force, self._start = given, in_force, population
        self._weights = weights * np.ones(population.shape)
        shape = given.rates.shape
        sharing = max(population.size * shape[TIME] // math.prod(shape), 1)
        self._steps: list[_Taken] = []
        self.capped = np.zeros(population.shape[:-3] + population.shape[-1:], bool)
        state, steps = State(population), given.linear_steps(in_force, 2 * sharing)
        for _ in progress(range(len(in_force)), "steps"):
            step, before = next(steps), state.population
            state = step(state)
            capped = None
            if state.shortfall is not None and state.shortfall.any():
                capped = state.shortfall > 0
                self.capped |= capped.any(axis=(-3, -2))
            self._steps.append(_Taken(step, before, state.population, capped))
        self.value: Floats = (self._weights * state.population).sum(axis=(-3, -2, -1))

    def derivatives(self, names: Collection[str], *, relative: bool) -> dict[str, Floats]:
        """By these variables, each with a time axis before its sex."""
        given, migration = self._given, self._given.rates.migration
        own = {
            "death_rate": given.rates.death,
            "emigration_rate": given.emigration,
            "immigrants": given.immigrants,
            "fertility_rate": given.fertility,
            "separation_factor": given.rates.separation,
            "child_share": given.rates.children.shares,
        }
        time_axis = self._start.ndim - 3
        sums = _OverTime(time_axis)
        waiting: dict[int, list[Term]] = {}
        exits: dict[int, Floats] = {}

        def settle(label: int) -> None:
            form, terms = migration.take(TIME, label), waiting.pop(label)
            for name, slope in by_migration(form, terms, exits.pop(label), relative).items():
                sums.add(name, slope, label, migration.shape[TIME])

        value = self._weights
        path = list(zip(self._steps, self._in_force, strict=True))
        for taken_step, in_force in progress(path[::-1], "steps back"):
            value, slopes, terms = _back(taken_step, value, "separation_factor" in names)
            slopes["emigration_rate"] = slopes["death_rate"]
            for name, values in own.items():
                if name in names and values is not None:
                    for label, share in _shares(in_force, values.shape[time_axis]):
                        sums.add(name, share * slopes[name], label, values.shape[time_axis])
            if set(names) <= {*own, "population"}:
                continue
            labels = dict(_shares(in_force, migration.shape[TIME]))
            for label, share in labels.items():
                waiting.setdefault(label, []).extend((v, share * k) for v, k in terms)
                exits[label] = exits.get(label, 0) + share * slopes["death_rate"]
            for label in list(waiting):
                if label not in labels or len(waiting[label]) * value.size > _MOST_WAITING:
                    settle(label)
        for label in list(waiting):
            settle(label)

        found = sums.totals | {"population": value[..., None, :, :, :]}
        if relative:
            inputs = own | {"population": self._start[..., None, :, :, :]}
            for name, values in inputs.items():
                if name in found and values is not None:
                    found[name] = found[name] * values
        return found


class _OverTime:
    """Sums of derivatives, each kept by the label of time whose values were in force."""

    def __init__(self, axis: int) -> None:
        self._axis = axis
        self.totals: dict[str, Floats] = {}

    def add(self, name: str, slope: Floats, label: int, labels: int) -> None:
        if name not in self.totals:
            shape = (*slope.shape[: self._axis], labels, *slope.shape[self._axis :])
            self.totals[name] = np.zeros(shape)
        np.moveaxis(self.totals[name], self._axis, 0)[label] += slope


def _shares(in_force: Floats, labels: int) -> Iterator[tuple[int, float]]:
    """The labels that a step's mean of a variable is made of, and their weights."""
    weights = in_force if labels > 1 else np.ones(1)
    return ((int(at), float(weights[at])) for at in np.flatnonzero(weights))


def _back(
    taken: _Taken, value: Floats, separation: bool
) -> tuple[Floats, dict[str, Floats], list[Term]]:
    """v from v′, the derivatives by the step's mean schedules, and the terms of its migration."""
    step, before, after = taken.step, taken.before, taken.after
    halves, rates = step.halves, step.halves.rates
    h = float(rates.widths[0])
    counts = 1.0 if taken.capped is None else 1.0 * ~taken.capped  # a capped cell stays empty

    # The births enter the first group, and half of them are to the women of K, half to those of K′.
    baby = (halves.enter(value[..., :1, :], slice(1), transposed=True) * counts)[..., 0, :]
    birth = rates.children.worth(baby)[..., None, :]
    women = h / 2 * (before[..., :1, :, :] + after[..., :1, :, :])
    women[..., [0, -1], :] = 0  # the model has no births in the first or the open group
    as_mother = np.zeros_like(value)
    as_mother[..., 0, :, :] = h / 2 * (step.fertility * birth).sum(axis=-3)

    # K′ = D × the entrants, who are U K of the group before, and the immigrants.
    now = halves.enter(value + as_mother, transposed=True)
    later = younger(now * counts)
    slopes, terms = rate_slopes(rates, later, now, before, after, separation=separation)
    slopes |= {"fertility_rate": birth * women, "immigrants": h / 2 * (now * counts + later)}
    slopes |= rates.children.derivatives(baby, (step.fertility * women).sum(axis=-2))
    return halves.leave_transposed(later) + as_mother, slopes, terms
