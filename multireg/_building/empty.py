"""Rates for the cells in which nobody lived, lest those who come there later be immortal."""

from functools import partial

import numpy as np
import xarray as xr

from multireg._building.checks import checked, stayers
from multireg._errors import warn
from multireg._formats.table import first_cells
from multireg._kernels.arrays import Floats

_CHILDBEARING = (15, 50)


def with_empty_cells(
    rates: xr.DataArray, events: xr.DataArray, lived: xr.DataArray, name: str, people: str
) -> xr.DataArray:
    """The rates, with that of all regions together at the same age wherever nobody lived.

    Where every region is empty, the nearest younger age holds. Those who leave go where the
    region's other ages go.
    """
    place = "origin" if "origin" in events.dims else "region"
    departures = events.sum("region") if place == "origin" else events
    everybody = lived.sum(place) if place in lived.dims else lived
    common = departures.sum(place) if place in departures.dims else departures
    common = common / everybody.where(everybody > 0)
    if "age" in common.dims:
        known = common.notnull()
        common = xr.apply_ufunc(
            _carried,
            common,
            input_core_dims=[["age"]],
            output_core_dims=[["age"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"allow_rechunk": True},
        )
        if name == "births":
            age = common["age"]
            fertile = (age >= _CHILDBEARING[0]) & (age < min(age.values[-1], _CHILDBEARING[1]))
            common = common.where(known | fertile)
    borrowed = checked(common.fillna(0.0) * (lived == 0), partial(_warn, name=name, people=people))
    return rates + (borrowed * _destinations(events) if place == "origin" else borrowed)


def _carried(rates: Floats) -> Floats:
    """Each NaN replaced by the last number before it along the last axis, or else by the first."""
    known = ~np.isnan(rates)
    last = np.maximum.accumulate(np.arange(rates.shape[-1]) * known, axis=-1)
    return np.take_along_axis(rates, np.maximum(last, known.argmax(-1, keepdims=True)), axis=-1)


def _destinations(moves: xr.DataArray) -> xr.DataArray:
    """Each origin's shares at all ages. One that nobody left takes everybody's arrivals."""
    moves = moves.sum("age") if "age" in moves.dims else moves
    elsewhere = ~stayers(moves)
    for otherwise in (moves.sum("origin") * elsewhere, elsewhere):
        moves = moves.where(moves.sum("region") > 0, otherwise)
    total = moves.sum("region")
    return moves / total.where(total > 0, 1.0)


def _warn(borrowed: xr.DataArray, name: str, people: str) -> None:
    if borrowed.any():
        warn(
            f"The {people} is 0 at {first_cells(borrowed > 0)}, so the rate of {name} there is "
            "that of all regions together at that age, or at the nearest younger age that has "
            "people. With smooth=True it would follow the region's own level."
        )
