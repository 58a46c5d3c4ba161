"""Plots over calendar years: a projection, its components of change and its decomposition."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from multireg._analysis.projection import project
from multireg._analysis.replacement import Regions
from multireg._analysis.spectral import decompose
from multireg._display import canvas, selection
from multireg._display.roots import KINDS
from multireg._display.selection import Data
from multireg._errors import InputError, listing, show
from multireg._kernels.arrays import Floats
from multireg._system.labels import region_positions

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CELL = ("sex", "age", "region", "status")
_ACCOUNTS = ("births", "deaths", "in_migrants", "out_migrants", "immigrants", "emigrants")
_SOME_AGES = (
    "plot.components needs the accounts as project gave them, with every age: some ages alone "
    "leave out those who grow into them and out of them. Plot the result before selecting ages."
)


def projection(
    data: Data,
    *,
    years: int | None = None,
    region: Regions | None = None,
    by: Hashable | None = None,
    over: Hashable = "draw",
    interval: float = 0.9,
    ax: Axes | Figure | None = None,
) -> Axes:
    """The projected population, with a line for each scenario and a band over the draws.

    Each draw is added up before the median and the interval are taken.

    Parameters
    ----------
    years
        How far to project a system; by default about 50.
    region
        The regions to count; by default all.
    by
        The dimension that gets a line for each label, such as ``"region"`` or ``"sex"``. By default
        it is the one that is left beside ``over``, if any, and otherwise ``status``.
    over
        The dimension of the draws.
    interval
        The central share of the draws that a band covers.

    Examples
    --------
    >>> import multireg
    >>> ax = multireg.datasets.load("example").multireg.plot.projection(years=40, by="region")
    """
    if not isinstance(interval, Real) or not 0 < interval <= 1:
        raise InputError(f"interval is a share of the draws, such as 0.9, not {show(interval)}.")
    people = _timed(data, "projection", ("population",), project, "project(years)", years, 50)
    if "kind" in people.dims:
        wanted = "the result of project(years); this is one for plot.decomposition"
        raise selection.wrong_kind("projection", people, wanted)
    total = selection.of_regions(people["population"], region)
    if "time" not in total.dims:
        wanted = "a system, or the result of system.multireg.project(years) with all its years"
        raise selection.wrong_kind("projection", people, wanted)
    free = [dim for dim in total.dims if dim != "time"]
    spare = [dim for dim in free if dim not in _CELL]
    if over != "draw" and over not in spare:
        raise InputError(
            f"over={show(over)} is no dimension of draws. There is {listing(spare) or 'none'}."
        )
    if by is not None and by not in free:
        raise InputError(f"by={show(by)} is not a dimension. Choose one of {listing(free)}.")
    if by is None:
        by = next(
            (dim for dim in (*spare, "status") if dim != over and total.sizes.get(dim, 1) > 1), None
        )
    total = selection.summed(total, *(dim for dim in _CELL if dim != by))
    lines = () if by is None else (by,)
    draws = (over,) if over != by and total.sizes.get(over, 1) > 1 else ()
    total = selection.showing(total, "projection", (*draws, "time", *lines))
    selection.defined(total, "projection")
    labels = ["median"] if by is None else list(total[by].values)
    if draws and len(labels) > len(canvas.COLOURS):
        raise InputError(
            f"plot.projection cannot show bands for {len(labels)} labels of {by}. Select up to "
            f"{len(canvas.COLOURS)} of them{' with region=' if by == 'region' else ''}."
        )

    time = total["time"].values
    values = total.values.reshape(-1, len(time), len(labels))
    low, middle, high = np.quantile(values, [(1 - interval) / 2, 0.5, (1 + interval) / 2], axis=0)
    (panel,) = canvas.panels(ax)
    entries = canvas.series(panel, time, middle, labels, "regions" if by == "region" else "lines")
    heading = None if by is None else str(by).capitalize()
    if draws:
        for at, colour in zip(range(len(labels)), canvas.COLOURS, strict=False):
            panel.fill_between(time, low[:, at], high[:, at], color=colour, alpha=0.2, linewidth=0)
        band = f"middle {100 * interval:g}%\nof {len(values):,} draws"
        entries.append((_swatch(canvas.BLUE if by is None else canvas.BLACK), band))
        heading = heading and f"{heading} (medians)"
    _persons_by_year(panel, "Population (persons)")
    canvas.legend(panel, entries if lines or draws else [], heading)
    canvas.title(panel, "Projected population", selection.context(total))
    return panel


def components(
    data: Data,
    *,
    years: int | None = None,
    region: Regions | None = None,
    status: Regions | None = None,
    ax: Axes | Figure | None = None,
) -> Axes:
    """Each period's gains above zero and its losses below, per year, and the net change.

    Internal migration is net, so moves among the chosen regions cancel.

    Parameters
    ----------
    years
        How far to project a system; by default about 50.
    region
        The regions to add up; by default all.
    status
        The statuses to add up; by default all, among which changes of status cancel.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> ax = system.multireg.plot.components(region=system.region[0])
    """
    names: tuple[str, ...] = (*_ACCOUNTS, "adjustment")
    result = _timed(
        data,
        "components",
        names,
        lambda system, years: project(system, years, components=True),
        "project(years, components=True)",
        years,
        50,
    )
    ages = result["age"].values if "age" in result.dims else np.zeros(1)
    if len(ages) < 2 or ages[0] != 0:
        raise InputError(_SOME_AGES)
    width = ages[1]
    result = selection.of_regions(result, region)
    if "status_changes" in result:
        result, names = _with_net_changes(result), (*names, "status_changes")
    if status is not None:
        if "status" not in result.dims:
            raise InputError("There is no status to select here. Leave out status=.")
        chosen = region_positions(result.indexes["status"], "status=", status, "status")
        result = result.isel(status=chosen)
    accounts = selection.summed(result[list(names)], *_CELL)
    accounts = selection.showing(accounts, "components", ("period",))
    yearly = {name: accounts[name].values / width for name in names}
    parts = {
        "births": (yearly["births"], canvas.BLUE),
        "deaths": (-yearly["deaths"], canvas.VERMILION),
        "immigrants": (yearly["immigrants"], canvas.SKY),
        "emigrants": (-yearly["emigrants"], canvas.ORANGE),
        "net internal migration": (yearly["in_migrants"] - yearly["out_migrants"], canvas.GREEN),
        "net change of status": (yearly.get("status_changes", 0 * yearly["births"]), canvas.YELLOW),
        "adjustment": (yearly["adjustment"], canvas.PURPLE),
    }
    if "population" in result and "time" in result.dims:
        change = width * np.sum([count for count, _ in parts.values()], axis=0)
        _check_closed(result["population"], accounts["period"].values, width, change)
    middle = accounts["period"].values + width / 2
    rounding = 1e-9 * max(abs(count).max() for count in yearly.values())
    (panel,) = canvas.panels(ax)
    panel.use_sticky_edges = False
    gains, losses = np.zeros((2, len(middle)))
    entries: list[tuple[Artist, str]] = []
    for name, (count, colour) in parts.items():
        if not (abs(count) <= rounding).all():
            base = np.where(count >= 0, gains, losses)
            entries.append((panel.bar(middle, count, 0.9 * width, base, color=colour)[0], name))
            gains, losses = gains + np.maximum(count, 0), losses + np.minimum(count, 0)
    marker = "o" if len(middle) <= 30 else ""
    (net,) = panel.plot(middle, gains + losses, color=canvas.BLACK, marker=marker, markersize=4)
    panel.axhline(0, color=canvas.BLACK, linewidth=0.6)
    _persons_by_year(panel, "Gain or loss (persons per year)")
    canvas.legend(panel, [*entries, (net, "net change")])
    canvas.title(panel, "Components of change", selection.context(accounts))
    return panel


def _with_net_changes(result: xr.Dataset) -> xr.Dataset:
    """The accounts with ``status_changes`` as each status's gains less its losses."""
    changes = result["status_changes"]
    if changes.sizes.get("status") != changes.sizes.get("origin_status", 0):
        raise InputError(
            "Some statuses were left out, and with them the changes to those. Plot the whole "
            "result, and pass status= to the plot."
        )
    lost = changes.sum("status", skipna=False).rename(origin_status="status")
    return result.assign(status_changes=changes.sum("origin_status", skipna=False) - lost)


