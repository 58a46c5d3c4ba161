"""``data.multireg.plot``: the plots as methods. Matplotlib is imported when one is drawn."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from multireg._display import by_age, by_region, differences, maps, over_time, pyramids, roots
from multireg._display.selection import Data
from multireg._errors import require

_Options = ParamSpec("_Options")
_Drawn = TypeVar("_Drawn")


def _plot(
    draw: Callable[Concatenate[Data, _Options], _Drawn],
) -> Callable[Concatenate["Plots", _Options], _Drawn]:
    """The function as a method that asks for matplotlib before anything is computed."""

    def method(self: "Plots", /, *args: _Options.args, **kwargs: _Options.kwargs) -> _Drawn:
        require("matplotlib", "plot")
        return draw(self._data, *args, **kwargs)

    functools.update_wrapper(method, draw)
    return method


class Plots:
    """The plots of a result, or of a system, whose analysis is then run with its defaults.

    Each returns its matplotlib Axes, or a list of them if it has several panels. ``ax`` gives the
    Axes to draw on, or an empty Figure to fill; by default pyplot opens a new one. ``region`` is
    one region or a list. Counts are summed over it and over the sexes, and rates are the females'
    unless the males were selected. Counts are summed over statuses too, and rates get a line or a
    bar for each status of each region.
    """

    def __init__(self, data: Data) -> None:
        self._data = data

    pyramid = _plot(pyramids.pyramid)
    schedules = _plot(by_age.schedules)
    flows = _plot(by_region.flows)
    map = _plot(maps.choropleth)
    life_expectancy = _plot(by_region.life_expectancy)
    reproductive_value = _plot(by_age.reproductive_value)
    projection = _plot(over_time.projection)
    components = _plot(over_time.components)
    spectrum = _plot(roots.spectrum)
    decomposition = _plot(over_time.decomposition)
    momentum = _plot(by_region.momentum)
    immigrant_value = _plot(by_age.immigrant_value)
    contributions = _plot(differences.contributions)
    elasticity = _plot(by_age.elasticity)
