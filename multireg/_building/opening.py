"""A whole system from one source: a stored Dataset, a recipe, a table, a workbook or a folder."""

import os
import re
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd
import xarray as xr

from multireg._building.arguments import read_tables
from multireg._building.assembly import assemble
from multireg._building.margins import sorted_moves
from multireg._building.matching import Tables
from multireg._building.options import MARGINS, Options
from multireg._building.recipes import (
    ARGUMENTS,
    OPTIONS,
    READING,
    check_names,
    is_recipe,
    recipe_arguments,
)
from multireg._errors import InputError, listing, near_match, require, show, warn
from multireg._formats.sources import (
    SUFFIXES,
    as_path,
    is_netcdf,
    naming,
    stored_dataset,
)
from multireg._formats.stored import chunked
from multireg._sheets.arrays import array_table
from multireg._sheets.grid import Grid, heading_of
from multireg._sheets.headings import AS_RATE, MIGRATION, OTHER_END, TABLES, corner, parse_heading
from multireg._sheets.quantities import Held, choose_table, quantities
from multireg._sheets.reading import is_table, read_argument
from multireg._sheets.sources import Reading, file_grids, pandas_grid
from multireg._system.contract import conform
from multireg._system.forms import counted
from multireg._system.units import converted, unit_factor
from multireg._system.variables import BLOCKS

_TABLE_FILE = re.compile(rf"(?i)([^.~].*?)(\.({'|'.join(SUFFIXES)}))+")
_OF_ONE = ("labels", "rows", "sum_over", "cells")
_KIN = [
    {"deaths", "death_rate"},
    {"births", "fertility_rate"},
    {"migrants", "migration_rate", MIGRATION},
    {"transitions"},
    {"emigrants", "emigration_rate"},
]
"""Tables that one name may stand for: a file called mortality may hold deaths."""


