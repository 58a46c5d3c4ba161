"""Two compact systems brought to one scale of attraction and affinity.

Only their ratios count. No move changes if the attractions of an age, or the affinities of an
origin, are multiplied by one number, or if a destination's factor passes from one variable to the
other. On the line between two systems such a factor would show as large contributions that cancel.
"""

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from multireg._kernels.arrays import Floats

_OURS = ("age", "region", "origin", "sex", "status", "time")


def on_one_scale(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """The same migration, with the factors that change nothing split evenly between the two.

    Both have the same variables over the same dimensions.
    """
    names = [name for name in ("attraction", "affinity") if name in first]
    gaps = {name: _log_ratio(first.variables[name], second.variables[name]) for name in names}
    idle = {name: _typical(gap, ["region"]) for name, gap in gaps.items()}
    if len(names) == 2 and all("region" in gap.dims for gap in gaps.values()):
        # A destination's factor goes to the affinity if it cancels a difference there.
        attraction, affinity = gaps["attraction"] - idle["attraction"], gaps["affinity"]
        apart = [dim for dim in _OURS if (dim in attraction.dims) != (dim in affinity.dims)]
        factor = _typical(attraction, apart)
        within = [dim for dim in ("region", *apart) if dim in affinity.dims]
        moved, kept = (
            abs(x - _typical(x, ["region"])).sum(within) for x in (affinity + factor, affinity)
        )
        factor = factor * (moved < kept)
        idle["attraction"] = idle["attraction"] + factor
        idle["affinity"] = _typical(affinity + factor, ["region"]) - factor
    halves = {name: xr.apply_ufunc(np.exp, x / 2, dask="allowed") for name, x in idle.items()}
    return (
        first.assign({name: first.variables[name] * x for name, x in halves.items()}),
        second.assign({name: second.variables[name] / x for name, x in halves.items()}),
    )


def _log_ratio(first: xr.Variable, second: xr.Variable) -> xr.Variable:
    """NaN where either is 0."""
    ratio = second.where(second > 0) / first.where(first > 0)
    logarithm: xr.Variable = xr.apply_ufunc(np.log, ratio, dask="allowed")
    return logarithm


def _typical(gaps: xr.Variable, dims: Iterable[Hashable]) -> xr.Variable:
    over = [dim for dim in dims if dim in gaps.dims]
    typical: xr.Variable = xr.apply_ufunc(
        _median,
        gaps,
        input_core_dims=[over],
        kwargs={"axes": len(over)},
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return typical


def _median(gaps: Floats, axes: int) -> Floats:
    """Over the last axes, and the one nearest 0, so that a change to a few cells stays in them."""
    ordered = np.sort(gaps.reshape(*gaps.shape[: gaps.ndim - axes], -1))
    known = np.isfinite(ordered).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, -1) for at in ((known - 1) // 2, known // 2))
    nearest: Floats = np.nan_to_num(np.clip(0, low, high))
    return nearest[..., 0]
