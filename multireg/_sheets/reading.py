"""One table, from wherever it is: for the user, with its account, and for the builders."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd
import xarray as xr

from multireg._errors import InputError, InputWarning, listing
from multireg._formats.handover import as_array
from multireg._formats.sources import (
    Source,
    as_path,
    is_netcdf,
    naming,
    stored_dataset,
    with_options,
)
from multireg._formats.table import Table
from multireg._sheets.account import Account, Description, describe
from multireg._sheets.arrays import array_table, check_is_rate, in_plain_units
from multireg._sheets.catalogue import QUANTITIES, RATES, TABLES, VALUE, on_request
from multireg._sheets.grid import Grid
from multireg._sheets.header import header_score
from multireg._sheets.headings import parse_heading
from multireg._sheets.labels import fold, text
from multireg._sheets.options import Meanings, Reading
from multireg._sheets.quantities import Held, choose_held, choose_name, choose_table, quantities
from multireg._sheets.regions import warn_of_nesting
from multireg._sheets.sources import file_grids, pandas_grid
from multireg._sheets.units import unit_scale


def read_table(
    source: Source,
    *,
    columns: Mapping[Any, str] | None = None,
    labels: Mapping[Any, Meanings] | None = None,
    rows: Mapping[Any, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    cells: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    variable: str | None = None,
) -> xr.DataArray:
    """Read one table, long or wide, as statistical offices and spreadsheets save them.

    Every number is used, or is left out for a reason that `describe_table` states, such as being
    a total. Otherwise the reading stops, and the error shows the option that mends it.

    Age groups become their lower bounds, sexes ``female`` and ``male``, and dates years. The
    regions of a file stay text. In a table of moves the destination is called ``region``.

    Parameters
    ----------
    source
        A DataFrame, Series or DataArray, or a file, by its path or open: text, a workbook,
        PC-Axis, JSON-stat, Parquet, R data or netCDF. A netCDF variable comes back as it was
        stored, unless its ages are text or an option says how to read it.
    columns
        What columns hold: ``"age"``, ``"sex"``, ``"time"``, ``"region"``, ``"origin"``,
        ``"destination"``, ``"value"``, an argument of `build_system` such as ``"deaths"``, a label
        such as ``"male"`` or ``"85+"``, or ``"ignore"``. Any other name makes the column a
        dimension. A column is named by its header, or by its position as in ``"#3"``.
        ``"STATE+COUNTY"`` joins two columns of codes.
    labels
        What the labels of a key mean, as in ``{"sex": {1: "male", 2: "female", 0: "total"}}``.
        ``"ignore"`` leaves a label's numbers out. A function is given each label as text.
    rows
        The rows to keep: for a header or a key, one value, a list of values, or a function that
        is given each label as text. ``50`` also matches ``"050"``.
    sum_over
        A column, or several, to add up over. Its totals are not added.
    cells
        The block of a sheet or text file to read, header included, as in ``"A5:K120"``.
        Positions such as ``"#3"`` then count from its first column.
    sheet
        The name of a workbook's sheet, or its position from 0.
    encoding
        Needed only for text that is not UTF-8, UTF-16 or Windows-1252.
    decimal
        ``"."`` or ``","``. Needed only where a number such as ``1.234`` can be read two ways.
    variable
        The quantity or the column to read, where the source holds several.

    Returns
    -------
    DataArray
        In persons, or per person-year where a header or unit says "per 1,000". Blank and
        suppressed cells are NaN. Absent rows are NaN in a population or a death rate, and where
        fertility rates lack a whole region or year; otherwise they are zero. If the header does
        not settle this, the coordinate ``absent`` marks such cells, so that `build_system` can
        refuse them. Where the lower bounds do not show where the age groups end, the coordinate
        ``age_end`` does.

    Warns
    -----
    InputWarning
        If a total is far from the sum of its parts, people of unstated age or sex are left out,
        or a region is the sum of others.

    See Also
    --------
    describe_table : What each column was taken for, and what was left out.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> wide = pd.DataFrame({"Age": ["5+", "0-4", "Sum"], "North": [7, 3, 10], "South": [6, 2, 8]})
    >>> multireg.read_table(wide).sel(region="North").to_series().to_dict()
    {0: 3.0, 5: 7.0}
    >>> coded = pd.DataFrame({"SEX": [1, 2, 0], "POP": [48, 52, 100]})
    >>> sexes = {1: "male", 2: "female", 0: "total"}
    >>> multireg.read_table(coded, labels={"sex": sexes}).to_series().to_dict()
    {'female': 52.0, 'male': 48.0}
    """
    options = {"columns": columns, "labels": labels, "rows": rows, "sum_over": sum_over}
    reading = Reading.of(**options, cells=cells, sheet=sheet, encoding=encoding, decimal=decimal)
    return _read(*_open(source, reading, variable), reading, variable, Account())[0]


def describe_table(
    source: Source,
    *,
    columns: Mapping[Any, str] | None = None,
    labels: Mapping[Any, Meanings] | None = None,
    rows: Mapping[Any, Any] | None = None,
    sum_over: str | Sequence[str] | None = None,
    cells: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    variable: str | None = None,
) -> Description:
    """Give the account of how `read_table` reads a source.

    The account says what each column was taken for, the unit, the labels and the total, and how
    many numbers were left out and why. For a source that is refused, it goes as far as the reading
    got, and ends with the refusal. Warnings are a part of the text, and are not issued.

    Parameters
    ----------
    source, columns, labels, rows, sum_over, cells, sheet, encoding, decimal, variable
        As in `read_table`.

    Returns
    -------
    str
        The text to print. Its attribute ``refusal`` is the message of the error that `read_table`
        would raise, or None.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> deaths = pd.DataFrame({"Age": ["0-39", "40+", "Total"], "Deaths": [3, 7, 10]})
    >>> print(multireg.describe_table(deaths))
    The table
    Columns
      #1  'Age'     age
      #2  'Deaths'  deaths
    <BLANKLINE>
    Quantity: deaths
    Unit: none stated
    age (2): '0-39', '40+'
    Total: 10
    <BLANKLINE>
    Numbers below the header: 3
      2  used
      1  left out: a total ('Total')
    """
    options = {"columns": columns, "labels": labels, "rows": rows, "sum_over": sum_over}
    reading = Reading.of(**options, cells=cells, sheet=sheet, encoding=encoding, decimal=decimal)
    if not isinstance(source, xr.DataArray | pd.DataFrame | pd.Series):
        source = as_path(source)  # a file that is not there has no account
    account, label, table, refusal = Account(), getattr(source, "name", ""), None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            label, found = _open(source, reading, variable)
            array, table = _read(label, found, reading, variable, account)
            table = table.with_values(array)
        except InputError as error:
            refusal = str(error)
    said = [str(w.message).removeprefix(f"{label or 'The table'}: ") for w in caught]
    return describe(str(label or "The table"), account, table, said, refusal)


def _read(
    label: str, found: Grid | xr.DataArray, reading: Reading, variable: str | None, account: Account
) -> tuple[xr.DataArray, Table]:
    """The table as the user gets it, and as it was read."""
    source = label or "The table"
    with naming(label):
        if isinstance(found, xr.DataArray):
            plain_ages = "age" not in found.coords or found["age"].dtype.kind == "i"
            if label and plain_ages and not reading.columns:
                return found.drop_encoding(), Table(found)
            reading.check_columns([str(name) for name in (*found.dims, *found.coords)])
            name = str(found.name) if found.name in QUANTITIES else VALUE
            table = array_table(found, reading.renames, name, source)
            warn_of_nesting(table, name, source)
            return as_array(table, name), table
        reading.check_columns(found.headers)
        held = _quantities(found, reading, variable, account)
        name = choose_held(held, variable)
        table = _with_context(held, name, held[name].read(name, source))
        if not held[name].layout.exact:
            warn_of_nesting(table, name, source)
    array = as_array(table, name)
    if on_request(name) and variable is None and array.name and not table.declared:
        return array, table
    # A unit that stayed in the name would be applied again when the table is next read.
    return array.rename(name if unit_scale(name) == 1 else VALUE), table


def _quantities(
    grid: Grid, reading: Reading, variable: str | None, account: Account | None = None
) -> dict[str, Held]:
    """A grid's quantities. A column whose header names none is asked for by that header."""
    if variable is not None:
        heading = parse_heading(text(variable))
        named = heading.key or (heading.measure and not heading.labels)
        if not named and (not heading.known or fold(variable) in map(fold, grid.headers)):
            reading = replace(reading, columns={variable: VALUE, **reading.columns})
    return quantities(grid, reading, account)


