"""The gate's rules for cohort systems, whose assumptions are by age at the end of the step."""

from collections.abc import Container, Hashable, Mapping, Sequence
from functools import partial

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, warn
from multireg._kernels.arrays import Floats
from multireg._system.chunks import inspected
from multireg._system.labels import Labels
from multireg._system.statuses import first_value
from multireg._system.variables import BLOCKS, COHORT, MATRIX, MOVEMENT, PROBABILITIES, STATUSES

OF_RATES = (*MOVEMENT, "emigration_rate")
"""The variables that only a system of rates has."""

END_OF_STEP = (
    "A cohort's age is that at the end of the step: the first group is the step's births, and the "
    "last is the two oldest groups together. If the ratios are listed by age at the start, move "
    "each up one group, and put the survival of the births first."
)
TWO_FORMS = (
    "Rates are per person-year, by age at the event; a cohort system has shares of each cohort, by "
    "age at the end of the step. Give all in one form. build_cohorts turns death_rate or a "
    "life_table into survival_ratio, and growth_blocks turns either form into growth blocks."
)


def is_cohorts(names: Container[Hashable]) -> bool:
    """Whether a system with these variables is a cohort system."""
    return "survival_ratio" in names and not any(x in names for x in ("death_rate", *BLOCKS))


def check_one_form(data: xr.Dataset, faults: list[str]) -> None:
    """Refuse rates in a cohort system, and warn of cohort variables in any other."""
    if not is_cohorts(data):
        if given := [name for name in COHORT if name in data]:
            own = next((name for name in ("death_rate", *BLOCKS) if name in data), None)
            if own is None:
                raise InputError(f"There is {listing(given)}, but no survival_ratio. Add that.")
            warn(f"The system has {own}, so {listing(given)} is ignored. {TWO_FORMS}")
    elif rates := [name for name in OF_RATES if name in data]:
        faults.append(f"There is both survival_ratio and {listing(rates)}. {TWO_FORMS}")
    elif "fertility_rate" in data and "cohort_fertility_rate" in data:
        faults.append("There are both fertility_rate and cohort_fertility_rate. Give one of them.")


def with_cohorts_checked(
    variables: Mapping[str, xr.Variable], labels: Labels
) -> dict[str, xr.Variable]:
    """The variables, once the checks that need several cells have passed, or wait for chunks."""
    ages = labels["age"]
    if len(ages) < 2 or len(set(np.diff(ages))) > 1:
        raise InputError(
            "A cohort system has two or more age groups of one width, which is its time step. This "
            f"one has the ages {listing(ages)}. build_cohorts pools the population's 0 and 1-4."
        )
    checked = dict(variables)
    for name in {"fertility_rate", "cohort_fertility_rate"} & set(variables):
        first = variables[name].isel(age=slice(1), missing_dims="ignore")
        first = first.max("age", keepdims=True) if "age" in first.dims else first
        checked[name] = inspected(
            checked[name], first, partial(_check_first, name, first.dims, labels)
        )

    ratios = variables["survival_ratio"]
    checked["survival_ratio"] = inspected(
        ratios, ratios, partial(_doubt_gains, ratios.dims, labels)
    )
    if "age" in ratios.dims and len(ages) > 3:
        late = [ratios.isel(age=at) for at in (-3, -2, -1)]
        shifted = ((late[2] == 0) & (late[1] > 0)) | ((late[2] == late[1]) & (late[1] < late[0]))
        checked["survival_ratio"] = inspected(checked["survival_ratio"], shifted.all(), _doubt_ages)

    parts = {
        name: _leaving(name, x, labels) for name, x in variables.items() if name in PROBABILITIES
    }
    if parts:
        total = sum(parts.values(), xr.Variable((), 0.0))
        check = partial(_check_leaving, list(parts), total.dims, labels)
        if total.chunks is None:
            check(total.values, [0] * total.ndim)
        else:  # it waits for the chunks of survival_ratio, which every analysis reads
            passed = inspected(total, total, check).notnull().any() * 0
            checked["survival_ratio"] = checked["survival_ratio"] + passed
    return checked


def _leaving(name: str, shares: xr.Variable, labels: Labels) -> xr.Variable:
    """The share of each cohort that leaves in one way, summed over where it goes."""
    if name == "emigration_probability":
        return shares
    to, source = MATRIX if name == "migration_probability" else STATUSES
    if to not in shares.dims:
        total = shares * (len(labels[to]) - 1)
    else:
        total = shares.sum(to, skipna=False) - (0 if source in shares.dims else shares)
    return xr.Variable([to if dim == source else dim for dim in total.dims], total.data)


def _check_leaving(
    names: list[str], dims: Sequence[Hashable], labels: Labels, total: Floats, start: Sequence[int]
) -> None:
    if (wrong := total > 1 + 1e-9).any():
        raise InputError(
            f"The probabilities of leaving ({', '.join(names)}) add up to "
            f"{first_value(total, wrong, dims, start, labels)}. They are shares of one cohort at "
            "the start of the step, so together they cannot be more than 1."
        )


def _check_first(
    name: str, dims: Sequence[Hashable], labels: Labels, rates: Floats, start: Sequence[int]
) -> None:
    if (wrong := rates > 0).any():
        raise InputError(
            f"{name} is {first_value(rates, wrong, dims, start, labels)}, but must be 0 in the "
            "first age group. Use narrower groups, or set it to 0."
        )


def _doubt_gains(
    dims: Sequence[Hashable], labels: Labels, ratios: Floats, start: Sequence[int]
) -> None:
    if (above := ratios > 1).any():
        warn(
            f"survival_ratio is {first_value(ratios, above, dims, start, labels)}. A ratio above "
            "1, as census survival can have, is used as it is, and gives negative deaths.",
            key="survival_ratio above 1",
        )


def _doubt_ages(shifted: Floats, _: object) -> None:
    if shifted:
        warn(
            "survival_ratio ends in 0 or repeats its last value, as ratios by age at the start of "
            f"the step do. {END_OF_STEP}"
        )
