"""The Dataset in a netCDF file or a Zarr store, with its size checked before any of it is read."""

import mmap
import os
import weakref
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, require
from multireg._formats.conventions import decoded
from multireg._formats.limits import check_length
from multireg._formats.parts import damage
from multireg._system.limits import check_cells

NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_UNREADABLE = "It is not a readable netCDF file ({}). Get a whole copy."


def is_zarr(path: Path) -> bool:
    """Whether a folder is a Zarr store, of version 2 or 3."""
    return any(os.path.isfile(path / name) for name in ("zarr.json", ".zgroup", ".zmetadata"))


def zarr_dataset(path: Path, chunks: Any) -> xr.Dataset:
    zarr = require("zarr", "zarr")
    with damage("It is not a readable Zarr store ({}). Get a whole copy."):
        for name, array in zarr.open_group(path, mode="r").arrays():
            check_length(name, max(array.shape, default=0))
        raw = xr.open_dataset(path, engine="zarr", decode_cf=False)
        return _finished(raw, chunks, path.name)


def netcdf_dataset(path: Path, chunks: Any) -> xr.Dataset:
    with damage(_UNREADABLE):
        # By name, netCDF4 can crash on a file that is also open lazily, and reads zeros beyond the
        # end of a classic one. The map ends with its last reference.
        with path.open("rb") as file:
            content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        if chunks is None:
            return netcdf_in_memory(content, None)
        _checked(content).close()
        return _finished(xr.open_dataset(_store(path), decode_cf=False), chunks, path.name)


def netcdf_in_memory(content: Any, chunks: Any) -> xr.Dataset:
    with damage(_UNREADABLE):
        store = xr.backends.NetCDF4DataStore(_checked(content))
        return chunked(_finished(xr.open_dataset(store, decode_cf=False), None), chunks)


def netcdf_names(path: Path) -> list[str]:
    """The variables of a plain netCDF file, none of which is read. Any other file has none."""
    with damage(_UNREADABLE), path.open("rb") as file:
        if file.read(4) not in NETCDF:
            return []
        with _checked(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)) as held:
            return list(held.variables)


def chunked(data: xr.Dataset, chunks: Any) -> xr.Dataset:
    """The Dataset in dask chunks, if there are any."""
    if chunks is None:
        return data
    try:
        return data.chunk(chunks)
    except (ValueError, TypeError, NotImplementedError):
        raise InputError(
            f"chunks={chunks!r} does not fit. Give a size for any of {listing(data.dims)}, as "
            "in chunks={'draw': 100}."
        ) from None


def _checked(content: Any) -> Any:
    """The open file, if it is whole and its dimensions are of a size that can be labelled."""
    import netCDF4

    file = netCDF4.Dataset("in memory", memory=content)
    try:
        for name, dimension in file.dimensions.items():
            check_length(name, len(dimension))
        for variable in file.variables.values() if content[:3] == b"CDF" else []:
            if all(variable.shape):
                variable.set_auto_maskandscale(False)
                variable.set_auto_chartostring(False)
                variable[tuple(length - 1 for length in variable.shape)]  # fails if it is cut off
    except BaseException:
        file.close()
        raise
    return file


def _finished(raw: xr.Dataset, chunks: Any, file: str = "") -> xr.Dataset:
    """Decoded: in chunks, or else in memory with the file closed."""
    try:
        read_now = raw.variables if chunks is None else {n: raw[n] for n in _labels(raw)}
        for name, variable in read_now.items():
            check_cells(variable.size, str(name))
        check_cells(sum(variable.size for variable in read_now.values()), "Its variables")
        data = decoded(raw.load() if chunks is None else _in_chunks(raw, chunks, file))
    except BaseException:
        raw.close()
        raise
    if chunks is None:
        raw.close()
    data.set_close(None if chunks is None else raw.close)
    return data


def _in_chunks(raw: xr.Dataset, chunks: Any, file: str) -> xr.Dataset:
    import dask.array

    data = chunked(raw, chunks)
    for name, variable in data.variables.items():
        if variable.chunks is not None:
            source = _Chunks(raw.variables[name], f"{file}: {name}")
            meta = np.empty((0,) * variable.ndim, variable.dtype)
            variable.data = dask.array.from_array(source, variable.chunks, False, meta=meta)
    return data


class _Chunks:
    """A stored variable, whose damage is an InputError even if it is met long after opening."""

    def __init__(self, variable: xr.Variable, name: str) -> None:
        self.variable, self.name = variable, name
        self.shape, self.dtype, self.ndim = variable.shape, variable.dtype, variable.ndim

    def __getitem__(self, key: Any) -> Any:
        try:
            return self.variable[key].values
        except (RuntimeError, ValueError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is not readable ({error}). Get a whole copy.") from None


def _labels(raw: xr.Dataset) -> list[Any]:
    return [name for name, v in raw.variables.items() if v.dtype.kind in "SO" or name in raw.dims]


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
