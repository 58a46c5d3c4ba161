"""A few figures per region that describe a population and its schedules."""

from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing
from multireg._kernels.arrays import Floats, column_sums, ratio
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.checked import System
from multireg._system.contract import check
from multireg._system.forms import counted
from multireg._system.variables import BLOCKS, COMPACT, MIGRATION, SCHEDULE, VARIABLES, Quantity

_WORKING_AGES = (15, 65)
_OF_POPULATION = {
    "total": Quantity(("region",), "population", "persons"),
    "share": Quantity(("region",), "share of the population of all regions", "1"),
    "mean_age": Quantity(("region",), "mean age", "years"),
    "median_age": Quantity(("region",), "median age", "years"),
    "share_65_plus": Quantity(("region",), "share aged 65 and over", "1"),
    "dependency_ratio": Quantity(("region",), "persons under 15 or 65+ per person aged 15-64", "1"),
}
_SCHEDULES = {
    "fertility_rate": "fertility",
    "death_rate": "death",
    "migration_rate": "migration",
    "out_migration_rate": "migration",
    "emigration_rate": "emigration",
    "status_change_rate": "status_change",
    "cohort_fertility_rate": "fertility",
    "birth": "fertility",
    "survival": "survival",
}


def summarize(system: xr.Dataset) -> xr.Dataset:
    """Describe each region's population and schedules, as far as the Dataset holds them.

    Ages may have any widths. People and events are spread evenly within a group, and the open group
    counts as one more group of the width before it. ``time`` and ``sex`` are kept like any other
    dimension, so each sex is described on its own; on fertility it is the child's. So is each
    status, and ``share`` is that of the status's own people.

    Parameters
    ----------
    system
        A system, growth blocks, or a result with a ``population``, such as a projection or a stable
        population.

    Returns
    -------
    Dataset
        All by region. From ``population``: ``total``, ``share`` of all regions, ``mean_age``,
        ``median_age``, ``share_65_plus``, and ``dependency_ratio`` (under 15 and 65+, over 15-64).

        For each schedule: ``gross_<name>_rate``, the events in a life through all the ages, with
        their ``<name>_mean_age`` and ``<name>_spread``, a standard deviation in years. Rates give
        ``fertility``, ``death``, ``migration`` (out to other regions) and ``emigration``. Growth
        blocks give ``fertility``, ``survival`` and ``migration`` per step, as in Liaw's Table 4.6.
        Statuses add ``status_change``, and a cohort system gives ``fertility`` alone.

        The mean age of nobody, or of no events, is NaN with a warning.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, Tables 4.6 and 4.9.

    Examples
    --------
    >>> import multireg
    >>> sweden = multireg.summarize(multireg.datasets.load("sweden1974"))
    >>> round(sweden.gross_fertility_rate.item(), 2), round(sweden.fertility_mean_age.item(), 2)
    (0.91, 29.76)
    """
    checked, held = _checked(system)
    schedules = {name: _SCHEDULES[name] for name in held if name in _SCHEDULES}
    names = [*schedules.values(), *(["migration"] if checked.is_blocks else [])]
    if checked.sizes["region"] == 1:
        names = [name for name in names if name != "migration"]
    results = dict(_OF_POPULATION) if "population" in held else {}
    for name in names:
        results |= {
            f"gross_{name}_rate": Quantity(("region",), f"gross {name} rate", "1"),
            f"{name}_mean_age": Quantity(("region",), f"mean age of the {name} schedule", "years"),
            f"{name}_spread": Quantity(
                ("region",), f"standard deviation of the {name} schedule", "years"
            ),
        }
    if not results:
        raise InputError("There is nothing to summarize: one region has no migration.")
    ages = checked.labels["age"].astype(float)
    if len(ages) < 2:
        raise InputError("summarize needs two or more age groups; there is only age=0.")

    def compute(block: Block) -> dict[str, Floats]:
        values = _of_population(block, ages) if "population" in block else {}
        events = {name: _events(block, variable) for variable, name in schedules.items()}
        if "survival" in block:
            events["migration"] = column_sums(block["survival"] * ~block.states.same_region)
        for name in names:
            # In mid-step, a cohort is as old as the lower bound of the group in which it ends.
            by_cohort = name == "fertility" and "cohort_fertility_rate" in block
            gross, mean, spread = _moments(events[name], ages + (not by_cohort) * block.widths / 2)
            never = (gross == 0) & (name != "status_change")  # most statuses are left one way only
            block.warn(
                never.any(axis=-1),
                f"There is no {name} in {{regions}}, so its mean age and spread are NaN.",
                regions=never,
            )
            values[f"gross_{name}_rate"] = gross
            values[f"{name}_mean_age"], values[f"{name}_spread"] = mean, spread
        return values

    summary = run(checked, compute, dict.fromkeys(["death_rate", *held]), results)
    return summary.transpose(..., "time", "sex", "region", missing_dims="ignore")


