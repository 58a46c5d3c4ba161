"""A system from tables of counts or rates."""

from collections.abc import Hashable, Iterable

import xarray as xr

from multireg._building.assembly import assemble
from multireg._building.options import Options
from multireg._formats.sources import Source
from multireg._sheets.reading import read_argument


def build_system(
    *,
    population: "Source | None" = None,
    deaths: "Source | None" = None,
    death_rate: "Source | None" = None,
    births: "Source | None" = None,
    fertility_rate: "Source | None" = None,
    migrants: "Source | None" = None,
    migration_rate: "Source | None" = None,
    transitions: "Source | None" = None,
    immigrants: "Source | None" = None,
    emigrants: "Source | None" = None,
    emigration_rate: "Source | None" = None,
    exposure: "Source | None" = None,
    separation_factor: "Source | None" = None,
    years: float = 1,
    transition_years: float = 5,
    sex_ratio_at_birth: float | None = None,
    time: int | None = None,
    regions: Iterable[Hashable] | None = None,
    missing: float | None = None,
) -> xr.Dataset:
    """Build a system of rates from tables, each of which is anything that `read_table` reads.

    The population sets the ages, regions and sexes. Rates of wider age groups are repeated, and
    finer groups are pooled. Rows that are absent from a table of events are zero. Scenarios, draws
    and other further dimensions are kept.

    Parameters
    ----------
    population
        Persons. Unless there is an ``exposure``, it should be that of the middle of the period.
    deaths, death_rate
        Deaths in the period, or per person-year. One of them is needed.
    births, fertility_rate
        Births by the mother's age, in the period or per woman-year. ``sex`` is the child's.
    migrants, migration_rate, transitions
        By origin and destination: moves in the period; moves per person-year lived in the origin;
        or people by their age and residence at a census and their residence ``transition_years``
        before, with or without those who stayed.
    immigrants, emigrants, emigration_rate
        Moves from and to abroad in the period, or per person-year. Net migration is given as
        ``immigrants``, which may be negative.
    exposure
        Person-years lived in the whole period, which are otherwise ``years`` times the population.
        The period's mean population serves too: its size beside ``population`` shows which of the
        two it is. Where that leaves doubt, it is taken for person-years, with a warning.
    separation_factor
        The share of each age interval that those who leave it have lived.
    years
        The length of the period that the counts cover.
    transition_years
        How far back the census question looks.
    sex_ratio_at_birth
        Boys per girl. Giving it says that births without a sex count both sexes. Otherwise they
        are daughters in a one-sex system, and are split at 1.05 in a two-sex system.
    time
        The year to take from tables that have years, which becomes ``base_year``. By default,
        every year that they share.
    regions
        The regions to keep, in order. Moves from and to any other place are left out.
    missing
        The value of blank and suppressed cells, which are otherwise refused.

    Returns
    -------
    Dataset
        ``population``, and rates per person-year, as `validate` would return them.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> counts = pd.DataFrame({"age": ["0-49", "50+"], "population": [800, 200], "deaths": [4, 16]})
    >>> multireg.build_system(population=counts, deaths=counts, years=2).death_rate.values.ravel()
    array([0.0025, 0.04  ])
    """
    options = Options(years, transition_years, sex_ratio_at_birth, time, regions, missing)
    given = {
        "population": population,
        "deaths": deaths,
        "death_rate": death_rate,
        "births": births,
        "fertility_rate": fertility_rate,
        "migrants": migrants,
        "migration_rate": migration_rate,
        "transitions": transitions,
        "immigrants": immigrants,
        "emigrants": emigrants,
        "emigration_rate": emigration_rate,
        "exposure": exposure,
        "separation_factor": separation_factor,
    }
    tables = {name: read_argument(s, name) for name, s in given.items() if s is not None}
    return assemble(tables, options)
