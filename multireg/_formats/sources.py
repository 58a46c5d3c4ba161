"""From a path or a pandas object to its sheets of cells, or to the Dataset stored in it."""

import io
import mmap
import os
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from multireg._errors import InputError, listing, near_match, require, show
from multireg._formats.delimited import text_sheet, unpacked
from multireg._formats.parts import TOP_ROWS, Frame, Sheet
from multireg._system.limits import check_cells

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series | xr.DataArray"

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the source's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None


def as_path(source: object) -> Path:
    """The file or folder that a source names."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A table is a path, a DataFrame, a Series or a DataArray, not {type(source).__name__}."
        )
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path):
        beside = os.listdir(path.parent) if os.access(path.parent / ".", os.R_OK | os.X_OK) else []
        raise InputError(f"There is no file {show(str(source))}.{near_match(path.name, beside)}")
    return path


def _content(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        remedy = " open_system reads a folder of tables." if path.is_dir() else ""
        raise InputError(f"It cannot be read: {error.strerror}.{remedy}") from None


def is_netcdf(path: Path) -> bool:
    return path.is_file() and (path.suffix == ".nc" or _content(path, 4) in _NETCDF)


def stored_dataset(path: Path, *, lazy: bool = False) -> xr.Dataset:
    """The Dataset in a netCDF file: lazy, or else in memory with the file closed."""
    try:
        return xr.open_dataset(_store(path), decode_timedelta=False) if lazy else _loaded(path)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"It is not a readable netCDF file ({error}). Get a whole copy.") from None


class _Store(xr.backends.NetCDF4DataStore):
    """xarray's store, to which a weak reference can be kept."""


_STORES: weakref.WeakValueDictionary[tuple[object, ...], _Store] = weakref.WeakValueDictionary()


def _store(path: Path) -> _Store:
    """One store for all the lazy copies of a file: netCDF4 can crash on a second handle.

    Closing one copy closes the handle, and xarray opens it again when another needs it.
    """
    name, status = os.path.realpath(path), path.stat()
    key = (name, status.st_ino, status.st_size, status.st_mtime_ns)
    store = _STORES.get(key) or _Store.open(name)  # type: ignore[no-untyped-call]
    return _STORES.setdefault(key, store)


def _loaded(path: Path) -> xr.Dataset:
    """Read through a memory map: by name, netCDF4 can crash on a file that is also open lazily."""
    import netCDF4

    # The map ends with its last reference, which netCDF4 may keep after a failure.
    with path.open("rb") as file:
        content: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("in memory", memory=content))
    with xr.open_dataset(store, decode_timedelta=False) as stored:
        for name, variable in stored.data_vars.items():
            check_cells(variable.size, str(name))
        return stored.load()


def read_parts(
    path: Path, *, sheet: str | int | None = None, encoding: str | None = None
) -> Mapping[str, Sheet | Frame]:
    """The tables of a file by their names, or its only one under ``""``."""
    data = unpacked(_content(path))
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or a password-protected workbook. Save it as plain .xlsx.")
    if sheet is not None:
        raise InputError("It is a text file, which has no sheets. Leave out sheet=.")
    return {"": text_sheet(data, encoding)}


def _worksheets(data: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    require("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it passes over.
            warnings.simplefilter("ignore", UserWarning)
            with pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book:
                sheets = {
                    name: pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
                    for name in _chosen_sheets(book.sheet_names, sheet)
                }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, XML or openpyxl, in any way
        raise InputError(f"It is not a readable workbook ({error}). Save it as .xlsx.") from None
    return {name: _worksheet(cells) for name, cells in sheets.items()}


def _worksheet(cells: pd.DataFrame) -> Sheet:
    cells = cells.set_axis(cells.index + 1)
    return Sheet(cells.head(TOP_ROWS).to_numpy().tolist(), lambda start, _: cells.iloc[start:])


def _chosen_sheets(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    found = [name for name in names if name.casefold().split() == str(sheet).casefold().split()]
    if not found and isinstance(sheet, int) and 0 <= sheet < len(names):
        found = [names[sheet]]
    if not found:
        raise InputError(
            f"It has no sheet {show(sheet)}. Its sheets are {listing(names, 20)}."
            f"{near_match(sheet, names)}"
        )
    return found
