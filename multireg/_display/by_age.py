"""Plots with a line over age for each region: rates, reproductive values and elasticities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from multireg._analysis import sensitivities, values
from multireg._analysis.replacement import Regions
from multireg._display import canvas, selection
from multireg._display.selection import Data
from multireg._errors import InputError, check_choice
from multireg._kernels.arrays import Floats
from multireg._system.variables import VARIABLES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RATES = {
    "fertility_rate": "Fertility",
    "death_rate": "Mortality",
    "migration_rate": "Out-migration",
}


def schedules(
    data: Data,
    *,
    rate: str | None = None,
    region: Regions | None = None,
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

    Examples
    --------
    >>> import multireg
    >>> fertility, mortality, moves = multireg.datasets.load("example").multireg.plot.schedules()
    """
    system = selection.as_dataset(data, "rate")
    if not selection.is_system(system) or "death_rate" not in system:
        wanted = "a whole system of rates, from which rate= picks one"
        raise selection.wrong_kind("schedules", system, wanted)
    system = selection.one_sex(selection.whole_system(system))
    rates = {name: _in_full(system, name) for name in _chosen(system, rate)}
    if "migration_rate" in rates:
        moves = rates["migration_rate"]
        rates["migration_rate"] = _by_origin(moves.where(moves["region"] != moves["origin"], 0))
    males = "sex" in system.coords and system["sex"].item() == "male"
    units = {
        "fertility_rate": f"{'Sons' if males else 'Daughters'} per woman-year",
        "death_rate": "Deaths per person-year",
        "migration_rate": "Moves per person-year",
    }
    lines = {name: _lines(x, "schedules", region) for name, x in rates.items()}
    edges = selection.age_edges(system, "schedules")
    axes = _panels(ax, len(lines))
    for panel, (name, line) in zip(axes, lines.items(), strict=True):
        logarithmic = name == "death_rate" and bool((line > 0).any())
        panel.set_yscale("log" if logarithmic else "linear")
        _steps(panel, edges, line.where(line > 0) if logarithmic else line, _RATES[name])
        panel.set_ylabel(units[name] + ("\n(log scale)" if logarithmic else ""))
        if logarithmic:
            canvas.log_numbers(panel.yaxis)
        else:
            panel.set_ylim(bottom=0)
    return axes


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


def elasticity(
    data: Data,
    *,
    rate: str | None = None,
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
        system = system.assign({name: _in_full(system, name) for name in _RATES if name in system})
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
        of = "r" if "growth rate" in described[0] else "R0"
        panel.set_ylabel(f"Elasticity of {of}\nper year of age")
    return axes


def _chosen(data: xr.Dataset, rate: str | None) -> list[str]:
    if rate is None:
        return [name for name in _RATES if name in data]
    check_choice("rate", rate, tuple(_RATES))
    if rate not in data:
        raise InputError(f"There is no {rate} here. Leave out rate= to draw those that there are.")
    return [rate]


def _in_full(system: xr.Dataset, name: str) -> xr.DataArray:
    """A rate repeated along the dimensions that it lacks."""
    labels = {
        dim: system["age" if dim == "age" else "region"].values for dim in VARIABLES[name].dims
    }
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
    array = selection.of_regions(array, region)
    if "region" not in array.dims:
        array = array.expand_dims("region" if "region" in array.coords else {"region": ["total"]})
    return selection.defined(selection.showing(array, plot, ("age", "region")), plot)


def _regions(line: xr.DataArray) -> list[object]:
    return list(line["region"].values)


def _panels(ax: Axes | Sequence[Axes] | Figure | None, count: int) -> list[Axes]:
    return canvas.panels(ax, count, (canvas.SIZE[0], max(canvas.SIZE[1], 2.6 * count)))


def _steps(ax: Axes, edges: Floats, line: xr.DataArray, subject: str) -> None:
    entries = canvas.series(ax, edges, line.values, _regions(line), "regions", steps=True)
    ax.axvspan(edges[-2], edges[-1], color=canvas.PALE, linewidth=0, zorder=0)
    ax.set_xlim(0, edges[-1])
    canvas.age_axis(ax.xaxis, edges)
    canvas.plain_numbers(ax.yaxis)
    canvas.legend(ax, entries if _regions(line) != ["total"] else [])
    canvas.title(ax, subject, selection.context(line))
