"""JSON-stat 1 and 2, by the specification at json-stat.org: a dataset, a bundle or a collection."""

import json
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._formats.delimited import as_utf8
from multireg._formats.limits import check_spread
from multireg._formats.parts import Frame, chosen, cube_frame, damage, told_apart

_ROLES = {"time": "time", "geo": "region", "metric": "variable"}


def json_stat_frames(
    data: bytes, sheet: str | int | None, encoding: str | None
) -> dict[str, Frame]:
    """The datasets that ``sheet`` asks for. A lone one has no name."""
    with damage("It is not readable as JSON-stat ({}). Get a whole copy."):
        datasets = _datasets(json.loads(as_utf8(data, encoding)))
        if not datasets:
            raise InputError(
                "It is JSON, but holds no JSON-stat dataset. Download it as JSON-stat or CSV."
            )
        lone = len(datasets) == 1
        return {"" if lone else n: _frame(datasets[n]) for n in chosen(list(datasets), sheet)}


def _datasets(top: object) -> dict[str, Any]:
    def is_dataset(item: object) -> bool:
        return isinstance(item, dict) and "dimension" in item and "value" in item

    if not isinstance(top, dict):
        return {}
    if is_dataset(top):
        return {"dataset": top}
    if top.get("class") != "collection":
        return {name: item for name, item in top.items() if is_dataset(item)}
    items = [item for item in top.get("link", {}).get("item", []) if is_dataset(item)]
    names = [str(item.get("label", "dataset")) for item in items]
    return dict(zip(told_apart(names, list(map(str, range(len(names))))), items, strict=True))


def _frame(dataset: dict[str, Any]) -> Frame:
    # Version 1 keeps these beside the dimensions themselves.
    outline = dataset if "size" in dataset else dataset["dimension"]
    dimensions = {name: dataset["dimension"][name] for name in outline["id"]}
    codes = {name: _codes(name, dimension["category"]) for name, dimension in dimensions.items()}
    if [len(listed) for listed in codes.values()] != [int(size) for size in outline["size"]]:
        raise ValueError("its sizes are not those of its dimensions")
    labels = {}
    for name, listed in codes.items():
        named = dimensions[name]["category"].get("label") or {}
        labels[name] = told_apart([str(named.get(code) or code) for code in listed], listed)
    frame = cube_frame(
        [(str(dimensions[name].get("label") or name), labels[name]) for name in codes],
        _values(dataset["value"], math.prod(map(len, codes.values()))),
    )
    keys = dict(zip(codes, frame.keys, strict=True))
    for role, names in (dataset.get("role") or outline.get("role") or {}).items():
        if role in _ROLES and len(names or []) == 1 and names[0] in keys:
            frame.roles[keys[names[0]]] = _ROLES[role]
    for name, dimension in dimensions.items():
        if units := dimension["category"].get("unit"):
            pairs = zip(labels[name], codes[name], strict=True)
            own = {label: _unit(units.get(code) or {}) for label, code in pairs}
            frame.state_units(frame.data[keys[name]].map(own))
    frame.title = str(dataset.get("label") or "")
    return frame


def _codes(name: str, category: dict[str, Any]) -> list[str]:
    """A dimension's categories in order. Only one with a single category may lack an index."""
    index = category.get("index")
    if isinstance(index, list):
        return [str(code) for code in index]
    if index is None and len(category["label"]) == 1:
        return list(category["label"])
    if index is None or sorted(index.values()) != list(range(len(index))):
        raise ValueError(f"the index of {show(name)} does not put its categories in order")
    return sorted(index, key=index.get)


def _values(stored: Any, size: int) -> NDArray[Any]:
    """A list, or the cells that are not missing by their positions. Text stays for a later look."""
    sparse = isinstance(stored, dict)
    cells = list(stored.values()) if sparse else stored
    kinds = set(map(type, cells))
    if not isinstance(cells, list) or kinds - {int, float, str, type(None)}:
        raise ValueError("its values are not a list of numbers")
    values = np.array(cells, object if str in kinds else float)
    if not sparse:
        return values
    check_spread(size, len(cells))
    positions = np.array([int(position) for position in stored], int)
    if (positions < 0).any():
        raise ValueError("a value has a negative position")
    spread = np.full(size, np.nan, values.dtype)
    spread[positions] = values
    return spread


def _unit(unit: dict[str, Any]) -> str:
    """The unit in words. Offices give a multiplier as a power of ten, a factor or a word."""
    multiplier = str(unit.get("multiplier") or "")
    if multiplier.casefold() not in ("", "0", "1", "unit", "units"):  # a label would say it again
        power = re.fullmatch(r"-?\d", multiplier)
        size = 10.0 ** int(multiplier) if power else None
        return f"per {1 / size:.0f}" if size and size < 1 else f"in {int(size or 0) or multiplier}"
    words = (str(unit.get(part) or "") for part in ("label", "base", "symbol"))
    return next(filter(None, words), "")
