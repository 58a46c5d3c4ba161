"""The one place where an array's labels are matched with another's, and put in their order."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from multireg._errors import listing, near_match


def axis_of(data: xr.Dataset | xr.DataArray, dim: Hashable) -> pd.Index | int:
    """The labels along a dimension, or its length if it has none."""
    return data[dim].to_index() if dim in data.coords else data.sizes[dim]


def alignment(
    data: xr.Dataset | xr.DataArray,
    expected: Mapping[Any, pd.Index | int],
    names: tuple[str, str],
    faults: list[str],
    remedy: str = "",
) -> dict[str, Any]:
    """What to give ``isel`` to put the data in the ``expected`` order along those dimensions.

    Labels must be the same set. Where either side has none, the lengths must agree. ``names`` are
    those of the data and of what it is matched with, for the ``faults``.
    """
    order = {}
    for dim in (dim for dim in data.dims if dim in expected):
        given, wanted = axis_of(data, dim), expected[dim]
        if isinstance(given, int) or isinstance(wanted, int):
            size = wanted if isinstance(wanted, int) else len(wanted)
            if data.sizes[dim] != size:
                faults.append(
                    f"{names[0]} has {data.sizes[dim]} along {dim}, and {names[1]} {size}."
                )
        elif given.equals(wanted):
            continue
        elif difference := _differences(given, wanted):
            where = f". In {dim}:" if names[0] == dim else f" in {dim}."
            faults.append(f"{' and '.join(names)} differ{where} {difference} {remedy}".rstrip())
        else:
            order[str(dim)] = given.get_indexer(wanted)
    return order


def _differences(given: pd.Index, expected: pd.Index) -> str:
    """What sets two label sets apart, or nothing if they are the same."""
    unknown, absent = given[~given.isin(expected)], expected[~expected.isin(given)]
    parts = []
    if len(unknown):
        parts.append(f"Unknown: {listing(unknown)}.{near_match(unknown[0], absent)}")
    if len(absent):
        parts.append(f"Missing: {listing(absent)}.")
    return " ".join(parts)
