"""What a file holds, before any of it is given a meaning: sheets of cells, or labelled frames."""

import math
import unicodedata
import warnings
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from multireg._errors import InputError, listing, near_match, show
from multireg._formats.limits import check_spread

Cell = tuple[int, int, object]
"""A row and a column, both from 0, and what stands there."""

Book = dict[str, Callable[[], Iterable[Cell]]]
"""What reads each sheet of a workbook."""

TOP_ROWS = 200
"""How many rows of a sheet are offered for the search of its header."""


@dataclass
class Sheet:
    """The cells of a text file or a worksheet."""

    top: Sequence[Sequence[object]]
    """The first rows, which may differ in length."""
    rows_from: Callable[[int, Mapping[int, str]], pd.DataFrame]
    row_word: str = "row"
    usual_decimal_mark: str | None = None
    spaced: bool = False
    """Whether spaces part the cells, so that each word of a title is a cell."""
    large: bool = False
    """Whether it is worth telling `body` which columns hold decimals."""
    positions: list[int] | None = None
    """Where empty space was left out, each column's position in the source, from 0."""

    def body(self, start: int, decimals: Mapping[int, str] | None = None) -> pd.DataFrame:
        """Every row from ``top[start]`` on, indexed by its number in the source.

        The columns in ``decimals`` are parsed as numbers with that decimal mark, where they can be.
        """
        return self.rows_from(start, decimals or {})


@dataclass
class Frame:
    """A long table from a format that names its columns, so that no header is looked for."""

    data: pd.DataFrame
    keys: tuple[str, ...] = ()
    """The columns that the format declares as dimensions. The numbers are then in ``value``."""
    roles: dict[str, str] = field(default_factory=dict)
    """What the format says that a key is: ``time``, ``region`` or ``variable``."""
    title: str = ""

    def state_units(self, units: Any) -> None:
        """Put the unit of all rows, or of each, in a column."""
        column = pd.Series(units, self.data.index, "category")
        if any(column.cat.categories):
            self.data.insert(len(self.keys), "units" if "unit" in self.data else "unit", column)


class Percent(str):
    """A workbook's number that is shown as a percentage, such as ``0.1%``."""

    fraction: float

    def __new__(cls, fraction: float) -> "Percent":
        cell = super().__new__(cls, f"{100 * fraction:.15g}%")
        cell.fraction = fraction
        return cell


class Uncomputed(str):
    """A workbook's formula that was saved without its value."""

    ADVICE = (
        "is a formula that was saved without its value. Open the workbook in a spreadsheet "
        "program, let it recalculate, and save it again."
    )


def chosen(names: Sequence[str], sheet: str | int | None) -> list[str]:
    """The names that ``sheet=`` asks for: all of them, or one by its name or its position."""
    if sheet is None:
        return list(names)

    def plain(name: object) -> list[str]:
        return unicodedata.normalize("NFKC", str(name)).casefold().replace("–", "-").split()

    found = [n for n in names if n == sheet] or [n for n in names if plain(n) == plain(sheet)]
    if not found and str(sheet).isdecimal() and int(sheet) < len(names):
        found = [names[int(sheet)]]
    if not found:
        raise InputError(
            f"It has no sheet {show(sheet)}. Its sheets are {listing(names, 20)}."
            f"{near_match(sheet, names)}"
        )
    return found


@contextmanager
def damage(message: str) -> Iterator[None]:
    """Turn any failure of a parser into an InputError, with the cause in place of ``{}``."""
    try:
        with warnings.catch_warnings():
            # Libraries warn of the styles, classes and extensions that they pass over.
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # damage fails a parser in any way
        raise InputError(message.format(str(error)[:200] or type(error).__name__)) from None


def sparse_sheet(cells: Iterable[Cell], row_word: str = "row") -> Sheet:
    """The sheet with these cells. Where it is mostly empty space, that space is left out."""
    rows, columns, values = array("q"), array("q"), []
    for row, column, value in cells:
        if value is not None and not (isinstance(value, str) and not value.strip()):
            rows.append(row)
            columns.append(column)
            whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
            values.append(int(value) if whole else value)  # type: ignore[call-overload]
    height, width = max(rows, default=0) + 1, max(columns, default=0) + 1
    roomy = height * width > 10 * len(values) + 10**5 or width > 2 * len(set(columns)) + 500
    kept_rows = _kept(np.array(rows), TOP_ROWS, roomy)
    kept_columns = _kept(np.array(columns), 26, roomy)
    check_spread(len(kept_rows) * len(kept_columns), len(values))
    grid = np.full((len(kept_rows), len(kept_columns)), "", object)
    places = np.searchsorted(kept_rows, rows), np.searchsorted(kept_columns, columns)
    grid[places] = np.fromiter(values, object, len(values))
    frame = pd.DataFrame(grid, index=kept_rows + 1, dtype=object)
    return Sheet(
        top=grid[:TOP_ROWS].tolist(),
        rows_from=lambda start, _: frame.iloc[start:],
        row_word=row_word,
        positions=kept_columns.tolist() if roomy else None,
    )


def _kept(filled: NDArray[np.int64], first: int, roomy: bool) -> NDArray[np.int64]:
    """Rows or columns: all, or else the first few, the filled ones and one after each of those."""
    end = filled.max(initial=-1) + 1
    if not roomy:
        return np.arange(end)
    near = filled[filled < first].max(initial=-1) + 1
    kept = np.unique(np.concatenate([np.arange(near), filled, filled + 1]))
    return np.asarray(kept[kept < end], np.int64)


def cube_frame(labels: Sequence[tuple[str, Sequence[str]]], values: NDArray[Any]) -> Frame:
    """The frame of an array, given flat with the last of its named dimensions running fastest."""
    sizes = [len(names) for _, names in labels]
    if math.prod(sizes) != len(values):
        raise InputError(
            f"It has {len(values):,} values, but its labels call for {math.prod(sizes):,}. Get a "
            "whole copy."
        )
    if not len(values):
        raise InputError("It is empty.")
    columns: dict[str, Any] = {}
    for index, (key, names) in enumerate(labels):
        while key in (*columns, "value"):
            key += f" {index + 1}"
        codes, distinct = pd.factorize(np.array(names, object))
        codes = np.repeat(codes.astype(np.int32), math.prod(sizes[index + 1 :]))
        columns[key] = pd.Categorical.from_codes(np.tile(codes, math.prod(sizes[:index])), distinct)
    return Frame(pd.DataFrame({**columns, "value": values}, copy=False), tuple(columns))


def told_apart(names: Sequence[str], codes: Sequence[str]) -> list[str]:
    """The names, each behind its code where two are the same."""
    counts = Counter(name.strip().casefold() for name in names)
    if len(codes) != len(names):
        return list(names)
    pairs = zip(codes, names, strict=True)
    return [f"{code} {n}" if counts[n.strip().casefold()] > 1 else n for code, n in pairs]
