"""Liaw's analytic solution: the projection as a sum of components, one for each root."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, Mask, blank, ratio
from multireg._kernels.model.leslie import BlockModel, fertile_ages
from multireg._kernels.spectrum import contour
from multireg._kernels.spectrum.arnoldi import leading_eigenspaces
from multireg._kernels.spectrum.eigenspaces import Eigenspace, Fertile, Numbers
from multireg._kernels.spectrum.schur import Schur
from multireg._progress import progress

Span = tuple[int | slice, ...]

_FEW_STATES, _MOST_STATES = 400, 10_000
"""The dense matrix is the quickest way up to the first, and the last resort up to the second."""


def _systems(model: BlockModel, wanted: Mask) -> Iterator[tuple[Span, Fertile, Floats]]:
    """Each wanted system of the batch: the members that share it, its blocks, and S at all ages."""
    vectors = model.dominant
    moments = vectors.left @ model.renewal.matrix(model.r, 1) @ vectors.right
    years = ratio(np.einsum("...gg", moments), np.einsum("...gg", vectors.left @ vectors.right))
    births, survivals = np.broadcast_arrays(*model.blocks())
    batch = births.shape[:-3]
    for member in progress(list(np.ndindex(batch)), "batch"):
        if not np.broadcast_to(wanted, batch)[member]:
            continue
        ages = fertile_ages(births[member], 2)
        survival = survivals[member][:ages].copy()
        survival[-1] *= ages == model.ages
        system = Fertile(
            births[member][:ages],
            survival,
            model.factor[member].item(),
            years[member].item() / model.width,
        )
        span = tuple(
            at if size > 1 else slice(None) for at, size in zip(member, batch, strict=True)
        )
        yield span, system, survivals[member]


@dataclass(frozen=True)
class Spectrum:
    """The components of a batch, padded with NaN.

    Attributes
    ----------
    roots, kinds, level : (..., component)
    right, left : (..., component, age, region)
        With ``level``, NaN for a root whose vectors could not be found.
    """

    roots: Numbers
    kinds: Floats
    level: Floats
    right: Numbers
    left: Numbers


def spectrum(model: BlockModel, women: Floats, count: int) -> Spectrum:
    """The first ``count`` components. ``women`` has the full shape of the batch."""
    shape = (*women.shape[:-2], count)
    nothing = complex(np.nan, np.nan)
    result = Spectrum(
        np.full(shape, nothing),
        np.full(shape, np.nan),
        np.full(shape, np.nan),
        np.full(shape + women.shape[-2:], nothing),
        np.full(shape + women.shape[-2:], nothing),
    )
    for span, system, survival in _systems(model, ~np.isnan(model.growth_rate)):
        if not (spaces := _eigenspaces(system, count)):
            continue
        roots = np.repeat([x.root for x in spaces], [x.copies for x in spaces])[:count]
        found = (..., slice(len(roots)))
        result.roots[span][found], result.kinds[span][found] = roots, system.kinds(roots)
        level, right, left = (x[(*span, ...)] for x in (result.level, result.right, result.left))
        for member in np.ndindex(level.shape[:-1]):
            place = (*member, slice(len(roots)))
            level[place], right[place], left[place] = _loaded(
                spaces, roots, survival, women[span][member], len(system.birth)
            )
    return result


def _eigenspaces(system: Fertile, count: int) -> list[Eigenspace]:
    """Enough roots for ``count`` components, or none if no solver can find them."""
    few = 10 * count < system.cluster_size * len(system.birth)
    if few and system.states > _FEW_STATES and (found := leading_eigenspaces(system, count)):
        return found
    return Schur(system).eigenspaces(count) if system.states <= _MOST_STATES else []


def _loaded(
    spaces: list[Eigenspace], roots: Numbers, survival: Floats, women: Floats, fertile: int
) -> tuple[Floats, Numbers, Numbers]:
    """The levels and the scaled right and left vectors, for one population."""
    start = women[:fertile].ravel()
    right, left = np.zeros((2, len(roots), *women.shape), complex)
    level, first = np.zeros(len(roots)), 0
    for space in spaces:
        own = slice(first, first := first + space.copies)
        if not (copies := len(level[own])):
            break
        if space.vectors is None:
            right[own] = np.nan
            continue
        # Turn the basis so that the first copy carries all of K, at a level that is not negative.
        # Fixed vectors settle the other copies, so that every solver gives the same ones.
        columns, rows = space.vectors
        others = np.random.default_rng(0).random((copies - 1, len(start))) if copies > 1 else ()
        turn, levels = np.linalg.qr(rows @ np.column_stack([start, *others]))
        turn = turn * np.where(levels.diagonal().real < 0, -1, 1)
        level[own.start] = abs(levels[0, 0])
        right[own, :fertile] = (columns @ turn).T.reshape(copies, fertile, -1)
        left[own, :fertile] = (turn.conj().T @ rows).reshape(copies, fertile, -1)

    with np.errstate(over="ignore", invalid="ignore"):
        _extend(right, roots, survival, fertile)
        sizes = abs(right).reshape(len(roots), -1)
        scale = np.where(roots.imag == 0, sizes.sum(axis=1), np.hypot.reduce(sizes, axis=1))
        scale[~np.isfinite(scale * level)] = np.nan
        return level * scale, right / scale[:, None, None], left * scale[:, None, None]


def _extend(right: Numbers, roots: Numbers, survival: Floats, fertile: int) -> None:
    """Carry the right vectors (component, age, region) on past childbearing, in place."""
    ages, regions = right.shape[1:]
    for x in range(fertile, ages):
        right[:, x] = right[:, x - 1] @ survival[x - 1].T / roots[:, None]
    if fertile == ages or not survival[-1].any():
        return
    # The open group keeps some of itself. A root that is also one of S(z) has no vector there.
    own_roots = np.linalg.eigvals(survival[-1])
    for vector, root in zip(right, roots, strict=True):
        if abs(own_roots - root).min() < 1e-9 * abs(root):
            vector[-1] = np.nan
        else:
            vector[-1] = np.linalg.solve(np.eye(regions) - survival[-1] / root, vector[-1])


def decomposition(model: BlockModel, women: Floats, steps: int, wanted: Mask) -> Floats:
    """The dominant, spatial and major cyclical parts and the rest: (..., kind, time, age, region).

    ``women`` has the full shape of the batch. Members that are not ``wanted`` are NaN.
    """
    stable = model.stable_equivalent(women)
    moving = np.zeros((3, *women.shape))
    moving[2] = women
    for span, system, _ in _systems(model, wanted):
        fertile = (*span, slice(len(system.birth)))
        start = women[fertile]
        slow, waves = _clusters(system, start.reshape(-1, system.states))
        moving[0][fertile] = slow.reshape(start.shape) - stable[fertile]
        moving[1][fertile] = waves.reshape(start.shape)
    moving = blank(moving, np.isnan(moving[..., 0, 0]))

    parts = np.empty((4, steps + 1, *women.shape))
    for t in progress(range(steps + 1), "steps"):
        if t:
            moving = model.step(moving)
        parts[0, t], parts[1:, t] = stable * model.factor**t, moving
    parts[3] -= parts[:3].sum(axis=0)
    return np.moveaxis(np.where(wanted[..., None, None], parts, np.nan), (0, 1), (-4, -3))


def _clusters(system: Fertile, women: Floats) -> Floats:
    """The slow and the major cyclical part of each population, or NaN if no solver finds them."""
    if system.states > _FEW_STATES and (parts := contour.clusters(system, women)) is not None:
        return parts
    if system.states <= _MOST_STATES:
        return Schur(system).clusters(women)
    return np.full((2, *women.shape), np.nan)
