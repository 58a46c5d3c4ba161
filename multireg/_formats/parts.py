"""What a file holds, before any of it is given a meaning: sheets of cells, or labelled frames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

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
