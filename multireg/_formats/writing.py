"""Writers of netCDF, CSV and workbooks, which leave a whole file or none."""

import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import pandas as pd
import xarray as xr

from multireg._errors import InputError, require, show

_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]{0,255}(?<! )")
"""What netCDF allows as the name of a dimension or a variable."""


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, whose file takes the place of ``path`` if the block succeeds."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{show(str(path))} is not a file. Give the name of one to write.")
        folder = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
    except OSError as error:
        raise InputError(
            f"Cannot write {show(str(path))}: {error.strerror}. Choose a folder that exists and "
            "can be written to."
        ) from None
    try:
        temporary = folder / target.name
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        # Once the folder has another name, a late dask worker cannot make the file again.
        with suppress(OSError):
            folder = folder.rename(f"{folder}-ended")
        shutil.rmtree(folder, ignore_errors=True)


def write_netcdf(result: xr.Dataset, path: Path, group: str | None = None) -> None:
    """Write a Dataset, or add it to the file as a group."""
    for name in (*result.dims, *result.variables):
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(
                f"netCDF cannot hold the name {show(name)}. Rename it, using letters, digits and "
                "underscores."
            )
    try:
        mode: Literal["a", "w"] = "a" if path.exists() else "w"
        result.drop_encoding().to_netcdf(path, mode, group=group, engine="netcdf4")
    except InputError:
        raise
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"netCDF cannot hold this result: {error}") from error
    except RuntimeError as error:
        if not str(error).startswith("NetCDF:"):
            raise
        raise OSError(f"{error}. The disk may be full, or the source damaged.") from error


def write_csv(frames: Iterable[pd.DataFrame], path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for index, frame in enumerate(frames):
            frame.to_csv(file, index=False, header=index == 0, lineterminator="\r\n")


def write_workbook(frames: Mapping[str, pd.DataFrame], path: Path) -> None:
    openpyxl = require("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)

    def cell(value: object) -> object:
        if isinstance(value, float) and math.isnan(value):
            return None
        # Set by hand, since openpyxl would run text that starts with = and round to 16 digits.
        written = openpyxl.cell.WriteOnlyCell(sheet, str(value))
        is_number = type(value) in (int, float) and abs(value) != math.inf  # type: ignore[arg-type]
        written.data_type = "n" if is_number else "s"
        return written

    for name, frame in frames.items():
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\]", "_", name)[:31])
        sheet.append([cell(header) for header in frame.columns])
        for row in frame.itertuples(index=False):
            sheet.append([cell(value) for value in row])
    book.save(path)
