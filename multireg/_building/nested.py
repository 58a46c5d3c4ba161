"""Regions that are sums of others: found once, on the population, and left out of every table."""

from multireg._building.matching import Tables
from multireg._building.regions import system_regions
from multireg._errors import InputError, listing, show, warn
from multireg._sheets.labels import fold
from multireg._sheets.nesting import find_nested, survey


def without_sums(tables: Tables, chosen: object) -> Tables:
    """The tables without the regions that count people twice, unless those are ``chosen``."""
    name = "population" if "population" in tables else "exposure"
    if name not in tables:
        return tables
    if chosen is None:
        sums = find_nested(tables[name])
    else:
        grouping = getattr(tables[name].account, "groupings", {}).get("region")
        kept = system_regions(tables, chosen)
        found = survey(tables[name].values, "region", grouping).sums
        sums = {region: parts for region, parts in found.items() if region not in kept}
    if not sums:
        return tables
    if chosen is None:
        first = next(iter(sums))
        others = f", and so are {listing(list(sums)[1:])}" if len(sums) > 1 else ""
        warn(
            f"In {name}, {show(first)} is the sum of the other regions {listing(sums[first], 4)}"
            f"{others}. Such sums are left out of every table. To choose yourself, use regions=."
        )
    left_out, matched = set(map(fold, sums)), dict(tables)
    for name, table in tables.items():
        for dim in {"region", "origin"} & set(table.dims):
            keep = [fold(label) not in left_out for label in table.labels(dim)]
            if not any(keep):
                raise InputError(
                    f"{name} has only the {dim} {listing(table.labels(dim))}, which is a sum of "
                    f"the system's regions. If it is for all of them together, give "
                    f"read_table(...).sel({dim}={show(table.labels(dim)[0])}, drop=True)."
                )
            if not all(keep):
                matched[name] = matched[name].isel(**{dim: keep})
    return matched
