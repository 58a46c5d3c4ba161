"""Lines of descent (Inaba): type-reproduction numbers, their kernel, and generations."""

from numbers import Integral

import numpy as np
import xarray as xr

from multireg._analysis.replacement import Regions
from multireg._analysis.reproduction import REPRODUCTION, by_mother, reproducing
from multireg._analysis.shared import growing
from multireg._errors import InputError, show
from multireg._kernels.arrays import Floats
from multireg._kernels.model import control, descent
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.block import Block
from multireg._system.bridge import run_one
from multireg._system.checked import year_labels
from multireg._system.limits import check_cells
from multireg._system.statuses import chosen_states
from multireg._system.variables import MATRIX, RATES, Quantity

_ORIGINS = {"region": "origin", "status": "origin_status"}


def type_reproduction_number(
    system: xr.Dataset | xr.DataArray, target: Regions | None = None, *, method: Method = "linear"
) -> xr.DataArray:
    """T: the births in the target regions that follow from one there, in any later generation.

    A line of descent is followed through the other regions until it first returns. Dividing the
    target's fertility by T brings the whole system to replacement. T is ``inf`` if the other
    regions replace themselves. It takes a system or R(0).

    Parameters
    ----------
    target
        A region, or a list of them taken together. By default each region in turn. With statuses
        it may be ``{"region": ..., "status": ...}``, and births count by the mother's status.
    method
        As in `life_table`.

    References
    ----------
    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, equation 4.3.

    Examples
    --------
    >>> import multireg
    >>> multireg.type_reproduction_number(multireg.datasets.load("usa1968")).values.round(3)
    array([1.975, 1.65 ])
    """
    checked = reproducing(system, method)
    positions = None if target is None else checked.chosen("target", target)

    def compute(block: Block) -> Floats:
        matrix, children = by_mother(block, method)
        matrix = children.worth(matrix, 1)
        if positions is None:
            return control.each_type_reproduction(matrix)
        return control.type_reproduction(matrix, np.isin(np.arange(block.regions), positions))

    result = Quantity(("region",) if target is None else (), "type-reproduction number", "1")
    return run_one(checked, compute, REPRODUCTION, "type_reproduction_number", result)


def type_maternity(
    system: xr.Dataset, target: Regions, years: int, *, method: Method = "linear"
) -> xr.DataArray:
    """When the births that T counts take place: the renewal kernel among the target regions.

    Parameters
    ----------
    target
        A region or a list of them.
    years
        The longest lag: a multiple of the age width. The tail is endless, and as ``years`` grows
        the spectral radius of the sum over ``lag`` tends to T.
    method
        As in `life_table`.

    Returns
    -------
    DataArray
        Births in ``region`` per birth in ``origin``, in the step that comes ``lag`` years later.

    References
    ----------
    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, equations 6.6 and 6.7.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> multireg.type_maternity(system, system.region[:2], years=100).shape
    (20, 2, 2)
    """
    checked = growing(system, method).females()
    positions, chosen = chosen_states(checked.labels, checked.states, "target", target)
    steps = checked.steps(years)
    labels = {dim: checked.labels[dim][at] for dim, at in chosen.items()}
    labels |= {_ORIGINS[dim]: values for dim, values in labels.items()}
    return run_one(
        checked,
        lambda block: descent.type_maternity(block.rate_model(method), positions, steps),
        RATES,
        "type_maternity",
        Quantity(("lag", *MATRIX), "births in the step per birth in origin", "1"),
        labels={"lag": year_labels(0, checked.width, steps)[1:]} | labels,
    )


def generations(
    system: xr.Dataset,
    years: int,
    n: int = 5,
    *,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.DataArray:
    """The closed projection's female births in each step, by generation.

    Generation 1 is the daughters of the women now alive, and generation 2 their daughters. A
    completed generation's total is R(0) times that of the one before.

    Parameters
    ----------
    years
        How far to go: a multiple of the age width.
    n
        The number of generations.
    method, open_age
        As in `life_table` and `project`. Both forms of the open group give the same births.

    References
    ----------
    Inaba, H. (2009). The net reproduction rate and the type-reproduction number in multiregional
    demography. *Vienna Yearbook of Population Research* 7: 197-215, equations 3.4 and 3.5.

    Examples
    --------
    >>> import multireg
    >>> multireg.generations(multireg.datasets.load("example"), years=100, n=3).dims
    ('generation', 'period', 'region')
    """
    checked = growing(system, method, open_age).females()
    checked.need("population")
    periods = checked.timeline(years)[:-1]
    if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
        raise InputError(f"n is the number of generations, 1 or more, not {show(n)}.")
    check_cells(n * checked.sizes["age"] * checked.states.count, "The generations")

    def compute(block: Block) -> Floats:
        women = np.broadcast_to(block["population"], block.batch + block["population"].shape[-2:])
        model = block.rate_model(method, open_age, all_ages=True)
        return descent.generations(model, women, len(periods), n)

    return run_one(
        checked,
        compute,
        (*RATES, "population"),
        "births",
        Quantity(("generation", "period", "region"), "female births in the step", "persons"),
        labels={"generation": np.arange(1, n + 1), "period": periods},
    )
