"""The builders' tables and options as one list, and recipes, which state them in TOML."""

import inspect
import os
import re
import tomllib
from collections.abc import Collection, Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

from multireg._building.building import build_system
from multireg._building.cohorts import build_cohorts
from multireg._building.options import Options
from multireg._errors import InputError, listing, near_match, show
from multireg._formats.delimited import as_utf8
from multireg._formats.sources import File, WithOptions, content
from multireg._sheets.options import Reading

OPTIONS = tuple(field.name for field in fields(Options))
_KEYWORDS = [
    *inspect.signature(build_system).parameters,
    *inspect.signature(build_cohorts).parameters,
]
ARGUMENTS = tuple(name for name in dict.fromkeys(_KEYWORDS) if name not in OPTIONS)
"""The tables that the builders take."""
_OF_FILES = (*ARGUMENTS, "sex_ratio_at_birth")
READING = (*(field.name for field in fields(Reading)), "variable")
"""The options of `read_table`."""


def is_recipe(path: File) -> bool:
    return path.name.lower().endswith(".toml") and not path.is_dir()


def check_names(names: Iterable[str], known: Collection[str], which: str) -> None:
    """Refuse an option that is not known. ``which`` is a sentence on those that are."""
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"Unknown option {show(unknown[0])}.{near_match(unknown[0], known)} {which}"
        )


def recipe_arguments(path: File) -> dict[str, Any]:
    """The arguments for a builder that a recipe states."""
    try:
        recipe = tomllib.loads(as_utf8(content(path), None).decode())
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"It is not valid TOML: {error}. Put text in quotes, as in source = 'deaths.csv'."
        ) from None
    if misplaced := [name for name in recipe if name in ("source", *READING)]:
        raise InputError(f"{misplaced[0]} belongs in the section of a table, such as [deaths].")
    which = f"The options are {listing(OPTIONS, 30)}, and the tables {listing(ARGUMENTS, 40)}."
    check_names(recipe, (*OPTIONS, *ARGUMENTS), which)
    folder = path.parent if isinstance(path, Path) else Path()
    arguments = {}
    for name, value in recipe.items():
        if name in _OF_FILES and isinstance(value, dict | str | list):
            value = _table(name, value if isinstance(value, dict) else {"source": value}, folder)
        elif name == "time" and isinstance(value, str):
            value = years_in(value)
        arguments[name] = value
    if not arguments.keys() & ARGUMENTS:
        raise InputError("It has no table. Give each a section, such as [deaths], with a source.")
    return arguments


def _table(name: str, section: dict[str, Any], folder: Path) -> WithOptions:
    options = dict(section)
    source = options.pop("source", None)
    if not isinstance(source, str) or not source:
        raise InputError(f'[{name}] needs the path of its file, as in source = "{name}.csv".')
    if misplaced := [key for key in options if key in OPTIONS and key not in READING]:
        raise InputError(
            f"{misplaced[0]} stands in the section [{name}], but is an option of the whole system. "
            "Move it above the first section."
        )
    check_names(options, READING, f"[{name}] takes a source, and {listing(READING, 20)}.")
    return WithOptions(folder / os.path.expanduser(source), options)


def years_in(text: str) -> int | list[int]:
    """The year or years in a text such as '2013', '2011-2015' or '2006,2013'."""
    if re.fullmatch(r"\s*[-+]?\d{1,9}\s*", text):
        return int(text)
    years: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,4})\s*(?:[-–]\s*(\d{4})\s*)?", part)
        if not span or int(span[2] or span[1]) < int(span[1]):
            raise InputError(f"time is a year, or years as in '2011-2015', not {show(text)}.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1)
    return years
