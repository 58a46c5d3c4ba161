"""The one gate: every analysis and builder passes its Dataset through here.

The rules are numbered in ``docs/data-contract.md``.
"""

import difflib
from collections.abc import Hashable

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, once_each, show
from multireg._system.checked import System
from multireg._system.cohorts import OF_RATES, check_one_form, is_cohorts, with_cohorts_checked
from multireg._system.dimensions import OURS, check_synonyms, warn_of_repeated_counts
from multireg._system.doubts import check_immigrants_unit
from multireg._system.forms import check_form, check_format, counted, has_migration, stamped
from multireg._system.labels import (
    bare,
    bare_coords,
    check_ages,
    dimension_labels,
    order_labels,
    plain_labels,
    with_regions,
)
from multireg._system.schedules import with_schedule_checked
from multireg._system.states import States, in_order
from multireg._system.statuses import (
    check_status_dims,
    check_statuses,
    has_statuses,
    with_shares_checked,
)
from multireg._system.values import check_dims, checked_values, raise_faults
from multireg._system.variables import (
    BLOCKS,
    COHORT,
    COMPACT,
    FLOWS,
    MIGRATION,
    NET_REPRODUCTION,
    OF_STATUSES,
    STATUSES,
    VARIABLES,
    Quantity,
)


def check(dataset: xr.Dataset) -> System:
    """Check a system of rates or of cohorts, or a set of growth blocks."""
    return _check(dataset)[0]


def conform(dataset: xr.Dataset) -> xr.Dataset:
    """The checked Dataset, in the contract's order, with whatever else it holds left in it."""
    system, data = _check(dataset)
    if "population" in system and "immigrants" in system:
        people, arriving = system.variables["population"], system.variables["immigrants"]
        warn_of_repeated_counts(people, {"immigrants": arriving})
    variables = {name: bare(variable) for name, variable in data.data_vars.variables.items()}
    for name, variable in system.variables.items():
        variables[name] = variable.transpose(..., *last_dims(data), missing_dims="ignore")
        variables[name].attrs = VARIABLES[name].attrs
    return stamped(xr.Dataset(variables, bare_coords(data), data.attrs))


def last_dims(system: xr.Dataset) -> list[Hashable]:
    """The contract's order of dimensions, which follow any further ones."""
    return in_order(["time", "sex", *FLOWS, *(STATUSES if has_statuses(system) else ())])


def check_matrix(matrix: xr.DataArray, name: str = "net_reproduction") -> System:
    """Check a bare net reproduction matrix."""
    if not {"region", "origin"} <= set(matrix.dims) or "age" in matrix.dims:
        raise InputError(
            "A net reproduction matrix has the dimensions region and origin, and no age. "
            f"This array has {listing(matrix.dims) or 'none'}."
        )
    faults: list[str] = []
    data = order_labels(plain_labels(matrix.to_dataset(name=name), faults), faults)
    return _checked(data, {name: NET_REPRODUCTION}, faults)


def _check(dataset: xr.Dataset) -> tuple[System, xr.Dataset]:
    if not isinstance(dataset, xr.Dataset):
        raise InputError(
            f"A system is an xarray Dataset, not {type(dataset).__name__}. "
            "Make one with build_system or open_system."
        )
    check_format(dataset.attrs.get("multireg_format", 1))
    check_form(dataset)
    quantities = {name: VARIABLES[name] for name in counted(dataset)}
    faults: list[str] = []
    _check_names(dataset, faults)
    data = order_labels(plain_labels(with_regions(dataset, faults), faults), faults)
    check_ages(data, faults)
    check_immigrants_unit(data, faults)
    if any(dim not in OURS for dim in data.dims):
        labels = dimension_labels(data.coords.variables)
        with once_each():
            for name in quantities:
                check_synonyms(name, data.variables[name], data.sizes, labels, faults)
    for name, quantity in quantities.items():
        dims = data.variables[name].dims
        check_dims(name, data.variables[name], quantity, faults)
        absent = [dim for dim in ("age", "region", "sex") if dim in data.dims and dim not in dims]
        if quantity.count and absent:
            faults.append(
                f"{name} counts persons but has no {' or '.join(absent)} dimension. "
                "Repeating it would invent people: split it along that dimension."
            )
        elif name.endswith("fertility_rate") and "sex" in absent and data.sizes["sex"] > 1:
            faults.append(
                f"{name} has no sex dimension, but the system has. Give daughters per woman "
                "as sex='female' and sons as sex='male'; build_system can split all births."
            )
        elif name in BLOCKS and ("sex" in dims or _lacks_matrix(dims, data.sizes.get("region"))):
            faults.append(
                f"{name} has the dimensions {listing(dims)}. Growth blocks are of one sex, "
                "with the dimensions age, region and origin."
            )
    return _checked(data, quantities, faults), data


