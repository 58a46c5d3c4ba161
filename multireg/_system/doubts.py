"""The gate's doubts about stated units. It converts none: the user may have done so already."""

from collections.abc import Hashable, Mapping
from functools import partial

import numpy as np
import xarray as xr

from multireg._errors import InputError, show, warn
from multireg._kernels.arrays import Floats
from multireg._system.chunks import inspected
from multireg._system.units import parse_unit, unit_factor
from multireg._system.variables import Quantity

_HIGHEST_DEATH_RATE = 5
"""Among the very oldest, true death rates pass 1."""
_LOWEST_PEAK = 0.02
"""No schedule of yearly death rates stays below this at every age."""
_FEWEST_IMMIGRANTS = 1e-4
"""Per person and year. Fewer than this, under the label 'thousands', are in thousands."""


def stated_factor(name: str, attrs: Mapping[Hashable, object]) -> float | None:
    """What the ``units`` attribute says to multiply by. None if that cannot be told."""
    try:
        return unit_factor(attrs.get("units"), name)
    except InputError:
        return None


def unit_remedy(name: str, units: object) -> str:
    factor = stated_factor(name, {"units": units})
    change = (
        "convert them"
        if factor is None
        else f"multiply them by {factor:,.10g}"
        if factor > 1
        else f"divide them by {1 / factor:,.10g}"
    )
    return f"If the unit is right, {change}. Then, or if that is done, remove it with drop_attrs()."


def with_unit_checked(
    name: str, values: xr.Variable, attrs: Mapping[Hashable, object], quantity: Quantity
) -> xr.Variable:
    """Warn of a unit that names a scale or a period, and refuse numbers that bear it out."""
    units = attrs.get("units")
    if units is None or (isinstance(units, str) and units == quantity.units):
        return values
    factor = stated_factor(name, attrs)
    if factor == 1:
        return values
    said = f"{name} has the units {show(units)}, but its numbers are taken as they are"
    message = f"{said}, in {show(quantity.units)}. {unit_remedy(name, units)}"
    if name.endswith("_rate") and values.size:
        own = [dim for dim in values.dims if dim in (*quantity.dims, "sex")]
        shorter = name == "death_rate" and (parse_unit(units).years or 1) < 1
        bounds = (_LOWEST_PEAK * shorter, _HIGHEST_DEATH_RATE if name == "death_rate" else 1)
        refusal = f"{name} has the units {show(units)}, and numbers that do not suit a rate per "
        refusal += f"person-year. {unit_remedy(name, units)}"
        peaks = values.reduce(np.max, own)
        values = inspected(values, peaks, partial(_check_peaks, bounds, refusal))
    warn(message)
    return values


def _check_peaks(bounds: tuple[float, float], refusal: str, peaks: Floats, _: object) -> None:
    if ((peaks < bounds[0]) | (peaks > bounds[1])).any():
        raise InputError(refusal)


def check_immigrants_unit(data: xr.Dataset, faults: list[str]) -> None:
    """Refuse immigrants that are labelled as thousands, and are too few to be persons."""
    if "immigrants" not in data or "population" not in data:
        return
    arriving, people = data.variables["immigrants"], data.variables["population"]
    numeric = all(x.chunks is None and x.dtype.kind in "fiu" and x.size for x in (arriving, people))
    if not numeric or (stated_factor("immigrants", arriving.attrs) or 1) < 100:
        return
    if 0 < abs(arriving.values).mean() < _FEWEST_IMMIGRANTS * people.values.mean():
        units = arriving.attrs["units"]
        faults.append(
            f"immigrants has the units {show(units)}, and too few to be persons. "
            f"{unit_remedy('immigrants', units)}"
        )
