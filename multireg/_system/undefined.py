"""Members of a batch that an earlier step left undefined. They stay NaN, and spoil no other."""

from collections.abc import Hashable, Iterable

import numpy as np

from multireg._errors import InputError
from multireg._kernels.arrays import Floats, Mask
from multireg._system.variables import Quantity

_NEVER_MEMBERS = ("sex", "age", "region", "origin", "status", "origin_status")
_UNDEFINED_BY_YEAR = ("fertility_rate", "birth", "survival", "net_reproduction")
"""What a period analysis may leave undefined in one year. In the rest, that is a gap."""

_HARMLESS_DEATH_RATE = 0.1


def within_member(name: str, dims: Iterable[Hashable], quantity: Quantity) -> list[Hashable] | None:
    """The dimensions over which an undefined member is NaN, or None if there are no members."""
    own = {*_NEVER_MEMBERS, *quantity.dims, *(() if name in _UNDEFINED_BY_YEAR else ("time",))}
    dims = list(dims)
    return None if own.issuperset(dims) else [dim for dim in dims if dim in own]


def stand_ins(
    arrays: dict[str, Floats], names: Iterable[str], batch: int, whole: int
) -> tuple[dict[str, Floats], dict[str, Mask]]:
    """The arrays with harmless numbers in their undefined members, and which those are.

    The gate has seen to it that a member is NaN throughout or nowhere, so one cell tells. It is
    taken off the diagonal, which is zero in a matrix of moves.
    """
    arrays, undefined = dict(arrays), {}
    for name in names:
        array = arrays[name]
        own = array.ndim - batch - whole
        gaps = np.isnan(array[(..., *(-1 if axis == 2 else 0 for axis in range(own, 0, -1)))])
        if not gaps.any():
            continue
        across = tuple(range(batch, batch + whole))
        undefined[name] = np.asarray(gaps.any(axis=across))
        if (undefined[name] != gaps.all(axis=across)).any():
            raise InputError(
                f"{name} is NaN in some years. NaN is never read as zero: give a value. with_rates "
                "adds rates on years of their own, and carries each forward."
            )
        harmless = _HARMLESS_DEATH_RATE if name.endswith("death_rate") else 0.0
        arrays[name] = np.where(np.isnan(array), harmless, array)
    return arrays, undefined
