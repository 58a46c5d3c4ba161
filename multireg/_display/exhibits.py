"""The tables and figures of the report, made ready for its template."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from multireg._display import by_region
from multireg._display.selection import by_state
from multireg._errors import InputError, InputWarning, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 144
_CSS_PIXELS_PER_INCH = 96
_MOST_COLUMNS = 8


@dataclass(frozen=True)
class Table:
    """Text cells. Each row starts with its label."""

    head: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Picture:
    """A PNG in base 64, and its width on the page."""

    png: str
    width: int


@dataclass(frozen=True)
class Exhibit:
    """A table or figure to be made, with a sentence on how to read it."""

    caption: str
    reading: str
    make: Callable[[], Table | Picture]


@dataclass
class Section:
    """The exhibits that could be made, the others' captions by the reason why not, and warnings."""

    heading: str
    paper: str
    shown: list[tuple[Exhibit, Table | Picture]] = field(default_factory=list)
    absent: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def section(heading: str, paper: str, exhibits: Iterable[Exhibit]) -> Section:
    made = Section(heading, paper)
    with noting() as made.warnings:
        for exhibit in exhibits:
            try:
                made.shown.append((exhibit, exhibit.make()))
            except InputError as error:
                made.absent.setdefault(str(error), []).append(exhibit.caption)
    return made


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the warnings for the page. Doubts about the input reach the caller as well."""
    noted: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield noted
    # Matplotlib warns of each character that its font lacks.
    no_glyph = "The figures' font lacks some characters of the labels. The tables have them."
    for message, category in {str(x.message): x.category for x in caught}.items():
        if issubclass(category, InputWarning):
            warn(message)
        if (text := no_glyph if message.startswith("Glyph ") else message) not in noted:
            noted.append(text)


def picture(draw: Callable[[Figure], object]) -> Picture:
    """Draw on a figure that pyplot never sees, so that no window opens."""
    from matplotlib.figure import Figure

    figure, png = Figure(), io.BytesIO()
    draw(figure)
    figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    width = round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    return Picture(base64.b64encode(png.getvalue()).decode("ascii"), width)


def cell(value: object, spec: str) -> str:
    if not isinstance(value, float):
        return str(value).replace("_", " ")
    if math.isnan(value):
        return "undefined"
    return "∞" if math.isinf(value) else format(value, f"z{spec}").replace("-", "−")


def table(corner: str, columns: Mapping[str, tuple[xr.DataArray, str]]) -> Table:
    """Arrays over one and the same dimension, each with its heading and number format."""
    columns = {head: (by_state(array), spec) for head, (array, spec) in columns.items()}
    first, _ = next(iter(columns.values()))
    (dim,) = first.dims
    labels = first[dim].values
    cells = [
        [cell(value, spec) for value in array.sel({dim: labels}).values.tolist()]
        for array, spec in columns.values()
    ]
    rows = [[str(label), *row] for label, *row in zip(labels, *cells, strict=True)]
    return Table([corner, *columns], rows)


def matrix(array: xr.DataArray, spec: str) -> Table | Picture:
    """A matrix in figures with its columns' sums, or in colours if it is too wide to read."""
    array = by_state(array)
    if array.sizes["origin"] > _MOST_COLUMNS:
        return picture(lambda figure: by_region.flows(array, ax=figure))
    values = array.transpose("region", "origin").values
    labels = [*array["region"].values, "All regions"]
    rows = np.vstack([values, values.sum(axis=0)]).tolist()
    body = [[str(x), *(cell(v, spec) for v in row)] for x, row in zip(labels, rows, strict=True)]
    head = ["Region \\ origin", *map(str, array["origin"].values)]
    return Table(head, body if len(values) > 1 else body[:1])
