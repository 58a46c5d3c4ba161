"""Merging regions, and keeping some of them."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from multireg._editing.migration import merged_regions, rates_to
from multireg._editing.pooling import (
    MOVES,
    Grouping,
    Variables,
    across,
    checked_projection,
    is_projection,
    pooled_separation,
    pooled_system,
    reshaped,
    summed_counts,
)
from multireg._editing.statuses import merged_status_counts, merged_status_rates, ready_to_merge
from multireg._errors import InputError, check_choice, listing, show
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation.inner_moves import inner_moves
from multireg._system.contract import conform
from multireg._system.forms import CUT, is_compact
from multireg._system.labels import region_positions
from multireg._system.statuses import has_statuses
from multireg._system.variables import BLOCKS, COMPACT, MATRIX, SCHEDULE, STATUSES, VARIABLES

_MIGRANTS = MOVES[:2]
_ESTIMATE = "In merged regions, the split by age is fitted. Sums over age and net moves are exact."


def aggregate(
    system: xr.Dataset, groups: Mapping[Any, Any], *, dim: Literal["region", "status"] | None = None
) -> xr.Dataset:
    """Merge regions, or statuses, of a system, of growth blocks or of a projection.

    Counts are summed. Rates are averaged with the population at risk as weights (the women, for
    fertility), so a year's births, deaths and moves across the remaining borders are as before.
    Where a merged region has nobody of some age, its parts count equally.

    Moves inside a merged region stop being migration. A projection's ``flows`` have no ages, so
    the ages of those moves are fitted to ``in_migrants`` and ``out_migrants``. Their sums over
    age, their difference at each age and the accounts are exact.

    Changes within a merged status likewise stop being changes, and child shares are weighted by
    the births. A cohort system's shares are weighted by the cohorts at the start of the step.

    A compact system comes back with ``migration_rate``, since merged regions have no compact form.
    Other variables that vary by region are dropped with a warning.

    Parameters
    ----------
    groups
        The name of each new region, and the regions in it. It takes the place of the first of
        them. Regions that are not named stay as they are. Groups of statuses are given likewise.
    dim
        What the groups are of. By default regions, unless all their members are statuses.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.synthetic(4)
    >>> merged = multireg.aggregate(system, {"North": ["R1", "R3"]})
    >>> merged.region.values.tolist()
    ['North', 'R2', 'R4']
    >>> merged.population.sum().item() == system.population.sum().item()
    True
    """
    if isinstance(system, xr.Dataset) and _is_cut(system):
        raise InputError(
            "region and origin have different labels, as after sel(region=...). Call aggregate on "
            "the whole Dataset, or close the remaining regions with select_regions first."
        )
    projected = is_projection(system)
    if dim is not None:
        check_choice("dim", dim, ("region", "status"))
    along = dim or _meant(system, groups)
    data = checked_projection(system, along) if projected else conform(system)
    if along == "status" and not (projected or has_statuses(data)):
        raise InputError("This system has no statuses to merge: it lacks origin_status.")
    if not projected and "population" not in data:
        raise InputError(
            f"aggregate needs 'population', which the system lacks: it weights each {along}'s "
            "rates by its people. Add one with system.assign(population=...)."
        )
    grouping, names = _grouping(data.indexes[along], groups, along)
    if along == "status":
        data = data if projected else ready_to_merge(data)
        merged = (merged_status_counts if projected else merged_status_rates)(data, grouping)
        return reshaped(
            data, merged, grouping, {end: names for end in STATUSES if end in data.dims}
        )
    merged = _merged_counts(data, grouping) if projected else _merged_rates(data, grouping)
    if not projected and is_compact(data):
        data = data.drop_vars(COMPACT, errors="ignore")
    return reshaped(data, merged, grouping, dict.fromkeys(MATRIX, names))


def select_regions(system: xr.Dataset, regions: Hashable | Iterable[Hashable]) -> xr.Dataset:
    """The closed system of some regions, in the order given.

    Moves to and from the other regions cease: those who would have left stay where they are.
    International migration is kept. Growth blocks keep each origin's survivors and daughters, with
    those who would have left counted in that origin.

    A system with ``migration_rate`` that was already cut with ``sel(region=...)`` is accepted. A
    compact one is not, since each out-migration rate is multiplied by the share that went to the
    regions that are kept.

    Parameters
    ----------
    regions
        One region, or a list of them.

    Examples
    --------
    >>> import multireg
    >>> pair = multireg.select_regions(multireg.datasets.synthetic(4), ["R3", "R1"])
    >>> pair.migration_rate.origin.values.tolist()
    ['R3', 'R1']
    """
    if is_projection(system):
        raise InputError(
            "select_regions closes a system, and this is a projection. Use sel(region=...) to look "
            "at some of its regions, or select them in the system and project that."
        )
    if isinstance(system, xr.Dataset) and _is_cut(system):
        system = _recut(system)
    data = conform(system)
    at = region_positions(data.indexes["region"], "regions", regions)
    selected = data.isel(region=at, origin=at, missing_dims="ignore")
    if is_compact(data):
        selected["out_migration_rate"] = rates_to(data, at).isel(region=at)
    if data.sizes["region"] > 1:
        for name in (name for name in (*BLOCKS, "pure_migration") if name in data):
            others = np.setdiff1d(np.arange(data.sizes["region"]), at)
            leavers = data.variables[name].isel(region=others, origin=at).sum("region")
            selected[name] = selected.variables[name] + leavers * _identity(len(at))
    return conform(selected)


def _identity(regions: int) -> xr.Variable:
    return xr.Variable(MATRIX, np.eye(regions))


def _labels(data: xr.Dataset, dim: str) -> list[Any]:
    labels: list[Any] = data.variables[dim].values.ravel().tolist()
    return labels


def _is_cut(data: xr.Dataset) -> bool:
    if any(dim not in data.coords for dim in MATRIX):
        return False
    return set(_labels(data, "region")) != set(_labels(data, "origin"))


def _recut(system: xr.Dataset) -> xr.Dataset:
    """Cut region and origin alike, where ``sel`` has cut one of them."""
    regions, origins = (_labels(system, dim) for dim in MATRIX)
    if is_compact(system) and (set(regions) < set(origins) or set(origins) < set(regions)):
        raise InputError(CUT)
    if any(name in system for name in BLOCKS):
        raise InputError(
            "region and origin have different labels, so these growth blocks no longer tell how "
            "many survive. Call select_regions on the whole blocks."
        )
    if not (set(regions) < set(origins) or set(origins) < set(regions)):
        return system  # no cut but a mismatch, which the gate names
    shared = set(regions) & set(origins)
    scalar = any(dim not in system.dims for dim in MATRIX)
    for dim, labels in zip(MATRIX, (regions, origins), strict=True):
        at = [position for position, label in enumerate(labels) if label in shared]
        system = system.isel({dim: at[0] if scalar else at}, missing_dims="ignore")
    return system


def _meant(system: object, groups: object) -> str:
    """Whether the members of the groups are statuses, or else regions."""
    if not (
        isinstance(system, xr.Dataset)
        and isinstance(groups, Mapping)
        and "status" in system.indexes
    ):
        return "region"
    members = {
        str(label)
        for x in groups.values()
        for label in np.ravel(list(x) if isinstance(x, Set) else x)
    }
    regions, statuses = (
        {str(x) for x in system.indexes.get(dim, ())} for dim in ("region", "status")
    )
    return "status" if members & statuses and not members <= regions else "region"


def _grouping(regions: pd.Index, groups: object, kind: str) -> tuple[Grouping, NDArray[Any]]:
    """Which new region each old one goes into, and the new regions' names."""
    if not isinstance(groups, Mapping):
        raise InputError(
            "groups maps each new region to the regions in it, such as {'North': ['A', 'B']}. "
            f"It cannot be a {type(groups).__name__}."
        )
    names = regions.tolist()
    owners: dict[int, object] = {}
    for name, members in groups.items():
        if not isinstance(name, str | int | np.integer):
            raise InputError(f"The group {show(name)} needs a name that is text or a whole number.")
        for at in region_positions(regions, f"the group {show(name)}", members, kind):
            if at in owners:
                raise InputError(
                    f"{kind.capitalize()} {show(regions[at])} is in both {show(owners[at])} and "
                    f"{show(name)}. Its people would be counted twice: put it in one group."
                )
            owners[at] = names[at] = name
    if any(isinstance(name, str) for name in names):  # netCDF stores labels of one type only
        names = [str(name) for name in names]
    staying = {name for at, name in enumerate(names) if at not in owners}
    if taken := staying.intersection(names[at] for at in owners):
        raise InputError(
            f"The group {listing(sorted(taken))} has the name of a {kind} that is not in it. "
            f"Put that {kind} in the group, or choose another name."
        )
    codes, unique = pd.factorize(np.array(names))
    order = np.argsort(codes, kind="stable")
    return Grouping(order, codes[order], np.ones(len(order))), unique


