"""The step that makes compact migration from departures, arrivals and flows."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from multireg._building.ages import spread
from multireg._building.checks import check_at_risk, check_crude_rate
from multireg._building.compact import sorted_compact
from multireg._building.counts import first_place
from multireg._building.empty import with_empty_cells
from multireg._building.fitting import NotMet, compact_factors
from multireg._building.inputs import Inputs
from multireg._building.matching import Arrays, Tables
from multireg._building.options import MARGINS, Options
from multireg._building.profiles import (
    PROFILE,
    following_arrivals,
    is_finer,
    nested,
    relative_profile,
    repeated_like,
    share,
    summed_like,
)
from multireg._building.smoothing import smoothed
from multireg._errors import InputError, listing, warn
from multireg._formats.table import first_cells
from multireg._kernels.arrays import others

_FULL_TABLES = ("migrants", "migration_rate", "transitions")
_GREATEST_GAP = 0.01
_ABROAD = "Both should count only moves between the system's regions."
_SPREAD = f"Those have less detail, and follow {PROFILE}. Without it they follow the arrivals."


@dataclass(frozen=True)
class _Margins:
    """Moves in the period. Each table has the classes that its source had."""

    departures: xr.DataArray
    arrivals: xr.DataArray
    flows: xr.DataArray | None
    unnamed: bool = False


def check_margins(names: Collection[str], options: Options) -> None:
    """Refuse margins that are too few, or that stand beside another form of migration."""
    given = [name for name in MARGINS if name in names]
    if given and (full := [name for name in _FULL_TABLES if name in names]):
        raise InputError(
            f"There are both {full[0]} and {given[0]}, two forms of migration. Give one of them: "
            "compact_migration and expand_migration turn a system of one form into the other."
        )
    if options.unnamed_flows and len(given) < 3:
        raise InputError(
            "unnamed_flows=True needs flows, and out_migrants and in_migrants to say how many "
            f"moves it does not list. There is {listing(given) or 'none of them'}."
        )
    if len(given) == 1 and given != ["flows"]:
        other = "in_migrants" if given == ["out_migrants"] else "out_migrants"
        raise InputError(
            f"{given[0]} needs {other} or flows beside it, to say where the moves start and end. "
            "Moves from and to abroad are immigrants and emigrants."
        )
    if PROFILE in names and not {*MARGINS, "immigrants", "emigrants"} & set(names):
        warn(f"{PROFILE} changes nothing: it spreads margins, immigrants and emigrants over age.")
    if given and not {"population", "exposure"} & set(names):
        raise InputError(f"{given[0]} is a count, which needs a population or an exposure.")


def sorted_moves(tables: Tables, beside: Collection[str]) -> Tables:
    """A source's tables with one form of migration, given the arguments ``beside`` them.

    A source may hold more than the system needs. Its ``flows`` is a margin only beside another, and
    is otherwise the full table. Margins that are of no use are left out.
    """
    tables = sorted_compact(tables, beside)
    names = {*tables, *beside}
    ends = [name for name in MARGINS[:2] if name in names]
    full = [name for name in _FULL_TABLES if name in names]
    if "flows" in tables and (not ends or "age" in tables["flows"].dims):
        if not full:
            tables["migrants"], full = tables.pop("flows"), ["flows"]
        elif not ends:
            raise InputError(f"There are both flows and {full[0]}. Keep one of them.")
    found = [name for name in MARGINS if name in tables]
    if full:
        reason = f"{full[0]} has the moves by origin and destination"
    elif len(ends) + ("flows" in names) < 2:
        reason = "moves between regions need two of out_migrants, in_migrants and flows"
    elif any(
        len(tables[name].labels("region") or tables[name].labels("origin")) < 2 for name in found
    ):
        reason = "there is only one region. Moves from and to abroad are immigrants and emigrants"
    elif not {"population", "exposure"} & names:
        reason = "counts need a population or an exposure"
    else:
        return tables
    if found:
        warn(f"{listing(found)} {'were' if found[1:] else 'was'} left out, since {reason}.")
    return {name: table for name, table in tables.items() if name not in found}


def compact_moves(inputs: Inputs) -> Arrays:
    """``out_migration_rate``, with ``attraction``, ``affinity`` or both."""
    if not (given := [name for name in MARGINS if name in inputs.tables]):
        return {}
    margins = _read(inputs)
    lived = spread(inputs.lived, inputs.ages, inputs.tables.get("population")).compute()
    if margins.departures.sizes["region"] > lived.sizes["region"]:
        margins = _among(margins, lived.sizes["region"], inputs)
    smooth = any(map(inputs.options.smooths, given))
    rate = _out_rate(margins, lived, inputs, smooth)
    moves = rate * lived
    known = {
        *rate.dims,
        *margins.arrivals.dims,
        *(() if margins.flows is None else margins.flows.dims),
    }
    moves = moves.sum([dim for dim in inputs.classes if dim in moves.dims and dim not in known])

    if given == ["out_migrants", "flows"]:  # which say nothing of the ages of the arrivals
        factors = _without_gaps(_factors(_in_total(margins, inputs), inputs), rate)
        return {"out_migration_rate": rate, "affinity": factors["affinity"] * factors["attraction"]}
    factors = (_smooth_factors if smooth else _raw_factors)(margins, moves, inputs)
    factors["attraction"] = repeated_like(factors["attraction"], rate)
    factors = _without_gaps(factors, rate)
    # All who left have been placed. So this only takes away a rate that was lent to an empty cell.
    reached = _to_origins(factors["attraction"], factors.get("affinity")) > 0
    lent = summed_like(lived, rate, inputs) == 0
    if (stranded := lent & ~reached & (rate > 0)).any():
        rate = rate.where(~stranded.any([d for d in stranded.dims if d not in rate.dims]), 0.0)
    return {"out_migration_rate": rate} | factors


def _read(inputs: Inputs) -> _Margins:
    """The margins that are given. The flows stand in for the others."""
    departures, arrivals, flows = (
        nested(inputs.tables[name].compute(), inputs.ages) if name in inputs.tables else None
        for name in MARGINS
    )
    for name, table in zip(MARGINS, (departures, arrivals), strict=False):
        if table is not None and "region" not in table.dims:
            raise InputError(
                f"{name} has no regions: its keys are {listing(table.dims) or 'none'}. Name the "
                "column of regions, as in read_table(..., columns={'Name': 'region'})."
            )
    if flows is not None:
        if "age" in flows.dims:
            raise InputError(
                "flows has ages, but is the margin without them. Give moves by origin, destination "
                "and age as migrants, or add them up over age."
            )
        scaled = flows
        if departures is not None and arrivals is None:
            leaving = _as_origins(summed_like(departures, flows, inputs))
            sent = summed_like(flows.sum("region"), leaving, inputs)
            _refuse_stranded((leaving > 0) & (sent == 0), "out_migrants has moves from")
            scaled = flows * share(leaving, sent)
        elif arrivals is not None and departures is None:
            arriving = summed_like(arrivals, flows, inputs)
            received = summed_like(flows.sum("origin"), arriving, inputs)
            _refuse_stranded((arriving > 0) & (received == 0), "in_migrants has moves to")
            scaled = flows * share(arriving, received)
        departures = _as_regions(scaled.sum("region")) if departures is None else departures
        arrivals = scaled.sum("origin") if arrivals is None else arrivals
    assert departures is not None
    assert arrivals is not None
    if flows is not None and inputs.options.unnamed_flows:
        _warn_of_too_many(flows, departures, inputs)
    return _Margins(departures, arrivals, flows, inputs.options.unnamed_flows)


def _warn_of_too_many(flows: xr.DataArray, departures: xr.DataArray, inputs: Inputs) -> None:
    within = {*inputs.classes, "region", "origin"}
    named, leaving = (table.sum(within & set(table.dims)) for table in (flows, departures))
    if (over := named > (1 + _GREATEST_GAP) * leaving).any():
        warn(
            f"flows lists more moves than out_migrants has{first_place(over)}, so hardly any are "
            "unnamed. With unnamed_flows=True, both must count the same period."
        )


def _refuse_stranded(stranded: xr.DataArray, fault: str) -> None:
    if stranded.any():
        raise InputError(
            f"{fault} {first_cells(stranded)}, and flows has none. Add those flows, or give both "
            "out_migrants and in_migrants with unnamed_flows=True."
        )


def _out_rate(margins: _Margins, lived: xr.DataArray, inputs: Inputs, smooth: bool) -> xr.DataArray:
    """Rates that follow the profile within each group of the departures, and yield them."""
    departures, arrivals = margins.departures, margins.arrivals
    name = "out_migrants" if "out_migrants" in inputs.tables else "flows"
    inputs.warn_of_repeated({name: departures})
    people = summed_like(lived, departures, inputs)
    check_crude_rate(departures, people, name, inputs.people, inputs.options.years)
    profile = relative_profile(departures, inputs).compute()
    if PROFILE not in inputs.tables and is_finer(arrivals, departures, inputs):
        profile = following_arrivals(profile, departures, arrivals, lived, inputs, smooth)
    departures, at_risk = xr.broadcast(departures, summed_like(lived * profile, departures, inputs))
    if smooth:
        years = inputs.pooled.get(name, 1)
        level = smoothed(departures * years, at_risk * years, name)
    else:
        level = share(departures, at_risk).where((at_risk > 0) | (departures == 0), np.inf)
        check_at_risk(level, name, inputs.people)
        level = with_empty_cells(level, departures, at_risk, name, inputs.people)
    return repeated_like(level, profile) * profile


def _raw_factors(margins: _Margins, moves: xr.DataArray, inputs: Inputs) -> Arrays:
    """The factors for these departures, with the arrivals spread like all of them together."""
    moving = moves.sum("region")
    finer = is_finer(margins.arrivals, margins.departures, inputs)
    advice = _SPREAD if finer and PROFILE in inputs.tables else _ABROAD
    arrivals = _balanced(margins.arrivals, moving, inputs, advice)
    each = share(arrivals, summed_like(moving, arrivals, inputs))
    fine = replace(margins, departures=moves, arrivals=moving * repeated_like(each, moving))
    if fine.arrivals.sizes != arrivals.sizes:
        # That spread is our guess, and among few regions it may be impossible: of two, each one's
        # arrivals are the other's departures. Then the groups that were given are fitted.
        with suppress(NotMet):
            return _factors(fine, inputs, strict=True)
        fine = _alike(replace(fine, arrivals=arrivals), inputs)
    try:
        return _factors(fine, inputs)
    except InputError:
        if not finer:
            raise
    # The spread of the departures was a guess too.
    factors = _factors(_alike(replace(margins, arrivals=arrivals), inputs), inputs)
    warn(
        "in_migrants has more detail than the departures, and cannot be met in that detail beside "
        "them. It is met in their groups. To meet all of it, give out_migrants in the same groups."
    )
    return factors


def _smooth_factors(margins: _Margins, moves: xr.DataArray, inputs: Inputs) -> Arrays:
    """The destinations of all ages together, changed at each age as far as the counts support."""
    overall = _without_gaps(_factors(_in_total(margins, inputs), inputs), moves)
    expected = _margins_of(moves, overall, inputs)
    arrivals, likely = xr.broadcast(
        margins.arrivals, summed_like(expected.arrivals, margins.arrivals, inputs)
    )
    if "age" not in arrivals.dims:
        return overall
    years = inputs.pooled.get("in_migrants", 1)
    level = smoothed(arrivals * years, likely * years, "in_migrants")
    arrivals = expected.arrivals * repeated_like(level, moves)
    arrivals = arrivals * share(moves.sum("region"), arrivals.sum("region"))
    try:
        return _factors(replace(expected, arrivals=arrivals), inputs, strict=True)
    except NotMet:
        return overall | {"attraction": overall["attraction"] * share(arrivals, expected.arrivals)}


def _balanced(
    arrivals: xr.DataArray, moving: xr.DataArray, inputs: Inputs, advice: str = _ABROAD
) -> xr.DataArray:
    """The arrivals, scaled in each of their classes to the departures from all regions."""
    leaving, arriving = xr.broadcast(summed_like(moving, arrivals, inputs), arrivals.sum("region"))
    if (lost := (leaving > 0) & (arriving == 0)).any():
        raise InputError(
            f"There are {leaving.values[lost.values][0]:,.6g} departures{first_place(lost)}, but "
            "no arrivals in any region. Add them to in_migrants, give it in wider age groups, or "
            "pass smooth=True."
        )
    gap = abs(arriving - leaving)
    if (gap := gap.where(gap > _GREATEST_GAP * leaving, 0)).any():
        worst = gap == gap.max()
        warn(
            f"in_migrants adds up to {arriving.values[worst.values][0]:,.0f}{first_place(worst)}, "
            f"and the departures to {leaving.values[worst.values][0]:,.0f}. The arrivals were "
            f"scaled to the departures. {advice}"
        )
    return arrivals * share(leaving, arriving)


def _alike(margins: _Margins, inputs: Inputs) -> _Margins:
    """The margins in the classes that both the departures and the arrivals have."""
    departures = summed_like(margins.departures, margins.arrivals, inputs)
    arrivals = summed_like(margins.arrivals, departures, inputs)
    flows = None if margins.flows is None else summed_like(margins.flows, arrivals, inputs)
    arrivals = _balanced(arrivals, departures.sum("region"), inputs)
    return _Margins(departures, arrivals, flows, margins.unnamed)


def _in_total(margins: _Margins, inputs: Inputs) -> _Margins:
    """The margins of all ages together, and of both sexes unless the flows tell them apart."""
    like = xr.DataArray(0) if margins.flows is None else margins.flows
    return _alike(replace(margins, arrivals=summed_like(margins.arrivals, like, inputs)), inputs)


def _factors(margins: _Margins, inputs: Inputs, strict: bool = False) -> Arrays:
    return compact_factors(
        margins.departures,
        margins.arrivals,
        margins.flows,
        unnamed=margins.unnamed,
        classes=inputs.classes,
        strict=strict,
    )


def _without_gaps(factors: Arrays, rate: xr.DataArray) -> Arrays:
    """Give destinations to the ages and the origins that have a rate, though nobody left them."""
    attraction = factors["attraction"]
    for usual in (attraction.mean("age") if "age" in attraction.dims else attraction, 1.0):
        attraction = attraction.where(attraction.any("region"), usual)
    if (affinity := factors.get("affinity")) is None:
        return {"attraction": attraction}
    leaving = _as_origins(rate > 0)
    leaving = leaving.any([dim for dim in leaving.dims if dim not in affinity.dims])
    if (gaps := leaving & ~affinity.any("region")).any():
        affinity = affinity + gaps * (affinity["region"] != affinity["origin"])
    return {"attraction": attraction, "affinity": affinity}


def _to_origins(values: xr.DataArray, affinity: xr.DataArray | None) -> xr.DataArray:
    """For each origin, the sum over the other regions of their values times the affinity."""
    if affinity is None:
        values = values.transpose(..., "region")
        return values.copy(data=others(values.values))
    return _as_regions(xr.dot(affinity, values, dim="region", optimize=True))


def _margins_of(
    departures: xr.DataArray, factors: Arrays, inputs: Inputs, kept: xr.DataArray | float = 1.0
) -> _Margins:
    """The margins of those moves of these departures that start and end in the ``kept`` regions."""
    v, affinity = factors["attraction"], factors.get("affinity")
    u, v = share(departures, _to_origins(v, affinity)) * kept, v * kept
    backward = flows = None
    if affinity is not None:
        backward = affinity.rename(region="origin", origin="region")
        pooled = [d for d in inputs.classes if d in u.dims and d not in affinity.dims]
        flows = affinity * xr.dot(v, _as_origins(u), dim=pooled, optimize=True)
    return _Margins(u * _to_origins(v, affinity), v * _to_origins(u, backward), flows)


def _among(margins: _Margins, count: int, inputs: Inputs) -> _Margins:
    """The margins of the moves among the first ``count`` regions, which ``regions=`` keeps."""
    whole = _alike(margins, inputs)
    regions = whole.departures["region"]
    kept = regions.copy(data=np.arange(len(regions)) < count)
    part = _margins_of(whole.departures, _factors(whole, inputs), inputs, kept)
    first = {"region": slice(count), "origin": slice(count)}
    if margins.flows is None:
        lost = 1 - share(part.departures.sum(), (whole.departures * kept).sum()).item()
        warn(
            f"regions= leaves out {listing(regions.values[count:])}. Without flows, the moves to "
            f"them are estimated from their arrivals, at {lost:.0%} of out_migrants, and left out. "
            "If they are totals or lie abroad, drop their rows from out_migrants and in_migrants."
        )

    def cut(given: xr.DataArray, remaining: xr.DataArray) -> xr.DataArray:
        left = share(remaining, summed_like(given, remaining, inputs))
        return (given * repeated_like(left, given)).isel(region=first["region"])

    flows = None if part.flows is None else part.flows.isel(first)
    return _Margins(
        cut(margins.departures, part.departures), cut(margins.arrivals, part.arrivals), flows
    )


def _as_origins(table: xr.DataArray) -> xr.DataArray:
    return table.rename(region="origin")


def _as_regions(table: xr.DataArray) -> xr.DataArray:
    return table.rename(origin="region")
