"""How r and R0 respond to each rate."""

import numpy as np
import xarray as xr

from multireg._analysis.shared import ROUNDING, check_default_model, growing
from multireg._errors import check_choice
from multireg._kernels.arrays import Floats, blank, ratio
from multireg._kernels.model.sensitivity import growth_rate_scale, radius_derivatives
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.variables import MIGRATION, OF_STATUSES, RATES, VARIABLES

_UNITS = {
    "growth_rate": {"1/year": "1", "1": "1/year"},
    "net_reproduction_rate": {"1/year": "years", "1": "1"},
}
"""The unit of each derivative, by the unit of its variable."""


def sensitivity(
    system: xr.Dataset,
    of: str = "growth_rate",
    *,
    method: str = "linear",
    open_age: str = "constant",
) -> xr.Dataset:
    """The derivative of r or R0 by each of the females' fertility, death and migration rates.

    Parameters
    ----------
    of
        ``"growth_rate"`` or ``"net_reproduction_rate"``.
    method, open_age
        Only the defaults are possible.

    Returns
    -------
    Dataset
        ``fertility_rate``, ``death_rate`` and ``migration_rate``, each with the age, region and
        origin dimensions of that rate. So a national rate gets the derivative for a change in all
        regions at once. It is 0 for the cells that the model holds at 0: migration's diagonal, and
        fertility in the first and the open group. It is NaN, with a warning, without fertility or
        where unconnected groups of regions tie. With compact migration, the system's
        ``out_migration_rate``, ``attraction`` and ``affinity`` stand for ``migration_rate``.
        With statuses there are also ``status_change_rate`` and ``child_share``. Each share is
        varied alone, so the effect of moving children between statuses is a difference of two.

    Examples
    --------
    >>> import multireg
    >>> slopes = multireg.sensitivity(multireg.datasets.load("example"), of="growth_rate")
    >>> bool((slopes.death_rate <= 0).all())
    True
    """
    return _derivatives(system, of, method, open_age, relative=False)


def elasticity(
    system: xr.Dataset,
    of: str = "growth_rate",
    *,
    method: str = "linear",
    open_age: str = "constant",
) -> xr.Dataset:
    """The proportional change in r or R0 for a proportional change in each rate.

    It is `sensitivity` times the rate, over r or R0, and takes the same options. So the elasticity
    of r changes sign with r, and is NaN at r = 0: near replacement, prefer that of R0.

    Examples
    --------
    >>> import multireg
    >>> shares = multireg.elasticity(multireg.datasets.load("example"), of="net_reproduction_rate")
    >>> round(shares.fertility_rate.sum().item(), 9)
    1.0
    """
    return _derivatives(system, of, method, open_age, relative=True)


def _derivatives(
    system: xr.Dataset, of: str, method: str, open_age: str, *, relative: bool
) -> xr.Dataset:
    check_choice("of", of, tuple(_UNITS))
    checked = growing(system, method, open_age).females()
    check_default_model("Sensitivities", method, open_age)
    kind = "elasticity" if relative else "sensitivity"
    results = {
        name: checked.like(
            name,
            f"{kind} of the {of.replace('_', ' ')} to the {name.replace('_', ' ')}",
            "1" if relative else _UNITS[of][VARIABLES[name].units],
        )
        for name in ("fertility_rate", "death_rate", *MIGRATION, *OF_STATUSES)
        if name in checked
    }

    def compute(block: Block) -> dict[str, Floats]:
        model = block.rate_model(method, all_ages=True, vectors_only=True)
        r = model.r if of == "growth_rate" else np.zeros(())
        psi = model.renewal.perron(r)
        scale, value = (
            (growth_rate_scale(model), r) if of == "growth_rate" else (np.ones(()), psi.root)
        )
        barren = psi.root == 0
        stationary = relative & (of == "growth_rate") & (abs(r) < ROUNDING) & ~barren
        block.warn(barren, f"There is no fertility that lasts, so the {kind} is NaN.")
        block.warn(stationary, "r is 0, so its elasticity is NaN. Use of='net_reproduction_rate'.")
        block.warn(
            psi.tied,
            f"Unconnected groups of regions tie ({{regions}}), so {of} has no derivative and the "
            f"{kind} is NaN. Take each group alone with select_regions.",
            regions=psi.core,
        )
        scale = ratio(scale, value) if relative else scale
        derivatives = radius_derivatives(model, r, scale, relative=relative)
        values = {}
        for name, result in results.items():
            cells = block.like(name, derivatives[name], result)
            values[name] = blank(cells, barren | stationary | psi.tied)
        return values

    return run(checked, compute, RATES, results, on_vectors=True)
