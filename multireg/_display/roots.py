"""The growth matrix's eigenvalues in the complex plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from multireg._analysis import spectral
from multireg._display import canvas, selection
from multireg._display.selection import Data

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

KINDS = {
    "dominant": (canvas.VERMILION, "*", 13),
    "spatial": (canvas.BLUE, "s", 5),
    "major_cyclical": (canvas.GREEN, "^", 6),
    "minor_cyclical": (canvas.GREY, "o", 3.5),
}
"""The colour, marker and marker size of each kind of component."""


def spectrum(data: Data, *, ax: Axes | Figure | None = None) -> Axes:
    """The eigenvalues in the complex plane, by kind, with both roots of each conjugate pair.

    A component lasts longer the nearer it is to the unit circle, and cycles faster the wider its
    angle from the positive real axis.

    Examples
    --------
    >>> import multireg
    >>> ax = multireg.datasets.load("sweden1974").multireg.plot.spectrum()
    """
    names = ("real_part", "imaginary_part", "kind")
    result = selection.result(data, "spectrum", names, spectral.spectrum, "spectrum()")
    roots = selection.showing(result[list(names)], "spectrum", ("component",))
    real = selection.defined(roots["real_part"], "spectrum").values
    imaginary = roots["imaginary_part"].values

    (panel,) = canvas.panels(ax, size=(7.0, 5.2))
    entries: list[tuple[Artist, str]] = []
    for layer, (kind, (colour, marker, size)) in enumerate(KINDS.items()):
        own = roots["kind"].values == kind
        paired = own & (imaginary != 0)
        if own.any():
            (points,) = panel.plot(
                np.concatenate([real[own], real[paired]]),
                np.concatenate([imaginary[own], -imaginary[paired]]),
                linestyle="",
                color=colour,
                marker=marker,
                markersize=size,
                markeredgecolor="white",
                markeredgewidth=0.3,
                zorder=2.9 - layer / 10,
            )
            entries.append((points, f"{kind.replace('_', ' ')} ({own.sum():,})"))
    turn = np.linspace(0, 2 * np.pi, 241)
    (circle,) = panel.plot(np.cos(turn), np.sin(turn), "--", color=canvas.BLACK, linewidth=0.7)
    panel.axhline(0, color=canvas.PALE, linewidth=0.8, zorder=0)
    panel.axvline(0, color=canvas.PALE, linewidth=0.8, zorder=0)
    panel.set_aspect("equal", adjustable="datalim")
    panel.locator_params(nbins=6)
    panel.set(xlabel="Real part (factor per step)", ylabel="Imaginary part (factor per step)")
    canvas.legend(panel, [*entries, (circle, "modulus 1")], "Components")
    canvas.title(panel, "Spectrum", selection.context(roots))
    return panel
