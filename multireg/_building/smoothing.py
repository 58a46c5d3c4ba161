"""Smooth rates from labelled counts, for users and for the builders."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from multireg._building.counts import checked_counts, first_place, on_labels_of
from multireg._errors import InputError, warn
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation.smoothing import Smoothed, destination_shares, smooth
from multireg._system.variables import FLOWS, Quantity

_RESULTS = {
    "rate": Quantity(FLOWS, "smoothed rate", "1/year"),
    "log_standard_error": Quantity(FLOWS, "standard error of the logarithm of the rate", "1"),
}
_CHILDBEARING = range(10, 60)


def smooth_rates(
    events: xr.DataArray, exposure: xr.DataArray, *, standard: xr.DataArray | None = None
) -> xr.Dataset:
    """Rates by age and region from counts that are too thin to divide.

    Events are taken as Poisson. A region's log rate is that of a standard schedule, plus a level
    and a smooth curve over age. Both are shrunk toward zero, by amounts that the data choose. So a
    city keeps its own schedule, a village gets nearly the standard, and a cell without people has
    a rate. A sharp peak survives where the counts support it. The rates times the exposure add up
    to the events of all regions and ages together, those in cells without exposure included.

    Each member of a further dimension, such as ``sex`` or ``time``, is smoothed on its own.
    Chunked input is loaded.

    Parameters
    ----------
    events
        Counts of deaths, births or departures, by ``age`` (each group's first year) and ``region``.
        Moves may have ``origin`` too. Then each origin's departures are smoothed, its shares of
        destinations at each age are shrunk toward those of all ages, and stayers are ignored.

        Births are known by an array's name such as ``"births"``. Without a telling name, they are
        events that spare everyone under 10 and over 59, beyond what chance would explain. Their
        rate is zero below and above the ages that have any. Their ``sex`` is the child's, so of an
        exposure with both sexes they take the females'.
    exposure
        The person-years lived by those at risk, on the same labels: the population times the years
        that the events cover.
    standard
        Rates by age to shrink toward, which may vary by region and any other dimension of the
        events. They are first scaled to the events of all regions together, and where they are zero
        so is the result. By default, the smoothed schedule of all regions together.

    Returns
    -------
    xarray.Dataset
        ``rate``, in events per person-year, and ``log_standard_error``. An interval of about 95% is
        ``rate * exp(±1.96 * log_standard_error)``. The error of a rate of zero is given as zero.

    Examples
    --------
    >>> import multireg, numpy as np
    >>> made_up = multireg.datasets.synthetic(20)
    >>> exposure = made_up.population / 100
    >>> expected = exposure * made_up.death_rate
    >>> deaths = expected.copy(data=np.random.default_rng(0).poisson(expected))
    >>> rate = multireg.smooth_rates(deaths, exposure).rate
    >>> bool((deaths == 0).any()), bool((rate == 0).any())
    (True, False)
    """
    given = {"events": events, "exposure": exposure, "standard": standard}
    arrays = {
        name: checked_counts(name, x)
        for name, x in given.items()
        if x is not None or name != "standard"
    }
    events, exposure = arrays["events"], arrays["exposure"]
    fertility = _are_births(events, exposure)
    if fertility and "sex" in exposure.coords:
        if "female" not in exposure["sex"].values:
            raise InputError("The events are births, so exposure must be that of the females.")
        arrays["exposure"] = exposure.isel(sex=0, missing_dims="ignore").drop_vars("sex")
    for name in list(arrays)[1:]:
        arrays[name] = on_labels_of(events, name, arrays[name], fertility)
    result = _smoothed(events, arrays["exposure"], arrays.get("standard"), "events", fertility)
    empty = events.sum([dim for dim in FLOWS if dim in events.dims]) == 0
    if empty.any():
        warn(f"There are no events in any region{first_place(empty)}, so those rates are zero.")
    return result


def smoothed(events: xr.DataArray, exposure: xr.DataArray, name: str) -> xr.DataArray:
    """The rates of the builders' table ``name``, whose labels are those of the exposure.

    The exposure of moves between regions is by ``origin``.
    """
    return _smoothed(events, exposure, None, name, fertility=name == "births")["rate"].drop_attrs()


def shrunk_factors(counts: xr.DataArray, expected: xr.DataArray, name: str) -> xr.DataArray:
    """Counts over those that a schedule yields, shrunk toward the ratio in all regions together."""
    return _smoothed(counts, expected, None, name, fertility=False)["rate"].drop_attrs()


def _are_births(events: xr.DataArray, exposure: xr.DataArray) -> bool:
    """By the name if it tells, and else if chance cannot explain that only those ages have any."""
    name = str(events.name).lower()
    if "origin" in events.dims or any(word in name for word in ("death", "migra", "move")):
        return False
    if "birth" in name or "fertil" in name:
        return True
    if "age" not in events.dims or "age" not in exposure.dims:
        return False
    fertile, at_risk = (x["age"].isin(_CHILDBEARING) for x in (events, exposure))
    if events.where(~fertile, 0).any():
        return False
    return bool(events.sum() * exposure.where(~at_risk).sum() > 5 * exposure.where(at_risk).sum())


def _smoothed(
    events: xr.DataArray,
    exposure: xr.DataArray,
    standard: xr.DataArray | None,
    name: str,
    fertility: bool,
) -> xr.Dataset:
    """Smooth each member of the further dimensions. The arrays' labels agree, in any order."""
    events, exposure = xr.align(events.compute(), exposure.compute(), join="left", copy=False)
    moves = {"region", "origin"} <= set(events.dims)
    place = "origin" if "origin" in events.dims else "region"
    sizes = {**events.sizes, **exposure.sizes}
    batch = {dim: size for dim, size in sizes.items() if dim not in FLOWS}
    schedule = batch | {dim: sizes.get(dim, 1) for dim in (place, "age")}
    cells = schedule | ({"region": sizes["region"]} if moves else {})
    coords = {k: v for k, v in exposure.coords.items() if v.dims} | dict(events.coords.items())

    counts = events.variable.set_dims(cells).values.astype(float, copy=False)
    if moves:
        counts = counts * (1 - np.eye(sizes["region"]))[:, None, :]
    totals = counts.sum(axis=-1) if moves else counts
    lived = exposure.variable.set_dims(schedule).values.astype(float, copy=False)
    shapes = None if standard is None else standard.variable.set_dims(schedule).values
    ages = events["age"].values.astype(float) if "age" in events.dims else np.ones(1)

    def labelled(values: Any, dims: dict[Hashable, int]) -> xr.DataArray:
        array = xr.Variable(dims, values).squeeze([dim for dim in dims if dim not in sizes])
        return xr.DataArray(array, {k: v for k, v in coords.items() if set(v.dims) <= set(dims)})

    if shapes is not None and (barren := (totals > 0) & (shapes == 0)).any():
        raise InputError(
            f"There are {name}{first_place(labelled(barren, schedule))}, which a standard of zero "
            "cannot yield. Give the standard a rate there, or leave out standard=."
        )
    at_risk = lived * (shapes > 0 if shapes is not None else 1)
    if fertility and shapes is None:
        at_risk = at_risk * totals.any(axis=-2, keepdims=True)
    if (nobody := totals.any(axis=(-2, -1)) & ~at_risk.any(axis=(-2, -1))).any():
        raise InputError(
            f"There are {name}{first_place(labelled(nobody, batch))}, but no region has any "
            "exposure that could yield them. Check that both tables cover the same people."
        )

    rate, variance = np.empty(counts.shape), np.empty(counts.shape)
    unsettled = np.empty(totals.shape[:-1], bool)
    for at in np.ndindex(*batch.values()):
        shape = None if shapes is None else shapes[at]
        fitted = smooth(totals[at], lived[at], ages, shape, fertility)
        rate[at], variance[at], unsettled[at] = _to_regions(fitted, counts[at]) if moves else fitted
    if unsettled.any():
        where = first_place(labelled(unsettled, batch | {place: schedule[place]}))
        raise InputError(
            f"The smoothing of {name} did not converge{where}. Check those counts and their "
            "exposure, pool ages or years, or merge that region with another."
        )
    results = zip(_RESULTS.items(), (rate, np.sqrt(variance, out=variance)), strict=True)
    return xr.Dataset(
        {key: labelled(x, cells).transpose(*sizes).assign_attrs(q.attrs) for (key, q), x in results}
    )


def _to_regions(departures: Smoothed, moves: Floats) -> Smoothed:
    """Rates (origin, age, region) from each origin's smoothed departures and its ``moves``."""
    shares, doubt = (np.moveaxis(x, -1, 0) for x in destination_shares(np.moveaxis(moves, 0, -1)))
    rate = departures.rate[..., None] * shares
    variance = (departures.variance[..., None] + doubt) * (rate > 0)
    return Smoothed(rate, variance, departures.unsettled)
