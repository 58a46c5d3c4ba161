"""A projection's own starting population, and the year that it belongs to."""

import math
from numbers import Real

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from multireg._editing.assumptions import matched, new_coords, without
from multireg._errors import InputError, diverted, listing, show, warn
from multireg._system.contract import check, conform
from multireg._system.labels import order_labels, plain_labels
from multireg._system.values import raise_faults
from multireg._system.variables import CELL, PROJECTED


def calendar_year(start: object) -> int:
    """The option ``start``."""
    if getattr(start, "size", None) == 1:
        start = start.item()  # type: ignore[attr-defined]
    year = float(start) if isinstance(start, Real) and not isinstance(start, bool) else math.nan
    if not (year.is_integer() and abs(year) < 10**5):
        raise InputError(f"start must be a calendar year such as 2020, not {show(start)}.")
    return int(year)


def in_its_year(population: object, start: int | None) -> tuple[xr.DataArray, int | None]:
    """The option ``population`` in the year ``start`` or its last, and that year if it is known."""
    if isinstance(population, xr.Dataset) and "population" in population:
        population = population["population"]
    if not isinstance(population, xr.DataArray):
        raise InputError(
            "population must be an earlier projection, or a DataArray of persons by age and "
            f"region, not {type(population).__name__}."
        )
    faults: list[str] = []
    data = order_labels(plain_labels(population.to_dataset(name="population"), faults), faults)
    raise_faults([f"In population, {fault}" for fault in faults])
    people, year = data["population"], None
    if "time" in people.dims:
        years = people.indexes["time"]
        year = int(years[-1]) if start is None else start
        if year not in years:
            raise InputError(
                f"There is no population for start={year}. Its years: {listing(years)}."
            )
        people = people.sel(time=year)
    elif labels := [name for name in ("time", "base_year") if name in people.coords]:
        if people[labels[0]].ndim:
            raise InputError(f"The {labels[0]} of population varies. Select one of its years.")
        year = int(people[labels[0]])
    return people.drop_vars(
        ["time", "base_year"], errors="ignore"
    ), year if start is None else start


def with_population(system: xr.Dataset, people: xr.DataArray) -> tuple[xr.Dataset, int]:
    """The system with another population, and its base year. Ages 0, 1, 5 take a group 0-4 too."""
    with diverted(lambda *_: None):  # it passes the gate again, with its new population
        checked = check(system).in_steps()
        data, year = without(conform(system), ["population"]), checked.first_year()
    if (
        checked.pools_infants
        and 0 in people.indexes.get("age", ())
        and 1 not in people.indexes["age"]
    ):
        people = people.reindex(age=np.union1d(people["age"], 1), fill_value=0.0)
    people = _on_labels_of(data, people)
    for name in data.keys() & system.keys():
        data.variables[name].attrs = system.variables[name].attrs
    values = people.variable.copy(deep=False)
    values.attrs = {key: value for key, value in people.attrs.items() if key == "units"}
    return data.assign_coords(new_coords(people, data)).assign(population=values), year


def _on_labels_of(system: xr.Dataset, people: xr.DataArray) -> xr.DataArray:
    """The people in the system's order. They are never repeated along sex, age or region."""
    if absent := [dim for dim in CELL if system.sizes.get(dim, 1) > 1 and dim not in people.dims]:
        raise InputError(
            f"population counts persons but has no {' or '.join(absent)} dimension. Repeating it "
            "would invent people: split it along that dimension, or select from the system too."
        )
    if "sex" not in system.coords and "male" in np.ravel(people.coords.get("sex", [])):
        raise InputError(
            "population has sex='male', but a system without sex is of females, who bear its "
            "children. Select sex='female', or give the system both sexes."
        )
    return matched("population", people, system)


def warn_of_odd_years(labels: NDArray[np.int64], start: int) -> None:
    """Labels such as 20300101, or 10 for ten years on, are reached never or at once."""
    years = np.union1d(labels, start)
    if years[-1] >= 10**5 or (np.diff(years) > 1000).any():
        warn(
            f"The projection starts in {start}, and the rates have time={listing(labels)}. These "
            "are taken for calendar years. Label dates and offsets by their year, such as 2030."
        )


def warn_of_a_lost_year(system: xr.Dataset, year: int, given: xr.DataArray | None = None) -> None:
    """``assign`` drops the year of a projected population, but its description can be seen.

    ``given`` is the option ``population``, which has taken the place of the system's own.
    """
    if "time" not in system.indexes or "population" not in system or system.sizes["time"] < 2:
        return
    people = system.variables["population"] if given is None else given.variable
    projected = people.attrs.get("long_name") == PROJECTED["population"].long_name
    if projected and "time" not in people.dims and system.indexes["time"].min() == year:
        warn(
            f"The population comes from a projection, but has lost its year, and starts again at "
            f"the rates of {year}. To go on from an earlier projection, pass it whole as "
            "project(population=...). If the year is right, pass it as start=."
        )
