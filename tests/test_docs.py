"""Every example in the README and the manual runs, and every link leads somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

import multireg
from multireg._cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|pycon|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
EXAMPLES = {page: BLOCK.findall(page.read_text(encoding="utf-8")) for page in PAGES}
DOWNLOADS = {"open-populations.md": "new_zealand"}


@pytest.mark.parametrize("page", [page for page in PAGES if EXAMPLES[page]], ids=lambda x: x.name)
def test_the_examples_run(page, tmp_path, monkeypatch, real_data):
    """A page's blocks share their names and one empty folder, and no real data but `DOWNLOADS`."""
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")  # pandas fits its tables to the terminal
    monkeypatch.setenv("LINES", "24")
    cache = real_data(DOWNLOADS[page.name]).parent if page.name in DOWNLOADS else tmp_path / "cache"
    monkeypatch.setenv("MULTIREG_DATA", str(cache))
    monkeypatch.setattr("pooch.retrieve", lambda *_: pytest.fail("An example needs the network."))
    names = {}
    for language, code in EXAMPLES[page]:
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
            assert not doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False).failed
            names = test.globs
        else:
            for command in re.findall(r"^\$ multireg (.*)", code.replace("\\\n", ""), re.MULTILINE):
                assert main(shlex.split(command, comments=True)) == 0
    plt.close("all")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for file, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)#?([\w-]*)\)", text):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert not broken


def test_every_page_can_be_reached_from_the_readme():
    reached, waiting = set(), [PAGES[0]]
    while waiting:
        page = waiting.pop().resolve()
        if page not in reached:
            reached.add(page)
            links = re.findall(r"\]\(([\w./-]+\.md)", page.read_text(encoding="utf-8"))
            waiting += [page.parent / link for link in links]
    assert [page.name for page in PAGES if page.resolve() not in reached] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [name for name in multireg.__all__ if f"`{name}" not in page] == []
