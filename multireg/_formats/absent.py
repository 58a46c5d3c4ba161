"""What it means that a table has no row for a cell. The whole policy is here.

| Table | Some ages or pairs of regions | A whole region, year or other member |
|---|---|---|
| People at risk, death rates, life tables, survival and sex ratios, profiles | Refused | Refused |
| Deaths | Zero | Refused |
| Fertility rates | Zero | Refused, unless ``missing=`` gives a value |
| Births | Zero | Zero, with a warning |
| Departures and arrivals by region | Zero | Zero, with a warning for a region |
| Moves, changes of status, child shares, growth blocks | Zero | Zero |
| Separation factors | The default | The default |
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, warn
from multireg._formats.table import AgeGroup, Table, first_cells
from multireg._system.variables import PROBABILITIES

NEVER_ABSENT: tuple[str, ...] = (
    "population",
    "exposure",
    "death_rate",
    "life_table",
    "sex_ratio_at_birth",
)
NEVER_ABSENT += ("migration_profile",)
NEVER_ABSENT += ("survival_ratio", "migration_timing")
_EVERYWHERE = ("deaths", "births", "fertility_rate")
"""Tables that may lack some ages' rows, but that every region has in every year."""
_ANYWHERE: tuple[str, ...] = ("migrants", "transitions", "migration", "migration_rate")
_ANYWHERE += ("immigrants", "emigrants", "emigration_rate", "birth", "survival")
_ANYWHERE += ("status_changes", "child_share", "status_change_rate", *PROBABILITIES)
_ANYWHERE += ("out_migrants", "in_migrants", "flows", "affinity")
"""Tables in which any cell without a row is zero."""
_ZERO = (*_EVERYWHERE, "cohort_fertility_rate", *_ANYWHERE)


def with_rows(table: Table, present: xr.DataArray) -> Table:
    """The table whose source had rows only where ``present``, less the labels that have none."""
    if present.all():
        return table
    # A table of moves that lacks only the stayers is complete.
    places = [n for dim, n in present.sizes.items() if dim in ("region", "origin", "destination")]
    stayers = present.size // max(places) if len(places) == 2 else 0
    sparse = bool(present.size - np.count_nonzero(present.values) > stayers)
    table = replace(table, present=present, sparse=sparse)
    used = {d: present.any([other for other in table.dims if other != d]) for d in table.dims}
    return table.isel(**{dim: keep.values for dim, keep in used.items() if not keep.all()})


def close_gaps(table: Table, groups: list[AgeGroup], quantity: str, source: str) -> Table:
    """The table on its age groups, and on the ages between them where no row means no events."""
    gaps = [AgeGroup(int(a.end), b.start) for a, b in pairwise(groups) if a.end and a.end < b.start]
    if gaps and quantity not in _ZERO:
        raise InputError(
            f"The age groups leave a gap: nothing covers {listing(map(str, gaps))}. Add those "
            "rows, or correct the labels."
        )
    if gaps and quantity == "deaths":
        warn(f"{source}: no row covers ages {listing(map(str, gaps))}, so nobody dies there.")
    return table.with_groups(sorted(groups + gaps, key=lambda group: group.start))


def check_ages(name: str, lacking: list[int]) -> None:
    """Refuse a table that lacks these ages of the system, unless they are zero."""
    if lacking and name in NEVER_ABSENT:
        raise InputError(
            f"{name} has no rows for age {listing(lacking)}. Add them, or label the groups with "
            "their ends, as in '5-14' and '85+'."
        )


def on_places(table: Table, name: str, dim: str, places: list[object], doubt: bool) -> Table:
    """The table on all these regions or origins, some of which it may lack.

    There is ``doubt`` if it had places that the system lacks, which may be these by other names.
    """
    own = set(table.labels(dim))
    lacking = [place for place in places if place not in own]
    if not lacking or name == "fertility_rate":  # which `filled` judges, like its absent years
        return table.reindex(dim, places)
    unfilled = {row.strip().casefold() for row in table.blank_rows}
    blank = [place for place in lacking if str(place).strip().casefold() in unfilled]
    if rowless := [place for place in lacking if place not in blank]:
        fault = f"{name} has no rows for the {dim} {listing(rowless)}"
        if name in (*NEVER_ABSENT, "deaths"):
            raise InputError(f"{fault}. Add them, or leave that region out with regions=.")
        if name in (*_EVERYWHERE, "out_migrants", "in_migrants") or doubt:
            warn(f"{fault}, so it is zero there.")
    fill = np.nan if name == "separation_factor" else 0.0
    values, present = table.values.reindex({dim: places}, fill_value=fill), table.present
    return replace(
        table,
        values=values.where(~values[dim].isin(blank)) if blank else values,
        present=None if present is None else present.reindex({dim: places}, fill_value=True),
    )


def shown(table: Table, quantity: str) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The values as `read_table` gives them, and the absent cells if the builder must know them."""
    if table.present is None or quantity in _ANYWHERE:
        return table.values, None
    telling = _rowless(table.present, quantity) if quantity in _EVERYWHERE else ~table.present
    values = table.values.where(table.present) if quantity in NEVER_ABSENT else table.values
    if quantity == "fertility_rate":
        values = values.where(~telling)
    return values, ~table.present if telling.any() else None


def filled(table: Table, name: str, missing: float | None) -> xr.DataArray:
    """The values of one of a builder's tables, with what its absent rows mean."""
    if table.present is None or table.present.all():
        return table.values
    if name == "separation_factor":
        return table.values.where(table.present)
    if name in NEVER_ABSENT:
        raise InputError(
            f"{name} has no row for {first_cells(~table.present)}. An absent {name} is never "
            "taken for zero: add those rows."
        )
    if name in _EVERYWHERE and (rowless := _rowless(table.present, name)).any():
        fault = f"{name} has no rows for {first_cells(rowless)}"
        if name == "deaths":
            raise InputError(f"{fault}. Add them, or one row of 0 if nobody died there.")
        if name == "fertility_rate":
            if missing is None:
                raise InputError(
                    f"{fault}. Add them, or leave that out with regions= or time=. If nobody has "
                    "children there, pass missing=0."
                )
            warn(f"{fault}, so it is {missing:g} there, as missing= says.")
            return table.values.where(~rowless)
        warn(f"{fault}, so it is zero there.")
    return table.values


def _rowless(present: xr.DataArray, quantity: str) -> xr.DataArray:
    """True for the regions, years and so on that have no row at any age."""
    within = {"age", "sex"} if quantity in ("births", "fertility_rate") else {"age"}
    return ~present.any(within & set(present.dims))
