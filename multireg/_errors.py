"""The package's error and warnings, and the wording that its messages share."""

import difflib
import importlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from sys import _getframe
from types import FrameType, ModuleType

import numpy as np


class InputError(ValueError):
    """The input breaks the data contract. The message names the place and the remedy."""

    __module__ = "multireg"


class InputWarning(UserWarning):
    """The input is doubtful: it was used, but may not mean what it was taken to mean.

    To stop a pipeline at any such doubt, use
    ``warnings.simplefilter("error", multireg.InputWarning)``.
    """

    __module__ = "multireg"


class UndefinedWarning(UserWarning):
    """A quantity does not exist, or is not unique, for a valid system."""

    __module__ = "multireg"


_TOLD: ContextVar[set[str] | None] = ContextVar("told", default=None)
_Listener = Callable[[str, type[Warning], str], None]
_LISTENER: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def diverted(listener: _Listener | None) -> Iterator[None]:
    """Within this, each warning's message, category and key go to ``listener`` instead."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


@contextmanager
def once_each() -> Iterator[None]:
    """Within this, a warning is given once, however often the same system passes the gate."""
    told = _TOLD.get()
    token = _TOLD.set(set() if told is None else told)
    try:
        yield
    finally:
        _TOLD.reset(token)


def warn(message: str, category: type[Warning] = InputWarning, *, key: str = "") -> None:
    """Warn at the caller's own line, however deep in the package or xarray the cause lies.

    Warnings with one ``key`` count as the same, though they name different places.
    """
    if (listener := _LISTENER.get()) is not None:
        with diverted(None):
            return listener(message, category, key or message)
    if (told := _TOLD.get()) is not None:
        if (key or message) in told:
            return
        told.add(key or message)
    inside = (str(Path(__file__).parent), str(Path(importlib.import_module("xarray").__path__[0])))
    level = 1
    frame: FrameType | None = _getframe()
    while frame is not None and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warning = category(message)
    vars(warning)["key"] = key or message
    warnings.warn(warning, stacklevel=level)


def show(label: object) -> str:
    """A label as the user would type it: ``'Otago'`` or ``40``."""
    if isinstance(label, np.datetime64):
        return repr(str(label))
    return repr(label.item() if isinstance(label, np.generic) else label)


def listing(labels: Iterable[object], most: int = 8) -> str:
    """The first few labels, and how many more there are."""
    every = list(labels)
    shown = ", ".join(show(label) for label in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def near_match(label: object, known: Iterable[object]) -> str:
    """A sentence that offers the most similar known label, or nothing."""
    by_text = {str(other).casefold(): other for other in known}
    close = difflib.get_close_matches(str(label).casefold(), by_text, n=1, cutoff=0.7)
    return f" Did you mean {show(by_text[close[0]])}?" if close else ""


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is none of its choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {show(value)}. Choose one of {listing(choices)}.")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with multireg's {extra!r} extra. "
            f'In a copy of the multireg repository, run: pip install ".[{extra}]"'
        ) from error
