"""From a path or a pandas object to its sheets of cells, or to the Dataset stored in it."""

import io
import mmap
import os
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from multireg._errors import InputError, check_choice, listing, near_match, require, show
from multireg._formats.delimited import text_grid, unpacked
from multireg._sheets.grid import Grid, Renames, frame_grid, sheet_grid
from multireg._sheets.headings import VALUE, parse_heading
from multireg._sheets.labels import fold, text
from multireg._system.limits import check_cells

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series | xr.DataArray"

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a source."""

    columns: Mapping[Any, str] = field(default_factory=dict)
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        names = self.columns.values() if isinstance(self.columns, Mapping) else [None]
        if not all(isinstance(name, str) and name for name in names):
            raise InputError("columns= maps headers to our names, as in {'Gebiet': 'region'}.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.encoding, str | None):
            raise InputError(
                f"encoding must be a name such as 'cp1252', not {show(self.encoding)}."
            )

    @property
    def renames(self) -> Renames:
        return {fold(header): name for header, name in self.columns.items()}

    def check_columns(self, headers: list[str]) -> None:
        """Refuse a ``columns=`` that names a header which is not there."""
        for header in self.columns:
            if fold(header) not in map(fold, headers):
                raise InputError(
                    f"columns= names {show(header)}, but the headers are "
                    f"{listing(dict.fromkeys(headers), 20)}.{near_match(header, headers)}"
                )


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


def pandas_grid(table: "pd.DataFrame | pd.Series", reading: Reading) -> Grid:
    """The grid of a DataFrame, or of a Series, whose name may give its quantity and unit."""
    if isinstance(table, pd.Series):
        name = text(table.name)
        telling = parse_heading(name).measure or parse_heading(name).scale != 1
        table = table.to_frame(name if telling and not parse_heading(name).labels else VALUE)
    grid = frame_grid(table, reading.renames)
    for index, column in grid.body.items():
        if column.dtype == object and not all(map(pd.api.types.is_hashable, column)):
            grid.body[index] = column.map(text)
    return grid


def file_grids(path: Path, reading: Reading) -> dict[str, Grid]:
    """The grids of a workbook by the names of its sheets, or that of a text file under ``""``."""
    data = unpacked(_content(path))
    if data.startswith(b"PK\x03\x04"):
        return {n: _titled(grid, n) for n, grid in _workbook_grids(data, reading).items()}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("It is an old or a password-protected workbook. Save it as plain .xlsx.")
    if reading.sheet is not None:
        raise InputError("It is a text file, which has no sheets. Leave out sheet=.")
    grid = text_grid(data, reading.renames, reading.encoding, reading.decimal)
    return {"": _titled(grid, path.name.partition(".")[0])}


def _titled(grid: Grid, name: str) -> Grid:
    """A name such as 'Population (thousands)' states a unit as a title does."""
    return replace(grid, title=f"{grid.title}\n{name}") if parse_heading(name).measure else grid


def _workbook_grids(data: bytes, reading: Reading) -> dict[str, Grid]:
    require("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            # openpyxl warns of the styles and extensions that it passes over.
            warnings.simplefilter("ignore", UserWarning)
            with pd.ExcelFile(io.BytesIO(data), engine="openpyxl") as book:
                sheets = {
                    name: pd.read_excel(book, name, header=None, dtype=object, na_filter=False)
                    for name in _chosen_sheets(book.sheet_names, reading.sheet)
                }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, XML or openpyxl, in any way
        raise InputError(f"It is not a readable workbook ({error}). Save it as .xlsx.") from None
    grids = {
        name: sheet_grid(cells, reading.renames)
        for name, cells in sheets.items()
        if any(map(text, cells.head(200).to_numpy().flat))
    }
    if not grids:
        raise InputError("It is empty.")
    return grids


def _chosen_sheets(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    found = [name for name in names if fold(name) == fold(sheet)]
    if not found and isinstance(sheet, int) and 0 <= sheet < len(names):
        found = [names[sheet]]
    if not found:
        raise InputError(
            f"It has no sheet {show(sheet)}. Its sheets are {listing(names, 20)}."
            f"{near_match(sheet, names)}"
        )
    return found
