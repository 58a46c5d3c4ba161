"""What a projection assumes, in the few figures by which planners compare scenarios."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from multireg._analysis.life_tables import life_table
from multireg._display.outlook import DRAW, own_dimensions, plain
from multireg._display.selection import summed
from multireg._errors import InputError


def facts(system: xr.Dataset, projection: xr.Dataset, options: str) -> list[tuple[str, str]]:
    """The frame of the projection, in words."""
    years, ages = projection["time"].values, projection["age"].values
    inputs = [name for name in system.data_vars if name != "population"]
    further = [dim for dim in system.dims if dim not in own_dimensions(system)]

    def varying(dims: Sequence[object]) -> str:
        names = (name for name in inputs if any(dim in system[name].dims for dim in dims))
        return ", ".join(str(name).replace("_", " ") for name in names)

    abroad = any(str(name).startswith(("immigra", "emigra")) for name in inputs)
    rows = {
        "Years": f"{years[0]} to {years[-1]}, in steps of {ages[1]}",
        "Regions": f"{projection.sizes['region']:,}",
        "Age groups": f"{len(ages)}, up to {ages[-1]}+",
        "Sexes": " and ".join(np.ravel(projection.coords.get("sex", []))),
        "Migration from and to outside": "included" if abroad else "none",
        "Changes over time": varying(["time"]) or "none: the first year's rates hold",
        "Differs between scenarios": varying(further),
        "Draws": f"{system.sizes[DRAW]:,}; figures are their means" if DRAW in system.dims else "",
        "Model": options,
    }
    return [(name, text) for name, text in rows.items() if text]


def levels(system: xr.Dataset, projection: xr.Dataset) -> list[dict[str, Any]]:
    """Fertility and life expectancy by region, in the first step and the last.

    Statuses, and all regions together, are means weighted by the starting population.
    """
    years = projection["time"].values
    people = summed(projection["population"].isel(time=0, drop=True), "age", "sex")
    shown = years[:1] if "time" not in system.dims or len(years) < 3 else years[[0, -2]]
    columns = []
    for year in shown:
        in_force = system.drop_vars("population")
        if "time" in in_force.dims:
            in_force = in_force.sel(time=year, method="ffill", drop=True)
        for name, digits, values in _levels(in_force):
            weighted = (values.drop_vars("sex", errors="ignore") * people).fillna(np.inf)
            within = [dim for dim in weighted.dims if dim != "region"]
            sums, weights = (x.sum(within).values for x in xr.broadcast(weighted, people))
            with np.errstate(invalid="ignore"):
                means = np.append(sums.sum(), sums) / np.append(weights.sum(), weights)
            columns.append({"name": f"{name}, {year}", "digits": digits, "values": plain(means, 4)})
    return sorted(columns, key=lambda column: str(column["name"]).rpartition(",")[0])


def _levels(rates: xr.Dataset) -> Iterator[tuple[str, int, xr.DataArray]]:
    ages = rates["age"].values
    widths = rates["age"].copy(data=np.append(np.diff(ages), ages[-1] - ages[-2]))
    for name in {"fertility_rate", "cohort_fertility_rate"} & set(rates.data_vars):
        children = summed(rates[name] * widths, "age", "sex")
        yield f"{'Children' if rates.sizes.get('sex') == 2 else 'Daughters'} per woman", 2, children
    if (years := _life_expectancy(rates)) is None:
        return
    if "sex" not in years.dims:
        yield "Life expectancy", 1, years
    for sex in years.indexes.get("sex", []):
        yield f"Life expectancy of {sex}s", 1, years.sel(sex=sex)


def _life_expectancy(rates: xr.Dataset) -> xr.DataArray | None:
    """At birth, at each region's own mortality, as offices state it."""
    if "survival_ratio" in rates:
        # The ratios multiply up to L/h, and the last, T(z)/T(z − h), holds for ever.
        s = rates["survival_ratio"].broadcast_like(rates["age"])
        alive = s.cumprod("age", skipna=False)
        # Offices leave the ratios 1 where nobody is that old.
        last, earlier = (s.isel(age=slice(-groups, None)).min("age") for groups in (2, 5))
        last = last.where(last < 1, earlier)
        closed = alive.isel(age=slice(-1)).sum("age", skipna=False)
        beyond = alive.isel(age=-1, drop=True) / (1 - last.where(last < 1))
        return float(rates["age"][1]) * (closed + beyond)
    if "death_rate" not in rates:
        return None
    mortality = rates[[name for name in ("death_rate", "separation_factor") if name in rates]]
    mortality = mortality.assign_coords(age=rates["age"])
    apart = {dim: f"each {dim}" for dim in ("region", "status") if dim in mortality.dims}
    try:
        years = life_table(mortality.rename(apart))["life_expectancy"]
    except InputError:  # Nobody dies in an open group, of which the projection has warned.
        return None
    at_birth = years.isel(age=0, region=0, origin=0, drop=True)
    return at_birth.rename({new: old for old, new in apart.items()})
