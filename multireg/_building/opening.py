"""A whole system from one source: a stored Dataset, a recipe, a table, a workbook or a folder."""

import os
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal

import pandas as pd
import xarray as xr

from multireg._building.arguments import read_tables
from multireg._building.assembly import assemble
from multireg._building.cohort_steps import assemble_cohorts
from multireg._building.collecting import OF_ONE, folder_tables, grid_tables, refuse_options
from multireg._building.margins import sorted_moves
from multireg._building.matching import Tables
from multireg._building.options import Options
from multireg._building.recipes import (
    ARGUMENTS,
    OPTIONS,
    READING,
    check_names,
    is_recipe,
    recipe_arguments,
)
from multireg._building.statuses import BETWEEN_STATUSES, status_columns
from multireg._errors import InputError, listing, require, warn
from multireg._formats.sources import (
    as_path,
    is_netcdf,
    naming,
    stored_dataset,
)
from multireg._formats.stored import chunked
from multireg._sheets.arrays import array_table, in_plain_units
from multireg._sheets.catalogue import TABLES
from multireg._sheets.options import Reading
from multireg._sheets.sources import file_grids, pandas_grid
from multireg._system.contract import conform
from multireg._system.forms import counted
from multireg._system.variables import BLOCKS, COHORT


def open_system(
    source: "str | os.PathLike[str] | IO[Any] | pd.DataFrame",
    *,
    chunks: Any = None,
    columns: Mapping[Any, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    labels: Mapping[Any, Any] | None = None,
    rows: Mapping[Any, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    cells: str | None = None,
    **build_options: Any,
) -> xr.Dataset:
    """Open a system of rates or of cohorts, or a set of growth blocks.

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
        lacks. An option given here rules over that of a recipe. A source with ``survival_ratio``
        and no deaths or death rates gives a cohort system, as by `build_cohorts`. So does any
        keyword of that builder's own, given here or in a recipe.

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

    own = reading
    if status_columns(status := given.get("status")):
        reading = replace(reading, columns={status: "status", **reading.columns})

    if isinstance(source, pd.DataFrame):
        tables = grid_tables({"": pandas_grid(source, reading)}, reading, "")
    elif is_recipe(path := as_path(source)):
        with naming(path.name):
            refuse_options(own, READING, "A recipe states that in the section of each table.")
            stated = recipe_arguments(path)
            _check_once(given.keys() - OPTIONS, stated)
            return chunked(_built({}, stated | given), chunks)
    elif is_netcdf(path):
        with naming(path.name):
            refuse_options(reading, OF_ONE, "Open it without, and use sel, sum or assign_coords.")
            data = stored_dataset(path, chunks=chunks)
            if not given and not _is_counts(data):
                return _stored_system(data, chunks)
            tables = _stored_tables(data, reading, path.name)
    elif isinstance(path, Path) and path.is_dir():
        tables = folder_tables(path, reading)
    else:
        with naming(path.name):
            grids = file_grids(path, reading)
        tables = grid_tables(grids, reading, path.name)
    return chunked(_built(tables, given), chunks)


def _built(tables: Tables, given: dict[str, Any]) -> xr.Dataset:
    """The system of a source's tables, and of the arguments given beside them."""
    tables = _one_form(sorted_moves(tables, given), given)
    _check_once(given, tables)
    options = Options(**{name: given[name] for name in OPTIONS if name in given})
    added = read_tables(
        {name: given[name] for name in given if name not in OPTIONS}, options.status
    )
    tables |= added
    return (assemble_cohorts if tables.keys() & COHORT else assemble)(tables, options)


def _one_form(tables: Tables, beside: Container[str]) -> Tables:
    """A source's tables without those that do not count, given the arguments ``beside`` them."""
    mortality = [
        name for name in ("deaths", "death_rate", "life_table", "survival") if name in tables
    ]
    cohorts = [name for name in COHORT if name in tables]
    unused = []
    if mortality and cohorts and not any(name in beside for name in COHORT):
        warn(
            f"{listing(cohorts)} was left out, since the source has {mortality[0]}. For a cohort "
            "system from those rates, give migration_timing=, or list the tables in a recipe."
        )
        unused += cohorts
    if "life_table" in tables and ("deaths" in beside or "death_rate" in beside):
        warn("The source's life table was left out, since there are deaths or death rates too.")
        unused.append("life_table")
    for name in (name for name in BETWEEN_STATUSES if name in tables and name not in unused):
        if "origin_status" not in tables[name].dims and "status" not in beside:
            warn(f"{name} was left out, since it has no origin_status, and there is no status=.")
            unused.append(name)
    return {name: table for name, table in tables.items() if name not in unused}


def _check_once(added: Iterable[str], held: Container[str]) -> None:
    if twice := [name for name in added if name in held]:
        raise InputError(f"The source has {twice[0]} already. Leave out one of the two.")


def _is_counts(data: xr.Dataset) -> bool:
    return "deaths" in data and "death_rate" not in data


def _stored_system(data: xr.Dataset, chunks: Any) -> xr.Dataset:
    """The checked system, in our units."""
    plain = {name: in_plain_units(data[name], name) for name in counted(data)}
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
