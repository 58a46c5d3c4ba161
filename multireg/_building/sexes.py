"""The sexes of a system, and births as daughters and sons."""

import xarray as xr

from multireg._building.ages import FERTILITY
from multireg._building.matching import Tables
from multireg._errors import InputError, listing
from multireg._formats.table import Table
from multireg._system.variables import SEXES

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
        if name not in FERTILITY and not name.endswith("_rate"):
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


def by_child_sex(tables: Tables, sexes: list[str], ratio: float | None) -> Tables:
    """The tables, with births as daughters and sons for a two-sex system, and else as daughters."""
    return {
        name: t.with_values(_children(t, name, sexes, ratio)) if name in FERTILITY else t
        for name, t in tables.items()
    }


def _children(table: Table, name: str, sexes: list[str], ratio: float | None) -> xr.DataArray:
    births, own = table.values, table.labels("sex")
    if sexes == ["male"] or own == ["male"]:
        raise InputError(
            f"{name} needs females, but {'it' if own == ['male'] else 'the system'} has only "
            "sex='male'. Add the females, or leave it out."
        )
    if len(own) == 2:
        return births if len(sexes) == 2 else births.sel(sex="female", drop=True)
    if own and len(sexes) == 2 and ratio is None:
        raise InputError(
            f"{name} has values for sex='female' alone, and sex there is the child's. If these "
            "are all births, listed by their mothers, pass sex_ratio_at_birth=1.05. If they are "
            "daughters, add the sons."
        )
    if ratio is None and len(sexes) < 2 and not (sexes and table.both_sexes):
        return births.squeeze("sex", drop=True) if own else births
    ratio = ratio or _USUAL_SEX_RATIO
    shares = xr.DataArray([1 / (1 + ratio), ratio / (1 + ratio)], {"sex": list(SEXES)})
    shares = shares if len(sexes) == 2 else shares.sel(sex="female", drop=True)
    return (births.squeeze("sex", drop=True) if own else births) * shares
