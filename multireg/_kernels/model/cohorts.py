"""The cohort-component step, on assumptions by cohort as statistical offices state them.

An assumption's age is that at the end of the step. With n the population moved up one group, and
the step's births in the first:

    N = h × immigrants + arrivals − departures − emigrants
    deaths = (1 − s)(n + t N)
    K′ = n + N − deaths = s n + (1 − t (1 − s)) N
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from multireg._kernels.arrays import Floats, diagonal, ratio, stack
from multireg._kernels.model.leslie import older
from multireg._kernels.model.migration import AGE, SEX, TIME, Migration
from multireg._kernels.model.projection import State, Step, births_in_step, step_mean
from multireg._kernels.model.rates import of_sex
from multireg._kernels.model.statuses import Children


@dataclass(frozen=True)
class Cohorts:
    """The assumptions of a cohort system. Each schedule is (..., age, region).

    Attributes
    ----------
    survival, timing
        s, and t: the share of the step that migrants spend at their destination.
    migration, emigration
        Shares of the cohort at the start of the step.
    immigrants
        Persons per year.
    fertility
        Births per woman-year: of the cohort if ``by_cohort``, and otherwise at each age.
    """

    width: float
    survival: Floats
    timing: Floats
    migration: Migration
    emigration: Floats
    immigrants: Floats
    fertility: Floats
    by_cohort: bool
    children: Children

    def _each(
        self, change: Callable[[Floats], Floats], migration: Migration, children: Children
    ) -> "Cohorts":
        return replace(
            self,
            survival=change(self.survival),
            timing=change(self.timing),
            emigration=change(self.emigration),
            immigrants=change(self.immigrants),
            fertility=change(self.fertility),
            migration=migration,
            children=children,
        )

    def sex(self, position: int) -> "Cohorts":
        """One sex, where the last leading axis is the sex."""
        moves, children = self.migration.take(SEX, position), self.children.take(position)
        return self._each(partial(of_sex, position=position), moves, children)

    def steps(self, weights: Floats, components: Collection[str] = ()) -> Iterator[Step]:
        """The steps of assumptions that have a time axis before the sex."""
        for in_force in weights:
            moves, children = self.migration.mean(TIME, in_force), self.children.mean(in_force)
            now = self._each(partial(step_mean, weights=in_force), moves, children)
            yield partial(now._step, components)

    def _step(self, components: Collection[str], state: State) -> State:
        before = state.population
        start = older(before)
        after, deaths = self._aged(start, slice(None))

        # The births, C F × (h/2)(K + K′) or C f × (h/2)(n + K′) of the women, are the first cohort.
        women = [x[..., :1, :, :] for x in (start if self.by_cohort else before, after.clip(min=0))]
        births = self.children.born(births_in_step(self.width, self.fertility, *women))
        start[..., 0, :] = births
        after[..., :1, :], deaths[..., :1, :] = self._aged(start[..., :1, :], slice(1))

        moves = self.migration.moves
        formulas: dict[str, Callable[[], Floats]] = {
            "births": lambda: births,
            "deaths": lambda: deaths,
            "in_migrants": lambda: moves.arrivals(start),
            "out_migrants": lambda: moves.out * start,
            "immigrants": lambda: self.width * self.immigrants,
            "emigrants": lambda: self.emigration * start,
            "flows": lambda: moves.flows(start),
            "status_changes": lambda: self.migration.status_changes(start),
        }
        accounts = {name: formula() for name, formula in formulas.items() if name in components}
        # A cohort that leaves to the last person ends at zero but for rounding, which is no cap.
        return State(after.clip(min=0), accounts, np.where(after < -1e-12 * start, -after, 0.0))

    def _aged(self, start: Floats, ages: slice) -> tuple[Floats, Floats]:
        """K′ before any cap, and the deaths, of the cohorts n that end in these age groups."""
        s, t, immigrants, leaving = (
            x[..., ages, :] for x in (self.survival, self.timing, self.immigrants, self.leaving)
        )
        arrivals = self.migration.take(AGE, ages).arrivals(start)
        net = self.width * immigrants + arrivals - leaving * start
        deaths = (1 - s) * np.maximum(start + t * net, 0)
        return start + net - deaths, deaths

    @cached_property
    def leaving(self) -> Floats:
        """The share of each cohort that emigrates, moves or changes its status."""
        return self.emigration + self.migration.out

    @cached_property
    def _movers_survival(self) -> Floats:
        return 1 - self.timing * (1 - self.survival)

    @cached_property
    def staying(self) -> Floats:
        """The share of each cohort that ends the step where it began, if nobody emigrates."""
        return self.survival - self._movers_survival * self.migration.out

    @cached_property
    def _closed(self) -> Floats:
        """A (..., age, region, origin): K′ = A n without international migration."""
        closed = self._movers_survival[..., None] * self.migration.matrix()
        diagonal(closed)[...] = self.staying.clip(min=0)
        return closed

    def survival_blocks(self) -> Floats:
        """S(x) = A(x+h), by the age at the start of the step."""
        return _next_age(self._closed, -3)

    def birth_blocks(self, mothers: "Cohorts") -> Floats:
        """B(x) = (h/2) A(0) C (F(x) + F(x+h) S(x)), or with f(x+h) for both, by the mothers' S."""
        s = mothers.survival_blocks()
        later = _next_age(self.fertility, -2)
        first = later if self.by_cohort else self.fertility
        births = self.width / 2 * (first[..., None] * np.eye(s.shape[-1]) + later[..., None] * s)
        return self.children.worth(self._closed[..., 0, :, :], 1)[..., None, :, :] @ births


def _next_age(values: Floats, axis: int) -> Floats:
    """Each age group's values in the place of the one before. The open group keeps its own."""
    ages = values.shape[axis]
    later: Floats = np.take(values, np.minimum(np.arange(1, ages + 1), ages - 1), axis)
    return later


def survival_ratios(person_years: Floats, width: float) -> Floats:
    """s from L(x) per birth: L(0)/h, then L(x)/L(x−h), and T(z)/T(z−h) for the two oldest groups.

    It is 0 where the life table has died out.
    """
    before = [np.full_like(person_years[..., 0, :], width), *np.moveaxis(person_years, -2, 0)[:-1]]
    before[-1] = before[-1] + person_years[..., -1, :]
    return ratio(person_years, stack(before, -2))
