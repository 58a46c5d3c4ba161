"""Labels of ages, regions, origins, sexes and years: checking, ordering and finding them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, near_match, show
from multireg._system.alignment import alignment
from multireg._system.limits import MAX_AGE
from multireg._system.variables import SEXES

Labels = Mapping[Hashable, NDArray[Any]]

STATUS_REMEDY = (
    "sel(status=...) leaves origin_status whole. Select statuses from the result, merge them with "
    "aggregate, or for one status on its own use drop_dims('origin_status') first."
)
_SUBSET_REMEDY = (
    "To keep some regions use select_regions, and to merge them use aggregate: "
    "sel(region=...) leaves origin whole."
)


def bare(variable: xr.Variable) -> xr.Variable:
    """A view without the encoding of the file that it came from."""
    variable = variable.copy(deep=False)
    variable.encoding = {}
    return variable


def bare_coords(data: xr.Dataset) -> dict[Hashable, xr.Variable]:
    return {name: bare(coordinate) for name, coordinate in data.coords.variables.items()}


def dimension_labels(coords: Mapping[Hashable, xr.Variable]) -> Labels:
    return {name: coord.values for name, coord in coords.items() if coord.dims == (name,)}


def name_cell(dims: Sequence[Hashable], position: Sequence[int], labels: Labels) -> str:
    """``age=40, region='Otago'``. A dimension without labels is named by position."""
    return ", ".join(
        f"{dim}={show(labels[dim][at] if dim in labels else int(at))}"
        for dim, at in zip(dims, position, strict=True)
    )


def plain_labels(data: xr.Dataset, faults: list[str]) -> xr.Dataset:
    """Make every label one that netCDF can store, and every year an integer."""
    for name, coordinate in list(data.coords.variables.items()):
        if name not in data.coords:
            continue
        index = coordinate.to_index() if coordinate.dims == (name,) else None
        if isinstance(index, pd.MultiIndex):
            data = data.reset_index(name)
        elif name in ("time", "base_year", "age"):
            whole = _whole_numbers(str(name), data[name], faults)
            if whole is not None:
                data = data.assign_coords({name: (coordinate.dims, whole)})
        elif isinstance(coordinate.dtype, pd.IntervalDtype | pd.PeriodDtype):
            data = data.assign_coords({name: (coordinate.dims, coordinate.values.astype(str))})
        elif not isinstance(coordinate.dtype, np.dtype):
            data = data.assign_coords({name: (coordinate.dims, np.asarray(coordinate.values))})
    return data


def _whole_numbers(name: str, labels: xr.DataArray, faults: list[str]) -> NDArray[np.int64] | None:
    """The labels as integers, or None if they need no change or cannot have one."""
    if labels.dtype == np.int64:
        return None
    values = np.asarray(labels.values)
    flat = values.ravel().tolist()
    if name != "age" and values.dtype.kind == "M" and not np.isnat(values).any():
        return values.astype("datetime64[Y]").astype(np.int64) + 1970
    if name != "age" and all(isinstance(getattr(label, "year", None), int) for label in flat):
        return np.reshape([label.year for label in flat], values.shape).astype(np.int64)
    wrong = [label for label in flat if not (isinstance(label, int | float) and label % 1 == 0)]
    if not wrong:
        return values.astype(np.int64)
    meaning = (
        "the groups' lower bounds as whole numbers; build_system reads labels such as '0-4'"
        if name == "age"
        else "calendar years as whole numbers, or dates"
    )
    faults.append(f"{name} has the labels {listing(wrong)}. They must be {meaning}.")
    return None


def order_labels(data: xr.Dataset, faults: list[str]) -> xr.Dataset:
    """Sort ages, years and sexes, and put origins in the order of the regions."""
    indexes = {dim: data.variables[dim].to_index() for dim in data.dims if dim in data.coords}
    for dim, size in data.sizes.items():
        if size == 0:
            faults.append(f"{dim} is empty. Select at least one label.")
        elif dim not in indexes:
            if dim in ("age", "region", "origin", "sex", "time"):
                faults.append(f"{dim} has no plain labels. Give them with assign_coords.")
        elif indexes[dim].hasnans:
            faults.append(f"{dim} has a missing label. Name it or drop it.")
            del indexes[dim]
        elif not indexes[dim].is_unique:
            twice = indexes[dim][indexes[dim].duplicated()].unique()
            faults.append(f"{dim} has the duplicate label {listing(twice)}. Labels must be unique.")
            del indexes[dim]

    order: dict[str, Any] = {}
    for dim in ("age", "time"):
        index = indexes.get(dim)
        if index is not None and index.dtype == np.int64 and not index.is_monotonic_increasing:
            order[dim] = index.argsort()
    if "sex" in data.coords:
        sexes = data.variables["sex"].values.ravel().tolist()
        if unknown := [sex for sex in sexes if sex not in SEXES]:
            faults.append(f"sex has the label {listing(unknown)}. It must be 'female' or 'male'.")
        elif sexes == ["male", "female"]:
            order["sex"] = [1, 0]
    if "region" in indexes and "origin" in indexes:
        ends = ("origin", "region")
        order |= alignment(data, {"origin": indexes["region"]}, ends, faults, _SUBSET_REMEDY)
    if "status" in indexes and "origin_status" in indexes:
        expected, ends = {"origin_status": indexes["status"]}, ("origin_status", "status")
        order |= alignment(data, expected, ends, faults, STATUS_REMEDY)
    return data.isel(order) if order else data


def check_ages(data: xr.Dataset, faults: list[str]) -> None:
    """Ages are a dimension, start at 0 and are human."""
    if "age" not in data.dims:
        faults.append("There is no age dimension. Analyses need every age: select from results.")
    elif "age" in data.coords and data.sizes["age"] and data.variables["age"].dtype == np.int64:
        ages = data.variables["age"].values
        if ages.min() != 0:
            faults.append(
                f"age starts at {ages.min()}, but ages must start at 0. "
                "Analyse the whole system and select ages from the result."
            )
        if ages.max() > MAX_AGE:
            faults.append(
                f"age goes up to {ages.max()}; the limit is {MAX_AGE}. "
                "Ages are in years: is that label a code for a total or an unknown age?"
            )


def with_regions(data: xr.Dataset, faults: list[str]) -> xr.Dataset:
    """Give a system without a region dimension its one region."""
    if "region" in data.dims:
        if "origin" in data.coords and "origin" not in data.dims:
            faults.append(f"One origin was selected, but every region is left. {_SUBSET_REMEDY}")
        return data
    if "origin" in data.dims:
        named = "Where moves end is called region: rename the dimension that says so."
        remedy = _SUBSET_REMEDY if "region" in data.coords else named
        faults.append(f"There is an origin dimension but no region dimension. {remedy}")
        return data
    chosen = [data[dim].values for dim in ("region", "origin") if dim in data.coords]
    if any(label.ndim or label != chosen[0] for label in chosen):
        faults.append(f"region and origin must be dimensions with equal labels. {_SUBSET_REMEDY}")
        return data
    label = chosen[0].item() if chosen else "total"
    data = data.drop_vars(["region", "origin"], errors="ignore")
    return data.assign(
        {
            name: variable.set_dims((*variable.dims, "region"))
            for name, variable in data.data_vars.variables.items()
        }
    ).assign_coords(region=[label])


def region_positions(
    regions: pd.Index, name: str, chosen: object, kind: str = "region"
) -> list[int]:
    """Where the option ``name``, one region or a list of them, lies among the regions."""
    if isinstance(chosen, xr.DataArray | np.ndarray):
        chosen = np.asarray(chosen).tolist()
    if isinstance(chosen, str | bytes) or not isinstance(chosen, Iterable):
        chosen = [chosen]
    wanted = list(chosen)
    known = {label: at for at, label in enumerate(regions)}
    if not wanted:
        raise InputError(f"{name} is empty. Name at least one {kind}.")
    if unknown := [x for x in wanted if not isinstance(x, Hashable) or x not in known]:
        raise InputError(
            f"Unknown {kind} {listing(unknown)} in {name}.{near_match(unknown[0], known)} "
            f"The {kind}{'es' if kind == 'status' else 's'} are {listing(known)}."
        )
    return list(dict.fromkeys(known[label] for label in wanted))
