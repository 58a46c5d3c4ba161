"""Checks on the numbers in a variable. They wait, chunk by chunk, if the variable is lazy."""

import math
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from multireg._errors import InputError
from multireg._kernels.arrays import Floats, Mask
from multireg._system.chunks import kept
from multireg._system.doubts import with_unit_checked
from multireg._system.labels import Labels, name_cell
from multireg._system.undefined import within_member
from multireg._system.variables import FLOWS, MATRIX, STATUSES, Quantity

_MOST_CELLS = 5
_IGNORED_DIAGONALS = dict.fromkeys(("migration_rate", "migration_probability", "affinity"), MATRIX)
_IGNORED_DIAGONALS |= dict.fromkeys(("status_change_rate", "status_change_probability"), STATUSES)


def raise_faults(faults: list[str]) -> None:
    """Raise one error that lists every fault, if there is any."""
    if len(faults) == 1:
        raise InputError(faults[0])
    if faults:
        raise InputError("\n- ".join([f"The input has {len(faults)} faults:", *faults]))


def check_dims(name: str, variable: xr.Variable, quantity: Quantity, faults: list[str]) -> None:
    """Age, region and origin are never batch dimensions."""
    if stray := [dim for dim in variable.dims if dim in FLOWS and dim not in quantity.dims]:
        faults.append(f"{name} cannot vary by {' or '.join(map(str, stray))}. Select or rename it.")


def checked_values(
    name: str, variable: xr.Variable, quantity: Quantity, labels: Labels, faults: list[str]
) -> xr.Variable:
    """The variable in float64, with migration's diagonal zeroed. Bad cells go to ``faults``."""
    if not isinstance(variable.dtype, np.dtype) or variable.dtype == object:
        try:
            variable = variable.copy(data=np.asarray(variable.values, dtype=np.float64))
        except (TypeError, ValueError):
            faults.append(f"{name} holds values that are not numbers. Convert it with astype.")
            return variable
    if variable.dtype.kind not in "fiu":
        faults.append(f"{name} holds {variable.dtype} values, not real numbers. Convert it.")
        return variable
    if variable.chunks is None:
        start = [0] * variable.ndim
        values = _check(variable.values, None, start, name, variable.dims, quantity, labels, faults)
    else:
        check = partial(
            _check_chunk, name=name, dims=variable.dims, quantity=quantity, labels=labels
        )
        undefined = _undefined_across_chunks(name, variable, quantity)
        values = variable.data.map_blocks(check, undefined, meta=np.empty((0,) * variable.ndim))
    return with_unit_checked(name, xr.Variable(variable.dims, values), variable.attrs, quantity)


def _undefined_across_chunks(name: str, variable: xr.Variable, quantity: Quantity) -> Any:
    """The lazy mask of undefined members, where no one chunk holds a whole member."""
    own = within_member(name, variable.dims, quantity)
    if quantity.allows_nan or not own or all(len(variable.chunksizes[dim]) == 1 for dim in own):
        return None
    blank = variable.isnull()
    if pair := _stayers(name, variable.dims):
        ends = [xr.Variable(dim, np.arange(variable.sizes[dim])) for dim in pair]
        blank = blank | (ends[0] == ends[1])
    return kept(blank.all(own), variable.dims)


def _stayers(name: str, dims: tuple[Hashable, ...]) -> tuple[str, ...]:
    """The two dimensions whose diagonal is ignored, if the variable has such."""
    pair = _IGNORED_DIAGONALS.get(name, ())
    return pair if set(pair) <= set(dims) else ()


def _check_chunk(
    values: Floats,
    undefined: Mask | None,
    block_info: Any = None,
    *,
    name: str,
    dims: tuple[Hashable, ...],
    quantity: Quantity,
    labels: Labels,
) -> Floats:
    faults: list[str] = []
    start = [begin for begin, _ in block_info[0]["array-location"]]
    values = _check(values, undefined, start, name, dims, quantity, labels, faults)
    raise_faults(faults)
    return values


def _check(
    values: Floats,
    undefined: Mask | None,
    start: list[int],
    name: str,
    dims: tuple[Hashable, ...],
    quantity: Quantity,
    labels: Labels,
    faults: list[str],
) -> Floats:
    """Check an array whose first cell lies at ``start`` in the whole variable.

    ``undefined`` marks the members that are NaN throughout, if the array alone cannot tell.
    """
    values = np.asarray(values, dtype=np.float64)
    if pair := _stayers(name, dims):
        values = _without_stayers(values, start, *map(dims.index, pair))
    if not values.size:
        return values
    low, high = float(values.min()), float(values.max())
    if quantity.lowest <= low and high <= quantity.highest and math.isfinite(high - low):
        return values

    finite = np.isfinite(values)
    meaning = "It is a share." if quantity.units == "1" else f"It is in {quantity.units}."
    kinds = [
        (np.isinf(values), "infinite", "Check for a division by zero."),
        (finite & (values < quantity.lowest), "negative", "It must be zero or more."),
        (finite & (values > quantity.highest), f"above {quantity.highest:g}", meaning),
    ]
    if not quantity.allows_nan:
        remedy = (
            "NaN is never read as zero: give a value. Look for labels that did not match, or an "
            "earlier step that had no result."
        )
        if undefined is None:
            undefined = _undefined(values, name, dims, quantity)
        kinds.append((np.isnan(values) & ~undefined, "NaN", remedy))
    for wrong, kind, remedy in kinds:
        cells = np.flatnonzero(wrong)
        places = []
        for cell in cells[:_MOST_CELLS]:
            position = np.unravel_index(cell, values.shape)
            value = "" if kind == "NaN" else f" ({values[position]:g})"
            place = name_cell(dims, np.add(position, start).tolist(), labels)
            places.append(f"{value} at {place}" if dims else value)
        if len(cells) > _MOST_CELLS:
            places.append(f" and in {len(cells) - _MOST_CELLS:,} more cells")
        if places:
            faults.append(f"{name} is {kind}{';'.join(places)}. {remedy}")
    return values


def _undefined(values: Floats, name: str, dims: tuple[Hashable, ...], quantity: Quantity) -> Mask:
    """The members that are NaN throughout, apart from the zeroed diagonal of their moves."""
    own = within_member(name, dims, quantity)
    if own is None:
        return np.zeros((), bool)
    axes = tuple(dims.index(dim) for dim in own)
    cells = math.prod(values.shape[axis] for axis in axes)
    if pair := _stayers(name, dims):
        cells -= cells // values.shape[dims.index(pair[0])]
    return np.asarray(np.isnan(values).sum(axis=axes, keepdims=True) == cells)


def _without_stayers(values: Floats, start: list[int], region: int, origin: int) -> Floats:
    """Zero the cells where region and origin are the same, on a copy if any is not zero yet."""
    offset = start[region] - start[origin]
    if not np.diagonal(values, offset, region, origin).any():
        return values
    values = values.copy()
    stayers = np.eye(values.shape[region], values.shape[origin], offset, dtype=bool)
    np.moveaxis(values, (region, origin), (-2, -1))[..., stayers] = 0
    return values
