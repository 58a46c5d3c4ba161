"""New rates for a system, each on its own years."""

from collections.abc import Collection, Hashable
from itertools import combinations
from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, near_match, once_each, show, warn
from multireg._system.alignment import alignment, axis_of
from multireg._system.checked import warn_of_two_years
from multireg._system.cohorts import OF_RATES, TWO_FORMS, is_cohorts
from multireg._system.contract import check, conform
from multireg._system.dimensions import check_synonyms, synonym_of
from multireg._system.forms import has_migration, is_compact
from multireg._system.labels import dimension_labels, order_labels, plain_labels
from multireg._system.schedules import warn_of_one_end
from multireg._system.statuses import has_statuses
from multireg._system.values import raise_faults
from multireg._system.variables import (
    COHORT,
    COMPACT,
    FLOWS,
    INTERNATIONAL,
    OF_STATUSES,
    PROBABILITIES,
    STATUSES,
    VARIABLES,
)

Years = NDArray[np.int64]

_TWINS = {"origin": "region", "origin_status": "status"}

_MOVES = ("migration_rate", "out_migration_rate", "status_change_rate", *PROBABILITIES)
_ABSENT = dict.fromkeys((*_MOVES, *INTERNATIONAL), 0.0) | {
    "migration_timing": 0.5,
    "attraction": 1.0,
    "affinity": 1.0,
    "separation_factor": np.nan,
}
"""What it means for a system to lack a variable."""


@once_each()
def with_rates(system: xr.Dataset, /, **variables: xr.DataArray | float) -> xr.Dataset:
    """The system with these variables replaced or added, each on its own ``time`` labels.

    Unlike ``assign``, this unites the ``time`` labels, and carries each variable forward from its
    own. The present values hold from the base year until a variable's first new label; migration
    that the system lacked is zero until then. A system without ``base_year`` or ``time`` starts at
    the first new label. A variable without ``time`` holds in every year. A ``population`` that was
    selected from one year, as with ``sel(time=2040)``, makes that year the ``base_year``.

    Parameters
    ----------
    **variables
        ``death_rate``, ``fertility_rate``, ``migration_rate``, ``emigration_rate``, ``immigrants``
        or another variable of the data contract. Their labels must be the system's, and new
        dimensions, such as scenario or draw, are kept. A compact system takes
        ``out_migration_rate``, ``attraction`` and ``affinity`` in place of ``migration_rate``.
        A cohort system takes the variables of `build_cohorts`, and no rates but fertility.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> system = multireg.datasets.synthetic(3).assign_coords(base_year=2020)
    >>> fall = xr.DataArray([0.9, 0.8], coords={"time": [2030, 2040]})
    >>> future = multireg.with_rates(system, fertility_rate=system.fertility_rate * fall)
    >>> future.time.values.tolist()
    [2020, 2030, 2040]
    """
    data = conform(system)
    if unknown := [name for name in variables if name not in VARIABLES]:
        raise InputError(
            f"Unknown variable {listing(unknown)}.{near_match(unknown[0], VARIABLES)} "
            f"with_rates takes {listing(VARIABLES, most=len(VARIABLES))}."
        )
    _check_one_form(data, variables)
    base = base_year(data)
    given = {name: over_time(name, value, data) for name, value in variables.items()}
    selected = getattr(variables.get("population"), "coords", {}).get("time")
    counted = None
    if selected is not None and not selected.ndim and "time" in given["population"].dims:
        counted = int(given["population"]["time"][0])
        given["population"] = given["population"].isel(time=0, drop=True)
    data = without(data, [name for name, value in given.items() if "time" not in value.dims])
    if "time" not in data.dims and any("time" in value.dims for value in given.values()):
        warn_of_two_years(data.coords.variables)
        data = data.drop_vars("time", errors="ignore")
    for name, value in given.items():
        value = matched(name, value, data)
        value = _as_count(value, data) if VARIABLES[name].count else value
        data = data.assign_coords(new_coords(value, data))
        given[name] = value
    _check_sizes(given)
    if (lost := [name for name in given if name in OF_STATUSES]) and not has_statuses(data):
        raise InputError(
            f"{listing(lost)} would be ignored, since the system has no statuses. Build it with "
            "status=, or use assign_coords(origin_status=system.status.values)."
        )
    for name, value in given.items():
        warn_of_one_end(name, value.variable, data.sizes)

    lasting = {name: value.variable for name, value in given.items() if "time" not in value.dims}
    changing = {name: value for name, value in given.items() if name not in lasting}
    data = data.assign(lasting)
    if changing:
        data = _united(data, changing, base)
    starts = data.variables["time"].values.min() if "time" in data.coords else None
    undated = "time" in data.dims and "population" in data and "time" not in data["population"].dims
    if base is not None and (starts != base or undated) and "base_year" not in data.coords:
        data = data.assign_coords(base_year=base)
    if counted is not None:
        data = data if "time" in data.dims else data.drop_vars("time", errors="ignore")
        data = data.assign_coords(base_year=counted)
    return conform(data)


