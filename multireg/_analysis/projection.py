"""Population projections."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._analysis.continuation import (
    calendar_year,
    in_its_year,
    warn_of_a_lost_year,
    warn_of_odd_years,
    with_population,
)
from multireg._analysis.shared import GROWTH, check_default_model, growing
from multireg._errors import InputError, InputWarning, listing, near_match, show, warn
from multireg._kernels.arrays import Floats, ratio
from multireg._kernels.model import projection as kernel
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.checked import System, year_labels
from multireg._system.cohorts import is_cohorts
from multireg._system.dimensions import warn_of_repeated_counts
from multireg._system.doubts import stated_factor, unit_remedy
from multireg._system.labels import order_labels, plain_labels
from multireg._system.limits import MAX_CELLS
from multireg._system.strains import warn_of_clipping
from multireg._system.values import raise_faults
from multireg._system.variables import CELL, COMPONENTS, INTERNATIONAL, PROJECTED, Quantity

_TOTALS_TIME = "totals.time"
"""The years of the totals differ from those of the rates, so they have a dimension of their own."""
_TOTALS = Quantity(
    (_TOTALS_TIME, "age", "region"), "control totals", "persons", allows_nan=True, folds=False
)
_FAR = 100


def project(
    system: xr.Dataset,
    years: int,
    *,
    start: int | None = None,
    population: xr.Dataset | xr.DataArray | None = None,
    components: bool | Iterable[str] = False,
    totals: xr.DataArray | None = None,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> xr.Dataset:
    """Project a system of rates or of cohorts, or growth blocks, in steps of one age width.

    This is the one analysis that follows rates through ``time`` and reads international migration.
    Rates hold from their label until the next, and the last for ever.

    Parameters
    ----------
    years
        How far to go: a multiple of the age width.
    start
        The year of the starting population: by default ``base_year``, else the first ``time``
        label, else 0.
    population
        An earlier projection, to go on from its last year or from ``start``; or a DataArray of
        persons, whose own ``time`` is the start if it has one. It replaces the system's population.
    components
        Whether to give the accounts of each step as well, or a list of those to give, such as
        ``["births", "deaths"]``. With many regions, ``flows`` is by far the largest.
    totals
        Persons by ``time`` and any of sex, age, region and status. After each step, the cells that
        a total covers are scaled to meet it. NaN, and a year without a label, leave them free.
    method
        As in `life_table`.
    open_age
        ``"constant"`` holds the open group's rates at all higher ages. ``"classic"`` is the
        textbook form, in which that group consists of the last step's entrants alone. Components
        and international migration need the default ``method`` and ``open_age``.

    Returns
    -------
    Dataset
        ``population`` (time, age, region). With ``components``, persons per step, labelled by its
        first year: ``births`` (period, region); ``deaths``, ``in_migrants``, ``out_migrants``,
        ``immigrants``, ``emigrants`` and ``adjustment`` (period, age, region); and ``flows``
        (period, region, origin). All have ``sex`` if the system has.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 2.1 and 2.2.

    Examples
    --------
    >>> import multireg
    >>> sweden = multireg.project(multireg.datasets.load("sweden1974"), years=20)
    >>> round(sweden.population.sel(time=1989).sum().item(), -4)
    4230000.0
    """
    start = None if start is None else calendar_year(start)
    if population is not None:
        people, start = in_its_year(population, start)
        system, own_year = with_population(system, people)
        if start is None:
            start = own_year
            warn_of_a_lost_year(system, start, people)
    checked = growing(system, method, open_age, blocks=True)
    checked.need("population")
    warn_of_unread(system)
    international = any(name in checked for name in INTERNATIONAL)
    accounts = _accounts(components, checked.states.folded)
    if (accounts or international) and not checked.is_cohorts:
        checked.need("death_rate")
        check_default_model("Components and international migration", method, open_age)
    start = first_year(system, checked, start)
    times, weights = in_force_by_step(checked, start, years)
    checked = starting(checked, start)
    if "flows" in accounts:
        _check_flows(checked, len(weights))
    if totals is not None:
        earliest = int(checked.labels["time"][0]) if "time" in checked.sizes else start
        checked = _with_totals(checked, totals, times, earliest)
    warn_of_shared_counts(checked)
    in_thousands = None if totals is None else _scaled_units(totals)

    def compute(block: Block) -> dict[str, Floats]:
        base = block["population"][..., 0, :, :, :]
        base = np.broadcast_to(base, block.batch + base.shape[-3:])
        if "survival" in block:
            blocks = block.growth_blocks(open_age, "steps")
            steps = kernel.block_steps(block.widths[0], *blocks, weights)
        elif "survival_ratio" in block:
            steps = block.cohorts.steps(weights, accounts)
        else:
            abroad = {name: block[name] for name in INTERNATIONAL if name in block}
            rates = block.rates(method, "life" if open_age == "classic" else "steps")
            warn_of_clipping(block, rates, method)
            given = kernel.Assumptions(rates, block.fertility(), *map(abroad.get, INTERNATIONAL))
            steps = given.steps(weights, base, method, open_age, accounts)
        if "immigrants" in block:
            check_immigrants(block, base)
        targets = _targets(block) if "totals" in block else None
        projection = kernel.project(
            base, steps, len(weights), targets, accounts, block.states.statuses
        )
        if targets is not None:
            _check_met(block, base, targets, projection)
            _check_scale(block, base, targets, in_thousands)
        block.warn(
            np.asarray(projection.capped.any(axis=-1)),
            "Net outflow would have emptied an age group in {regions}. It was capped, and the "
            "shortfall is booked as adjustment.",
            regions=projection.capped,
            category=InputWarning,
        )
        return projection.results

    return run(
        checked,
        compute,
        (*GROWTH, *INTERNATIONAL, "population", "totals"),
        PROJECTED | {name: COMPONENTS[name] for name in accounts},
        whole=("time", "sex"),
        labels={"time": times} | ({"period": times[:-1]} if accounts else {}),
    )


def _check_flows(system: System, steps: int) -> None:
    cells = steps * system.sizes.get("sex", 1) * system.states.count**2
    if cells > MAX_CELLS:
        raise InputError(
            f"The component flows would have {cells:,} cells; the limit is {MAX_CELLS:,}. List the "
            "others, as in project(components=['births', 'deaths']), or merge regions with "
            "aggregate."
        )


def _accounts(components: object, statuses: bool) -> tuple[str, ...]:
    """The components that the option asks for, in their usual order."""
    known = [name for name in COMPONENTS if statuses or name != "status_changes"]
    if isinstance(components, str):
        components = [components]
    if not isinstance(components, Iterable) or getattr(components, "ndim", 1) == 0:
        return tuple(known) if components else ()
    names = list(components)
    if unknown := [name for name in names if not isinstance(name, str) or name not in known]:
        raise InputError(
            f"Unknown component {listing(unknown)}.{near_match(unknown[0], known)} "
            f"Choose among {listing(known, most=len(known))}."
        )
    return tuple(name for name in COMPONENTS if name in names)


def warn_of_unread(system: xr.Dataset) -> None:
    """Warn of variables that were probably meant as international migration."""
    for pattern, meant in (("immigra|net.?migra", "immigrants"), ("emigra", "emigration_rate")):
        meant = "emigration_probability" if pattern == "emigra" and is_cohorts(system) else meant
        names = [name for name in system if re.search(pattern, str(name), re.IGNORECASE)]
        if names and meant not in system:
            warn(f"project reads {meant}, which the system lacks, and not {listing(names)}.")


def warn_of_shared_counts(checked: System) -> None:
    """Warn of immigrants and totals that each part of the population would get whole."""
    if "population" not in checked:
        return
    counts = {name: checked.variables[name] for name in ("immigrants", "totals") if name in checked}
    people = checked.variables["population"]
    if checked.states.folded:  # a total without status covers them all
        people = people.isel(status=0, missing_dims="ignore")
        counts = {name: x.isel(status=0, missing_dims="ignore") for name, x in counts.items()}
    warn_of_repeated_counts(people, counts)


def first_year(system: xr.Dataset, checked: System, start: object) -> int:
    """The option ``start``, or else the system's own year."""
    if start is not None:
        return calendar_year(start)
    year = checked.first_year()
    warn_of_a_lost_year(system, year)
    return year


