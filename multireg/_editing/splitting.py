"""Finer age groups, and a later open group."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
import xarray as xr

from multireg._editing.ages import regroup_ages, whole_years
from multireg._editing.pooling import Grouping, Variables, across, is_projection, reshaped
from multireg._errors import InputError, listing
from multireg._kernels.arrays import Floats
from multireg._kernels.estimation import graduation
from multireg._kernels.estimation.graduation import Ages
from multireg._kernels.model.rates import age_widths
from multireg._system.contract import conform
from multireg._system.forms import counted
from multireg._system.limits import MAX_AGE, check_cells
from multireg._system.variables import MOVEMENT, VARIABLES

_SOURCES = {"origin": "region", "origin_status": "status"}
"""A rate with such a dimension is that of its people, going to each label of the other."""

_HASTY = 0.3
"""Up to this rate of moving times the width, a factor of ½ gives those who stay within 0.23%."""


def split_ages(system: xr.Dataset, width: int = 1, *, open_from: int | None = None) -> xr.Dataset:
    """Put a system into finer age groups, so that it can be projected in shorter steps.

    People and rates follow smooth curves over age. Each old group keeps its people, its immigrants
    with their sign, and its year's deaths, births and moves, so a rate of zero stays zero. Moves
    keep their shares of destinations throughout an old group. Age 0 takes most of the deaths of a
    first group such as 0-4. Without ``population``, the people are those of each region's own life
    table. The curves cannot restore what the groups hid, such as one large cohort.

    A rate gains the dimensions of the population, since keeping its events depends on who is at
    risk. A group that is split loses its ``separation_factor``. A new group whose rate of moving
    times its width is above 0.3, as in a student town, gets that of a constant rate. Other
    variables that vary by age are dropped with a warning. Growth blocks and cohort systems are tied
    to their time step, and are refused.

    Parameters
    ----------
    system
        A system of rates, in age groups of any widths.
    width
        The width of the new groups, in years. It must fit into the old groups. Finer ones, such as
        0 and 1-4 with a width of 5, are pooled as in `regroup_ages`.
    open_from
        A later age for the open group to start at. Beyond the old open age, death rates follow a
        Kannisto curve, people and immigrants thin out as its life table says, and the other rates
        stay as they are. That life table is the base year's, if the death rates vary over time and
        the people do not.

    Returns
    -------
    xarray.Dataset
        The system on the new ages.

    Examples
    --------
    >>> import multireg
    >>> system = multireg.datasets.load("example")
    >>> single_years = multireg.split_ages(system, open_from=100)
    >>> system.sizes["age"], single_years.sizes["age"]
    (18, 101)
    >>> single_years.multireg.project(years=3).sizes["time"]
    4
    """
    _refuse_fixed_steps(system)
    data = conform(system)
    old = data.variables["age"].values
    wanted = _new_ages(old, whole_years("width", width) or 1, whole_years("open_from", open_from))
    new = np.union1d(old, wanted)
    if len(new) > len(old):
        split = _Split(old, new)
        data = reshaped(data, _variables(data, split), split.grouping, {"age": new})
    return data if len(new) == len(wanted) else regroup_ages(data, width)


def _refuse_fixed_steps(system: object) -> None:
    if not isinstance(system, xr.Dataset) or "death_rate" in system:
        return
    if "survival_ratio" in system:
        raise InputError(
            "A cohort system cannot be split: its probabilities are for one time step, its age "
            "width. Give build_cohorts tables in finer ages, or split a system of rates from "
            "build_system."
        )
    if "survival" in system:
        raise InputError(
            "Growth blocks cannot be split: they are for one time step, their age width. Split the "
            "rates that they came from."
        )
    if is_projection(system):
        raise InputError(
            "split_ages needs a system with death_rate, and this has counts alone. If it is a "
            "projection, split the system first and project that."
        )


def _new_ages(old: Ages, width: int, open_from: int | None) -> Ages:
    last = int(old[-1]) if open_from is None else open_from
    if last < old[-1]:
        raise InputError(
            f"open_from={last} is below the present open group, {old[-1]}+. Use regroup_ages to "
            "open earlier."
        )
    if last > MAX_AGE:
        raise InputError(f"open_from={last} is above the limit of {MAX_AGE} years.")
    if len(old) == 1:
        raise InputError("This system has one age group, which says nothing of how ages differ.")
    if last == old[-1] and width > np.diff(old).max():
        raise InputError(
            f"width={width} is wider than every age group. Use regroup_ages to pool them."
        )
    straddled = (old[:-1] // width < (old[1:] - 1) // width) & (
        old[:-1] % width + old[1:] % width > 0
    )
    if straddled.any() or old[-1] % width:
        fitting = [w for w in range(1, width) if not (old[old >= w] % w).any()]
        raise InputError(
            f"Groups of width={width} do not fit into those that start at {listing(old)}. "
            f"Use a width of {' or '.join(map(str, fitting))}."
        )
    if last % width:
        raise InputError(
            f"open_from={last} is not a multiple of width={width}. Use {last - last % width}."
        )
    return np.arange(0, last + 1, width, dtype=np.int64)


@dataclass(frozen=True)
class _Split:
    """The old ages and the new, which hold all of them, and the kernels on labelled variables."""

    old: Ages
    new: Ages

    @property
    def later(self) -> Ages:
        """The groups that the open one becomes."""
        return self.new[self.new.searchsorted(self.old[-1]) :]

    @property
    def grouping(self) -> Grouping:
        source = self.old.searchsorted(self.new, side="right") - 1
        return Grouping(source, np.arange(len(source)), 1 / np.bincount(source)[source])

    def repeated(self, values: xr.Variable) -> xr.Variable:
        return self.grouping.pieces(values, "age")

    def by_age(self, values: xr.Variable) -> xr.Variable:
        return values + xr.Variable("age", np.zeros(len(self.old)))

    def shares(self, kernel: Callable[[Floats, Ages], Floats], values: xr.Variable) -> xr.Variable:
        """Each single year's share of the people of its closed group."""
        return _over_age(lambda x: kernel(x, self.old), int(self.old[-1]), values)

    def counts(self, counts: xr.Variable, shares: xr.Variable) -> xr.Variable:
        def factors(shares: Floats) -> Floats:
            return graduation.count_factors(shares, self.old, self.new)

        return self.repeated(counts) * _over_age(factors, len(self.new), shares)

    def factors(self, name: str, rates: xr.Variable, at_risk: xr.Variable) -> xr.Variable:
        """Each new group's rate over its old group's."""

        def factors(rates: Floats, shares: Floats) -> Floats:
            if name == "death_rate":
                years = graduation.death_curve(rates, self.old, shares)
            else:
                # Fertility dies away toward the ages without it. Other zeros are mere chance.
                fall = 0.003 if name == "fertility_rate" else 1.0
                years = graduation.curve(rates[..., :-1], self.old, shares, fall)
            return graduation.rate_factors(years, shares, self.old, self.new)

        return _over_age(factors, len(self.new), rates, at_risk)

    def in_open_group(self, kernel: Callable[..., Floats], *given: xr.Variable) -> xr.Variable:
        """A factor for each new group, from a kernel that gives those from the old open age on."""

        def factors(*arrays: Floats) -> Floats:
            opened = kernel(*arrays)
            ones = np.ones((*opened.shape[:-1], len(self.new) - len(self.later)))
            return np.concatenate([ones, opened], axis=-1)

        return _over_age(factors, len(self.new), *given)


