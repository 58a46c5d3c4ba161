"""Events and their exposure as a user hands them over: checked, and on one set of labels."""

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, show
from multireg._system.alignment import alignment, axis_of
from multireg._system.dimensions import synonym_of
from multireg._system.labels import (
    bare_coords,
    dimension_labels,
    name_cell,
    order_labels,
    plain_labels,
)
from multireg._system.limits import MAX_AGE
from multireg._system.values import checked_values, raise_faults
from multireg._system.variables import FLOWS, Quantity

_INPUTS = {
    "events": Quantity(FLOWS, "events", "events"),
    "exposure": Quantity(FLOWS, "exposure", "person-years"),
    "standard": Quantity(FLOWS, "standard", "1/year"),
}


def checked_counts(name: str, array: object) -> xr.DataArray:
    """One argument with plain labels in order, and numbers that are finite and not negative."""
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"{name} must be a DataArray, not {type(array).__name__}. read_table makes one."
        )
    faults: list[str] = []
    data = order_labels(plain_labels(array.compute().to_dataset(name=name), faults), faults)
    for dim in data.dims:
        if (meant := synonym_of(dim)) in (*FLOWS, "sex") and meant not in data.dims:
            faults.append(
                f"{name} has the dimension {show(dim)}, whose members would each be fitted alone. "
                f"Use rename({{{show(dim)}: {meant!r}}}). If they are alternatives, call it "
                "'scenario'."
            )
    raise_faults(faults)
    if "age" in data.dims and not 0 <= data["age"].min() <= data["age"].max() <= MAX_AGE:
        faults.append(f"{name} has ages outside 0 to {MAX_AGE}. Drop totals and unknown ages.")
    if {"region", "origin"} <= set(data.dims):
        if name != "events":
            raise InputError(f"{name} has both region and origin. Give it for the regions alone.")
        data = data.where(data["region"] != data["origin"], 0)
    coords = bare_coords(data)
    labels = dimension_labels(coords)
    values = checked_values(name, data.variables[name], _INPUTS[name], labels, faults)
    raise_faults(faults)
    checked = xr.DataArray(values, coords, name=array.name)
    if (gaps := checked.isnull()).any():  # a whole member, which a system may leave undefined
        raise InputError(f"{name} is NaN{first_place(gaps)}. Give a value, or drop that member.")
    return checked


def on_labels_of(
    events: xr.DataArray, name: str, array: xr.DataArray, fertility: bool = False
) -> xr.DataArray:
    """The exposure or the standard on the labels of the events. For moves, it is the origins'."""
    if "origin" in events.dims and "region" in array.dims:
        array = array.rename(region="origin")
    if spare := [dim for dim in array.dims if dim not in events.dims]:
        remedy = "Add it up" if name == "exposure" else "Average it"
        raise InputError(
            f"{name} varies by {listing(spare)}, and the events do not. {remedy} over that, or "
            "select the part that the events belong to."
        )
    needed = ["age"]
    if name == "exposure":
        needed += [
            "origin" if "origin" in events.dims else "region",
            *([] if fertility else ["sex"]),
        ]
    if absent := [dim for dim in needed if dim in events.dims and dim not in array.dims]:
        raise InputError(
            f"The events vary by {listing(absent)}, and {name} does not. Give it by that too, or "
            "add up the events over it."
        )
    faults: list[str] = []
    axes = {dim: axis_of(events, dim) for dim in array.dims}
    remedy = "Give both the same labels, or let build_system match the tables."
    order = alignment(array, axes, (name, "the events"), faults, remedy)
    raise_faults(faults)
    return array.isel(order)


def first_place(mask: xr.DataArray) -> str:
    """`` at sex='male'``: the first place where a mask holds, or nothing if it has no dimension."""
    labels = dimension_labels(bare_coords(mask.to_dataset(name="mask")))
    place = name_cell(mask.dims, np.argwhere(mask.values)[0].tolist(), labels)
    return f" at {place}" if place else ""
