"""What the plots share: figures, colours, labels that stay text, legends and axes."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from multireg._errors import InputError
from multireg._kernels.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK)
GREY, PALE = "#B4B4B4", "#EBEBEB"

SIZE = (8.0, 4.2)
"""Of an ordinary figure, in inches."""

_LONGEST_NAME = 30


def panels(
    ax: Axes | Sequence[Axes] | Figure | None, count: int = 1, size: tuple[float, float] = SIZE
) -> list[Axes]:
    """The Axes that were given, or new ones, one above the other."""
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure()
    if isinstance(ax, Figure) and not ax.axes:
        ax.set_size_inches(size)
        ax.set_layout_engine("constrained")
        new = list(ax.subplots(count, squeeze=False)[:, 0])
        for panel in new:
            panel.spines[["top", "right"]].set_visible(False)
        return new
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    if len(given) != count or not all(isinstance(panel, Axes) for panel in given):
        wanted = "one matplotlib Axes" if count == 1 else f"a list of {count} matplotlib Axes"
        raise InputError(f"ax must be {wanted} for this plot, or an empty Figure.")
    return given


def literal(text: object) -> str:
    """The text, such that matplotlib does not read ``$x$`` as mathematics."""
    from matplotlib import rcParams

    return str(text).replace("$", r"\$") if rcParams["text.parse_math"] else str(text)


def short_names(labels: Iterable[object]) -> list[str]:
    """The labels, with the middle of long ones left out as far as they stay distinct."""
    names = [" ".join(str(label).split()) for label in labels]
    for most in range(_LONGEST_NAME, 2 * _LONGEST_NAME, 4):
        head, tail = most - most // 3 - 1, most // 3
        short = [x if len(x) <= most else f"{x[:head]}…{x[-tail:]}" for x in names]
        if len(set(short)) == len(set(names)):
            return short
    return names


def room_for(names: Sequence[str]) -> float:
    """About how many inches the longest of these tick labels takes."""
    return 0.075 * max(map(len, names))


def title(ax: Axes, subject: str, context: Sequence[str]) -> None:
    text = f"{subject}: {', '.join(short_names(context))}" if context else subject
    ax.set_title(literal(textwrap.fill(text, 60)), loc="left", fontsize="medium")


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]], heading: str | None = None) -> None:
    """A legend beside the panel, where it covers nothing."""
    if not entries:
        return
    # The texts are set afterwards, since matplotlib would drop a label that starts with "_".
    box = ax.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),
        title=None if heading is None else literal(heading),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        alignment="left",
    )
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(literal(label))


def number(value: float) -> str:
    """A tick label in full, with no offset or power of ten to overlook."""
    plain = f"{value:z,.12f}" if abs(value) < 1 else f"{value:,.6f}"
    text = plain.rstrip("0").rstrip(".") if abs(value) < 1e15 else f"{value:.3g}"
    return text.replace("-", "−")


def plain_numbers(axis: Axis) -> None:
    axis.set_major_formatter(lambda value, _: number(value))


def log_numbers(axis: Axis) -> None:
    """Plain labels on a logarithmic axis, however narrow its range."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    steps = (1.0,) if high > 300 * low else (1.0, 3.0)
    axis.set_major_locator(LogLocator(subs=steps) if high > 10 * low else MaxNLocator(4))
    axis.set_minor_formatter(NullFormatter())
    plain_numbers(axis)


def age_axis(axis: Axis, edges: Floats) -> None:
    """Round ages, and the open group's lower bound with a plus sign."""
    last = edges[-2]
    step = 20 if last > 45 else 5 if last > 10 else 1
    ticks = [age for age in np.arange(0, last, step) if age == 0 or age <= last - step / 2]
    axis.set_ticks([*ticks, last], [*(f"{age:g}" for age in ticks), f"{last:g}+"])
    axis.set_label_text("Age (years)")


def year_axis(ax: Axes) -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter("{x:.0f}")
    ax.set_xlabel("Year")


def name_axis(axis: Axis, names: Sequence[str]) -> None:
    """A name at each whole number, or at as many of them as there is room for."""
    from multireg._display.ticks import NameLocator

    texts = [literal(name) for name in names]
    axis.set_major_locator(NameLocator(len(names)))
    axis.set_major_formatter(lambda at, _: texts[round(at)] if 0 <= round(at) < len(texts) else "")
    axis.set_tick_params(length=0, labelsize="small")


def series(
    ax: Axes, x: Floats, lines: Floats, labels: Sequence[object], noun: str, *, steps: bool = False
) -> list[tuple[Artist, str]]:
    """Draw a line for each column, and give the legend's entries.

    When the colours run out, the lines that are highest and lowest on the axis's scale keep a
    colour and a name, and the others turn grey. With ``steps``, ``x`` holds the intervals' edges.
    """
    names = short_names(labels)
    heights = np.ma.masked_invalid(np.log(lines) if ax.get_yscale() == "log" else lines)
    level = np.ma.average(heights, axis=0, weights=np.diff(x) if steps else None)
    drawn = ax.plot(
        x,
        np.vstack([lines, lines[-1:]]) if steps else lines,
        drawstyle="steps-post" if steps else "default",
        marker="o" if len(x) == 1 else "",
        color=GREY,
        linewidth=0.6,
    )
    named = dict(enumerate(names))
    if len(names) > len(COLOURS):
        ends = {int(level.argmax()): "highest mean", int(level.argmin()): "lowest mean"}
        named = {at: names[at] + (f" ({end})" if len(ends) > 1 else "") for at, end in ends.items()}
    for at, colour in zip(named, COLOURS, strict=False):
        drawn[at].set(color=colour, linewidth=1.7, zorder=3, label=literal(names[at]))
    entries: list[tuple[Artist, str]] = [(drawn[at], name) for at, name in named.items()]
    if rest := [line for at, line in enumerate(drawn) if at not in named]:
        entries.append((rest[0], f"{len(rest):,} other {noun}"))
    return entries
