"""Ticks for names that never overlap. This module imports matplotlib, so import it late."""

import math

from matplotlib.axis import Axis
from matplotlib.ticker import Locator

_LINE_SPACING = 1.2


class NameLocator(Locator):
    """Every whole number below ``count``, or every n-th if the axis is too short when drawn."""

    def __init__(self, count: int) -> None:
        self._count = count

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        ax = self.axis.axes
        pixels = ax.bbox.width if self.axis is ax.xaxis else ax.bbox.height
        low, high = sorted(self.axis.get_view_interval())
        points_each = 72 * pixels / ax.figure.dpi / (high - low)
        needed = _LINE_SPACING * float(self.axis.majorTicks[0].label1.get_fontsize())
        return list(range(0, self._count, math.ceil(needed / max(points_each, 1e-6))))
