"""Several tables brought to the same regions."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import xarray as xr

from multireg._building.matching import Tables
from multireg._building.options import MARGINS
from multireg._errors import InputError, listing, near_match, show
from multireg._formats.absent import on_places
from multireg._formats.table import Table
from multireg._sheets.catalogue import COUNTS
from multireg._sheets.labels import fold
from multireg._sheets.nesting import survey
from multireg._system.limits import check_cells

ELSEWHERE = "transitions from elsewhere"
"""A table of the people whom a census found in the regions, and who had lived in none of them."""


def match_regions(tables: Tables, chosen: object) -> Tables:
    """The tables on the system's regions, which are those ``chosen`` if any are."""
    regions = system_regions(tables, chosen)
    left_out = None if chosen is None else set(map(fold, system_regions(tables, None)))
    at_risk: Tables = {name: tables[name] for name in ("population", "exposure") if name in tables}
    for name, table in at_risk.items():
        if "region" not in table.dims and len(regions) > 1:
            raise InputError(
                f"{name} has no regions, but other tables have {listing(regions)}. Name its "
                "column of regions, as in read_table(..., columns={'Name': 'region'})."
            )
    people_left_out = left_out and any(
        len(table.labels("region")) > len(regions) for table in at_risk.values()
    )
    beyond = [] if chosen is None else _in_the_margins_too(tables, regions)
    matched: Tables = {}
    elsewhere: Tables = {}
    named = {*map(fold, regions), *(left_out or ())}
    for name, table in tables.items():
        # A lone column of counts under a region's name is that region's, and no national total.
        if "region" not in table.dims and name in COUNTS and fold(table.values.name) in named:
            table = table.expand("region", table.values.name)
        if "region" not in table.dims and name in COUNTS and people_left_out:
            raise InputError(
                f"{name} has no regions, so it may count the events of the people whom regions= "
                "leaves out. Build the whole system and use select_regions. If it counts those of "
                "the kept regions alone, select them in the population with read_table(...).sel."
            )
        if "region" not in table.dims and len(regions) == 1:
            table = table.expand("region", regions[0])
        if "origin" in table.dims and (values := table.values).chunks is None:
            others = values.size // values.sizes["region"] // values.sizes["origin"]
            check_cells(others * len(regions) ** 2, name)
        places = regions + beyond if name in MARGINS else regions
        if "region" in table.dims:
            table = on_regions(table, name, "region", places, left_out)
        if name == "transitions":
            kept = set(map(fold, regions))
            outside = [fold(label) not in kept for label in table.labels("origin")]
            arrived = table.values.isel(origin=outside).sum("origin")
            elsewhere[ELSEWHERE] = replace(table, values=arrived, present=None)
        if "origin" in table.dims:
            table = on_regions(table, name, "origin", places, left_out)
        matched[name] = table
    return matched | elsewhere


def _in_the_margins_too(tables: Tables, regions: list[Any]) -> list[Any]:
    """The places left out whose moves ``out_migrants`` or ``in_migrants`` count with the rest.

    The margins keep them, after the regions, until those moves have been taken out.
    """
    given = [tables[name] for name in MARGINS if name in tables]
    if len(given) < 2:
        return []
    places = [{fold(x): x for x in (*t.labels("region"), *t.labels("origin"))} for t in given]
    kept = set(map(fold, regions))
    others = [key for key in places[0] if key not in kept and all(key in own for own in places)]
    people = tables["population" if "population" in tables else "exposure"]
    if others and "region" in people.dims:
        found = survey(
            people.values, "region", getattr(people.account, "groupings", {}).get("region")
        )
        twice = [*found.sums, *found.nearly]
        twice += [
            x for whole in found.partitions if kept.isdisjoint(map(fold, whole)) for x in whole
        ]
        kept |= set(map(fold, twice))
    return [places[0][key] for key in others if key not in kept]


def system_regions(tables: Tables, regions: object) -> list[Any]:
    """The regions, as the first table that has any spells them. ``regions`` picks among them."""
    known: dict[str, Any] = {}
    for name, table in tables.items():
        for dim in ("origin", "region"):
            for label in table.labels(dim):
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
    table: Table, name: str, dim: str, regions: list[Any], left_out: set[str] | None
) -> Table:
    """The table with these labels along ``dim``. Regions that it lacks are absent.

    ``left_out`` holds the folded regions that ``regions=`` left out on purpose, if it was given.
    """
    spelling = {fold(label): label for label in regions}
    own = {fold(label): label for label in table.labels(dim)}
    stray = [own[key] for key in own if key not in spelling and key not in (left_out or ())]
    absent = [label for key, label in spelling.items() if key not in own]
    misspelt = [label for label in stray[:50] if _similar(label, absent)]
    if misspelt or (stray and left_out is None):
        first = (misspelt or stray)[0]
        remedy = "leave it out by listing the regions to keep in regions="
        if misspelt:  # which regions= does not leave out, lest a region lose its events
            remedy = f"if it is another place, use read_table(...).drop_sel({dim}=[{show(first)}])"
        raise InputError(
            f"{name} has the {dim} {listing(misspelt or stray)}, which is not among the system's "
            f"regions ({listing(regions)}).{_similar(first, absent or regions)} Correct the label, "
            f"or {remedy}."
        )
    keys = [fold(label) for label in table.labels(dim)]
    if not all(kept := [key in spelling for key in keys]):
        table = table.isel(**{dim: kept})
    table = table.relabel(dim, [spelling[key] for key in keys if key in spelling])
    if absent:
        check_cells(table.values.size // max(sum(kept), 1) * len(regions), name)
    return on_places(table, name, dim, regions, bool(stray))


def _similar(label: object, known: Iterable[object]) -> str:
    """A near match. A code that has lost its leading zeros is the nearest of all."""
    known = list(known)
    for other in known:
        if fold(other).lstrip("0") == fold(label).lstrip("0"):
            return f" Did you mean {show(other)}? Codes are text, and keep their leading zeros."
    return near_match(label, known)