def _with_context(held: dict[str, Held], name: str, table: Table) -> Table:
    """Note whether the user named this quantity, and which others stand beside it."""
    table.account.beside = tuple(other for other in held if other != name)
    return replace(table, declared=held[name].chosen)


def read_argument(source: Source, quantity: str, reading: Reading | None = None) -> Table:
    """The table that was given to a builder as ``quantity``.

    The builder's own ``reading`` may name columns that this table lacks.
    """
    source, reading, variable = _with_its_options(source, reading)
    with naming(quantity):
        label, found = _open(source, reading, variable or quantity, lenient=not variable)
    label = f"{quantity} ({label})" if label else quantity
    with naming(label):
        if isinstance(found, xr.DataArray):
            table = array_table(found, reading.renames, quantity, label)
        elif isinstance(source, pd.Series):  # whose name outlives arithmetic, and proves little
            only = next(iter(quantities(found, reading).values()))
            table = only.read(quantity, label).named(text(source.name))
        else:
            held = _quantities(found, reading, variable)
            name = choose_held(held, variable) if variable else None
            one = choose_table({name: held[name]} if name else held, quantity)
            name = next(name for name in held if held[name] is one)
            return _with_context(held, name, one.read(quantity, label))
        if quantity in RATES:
            check_is_rate(table, quantity)
        return table


