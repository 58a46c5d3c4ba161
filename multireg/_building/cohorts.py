"""A cohort system from tables of assumptions by cohort."""

from collections.abc import Hashable, Iterable
from typing import Literal

import xarray as xr

from multireg._building.arguments import read_tables, refusing
from multireg._building.cohort_steps import OF_RATES, assemble_cohorts
from multireg._building.options import Options
from multireg._formats.sources import Source


@refusing(OF_RATES)
def build_cohorts(
    *,
    population: "Source | None" = None,
    survival_ratio: "Source | None" = None,
    death_rate: "Source | None" = None,
    life_table: "Source | xr.Dataset | None" = None,
    fertility_rate: "Source | None" = None,
    cohort_fertility_rate: "Source | None" = None,
    migration_probability: "Source | None" = None,
    emigration_probability: "float | Source | None" = None,
    immigrants: "Source | None" = None,
    status_change_probability: "Source | None" = None,
    child_share: "Source | None" = None,
    migration_timing: "float | Source | None" = None,
    years: float = 1,
    sex_ratio_at_birth: "float | Source | None" = None,
    time: int | None = None,
    regions: Iterable[Hashable] | None = None,
    missing: float | None = None,
    infant_rule: Literal["andreev_kingkade"] | None = None,
    open_from: int | None = None,
    status: str | None = None,
) -> xr.Dataset:
    """Build a cohort system: a projection's assumptions in the form that offices state them.

    Each table is anything that `read_table` reads. A cohort's ``age`` is that at the **end** of the
    step, so the first group is the step's births, and the last is the two oldest groups together.
    The step is the width of the population's age groups, with 0 and 1-4 pooled.

    Each table keeps its own years, which label the start of a step and hold until the next.

    Parameters
    ----------
    population
        Persons at the start of the projection, by their age then.
    survival_ratio
        The share of each cohort that survives the step. One above 1 gives a warning.
    death_rate, life_table
        Mortality by age at death, as in `build_system`, in place of ``survival_ratio``. The ratios
        are then those of the life table's L(x).
    fertility_rate, cohort_fertility_rate
        Births per woman-year, by the mother's age at the birth or at the end of the step. Give one
        of them. ``sex`` is the child's.
    migration_probability, emigration_probability, status_change_probability
        The shares of the cohort at the start of the step that move from ``origin`` to ``region``,
        go abroad, or change from ``origin_status`` to ``status``. Together they are at most 1.
    immigrants
        Persons who arrive in ``years`` years, by age at the end of the step. Net migration may be
        negative.
    child_share
        The share of births to mothers of ``origin_status`` who start life in ``status``.
    migration_timing
        The share of the step that migrants spend at their destination: ½ by default, 0 if they
        move at its end, and 1 if at its start.
    years
        The length of the period that ``immigrants`` covers: 5 for counts per five-year step.
    time
        The year of the population, which becomes ``base_year``. By default it is the population's
        only year, or the first for which there are all the assumptions.
    open_from
        The age from which the oldest groups are pooled. Shares of cohorts cannot be pooled, so it
        is for mortality from ``death_rate`` or ``life_table``.
    sex_ratio_at_birth, regions, missing, infant_rule, status
        As in `build_system`.

    Returns
    -------
    Dataset
        A system for `project` and `growth_blocks`, and for whatever takes growth blocks.

    Examples
    --------
    >>> import multireg, pandas as pd
    >>> table = pd.DataFrame(
    ...     {
    ...         "age": ["0-19", "20-39", "40+"],
    ...         "population": [1000, 800, 900],
    ...         "survival_ratio": [0.98, 0.99, 0.6],
    ...         "fertility_rate": [0, 0.05, 0],
    ...     }
    ... )
    >>> cohorts = multireg.build_cohorts(
    ...     population=table, survival_ratio=table, fertility_rate=table, time=2025
    ... )
    >>> cohorts.multireg.project(20).population.sel(time=2045).values.ravel().round().tolist()
    [877.0, 990.0, 1020.0]
    """
    options = Options(
        years=years,
        sex_ratio_at_birth=sex_ratio_at_birth,
        time=time,
        regions=regions,
        missing=missing,
        infant_rule=infant_rule,
        open_from=open_from,
        status=status,
    )
    given = {
        "population": population,
        "survival_ratio": survival_ratio,
        "death_rate": death_rate,
        "life_table": life_table,
        "fertility_rate": fertility_rate,
        "cohort_fertility_rate": cohort_fertility_rate,
        "migration_probability": migration_probability,
        "emigration_probability": emigration_probability,
        "immigrants": immigrants,
        "status_change_probability": status_change_probability,
        "child_share": child_share,
        "migration_timing": migration_timing,
    }
    return assemble_cohorts(read_tables(given, status), options)