def _check_one_form(system: xr.Dataset, names: Collection[str]) -> None:
    """Refuse new rates that would be ignored, or would silence the system's own."""
    cohorts = is_cohorts(system)
    if other := [name for name in names if name in (OF_RATES if cohorts else COHORT)]:
        kind = "is a cohort system" if cohorts else "is no cohort system"
        raise InputError(f"This {kind}, so it does not take {listing(other)}. {TWO_FORMS}")
    compact = [name for name in COMPACT if name in names]
    if compact and "migration_rate" in names:
        raise InputError(
            f"migration_rate and {listing(compact)} are two forms of migration. Give one."
        )
    if compact and "migration_rate" in system:
        raise InputError(
            f"{listing(compact)} belongs to compact migration, and the system has migration_rate. "
            "Call compact_migration first, or give migration_rate."
        )
    if "migration_rate" in names and is_compact(system):
        raise InputError(
            "The system has compact migration, which migration_rate would override. Call "
            "expand_migration first, or give out_migration_rate, attraction or affinity."
        )
    if compact and not has_migration({*system, *names}):
        raise InputError(
            f"{listing(compact)} would be ignored. Compact migration needs out_migration_rate "
            "with attraction, affinity or both: give them together."
        )


def base_year(system: xr.Dataset) -> int | None:
    """The year in which a projection of the system starts, if it has any year."""
    for name in ("base_year", "time"):
        if name in system.coords:
            return int(system.variables[name].values.min())
    return None


def over_time(name: str, value: object, system: xr.Dataset) -> xr.DataArray:
    """An input as a DataArray with its labels in order, and any year of its own as a dimension."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return xr.DataArray(float(value))
    if not isinstance(value, xr.DataArray):
        raise InputError(
            f"{name} must be a number or a DataArray, not {type(value).__name__}. For example: "
            "xr.DataArray([1.7, 1.6], coords={'time': [2030, 2040]})."
        )
    faults: list[str] = []
    value = value.drop_vars("base_year", errors="ignore")
    array = order_labels(plain_labels(value.to_dataset(name=name), faults), faults)[name]
    raise_faults([f"In {name}, {fault}" for fault in faults])
    if "time" not in array.coords or "time" in array.dims:
        return array
    if array["time"].ndim:
        raise InputError(f"{name} has time along {listing(array['time'].dims)}. Use swap_dims.")
    inherited = "time" in system.coords and "time" not in system.dims
    present = system["time"].item() if inherited else base_year(system)
    return array.drop_vars("time") if array["time"] == present else array.expand_dims("time")


def matched(name: str, array: xr.DataArray, system: xr.Dataset) -> xr.DataArray:
    """The array in the system's order. Apart from ``time``, it must have the same labels."""
    faults: list[str] = []
    known = {
        **dimension_labels(array.coords.variables),
        **dimension_labels(system.coords.variables),
    }
    own = {dim: size for dim, size in system.sizes.items() if dim != "time"}
    check_synonyms(name, array, own, known, faults)
    for dim in ("sex", *FLOWS, *(STATUSES if has_statuses(system) else ())):
        twin = _TWINS.get(dim, dim)
        if dim in array.dims or dim not in array.coords or twin not in system.coords:
            continue
        chosen, every = array[dim].values.ravel().tolist(), system[twin].values.ravel().tolist()
        if chosen != every:
            faults.append(
                f"{name} is for {dim}={listing(chosen)}, but would apply to {listing(every)}. "
                f"Give it every label of {dim}, or use drop_vars({dim!r}) if that is what you mean."
            )
    if "sex" in array.dims and "sex" not in system.dims:
        faults.append(f"{name} has a sex dimension, but the system has none. Select one sex.")
    if "year" in array.dims and "year" not in system.dims:
        faults.append(f"{name} varies by year, but years must be called time. Rename it.")
    elif dated := [x for x in array.dims if synonym_of(x) == "time" and x not in system.dims]:
        warn(
            f"{name} varies by {dated[0]}, and each of its labels makes a system of its own. "
            "Years that follow one another must be called time."
        )
    twins = {dim: _TWINS.get(str(dim), dim) for dim in array.dims if dim != "time"}
    axes = {dim: axis_of(system, twin) for dim, twin in twins.items() if twin in system.dims}
    order = alignment(array, axes, (name, "the system"), faults)
    raise_faults(faults)
    return array.isel(order)


