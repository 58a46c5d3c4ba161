"""Several tables brought to the same keys and further labels."""

from collections.abc import Hashable

import xarray as xr

from multireg._errors import InputError, listing
from multireg._formats.table import Table
from multireg._sheets.catalogue import WITH_ORIGIN
from multireg._system.alignment import alignment, axis_of
from multireg._system.values import raise_faults
from multireg._system.variables import BLOCKS

Tables = dict[str, Table]
Arrays = dict[str, xr.DataArray]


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
    faults: list[str] = []
    for name, table in tables.items():
        for dim in table.dims:
            if dim not in ("time", "sex", "age", "region", "origin"):
                other = first.setdefault(dim, name)
                axes = {dim: axis_of(tables[other].values, dim)}
                if order := alignment(table.values, axes, (name, other), faults):
                    matched[name] = matched[name].isel(**order)
    raise_faults(faults)
    return matched


def at_risk(people: xr.DataArray, events: xr.DataArray, name: str) -> xr.DataArray:
    """The people to whom the events of a table could happen, added up over the keys it lacks."""
    if name in ("births", "fertility_rate") and "sex" in people.dims:
        people = people.sel(sex="female", drop=True)
    if "origin" in events.dims:
        people = people.rename(region="origin")
    keys = ("sex", "age", "region")
    return people.sum([dim for dim in keys if dim in people.dims and dim not in events.dims])


def by_status_of(people: xr.DataArray, events: xr.DataArray) -> xr.DataArray:
    """People with statuses, by the status that the events start from, if they say."""
    if "origin_status" in events.dims:
        return people.rename(status="origin_status")
    return people if "status" in events.dims else people.sum("status")
