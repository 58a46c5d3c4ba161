"""Text files: their compression, their encoding and their delimiter."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress, count, islice

import pandas as pd

from multireg._errors import InputError, show
from multireg._formats.limits import check_spread
from multireg._formats.parts import TOP_ROWS, Cell, Sheet, sparse_sheet

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LARGE = 1_000_000
"""From this many bytes on, pandas parses the columns that plainly hold decimals."""
_NUMBER = re.compile(r"[-+]?(?:\d{1,3}(?:[ ,.']\d{3})+|\d*)(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


def text_sheet(data: bytes, encoding: str | None) -> Sheet:
    """The cells of a delimited text file."""
    data = as_utf8(data, encoding)
    if re.match(rb"(\w+,)+\w+\\\w+\t", data):  # Eurostat: commas between keys, tabs between values
        data = data.replace(b",", b"\t")
    raw = data[:4_000_000].splitlines(keepends=True)
    lines = [line.decode(errors="replace") for line in raw]
    hint = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = hint[1] if hint else _delimiter(lines)
    mark = "." if delimiter == "," else None
    if _mostly_empty(data, delimiter):
        sheet = sparse_sheet(_filled_cells(data, delimiter, bool(hint)), "line")
        return replace(sheet, usual_decimal_mark=mark)
    records, ends = _records(lines, delimiter)
    width = max(map(len, records), default=1)

    def rows_from(start: int, decimals: Mapping[int, str]) -> pd.DataFrame:
        start = max(start, bool(hint))
        skipped = ends[start - 1] if start else 0
        rows = memoryview(data)[sum(map(len, raw[:skipped])) :]
        body = _body(rows, delimiter, width, decimals, skipped)
        return body.set_axis(body.index + skipped)

    return Sheet(
        top=[[], *records[1:]] if hint else records,
        rows_from=rows_from,
        row_word="line",
        usual_decimal_mark=mark,
        spaced=delimiter == " ",
        large=len(data) > _LARGE,
    )


def _mostly_empty(data: bytes, delimiter: str) -> bool:
    """Whether padding each line to the widest would give far more cells than the file has text."""
    mark = delimiter.encode()
    if delimiter == " " or mark * 50 not in data:
        return False
    lines = data.splitlines()
    cells = len(lines) * max(line.count(mark) for line in lines)
    return cells > 5 * (len(data) - data.count(mark) - len(lines))


def _filled_cells(data: bytes, delimiter: str, hinted: bool) -> Iterator[Cell]:
    lines = io.StringIO(data.decode(), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=_skips_spaces(data, delimiter))
    try:
        for row, record in islice(enumerate(reader), hinted, None):
            yield from ((row, column, record[column]) for column in compress(count(), record))
    except csv.Error:
        raise _runs_on(reader.line_num) from None


def _runs_on(line: int) -> InputError:
    return InputError(
        f"A cell runs on to line {line}. Look for a quotation mark that is never closed."
    )


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, from the encoding that it marks, that is given, or that it plainly has."""
    marked = next((e for mark, e in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_encoding(data)
    try:
        if encoding != "ascii" or not data.isascii():
            data = data.decode(encoding).removeprefix("\ufeff").encode()
    except LookupError:
        raise InputError(f"Unknown encoding {show(encoding)}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        raise _not_text(data, getattr(error, "start", 0), encoding) from None
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"Line {line} has a NUL byte, so this is not a text table, or is damaged. Save it as "
            "CSV or .xlsx."
        )
    return data.removesuffix(b"\x1a")


def _unmarked_encoding(data: bytes) -> str:
    even, odd = data[:2000:2], data[1:2000:2]
    if max(even.count(0), odd.count(0)) > 0.6 * len(even):
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    if data.isascii() or b"\0" in data[:2000]:
        return "ascii" if data.isascii() else "latin-1"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        # Western text has no long runs of accented letters, and no UTF-8 sequences.
        if re.search(rb"[\xa1-\xff]{4}|\x83|[\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x90-\xbf]", data):
            raise _not_text(data, error.start, "UTF-8 or Windows-1252") from None
        return "cp1252"
    return "utf-8"


def _not_text(data: bytes, position: int, encoding: str) -> InputError:
    line = data.count(b"\n", 0, position) + 1
    return InputError(
        f"Line {line} is not {encoding} text (byte {data[position]:#x}). Save the file as UTF-8, "
        "or name its encoding, as in read_table(..., encoding='cp1250')."
    )


def _records(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The top records, and the line on which each ends."""
    source = (line.strip() for line in lines) if delimiter == " " else lines
    skip = _skips_spaces("".join(lines[:TOP_ROWS]).encode(), delimiter)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=skip)
    try:
        found = [(record, reader.line_num) for record in islice(reader, TOP_ROWS)]
    except csv.Error:
        raise _runs_on(reader.line_num) from None
    return [record for record, _ in found], [end for _, end in found]


def _skips_spaces(content: bytes, delimiter: str) -> bool:
    """Leading spaces are kept, since they may show nesting, unless a quotation mark follows."""
    if b'"' not in content:
        return delimiter == " "
    quotes = (f'{before} "'.encode() for before in (delimiter, " ", "\n"))
    return delimiter == " " or any(quote in content for quote in quotes)


def _delimiter(lines: list[str]) -> str:
    """The delimiter that gives regular rows, and leaves the most digits in whole numbers."""
    sample = [line for line in lines[:60] if line.strip() and not line.startswith("#")]
    regular, digits = {}, {}
    for delimiter in "\t;|, ":
        records = [r for r in _records(sample, delimiter)[0] if len(r) > 1]
        regular[delimiter] = max(Counter(map(len, records)).values(), default=0)
        digits[delimiter] = _digits(sample, delimiter)
    enough = max(regular[mark] for mark in "\t;|,") / 2
    marks = [mark for mark in "\t;|," if regular[mark] >= enough]
    # A comma stands within numbers and labels, so a mark that splits more rows is believed first.
    marks = [mark for mark in marks if regular[mark] > regular[","] and digits[mark]] or marks
    best = max(marks, key=lambda mark: (digits[mark], regular[mark]))
    marked = [line for line in sample if best in line]
    if regular[best] > 1 and _digits(marked, best) > _digits(marked, " "):
        return best
    # Spaces stand within labels too, so they must also split more rows, or a header without marks.
    first = next((i for i, line in enumerate(sample) if _NUMBER.fullmatch(line.split()[-1])), 0)
    headed = first > 0 and best not in sample[first - 1] and regular[" "] == regular[best]
    return " " if digits[" "] > digits[best] and (headed or regular[" "] > regular[best]) else best


def _digits(lines: list[str], delimiter: str) -> int:
    """How many digits stand in cells that are numbers, if the lines are split so."""
    cells = (cell for record in _records(lines, delimiter)[0] if record[1:] for cell in record)
    numbers = (cell for cell in cells if len(cell) < 40 and _NUMBER.fullmatch(cell.strip()))
    return sum(map(str.isdigit, "".join(numbers)))


def _body(
    rows: memoryview, delimiter: str, width: int, decimals: Mapping[int, str], skipped: int
) -> pd.DataFrame:
    """Every row below the header. Labels stay text, and each distinct one is stored once."""
    grown = False
    while True:
        # A first row of words keeps pandas from making numbers of a column such as 08003, 08005.
        words = delimiter.join("0" if i in decimals else "text" for i in range(width))
        content = f"{words}\n".encode() + rows
        if width > 10:
            check_spread(width * content.count(b"\n"), len(content))
        try:
            with warnings.catch_warnings():
                # A column of decimals that also holds text is sorted out cell by cell, later.
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    io.BytesIO(content),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    header=None,
                    names=range(width),
                    dtype={i: "category" for i in range(width) if i not in decimals},
                    decimal=next(iter(decimals.values()), "."),
                    keep_default_na=False,
                    na_values={i: [""] for i in decimals},
                    skip_blank_lines=False,
                    skipinitialspace=_skips_spaces(content, delimiter),
                ).iloc[1:]
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if not wider or int(wider[1]) <= width:
                row = re.search(r"row (\d+)", str(error))
                where = f"from line {int(row[1]) + skipped} " if row else ""
                raise InputError(
                    f"It cannot be split into cells {where}on. Look for a quotation mark that is "
                    "never closed."
                ) from None
            width, grown = max(int(wider[1]), 2 * width * grown), True
