"""Text files: their compression, their encoding and their delimiter."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections import Counter
from itertools import islice

import pandas as pd

from multireg._errors import InputError, listing, show
from multireg._sheets.grid import (
    TOP_ROWS,
    Grid,
    Renames,
    find_header,
    header_score,
    heading_of,
    padded,
    split,
)
from multireg._sheets.numbers import sure_decimal_marks

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LARGE = 1_000_000
"""From this many bytes on, pandas parses the columns that plainly hold decimals."""


def text_grid(data: bytes, renames: Renames, encoding: str | None, decimal: str | None) -> Grid:
    """The grid of a delimited text file."""
    data = _as_utf8(data, encoding)
    if re.match(rb"(\w+,)+\w+\\\w+\t", data):  # Eurostat: commas between keys, tabs between values
        data = data.replace(b",", b"\t")
    lines = [line.decode(errors="replace") for line in data[:4_000_000].splitlines(keepends=True)]
    hint = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = hint[1] if hint else _delimiter(lines, renames)
    records, ends = _records(lines, delimiter)
    records = _with_whole_titles(records, renames) if delimiter == " " else records
    top = padded([[], *records[1:]] if hint else records)
    header = find_header(top, renames)

    skipped = ends[header.stop - 1]
    rows = memoryview(data)[len("".join(lines[:skipped]).encode()) :]
    decimals = _decimal_columns(top, header, renames) if len(data) > _LARGE else {}
    decimals = {index: mark for index, mark in decimals.items() if decimal in (None, mark)}
    body = _body(rows, delimiter, max(map(len, records)), decimals, skipped)
    grid = split(top, header, body.set_axis(body.index + skipped), "line")
    grid.usual_decimal_mark = "." if delimiter == "," else None
    return grid


def unpacked(data: bytes) -> bytes:
    """The one file in a gzip, bzip2, xz or zip archive. Anything else, and a workbook, as it is."""
    try:
        if data.startswith(b"\x1f\x8b"):
            return gzip.decompress(data)
        if re.match(rb"BZh\d1AY", data):
            return bz2.decompress(data)
        if data.startswith(b"\xfd7zXZ"):
            return lzma.decompress(data)
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
                if "[Content_Types].xml" in names:
                    return data
                if len(names) == 1:
                    return archive.read(names[0])
        else:
            return data
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        lzma.LZMAError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"It cannot be unpacked ({error}). Get a whole copy.") from None
    raise InputError(f"The archive holds {listing(names)}. Unpack it, and give one table.")


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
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
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        found = [(record, reader.line_num) for record in islice(reader, TOP_ROWS)]
    except csv.Error:
        raise InputError(
            f"A cell runs on to line {reader.line_num}. Look for a quotation mark that is never "
            "closed."
        ) from None
    return [record for record, _ in found], [end for _, end in found]


def _delimiter(lines: list[str], renames: Renames) -> str:
    """The delimiter that gives a header that we know, and then the most regular rows."""

    def merit(delimiter: str) -> tuple[int, int, int]:
        records = [r for r in _records(lines[:60], delimiter)[0] if len(r) > 1]
        widths = Counter(map(len, records)).most_common(1)
        width, count = widths[0] if widths else (0, 0)
        rows = [[cell.strip() for cell in r] for r in records[:30]]
        return max((header_score(row, renames) for row in rows), default=0), count, width

    merits = {delimiter: merit(delimiter) for delimiter in "\t;,|"}
    best = max(merits, key=merits.__getitem__)
    if merits[best][1] < max(len(lines[:60]) // 4, 2):
        return " " if merit(" ")[0] > merits[best][0] else best
    return best


def _with_whole_titles(records: list[list[str]], renames: Renames) -> list[list[str]]:
    """Join the words of the lines above a header that is as wide as the rows, split by spaces."""
    width = Counter(map(len, filter(None, records))).most_common(1)[0][0]
    headers = (i for i, r in enumerate(records) if len(r) == width and header_score(r, renames))
    first = next(headers, 0)
    return [[" ".join(r)] if i < first and len(r) > width else r for i, r in enumerate(records)]


def _decimal_columns(top: list[list[str]], header: range, renames: Renames) -> dict[int, str]:
    """The columns of values whose top cells show their decimal mark, with that mark."""
    found = {}
    for index, cells in enumerate(zip(*top, strict=True)):
        marks = sure_decimal_marks("\n".join(cells[header.stop :]))
        if len(marks) == 1 and not any(heading_of(cells[i], renames).key for i in header):
            found[index] = marks.pop()
    return found if len(set(found.values())) == 1 else {}


def _body(
    rows: memoryview, delimiter: str, width: int, decimals: dict[int, str], skipped: int
) -> pd.DataFrame:
    """Every row below the header. Labels stay text, and each distinct one is stored once."""
    while True:
        # A first row of words keeps pandas from making numbers of a column such as 08003, 08005.
        words = delimiter.join("0" if i in decimals else "text" for i in range(width))
        try:
            with warnings.catch_warnings():
                # A column of decimals that also holds text is sorted out cell by cell, later.
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                return pd.read_csv(
                    io.BytesIO(f"{words}\n".encode() + rows),
                    sep=r"\s+" if delimiter == " " else delimiter,
                    header=None,
                    names=range(width),
                    dtype={i: "category" for i in range(width) if i not in decimals},
                    decimal=next(iter(decimals.values()), "."),
                    keep_default_na=False,
                    na_values={i: [""] for i in decimals},
                    skip_blank_lines=False,
                    skipinitialspace=True,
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
            width = int(wider[1])
