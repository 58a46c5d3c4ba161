"""The HTML report: its figures, what it says of gaps and warnings, and its safety as a file."""

import base64
import sys
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import pytest
import xarray as xr

import multireg
from multireg._display import exhibits
from multireg._display.report import write_report


class Page(HTMLParser):
    """The tags, the paragraphs by class, and the rows of the table under each caption."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.paragraphs, self.tables, self.text = [], {}, {}, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag in ("h3", "p", "th", "td"):
            self.text, self.kind = "", dict(attrs).get("class")
        elif tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        if tag == "h3":
            self.rows = self.tables[self.text] = []
        elif tag == "p":
            self.paragraphs.setdefault(self.kind, []).append(self.text)
        elif tag in ("th", "td"):
            self.rows[-1].append(self.text)

    def column(self, caption, heading):
        head, *rows = self.tables[caption]
        return {row[0]: row[head.index(heading)] for row in rows}

    def says(self, kind, words):
        return any(words in text for text in self.paragraphs.get(kind, ()))


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Write and parse a report. Its figures are drawn, but not rendered, which takes the time."""

    def unrendered(self, target, **options):
        target.write(b"")

    monkeypatch.setattr(plt.Figure, "savefig", unrendered)

    def write(source, **options):
        write_report(source, tmp_path / "report.html", **options)
        return Page(tmp_path / "report.html")

    return write


@pytest.fixture
def small():
    return multireg.datasets.synthetic(2, age_width=10).assign_coords(base_year=2020)


def test_the_page_is_whole_self_contained_and_escaped(tmp_path):
    names = ["<b>bold</b>", '"><script>alert(1)</script>', "東京 & $x$"]
    system = multireg.datasets.synthetic(3, sexes=True).assign_coords(region=names, origin=names)
    write_report(system.assign_attrs(source="<u>"), tmp_path / "page.html", title="<i>&</i>")
    page = Page(tmp_path / "page.html")

    assert [path.name for path in tmp_path.iterdir()] == ["page.html"]
    assert plt.get_fignums() == []
    assert "absent" not in page.paragraphs
    assert len(page.paragraphs["reading"]) == len(page.tables) == 27
    assert not {"b", "i", "u", "script", "link"} & {tag for tag, _ in page.tags}
    assert list(page.column("The regions today", "Share")) == names
    assert page.says("warning", "font lacks some characters")
    assert all(attrs["href"].startswith("#") for _, attrs in page.tags if "href" in attrs)
    images = [attrs["src"] for _, attrs in page.tags if "src" in attrs]
    assert len(images) == 12
    for image in images:
        assert base64.b64decode(image.removeprefix("data:image/png;base64,"))[1:4] == b"PNG"


def test_the_published_yugoslav_figures(report, yugoslav_table):
    page = report(multireg.open_system(yugoslav_table))
    assert ["Intrinsic growth rate, r (per year)", "0.006099"] in page.tables["Long-run growth"]
    r0 = page.column("Net reproduction matrix, R(0)", "Slovenia")
    assert list(r0.values())[:2] == ["0.9619", "0.1224"]
    assert page.column("Characteristic matrix, Ψ(r)", "Slovenia")["Slovenia"] == "0.8137"
    assert page.column("Life expectancy at birth", "Years")["Slovenia"] == "72.48"
    assert page.column("Momentum on both paths", "Momentum, cohort")["Slovenia"] == "1.451"
    assert page.column("Stable equivalent population", "Stable equivalent")["Slovenia"] == "597,788"


def test_a_bare_matrix(report):
    page = report(multireg.datasets.load("usa1968").transpose("origin", "region"))
    assert page.column("Net reproduction matrix, R(0)", "rural")["urban"] == "0.4500"
    assert page.column("Each region as the only target", "T") == {
        "urban": "1.9750",
        "rural": "1.6500",
    }
    assert page.column("Regional shares at zero growth", "Births, cohort")["urban"] == "74.5%"
    assert page.says("absent", "net reproduction matrix, without ages")
    india = report(multireg.datasets.load("india1970"))
    assert set(india.column("Each region as the only target", "T").values()) == {"∞"}


def test_growth_blocks(report):
    page = report(multireg.datasets.load("sweden1974"))
    assert page.column("The most durable components", "Period (years)")["2"] == "32.7"
    assert page.column("Distance from the stable state", "Ages")["1974"] == "7.9%"
    assert page.says("absent", "growth blocks, which hold no rates")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda system: system.drop_vars("fertility_rate"), "has no fertility"),
        (lambda system: system.drop_vars("population"), "has no population"),
        (lambda system: system.drop_vars("migration_rate"), "has no migration"),
        (lambda system: system.assign_coords(sex="male"), "has no females"),
        (lambda system: system.drop_sel(age=70), "regroup_ages"),
    ],
)
def test_gaps_say_why(report, small, change, reason):
    page = report(change(small))
    assert page.says("absent", reason)
    assert len(page.tables["Life expectancy at birth"]) == 3


def test_warnings_go_on_the_page(report, small):
    page = report(small.assign(fertility_rate=0 * small.fertility_rate))
    assert page.says("warning", "r does not exist without fertility")
    assert ["Intrinsic growth rate, r (per year)", "undefined"] in page.tables["Long-run growth"]


def test_a_batch_shows_its_first_member_and_only_the_projection_follows_time(report, small):
    scale = xr.DataArray(
        [[0.5, 1, 2], [3, 3, 3]], {"scenario": ["low", "high"], "time": [2000, 2015, 2030]}
    )
    system = small.assign(fertility_rate=small.fertility_rate * scale)
    page = report(system.chunk(scenario=1), years=30)
    assert page.says("warning", "scenario='low' alone, the first of 2")
    assert page.says("warning", "all else is for 2020")
    r0 = f"{small.multireg.net_reproduction_rate().item():.4f}"
    assert ["Net reproduction rate, R0", r0] in page.tables["Long-run growth"]
    assert next(iter(page.column("Distance from the stable state", "Regional shares"))) == "2020"
    last = system.sel(scenario="low").multireg.project(30).population.sel(time=2050).sum().item()
    assert page.column("Projected population", "2050")["All regions"] == f"{last:,.0f}"


def test_the_options_reach_the_analyses(report, small):
    options = {"method": "exponential", "open_age": "classic"}
    page = report(small, years=10, start=1990, **options)
    last = small.multireg.project(10, **options).population.isel(time=-1).sum().item()
    assert page.column("Projected population", "2000")["All regions"] == f"{last:,.0f}"
    assert page.says("absent", "need the defaults")


def test_a_wide_matrix_is_a_picture(report):
    page = report(multireg.datasets.synthetic(9).multireg.net_reproduction_matrix())
    assert [attrs["alt"] for tag, attrs in page.tags if tag == "img"] == [
        "Net reproduction matrix, R(0)"
    ]


def test_a_failure_leaves_the_earlier_file_whole(tmp_path, small, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with pytest.raises(multireg.InputError, match="Use 10 or 20"):
        write_report(small, path, years=12)
    with pytest.raises(multireg.InputError, match="death_rate is negative"):
        write_report(small.assign(death_rate=-small.death_rate), path)
    monkeypatch.setattr(exhibits, "cell", lambda value, spec: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_report(multireg.datasets.load("usa1968"), path)
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        write_report(small, path)
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("report.html", "earlier")]
