"""The sizes to which a small file may not grow. Each is checked before the memory is taken."""

from multireg._errors import InputError, show

MAX_UNPACKED = 2 * 10**9
"""Bytes, from any kind of archive."""
MAX_SPREAD = 2 * 10**7
"""Cells that a file implies and does not store: gaps, repeats and sequences."""
MAX_LABELS = 10**7
"""The length of one dimension of a stored Dataset."""


def check_unpacked(size: int, remedy: str = "Unpack it first, or save a part of it.") -> None:
    """Refuse a file that would unpack to too many bytes."""
    if size > MAX_UNPACKED:
        raise InputError(f"It unpacks to over the limit of {MAX_UNPACKED / 1e9:g} GB. {remedy}")


def check_spread(cells: int, stored: int) -> None:
    """Refuse a table that is far larger than the ``stored`` cells of its file."""
    if cells > max(MAX_SPREAD, 10 * stored):
        raise InputError(
            f"It would spread to {cells:,} cells, most of them empty or repeated; the limit is "
            f"{MAX_SPREAD:,}. Save the part that you need."
        )


def check_length(name: str, length: int) -> None:
    """Refuse a dimension whose labels alone would fill the memory."""
    if length > MAX_LABELS:
        raise InputError(
            f"{show(name)} is {length:,} long; the limit for one dimension is {MAX_LABELS:,}. "
            "Save a part of it."
        )
