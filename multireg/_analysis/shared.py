"""What the analyses of growth share: their entry checks, the option ``r``, and their warnings."""

import math

import numpy as np
import xarray as xr

from multireg._errors import InputError, check_choice
from multireg._kernels.arrays import Floats, Mask
from multireg._kernels.model.half_steps import METHODS, OPEN_AGES
from multireg._kernels.model.leslie import Leslie
from multireg._kernels.model.perron import Perron
from multireg._system.block import Block
from multireg._system.checked import System
from multireg._system.contract import check
from multireg._system.variables import BLOCKS, COHORT, RATES, Quantity

GROWTH = (*RATES, *BLOCKS, *COHORT)
"""The variables that a growth model reads."""

ROUNDING = 1e-12
"""A growth rate nearer to 0 than this is 0, as far as dividing by it goes."""

GROWTH_RATE = Quantity((), "intrinsic growth rate", "1/year")
_DISCOUNT_RATE = Quantity((), "discount rate", "1/year", lowest=-math.inf, allows_nan=True)


def growing(
    dataset: xr.Dataset, method: str, open_age: str = "constant", *, blocks: bool = False
) -> System:
    """Check a system that is to reproduce, and its options. ``blocks`` admits cohorts too."""
    check_choice("method", method, METHODS)
    check_choice("open_age", open_age, OPEN_AGES)
    system = check(dataset)
    system.check_females()
    if blocks and system.is_cohorts and "cohort_fertility_rate" not in system:
        system.need("fertility_rate")
    if not (blocks and system.has_blocks):
        system.need("death_rate", "fertility_rate")
    elif method != "linear":
        remedy = "Choose it when the growth blocks are made."
        raise InputError(f"method applies to rates. {remedy if system.is_blocks else 'Omit it.'}")
    if system.is_cohorts and open_age != "constant":
        raise InputError("open_age applies to rates. A cohort system's last ratio settles it.")
    return system.in_steps()


def check_default_model(what: str, method: str, open_age: str) -> None:
    if (method, open_age) != ("linear", "constant"):
        raise InputError(f"{what} need the defaults method='linear' and open_age='constant'.")


def with_discount(system: System, r: float | xr.DataArray | None) -> System:
    """Attach the option ``r``, unless it is left to be the intrinsic growth rate."""
    return system if r is None else system.attach("r", r, _DISCOUNT_RATE)


def given_discount(block: Block) -> tuple[Floats, Mask]:
    """The option ``r``, with 0 standing in where it is NaN, and where that is."""
    r = block["r"]
    block.refuse(
        abs(r) > 1, (), "r is {value}, at {place}. It is a rate per year, such as 0.006.", r
    )
    undefined = np.isnan(r)
    block.warn(undefined, "r is NaN, and so is the result.")
    return np.where(undefined, 0.0, r), undefined


def discount(block: Block, model: Leslie) -> tuple[Floats, Mask]:
    """The option ``r`` or the intrinsic growth rate, as `given_discount` returns it."""
    return given_discount(block) if "r" in block else (model.r, barren(block, model.growth_rate))


def barren(block: Block, growth_rate: Floats) -> Mask:
    """Warn of the members that have no growth rate, and mark them."""
    undefined = np.isnan(growth_rate)
    block.warn(undefined, "r does not exist without fertility that lasts, so the result is NaN.")
    return undefined


def chained(block: Block, vectors: Perron) -> Mask:
    """Warn of the members whose tied groups feed one another, and mark them."""
    block.warn(
        vectors.chained,
        "Groups of regions grow at the same rate, and one feeds another ({regions}). There is "
        "no stable state, so the result is NaN.",
        regions=vectors.core,
    )
    return vectors.chained
