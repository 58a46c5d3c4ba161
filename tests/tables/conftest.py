import textwrap

import pytest

import multireg


@pytest.fixture
def saved(tmp_path):
    """Save indented text, or bytes, and give the path."""

    def save(content, name="table.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode(encoding)
        path = tmp_path / name
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Read a table given as text, with ``|`` for a line break."""
    return lambda text, **options: multireg.read_table(saved(text.replace("|", "\n")), **options)
