"""Where chunked work runs: in this process's threads, or on a dask cluster."""

import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

from multireg._errors import InputError, require

_CONNECT_SECONDS = 10


@contextmanager
def computing(chunked: bool, scheduler: str | None) -> Iterator[None]:
    """Send what is computed inside the block to ``scheduler``, or keep it here."""
    if not chunked:
        if scheduler:
            raise InputError("--scheduler needs --chunks, such as draw=100, to share out the work.")
        yield
    elif not scheduler:
        require("dask.array", "dask")
        from tqdm.dask import TqdmCallback

        watched = sys.stderr is not None and sys.stderr.isatty()
        with TqdmCallback(desc="chunks", delay=2, leave=False, disable=not watched):
            yield
    else:
        distributed = require("distributed", "dask")
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise OSError(
                f"Could not connect to a dask scheduler at {scheduler}: {error}"
            ) from error
        with client:
            try:
                yield
            except (distributed.KilledWorker, CancelledError) as error:
                raise OSError(
                    "The cluster did not finish the work. If its workers ran out of memory, use "
                    f"smaller --chunks. Dask says: {error}"
                ) from error
