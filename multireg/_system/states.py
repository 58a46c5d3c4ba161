"""Region and status folded into one axis of states for the kernels, and unfolded in the results.

A kernel knows the states as its regions. They run through the regions of the first status, then
through those of the second.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from multireg._kernels.arrays import Floats, Mask, diagonal
from multireg._system.labels import Labels
from multireg._system.variables import STATUSES, Quantity

_STATUS_OF = {"region": "status", "origin": "origin_status"}


@dataclass(frozen=True)
class States:
    """How many regions and statuses a system has. Without ``origin_status`` nothing is folded."""

    regions: int
    statuses: int
    folded: bool

    @classmethod
    def of(cls, sizes: Mapping[Hashable, int]) -> "States":
        return cls(sizes["region"], sizes.get("origin_status", 1), "origin_status" in sizes)

    @property
    def count(self) -> int:
        return self.regions * self.statuses

    def axes(self, quantity: Quantity) -> tuple[str, ...]:
        """The dimensions of an input's array before it is folded: any statuses come first."""
        dims = quantity.dims
        if not self.folded or "status" in dims or "region" not in dims:
            return dims
        return (*STATUSES, *dims) if quantity.folds and "origin" in dims else ("status", *dims)

    def fold(self, array: Floats, quantity: Quantity) -> Floats:
        """An input whose last axes are its `axes`, with states in place of its regions."""
        axes = self.axes(quantity)
        if not quantity.folds or axes == quantity.dims:
            return array
        ends = len(axes) - len(quantity.dims)
        statuses = range(-len(axes), ends - len(axes))
        array = np.moveaxis(array, statuses, range(-2 * ends, 0, 2))
        others = array.shape[: -2 * ends]
        whole = np.broadcast_to(array, others + (self.statuses, self.regions) * ends)
        return whole.reshape(others + (self.count,) * ends)

    def shape(self, result: Quantity, sizes: Mapping[Hashable, int]) -> tuple[int, ...]:
        """The last axes of a result as a kernel gives it."""
        return tuple(
            int(np.prod([sizes[dim] for dim in self._parts(own, result)])) for own in result.dims
        )

    def unfold(
        self, data: Any, batch: Sequence[Hashable], result: Quantity, sizes: Mapping[Hashable, int]
    ) -> xr.Variable:
        """A result of that `shape`, with ``status`` and ``origin_status`` beside their places."""
        dims = [dim for own in result.dims for dim in self._parts(own, result)]
        if not self.folded:
            return xr.Variable((*batch, *dims), data, result.attrs)
        data = data.reshape((*data.shape[: len(batch)], *(sizes[dim] for dim in dims)))
        return xr.Variable((*batch, *dims), data, result.attrs).transpose(*batch, *in_order(dims))

    def _parts(self, dim: str, result: Quantity) -> tuple[str, ...]:
        return (
            (_STATUS_OF[dim], dim) if self.folded and result.folds and dim in _STATUS_OF else (dim,)
        )

    def like_input(self, slopes: Floats, quantity: Quantity, dims: Sequence[str]) -> Floats:
        """A derivative by an input as the kernels hold it, summed over all `axes` but ``dims``."""
        axes = self.axes(quantity)
        if quantity.folds and axes != quantity.dims:
            slopes = np.moveaxis(self.apart(slopes), -2, -len(axes))
        lacking = tuple(at - len(axes) for at, dim in enumerate(axes) if dim not in dims)
        return slopes.sum(axis=lacking) if lacking else slopes

    def apart(self, values: Floats) -> Floats:
        """``(..., state)`` as ``(..., status, region)``."""
        return values.reshape(*values.shape[:-1], self.statuses, self.regions)

    def between_statuses(self, rates: Floats, ages: int) -> Floats:
        """Changes (..., origin status, age, status, region) in full, and zero without a change."""
        own = (self.statuses, ages, self.statuses, self.regions)
        if rates.shape[-4::2] != own[::2] or self.statuses == 1:
            rates = rates * np.ones((self.statuses, 1, self.statuses, 1))
            diagonal(np.moveaxis(rates, (-4, -2), (-2, -1)))[...] = 0
        return np.broadcast_to(rates, rates.shape[:-4] + own)

    @property
    def same_region(self) -> Mask:
        """Which pairs of states (region, origin) lie in one region."""
        return np.tile(np.eye(self.regions, dtype=bool), (self.statuses, self.statuses))

    def names(self, labels: Labels) -> list[Any]:
        """Each state's region, or with statuses the pair of its region and status."""
        regions = labels["region"].tolist()
        if not self.folded:
            return list(regions)
        return [pair[::-1] for pair in product(labels["status"].tolist(), regions)]


def in_order(dims: Sequence[Hashable]) -> list[Hashable]:
    """The dimensions with ``status`` after ``region``, and ``origin_status`` after ``origin``."""
    ordered = [dim for dim in dims if dim not in STATUSES]
    for place, status in _STATUS_OF.items():
        if status in dims:
            ordered.insert(ordered.index(place) + 1 if place in dims else len(ordered), status)
    return ordered
