"""One table, from wherever it is, as a DataArray."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing
from multireg._formats.handover import as_array
from multireg._formats.sources import (
    Source,
    as_path,
    is_netcdf,
    naming,
    stored_dataset,
)
from multireg._formats.table import Table
from multireg._sheets.arrays import array_table
from multireg._sheets.grid import Grid, header_score
from multireg._sheets.headings import TABLES, VALUE, parse_heading
from multireg._sheets.labels import fold, text
from multireg._sheets.quantities import choose_name, choose_table, quantities
from multireg._sheets.sources import Reading, file_grids, pandas_grid
from multireg._sheets.units import unit_scale


def read_table(
    source: Source,
    *,
    columns: Mapping[Any, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    variable: str | None = None,
) -> xr.DataArray:
    """Read one table, long or wide, as statistical offices and spreadsheets save them.

    Titles, notes and totals are dropped. Age groups become their lower bounds, sexes ``female``
    and ``male``, and dates years. The regions of a file stay text. In a table of moves the
    destination is called ``region``.

    Parameters
    ----------
    source
        A DataFrame, Series or DataArray, or the path of a text file (which may be compressed, or
        alone in a zip archive), an ``.xlsx`` workbook or a netCDF file. A netCDF variable comes
        back as it was stored, unless its ages are text or there is ``columns``.
    columns
        What the headers that are not recognised mean: ``"age"``, ``"sex"``, ``"time"``,
        ``"region"``, ``"origin"``, ``"destination"``, ``"value"``, or an argument of
        `build_system` such as ``"deaths"``. Any other name makes the column a dimension.
    sheet
        The name of a workbook's sheet, or its position from 0.
    encoding
        Needed only for text that is not UTF-8, UTF-16 or Windows-1252.
    decimal
        ``"."`` or ``","``. Needed only where a number such as ``1.234`` can be read two ways.
    variable
        The quantity to read, where the source holds several.

    Returns
    -------
    DataArray
        In persons, or per person-year where a header or unit says "per 1,000". Blank and
        suppressed cells are NaN. Absent rows are NaN in a population or a death rate, and
        otherwise zero. If the header does not rule those two out, the coordinate ``absent`` marks
        such cells, so that `build_system` can refuse them. It also marks deaths and births that
        have no row at any age in some region or year. Where the lower bounds do not show where
        the age groups end, the coordinate ``age_end`` does.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> wide = pd.DataFrame({"Age": ["5+", "0-4", "Sum"], "North": [7, 3, 10], "South": [6, 2, 8]})
    >>> multireg.read_table(wide).sel(region="North").to_series().to_dict()
    {0: 3.0, 5: 7.0}
    """
    reading = Reading({} if columns is None else columns, sheet, encoding, decimal)
    label, found = _open(source, reading, variable)
    with naming(label):
        if isinstance(found, xr.DataArray):
            plain_ages = "age" not in found.coords or found["age"].dtype.kind == "i"
            if label and plain_ages and not columns:
                return found.drop_encoding()
            reading.check_columns([str(name) for name in (*found.dims, *found.coords)])
            quantity = str(found.name) if found.name in TABLES else VALUE
            table = array_table(found, reading.renames, quantity, label or "The table")
            return as_array(table, quantity)
        reading.check_columns(found.headers)
        if variable is not None and not parse_heading(str(variable)).known:
            # A column of values whose header we do not know is asked for by that header.
            reading = replace(reading, columns={variable: VALUE, **reading.columns})
        held = quantities(found, reading)
        chosen = [n for n, h in held.items() if n == VALUE and any(c.chosen for c in h.columns)]
        name = chosen[0] if chosen else choose_name(held, variable)
        table = held[name].read(name, label or "The table")
        # A unit that stayed in the name would be applied again when the table is next read.
        return as_array(table, name).rename(name if unit_scale(name) == 1 else VALUE)


def read_argument(source: Source, quantity: str) -> Table:
    """The table that was given to `build_system` as ``quantity``."""
    with naming(quantity):
        label, found = _open(source, Reading(), quantity, lenient=True)
    label = f"{quantity} ({label})" if label else quantity
    with naming(label):
        if isinstance(found, xr.DataArray):
            return array_table(found, {}, quantity, label)
        held = quantities(found, Reading())
        if isinstance(source, pd.Series):  # whose name outlives arithmetic, and so proves nothing
            return next(iter(held.values())).read(quantity, label).named(text(source.name))
        return choose_table(held, quantity).read(quantity, label)


def is_table(grid: Grid, reading: Reading) -> bool:
    """Whether a sheet holds a table, and not a cover or notes."""
    return not grid.body.empty and any(header_score(row, reading.renames) for row in grid.header)


def _open(
    source: Source, reading: Reading, wanted: str | None, *, lenient: bool = False
) -> tuple[str, Grid | xr.DataArray]:
    """The source's name, and its one grid or array. A lone one serves if ``lenient``."""
    if isinstance(source, xr.DataArray):
        return "", source
    if isinstance(source, pd.DataFrame | pd.Series):
        return "", pandas_grid(source, reading)
    path = as_path(source)
    with naming(path.name):
        if is_netcdf(path):
            arrays = {str(name): array for name, array in stored_dataset(path).items()}
            wanted = None if lenient and len(arrays) == 1 else wanted
            return path.name, arrays[choose_name(arrays, wanted)]
        grids = file_grids(path, reading)
        tables = [name for name, grid in grids.items() if is_table(grid, reading)] or list(grids)
        named = [n for n in grids if wanted and fold(wanted) in (fold(n), parse_heading(n).measure)]
        sheets = named or tables
        if len(sheets) > 1:
            raise InputError(
                f"It has the sheets {listing(sheets, 20)}. Choose one, as in read_table(..., "
                f"sheet={sheets[0]!r}), or read all with open_system."
            )
    return f"{path.name}, sheet {sheets[0]!r}" if sheets[0] else path.name, grids[sheets[0]]
