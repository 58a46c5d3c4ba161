"""A builder's tables, once they have been matched with each other and checked."""

import math
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.checks import cleaned
from multireg._building.life_sources import warn_of_unused_ax
from multireg._building.life_tables import mortality
from multireg._building.matching import Arrays, Tables, by_status_of, match_batches, name_ends
from multireg._building.nested import without_sums
from multireg._building.options import Options
from multireg._building.periods import over_the_period, years_per_person
from multireg._building.regions import match_regions
from multireg._building.sexes import SEX_RATIO, by_child_sex, match_sexes, pooled_shares, sex_ratio
from multireg._building.shares import check_shares
from multireg._building.statuses import match_statuses
from multireg._building.years import match_years, pool_years
from multireg._formats.table import AgeGroup
from multireg._sheets.catalogue import TABLES
from multireg._system.dimensions import warn_of_repeated_counts


@dataclass
class Inputs:
    """What every step of a builder starts from.

    Attributes
    ----------
    tables
        By argument. They have the system's years, regions, sexes and further labels, along those
        dimensions that they have, and a usable number in every cell. Their age groups cover all
        ages, and nest with the system's. Counts are those of ``options.years``: where years are
        pooled, their mean. The ``sex`` of births and fertility is the child's. A life table has
        become ``death_rate`` and ``separation_factor``.
    groups
        Each table's age groups as its source had them.
    ages
        The system's.
    at_risk
        Where years are pooled, their mean exposure or population. ``population`` is the last.
    pooled
        The number of years of which a table is the mean, where that is more than one.
    birth_shares
        If ``births`` counts all children, the shares of those that the system holds.
    """

    tables: Arrays
    groups: dict[str, list[AgeGroup]]
    ages: list[int]
    sexes: list[str]
    base_year: int | None
    options: Options
    at_risk: xr.DataArray | None
    pooled: dict[str, int]
    birth_shares: xr.DataArray | None
    statuses: list[object]

    @property
    def classes(self) -> tuple[str, ...]:
        """The dimensions that divide a region's people, so that a count without one is a sum."""
        return ("sex", "age", "status") if self.statuses else ("sex", "age")

    def warn_of_repeated(self, counts: Arrays) -> None:
        """Warn where counts and the people differ in a further dimension, which status is not."""
        first = {"status": 0} if self.statuses else {}
        counts = {name: x.isel(first, missing_dims="ignore") for name, x in counts.items()}
        warn_of_repeated_counts(self.lived.isel(first, missing_dims="ignore"), counts, self.people)

    def lived_beside(self, events: xr.DataArray) -> xr.DataArray:
        """`lived`, in the statuses that these events have or come from, or in all together."""
        return by_status_of(self.lived, events) if self.statuses else self.lived

    @property
    def people(self) -> str:
        """The name of the table of people at risk."""
        return "exposure" if "exposure" in self.tables else "population"

    @cached_property
    def lived(self) -> xr.DataArray:
        """The person-years lived in the period that the counts cover."""
        people = self.tables[self.people] if self.at_risk is None else self.at_risk
        return people * years_per_person(self.tables, self.options.years)


def prepare(given: Tables, options: Options) -> Inputs:
    """Match the tables' labels, check their numbers, and put them on the system's ages."""
    # The first of these that is there sets the labels.
    first = ("population", "exposure", "death_rate", "life_table", "survival", "survival_ratio")
    tables = {n: given[n] for n in dict.fromkeys((*first, *TABLES, *given)) if n in given}
    tables, statuses = match_statuses(
        tables | sex_ratio(options.sex_ratio_at_birth), options.status
    )
    tables = name_ends(tables)
    check_shares(tables)
    if "death_rate" in tables and "separation_factor" not in tables and not options.infant_rule:
        warn_of_unused_ax("death_rate", getattr(tables["death_rate"].account, "beside", ()))
    tables, years = match_years(tables, options.time)
    tables = without_sums(tables, options.regions)
    tables = match_batches(match_regions(tables, options.regions))
    tables, sexes = match_sexes(tables)
    tables = {name: cleaned(table, name, options.missing) for name, table in tables.items()}
    tables = over_the_period(tables, options.years)
    ratio = tables.pop(SEX_RATIO).values if SEX_RATIO in tables else options.sex_ratio_at_birth
    tables, shares = by_child_sex(tables, sexes, ratio)

    finest = by_age.system_ages(tables)
    ages = by_age.opened(finest, options.open_from, tables)
    shaped = "fertility_rate" in tables
    arrays = {name: by_age.covering(t, name, finest, ages, shaped) for name, t in tables.items()}
    if "population" in arrays:
        arrays["population"] = by_age.pooled(arrays["population"], ages)
    if "life_table" in arrays:
        ends_open = tables["life_table"].groups[-1].end in (None, math.inf)
        rule = options.infant_rule is not None
        arrays |= mortality(arrays.pop("life_table"), ends_open, ages, sexes, rule)

    base, at_risk, pooled = arrays.get("population"), None, {}
    if years.pooled:
        pooled = {name: table.sizes.get("time", 1) for name, table in arrays.items()}
        shares = pooled_shares(shares, arrays.get("births"), ages)
        arrays = pool_years(arrays, ages, bool(statuses))
        at_risk = arrays.get("exposure", arrays.get("population"))
        if base is not None:
            arrays["population"] = base.isel(time=-1, drop=True, missing_dims="ignore")
    groups = {name: table.groups for name, table in tables.items()}
    return Inputs(
        arrays, groups, ages, sexes, years.base, options, at_risk, pooled, shares, statuses
    )
