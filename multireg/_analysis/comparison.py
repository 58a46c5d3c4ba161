"""Two systems brought to the same variables, labels and years, so that a line joins them."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._analysis.scales import on_one_scale
from multireg._editing.ages import regroup_ages
from multireg._editing.assumptions import in_force
from multireg._editing.migration import expand_migration
from multireg._errors import diverted
from multireg._system.alignment import alignment, axis_of
from multireg._system.block import OTHER
from multireg._system.checked import System
from multireg._system.contract import check, conform
from multireg._system.forms import is_compact
from multireg._system.values import raise_faults
from multireg._system.variables import STATUSES, VARIABLES

Pair = tuple[xr.Dataset, xr.Dataset]


def in_five_years(system: xr.Dataset) -> xr.Dataset:
    """Ages 0 and 1-4 pooled as the analyses pool them: by each region's own life table."""
    data = conform(system)
    data = expand_migration(data) if is_compact(data) else data
    counts = [name for name in VARIABLES if name in data and VARIABLES[name].count]
    pooled = regroup_ages(data.drop_vars(counts), 5)
    for name in counts:
        infants = data[name].sel(age=[0, 1]).sum("age", skipna=False)
        pooled[name] = data[name].where(data["age"] != 0, infants).drop_sel(age=1).variable
    return pooled


def as_dataset(system: System, names: Collection[str]) -> xr.Dataset:
    return xr.Dataset({x: system.variables[x] for x in names if x in system}, system.coords)


def joined(first: xr.Dataset, second: xr.Dataset) -> System:
    """The first system with the second's variables beside its own, their names led by `OTHER`."""
    with diverted(lambda *_: None):  # each has passed the gate before
        pair = _same_years(_same_labels((first, second)))
        if any("migration_rate" in x for x in pair):
            pair = tuple(expand_migration(x) if is_compact(x) else x for x in pair)  # type: ignore[assignment]
        ours, theirs = (check(x) for x in on_one_scale(*_same_variables(pair)))
    return replace(
        ours,
        variables=ours.variables | {OTHER + x: theirs.variables[x] for x in ours.variables},
        quantities=ours.quantities | {OTHER + x: ours.quantities[x] for x in ours.quantities},
    )


def _same_labels(pair: Pair) -> Pair:
    """The second in the first's order. Labels of a selection go, unless the two share them."""
    first, second = pair
    faults = [
        f"Only one of the systems has {'statuses' if dim in STATUSES else 'a sex dimension'}."
        for dim in ("sex", "origin_status")
        if (dim in first.dims) != (dim in second.dims)
    ]
    axes = {dim: axis_of(first, dim) for dim in first.dims if dim not in ("time", "origin")}
    remedy = "Both need the same labels: select, aggregate or regroup_ages first."
    order = alignment(second, axes, ("other", "the system"), faults, remedy)
    raise_faults(faults)
    second = second.isel(order | ({"origin": order["region"]} if "region" in order else {}))

    def alike(name: object) -> bool:
        both = name in first.coords and name in second.coords
        return both and first.variables[name].equals(second.variables[name])

    first, second = (
        x.drop_vars([name for name in x.coords if name not in x.dims and not alike(name)])
        for x in (first, second)
    )
    return first, second


def _same_years(pair: Pair) -> Pair:
    """Each carried forward over the other's time labels, from the year in which both have rates."""
    labels = [x["time"].values for x in pair if "time" in x.dims]
    if not labels:
        return pair
    years = np.unique(np.concatenate(labels))
    years = years[years >= max(own[0] for own in labels)]

    def carried(system: xr.Dataset) -> xr.Dataset:
        own = system["time"].values if "time" in system.dims else years
        variables = {name: in_force(x.variable, own, years) for name, x in system.items()}
        coords = system.drop_dims("time", errors="ignore").coords.variables
        return xr.Dataset(variables, {**coords, "time": years})

    return carried(pair[0]), carried(pair[1])


def _same_variables(pair: Pair) -> Pair:
    """Each with what its lack of a variable stands for, over the dimensions that either has."""
    coords = {**pair[1].coords.variables, **pair[0].coords.variables}
    filled: tuple[dict[str, xr.Variable], ...] = ({}, {})
    for name in (name for name in VARIABLES if any(name in x for x in pair)):
        given = [
            x.variables[name] if name in x else _absent(name, x, other)
            for x, other in (pair, pair[::-1])
        ]
        if name == "separation_factor":
            given = [x.fillna(0.5) for x in given]
        sizes = {**given[0].sizes, **given[1].sizes}
        for variables, values in zip(filled, given, strict=True):
            variables[name] = xr.Variable(tuple(sizes), values.set_dims(sizes).data)
    return xr.Dataset(filled[0], coords), xr.Dataset(filled[1], coords)


def _absent(name: str, system: xr.Dataset, other: xr.Dataset) -> xr.Variable:
    if name in ("attraction", "affinity"):
        # Where nobody moves, it does not matter where they would go.
        return xr.Variable((), 1.0) if is_compact(system) else other.variables[name]
    if name == "child_share":
        return xr.Variable(STATUSES, np.eye(system.sizes["status"]))
    return xr.Variable((), 0.5 if name == "separation_factor" else 0.0)
