"""A builder's tables, once they have been matched with each other and checked."""

from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from multireg._building import ages as by_age
from multireg._building.checks import cleaned, warn_of_a_national_total
from multireg._building.matching import match_batches, match_years, name_ends
from multireg._building.options import Options
from multireg._building.periods import warn_of_a_longer_period, years_per_person
from multireg._building.regions import match_regions
from multireg._building.sexes import by_child_sex, match_sexes
from multireg._formats.table import AgeGroup, Table
from multireg._sheets.headings import TABLES

Arrays = dict[str, xr.DataArray]


@dataclass
class Inputs:
    """What every step of a builder starts from.

    Attributes
    ----------
    tables
        By argument. They have the system's years, regions, sexes and further labels, along those
        dimensions that they have, and a usable number in every cell. Their age groups cover all
        ages, and nest with the system's. The ``sex`` of births and fertility is the child's.
    groups
        Each table's age groups as its source had them.
    ages
        The system's.
    """

    tables: Arrays
    groups: dict[str, list[AgeGroup]]
    ages: list[int]
    sexes: list[str]
    base_year: int | None
    options: Options

    @property
    def people(self) -> str:
        """The name of the table of people at risk."""
        return "exposure" if "exposure" in self.tables else "population"

    @cached_property
    def lived(self) -> xr.DataArray:
        """The person-years lived in the period that the counts cover."""
        return self.tables[self.people] * years_per_person(self.tables, self.options.years)


def prepare(given: dict[str, Table], options: Options) -> Inputs:
    """Match the tables' labels, and then check their numbers."""
    first = ("population", "exposure", "death_rate", "survival")  # which set the ages and regions
    tables = {n: given[n] for n in dict.fromkeys((*first, *TABLES, *given)) if n in given}
    tables, base_year = match_years(name_ends(tables), options.time)
    tables = match_batches(match_regions(tables, options.regions))
    tables, sexes = match_sexes(tables)
    tables = {name: cleaned(table, name, options.missing) for name, table in tables.items()}
    tables = by_child_sex(tables, sexes, options.sex_ratio_at_birth)
    ages = by_age.system_ages(tables)
    warn_of_a_longer_period(tables, options.years)
    if "population" in tables:
        warn_of_a_national_total(tables["population"].values)
    arrays = {name: by_age.covering(table, name, ages) for name, table in tables.items()}
    groups = {name: table.groups for name, table in tables.items()}
    return Inputs(arrays, groups, ages, sexes, base_year, options)