def _lacks_matrix(dims: tuple[Hashable, ...], regions: int | None) -> bool:
    """A block repeated along region or origin would multiply people."""
    return regions != 1 and not {"region", "origin"} <= set(dims)


def _checked(data: xr.Dataset, quantities: dict[str, Quantity], faults: list[str]) -> System:
    check_statuses(data, faults)
    if has_statuses(data):
        raise_faults(faults)  # the diagonal of the changes is not known otherwise
        for name, quantity in quantities.items():
            dims = data.variables[name].dims
            check_status_dims(name, dims, quantity, States.of(data.sizes), faults)
    coords = bare_coords(data)
    labels = dimension_labels(coords)
    aligned = "origin" not in labels or np.array_equal(labels["origin"], labels.get("region", ()))
    variables = {
        name: checked_values(name, data.variables[name], quantity, labels, faults)
        for name, quantity in quantities.items()
        if aligned or name not in (*MIGRATION, "migration_probability")  # whose diagonal is unknown
    }
    raise_faults(faults)
    variables = {name: with_schedule_checked(name, x, labels) for name, x in variables.items()}
    if "child_share" in variables:
        shares = variables["child_share"]
        variables["child_share"] = with_shares_checked(shares, data.sizes["status"], labels)
    if "survival_ratio" in variables:
        variables = with_cohorts_checked(variables, labels)
    sizes = {dim: size for variable in variables.values() for dim, size in variable.sizes.items()}
    sizes |= {dim: data.sizes[dim] for dim in ("age", "region", "sex") if dim in data.dims}
    sizes |= {dim: data.sizes[dim] for dim in STATUSES if has_statuses(data)}
    sizes["origin"] = sizes["region"]
    coords.setdefault("origin", xr.IndexVariable("origin", labels["region"]))
    return System(variables, quantities, coords, sizes)


def _check_names(data: xr.Dataset, faults: list[str]) -> None:
    """A system has rates or blocks, and no variable that was probably meant to be one of ours."""
    check_one_form(data, faults)
    blocks = [name for name in BLOCKS if name in data]
    rates = [name for name in counted(data) if name not in (*BLOCKS, "population")]
    if blocks and rates:
        faults.append(f"There are both growth blocks and rates ({listing(rates)}). Drop one kind.")
    elif len(blocks) == 1:
        faults.append(f"Growth blocks need both 'birth' and 'survival'; there is only {blocks[0]}.")
    elif not blocks and "death_rate" not in data and not is_cohorts(data):
        raise InputError(
            "A system needs death_rate, or the growth blocks birth and survival, or the "
            f"survival_ratio of cohorts. This Dataset has "
            f"{listing(data.data_vars) or 'no variables'}. build_system makes rates from counts."
        )
    foreign = [*BLOCKS, *(OF_RATES if is_cohorts(data) else COHORT)]
    foreign += () if has_statuses(data) else OF_STATUSES
    absent = [name for name in VARIABLES if name not in data and name not in foreign]
    if not any(name in data for name in COMPACT) or "migration_rate" in data:
        absent = [name for name in absent if name not in COMPACT]
    if "affinity" in data and not blocks and not has_migration(data):
        faults.append("affinity would be ignored without out_migration_rate. Add that, or drop it.")
    for name, variable in data.data_vars.variables.items():
        if blocks or (name in VARIABLES and name not in foreign):
            continue
        meant = difflib.get_close_matches(str(name).lower(), absent, n=1, cutoff=0.92)
        if "origin" in variable.dims and "migration_rate" in absent and "affinity" not in data:
            meant = ["affinity" if "out_migration_rate" in data else "migration_rate"]
        elif (
            "origin" in variable.dims and "migration_probability" in absent and name not in OF_RATES
        ):
            meant = ["migration_probability"]
        elif "origin_status" in variable.dims and name not in VARIABLES:
            meant = meant or [x for x in absent if x in OF_STATUSES]
        if meant:
            faults.append(
                f"{show(name)} would be ignored, and there is no {meant[0]}. "
                "Rename it, turn it into that variable, or drop it."
            )
