"""Fixtures that every test module may use."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a file or folder of real data, or skip, saying how to get it."""
    folder = os.environ.get("MULTIREG_DATA")

    def find(name):
        path = Path(folder or "", name)
        if folder is None or not path.exists():
            pytest.skip(f"{name} is not in the data folder; see docs/validation.md to get it")
        return path.resolve()

    return find