def read_quantities(
    source: "Source | xr.Dataset", names: Collection[str], own: Reading | None = None
) -> dict[str, Table]:
    """Those of these columns of a life table that a source holds. ``own`` is the builder's."""
    argument = "life_table"
    if isinstance(source, xr.Dataset):
        label, found = "", source
    else:
        source, reading, variable = _with_its_options(source, own)
        stored = not isinstance(source, xr.DataArray | pd.DataFrame | pd.Series)
        with naming(argument):
            if stored and not variable and is_netcdf(path := as_path(source)):
                label, found = path.name, stored_dataset(path)
            else:
                label, found = _open(source, reading, variable or argument, lenient=True)  # type: ignore[assignment]
    label = f"{argument} ({label})" if label else argument
    with naming(label):
        if isinstance(found, Grid):
            held = _quantities(found, reading, variable)
            held = (
                {name: held[name] for name in [choose_held(held, variable)]} if variable else held
            )
            there = list(held)
            tables = {
                name: _with_context(held, name, one.read(name, label))
                for name, one in held.items()
                if name in names
            }
        else:
            arrays = found.data_vars.values() if isinstance(found, xr.Dataset) else [found]
            named = {parse_heading(text(a.name)).measure or text(a.name): a for a in arrays}
            there = list(filter(None, named))
            tables = {
                n: array_table(a, own.renames if own else {}, n, label)
                for n, a in named.items()
                if n in names
            }
        if not tables:
            example = f"{next(iter(there), 'its header')!r}: 'lx'"
            raise InputError(
                f"It holds {listing(there) or 'values without a name'}, and none of "
                f"{listing(names, 12)}. Say what it is, as in read_table(..., "
                f"columns={{{example}}}), or for an array .rename('lx')."
            )
    return tables


def _with_its_options(source: Source, own: Reading | None) -> tuple[Source, Reading, str | None]:
    """A source, the options that a recipe gave it, and its ``variable``."""
    source, options = with_options(source)
    variable = options.pop("variable", None)
    reading = Reading.of(**options)
    if own is not None:
        reading = replace(reading, columns={**own.columns, **reading.columns})
    return source, reading, variable


def is_table(grid: Grid, reading: Reading) -> bool:
    """Whether a sheet holds a table, and not a cover or notes."""
    headed = bool(grid.declared) or any(header_score(row, reading.renames) for row in grid.header)
    return headed and not grid.body.empty


def _open(
    source: Source, reading: Reading, wanted: str | None, *, lenient: bool = False
) -> tuple[str, Grid | xr.DataArray]:
    """The source's name, and its one grid or array. A lone one serves if ``lenient``."""
    if isinstance(source, xr.DataArray):
        return "", _array_or_grid(source, reading)
    if isinstance(source, pd.DataFrame | pd.Series):
        return "", pandas_grid(source, reading)
    path = as_path(source)
    with naming(path.name):
        if is_netcdf(path):
            arrays = {str(name): array for name, array in stored_dataset(path).items()}
            wanted = None if lenient and len(arrays) == 1 else wanted
            return path.name, _array_or_grid(arrays[choose_name(arrays, wanted)], reading)
        grids = file_grids(path, reading)
        numeric = [n for n, grid in grids.items() if any(map(grid.has_numbers, range(grid.width)))]
        tables = [name for name in numeric if is_table(grids[name], reading)]
        named = [n for n in grids if wanted and fold(wanted) in (fold(n), parse_heading(n).measure)]
        sheets = named or tables or numeric or list(grids)
        if len(sheets) > 1:
            raise InputError(
                f"It has the sheets {listing(sheets, 20)}. Choose one, as in read_table(..., "
                f"sheet={sheets[0]!r}), or read all with open_system."
            )
    return f"{path.name}, sheet {sheets[0]!r}" if sheets[0] else path.name, grids[sheets[0]]


def _array_or_grid(array: xr.DataArray, reading: Reading) -> Grid | xr.DataArray:
    """An array whose labels the options change is read as the long table that it stands for."""
    if not (reading.labels or reading.rows or reading.summed or reading.cells) or not array.dims:
        return array
    name = str(array.name) if array.name in TABLES else VALUE
    return pandas_grid(in_plain_units(array, name).to_series().rename(name), reading)
