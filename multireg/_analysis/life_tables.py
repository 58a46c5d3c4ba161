"""Life tables and life expectancies."""

import numpy as np
import xarray as xr

from multireg._analysis.shared import discount, given_discount, growing, with_discount
from multireg._errors import check_choice
from multireg._kernels.arrays import Floats, blank
from multireg._kernels.model import life_table as kernel
from multireg._kernels.model.half_steps import METHODS, Method
from multireg._system.block import Block
from multireg._system.bridge import run, run_one
from multireg._system.contract import check
from multireg._system.variables import FLOWS, MATRIX, MOVEMENT, RATES, SCHEDULE, Quantity

_COLUMNS = {
    "death_probability": Quantity(SCHEDULE, "probability of dying before the next age", "1"),
    "transition_probability": Quantity(
        FLOWS, "probability of being in region at the next age", "1"
    ),
    "survivors": Quantity(FLOWS, "survivors at the exact age, per birth in origin", "1"),
    "person_years": Quantity(FLOWS, "years lived in the age group, per birth in origin", "years"),
    "life_expectancy": Quantity(FLOWS, "life expectancy by birthplace", "years"),
    "life_expectancy_by_residence": Quantity(FLOWS, "life expectancy by residence", "years"),
}


def life_table(system: xr.Dataset, *, method: Method = "linear") -> xr.Dataset:
    """The multiregional life table, with radix 1, on any age widths and for each sex.

    Parameters
    ----------
    method
        ``"linear"`` is Rogers and Ledent's, with a(x) from ``separation_factor``.
        ``"exponential"`` holds the rates constant within each age group. ``"single_move"``
        allows one move in each, as in Rogers and Willekens (1976).

    Returns
    -------
    Dataset
        ``death_probability`` (age, region), and over (age, region, origin):

        - ``transition_probability``, P(x): from ``origin`` to ``region`` by the next age;
        - ``survivors``, l(x), and ``person_years``, L(x), of those born in ``origin``;
        - ``life_expectancy``: the years still to be lived in ``region`` by those born in
          ``origin``. Sum over ``region`` for the total. It is NaN at an age that none reaches;
        - ``life_expectancy_by_residence``: the same for those now living in ``origin``.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> system = xr.Dataset({"death_rate": ("age", [0.0, 0.1])}, {"age": [0, 60]})
    >>> multireg.life_table(system).life_expectancy.sel(age=0).item()
    70.0
    """
    check_choice("method", method, METHODS)
    checked = check(system)
    checked.need("death_rate")

    def compute(block: Block) -> dict[str, Floats]:
        table = kernel.life_table(block.rates(method), method)
        extinct = np.isnan(table["life_expectancy"][..., -1, 0, :])
        block.warn(
            extinct.sum(axis=-1) > 0,
            "Nobody born in {regions} reaches the last age, so life_expectancy ends in NaN.",
            regions=extinct,
        )
        return table

    return run(checked, compute, MOVEMENT, _COLUMNS)


def net_migraproduction_matrix(system: xr.Dataset, *, method: Method = "linear") -> xr.DataArray:
    """The moves out of each ``region`` in the life of someone born in ``origin``, for each sex.

    It is Σ diag(out-migration rate) L(x), as R(0) is Σ F L(x). Its sum over ``region`` is the
    number of moves between regions in a life. Emigration and changes of status do not count.

    Parameters
    ----------
    method
        As in `life_table`.

    Examples
    --------
    >>> import multireg
    >>> moves = multireg.net_migraproduction_matrix(multireg.datasets.load("example"))  # made-up
    >>> round(moves.sel(sex="female", origin="Rustvale").sum().item(), 1)
    0.7
    """
    check_choice("method", method, METHODS)
    checked = check(system)
    checked.need("death_rate")
    result = Quantity(MATRIX, "net migraproduction matrix", "1")

    def compute(block: Block) -> Floats:
        return kernel.migraproduction(block.rates(method), method)

    return run_one(checked, compute, MOVEMENT, "net_migraproduction_matrix", result)


def discounted_life_expectancy(
    system: xr.Dataset, r: float | xr.DataArray | None = None, *, method: Method = "linear"
) -> xr.DataArray:
    """e⁽ʳ⁾(0): the years a girl born in ``origin`` lives in ``region``, discounted to birth.

    It is Σ exp(−r (x + h/2)) L(x), equation 2.62 of Willekens (1977).

    Parameters
    ----------
    r
        The discount rate per year; by default the intrinsic growth rate.
    method
        As in `life_table`.

    References
    ----------
    Willekens, F. (1977). *The Spatial Reproductive Value: Theory and Applications*. IIASA Research
    Memorandum RM-77-9, equation 2.62.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> system = xr.Dataset({"death_rate": ("age", [0.0, 0.1])}, {"age": [0, 60]})
    >>> multireg.discounted_life_expectancy(system, r=0).item()
    70.0
    """
    check_choice("method", method, METHODS)
    checked = growing(system, method) if r is None else check(system).in_steps()
    checked.need("death_rate")

    def compute(block: Block) -> Floats:
        rate, undefined = (
            given_discount(block)
            if "r" in block
            else discount(block, block.model(method, vectors_only=True))
        )
        return blank(
            kernel.discounted_life_expectancy(block.rates(method), method, rate), undefined
        )

    result = Quantity(MATRIX, "discounted life expectancy at birth", "years")
    females = with_discount(checked.females(), r)
    return run_one(females, compute, (*RATES, "r"), "discounted_life_expectancy", result)
