"""Checks and warnings that wait for chunks, and reach the user once, wherever the chunks run.

All tasks of one computation share a ticket, so a warning that several of them give is told once.
A cluster's workers send theirs to the client, whose own filters say whether they are errors.
"""

import os
import re
import sys
import threading
import uuid
import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from multireg._errors import InputWarning, UndefinedWarning, diverted, warn

Inspect = Callable[[Any, Sequence[int]], None]
"""Takes an array, and the position of its first cell in the whole. It may warn or raise."""

_CATEGORIES = {category.__name__: category for category in (InputWarning, UndefinedWarning)}
_SESSION = uuid.uuid4().hex
_MOST_REMEMBERED = 10_000
_told: dict[tuple[int, str], None] = {}
_telling = threading.Lock()


def _here() -> str:
    return f"multireg-{_SESSION}-{os.getpid()}"


def _new_ticket() -> Any:
    return np.array(uuid.uuid4().int % 2**62)


def ticket() -> Any:
    """A lazy number that is drawn anew in each computation."""
    import dask.array as da

    name = f"ticket-{_SESSION}"
    return da.Array({(name,): (_new_ticket,)}, name, chunks=(), dtype=np.int64)


def _is_first(number: int, key: str) -> bool:
    with _telling:
        if (number, key) in _told:
            return False
        _told[number, key] = None
        if len(_told) > _MOST_REMEMBERED:
            del _told[next(iter(_told))]
        return True


def _receive(event: tuple[float, dict[str, Any]]) -> None:
    note = event[1]
    if _is_first(note["ticket"], note["key"]):
        warn(note["message"], _CATEGORIES[note["category"]], key=note["key"])


@dataclass
class Relay:
    """A function for dask to call, with a `ticket` as one more argument, that may warn."""

    function: Callable[..., Any]
    home: str = field(default_factory=_here)
    filters: tuple[tuple[str, str, str], ...] = ()
    heard: bool = False
    __name__ = "multireg"  # of the tasks

    def __getstate__(self) -> dict[str, Any]:
        """On leaving for a cluster, take the user's filters along, and have the client listen."""
        if self.home != _here():
            return self.__dict__
        filters = tuple(
            (action, getattr(pattern, "pattern", pattern or ""), name)
            for action, pattern, category, module, _ in warnings.filters
            for name, ours in _CATEGORIES.items()
            if module is None and issubclass(ours, category)
        )
        heard = False
        if distributed := sys.modules.get("distributed"):
            with suppress(ValueError):  # there is no client
                client = distributed.Client.current()
                if getattr(client, "_multireg_topic", None) != self.home:
                    client.subscribe_topic(self.home, _receive)
                    client._multireg_topic = self.home
                heard = True
        return self.__dict__ | {"filters": filters, "heard": heard}

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        with diverted(partial(self._tell, int(np.ravel(arguments[-1])[0]))):
            return self.function(*arguments[:-1], **options)

    def _tell(self, number: int, message: str, category: type[Warning], key: str) -> None:
        name = category.__name__
        actions = (
            action
            for action, pattern, filtered in self.filters
            if filtered == name and re.match(pattern, message, re.IGNORECASE)
        )
        if next(actions, None) == "error":
            raise category(message)
        worker = None
        if distributed := sys.modules.get("distributed"):
            with suppress(ValueError):  # this is no worker
                worker = distributed.get_worker()
        if worker is not None and self.heard:
            note = {"ticket": number, "key": key, "message": message, "category": name}
            worker.log_event(self.home, note)
        elif _is_first(number, key):
            tell = partial(warn, key=key) if worker is None else sys.modules["distributed"].warn
            tell(message, category)


def inspected(
    variable: xr.Variable, summary: xr.Variable, inspect: Inspect, whole: Sequence[str] = ()
) -> xr.Variable:
    """The variable, once ``inspect`` has seen ``summary``: now, or as each chunk is computed.

    ``summary`` is the variable itself, or a reduction of it over some of its dimensions.
    ``inspect`` sees the dimensions ``whole`` in one piece.
    """
    if variable.chunks is None:
        inspect(summary.values, [0] * summary.ndim)
        return variable
    import dask.array as da

    joined = [dim for dim in whole if dim in summary.dims]
    summary = summary.chunk(dict.fromkeys(joined, -1)) if joined else summary
    seen = da.map_blocks(
        _inspect_chunk, summary.data, ticket(), relay=Relay(inspect), meta=_meta(summary)
    )
    seen = kept(xr.Variable(summary.dims, seen).isel(dict.fromkeys(joined, 0)), variable.dims)
    return variable.copy(data=da.map_blocks(_first, variable.data, seen, meta=_meta(variable)))


def kept(summary: xr.Variable, dims: Sequence[Hashable]) -> Any:
    """The array of a reduction, with an axis of length 1 for each dimension that it has lost."""
    data = summary.transpose(*(dim for dim in dims if dim in summary.dims)).data
    return data[(..., *(slice(None) if dim in summary.dims else None for dim in dims))]


def _meta(variable: xr.Variable) -> Any:
    return np.empty((0,) * variable.ndim, variable.dtype)


def _inspect_chunk(values: Any, number: Any, block_info: Any = None, *, relay: Relay) -> Any:
    relay(values, [begin for begin, _ in block_info[0]["array-location"]], number)
    return values


def _first(values: Any, _: Any) -> Any:
    return values
