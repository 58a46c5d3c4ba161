"""Tables that have been read, put together as a system."""

import math
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.ages import FERTILITY, Ages, ages_of
from multireg._building.census import census_rates, has_stayers
from multireg._building.checks import (
    check_at_risk,
    check_crude_rate,
    checked,
    cleaned,
    stayers,
    warn_of_a_national_total,
)
from multireg._building.matching import (
    Tables,
    match_batches,
    match_years,
    name_ends,
    on_regions,
    system_regions,
)
from multireg._building.periods import warn_of_a_longer_period, years_per_person
from multireg._building.sexes import by_child_sex, match_sexes, without_empty_sex
from multireg._errors import InputError, listing, show
from multireg._sheets.headings import AS_RATE, COUNTS, RATES, TABLES
from multireg._sheets.labels import fold
from multireg._system.contract import FORMAT, conform
from multireg._system.limits import check_cells
from multireg._system.variables import BLOCKS

_ALTERNATIVES = [
    ("deaths", "death_rate"),
    ("births", "fertility_rate"),
    ("migrants", "migration_rate", "transitions"),
    ("emigrants", "emigration_rate"),
]
_ELSEWHERE = "transitions from elsewhere"


@dataclass(frozen=True)
class Options:
    """The options of `build_system`."""

    years: float = 1
    transition_years: float = 5
    sex_ratio_at_birth: float | None = None
    time: object = None
    regions: object = None
    missing: float | None = None

    def __post_init__(self) -> None:
        for name in ("years", "transition_years"):
            if not _is_number(value := getattr(self, name)) or value <= 0:
                raise InputError(f"{name} must be a number of years above 0, not {show(value)}.")
        ratio = self.sex_ratio_at_birth
        if ratio is not None and not (_is_number(ratio) and 0.5 <= ratio <= 2):
            raise InputError(
                f"sex_ratio_at_birth is boys per girl, such as 1.05, not {show(ratio)}."
            )
        if self.missing is not None and not _is_number(self.missing):
            raise InputError(f"missing must be a number such as 0, not {show(self.missing)}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def assemble(tables: Tables, options: Options) -> xr.Dataset:
    """The system of these tables, which are named after the arguments of `build_system`."""
    _check_given(tables)
    tables = name_ends({name: tables[name] for name in _in_order(tables)})
    tables, base_year = match_years(tables, options.time)
    tables = match_batches(_match_regions(tables, options))
    tables = {n: without_empty_sex(t) if n in FERTILITY else t for n, t in tables.items()}
    tables, sexes = match_sexes(tables)
    if "transitions" in tables and not has_stayers(tables["transitions"]):
        tables["transitions"] = tables["transitions"].where(~stayers(tables["transitions"]), 0.0)
    tables = {name: cleaned(table, name, options.missing) for name, table in tables.items()}
    for name in FERTILITY:
        if name in tables:
            tables[name] = by_child_sex(tables[name], name, sexes, options.sex_ratio_at_birth)

    base = next((name for name, table in tables.items() if "age" in table.dims), None)
    if base is None or any("age" not in tables[n].dims for n in tables if n in _NEED_AGE):
        name = next(
            (n for n in tables if n in _NEED_AGE and "age" not in tables[n].dims), "death_rate"
        )
        raise InputError(
            f"{name} has no ages: its keys are {listing(tables[name].dims) or 'none'}. Name the "
            "column of ages, as in read_table(..., columns={'Cohort': 'age'})."
        )
    by_age.check_base(base, tables)
    warn_of_a_longer_period(tables, options.years)
    variables = _variables(tables, ages_of(tables[base]), options)
    if "population" in variables:
        warn_of_a_national_total(variables["population"])
    coords: dict[str, Any] = {} if base_year is None else {"base_year": base_year}
    coords |= {"sex": sexes[0]} if len(sexes) == 1 else {}
    system = xr.Dataset(
        {n: v.drop_attrs() for n, v in variables.items()}, attrs={"multireg_format": FORMAT}
    )
    return conform(system.assign_coords(coords))


_NEED_AGE = ("population", "exposure", "deaths", "births", "fertility_rate", "immigrants", *BLOCKS)


def _in_order(tables: Tables) -> list[str]:
    """The names, with those first that are to set the system's ages and regions."""
    first = ("population", "exposure", "death_rate", "survival")
    return [name for name in dict.fromkeys((*first, *TABLES)) if name in tables]


def _check_given(tables: Tables) -> None:
    for names in _ALTERNATIVES:
        if len(given := [name for name in names if name in tables]) > 1:
            raise InputError(f"There are both {' and '.join(given)}. Give one of them.")
    if not {"deaths", "death_rate", "survival"} & set(tables):
        raise InputError(
            f"A system needs deaths or death_rate, and there is {listing(tables) or 'no table'}."
        )
    counts = [name for name in tables if name in AS_RATE]
    if counts and not {"population", "exposure"} & set(tables):
        raise InputError(
            f"{counts[0]} is a count, which needs a population or an exposure to divide it by. "
            f"If it is a rate, give it as {AS_RATE[counts[0]]}."
        )


def _match_regions(tables: Tables, options: Options) -> Tables:
    regions = system_regions(tables, options.regions)
    left_out = None if options.regions is None else set(map(fold, system_regions(tables, None)))
    for name in ("population", "exposure"):
        if name in tables and "region" not in tables[name].dims and len(regions) > 1:
            raise InputError(
                f"{name} has no regions, but other tables have {listing(regions)}. Name its "
                "column of regions, as in read_table(..., columns={'Name': 'region'})."
            )
    at_risk = (tables[name] for name in ("population", "exposure") if name in tables)
    people_left_out = left_out and any(t.sizes.get("region", 0) > len(regions) for t in at_risk)
    matched = {}
    named = {*map(fold, regions), *(left_out or ())}
    for name, table in tables.items():
        # A lone column of counts under a region's name is that region's, and no national total.
        if "region" not in table.dims and name in COUNTS and fold(table.name) in named:
            table = table.expand_dims(region=[table.name])
        if "region" not in table.dims and name in COUNTS and people_left_out:
            raise InputError(
                f"{name} has no regions, so it may count the events of the people whom regions= "
                "leaves out. Build the whole system and use select_regions. If it counts those of "
                "the kept regions alone, select them in the population with read_table(...).sel."
            )
        if "region" not in table.dims and len(regions) == 1:
            table = table.expand_dims(region=regions)
        if "origin" in table.dims and table.chunks is None:
            others = table.size // table.sizes["region"] // table.sizes["origin"]
            check_cells(others * len(regions) ** 2, name)
        if "region" in table.dims:
            table = on_regions(table, name, "region", regions, left_out)
        if name == "transitions":
            kept = set(map(fold, regions))
            outside = [fold(label) not in kept for label in table["origin"].values]
            arrived = table.isel(origin=outside).sum("origin", keep_attrs=True)
            matched[_ELSEWHERE] = arrived
        if "origin" in table.dims:
            table = on_regions(table, name, "origin", regions, left_out)
        matched[name] = table
    return dict(sorted(matched.items(), key=lambda item: item[0] == _ELSEWHERE))


def _variables(tables: Tables, ages: Ages, options: Options) -> Tables:
    """The contract's variables, on the system's ages."""
    people = "exposure" if "exposure" in tables else "population"
    lived = None
    if people in tables:
        lived = by_age.covering(tables[people], people, ages)
        lived = lived * years_per_person(tables, options.years)
    variables = {}
    for name, table in tables.items():
        if name in AS_RATE and lived is not None:
            variables[AS_RATE[name]] = _rates(table, name, lived, people, ages)
        elif name in RATES:
            variables[name] = by_age.rates_on(table, name, ages) if "age" in table.dims else table
        elif name == "transitions":
            counted = tables.get("population", None if lived is None else lived / options.years)
            variables["migration_rate"] = census_rates(
                table, ages, options.transition_years, counted, tables[_ELSEWHERE]
            )
        elif name == "immigrants":
            variables[name] = _shared_out(table, tables.get("population"), ages) / options.years
        elif name not in ("exposure", _ELSEWHERE):
            variables[name] = _on_the_same_ages(table, name, ages)
    return variables


def _rates(
    events: xr.DataArray, name: str, lived: xr.DataArray, people: str, ages: Ages
) -> xr.DataArray:
    """Events over the person-years lived by those to whom they could happen."""
    if name == "births" and "sex" in lived.dims:
        lived = lived.sel(sex="female", drop=True)
    if name == "migrants":
        lived = lived.rename(region="origin")
    lived = lived.sum(
        [d for d in ("sex", "age", "region") if d in lived.dims and d not in events.dims]
    )
    check_crude_rate(events, lived, name, people)
    if "age" in events.dims:
        events = by_age.covering(events, name, ages)
        shared = by_age.shared_ages(ages, ages_of(events), ages_of(lived))
        events, lived = by_age.pooled(events, shared), by_age.pooled(lived, shared)
    if events.chunks is None and lived.chunks is None:
        check_cells(math.prod({**events.sizes, **lived.sizes}.values()), AS_RATE[name])
    rates = events / lived.where(lived > 0, math.inf)
    if lived.chunks is not None or not lived.all():
        rates = rates.where((lived > 0) | (events == 0), math.inf)
        rates = checked(rates, partial(check_at_risk, name=name, people=people))
    return by_age.repeated(rates, ages) if "age" in rates.dims else rates


def _shared_out(counts: xr.DataArray, population: xr.DataArray | None, ages: Ages) -> xr.DataArray:
    """Counts on the system's ages. Wider groups are shared out like the population, else evenly."""
    counts = by_age.covering(counts, "immigrants", ages)
    shared = by_age.shared_ages(ages, ages_of(counts))
    counts = by_age.repeated(by_age.pooled(counts, shared), ages)
    if len(shared) == len(ages):
        return counts

    def in_group(weights: xr.DataArray) -> xr.DataArray:
        return by_age.repeated(by_age.pooled(weights, shared), ages)

    weights = by_age.widths_of(ages)
    # Counts that lack a sex or a region are left so, for the contract to refuse.
    if population is not None and {"sex", "region"} & set(population.dims) <= set(counts.dims):
        weights = population.where(in_group(population) > 0, weights)
    return counts * weights / in_group(weights)


def _on_the_same_ages(table: xr.DataArray, name: str, ages: Ages) -> xr.DataArray:
    """A table that can be neither pooled nor repeated. Absent ages are zero, or the default."""
    if "age" not in table.dims or ages_of(table) == list(ages):
        return table
    if stray := [age for age in ages_of(table) if age not in ages]:
        raise InputError(f"{name} has the age {listing(stray)}, which starts none of the groups.")
    return table.reindex(age=list(ages), fill_value=0.0 if name in BLOCKS else math.nan)
