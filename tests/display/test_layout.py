"""What holds for every plot: labels that fit and stay text, given Axes, and no global change."""

import itertools
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import multireg

PANELS = {
    "pyramid": 1,
    "schedules": 3,
    "flows": 1,
    "life_expectancy": 1,
    "reproductive_value": 1,
    "projection": 1,
    "components": 1,
    "spectrum": 1,
    "decomposition": 2,
    "momentum": 1,
    "elasticity": 3,
}


def named(names):
    return multireg.datasets.synthetic(len(names), age_width=10).assign_coords(
        region=names, origin=names
    )


def draw(system, plot, **options):
    if plot == "projection":
        options["by"] = "region"
    return list(np.ravel(getattr(system.multireg.plot, plot)(**options)))


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = axis.get_major_ticks(len(axis.get_majorticklocs()))
    return [tick.label1 for tick in ticks if low <= tick.get_loc() <= high]


def texts(figure):
    figure.draw_without_rendering()
    for ax in figure.axes:
        yield from (ax.xaxis.label, ax.yaxis.label, ax._left_title, *ax.texts)
        yield from (x for x in tick_labels(ax.xaxis) + tick_labels(ax.yaxis) if x.get_visible())
        yield from ax.get_legend().get_texts() if ax.get_legend() else ()


def assert_readable(figure):
    boxes = [(x.get_text(), x.get_window_extent()) for x in texts(figure) if x.get_text()]
    page = figure.bbox.padded(1)
    assert [text for text, box in boxes if not all(page.contains(*x) for x in box.corners())] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(a, b) for (a, one), (b, other) in pairs if one.padded(-0.5).overlaps(other)] == []


@pytest.mark.parametrize("regions", [2, 16, 51])
@pytest.mark.parametrize("plot", PANELS)
def test_labels_fit_and_legends_are_short(plot, regions):
    system = named([f"Autonomous Province of the Western Highlands {n}" for n in range(regions)])
    axes = draw(system, plot)
    assert len(axes) == PANELS[plot]
    assert_readable(axes[0].figure)
    for ax in axes:
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert ax.get_legend() is None or len(ax.get_legend().get_texts()) <= 8
    if plot in ("flows", "life_expectancy", "momentum"):
        assert len({x.get_text() for x in tick_labels(axes[0].yaxis)}) == regions


def test_a_small_panel_names_only_as_many_regions_as_fit():
    system = multireg.datasets.synthetic(51, age_width=10)
    ax = system.multireg.plot.flows(ax=Figure((4, 3), layout="constrained").subplots())
    assert_readable(ax.figure)
    labels = tick_labels(ax.yaxis)
    assert 5 < len(labels) < 51
    assert all(x.get_text() == f"R{x.get_position()[1] + 1:02.0f}" for x in labels)


@pytest.mark.parametrize("plot", PANELS)
def test_given_axes_are_used_and_nothing_global_changes(plot, example):
    settings, before = dict(matplotlib.rcParams), example.copy(deep=True)
    given = Figure((5, 5)).subplots(PANELS[plot])
    axes = draw(example, plot, ax=given)
    assert axes == list(np.ravel(given))
    assert all(ax.has_data() for ax in axes)
    assert tuple(axes[0].figure.get_size_inches()) == (5, 5)
    assert plt.get_fignums() == []
    assert dict(matplotlib.rcParams) == settings
    xr.testing.assert_identical(example, before)


@pytest.mark.parametrize("plot", ["schedules", "flows", "life_expectancy", "projection"])
def test_labels_stay_text(plot, tmp_path):
    names = ["$x$", "_a", r"$\broken{$"]
    figure = draw(named(names), plot)[0].figure
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(tmp_path / "figure.svg")
    drawn = (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert all(f">{name}</text>" in drawn for name in names)


def test_a_title_stays_text(tmp_path):
    ax = named([r"$\broken{$", "b"]).multireg.plot.components(region=r"$\broken{$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(tmp_path / "figure.svg")
    assert r"change: $\broken{$</text>" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


def test_shortened_names_stay_distinct():
    names = [f"The Autonomous Province of {x} in the Highlands" for x in ("Ayr", "Bute")]
    ax = named(names).multireg.plot.momentum()
    ax.figure.draw_without_rendering()
    assert len({x.get_text() for x in tick_labels(ax.yaxis)}) == 2


def test_matplotlib_is_imported_only_to_draw_and_its_absence_names_the_extra():
    program = """
import sys, multireg
plots = multireg.datasets.synthetic(2).multireg.plot
assert "matplotlib" not in sys.modules
sys.modules["matplotlib"] = None
plots.pyramid()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "ImportError: This needs matplotlib, which comes with multireg's 'plot'" in done.stderr
