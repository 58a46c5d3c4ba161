"""Net reproduction, the characteristic matrix and the intrinsic growth rate."""

from typing import Literal

import numpy as np
import xarray as xr

from multireg._analysis.shared import GROWTH, GROWTH_RATE, barren, discount, growing, with_discount
from multireg._errors import check_choice
from multireg._kernels.arrays import Floats, blank, over
from multireg._kernels.model.half_steps import METHODS, Method, OpenAge
from multireg._kernels.model.perron import spectral_radius
from multireg._kernels.model.statuses import Children
from multireg._system.block import Block
from multireg._system.bridge import run_one
from multireg._system.checked import System
from multireg._system.contract import check_matrix
from multireg._system.variables import MATRIX, NET_REPRODUCTION, RATES, Quantity

REPRODUCTION = (*RATES, "net_reproduction")
"""The variables that R(0) comes from."""

_NO_DISCOUNT = np.zeros(())


def reproducing(
    source: xr.Dataset | xr.DataArray, method: Method, *, blocks: bool = False
) -> System:
    """Check the females of a system, or a bare R(0). ``blocks`` admits growth blocks."""
    if isinstance(source, xr.DataArray):
        check_choice("method", method, METHODS)
        return check_matrix(source)
    return growing(source, method, blocks=blocks).females()


def net_reproduction(block: Block, method: Method) -> Floats:
    """R(0) of what `reproducing` checked."""
    if "net_reproduction" in block:
        return block["net_reproduction"]
    return block.rate_model(method).maternity.matrix(_NO_DISCOUNT)


def by_mother(block: Block, method: Method) -> tuple[Floats, Children]:
    """Σ F L, whose rows are the mothers' states, and the C that takes it to R(0).

    A bare R(0) does not tell the two apart, so its C is the identity.
    """
    if "net_reproduction" in block:
        return block["net_reproduction"], Children()
    maternity = block.rate_model(method).maternity
    return maternity.by_mother(_NO_DISCOUNT), maternity.children


def net_reproduction_matrix(system: xr.Dataset, *, method: Method = "linear") -> xr.DataArray:
    """R(0): the daughters born in ``region`` over the life of a girl born in ``origin``.

    Parameters
    ----------
    method
        As in `life_table`.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equation 1.3.

    Examples
    --------
    >>> import multireg
    >>> multireg.net_reproduction_matrix(multireg.datasets.load("example")).dims
    ('region', 'origin')
    """
    return run_one(
        growing(system, method).females(),
        lambda block: net_reproduction(block, method),
        RATES,
        "net_reproduction_matrix",
        NET_REPRODUCTION,
    )


def net_reproduction_rate(
    system: xr.Dataset | xr.DataArray, *, method: Method = "linear"
) -> xr.DataArray:
    """R0, the spectral radius of R(0): the long-run growth from one generation to the next.

    It takes a system, growth blocks or R(0) itself. Without fertility it is 0.

    Parameters
    ----------
    method
        As in `life_table`.

    References
    ----------
    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, equation 3.6.

    Examples
    --------
    >>> import multireg
    >>> round(multireg.net_reproduction_rate(multireg.datasets.load("india1970")).item(), 3)
    1.744
    """

    def compute(block: Block) -> Floats:
        if "net_reproduction" in block:
            return spectral_radius(block["net_reproduction"])
        return block.model(method, vectors_only=True).maternity.radius(_NO_DISCOUNT)

    checked = reproducing(system, method, blocks=True)
    result = Quantity((), "net reproduction rate", "1")
    return run_one(
        checked,
        compute,
        (*GROWTH, "net_reproduction"),
        "net_reproduction_rate",
        result,
        on_vectors=True,
    )


def characteristic_matrix(
    system: xr.Dataset, r: float | xr.DataArray | None = None, *, method: Method = "linear"
) -> xr.DataArray:
    """Ψ(r): R(0) with every birth discounted to the birth of the mother.

    Parameters
    ----------
    r
        The discount rate per year; by default the intrinsic growth rate. A DataArray is broadcast.
    method
        As in `life_table`.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equation 1.4.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> r = xr.DataArray([0.0, 0.01], coords={"discount": ["none", "high"]})
    >>> multireg.characteristic_matrix(multireg.datasets.load("example"), r).dims
    ('discount', 'region', 'origin')
    """

    def compute(block: Block) -> Floats:
        model = block.rate_model(method)
        rate, undefined = discount(block, model)
        return blank(model.maternity.matrix(rate), undefined)

    checked = with_discount(growing(system, method).females(), r)
    result = Quantity(MATRIX, "characteristic matrix", "1")
    return run_one(checked, compute, (*RATES, "r"), "characteristic_matrix", result)


def growth_rate(
    system: xr.Dataset,
    *,
    formula: Literal["leslie", "lotka"] = "leslie",
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.DataArray:
    """r, the intrinsic growth rate per year, of a system or of growth blocks.

    Without fertility it is NaN, with an `UndefinedWarning`.

    Parameters
    ----------
    formula
        ``"leslie"`` gives ln λ / h, the rate at which a projection comes to grow, as in the papers.
        ``"lotka"`` solves ρ(Ψ(r)) = 1, which differs slightly and needs rates.
    method, open_age
        As in `life_table` and `project`. Both forms of the open group give the same r.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9.

    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, equation 2.2.

    Examples
    --------
    >>> import multireg
    >>> round(multireg.growth_rate(multireg.datasets.load("sweden1974")).item(), 4)
    -0.0034
    """
    check_choice("formula", formula, ("leslie", "lotka"))

    def compute(block: Block) -> Floats:
        model = block.model(method, open_age, vectors_only=True)
        r = model.growth_rate if formula == "leslie" else model.maternity.root()
        barren(block, r)
        return r

    checked = growing(system, method, open_age, blocks=formula == "leslie").females()
    return run_one(checked, compute, GROWTH, "growth_rate", GROWTH_RATE, on_vectors=True)


def mean_age_at_childbearing(
    system: xr.Dataset, r: float | xr.DataArray | None = None, *, method: Method = "linear"
) -> xr.DataArray:
    """κ = R⁽ʳ⁾(1) Ψ(r)⁻¹, the matrix of mean ages at childbearing, in years.

    This is equation 2.28 of Willekens (1977). Its entries off the diagonal are small, and may be
    negative. It is NaN, with a warning, if Ψ(r) is singular, as when a region has no births. For
    one figure that always exists, see ``generation_time`` in `stable_population`.

    Parameters
    ----------
    r
        The discount rate per year; by default the intrinsic growth rate.
    method
        As in `life_table`.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equation 2.28.

    Examples
    --------
    >>> import multireg
    >>> multireg.mean_age_at_childbearing(multireg.datasets.load("example")).attrs["units"]
    'years'
    """

    def compute(block: Block) -> Floats:
        model = block.rate_model(method)
        rate, undefined = discount(block, model)
        kappa = over(model.maternity.matrix(rate, 1), model.maternity.matrix(rate))
        singular = np.isnan(kappa[..., 0, 0]) & ~undefined
        block.warn(
            singular,
            "Ψ(r) is singular, so κ is NaN. A region has no births, or migration mixes the regions "
            "so fully that birthplace no longer matters"
            + (", or child_share is singular." if "child_share" in block else "."),
        )
        return blank(kappa, undefined)

    checked = with_discount(growing(system, method).females(), r)
    result = Quantity(MATRIX, "mean age at childbearing", "years")
    return run_one(checked, compute, (*RATES, "r"), "mean_age_at_childbearing", result)
