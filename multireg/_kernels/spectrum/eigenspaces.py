"""What the solvers of the spectrum share: one system's Leslie matrix, and its roots in order.

The matrix is that of the ages up to the end of childbearing. A state is an age and a region, with
the region running fastest.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats

Numbers: TypeAlias = NDArray[Any]
"""Real or complex."""

KINDS = ("dominant", "spatial", "major_cyclical", "minor_cyclical")
DOMINANT, SPATIAL, MAJOR, MINOR = range(4)

SAME = 1e-10
"""Roots that differ by less than this share of their modulus are one repeated root."""

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Fertile:
    """One system's blocks up to the end of childbearing.

    Attributes
    ----------
    birth, survival : (age, region, origin)
        The last of ``survival`` is what that age keeps of itself: zero, but for an open group.
    factor
        λ.
    generation
        The length of a generation, in steps.
    """

    birth: Floats
    survival: Floats
    factor: float
    generation: float

    @property
    def states(self) -> int:
        return int(self.birth.shape[0] * self.birth.shape[1])

    @property
    def is_open(self) -> bool:
        """Whether the open group bears children and keeps some of itself."""
        return bool(self.survival[-1].any())

    @cached_property
    def cluster_size(self) -> int:
        """The number of roots in a cluster: one for each region, less those that have no births."""
        products = sum(birth @ birth.T for birth in self.birth if birth.any())
        return int(np.linalg.matrix_rank(products, hermitian=True))

    def kinds(self, roots: Numbers) -> NDArray[np.intp]:
        """Classify the leading roots, given in order and with one of each conjugate pair.

        A cluster lies within half a turn per generation of its own frequency, and consists of the
        most durable roots there.
        """
        turns = np.floor(abs(np.angle(roots)) * self.generation / (2 * np.pi) + 0.5 + SAME)
        slow = (turns == 0) * np.where(roots.imag == 0, 1, 2)
        kinds = np.full(len(roots), MINOR)
        kinds[(slow > 0) & (slow.cumsum() - slow < self.cluster_size)] = SPATIAL
        kinds[np.flatnonzero(turns == 1)[: self.cluster_size]] = MAJOR
        kinds[:1] = DOMINANT
        return kinds


@dataclass(frozen=True)
class Eigenspace:
    """A root, how often it occurs, and its vectors if they can be told from those of other roots.

    ``right`` is (state, copy) and ``left`` (copy, state), and their product is the identity.
    """

    root: complex
    copies: int
    vectors: tuple[Numbers, Numbers] | None = None


def eigenspace(root: complex, right: Numbers, left: Numbers) -> Eigenspace:
    """Match any bases of a root's right and left vectors. The left ones become orthonormal."""
    right, left = _orthonormal(right, root), _orthonormal(left.T, root).T
    return Eigenspace(root, len(left), (right @ np.linalg.inv(left @ right), left))


def _orthonormal(columns: Numbers, root: complex) -> Numbers:
    """A basis of the columns, real for a real root. It is made by mixing them, so that each row
    keeps its digits however small it is."""
    copies = columns.shape[1]
    if not root.imag:
        columns = np.hstack([columns.real, columns.imag])
    _, lengths, mix = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(columns @ (mix[:copies].conj().T / lengths[:copies]))


def distinct(roots: Numbers) -> list[tuple[complex, NDArray[np.intp]]]:
    """Each root once, with the positions of its copies. Of a conjugate pair, the upper one.

    They are sorted by falling modulus, and where that is the same by rising frequency.
    """
    free, found = np.ones(len(roots), bool), []
    for position in np.flatnonzero(roots.imag >= 0):
        if free[position]:
            near = free & (abs(roots - roots[position]) <= SAME * abs(roots[position]))
            free &= ~near
            root = complex(roots[near].mean())
            real = abs(root.imag) <= SAME * abs(root)
            found.append((complex(root.real) if real else root, np.flatnonzero(near)))
    found.sort(key=lambda item: -abs(item[0]))
    values = np.array([root for root, _ in found])
    rank = np.cumsum(-np.diff(abs(values), prepend=np.inf) > SAME * abs(values))
    return [found[position] for position in np.lexsort((np.angle(values), rank))]


def is_separate(roots: Numbers, copies: NDArray[np.intp], error: float) -> bool:
    """Whether a root that rounding may move by ``error`` stays clear of all the others."""
    gaps = abs(np.delete(roots, copies) - roots[copies[0]])
    return bool(error < 1e-3 * gaps.min(initial=abs(roots[copies[0]])))
