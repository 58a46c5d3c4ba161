"""A DataArray's own dimensions and labels, turned into ours. Its values may stay lazy."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, show
from multireg._formats.absent import close_gaps
from multireg._formats.handover import PER_YEAR, from_array
from multireg._formats.table import AgeGroup, Table
from multireg._sheets.axes import Axis, parse_label, read_axis
from multireg._sheets.catalogue import AS_RATE, COUNTS, QUANTITIES, where_it_goes
from multireg._sheets.cube import (
    Cells,
    are_counts,
    check_set_aside,
    drop_total_keys,
    name_places,
    without,
)
from multireg._sheets.grid import Renames, heading_of
from multireg._sheets.headings import PLACES, parse_heading
from multireg._sheets.labels import text
from multireg._sheets.overlaps import settle_ages
from multireg._sheets.units import cell_unit, factor
from multireg._system.limits import check_cells
from multireg._system.units import converted, parse_unit

_KEYS = ("time", "sex", "age", *PLACES)


def array_table(array: xr.DataArray, renames: Renames, quantity: str, source: str) -> Table:
    """The table in a DataArray, in float64."""
    if array.size == 0:
        raise InputError("It is empty.")
    if array.chunks is None:
        check_cells(array.size, "The table")
    unit = _unit(array) or ("persons/year" if PER_YEAR in array.coords else "")
    table = from_array(_with_our_names(_as_floats(in_plain_units(array, quantity)), renames))
    array = table.values
    axes = {dim: _axis(table, dim) for dim in table.dims if dim in array.coords}
    counts = array.chunks is None and are_counts(array.values, quantity)
    if "age" in axes and (codes := axes["age"].codes).max() >= 0:
        order = np.argsort(codes)[np.count_nonzero(codes < 0) :]
        by_age = None if array.chunks else np.moveaxis(array.values, table.dims.index("age"), 0)
        if by_age is not None and not np.array_equal(order, np.arange(len(codes))):
            by_age = by_age[order]
        axes["age"] = without(axes["age"], settle_ages(axes["age"], by_age, None, counts))[0]
    for dim, axis in axes.items():
        kept = np.flatnonzero(axis.codes >= 0)
        order = kept[np.argsort(axis.codes[kept])]
        if not axis.labels:
            table = table.isel(**{dim: 0})
            continue
        if not np.array_equal(order, np.arange(len(axis.codes))):
            table = table.isel(**{dim: order})
        table = table.relabel(dim, np.array(axis.labels))
    if any((axis.codes < 0).any() for axis in axes.values()):
        dropped = _check_totals(array, axes, table.values, counts, source)
        table = replace(table, both_sexes=table.both_sexes or "sex" in dropped)
    if "age" in table.dims:
        table = close_gaps(table, axes["age"].groups, quantity, source)
    table = replace(table, unit=unit)
    return name_places(table)


def in_plain_units(array: xr.DataArray, quantity: str) -> xr.DataArray:
    """The array in persons or per person-year, whatever its ``units`` were."""
    stated = array.attrs.get("units", "")
    unit = _unit(array)
    if parse_unit(unit).scale < 1 and quantity in COUNTS:
        remedy = f" Give it as {AS_RATE[quantity]}." if quantity in AS_RATE else ""
        raise InputError(f"Its units, {show(stated)}, are those of a rate, not a count.{remedy}")
    if (times := factor(unit, quantity)) == 1:
        return array
    values = converted(_as_floats(array), times)
    values.attrs = {key: value for key, value in array.attrs.items() if key != "units"}
    return values


def _unit(array: xr.DataArray) -> str:
    """An array's unit in English. One that is understood as it stands is left so."""
    stated = text(array.attrs.get("units", ""))
    return stated if parse_unit(stated) == parse_unit(cell_unit(stated)) else cell_unit(stated)


def check_is_rate(table: Table, quantity: str) -> None:
    """Refuse an array that has the name of a life table's column, and its shape too."""
    values = table.values
    name = parse_heading(text(values.name)).measure or ""
    if name not in QUANTITIES or not QUANTITIES[name].never_rate or "age" not in table.dims:
        return
    first, last, whole = values.isel(age=0), values.isel(age=-1), values.sum("age")
    shapes = {"dx": abs(whole - 1) < 1e-3, "qx": last == 1}
    if shapes.get(name, first > 0.5).all():
        raise InputError(f"It holds {name}, and no {quantity}. {where_it_goes(name)}")


def _as_floats(array: xr.DataArray) -> xr.DataArray:
    if array.dtype.kind not in "iufO":
        raise InputError(f"Its values are of type {array.dtype}, not numbers.")
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Its values are not all numbers ({error}).") from None


def _with_our_names(array: xr.DataArray, renames: Renames) -> xr.DataArray:
    """Rename the dimensions, and make one of each selected year, sex or place."""
    selected = [name for name, coordinate in array.coords.items() if not coordinate.ndim]
    for name in (*array.dims, *selected):
        heading = heading_of(str(name), renames)
        key = heading.key
        ours = key in _KEYS or (key is not None and heading.rank < 0)
        if not ours or (key != name and key in array.dims):
            continue
        if key != name:
            array = array.drop_vars([key], errors="ignore").rename({name: key})
        if name in selected:
            array = array.expand_dims(str(key))
        if key in _KEYS and key not in array.coords:
            raise InputError(f"Its dimension {show(name)} has no labels. Use assign_coords.")
    return array


def _axis(table: Table, dim: Hashable) -> Axis:
    labels = list(table.values[dim].values)
    if dim == "age" and table.ends:
        labels = [AgeGroup(start, table.ends.get(start)) for start in labels]
    array = table.values
    numbers = None if array.chunks else lambda at: array.isel({dim: at}).values
    axis = read_axis(str(dim), labels, lambda _: "", False, values=numbers)
    codes, counts = np.unique(axis.codes[axis.codes >= 0], return_counts=True)
    if (counts > 1).any():
        twice = [labels[i] for i in np.flatnonzero(axis.codes == codes[np.argmax(counts)])]
        raise InputError(f"Its {dim} has a duplicate label: {listing(twice)}. Keep one of them.")
    if dim in PLACES and any(not parse_label(str(dim), label) for label in axis.labels):
        raise InputError(f"Its {dim} has a missing label. Name it or drop it.")
    return axis


def _check_totals(
    array: xr.DataArray, axes: dict[str, Axis], table: xr.DataArray, counts: bool, source: str
) -> list[str]:
    """Compare the totals with their parts, and name the keys that have nothing else."""

    def place(position: int) -> str:
        index = zip(array.dims, np.unravel_index(position, array.shape), strict=True)
        return f"[{listing(array[dim].values[i] for dim, i in index)}]"

    every = {
        str(dim): axes.get(str(dim)) or Axis(list(range(size)), np.arange(size))
        for dim, size in array.sizes.items()
    }
    codes = dict(zip(every, np.ix_(*(axis.codes for axis in every.values())), strict=True))
    cells = Cells(array.data, every, codes, place)
    dropped = drop_total_keys(cells)
    if counts:
        aside = np.zeros(array.shape, bool)
        for along in cells.codes.values():
            aside |= along < 0
        if aside.any():
            check_set_aside(cells, aside, table, source)
    return dropped
