"""Spatial reproductive values and discounted offspring (Willekens 1977)."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from multireg._analysis.shared import barren, chained, discount, growing, with_discount
from multireg._errors import InputError
from multireg._kernels.arrays import Floats, blank, ratio
from multireg._kernels.model import offspring
from multireg._kernels.model.half_steps import Method
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.statuses import chosen_states
from multireg._system.variables import FLOWS, MATRIX, RATES, SCHEDULE, Quantity

_READS = (*RATES, "population", "r")
_VALUES = {
    "at_birth": Quantity(("region",), "reproductive value at birth", "newborns"),
    "at_age": Quantity(SCHEDULE, "reproductive value at the exact age", "newborns"),
    "in_age_group": Quantity(SCHEDULE, "reproductive value in the age group", "newborns"),
    "discrete": Quantity(SCHEDULE, "reproductive value in the Leslie model", "newborns"),
    "ultimate_births": Quantity(SCHEDULE, "stable equivalent births per woman", "1/year"),
    "total": Quantity(("region",), "total reproductive value", "newborns"),
}
_OFFSPRING = {
    "at_age": Quantity(FLOWS, "discounted daughters per woman of the exact age", "1"),
    "in_age_group": Quantity(FLOWS, "discounted daughters per woman in the age group", "1"),
    "total": Quantity(MATRIX, "discounted daughters of the population", "persons"),
}


def reproductive_value(
    system: xr.Dataset,
    r: float | xr.DataArray | None = None,
    *,
    unit: Hashable | Mapping[str, Hashable] | None = None,
    method: Method = "linear",
) -> xr.Dataset:
    """What a woman of each age and region is worth to the population's long-run growth.

    Parameters
    ----------
    r
        The discount rate per year; by default the intrinsic growth rate.
    unit
        The region whose newborn is worth 1. By default the average newborn of the stable
        population is. Unconnected groups of regions that grow equally fast have no common unit:
        each is scaled on its own, with a warning. With statuses it may be
        ``{"region": ..., "status": ...}``; one key alone stands for its average stable newborn.
    method
        As in `life_table`.

    Returns
    -------
    Dataset
        - ``at_birth`` (region): v(0), the left Perron vector of Ψ(r);
        - ``at_age`` and ``in_age_group`` (age, region): v(x) and V(x);
        - ``discrete``: the left eigenvector of the Leslie matrix, scaled so that the stable
          population is worth the same as under V(x). Under it a projection grows by exactly λ;
        - ``ultimate_births``: the yearly stable equivalent births that one woman adds, V(x)/c;
        - ``total`` (region): the value of the women now there, if the system has a population.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equations 1.10 and 1.22-1.29.

    Rogers, A. and Willekens, F. (1976b). *The Spatial Reproductive Value and the Spatial Momentum
    of Zero Population Growth*. IIASA Research Memorandum RM-76-81, equations 10, 11 and 17.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> first = system.region.values[0]
    >>> multireg.reproductive_value(system, unit=first).at_birth.sel(region=first).item()
    1.0
    """
    checked = with_discount(growing(system, method).females(), r)
    units: list[int] = []
    if unit is not None:
        units, chosen = chosen_states(checked.labels, checked.states, "unit", unit)
        if any(len(chosen[key]) > 1 for key in (unit if isinstance(unit, Mapping) else ["region"])):
            raise InputError("unit is one region or status, not a list of them.")

    def compute(block: Block) -> dict[str, Floats]:
        model = block.rate_model(method, vectors_only=True)
        rate, undefined = discount(block, model)
        psi = model.maternity.perron(rate)
        if "r" in block:
            undefined = undefined | barren(block, model.growth_rate)
        undefined = undefined | chained(block, psi) | chained(block, model.dominant)
        block.warn(
            psi.tied & ~undefined,
            "Unconnected groups of regions grow at the same rate ({regions}), so their values have "
            "no common unit. Each group is scaled on its own.",
            regions=psi.core,
        )
        left = psi.left
        if units:
            born = psi.right[..., units, :].sum(axis=-1)
            shares = ratio(born, born.sum(axis=-1, keepdims=True), 1 / len(units))
            worth = left[..., units] @ shares[..., None]
            worthless = ~worth.any(axis=(-2, -1)) & ~undefined
            block.warn(
                worthless,
                f"A newborn of unit={unit!r} adds nothing to long-run growth, so values in that "
                "unit are NaN. Choose one of {regions}.",
                regions=left.sum(axis=-2) > 0,
            )
            undefined = undefined | worthless
            left = left / np.where(worth > 0, worth.sum(axis=-2, keepdims=True), 1.0)

        by_group = offspring.in_age_group(model, rate, left)
        in_age_group = by_group.sum(axis=-2)
        factor = offspring.normalizing_factor(model, rate, psi.right, left)
        factor = factor * np.vecdot(left, psi.right.mT)
        schedules = {
            "at_age": offspring.at_age(model, rate, left).sum(axis=-2),
            "in_age_group": in_age_group,
            "discrete": offspring.discrete_values(model, in_age_group),
            "ultimate_births": ratio(by_group, factor[..., None, :, None]).sum(axis=-2),
        }
        values = {name: offspring.to_all_ages(x, model.ages, -2) for name, x in schedules.items()}
        values["at_birth"] = left.sum(axis=-2)
        if "population" in block:
            values["total"] = (values["in_age_group"] * block["population"]).sum(axis=-2)
        return {name: blank(value, undefined) for name, value in values.items()}

    return run(
        checked, compute, _READS, _available(_VALUES, "population" in checked), on_vectors=True
    )


def discounted_offspring(
    system: xr.Dataset, r: float | xr.DataArray | None = None, *, method: Method = "linear"
) -> xr.Dataset:
    """The daughters still to be born in ``region`` to women now in ``origin``, discounted to now.

    Parameters
    ----------
    r
        The discount rate per year; by default the intrinsic growth rate.
    method
        As in `life_table`.

    Returns
    -------
    Dataset
        ``at_age`` and ``in_age_group`` (age, region, origin), per woman: n(x) and N(x). If the
        system has a population, also its ``total`` (region, origin), NK.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equations 1.22-1.29.

    Examples
    --------
    >>> import multireg
    >>> multireg.discounted_offspring(multireg.datasets.load("example")).total.dims
    ('region', 'origin')
    """

    def compute(block: Block) -> dict[str, Floats]:
        model = block.rate_model(method)
        rate, undefined = discount(block, model)
        each = np.eye(block.regions)
        matrices = {
            "at_age": offspring.at_age(model, rate, each),
            "in_age_group": offspring.in_age_group(model, rate, each),
        }
        values = {name: offspring.to_all_ages(x, model.ages, -3) for name, x in matrices.items()}
        if "population" in block:
            population = block["population"]
            values["total"] = np.einsum("...xij,...xj->...ij", values["in_age_group"], population)
        return {name: blank(value, undefined) for name, value in values.items()}

    checked = with_discount(growing(system, method).females(), r)
    return run(checked, compute, _READS, _available(_OFFSPRING, "population" in checked))


def _available(results: dict[str, Quantity], has_population: bool) -> dict[str, Quantity]:
    return {name: x for name, x in results.items() if has_population or name != "total"}
