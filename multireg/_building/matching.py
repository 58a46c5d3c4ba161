"""Several tables brought to the same years, regions and further dimensions."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing, near_match, show, warn
from multireg._sheets.axes import parse_label
from multireg._sheets.cube import ABSENT, BLANK_ROWS, NEVER_ABSENT
from multireg._sheets.headings import COUNTS, WITH_ORIGIN
from multireg._sheets.labels import fold
from multireg._system.labels import differences
from multireg._system.limits import check_cells
from multireg._system.variables import BLOCKS

Tables = dict[str, xr.DataArray]


def match_years(tables: Tables, time: object) -> tuple[Tables, int | None]:
    """The tables in the chosen or the shared years, and the base year if it is known."""
    years = {name: t["time"].values.tolist() for name, t in tables.items() if "time" in t.dims}
    covered = "; ".join(f"{name} has {listing(own)}" for name, own in years.items())
    noted = (table["base_year"] for table in tables.values() if "base_year" in table.coords)
    stated = [year for y in noted if isinstance(year := parse_label("time", y.values[()]), int)]
    tables = {name: table.drop_vars("base_year", errors="ignore") for name, table in tables.items()}
    if time is None:
        shared = sorted(set.intersection(*map(set, years.values()))) if years else []
        if years and not shared:
            raise InputError(
                f"The tables have no year in common: {covered}. To combine different years, "
                "select one of each with read_table(...).sel(time=..., drop=True)."
            )
    else:
        year = parse_label("time", time) if np.ndim(time) == 0 else None  # type: ignore[arg-type]
        if not isinstance(year, int):
            raise InputError(f"time must be one calendar year such as 2020, not {show(time)}.")
        if lacking := [name for name, own in years.items() if year not in own]:
            raise InputError(f"time={year} is not in {listing(lacking)}: {covered}.")
        shared = [year]
    if len(shared) > 1 and {"population", "exposure"} & set(years):
        for name in (name for name in COUNTS[2:] if name in tables and name not in years):
            if name != "immigrants":
                raise InputError(
                    f"{name} has no year, but the people at risk have {listing(shared)}. Say "
                    "which year its events belong to with time=."
                )
    chosen = shared[0] if len(shared) == 1 else shared
    tables |= {name: tables[name].sel(time=chosen, drop=True) for name in years}
    if len(shared) == 1 and not (stated and years and "population" not in years):
        return tables, shared[0]
    return tables, stated[0] if stated else None


def name_ends(tables: Tables) -> Tables:
    """Check that moves have both ends, and call the one place of any other table ``region``."""
    named = {}
    for name, table in tables.items():
        places = {"region", "origin"} & set(table.dims)
        if name not in WITH_ORIGIN and len(places) == 2:
            raise InputError(f"{name} has both an origin and a destination. It needs one region.")
        same_everywhere = name == "migration_rate" and not places
        if name in WITH_ORIGIN and name not in BLOCKS and len(places) < 2 and not same_everywhere:
            raise InputError(
                f"{name} needs an origin and a destination, but has the keys "
                f"{listing(table.dims) or 'none'}. Name them as in read_table(..., "
                "columns={'A': 'origin', 'B': 'destination'}). Moves from and to abroad are "
                "immigrants and emigrants."
            )
        named[name] = table.rename(origin="region") if places == {"origin"} else table
    return named


def system_regions(tables: Tables, regions: object) -> list[Any]:
    """The regions, as the first table that has any spells them. ``regions`` picks among them."""
    known: dict[str, Any] = {}
    for name, table in tables.items():
        for dim in ("origin", "region"):
            for label in table[dim].values.tolist() if dim in table.dims else []:
                known.setdefault(fold(label), label)
        if known:
            source = name
            break
    if regions is None:
        return list(known.values())
    if isinstance(regions, xr.DataArray):
        regions = regions.values.tolist()
    several = isinstance(regions, Iterable) and not isinstance(regions, str)
    wanted = list(regions) if several else [regions]  # type: ignore[call-overload]
    if not wanted or not known:
        raise InputError("regions= needs at least one region, and tables that have regions.")
    if unknown := [label for label in wanted if fold(label) not in known]:
        raise InputError(
            f"regions= has {listing(unknown)}, which {source} lacks."
            f"{_similar(unknown[0], known.values())} Its regions are {listing(known.values())}."
        )
    return list(dict.fromkeys(known[fold(label)] for label in wanted))


def on_regions(
    table: xr.DataArray, name: str, dim: str, regions: list[Any], left_out: set[str] | None
) -> xr.DataArray:
    """The table with these labels along ``dim``. Regions without rows are zero where they may be.

    ``left_out`` holds the folded regions that ``regions=`` left out on purpose, if it was given.
    """
    own = table[dim].values.tolist()
    position = {fold(label): i for i, label in enumerate(own)}
    wanted = [fold(label) for label in regions]
    stray = [own[position[label]] for label in position.keys() - {*wanted, *(left_out or ())}]
    stray.sort(key=lambda label: position[fold(label)])
    absent = [label for label, key in zip(regions, wanted, strict=True) if key not in position]
    misspelt = [label for label in stray[:50] if _similar(label, absent)]
    if misspelt or (stray and left_out is None):
        first = (misspelt or stray)[0]
        raise InputError(
            f"{name} has the {dim} {listing(misspelt or stray)}, which is not among the system's "
            f"regions ({listing(regions)}).{_similar(first, absent or regions)} Correct the label, "
            "or leave it out by listing the regions to keep in regions=."
        )
    unfilled = set(map(fold, table.attrs.get(BLANK_ROWS, "").splitlines()))
    blank = [label for label in absent if fold(label) in unfilled]
    rowless = [label for label in absent if fold(label) not in unfilled]
    if rowless and name in (*NEVER_ABSENT, "deaths"):
        raise InputError(
            f"{name} has no rows for the region {listing(rowless)}. Add them, or list the regions "
            "to keep in regions=."
        )
    if rowless and (name in ("births", "fertility_rate") or stray):
        warn(f"{name} has no rows for the {dim} {listing(rowless)}, so it is zero there.")
    order = [position[key] for key in wanted if key in position]
    if order != list(range(len(own))):
        table = table.isel({dim: order})
    table = table.assign_coords(
        {dim: [r for r, k in zip(regions, wanted, strict=True) if k in position]}
    )
    if not absent:
        return table
    check_cells(table.size // max(len(order), 1) * len(regions), name)
    fill = np.nan if name == "separation_factor" else 0.0
    table = table.drop_vars(ABSENT, errors="ignore").reindex({dim: regions}, fill_value=fill)
    return table.where(~table[dim].isin(blank)) if blank else table


def _similar(label: object, known: Iterable[object]) -> str:
    """A near match. A code that has lost its leading zeros is the nearest of all."""
    known = list(known)
    for other in known:
        if fold(other).lstrip("0") == fold(label).lstrip("0"):
            return f" Did you mean {show(other)}? Codes are text, and keep their leading zeros."
    return near_match(label, known)


def match_batches(tables: Tables) -> Tables:
    """The tables with their scenarios, draws and the like in one order."""
    first: dict[Hashable, str] = {}
    matched = dict(tables)
    for name, table in tables.items():
        for dim in table.dims:
            if dim in ("time", "sex", "age", "region", "origin"):
                continue
            other = first.setdefault(dim, name)
            given, expected = (pd.Index(t[dim].values) for t in (table, tables[other]))
            if difference := differences(given, expected):
                raise InputError(f"{name} and {other} differ in {dim}. In {name}: {difference}")
            if not given.equals(expected):
                matched[name] = matched[name].isel({dim: given.get_indexer(expected)})
    return matched
