"""What ``multireg analyze`` prints and saves, for each kind of source."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg.datasets import load, synthetic


def figure(outcome, name):
    return float(re.search(rf" {name} = (\S+)", outcome.out)[1])


def test_yugoslavia_prints_the_published_figures(succeed, yugoslav_table):
    shown = succeed("analyze", yugoslav_table, "--years", 40)
    assert "r = 0.006099" in shown.out
    assert "R0 = 1.180784" in shown.out
    rest = "Rest of Yugoslavia"
    assert shown.row("Life expectancy", "Slovenia")[0] == 72.48
    assert shown.row("Net reproduction matrix", rest) == pytest.approx(
        [0.122364, 1.174812], abs=5e-5
    )
    values = [shown.row("Reproductive value", name)[0] for name in ("Slovenia", rest)]
    assert values[1] / values[0] == pytest.approx(1.818116, abs=1e-4)
    assert shown.row("Population", "Slovenia")[2] == 597_788
    assert shown.row("Projected", "year") == [0, 10, 20, 30, 40]


def test_the_example_is_called_made_up_and_shows_both_sexes(succeed):
    shown, system = succeed("analyze", "example"), load("example")
    assert "made-up" in shown.out.splitlines()[0]
    assert shown.out.isascii()
    assert max(map(len, shown.out.splitlines())) <= 100
    born = multireg.life_table(system).life_expectancy.sel(age=0, origin="Rustvale")
    home, total = born.sel(region="Rustvale").values, born.sum("region").values
    assert shown.row("Life expectancy", "Rustvale") == pytest.approx(
        [total[0], home[0], total[1], home[1]], abs=0.005
    )
    people = system.population.sum(["sex", "age"])
    present = people.sel(region="Rustvale").item()
    assert shown.row("Population", "Rustvale")[:2] == pytest.approx(
        [present, 100 * present / people.sum().item()], abs=0.005
    )
    assert shown.row("Projected", "year") == [2020, 2030, 2040, 2050, 2060, 2070]
    end = multireg.project(system, 50).population.sel(time=2070).sum().item()
    assert shown.row("Projected", "All regions")[-1] == round(end)


def test_each_analysis_is_a_group_named_after_its_function(succeed):
    succeed("analyze", "example", "--years", 10, "--method", "exponential", "-o", "out.nc")
    groups = xr.open_groups("out.nc")
    names = [name.lstrip("/") for name in groups if name != "/"]
    assert len(names) == 8
    for name in names:
        options = {"years": 10} if name == "project" else {}
        result = getattr(multireg, name)(load("example"), method="exponential", **options)
        with groups[f"/{name}"] as saved:
            expected = result if isinstance(result, xr.Dataset) else result.to_dataset()
            xr.testing.assert_identical(saved, expected)
    groups["/"].close()


def test_the_report_is_written_beside_the_results(succeed):
    succeed("analyze", "usa1968", "--report", "report.html", "-o", "out.nc")
    assert "United States" in Path("report.html").read_text(encoding="utf-8")
    assert xr.load_dataarray("out.nc", group="net_reproduction_rate") == pytest.approx(1.211, 1e-3)


@pytest.mark.parametrize("regions", [1, 51, 70])
def test_any_number_of_regions_fits_the_screen(succeed, regions):
    system = synthetic(regions)
    system.to_netcdf("in.nc")
    shown = succeed("analyze", "in.nc")
    assert max(map(len, shown.out.splitlines())) <= 100
    first = system.region.values[0]
    daughters = multireg.net_reproduction_matrix(system).sel(origin=first).sum().item()
    caption = "Net reproduction," if regions > 1 else "Net reproduction matrix"
    assert shown.row(caption, first)[0] == round(daughters, 6)
    whole = "All regions" if regions > 1 else first
    assert shown.row("Population", whole)[:2] == [system.population.sum(), 100]
    assert ("(10 more)" in shown.out) == (regions == 70)


def test_growth_blocks(succeed):
    shown = succeed("analyze", "sweden1974", "--years", 15)
    assert figure(shown, "R0") == pytest.approx(0.90, abs=0.005)
    assert shown.row("Population", "Sweden")[2] == pytest.approx(4_879_000, abs=500)
    assert shown.row("Projected", "Sweden")[-1] == pytest.approx(4.23e6, abs=5e3)
    assert "no life table" in shown.out


def test_a_matrix_by_name_and_from_a_file(succeed):
    succeed("convert", "usa1968", "-o", "matrix.nc")
    for source in ("usa1968", "matrix.nc"):
        shown = succeed("analyze", source)
        assert shown.row("Net reproduction matrix R(0)", "urban") == [0.85, 0.45]
        assert shown.row("Type-reproduction", "urban") == [1.975]
    assert re.search(r"rural +infinite", succeed("analyze", "india1970").out)


@pytest.mark.parametrize(
    ("absent", "note", "grows"),
    [("population", "no population", True), ("fertility_rate", "no births", False)],
)
def test_what_cannot_be_given_is_explained(succeed, fail, absent, note, grows):
    synthetic(2).drop_vars(absent).to_netcdf("in.nc")
    shown = succeed("analyze", "in.nc")
    assert note in shown.out
    assert "Life expectancy" in shown.out
    assert ("R0 =" in shown.out) == grows
    assert absent in fail("analyze", "in.nc", "--years", 10)


def test_males_alone_get_a_life_table(succeed):
    shown = succeed("analyze", "example", "--select", "sex=male")
    both = succeed("analyze", "example")
    assert shown.row("Life expectancy", "Bigcity") == both.row("Life expectancy", "Bigcity")[2:]
    assert "no females" in shown.out


def test_one_unnamed_region_with_uneven_ages(succeed):
    xr.Dataset({"death_rate": ("age", [0, 0, 0.1])}, {"age": [0, 1, 60]}).to_netcdf("in.nc")
    assert succeed("analyze", "in.nc").row("Life expectancy", "total") == [70]


def test_zero_fertility_warns_once_in_a_plain_line(run):
    system = synthetic(2)
    system.assign(fertility_rate=0 * system.fertility_rate).to_netcdf("in.nc")
    shown = run("analyze", "in.nc")
    assert shown.status == 0
    (line,) = shown.err.splitlines()
    assert line.startswith("multireg: warning: r does not exist")
    assert "r = undefined" in shown.out
    assert re.search(r"All regions +[\d,]+ +100.00% +undefined +undefined", shown.out)


def test_scenarios_are_listed_and_one_can_be_chosen(succeed):
    system = synthetic(2)
    scale = xr.DataArray([1, 2], coords={"scenario": ["low", "high"]})
    system.assign(fertility_rate=system.fertility_rate * scale).to_netcdf("in.nc")
    rate = multireg.net_reproduction_rate(system).item()
    shown = succeed("analyze", "in.nc")
    assert shown.row("By scenario", "high")[0] == round(2 * rate, 6)
    assert "for scenario='low' alone" in shown.out
    assert figure(shown, "R0") == round(rate, 6)
    high = succeed("analyze", "in.nc", "--select", "scenario=high")
    assert figure(high, "R0") == round(2 * rate, 6)
    assert high.row("Projected", "All regions")[-1] == shown.row("By scenario", "high")[2]


def test_many_draws_give_their_spread(succeed, ensemble):
    ensemble.to_netcdf("in.nc")
    shown = succeed("analyze", "in.nc")
    median = np.median(multireg.growth_rate(ensemble))
    assert shown.row("Spread over draw", "median")[1] == round(median, 6)
    assert shown.row("Spread over draw", "undefined") == [0, 0, 0]


def test_each_year_is_analysed_and_the_projection_follows_them(succeed):
    system = synthetic(2)
    scale = xr.DataArray([1, 2], coords={"time": [2000, 2010]})
    changing = system.assign(fertility_rate=system.fertility_rate * scale)
    changing.to_netcdf("in.nc")
    shown = succeed("analyze", "in.nc", "--years", 20)
    rate = multireg.net_reproduction_rate(system).item()
    assert shown.row("By time", "2010")[0] == round(2 * rate, 6)
    assert "persons in" not in shown.out
    later = succeed("analyze", "in.nc", "--start", 2015)
    assert figure(later, "R0") == round(2 * rate, 6)
    end = multireg.project(changing, 20).population.sel(time=2020).sum().item()
    assert shown.row("Projected", "All regions")[-1] == round(end)


def test_a_projection_that_nobody_asked_for_does_not_stop_the_rest(run, fail):
    system = synthetic(2)
    system.assign(immigrants=system.population / 100).to_netcdf("in.nc")
    assert "with international migration" in run("analyze", "in.nc").out
    shown = run("analyze", "in.nc", "--method", "exponential")
    assert shown.status == 0
    assert "The projection is left out" in shown.err
    assert "method=" in fail("analyze", "in.nc", "--method", "exponential", "--years", 5)


def test_a_spare_variable_makes_no_batch(succeed):
    synthetic(2).to_netcdf("plain.nc")
    synthetic(2).assign(note=("line", [1, 2, 3])).to_netcdf("noted.nc")
    assert succeed("analyze", "noted.nc") == succeed("analyze", "plain.nc")


def test_labels_cannot_upset_the_terminal(succeed):
    names = ["red\x1b[31m", "two\nlines", "東京"]
    synthetic(3).assign_coords(region=names, origin=names).to_netcdf("in.nc")
    out = succeed("analyze", "in.nc").out
    assert "\x1b" not in out
    assert "\n  two\\nlines  " in out
    assert "\n  東京" + " " * 9 in out
