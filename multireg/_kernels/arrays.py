"""Batched linear algebra that the kernels share.

Schedules are ``(..., age, region)`` and matrices by age ``(..., age, region, origin)``. Leading
axes broadcast, so a rate that lacks one is neither copied nor factorised along it.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]


class Operator:
    """A large matrix known by its products alone: ``A @ columns``, ``rows @ A`` and ``A @ B``."""

    __array_ufunc__ = None  # makes NumPy leave ``rows @ A`` to this class

    def __init__(
        self, on_columns: Callable[[Floats], Floats], on_rows: Callable[[Floats], Floats]
    ) -> None:
        self._on_columns, self._on_rows = on_columns, on_rows

    def __matmul__(self, other: Any) -> Any:
        if isinstance(other, Operator):
            return Operator(lambda x: self @ (other @ x), lambda x: (x @ self) @ other)
        return self._on_columns(other)

    def __truediv__(self, divisor: float) -> "Operator":
        return Operator(lambda x: self @ x / divisor, lambda x: x @ self / divisor)

    def __rmatmul__(self, rows: Floats) -> Floats:
        return self._on_rows(rows)


ByAge: TypeAlias = Floats | Sequence[Operator]
"""A matrix per age, indexed by age first."""


def by_age(matrices: Floats) -> Floats:
    """A view of ``(..., age, row, column)`` that is indexed by age."""
    return np.moveaxis(matrices, -3, 0)


def age_last(matrices: ArrayLike) -> Floats:
    """The reverse of `by_age`."""
    return np.moveaxis(np.asarray(matrices), 0, -3)


def stack(parts: Sequence[Floats], axis: int) -> Floats:
    """Stack arrays whose batch axes may differ."""
    return np.stack(np.broadcast_arrays(*parts), axis=axis)


def propagate(steps: ByAge, start: Floats) -> Floats:
    """``start``, ``steps[0] @ start``, ``steps[1] @ steps[0] @ start``, ... along axis -3."""
    batch = steps.shape[1:-2] if isinstance(steps, np.ndarray) else ()
    chain = np.empty(
        (len(steps) + 1, *np.broadcast_shapes(batch, start.shape[:-2]), *start.shape[-2:])
    )
    chain[0] = start
    for x in range(len(steps)):
        chain[x + 1] = steps[x] @ chain[x]
    return age_last(chain)


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Matrices times vectors. Vectors that share a matrix go through it in one product."""
    rows = vectors[..., None, :]
    shared = [
        axis
        for axis in range(-rows.ndim, -2)
        if rows.shape[axis] > 1 and (axis < -matrices.ndim or matrices.shape[axis] == 1)
    ]
    if not shared:
        return (rows @ matrices.mT)[..., 0, :]
    axis = max(shared, key=lambda axis: rows.shape[axis])
    return (rows.swapaxes(axis, -2) @ matrices.mT).swapaxes(axis, -2)[..., 0, :]


def diagonal(matrices: Floats) -> Floats:
    """A writable view of the diagonals."""
    view: Floats = np.einsum("...ii->...i", matrices)
    return view


def column_sums(matrices: Floats) -> Floats:
    return np.ones(matrices.shape[-2]) @ matrices


def others(values: Floats) -> Floats:
    """For each region, the sum over all others. The largest is never subtracted from a sum.

    So the result keeps its digits even where one region outweighs all the rest.
    """
    largest = abs(values).argmax(axis=-1, keepdims=True)
    sums = values.copy()
    np.put_along_axis(sums, largest, 0.0, axis=-1)
    rest = sums.sum(axis=-1, keepdims=True)
    np.subtract(rest + np.take_along_axis(values, largest, axis=-1), values, out=sums)
    np.put_along_axis(sums, largest, rest, axis=-1)
    return sums


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Floats:
    """A quotient that is ``otherwise`` where the denominator is zero."""
    out = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), otherwise, float)
    np.divide(numerator, denominator, out=out, where=np.not_equal(denominator, 0))
    return out


def invert(matrices: Floats) -> Floats:
    """Inverses, with NaN for a singular member instead of an error for the whole batch."""
    try:
        return np.linalg.inv(matrices).astype(float, copy=False)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices).sign == 0)[..., None, None]
        inverse = np.linalg.inv(np.where(singular, np.eye(matrices.shape[-1]), matrices))
        return np.where(singular, np.nan, inverse)


def over(rows: Floats, matrices: Floats) -> Floats:
    """Rows times the inverse of a matrix, or NaN if under six of their digits could be trusted."""
    norms = [column_sums(abs(x)).max(axis=-1) for x in (matrices, invert(matrices))]
    trusted = (norms[0] * norms[1] < 1e10)[..., None, None]
    solvable = np.where(trusted, matrices, np.eye(matrices.shape[-1]))
    return np.where(trusted, np.linalg.solve(solvable.mT, rows.mT).mT, np.nan)


def blank(values: Floats, undefined: Mask) -> Floats:
    """NaN for the undefined members of the batch. The mask covers the leading axes."""
    if not undefined.any():
        return values
    trailing = (1,) * (values.ndim - undefined.ndim)
    return np.where(undefined.reshape(undefined.shape + trailing), np.nan, values)
