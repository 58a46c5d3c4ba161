"""The variables of the data contract: their dimensions, allowed values and descriptions."""

import math
from dataclasses import dataclass
from functools import partial

SCHEDULE = ("age", "region")
MATRIX = ("region", "origin")
FLOWS = ("age", "region", "origin")
STATUSES = ("status", "origin_status")
SEXES = ("female", "male")


@dataclass(frozen=True)
class Quantity:
    """A variable that goes into an analysis or comes out of it.

    Attributes
    ----------
    dims
        The dimensions that a kernel sees, in its order. Any other dimension is a batch.
    count
        Whether it counts persons. Counts are never repeated along a dimension that they lack.
    folds
        Whether, with statuses, its regions and origins become states. If not, an input keeps its
        status as a leading axis, and a result has just these ``dims``.
    """

    dims: tuple[str, ...]
    long_name: str
    units: str
    count: bool = False
    lowest: float = 0.0
    highest: float = math.inf
    allows_nan: bool = False
    folds: bool = True

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units}


_APART = partial(Quantity, folds=False)
_CHANGES = ("origin_status", "age", "status", "region")
_SHARE = partial(Quantity, units="1", highest=1)

VARIABLES = {
    "population": Quantity(SCHEDULE, "population", "persons", count=True),
    "death_rate": Quantity(SCHEDULE, "death rate", "1/year"),
    "fertility_rate": Quantity(SCHEDULE, "fertility rate", "1/year"),
    "migration_rate": _APART(FLOWS, "migration rate from origin to region", "1/year"),
    "out_migration_rate": _APART(SCHEDULE, "rate of migration to all other regions", "1/year"),
    "attraction": _APART(SCHEDULE, "attraction of the region to movers of each age", "1"),
    "affinity": _APART(MATRIX, "affinity of the origin's movers for the region", "1"),
    "separation_factor": Quantity(
        SCHEDULE, "share of the interval lived by its leavers", "1", highest=1, allows_nan=True
    ),
    "emigration_rate": Quantity(SCHEDULE, "emigration rate", "1/year"),
    "immigrants": Quantity(SCHEDULE, "immigrants", "persons/year", count=True, lowest=-math.inf),
    "birth": Quantity(FLOWS, "surviving daughters per woman in one step", "1"),
    "survival": Quantity(FLOWS, "proportion surviving one step", "1"),
    "status_change_rate": _APART(_CHANGES, "rate of change from origin_status to status", "1/year"),
    "child_share": _SHARE(
        ("origin_status", "status", "region"),
        "share of the births to mothers of origin_status who start in status",
        folds=False,
    ),
    "survival_ratio": _SHARE(SCHEDULE, "survival ratio of the cohort", highest=1.5),
    "cohort_fertility_rate": Quantity(SCHEDULE, "fertility rate of the cohort", "1/year"),
    "emigration_probability": _SHARE(SCHEDULE, "share of the cohort that emigrates"),
    "migration_probability": _SHARE(
        FLOWS, "share of the cohort in origin that moves to region", folds=False
    ),
    "status_change_probability": _SHARE(
        _CHANGES, "share of the cohort in origin_status that changes to status", folds=False
    ),
    "migration_timing": _SHARE(
        SCHEDULE, "share of the step that migrants spend at the destination"
    ),
}
NET_REPRODUCTION = Quantity(MATRIX, "net reproduction matrix", "1")

BLOCKS = ("birth", "survival")
COMPACT = ("out_migration_rate", "attraction", "affinity")
MIGRATION = ("migration_rate", *COMPACT)
MOVEMENT = ("death_rate", *MIGRATION, "status_change_rate", "separation_factor")
RATES = (*MOVEMENT, "fertility_rate", "child_share")
OF_STATUSES = ("status_change_rate", "status_change_probability", "child_share")
PROBABILITIES = ("emigration_probability", "migration_probability", "status_change_probability")
COHORT = ("survival_ratio", "cohort_fertility_rate", *PROBABILITIES, "migration_timing")
"""The variables that only a cohort system has."""
INTERNATIONAL = ("emigration_rate", "immigrants")

CELL = ("sex", "age", "region")
_SIGNED = partial(Quantity, lowest=-math.inf)
PROJECTED = {"population": Quantity(("time", *CELL), "projected population", "persons")}
COMPONENTS = {
    "births": Quantity(("period", "sex", "region"), "births", "persons"),
    "deaths": Quantity(("period", *CELL), "deaths", "persons"),
    "in_migrants": Quantity(("period", *CELL), "moves in from other regions", "persons"),
    "out_migrants": Quantity(("period", *CELL), "moves out to other regions", "persons"),
    "immigrants": _SIGNED(("period", *CELL), "immigrants", "persons"),
    "emigrants": Quantity(("period", *CELL), "emigrants", "persons"),
    "adjustment": _SIGNED(("period", *CELL), "adjustment to totals and caps", "persons"),
    "flows": Quantity(("period", "sex", "region", "origin"), "moves from origin", "persons"),
    "status_changes": Quantity(
        ("period", "sex", "origin_status", "region"), "changes from origin_status", "persons"
    ),
}
PROJECTION = PROJECTED | COMPONENTS
