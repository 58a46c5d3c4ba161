"""From SOURCE and its flags to a system."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from multireg._building.opening import open_system
from multireg._cli.flags import FLAGS, given_options, with_flags
from multireg._errors import InputError, listing, near_match, warn
from multireg._formats.sources import naming, stored_dataset
from multireg._formats.stored import netcdf_names
from multireg._system.contract import check_matrix
from multireg._system.variables import FLOWS, NET_REPRODUCTION, STATUSES
from multireg.datasets import available, load

_MATRIX = "net_reproduction_matrix"


@contextmanager
def open_source(args: Namespace) -> Iterator[xr.Dataset | xr.DataArray]:
    """The system, growth blocks or net reproduction matrix that the arguments name."""
    with _opened(args) as source:
        for dim, _ in args.chunks:
            _check_dimension("--chunks", dim, source)
        chosen = source.chunk(dict(args.chunks)) if args.chunks else source
        for dim, label in args.select:
            chosen = chosen.isel({dim: _position(chosen, dim, label)})
        yield chosen


def _opened(args: Namespace) -> xr.Dataset | xr.DataArray:
    options = given_options(args)
    ready = _ready(args.source)
    if ready is None:
        try:
            return open_system(args.source, chunks=dict(args.chunks) or None, **options)
        except InputError as error:
            raise InputError(with_flags(str(error))) from error
    if options:
        flag = FLAGS[next(iter(options))].name
        raise InputError(
            f"{flag} applies to tables, and {args.source} is built already. "
            "To keep one year or sex, use --select."
        )
    return ready


def _ready(source: str) -> xr.Dataset | xr.DataArray | None:
    """A data set or a saved matrix. None stands for a path that is left to ``open_system``."""
    path, names = Path(os.path.expanduser(source)), available()
    if source and path.exists():
        if source in names:
            warn(f"Reading ./{source}, not the data set of that name.")
        return _saved_matrix(path)
    if source not in names:
        similar = near_match(source, [*names, *map(str, path.parent.glob("*"))])
        raise InputError(
            f"There is no file, folder or data set {source!r}.{similar} "
            f"The data sets are {listing(names)}."
        )
    return load(source)


def _saved_matrix(path: Path) -> xr.DataArray | None:
    with naming(path.name):
        if not (path.is_file() and _MATRIX in netcdf_names(path)):
            return None
        saved = stored_dataset(path)
        if list(saved.data_vars) != [_MATRIX]:
            return None
        checked = check_matrix(saved[_MATRIX].load(), _MATRIX)
        return xr.DataArray(
            checked.variables[_MATRIX], checked.coords, name=_MATRIX, attrs=NET_REPRODUCTION.attrs
        )


def _check_dimension(flag: str, dim: str, source: xr.Dataset | xr.DataArray) -> None:
    if dim not in source.dims:
        raise InputError(
            f"{flag} names {dim!r}, which is not a dimension.{near_match(dim, source.dims)} "
            f"The dimensions are {listing(source.dims)}."
        )


def _position(source: xr.Dataset | xr.DataArray, dim: str, label: str) -> int:
    _check_dimension("--select", dim, source)
    if dim in FLOWS or (dim in STATUSES and "origin_status" in source.dims):
        raise InputError(f"--select cannot keep one {dim}: every analysis needs them all.")
    labels = source[dim].to_index().astype(str).tolist()
    if label not in labels:
        raise InputError(
            f"--select names {dim}={label}, but the labels of {dim} are {listing(labels)}."
        )
    return int(labels.index(label))
