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
from multireg._system.forms import counted
from multireg._system.labels import bare, bare_coords, dimension_labels, order_labels, plain_labels
from multireg._system.statuses import has_statuses
from multireg._system.values import checked_values, raise_faults
from multireg._system.variables import BLOCKS, COHORT, COMPACT, PROJECTION, VARIABLES

Variables = dict[Hashable, xr.Variable]

_ORIGINS = {"region": "origin", "status": "origin_status"}
_OF_SYSTEMS = ("death_rate", "survival_ratio", *BLOCKS)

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
    return _renamed(values, "region", "origin")


def _renamed(values: xr.Variable, old: str, new: str) -> xr.Variable:
    return xr.Variable([new if dim == old else dim for dim in values.dims], values.data)


def of_women(data: xr.Dataset, values: xr.Variable) -> xr.Variable | None:
    """The females' part of a variable, or None if the system has males alone."""
    if "sex" in data.coords and "female" not in data.variables["sex"].values:
        return None
    return values.isel(sex=0, missing_dims="ignore")


def is_projection(data: object) -> bool:
    """Whether this is a Dataset of a projection's counts, and no system."""
    if not isinstance(data, xr.Dataset) or any(name in data for name in _OF_SYSTEMS):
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
    # Some regions or statuses may have been selected, unless it is those that are to be summed.
    origins = [end for own, end in _ORIGINS.items() if own != dim and end in data.dims]
    data = order_labels(data.rename({end: f"_{end}" for end in origins}), faults)
    data = data.rename({f"_{end}": end for end in origins})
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
    if "child_share" in new:  # whose sums and means may pass 1 by rounding
        new = new | {"child_share": new["child_share"].clip(max=1)}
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

    Matrices are averaged over where they start from. Where they lead to is left to the caller, as
    are the separation factor and compact migration. ``otherwise`` weights an empty group's pieces.
    """
    pooled: Variables = {}
    for name in counted(system):
        if name in ("separation_factor", *COMPACT):
            continue
        values, sources = system.variables[name], _sources(system, name)
        along = sources.get(dim, dim)
        if VARIABLES[name].count:
            pooled[name] = grouping.total(values, dim)
        elif along not in values.dims:
            pooled[name] = values
        elif (weights := _at_risk(system, name, people)) is not None:
            shares = grouping.shares(weights, otherwise, dim)
            for end, source in sources.items():
                shares = _renamed(shares, end, source)
            pooled[name] = grouping.mean(values, shares, along)
    return pooled


def _sources(system: xr.Dataset, name: str) -> dict[str, str]:
    """The dimensions on which a variable has the region or status of those at risk."""
    dims = VARIABLES[name].dims
    sources = {"region": "origin"} if "origin" in dims else {}
    changes = "origin_status" in dims or (name in BLOCKS and has_statuses(system))
    return sources | ({"status": "origin_status"} if changes else {})


def _at_risk(system: xr.Dataset, name: str, people: xr.Variable) -> xr.Variable | None:
    """What a variable is a rate or a share of: people, women, cohorts or births."""
    if name in COHORT:  # the youngest group stands in for the step's births
        ages = np.arange(system.sizes["age"])
        oldest = people.isel(age=-1) * xr.Variable("age", ages == ages[-1])
        people = people.isel(age=np.maximum(ages - 1, 0)) + oldest
    if name != "child_share":
        return of_women(system, people) if name.endswith("fertility_rate") else people
    for fertility in ("fertility_rate", "cohort_fertility_rate"):
        if (
            fertility in counted(system)
            and (women := _at_risk(system, fertility, people)) is not None
        ):
            births = system.variables[fertility] * women
            within = ["age"] if "sex" in system[name].dims else ["age", "sex"]
            return births.sum([dim for dim in within if dim in births.dims], skipna=False)
    return people.sum([dim for dim in ("age", "sex") if dim in people.dims], skipna=False)


def pooled_separation(system: xr.Dataset, grouping: Grouping, dim: str) -> Variables:
    """The separation factor of merged regions or statuses, as the mean over their deaths."""
    if "separation_factor" not in system:
        return {}
    factor = system.variables["separation_factor"]
    if dim in factor.dims:
        deaths = system.variables["population"] * system.variables["death_rate"]
        shares = grouping.shares(deaths, grouping.fraction, dim)
        given = grouping.total(factor.notnull(), dim) > 0
        factor = grouping.mean(factor.fillna(0.5), shares, dim).clip(max=1).where(given)
    return {"separation_factor": factor}
