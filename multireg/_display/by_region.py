"""Plots with a row for each region: flows, life expectancy and momentum."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from multireg._analysis import zero_growth
from multireg._analysis.life_tables import life_table
from multireg._analysis.replacement import Regions
from multireg._display import canvas, selection
from multireg._display.selection import Data
from multireg._editing.migration import moves_between
from multireg._errors import InputError, listing, show
from multireg._kernels.arrays import Floats
from multireg._system.forms import has_migration
from multireg._system.variables import STATUSES

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PAIRED = 10_000
_ROW = 0.175
"""Inches for one region's name."""

_MOST_ROWS = 60
"""A figure stops growing here, and names only some of the regions."""

_MOST_NUMBERED_BARS, _MOST_NUMBERED_CELLS = 20, 6


def flows(data: Data, *, region: Regions | None = None, ax: Axes | Figure | None = None) -> Axes:
    """Moves from each origin (across) to each destination (down), as a grid of colours.

    A system gives its population's moves per year, or without a population the sum of its rates
    over the closed ages. A projection with components gives the moves of all its periods. Any other
    DataArray over region and origin, such as R(0), is drawn as it is. Zeros are left white.

    Parameters
    ----------
    region
        The regions to draw, as both origins and destinations.

    Examples
    --------
    >>> import multireg
    >>> ax = multireg.datasets.load("example").multireg.plot.flows()
    >>> ax = multireg.datasets.load("usa1968").multireg.plot.flows()
    """
    dataset = selection.as_dataset(data, "value")
    subject, down = "Migration", "Destination"
    if found := moves(dataset):
        matrix, units = found
    elif isinstance(data, xr.DataArray):
        (matrix,) = dataset.data_vars.values()
        words = str(matrix.attrs.get("long_name", matrix.name)).replace("_", " ")
        subject, down = words[:1].upper() + words[1:], "Region"
        units = str(matrix.attrs.get("units", "1"))
        units = "Value (no unit)" if units == "1" else f"Value ({units})"
    else:
        wanted = (
            "a system with migration, the result of project(years, components=True), "
            "or one DataArray over region and origin"
        )
        raise selection.wrong_kind("flows", dataset, wanted)
    matrix = selection.of_regions(selection.of_regions(matrix, region), region, "origin")
    matrix = selection.by_state(matrix)
    matrix = selection.defined(selection.showing(matrix, "flows", ("region", "origin")), "flows")
    if set(matrix["origin"].values) == set(matrix["region"].values):
        matrix = matrix.sel(origin=matrix["region"].values)

    rows, columns = (canvas.short_names(matrix[dim].values) for dim in matrix.dims)
    upright = len(columns) > _MOST_NUMBERED_CELLS or len(columns) * canvas.room_for(columns) > 3
    side = max(3.6, _ROW * min(max(matrix.shape), _MOST_ROWS))
    size = side + canvas.room_for(rows) + 2, side + upright * canvas.room_for(columns) + 1
    (panel,) = canvas.panels(ax, size=size)
    _grid(panel, matrix.values.astype(float), units)
    canvas.name_axis(panel.yaxis, rows)
    canvas.name_axis(panel.xaxis, columns)
    panel.tick_params(axis="x", labelrotation=90 * upright)
    panel.set(xlabel="Origin", ylabel=down)
    canvas.title(panel, subject, selection.context(matrix))
    return panel


def moves(data: xr.Dataset) -> tuple[xr.DataArray, str] | None:
    """The moves by region and origin that a system or a projection holds, and their unit."""
    if selection.is_system(data) and has_migration(data):
        return _moves(selection.whole_system(data))
    if "flows" not in data:
        return None
    matrix = selection.summed(data["flows"], "sex", "period", *STATUSES)
    if data.sizes.get("period", 1) > 1:
        span = f"{data.sizes['period']} periods from {data['period'].values[0]}"
        matrix = matrix.drop_vars("period").assign_coords(time=span)
    return matrix, "Moves"


