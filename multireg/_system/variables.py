"""The variables of the data contract: their dimensions, allowed values and descriptions."""

import math
from dataclasses import dataclass
from functools import partial

SCHEDULE = ("age", "region")
MATRIX = ("region", "origin")
FLOWS = ("age", "region", "origin")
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
    """

    dims: tuple[str, ...]
    long_name: str
    units: str
    count: bool = False
    lowest: float = 0.0
    highest: float = math.inf
    allows_nan: bool = False

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units}


VARIABLES = {
    "population": Quantity(SCHEDULE, "population", "persons", count=True),
    "death_rate": Quantity(SCHEDULE, "death rate", "1/year"),
    "fertility_rate": Quantity(SCHEDULE, "fertility rate", "1/year"),
    "migration_rate": Quantity(FLOWS, "migration rate from origin to region", "1/year"),
    "out_migration_rate": Quantity(SCHEDULE, "rate of migration to all other regions", "1/year"),
    "attraction": Quantity(SCHEDULE, "attraction of the region to movers of each age", "1"),
    "affinity": Quantity(MATRIX, "affinity of the origin's movers for the region", "1"),
    "separation_factor": Quantity(
        SCHEDULE, "share of the interval lived by its leavers", "1", highest=1, allows_nan=True
    ),
    "emigration_rate": Quantity(SCHEDULE, "emigration rate", "1/year"),
    "immigrants": Quantity(SCHEDULE, "immigrants", "persons/year", count=True, lowest=-math.inf),
    "birth": Quantity(FLOWS, "surviving daughters per woman in one step", "1"),
    "survival": Quantity(FLOWS, "proportion surviving one step", "1"),
}
NET_REPRODUCTION = Quantity(MATRIX, "net reproduction matrix", "1")

BLOCKS = ("birth", "survival")
COMPACT = ("out_migration_rate", "attraction", "affinity")
MIGRATION = ("migration_rate", *COMPACT)
MOVEMENT = ("death_rate", *MIGRATION, "separation_factor")
RATES = (*MOVEMENT, "fertility_rate")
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
}
PROJECTION = PROJECTED | COMPONENTS
