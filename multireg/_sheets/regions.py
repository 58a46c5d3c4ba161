"""What a file says of how its regions nest, and the warning that they do."""

import re
from typing import Any

import numpy as np
import xarray as xr

from multireg._errors import listing, warn
from multireg._formats.table import Table
from multireg._sheets.cube import are_counts
from multireg._sheets.grid import Coded
from multireg._sheets.headings import PLACES
from multireg._sheets.labels import coded, fold, text
from multireg._sheets.layout import Layout
from multireg._sheets.nesting import Grouping, Nesting, survey
from multireg._sheets.suspects import doubt, suspects

_MOST_TYPES = 20
_CODE = re.compile(r"[A-Z]*\d[A-Z\d]*|[A-Z]{1,5}|")


def groupings(layout: Layout, table: Table) -> dict[str, Grouping]:
    """The codes, types and indentation of the regions and the origins of a table."""
    grid, found = layout.grid, {}
    for key in layout.keys.keys() & set(PLACES):
        moves = "destination" in layout.keys or any(
            "destination" in c.labels for c in layout.columns
        )
        dim = "origin" if key == "origin" or (key == "region" and moves) else "region"
        places = grid.coded(layout.keys[key])
        known = {fold(label): label for label in table.labels(dim)}
        if len(known) < 3:
            continue
        pairs = [coded(text(cell)) for cell in places.cells]
        names = [
            fold(c) if fold(c) in known or not p else fold(p[1])
            for c, p in zip(places.cells, pairs, strict=True)
        ]
        labels = [known.get(name) for name in names]
        grouping = found[dim] = Grouping([x for x in dict.fromkeys(labels) if x is not None])
        indents = [
            str(len(str(cell)) - len(str(cell).lstrip(" .\xa0\u3000"))) for cell in places.cells
        ]
        if len(set(indents)) > 1:
            grouping.levels[""] = dict(zip(labels, indents, strict=True))
        sides = [i for i in layout.free if grid.body.iloc[:, i].dtype.kind != "f"][:12]
        for index in sides:
            beside = _beside(places, grid.coded(index))
            kinds = len(set(beside))
            if 1 < kinds <= min(_MOST_TYPES, len(known) - 1):
                grouping.levels[grid.handle(index)] = dict(zip(labels, beside, strict=True))
            elif kinds >= len(known) and not grouping.codes and all(map(_CODE.fullmatch, beside)):
                grouping.codes = dict(zip(labels, beside, strict=True))
    return found


def _beside(places: Coded, other: Coded) -> list[str]:
    """What another column says of each region, or nothing if it varies within one."""
    if len(other.cells) > 2 * len(places.cells) or not places.determines(other):
        return []
    partner = np.zeros(len(places.cells), np.intp)
    partner[places.codes[::-1]] = other.codes[::-1]
    return [text(other.cells[code]) for code in partner]


def warn_of_nesting(table: Table, quantity: str, source: str) -> None:
    """Warn of regions that count people a second time, with the option that removes them."""
    values = table.values
    if (
        values.dtype.kind != "f"
        or values.chunks is not None
        or not are_counts(values.values, quantity)
    ):
        return
    if {"region", "origin"} <= values.coords.keys() and values.isnull().any():
        # A matrix leaves its diagonal blank.
        own = np.array(table.labels("region"), object)[:, None] == table.labels("origin")
        values = values.where(values.notnull() | ~xr.DataArray(own, dims=("region", "origin")), 0)
    for dim in ("region", "origin"):
        grouping = getattr(table.account, "groupings", {}).get(dim) or Grouping()
        found = survey(values, dim, grouping)
        if found.sums or found.nearly or found.partitions:
            warn(f"{source}: {_fault(found)} {_remedy(table, dim, found, grouping)}")
        if doubts := suspects(values, dim, grouping, found):
            warn(f"{source}: {doubt(doubts, _key(table, dim))}")


def _key(table: Table, dim: str) -> str:
    return "destination" if dim == "region" and "origin" in table.dims else dim


def _fault(found: Nesting) -> str:
    faults = []
    if sums := [*found.sums, *found.nearly]:
        verb = "is" if len(sums) == 1 else "are each"
        nearly = " nearly" if found.nearly and not found.sums else ""
        faults.append(f"{listing(sums, 4)} {verb}{nearly} the sum of other regions")
    if found.partitions:
        first, second = (listing(part, 2) for part in found.partitions[:2])
        faults.append(f"{first} cover the same country as {second}")
    return f"the regions nest, so people are counted more than once: {', and '.join(faults)}."


def _remedy(table: Table, dim: str, found: Nesting, grouping: Grouping) -> str:
    later: list[Any] = [label for part in found.partitions[1:] for label in part]
    extra = [*found.sums, *found.nearly, *later]
    kept = [label for label in table.labels(dim) if label not in set(extra)]
    for header, level in grouping.levels.items():
        types = list(dict.fromkeys(level[label] for label in kept))
        if header and not set(types) & {level[label] for label in extra}:
            wanted = {header: types if len(types) > 1 else types[0]}
            return f"Keep one level, as in rows={wanted!r}."
    key = _key(table, dim)
    return f"Keep one level, as in labels={ {key: dict.fromkeys(extra, 'ignore')}!r}."
