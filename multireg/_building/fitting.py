"""The factors of compact migration from labelled margins, with errors that name the place."""

from collections.abc import Collection, Hashable
from functools import partial

import numpy as np
import xarray as xr

from multireg._errors import InputError, show, warn
from multireg._kernels.arrays import Floats, ratio
from multireg._kernels.estimation.margins import TOLERANCE, Fit, excess, fit_margins
from multireg._progress import progress

_Place = dict[Hashable, object]


class NotMet(Exception):
    """A ``strict`` fit missed a margin, and leaves it to the caller to try another."""


def compact_factors(
    departures: xr.DataArray,
    arrivals: xr.DataArray,
    flows: xr.DataArray | None = None,
    *,
    unnamed: bool = False,
    classes: Collection[Hashable] = ("sex", "age"),
    strict: bool = False,
) -> dict[str, xr.DataArray]:
    """``attraction``, and with flows ``affinity``, such that the moves have these margins.

    The tables have their labels in one order, and arrivals and departures have the same sum over
    the regions. Flows are the sum over those ``classes`` that they lack. Each member of any other
    dimension is fitted on its own. Lazy tables give lazy factors.
    """
    departures, arrivals = xr.broadcast(departures, arrivals)
    pooled = [d for d in departures.dims if d in classes and (flows is None or d not in flows.dims)]
    given = xr.Dataset({"departures": departures, "arrivals": arrivals})
    given = given if flows is None else given.assign(flows=flows)
    members = [d for d in given.dims if d not in (*pooled, "region", "origin")]
    fit = partial(_fit_members, members=members, pooled=pooled, unnamed=unnamed, strict=strict)
    if given.chunks:
        given = given.chunk({d: -1 for d in given.dims if d not in members}).unify_chunks()
        factors = given.map_blocks(fit, template=_blank(given, members, pooled))
    else:
        factors = fit(given)
    return {str(name): factor for name, factor in factors.items()}


def _blank(given: xr.Dataset, members: list[Hashable], pooled: list[Hashable]) -> xr.Dataset:
    """Arrays of the factors' shapes."""
    shapes = {"attraction": ("departures", [*pooled, "region"])}
    shapes |= {"affinity": ("flows", ["region", "origin"])} if "flows" in given else {}
    blank = {}
    for name, (like, dims) in shapes.items():
        spread = given[like].broadcast_like(given, exclude=[*pooled, "region", "origin"])
        blank[name] = xr.zeros_like(spread.transpose(*members, *dims), float).drop_attrs()
    return xr.Dataset(blank).chunk(given.chunksizes) if given.chunks else xr.Dataset(blank)


def _fit_members(
    given: xr.Dataset, members: list[Hashable], pooled: list[Hashable], unnamed: bool, strict: bool
) -> xr.Dataset:
    factors = _blank(given, members, pooled)
    given = given.transpose(*members, *pooled, "region", ...)
    for at in progress(list(np.ndindex(*(given.sizes[d] for d in members))), "Fitting the margins"):
        member = given.isel(dict(zip(members, at, strict=True)))
        try:
            fit = _fit_member(member, members, unnamed, strict)
        except InputError as error:
            if strict:
                raise NotMet from error
            raise
        attraction = factors["attraction"].values
        attraction[at] = fit.attraction.reshape(attraction.shape[len(at) :])
        if fit.affinity is not None:
            factors["affinity"].values[at] = fit.affinity
    return factors


def _fit_member(given: xr.Dataset, members: list[Hashable], unnamed: bool, strict: bool) -> Fit:
    table, regions = given["departures"], given["region"].values
    member: _Place = {dim: given[dim].values[()] for dim in members if dim in given.coords}
    departures, arrivals = (
        given[name].values.astype(float).reshape(-1, len(regions))
        for name in ("departures", "arrivals")
    )
    flows = given["flows"].values.astype(float) if "flows" in given else None

    def worst(misses: Floats) -> tuple[int, str]:
        at = int(misses.argmax())
        indices = zip(table.dims, np.unravel_index(at, table.shape), strict=True)
        return at, _words(member | {dim: table[dim].values[i] for dim, i in indices})

    if (beyond := excess(departures, arrivals)).any():
        at, place = worst(beyond)
        raise InputError(
            f"The margins cannot be met at {place}: its {arrivals.flat[at]:,.6g} arrivals and "
            f"{departures.flat[at]:,.6g} departures together exceed all "
            f"{departures[at // len(regions)].sum():,.6g} moves, so some would have to start and "
            "end there. Count only moves between the system's regions in in_migrants and "
            "out_migrants, or give them in wider age groups."
        )
    fit = fit_margins(departures, arrivals, flows, unnamed)
    remedy = (
        "Check in_migrants and out_migrants there, or give them in wider age groups."
        if flows is None or unnamed
        else "A pair without flows stays without moves. If flows lists only some moves, pass "
        "unnamed_flows=True; or leave flows out."
    )
    if (stranded := departures - fit.departures).any():
        at, place = worst(stranded)
        raise InputError(
            f"The margins cannot be met at {place}: its {departures.flat[at]:,.6g} departures have "
            f"nowhere to go, since flows leads from there to no region with arrivals. {remedy}"
        )
    misses = abs(fit.arrivals - arrivals)
    if (wrong := ~(misses <= 2 * TOLERANCE * arrivals)).any():
        at, place = worst(wrong * ratio(misses, np.maximum(arrivals, fit.arrivals)))
        raise InputError(
            f"The margins cannot be met at {place}: the fit does not converge, and gives "
            f"{fit.arrivals.flat[at]:,.10g} arrivals for {arrivals.flat[at]:,.10g}. {remedy}"
        )
    if fit.flows is not None:
        if strict:
            raise NotMet
        fitted = fit.fitted_flows()
        i, j = np.unravel_index(abs(fitted - fit.flows).argmax(), fitted.shape)
        warn(
            "flows cannot be met together with the departures and arrivals by age, so those two "
            f"were kept. The worst pair is {_words(member | {'origin': regions[j]})} to "
            f"{show(regions[i])}, with {fitted[i, j]:,.6g} moves for {fit.flows[i, j]:,.6g}."
        )
    return fit


def _words(place: _Place) -> str:
    return ", ".join(f"{dim}={show(label)}" for dim, label in place.items())
