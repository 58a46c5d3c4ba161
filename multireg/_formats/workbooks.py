"""Workbooks of every kind, and the readers of ``.xlsx`` and ``.xls``.

Each reader gives the filled cells one by one, so that empty space costs nothing.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from multireg._errors import InputError, require, warn
from multireg._formats.archives import ZIP
from multireg._formats.binary_workbooks import xlsb_book
from multireg._formats.parts import Book, Cell, Sheet, Uncomputed, chosen, damage, sparse_sheet
from multireg._formats.styles import Shortened, shown_as
from multireg._formats.xml_workbooks import xml_book

COMPOUND = b"\xd0\xcf\x11\xe0"
"""How an ``.xls`` file starts, and so does any workbook with a password."""

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_LOCKED = "It is a password-protected workbook. Save it without a password."


def worksheets(data: bytes, sheet: str | int | None) -> dict[str, Sheet]:
    """The sheets that ``sheet`` asks for, by name."""
    shortened: dict[str, Cell] = {}

    def watched(name: str) -> Iterator[Cell]:
        for cell in book[name]():
            if isinstance(cell[2], Shortened) and cell[2]:
                shortened.setdefault(name, cell)
            yield cell

    with damage("It is not a readable workbook ({}). Save it as plain .xlsx, or get a whole copy."):
        book = _book(data)
        sheets = {name: sparse_sheet(watched(name)) for name in chosen(list(book), sheet)}
    for name, (row, _, number) in shortened.items():
        warn(
            f"The sheet {name!r} shows numbers in thousands or millions, but stores them in full, "
            f"as {number:,.15g} in row {row + 1}. They were read as stored. If a header or title "
            "states that unit too, it is applied once too often: remove it there."
        )
    return sheets


def _book(data: bytes) -> Book:
    if data.startswith(COMPOUND):
        return _xls_book(data)
    if not data.startswith(ZIP):
        return xml_book(io.BytesIO(data))
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "content.xml" in names:
        manifest = "META-INF/manifest.xml"
        if manifest in names and b"encryption-data" in archive.read(manifest):
            raise InputError(_LOCKED)
        return xml_book(archive.open("content.xml"))
    if "xl/workbook.bin" in names:
        return xlsb_book(archive)
    # Programs that cannot calculate may store 0 for each formula, and ask for a calculation.
    settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
    book = require("openpyxl", "excel").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True, keep_links=False
    )
    return {sheet.title: partial(_xlsx_cells, book, sheet, stale) for sheet in book.worksheets}


def _xlsx_cells(book: Any, sheet: Any, stale: bool) -> Iterator[Cell]:
    """From openpyxl's own parser: its public rows are padded, and hide a formula or its value."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    class Parser(WorkSheetParser):
        def parse_cell(self, element: Any) -> Any:
            cell: Any = super().parse_cell(element)
            unknown = cell["value"] is None and element.get("t") != "str"
            doubted = unknown or (stale and cell["value"] == 0)
            if doubted and (formula := element.find(f"{_MAIN}f")) is not None:
                cell["value"] = Uncomputed(f"={formula.text or '…'}")
            return cell

    formats: dict[int, str] = {}
    with sheet._get_source() as source:
        parser = Parser(source, sheet._shared_strings, True, book.epoch, book._date_formats)
        for _, row in parser.parse():
            for cell in row:
                value, style = cell["value"], cell["style_id"]
                if style and type(value) in (int, float):
                    if style not in formats:
                        formats[style] = _number_format(ReadOnlyCell(sheet, **cell))
                    value = shown_as(value, formats[style])
                yield cell["row"] - 1, cell["column"] - 1, value


def _number_format(cell: Any) -> str:
    try:
        return str(cell.number_format)
    except IndexError:  # some programs name styles that they do not write
        return ""


def _xls_stream(file: Any) -> bytes:
    """The workbook in a compound file, by its chain of sectors: some programs misstate its size."""
    entries = {entry.name.casefold(): entry for entry in reversed(file.dirlist)}
    entry = entries.get("workbook") or entries.get("book")
    if entry is None:
        raise ValueError("there is no workbook in it")
    content, following, size = file.mem[512:], file.SAT, file.sec_size
    if entry.tot_size < file.min_size_std_stream:
        content, following, size = file.SSCS, file.SSAT, file.short_sec_size
    sectors: dict[int, bytes] = {}
    at = entry.first_SID
    while at >= 0 and at not in sectors:
        sectors[at], at = content[at * size : (at + 1) * size], following[at]
    stream = b"".join(sectors.values())
    if at >= 0 or len(stream) < entry.tot_size:
        raise ValueError("a part of it is lost")
    return stream


def _xls_book(data: bytes) -> Book:
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(_LOCKED)
    xlrd = require("xlrd", "excel")
    try:
        book = xlrd.open_workbook(
            file_contents=_xls_stream(xlrd.compdoc.CompDoc(data, logfile=io.StringIO())),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(_LOCKED) from None
        raise
    formats = [getattr(book.format_map.get(x.format_key), "format_str", "") for x in book.xf_list]

    def cells(name: str) -> Iterator[Cell]:
        sheet = book.sheet_by_name(name)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                value = cell.value
                if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
                    value = shown_as(value, formats[cell.xf_index] or "", bool(book.datemode))
                    if cell.ctype == xlrd.XL_CELL_DATE and isinstance(value, float):
                        value = shown_as(value, "yyyy", bool(book.datemode))
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    value = bool(value)
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code.get(value, "#N/A")
                yield row, column, value
        book.unload_sheet(name)

    return {name: partial(cells, name) for name in book.sheet_names()}
