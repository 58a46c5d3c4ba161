"""The builders' arguments, read as tables."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from multireg._building.life_tables import joined
from multireg._building.matching import Tables
from multireg._formats.table import Table
from multireg._sheets.reading import read_argument


def read_tables(given: Mapping[str, Any]) -> Tables:
    """The table of each argument that is not None."""
    return {
        name: read_life_table(source) if name == "life_table" else read_argument(source, name)
        for name, source in given.items()
        if source is not None
    }


def read_life_table(source: Any) -> Table:
    """Every column of a life table that a source holds."""
    arrays = source if isinstance(source, xr.Dataset) else {source.name: source}
    names = {name: "mx" if name == "death_rate" else str(name) for name in arrays}
    return joined({names[name]: read_argument(arrays[name], "life_table") for name in arrays})
