"""The cache of other people's files, each pinned by its address and SHA-256."""

import hashlib
import os
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from multireg._errors import InputError, require

_TIMEOUT = (5, 30)
"""Seconds to wait for a connection, and then for each piece of the answer."""
_BUSY = (429, 500, 502, 503, 504)
_PAUSES = (1, 2, 4)
"""Seconds before each further request to a busy server, unless it names them itself."""


@dataclass(frozen=True)
class Remote:
    """A file to download."""

    url: str
    sha256: str

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2]


def cache() -> Path:
    """``MULTIREG_DATA``, else the user's cache folder."""
    chosen = os.environ.get("MULTIREG_DATA")
    return Path(chosen or _pooch().os_cache("multireg")).expanduser().absolute()


def is_cached(name: str, files: tuple[Remote, ...]) -> bool:
    """Whether no file is left to download. `fetch` checks what they hold."""
    return all((cache() / name / file.name).exists() for file in files)


def fetch(name: str, files: tuple[Remote, ...]) -> Path:
    """The folder of a data set, with every file present and checked."""
    folder = cache() / name
    absent = [file for file in files if not (folder / file.name).exists()]
    for file in files:
        if file not in absent:
            _check(file, folder / file.name)
    for done, file in enumerate(absent):
        pooch = _pooch()
        logger = pooch.get_logger()
        level = logger.level
        logger.setLevel("WARNING")
        try:
            _download(pooch, file, folder)
        except (OSError, ValueError) as error:
            addresses = "".join(f"\n  {needed.url}" for needed in absent[done:])
            raise OSError(
                f"Could not download {file.name} for {name!r}: {_cause(error)}. To go on without a "
                f"download, save the following in {folder}, or set MULTIREG_DATA to a folder that "
                f"has it in a subfolder {name!r}.{addresses}"
            ) from error
        finally:
            logger.setLevel(level)
    return folder


def _download(pooch: ModuleType, file: Remote, folder: Path) -> None:
    """Download one file, and ask again while the server says that it is busy."""
    failures = require("requests.exceptions", "data")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    for pause in (*_PAUSES, None):
        try:
            pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, folder, None, downloader)
            break
        except failures.HTTPError as error:
            if pause is None or error.response.status_code not in _BUSY:
                raise
            asked = error.response.headers.get("Retry-After", "")
            time.sleep(min(int(asked), 30) if asked.isdecimal() else pause)
    # pooch leaves the mode of a temporary file. Whoever may read the folder may read this too.
    with suppress(OSError):
        (folder / file.name).chmod(folder.stat().st_mode & 0o664)


def _pooch() -> ModuleType:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # about a bar that we never show
        return require("pooch", "data")


def _check(file: Remote, path: Path) -> None:
    """Refuse a file that differs. Left to pooch, it would be overwritten."""
    with path.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if found != file.sha256:
        raise InputError(
            f"{path} is not the published file: its SHA-256 is {found}, not {file.sha256}. It was "
            f"left as it is. Move it away, and it will be downloaded again from {file.url}"
        )


def _cause(error: OSError | ValueError) -> str:
    failures = require("requests.exceptions", "data")
    if isinstance(error, failures.HTTPError):
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, failures.Timeout):
        return "the server did not answer in time"
    if isinstance(error, failures.SSLError):
        return "the secure connection could not be verified"
    if isinstance(error, failures.RequestException):
        return "the connection failed"
    if isinstance(error, ValueError):
        return "what arrived has the wrong SHA-256, and was discarded"
    return "the cache folder cannot be written to"
