"""The age pyramid."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
import xarray as xr

from multireg._analysis.immigration import stationary_population
from multireg._analysis.replacement import Regions
from multireg._analysis.stability import stable_population
from multireg._display import canvas, selection
from multireg._display.selection import Data
from multireg._errors import InputError
from multireg._kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def pyramid(
    data: Data,
    *,
    against: Data | Literal["stationary"] | bool = True,
    region: Regions | None = None,
    shares: bool = False,
    ax: Axes | Figure | None = None,
) -> Axes:
    """A population by age as bars, with another as an outline.

    The bars show persons per year of age, so their areas are the counts whatever the age widths.
    The open group is hatched, and spread up to age 100.

    Parameters
    ----------
    against
        The population to outline; of a projection, its last year. By default a system is drawn
        against its stable equivalent, and a projection's first year against its last. ``False``
        draws the bars alone. ``"stationary"`` is the system's `stationary_population`, in which the
        foreign-born are marked.
    region
        The regions to add up; by default all.
    shares
        Whether to draw each population in percent of its own total, to compare shapes.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> ax = system.multireg.plot.pyramid(against=system.multireg.project(years=30))
    """
    dataset = _with_population(data)
    if isinstance(against, str) and against == "stationary":
        against = stationary_population(dataset)
        selection.defined(against["population"], "pyramid")
    bars, outline = dataset["population"], None
    foreign = dataset.get("foreign_born") if isinstance(against, bool) else None
    if selection.is_system(dataset):
        if "time" not in bars.coords and "base_year" in bars.coords and not bars["base_year"].ndim:
            bars = bars.assign_coords(time=bars["base_year"].item())
        outline = _stable(dataset) if against is True else None
    elif bars.sizes.get("time", 1) > 1:
        bars, outline = bars.isel(time=0), bars.isel(time=-1) if against is True else None
        foreign = foreign if foreign is None or against is True else foreign.isel(time=0)
    if not isinstance(against, bool):
        other = _with_population(against).isel(time=-1, missing_dims="ignore")
        outline, foreign = other["population"], other.get("foreign_born")

    bars = selection.defined(_by_age(bars, region), "pyramid")
    outline = None if outline is None else _by_age(outline, region)
    if outline is not None and ("sex" in outline.dims) != ("sex" in bars.dims):
        raise InputError(
            "One population has two sexes and the other has one. "
            "Select the same sex from both, such as data.sel(sex='female')."
        )
    outline = None if outline is None or outline.isnull().all() else outline
    if foreign is not None:
        foreign = _by_age(foreign.isel(time=-1, missing_dims="ignore"), region)
    return _draw(bars, outline, foreign, shares, ax)


def _with_population(data: object) -> xr.Dataset:
    if not isinstance(data, Data):
        raise InputError(
            "against must be a Dataset or DataArray with a population, 'stationary', or False."
        )
    dataset = selection.as_dataset(data, "population")
    if "population" not in dataset:
        wanted = "the population of a system, a projection, or a stable or stationary population"
        raise selection.wrong_kind("pyramid", dataset, wanted)
    return selection.whole_system(dataset) if selection.is_system(dataset) else dataset


def _stable(system: xr.Dataset) -> xr.DataArray | None:
    try:
        return stable_population(system)["population"]
    except InputError:  # A valid system without a growth model still has a pyramid.
        return None


def _by_age(population: xr.DataArray, region: Regions | None) -> xr.DataArray:
    total = selection.summed(selection.of_regions(population, region), "region", "status")
    sexes = ("sex",) if total.sizes.get("sex") == 2 else ()
    return selection.showing(total, "pyramid", ("age",), sexes)


def _sides(population: xr.DataArray, whole: xr.DataArray | None) -> tuple[Floats, list[Floats]]:
    """The edges of the age groups, and the bars' lengths: females, then males to the left.

    Given the ``whole`` of which the population is part, they are in percent of that.
    """
    edges = selection.age_edges(population, "pyramid")
    if whole is not None:
        population = 100 * population / (whole.sum(skipna=False).item() or 1)
    if "sex" not in population.dims:
        return edges, [population.values / np.diff(edges)]
    females, males = (population.sel(sex=x).values / np.diff(edges) for x in ("female", "male"))
    return edges, [females, -males]


def _draw(
    bars: xr.DataArray,
    outline: xr.DataArray | None,
    foreign: xr.DataArray | None,
    shares: bool,
    where: Axes | Figure | None,
) -> Axes:
    edges, sides = _sides(bars, bars if shares else None)
    outline_edges, outline_sides = (
        (edges, []) if outline is None else _sides(outline, outline if shares else None)
    )
    (ax,) = canvas.panels(where, size=(8.0, 4.8))
    shared = selection.context(bars)
    if outline is not None:
        shared = [word for word in shared if word in selection.context(outline)]

    def name(population: xr.DataArray, fallback: str) -> str:
        own = canvas.short_names(x for x in selection.context(population) if x not in shared)
        kind = str(population.attrs.get("long_name", "")).removesuffix("population").strip()
        return ", ".join(own if kind in ("", "projected") else [kind, *own]) or fallback

    entries: list[tuple[Artist, str]] = []
    for lengths, colour, sex in zip(
        sides, (canvas.SKY, canvas.ORANGE), ("females", "males"), strict=False
    ):
        drawn = ax.barh(edges[:-1], lengths, np.diff(edges), align="edge", color=colour)
        for bar in drawn:
            bar.set(edgecolor="white", linewidth=0.5 if len(edges) < 40 else 0)
        drawn[-1].set_hatch("////")
        words = [name(bars, ""), sex if len(sides) == 2 else ""]
        entries.append((drawn[0], ", ".join(filter(None, words)) or "observed"))
    if outline is not None:
        for lengths in outline_sides:
            line = ax.stairs(
                lengths, outline_edges, orientation="horizontal", color=canvas.BLACK, linewidth=1.2
            )
        entries.append((line, name(outline, "compared")))
    if foreign is not None and foreign.notnull().all():
        whole = bars if outline is None else outline
        own_edges, own_sides = _sides(foreign, whole if shares else None)
        for lengths in own_sides:
            area = ax.stairs(lengths, own_edges, orientation="horizontal", fill=True)
            area.set(facecolor=canvas.BLACK, alpha=0.3)
        entries.append((area, "of these, foreign-born"))

    if len(sides) == 2:
        reach = 1.05 * float(np.nanmax(abs(np.concatenate(sides + outline_sides)))) or 1.0
        ax.set_xlim(-reach, reach)
    ax.set_ylim(0, max(edges[-1], outline_edges[-1]))
    canvas.age_axis(ax.yaxis, edges)
    ax.locator_params(axis="x", nbins=5)
    ax.xaxis.set_major_formatter(lambda value, _: canvas.number(abs(value)))
    ax.set_xlabel(f"{'Percent of the population' if shares else 'Persons'} per year of age")
    canvas.legend(ax, entries if len(entries) > 1 else [])
    canvas.title(
        ax, "Population" if outline is not None else name(bars, "population").capitalize(), shared
    )
    return ax
