"""From what a plot was called on to the labelled array that it draws, or to what to select."""

import math
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from multireg._analysis.replacement import Regions
from multireg._errors import InputError, listing, show
from multireg._kernels.arrays import Floats
from multireg._system.contract import check, conform
from multireg._system.labels import plain_labels, region_positions
from multireg._system.values import raise_faults

Data = xr.Dataset | xr.DataArray
_Data = TypeVar("_Data", xr.Dataset, xr.DataArray)

_OLD_AGE, _END_OF_LIFE = 60, 100
_MOST_YEARS = 6


def as_dataset(data: Data, name: str) -> xr.Dataset:
    """The data with plain labels, ages and years in order. An unnamed array is called ``name``."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=name if data.name is None else data.name)
    faults: list[str] = []
    data = plain_labels(data, faults)
    for dim, size in data.sizes.items():
        if size == 0:
            faults.append(f"{dim} is empty. Select at least one label.")
        elif dim in ("age", "region", "origin", "sex", "time", "period") and dim not in data.coords:
            faults.append(f"{dim} has no labels. Give them with assign_coords.")
    raise_faults(faults)
    unsorted = [
        dim
        for dim in ("age", "time", "period")
        if dim in data.dims and not data.indexes[dim].is_monotonic_increasing
    ]
    return data.sortby(unsorted) if unsorted else data


def is_derivative(data: xr.Dataset) -> bool:
    """Sensitivities and contributions are named like the rates; only their description differs."""
    names = (str(variable.attrs.get("long_name")) for variable in data.data_vars.values())
    return any(
        name.startswith(("sensitivity of", "elasticity of", "contribution of")) for name in names
    )


def is_system(data: xr.Dataset) -> bool:
    return any(
        x in data for x in ("death_rate", "survival", "survival_ratio")
    ) and not is_derivative(data)


def whole_system(data: xr.Dataset) -> xr.Dataset:
    """The checked system, for a plot that has the option ``region``."""
    if "origin" in data.dims and data.sizes.get("region", 1) < data.sizes["origin"]:
        raise InputError(
            "sel(region=...) leaves origin whole, so this is no longer a system. "
            "Plot the whole system, and pass region= to the plot."
        )
    return conform(data)


def wrong_kind(plot: str, data: xr.Dataset, wanted: str) -> InputError:
    held = (
        "sensitivities, elasticities or contributions"
        if is_derivative(data)
        else listing(data.data_vars)
    )
    return InputError(
        f"plot.{plot} draws {wanted}. This holds {held or 'no variables'}, "
        f"over {listing(data.dims) or 'no dimensions'}."
    )


def result(
    data: Data,
    plot: str,
    names: tuple[str, ...],
    analysis: Callable[[xr.Dataset], xr.Dataset],
    call: str,
) -> xr.Dataset:
    """The result that holds ``names``: the data itself, or the analysis of a system."""
    dataset = as_dataset(data, names[0])
    if is_system(dataset):
        return analysis(dataset)
    if not all(name in dataset for name in names):
        raise wrong_kind(plot, dataset, f"a system, or the result of system.multireg.{call}")
    return dataset


def horizon(system: xr.Dataset, years: int | None, about: int = 50) -> int:
    """``years``, or else ``about`` years, rounded up to whole time steps."""
    if years is not None:
        return years
    width = check(system).in_steps().width
    return about + -about % width


def table_steps(times: int) -> list[int]:
    """The positions of the few years that a table shows: evenly spaced, and then the last."""
    last = times - 1
    return [*range(0, last, max(math.ceil(last / (_MOST_YEARS - 1)), 1)), last]


def of_regions(data: _Data, regions: Regions | None, dim: str = "region") -> _Data:
    """The option ``region`` applied along ``dim``, which stays a dimension."""
    if regions is None:
        return data
    if dim not in data.coords:
        raise InputError(f"There is no {dim} to select here. Leave out region=.")
    data = data if dim in data.dims else data.expand_dims(dim)
    return data.isel({dim: region_positions(data[dim].to_index(), "region=", regions)})


def by_state(data: _Data) -> _Data:
    """The data with a "region" for each pair of region and status, and likewise the origins."""
    for place, status in (("region", "status"), ("origin", "origin_status")):
        if status not in data.dims:
            continue
        if place not in data.dims:
            data = data.expand_dims(place if place in data.coords else {place: ["total"]})
        regions, statuses = data[place].values, data[status].values
        alone = len(regions) == 1 and len(statuses) > 1
        names = [str(y) if alone else f"{x}, {y}" for x in regions for y in statuses]
        at = np.divmod(np.arange(len(names)), len(statuses))
        pairs = {dim: xr.Variable("_state", x) for dim, x in zip((place, status), at, strict=True)}
        data = data.isel(pairs)
        data = data.drop_vars([name for name, x in data.coords.items() if "_state" in x.dims])
        data = data.rename(_state=place).assign_coords({place: names})
    return data


def one_sex(data: _Data) -> _Data:
    """The females, unless there are only males."""
    if "sex" not in data.dims:
        return data
    return data.sel(sex="female") if "female" in data["sex"].values else data.isel(sex=0)


def summed(counts: _Data, *dims: str) -> _Data:
    """The sum over those of ``dims`` that are there. Scalar labels say what was summed."""
    present = [dim for dim in dims if dim in counts.dims]
    if "quantile" in counts.coords and any(counts.sizes[dim] > 1 for dim in present):
        raise InputError(
            f"This would add up quantiles over {listing(present)}, and their sum is not the "
            "quantile of the sum. Plot the draws themselves, or sum before taking quantiles."
        )
    notes = {dim: _what_was_summed(dim, counts[dim].values.tolist()) for dim in present}
    if "age" in dims and "age" in counts.coords and counts["age"].size == 1:
        notes["age"] = f"group {counts['age'].item()}"
    total = counts.sum(present, skipna=False, keep_attrs=True) if present else counts
    return total.assign_coords({dim: note for dim, note in notes.items() if note is not None})


def _what_was_summed(dim: str, labels: list[Any]) -> object:
    if len(labels) == 1:
        return labels[0]
    if dim == "age":
        whole_life = labels[0] == 0 and labels[-1] > _OLD_AGE
        return None if whole_life else f"groups {labels[0]} to {labels[-1]}"
    if dim == "origin_status":
        return None
    plural = f"{dim}es" if dim == "status" else f"{dim}s"
    return "both sexes" if dim == "sex" else f"{len(labels):,} {plural} together"


def showing(
    data: _Data, plot: str, needs: tuple[Hashable, ...], may: tuple[Hashable, ...] = ()
) -> _Data:
    """The data in memory, over ``needs`` and any of ``may``, in that order and nothing else."""
    if absent := [dim for dim in needs if dim not in data.dims]:
        raise InputError(
            f"plot.{plot} needs the dimension {listing(absent)}, and this has "
            f"{listing(data.dims) or 'none'}. Plot the result before selecting from it."
        )
    others = [dim for dim in data.dims if dim not in needs + may]
    if many := [dim for dim in others if data.sizes[dim] > 1]:
        calls = "".join(_selection(data, dim) for dim in many)
        raise InputError(
            f"plot.{plot} cannot show the dimension {listing(many)}. "
            f"Select one label first, such as data{calls}.multireg.plot.{plot}()."
        )
    return data.squeeze(others).transpose(*needs, *may, missing_dims="ignore").compute()


def _selection(data: Data, dim: Hashable) -> str:
    method, label = ("sel", show(data[dim].values[0])) if dim in data.coords else ("isel", "0")
    argument = f"{dim}={label}" if str(dim).isidentifier() else f"{{{dim!r}: {label}}}"
    return f".{method}({argument})"


def defined(array: xr.DataArray, plot: str) -> xr.DataArray:
    if array.isnull().all():
        raise InputError(
            f"plot.{plot} has nothing to draw: {array.name} is NaN throughout. "
            "The warning from its analysis says why."
        )
    return array


def age_edges(data: Data, plot: str) -> Floats:
    """The bounds of the age groups. An open group of the old ends at 100, for drawing's sake."""
    ages = data["age"].values.astype(float)
    if ages[0] != 0:
        raise InputError(
            f"plot.{plot} needs every age, since the last group is drawn as open, and these start "
            f"at {ages[0]:g}. Plot them all, and then set the limits of the axes."
        )
    width = ages[-1] - ages[-2] if len(ages) > 1 else _END_OF_LIFE
    end = _END_OF_LIFE if _OLD_AGE <= ages[-1] < _END_OF_LIFE else ages[-1] + width
    return np.append(ages, end)


def context(data: Data) -> list[str]:
    """What was selected or summed, as words for a title."""
    words = []
    for name, coordinate in sorted(data.coords.items(), key=lambda item: item[0] != "region"):
        if coordinate.ndim or name == "base_year":
            continue
        label = str(coordinate.values)
        if name == "sex":
            words.append({"female": "females", "male": "males"}.get(label, label))
        elif name in ("region", "time") or label.endswith(" together"):
            words += [] if label == "total" else [label]
        else:
            words.append(f"{name} {label}")
    return words
