"""The manual's tables, for the tests that hold its figures to what the package gives."""

from itertools import dropwhile, takewhile
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table_under(page, heading):
    """The cells of the first table under a heading, without its header."""
    section = (DOCS / f"{page}.md").read_text(encoding="utf-8").split(f"# {heading}\n")[1]
    lines = dropwhile(lambda line: not line.startswith("|"), section.splitlines())
    rows = list(takewhile(lambda line: line.startswith("|"), lines))[2:]
    return [[cell.strip() for cell in row.strip("|").split("|")] for row in rows]