def _merged_rates(system: xr.Dataset, grouping: Grouping) -> Variables:
    people, equal = system.variables["population"], grouping.fraction
    merged = pooled_system(system, grouping, "region", people, equal)
    for name in merged:
        if "origin" in VARIABLES[str(name)].dims:
            merged[name] = grouping.total(merged[name], "region")
    if is_compact(system):
        merged |= merged_regions(system, grouping, grouping.shares(people, equal, "region"))
    return merged | pooled_separation(system, grouping, "region")


def _merged_counts(projection: xr.Dataset, grouping: Grouping) -> Variables:
    merged = summed_counts(projection, grouping, MATRIX)
    moves = [name for name in MOVES if name in merged]
    if not moves:
        return merged
    if moves != ["flows"] and len(moves) < 3:
        raise InputError(
            f"To take the moves inside a merged region out of {listing(moves)}, aggregate needs "
            "in_migrants, out_migrants and flows together. Aggregate first, and select afterwards."
        )
    flows = merged["flows"]
    if not set(MATRIX) <= set(flows.dims):
        raise InputError("flows needs both region and origin. Aggregate first, then sum or select.")
    merged["flows"] = flows.copy(data=(flows * (1 - _identity(len(grouping.starts)))).data)
    if moves == ["flows"]:
        return merged

    arriving, leaving = (
        merged[name].set_dims({"age": 1} | dict(merged[name].sizes)) for name in _MIGRANTS
    )
    is_merged = np.bincount(grouping.target) > 1
    inner = across(
        lambda *margins: _inner_moves(is_merged, *margins),
        [arriving, leaving, flows.sum("origin_status") if "origin_status" in flows.dims else flows],
        [SCHEDULE, SCHEDULE, MATRIX],
        {dim: arriving.sizes[dim] for dim in SCHEDULE},
    )
    for name in _MIGRANTS:
        counts = merged[name]
        crossing = counts - (inner if "age" in counts.dims else inner.isel(age=0))
        crossing = crossing * (len(is_merged) > 1)  # a nation's are zero, free of rounding
        merged[name] = xr.Variable(crossing.dims, crossing.data, counts.attrs)
        if is_merged.any():
            merged[name].attrs["comment"] = _ESTIMATE
    return merged


def _inner_moves(
    is_merged: NDArray[np.bool_], arriving: Floats, leaving: Floats, flows: Floats
) -> Floats:
    """`inner_moves` of the merged regions. The others count as one, which keeps the table small."""
    for counts, axis in ((arriving, -1), (leaving, -2)):
        if not np.allclose(
            counts.sum(axis=-2), flows.sum(axis=axis), rtol=1e-6, atol=1e-6, equal_nan=True
        ):
            raise InputError(
                "in_migrants and out_migrants do not add up to flows, as after selecting ages or "
                "rounding. Aggregate the projection as project returns it, and do that afterwards."
            )
    few = np.column_stack([np.eye(len(is_merged))[:, is_merged], ~is_merged])
    inner = inner_moves(arriving @ few, leaving @ few, few.T @ flows @ few)
    spread: Floats = inner[..., :-1] @ few[:, :-1].T
    return spread
