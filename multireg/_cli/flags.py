"""The flag for each option and table of `open_system`. An option needs one entry here."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from multireg._building.recipes import ARGUMENTS, years_in

Pairs = list[tuple[str, str]]


class Flag(NamedTuple):
    """How the command spells an option."""

    name: str
    metavar: str | None
    """None for a switch."""
    help: str
    type: Callable[[str], object] = str
    gather: Callable[[Any], object] | None = None
    """What makes the option from the values of a flag that may be repeated."""
    more: Mapping[str, Any] = {}


def pair(text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not name or not value:
        raise argparse.ArgumentTypeError(f"{text!r} is not a name, '=' and a value")
    return name, value


def _label(text: str) -> tuple[str, str, str]:
    if not (parts := re.fullmatch(r"([^:]+):(.*)=([^=]+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form sex:1=male")
    return parts[1], parts[2], parts[3]


def _labels(given: list[tuple[str, str, str]]) -> dict[str, dict[str, str]]:
    return {key: {old: new for k, old, new in given if k == key} for key, _, _ in given}


def _rows(given: Pairs) -> dict[str, list[str]]:
    return {header: [value for h, value in given if h == header] for header, _ in given}


def _time(text: str) -> object:
    try:
        return years_in(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not 2013, or 2011-2015") from None


def _number_or_file(text: str) -> float | str:
    return float(text) if re.fullmatch(r"[-+]?[\d.]*\d\.?([eE][-+]?\d+)?", text) else text


READING = {
    "columns": Flag("--column", "HEADER=NAME", "what a header means: Gebiet=region", pair, dict),
    "labels": Flag(
        "--label", "KEY:LABEL=MEANING", "what a label means: sex:1=male", _label, _labels
    ),
    "rows": Flag("--rows", "HEADER=VALUE", "keep the rows with this value", pair, _rows),
    "sum_over": Flag("--sum-over", "HEADER", "add up over this column", str, list),
    "cells": Flag("--cells", "BLOCK", "read one block, such as A5:K120"),
    "sheet": Flag("--sheet", "NAME", "the sheet, R object or archived file to read"),
    "encoding": Flag("--encoding", "NAME", "of text that is not UTF-8, UTF-16 or Windows-1252"),
    "decimal": Flag("--decimal", "MARK", "'.' or ',', if in doubt", more={"choices": (".", ",")}),
}
BUILDING = {
    "missing": Flag("--missing", "VALUE", "the value of blank and suppressed cells", float),
    "regions": Flag("--regions", "NAME", "the regions to keep", more={"nargs": "+"}),
    "time": Flag("--time", "YEARS", "the year to read, or years to pool, as in 2011-2015", _time),
    "sex_ratio_at_birth": Flag(
        "--sex-ratio-at-birth",
        "RATIO",
        "boys per girl, where the births are of both sexes together; or a table of that",
        _number_or_file,
    ),
    "years": Flag("--count-years", "N", "the years that counts cover (default: 1)", float),
    "transition_years": Flag(
        "--transition-years", "N", "the years that a census question spans (default: 5)", float
    ),
    "infant_rule": Flag("--infant-rule", "RULE", "andreev_kingkade: when in a year infants die"),
    "open_from": Flag("--open-from", "AGE", "pool the ages from this one on", int),
    "smooth": Flag("--smooth", None, "smooth the rates that come from counts"),
    "smooth ": Flag("--smooth-only", "TABLE", "smooth this table, such as deaths", str, list),
    "unnamed_flows": Flag("--unnamed-flows", None, "the table of flows lists only some moves"),
    "status": Flag("--status", "COLUMN", "the column of statuses, such as citizenship"),
}
"""A space after an option's name gives it a second flag."""
ADDED = {name: Flag(f"--{name.replace('_', '-')}", "FILE", argparse.SUPPRESS) for name in ARGUMENTS}
ADDED |= {
    name: ADDED[name]._replace(type=_number_or_file)
    for name in ("migration_timing", "emigration_probability")
}
FLAGS = READING | BUILDING | ADDED


def add_flags(group: Any, flags: Mapping[str, Flag]) -> None:
    """Add flags to a parser, or to a group of its arguments."""
    for option, flag in flags.items():
        how: dict[str, Any] = {"action": "store_const", "const": True}
        if flag.metavar:
            how = {"metavar": flag.metavar, "type": flag.type, **flag.more}
        if flag.gather:
            how["action"] = "append"
        purpose = f"{flag.help}; may be repeated" if flag.gather else flag.help
        group.add_argument(flag.name, dest=f"option {option}", help=purpose, **how)


def given_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that the flags set."""
    options = {}
    for option, flag in FLAGS.items():
        if (value := getattr(args, f"option {option}", None)) is not None:
            options[option.strip()] = flag.gather(value) if flag.gather else value
    return options


def with_flags(message: str, options: Iterable[str] = (*READING, *BUILDING)) -> str:
    """Add how the command spells the Python options that a message offers."""
    # A year after time= is the label of a cell, and not the option.
    offered = re.findall(r"\b(\w+)=", re.sub(r"\btime=\d+", "", message))
    flags = [(name, FLAGS[name]) for name in options if name in offered]
    spelled = [
        f"{name}= is {flag.name} {flag.metavar}" if flag.gather else f"{name}= is {flag.name}"
        for name, flag in flags
    ]
    return f"{message}\nOn the command line, {' and '.join(spelled)}." if flags else message
