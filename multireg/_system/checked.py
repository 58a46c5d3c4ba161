"""A system that has passed the gate, and what an analysis may ask of it before it computes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from multireg._errors import InputError, listing, show, warn
from multireg._system.alignment import alignment
from multireg._system.cohorts import is_cohorts
from multireg._system.dimensions import check_synonyms
from multireg._system.labels import (
    Labels,
    bare_coords,
    dimension_labels,
    order_labels,
    plain_labels,
)
from multireg._system.limits import check_steps
from multireg._system.states import States
from multireg._system.statuses import check_status_dims, chosen_states
from multireg._system.values import check_dims, checked_values, raise_faults
from multireg._system.variables import Quantity


@dataclass(frozen=True)
class System:
    """A checked system, set of growth blocks or matrix, taken apart for the bridge.

    Attributes
    ----------
    variables, quantities
        The checked variables, each with the dimensions that it came with, and what they are.
    coords
        Every coordinate, in the order of the data and without encoding.
    sizes
        The size of every dimension of the variables.
    pools_infants
        The labels have one group 0-4, while the contract's variables still have 0 and 1-4.
        Each `Block` pools its own.
    """

    variables: dict[str, xr.Variable]
    quantities: dict[str, Quantity]
    coords: dict[Hashable, xr.Variable]
    sizes: dict[Hashable, int]
    pools_infants: bool = False

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    @property
    def is_blocks(self) -> bool:
        return "survival" in self.variables

    @property
    def is_cohorts(self) -> bool:
        return is_cohorts(self.variables)

    @property
    def has_blocks(self) -> bool:
        """Whether the system is growth blocks, or cohorts that give them. Neither has rates."""
        return self.is_blocks or self.is_cohorts

    @property
    def states(self) -> States:
        return States.of(self.sizes)

    def chosen(self, name: str, option: object) -> list[int]:
        """The positions of the states that an option such as ``target`` names."""
        return chosen_states(self.labels, self.states, name, option)[0]

    def like(self, name: str, long_name: str, units: str) -> Quantity:
        """A result with the dimensions of this variable, for what `Block.like` gives."""
        axes = self.states.axes(self.quantities[name])
        dims = tuple(dim for dim in axes if dim in self.variables[name].dims)
        return Quantity(dims, long_name, units, folds=False)

    @property
    def labels(self) -> Labels:
        return dimension_labels(self.coords)

    @property
    def width(self) -> int:
        """The age width and time step of a system that is `in_steps`."""
        return int(self.coords["age"].values[1])

    def index(self, dim: Hashable) -> pd.Index:
        return self.coords[dim].to_index()

    def need(self, *names: str) -> None:
        """Refuse a system that lacks any of these variables."""
        absent = [name for name in names if name not in self]
        if "death_rate" in absent and self.is_cohorts:
            raise InputError(
                "This analysis needs rates by age, and this is a cohort system. That takes "
                "project, growth_blocks, and whatever takes growth blocks."
            )
        if absent and self.is_blocks and absent != ["population"]:
            raise InputError(f"This analysis needs rates ({listing(absent)}), not growth blocks.")
        if absent:
            raise InputError(f"This analysis needs {listing(absent)}, which the system lacks.")

    def attach(self, name: str, value: object, quantity: Quantity) -> "System":
        """Add an option: a number, or a DataArray matched by label that may add dimensions."""
        if isinstance(value, Real) and not isinstance(value, bool):
            value = xr.DataArray(float(value))
        if not isinstance(value, xr.DataArray):
            raise InputError(f"{name} must be a number or a DataArray, not {type(value).__name__}.")
        faults: list[str] = []
        data = order_labels(plain_labels(value.to_dataset(name=name), faults), faults)
        check_dims(name, data.variables[name], quantity, faults)
        check_status_dims(name, value.dims, quantity, self.states, faults)
        own: dict[Hashable, int] = {dim: self.sizes.get(dim, 1) for dim in (*quantity.dims, "sex")}
        every = {**dimension_labels(data.coords.variables), **self.labels}
        check_synonyms(name, data.variables[name], own, every, faults)
        raise_faults(faults)
        shared = (dim for dim in data.dims if dim in self.sizes)
        axes = {dim: self.index(dim) if dim in self.coords else self.sizes[dim] for dim in shared}
        data = data.isel(alignment(data, axes, (name, "the system"), faults))
        raise_faults(faults)
        coords = {key: coord for key, coord in bare_coords(data).items() if coord.dims}
        coords |= {k: coord for k, coord in self.coords.items() if coord.dims or k not in data.dims}
        labels = dimension_labels(coords)
        variable = checked_values(name, data.variables[name], quantity, labels, faults)
        raise_faults(faults)
        return replace(
            self,
            variables=self.variables | {name: variable},
            quantities=self.quantities | {name: quantity},
            coords=coords,
            sizes=self.sizes | dict(variable.sizes),
        )

    def select(self, dim: str, position: int) -> "System":
        """One position of a dimension, whose coordinates are dropped."""
        return replace(
            self,
            variables={
                name: variable.isel({dim: position}) if dim in variable.dims else variable
                for name, variable in self.variables.items()
            },
            coords={k: v for k, v in self.coords.items() if k != dim and dim not in v.dims},
            sizes={other: size for other, size in self.sizes.items() if other != dim},
        )

    def check_females(self) -> None:
        """Refuse a system of males alone."""
        if "sex" in self.coords and "female" not in self.coords["sex"].values:
            raise InputError(
                "This system has only sex='male', and births come from the females. "
                "Pass both sexes, or select sex='female'. Its life_table works as it is."
            )

    def females(self) -> "System":
        self.check_females()
        return self.select("sex", 0) if "sex" in self.coords else self

    def in_steps(self) -> "System":
        """The system on one age width, which is also the time step: 0 and 1-4 become 0-4."""
        ages = self.coords["age"].values
        widths = np.diff(ages)
        if len(widths) and (widths == widths[0]).all():
            return self
        if self.is_blocks:
            raise InputError(
                "Growth blocks have two or more age groups of one width, which is their time step. "
                f"These have the ages {listing(ages)}: correct the labels."
            )
        if widths[:2].tolist() != [1, 4] or (widths[2:] != 5).any():
            raise InputError(
                f"This analysis needs two or more age groups of one width; the ages are "
                f"{listing(ages)}. Use regroup_ages to make them even. life_table takes any widths."
            )
        coords = {name: coord for name, coord in self.coords.items() if "age" not in coord.dims}
        coords["age"] = self.coords["age"][np.arange(len(ages)) != 1]
        sizes = self.sizes | {"age": len(ages) - 1}
        return replace(self, coords=coords, sizes=sizes, pools_infants=True)

    def steps(self, years: object) -> int:
        """The number of time steps in ``years``."""
        if isinstance(years, bool) or not isinstance(years, Real) or not 0 <= years < np.inf:  # type: ignore[operator]
            raise InputError(f"years must be a number, zero or more, not {show(years)}.")
        capped = float(years) if years < 10**18 else np.inf  # a whole number may pass any float
        check_steps(capped / self.width, self.width, f"years={years}")
        steps, rest = divmod(float(years), self.width)
        if rest:
            raise InputError(
                f"years={years} is not a multiple of the age width, {self.width}, which is the "
                f"time step. Use {int(steps) * self.width} or {int(steps + 1) * self.width}."
            )
        return int(steps)

    def first_year(self) -> int:
        """``base_year``, else the first ``time`` label, else 0."""
        if "base_year" in self.coords:
            years = np.unique(self.coords["base_year"].values)
            if len(years) > 1:
                raise InputError(f"base_year varies ({listing(years)}). Select one of its years.")
            warn_of_two_years(self.coords)
            return int(years[0])
        return int(self.coords["time"].values.min()) if "time" in self.coords else 0

    def timeline(self, years: object) -> NDArray[np.int64]:
        """The years of a result that runs over time at one year's rates, the first included."""
        if "time" in self.sizes:
            raise InputError(
                "This result runs over time at constant rates, but the system has a time "
                f"dimension. Select one year first: system.sel(time={self.index('time')[0]})."
            )
        return year_labels(self.first_year(), self.width, self.steps(years))


def warn_of_two_years(coords: Mapping[Hashable, xr.Variable]) -> None:
    """After ``sel(time=...)``, nothing shows whether the population was selected with the rates."""
    base, selected = coords.get("base_year"), coords.get("time")
    if base is None or selected is None or selected.ndim or (base == selected).any():
        return
    year = base.values.min()
    warn(
        f"The system has base_year={year} and time={selected.values}, and its population is taken "
        f"for that of {year}. If that is right, use drop_vars('time'). If not, use "
        "drop_vars('base_year'), or give project its start=."
    )


def year_labels(start: int, width: int, steps: int) -> NDArray[np.int64]:
    return start + width * np.arange(steps + 1)
