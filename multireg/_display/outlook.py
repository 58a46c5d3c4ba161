"""The numbers of the planner's report, as plain lists for the page's script.

Every array by region has one more row in front, for all regions together.
"""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from multireg._display.boundaries import Shapes
from multireg._display.maps import reach
from multireg._display.selection import is_system
from multireg._kernels.arrays import Floats

DRAW = "draw"
ACCOUNTS = (
    *("births", "deaths", "in_migrants", "out_migrants"),
    *("immigrants", "emigrants", "adjustment"),
)
_BROAD_AGES = (0, 15, 65)
_MOST_SPANS = 10
_MAP_SIZE = 2000


def own_dimensions(data: xr.Dataset) -> list[str]:
    """The dimensions within a scenario. A system's ``status`` is one beside ``origin_status``."""
    within = "origin_status" in data.dims or not is_system(data)
    statuses = ["status", "origin_status"] if within else []
    return ["time", "period", "sex", "age", "region", "origin", DRAW, *statuses]


def members(data: xr.Dataset) -> Iterator[tuple[str, dict[Hashable, int]]]:
    """The name and position of each scenario: each combination of the further dimensions."""
    dims = [dim for dim in data.dims if dim not in own_dimensions(data)]
    for cell in itertools.product(*(range(data.sizes[dim]) for dim in dims)):
        words = [
            f"{'' if dim == 'scenario' else f'{dim} '}{data[dim].values[at]}"
            for dim, at in zip(dims, cell, strict=True)
        ]
        yield ", ".join(words) or "Projection", dict(zip(dims, cell, strict=True))


def layout(projection: xr.Dataset) -> dict[str, Any]:
    """The labels that all scenarios share."""
    ages = projection["age"].values
    return {
        "regions": ["All regions", *_region_names(projection)],
        "years": projection["time"].values.tolist(),
        "marks": _marks(projection),
        "sexes": np.ravel(projection.coords.get("sex", [])).tolist(),
        "ages": _pyramid_ages(ages).tolist(),
        "groups": _age_names(_broad_ages(ages)),
        "statuses": [str(x) for x in projection.indexes.get("status", [])],
    }


def figures(projection: xr.Dataset) -> dict[str, Any]:
    """One scenario's numbers. Over draws they are means, which add up as medians would not."""
    people, marks = projection["population"], _marks(projection)
    ages = people["age"].values
    totals = _by_region(people, "time", DRAW)
    at_marks = _by_region(people.isel(time=marks), "time", "age")
    ends = _by_region(people.isel(time=[0, -1]), "time", "sex", "age")
    found = {
        "total": totals.mean(axis=-1),
        "groups": np.add.reduceat(at_marks, np.searchsorted(ages, _broad_ages(ages)), -1),
        "pyramid": np.add.reduceat(ends, np.searchsorted(ages, _pyramid_ages(ages)), -1),
    }
    if DRAW in people.dims:
        found["low"], found["high"] = np.quantile(totals, [0.05, 0.95], axis=-1)
    if "status" in people.dims:
        found["statuses"] = _by_region(people.isel(time=marks), "time", "status")
    if all(name in projection for name in ACCOUNTS) and len(marks) > 1:
        by_step = [_by_region(projection[name], "period") for name in ACCOUNTS]
        found["accounts"] = np.add.reduceat(np.stack(by_step, -1), marks[:-1], 1)
    # Shares and changes of a small region need decimals, and those of a large one do not.
    start, end = found["total"][:, 0], found["total"][:, -1]
    smallest = start[start > 0].min(initial=1e9)
    digits = int(np.clip(4 - math.floor(math.log10(smallest)), 0, 9))
    change = 100 * (end / np.where(start > 0, start, np.nan) - 1)[1:]
    return {name: plain(x, digits) for name, x in found.items()} | {"reach": reach(change)}


def plain(values: Floats, digits: int) -> Any:
    """Rounded numbers as nested lists, in which None stands for undefined."""
    known = np.isfinite(values)
    rounded = np.where(known, values, 0).round(digits)
    cells = (rounded if digits else rounded.astype(np.int64)).astype(object)
    cells[~known] = None
    return cells.tolist()


def outlines(shapes: Shapes) -> dict[str, Any]:
    """The shapes as SVG paths, by the region's row."""
    corners = shapes.bounds
    scale = _MAP_SIZE / np.ptp(corners, axis=0).max()

    def path(rings: list[Floats]) -> str:
        drawn = []
        for ring in rings:
            points = np.rint((ring - [corners[0, 0], corners[1, 1]]) * [scale, -scale]).astype(int)
            steps = np.diff(points, axis=0)
            line = " ".join(map(str, steps[steps.any(axis=1)].ravel()))
            drawn.append(f"M{points[0, 0]} {points[0, 1]}l{line}z" if line else "")
        return "".join(drawn)

    return {
        "size": np.rint(np.ptp(corners, axis=0) * scale).tolist(),
        "paths": [[at + 1, path(rings)] for at, rings in shapes.regions.items()],
    }


def _by_region(counts: xr.DataArray, *dims: str) -> Floats:
    """The counts over region and ``dims``: a mean over other draws, and a sum over all else."""
    if DRAW in counts.dims and DRAW not in dims:
        counts = counts.mean(DRAW, skipna=False)
    counts = counts.sum([dim for dim in counts.dims if dim not in ("region", *dims)], skipna=False)
    values: Floats = counts.variable.set_dims(("region", *dims)).values
    return np.concatenate([values.sum(axis=0, keepdims=True), values])


def _region_names(data: xr.Dataset) -> list[str]:
    """The labels, each with its name where a coordinate such as ``name`` holds one."""
    labels = [str(label) for label in data["region"].values]
    for name, coordinate in data.coords.items():
        if coordinate.dims == ("region",) and str(name).lower().endswith("name"):
            return [f"{x} ({label})" for x, label in zip(coordinate.values, labels, strict=True)]
    return labels


def _marks(projection: xr.Dataset) -> list[int]:
    """The positions of the years that tables show: at round intervals, and then the last."""
    last = projection.sizes["time"] - 1
    strides = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    stride = next(x for x in strides if last <= _MOST_SPANS * x)
    if projection["age"].values[1] == 1 and last > _MOST_SPANS:
        stride = max(stride, 5)
    return [*range(0, last, stride), last]


def _broad_ages(ages: Floats) -> Floats:
    """The bounds of the groups that lie nearest to 0, 15 and 65."""
    return np.unique(ages[np.abs(ages[:, None] - _BROAD_AGES).argmin(axis=0)])


def _pyramid_ages(ages: Floats) -> Floats:
    return ages[ages % 5 == 0] if ages[1] == 1 and ages[-1] > 30 else ages


def _age_names(bounds: Floats) -> list[str]:
    return [*(f"{x}–{end - 1}" for x, end in itertools.pairwise(bounds)), f"{bounds[-1]}+"]