def _check_closed(population: xr.DataArray, periods: Floats, width: int, change: Floats) -> None:
    """The labels cannot tell that the oldest ages were cut off, but the accounts then stay open."""
    total = selection.showing(selection.summed(population, *_CELL), "components", ("time",))
    before, after = (total.reindex(time=periods + lag).values for lag in (0, width))
    if (abs(after - before - change) > 1e-6 * (before + after)).any():
        raise InputError(_SOME_AGES)


def decomposition(
    data: Data,
    *,
    years: int | None = None,
    region: Regions | None = None,
    ax: Sequence[Axes] | Figure | None = None,
) -> list[Axes]:
    """The closed projection and its dominant part, above the three parts that lie between them.

    The spatial part nearly cancels over all regions, and the waves over all ages. To see them,
    choose a ``region``, or select an age from the result of `decompose`.

    Parameters
    ----------
    years
        How far to project a system; by default about 100.
    region
        The regions to add up; by default all.

    Examples
    --------
    >>> import multireg
    >>> parts = multireg.datasets.load("sweden1974").multireg.decompose(years=100)
    >>> above, below = parts.sel(age=0).multireg.plot.decomposition()
    """
    plot = "decomposition"
    result = _timed(data, plot, ("population",), decompose, "decompose(years)", years, 100)
    kinds = ["dominant", "spatial", "major_cyclical", "remainder"]
    if "kind" not in result.dims or set(result["kind"].values) != set(kinds):
        wanted = "a system, or the result of system.multireg.decompose(years) with all four kinds"
        raise selection.wrong_kind(plot, result, wanted)
    parts = selection.summed(selection.of_regions(result["population"], region), *_CELL)
    parts = selection.defined(selection.showing(parts, plot, ("kind", "time")), plot)
    time = parts["time"].values
    above, below = canvas.panels(ax, 2, (canvas.SIZE[0], 6.0))

    def draw(panel: Axes, kind: str) -> tuple[Artist, str]:
        style = {"dominant": "--", "remainder": ":"}.get(kind, "-")
        colour = KINDS[kind][0] if kind in KINDS else canvas.BLACK
        (line,) = panel.plot(time, parts.sel(kind=kind).values, color=colour, linestyle=style)
        return line, kind.replace("_", " ")

    (whole,) = above.plot(time, parts.values.sum(axis=0), color=canvas.BLACK)
    canvas.legend(above, [(whole, "projection"), draw(above, "dominant")])
    canvas.legend(below, [draw(below, kind) for kind in kinds[1:]])
    below.axhline(0, color=canvas.GREY, linewidth=0.6, zorder=1)
    _persons_by_year(above, "Females (persons)")
    _persons_by_year(below, "Part of the females (persons)")
    canvas.title(above, "Closed projection", selection.context(parts))
    canvas.title(below, "What sets it apart from the dominant part", [])
    return [above, below]


def _timed(
    data: Data,
    plot: str,
    names: tuple[str, ...],
    analysis: Callable[[xr.Dataset, int], xr.Dataset],
    call: str,
    years: int | None,
    about: int,
) -> xr.Dataset:
    """A result that runs over time: the data itself, or a system's for ``years``."""
    if years is not None and not selection.is_system(selection.as_dataset(data, names[0])):
        raise InputError(
            "years= is for a system, and this is a result that has its own years. "
            "Leave it out, and select years with sel."
        )

    def analyse(data: xr.Dataset) -> xr.Dataset:
        system = selection.whole_system(data)
        return analysis(system, selection.horizon(system, years, about))

    return selection.result(data, plot, names, analyse, call)


def _persons_by_year(ax: Axes, label: str) -> None:
    ax.margins(x=0.01)
    canvas.year_axis(ax)
    canvas.plain_numbers(ax.yaxis)
    ax.set_ylabel(label)


def _swatch(colour: str) -> Artist:
    from matplotlib.patches import Patch

    return Patch(color=colour, alpha=0.2, linewidth=0)
