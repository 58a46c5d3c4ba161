"""The planner's report, in a real browser: its numbers, its controls, and labels that stay text."""

import io
import re
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import sync_playwright

import multireg
from multireg._cli import main
from tests.statuses.by_hand import cohort_system

ISLAND = multireg.datasets.folder("example") / "boundaries.geojson"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if path is None:
        pytest.skip("There is no chromium on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Write a report and open it. It must raise no error, and ask for no other file."""
    context, faults = browser.new_context(offline=True), []

    def open_report(source=None, **options):
        path, page = tmp_path / "report.html", context.new_page()
        if source is not None:
            multireg.write_report(source, path, kind="projection", **options)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda x: x.url == path.as_uri() or faults.append(x.url))
        page.goto(path.as_uri())
        return page

    yield open_report
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def scenarios(example):
    factor = xr.DataArray([0.8, 1.2], {"scenario": ["low", "high"]})
    return example.assign(fertility_rate=example.fertility_rate * factor)


def shown(page, section):
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    head, *rows = page.eval_on_selector_all(f"#{section} .figure tr", cells)
    numbers = [[float(x.replace(",", "").replace("−", "-")) for x in row[1:]] for row in rows]
    return pd.DataFrame(numbers, [row[0] for row in rows], head[1:])


def downloaded(page, section):
    with page.expect_download() as download:
        page.click(f"#{section} .download")
    return download.value.path().read_text("utf-8-sig")


def near(values):
    return pytest.approx(np.asarray(values), abs=0.5)


def test_picking_a_region_and_a_scenario_changes_the_figures(opened, scenarios):
    page = opened(scenarios, years=10, boundaries=ISLAND)
    result = scenarios.multireg.project(years=10, components=True)
    people = result.population.sum(["sex", "age"]).transpose("time", ...)
    assert shown(page, "totals").values == near(people.sum("region"))
    charts = page.eval_on_selector_all("section svg[role]", "all => all.map(x => x.outerHTML)")

    page.select_option("#region", label="Rustvale")
    page.select_option("#scenario", label="high")
    assert shown(page, "totals").values == near(people.sel(region="Rustvale"))
    own = result.sel(region="Rustvale", scenario="high")
    old = own.population.sel(age=slice(65, None)).sum(["sex", "age"])
    assert shown(page, "groups")["Aged 65+"].values == near(old)
    men = own.population.sel(sex="male", time=2030)
    assert shown(page, "pyramid")["Males, 2030"].values == near(men)
    accounts = shown(page, "accounts")
    assert accounts["Births"].values == near(own.births.sum("sex"))
    assert accounts.values @ [1, -1, 1, -1, -1] == pytest.approx(0, abs=3)
    fertility = 5 * scenarios.fertility_rate.sel(region="Rustvale").sum(["sex", "age"])
    assumed = shown(page, "assumptions")
    assert assumed["Children per woman, 2020"].values == pytest.approx(fertility, abs=0.005)
    alone = scenarios[["death_rate"]].sel(region="Rustvale", sex="male").multireg.life_table()
    years = alone.life_expectancy.sel(age=0).item()
    assert assumed["Life expectancy of males, 2020"].values == pytest.approx(years, abs=0.05)
    redrawn = page.eval_on_selector_all("section svg[role]", "all => all.map(x => x.outerHTML)")
    assert len(charts) == 4
    assert set(charts).isdisjoint(redrawn)

    page.click("#map path:has(title:text-matches('^Bigcity'))")
    assert page.inner_text("#headline").startswith("Bigcity, high: from 2,400,010 persons")


def test_tables_sort_and_download_and_the_page_prints(opened, example):
    page = opened(example, years=10)
    people = example.multireg.project(years=10).population.sum(["sex", "age"])
    change = (people[-1] - people[0]).to_series()
    for ascending in (True, False):
        page.click("#regions thead button:text-is('Change')")
        assert list(shown(page, "regions").index) == list(
            change.sort_values(ascending=ascending).index
        )
    table = pd.read_csv(io.StringIO(downloaded(page, "regions")), index_col="Region")
    assert table["Change"].values == pytest.approx(change[table.index].values, abs=1)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})  # A4 within its margins
    assert not page.is_visible("#region")
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_labels_stay_text(opened):
    names = ["</script><script>alert(1)</script>", "<!--<script>", '=SUM("A1")', "Ōtākou & <b>"]
    system = multireg.datasets.synthetic(4).assign_coords(region=names, origin=names)
    page = opened(system.expand_dims(scenario=names[:2]), years=5, title=names[0])
    assert page.inner_text("h1") == names[0]
    assert list(shown(page, "regions").index) == names
    assert list(shown(page, "totals").columns) == names[:2]
    assert page.locator("script").count() == 2
    assert page.locator("b").count() == 0
    assert '"\'=SUM(""A1"")"' in downloaded(page, "regions")


def test_draws_give_a_mean_and_an_interval(opened, example):
    factor = xr.DataArray(np.linspace(0.5, 1.5, 21), dims="draw")
    result = example.assign(death_rate=example.death_rate * factor).multireg.project(years=5)
    totals = np.sort(result.population.sel(time=2025).sum(["sex", "age", "region"]))
    page = opened(result)
    assert shown(page, "totals").loc["2025"].values == near([totals.mean(), totals[1], totals[-2]])
    assert "no components" in page.inner_text("#accounts")


def test_a_cohort_system_with_statuses(opened):
    system = cohort_system(2, years=()).assign(survival_ratio=0.9)
    page = opened(system, years=10)
    people = system.multireg.project(years=10).population.sum(["sex", "age", "region"])
    assert shown(page, "statuses")[["citizen", "foreign"]].values == near(people)
    # Each step of five years keeps nine in ten: 5 × (0.9 + 0.9² + …) years.
    assert shown(page, "assumptions").filter(like="Life").values.tolist() == [[45]]


def test_growth_blocks_of_one_sex(opened):
    page = opened(multireg.datasets.load("sweden1974"), years=15)
    assert round(shown(page, "totals").loc["1989"].item(), -4) == 4_230_000


def test_the_command_writes_it(opened, tmp_path):
    report = ["--report", str(tmp_path / "report.html"), "--boundaries", str(ISLAND)]
    assert main(["project", "example", "--years", "5", *report]) == 0
    assert opened().locator("#map [data-row]").count() == 6


def test_doubts_reach_the_page_and_the_caller(example, tmp_path):
    leaving = example.assign(immigrants=(-example.population).drop_attrs())
    path = tmp_path / "report.html"
    with warnings.catch_warnings():
        warnings.simplefilter("error", multireg.InputWarning)
        with pytest.raises(multireg.InputWarning):
            multireg.write_report(leaving, path, kind="projection", years=5)
    assert not path.exists()
    with pytest.warns(multireg.InputWarning, match="capped"):
        multireg.write_report(leaving, path, kind="projection", years=5)
    assert re.search('class="warning">Net outflow', path.read_text("utf-8"))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("x.pdf", {}, "must end in .html"),
        ("x.html", {"kind": "plan"}, "Unknown kind"),
        ("x.html", {"kind": "analysis", "boundaries": ISLAND}, "Only kind='projection'"),
        ("x.html", {"kind": "projection", "years": 7}, "Use 5 or 10"),
    ],
    ids=["suffix", "kind", "map", "years"],
)
def test_refusals(example, tmp_path, name, options, words):
    with pytest.raises(multireg.InputError, match=words):
        multireg.write_report(example, tmp_path / name, **options)
    assert list(tmp_path.iterdir()) == []