def new_coords(array: xr.DataArray, system: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The labels that an array brings to a system, apart from its years."""
    return {
        name: coord
        for name, coord in array.coords.variables.items()
        if coord.dims and "time" not in coord.dims
        if name not in system.coords or not system.variables[name].dims
    }


def in_force(values: xr.Variable, labels: Years, years: Years) -> xr.Variable:
    """The values that hold in each of ``years``: those of the last label up to then."""
    at = labels.searchsorted(years, side="right") - 1
    return values.isel(time=at, missing_dims="ignore")


def joined(first: xr.Variable, years: int, then: xr.Variable) -> xr.Variable:
    """``first`` for this many labels of time, and ``then`` after them."""
    sizes = dict(first.sizes) | dict(then.sizes)
    parts = [first.set_dims(sizes | {"time": years}), then.set_dims(sizes)]
    whole: xr.Variable = xr.Variable.concat(parts, "time")
    return whole


def _as_count(value: xr.DataArray, system: xr.Dataset) -> xr.DataArray:
    """A count with the dimensions that it can be given without inventing people."""
    nobody = value.ndim == 0 and value.chunks is None and value.item() == 0
    own = ("sex", "age", "region", *(["status"] if has_statuses(system) else []))
    absent = [dim for dim in own if dim in system.dims and dim not in value.dims]
    sizes = {dim: system.sizes[dim] for dim in absent if nobody or system.sizes[dim] == 1}
    return value.drop_vars(list(sizes), errors="ignore").expand_dims(sizes)


def _check_sizes(given: dict[str, xr.DataArray]) -> None:
    """New dimensions without labels must agree too."""
    for (name, value), (other_name, other) in combinations(given.items(), 2):
        for dim, size in value.sizes.items():
            if dim != "time" and other.sizes.get(dim, size) != size:
                raise InputError(
                    f"{name} has {size} along {dim}, and {other_name} has {other.sizes[dim]}."
                )


def without(system: xr.Dataset, names: list[str]) -> xr.Dataset:
    """The system without these variables, and without the dimensions that they alone had."""
    rest = system.drop_vars(names, errors="ignore")
    before, after = ({dim for x in data.values() for dim in x.dims} for data in (system, rest))
    own = {"sex", *FLOWS, *(STATUSES if has_statuses(system) else ())}
    return rest.drop_dims(before - after - own, errors="ignore")


def _absent(name: str, system: xr.Dataset) -> xr.Variable:
    if name == "child_share":  # a child has its mother's status
        return xr.Variable(STATUSES, np.eye(system.sizes["status"]))
    return xr.Variable((), _ABSENT[name])


def _united(system: xr.Dataset, changing: dict[str, xr.DataArray], base: int | None) -> xr.Dataset:
    """The system on all the years, with each changing variable taking over at its first label."""
    own = np.array([] if base is None else [base], int)
    own = system["time"].values if "time" in system.dims else own
    years = np.unique(np.concatenate([own, *(value["time"].values for value in changing.values())]))
    one_year = system.isel(time=0, drop=True, missing_dims="ignore")
    one_year = one_year.assign(
        {x: _ABSENT[x] for x in COMPACT if x in changing and x not in system}
    )
    united = system.reindex(time=years) if "time" in system.dims else system
    united = united.assign_coords(time=years)

    def present(name: str, until: Years) -> xr.Variable:
        values = system.variables[name]
        if "time" in values.dims and len(early := until[until < own[0]]):
            raise InputError(
                f"The new rates have time={listing(early)}, before the system's {name} starts in "
                f"{own[0]}. Leave out those years, or give {name} for them too."
            )
        return in_force(values, own, until)

    for name in VARIABLES:
        if name in system and name not in changing:
            united[name] = present(name, years)
    for name, value in changing.items():
        check(one_year.assign({name: value.variable}).assign_coords(time=value["time"].values))
        labels = value["time"].values
        before, after = years[years < labels[0]], years[years >= labels[0]]
        new = in_force(value.variable, labels, after)
        if len(before):
            if name not in system and name not in (*_ABSENT, "child_share"):
                raise InputError(
                    f"{name} starts in {labels[0]}, and the system has none to use until then. "
                    f"Give it from {show(before[0])}."
                )
            old = present(name, before) if name in system else _absent(name, system)
            new = joined(old, len(before), new)
        united[name] = new
    return united
