"""What merging regions and regrouping ages share: sums of counts, and means of rates."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, warn
from multireg._kernels.arrays import Floats
from multireg._system.contract import conform
from multireg._system.labels import bare, bare_coords, dimension_labels, order_labels, plain_labels
from multireg._system.values import checked_values, raise_faults
from multireg._system.variables import BLOCKS, COMPACT, PROJECTION, VARIABLES

Variables = dict[Hashable, xr.Variable]

MOVES = ("in_migrants", "out_migrants", "flows")
"""A projection's other counts are merely summed, so they may be differences between scenarios."""


@dataclass(frozen=True)
class Grouping:
    """How the old labels of a dimension go into the new ones, piece by piece.

    Attributes
    ----------
    source, target
        The old and the new position of each piece. ``target`` is sorted, and leaves none out.
    fraction
        How much of its old label each piece is.
    """

    source: NDArray[np.intp]
    target: NDArray[np.intp]
    fraction: Floats

    @property
    def starts(self) -> NDArray[np.intp]:
        """The first piece of each new label."""
        return np.flatnonzero(np.diff(self.target, prepend=-1))

    def pieces(self, values: xr.Variable, dim: str) -> xr.Variable:
        if dim not in values.dims:
            return values
        whole = values if values.chunks is None else values.chunk({dim: -1})
        return whole.isel({dim: self.source})

    def add(self, pieces: xr.Variable, dim: str) -> xr.Variable:
        reduce = partial(np.add.reduceat, indices=self.starts, axis=-1)
        summed = across(reduce, [pieces], [[dim]], {dim: len(self.starts)})
        return summed.transpose(*pieces.dims)

    def total(self, counts: xr.Variable, dim: str) -> xr.Variable:
        """The sum of counts. Those without the dimension are repeated along it."""
        return self.add(self.pieces(counts, dim) * xr.Variable(dim, self.fraction), dim)

    def shares(self, weights: xr.Variable, otherwise: Floats, dim: str) -> xr.Variable:
        """Each piece's share of its group: by ``otherwise`` where the group has no weight."""
        fraction = xr.Variable(dim, self.fraction)
        empty = self.total(weights, dim).isel({dim: self.target}) == 0
        weights = (self.pieces(weights, dim) + empty * xr.Variable(dim, otherwise)) * fraction
        return weights / self.add(weights, dim).isel({dim: self.target})

    def mean(self, values: xr.Variable, shares: xr.Variable, dim: str) -> xr.Variable:
        return self.add(self.pieces(values, dim) * shares, dim)


def across(
    kernel: Callable[..., Floats],
    variables: Sequence[xr.Variable],
    dims: Sequence[Sequence[str]],
    result: Mapping[str, int],
) -> xr.Variable:
    """Call a kernel with these dimensions last, and lazily if any variable is lazy."""
    computed: xr.Variable = xr.apply_ufunc(
        kernel,
        *variables,
        input_core_dims=dims,
        output_core_dims=[list(result)],
        exclude_dims=set(result),
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": dict(result), "allow_rechunk": True},
    )
    return computed


def as_origin(values: xr.Variable) -> xr.Variable:
    """A variable of the regions as one of the origins."""
    return xr.Variable(["origin" if dim == "region" else dim for dim in values.dims], values.data)


def of_women(data: xr.Dataset, values: xr.Variable) -> xr.Variable | None:
    """The females' part of a variable, or None if the system has males alone."""
    if "sex" in data.coords and "female" not in data.variables["sex"].values:
        return None
    return values.isel(sex=0, missing_dims="ignore")


def is_projection(data: object) -> bool:
    """Whether this is a Dataset of a projection's counts, and no system."""
    if not isinstance(data, xr.Dataset) or any(name in data for name in ("death_rate", *BLOCKS)):
        return False
    return any(name in data for name in PROJECTION)


