"""How r, R0, life expectancy and a projected population respond to each input."""

import numpy as np
import xarray as xr

from multireg._analysis.outcomes import Of, evaluator, outcome
from multireg._analysis.projection import first_year
from multireg._analysis.shared import ROUNDING
from multireg._kernels.arrays import Floats, blank, ratio
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.variables import VARIABLES

_UNITS = {
    "1/year": {"1/year": "1", "1": "1/year"},
    "1": {"1/year": "years", "1": "1"},
    "years": {"1/year": "years^2", "1": "years"},
    "persons": {"1/year": "person-years", "1": "persons", "persons": "1", "persons/year": "years"},
}
"""The unit of each derivative, by the unit of the outcome and then that of the input."""


def sensitivity(
    system: xr.Dataset,
    of: Of = "growth_rate",
    *,
    years: int | None = None,
    weights: xr.DataArray | float | None = None,
    start: int | None = None,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """The derivative of r, R0, life expectancy or a projected population by each of its inputs.

    Parameters
    ----------
    of
        ``"growth_rate"`` and ``"net_reproduction_rate"`` depend on the females' rates.
        ``"life_expectancy"`` is e(0) of the multiregional life table. ``"population"`` is that of
        the last year of `project`, and depends on ``immigrants``, ``emigration_rate`` and the
        starting ``population`` too.
    years, start
        For ``"population"``, as in `project`.
    weights
        The result is summed with these weights. For ``"population"`` they may vary by sex, age and
        region, and are 1 by default: ``system.age >= 65`` counts the old. For
        ``"life_expectancy"`` they may vary by sex, by the ``region`` in which the years are lived
        and by the birthplace, ``origin``; the default gives the mean over sexes and birthplaces.
    method, open_age
        Only the defaults are possible.

    Returns
    -------
    Dataset
        A variable for each input, with the dimensions of that input. So a national rate gets the
        derivative for a change in all regions at once. For ``"population"``, a rate with ``time``
        gets one for each label, over the years in which that label's values hold.

        It is 0 for the cells that the model holds at 0: migration's diagonal, and fertility in the
        first and the open group. For r and R0 it is NaN, with a warning, without fertility or where
        unconnected groups of regions tie. Each ``child_share`` is varied alone, so the effect of
        moving children between statuses is a difference of two.

    Examples
    --------
    >>> import multireg
    >>> slopes = multireg.sensitivity(multireg.datasets.load("example"), of="growth_rate")
    >>> bool((slopes.death_rate <= 0).all())
    True
    """
    return _derivatives(system, of, years, weights, start, method, open_age, relative=False)


def elasticity(
    system: xr.Dataset,
    of: Of = "growth_rate",
    *,
    years: int | None = None,
    weights: xr.DataArray | float | None = None,
    start: int | None = None,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """The proportional change in a result for a proportional change in each of its inputs.

    It is `sensitivity` times the input, over the result, and takes the same options. So the
    elasticity of r changes sign with r, and is NaN at r = 0: near replacement, prefer that of R0.

    Examples
    --------
    >>> import multireg
    >>> shares = multireg.elasticity(multireg.datasets.load("example"), of="net_reproduction_rate")
    >>> round(shares.fertility_rate.sum().item(), 9)
    1.0
    """
    return _derivatives(system, of, years, weights, start, method, open_age, relative=True)


def _derivatives(
    system: xr.Dataset,
    of: Of,
    years: int | None,
    weights: xr.DataArray | float | None,
    start: int | None,
    method: Method,
    open_age: OpenAge,
    *,
    relative: bool,
) -> xr.Dataset:
    chosen = outcome(of, years, weights, start)
    given = chosen.checked(system, method, open_age)
    start = first_year(system, given, start) if of == "population" else None
    checked, evaluate = evaluator(chosen, given, years, weights, start)
    kind = "elasticity" if relative else "sensitivity"
    results = {
        name: chosen.like(
            checked,
            name,
            f"{kind} of the {chosen.name} to the {name.replace('_', ' ')}",
            "1" if relative else _UNITS[chosen.units][VARIABLES[name].units],
        )
        for name in sorted(chosen.inputs, key=lambda name: name != "fertility_rate")
        if name in checked and (name != "separation_factor" or chosen.whole)
    }

    def compute(block: Block) -> dict[str, Floats]:
        evaluation = evaluate(block)
        derivatives, undefined = evaluation.derivatives(relative)
        scale = np.ones(block.batch)
        if relative:
            zero = abs(evaluation.value) <= (ROUNDING if of == "growth_rate" else 0)
            block.warn(
                zero & ~undefined,
                "r is 0, so its elasticity is NaN. Use of='net_reproduction_rate'."
                if of == "growth_rate"
                else f"The weighted {chosen.name} is 0, so its elasticity is NaN.",
            )
            scale, undefined = ratio(scale, evaluation.value), undefined | zero
        values = {}
        for name, result in results.items():
            cells = chosen.shaped(block, name, derivatives, result)
            if relative:
                cells = cells * scale.reshape(scale.shape + (1,) * len(result.dims))
            values[name] = blank(cells, undefined)
        return values

    reads = (*chosen.inputs, "weights")
    found = run(checked, compute, reads, results, whole=chosen.whole, on_vectors=True)
    if of == "population" and "time" in given.variables["population"].dims:
        counted = xr.Variable("time", given.labels["time"] == start)  # the other years are not read
        cells = (found["population"].variable * counted).transpose(
            ..., "time", *results["population"].dims
        )
        found = found.assign_coords(time=given.coords["time"])
        found["population"] = cells.dims, cells.data, results["population"].attrs
    return found
