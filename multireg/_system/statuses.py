"""The gate's rules for statuses, and the options that choose among the states."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing, show, warn
from multireg._kernels.arrays import Floats
from multireg._system.chunks import inspected
from multireg._system.labels import STATUS_REMEDY, Labels, name_cell, region_positions
from multireg._system.states import States
from multireg._system.variables import OF_STATUSES, STATUSES, Quantity


def has_statuses(data: object) -> bool:
    return "origin_status" in getattr(data, "dims", ())


def check_statuses(data: xr.Dataset, faults: list[str]) -> None:
    """``status`` and ``origin_status`` go together. Without them, status variables do not count."""
    if not has_statuses(data):
        chosen = [data.variables[dim].values.tolist() for dim in STATUSES if dim in data.coords]
        if "origin_status" in data.coords and chosen[0] != chosen[-1]:
            faults.append(
                "One origin_status was selected, and not that status alone. Select statuses from "
                "the result, or merge them with aggregate."
            )
        elif given := [name for name in OF_STATUSES if name in data]:
            warn(
                f"The system has no dimension origin_status, so {listing(given)} is ignored. Add "
                "it with assign_coords(origin_status=system.status.values), or drop that variable."
            )
    elif "status" not in data.dims:
        faults.append(
            f"There is an origin_status dimension but no status dimension. {STATUS_REMEDY}"
        )
    elif bare := [dim for dim in STATUSES if dim not in data.coords]:
        faults.append(f"{bare[0]} has no plain labels. Give them with assign_coords.")


def check_status_dims(
    name: str, dims: Sequence[Hashable], quantity: Quantity, states: States, faults: list[str]
) -> None:
    """In a system with statuses they are no batch, and people are not repeated along them."""
    if not states.folded:
        return
    axes = states.axes(quantity)
    if stray := [dim for dim in STATUSES if dim in dims and dim not in axes]:
        remedy = "Its status is the one that people have." if "status" in axes else "Select one."
        faults.append(f"{name} cannot vary by {' or '.join(stray)}. {remedy}")
    absent = [dim for dim in STATUSES if dim in axes and dim not in dims and states.statuses > 1]
    if absent and (quantity.count or (quantity.folds and "origin" in axes)):
        faults.append(
            f"{name} has no {' or '.join(absent)} dimension, but the system has statuses. "
            "Repeating it would invent people: split it by status."
        )


def with_shares_checked(shares: xr.Variable, statuses: int, labels: Labels) -> xr.Variable:
    """Refuse child shares that do not add up to 1."""
    sums = shares.sum("status", skipna=False) if "status" in shares.dims else statuses * shares
    return inspected(shares, sums, partial(_check_sums, sums.dims, labels))


def _check_sums(
    dims: Sequence[Hashable], labels: Labels, sums: Floats, start: Sequence[int]
) -> None:
    if (wrong := abs(sums - 1) > 1e-6).any():
        raise InputError(
            f"child_share adds up to {first_value(sums, wrong, dims, start, labels)}. Over status, "
            "the shares of each origin_status, which is the mother's, must add up to 1."
        )


def first_value(
    values: Floats, wrong: object, dims: Sequence[Hashable], start: Sequence[int], labels: Labels
) -> str:
    """``1.2 at age=40 (and 3 more)``, of an array whose first cell lies at ``start``."""
    cells = np.argwhere(np.asarray(wrong))
    place = name_cell(dims, (cells[0] + start).astype(int).tolist(), labels)
    more = f" (and {len(cells) - 1:,} more)" if len(cells) > 1 else ""
    return f"{np.asarray(values)[tuple(cells[0])]:.7g}{' at ' if place else ''}{place}{more}"


def chosen_states(
    labels: Labels, states: States, name: str, chosen: object
) -> tuple[list[int], dict[str, list[int]]]:
    """Where the option ``name`` lies among the states, and among the regions and statuses.

    It is a region or a list of them, or a mapping with the keys ``region`` and ``status``. A key
    that is left out stands for all its labels.
    """
    keys = ("region", "status") if states.folded else ("region",)
    given = chosen if isinstance(chosen, Mapping) else {"region": chosen}
    if "status" in given and not states.folded:
        raise InputError(f"{name} names a status, but the system has no statuses. Name regions.")
    if not given or any(key not in keys for key in given):
        raise InputError(
            f"{name} takes the keys {listing(keys)}, and has {listing(given) or 'none'}."
        )
    lone = states.folded and isinstance(chosen, str) and chosen in labels["status"].tolist()
    if lone and chosen not in labels["region"].tolist():
        raise InputError(f"{show(chosen)} is a status. Pass {name}={{'status': {chosen!r}}}.")
    at = {
        key: region_positions(pd.Index(labels[key]), name, given[key], key)
        if key in given
        else list(range(len(labels[key])))
        for key in keys
    }
    return [s * states.regions + i for s in at.get("status", [0]) for i in at["region"]], at
