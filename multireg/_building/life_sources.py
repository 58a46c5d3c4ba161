"""The columns of a life table in a source, as one table."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import xarray as xr

from multireg._building.life_tables import COLUMN, COLUMNS, RULING
from multireg._errors import InputError, listing, warn
from multireg._formats.table import Table
from multireg._kernels.estimation.life_columns import next_power_of_ten
from multireg._sheets.catalogue import LIFE_COLUMNS
from multireg._sheets.options import Reading
from multireg._sheets.quantities import Held
from multireg._sheets.reading import read_quantities

_NAMES = ("death_rate", *LIFE_COLUMNS)


def is_life_table(title: str) -> bool:
    """Whether a file or a sheet is named after the argument ``life_table``."""
    return bool(re.fullmatch(r"(?i)life[ _-]?tables?", title.strip()))


def read_life_table(source: Any, reading: Reading | None = None) -> Table:
    """The table that was given as ``life_table``."""
    return _joined(read_quantities(source, _NAMES, reading))


def held_life_table(held: dict[str, Held], label: str) -> Table:
    """The life table among the quantities of a grid."""
    columns = {name: one for name, one in held.items() if name in _NAMES}
    return _joined(
        {n: replace(one.read(n, label), declared=one.chosen) for n, one in columns.items()}
    )


def life_columns(held: Collection[str]) -> list[str]:
    """The columns of a system's one table that give its mortality as a life table, if any do.

    Death rates need nothing but their a(x), and counts of deaths rule over all of them.
    """
    if "deaths" in held or "survival" in held or "survival_ratio" in held:
        return []
    if "death_rate" in held:
        return ["death_rate", "ax"] if "ax" in held and "separation_factor" not in held else []
    ruling = any(name in held for name in (*RULING, "LX"))
    return [name for name in held if name in _NAMES] if ruling else []


def warn_of_unused_ax(name: str, beside: Collection[str]) -> None:
    """``beside`` are the other quantities in the source of the table of mortality ``name``."""
    if "ax" in beside:
        warn(
            f"The column ax beside {name} was left out, so those who die live half of their age "
            "group. To use it, give the table as life_table=, or ax over the groups' widths as "
            "separation_factor."
        )


def _joined(columns: dict[str, Table]) -> Table:
    """The columns as one table, so that they are matched and selected together."""
    columns = {"mx" if name == "death_rate" else name: table for name, table in columns.items()}
    if not set(RULING) & set(columns):
        remedy = "Say which column is which, as in read_table(..., columns={'Header': 'lx'})."
        if "LX" in columns:
            remedy = "Say which LX is: read_table(..., columns={'LX': 'lx'}), or {'LX': 'Lx'}."
        elif "Sx" in columns:
            remedy = "Survival ratios, Sx, are of cohorts: give them to build_cohorts."
        raise InputError(
            f"life_table needs one of the columns {listing(RULING)}, and has "
            f"{listing(columns) or 'none'}. {remedy}"
        )
    names = [name for name in COLUMNS if name in columns]
    first = columns[names[0]]
    if names[0] == "lx" and "Lx" not in names and not first.declared:
        _check_radix(first)
    parts = []
    for name in names:
        values, present = columns[name].values, columns[name].present
        if set(values.dims) != set(first.dims):
            raise InputError(
                f"life_table has {name} and {names[0]} by different keys. Leave out {name}."
            )
        parts.append(
            (values if present is None else values.where(present)).reindex_like(first.values)
        )
    values = xr.concat(parts, COLUMN).assign_coords({COLUMN: names}).compute()
    present = None if first.present is None else first.present.broadcast_like(values)
    return replace(first, values=values.rename("life_table"), present=present)


def _check_radix(survivors: Table) -> None:
    """A header in small letters may stand over L(x), which never starts at a power of ten."""
    if survivors.labels("age")[:1] != [0]:
        return
    radix = survivors.values.isel(age=0).values
    odd = (radix > 0) & (abs(radix / next_power_of_ten(radix * 0.9) - 1) > 1e-7)
    if odd.any():
        raise InputError(
            f"life_table has an lx that starts at {radix[odd][0]:g}, not at a power of ten. Say "
            "whether it holds survivors or years lived: read_table(..., columns={'lx': 'lx'}), or "
            "{'lx': 'Lx'}."
        )
