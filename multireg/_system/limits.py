"""Sizes that are refused before any memory is taken."""

from multireg._errors import InputError

MAX_AGE = 150
MAX_CELLS = 10**9
MAX_STATES = 10_000
MAX_STEPS = 100_000


def check_cells(cells: int, what: str) -> None:
    """Refuse a table or result that is too large to hold in memory."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{what} would have {cells:,} cells; the limit is {MAX_CELLS:,}. Work in chunks "
            "(open_system(..., chunks=...) or system.chunk(...)), select fewer labels, or merge "
            "regions with aggregate."
        )


def check_steps(steps: float, width: int, what: str) -> None:
    """Refuse a horizon that would take minutes and gigabytes, and is surely a slip."""
    if steps > MAX_STEPS:
        raise InputError(
            f"{what} is more than {MAX_STEPS:,} steps, which is the limit. Ask for at most "
            f"{MAX_STEPS * width:,} years. stable_population gives the very long run."
        )


def check_states(states: int, what: str, remedy: str) -> None:
    """Refuse dense work on too many states (age groups times regions)."""
    if states > MAX_STATES:
        raise InputError(
            f"{what} would have {states:,} states (ages × regions); the limit is {MAX_STATES:,}. "
            f"{remedy}"
        )
