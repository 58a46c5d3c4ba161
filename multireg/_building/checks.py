"""Checks on a table's numbers before they become rates. A lazy table is checked chunk by chunk."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from multireg._building.ages import FERTILITY
from multireg._errors import InputError, warn
from multireg._formats.absent import filled
from multireg._formats.table import Table, first_cells
from multireg._sheets.catalogue import AS_RATE, RATES
from multireg._system.chunks import inspected
from multireg._system.labels import Labels, dimension_labels
from multireg._system.units import parse_unit

_CHILDBEARING = (15, 50)
_MOST_MOVES = 10
"""The highest rate of moving that is believed, and only where its unit is stated."""


def checked(table: xr.DataArray, check: Callable[[xr.DataArray], None]) -> xr.DataArray:
    """The table, checked now or, if it is lazy, when it is computed."""
    if table.chunks is None:
        check(table)
        return table
    labels = dimension_labels(table.coords.variables)
    inspect = partial(_check_chunk, check=check, dims=table.dims, labels=labels)
    return table.copy(data=inspected(table.variable, table.variable, inspect).data)


def _check_chunk(
    values: Any,
    start: Sequence[int],
    *,
    check: Callable[[xr.DataArray], None],
    dims: tuple[Hashable, ...],
    labels: Labels,
) -> None:
    spans = zip(dims, start, np.shape(values), strict=True)
    coords = {dim: labels[dim][at : at + size] for dim, at, size in spans if dim in labels}
    check(xr.DataArray(values, coords, dims))


def stayers(table: xr.DataArray) -> xr.DataArray:
    """True where the region is the origin."""
    regions, origins = table["region"].values, table["origin"].values
    return xr.DataArray(regions[:, None] == origins, dims=("region", "origin"))


def has_stayers(transitions: xr.DataArray) -> bool:
    return bool((transitions.where(stayers(transitions)) > 0).any())


def cleaned(table: Table, name: str, missing: float | None) -> Table:
    """The table with a number that can be used in every cell."""
    values = _usable(filled(table, name, missing), name, missing)
    if name not in ("separation_factor", "life_table"):
        unit = parse_unit(table.unit)
        stated = unit.per_head or unit.years is not None
        values = checked(values, partial(_check_values, name=name, unit_stated=stated))
    return replace(table, values=values, present=None)


def _usable(table: xr.DataArray, name: str, missing: float | None) -> xr.DataArray:
    if name in ("separation_factor", "life_table"):
        return table
    moves = (
        name in ("migrants", "migration_rate", "migration_probability", "flows", "affinity")
        and "origin" in table.dims
    )
    if moves or (name == "transitions" and not has_stayers(table)):
        table = table.where(~stayers(table), 0.0)
    if name in FERTILITY and "age" in table.dims:
        barren = (table["age"] < _CHILDBEARING[0]) | (table["age"] >= _CHILDBEARING[1])
        blank = table.isnull().all([dim for dim in table.dims if dim != "age"])
        table = table.where(~(blank & barren), 0.0)
    if name == "death_rate" and missing == 0:
        table = checked(table, _warn_of_blank_rates)
    return table if missing is None or name == "sex_ratio_at_birth" else table.fillna(missing)


def _warn_of_blank_rates(rates: xr.DataArray) -> None:
    if (blank := rates.isnull()).any():
        warn(
            f"death_rate is blank at {first_cells(blank)}, where missing=0 lets nobody die. Fill "
            "those in, or give the deaths and pass smooth=True."
        )


def _check_values(table: xr.DataArray, name: str, unit_stated: bool) -> None:
    low, high = table.values.min(), table.values.max()
    if np.isnan(low):
        blank = table.isnull()
        count = int(blank.sum())
        never_zero = name in ("death_rate", "sex_ratio_at_birth")
        raise InputError(
            f"{name} has {count:,} blank or suppressed cell{'s' * (count > 1)} (NaN): "
            f"{first_cells(blank)}. Fill them in"
            + ("." if never_zero else ", or give the value to use, as in missing=0.")
        )
    if np.isinf([low, high]).any():
        _refuse(table, abs(table) == np.inf, f"{name} is infinite", "Correct it.")
    if low < 0 and name != "immigrants":
        _refuse(table, table < 0, f"{name} is negative", "It must be zero or more.")
    if name in RATES and high > 1:
        # Among the oldest, and among infants in a famine, true death rates can pass 1.
        oldest = table["age"] >= 80 if "age" in table.dims else False
        limit = 2 + 8 * oldest if name == "death_rate" else 1
        of_moves = "migra" in name or "change" in name
        remedy = "If it is per 1,000, say so in its header or its units attribute, or divide it."
        if unit_stated:
            limit = _MOST_MOVES if of_moves else limit
            remedy = "Its stated unit has been applied. Correct that unit, or the numbers."
        elif of_moves and high <= _MOST_MOVES:
            remedy += " If it is right, state the unit '1/year' there."
        _refuse(table, table > limit, f"{name} is too high for a rate per person-year", remedy)


def _refuse(table: xr.DataArray, wrong: xr.DataArray, fault: str, remedy: str) -> None:
    if wrong.any():
        raise InputError(
            f"{fault} ({table.values[wrong.values][0]:g}) at {first_cells(wrong)}. {remedy}"
        )


def check_at_risk(rates: xr.DataArray, name: str, people: str) -> None:
    """Refuse events among nobody, whose rate is infinite."""
    if rates.values.max() == np.inf:
        raise InputError(
            f"{name} has events where the {people} is 0, at {first_cells(rates == np.inf)}. "
            "Correct one of them, pass smooth=True, or pool the oldest ages with open_from=."
        )


def check_crude_rate(
    events: xr.DataArray, lived: xr.DataArray, name: str, people: str, years: float
) -> None:
    """Look for events and person-years that are in different units."""
    if events.chunks is None and lived.chunks is None:
        own = [dim for dim in ("age", "region", "origin", "sex") if dim in events.dims]
        total = float(events.sum(own).mean())
        exposure = float(lived.sum([dim for dim in own if dim in lived.dims]).mean())
        if name in AS_RATE and 0 < events.values.max() < 1 and lived.values.mean() > 100:
            warn(f"All {name} are below 1. If they are rates, give them as {AS_RATE[name]}.")
        if total > exposure > 0:
            longer = " If the events cover several years, pass years=." if years == 1 else ""
            raise InputError(
                f"{name} adds up to {total:,.0f} in {exposure:,.0f} person-years. If the {people} "
                f"is in thousands, say so in its header or its units attribute.{longer}"
            )
