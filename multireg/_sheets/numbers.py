"""Cells to numbers, whichever marks they use for decimals and thousands."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._formats.parts import Percent, Uncomputed
from multireg._sheets.labels import text

NUMBER, BLANK, SUPPRESSED, UNREADABLE, PERCENT = range(5)

_OTHER = {".": ",", ",": "."}
_TWO_WAYS = re.compile(r"^[-+]?[1-9]\d{0,2}([.,])\d{3}$", re.M)
_SMALL_WHOLE = re.compile(r"^[1-9]\d{0,2}$", re.M)
_ROUND_GROUP = re.compile(r"^[1-9]\d{0,2}([.,])\d\d0$", re.M)
_DECIMAL_ONLY = {
    mark: re.compile(
        rf"^[-+]?(?:\d*[{mark}](?:\d\d?|\d{{4,}})|(?:0*|\d{{4,}})[{mark}]\d{{3}}"
        rf"|\d*[{mark}]\d+[eE][-+]?\d+|\d+(?:[{other} ']\d+)+[{mark}]\d+"
        rf"|\d+(?:[{other}]\d{{2,3}})+[{other}]\d{{3}})$",
        re.M,
    )
    for mark, other in _OTHER.items()
}
_VALID = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{2,3}})*[{other} ']\d{{3}}|\d+|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?|[-+]?(?i:inf|infinity)"
    )
    for mark, other in _OTHER.items()
}
_FLAG = re.compile(
    r"(?<=\d)(?: [bcdefnprsuzi]{1,4}| ?\([bepr]\)| \(?[1-9]\)| ?[EeprP]| ?[*†]+| ?%)$"
)
"""Eurostat writes '78115 b' for a break in the series. Others mark estimates and revisions."""
_NOT_A_COUNT = re.compile(r"\D*|[<≤] ?\d+|#\S+")


def is_number(cell: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    plain = _plain(cell)
    return any(pattern.fullmatch(plain) for pattern in _VALID.values())


def is_value(cell: str) -> bool:
    """Whether the text is a number, perhaps with a flag or a sign for per cent."""
    return cell.isdecimal() or (any(map(str.isdigit, cell[:40])) and is_number(_bare(cell)))


def _bare(cell: str) -> str:
    """The cell in ASCII, less a flag or a sign for per cent."""
    return cell if cell.isdecimal() else _FLAG.sub("", _plain(cell))


def sure_decimal_marks(cells: str) -> set[str]:
    """The decimal marks that these cells, one a line, leave no doubt about."""
    if "." not in cells and "," not in cells:
        return set()
    return {mark for mark, pattern in _DECIMAL_ONLY.items() if pattern.search(cells)}


class Marks(NamedTuple):
    """What is known of a table's decimal mark, beyond what one column shows."""

    given: str | None = None
    """By the user."""
    shown: str | None = None
    """By its other columns."""
    usual: str | None = None
    """In this kind of file."""


def shown_mark(columns: Iterable[Iterable[str]]) -> str | None:
    """The decimal mark that these columns of cells agree on, if they show any."""
    texts = ["\n".join(map(_bare, cells)) for cells in columns]
    marks = sure_decimal_marks("\n".join(texts)) or set().union(*map(_implied_marks, texts))
    return marks.pop() if len(marks) == 1 else None