def _moves(system: xr.Dataset) -> tuple[xr.DataArray, str]:
    if (regions := system.sizes["region"]) > _MOST_PAIRED:
        raise InputError(
            f"The moves between {regions:,} regions are too many to draw; the limit is "
            f"{_MOST_PAIRED:,}. Merge regions with aggregate, or keep some with select_regions."
        )
    system = system.assign_coords(origin=system["region"].values)

    def labelled(moves: xr.Variable) -> xr.DataArray:
        own = {name: x for name, x in system.coords.items() if set(x.dims) <= set(moves.dims)}
        return xr.DataArray(moves, own)

    if "population" in system:
        moves = labelled(moves_between(system, system.variables["population"]))
        return selection.summed(moves, "sex", "status"), "Moves per year"
    ages = system["age"].values
    widths = xr.Variable("age", np.diff(ages, append=ages[-1]).astype(float))
    lifetime = selection.one_sex(labelled(moves_between(system, widths)))
    if "status" in lifetime.dims:  # which a move keeps
        statuses = lifetime["status"]
        lifetime = lifetime * (statuses == statuses.rename(status="origin_status"))
    return lifetime, f"Moves per person from age 0 to {ages[-1]}"


def _grid(ax: Axes, cells: Floats, units: str) -> None:
    from matplotlib.colors import CenteredNorm, LogNorm, Normalize

    shown = np.ma.masked_where((cells == 0) | ~np.isfinite(cells), cells)
    low, high = (shown.min(), shown.max()) if shown.count() else (1.0, 1.0)
    logarithmic = 0 < 100 * low < high
    scale = (
        CenteredNorm()
        if low < 0
        else LogNorm(max(low, high / 1e6), high)
        if logarithmic
        else Normalize(0, high)
    )
    image = ax.imshow(
        shown, "PuOr" if low < 0 else "viridis_r", scale, aspect="auto", interpolation="nearest"
    )
    bar = ax.figure.colorbar(
        image, ax=ax, aspect=30, extend="min" if logarithmic and low < high / 1e6 else "neither"
    )
    bar.set_label(canvas.literal(units) + (", log scale" if logarithmic else ""))
    (canvas.log_numbers if logarithmic else canvas.plain_numbers)(bar.ax.yaxis)
    if max(cells.shape) > _MOST_NUMBERED_CELLS:
        return
    for row, column in np.argwhere(~np.ma.getmaskarray(shown)):
        value = cells[row, column]
        brightness = np.dot(image.cmap(scale(value))[:3], (0.3, 0.59, 0.11))
        ax.text(
            column,
            row,
            f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}",
            color="white" if brightness < 0.5 else "black",
            fontsize="small" if max(cells.shape) < 5 else "x-small",
            ha="center",
            va="center",
        )


def life_expectancy(
    data: Data,
    *,
    age: int | None = None,
    region: Regions | None = None,
    ax: Axes | Figure | None = None,
) -> Axes:
    """The years to be lived in each region, as a stacked bar for each birthplace.

    With more than seven regions, a bar has two parts: at home and elsewhere. With statuses the
    parts are the states, or beyond seven the statuses. For bars by residence, plot a life table's
    ``life_expectancy_by_residence``.

    Parameters
    ----------
    age
        The exact age from which the years are counted; by default the first.
    region
        The birthplaces to draw.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> ax = system.sel(sex="male").multireg.plot.life_expectancy(age=65)
    """
    plot = "life_expectancy"
    by_residence = isinstance(data, xr.DataArray) and data.name == "life_expectancy_by_residence"
    name = "life_expectancy_by_residence" if by_residence else plot
    years = selection.result(
        data, plot, (name,), lambda x: life_table(selection.whole_system(x)), "life_table()"
    )[name]
    ages = np.atleast_1d(years["age"].values).tolist() if "age" in years.coords else []
    if age is not None and age not in ages:
        raise InputError(f"There is no age={show(age)}. The ages are {listing(ages) or 'gone'}.")
    if "age" in years.dims:
        years = years.sel(age=ages[0] if age is None else age)
    if "origin" in years.coords and "origin" not in years.dims:
        years = years.expand_dims("origin")
    statuses = tuple(
        dim for dim in STATUSES if dim in years.dims and "origin_status" in years.coords
    )
    years = selection.showing(selection.one_sex(years), plot, ("origin", "region"), statuses)
    cut = "origin_status" in years.coords and (
        "status" not in years.dims or not np.isin(years["origin_status"], years["status"]).all()
    )
    if cut or not np.isin(years["origin"], years["region"]).all():
        raise InputError(
            f"Some {'statuses' if cut else 'regions'} were left out, so the bars would not add "
            "up to life expectancy. Plot the whole life table, and pass region= to choose the "
            "birthplaces."
        )
    years = selection.defined(selection.of_regions(years, region, "origin"), plot)

    colours: tuple[str, ...] = (*canvas.COLOURS[:-1], canvas.YELLOW)
    if statuses:
        if years.sizes["region"] * years.sizes["status"] > len(colours):
            years = years.sum("region", skipna=False)
        years = selection.by_state(years).transpose("origin", "region")
        if years.sizes["region"] > len(colours):
            raise InputError(f"plot.{plot} shows {len(colours)} statuses at most. Use aggregate.")
    parts = dict(zip(canvas.short_names(years["region"].values), years.values.T, strict=True))
    if len(parts) > len(colours):
        home = years["origin"].values[:, None] == years["region"].values
        parts = {
            "that region": (years.values * home).sum(axis=1),
            "all other regions": (years.values * ~home).sum(axis=1),
        }
    panel = _rows(ax, years["origin"])
    entries: list[tuple[Artist, str]] = []
    total = np.zeros(years.sizes["origin"])
    for (place, lived), colour in zip(parts.items(), colours, strict=False):
        bars = panel.barh(np.arange(len(total)), lived, left=total, color=colour)
        entries.append((bars[0], place))
        total = total + lived
    if len(total) <= _MOST_NUMBERED_BARS:
        panel.bar_label(bars, [f"{x:.1f}" for x in total], padding=3, fontsize="small")
    panel.set_xlim(0, 1.1 * np.nanmax(total))
    panel.set(xlabel="Years still to live", ylabel="Living in" if by_residence else "Born in")
    canvas.legend(panel, entries if len(entries) > 1 else [], "Years lived in")
    canvas.title(panel, "Life expectancy", selection.context(years))
    return panel