def _over_age(kernel: Callable[..., Floats], size: int, *given: xr.Variable) -> xr.Variable:
    """A kernel's factors. Those of an undefined member are finite, so only its own NaN remain."""
    defined = [values.fillna(0) for values in given]
    return across(kernel, defined, [["age"]] * len(given), {"age": size})


def _variables(data: xr.Dataset, split: _Split) -> Variables:
    """The contract's variables on the new ages, each treated as its `Quantity` describes it."""
    given = {name: data.variables[name] for name in VARIABLES if name in data}
    _check_sizes(data, given, len(split.new))
    if "population" in given:
        people = split.shares(graduation.year_shares, given["population"])
    else:
        people = split.shares(graduation.stationary_shares, split.by_age(given["death_rate"]))
    new: Variables = {}
    for name, values in given.items():
        quantity = VARIABLES[name]
        if "age" not in values.dims:
            new[name] = values
        elif name == "population":
            new[name] = split.counts(values, people)
        elif quantity.count:
            new[name] = split.counts(values, split.shares(graduation.year_shares, values))
        elif quantity.units == "1/year":
            women = people.isel(sex=0, missing_dims="ignore")
            at_risk = women if name == "fertility_rate" else people
            factors = split.factors(name, _outflow(name, values), at_risk)
            new[name] = split.repeated(values) * _by_source(name, factors)
        elif quantity.allows_nan:  # it describes a whole group, and NaN stands for the default
            new[name] = split.repeated(values).where(
                xr.Variable("age", split.grouping.fraction == 1)
            )
        else:
            new[name] = split.repeated(values)
    if len(split.later) > 1:
        new |= _open_group(data, new, split)
    return new | _hasty_leavers(data, new, split)


