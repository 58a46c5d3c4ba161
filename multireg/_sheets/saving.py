"""Results as rows, in a form that `read_table` reads back the same."""

import os
import re
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing, show
from multireg._formats.writing import replacing, write_csv, write_netcdf, write_workbook
from multireg._sheets.catalogue import TABLES, VALUE
from multireg._sheets.headings import EXTRA_DIMENSIONS, TEXT
from multireg._sheets.labels import LAST_YEAR, needs_guard
from multireg._system.forms import counted, stamped
from multireg._system.limits import check_cells

_KEYS = ("time", "sex", "age", "region", "origin")
_SHEET_ROWS = 1_048_575


def save(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str]) -> None:
    """Save a system or any result as netCDF, CSV or Excel, as the command's ``-o`` does.

    The file appears whole or not at all, and an earlier one at that path stays if writing fails.
    `read_table` reads each variable back, and `open_system` a system.

    Parameters
    ----------
    result
        What any function of the package returns. A DataArray without a name is saved as ``value``.
    path
        Its suffix chooses the format. ``.nc`` holds the Dataset as it is, and is written chunk by
        chunk. ``.csv`` has a column for each dimension and each variable; if the variables differ
        in their dimensions, it has the columns ``variable``, the dimensions, ``value`` and
        ``units``. ``.xlsx`` has a sheet for each variable, and needs the ``excel`` extra.

    Examples
    --------
    >>> import multireg, pathlib, tempfile
    >>> projection = multireg.project(multireg.datasets.load("example"), years=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "projection.csv")
    ...     multireg.save(projection, path)
    ...     multireg.read_table(path).sizes["time"]
    3
    """
    if isinstance(result, xr.DataArray):
        named = result.name is not None and result.name not in result.coords
        result = result.to_dataset(name=result.name if named else VALUE)
    if not isinstance(result, xr.Dataset):
        raise InputError(f"save takes a Dataset or a DataArray, not {type(result).__name__}.")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save needs a path such as 'out.nc', not {type(path).__name__}.")
    if not result.data_vars:
        raise InputError("The Dataset has no variables to save.")
    if "multireg_format" in result.attrs and set(counted(result)) - {"population"}:
        result = stamped(result)
    writers = {".nc": write_netcdf, ".csv": _write_csv, ".xlsx": _write_workbook}
    writer = writers.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(
            f"Cannot tell how to write {show(str(path))}. End it in {listing(writers)}."
        )
    with replacing(path) as temporary:
        writer(result, temporary)


def _write_csv(result: xr.Dataset, path: Path) -> None:
    check_cells(sum(variable.size for variable in result.values()), "The CSV file")
    write_csv(_frames(_flat(result), _guarded), path)


def _write_workbook(result: xr.Dataset, path: Path) -> None:
    for name, variable in result.items():
        if variable.size > _SHEET_ROWS:
            raise InputError(
                f"{name} has {variable.size:,} values, and a sheet holds {_SHEET_ROWS:,}. Write "
                "it to .nc or .csv."
            )
    result = _flat(result)
    frames = {str(name): next(_frames(result[[name]], _in_a_text_cell)) for name in result}
    write_workbook(frames, path)


def _guarded(label: str) -> str:
    return f"'{label}" if needs_guard(label) else label


def _in_a_text_cell(label: str) -> str:
    """A cell of text is never run, so a formula needs no apostrophe there."""
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", label):
        raise InputError(f"A workbook cannot hold the label {show(label)}. Write .nc or .csv.")
    return label if label.startswith(("=", "+", "-", "@")) else _guarded(label)


def _flat(result: xr.Dataset) -> xr.Dataset:
    """The result in memory, with the coordinates that describe a dimension as variables."""
    extra = [name for name, c in result.coords.items() if c.ndim and name not in result.dims]
    result = result.reset_coords(extra).compute()
    dated = {n: _dates_as_text(v) for n, v in result.variables.items() if v.dtype.kind in "mMSO"}
    return result.assign(dated)


def _dates_as_text(variable: xr.Variable) -> xr.Variable:
    """Dates as 2020-01-01, with the time of day only where one has any. Bytes become text too."""
    cells = variable.values.ravel()
    if variable.dtype.kind in "mM":
        cells = pd.Index(cells).astype(str).fillna("").to_numpy(object)
    elif variable.dtype.kind == "S":
        cells = np.char.decode(cells, errors="replace")
    else:
        dates = (str(c).removesuffix(" 00:00:00") if hasattr(c, "year") else c for c in cells)
        cells = np.fromiter(dates, object, len(cells))
    return xr.Variable(variable.dims, cells.reshape(variable.shape), variable.attrs)


def _frames(result: xr.Dataset, guard: Callable[[str], str]) -> Iterator[pd.DataFrame]:
    """The rows of a result, in frames that all have the same columns."""

    def safe(value: object) -> object:
        return guard(value) if isinstance(value, str) else value

    def rows(part: xr.Dataset, dims: list[Hashable]) -> pd.DataFrame:
        labels = [[safe(label) for label in part[dim].values.tolist()] for dim in dims]
        keys = pd.MultiIndex.from_product(labels, names=dims).to_frame(index=False) if dims else {}
        values = {name: part[name].transpose(*dims).values.ravel() for name in part}
        text = {n: list(map(safe, v.tolist())) for n, v in values.items() if v.dtype.kind in "OU"}
        return pd.DataFrame({**scalars, **keys, **values, **text})

    scalars = {name: safe(c.values.tolist()) for name, c in result.coords.items() if not c.ndim}
    dims = list(dict.fromkeys(dim for variable in result.values() for dim in variable.dims))
    if _reads_back_wide(result):
        yield rows(result, dims)
        return
    columns = ["variable", *scalars, *dims, VALUE, "units"]
    if len(set(columns)) < len(columns):
        raise InputError("A dimension is called 'variable', 'value' or 'units'. Rename it.")
    for name, variable in result.items():
        frame = rows(variable.to_dataset(name=VALUE), list(variable.dims))
        units = TEXT if variable.dtype.kind in "OU" else variable.attrs.get("units", "")
        frame = frame.assign(variable=safe(name), units=safe(units))
        yield frame.reindex(columns=columns, fill_value="").rename(columns=safe)


def _reads_back_wide(result: xr.Dataset) -> bool:
    """Whether the headers alone tell a reader which columns are keys and which are values."""
    shapes = {frozenset(variable.dims) for variable in result.values()}
    keys = all(
        dim in _KEYS or (dim in EXTRA_DIMENSIONS and n > 1) for dim, n in result.sizes.items()
    )
    filled = all(name in TABLES and result[name].notnull().all() for name in result)
    scalars = all(
        name in (*result.dims, *_KEYS, "base_year", *EXTRA_DIMENSIONS) for name in result.coords
    )
    time = result.coords.get("time")
    years = time is None or (time.dtype.kind in "iuf" and bool(time.min() <= LAST_YEAR))
    return len(shapes) == 1 and bool(result.dims) and keys and filled and scalars and years
