"""The difference between two systems' results, split among their inputs."""

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from multireg._analysis import comparison
from multireg._analysis.outcomes import (
    Evaluation,
    Of,
    Outcome,
    evaluator,
    outcome,
    with_infants_pooled,
)
from multireg._analysis.projection import first_year, starting
from multireg._errors import InputError, once_each, warn
from multireg._kernels.arrays import Floats, blank, ratio
from multireg._system.block import OTHER, Block
from multireg._system.bridge import run
from multireg._system.variables import Quantity

_NODES = (4, 8, 16, 32, 64, 128, 256)
_REMAINDER = 1e-4
_ROUNDING = 1e-12


@once_each()
def contributions(
    system: xr.Dataset,
    other: xr.Dataset,
    *,
    of: Of = "growth_rate",
    years: int | None = None,
    weights: xr.DataArray | float | None = None,
    start: int | None = None,
) -> xr.Dataset:
    """How much each cell of each input adds to the difference from this system to another.

    The `sensitivity` is integrated along the straight line between the two systems. So the
    contributions add up to the other's result less this one's, and swapping the systems changes
    only their sign.

    Parameters
    ----------
    other
        A system with the same ages, regions, sexes and statuses. It may have other ``time`` labels,
        and each system's rates are carried forward over those of both. Migration that one of the
        two lacks is zero there. If one is dense and the other compact, the compact one is expanded.
        Two compact ones are first put on one scale of ``attraction`` and ``affinity``.
    of, years, weights, start
        What to compare, as in `sensitivity`.

    Returns
    -------
    Dataset
        A variable for each input, with the dimensions that it has in either system, in the unit of
        the result. Where r or its derivative does not exist, all are NaN, with a warning.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")  # made-up
    >>> other = system.assign(death_rate=0.8 * system.death_rate)
    >>> parts = multireg.contributions(system, other, of="population", years=25)
    >>> gap = [multireg.project(x, 25).population[-1].sum().item() for x in (system, other)]
    >>> round(parts.death_rate.sum().item() / (gap[1] - gap[0]), 9)
    1.0
    """
    chosen = outcome(of, years, weights, start)
    if not isinstance(other, xr.Dataset):
        raise InputError(f"other must be a system, not {type(other).__name__}.")
    pair, start = _from_one_year(chosen, (system, other), start)
    both = comparison.joined(*pair)
    pooled = of == "population" and both.width == 5
    checked, evaluate = evaluator(
        chosen, both, years, with_infants_pooled(weights) if pooled else weights, start
    )
    results = {
        name: chosen.like(
            checked,
            name,
            f"contribution of the {name.replace('_', ' ')} to the difference in the {chosen.name}",
            chosen.units,
        )
        for name in chosen.inputs
        if name in checked
    }
    return run(
        checked,
        lambda block: _integrated(block, chosen, evaluate, results),
        (*results, *(OTHER + name for name in results), "weights"),
        results,
        whole=chosen.whole,
        on_vectors=True,
    )


def _from_one_year(
    chosen: Outcome, systems: comparison.Pair, start: int | None
) -> tuple[list[xr.Dataset], int | None]:
    """The inputs of each system. For a projection, they are on one calendar from its start."""
    pair, starts = [], []
    for system in systems:
        checked = chosen.checked(system, "linear", "constant")
        if checked.pools_infants:
            checked = chosen.checked(comparison.in_five_years(system), "linear", "constant")
        if chosen.of == "population":
            starts.append(first_year(system, checked, start))
            checked = starting(checked, starts[-1])
        pair.append(comparison.as_dataset(checked, chosen.inputs))
    dated = [year for year, x in zip(starts, pair, strict=False) if "time" in x.dims]
    if len(set(dated)) < 2:
        return pair, next(iter(dated + starts), None)
    warn(
        f"One projection starts in {dated[0]} and the other in {dated[1]}. They are compared step "
        "by step, and the result has the years of the earlier. To start both in one year, pass "
        "start=."
    )
    earlier = min(dated)
    shifted = [
        x.assign_coords(time=x["time"] - year + earlier)
        for x, year in zip(pair, dated, strict=True)
    ]
    return shifted, earlier


def _integrated(
    block: Block,
    chosen: Outcome,
    evaluate: Callable[[Block], Evaluation],
    results: Mapping[str, Quantity],
) -> dict[str, Floats]:
    """By Gauss and Legendre, whose nodes are doubled until little of the difference is left."""
    batch = block.batch

    def by_member(cells: Mapping[str, Floats]) -> Floats:
        sums = (x.sum(axis=tuple(range(len(batch), x.ndim))) for x in cells.values())
        return sum(sums, np.zeros(batch))

    def spread(values: Floats, name: str) -> Floats:
        return values.reshape(batch + (1,) * len(results[name].dims))

    ends = []
    for share in (0.0, 1.0):
        with block.toward_other(share) as end:
            evaluation = evaluate(end)
        ends.append((evaluation.value, evaluation.undefined))
    undefined = np.broadcast_to(ends[0][1] | ends[1][1], batch)
    block.warn(undefined, "r does not exist without fertility that lasts, so the result is NaN.")
    difference = ends[1][0] - ends[0][0]
    rounding = _ROUNDING * np.maximum(abs(ends[0][0]) + abs(ends[1][0]), 0.1)
    changes = {name: block.change(name, x) for name, x in results.items()}

    found: dict[str, Floats] = dict.fromkeys(results, np.zeros(()))
    settled = np.zeros(batch, bool)
    for count in _NODES:
        slopes: dict[str, Floats] = dict.fromkeys(results, np.zeros(()))
        for node, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
            with block.toward_other((1 + node) / 2) as between:
                derivatives, lacking = evaluate(between).derivatives(False)
            undefined = undefined | (lacking & ~settled)
            for name, result in results.items():
                cells = chosen.shaped(between, name, derivatives, result)
                slopes[name] = slopes[name] + weight / 2 * cells
        # A member keeps the first answer that is good enough, whatever the others still need.
        for name in results:
            found[name] = np.where(spread(settled, name), found[name], slopes[name] * changes[name])
        remainder = difference - by_member(found)
        size = by_member({name: abs(x) for name, x in found.items()})
        settled = np.asarray(abs(remainder) <= _REMAINDER * size + rounding)
        if (settled | undefined | block.undefined).all():
            break
    block.warn(
        ~settled & ~undefined,
        "The result does not change smoothly between the two systems, so more than 0.01% of the "
        "contributions could not be placed. That was spread in proportion to them.",
    )
    extra = np.broadcast_to(ratio(remainder, size), batch)
    return {name: blank(x + spread(extra, name) * abs(x), undefined) for name, x in found.items()}
