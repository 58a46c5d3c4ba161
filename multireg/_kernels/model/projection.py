"""Projection, step by step: by the half steps with full accounts, or by the growth blocks.

Populations are ``(..., sex, age, region)``, females first. Assumptions have a time axis before
the sex.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from multireg._kernels.arrays import Floats, Mask, apply, ratio
from multireg._kernels.model.leslie import BlockModel, RateModel, older
from multireg._kernels.model.migration import TIME
from multireg._kernels.model.rates import Rates
from multireg._kernels.model.sweeps import Halves
from multireg._progress import progress

_TOLERANCE = 5e-12
"""The relative error that a step may leave in a cell, where D is an iteration."""


@dataclass(frozen=True)
class State:
    """A population K, and what is known of the step that gave it.

    Attributes
    ----------
    accounts
        The components of that change which were asked for.
    shortfall
        The net outflow that found nobody to take, if there was international migration.
    entrants
        Those who entered each age group, if K is D times them.
    """

    population: Floats
    accounts: dict[str, Floats] = field(default_factory=dict)
    shortfall: Floats | None = None
    entrants: Floats | None = None


Step = Callable[[State], State]


def time_weights(labels: Floats, starts: Floats, width: float) -> Floats:
    """The share of each step (row) during which the rates of each label (column) are in force."""
    ends = np.append(labels[1:], np.inf)
    overlap = np.minimum(starts[:, None] + width, ends) - np.maximum(starts[:, None], labels)
    shares: Floats = np.maximum(overlap, 0) / width
    return shares


def step_mean(values: Floats, weights: Floats, dims: int = 2) -> Floats:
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


@dataclass(frozen=True)
class LinearStep:
    """One step by the linear half steps, in which the accounts close exactly.

    Attributes
    ----------
    halves
        D and U of the step's mean rates, in which emigration counts with death as an exit.
    immigrants
        Persons per year.
    continues
        Whether the step before had the same ``halves``.
    classic
        Whether the open group is the textbook's. There are no accounts then.
    """

    halves: Halves
    fertility: Floats
    death: Floats
    emigration: Floats | None = None
    immigrants: Floats | None = None
    components: Collection[str] = ()
    continues: bool = False
    classic: bool = False

    def __call__(self, state: State) -> State:
        halves, before = self.halves, state.population
        h = float(halves.rates.widths[0])

        # U K leave each age group for the next. Half of a group's immigrants go with them.
        known = self.continues and not self.classic
        leaving = halves.leave(before, state.entrants if known else None)
        arriving = older(leaving)
        if self.immigrants is not None:
            arriving += h / 2 * (older(self.immigrants) + self.immigrants)

        # K′ = D × those who enter each group.
        entrants = np.maximum(arriving, 0)
        enter = partial(halves.enter, arrived=halves.arrived(before, leaving), tolerance=_TOLERANCE)
        after = enter(entrants)
        if self.classic:
            after[..., -1, :] = halves.open_years(leaving[..., -2, :]) / h

        # The births, C F × (h/2)(K + K′) of the women, enter the first group.
        births = births_in_step(h, self.fertility, before[..., :1, :, :], after[..., :1, :, :])
        births = halves.rates.children.born(births)
        arriving[..., 0, :] += births
        entrants[..., 0, :] = np.maximum(arriving[..., 0, :], 0)
        after[..., :1, :] = enter(entrants[..., :1, :], slice(1))

        shortfall = None if self.immigrants is None else entrants - arriving
        return State(after, self._accounts(before, after, births), shortfall, entrants)

    def _accounts(self, before: Floats, after: Floats, births: Floats) -> dict[str, Floats]:
        """Deaths and moves are their rates times the person-years, a K + (h − a) K′."""
        if not self.components:
            return {}
        rates, moves, none = self.halves.rates, self.halves.rates.migration.moves, np.zeros(())
        lived = rates.a * before + (rates.h - rates.a) * after
        formulas: dict[str, Callable[[], Floats]] = {
            "births": lambda: births,
            "deaths": lambda: self.death * lived,
            "in_migrants": lambda: moves.arrivals(lived),
            "out_migrants": lambda: moves.out * lived,
            "immigrants": lambda: none if self.immigrants is None else rates.h * self.immigrants,
            "emigrants": lambda: none if self.emigration is None else self.emigration * lived,
            "flows": lambda: moves.flows(lived),
            "status_changes": lambda: rates.migration.status_changes(lived),
        }
        return {name: formula() for name, formula in formulas.items() if name in self.components}


def _rate_step(model: RateModel, fertility: Floats, state: State) -> State:
    """One step of both sexes by the blocks S of any method: K′ = S K, and D(0) × the births."""
    before = state.population
    after = model.survivors(before)
    births = births_in_step(model.width, fertility, before[..., :1, :, :], after[..., :1, :, :])
    after[..., 0, :] = apply(np.asarray(model.steps.d[0]), model.children.born(births))
    return State(after)


def _block_step(model: BlockModel, state: State) -> State:
    return State(model.step(state.population))


def block_steps(width: float, birth: Floats, survival: Floats, weights: Floats) -> Iterator[Step]:
    """The steps of given growth blocks."""
    for in_force in weights:
        model = BlockModel(width, step_mean(birth, in_force, 3), step_mean(survival, in_force, 3))
        yield partial(_block_step, model)


@dataclass(frozen=True)
class Assumptions:
    """The rates of a projection over time. ``immigrants`` are persons per year.

    The methods take ``weights`` as `time_weights` gives them, or one row of it, ``in_force``.
    """

    rates: Rates
    fertility: Floats
    emigration: Floats | None = None
    immigrants: Floats | None = None

    def steps(
        self,
        weights: Floats,
        population: Floats,
        method: str,
        open_age: str,
        components: Collection[str] = (),
    ) -> Iterator[Step]:
        """The steps that project populations of this shape in the quickest way."""
        shape = self.rates.shape
        sharing = max(population.size * shape[TIME] // math.prod(shape), 1)
        closed = self.emigration is None and self.immigrants is None and not components
        # Each S = D U costs a product of matrices, which only many uses repay.
        repays = not self._survival_changes and len(weights) * sharing > shape[-1] / 3
        by_blocks = self.rates.migration.holds_matrix and (repays or open_age == "classic")
        if method != "linear" or (closed and by_blocks):
            return self._block_steps(weights, method, open_age)
        return self.linear_steps(weights, sharing, components, classic=open_age == "classic")

    def linear_steps(
        self,
        weights: Floats,
        sharing: int = 1,
        components: Collection[str] = (),
        *,
        classic: bool = False,
    ) -> Iterator[LinearStep]:
        """The steps by the half steps. Each life table serves ``sharing`` populations."""
        for run in self._runs(weights):
            halves = Halves(self.mean_rates(run[0]), len(run) * sharing)
            death = step_mean(self.rates.death, run[0])
            for number, in_force in enumerate(run):
                emigration, immigrants = (
                    None if values is None else step_mean(values, in_force)
                    for values in (self.emigration, self.immigrants)
                )
                fertility = step_mean(self.fertility, in_force)
                yield LinearStep(
                    halves,
                    fertility,
                    death,
                    emigration,
                    immigrants,
                    components,
                    number > 0,
                    classic,
                )

    def _block_steps(self, weights: Floats, method: str, open_age: str) -> Iterator[Step]:
        for run in self._runs(weights):
            first = step_mean(self.fertility, run[0])
            model = RateModel(self.mean_rates(run[0]), first, method, open_age, all_ages=True)
            for in_force in run:
                yield partial(_rate_step, model, step_mean(self.fertility, in_force))

    def mean_rates(self, in_force: Floats) -> Rates:
        """The mean rates of a step. Emigration counts with death as an exit."""
        death = np.ascontiguousarray(step_mean(self.rates.death, in_force))
        return Rates(
            self.rates.widths,
            death if self.emigration is None else death + step_mean(self.emigration, in_force),
            self.rates.migration.mean(TIME, in_force),
            step_mean(self.rates.separation, in_force),
            self.rates.children.mean(in_force),
        )

    @property
    def _survival_changes(self) -> bool:
        emigration = 1 if self.emigration is None else self.emigration.shape[TIME]
        return max(self.rates.shape[TIME], emigration, *self.rates.children.batch[-2:-1]) > 1

    def _runs(self, weights: Floats) -> list[Floats]:
        """The steps in runs that share one life table."""
        if not self._survival_changes or not len(weights):
            return [weights] if len(weights) else []
        return np.split(weights, np.flatnonzero(np.diff(weights, axis=0).any(axis=1)) + 1)


def closed_projection(
    rates: Rates,
    fertility: Callable[[int], Floats],
    population: Floats,
    count: int,
    method: str,
    open_age: str,
) -> Floats:
    """The population after ``count`` steps of one life table, given each step's ``fertility``."""
    state = State(population)
    if method == "linear" and not rates.migration.holds_matrix:
        halves, classic = Halves(rates), open_age == "classic"
        for t in progress(range(count), "steps"):
            step = LinearStep(halves, fertility(t), rates.death, continues=True, classic=classic)
            state = step(state)
    elif count:
        model = RateModel(rates, fertility(0), method, open_age, all_ages=True)
        for t in progress(range(count), "steps"):
            state = _rate_step(model, fertility(t), state)
    return state.population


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
    population: Floats,
    steps: Iterator[Step],
    count: int,
    totals: Floats | None,
    components: Collection[str] = (),
    statuses: int = 1,
) -> Projection:
    """Take ``count`` steps. ``population`` has the full shape of the batch.

    ``totals`` (..., time, sex, age, status, region) has length 1 along the axes that it sums over.
    """
    batch, cell = population.shape[:-3], population.shape[-3:]
    shapes = {"births": cell[::2], "flows": (*cell[::2], cell[2])}
    shapes["status_changes"] = (cell[0], statuses, cell[2])
    results = {"population": np.empty((*batch, count + 1, *cell))}
    results |= {name: np.empty((*batch, count, *shapes.get(name, cell))) for name in components}
    by_time = {name: np.moveaxis(result, len(batch), 0) for name, result in results.items()}
    by_time["population"][0] = population
    capped = np.zeros((*batch, cell[-1]), bool)
    unmet = np.zeros(() if totals is None else (*batch, *totals.shape[-5:]), bool)

    state = State(population)
    for t in progress(range(count), "steps"):
        state = next(steps)(state)
        accounts = state.accounts
        adjustment = np.zeros(()) if state.shortfall is None else state.shortfall
        if adjustment.any():
            capped |= adjustment.any(axis=(-3, -2))
        if totals is not None:
            total = totals[..., t + 1, :, :, :, :]
            reached = covered(state.population, total, statuses)
            unmet[..., t + 1, :, :, :, :] = (total > 0) & (reached == 0)
            factors = np.where(np.isnan(total), 1.0, ratio(total, reached))
            scaled = (_parted(state.population, statuses) * factors).reshape(population.shape)
            state, adjustment = State(scaled), adjustment + scaled - state.population
        by_time["population"][t + 1] = state.population
        for name in components:
            by_time[name][t] = adjustment if name == "adjustment" else accounts[name]
    return Projection(results, capped, unmet)


def _parted(population: Floats, statuses: int) -> Floats:
    return population.reshape(*population.shape[:-1], statuses, -1)


def covered(population: Floats, total: Floats, statuses: int) -> Floats:
    """The people whom each total covers."""
    summed = tuple(axis for axis in (-4, -3, -2, -1) if total.shape[axis] == 1)
    people: Floats = _parted(population, statuses).sum(axis=summed, keepdims=True)
    return people
