"""The shapes of the regions: read, matched to the labels, and laid flat for drawing."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, listing, near_match, require, show, warn
from multireg._kernels.arrays import Floats

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Boundaries: TypeAlias = "GeoDataFrame | str | os.PathLike[str]"
Rings = list[Floats]
"""The outlines of one area. Those of its holes run the other way round."""


@dataclass(frozen=True)
class Shapes:
    """Outlines on a plane.

    Attributes
    ----------
    regions
        For each region that has a shape, by its position among the labels.
    others
        The areas that are no region.
    centres
        A point in the largest part of each of ``regions``.
    """

    regions: dict[int, Rings]
    others: list[Rings]
    centres: dict[int, Floats]

    @property
    def bounds(self) -> Floats:
        """The lower left and upper right corners of the regions together."""
        points = np.vstack([ring for rings in self.regions.values() for ring in rings])
        return np.array([points.min(axis=0), points.max(axis=0)])


def shapes_of(
    boundaries: Boundaries, regions: Sequence[Hashable], key: str | None, detail: float = 0.0
) -> Shapes:
    """The regions' shapes, with a warning of those that have none.

    Bends smaller than ``detail``, a share of the map's size, are smoothed away.
    """
    shapely = require("shapely", "maps")
    frame, owners = _matched(list(_layers(boundaries)), regions, key)
    areas = _flat(frame, owners >= 0)
    if detail:
        size = np.ptp(shapely.total_bounds(areas[owners >= 0]).reshape(2, 2), axis=0).max()
        areas = shapely.simplify(areas, detail * size)
    parts, rows = shapely.get_parts(shapely.normalize(areas), return_index=True)
    outlines: dict[int, Rings] = {}
    centres, others = {}, []
    for at in np.argsort(shapely.area(parts)):
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(parts[at])]
        if rings and (owner := int(owners[rows[at]])) >= 0:
            outlines.setdefault(owner, []).extend(rings)
            centres[owner] = shapely.get_coordinates(shapely.point_on_surface(parts[at]))[0]
        elif rings:
            others.append(rings)
    if absent := [label for at, label in enumerate(regions) if at not in outlines]:
        warn(
            f"The boundaries have no shape for {listing(absent, 20)}, so the map leaves out "
            f"{len(absent):,} of {len(regions):,} regions."
        )
    return Shapes(dict(sorted(outlines.items())), others, centres)


def _layers(boundaries: Boundaries) -> Iterator[GeoDataFrame]:
    """The source's tables, each with those of its rows that are areas."""
    geopandas = require("geopandas", "maps")
    if isinstance(boundaries, geopandas.GeoSeries):
        boundaries = boundaries.to_frame("geometry")
    if isinstance(boundaries, geopandas.GeoDataFrame):
        frames = [boundaries]
    elif isinstance(boundaries, str | os.PathLike):
        frames = _read(Path(os.path.expanduser(boundaries)))
    else:
        raise InputError(
            "boundaries must be a GeoDataFrame, or the path of a GeoJSON, TopoJSON, GeoPackage or "
            f"shapefile, not {type(boundaries).__name__}."
        )
    for frame in frames:
        if getattr(frame, "active_geometry_name", None) is not None:
            areas = frame[frame.geom_type.isin(["Polygon", "MultiPolygon"]) & ~frame.is_empty]
            if len(areas):
                yield areas