def in_force_by_step(system: System, start: int, years: object) -> tuple[NDArray[np.int64], Floats]:
    """The projection's years, and the share of each step during which each label's rates hold."""
    times = year_labels(start, system.width, system.steps(years))
    labels = system.labels["time"] if "time" in system.sizes else times[:1]
    warn_of_odd_years(labels, start)
    return times, kernel.time_weights(labels.astype(float), times[:-1].astype(float), system.width)


def starting(system: System, start: int) -> System:
    """The system with the population of its starting year."""
    if "time" not in system.sizes:
        return system
    years, population = system.index("time"), system.variables["population"]
    if start < years[0]:
        raise InputError(
            f"The projection starts in {start}, before the system's first time label, {years[0]}. "
            f"Pass start={years[0]}, or add new rates with with_rates, which keeps the present "
            "ones until then."
        )
    if "time" not in population.dims:
        return system
    if start not in years:
        raise InputError(f"There is no population for start={start}. Its years: {listing(years)}.")
    at = years.get_loc(start)
    base = population.isel(time=at)
    counted = "base_year" in system.coords and (system.coords["base_year"] == start).all()
    if at and not counted and base.chunks is None and base.equals(population.isel(time=at - 1)):
        warn(
            f"The population of {start} is that of {years[at - 1]}, carried forward and not "
            "projected. Start in a year for which it was counted."
        )
    return replace(system, variables=system.variables | {"population": base})


