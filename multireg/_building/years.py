"""The years of several tables: one that is chosen, those that they share, or several pooled."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import Ages
from multireg._building.matching import Arrays, Tables, at_risk, by_status_of
from multireg._errors import InputError, listing, show, warn
from multireg._sheets.axes import parse_label
from multireg._sheets.catalogue import COUNTS

_PEOPLE = ("population", "exposure")


class Years(NamedTuple):
    """The year of the population, if it is known, and whether the tables' years are pooled."""

    base: int | None
    pooled: bool = False


def match_years(tables: Tables, time: object) -> tuple[Tables, Years]:
    """The tables in the chosen or the shared years. A single year is no dimension."""
    shapes = _shapes(tables)
    for shape in shapes:
        table = tables[shape].without("base_year")
        tables = tables | {shape: table.isel(time=0) if len(table.labels("time")) == 1 else table}
    years = {name: table.labels("time") for name, table in tables.items() if "time" in table.dims}
    noted = (t.values["base_year"] for t in tables.values() if "base_year" in t.values.coords)
    stated = [year for y in noted if isinstance(year := parse_label("time", y.values[()]), int)]
    tables = {name: table.without("base_year") for name, table in tables.items()}
    if time is None:
        shared = sorted(set.intersection(*map(set, years.values()))) if years else []
        if years and not shared:
            raise InputError(
                f"The tables have no year in common: {_covered(years)}. To combine different "
                "years, select one of each with read_table(...).sel(time=..., drop=True)."
            )
    else:
        shared = _chosen(time)
        if len(shared) > 1:
            return _to_be_pooled(tables, years, shared, stated)
        _check_years(years, shared)
    if len(shared) > 1 and set(_PEOPLE) & set(years):
        exempt = (*years, *_PEOPLE, *shapes, "immigrants")
        undated = (name for name in tables if name in COUNTS and name not in exempt)
        if name := next(undated, None):
            raise InputError(
                f"{name} has no year, but the people at risk have {listing(shared)}. Say which "
                "year its events belong to with time=."
            )
    chosen = shared[0] if len(shared) == 1 else shared
    tables |= {name: tables[name].sel(time=chosen) for name in years}
    if len(shared) == 1 and not (stated and years and "population" not in years):
        return tables, Years(shared[0])
    return tables, Years(stated[0] if stated else None)


def _shapes(tables: Tables) -> list[str]:
    """The tables that only lend a shape to other moves, and so may be of any one year."""
    beside_margins = {"out_migrants", "in_migrants"} & set(tables)
    return [n for n in tables if n == "migration_profile" or (n == "flows" and beside_margins)]


def _chosen(time: object) -> list[int]:
    time = np.asarray(time)[()] if isinstance(time, xr.DataArray | np.ndarray) else time
    given = list(time) if isinstance(time, Iterable) and not isinstance(time, str) else [time]
    years = [year for one in given if isinstance(year := parse_label("time", one), int)]
    if not given or len(years) < len(given):
        raise InputError(
            "time must be one calendar year such as 2020, or several to pool such as "
            f"range(2016, 2021), not {show(time)}."
        )
    if twice := [year for year, count in Counter(years).items() if count > 1]:
        raise InputError(f"time has {listing(twice)} twice. List each year once.")
    return sorted(years)


def _covered(years: dict[str, list[int]]) -> str:
    def span(own: list[int]) -> str:
        unbroken = len(own) > 2 and own[-1] - own[0] == len(own) - 1
        return f"{own[0]} to {own[-1]}" if unbroken else listing(own)

    return "; ".join(f"{name} has {span(own)}" for name, own in years.items())


def _check_years(years: dict[str, list[int]], wanted: list[int]) -> None:
    if lacking := [name for name, own in years.items() if not set(wanted) <= set(own)]:
        absent = sorted({year for name in lacking for year in wanted if year not in years[name]})
        raise InputError(
            f"time={listing(absent)} is not in {listing(lacking)}: {_covered(years)}. Choose years "
            "that they all have, or let one year of a table stand for all, with "
            "read_table(...).sel(time=..., drop=True)."
        )


def _to_be_pooled(
    tables: Tables, years: dict[str, list[int]], wanted: list[int], stated: list[int]
) -> tuple[Tables, Years]:
    """The tables in these years. The people may be those of one year instead."""
    if not years and (counts := [n for n in tables if n in COUNTS and n not in _PEOPLE]):
        warn(
            f"time= pools nothing, since no table has years. If {counts[0]} counts all of "
            f"{listing(wanted)}, pass years={len(wanted)} and the population's year as time=."
        )
    people = "exposure" if "exposure" in tables else "population"
    base = stated[0] if stated and "population" not in years else wanted[-1]
    single = {name: years[name][0] for name in _PEOPLE if len(years.get(name, ())) == 1}
    if people == "exposure" and wanted[-1] in years.get("population", ()):
        single["population"] = wanted[-1]
    years = {name: own for name, own in years.items() if name not in single}
    _check_years(years, wanted)
    tables |= {name: tables[name].sel(time=year) for name, year in single.items()}
    tables |= {name: tables[name].sel(time=wanted) for name in years}
    base = single.get("population", base)
    events = [name for name in years if name in COUNTS and name not in (*_PEOPLE, "immigrants")]
    if people in tables and people not in years and events:
        dated = f" The base year is that of the population, {base}." * (base != wanted[-1])
        whole = f" If it covers them all, divide it by {len(wanted)}." * (people == "exposure")
        warn(
            f"{people} is of one year, and stands for each of {listing(wanted)}. If the people at "
            f"risk changed much in that time, give it for every year.{whole}{dated}"
        )
    return tables, Years(base, pooled=True)


def pool_years(tables: Arrays, ages: Ages, statuses: bool) -> Arrays:
    """One year's worth of each table: the mean of counts, and of rates by the people at risk."""
    people = tables.get("exposure", tables.get("population"))
    pooled = {}
    for name, table in tables.items():
        if "time" not in table.dims:
            pooled[name] = table
        elif name.endswith("_rate") and people is not None and "time" in people.dims:
            table = by_age.rates_on(table, name, ages)
            weights = at_risk(by_status_of(people, table) if statuses else people, table, name)
            if "age" in weights.dims:
                weights = by_age.spread(weights, ages)
            pooled[name] = mean_of_years(table, weights)
        else:
            pooled[name] = table.mean("time")
    return pooled


def mean_of_years(values: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
    """The weighted mean, and the plain one where no year has any weight."""
    total = weights.sum("time")
    weighted = (values * weights).sum("time") / total.where(total > 0)
    return weighted.where(total > 0, values.mean("time"))
