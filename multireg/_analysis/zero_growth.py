"""The momentum of zero growth (Rogers and Willekens 1976): exact, and from summary figures."""

import math
from numbers import Real

import numpy as np
import xarray as xr

from multireg._analysis.replacement import (
    FACTOR,
    LIFE_EXPECTANCY,
    Path,
    Regions,
    ReplacementPath,
    with_matrix,
)
from multireg._analysis.shared import ROUNDING, chained, growing
from multireg._analysis.stability import unstable
from multireg._errors import InputError
from multireg._kernels.arrays import Floats, apply, blank, over, ratio
from multireg._kernels.model.control import stationary_births
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.perron import perron
from multireg._kernels.model.projection import closed_projection
from multireg._kernels.model.rates import of_sex
from multireg._kernels.model.stable import leslie_stable
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.contract import check_matrix
from multireg._system.strains import warn_of_clipping
from multireg._system.variables import MATRIX, RATES, Quantity

_MOMENTUM = {
    "factor": FACTOR,
    "births": Quantity(("sex", "region"), "stationary births", "persons/year"),
    "population": Quantity(("sex", "age", "region"), "stationary population", "persons"),
    "momentum": Quantity(("region",), "stationary population over today's", "1"),
    "total_momentum": Quantity((), "stationary population over today's, in all regions", "1"),
}
_SUMMARY = {
    "first_moment": Quantity(MATRIX, "first moment of net maternity", "years"),
    "life_expectancy": LIFE_EXPECTANCY,
    "births": Quantity(("region",), "stable births", "persons/year"),
    "growth_rate": Quantity((), "intrinsic growth rate", "1/year", lowest=-math.inf),
}
_APPROXIMATE = {
    "births": Quantity(("region",), "stationary births", "persons/year"),
    "population": Quantity(("region",), "stationary population", "persons"),
}


