"""A system from tables of counts or rates."""

from collections.abc import Collection, Hashable, Iterable
from typing import Literal

import xarray as xr

from multireg._building.arguments import read_tables, refusing
from multireg._building.assembly import assemble
from multireg._building.options import Options
from multireg._formats.sources import Source
from multireg._system.variables import COHORT


@refusing(COHORT)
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
    out_migrants: "Source | None" = None,
    in_migrants: "Source | None" = None,
    flows: "Source | None" = None,
    migration_profile: "Source | None" = None,
    immigrants: "Source | None" = None,
    emigrants: "Source | None" = None,
    emigration_rate: "Source | None" = None,
    exposure: "Source | None" = None,
    separation_factor: "Source | None" = None,
    life_table: "Source | xr.Dataset | None" = None,
    status_changes: "Source | None" = None,
    status_change_rate: "Source | None" = None,
    child_share: "Source | None" = None,
    years: float = 1,
    transition_years: float = 5,
    sex_ratio_at_birth: "float | Source | None" = None,
    time: int | Iterable[int] | None = None,
    regions: Iterable[Hashable] | None = None,
    missing: float | None = None,
    infant_rule: Literal["andreev_kingkade"] | None = None,
    open_from: int | None = None,
    smooth: bool | Collection[str] = False,
    unnamed_flows: bool = False,
    status: str | None = None,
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
        Deaths in the period, or per person-year. With both, the rate gives the shape, and is scaled
        to yield the counts, which may then lack age or sex or have wider groups.
    births, fertility_rate
        Births by the mother's age, in the period or per woman-year. ``sex`` is the child's. With
        both, the rate is scaled as for deaths.
    migrants, migration_rate, transitions
        By origin and destination: moves in the period; moves per person-year lived in the origin;
        or people by their age and residence at a census and their residence ``transition_years``
        before, with or without those who stayed.
    out_migrants, in_migrants
        Moves to and from the other regions in the period, with or without age and sex. They give a
        compact system. Arrivals are scaled to the departures, with a warning if they differ by more
        than 1%, and both are then met. Chunked margins are loaded.
    flows
        Moves by origin and destination, without age. They may be of another year or source, since
        they are scaled to those two margins. Alone, they give the margins themselves. Without them,
        those who leave form one pool.
    migration_profile
        A schedule by age, of any scale. Departures without age, or in wider groups than the
        population, are spread by it times the people. The default is the standard of
        `rogers_castro`. If it is given, ``immigrants`` and ``emigrants`` are spread so too.
    immigrants, emigrants, emigration_rate
        Moves from and to abroad in the period, or per person-year. Net migration is given as
        ``immigrants``, which may be negative. With both of the last two, the rate is scaled as for
        deaths.
    exposure
        Person-years lived in the whole period, which are otherwise ``years`` times the population.
        The period's mean population serves too: its size beside ``population`` shows which of the
        two it is. Where that leaves doubt, it is taken for person-years, with a warning.
    separation_factor
        The share of each age interval that those who leave it have lived.
    life_table
        Mortality as columns of a life table, in place of ``death_rate``. The first that it has of
        ``mx``, ``qx`` or ``px``, ``lx``, ``dx`` and ``Lx`` gives the rates, and the others must
        agree with it. ``ax`` is in years. An array is known by its name. It is loaded if chunked.
    status_changes, status_change_rate
        Changes from ``origin_status`` to ``status``, in the period or per person-year lived in the
        former. Pairs without rows are zero.
    child_share
        The share of births to mothers of ``origin_status`` who start life in ``status``. Mothers
        without rows pass on their own status.
    years
        The length of the period that the counts cover, or that each label of ``time`` does.
    transition_years
        How far back the census question looks.
    sex_ratio_at_birth
        Boys per girl: a number, or a table by region and time. Giving it says that births without a
        sex count both sexes. Otherwise they are daughters in a one-sex system, and are split at
        1.05 in a two-sex system.
    time
        The year to take from tables that have years, which becomes ``base_year``. By default,
        every year that they share. Several years, such as ``range(2011, 2016)``, pool their events
        and their people at risk, and the last is the base.
    regions
        The regions to keep, in order. Moves from and to any other place are left out.
    missing
        The value of blank and suppressed cells, which are otherwise refused.
    infant_rule
        ``"andreev_kingkade"`` sets the separation factor of age 0 from its death rate, and
        that of a group 1-4 by Coale and Demeny's rule, wherever no table gives one.
    open_from
        The age from which the oldest groups are pooled, before rates are made.
    smooth
        Whether to make the rates from counts as `smooth_rates` does, or a list of the tables to
        smooth, such as ``["deaths"]``. Chunked tables are then loaded.
    unnamed_flows
        Whether ``flows`` lists only some moves, as where small ones are suppressed. The rest of
        each origin's departures then goes to the regions in proportion to the rest of their
        arrivals.
    status
        The column that divides the population into statuses, such as ``"citizenship"``. It becomes
        the dimension ``status``, which on births is the mother's. Counts without it give one rate
        for all statuses, but ``population`` and ``immigrants`` need it.

    Returns
    -------
    Dataset
        ``population``, and rates per person-year, as `validate` would return them.

    References
    ----------
    Andreev, E. M. and Kingkade, W. W. (2015). Average age at death in infancy and infant
    mortality level: reconsidering the Coale-Demeny formulas at current levels of low
    mortality. *Demographic Research* 33, 363-390.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> counts = pd.DataFrame({"age": ["0-49", "50+"], "population": [800, 200], "deaths": [4, 16]})
    >>> multireg.build_system(population=counts, deaths=counts, years=2).death_rate.values.ravel()
    array([0.0025, 0.04  ])
    """
    options = Options(
        years=years,
        transition_years=transition_years,
        sex_ratio_at_birth=sex_ratio_at_birth,
        time=time,
        regions=regions,
        missing=missing,
        infant_rule=infant_rule,
        open_from=open_from,
        smooth=smooth,
        unnamed_flows=unnamed_flows,
        status=status,
    )
    given = {
        "population": population,
        "deaths": deaths,
        "death_rate": death_rate,
        "births": births,
        "fertility_rate": fertility_rate,
        "migrants": migrants,
        "migration_rate": migration_rate,
        "transitions": transitions,
        "out_migrants": out_migrants,
        "in_migrants": in_migrants,
        "flows": flows,
        "migration_profile": migration_profile,
        "immigrants": immigrants,
        "emigrants": emigrants,
        "emigration_rate": emigration_rate,
        "exposure": exposure,
        "separation_factor": separation_factor,
        "life_table": life_table,
        "status_changes": status_changes,
        "status_change_rate": status_change_rate,
        "child_share": child_share,
    }
    return assemble(read_tables(given, status), options)
