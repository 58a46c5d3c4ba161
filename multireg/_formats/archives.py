"""Compressed files and zip archives, unpacked within a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from multireg._errors import InputError, listing
from multireg._formats.limits import check_unpacked
from multireg._formats.parts import chosen, damage

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_PIECE = 2**22
_KEPT = 2**27
"""A stream longer than this is measured to its end before any more of it is kept."""
_DEEPEST = 4

ZIP = b"PK\x03\x04"


def unpacked(data: bytes, member: str | int | None) -> tuple[bytes, str | int | None]:
    """What lies inside any layers of gzip, bzip2, xz and zip. A workbook stays as it is.

    ``member`` chooses among the files of a zip archive, and comes back if it was not needed.
    """
    for _ in range(_DEEPEST):
        opener = next((o for magic, o in _STREAMS.items() if re.match(magic, data)), None)
        with damage("It cannot be unpacked ({}). Get a whole copy."):
            if opener:
                data = _within_limit(opener, io.BytesIO(data))
                continue
            if not data.startswith(ZIP):
                return data, member
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/", n)]
            if "[Content_Types].xml" in names or "content.xml" in names:
                check_unpacked(sum(entry.file_size for entry in archive.infolist()))
                return data, member
            if len(names) > 1 and member is not None:
                names, member = chosen(names, member), None
            if len(names) != 1:
                choice = f", or choose one, as in sheet={names[0]!r}" if names else ""
                raise InputError(
                    f"The archive holds {listing(names) or 'nothing'}. Unpack it, and give one "
                    f"table{choice}."
                )
            check_unpacked(archive.getinfo(names[0]).file_size)
            data = _within_limit(archive.open, names[0])
    raise InputError("It is an archive within an archive, many times over. Unpack it first.")


def unpacked_start(start: bytes) -> bytes:
    """The first four bytes of a file that starts so, from inside its compression if it has any."""
    opener = next((o for magic, o in _STREAMS.items() if re.match(magic, start)), None)
    with suppress(InputError), damage("{}"):
        return bytes(opener(io.BytesIO(start)).read(4)) if opener else start[:4]
    return b""


def _within_limit(opener: Callable[[Any], AbstractContextManager[Any]], source: object) -> bytes:
    with opener(source) as stream:
        start: bytes = stream.read(_KEPT)
        size = len(start)
        while piece := stream.read(_PIECE):
            size += len(piece)
            check_unpacked(size)
        check_unpacked(size)
        if size == len(start):
            return start
        stream.seek(0)
        return bytes(stream.read(size))
