"""Plots with a line over age for each region: rates, the values of people, and elasticities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from multireg._analysis import immigration, sensitivities, values
from multireg._analysis.replacement import Regions
from multireg._display import canvas, selection
from multireg._display.selection import Data
from multireg._errors import InputError, check_choice, listing, show
from multireg._kernels.arrays import Floats
from multireg._system.forms import counted, has_migration, is_compact
from multireg._system.statuses import has_statuses
from multireg._system.variables import MIGRATION, VARIABLES

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rate = Literal["fertility_rate", "death_rate", "migration_rate", "out_migration_rate"]

_RATES = {
    "fertility_rate": "Fertility",
    "death_rate": "Mortality",
    "migration_rate": "Out-migration",
    "out_migration_rate": "Out-migration",
}


def schedules(
    data: Data,
    *,
    rate: Rate | None = None,
    region: Regions | None = None,
    raw: xr.Dataset | None = None,
    ax: Axes | Sequence[Axes] | Figure | None = None,
) -> list[Axes]:
    """A system's fertility, mortality and total out-migration by age, a panel for each.

    Each rate is a step across its own age group, and the open group is shaded.

    Parameters
    ----------
    rate
        ``"fertility_rate"``, ``"death_rate"`` or ``"migration_rate"``, for that panel alone.
    region
        The regions to draw. Of more than seven, only the highest and the lowest are named.
    raw
        The system before it was smoothed or split. Its rates are drawn as points, for the regions
        that are named. A death rate of zero is a triangle on the lower edge.

    Examples
    --------
    >>> import multireg
    >>> fertility, mortality, moves = multireg.datasets.load("example").multireg.plot.schedules()
    """
    system = selection.one_sex(_system_of_rates(data))
    rates = _schedules(system, rate)
    males = "sex" in system.coords and system["sex"].item() == "male"
    units = {
        "fertility_rate": f"{'Sons' if males else 'Daughters'} per woman-year",
        "death_rate": "Deaths per person-year",
        "migration_rate": "Moves per person-year",
    }
    lines = {name: _lines(x, "schedules", region) for name, x in rates.items()}
    observed = {} if raw is None else _schedules(_selected_like(system, raw), None)
    points = {
        name: _lines_like(x, lines[name], region) for name, x in observed.items() if name in lines
    }
    edges = selection.age_edges(system, "schedules")
    axes = _panels(ax, len(lines))
    for panel, (name, line) in zip(axes, lines.items(), strict=True):
        logarithmic = name == "death_rate" and bool((line > 0).any())
        panel.set_yscale("log" if logarithmic else "linear")
        shown = line.where(line > 0) if logarithmic else line
        _steps(panel, edges, shown, _RATES[name], points.get(name))
        panel.set_ylabel(units[name] + ("\n(log scale)" if logarithmic else ""))
        if logarithmic:
            canvas.log_numbers(panel.yaxis)
        else:
            panel.set_ylim(bottom=0)
    return axes


def _system_of_rates(data: Data) -> xr.Dataset:
    system = selection.as_dataset(data, "rate")
    if not selection.is_system(system) or "death_rate" not in system:
        wanted = "a whole system of rates, from which rate= picks one"
        raise selection.wrong_kind("schedules", system, wanted)
    return selection.whole_system(system)


def _schedules(system: xr.Dataset, rate: str | None) -> dict[str, xr.DataArray]:
    """The rates by age and region, with migration summed over its destinations."""
    rates = {name: _in_full(system, name) for name in _chosen(system, rate)}
    if "out_migration_rate" in rates:  # so that either form can be drawn over the other
        rates["migration_rate"] = rates.pop("out_migration_rate")
    elif "migration_rate" in rates:
        moves = rates["migration_rate"]
        rates["migration_rate"] = _by_origin(moves.where(moves["region"] != moves["origin"], 0))
    return rates


def _selected_like(system: xr.Dataset, raw: object) -> xr.Dataset:
    """The raw system, of the sex, year or scenario that was selected from the one that is drawn."""
    if not isinstance(raw, xr.Dataset):
        raise InputError(
            f"raw must be a system, not {show(raw) if np.isscalar(raw) else type(raw).__name__}. "
            "Pass the one that build_system makes of the same tables without smooth=."
        )
    data = _system_of_rates(raw)
    for name, label in system.coords.items():
        if label.size == 1 and name in data.coords and (name in data.dims or name == "sex"):
            if name in ("age", "region", "origin"):
                continue
            if label.item() not in data[name].values:
                raise InputError(f"raw lacks {name}={show(label.item())}, which is to be drawn.")
            data = data.sel({name: label.item()}) if name in data.dims else data
    return selection.one_sex(data)


def _lines_like(raw: xr.DataArray, line: xr.DataArray, region: Regions | None) -> xr.DataArray:
    if "status" in raw.dims:
        raw = selection.by_state(selection.of_regions(raw, region))
    if absent := [label for label in _regions(line) if label not in raw["region"].values]:
        raise InputError(f"raw lacks the region {listing(absent)}. Choose others with region=.")
    return _lines(raw, "schedules", line["region"].values.tolist())


def reproductive_value(
    data: Data, *, region: Regions | None = None, ax: Axes | Figure | None = None
) -> Axes:
    """v(x), the reproductive value of a woman at each exact age, to the end of childbearing.

    Parameters
    ----------
    region
        The regions to draw. Of more than seven, only the highest and the lowest are named.

    Examples
    --------
    >>> import multireg
    >>> ax = multireg.datasets.load("example").multireg.plot.reproductive_value()
    """
    plot = "reproductive_value"
    worth = selection.result(data, plot, ("at_age",), values.reproductive_value, f"{plot}()")
    if "origin" in worth["at_age"].dims:
        raise selection.wrong_kind(plot, worth, f"system.multireg.{plot}(), which has no origin")
    line = _lines(worth["at_age"], plot, region)
    valued = np.flatnonzero((line > 0).any("region").values)
    line = line.isel(age=slice(valued[-1] + 2)) if len(valued) else line
    (panel,) = canvas.panels(ax)
    entries = canvas.series(panel, line["age"].values, line.values, _regions(line), "regions")
    panel.margins(x=0)
    panel.set_ylim(bottom=0)
    panel.set(xlabel="Exact age (years)", ylabel="Value of a woman (newborns)")
    canvas.legend(panel, entries if _regions(line) != ["total"] else [], "Living in")
    canvas.title(panel, "Reproductive value", selection.context(line))
    return panel


def immigrant_value(
    data: Data, *, region: Regions | None = None, ax: Axes | Figure | None = None
) -> Axes:
    """The years that one immigrant and her descendants live in the country, by age of arrival.

    It draws ``person_years_per_immigrant`` of `stationary_population`.

    Parameters
    ----------
    region
        The regions of arrival to draw. Of more than seven, the highest and the lowest are named.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example").assign(emigration_rate=0.01)
    >>> ax = system.multireg.plot.immigrant_value()
    """
    plot, name = "immigrant_value", "person_years_per_immigrant"
    analysis = immigration.stationary_population
    years = selection.result(data, plot, (name,), analysis, "stationary_population()")[name]
    line = _lines(selection.one_sex(years), plot, region)
    (panel,) = canvas.panels(ax)
    _steps(panel, selection.age_edges(line, plot), line, "Value of an immigrant")
    panel.set_ylim(bottom=0)
    panel.set(xlabel="Age at arrival (years)", ylabel="Person-years, with descendants")
    return panel


def elasticity(
    data: Data,
    *,
    rate: Rate | None = None,
    region: Regions | None = None,
    ax: Axes | Sequence[Axes] | Figure | None = None,
) -> list[Axes]:
    """The elasticities to fertility, mortality and out-migration by age, a panel for each.

    They are drawn per year of age, so the area under a line is the elasticity to that region's
    whole schedule. On a system they are those of R0, which unlike those of r keep their sign and
    size near replacement.

    Parameters
    ----------
    rate
        ``"fertility_rate"``, ``"death_rate"`` or ``"migration_rate"``, for that panel alone.
    region
        The regions to draw. Of more than seven, only the highest and the lowest are named.

    Examples
    --------
    >>> import multireg
    >>> of_r = multireg.datasets.load("example").multireg.elasticity(of="growth_rate")
    >>> (ax,) = of_r.multireg.plot.elasticity(rate="fertility_rate")
    """
    result = selection.as_dataset(data, "rate")
    if selection.is_system(result):
        system = selection.whole_system(result)
        system = system.assign({name: _in_full(system, name) for name in _chosen(system, None)})
        result = sensitivities.elasticity(system, of="net_reproduction_rate")
    described = [str(result[name].attrs.get("long_name")) for name in _RATES if name in result]
    if not described or not all(text.startswith("elasticity of") for text in described):
        wanted = "a system, or the result of system.multireg.elasticity(), and no sensitivities"
        raise selection.wrong_kind("elasticity", result, wanted)
    lines = {}
    for name in _chosen(result, rate):
        cells = _by_origin(result[name]) if name == "migration_rate" else result[name]
        lines[name] = _lines(cells, "elasticity", region)
    edges = selection.age_edges(result, "elasticity")
    axes = _panels(ax, len(lines))
    for panel, (name, line) in zip(axes, lines.items(), strict=True):
        _steps(panel, edges, line / np.diff(edges)[:, None], _RATES[name])
        panel.axhline(0, color=canvas.BLACK, linewidth=0.6)
        of = described[0].removeprefix("elasticity of the ").partition(" to the ")[0]
        of = {"growth rate": "r", "net reproduction rate": "R0"}.get(of, of)
        panel.set_ylabel(f"Elasticity of {of}\nper year of age")
    return axes


def _chosen(data: xr.Dataset, rate: str | None) -> list[str]:
    held = counted(data)
    if rate is None:
        return [name for name in _RATES if name in held]
    check_choice("rate", rate, tuple(_RATES))
    if rate in MIGRATION and has_migration(data):
        rate = "out_migration_rate" if is_compact(data) else "migration_rate"
    if rate not in held:
        raise InputError(f"There is no {rate} here. Leave out rate= to draw those that there are.")
    return [rate]


def _in_full(system: xr.Dataset, name: str) -> xr.DataArray:
    """A rate repeated along the dimensions that it lacks."""
    labels = {
        dim: system["age" if dim == "age" else "region"].values for dim in VARIABLES[name].dims
    }
    labels |= {"status": system["status"].values} if has_statuses(system) else {}
    return system[name].expand_dims({d: x for d, x in labels.items() if d not in system[name].dims})


def _by_origin(moves: xr.DataArray) -> xr.DataArray:
    """The sum over destinations, with the origins as the regions."""
    if "region" in moves.coords and moves["region"].size < moves.sizes.get("origin", 1):
        raise InputError(
            "Some destinations were left out, so these are not all the moves from an origin. "
            "Plot the whole result, and pass region= to the plot."
        )
    total = moves.sum("region", skipna=False) if "region" in moves.dims else moves
    total = total.drop_vars("region", errors="ignore")
    return total.rename(origin="region") if "origin" in total.coords else total


def _lines(array: xr.DataArray, plot: str, region: Regions | None) -> xr.DataArray:
    array = selection.by_state(selection.of_regions(array, region))
    if "region" not in array.dims:
        array = array.expand_dims("region" if "region" in array.coords else {"region": ["total"]})
    return selection.defined(selection.showing(array, plot, ("age", "region")), plot)


def _regions(line: xr.DataArray) -> list[object]:
    return list(line["region"].values)


def _panels(ax: Axes | Sequence[Axes] | Figure | None, count: int) -> list[Axes]:
    return canvas.panels(ax, count, (canvas.SIZE[0], max(canvas.SIZE[1], 2.6 * count)))


def _steps(
    ax: Axes, edges: Floats, line: xr.DataArray, subject: str, raw: xr.DataArray | None = None
) -> None:
    entries = canvas.series(ax, edges, line.values, _regions(line), "regions", steps=True)
    entries = entries if _regions(line) != ["total"] else []
    entries += [] if raw is None else _points(ax, raw)
    ax.axvspan(edges[-2], edges[-1], color=canvas.PALE, linewidth=0, zorder=0)
    ax.set_xlim(0, edges[-1])
    canvas.age_axis(ax.xaxis, edges)
    canvas.plain_numbers(ax.yaxis)
    canvas.legend(ax, entries)
    canvas.title(ax, subject, selection.context(line))


def _points(ax: Axes, raw: xr.DataArray) -> list[tuple[Artist, str]]:
    """Raw rates in the colours of the lines that were just drawn, and the legend's entries."""
    from matplotlib.lines import Line2D

    edges = selection.age_edges(raw, "schedules")
    middles = (edges[:-1] + edges[1:]) / 2
    colours = [line.get_color() for line in ax.lines[-raw.sizes["region"] :]]
    legend = {"o": "raw rate"}
    for colour, rates in zip(colours, raw.values.T, strict=True):
        if colour == canvas.GREY:
            continue
        off_scale = (rates == 0) & (ax.get_yscale() == "log")
        style: dict[str, Any] = {"color": colour, "markersize": 3.5, "alpha": 0.6}
        ax.plot(middles[~off_scale], rates[~off_scale], "o", **style)
        if off_scale.any():
            edge = ax.get_xaxis_transform()
            ax.plot(middles[off_scale], rates[off_scale] + 0.02, "v", transform=edge, **style)
            legend["v"] = "raw rate of 0"
    return [
        (Line2D([], [], color=canvas.BLACK, linestyle="", marker=marker, markersize=3.5), text)
        for marker, text in legend.items()
    ]
