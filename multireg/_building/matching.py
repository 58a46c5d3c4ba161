"""Several tables brought to the same years and further dimensions."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from multireg._errors import InputError, listing, show
from multireg._formats.table import Table
from multireg._sheets.axes import parse_label
from multireg._sheets.headings import COUNTS, WITH_ORIGIN
from multireg._system.labels import differences
from multireg._system.variables import BLOCKS

Tables = dict[str, Table]


def match_years(tables: Tables, time: object) -> tuple[Tables, int | None]:
    """The tables in the chosen or the shared years, and the base year if it is known."""
    years = {name: t.labels("time") for name, t in tables.items() if "time" in t.dims}
    covered = "; ".join(f"{name} has {listing(own)}" for name, own in years.items())
    noted = (t.values["base_year"] for t in tables.values() if "base_year" in t.values.coords)
    stated = [year for y in noted if isinstance(year := parse_label("time", y.values[()]), int)]
    tables = {name: table.without("base_year") for name, table in tables.items()}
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
    tables |= {name: tables[name].sel(time=chosen) for name in years}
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


def match_batches(tables: Tables) -> Tables:
    """The tables with their scenarios, draws and the like in one order."""
    first: dict[Hashable, str] = {}
    matched = dict(tables)
    for name, table in tables.items():
        for dim in table.dims:
            if dim in ("time", "sex", "age", "region", "origin"):
                continue
            other = first.setdefault(dim, name)
            given, expected = (pd.Index(t.values[dim].values) for t in (table, tables[other]))
            if difference := differences(given, expected):
                raise InputError(f"{name} and {other} differ in {dim}. In {name}: {difference}")
            if not given.equals(expected):
                matched[name] = matched[name].isel(**{dim: given.get_indexer(expected)})
    return matched