def _read(path: Path) -> list[GeoDataFrame]:
    geopandas = require("geopandas", "maps")
    if not path.exists():
        raise InputError(f"There is no file of boundaries at {show(str(path))}.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of repeated ids and slivers, which harm no map
            layers = geopandas.list_layers(path)["name"]
            return [geopandas.read_file(path, layer=x, on_invalid="ignore") for x in layers]
    except (RuntimeError, ValueError) as error:
        raise InputError(
            f"{path.name} cannot be read as GeoJSON, TopoJSON, a GeoPackage or a shapefile: {error}"
        ) from error


def _matched(
    frames: list[GeoDataFrame], regions: Sequence[Hashable], key: str | None
) -> tuple[GeoDataFrame, NDArray[np.intp]]:
    """The table with the column that names most regions, and each row's region, or −1."""
    if not frames:
        raise InputError("The boundaries hold no polygons. A map needs the regions' outlines.")
    columns = [(frame, *column) for frame in frames for column in _columns(frame)]
    names = list(dict.fromkeys(name for _, name, _ in columns))
    if key is not None:
        columns = [column for column in columns if column[1] == key]
        if not columns:
            raise InputError(
                f"The boundaries have no column {show(key)}.{near_match(key, names)} "
                f"They have {listing(names, 20)}."
            )
    owners = [_owners(labels, regions) for _, _, labels in columns]
    counts = [len(set(found.tolist()) - {-1}) for found in owners]
    if not any(counts):
        samples = "; ".join(f"{name} has {listing(x, 2)}" for _, name, x in columns[:12])
        raise InputError(
            f"No column of the boundaries holds the regions, which are {listing(regions, 3)}. "
            f"{samples or 'They have no columns'}. Add a column with the regions' labels."
        )
    first, *rivals = (at for at, count in enumerate(counts) if count == max(counts))
    frame = columns[first][0]
    for rival in rivals:
        if columns[rival][0] is not frame:
            raise InputError(
                "Several layers of the boundaries hold the regions. "
                "Pass one, as geopandas.read_file(path, layer=...) gives it."
            )
        if not np.array_equal(owners[rival], owners[first]):
            raise InputError(
                f"Both {show(columns[first][1])} and {show(columns[rival][1])} could hold the "
                f"regions, and they disagree. Choose one, as in key={show(columns[first][1])}."
            )
    return frame, owners[first]


def _columns(frame: GeoDataFrame) -> Iterator[tuple[str, list[Any]]]:
    """What may name the areas. An index that only numbers the rows does not."""
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        yield str(frame.index.name or "index"), frame.index.tolist()
    for name, column in frame.items():
        if column.dtype.name != "geometry" and column.notna().any():
            yield str(name), column.tolist()


def _owners(labels: list[Any], regions: Sequence[Hashable]) -> NDArray[np.intp]:
    """Each label's region. Case, outer spaces and leading zeros count only where they must."""
    exact = {str(region): at for at, region in enumerate(regions)}
    loose: dict[str, int] = {}
    for at, region in enumerate(regions):
        loose[_loosely(region)] = -1 if _loosely(region) in loose else at
    return np.array([exact.get(str(x), loose.get(_loosely(x), -1)) for x in labels], np.intp)


def _loosely(label: object) -> str:
    whole = isinstance(label, Real) and float(label).is_integer()
    text = (f"{label:.0f}" if whole else str(label)).strip().casefold()
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _flat(frame: GeoDataFrame, used: NDArray[np.bool_]) -> NDArray[np.object_]:
    """The areas on a plane. Degrees become an equal-area projection centred on those in use."""
    areas = frame.geometry
    # TopoJSON states no system of coordinates, and GeoJSON is said to be in degrees whatever it is.
    in_degrees = (np.abs(areas.total_bounds) <= [360, 90.001, 360, 90.001]).all()
    if in_degrees and (areas.crs is None or areas.crs.is_geographic):
        corners = areas[used].bounds.to_numpy()
        east = np.degrees(np.angle(np.exp(1j * np.radians(corners[:, ::2])).mean()))
        north = corners[:, 1::2].mean()
        spread = np.abs((corners[:, ::2] - east + 180) % 360 - 180).max()
        centred = f"laea +lon_0={east} +lat_0={north}" if spread < 120 else "eqearth"
        areas = areas.set_crs(4326, allow_override=True).to_crs(f"+proj={centred} +datum=WGS84")
    return np.asarray(areas.values)
