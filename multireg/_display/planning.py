"""The planner's report: a projection's scenarios, on a page where the reader picks the region."""

import itertools
from typing import Any

import numpy as np
import xarray as xr

from multireg._analysis.projection import first_year, project, warn_of_unread
from multireg._display import assumptions, outlook, selection
from multireg._display.boundaries import Boundaries, shapes_of
from multireg._display.exhibits import noting
from multireg._errors import InputError, UndefinedWarning, warn
from multireg._system.contract import check, conform

_MOST_SCENARIOS = 12
_MAP_DETAIL = 1 / 2500


def is_projection(source: selection.Data) -> bool:
    """Whether this is a result of `project`: a population over time, and no rates."""
    if isinstance(source, xr.DataArray) and source.name == "population":
        source = source.to_dataset()
    if not isinstance(source, xr.Dataset) or "population" not in source:
        return False
    if str(source["population"].attrs.get("long_name")).startswith(("stable", "stationary")):
        return False
    results = {"population", "flows", "status_changes", *outlook.ACCOUNTS}
    return "time" in source["population"].dims and results.issuperset(source.data_vars)


def contents(
    source: selection.Data,
    years: int | None,
    boundaries: "Boundaries | None",
    key: str | None,
    **options: Any,
) -> dict[str, Any]:
    """What the page's template needs. ``options`` go to `project`."""
    if given := is_projection(source):
        source = selection.as_dataset(source, "population")
    if not isinstance(source, xr.Dataset):
        raise InputError("A report on a projection needs a system with a population to project.")
    if given and (years is not None or options["start"] is not None):
        raise InputError("This is a projection already. Leave out years= and start=.")
    scenarios: list[dict[str, Any]] = []
    with noting() as warnings:
        if given:
            _check_whole(source)
        else:
            first_year(source, check(source), options["start"])  # one start for all scenarios
            warn_of_unread(source)
            source = conform(source)
            source = source[list(check(source).variables)].assign_coords(source.coords)
    members = outlook.members(source)
    for name, place in itertools.islice(members, _MOST_SCENARIOS):
        # The gate knows an undefined member from a stray NaN only while it has its dimensions.
        member = source.isel({dim: [at] for dim, at in place.items()})
        with noting() as own:
            projection = member if given else _projected(member, years, options)
            projection = projection.drop_vars("flows", errors="ignore").compute()
            projection = projection.isel(dict.fromkeys(place, 0), drop=True)
            member, projection = _defined_draws(member, projection)
            levels = [] if given else assumptions.levels(member, projection)
        warnings += [_about(name, x) if place else x for x in own if x not in warnings]
        scenarios.append({"name": name, "levels": levels, **outlook.figures(projection)})
    if more := sum(1 for _ in members):
        warnings.append(
            f"This page shows the first {_MOST_SCENARIOS} of {_MOST_SCENARIOS + more:,} scenarios. "
            f"Select others before writing it, or name the dimension {outlook.DRAW!r} if its "
            "members are random draws."
        )
    data = outlook.layout(projection) | {"scenarios": scenarios, "map": None}
    if boundaries is not None:
        with noting() as unmapped:
            regions = projection["region"].values.tolist()
            data["map"] = outlook.outlines(shapes_of(boundaries, regions, key, _MAP_DETAIL))
        warnings += unmapped
    model = f"method={options['method']}, open_age={options['open_age']}"
    facts = [] if given else assumptions.facts(source, projection, model)
    if part := ", ".join(selection.context(source.drop_vars("time", errors="ignore"))):
        facts.insert(0, ("Selected", part))
    return {"data": data, "facts": facts, "finished": given, "warnings": warnings}


def _about(scenario: str, warning: str) -> str:
    return warning if warning.startswith("At ") else f"{scenario}: {warning}"


def _defined_draws(system: xr.Dataset, projection: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Both without the draws that have no result, any one of which would blank every mean."""
    if outlook.DRAW not in projection.dims:
        return system, projection
    people = projection["population"]
    known = people.notnull().all([dim for dim in people.dims if dim != outlook.DRAW]).values
    if known.all() or not known.any():
        return system, projection
    warn(
        f"{(~known).sum():,} of {len(known):,} draws have no result. The figures are those of the "
        "others.",
        UndefinedWarning,
    )
    kept = {outlook.DRAW: known}
    return system.isel(kept), projection.isel(kept)


def _projected(system: xr.Dataset, years: int | None, options: dict[str, Any]) -> xr.Dataset:
    """The projection, with the accounts where the model keeps them."""
    default = (options["method"], options["open_age"]) == ("linear", "constant")
    accounts = default and "survival" not in system
    return project(system, selection.horizon(system, years), components=accounts, **options)


def _check_whole(result: xr.Dataset) -> None:
    if "quantile" in result.coords:
        raise InputError(
            "The report would add up quantiles, and their sum is not the quantile of the sum. Pass "
            f"the draws themselves, along a dimension named {outlook.DRAW!r}."
        )
    ages, years = result.indexes.get("age", []), result.indexes["time"]
    whole = len(set(np.diff(ages))) == 1 and ages[0] == 0 and "region" in result.dims
    if not whole or list(result.indexes.get("period", years[:-1])) != list(years[:-1]):
        raise InputError(
            "The report needs a projection with its ages and regions, and with the components of "
            "exactly its years. Pass the result of project as it is."
        )
