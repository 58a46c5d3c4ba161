"""The contributions to a difference between two systems, by component, age and region."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np
import xarray as xr

from multireg._display import canvas, selection
from multireg._display.selection import Data
from multireg._errors import check_choice
from multireg._kernels.arrays import Floats
from multireg._system.variables import MIGRATION

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

By = Literal["component", "age", "region"]

_COMPONENTS = {
    "fertility": (("fertility_rate", "child_share"), canvas.BLUE),
    "mortality": (("death_rate", "separation_factor"), canvas.VERMILION),
    "internal migration": (MIGRATION, canvas.GREEN),
    "changes of status": (("status_change_rate",), canvas.PURPLE),
    "immigration": (("immigrants",), canvas.SKY),
    "emigration": (("emigration_rate",), canvas.ORANGE),
    "starting population": (("population",), canvas.GREY),
}
_LEAD = " to the difference in the "
_MOST_REGIONS = 20


def contributions(
    data: Data, *, by: By | None = None, ax: Axes | Sequence[Axes] | Figure | None = None
) -> list[Axes]:
    """The result of `contributions` as bars, with a panel each by component, age and region.

    Every panel adds up to the whole difference. Moves count at their origin. An input that does not
    vary by age or region has a bar of its own there, and of many regions the largest are named.

    Parameters
    ----------
    by
        ``"component"``, ``"age"`` or ``"region"``, for that panel alone.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> other = system.assign(death_rate=0.8 * system.death_rate)
    >>> parts = system.multireg.contributions(other, of="life_expectancy")
    >>> by_component, by_age, by_region = parts.multireg.plot.contributions()
    """
    result = selection.as_dataset(data, "value")
    described = [str(x.attrs.get("long_name")) for x in result.values()]
    if not described or not all(_LEAD in text for text in described):
        raise selection.wrong_kind("contributions", result, "system.multireg.contributions(other)")
    if by is not None:
        check_choice("by", by, get_args(By))
    subject = described[0].partition(_LEAD)[2]
    units = str(next(iter(result.values())).attrs.get("units", "1"))
    within = ["sex", "age", "region", "origin", "status", "origin_status"]
    within += ["time"] if subject == "projected population" else []
    totals = selection.showing(
        result.sum(set(within) & set(result.dims), skipna=False), "contributions", ()
    )
    whole = selection.defined(totals.to_dataarray(name="the result"), "contributions").sum().item()
    result = result.squeeze([dim for dim in result.dims if dim not in within]).compute()

    views = get_args(By) if by is None else (by,)
    axes = canvas.panels(ax, len(views), (canvas.SIZE[0] + 1, 0.6 + 3.6 * len(views)))
    for panel, view in zip(axes, views, strict=True):
        labels, parts = _split(result, view)
        entries = _bars(panel, labels, parts, upright=view == "age")
        value_axis = panel.yaxis if view == "age" else panel.xaxis
        value_axis.set_label_text("Contribution" + ("" if units == "1" else f" ({units})"))
        canvas.plain_numbers(value_axis)
        canvas.legend(panel, [] if view == "component" else entries)
        size = f"{whole:+,.0f}" if abs(whole) >= 1000 else f"{whole:+.3g}"
        canvas.title(panel, f"By {view}: {size} in the {subject}", selection.context(totals))
    return axes


def _split(result: xr.Dataset, view: str) -> tuple[list[str], dict[str, Floats]]:
    """The bars' labels, and what each component that differs adds to them."""
    held = {
        name: [result[x] for x in variables if x in result and result[x].any()]
        for name, (variables, _) in _COMPONENTS.items()
    }
    held = {name: cells for name, cells in held.items() if cells}
    if view == "component":
        sums = np.diag([sum(x.sum().item() for x in cells) for cells in held.values()])
        return list(held), dict(zip(held, sums, strict=True))
    labels = [
        str(x)
        for x in result.indexes.get(
            view, result.indexes.get("origin", []) if view == "region" else []
        )
    ]
    parts = {name: np.zeros(len(labels) + 1) for name in held}
    for name, cells in held.items():
        for x in cells:
            dim = "origin" if view == "region" and "origin" in x.dims else view
            if dim in x.dims:
                parts[name][:-1] += x.sum([other for other in x.dims if other != dim]).values
            else:
                parts[name][-1] += x.sum().item()
    labels.append(f"all {view}s")
    sizes = sum((abs(x) for x in parts.values()), np.zeros(len(labels)))
    shown = np.arange(len(labels) - 1)
    if view == "region":
        order = np.argsort(-sizes[:-1], kind="stable")
        shown, rest = order[:_MOST_REGIONS], order[_MOST_REGIONS:]
        if len(rest):
            labels.append(f"{len(rest):,} others")
            parts = {name: np.append(x, x[rest].sum()) for name, x in parts.items()}
            shown = np.append(shown, len(labels) - 1)
    shown = np.append(shown, len(sizes) - 1) if sizes[-1] else shown
    return [labels[at] for at in shown], {name: x[shown] for name, x in parts.items()}


def _bars(
    panel: Axes, labels: list[str], parts: dict[str, Floats], *, upright: bool
) -> list[tuple[Artist, str]]:
    """Gains stacked on one side of zero, and losses on the other."""
    places = np.arange(len(labels))
    gains, losses = np.zeros((2, len(labels)))
    entries: list[tuple[Artist, str]] = []
    panel.use_sticky_edges = False
    for name, values in parts.items():
        base = np.where(values >= 0, gains, losses)
        bars = (panel.bar if upright else panel.barh)(
            places, values, 0.8, base, color=_COMPONENTS[name][1]
        )
        entries.append((bars[0], name))
        gains, losses = gains + np.maximum(values, 0), losses + np.minimum(values, 0)
    (panel.axhline if upright else panel.axvline)(0, color=canvas.BLACK, linewidth=0.6)
    if upright:
        every = -(-len(labels) // 20)
        ticks = places[::-1][::every] if labels[-1:] == ["all ages"] else places[::every]
        panel.set_xticks(ticks, [labels[at] for at in ticks], fontsize="small")
        panel.set_xlabel("Age group (first year)")
    elif labels:
        panel.set_ylim(len(labels) - 0.4, -0.6)
        panel.locator_params(axis="x", nbins=5)
        canvas.name_axis(panel.yaxis, canvas.short_names(labels))
    return entries
