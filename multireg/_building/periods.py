"""The years that counts cover, and the person-years lived in them."""

import math
import re
from functools import partial

import numpy as np
import xarray as xr

from multireg._building.checks import checked
from multireg._building.matching import Tables
from multireg._errors import show, warn
from multireg._sheets.catalogue import AS_RATE, COUNTS
from multireg._sheets.labels import fold
from multireg._system.units import kind_of, parse_unit

_DRIFT = 1.5
"""The most by which a period's mean population is taken to differ from the given population."""


def years_per_person(tables: dict[str, xr.DataArray], years: float) -> xr.DataArray | float:
    """What turns the exposure, or else the population, into person-years.

    An exposure may be the period's person-years or its mean population. Its total is then near
    ``years`` times the population's, or near the population's.
    """
    if "exposure" not in tables or years == 1:
        return years
    if "population" not in tables:
        _warn_of_doubt("there is no population to compare it with", years)
        return 1.0
    exposure, population = (
        table.sum({"sex", "age", "region"} & set(table.dims))
        for table in (tables["exposure"], tables["population"])
    )
    population = population.mean(set(population.dims) - set(exposure.dims))
    ratio = checked(exposure / population.where(population > 0), partial(_check_ratio, years=years))
    return 1 + (years - 1) * _is_near(ratio, 1, years)


def _is_near(ratio: xr.DataArray, target: float, years: float) -> xr.DataArray:
    """On a log scale, within a third of the way from one reading to the other."""
    margin = min(_DRIFT, math.exp(abs(math.log(years)) / 3))
    return (ratio > target / margin) & (ratio < target * margin)


def _check_ratio(ratio: xr.DataArray, years: float) -> None:
    doubtful = ~(_is_near(ratio, 1, years) | _is_near(ratio, years, years))
    if doubtful.any():
        first = np.extract(doubtful.values, ratio.values)[0]
        _warn_of_doubt(f"it is {first:.3g} times the population, not about 1 or {years:g}", years)


def _warn_of_doubt(why: str, years: float) -> None:
    warn(
        f"exposure is taken for the person-years of all {years:g} years, but {why}. If it is the "
        f"mean population, the rates are {years:g} times their true size: multiply it by "
        f"{years:g}. Yearly counts beside the mean population, without years=, leave no doubt."
    )


def over_the_period(tables: Tables, years: float) -> Tables:
    """The tables, with counts whose unit is per year as those of all the ``years``."""
    _warn_of_a_longer_period(tables, years)
    events = (name for name in tables if name in COUNTS and kind_of(name) == "events")
    yearly = [name for name in events if years != 1 and parse_unit(tables[name].unit).years]
    for name in yearly:
        warn(
            f"{name} has the unit {show(tables[name].unit)}, so it is not divided by years="
            f"{years:g}. If it counts the whole period, remove the unit, or the coordinate "
            "'per_year' that read_table made of it."
        )
    return tables | {n: tables[n].with_values(tables[n].values * years) for n in yearly}


def _warn_of_a_longer_period(tables: Tables, years: float) -> None:
    """Counts that are labelled 2018-2022 are seldom those of one year."""
    for name in (*AS_RATE, "immigrants") if years == 1 else ():
        period = tables[name].period if name in tables else ""
        span = re.fullmatch(r"\d\d(\d\d) ?(?:-|/|to) ?(?:\d\d)?(\d\d)", fold(period))
        if span and (int(span[2]) - int(span[1])) % 100 > 1:
            warn(
                f"{name} is of the period {show(period)}, and is taken for one year's count. If it "
                "covers the whole period, pass its length as years=."
            )
