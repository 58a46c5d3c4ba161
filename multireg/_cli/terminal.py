"""The command's manners in a terminal or a pipeline."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TextIO


def say(kind: str, message: str) -> None:
    """Print an error or a warning."""
    _write(sys.stderr, f"multireg: {kind}: {message}\n")


def show(text: str) -> None:
    """Print a result."""
    _write(sys.stdout, f"{text}\n")


def _write(stream: TextIO | None, text: str) -> None:
    """A reader that has left, as ``head`` does, is no reason to stop work or to fail."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python flushes again on exit, and would complain then.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError) and stream is sys.stdout:
            raise


@contextmanager
def plain_output() -> Iterator[None]:
    """Print each warning once as a line, escape what cannot be encoded, and clean up if killed."""
    said: set[str] = set()

    def show_warning(message: Warning | str, *details: object, **named: object) -> None:
        if (key := getattr(message, "key", str(message))) not in said:
            said.add(key)
            say("warning", str(message))

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", DeprecationWarning)
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show_warning
        if threading.current_thread() is threading.main_thread():
            for ending in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
                if signal.getsignal(ending) is not signal.SIG_IGN:  # as it is under nohup
                    before = signal.signal(ending, lambda number, frame: sys.exit(128 + number))
                    stack.callback(signal.signal, ending, before)
        stack.callback(_write, sys.stdout, "")  # argparse does not flush its help
        yield
