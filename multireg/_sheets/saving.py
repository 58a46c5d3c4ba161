"""Results as rows, in a form that `read_table` reads back the same."""

import os
import re
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing, show
from multireg._formats.writing import replacing, write_csv, write_netcdf, write_workbook
from multireg._sheets.headings import EXTRA_DIMENSIONS, TABLES, TEXT, VALUE
from multireg._sheets.labels import LAST_YEAR, needs_guard
from multireg._system.limits import check_cells

_KEYS = ("time", "sex", "age", "region", "origin")
_SHEET_ROWS = 1_048_575


def write(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Save a result in the format that the suffix names: ``.nc``, ``.csv`` or ``.xlsx``.

    A CSV file has a column for each dimension and each variable. If the variables differ in their
    dimensions, it has the columns ``variable``, the dimensions, ``value`` and ``units``. A workbook
    has a sheet for each variable.
    """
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
    return result.reset_coords(extra).compute()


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
    years = "time" not in result.coords or bool(result["time"].min() <= LAST_YEAR)
    return len(shapes) == 1 and bool(result.dims) and keys and filled and scalars and years
