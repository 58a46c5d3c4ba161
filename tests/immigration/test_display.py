"""What the plots and the command show of open populations and of contributions."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import multireg
from multireg._cli import main
from tests.immigration.systems import FORMS, changing

SYSTEM = FORMS["blending"]()
STATIONARY = SYSTEM.multireg.stationary_population()


def test_the_pyramid_marks_the_foreign_born_of_the_stationary_population():
    ax = SYSTEM.multireg.plot.pyramid(against="stationary", ax=Figure())
    steps = [x.get_data() for x in ax.patches if hasattr(x, "get_data")]
    areas = [abs(x.values) @ np.diff(x.edges) for x in steps]
    expected = [STATIONARY[name].sum(["age", "region"]) for name in ("population", "foreign_born")]
    assert_allclose(areas, np.ravel(expected))


def test_the_value_of_an_immigrant_is_drawn_by_age():
    ax = SYSTEM.multireg.plot.immigrant_value(region="r01", ax=Figure())
    value = STATIONARY.person_years_per_immigrant.sel(sex="female", region="r01")
    assert_allclose(ax.lines[0].get_ydata()[:-1], value)


@pytest.mark.parametrize("form", ["blending", "compact statuses"])
def test_every_panel_of_contributions_adds_up_to_the_difference(form, monkeypatch):
    monkeypatch.setattr("multireg._display.differences._MOST_REGIONS", 2)
    pair = FORMS[form]().assign(emigration_rate=0.01), changing(FORMS[form]())
    pair = pair[0], pair[1].assign(emigration_rate=0.02)
    totals = [multireg.project(x, 10).population[-1].sum() for x in pair]
    parts = multireg.contributions(*pair, of="population", years=10)
    axes = parts.multireg.plot.contributions(ax=Figure())
    assert len(axes) == 3
    for ax in axes:
        assert_allclose(sum(x.datavalues.sum() for x in ax.containers), totals[1] - totals[0])
    assert_allclose(
        axes[0].containers[0].datavalues[0],
        sum(parts.get(x, 0 * totals[0]).sum() for x in ("fertility_rate", "child_share")),
    )


def test_the_years_of_a_period_result_are_not_added_up():
    parts = SYSTEM.multireg.contributions(changing(SYSTEM))
    with pytest.raises(multireg.InputError, match=r"sel\(time=2000\)"):
        parts.multireg.plot.contributions(ax=Figure())
    with pytest.raises(multireg.InputError, match="holds sensitivities"):
        SYSTEM.multireg.sensitivity().multireg.plot.contributions(ax=Figure())


@pytest.mark.parametrize("fertility", [1, 4])
def test_the_command_prints_it_where_it_exists(fertility, tmp_path, capsys):
    system = FORMS["one sex"]()
    system.assign(fertility_rate=fertility * system.fertility_rate).to_netcdf(tmp_path / "x.nc")
    assert main(["analyze", str(tmp_path / "x.nc")]) == 0
    out, errors = capsys.readouterr()
    total = system.multireg.project(1500).population[-1].sum().item()
    assert (f"{total:,.0f}" in out) == ("Stationary population" in out) == (fertility == 1)
    assert "stationary" not in errors