def _with_totals(system: System, totals: object, times: NDArray[np.int64], earliest: int) -> System:
    """Attach the control totals, with one entry for each of the projection's years."""
    if not isinstance(totals, xr.DataArray) or "time" not in totals.coords:
        raise InputError(
            "totals must be a DataArray with time labels, and any of sex, age and region."
        )
    if totals["time"].dims not in ((), ("time",)):
        raise InputError(f"totals has time along {listing(totals['time'].dims)}. Use swap_dims.")
    for dim in (*CELL, "status") if system.states.folded else CELL:
        if dim in totals.dims or dim not in totals.coords or dim not in system.coords:
            continue
        chosen, every = totals[dim].values.ravel(), system.coords[dim].values.ravel()
        if chosen.tolist() != every.tolist():
            raise InputError(
                f"totals is for {dim}={listing(chosen)} alone, but would be read as the sum over "
                f"{listing(every)}. Give it every label of {dim}, with NaN for those left free."
            )
    if "sex" in totals.dims and "sex" not in system.sizes:
        raise InputError("totals has a sex dimension, but the system has none. Select one sex.")
    faults: list[str] = []
    data = (totals if "time" in totals.dims else totals.expand_dims("time")).to_dataset(
        name="totals"
    )
    data = order_labels(plain_labels(data, faults), faults)
    raise_faults(faults)
    if system.pools_infants and "age" in data.indexes and {0, 1} <= set(data.indexes["age"]):
        data = _infants_pooled(data["totals"]).to_dataset()
    years = data["time"].values
    if len(early := years[years < earliest]):
        raise InputError(f"totals has time={listing(early)}, before the rates start in {earliest}.")
    within = years[(years >= times[0]) & (years <= times[-1])]
    if len(between := np.setdiff1d(within, times)):
        raise InputError(
            f"totals has time={listing(between)}, between the projection's years "
            f"({listing(times)}). Select the years that it reaches."
        )
    if not len(within) and len(times) > 1:
        raise InputError(
            f"totals has time={listing(years)}, but the projection runs from {times[0]} to "
            f"{times[-1]}."
        )
    return system.attach(
        "totals", data["totals"].reindex(time=times).rename(time=_TOTALS_TIME), _TOTALS
    )


def _infants_pooled(totals: xr.DataArray) -> xr.DataArray:
    infants = totals.sel(age=[0, 1])
    if infants.chunks is None and (infants.count("age") == 1).any():
        raise InputError("totals leaves one of the ages 0 and 1-4 free, but they are one group.")
    return totals.where(totals["age"] != 0, infants.sum("age", skipna=False)).drop_sel(age=1)


def _targets(block: Block) -> Floats:
    """The totals (..., time, sex, age, status, region)."""
    totals = block["totals"] if block.states.folded else block["totals"][..., None, :, :, :]
    return np.moveaxis(totals[..., 0, :, :, :, :, :], (-3, -4), (-5, -2))


def _scaled_units(totals: xr.DataArray) -> str | None:
    """The units of the totals, if they name a scale."""
    return None if stated_factor("totals", totals.attrs) == 1 else str(totals.attrs["units"])


def _check_scale(block: Block, base: Floats, totals: Floats, units: str | None) -> None:
    """Totals that are nowhere near the people whom they cover are in other units."""
    given = ~np.isnan(totals)
    asked, present = (
        np.where(given, x, 0).sum(axis=(-5, -4, -3, -2, -1))
        for x in (
            totals,
            kernel.covered(base, totals, block.states.statuses)[..., None, :, :, :, :],
        )
    )
    times = ratio(asked, present, 1.0)
    far = ((times > _FAR) | ((times < 1 / _FAR) & (asked > 0)))[..., None, None]
    fault = "totals is {value} times the population that it covers, at {place}."
    if units is None:
        block.doubt(far, (), f"{fault} Both must be in persons.", times[..., None, None])
    else:
        remedy = f"It has the units {show(units)}. {unit_remedy('totals', units)}"
        block.refuse(far, (), f"{fault} {remedy}", times[..., None, None])


def check_immigrants(block: Block, base: Floats) -> None:
    """Immigrants who dwarf the population, or are specks in every cell, are in other units."""
    arriving = abs(block["immigrants"])
    people = base.sum(axis=(-3, -2, -1))[..., None]
    times = ratio(arriving.sum(axis=(-3, -2, -1)), people)
    specks = ((arriving > 0) & (arriving < 1)).mean(axis=(-3, -2, -1)) > 0.5
    block.doubt(
        ((times > 2) | (specks & (times > 0) & (times < 2e-5)))[..., None],
        (),
        "immigrants are {value} times the population in a year. Both must be in persons: neither "
        "in thousands, nor as a rate.",
        times[..., None],
    )


def _check_met(block: Block, base: Floats, totals: Floats, projection: kernel.Projection) -> None:
    block.refuse(
        projection.unmet.swapaxes(-5, -4).swapaxes(-2, -1)[..., None, :, :, :, :, :],
        (*_TOTALS.dims, "status"),
        "totals asks for {value} persons at {place}, where the projection has nobody to scale.",
        totals.swapaxes(-5, -4).swapaxes(-2, -1)[..., None, :, :, :, :, :],
    )
    first = totals[..., 0, :, :, :, :]
    differs = abs(kernel.covered(base, first, block.states.statuses) - first) > 1e-9 * first
    block.warn(
        np.asarray(differs.any(axis=(-4, -3, -2, -1))),
        "totals differs from the population in the starting year, which is never scaled.",
        category=InputWarning,
    )
