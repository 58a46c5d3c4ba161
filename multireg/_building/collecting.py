"""The tables in a folder, a workbook or one grid, each under the name of a builder's argument."""

import re
from collections.abc import Iterable
from pathlib import Path

import xarray as xr

from multireg._building.life_sources import (
    held_life_table,
    is_life_table,
    life_columns,
    read_life_table,
    warn_of_unused_ax,
)
from multireg._building.matching import Tables
from multireg._building.options import MARGINS
from multireg._errors import InputError, listing, near_match, show, warn
from multireg._formats.sources import (
    is_netcdf,
    naming,
)
from multireg._sheets.catalogue import AS_RATE, MIGRATION, TABLES
from multireg._sheets.grid import Grid, heading_of
from multireg._sheets.headings import OTHER_END, corner, parse_heading
from multireg._sheets.options import Reading
from multireg._sheets.quantities import Held, choose_table, quantities
from multireg._sheets.reading import is_table, read_argument
from multireg._sheets.sources import file_grids

_USUAL = "csv|tsv|txt|tab|dat|xlsx?|xlsm|nc|zip|gz|bz2|xz"
_OTHER = "xlsb|ods|xml|px|json|parquet|rda|rdata|rds"
"""A file with one of these endings is often a copy of a usual one, or describes it."""
_TABLE_FILE = re.compile(rf"(?i)([^.~].*?)(\.({_USUAL}|{_OTHER}))+")
_OTHER_FILE = re.compile(rf"(?i).*\.({_OTHER})(\.(zip|gz|bz2|xz))*")
OF_ONE = ("labels", "rows", "sum_over", "cells")
"""The options of reading that make sense for one table only."""
_KIN = [
    {"deaths", "death_rate"},
    {"births", "fertility_rate"},
    {"migrants", "migration_rate", MIGRATION},
    {"transitions"},
    {"emigrants", "emigration_rate"},
    {"status_changes", "status_change_rate"},
]
"""Tables that one name may stand for: a file called mortality may hold deaths."""


def refuse_options(reading: Reading, options: Iterable[str], remedy: str) -> None:
    """Refuse options of reading that would have no effect, or not the one that was meant."""
    if used := [name for name in options if getattr(reading, name, None) not in (None, {}, ())]:
        raise InputError(f"The option {used[0]} is for reading one table. {remedy}")


def table_name(name: str) -> str | None:
    """The table that a file or a sheet is named after."""
    if is_life_table(name):
        return "life_table"
    heading = parse_heading(name)
    measure = AS_RATE.get(heading.measure or "") if heading.scale < 1 else None
    measure = measure or heading.measure
    return measure if measure in (*TABLES, MIGRATION) else None


def file_table(name: str) -> str | None:
    """The table that a file with this name would be taken for, in a folder of tables."""
    match = _TABLE_FILE.fullmatch(name)
    return table_name(match[1]) if match else None


def _kin(name: str | None) -> frozenset[str | None]:
    return frozenset(next((names for names in _KIN if name in names), [name]))


def folder_tables(folder: Path, reading: Reading) -> Tables:
    with naming(folder.name):
        try:
            paths = sorted(folder.iterdir())
        except OSError as error:
            raise InputError(f"It cannot be read: {error.strerror}.") from None
    stems = {p: m[1] for p in paths if p.is_file() and (m := _TABLE_FILE.fullmatch(p.name))}
    if not any(map(table_name, stems.values())):
        raise InputError(
            f"The folder {show(str(folder))} has no file named after a table, such as "
            f"population.csv or deaths.csv. It has {listing(p.name for p in paths) or 'nothing'}."
        )
    stems = {p: stem for p, stem in stems.items() if _is_wanted(p.name, stem, stems.values())}
    parts: dict[str, tuple[str, Grid]] = {}
    stored = {}
    usual = {_kin(table_name(s)) for p, s in stems.items() if not _OTHER_FILE.fullmatch(p.name)}
    for path, stem in stems.items():
        name = table_name(stem)
        if _OTHER_FILE.fullmatch(path.name) and (name is None or _kin(name) in usual):
            if name:
                warn(f"{path.name} was left out, since another file of the folder holds {name}.")
            continue
        if name and is_netcdf(path):
            stored[name] = (
                read_life_table(path) if name == "life_table" else read_argument(path, name)
            )
            continue
        try:
            with naming(path.name):
                grids = file_grids(path, reading)
        except (InputError, ImportError):
            if name:
                raise
            continue
        sheets = [grid for grid in grids.values() if is_table(grid, reading)] or list(
            grids.values()
        )
        if name and len(sheets) > 1:
            raise InputError(f"{path.name} has several tables: {listing(grids)}. Keep one sheet.")
        parts[path.name] = (stem, sheets[0])
    return _named_tables(parts, reading, stored)


def grid_tables(grids: dict[str, Grid], reading: Reading, file: str) -> Tables:
    """The tables of a text file or a workbook."""
    labels = {name: f"{file}, sheet {name!r}" if name else file for name in grids}
    sheets = [n for n, grid in grids.items() if table_name(n) or is_table(grid, reading)]
    sheets = sheets or list(grids)
    if len(sheets) == 1:
        for name in grids.keys() - sheets:
            _warn_if_data(labels[name], name, grids[name], reading)
        with naming(labels[sheets[0]]):
            return _one_table(grids[sheets[0]], reading, labels[sheets[0]] or "The table")
    if not any(map(table_name, grids)):
        raise InputError(
            f"{file} has the sheets {listing(sheets, 20)}. Name them after their tables, such as "
            f"population and deaths, or choose the one with every column: sheet={sheets[0]!r}."
        )
    parts = {labels[n]: (n, grid) for n, grid in grids.items() if _is_wanted(labels[n], n, grids)}
    return _named_tables(parts, reading, {})