def momentum(
    system: xr.Dataset,
    path: ReplacementPath = "proportional",
    target: Regions | None = None,
    years: int = 0,
    *,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """How large the closed population ends up, and where, if fertility moves to replacement.

    Parameters
    ----------
    path, target
        As in `replacement_factors`.
    years
        How long the change takes: a multiple of the age width. The factors move linearly from 1.
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        ``factor``, γ (region); the stationary ``population`` (age, region) and its yearly
        ``births`` (region), by sex if there are two; and that population over today's, both sexes
        together: ``momentum`` (region) and ``total_momentum``.

    References
    ----------
    Rogers, A. and Willekens, F. (1976b). *The Spatial Reproductive Value and the Spatial Momentum
    of Zero Population Growth*. IIASA Research Memorandum RM-76-81, equations 25 and 26.

    Examples
    --------
    >>> import multireg
    >>> result = multireg.momentum(multireg.datasets.load("example"), path="cohort", years=20)
    >>> result.population.dims
    ('sex', 'age', 'region')
    """
    checked = growing(system, method, open_age)
    checked.need("population")
    chosen, steps = Path.of(checked, path, target), checked.steps(years)

    def compute(block: Block) -> dict[str, Floats]:
        factors, undefined = chosen.of_block(block, method)
        rates, fertility, today = block.rates(method), block.fertility(), block["population"]
        warn_of_clipping(block, rates, method)
        gamma = factors[..., None, None, :]
        population = np.broadcast_to(today, block.batch + today.shape[-3:])

        def on_the_way(step: int) -> Floats:
            return fertility * (1 + (gamma - 1) * (step + 0.5) / steps)

        population = closed_projection(rates, on_the_way, population, steps, method, open_age)

        adjusted = fertility * gamma
        models = [
            RateModel(
                rates.sex(s),
                of_sex(adjusted, s),
                method,
                open_age,
                all_ages=True,
                vectors_only=True,
            )
            for s in range(block.sexes)
        ]
        state = leslie_stable(models, population[..., 0, :, :])
        undefined = undefined | unstable(block, models[0], state.outlives)
        before, after = today.sum(axis=(-3, -2)), state.population.sum(axis=(-3, -2))
        block.warn(
            (before == 0).any(axis=-1),
            "Nobody lives in {regions} today, so momentum there is NaN.",
            regions=before == 0,
        )
        values = {
            "factor": factors,
            "births": state.births,
            "population": state.population,
            "momentum": ratio(after, before, np.nan),
            "total_momentum": ratio(after.sum(axis=-1), before.sum(axis=-1), np.nan),
        }
        return {name: blank(value, undefined) for name, value in values.items()}

    return run(
        checked,
        compute,
        (*RATES, "population"),
        _MOMENTUM,
        whole=("sex",),
        on_vectors=path == "proportional",
    )


def approximate_momentum(
    *,
    net_reproduction: float | xr.DataArray,
    first_moment: float | xr.DataArray,
    life_expectancy: float | xr.DataArray,
    births: float | xr.DataArray,
    growth_rate: float | xr.DataArray,
    path: ReplacementPath | None = None,
    target: Regions | None = None,
) -> xr.Dataset:
    """The stationary births and population that follow a stable population, from summary figures.

    Figures without regions give Keyfitz's formula.

    Parameters
    ----------
    net_reproduction, first_moment, life_expectancy
        R(0), R(1) and e(0), each over (region, origin), or each a number. For one region, R(1) is
        R(0) times the mean age at childbearing.
    births
        The stable population's yearly female births Q, by region.
    growth_rate
        Its r, per year.
    path, target
        As in `replacement_factors`. Without a path, Q̂ = R(1)⁻¹ (R(0) − I) Q / r.

    Returns
    -------
    Dataset
        The stationary ``births`` per year and ``population``. They are NaN, with a warning, at r =
        0, and where the formula gives negative births.

    References
    ----------
    Rogers, A. and Willekens, F. (1976a). *Spatial Zero Population Growth*. IIASA Research
    Memorandum RM-76-25, equations 11-15.

    Examples
    --------
    >>> import multireg
    >>> india = multireg.approximate_momentum(
    ...     net_reproduction=2.019,
    ...     first_moment=2.019 * 28.672,
    ...     life_expectancy=50,
    ...     births=12.156e6,
    ...     growth_rate=0.025,
    ... )
    >>> round(india.births.item() / 1e6, 2)
    8.56
    """
    matrix = net_reproduction
    if isinstance(matrix, Real):
        matrix = xr.DataArray(matrix)
    if not isinstance(matrix, xr.DataArray):
        raise InputError("net_reproduction must be a number or a DataArray.")
    national = not set(MATRIX) & set(matrix.dims)
    if national:
        matrix = matrix.drop_vars(MATRIX, errors="ignore").expand_dims(
            region=["total"], origin=["total"]
        )
    checked = check_matrix(matrix)
    figures = (first_moment, life_expectancy, births, growth_rate)
    for (name, quantity), value in zip(_SUMMARY.items(), figures, strict=True):
        checked = with_matrix(checked, name, value, quantity)
    if path is None and target is not None:
        raise InputError("target= goes with path='target'.")
    chosen = None if path is None else Path.of(checked, path, target)

    def compute(block: Block) -> dict[str, Floats]:
        r0, r1, r = block["net_reproduction"], block["first_moment"], block["growth_rate"]
        block.refuse(abs(r) > 1, (), "growth_rate is {value}, at {place}. Give it per year.", r)
        surplus = ratio(apply(r0, block["births"]) - block["births"], r[..., None])
        undefined = abs(r) < ROUNDING
        block.warn(undefined, "The formula divides by growth_rate, which is 0: the result is NaN.")
        if chosen is None:
            stationary = over(surplus[..., None, :], r1.mT)[..., 0, :]
        else:
            factors, unreachable = chosen.factors(block, r0, block.children)
            adjusted = perron(factors[..., None] * r0)
            stationary = stationary_births(adjusted, factors, r1, surplus)
            undefined = undefined | unreachable | chained(block, adjusted)
        wrong = ~(stationary >= 0) & ~undefined[..., None]
        negative = wrong.sum(axis=-1) > 0
        block.warn(
            negative,
            "The formula gives no positive births for {regions}, so the result is NaN. "
            "first_moment may be singular, or the figures not those of one stable population.",
            regions=wrong,
        )
        values = {"births": stationary, "population": apply(block["life_expectancy"], stationary)}
        return {name: blank(x, undefined | negative) for name, x in values.items()}

    result = run(checked, compute, ("net_reproduction", *_SUMMARY), _APPROXIMATE)
    return result.isel(region=0, drop=True) if national else result
