"""Projection, step by step: by the growth blocks, or with full accounts.

Populations are ``(..., sex, age, region)``, females first. Assumptions have a time axis before
the sex.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, ratio
from multireg._kernels.model.half_steps import entering
from multireg._kernels.model.leslie import BlockModel, RateModel, older
from multireg._kernels.model.rates import Rates
from multireg._progress import progress

Change = tuple[Floats, dict[str, Floats]]
"""K′, and the components of the change if accounts are kept."""

Step = Callable[[Floats], Change]


def time_weights(labels: Floats, starts: Floats, width: float) -> Floats:
    """The share of each step (row) during which the rates of each label (column) are in force."""
    ends = np.append(labels[1:], np.inf)
    overlap = np.minimum(starts[:, None] + width, ends) - np.maximum(starts[:, None], labels)
    shares: Floats = np.maximum(overlap, 0) / width
    return shares


def _mean(values: Floats, weights: Floats, dims: int = 2) -> Floats:
    """The mean over a step of an assumption with ``dims`` axes after its time and sex."""
    by_time = np.moveaxis(values, -2 - dims, 0)
    used = np.flatnonzero(weights) if len(by_time) > 1 else [0]
    return by_time[used[0]] if len(used) == 1 else np.tensordot(weights[used], by_time[used], 1)


def births_in_step(width: float, fertility: Floats, before: Floats, after: Floats) -> Floats:
    """F × (h/2)(K + K′) of the women, summed over age."""
    ages = np.flatnonzero(fertility.any(axis=(*range(fertility.ndim - 2), -1)))
    span = slice(ages.min(initial=fertility.shape[-2]), ages.max(initial=0) + 1)
    women = before[..., span, :] + after[..., span, :]
    births: Floats = width / 2 * np.einsum("...xi,...xi->...i", fertility[..., span, :], women)
    return births


def advance(model: RateModel, fertility: Floats, population: Floats) -> Floats:
    """One step of the closed growth model of both sexes."""
    after = model.survivors(population)
    births = births_in_step(model.width, fertility, population[..., :1, :, :], after[..., :1, :, :])
    after[..., 0, :] = apply(np.asarray(model.steps.d[0]), births)
    return after


def _rate_step(model: RateModel, fertility: Floats, population: Floats) -> Change:
    return advance(model, fertility, population), {}


def _block_step(model: BlockModel, population: Floats) -> Change:
    return model.step(population), {}


def block_steps(width: float, birth: Floats, survival: Floats, weights: Floats) -> Iterator[Step]:
    """The steps of given growth blocks."""
    for in_force in weights:
        model = BlockModel(width, _mean(birth, in_force, 3), _mean(survival, in_force, 3))
        yield partial(_block_step, model)


@dataclass(frozen=True)
class Assumptions:
    """The rates of a projection over time. ``immigrants`` are persons per year."""

    rates: Rates
    fertility: Floats
    emigration: Floats | None = None
    immigrants: Floats | None = None

    @property
    def _survival_changes(self) -> bool:
        schedules = (self.rates.death, self.rates.separation, self.emigration)
        lengths: list[int] = [x.shape[-4] for x in schedules if x is not None]
        return max([*lengths, self.rates.migration.shape[-5]]) > 1

    def repay_blocks(self, population: Floats, steps: int) -> bool:
        """Whether each S = D U is used often enough to be worth its product of matrices."""
        if self._survival_changes or self.emigration is not None or self.immigrants is not None:
            return False
        sharing = population.size // self.rates.a.size
        return bool(steps * sharing > population.shape[-1] / 3)

    def _rates(self, in_force: Floats) -> Rates:
        """The mean rates of a step. Emigration counts with death as an exit."""
        death = _mean(self.rates.death, in_force)
        return Rates(
            self.rates.widths,
            death if self.emigration is None else death + _mean(self.emigration, in_force),
            _mean(self.rates.migration, in_force, 3),
            _mean(self.rates.separation, in_force),
        )

    def _runs(self, weights: Floats) -> list[Floats]:
        """The steps in runs that share one life table."""
        if not self._survival_changes or not len(weights):
            return [weights] if len(weights) else []
        return np.split(weights, np.flatnonzero(np.diff(weights, axis=0).any(axis=1)) + 1)

    def closed_steps(self, weights: Floats, method: str, open_age: str) -> Iterator[Step]:
        """Steps by the growth blocks of any method, without accounts or international moves."""
        for run in self._runs(weights):
            first = _mean(self.fertility, run[0])
            model = RateModel(self._rates(run[0]), first, method, open_age, all_ages=True)
            for in_force in run:
                yield partial(_rate_step, model, _mean(self.fertility, in_force))

    def accounted_steps(self, weights: Floats, components: bool) -> Iterator[Step]:
        """Steps by the linear half steps, in which the accounts close exactly."""
        for run in self._runs(weights):
            rates = self._rates(run[0])
            enter, leave = _Entry(rates, len(run)), _Exit(rates)
            for in_force in run:
                yield _Accounts(self, in_force, rates, enter, leave, components)


class _Entry:
    """D times a population: by inverse, or by iteration where the rates are used too briefly."""

    def __init__(self, rates: Rates, steps: int) -> None:
        self._rates, self._steps = rates, steps
        self._rest = rates.h - rates.a
        self._scale = 1 / (1 + self._rest * rates.total)
        # Each sweep shrinks the error by the share of the diagonal that out-migration makes up.
        shrink = float((self._rest * rates.out_migration * self._scale).max())
        self._sweeps = math.ceil(math.log(1e-17) / math.log(min(max(shrink, 1e-17), 0.99)))
        self._inverse: Floats | None = None

    def __call__(self, people: Floats, ages: slice = slice(None)) -> Floats:
        if self._inverse is None:
            sharing = max(people.size // self._rest.size, 1)
            if self._steps * self._sweeps * sharing > people.shape[-1] / 6:
                self._inverse = entering(self._rates)
        if self._inverse is not None:
            return apply(self._inverse[..., ages, :, :], people)
        moves = self._rates.migration[..., ages, :, :]
        rest, scale = self._rest[..., ages, :], self._scale[..., ages, :]
        after = scale * people
        for _ in range(self._sweeps):
            after = scale * (people + apply(moves, rest * after))
        return after


class _Exit:
    """U times a population.

    Where a = h/2, U = 2I − D⁻¹. If the population is D times the last step's entrants, U times it
    is therefore twice itself less those, and the migration rates need not be read.
    """

    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        others = (rates.a != rates.h / 2).any(axis=(*range(rates.a.ndim - 2), -1))
        self._plain_ages = int(np.flatnonzero(others).min(initial=len(rates.widths)))
        self.last: tuple[Floats, Floats] | None = None
        """The population that the last step gave, and the entrants that it came from."""

    def __call__(self, people: Floats) -> Floats:
        if self.last is None or self.last[0] is not people:
            return self._product(people, slice(None))
        leaving = 2 * people - self.last[1]
        rest = slice(self._plain_ages, None)
        leaving[..., rest, :] = self._product(people[..., rest, :], rest)
        return leaving

    def _product(self, people: Floats, ages: slice) -> Floats:
        rates = self._rates
        moving = apply(rates.migration[..., ages, :, :], rates.a[..., ages, :] * people)
        return rates.staying[..., ages, :] * people + moving


@dataclass(frozen=True)
class _Accounts:
    """One step with accounts."""

    assumptions: Assumptions
    in_force: Floats
    rates: Rates
    enter: _Entry
    leave: _Exit
    components: bool

    def _mean(self, values: Floats | None) -> Floats:
        return np.zeros(()) if values is None else _mean(values, self.in_force)

    def __call__(self, before: Floats) -> Change:
        rates, given, h = self.rates, self.assumptions, float(self.rates.widths[0])
        arriving = older(self.leave(before))
        immigrants = h * self._mean(given.immigrants)
        if immigrants.ndim:  # half leave their age group within the step, and half stay in it
            arriving += (older(immigrants) + immigrants) / 2
        after = self.enter(np.maximum(arriving, 0))
        fertility = self._mean(given.fertility)
        births = births_in_step(h, fertility, before[..., :1, :, :], after[..., :1, :, :])
        arriving[..., 0, :] += births
        entrants = np.maximum(arriving, 0)
        after[..., :1, :] = self.enter(entrants[..., :1, :], slice(1))
        self.leave.last = after, entrants

        accounts = {"shortfall": np.maximum(-arriving, 0)} if immigrants.ndim else {}
        if self.components:
            lived = rates.a * before + (h - rates.a) * after
            accounts |= {
                "births": births,
                "deaths": self._mean(given.rates.death) * lived,
                "in_migrants": apply(rates.migration, lived),
                "out_migrants": rates.out_migration * lived,
                "immigrants": immigrants,
                "emigrants": self._mean(given.emigration) * lived,
                "flows": np.einsum("...xij,...xj->...ij", rates.migration, lived),
            }
        return after, accounts


@dataclass(frozen=True)
class Projection:
    """A finished projection.

    Attributes
    ----------
    results
        ``population`` and any components, with time or period before the sex.
    capped : (..., region)
        Where net outflow would have emptied a cell.
    unmet
        The totals that ask for people where there are none.
    """

    results: dict[str, Floats]
    capped: Mask
    unmet: Mask


def project(
    population: Floats, steps: Iterator[Step], count: int, totals: Floats | None, components: bool
) -> Projection:
    """Take ``count`` steps. ``population`` has the full shape of the batch.

    ``totals`` (..., time, sex, age, region) has length 1 along the axes that it sums over.
    """
    batch, cell = population.shape[:-3], population.shape[-3:]
    results = {"population": np.empty((*batch, count + 1, *cell))}
    if components:
        by_age = ("deaths", "in_migrants", "out_migrants", "immigrants", "emigrants", "adjustment")
        shapes = dict.fromkeys(by_age, cell) | {"births": cell[::2], "flows": (*cell[::2], cell[2])}
        results |= {name: np.empty((*batch, count, *shape)) for name, shape in shapes.items()}
    by_time = {name: np.moveaxis(result, len(batch), 0) for name, result in results.items()}
    by_time["population"][0] = population
    capped = np.zeros((*batch, cell[-1]), bool)
    unmet = np.zeros(() if totals is None else (*batch, *totals.shape[-4:]), bool)

    for t in progress(range(count), "steps"):
        population, accounts = next(steps)(population)
        adjustment = accounts.pop("shortfall", np.zeros(()))
        if adjustment.any():
            capped |= adjustment.any(axis=(-3, -2))
        if totals is not None:
            total = totals[..., t + 1, :, :, :]
            reached = covered(population, total)
            unmet[..., t + 1, :, :, :] = (total > 0) & (reached == 0)
            scaled = population * np.where(np.isnan(total), 1.0, ratio(total, reached))
            population, adjustment = scaled, adjustment + scaled - population
        by_time["population"][t + 1] = population
        if components:
            for name, values in (accounts | {"adjustment": adjustment}).items():
                by_time[name][t] = values
    return Projection(results, capped, unmet)


def covered(population: Floats, total: Floats) -> Floats:
    """The people whom each total covers."""
    summed = tuple(axis for axis in (-3, -2, -1) if total.shape[axis] == 1)
    people: Floats = population.sum(axis=summed, keepdims=True)
    return people