def _is_wanted(label: str, title: str, titles: Iterable[str]) -> bool:
    """Whether a file or sheet is to be read: a life table is not, beside deaths or death rates."""
    if is_life_table(title) and {"deaths", "death_rate"} & set(map(table_name, titles)):
        warn(f"{label} was left out, since the source has deaths or death rates too.")
        return False
    return True


def _named_tables(parts: dict[str, tuple[str, Grid]], reading: Reading, tables: Tables) -> Tables:
    """Add to ``tables`` those of files or sheets, each given by its label, name and grid."""
    refuse_options(reading, OF_ONE, "For several, write a recipe, with a section for each.")
    reading.check_columns([header for _, grid in parts.values() for header in grid.headers])
    labels = dict.fromkeys(tables, "a netCDF file")
    for label, (title, grid) in parts.items():
        name = table_name(title)
        if name is None:
            _warn_if_data(label, title, grid, reading)
            continue
        with naming(label):
            held = quantities(grid, reading)
            kin = next((names for names in _KIN if name in names), set())
            kin = kin | {"transitions"} if name == MIGRATION else kin
            named = [other for other in held if other in kin - {MIGRATION}]
            name = named[0] if named and name not in held.keys() - {MIGRATION} else name
            if name == "life_table":
                table = held_life_table(held, label)
            else:
                table = choose_table(held, name).read(name, label)
            if name == "death_rate":
                warn_of_unused_ax(label, held)
            pairs = name in MARGINS and {"region", "origin"} <= set(table.dims)
            name = _counts_or_rates(table.values, held) if name == MIGRATION or pairs else name
            if name == "migrants" and re.search(r"(?i)(?<![a-z])flows?(?![a-z])", title):
                name = "flows"  # until it is known whether there are margins beside it
        if name in tables:
            raise InputError(f"Both {labels[name]} and {label} hold {name}. Keep one of them.")
        tables[name], labels[name] = table, label
    return tables


def _warn_if_data(label: str, title: str, grid: Grid, reading: Reading) -> None:
    """Warn of a file or sheet that is left out, if its name or its header suggests a table."""
    headings = [heading_of(header, reading.renames) for header in grid.headers]
    keys = {name for heading in headings for name in (heading.key, *heading.labels)}
    keyed = len(headings) > 1 and (keys & {"age", *OTHER_END} or any(map(corner, grid.headers)))
    if keyed or re.search(r"(?i)birth|fertil|death|mortal|migra|move|flow", title):
        warn(f"{label} is not named after a table, and was left out.{near_match(title, TABLES)}")


def _one_table(grid: Grid, reading: Reading, label: str) -> Tables:
    """The tables in a grid with a column, or a label, for each."""
    reading.check_columns(grid.headers)
    held = quantities(grid, reading)
    layout = next(iter(held.values())).layout
    if "birth" in held and "survival" not in held and "births" not in held:
        held["births"] = held.pop("birth")
    elif "birth" not in held:
        held.pop("survival", None)
    if MIGRATION in held and held[MIGRATION].columns[0].labels:
        held.pop("migrants", None)  # the total of the columns for each destination
    of_life = {name: held.pop(name) for name in life_columns(held)}
    if "deaths" in held and "separation_factor" not in held:
        warn_of_unused_ax("deaths", held)
    if not of_life and not {"deaths", "death_rate", "survival", "survival_ratio"} & set(held):
        raise InputError(f"No column holds deaths or death_rate. {layout.advice('deaths')}")
    for count, rate in AS_RATE.items():
        if count in held and rate in held and {"population", "exposure"} & set(held):
            del held[rate if count != MIGRATION else count]  # a printed rate is rounded
    tables = {name: held[name].read(name, label) for name in held if name in (*TABLES, MIGRATION)}
    if of_life:
        tables["life_table"] = held_life_table(of_life, label)
    if MIGRATION in tables:
        name = _counts_or_rates(tables[MIGRATION].values, held | of_life)
        tables.setdefault(name, tables.pop(MIGRATION))
    passed_over = [*map(grid.name, layout.spare), *(held.keys() - {*TABLES, MIGRATION})]
    for header in passed_over:
        of_moves = re.search(r"(?i)migr|mov|\bto\b|birth", header)
        if of_moves or near_match(header, set(TABLES) - set(tables) - {"birth", "death_rate"}):
            warn(f"{label}: {show(header)} is not recognised, and was left out. Use columns=.")
    return tables


def _counts_or_rates(moves: xr.DataArray, beside: dict[str, Held]) -> str:
    """What a table headed 'migration' or 'to <region>' holds, as its numbers show."""
    if {"region", "origin"} <= set(moves.dims):
        moves = moves.where(moves["region"].astype(str) != moves["origin"].astype(str))
    fractions = bool((moves % 1 > 0).any())
    if fractions and (not (moves >= 1).any() or "death_rate" in beside):
        return "migration_rate"
    counted = (moves > 0).any() or "deaths" in beside
    return "migrants" if counted else "migration_rate"