def checked_projection(projection: xr.Dataset, dim: str) -> xr.Dataset:
    """A projection with its labels in order, if it can be summed along ``dim``."""
    if dim not in projection.dims:
        raise InputError(f"This projection has no {dim} dimension. Select from the result instead.")
    if "quantile" in projection.coords:
        raise InputError(
            "Quantiles do not add up: the sum of two medians is not the median of the sum. "
            "Reshape the draws first, and take the quantiles of the result."
        )
    faults: list[str] = []
    data = plain_labels(projection, faults)
    if dim == "age" and "origin" in data.dims:  # some regions may have been selected
        data = order_labels(data.rename(origin="_origin"), faults).rename(_origin="origin")
    else:
        data = order_labels(data, faults)
    raise_faults(faults)
    coords = bare_coords(data)
    labels = dimension_labels(coords)
    variables = {name: bare(variable) for name, variable in data.data_vars.variables.items()}
    for name, quantity in PROJECTION.items():
        if name in variables:
            allowed = quantity if name in MOVES else replace(quantity, lowest=-np.inf)
            variables[name] = checked_values(name, variables[name], allowed, labels, faults)
            variables[name].attrs = data.variables[name].attrs
    raise_faults(faults)
    return xr.Dataset(variables, coords, data.attrs)


def summed_counts(projection: xr.Dataset, grouping: Grouping, dims: Sequence[str]) -> Variables:
    """A projection's counts, summed along those of ``dims`` that each has."""
    summed: Variables = {}
    for name, quantity in PROJECTION.items():
        if name in projection:
            counts = projection.variables[name]
            for dim in dims:
                counts = grouping.total(counts, dim) if dim in counts.dims else counts
            summed[name] = xr.Variable(
                counts.dims, counts.data, quantity.attrs | projection.variables[name].attrs
            )
    return summed


def reshaped(
    data: xr.Dataset, new: Variables, grouping: Grouping, labels: Mapping[str, NDArray[Any]]
) -> xr.Dataset:
    """The Dataset on its new labels, with the ``new`` variables and whatever else is still true.

    A system comes back checked. What is dropped is named in a warning.
    """
    one_to_one = len(grouping.source) == len(grouping.starts) and (grouping.fraction == 1).all()
    firsts = dict.fromkeys(labels, grouping.source[grouping.starts])
    kept: Variables = {}
    for name, variable in data.variables.items():
        if name in labels:
            kept[name] = xr.Variable(name, labels[str(name)], variable.attrs)
        elif name in new:
            kept[name] = new[name]
        elif (
            one_to_one
            or labels.keys().isdisjoint(variable.dims)
            or (name in data.coords and _same_within_groups(variable, grouping))
        ):
            kept[name] = variable.isel(firsts, missing_dims="ignore")
    if dropped := [name for name in data.variables if name not in kept]:
        warn(
            f"Dropped {listing(dropped)}: there is no telling how to combine that over "
            f"{next(iter(labels))}. Drop it beforehand, and add it to the result if you need it."
        )
    coords = {name: kept.pop(name) for name in data.coords if name in kept}
    coords |= {dim: xr.Variable(dim, values) for dim, values in labels.items() if dim not in coords}
    result = xr.Dataset(kept | new, coords, data.attrs)
    if "origin" not in data.coords:  # weights may have brought that dimension
        result = result.drop_vars("origin", errors="ignore")
        if "origin" in result.dims:
            result = result.assign_coords(origin=result.variables["region"].values)
    return result if is_projection(data) else conform(result)


def _same_within_groups(coordinate: xr.Variable, grouping: Grouping) -> bool:
    """Whether a classification, such as each region's island, holds for the groups too."""
    if coordinate.ndim != 1 or coordinate.dtype.kind == "f":
        return False
    pieces = coordinate.values[grouping.source]
    return bool((pieces == pieces[grouping.starts][grouping.target]).all())


def pooled_system(
    system: xr.Dataset, grouping: Grouping, dim: str, people: xr.Variable, otherwise: Floats
) -> Variables:
    """A system's counts summed along ``dim``, and its rates averaged over the ``people`` at risk.

    Matrices are averaged over their origins; their regions are left to the caller, as are the
    separation factor and compact migration. ``otherwise`` weights the pieces of an empty group.
    """
    shares = grouping.shares(people, otherwise, dim)
    pooled: Variables = {}
    for name, quantity in VARIABLES.items():
        if name not in system or name in ("separation_factor", *COMPACT):
            continue
        values = system.variables[name]
        along = "origin" if dim == "region" and "origin" in quantity.dims else dim
        if quantity.count:
            pooled[name] = grouping.total(values, dim)
        elif along not in values.dims:
            pooled[name] = values
        elif "origin" in quantity.dims:
            pooled[name] = grouping.mean(values, as_origin(shares), along)
        elif name != "fertility_rate":
            pooled[name] = grouping.mean(values, shares, dim)
        elif (mothers := of_women(system, shares)) is not None:
            pooled[name] = grouping.mean(values, mothers, dim)
    return pooled
