"""The conventions of netCDF and CF that xarray leaves to its caller: fill, packing, text, time."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._system.variables import VARIABLES

_LAST_YEAR = 9999
_YEARS = ("time", "base_year", "year")
_SINCE = re.compile(
    r"(?:calendar_|common_)?(year|yr|month)s? since (-?\d{1,4})(?:-(\d\d?))?(?![\d])(?:-(\d\d?))?.*"
)
_DIGITS = re.compile(r"\w+ as %Y(%m)?(%d)?(?:\.%f)?")
_FILL = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": np.float32(9.969209968386869e36),
    "f8": 9.969209968386869e36,
}
"""What netCDF leaves in a cell that was never written. Bytes have no such value."""


def decoded(raw: xr.Dataset) -> xr.Dataset:
    """What a Dataset opened with ``decode_cf=False`` means. Dask arrays stay lazy."""
    data = xr.decode_cf(raw, decode_times=False, decode_timedelta=False)
    if all(variable.chunks is None for variable in raw.variables.values()):
        data = data.load()
    changed = {name: _values(data[name].variable, raw[name].variable) for name in data.data_vars}
    data = data.assign(changed)
    labels = {name: _text(c.variable) for name, c in data.coords.items() if c.dtype.kind in "SO"}
    data = data.assign_coords(labels)
    for name in [name for name in data.variables if name in data.coords or name == "base_year"]:
        data[name] = _time(str(name), data[name].variable)
    _check_years(data)
    return data


def _values(variable: xr.Variable, raw: xr.Variable) -> xr.Variable:
    """Cells that were never written or are declared invalid are missing. Packed zeros are zero."""
    if raw.dtype.kind not in "iuf" or variable.dtype.kind not in "iuf":
        return variable
    attrs, stored = raw.attrs, raw.data
    low, high = attrs.get("valid_range", (attrs.get("valid_min"), attrs.get("valid_max")))
    fill = None if "_FillValue" in attrs else _FILL.get(raw.dtype.str[1:])
    tests: list[tuple[Any, Any]] = [(np.equal, fill), (np.less, low), (np.greater, high)]
    values = variable.data
    packed = raw.dtype.kind in "iu" and bool(attrs.keys() & {"add_offset", "scale_factor"})
    for test, bound in tests if "_Unsigned" not in attrs else []:
        # The bounds of packed numbers count only if they are packed too.
        if np.asarray(bound).dtype.kind in ("iu" if packed else "iuf"):
            missing = test(stored, bound)
            if raw.chunks is not None or missing.any():
                values = np.where(missing, np.nan, values)
    if packed and attrs.get("add_offset", 0) != 0:
        # A little over a half, since the offset may itself be rounded to single precision.
        values = np.where(abs(values) <= 0.51 * abs(attrs.get("scale_factor", 1)), 0, values)
    kept = {key: value for key, value in variable.attrs.items() if not key.startswith("valid_")}
    return xr.Variable(variable.dims, values, kept)


def _text(labels: xr.Variable) -> xr.Variable:
    """Labels stored as characters, which Fortran pads with spaces."""
    cells = labels.values.ravel().tolist()
    if not cells or not all(isinstance(cell, bytes) for cell in cells):
        return labels
    try:
        words = [cell.decode() for cell in cells]
    except UnicodeDecodeError:
        words = [cell.decode("latin-1") for cell in cells]
    text = np.array([word.partition("\0")[0].rstrip() for word in words])
    return xr.Variable(labels.dims, text.reshape(labels.shape), labels.attrs)


def _time(name: str, labels: xr.Variable) -> xr.Variable:
    """Years, where the unit counts years or months or spells a date in digits; else CF's dates."""
    if labels.dtype.kind not in "iuf" or not labels.size:
        return labels
    units = str(labels.attrs.get("units", "")).strip()
    since, digits = _SINCE.fullmatch(units.lower()), _DIGITS.fullmatch(units)
    if not (since or digits or " since " in units or name.lower() in _YEARS):
        return labels
    numbers = labels.values
    if not (abs(numbers) < 1e30).all():
        raise InputError(f"Its {name} has a missing label. Write the years there.")
    if since:
        start = int(since[2]) + (int(since[3] or 1) - 1) / 12 + (int(since[4] or 1) - 1) / 366
        years = start + numbers / (12 if since[1] == "month" else 1) + 1e-6
    elif digits:
        years = numbers / 100 ** sum(map(bool, digits.groups()))
    elif " since " in units:
        try:
            return xr.decode_cf(xr.Dataset({"dates": labels}))["dates"].variable.load()
        except (ValueError, OverflowError):
            raise InputError(
                f"Its {name} has the units {show(units)}, which cannot be decoded. Write calendar "
                "years there, without units."
            ) from None
    elif _are_dates(numbers):
        years = numbers / 10_000
    else:
        return labels
    return xr.Variable(labels.dims, np.floor(years).astype(np.int64))


def _are_dates(numbers: NDArray[Any]) -> bool:
    """Whether all are dates such as 20200101."""
    year, month, day = numbers // 10_000, numbers // 100 % 100, numbers // 1 % 100
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    return bool(valid.all())


def _check_years(data: xr.Dataset) -> None:
    """Only one of our projections, which has no rates, may run on beyond the last year."""
    rates = any(name in data for name in VARIABLES if name != "population")
    for name, labels in data.variables.items():
        if str(name).lower() in _YEARS and labels.dtype.kind in "iuf" and labels.size:
            year, ours = labels.values.max(), labels.attrs.get("long_name") == "year"
            if year > _LAST_YEAR and (rates or not ours):
                raise InputError(
                    f"Its {name} holds {year:.0f}, which is no year. Write calendar years there, "
                    "or give it units such as 'days since 1970-01-01'."
                )
