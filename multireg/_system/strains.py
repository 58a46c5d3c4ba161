"""Warnings of rates that the model can use, but from which it gives a number not to be trusted."""

from typing import TYPE_CHECKING

from multireg._kernels.arrays import Floats
from multireg._kernels.model.rates import Rates
from multireg._kernels.model.reliability import clipped_survival, outlasting
from multireg._system.variables import SCHEDULE

if TYPE_CHECKING:
    from multireg._system.block import Block

_OLDEST_MEAN_AGE, _SHORTEST_LIMIT = 115, 15
"""An open group is beyond human if its entrants die at this mean age, and this many years on."""

_MOST_DEPARTURES = 1.7
"""Per person in an age group. Above this, the next group may be a tenth or more off."""

_MOST_CLIPPED, _CALM = 0.02, 0.25
"""The negative share of a cohort that matters, and the departures below which there is none."""


def longest_stay(age: float) -> float:
    """The most years that those who enter an open group at this age can expect to live in it."""
    return max(_OLDEST_MEAN_AGE - age, _SHORTEST_LIMIT)


def warn_of_long_lives(block: "Block", rates: Rates) -> None:
    """Too few deaths in the open group, often none in a small region, and a little migration."""
    age = rates.widths[:-1].sum()
    years = longest_stay(age)
    block.doubt(
        outlasting(rates, years)[..., 0, :],
        ("region",),
        f"Those who reach the open age group, {age:g}+, would live more than {years:g} years "
        "longer, since its death_rate is {value}. Life expectancy and the number of the old are "
        "too high. Give it a realistic death rate, such as that of all regions together, or start "
        "the open group earlier with regroup_ages.",
        rates.death[..., -1, :],
    )


def warn_of_many_moves(
    block: "Block", rates: Rates, method: str, emigration: Floats | None = None
) -> None:
    """The linear methods take stocks to change evenly in an age group, not to drain away."""
    if method == "exponential":
        return
    leaving = rates.out_migration if emigration is None else rates.out_migration + emigration
    what = "Out-migration and change of status" if block.states.folded else "Out-migration"
    closed = leaving[..., :-1, :]
    block.doubt(
        rates.h[:-1] * closed > _MOST_DEPARTURES,
        SCHEDULE,
        f"{what} of {{value}} a year is too fast for method={method!r} in age groups this "
        "wide: the next group there may be wrong by a tenth or more. Use narrower age groups, or "
        "method='exponential', which has no components or international migration.",
        closed,
    )


def warn_of_clipping(block: "Block", rates: Rates, method: str) -> None:
    """The other methods find S as a quotient, whose negative entries are set to zero."""
    if method == "linear" or (rates.h * rates.out_migration).max() < _CALM:
        return
    clipped = clipped_survival(rates, method)
    block.doubt(
        clipped > _MOST_CLIPPED,
        SCHEDULE,
        f"With this much migration, method={method!r} gives survival proportions of −{{value}}, "
        "which were set to 0. Where that cohort lives a step later is unreliable. Use narrower age "
        f"groups{', or method=' + repr('exponential') if method == 'single_move' else ''}.",
        clipped,
    )
