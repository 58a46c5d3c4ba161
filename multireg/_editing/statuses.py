"""Merging statuses, which `aggregate` does as it merges regions."""

import numpy as np
import xarray as xr

from multireg._editing.migration import expand_migration
from multireg._editing.pooling import (
    Grouping,
    Variables,
    pooled_separation,
    pooled_system,
    summed_counts,
)
from multireg._system.forms import counted, is_compact
from multireg._system.variables import COMPACT, STATUSES, VARIABLES

_CHANGES = ("status_change_rate", "status_change_probability")


def _others(statuses: int) -> xr.Variable:
    """1 between two statuses, and 0 from a status to itself."""
    return xr.Variable(STATUSES, 1 - np.eye(statuses))


def ready_to_merge(system: xr.Dataset) -> xr.Dataset:
    """The system with its changes in full, and dense if statuses move to different places."""
    changes = [name for name in _CHANGES if name in counted(system)]
    others = _others(system.sizes["status"])
    system = system.assign({name: system.variables[name] * others for name in changes})
    apart = any("status" in system[name].dims for name in COMPACT[1:] if name in system)
    return expand_migration(system) if is_compact(system) and apart else system


def merged_status_rates(system: xr.Dataset, grouping: Grouping) -> Variables:
    """The variables of a system that is `ready_to_merge`, in the new statuses."""
    people, equal = system.variables["population"], grouping.fraction
    merged = pooled_system(system, grouping, "status", people, equal)
    for name in merged:
        if "status" in VARIABLES[str(name)].dims or name in ("birth", "survival"):
            merged[name] = grouping.total(merged[name], "status")
    if is_compact(system) and "status" in system["out_migration_rate"].dims:
        shares = grouping.shares(people, equal, "status")
        out = system.variables["out_migration_rate"]
        merged["out_migration_rate"] = grouping.mean(out, shares, "status")
    return merged | pooled_separation(system, grouping, "status")


def merged_status_counts(projection: xr.Dataset, grouping: Grouping) -> Variables:
    """A projection's counts in the new statuses. Changes within one of those are none."""
    merged = summed_counts(projection, grouping, STATUSES)
    changes = merged.get("status_changes")
    if changes is not None and set(STATUSES) <= set(changes.dims):
        merged["status_changes"] = changes.copy(data=(changes * _others(len(grouping.starts))).data)
    return merged
