"""The sexes of a system, and births as daughters and sons."""

from numbers import Real
from typing import Any

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import FERTILITY, Ages
from multireg._building.checks import checked
from multireg._building.matching import Tables
from multireg._building.years import mean_of_years
from multireg._errors import InputError, listing
from multireg._formats.table import Table, first_cells
from multireg._sheets.reading import read_argument
from multireg._system.variables import SEXES

SEX_RATIO = "sex_ratio_at_birth"
_USUAL_SEX_RATIO = 1.05


def match_sexes(tables: Tables) -> tuple[Tables, list[str]]:
    """The tables, births aside, on the sexes of the population; and those sexes, if it has any."""
    tables = {n: _without_empty_sex(t) if n in FERTILITY else t for n, t in tables.items()}
    own = {name: t.labels("sex") for name, t in tables.items() if "sex" in t.dims}
    people = next((name for name in ("population", "exposure") if name in tables), None)
    others = {name: sexes for name, sexes in own.items() if name not in FERTILITY}
    if people:
        sexes = own.get(people, [])
    else:
        sexes = next(iter(others.values()), []) or next((s for s in own.values() if s[1:]), [])
    of_both = [name for name, table in tables.items() if table.both_sexes]
    if people and not sexes:
        by_sex = [name for name in own if people in of_both or others.get(name, [])[1:]]
        if by_sex or len({tuple(found) for found in others.values()}) > 1:
            raise InputError(
                f"{listing(by_sex or others)} is by sex, but {people} is not. Give {people} by "
                "sex, or select one sex in every table."
            )
        sexes = next(iter(others.values()), [])
    for name in of_both if len(sexes) == 1 else []:
        if name not in FERTILITY and name != "life_table" and not name.endswith("_rate"):
            raise InputError(f"{name} counts both sexes, but the system is {sexes[0]} only.")
    matched = dict(tables)
    for name, found in others.items():
        if lacking := [sex for sex in sexes if sex not in found]:
            raise InputError(
                f"{name} has no rows for sex={lacking[0]!r}. Add them, or select one sex in "
                "every table."
            )
        if len(sexes) == 1:
            matched[name] = tables[name].sel(sex=sexes[0])
    return matched, sexes


def _without_empty_sex(births: Table) -> Table:
    """Drop the males of a table that lists births on the mothers' rows, and nothing on theirs."""
    if len(births.labels("sex")) == 2 and births.values.chunks is None:
        daughters, sons = (bool((births.values.sel(sex=sex) > 0).any()) for sex in SEXES)
        if daughters and not sons:
            return births.sel(sex=["female"])
    return births


def sex_ratio(source: Any) -> Tables:
    """The table of boys per girl, if the option is a table and no number."""
    if source is None or isinstance(source, Real):
        return {}
    table = read_argument(source, SEX_RATIO)
    if keys := [dim for dim in ("age", "sex", "origin") if dim in table.dims]:
        raise InputError(
            f"{SEX_RATIO} may vary by region and time, but not by {' or '.join(keys)}. Select one."
        )
    return {SEX_RATIO: table}


def _check_ratio(ratio: xr.DataArray) -> None:
    if (wrong := (ratio < 0.5) | (ratio > 2)).any():
        raise InputError(
            f"{SEX_RATIO} is boys per girl, such as 1.05, not {ratio.values[wrong.values][0]:g} "
            f"as at {first_cells(wrong)}. If it is per 100 girls, divide it by 100."
        )


def by_child_sex(
    tables: Tables, sexes: list[str], ratio: Any
) -> tuple[Tables, xr.DataArray | None]:
    """The tables, with fertility as daughters and sons for a two-sex system, and else as daughters.

    Births that count all children stay whole until they are rates. The second result has the
    shares by which those are then split.
    """
    if isinstance(ratio, xr.DataArray):
        ratio = checked(ratio, _check_ratio)
    tables, birth_shares = dict(tables), None
    for name in (name for name in FERTILITY if name in tables):
        values, shares = _children(tables[name], name, sexes, ratio)
        if name == "births":
            birth_shares = shares
        elif shares is not None:
            values = values * shares
        tables[name] = tables[name].with_values(values)
    return tables, birth_shares


def pooled_shares(
    shares: xr.DataArray | None, births: xr.DataArray | None, ages: Ages
) -> xr.DataArray | None:
    """The shares of daughters and sons among the births of several years."""
    if shares is None or births is None or "time" not in shares.dims:
        return shares
    if "time" not in births.dims:
        return shares.mean("time")
    return mean_of_years(shares, by_age.spread(births, ages) if "age" in births.dims else births)


def _children(
    table: Table, name: str, sexes: list[str], ratio: Any
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """The births, and if they count all children, the shares of those that the system holds."""
    births, own = table.values, table.labels("sex")
    if sexes == ["male"] or own == ["male"]:
        raise InputError(
            f"{name} needs females, but {'it' if own == ['male'] else 'the system'} has only "
            "sex='male'. Add the females, or leave it out."
        )
    if len(own) == 2:
        return births if len(sexes) == 2 else births.sel(sex="female", drop=True), None
    if own and len(sexes) == 2 and ratio is None:
        raise InputError(
            f"{name} has values for sex='female' alone, and sex there is the child's. If these "
            "are all births, listed by their mothers, pass sex_ratio_at_birth=1.05. If they are "
            "daughters, add the sons."
        )
    births = births.squeeze("sex", drop=True) if own else births
    if ratio is None and len(sexes) < 2 and not (sexes and table.both_sexes):
        return births, None
    boys = xr.DataArray(_USUAL_SEX_RATIO if ratio is None else ratio)
    shares = xr.concat([1 / (1 + boys), boys / (1 + boys)], "sex").assign_coords(sex=list(SEXES))
    return births, shares if len(sexes) == 2 else shares.sel(sex="female", drop=True)
