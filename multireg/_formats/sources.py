"""From a path or an open file to its sheets and frames, or to the Dataset stored in it.

A file's format is told from its content, since offices' names for files are often wrong.
"""

import codecs
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd
import xarray as xr

from multireg._errors import InputError, near_match, show
from multireg._formats import stored
from multireg._formats.archives import ZIP, unpacked, unpacked_start
from multireg._formats.delimited import text_sheet
from multireg._formats.json_stat import json_stat_frames
from multireg._formats.parquet import parquet_frame
from multireg._formats.parts import Frame, Sheet
from multireg._formats.pc_axis import is_pc_axis, pc_axis_frame
from multireg._formats.r_data import R_START, r_frames
from multireg._formats.workbooks import COMPOUND, worksheets

Source: TypeAlias = "str | os.PathLike[str] | IO[Any] | pd.DataFrame | pd.Series | xr.DataArray"


@dataclass(frozen=True)
class OpenFile:
    """What was read from a file object. It stands in for a path."""

    name: str
    content: bytes = field(repr=False)

    def is_dir(self) -> bool:
        return False


File: TypeAlias = Path | OpenFile


@dataclass(frozen=True)
class WithOptions:
    """A source together with options of `read_table`, as a recipe gives it to a builder."""

    source: Path
    options: Mapping[str, Any]


def with_options(source: Source) -> tuple[Source, dict[str, Any]]:
    """A source, and the options that came with it."""
    held: Any = source
    return (held.source, dict(held.options)) if isinstance(held, WithOptions) else (source, {})


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the source's name in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None


def as_path(source: object) -> File:
    """The file or folder that a source names, or what an open file holds."""
    if isinstance(source, OpenFile):
        return source
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, xr.Dataset) and callable(getattr(source, "read", None)):
            return _read_open(source)
        raise InputError(
            "A table is a path, an open file, a DataFrame, a Series or a DataArray, not "
            f"{type(source).__name__}."
        )
    path = Path(os.path.expanduser(source))
    if not os.path.exists(path):
        beside = os.listdir(path.parent) if os.access(path.parent / ".", os.R_OK | os.X_OK) else []
        raise InputError(f"There is no file {show(str(source))}.{near_match(path.name, beside)}")
    return path


def _read_open(file: Any) -> OpenFile:
    """Read on from where the file stands, and go back there, so that it can be given twice."""
    named = getattr(file, "name", None)
    name = os.path.basename(named) if isinstance(named, str) and named else "The open file"
    try:
        try:
            start = file.tell() if file.seekable() else None
        except (AttributeError, OSError):
            start = None
        held = file.read()
        if start is not None:
            file.seek(start)
    except UnicodeError:
        raise InputError(f"{name} is not the text it was opened as. Open it with 'rb'.") from None
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{name} cannot be read ({error}). Give one open for reading.") from None
    if not held and start:
        raise InputError(f"{name} stands at its end. Go back to its start with seek(0).")
    if isinstance(held, str):
        # The mark rules over any encoding that the text names, from before it was decoded.
        held = held.removeprefix("\ufeff").encode("utf-8-sig", "replace")
    return OpenFile(name, bytes(held or b""))


def content(path: File, size: int = -1) -> bytes:
    """A file's bytes, or its first ``size``."""
    if isinstance(path, OpenFile):
        return path.content if size < 0 else path.content[:size]
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        remedy = " open_system reads a folder of tables." if path.is_dir() else ""
        raise InputError(f"It cannot be read: {error.strerror}.{remedy}") from None


def is_netcdf(path: File) -> bool:
    """Whether it holds a Dataset: a netCDF file, which may be compressed, or a Zarr store."""
    if isinstance(path, Path) and not path.is_file():
        return stored.is_zarr(path)
    return path.name.endswith(".nc") or unpacked_start(content(path, 2**20)) in stored.NETCDF


def stored_dataset(path: File, *, chunks: Any = None) -> xr.Dataset:
    """The Dataset in a netCDF file or Zarr store: in chunks, or in memory with the file closed."""
    if isinstance(path, Path) and path.is_dir():
        return stored.zarr_dataset(path, chunks)
    if isinstance(path, Path) and content(path, 4) in stored.NETCDF:
        return stored.netcdf_dataset(path, chunks)
    return stored.netcdf_in_memory(unpacked(content(path), None)[0], chunks)


def read_parts(
    path: File, *, sheet: str | int | None = None, encoding: str | None = None
) -> Mapping[str, Sheet | Frame]:
    """The tables of a file by their names, or its only one under ``""``."""
    data, sheet = unpacked(content(path), sheet)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    start = data[:4000].decode("utf-16" if wide else "utf-8-sig", "replace").lstrip()
    if re.match(r"(?is)(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|table|div|style)\b", start):
        raise InputError(
            "It is a web page. If it shows the table, open it in a spreadsheet program and save it "
            "as .xlsx. Otherwise, download the table again."
        )
    if data.startswith((ZIP, COMPOUND)) or re.match(r"<\?xml|<(\w+:)?Workbook\b", start):
        return worksheets(data, sheet)
    if R_START.match(data):
        return r_frames(data, sheet, encoding)
    if re.match(r'(\[\s*)?\{\s*"', start):
        return json_stat_frames(data, sheet, encoding)
    if data[:4] in stored.NETCDF:
        raise InputError("It holds a netCDF file. Unpack it first.")
    parquet = data.startswith(b"PAR1") and b"\0" in data[:4000]
    if sheet is not None:
        kind = "Parquet" if parquet else "text"
        raise InputError(f"It is a {kind} file, which has no sheets. Leave out sheet=.")
    if parquet:
        return {"": parquet_frame(data)}
    return {"": pc_axis_frame(data, encoding) if is_pc_axis(start) else text_sheet(data, encoding)}
