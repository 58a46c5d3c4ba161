"""The paths to replacement fertility, and where births and people end up on each."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import xarray as xr

from multireg._analysis.reproduction import REPRODUCTION, by_mother, reproducing
from multireg._errors import InputError, check_choice
from multireg._kernels.arrays import Floats, Mask, apply, blank, ratio
from multireg._kernels.model import control
from multireg._kernels.model.half_steps import Method
from multireg._kernels.model.life_table import discounted_life_expectancy
from multireg._kernels.model.perron import perron
from multireg._kernels.model.statuses import Children
from multireg._system.block import Block
from multireg._system.bridge import run, run_one
from multireg._system.checked import System
from multireg._system.contract import conform, last_dims
from multireg._system.variables import MATRIX, VARIABLES, Quantity

Regions = Hashable | Iterable[Hashable]
ReplacementPath = Literal["proportional", "cohort", "target"]

FACTOR = Quantity(("region",), "fertility factor for replacement", "1")
LIFE_EXPECTANCY = Quantity(MATRIX, "life expectancy at birth", "years")

_NO_DESCENT = "no line of descent returns to {regions}"


@dataclass(frozen=True)
class Path:
    """A checked choice of path. ``target`` marks the regions of the target path."""

    name: str
    target: Mask

    @classmethod
    def of(cls, system: System, path: ReplacementPath, target: Regions | None) -> "Path":
        check_choice("path", path, get_args(ReplacementPath))
        if (path == "target") != (target is not None):
            raise InputError(
                "path='target' and target= go together: pass both, to change fertility in those "
                "regions alone, or neither."
            )
        positions = [] if target is None else system.chosen("target", target)
        return cls(path, np.isin(np.arange(system.states.count), positions))

    def of_block(self, block: Block, method: Method) -> tuple[Floats, Mask]:
        """`factors` of the females. The proportional path needs R0 alone, and no matrix."""
        if self.name != "proportional" or "net_reproduction" in block:
            return self.factors(block, *by_mother(block, method))
        number = block.rate_model(method, vectors_only=True).maternity.radius(np.zeros(()))
        undefined = np.asarray(number == 0)
        everywhere = np.ones(len(self.target), bool)
        block.warn(undefined, self._message(_NO_DESCENT), regions=everywhere)
        return ratio(1.0, number, 1.0)[..., None] * everywhere, undefined

    def _message(self, reason: str) -> str:
        return f"The {self.name} path cannot reach replacement, so the result is NaN: {reason}."

    def factors(self, block: Block, matrix: Floats, children: Children) -> tuple[Floats, Mask]:
        """γ from `by_mother`, and where the path cannot reach replacement. There 1 stands in."""
        because: dict[str, tuple[Mask, Mask]]
        if self.name == "cohort":
            factors = control.cohort_factors(matrix)
            singular, wrong = np.isnan(factors[..., 0]), factors <= 0
            childless = matrix.sum(axis=-1) == 0
            suspects = childless | ~childless.any(axis=-1, keepdims=True)
            because = {
                "R(0) is singular, so no one set of factors gives each cohort one daughter. "
                "Check {regions} for births": (singular, suspects),
                "one daughter for each cohort would need zero or negative fertility in {regions}": (
                    factors.min(axis=-1) <= 0,
                    wrong,
                ),
            }
        else:
            scaled = self.target | (self.name == "proportional")
            number = control.type_reproduction(children.worth(matrix, 1), scaled)
            factors = np.where(scaled, ratio(1.0, number)[..., None], 1.0)
            because = {
                "the regions outside the target replace themselves ({regions})": (
                    np.isinf(number),
                    ~scaled,
                ),
                _NO_DESCENT: (number == 0, scaled),
            }
        undefined = np.zeros(matrix.shape[:-2], bool)
        for reason, (members, regions) in because.items():
            block.warn(members, self._message(reason), regions=regions)
            undefined |= members
        return np.where(undefined[..., None], 1.0, factors), undefined


def replacement_factors(
    system: xr.Dataset | xr.DataArray,
    path: ReplacementPath = "proportional",
    target: Regions | None = None,
    *,
    method: Method = "linear",
) -> xr.DataArray:
    """γ: the factor on each region's fertility that makes R0 equal 1. It takes a system or R(0).

    Where a path cannot reach replacement, γ is NaN and a warning says why.

    Parameters
    ----------
    path
        ``"proportional"`` scales all regions alike. ``"cohort"`` gives the women born in each
        region one daughter each. ``"target"`` scales the ``target`` regions alone.
    target
        A region or a list of them, for the target path. With statuses it may be
        ``{"region": ..., "status": ...}``, or either key alone. Factors are by the mother's status,
        but those of a bare R(0) by the child's.
    method
        As in `life_table`.

    References
    ----------
    Rogers, A. and Willekens, F. (1976a). *Spatial Zero Population Growth*. IIASA Research
    Memorandum RM-76-25, equations 2-4 and 9.

    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, section 4.

    Examples
    --------
    >>> import multireg
    >>> usa = multireg.datasets.load("usa1968")
    >>> multireg.replacement_factors(usa, path="cohort").values.round(3)
    array([0.996, 0.613])
    """
    checked = reproducing(system, method)
    chosen = Path.of(checked, path, target)

    def compute(block: Block) -> Floats:
        return blank(*chosen.of_block(block, method))

    return run_one(
        checked, compute, REPRODUCTION, "factor", FACTOR, on_vectors=path == "proportional"
    )


def to_replacement(
    system: xr.Dataset,
    path: ReplacementPath = "proportional",
    target: Regions | None = None,
    *,
    method: Method = "linear",
) -> xr.Dataset:
    """The system with its fertility, of both sexes, times the `replacement_factors`.

    References
    ----------
    Rogers, A. and Willekens, F. (1976b). *The Spatial Reproductive Value and the Spatial Momentum
    of Zero Population Growth*. IIASA Research Memorandum RM-76-81, equation 7.

    Examples
    --------
    >>> import multireg
    >>> stationary = multireg.to_replacement(multireg.datasets.load("example"), path="cohort")
    >>> round(multireg.net_reproduction_rate(stationary).item(), 9)
    1.0
    """
    conformed = conform(system)
    factors = replacement_factors(conformed, path, target, method=method).variable
    fertility = conformed.variables["fertility_rate"] * factors
    fertility = fertility.transpose(..., *last_dims(conformed), missing_dims="ignore")
    fertility.attrs = VARIABLES["fertility_rate"].attrs
    return conformed.assign(fertility_rate=fertility)


def stationary_shares(
    system: xr.Dataset | xr.DataArray,
    path: ReplacementPath = "proportional",
    target: Regions | None = None,
    life_expectancy: xr.DataArray | None = None,
    *,
    method: Method = "linear",
) -> xr.Dataset:
    """Each region's share of the females once replacement has lasted. It takes a system or R(0).

    Parameters
    ----------
    path, target, method
        As in `replacement_factors`.
    life_expectancy
        e(0) by birthplace (region, origin), in years. A system has its own.

    Returns
    -------
    Dataset
        The shares of ``births``, and of ``population`` if e(0) is known. They are NaN, with a
        warning, if unconnected groups of regions each replace themselves: the shares then depend on
        today's population, so use `momentum`.

    References
    ----------
    Rogers, A. and Willekens, F. (1976a). *Spatial Zero Population Growth*. IIASA Research
    Memorandum RM-76-25, equation 15.

    Examples
    --------
    >>> import multireg
    >>> usa = multireg.datasets.load("usa1968")
    >>> multireg.stationary_shares(usa, path="cohort").births.values.round(3)
    array([0.745, 0.255])
    """
    checked = reproducing(system, method)
    chosen = Path.of(checked, path, target)
    if life_expectancy is not None:
        checked = with_matrix(checked, "life_expectancy", life_expectancy, LIFE_EXPECTANCY)
    results = {"births": Quantity(("region",), "share of the stationary births", "1")}
    if "life_expectancy" in checked or "death_rate" in checked:
        results["population"] = Quantity(("region",), "share of the stationary population", "1")

    def compute(block: Block) -> dict[str, Floats]:
        matrix, children = by_mother(block, method)
        factors, undefined = chosen.factors(block, matrix, children)
        adjusted = perron(children.times(factors[..., None] * matrix))
        block.warn(
            adjusted.tied & ~undefined,
            "Several groups of regions each replace themselves ({regions}), so the shares depend "
            "on today's population and are NaN. Use momentum.",
            regions=adjusted.core,
        )
        values = {"births": adjusted.right[..., 0]}
        if "population" in results:
            years = (
                block["life_expectancy"]
                if "life_expectancy" in block
                else discounted_life_expectancy(block.rates(method), method, np.zeros(()))
            )
            people = apply(years, values["births"])
            values["population"] = ratio(people, people.sum(axis=-1, keepdims=True))
        return {name: blank(value, undefined | adjusted.tied) for name, value in values.items()}

    return run(checked, compute, (*REPRODUCTION, "life_expectancy"), results)


def with_matrix(system: System, name: str, value: object, quantity: Quantity) -> System:
    """Attach an option that would multiply people if it were repeated along a dimension."""
    dims = [dim for dim in system.states.axes(quantity) if system.sizes[dim] > 1]
    if not set(dims) <= set(getattr(value, "dims", ())):
        raise InputError(f"{name} must be a DataArray over {' and '.join(dims)}.")
    return system.attach(name, value, quantity)