def open_system(
    source: "str | os.PathLike[str] | IO[Any] | pd.DataFrame",
    *,
    chunks: Any = None,
    columns: Mapping[Any, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    labels: Mapping[Any, Any] | None = None,
    rows: Mapping[Any, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    cells: str | None = None,
    **build_options: Any,
) -> xr.Dataset:
    """Open a system, or a set of growth blocks.

    Parameters
    ----------
    source
        A netCDF file or a Zarr store; a recipe, whose name ends in ``.toml``; one table with a
        column for each quantity, as a path, an open file or a DataFrame; a workbook with a sheet
        for each table, or an R file with an object for each; or a folder with a file for each.
        Sheets, objects and files are named after the arguments of `build_system`, as in
        ``deaths.csv``.
    chunks
        Dask chunks, such as ``{"draw": 100}``. A netCDF file or Zarr store then stays open, and is
        read when results are computed. Without them it is read at once and closed.
    columns, sheet, encoding, decimal
        As in `read_table`, for every table of the source.
    labels, rows, sum_over, cells
        As in `read_table`, for a source of one table. A recipe gives each table its own.
    **build_options
        Options of `build_system`, such as ``time`` or ``missing``, and tables that the source
        lacks. An option given here rules over that of a recipe.

    Returns
    -------
    Dataset
        The checked system.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> table = pd.DataFrame(
    ...     [["A", 0, 1000, 10, 0, 50], ["B", 0, 2000, 40, 20, 0]],
    ...     columns=["region", "age", "population", "deaths", "to A", "to B"],
    ... )
    >>> multireg.open_system(table).migration_rate.sel(origin="A", region="B").item()
    0.05
    """
    of_one = {"labels": labels, "rows": rows, "sum_over": sum_over, "cells": cells}
    reading = Reading.of(columns=columns, sheet=sheet, encoding=encoding, decimal=decimal, **of_one)
    which = f"The options are those of build_system: {listing(OPTIONS, 30)}."
    check_names(build_options, (*OPTIONS, *ARGUMENTS, *BLOCKS), which)
    given = {name: value for name, value in build_options.items() if value is not None}
    if chunks is not None:
        require("dask", "dask")
    if isinstance(source, xr.Dataset | xr.DataArray | pd.Series):
        raise InputError(
            f"open_system takes a path or a DataFrame, not a {type(source).__name__}. Give each "
            "table to build_system, as in build_system(population=..., deaths=...)."
        )

    if isinstance(source, pd.DataFrame):
        tables = _grid_tables({"": pandas_grid(source, reading)}, reading, "")
    elif is_recipe(path := as_path(source)):
        with naming(path.name):
            _refuse(reading, READING, "A recipe states that in the section of each table.")
            stated = recipe_arguments(path)
            _check_once(given.keys() - OPTIONS, stated)
            return chunked(_built({}, stated | given), chunks)
    elif is_netcdf(path):
        with naming(path.name):
            _refuse(reading, _OF_ONE, "Open it without, and use sel, sum or assign_coords.")
            data = stored_dataset(path, chunks=chunks)
            if not given and not _is_counts(data):
                return _stored_system(data, chunks)
            tables = _stored_tables(data, reading, path.name)
    elif isinstance(path, Path) and path.is_dir():
        tables = _folder_tables(path, reading)
    else:
        with naming(path.name):
            grids = file_grids(path, reading)
        tables = _grid_tables(grids, reading, path.name)
    return chunked(_built(tables, given), chunks)


def _built(tables: Tables, given: dict[str, Any]) -> xr.Dataset:
    """The system of a source's tables, and of the arguments given beside them."""
    tables = sorted_moves(tables, given)
    _check_once(given, tables)
    options = Options(**{name: given[name] for name in OPTIONS if name in given})
    added = read_tables({name: given[name] for name in given if name not in OPTIONS})
    return assemble(tables | added, options)


def _check_once(added: Iterable[str], held: Container[str]) -> None:
    if twice := [name for name in added if name in held]:
        raise InputError(f"The source has {twice[0]} already. Leave out one of the two.")


def _refuse(reading: Reading, options: Iterable[str], remedy: str) -> None:
    """Refuse options of reading that would have no effect, or not the one that was meant."""
    if used := [name for name in options if getattr(reading, name, None) not in (None, {}, ())]:
        raise InputError(f"The option {used[0]} is for reading one table. {remedy}")


def _is_counts(data: xr.Dataset) -> bool:
    return "deaths" in data and "death_rate" not in data


def _stored_system(data: xr.Dataset, chunks: Any) -> xr.Dataset:
    """The checked system, in our units."""
    plain = {}
    for name in counted(data):
        factor = unit_factor(data[name].attrs.get("units", ""), name)
        if factor != 1 and data[name].dtype.kind in "iuf":
            plain[name] = converted(data[name].astype(float), factor).drop_attrs(deep=False)
    system = conform(data.assign(plain))
    system.set_close(None if chunks is None else data.close)
    return system


def _stored_tables(data: xr.Dataset, reading: Reading, label: str) -> Tables:
    """The counts in a stored Dataset, or the variables of a system that is to be built again."""
    names = [name for name in TABLES if name in data]
    if not _is_counts(data):
        data = _stored_system(data, None)
        names = counted(data)
        if beyond := [name for name in names if name not in TABLES]:
            raise InputError(
                f"It is a system with {beyond[0]}, which is not built again from tables. Open it "
                "without options, and then use sel, select_regions or with_rates."
            )
    return {name: array_table(data[name], reading.renames, name, label) for name in names}


def table_name(name: str) -> str | None:
    """The table that a file or a sheet is named after."""
    heading = parse_heading(name)
    measure = AS_RATE.get(heading.measure or "") if heading.scale < 1 else None
    measure = measure or heading.measure
    return measure if measure in (*TABLES, MIGRATION) else None


def file_table(name: str) -> str | None:
    """The table that a file with this name would be taken for, in a folder of tables."""
    match = _TABLE_FILE.fullmatch(name)
    return table_name(match[1]) if match else None


def _folder_tables(folder: Path, reading: Reading) -> Tables:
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
    parts: dict[str, tuple[str, Grid]] = {}
    stored = {}
    for path, stem in stems.items():
        name = table_name(stem)
        if name and is_netcdf(path):
            stored[name] = read_argument(path, name)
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


def _grid_tables(grids: dict[str, Grid], reading: Reading, file: str) -> Tables:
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
    return _named_tables({labels[name]: (name, grid) for name, grid in grids.items()}, reading, {})


def _named_tables(parts: dict[str, tuple[str, Grid]], reading: Reading, tables: Tables) -> Tables:
    """Add to ``tables`` those of files or sheets, each given by its label, name and grid."""
    _refuse(reading, _OF_ONE, "For several, write a recipe, with a section for each.")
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
            table = choose_table(held, name).read(name, label)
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
    if not {"deaths", "death_rate", "survival"} & set(held):
        raise InputError(f"No column holds deaths or death_rate. {layout.advice('deaths')}")
    for count, rate in AS_RATE.items():
        if count in held and rate in held and {"population", "exposure"} & set(held):
            del held[rate if count != MIGRATION else count]  # a printed rate is rounded
    tables = {name: held[name].read(name, label) for name in held if name in (*TABLES, MIGRATION)}
    if MIGRATION in tables:
        name = _counts_or_rates(tables[MIGRATION].values, held)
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
