"""The cells of an ``.xlsb`` workbook, by Microsoft's specification [MS-XLSB]."""

import posixpath
import struct
import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree import ElementTree

from multireg._formats.parts import Book, Cell
from multireg._formats.styles import shown_as

_ROW, _RK, _ERROR, _BOOL, _REAL, _TEXT, _SHARED, _RICH_TEXT = 0, 2, 3, 4, 5, 6, 7, 62
_FORMULAS = {8: _TEXT, 9: _REAL, 10: _BOOL, 11: _ERROR}
"""A formula's record starts as that of its value does."""
_SHORT = range(12, 19)
"""The records 1 to 7 without their column, which is the next one."""
_STRING, _FORMAT, _STYLE, _CELL_STYLES, _END_OF_CELLS, _SETTINGS, _SHEET = (
    19,
    44,
    47,
    617,
    146,
    153,
    156,
)
_BUILT_IN = {9: "0%", 10: "0%"} | dict.fromkeys([*range(14, 23), 45, 46, 47], "yyyy")


def xlsb_book(archive: zipfile.ZipFile) -> Book:
    """The reader of each worksheet."""

    def records(name: str) -> Iterator[tuple[int, bytes]]:
        return _records(archive.read(name))

    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    parts: dict[str, dict[str, str]] = {"worksheet": {}, "sharedStrings": {}, "styles": {}}
    for link in links:
        path = posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
        parts.setdefault(link.attrib["Type"].rpartition("/")[2], {})[link.attrib["Id"]] = path
    shared = (record for path in parts["sharedStrings"].values() for record in records(path))
    strings = [_text(body, 1) for kind, body in shared if kind == _STRING]
    formats = _formats(record for path in parts["styles"].values() for record in records(path))
    workbook = list(records("xl/workbook.bin"))
    from_1904 = any(kind == _SETTINGS and body[0] & 1 for kind, body in workbook)

    def cells(path: str) -> Iterator[Cell]:
        row, column = 0, -1
        for kind, body in records(path):
            if kind == _END_OF_CELLS:
                return
            if kind == _ROW:
                row, column = struct.unpack_from("<I", body)[0], -1
            elif kind in _SHORT:
                kind, body = kind - 11, struct.pack("<I", column + 1) + body
            if 0 < kind < _SHORT.start or kind == _RICH_TEXT:
                column, style = struct.unpack_from("<II", body)
                value = _value(_FORMULAS.get(kind, kind), body, strings)
                if isinstance(value, float):
                    value = shown_as(value, formats.get(style & 0xFFFFFF, ""), from_1904)
                yield row, column, value
        raise ValueError("a sheet is cut short")

    book: Book = {}
    for body in (body for kind, body in workbook if kind == _SHEET):
        link_id = _text(body, 8)
        if link_id in parts["worksheet"]:
            book[_text(body, 12 + 2 * len(link_id))] = partial(cells, parts["worksheet"][link_id])
    return book


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record's type and content. The type and the size take 7 bits from each byte."""
    at = 0
    while at < len(data):
        head = []
        for most in (2, 4):
            number = 0
            for index in range(most):
                number |= (data[at] & 0x7F) << 7 * index
                at += 1
                if data[at - 1] < 0x80:
                    break
            head.append(number)
        yield head[0], data[at : at + head[1]]
        at += head[1]


def _text(body: bytes, at: int) -> str:
    (length,) = struct.unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + 2 * length].decode("utf-16-le")


def _formats(records: Iterator[tuple[int, bytes]]) -> dict[int, str]:
    """The number format of each style of cells."""
    known = dict(_BUILT_IN)
    found: dict[int, str] = {}
    for kind, body in records:
        if kind == _FORMAT:
            known[struct.unpack_from("<H", body)[0]] = _text(body, 2)
        elif kind == _CELL_STYLES:  # those before it were the named styles
            found = {}
        elif kind == _STYLE:
            found[len(found)] = known.get(struct.unpack_from("<H", body, 2)[0], "")
    return found


def _value(kind: int, body: bytes, strings: list[str]) -> object:
    if kind == _RK:  # 30 bits of an integer or of a double, perhaps in hundredths
        (bits,) = struct.unpack_from("<i", body, 8)
        (number,) = (
            (bits >> 2,) if bits & 2 else struct.unpack("<d", struct.pack("<4xi", bits & ~3))
        )
        return number / 100 if bits & 1 else float(number)
    if kind == _REAL:
        return struct.unpack_from("<d", body, 8)[0]
    if kind == _SHARED:
        return strings[struct.unpack_from("<I", body, 8)[0]]
    if kind in (_TEXT, _RICH_TEXT):
        return _text(body, 8 if kind == _TEXT else 9)
    return bool(body[8]) if kind == _BOOL else "#N/A" if kind == _ERROR else None
