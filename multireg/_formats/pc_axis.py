"""PC-Axis files, by Statistics Sweden's description of the PX file format."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._formats.delimited import as_utf8
from multireg._formats.limits import check_spread
from multireg._formats.parts import Frame, cube_frame, told_apart

Keywords = dict[tuple[str, ...], list[str]]
"""The values of each keyword in the file's main language, by the keyword and its subkeys."""

_ENTRY = re.compile(
    r'\s*([\w.-]+)\s*(\[[\w-]*\])?\s*(\((?:"[^"]*"|[^")])*+\))?\s*=((?:"[^"]*"|[^";])*+);'
)
_DATA = re.compile(r"\s*DATA\s*=", re.I)
_CELL = re.compile(r'"[^"]*"|[^\s,;"]+')
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def is_pc_axis(start: str) -> bool:
    """Whether a text that starts so is a PC-Axis file."""
    known = r"(?m)(?:^|;)\s*(?:AXIS-VERSION|CHARSET|MATRIX|STUB|HEADING|DECIMALS)\s*="
    return bool(re.match(r"\s*[A-Z][A-Z-]+\s*[=\[(]", start) and re.search(known, start))


def pc_axis_frame(data: bytes, encoding: str | None) -> Frame:
    """The table, with the labels of the file's main language."""
    text = as_utf8(data, encoding or _code_page(data)).decode()
    keywords, cells = _split(text)
    stub, heading = keywords.get(("STUB",), []), keywords.get(("HEADING",), [])
    names = [*stub, *heading]
    if not names:
        raise InputError("It is a PC-Axis file without STUB or HEADING. Get a whole copy.")
    labels = [_labels(keywords, name) for name in names]
    keyed = stub and any(key[0] == "KEYS" for key in keywords)
    values = _keyed_values(keywords, stub, labels, cells) if keyed else _numbers(cells)
    shown = [
        told_apart(x, keywords.get(("CODES", n), [])) for n, x in zip(names, labels, strict=True)
    ]
    frame = cube_frame(list(zip(names, shown, strict=True)), values)

    unit = "".join(keywords.get(("UNITS",), []))
    units: object = unit
    for name, key in zip(names, frame.keys, strict=True):
        if ("TIMEVAL", name) in keywords:
            frame.roles[key] = "time"
        elif ("MAP", name) in keywords:
            frame.roles[key] = "region"
        elif keywords.get(("CONTVARIABLE",)) == [name]:
            frame.roles[key] = "variable"
            own = {
                x: "".join(keywords.get(("UNITS", x), [unit])) for x in labels[names.index(name)]
            }
            units = frame.data[key].map(own)
    frame.state_units(units)
    titles = (keywords.get((word,)) for word in ("TITLE", "DESCRIPTION", "CONTENTS"))
    frame.title = "".join(next(filter(None, titles), []))
    return frame


def _code_page(data: bytes) -> str | None:
    """The encoding that the file names, unless it has been saved as UTF-8 since."""
    named = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', data[:4000])
    try:
        data.decode()
    except UnicodeDecodeError:
        return named[1].decode() if named and not named[1].lower().startswith(b"utf") else None
    return None


def _split(text: str) -> tuple[Keywords, list[str]]:
    """The keywords, and the cells after DATA."""
    keywords: Keywords = {}
    at = 0
    while not (data := _DATA.match(text, at)):
        entry = _ENTRY.match(text, at)
        if entry is None:
            line = text.count("\n", 0, len(text) - len(text[at:].lstrip())) + 1
            raise InputError(
                f"It is a PC-Axis file, but line {line} starts neither a whole keyword nor the "
                "DATA. Get a whole copy, or look for a stray quotation mark above that line."
            )
        if not entry[2]:
            keywords[entry[1].upper(), *_values(entry[3] or "")] = _values(entry[4])
        at = entry.end()
    rest = text[data.end() :]
    # Without its semicolon, the last number may have lost digits, and a file with KEYS whole rows.
    keyed = any(key[0] == "KEYS" for key in keywords)
    if not rest.rstrip().endswith(";") and (keyed or not rest[-1:].isspace()):
        raise InputError("Its DATA do not end in a semicolon. Get a whole copy.")
    return keywords, _CELL.findall(rest)


def _values(written: str) -> list[str]:
    """Quoted texts between commas. Those with no comma between them are one long text."""
    if '"' not in written:
        return [written.strip()] if written.strip() else []
    lists = re.findall(r'(?:"[^"]*"\s*)+', written)
    return ["".join(re.findall(r'"([^"]*)"', pieces)) for pieces in lists]


def _labels(keywords: Keywords, name: str) -> list[str]:
    for word in ("VALUES", "CODES", "TIMEVAL"):
        if found := keywords.get((word, name)):
            return found
    raise InputError(f"It is a PC-Axis file without the VALUES of {show(name)}. Get a whole copy.")


def _numbers(cells: Sequence[str]) -> NDArray[np.float64]:
    """A dash is nil, and dots stand for a number that is missing."""
    known = {}
    for cell in dict.fromkeys(cells):
        bare = cell.strip('" ')
        if _NUMBER.fullmatch(bare):
            known[cell] = float(bare)
        elif re.search(r"\d", bare):
            raise InputError(f"{show(cell)} among its DATA is not a number. Get a whole copy.")
        else:
            known[cell] = 0.0 if bare == "-" else math.nan
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def _keyed_values(
    keywords: Keywords, stub: list[str], labels: list[list[str]], cells: list[str]
) -> NDArray[np.float64]:
    """With KEYS, each row starts with its labels or codes, and rows of zeros are left out."""
    sizes = [len(names) for names in labels]
    check_spread(math.prod(sizes), len(cells))
    width = len(stub) + math.prod(sizes[len(stub) :])
    if len(cells) % width:
        raise InputError(f"Its rows of DATA do not each have {width:,} cells. Get a whole copy.")
    rows = np.array(cells, object).reshape(-1, width)
    positions = []
    for index, name in enumerate(stub):
        by = "".join(keywords.get(("KEYS", name), ["VALUES"])).upper()
        place = {f'"{label}"': i for i, label in enumerate(keywords.get((by, name), []))}
        if unknown := [cell for cell in rows[:, index] if cell not in place]:
            raise InputError(f"{unknown[0]} among its DATA is no {show(name)}. Get a whole copy.")
        positions.append(np.array([place[cell] for cell in rows[:, index]], int))
    flat = np.ravel_multi_index(positions, sizes[: len(stub)])
    if len(np.unique(flat)) < len(flat):
        raise InputError("Two rows of its DATA have the same keys. Get a whole copy.")
    values = np.zeros((math.prod(sizes[: len(stub)]), width - len(stub)))
    values[flat] = _numbers(rows[:, len(stub) :].ravel().tolist()).reshape(-1, values.shape[1])
    return values.ravel()
