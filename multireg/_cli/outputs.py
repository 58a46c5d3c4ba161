"""Checks on where a command will write, made before the work starts."""

import os
from argparse import Namespace
from pathlib import Path

from multireg._building.collecting import file_table
from multireg._building.recipes import is_recipe, recipe_arguments
from multireg._cli.flags import ADDED, given_options
from multireg._errors import InputError, listing
from multireg._formats.sources import WithOptions, naming

NETCDF = (".nc",)
SHEETS = (".csv", ".xlsx")
PAGES = (".html", ".htm")


def check_output(flag: str, path: Path | None, suffixes: tuple[str, ...], args: Namespace) -> None:
    """Refuse a path that cannot be written, or that the source is read from."""
    if path is None:
        return
    if path.is_dir():
        raise InputError(f"{flag} names the folder {path}. Name a file, such as out{suffixes[0]}.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} names {path}, but the file must end in {listing(suffixes)}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: there is no folder {path.parent}.")
    source = args.source
    added = (Path(os.path.expanduser(x)) for n, x in given_options(args).items() if n in ADDED)
    read = Path(os.path.realpath(os.path.expanduser(source)))
    if path.exists() and any(f.exists() and path.samefile(f) for f in (*_read_from(read), *added)):
        raise InputError(f"{flag} would overwrite {path}, which is input. Choose another name.")
    for place in (Path(os.path.realpath(path.parent), path.name), Path(os.path.realpath(path))):
        if place.parent == read and file_table(place.name):
            raise InputError(
                f"{flag} names {path}, which would be taken for a table of {source} when that is "
                "next read. Write it to another folder."
            )


def _read_from(source: Path) -> list[Path]:
    """The source itself, and the tables of a folder or a recipe."""
    if source.is_dir():
        return [file for file in source.iterdir() if file_table(file.name)]
    if not is_recipe(source) or not source.exists():
        return [source]
    with naming(source.name):
        tables = recipe_arguments(source).values()
    return [source, *(table.source for table in tables if isinstance(table, WithOptions))]
