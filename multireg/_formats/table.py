"""The one table that passes from the formats and the sheets to the builders."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from multireg._system.labels import dimension_labels, name_cell

OLD = 60
"""From this age on, a table's last group is open even if its label does not say so."""


class AgeGroup(NamedTuple):
    """Ages from ``start`` up to ``end``, which is infinite if open and None if not said."""

    start: int
    end: float | None

    def __str__(self) -> str:
        if self.end is None:
            return str(self.start)
        return f"{self.start}+" if self.end == math.inf else f"{self.start}-{self.end - 1:.0f}"


@dataclass(frozen=True, eq=False)
class Table:
    """The numbers of one quantity, and what their source said that the numbers do not show.

    Attributes
    ----------
    values
        In persons or per person-year, with our names for dimensions, and with no coordinates but
        their labels and ``base_year``. ``age`` holds lower bounds. A blank cell is NaN. A cell
        without a row is 0, until `absent` says what it means. Its attributes count for nothing.
    ends
        Where the age group with each lower bound ends, if the source said so.
    present
        Whether each cell had a row, or None if all had.
    sparse
        Whether the source leaves rows out, so that it may have left out whole ages too.
    unit
        The unit as the source wrote it. It has been applied to the values.
    both_sexes
        Whether the only label for sex said that the table covers both.
    blank_rows
        The labels of rows without numbers: headings, or regions whose cells are all blank.
    period
        The one period that all rows are of, such as '2018-2022'.
    declared
        Whether the user said what the values are, so that their header is not in doubt.
    account
        What the reader did with every number of the file.
    """

    values: xr.DataArray
    ends: dict[int, float] = field(default_factory=dict)
    present: xr.DataArray | None = None
    sparse: bool = False
    unit: str = ""
    both_sexes: bool = False
    blank_rows: tuple[str, ...] = ()
    period: str = ""
    declared: bool = False
    account: Any = None

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(map(str, self.values.dims))

    @property
    def groups(self) -> list[AgeGroup]:
        """Each age group's bounds."""
        return [AgeGroup(start, self.ends.get(start)) for start in self.labels("age")]

    def labels(self, dim: str) -> list[Any]:
        """The labels along a dimension, or none if the table lacks it."""
        return list(self.values[dim].values.tolist()) if dim in self.dims else []

    def with_values(self, values: xr.DataArray) -> "Table":
        return replace(self, values=values)

    def named(self, name: object) -> "Table":
        return self.with_values(self.values.rename(str(name)))

    def with_groups(self, groups: Sequence[AgeGroup]) -> "Table":
        """The table on these age groups. Those that it lacks are absent."""
        table = self.reindex("age", [group.start for group in groups])
        return replace(table, ends={g.start: g.end for g in groups if g.end is not None})

    def isel(self, **positions: Any) -> "Table":
        """Some of the cells. A single position removes its dimension."""
        return self._each("isel", positions, drop=True)

    def sel(self, **labels: Any) -> "Table":
        """Some of the cells. A single label removes its dimension."""
        return self._each("sel", labels, drop=True)

    def rename(self, **names: str) -> "Table":
        return self._each("rename", names)

    def relabel(self, dim: str, labels: object) -> "Table":
        return self._each("assign_coords", {dim: labels})

    def without(self, coordinate: str) -> "Table":
        return self._each("drop_vars", coordinate, errors="ignore")

    def expand(self, dim: str, label: object) -> "Table":
        return self._each("expand_dims", {dim: [label]})

    def reindex(self, dim: str, labels: Sequence[object]) -> "Table":
        """The table on these labels. Those that it lacks are absent."""
        own = self.labels(dim)
        if set(labels) <= set(own):
            return self if list(labels) == own else self.sel(**{dim: list(labels)})
        present = self.present
        if present is None:  # a view, which costs nothing until it is reindexed
            everywhere = np.broadcast_to(True, self.values.shape)
            present = xr.DataArray(everywhere, self.values.coords, self.dims)
        return replace(
            self,
            values=self.values.reindex({dim: labels}, fill_value=0.0),
            present=present.reindex({dim: labels}, fill_value=False),
        )

    def _each(self, method: str, *args: object, **options: object) -> "Table":
        """Do the same to the values and to the record of their rows."""
        present = self.present
        if present is not None:
            present = getattr(present, method)(*args, **options)
        return replace(self, values=getattr(self.values, method)(*args, **options), present=present)


def first_cells(mask: xr.DataArray, most: int = 3) -> str:
    """The first few cells where the mask is true."""
    found = np.flatnonzero(mask.values)
    labels = dimension_labels(mask.coords.variables)
    places = (np.array(np.unravel_index(i, mask.shape)).tolist() for i in found[:most])
    names = [name_cell(mask.dims, place, labels) or "its only cell" for place in places]
    return "; ".join(names) + (f"; and {len(found) - most:,} more" if len(found) > most else "")
