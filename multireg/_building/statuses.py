"""The statuses of a builder's tables: one name for their column, and one set of labels."""

from dataclasses import replace

import xarray as xr

from multireg._building.matching import Tables
from multireg._errors import InputError, listing, near_match, show
from multireg._formats.table import Table
from multireg._sheets.labels import fold
from multireg._system.variables import OF_STATUSES, STATUSES

BETWEEN_STATUSES = ("status_changes", *OF_STATUSES)
"""The tables that have an ``origin_status``."""

_PEOPLE = ("population", "exposure", "immigrants")


def status_columns(status: object) -> dict[str, str]:
    """The headers that stand for ``status`` and ``origin_status``, given the option ``status``."""
    if status is None:
        return {}
    if not isinstance(status, str) or not status:
        raise InputError(f"status names a column, such as 'citizenship', not {show(status)}.")
    if fold(status) in ("age", "sex", "region", "origin", "time", "origin_status"):
        raise InputError(f"status={status!r} is a key of its own. Name the column of statuses.")
    ends = {"origin": "origin_status", "from": "origin_status", "to": "status"}
    ends |= {"mother": "origin_status", "child": "status"}
    headers = {f"{word}{gap}{status}": end for word, end in ends.items() for gap in "_ "}
    return headers | {status: "status"}


def match_statuses(tables: Tables, status: str | None) -> tuple[Tables, list[object]]:
    """The tables on the population's statuses; and those, if the system has any."""
    between = [name for name in tables if name in BETWEEN_STATUSES]
    if (
        status is None
        and not any("origin_status" in t.dims for t in tables.values())
        and not between
    ):
        return tables, []
    column = status or "status"
    ours = {fold(header): name for header, name in status_columns(column).items()}
    tables = {name: _renamed(table, ours) for name, table in tables.items()}
    for name in (name for name in _PEOPLE if name in tables and "status" not in tables[name].dims):
        keys = tables[name].dims
        advice = "Split it by status" if status else "Name the column of statuses with status="
        raise InputError(
            f"{name} has no column {show(column)}: its keys are {listing(keys) or 'none'}."
            f"{near_match(column, keys)} {advice}, since people cannot be repeated in each."
        )
    names = sorted(tables, key=lambda name: name in between)
    first = next((name for name in names if "status" in tables[name].dims), None)
    if first is None:
        raise InputError(f"No table has the column {show(column)} that status= names.")
    labels = tables[first].labels("status")
    if first in between:
        labels = list(dict.fromkeys([*labels, *tables[first].labels("origin_status")]))
    for name, table in tables.items():
        for dim in (dim for dim in STATUSES if dim in table.dims):
            tables[name] = _on_statuses(tables[name], name, dim, labels, first)
        if name in between:
            tables[name] = _between(tables[name], table, name, column)
    return tables, labels


def _renamed(table: Table, ours: dict[str, str]) -> Table:
    names = {dim: ours[fold(dim)] for dim in table.dims if ours.get(fold(dim), dim) != dim}
    if twice := [
        new for new in names.values() if new in table.dims or [*names.values()].count(new) > 1
    ]:
        raise InputError(f"Two of the keys {listing(table.dims)} stand for {twice[0]}. Rename one.")
    return table.rename(**names)


def _on_statuses(table: Table, name: str, dim: str, labels: list[object], first: str) -> Table:
    """The table with these labels. Only one of changes or child shares may lack some."""
    spelling = {fold(label): label for label in labels}
    own = table.labels(dim)
    stray = [label for label in own if fold(label) not in spelling]
    lacking = [label for key, label in spelling.items() if key not in map(fold, own)]
    if stray or (lacking and name not in BETWEEN_STATUSES):
        found = (
            f"has the {dim} {listing(stray)}" if stray else f"lacks the {dim} {listing(lacking)}"
        )
        similar = near_match(stray[0], lacking or labels) if stray else ""
        raise InputError(
            f"{name} {found}, but the statuses of {first} are {listing(labels)}.{similar} Give "
            "every table the same labels, with rows of 0 for a status that has no events."
        )
    return table.relabel(dim, [spelling[fold(label)] for label in own]).reindex(dim, labels)


def _between(table: Table, given: Table, name: str, column: str) -> Table:
    """Absent rows are zero, but mothers without any row pass their own status on."""
    needed = STATUSES[:1] if name == "child_share" else STATUSES
    if not set(needed) <= set(table.dims):
        raise InputError(
            f"{name} needs the columns {show(column)} and 'origin_status', but has the keys "
            f"{listing(table.dims) or 'none'}. Name them as in read_table(..., "
            "columns={'From': 'origin_status', 'To': 'status'})."
        )
    values = table.values
    if "origin_status" in table.dims:
        same = xr.DataArray(
            values["status"].values[:, None] == values["origin_status"].values, dims=STATUSES
        )
        if name != "child_share":
            values = values.where(~same, 0.0)
        else:
            listed = set(map(fold, given.labels("origin_status")))
            unlisted = [fold(label) not in listed for label in table.labels("origin_status")]
            values = values + same * xr.DataArray(unlisted, dims="origin_status")
    return replace(table, values=values.transpose(*table.dims), present=None)
