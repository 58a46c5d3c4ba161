"""A result by region, as a map."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from multireg._analysis.replacement import Regions
from multireg._display import by_region, canvas, selection
from multireg._display.boundaries import Boundaries, Rings, Shapes, shapes_of
from multireg._display.selection import Data
from multireg._errors import InputError, listing, near_match, show, warn
from multireg._kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

_HEADLINES = ("momentum", "life_expectancy", "population", "total")
"""The variable that stands for a result, by preference."""

_PARTS = ("sex", "age", "status")
_MOST_NAMED = 12
_FEWEST_PERSONS = 5


def choropleth(
    data: Data,
    boundaries: Boundaries,
    *,
    key: str | None = None,
    variable: str | None = None,
    region: Regions | None = None,
    center: float | None = None,
    flows: int = 0,
    ax: Axes | Figure | None = None,
) -> Axes:
    """Any result by region, as colours on a map. It needs the ``maps`` extra.

    A projection shows the change from its first year to its last, in percent, and a system shows
    its population. Counts of persons are added up over sex, age, status and period. A life table
    shows life expectancy at its first age, by birthplace.

    Values of both signs get a diverging scale around zero. Outliers take the colour at the end of
    the scale, which then has a point. Regions without a value are grey, and other areas hatched.

    Parameters
    ----------
    boundaries
        A GeoDataFrame, or the path of a GeoJSON, TopoJSON, GeoPackage or shapefile. A warning names
        the regions that have no shape in it.
    key
        The column of ``boundaries`` that holds the regions; by default the one that has most.
    variable
        What to draw, where a result has several variables.
    region
        The regions to draw.
    center
        The middle of a diverging scale, such as 1 for a ratio.
    flows
        How many of the largest flows to draw as arrows, from a system or from a projection with
        components.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")  # made-up, like its boundaries
    >>> boundaries = multireg.datasets.folder("example") / "boundaries.geojson"
    >>> ax = system.multireg.project(years=25).multireg.plot.map(boundaries)
    >>> ax = system.multireg.plot.map(boundaries, flows=6)
    """
    if not isinstance(flows, Integral) or isinstance(flows, bool) or flows < 0:
        raise InputError(f"flows is the number of arrows, such as flows=10, not {show(flows)}.")
    dataset = selection.as_dataset(data, "value")
    array, subject, units, middle = _by_region(_variable(dataset, variable))
    array = selection.showing(selection.of_regions(array, region), "map", ("region",))
    labels = selection.defined(array, "map")["region"].values.tolist()
    moves = _moves(dataset, labels) if flows else None
    shapes = shapes_of(boundaries, labels, key)
    values = array.values.astype(float)[list(shapes.regions)]

    (left, bottom), (right, top) = shapes.bounds
    height = float(np.clip(6.4 * (top - bottom) / (right - left), 3, 7))
    (panel,) = canvas.panels(ax, size=(canvas.SIZE[0], height + 0.6))
    # A plain pale fill would read as "no change".
    others = panel.add_collection(_areas(shapes.others))
    others.set(facecolor="white", edgecolor=canvas.GREY, linewidth=0.2, hatch="////")
    areas = panel.add_collection(_areas(list(shapes.regions.values())))
    _colour(panel, areas, values, units, middle if center is None else center)
    margin = 0.02 * max(right - left, top - bottom)
    panel.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    panel.set_aspect("equal")
    panel.set_axis_off()
    if moves is not None:
        _arrows(panel, shapes, *moves, flows)
    if len(shapes.regions) <= _MOST_NAMED:
        backing = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}
        names = canvas.short_names(labels)
        for at, centre in shapes.centres.items():
            name = canvas.literal(names[at])
            panel.text(*centre, name, ha="center", va="center", fontsize="small", bbox=backing)
    canvas.title(panel, subject, selection.context(array))
    return panel


def _variable(data: xr.Dataset, name: str | None) -> xr.DataArray:
    regional = [str(x) for x in data if {"region", "origin"} & set(data[x].coords)]
    if not regional:
        raise selection.wrong_kind("map", data, "a result by region")
    if name is None:
        preferred = [x for x in _HEADLINES if x in regional and not selection.is_derivative(data)]
        if not preferred and len(regional) > 1:
            raise InputError(
                f"This holds {listing(regional, 20)}. Choose what to draw, as in "
                f"plot.map(boundaries, variable={regional[0]!r})."
            )
        name = (preferred or regional)[0]
    elif name not in regional:
        raise InputError(
            f"There is no variable {show(name)} by region.{near_match(name, regional)} "
            f"There are {listing(regional, 20)}."
        )
    return data[name]


def _by_region(array: xr.DataArray) -> tuple[xr.DataArray, str, str, float | None]:
    """The values to draw, what they are, their unit, and the middle of their scale if they have."""
    name, units = str(array.name), str(array.attrs.get("units", "1"))
    words = str(array.attrs.get("long_name", name)).replace("_", " ")
    subject = words[:1].upper() + words[1:]
    if name.startswith("life_expectancy") and {"region", "origin"} <= set(array.dims):
        if not np.isin(array["origin"], array["region"]).all():
            raise InputError(
                "Some regions were left out, so the years would not add up to life expectancy. "
                "Map the whole life table, and pass region= to choose the birthplaces."
            )
        array = array.isel(age=0, missing_dims="ignore")
        lived_in = [dim for dim in ("region", "status") if dim in array.dims]
        array = array.sum(lived_in, skipna=False)
        subject = f"Life expectancy by {'residence' if 'residence' in name else 'birthplace'}"
    if "origin" in array.dims and "region" not in array.dims:
        array = array.rename({"region": "to"} if "region" in array.coords else {})
        array = array.rename(origin="region")
    elif "region" not in array.dims and "region" in array.coords:
        array = array.expand_dims("region")

    # Derivatives are named like the inputs, but are no people.
    derivative = selection.is_derivative(array.to_dataset())
    people = name == "population" and not derivative
    if units.startswith("persons") or people:
        if not derivative:
            _warn_of_ratios(array)
        array = selection.summed(array, *_PARTS, "period")
    array = selection.one_sex(array)
    if people and array.sizes.get("time", 1) > 1:
        first, last = array.isel(time=0, drop=True), array.isel(time=-1, drop=True)
        years = array["time"].values
        if (first == 0).all():
            raise InputError(
                f"This is 0 everywhere in {years[0]}, so it has no change in percent. Select one "
                f"year, as in sel(time={years[-1]})."
            )
        change = (100 * (last / first.where(first > 0) - 1)).rename("the change")
        kind = words if words.startswith(("stable", "stationary")) else "population"
        return change, f"Change in {kind}, {years[0]} to {years[-1]}", "Change (%)", 0.0
    units = "" if units == "1" else units[:1].upper() + units[1:]
    return array, subject, units, 1.0 if name == "momentum" else None


def _warn_of_ratios(counts: xr.DataArray) -> None:
    """One count over another keeps the name and the unit of persons."""
    parts = [dim for dim in _PARTS if counts.sizes.get(dim, 1) > 1]
    cells = [dim for dim in (*parts, "region") if dim in counts.dims]
    whole = (abs(counts.sum(cells) - 1) < 1e-9).any()  # shares of one population do add up
    if parts and 0 < counts.max() < _FEWEST_PERSONS and not whole:
        warn(
            f"plot.map adds these values up over {listing(parts)}, as persons, but all are below "
            f"{_FEWEST_PERSONS}. If they are ratios or shares, add up the counts before dividing."
        )


def _areas(areas: list[Rings]) -> PathCollection:
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = [Path.make_compound_path(*(Path(x, closed=True) for x in rings)) for rings in areas]
    line = float(np.clip(4 / np.sqrt(len(areas) + 1), 0.05, 0.7))
    return PathCollection(paths, edgecolor="#808080", linewidth=line)


def reach(deviations: Floats) -> float:
    """How far a diverging scale goes: twice the upper quartile of the sizes, or to the largest."""
    sizes = np.abs(deviations[np.isfinite(deviations) & (deviations != 0)])
    if not len(sizes):
        return 1.0
    return float(min(2 * np.quantile(sizes, 0.75, method="lower"), sizes.max()))


def _scale(values: Floats, center: float | None) -> tuple[Normalize, str]:
    from matplotlib.colors import LogNorm, Normalize

    low, high = values.min(), values.max()
    if center is not None or low < 0 < high:
        center = center or 0.0
        half = reach(values - center)
        return Normalize(center - half, center + half), "RdBu"
    if 0 < 100 * low < high:
        return LogNorm(low, high), "viridis_r"
    lower, upper = np.quantile(values, [0.25, 0.75])
    fence = 2 * (upper - lower) or np.inf
    return Normalize(max(low, lower - fence), min(high, upper + fence)), "viridis_r"


def _colour(
    panel: Axes, areas: PathCollection, values: Floats, units: str, center: float | None
) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    known = values[np.isfinite(values)]
    if not len(known):
        raise InputError("plot.map has nothing to draw: no region with a shape has a finite value.")
    scale, colours = _scale(known, center)
    ends = {(False, False): "neither", (True, False): "min", (False, True): "max"}
    beyond = ends.get((known.min() < scale.vmin, known.max() > scale.vmax), "both")
    areas.set(array=values, norm=scale, cmap=colormaps[colours].with_extremes(bad=canvas.GREY))
    bar = panel.figure.colorbar(areas, ax=panel, shrink=0.7, aspect=25, extend=beyond)
    logarithmic = isinstance(scale, LogNorm)
    bar.set_label(", ".join(filter(None, [canvas.literal(units), logarithmic * "log scale"])))
    (canvas.log_numbers if logarithmic else canvas.plain_numbers)(bar.ax.yaxis)


def _moves(data: xr.Dataset, regions: list[object]) -> tuple[Floats, str]:
    found = by_region.moves(data)
    if found is None:
        raise InputError(
            "flows= draws the moves of a system with migration, or of "
            "project(years, components=True). This holds none."
        )
    matrix = selection.showing(found[0], "map", ("region", "origin"))
    return matrix.sel(region=regions, origin=regions).values, found[1]


def _arrows(panel: Axes, shapes: Shapes, moves: Floats, units: str, count: int) -> None:
    """The largest flows between regions that have a shape. Widths are in proportion to them."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import FancyArrowPatch

    places = list(shapes.regions)
    moves = np.nan_to_num(moves[np.ix_(places, places)])
    np.fill_diagonal(moves, 0)
    cells = np.argpartition(-moves, min(count, moves.size - 1), axis=None)[:count]
    cells = cells[moves.flat[cells] > 0]
    if not len(cells):
        return
    widest, largest = 3.5, moves.max()
    gap = 16 if len(places) <= _MOST_NAMED else 0
    for to, origin in zip(*np.unravel_index(cells, moves.shape), strict=True):
        width = widest * moves[to, origin] / largest
        arrow = FancyArrowPatch(
            tuple(shapes.centres[places[origin]]),
            tuple(shapes.centres[places[to]]),
            arrowstyle=f"simple,tail_width={width},head_width={4 + 2 * width},head_length=7",
            connectionstyle="arc3,rad=0.2",
            shrinkA=gap,
            shrinkB=gap,
            facecolor=canvas.BLACK,
            edgecolor="white",
            linewidth=0.4,
            zorder=3,
        )
        panel.add_artist(arrow)
    sample: Artist = Line2D([], [], color=canvas.BLACK, linewidth=widest)
    size = f"{largest:,.0f}" if largest >= 100 else f"{largest:.3g}"
    panel.legend(
        [sample],
        [f"{size} {units[:1].lower()}{units[1:]}, the largest flow"],
        loc="upper left",
        bbox_to_anchor=(0, 0),
        frameon=False,
        fontsize="small",
    )
