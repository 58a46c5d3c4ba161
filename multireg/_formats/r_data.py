"""R's ``.rda`` and ``.rds`` files: their data frames, and their arrays with dimnames."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from multireg._errors import InputError, require, show
from multireg._formats.delimited import as_utf8
from multireg._formats.limits import check_spread
from multireg._formats.parts import Frame, chosen, cube_frame, damage

R_START = re.compile(
    rb"RD[XAB][23]\r?\n|[XB]\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n"
)

_LATIN_1 = 4
"""The flag of a string in that encoding."""


def r_frames(data: bytes, sheet: str | int | None, encoding: str | None) -> dict[str, Frame]:
    """The tables that ``sheet`` asks for, by the names of the objects or of a list's members."""
    parser = require("rdata", "r").parser
    sequences = (b"compact_intseq", b"compact_realseq")
    makers = {n: _bounded(m) if n in sequences else m for n, m in parser.DEFAULT_ALTREP_MAP.items()}
    with damage("It is not a readable R file ({}). Get a whole copy."):
        suffix = ".rda" if data.startswith(b"RD") else ".rds"
        top = parser.parse_data(data, altrep_constructor_dict=makers, extension=suffix).object
        reader = _Reader(encoding)
        tables = dict(reader.tables("", top))
        if not tables:
            raise InputError(
                "It holds no data frame, and no array of numbers with dimnames. In R, save one."
            )
        return {name: reader.frame(tables[name]) for name in chosen(list(tables), sheet)}


def _bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """R stores 1:n in a few bytes, whatever n is."""

    def within_limit(state: Any) -> Any:
        check_spread(int(state.value[0]), 0)
        return expand(state)

    return within_limit


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and objects of a pairlist, such as a workspace or an object's attributes."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), node.value[0]
        node = node.value[1]


class _Reader:
    """Reads rdata's parsed objects. Its own converter drops repeated names, and dates' classes."""

    def __init__(self, encoding: str | None) -> None:
        self.encoding = encoding

    def tables(self, name: str, node: Any) -> Iterator[tuple[str, Any]]:
        kind, attributes = node.info.type.name, dict(_pairs(node.attributes))
        if kind == "LIST":
            for own, member in _pairs(node):
                yield from self.tables(own, member)
        elif "data.frame" in self.strings(attributes.get("class")):
            yield name, node
        elif kind == "VEC":
            names = self.strings(attributes.get("names"))
            for index, member in enumerate(node.value):
                own = (
                    names[index] if names and names.count(names[index]) == 1 else f"[[{index + 1}]]"
                )
                yield from self.tables(f"{name}${own}" if name else str(own), member)
        elif kind in ("INT", "REAL") and attributes.keys() & {"dimnames", "names"}:
            yield name, node

    def strings(self, node: Any) -> list[Any]:
        if node is None or node.info.type.name != "STR":
            return []
        known: dict[tuple[bytes, int], str] = {}
        keys = [(char.value, char.info.gp & _LATIN_1) for char in node.value]
        for raw, latin in dict.fromkeys(key for key in keys if key[0] is not None):
            named = "latin-1" if latin else None if raw.isascii() else self.encoding
            known[raw, latin] = as_utf8(raw, named).decode()
        return [known.get(key) for key in keys]

    def frame(self, node: Any) -> Frame:
        attributes = dict(_pairs(node.attributes))
        if node.info.type.name == "VEC":
            names = self.strings(attributes.get("names"))
            columns = [self.column(*pair) for pair in zip(names, node.value, strict=True)]
            table = pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
            rows = self.strings(attributes.get("row.names"))
            return Frame(table.set_axis(rows) if rows else table)
        values = self.column("The array", node)
        if "dimnames" not in attributes:
            return Frame(pd.DataFrame({"value": values}, self.strings(attributes["names"])))
        shape = attributes["dim"].value.tolist()
        labels = [self.strings(member) for member in attributes["dimnames"].value]
        keys = self.strings(dict(_pairs(attributes["dimnames"].attributes)).get("names"))
        array = np.reshape(values, shape, order="F")
        if len(shape) == 2 and not any(keys) and labels[1]:  # as good as a sheet
            return Frame(pd.DataFrame(array, labels[0] or None, labels[1]))
        if [len(names) for names in labels] != shape:
            raise InputError("A dimension of its array has no labels. In R, set its dimnames.")
        keys = [key or f"dimension {i + 1}" for i, key in enumerate(keys or [""] * len(shape))]
        return cube_frame(list(zip(keys, labels, strict=True)), array.ravel())

    def column(self, name: str, node: Any) -> Any:
        kind, attributes = node.info.type.name, dict(_pairs(node.attributes))
        if kind == "STR":
            return pd.Categorical(self.strings(node))
        if kind not in ("INT", "REAL", "LGL"):
            raise InputError(
                f"The column {show(name)} is not a plain one. In R, drop or unnest it."
            )
        classes = self.strings(attributes.get("class"))
        values = np.ma.filled(node.value.astype(float), np.nan)
        if "factor" in classes:
            codes, levels = pd.factorize(np.array(self.strings(attributes["levels"]), object))
            own = np.append(-1, codes)[np.nan_to_num(values).astype(np.uint32)]
            return pd.Categorical.from_codes(own, levels)
        if "integer64" in classes:
            whole = node.value.view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        if "Date" in classes:
            return pd.to_datetime(values, unit="D")
        if "POSIXct" in classes:
            # Local midnight may still be the day before in UTC, and so the year before.
            zone = next(iter(self.strings(attributes.get("tzone"))), "")
            times = pd.to_datetime(values, unit="s", utc=True)
            return (times.tz_convert(zone) if zone else times.round("D")).tz_localize(None)
        if kind == "LGL":
            return pd.Series(values).map({0: "FALSE", 1: "TRUE"}).array
        return values
