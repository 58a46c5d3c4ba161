"""The stable equivalent population, and the growth model as blocks or as one matrix."""

from typing import Literal

import numpy as np
import xarray as xr

from multireg._analysis.shared import GROWTH, GROWTH_RATE, barren, chained, growing
from multireg._errors import check_choice
from multireg._kernels.arrays import Floats, Mask, blank, ratio, stack
from multireg._kernels.model import stable
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._kernels.model.leslie import BlockModel, Leslie, dense_matrix
from multireg._system.block import Block
from multireg._system.bridge import run, run_one
from multireg._system.forms import stamped
from multireg._system.limits import check_states
from multireg._system.variables import BLOCKS, VARIABLES, Quantity

_BY_REGION = ("sex", "region")
_OF_BLOCKS = {
    "population": Quantity(("sex", "age", "region"), "stable equivalent population", "persons"),
    "growth_rate": GROWTH_RATE,
}
_OF_RATES = _OF_BLOCKS | {
    "births": Quantity(_BY_REGION, "stable equivalent births", "persons/year"),
    "crude_birth_rate": Quantity(_BY_REGION, "stable birth rate", "1/year"),
    "crude_death_rate": Quantity(_BY_REGION, "stable death rate", "1/year"),
    "crude_in_migration_rate": Quantity(_BY_REGION, "stable in-migration rate", "1/year"),
    "crude_out_migration_rate": Quantity(_BY_REGION, "stable out-migration rate", "1/year"),
    "generation_time": Quantity((), "mean age at childbearing in the stable population", "years"),
}
_OF_STATUSES = {
    "crude_net_status_change_rate": Quantity(_BY_REGION, "stable net gain by status", "1/year")
}


