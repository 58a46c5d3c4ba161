"""The quantities that a table may hold. To add one, give it an entry here.

Its name is then a header, with spaces or underscores. Other words for it go in ``words/``.
"""

from dataclasses import dataclass

from multireg._system.units import Kind

VALUE = "value"
RATE = "rate"
MIGRATION = "migration"
"""Quantities that a header leaves open: anything, any rate, and moves as counts or as rates."""


@dataclass(frozen=True)
class Entry:
    """What the readers need to know of a quantity.

    Attributes
    ----------
    kind
        How it is measured. Stocks and events are counts, whose totals are checked.
    origin
        Whether it has an origin beside its region.
    rate
        The rate that these events give.
    may_be
        The other tables that a column with this heading may hold.
    argument
        Whether `open_system` takes a column, sheet or file of this name for a table.
    on_request
        Whether such a column is read only if it is asked for, or if there is no other. So a new
        word does not change what a program gets from a file that has it among its spare columns.
    never_rate
        Whether it could pass for a rate, and must not.
    """

    kind: Kind
    origin: bool = False
    rate: str | None = None
    may_be: tuple[str, ...] = ()
    argument: bool = True
    on_request: bool = False
    never_rate: bool = False


def _extra(kind: Kind, *, origin: bool = False, never_rate: bool = False) -> Entry:
    return Entry(kind, origin, argument=False, on_request=True, never_rate=never_rate)


_MOVES = ("migrants", "transitions", "immigrants", "emigrants", "in_migrants", "out_migrants")
_MOVES_TOO = (*_MOVES, "flows", "status_changes", "migration_profile")
_OUT_RATES = ("emigration_rate", "out_migration_rate", "migration_profile")

QUANTITIES = {
    "population": Entry("stock", may_be=("exposure", "transitions")),
    "exposure": Entry("stock", may_be=("population",)),
    "deaths": Entry("events", rate="death_rate"),
    "births": Entry("events", rate="fertility_rate"),
    "migrants": Entry("events", origin=True, rate="migration_rate", may_be=_MOVES_TOO),
    "transitions": Entry("stock", origin=True, may_be=("status_changes",)),
    "immigrants": Entry("events"),
    "emigrants": Entry("events", rate="emigration_rate"),
    "death_rate": Entry("rate"),
    "fertility_rate": Entry("rate", may_be=("cohort_fertility_rate",)),
    "migration_rate": Entry("rate", origin=True, may_be=_OUT_RATES),
    "emigration_rate": Entry("rate"),
    "separation_factor": Entry("share"),
    # Growth blocks
    "birth": Entry("share", origin=True, may_be=("births",)),
    "survival": Entry("share", origin=True, may_be=("survival_ratio",)),
    # The margins of migration, and its compact form
    "in_migrants": Entry("events", on_request=True),
    "out_migrants": Entry("events", on_request=True),
    "flows": Entry("events", origin=True, on_request=True),
    "migration_profile": Entry("share", on_request=True),
    "out_migration_rate": Entry("rate", on_request=True),
    "affinity": Entry("share", origin=True, on_request=True),
    "attraction": Entry("share", on_request=True),
    # Statuses
    "status_changes": Entry("events", rate="status_change_rate", on_request=True),
    "status_change_rate": Entry("rate", on_request=True),
    "child_share": Entry("share", on_request=True),
    # Cohorts
    "survival_ratio": Entry("share", on_request=True, never_rate=True),
    "emigration_probability": Entry("share", on_request=True, never_rate=True),
    "migration_probability": Entry("share", origin=True, on_request=True, never_rate=True),
    "status_change_probability": Entry("share", on_request=True, never_rate=True),
    "cohort_fertility_rate": Entry("rate", on_request=True),
    "migration_timing": Entry("share", on_request=True),
    # The columns of a life table. Its m(x) is death_rate, and LX is lx or Lx.
    "qx": Entry("share", argument=False, never_rate=True),
    **{
        symbol: _extra("share", never_rate=True)
        for symbol in ("px", "lx", "Lx", "LX", "dx", "Sx", "ax", "Tx", "ex")
    },
}

LIFE_COLUMNS = ("qx", "px", "lx", "Lx", "LX", "dx", "Sx", "ax", "Tx", "ex")
COUNTS = tuple(name for name, entry in QUANTITIES.items() if entry.kind in ("stock", "events"))
RATES = tuple(name for name, entry in QUANTITIES.items() if entry.kind == "rate")
TABLES = tuple(name for name, entry in QUANTITIES.items() if entry.argument)
WITH_ORIGIN = tuple(name for name, entry in QUANTITIES.items() if entry.origin)
AS_RATE = {name: entry.rate for name, entry in QUANTITIES.items() if entry.rate}
AS_RATE[MIGRATION] = "migration_rate"

_OPEN = {
    RATE: (*RATES, "migration_profile"),
    MIGRATION: (*_MOVES_TOO, "migration_rate", "migration_probability", *_OUT_RATES),
    "probability": ("qx", *(name for name in QUANTITIES if name.endswith("_probability"))),
}


OPEN = (VALUE, *_OPEN)
"""The headings that several tables may have."""


def on_request(name: str) -> bool:
    return name in QUANTITIES and QUANTITIES[name].on_request


def may_be(name: str) -> tuple[str, ...]:
    """The other tables that values with this heading may be."""
    return QUANTITIES[name].may_be if name in QUANTITIES else _OPEN.get(name, ())


def may_hold(name: str, quantity: str) -> bool:
    """Whether values headed ``name`` can be the table ``quantity``."""
    if name == quantity or quantity in may_be(name):
        return True
    if name not in QUANTITIES:
        return name not in _OPEN
    # Actuaries write Dx for deaths and Ex for exposure.
    return on_request(name) and not (QUANTITIES[name].never_rate and quantity in RATES)


def where_it_goes(name: str) -> str:
    """The advice for a quantity that was given as a rate, if it is one that could pass for it."""
    if name in LIFE_COLUMNS:
        return "That is a column of a life table: give it as life_table=."
    of_cohorts = name in QUANTITIES and QUANTITIES[name].never_rate
    return "That is a share of a cohort: give it to build_cohorts." if of_cohorts else ""
