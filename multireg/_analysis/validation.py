"""The public check of a system."""

import numpy as np
import xarray as xr

from multireg._errors import once_each
from multireg._kernels.arrays import Floats
from multireg._system.block import Block
from multireg._system.bridge import run_one
from multireg._system.contract import check, conform
from multireg._system.variables import VARIABLES, Quantity


def validate(system: xr.Dataset) -> xr.Dataset:
    """Check a system, or growth blocks, against the data contract.

    Every analysis does this itself. Call it to find faults early, or before saving a system.

    Returns
    -------
    Dataset
        The system in float64, with ages, years and sexes sorted, ``origin`` in the order of
        ``region``, and the diagonal of ``migration_rate`` at zero. The numbers of a chunked system
        stay lazy, and are checked when they are computed.

    Raises
    ------
    InputError
        With every fault, each naming its variable, labels and value.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> multireg.validate(system.sel(age=slice(15, 45)))
    Traceback (most recent call last):
    multireg.InputError: age starts at 15, but ages must start at 0. ...
    """

    def check_open_group(block: Block) -> Floats:
        if "survival" in block:
            block.growth_blocks("constant")
        elif "death_rate" in block:
            block.rates()
        return np.zeros(())

    with once_each():
        conformed = conform(system)
        run_one(check(conformed), check_open_group, VARIABLES, "faults", Quantity((), "", ""))
    return conformed
