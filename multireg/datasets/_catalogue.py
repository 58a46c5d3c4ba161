"""The list of data sets, and how each is loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, overload

import xarray as xr

from multireg._errors import InputError, listing, near_match, show
from multireg.datasets import _bundled
from multireg.datasets._downloads import Remote, fetch


@dataclass(frozen=True)
class Bundled:
    """A data set that comes with the package."""

    title: str
    source: str
    read: Callable[[], xr.Dataset | xr.DataArray]


@dataclass(frozen=True)
class Downloaded:
    """A data set that ``build`` makes from a folder of other people's files."""

    title: str
    source: str
    build: Callable[[Path], xr.Dataset]
    files: tuple[Remote, ...]


CATALOGUE: dict[str, Bundled | Downloaded] = {
    "example": Bundled(
        "A made-up country of six regions and two sexes, 2020",
        "Made up from model schedules",
        _bundled.example,
    ),
    "india1970": Bundled(
        "Net reproduction matrix of urban and rural India, 1970",
        "Rogers and Willekens (1978), as quoted by Inaba",
        partial(_bundled.net_reproduction_matrix, "india1970"),
    ),
    "sweden1974": Bundled(
        "Growth blocks of Swedish females, one region, 1974",
        "Liaw, Table 4.1",
        _bundled.sweden1974,
    ),
    "usa1968": Bundled(
        "Net reproduction matrix of the urban and rural United States, 1968",
        "Rogers and Willekens (1976), Spatial Zero Population Growth, equation 6",
        partial(_bundled.net_reproduction_matrix, "usa1968"),
    ),
}


def available() -> dict[str, str]:
    """The name of each data set that `load` gives, with a line about it.

    Examples
    --------
    >>> import multireg
    >>> multireg.datasets.available()["example"]
    'A made-up country of six regions and two sexes, 2020'
    """
    return {name: CATALOGUE[name].title for name in sorted(CATALOGUE)}


@overload
def load(name: Literal["example", "new_zealand", "sweden1974", "yugoslavia1961"]) -> xr.Dataset: ...
@overload
def load(name: Literal["india1970", "usa1968"]) -> xr.DataArray: ...
@overload
def load(name: str) -> xr.Dataset | xr.DataArray: ...
def load(name: str) -> xr.Dataset | xr.DataArray:
    """A ready system, set of growth blocks or net reproduction matrix.

    Parameters
    ----------
    name
        One of `available`. ``"yugoslavia1961"`` and ``"new_zealand"`` need the ``data`` extra, and
        are downloaded once: to the folder ``MULTIREG_DATA``, else to the user's cache folder.

    Returns
    -------
    Dataset or DataArray
        A new copy, with the attributes ``title`` and ``source``. The two matrices are DataArrays.

    Raises
    ------
    OSError
        If a download fails. The message says which files to put where.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")  # made-up
    >>> system.population.sum().round(-5).item()
    6300000.0
    """
    if not isinstance(name, str) or name not in CATALOGUE:
        raise InputError(
            f"Unknown data set {show(name)}.{near_match(name, CATALOGUE)} "
            f"The data sets are {listing(available())}."
        )
    entry = CATALOGUE[name]
    data = entry.read() if isinstance(entry, Bundled) else entry.build(fetch(name, entry.files))
    return data.assign_attrs(title=entry.title, source=entry.source)
