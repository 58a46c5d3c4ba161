"""The form in which a system holds its migration, and the format of file that its contents need."""

from collections.abc import Container, Hashable, Mapping
from numbers import Real

import numpy as np
import xarray as xr

from multireg._errors import InputError, listing, show, warn
from multireg._kernels.arrays import Floats, diagonal
from multireg._kernels.model.compact import Compact
from multireg._kernels.model.leslie import is_large
from multireg._kernels.model.migration import Dense, Migration
from multireg._kernels.model.statuses import BetweenStates
from multireg._system.checked import System
from multireg._system.cohorts import is_cohorts
from multireg._system.limits import check_cells
from multireg._system.states import States
from multireg._system.statuses import has_statuses
from multireg._system.variables import COHORT, COMPACT, OF_STATUSES, VARIABLES

LATEST_FORMAT = 2
"""The latest format that this release reads."""

REGIONS = "multireg_regions"
"""An attribute of ``out_migration_rate``: how many regions share its movers. It betrays a cut."""

CUT = (
    "This compact system was cut with sel, so those who moved to the other regions would be sent "
    "to the ones that are left. Call select_regions on the whole system."
)


def is_compact(names: Container[Hashable]) -> bool:
    """Whether a system with these variables has compact migration."""
    given = [name in names for name in COMPACT]
    return given[0] and any(given[1:]) and "migration_rate" not in names


def has_migration(names: Container[Hashable]) -> bool:
    return "migration_rate" in names or is_compact(names)


def counted(names: Container[Hashable]) -> list[str]:
    """Those of a system's variables that the analyses read."""
    ignored = [*(() if is_compact(names) else COMPACT), *(() if is_cohorts(names) else COHORT)]
    ignored += () if has_statuses(names) else OF_STATUSES
    return [name for name in VARIABLES if name in names and name not in ignored]


def format_of(system: xr.Dataset) -> int:
    """The earliest format whose releases read this system rightly."""
    return 2 if is_compact(system) or has_statuses(system) or is_cohorts(system) else 1


def stamped(system: xr.Dataset) -> xr.Dataset:
    """The system with the attributes that must follow its contents."""
    system = system.assign_attrs(multireg_format=format_of(system))
    if is_compact(system):
        system.variables["out_migration_rate"].attrs.setdefault(
            REGIONS, system.sizes.get("region", 1)
        )
    return system


def check_format(version: object) -> None:
    if not isinstance(version, Real) or not 1 <= float(version) < np.inf:
        raise InputError(f"multireg_format is {show(version)}; it should be a number such as 1.")
    if float(version) > LATEST_FORMAT:
        raise InputError(
            f"This system has multireg_format = {version}, and this release reads up to "
            f"{LATEST_FORMAT}. Upgrade multireg to open it."
        )


def is_cut(system: xr.Dataset) -> bool:
    """Whether a compact system has fewer regions than its out-migration rates were made for."""
    if not is_compact(system):
        return False
    made_for = system.variables["out_migration_rate"].attrs.get(REGIONS)
    return isinstance(made_for, Real) and system.sizes.get("region", 1) < float(made_for)


def check_form(system: xr.Dataset) -> None:
    """Refuse a compact system that was cut, and warn of compact variables that do not count."""
    if is_cut(system):
        raise InputError(CUT)
    given = [name for name in COMPACT if name in system]
    if not given or is_compact(system):
        return
    if "migration_rate" in system:
        warn(
            f"The system has migration_rate, so {listing(given)} is ignored. Drop one of the two "
            "forms of migration; expand_migration and compact_migration convert between them."
        )
    elif "out_migration_rate" in system:
        warn(
            "out_migration_rate alone does not say where people go, so it is ignored and nobody "
            "moves. Add attraction, affinity or both, or drop it."
        )
    elif given == ["attraction"]:  # an affinity alone is a matrix that the gate refuses
        warn("attraction is ignored without out_migration_rate. Add that, or drop attraction.")


def lacks_matrices(system: System) -> bool:
    """Whether a system of rates is large, and holds no matrix for each age."""
    states = system.states.count
    return "death_rate" in system and "migration_rate" not in system and is_large(states)


def migration_of(arrays: Mapping[str, Floats], leading: int, ages: int, regions: int) -> Migration:
    """The migration that a block's arrays hold. Each has this many ``leading`` axes."""
    ones = (1,) * leading
    dense = arrays.get("migration_rate", arrays.get("migration_probability"))
    if dense is not None or not (is_compact(arrays) or is_large(regions)):
        rates = _between(np.zeros((*ones, 1, 1, 1)) if dense is None else dense, regions)
        return Dense(np.broadcast_to(rates, (*rates.shape[:-3], ages, regions, regions)))
    out = arrays.get("out_migration_rate", np.zeros((*ones, 1, 1)))
    attraction, affinity = arrays.get("attraction"), arrays.get("affinity")
    return Compact.of(
        np.broadcast_to(out, (*out.shape[:-2], ages, regions)),
        None
        if attraction is None
        else np.broadcast_to(attraction, (*attraction.shape[:-1], regions)),
        None if affinity is None else _between(affinity, regions),
    )


def between_states(
    arrays: Mapping[str, Floats], leading: int, ages: int, states: States
) -> Migration:
    """`migration_of` with any statuses, and the changes between them."""
    moves = migration_of(arrays, leading + states.folded, ages, states.regions)
    if not states.folded:
        return moves
    changes = arrays.get("status_change_rate", arrays.get("status_change_probability"))
    changes = None if changes is None else states.between_statuses(changes, ages)
    return BetweenStates(moves, states.statuses, changes)


def _between(matrices: Floats, regions: int) -> Floats:
    """Matrices that lack region or origin, repeated along it, but not onto the diagonal."""
    if matrices.shape[-2:] == (regions, regions) and regions > 1:
        return matrices
    check_cells(matrices[..., 0, 0].size * regions**2, "A rate between all pairs of regions")
    matrices = matrices * np.ones((regions, regions))
    diagonal(matrices)[...] = 0
    return matrices
