"""Plots, reports and commands of systems with statuses, and of cohort systems."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import multireg
from multireg import InputError
from multireg._cli import main
from multireg._display import exhibits, report
from tests.statuses.by_hand import cohort_system, compact_and_dense, flat, status_system

SYSTEM = status_system(2, sexes=True)
PROJECTION = multireg.project(SYSTEM, 10, components=True)
STATES = ["r00, citizen", "r00, foreign", "r01, citizen", "r01, foreign"]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("plot", ["schedules", "reproductive_value", "elasticity"])
def test_rates_get_a_line_for_each_state(plot):
    drawn = getattr(compact_and_dense(SYSTEM)[0].multireg.plot, plot)(ax=Figure())
    for ax in np.ravel(drawn):
        assert legend(ax) == STATES


def test_counts_are_added_up_over_the_statuses():
    people = PROJECTION.population
    bars = PROJECTION.multireg.plot.pyramid(ax=Figure()).patches
    area = sum(abs(bar.get_width() * bar.get_height()) for bar in bars if hasattr(bar, "get_width"))
    assert area == pytest.approx(people.isel(time=0).sum())
    for by, lines in ((None, "status"), ("region", "region")):
        ax = PROJECTION.multireg.plot.projection(by=by, ax=Figure())
        expected = people.sum(set(people.dims) - {"time", lines}).transpose(lines, "time")
        assert_allclose([line.get_ydata() for line in ax.lines], expected)
    image = PROJECTION.multireg.plot.flows(ax=Figure()).images[0].get_array()
    assert_allclose(
        image.filled(0), PROJECTION.flows.sum(["period", "sex", "status", "origin_status"])
    )
    assert SYSTEM.multireg.plot.flows(ax=Figure()).images[0].get_array().shape == (2, 2)


def test_the_components_of_one_status_include_its_changes():
    ax = PROJECTION.multireg.plot.components(status="foreign", ax=Figure())
    totals = PROJECTION.population.sel(status="foreign").sum(["sex", "age", "region"])
    assert_allclose(ax.lines[0].get_ydata(), np.diff(totals) / 5)
    assert "net change of status" in legend(ax)
    with pytest.raises(InputError, match="pass status="):
        PROJECTION.sel(status="foreign").multireg.plot.components(ax=Figure())


@pytest.mark.parametrize(("regions", "parts"), [(1, 2), (2, 4), (4, 2)])
def test_life_expectancy_is_stacked_by_state_or_by_status(regions, parts):
    table = multireg.life_table(status_system(regions))
    ax = table.multireg.plot.life_expectancy(ax=Figure())
    lengths = np.reshape([bar.get_width() for bar in ax.patches], (parts, -1))
    assert_allclose(lengths.sum(axis=0), flat(table.life_expectancy)[0].sum(axis=0))


@pytest.mark.parametrize(
    ("system", "reasons"),
    [(SYSTEM, set()), (cohort_system(2), {"The source is a cohort system, which holds no rates."})],
    ids=["statuses", "cohorts"],
)
def test_every_exhibit_of_the_report_can_be_made(system, reasons, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    contents = report._analysis(system, 10, None, "linear", "constant")
    assert {reason for section in contents["sections"] for reason in section.absent} == reasons
    tables = [x for s in contents["sections"] for _, x in s.shown if isinstance(x, exhibits.Table)]
    assert [row[0] for row in tables[-1].rows] == [*STATES, "All regions"]


@pytest.mark.parametrize("system", [SYSTEM, cohort_system(2)], ids=["statuses", "cohorts"])
def test_the_commands_take_both_kinds(system, tmp_path, capsys):
    stored, result, page = (str(tmp_path / x) for x in ("system.nc", "out.csv", "page.html"))
    multireg.save(multireg.validate(system), stored)
    assert main(["analyze", stored, "--years", "10"]) == 0
    text = capsys.readouterr().out
    last = multireg.project(system, 10).population.isel(time=-1)
    assert "2 regions, 2 statuses" in text
    assert f"{last.sel(region='r01', status='foreign').sum().item():,.0f}" in text
    assert f"{last.sum().item():,.0f}" in text
    assert main(["project", stored, "--years", "10", "-o", result, "--report", page]) == 0
    found = multireg.read_table(result, columns={"status": "status"})
    assert_allclose(found.isel(time=-1).sum(), last.sum())
    assert main(["analyze", stored, "--select", "status=foreign"]) != 0


def test_raw_rates_are_drawn_for_the_statuses_of_one_region():
    (ax,) = SYSTEM.multireg.plot.schedules(rate="death_rate", region="r01", raw=SYSTEM, ax=Figure())
    assert legend(ax) == ["citizen", "foreign", "raw rate"]
