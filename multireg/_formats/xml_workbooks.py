"""The cells of the workbooks that are one XML document: OpenDocument, and Excel 2003 XML."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from multireg._errors import InputError
from multireg._formats.limits import check_spread
from multireg._formats.parts import Book, Cell, Percent, Uncomputed
from multireg._formats.styles import Shortened, shown_as

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)


@dataclass
class _Runs:
    """A sheet's filled cells, each with the rows and columns over which it is repeated."""

    runs: list[tuple[range, range, object]] = field(default_factory=list)
    next_row: int = 0

    def cells(self) -> Iterator[Cell]:
        check_spread(sum(len(r) * len(c) for r, c, _ in self.runs), len(self.runs))
        return ((r, c, value) for rows, columns, value in self.runs for r in rows for c in columns)


def xml_book(source: IO[bytes]) -> Book:
    """The reader of each sheet."""
    book: Book = {}
    sheet = _Runs()
    formats: dict[str, str] = {}
    columns: list[tuple[range, str]] = []
    for _, element in iterparse(source):
        tag = element.tag
        if tag == f"{_TABLE}table-row":
            _add_open_row(sheet, element)
        elif tag == f"{_EXCEL}Row":
            _add_excel_row(sheet, element, formats, columns)
        elif tag == f"{_EXCEL}Column":
            columns.append((_span(element, columns[-1][0].stop if columns else 0), _style(element)))
        elif tag == f"{_EXCEL}Style":
            own = element.find(f"{_EXCEL}NumberFormat")
            inherited = formats.get(_get(element, "Parent"), "")
            formats[_get(element, "ID")] = inherited if own is None else _get(own, "Format")
        elif tag in (f"{_TABLE}table", f"{_EXCEL}Worksheet"):
            name = element.get(f"{_TABLE}name") or _get(element, "Name")
            if not re.match(r"'.*'#", name):  # a copy of what a formula took from another file
                book[name] = sheet.cells
            sheet, columns = _Runs(), []
        else:
            continue
        element.clear()
    if not book:
        raise InputError("It is an XML document without worksheets. Download the table as CSV.")
    return book


def _add_open_row(sheet: _Runs, row: Element) -> None:
    def repeated(element: Element, what: str, start: int) -> range:
        return range(start, start + max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1))

    rows, columns = repeated(row, "rows", sheet.next_row), range(0)
    sheet.next_row = rows.stop
    for cell in row:
        columns = repeated(cell, "columns", columns.stop)
        if cell.tag == f"{_TABLE}table-cell" and str(value := _open_value(cell)).strip():
            sheet.runs.append((rows, columns, value))


def _open_value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = "\n".join(map(_open_text, cell.iterfind(f"{_TEXT}p")))
    number = cell.get(f"{_OFFICE}value")
    formula = cell.get(f"{_TABLE}formula")
    if formula and number is None and kind != "string" and cell.find(f"{_TEXT}p") is None:
        return Uncomputed(formula.removeprefix("of:"))
    if formula and shown.startswith(("#", "Err:")) and shown.strip("#"):  # stored with the value 0
        return "#N/A"
    if kind in ("float", "currency", "percentage") and number is not None:
        return Percent(float(number)) if kind == "percentage" else float(number)
    if kind == "date":
        return datetime.date.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:10])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return shown or cell.get(f"{_OFFICE}string-value", "")


def _open_text(element: Element) -> str:
    if element.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_open_text(e) + (e.tail or "") for e in element)


def _get(element: Element, name: str) -> str:
    return element.get(f"{_EXCEL}{name}") or element.get(name, "")


def _style(element: Element) -> str:
    return _get(element, "StyleID")


def _span(element: Element, start: int) -> range:
    """The rows or columns that an element takes up, if the one before it ended at ``start``."""
    first = int(_get(element, "Index") or start + 1) - 1
    if first < start:
        raise ValueError("its cells are out of order")
    more = int(_get(element, "Span") or _get(element, "MergeAcross") or 0)
    return range(first, first + max(more, 0) + 1)


def _add_excel_row(
    sheet: _Runs, row: Element, formats: dict[str, str], styles: list[tuple[range, str]]
) -> None:
    rows, columns = _span(row, sheet.next_row), range(0)
    sheet.next_row = rows.stop
    for cell in row.iterfind(f"{_EXCEL}Cell"):
        columns = _span(cell, columns.stop)
        data = cell.find(f"{_EXCEL}Data")
        written = "" if data is None else "".join(data.itertext())
        kind = "" if data is None else _get(data, "Type")
        value: object = written
        if not written.strip():
            if not _get(cell, "Formula") or kind == "String":
                continue
            value = Uncomputed(_get(cell, "Formula"))
        elif kind == "Number":
            of_column = (style for span, style in styles if columns.start in span)
            style = _style(cell) or _style(row) or next(of_column, "")
            value = _excel_number(written, formats.get(style, ""))
        elif kind == "DateTime":
            value = datetime.date.fromisoformat(written.strip()[:10])
        elif kind == "Boolean":
            value = written.strip() == "1"
        sheet.runs.append((rows[:1], columns[:1], value))


def _excel_number(written: str, number_format: str) -> object:
    try:
        number = float(written)
    except ValueError:  # offices' own programs call '..' a number
        return written
    if number_format == "Percent":
        return Percent(number)
    shown = shown_as(number, number_format)  # names such as 'Standard' look like a date's codes
    return shown if isinstance(shown, Percent | Shortened) else number
