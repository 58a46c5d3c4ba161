"""Checks on a table's numbers before they become rates. A lazy table is checked chunk by chunk."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from multireg._building.ages import FERTILITY
from multireg._errors import InputError, show, warn
from multireg._formats.absent import filled
from multireg._formats.table import Table, first_cells
from multireg._sheets.headings import AS_RATE, RATES

_CHILDBEARING = (15, 50)


def checked(table: xr.DataArray, check: Callable[[xr.DataArray], None]) -> xr.DataArray:
    """The table, checked now or, if it is lazy, when it is computed."""

    def passed(part: xr.DataArray) -> xr.DataArray:
        check(part)
        return part

    if table.chunks is None:
        return passed(table)
    if not table.dims:  # map_blocks needs a dimension
        return checked(table.expand_dims("cell"), check).squeeze("cell")
    return table.map_blocks(passed, template=table)


def stayers(table: xr.DataArray) -> xr.DataArray:
    """True where the region is the origin."""
    regions, origins = table["region"].values, table["origin"].values
    return xr.DataArray(regions[:, None] == origins, dims=("region", "origin"))


def has_stayers(transitions: xr.DataArray) -> bool:
    return bool((transitions.where(stayers(transitions)) > 0).any())


def cleaned(table: Table, name: str, missing: float | None) -> Table:
    """The table with a number that can be used in every cell."""
    return replace(table, values=_usable(filled(table, name), name, missing), present=None)


def _usable(table: xr.DataArray, name: str, missing: float | None) -> xr.DataArray:
    if name == "separation_factor":
        return table
    moves = name in ("migrants", "migration_rate") and "origin" in table.dims
    if moves or (name == "transitions" and not has_stayers(table)):
        table = table.where(~stayers(table), 0.0)
    if name in FERTILITY and "age" in table.dims:
        barren = (table["age"] < _CHILDBEARING[0]) | (table["age"] >= _CHILDBEARING[1])
        blank = table.isnull().all([dim for dim in table.dims if dim != "age"])
        table = table.where(~(blank & barren), 0.0)
    if missing is not None:
        table = table.fillna(missing)
    return checked(table, partial(_check_values, name=name))


def _check_values(table: xr.DataArray, name: str) -> None:
    low, high = table.values.min(), table.values.max()
    if np.isnan(low):
        blank = table.isnull()
        count = int(blank.sum())
        raise InputError(
            f"{name} has {count:,} blank or suppressed cell{'s' * (count > 1)} (NaN): "
            f"{first_cells(blank)}. Fill them in, or give the value to use, as in missing=0."
        )
    if np.isinf([low, high]).any():
        _refuse(table, abs(table) == np.inf, f"{name} is infinite", "Correct it.")
    if low < 0 and name != "immigrants":
        _refuse(table, table < 0, f"{name} is negative", "It must be zero or more.")
    if name in RATES and high > 1:
        # Among the oldest, and among infants in a famine, true death rates can pass 1.
        oldest = table["age"] >= 80 if "age" in table.dims else False
        limit = 2 + 8 * oldest if name == "death_rate" else 1
        _refuse(
            table,
            table > limit,
            f"{name} is too high for a rate per person-year",
            "If it is per 1,000, say so in its header or its units attribute, or divide it.",
        )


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
            "Correct one of them, give an exposure, or merge those ages or regions with others."
        )


def check_crude_rate(events: xr.DataArray, lived: xr.DataArray, name: str, people: str) -> None:
    """Look for events and person-years that are in different units."""
    if events.chunks is None and lived.chunks is None:
        own = [dim for dim in ("age", "region", "origin", "sex") if dim in events.dims]
        total = float(events.sum(own).mean())
        exposure = float(lived.sum([dim for dim in own if dim in lived.dims]).mean())
        if 0 < events.values.max() < 1 and lived.values.mean() > 100:
            warn(f"All {name} are below 1. If they are rates, give them as {AS_RATE[name]}.")
        if total > exposure > 0:
            raise InputError(
                f"{name} adds up to {total:,.0f} in {exposure:,.0f} person-years. If the {people} "
                "is in thousands, say so in its header or its units attribute. If the events "
                "cover several years, pass years=."
            )


def warn_of_a_national_total(population: xr.DataArray) -> None:
    """A total under the country's name passes for one more region."""
    if population.sizes.get("region", 0) < 4 or population.chunks is not None:
        return
    sizes = population.sum([dim for dim in population.dims if dim != "region"])
    largest = population.isel(region=int(sizes.values.argmax()))
    rest = population.sum("region") - largest
    if largest.values.std() > 0 and np.allclose(largest, rest, rtol=2e-3, atol=0):
        warn(
            f"The population of {show(largest['region'].item())} is the sum of the other regions. "
            "If it is their total, leave it out with regions=, or everyone is counted twice."
        )
