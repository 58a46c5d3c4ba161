"""A progress bar for long loops. It shows after two seconds, in terminals and notebooks only."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_DELAY = 2.0
_showing = ContextVar("showing", default=False)


def progress(items: Sequence[_Item], what: str) -> Iterator[_Item]:
    """Yield the items. Of nested loops only the outermost has a bar, and dask's threads none."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    in_front = threading.current_thread() is threading.main_thread()
    if len(items) < 2 or not watched or not in_front or _showing.get():
        yield from items
        return
    from tqdm import tqdm

    _showing.set(True)
    try:
        yield from tqdm(items, desc=what, delay=_DELAY, leave=False)
    finally:
        _showing.set(False)