def _checked(data: xr.Dataset) -> tuple[System, list[str]]:
    """The Dataset through the gate, and which of the variables to describe it holds."""
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"summarize takes an xarray Dataset, not {type(data).__name__}. "
            "For counts of persons, pass counts.to_dataset(name='population')."
        )
    held = [name for name in ("population", *_SCHEDULES, *COMPACT[1:]) if name in counted(data)]
    if not held:
        raise InputError(
            "summarize needs a population, rates or growth blocks. This Dataset has "
            f"{listing(data.data_vars) or 'no variables'}."
        )
    if any(name in data for name in ("death_rate", "survival_ratio", *BLOCKS)):
        return check(data), held
    # The gate asks for a death rate. The one put in for it is not described.
    if held != ["population"]:
        return check(data[held].assign(death_rate=1.0)), held
    # A result is NaN for the members of its batch that have none, which no system may be.
    population = data["population"]
    labelled = check(xr.Dataset({"death_rate": 1.0}, population.coords))
    quantity = replace(VARIABLES["population"], allows_nan=True)
    return labelled.attach("population", population, quantity), held


def _events(block: Block, variable: str) -> Floats:
    """The events of one person who lives through an age group: (..., age, region)."""
    if variable in BLOCKS:
        return column_sums(block[variable])
    if variable == "status_change_rate":
        return (block.migration.out - block.migration.moves.out) * block.widths[:, None]
    rates = block.migration.moves.out if variable in MIGRATION else block[variable]
    return rates * block.widths[:, None]


def _moments(counts: Floats, midpoints: Floats) -> tuple[Floats, Floats, Floats]:
    """The sum over age, the mean age, and the standard deviation of the groups' midpoints."""
    total = counts.sum(axis=-2)
    mean = ratio(midpoints @ counts, total, np.nan)
    squares = (counts * (midpoints[:, None] - mean[..., None, :]) ** 2).sum(axis=-2)
    return total, mean, np.sqrt(ratio(squares, total, np.nan))


def _of_population(block: Block, ages: Floats) -> dict[str, Floats]:
    people, widths = block["population"], block.widths
    missing = np.isnan(people)
    undefined = np.asarray(missing.all(axis=(-2, -1)))
    block.refuse(
        missing & ~undefined[..., None, None],
        SCHEDULE,
        "population is NaN at {place}. NaN is never read as zero: give a value.",
    )
    block.warn(undefined, "population is NaN, and so is its summary.")
    total, mean_age, _ = _moments(people, ages + widths / 2)
    block.warn(
        (total == 0).any(axis=-1),
        "There is nobody in {regions}, so the figures on its ages are NaN.",
        regions=total == 0,
    )

    young, old = (np.clip((ages + widths - age) / widths, 0, 1) for age in _WORKING_AGES)
    young = 1 - young
    if ages[-1] < _WORKING_AGES[1]:
        old = np.full(len(ages), np.nan)
        block.warn(
            np.ones((), bool),
            f"The open age group starts at {ages[-1]:g}, so share_65_plus and dependency_ratio "
            "are NaN.",
        )
    working = (1 - young - old) @ people
    idle = (working == 0) & (total > 0)
    block.warn(
        idle.any(axis=-1),
        "Nobody is aged 15-64 in {regions}, so dependency_ratio is NaN.",
        regions=idle,
    )
    places = block.states.apart(total)
    return {
        "total": total,
        "share": ratio(places, places.sum(axis=-1, keepdims=True), np.nan).reshape(total.shape),
        "mean_age": mean_age,
        "median_age": np.where(total > 0, _median(people, widths), np.nan),
        "share_65_plus": ratio(old @ people, total, np.nan),
        "dependency_ratio": ratio((young + old) @ people, working, np.nan),
    }


def _median(people: Floats, widths: Floats) -> Floats:
    """The years of each group that lie below the middle person, summed."""
    younger = people.cumsum(axis=-2) - people
    to_go = people.sum(axis=-2, keepdims=True) / 2 - younger
    below = np.where(people > 0, np.clip(ratio(to_go, people), 0, 1), to_go > 0)
    return widths @ below