def momentum(data: Data, *, region: Regions | None = None, ax: Axes | Figure | None = None) -> Axes:
    """Each region's stationary population over today's, as a bar from 1.

    On a system, fertility goes to replacement at once, in the same proportion everywhere.

    Parameters
    ----------
    region
        The regions to draw. The line for the whole system stays.

    Examples
    --------
    >>> import multireg
    >>> result = multireg.datasets.load("example").multireg.momentum(path="cohort")
    >>> ax = result.multireg.plot.momentum()
    """
    result = selection.result(
        data,
        "momentum",
        ("momentum",),
        lambda system: zero_growth.momentum(selection.whole_system(system)),
        "momentum()",
    )
    result = result[[name for name in ("momentum", "total_momentum") if name in result]]
    result = selection.by_state(selection.of_regions(result, region))
    result = selection.showing(result, "momentum", ("region",))
    ratios = selection.defined(result["momentum"], "momentum").values
    panel = _rows(ax, result["region"])
    panel.use_sticky_edges = False
    colours = [canvas.BLUE if ratio >= 1 else canvas.ORANGE for ratio in ratios]
    bars = panel.barh(np.arange(len(ratios)), ratios - 1, left=1, color=colours)
    if len(ratios) <= _MOST_NUMBERED_BARS:
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
        texts = [f"{ratio:.2f}" for ratio in ratios]
        panel.bar_label(bars, texts, padding=3, fontsize="small", bbox=backing)
    entries: list[tuple[Artist, str]] = [
        (panel.axvline(1, color=canvas.BLACK, linewidth=0.8), "no change")
    ]
    if "total_momentum" in result and np.isfinite(total := result["total_momentum"].item()):
        line = panel.axvline(total, color=canvas.BLACK, linestyle="--", linewidth=1.2)
        entries.append((line, f"whole system, {total:.2f}"))
    panel.margins(x=0.13)
    panel.locator_params(axis="x", nbins=6)
    canvas.plain_numbers(panel.xaxis)
    panel.set(xlabel="Stationary population over today's (ratio)", ylabel="Region")
    canvas.legend(panel, entries)
    canvas.title(panel, "Momentum", selection.context(result))
    return panel


def _rows(ax: Axes | Figure | None, regions: xr.DataArray) -> Axes:
    """A panel with the regions' names down its side."""
    names = canvas.short_names(regions.values)
    height = 1.2 + max(1.5, 0.3 * min(len(names), 12), _ROW * min(len(names), _MOST_ROWS))
    (panel,) = canvas.panels(ax, size=(max(canvas.SIZE[0], 7 + canvas.room_for(names)), height))
    panel.set_ylim(len(names) - 0.4, -0.6)
    canvas.name_axis(panel.yaxis, names)
    return panel