def _check_sizes(data: xr.Dataset, given: dict[str, xr.Variable], ages: int) -> None:
    people = given.get("population", given["death_rate"])
    for name, values in given.items():
        if "age" in values.dims and values.chunks is None and people.chunks is None:
            dims = {*values.dims, *people.dims} - {"age"}
            check_cells(ages * math.prod(data.sizes[dim] for dim in dims), f"Once split, {name}")


def _outflow(name: str, rates: xr.Variable) -> xr.Variable:
    """A rate summed over its destinations, as one of the people who leave."""
    for source, destination in _SOURCES.items():
        if source in VARIABLES[name].dims and destination in rates.dims:
            rates = rates.sum(destination, skipna=False)
        rates = _renamed(rates, source, destination)
    return rates


def _by_source(name: str, factors: xr.Variable) -> xr.Variable:
    """Factors of the people who leave, on the dimensions that they have in the rate ``name``."""
    for source, destination in _SOURCES.items():
        if source in VARIABLES[name].dims:
            factors = _renamed(factors, destination, source)
    return factors


def _renamed(values: xr.Variable, old: str, new: str) -> xr.Variable:
    return xr.Variable([new if dim == old else dim for dim in values.dims], values.data)


def _hasty_leavers(data: xr.Dataset, new: Variables, split: _Split) -> Variables:
    """The separation factors of the split groups that people leave fast, if there are any.

    Most of those leave early in the group. With the default of ½, the life table of a student town
    would be several percent off even in single years.
    """
    names = [
        name for name in counted(data) if name in MOVEMENT and VARIABLES[name].units == "1/year"
    ]
    widths = xr.Variable("age", age_widths(split.new))
    hazards = {name: widths * _outflow(name, new[name]) for name in names}
    death = hazards.pop("death_rate")
    if not hazards:
        return {}
    moving = reduce(add, hazards.values())
    was_split = (split.grouping.fraction < 1) & (split.new < split.old[-1])
    hasty = (moving > _HASTY) & xr.Variable("age", was_split)
    if hasty.chunks is None and not hasty.any():
        return {}
    factor = _over_age(graduation.constant_hazard_separation, len(split.new), moving + death)
    return {"separation_factor": factor.where(hasty, new.get("separation_factor", np.nan))}


def _open_group(data: xr.Dataset, new: Variables, split: _Split) -> Variables:
    """The counts and death rates, which so far repeat the old open group's in each of its parts."""
    old, later = split.old, split.later
    death = split.by_age(data.variables["death_rate"])
    varies = "age" in data.variables["death_rate"].dims

    def shares(death: Floats) -> Floats:
        return graduation.open_shares(death, old, later, varies)

    def factors(death: Floats, people: Floats | None = None) -> Floats:
        people = None if people is None else people[..., -len(later) :]
        return graduation.open_factors(death, old, later, people)

    opened: Variables = {}
    at_risk = []
    for name in new:
        if VARIABLES[str(name)].count:
            thinning = split.in_open_group(shares, _at_base_year(data, death, new[name]))
            opened[name] = new[name] * thinning
            at_risk += [thinning] if name == "population" else []
    if varies:
        opened["death_rate"] = new["death_rate"] * split.in_open_group(factors, death, *at_risk)
    return opened


def _at_base_year(data: xr.Dataset, rates: xr.Variable, counts: xr.Variable) -> xr.Variable:
    """The rates in force when the counts hold, if only the rates vary over time."""
    if "time" not in rates.dims or "time" in counts.dims:
        return rates
    years = data.variables["time"].values
    base = data.variables["base_year"].values.min() if "base_year" in data.coords else years[0]
    return rates.isel(time=max(int(years.searchsorted(base, side="right")) - 1, 0))