def stable_population(
    system: xr.Dataset,
    *,
    formula: Literal["leslie", "willekens"] = "leslie",
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """The stable equivalent: the stable population that has the same long-run future as this one.

    Parameters
    ----------
    formula
        ``"leslie"`` is the limit of the closed projection over λᵗ. ``"willekens"`` is the closed
        form of Willekens (1977), which differs slightly and needs rates.
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        ``population`` (age, region) and ``growth_rate``. From rates, also yearly ``births``,
        ``crude_birth_rate``, ``crude_death_rate``, ``crude_in_migration_rate`` and
        ``crude_out_migration_rate`` (region), and ``generation_time``. With two sexes the first six
        have ``sex``. A region that empties in the long run has crude rates of 0. All is NaN, with a
        warning, where there is no stable state, as without fertility. With statuses there is also
        ``crude_net_status_change_rate``.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equations 2.34, 2.55 and 2.58.

    Examples
    --------
    >>> import multireg
    >>> stable = multireg.stable_population(multireg.datasets.load("sweden1974"))
    >>> round(stable.population.sum().item(), -3)
    4879000.0
    """
    check_choice("formula", formula, ("leslie", "willekens"))
    checked = growing(system, method, open_age, blocks=formula == "leslie")
    checked.need("population")

    def of_blocks(block: Block) -> dict[str, Floats]:
        model = block.model(method, open_age)
        population, outlives = (
            [model.stable_equivalent(block["population"][..., 0, :, :])],
            model.outlives,
        )
        if block.sexes == 2:  # of a cohort system, whose sons are born to the stable females
            women, men = block.cohorts.sex(0), block.cohorts.sex(1)
            sons = BlockModel(model.width, men.birth_blocks(women), men.survival_blocks())
            first = sons.step(population[0])[..., 0, :, None] / model.factor
            population.append(sons.stable_ages(first, model.factor)[..., 0])
            outlives = outlives | sons.outlasts(model.factor)
        undefined = unstable(block, model, outlives)
        block.warn(
            stable.cycles_for_ever(model) & ~undefined,
            "The population cycles for ever, because births come only at multiples of one "
            "interval. The result is its mean over a cycle.",
        )
        stable_state = blank(stack(population, -3), undefined)
        return {"population": stable_state, "growth_rate": model.growth_rate}

    def of_rates(block: Block) -> dict[str, Floats]:
        models = [
            block.rate_model(method, open_age, all_ages=True, vectors_only=True, sex=sex)
            for sex in range(block.sexes)
        ]
        solve = stable.leslie_stable if formula == "leslie" else stable.willekens_stable
        state = solve(models, block["population"][..., 0, :, :])
        undefined = unstable(block, models[0], state.outlives)
        rates, population = block.rates(), state.population
        moves = rates.migration.moves
        events = {
            "crude_birth_rate": state.births,
            "crude_death_rate": (rates.death * population).sum(axis=-2),
            "crude_in_migration_rate": moves.arrivals(population).sum(axis=-2),
            "crude_out_migration_rate": (moves.out * population).sum(axis=-2),
        }
        if block.states.folded:
            changes = rates.migration.arrivals(population) - rates.migration.out * population
            net_moves = events["crude_in_migration_rate"] - events["crude_out_migration_rate"]
            events["crude_net_status_change_rate"] = changes.sum(axis=-2) - net_moves
        values = {name: ratio(count, population.sum(axis=-2)) for name, count in events.items()}
        values["population"], values["births"] = population, state.births
        values["generation_time"] = stable.generation_time(models[0], state.births[..., 0, :])
        defined = {name: blank(value, undefined) for name, value in values.items()}
        return defined | {"growth_rate": models[0].growth_rate}

    compute, results = (of_blocks, _OF_BLOCKS) if checked.has_blocks else (of_rates, _OF_RATES)
    if checked.states.folded and not checked.has_blocks:
        results = results | _OF_STATUSES
    return run(checked, compute, (*GROWTH, "population"), results, whole=("sex",), on_vectors=True)


def unstable(block: Block, model: Leslie, outlives: Mask) -> Mask:
    """Warn of the members that have no stable equivalent, and mark them."""
    undefined = barren(block, model.growth_rate) | chained(block, model.dominant)
    remedy = "Use a later open group, or open_age='classic'."
    if "survival_ratio" in block:
        remedy = "Lower its survival_ratio. If that of the males is at fault, select the females."
    block.warn(
        outlives & ~undefined,
        "The open age group dies out more slowly than births decline, so there is no stable "
        f"population and the result is NaN. {remedy}",
    )
    return undefined | outlives


def growth_blocks(
    system: xr.Dataset, *, method: Method = "linear", open_age: OpenAge = "constant"
) -> xr.Dataset:
    """The blocks of the females' generalized Leslie matrix, as an input for other functions.

    Parameters
    ----------
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        Per woman of each ``age`` in ``origin``, one step later in ``region``: ``birth``, B(x), her
        daughters in the first age group, and ``survival``, S(x), herself in the next. The last age
        of ``survival`` is what the open group keeps of itself. The ``population`` comes along.
        They leave out international migration, whether they come from rates or from cohorts.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 2.1 and 2.2.

    Examples
    --------
    >>> import multireg
    >>> list(multireg.growth_blocks(multireg.datasets.load("example")))
    ['birth', 'survival', 'population']
    """
    checked = growing(system, method, open_age, blocks=True).females()
    names = [*BLOCKS, *(["population"] if "population" in checked else [])]

    def compute(block: Block) -> dict[str, Floats]:
        blocks = block.model(method, open_age, all_ages=True).blocks()
        values = dict(zip(BLOCKS, blocks, strict=True))
        return values | {name: block[name] for name in names[2:]}

    result = run(
        checked, compute, (*GROWTH, "population"), {name: VARIABLES[name] for name in names}
    )
    return stamped(result)


def growth_matrix(
    system: xr.Dataset, *, method: Method = "linear", open_age: OpenAge = "constant"
) -> xr.DataArray:
    """The females' dense generalized Leslie matrix (age, region, origin_age, origin).

    No analysis needs it, and it is refused above 10,000 states.

    Parameters
    ----------
    method, open_age
        As in `life_table` and `project`.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 2.1 and 2.2.

    Examples
    --------
    >>> import multireg
    >>> matrix = multireg.growth_matrix(multireg.datasets.load("sweden1974"))
    >>> matrix.sel(age=0, origin_age=25).item()
    0.2963153
    """
    checked = growing(system, method, open_age, blocks=True).females()
    check_states(
        checked.sizes["age"] * checked.states.count,
        "The growth matrix",
        "Use growth_blocks, which holds the same numbers, or merge regions with aggregate.",
    )
    return run_one(
        checked,
        lambda block: dense_matrix(*block.model(method, open_age, all_ages=True).blocks()),
        GROWTH,
        "growth_matrix",
        Quantity(("age", "region", "origin_age", "origin"), "generalized Leslie matrix", "1"),
        labels={"origin_age": np.array(checked.labels["age"])},
    )
