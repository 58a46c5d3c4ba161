"""The list of data sets, and how each is loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal, overload

import xarray as xr

from multireg._errors import InputError, listing, near_match, show
from multireg.datasets import _aargau, _bundled, _england_wales, _recipes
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


_MSTLS = (
    "https://raw.githubusercontent.com/mhermans/mstls/cac47a4dfc5645c70f0bdc88805f151acb25f845/data"
)
_PROPOP = (
    "https://raw.githubusercontent.com/statistik-aargau/propop/"
    "17cfbe30c7665836f591d80fa5eb3d03cb5a58e7/data"
)
_NZREG = (
    "https://raw.githubusercontent.com/johnrbryant/nzreg/"
    "4671ed9fa053e603233eb235f84b6affa24e128d/data-raw"
)

CATALOGUE: dict[str, Bundled | Downloaded] = {
    "aargau": Downloaded(
        "The federal assumptions for the canton of Aargau, by cohort and nationality, 2025-55",
        "Swiss Federal Statistical Office, from the R package propop (GPL 3 or later)",
        _aargau.aargau,
        (
            Remote(
                f"{_PROPOP}/fso_parameters.rda",
                "68362a5d8e52e253ceb07fdb9d70097b4068818c9ba87e56a8eca653f607950e",
            ),
        ),
    ),
    "england_wales": Downloaded(
        "The 346 districts of England and Wales, in single ages and two sexes, 2014",
        "Office for National Statistics (Open Government Licence), from six public repositories",
        _england_wales.england_wales,
        _england_wales.FILES,
    ),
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
    "new_zealand": Downloaded(
        "New Zealand's 16 regions and two sexes, with international migration, 2013",
        "Statistics New Zealand (Crown copyright, MIT licence), from the repository nzreg",
        _recipes.new_zealand,
        (
            Remote(
                f"{_NZREG}/population/rc13_pop9616_rnd.csv",
                "e021c525aa6b30bab47c9d130cf819c1413190bc2816a6c8f0628f2e63ca94b7",
            ),
            Remote(
                f"{_NZREG}/deaths/rc13_dths9716_rr3.csv",
                "c58b5b184f3cc6e6af872d9a1e98cd2bd32a7c5c515c7171858c053b96490723",
            ),
            Remote(
                f"{_NZREG}/births/rc13_bths9716_rr3.csv",
                "01de42ad2ba1bb52bc4e7e5e7f1f4a972d3d31b1cf478e9ea582996319b449c6",
            ),
            Remote(
                f"{_NZREG}/internal.mig/migr_transitions_rc13_9613_rr3.csv",
                "44b51d98ac60792902fdb9c7f49eb62b5c76217a0d6824bf8256c3cc73cc1819",
            ),
            Remote(
                f"{_NZREG}/external.mig/rc13_pltmig_9716.zip",
                "1d8dcee325ca3c172adeb756e796d93a86b2bb3986ec7a57c6da8e261f8f2b53",
            ),
        ),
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
    "yugoslavia1961": Downloaded(
        "Females of Slovenia and the rest of Yugoslavia, 1961",
        "Rogers (1975), from Maarten Hermans's R package mstls (GPL 2 or later)",
        _recipes.yugoslavia1961,
        (
            Remote(
                f"{_MSTLS}/YU61female.rda",
                "f6acae1cd34678d0a59bbd6b04e3096f387bd143203e285008335611deb68749",
            ),
        ),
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
def load(
    name: Literal[
        "aargau", "england_wales", "example", "new_zealand", "sweden1974", "yugoslavia1961"
    ],
) -> xr.Dataset: ...
@overload
def load(name: Literal["india1970", "usa1968"]) -> xr.DataArray: ...
@overload
def load(name: str) -> xr.Dataset | xr.DataArray: ...
def load(name: str) -> xr.Dataset | xr.DataArray:
    """A ready system, set of growth blocks or net reproduction matrix.

    Parameters
    ----------
    name
        One of `available`. ``"aargau"``, ``"england_wales"``, ``"new_zealand"`` and
        ``"yugoslavia1961"`` need the ``data`` extra, and are downloaded once: to the folder
        ``MULTIREG_DATA``, else to the user's cache folder. Parts of ``"england_wales"`` are
        borrowed or modelled, as the manual lists.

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
    entry = _entry(name)
    data = entry.read() if isinstance(entry, Bundled) else entry.build(folder(name))
    return data.assign_attrs(title=entry.title, source=entry.source)


def folder(name: str) -> Path:
    """The folder that holds the files from which `load` makes a data set.

    They are downloaded first if need be. Copy a file before you change it.

    Examples
    --------
    >>> import multireg
    >>> sorted(path.name for path in multireg.datasets.folder("example").iterdir())
    ['births.csv', 'boundaries.geojson', 'deaths.csv', 'migrants.csv', 'population.csv']
    """
    entry = _entry(name)
    return _bundled.folder(name) if isinstance(entry, Bundled) else fetch(name, entry.files)


def _entry(name: object) -> Bundled | Downloaded:
    if not isinstance(name, str) or name not in CATALOGUE:
        raise InputError(
            f"Unknown data set {show(name)}.{near_match(name, CATALOGUE)} "
            f"The data sets are {listing(available())}."
        )
    return CATALOGUE[name]
