"""Checks on where a command will write, made before the work starts."""

import os
from pathlib import Path

from multireg._building.opening import table_name
from multireg._errors import InputError, listing

NETCDF = (".nc",)
SHEETS = (".csv", ".xlsx")
PAGES = (".html", ".htm")


def check_output(flag: str, path: Path | None, suffixes: tuple[str, ...], source: str) -> None:
    """Refuse a path that cannot be written, or that the source is read from."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{flag} names the folder {path}. Name a file, such as out{suffixes[0]}.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} names {path}, but the file must end in {listing(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in _read_from(source)):
        raise InputError(f"{flag} would overwrite {path}, which is input. Choose another name.")


def _read_from(source: str) -> list[Path]:
    """The source itself, or those files of a folder that are named after a table."""
    path = Path(os.path.expanduser(source))
    if not path.is_dir():
        return [path]
    return [file for file in path.iterdir() if table_name(file.stem)]