def read_numbers(
    columns: Sequence[pd.Series], marks: Marks, place: Callable[[int, int], str]
) -> tuple[NDArray[np.float64], NDArray[np.int8]]:
    """The columns' values (row, column), NaN where there is none, and the kind of each cell.

    ``place`` names a row and column.
    """
    shape = (len(columns[0]), len(columns))
    values = np.empty(shape)
    kinds = np.empty(shape, np.int8)
    for index, column in enumerate(columns):
        if column.dtype.kind in "iuf":
            values[:, index] = column.to_numpy(float, na_value=np.nan)
            kinds[:, index] = np.isnan(values[:, index])
            continue
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        written = distinct.tolist()
        cells = [_bare(c) if type(c) is str else c for c in written]
        try:
            mark = marks.given or _column_mark(cells, marks)
        except _DoubtError as doubt:
            cell, why = doubt.args
            row = int(np.argmax(codes == next(i for i, c in enumerate(cells) if cell in str(c))))
            raise InputError(f"{show(cell)} at {place(row, index)} {why}") from None
        parsed = np.array([_parse(cell, mark) for cell in cells]).reshape(-1, 2)
        for at, cell in enumerate(written):
            if type(cell) is str and cell.rstrip().endswith("%") and parsed[at, 1] == NUMBER:
                parsed[at] = parsed[at, 0] / 100, PERCENT
        values[:, index] = parsed[:, 0].take(codes)
        kinds[:, index] = parsed[:, 1].astype(np.int8).take(codes)
    return values, kinds


class _DoubtError(Exception):
    """A cell, and why its decimal mark is in doubt."""


def _column_mark(cells: list[object], marks: Marks) -> str:
    lines = "\n".join(cell for cell in cells if type(cell) is str)
    sure = sure_decimal_marks(lines)
    if len(sure) == 2:
        point, comma = (found[0] for p in _DECIMAL_ONLY.values() if (found := p.search(lines)))
        raise _DoubtError(
            comma, f"has a decimal comma, but {show(point)} has a decimal point. Use one mark."
        )
    if mark := next(iter(sure), marks.shown):
        return mark
    doubt = _TWO_WAYS.search(lines)
    # Whole numbers beside numbers that all have three decimals suggest marked thousands.
    if doubt and (not marks.usual or (doubt[1] == marks.usual and _SMALL_WHOLE.search(lines))):
        raise _DoubtError(
            doubt[0],
            f"can be read two ways: as {doubt[0].replace(doubt[1], '')} or as "
            f"{doubt[0].replace(',', '.')}. Give read_table or open_system the decimal mark, as "
            "decimal='.' or decimal=',', or save the numbers without thousands marks.",
        )
    return marks.usual or "."


def _implied_marks(lines: str) -> set[str]:
    """Whoever writes 417 without decimals would not pad 67.8 to 67.800."""
    if not _SMALL_WHOLE.search(lines):
        return set()
    return {_OTHER[mark] for mark in _ROUND_GROUP.findall(lines)}


def _plain(cell: str) -> str:
    """The cell in ASCII, with a minus in front where it had one behind, or brackets."""
    if not cell.isascii():
        # A raised footnote digit must not become one more digit of the number.
        cell = unicodedata.normalize("NFKC", re.sub("[¹²³⁰-⁹]", "^1", cell))
        cell = re.sub("[−–]", "-", cell).replace("’", "'")
    cell = cell.strip()
    if cell.endswith((")", "-")) and (
        sign := re.fullmatch(r"\((\d[\d., ]*)\)|(\d[\d., ]*)-", cell)
    ):
        return f"-{sign[1] or sign[2]}"
    return cell


def _parse(cell: object, mark: str) -> tuple[float, int]:
    if isinstance(cell, bool | np.bool_ | Uncomputed):
        return np.nan, UNREADABLE
    if isinstance(cell, Percent):
        return cell.fraction, PERCENT
    if isinstance(cell, int | float | np.integer | np.floating):
        return float(cell), BLANK if cell != cell else NUMBER
    written = cell if isinstance(cell, str) else text(cell)
    if written.isdecimal():
        return float(written), NUMBER
    if _VALID[mark].fullmatch(written):
        digits = written.replace(_OTHER[mark], "").replace(" ", "").replace("'", "")
        return float(digits.replace(",", ".")), NUMBER
    if not written:
        return np.nan, BLANK
    return np.nan, SUPPRESSED if _NOT_A_COUNT.fullmatch(written) else UNREADABLE
