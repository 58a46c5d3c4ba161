"""The numbers that have sensitivities: r, R0, life expectancy and a projected population."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Literal, get_args

import numpy as np
import xarray as xr

from multireg._analysis.projection import (
    check_immigrants,
    in_force_by_step,
    starting,
    warn_of_shared_counts,
    warn_of_unread,
)
from multireg._analysis.shared import check_default_model, growing
from multireg._editing.assumptions import matched
from multireg._errors import InputError, InputWarning, check_choice, listing
from multireg._kernels.arrays import Floats, Mask, stack
from multireg._kernels.model.backward import ProjectedTotal
from multireg._kernels.model.lives import LifeExpectancy
from multireg._kernels.model.projection import Assumptions
from multireg._kernels.model.sensitivity import growth_rate_scale, radius_derivatives
from multireg._system.block import Block
from multireg._system.checked import System
from multireg._system.contract import check
from multireg._system.variables import (
    INTERNATIONAL,
    MATRIX,
    MOVEMENT,
    RATES,
    SCHEDULE,
    STATUSES,
    Quantity,
)

Of = Literal["growth_rate", "net_reproduction_rate", "life_expectancy", "population"]


@dataclass(frozen=True)
class Evaluation:
    """An outcome for each member of a block.

    Attributes
    ----------
    derivatives
        Gives them by each input as the kernels hold it, times that input if ``relative``, and the
        members that have none.
    """

    value: Floats
    undefined: Mask
    derivatives: Callable[[bool], tuple[Mapping[str, Floats], Mask]]


@dataclass(frozen=True)
class Outcome:
    """One number that follows from a system, and the inputs on which it depends."""

    of: Of
    name: str
    units: str
    inputs: tuple[str, ...]
    whole: tuple[str, ...] = ()

    def checked(self, system: xr.Dataset, method: str, open_age: str) -> System:
        """The system through the gate, with what this outcome needs."""
        if self.of == "life_expectancy":
            checked = check(system)
            checked.need("death_rate")
        else:
            checked = growing(system, method, open_age)
        check_default_model("Sensitivities", method, open_age)
        if self.of == "population":
            checked.need("population")
            warn_of_unread(system)
            warn_of_shared_counts(checked)
        return checked if self.whole else checked.females()

    def like(self, system: System, name: str, long_name: str, units: str) -> Quantity:
        """A result with the dimensions of an input."""
        result = system.like(name, long_name, units)
        across = (dim for dim in self.whole if dim in system.variables[name].dims)
        return replace(result, dims=(*across, *result.dims))

    def shaped(
        self, block: Block, name: str, slopes: Mapping[str, Floats], like: Quantity
    ) -> Floats:
        """The derivatives by an input, summed to the dimensions that it has."""
        axes = len(block.batch)
        if name not in slopes:  # a projection of no steps
            return np.zeros((1,) * (axes + len(like.dims)))
        lacking = (axes + at for at, dim in enumerate(self.whole) if dim not in like.dims)
        summed: Floats = block.like(name, slopes[name], like).sum(axis=tuple(lacking))
        return summed


_OUTCOMES = (
    Outcome("growth_rate", "growth rate", "1/year", RATES),
    Outcome("net_reproduction_rate", "net reproduction rate", "1", RATES),
    Outcome("life_expectancy", "life expectancy", "years", MOVEMENT, ("sex",)),
    Outcome(
        "population",
        "projected population",
        "persons",
        (*RATES, *INTERNATIONAL, "population"),
        ("time", "sex"),
    ),
)


def outcome(of: Of, years: object, weights: object, start: object) -> Outcome:
    """The outcome of this name, if the options go with it."""
    check_choice("of", of, get_args(Of))
    if of == "population" and years is None:
        raise InputError("of='population' needs years=, which says how far to project.")
    if of != "population" and (years is not None or start is not None):
        raise InputError(f"years and start go with of='population', not with of={of!r}.")
    if weights is not None and of not in ("population", "life_expectancy"):
        raise InputError(f"weights go with of='population' or 'life_expectancy', not with {of!r}.")
    return next(x for x in _OUTCOMES if x.of == of)


def evaluator(
    outcome: Outcome, system: System, years: int | None, weights: object, start: int | None
) -> tuple[System, Callable[[Block], Evaluation]]:
    """The system with the options attached, and what evaluates the outcome on its blocks."""
    if not outcome.whole:
        return system, lambda block: _of_growth(block, outcome.of)
    if outcome.of == "life_expectancy":
        mean = 1 / (system.sizes.get("sex", 1) * system.states.count)
        return _weighted(system, mean if weights is None else weights, MATRIX), _of_life
    assert start is not None
    if "time" in getattr(weights, "dims", ()):
        raise InputError("weights apply to the projection's last year, so they have no time.")
    system = _weighted(starting(system, start), 1.0 if weights is None else weights, SCHEDULE)
    in_force = in_force_by_step(system, start, years)[1]
    names = [name for name in outcome.inputs if name in system]
    return system, lambda block: _of_projection(block, in_force, names)


def with_infants_pooled(weights: object) -> object:
    """Weights for a system whose ages 0 and 1-4 are one group."""
    if not isinstance(weights, xr.DataArray) or not {0, 1} <= set(weights.indexes.get("age", ())):
        return weights
    if not weights.sel(age=1, drop=True).equals(weights.sel(age=0, drop=True)):
        raise InputError("weights differ between the ages 0 and 1-4, which are one group.")
    return weights.drop_sel(age=1)


def _weighted(system: System, weights: object, dims: tuple[str, ...]) -> System:
    weights = with_infants_pooled(weights) if system.pools_infants else weights
    if isinstance(weights, xr.DataArray):
        weights = weights.astype(float) if weights.dtype == bool else weights
        weights = weights.drop_vars("base_year", errors="ignore").drop_attrs()
        weights = matched("weights", weights, xr.Dataset(coords=system.coords))
        if unknown := [x for x in weights.dims if x not in (*system.sizes, *weights.coords)]:
            raise InputError(f"weights has no labels along {listing(unknown)}. Give it some.")
    if isinstance(weights, Real) and not isinstance(weights, bool):
        weights = xr.DataArray(float(weights))
    if system.states.folded and "origin" in dims and isinstance(weights, xr.DataArray):
        # Unlike people, weights may be repeated along the statuses.
        lacking = {dim: system.states.statuses for dim in STATUSES if dim not in weights.dims}
        weights = weights.expand_dims(lacking)
    return system.attach("weights", weights, Quantity(dims, "weights", "1", lowest=-math.inf))


def _of_growth(block: Block, of: Of) -> Evaluation:
    model = block.rate_model("linear", all_ages=True, vectors_only=True)
    r = model.r if of == "growth_rate" else np.zeros(())
    psi = model.renewal.perron(r)
    barren = np.asarray(psi.root == 0)

    def derivatives(relative: bool) -> tuple[dict[str, Floats], Mask]:
        block.warn(barren, "There is no fertility that lasts, so the result is NaN.")
        block.warn(
            psi.tied,
            f"Unconnected groups of regions tie ({{regions}}), so {of} has no derivative and the "
            "result is NaN. Take each group alone with select_regions.",
            regions=psi.core,
        )
        scale = growth_rate_scale(model) if of == "growth_rate" else np.ones(())
        return radius_derivatives(model, r, scale, relative=relative), barren | psi.tied

    if of == "growth_rate":
        return Evaluation(r, barren, derivatives)
    return Evaluation(psi.root, np.zeros((), bool), derivatives)


def _of_life(block: Block) -> Evaluation:
    rates, weights = block.rates(), block["weights"]
    tables = [
        LifeExpectancy(rates.sex(sex), weights[..., min(sex, weights.shape[-3] - 1), :, :])
        for sex in range(block.sexes)
    ]

    def derivatives(relative: bool) -> tuple[dict[str, Floats], Mask]:
        each = [table.derivatives(relative=relative) for table in tables]
        by_sex = {name: stack([x[name] for x in each], len(block.batch)) for name in each[0]}
        return by_sex, np.zeros((), bool)

    value = stack([table.value for table in tables], 0).sum(axis=0)
    return Evaluation(value, np.zeros((), bool), derivatives)


def _of_projection(block: Block, in_force: Floats, names: list[str]) -> Evaluation:
    base = block["population"][..., 0, :, :, :]
    abroad = map(block.get, INTERNATIONAL)
    if "immigrants" in block:
        check_immigrants(block, base)
    total = ProjectedTotal(
        Assumptions(block.rates(horizon="steps"), block.fertility(), *abroad),
        in_force,
        np.broadcast_to(base, block.batch + base.shape[-3:]),
        block["weights"][..., 0, :, :, :],
    )
    block.warn(
        np.asarray(total.capped.any(axis=-1)),
        "Net outflow would have emptied an age group in {regions}, and was capped. The result is "
        "that of the capped projection, in which a little more outflow there changes nothing.",
        regions=total.capped,
        category=InputWarning,
    )
    defined = np.zeros((), bool)
    return Evaluation(
        total.value,
        defined,
        lambda relative: (total.derivatives(names, relative=relative), defined),
    )
