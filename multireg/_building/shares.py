"""Shares and percentages, where a table should hold persons."""

import re

import numpy as np
import xarray as xr

from multireg._building.checks import has_stayers
from multireg._building.matching import Tables
from multireg._errors import InputError, show, warn
from multireg._formats.table import Table
from multireg._system.units import kind_of

_WORDS = re.compile(r"(?i)(?<![a-z])(share|prop(ortion)?|fraction|percent\w*|pct|prob\w*)s?\b")


def check_shares(tables: Tables) -> None:
    """Refuse shares that would be taken for persons. Lazy tables are not computed for this.

    Transitions with their stayers may be shares of each origin, since only those count.
    """
    for name, table in tables.items():
        values = table.values
        if values.chunks is not None and name != "transitions":
            continue
        if name == "migration_rate":
            if "origin" in table.dims and are_shares(values) and _has_fractions(values):
                warn(
                    "migration_rate adds up to 1 for each origin, like shares of its people or of "
                    "its movers. If they are shares of its people, with the stayers, give them as "
                    "transitions, with their transition_years."
                )
        elif name == "transitions" and has_stayers(values):
            if not are_shares(values) and are_shares(values, "origin"):
                raise InputError(
                    "transitions holds shares of each destination, not of each origin. Multiply "
                    "them by the destination's population."
                )
        elif name in ("migrants", "transitions"):
            if _headed(values) or _look_like_shares(values, name, tables.get("population")):
                raise InputError(
                    f"{name} holds shares or percentages, not persons. If they are shares of each "
                    "origin's people, add its stayers so that they add up to 1 or 100, and give "
                    "them as transitions. If they are shares of its movers, multiply them by those."
                )
        elif name == "flows":  # beside another margin, only its proportions count
            alone = not {"out_migrants", "in_migrants"} & set(tables)
            if alone and (_headed(values) or _look_like_shares(values, name, None)):
                raise InputError(
                    "flows holds shares or percentages, not persons. Give out_migrants beside it, "
                    "to say how many leave each origin."
                )
        elif kind_of(name) == "events" and _headed(values):
            raise InputError(
                f"{name} is headed {show(values.name)}, like shares. Multiply them by their total. "
                f"If they are counts, head them {name!r}."
            )
        elif name in ("out_migrants", "in_migrants") and _too_few(values, tables.get("population")):
            warn(
                f"All {name} are below 1, but they are taken for persons. If they are rates, "
                "multiply them by the population; if shares, by the number of moves."
            )


def are_shares(moves: xr.DataArray, dim: str = "region") -> bool:
    """Whether the moves of each origin, or with ``dim`` of each destination, add up to 1 or 100."""
    sums = moves.sum(dim).values
    sums = sums[sums > 0]
    return any(len(sums) and np.allclose(sums, whole, rtol=0.015, atol=0) for whole in (1, 100))


def _too_few(moves: xr.DataArray, population: Table | None) -> bool:
    if population is None or population.values.chunks is not None:
        return False
    return bool(0 < moves.max() < 1 and population.values.mean() > 100)


def _has_fractions(values: xr.DataArray) -> bool:
    return bool((values % 1 > 0).any())


def _headed(values: xr.DataArray) -> bool:
    """Whether the header says shares, and the numbers have not been multiplied out since."""
    return bool(_WORDS.search(str(values.name).replace("_", " ")) and values.max() <= 100)


def _look_like_shares(moves: xr.DataArray, name: str, population: Table | None) -> bool:
    """Whether the moves have fractions, and are too few or too regular for counts."""
    if not 0 < moves.max() <= 100 or not _has_fractions(moves):
        return False
    if are_shares(moves):
        return True
    if name != "transitions" or population is None:
        return False
    leaving, people = moves.sum("region"), population.values
    groups = population.values.sizes.get("age", 1) / moves.sizes.get("age", 1)
    few = leaving.mean() < 2e-3 * people.mean() * groups
    return bool((leaving.max() <= 1 and people.mean() > 20) or (leaving.max() <= 100 and few))
