"""Poisson regression with shrunk coefficients, for many regions at once.

In each region, events(x) ~ Poisson(expected(x) exp(η(x))), with η = B θ + u. The columns of B come
in blocks, and the coefficients θ of a block are normal around zero. So is u, each cell's own
effect. All regions share the variances, which maximise the marginal likelihood in Laplace's
approximation. Each round takes one Newton step for η, and one for the variances' logarithms.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats, Mask, diagonal, ratio

FREE = 9.0
"""The variance of the effect of a cell that is left to its own counts."""

_HYPER_VARIANCE = 9.0
"""That of a variance's logarithm around its usual value: a weak prior, which keeps it above 0."""

_GREATEST_DOUBT = 0.05**2
"""The standard error of a variance about which the counts say nothing."""

_TOLERANCE = 1e-5
_MOST_ROUNDS = 500
_MOST_SEARCHES = 6
_REGIONS_AT_ONCE = 500
"""So many that NumPy's overhead vanishes, and so few that their matrices stay in the cache."""


class Term(NamedTuple):
    """A block of columns (age, k), and the usual standard deviation of their coefficients."""

    columns: Floats
    usual: float
    estimated: bool = True


@dataclass(frozen=True)
class Fit:
    """η (region, age), the variance of its error, and which regions still moved."""

    effect: Floats
    variance: Floats
    unsettled: Mask


class _Step(NamedTuple):
    """What one Newton step gives. The last two are for the logarithms of the variances."""

    effect: Floats
    variance: Floats
    surprise: Floats
    score: Floats
    information: Floats


def fit(
    events: Floats, expected: Floats, terms: Sequence[Term], roughness: float, own: Floats
) -> Fit:
    """Fit counts (region, age). A cell that expects nothing must have no events.

    ``roughness`` is the usual standard deviation of u, and 0 for none. Where ``own`` (age,) is not
    0, it is the variance of u instead. A cell that the rest cannot explain is a real peak or
    trough: its u is set free, so that it neither is flattened nor bends its neighbours.
    """
    basis = np.hstack([term.columns for term in terms])
    block = np.repeat(np.arange(len(terms)), [term.columns.shape[1] for term in terms])
    usual = np.array([*(term.usual for term in terms), roughness]) ** 2
    estimated = np.array([*(term.estimated for term in terms), roughness > 0])
    own = np.broadcast_to(own, events.shape).copy()
    # Among n cells, chance gives a squared residual above 2 ln n + 9 in about one fit of 500.
    threshold = 2 * np.log(max(int(np.count_nonzero(expected)), 50)) + 9
    searches = _MOST_SEARCHES if roughness else 0

    effect = np.log((events + 0.5) / (expected + 0.5))
    shift, last, pace = np.zeros(len(usual)), np.zeros(len(usual)), np.ones(len(usual))
    for _ in range(_MOST_ROUNDS):
        variances = usual * np.exp(shift)
        step = _all_regions(events, expected, effect, own, basis, block, variances)
        change = abs(step.effect - effect).max(axis=-1)
        effect = np.minimum(step.effect, effect + 2)  # exp punishes a long step up

        move = _variance_step(shift, step.score, step.information, estimated)
        pace = np.where(move * last < 0, pace / 2, np.minimum(pace * 1.3, 1))
        shift, last = shift + pace * move, move
        if searches and change.max() < 0.03:
            worst = step.surprise.max(axis=-1, keepdims=True)
            peaks = (step.surprise > threshold) & (step.surprise > worst / 2)
            own[peaks] = FREE
            searches = searches - 1 if peaks.any() else 0
        elif change.max() < _TOLERANCE:
            break

    # Thin counts cannot tell a small variance from none, and η would seem better known than it is.
    # So its error is reckoned with each variance one standard error higher.
    known = diagonal(step.information) + (variances / _GREATEST_DOUBT) ** 2
    higher = variances + estimated * ratio(variances, np.sqrt(known))
    wary = _all_regions(events, expected, effect, own, basis, block, higher)
    return Fit(effect, wary.variance, ~(change < _TOLERANCE))


def _all_regions(
    events: Floats,
    expected: Floats,
    effect: Floats,
    own: Floats,
    basis: Floats,
    block: NDArray[np.intp],
    variances: Floats,
) -> _Step:
    """`_newton` at these variances, of which the last is that of u, for some regions at a time."""
    scaled = basis * np.sqrt(variances[block])
    products = (scaled[:, :, None] * scaled[:, None, :]).reshape(len(scaled), -1)
    steps = []
    for start in range(0, len(events), _REGIONS_AT_ONCE):
        at = slice(start, start + _REGIONS_AT_ONCE)
        cells = events[at], expected[at], effect[at], own[at]
        steps.append(_newton(*cells, scaled, products, block, variances[-1]))
    *by_cell, score, information = zip(*steps, strict=True)
    return _Step._make([*map(np.vstack, by_cell), sum(score), sum(information)])


def _newton(
    events: Floats,
    expected: Floats,
    effect: Floats,
    own: Floats,
    basis: Floats,
    products: Floats,
    block: NDArray[np.intp],
    roughness: float,
) -> _Step:
    """One step of weighted least squares, on a basis scaled so that θ is standard normal.

    With μ the fitted events, the working values are z = η + (events − μ)/μ. Eliminating u, of
    variance v, leaves the weights w = μ/(1 + μv), and θ = C B′wz with C = (I + B′wB)⁻¹.
    """
    size = basis.shape[1]
    ordinary = own == 0
    v = np.where(ordinary, roughness, own)
    mean = expected * np.exp(effect)
    damping = 1 / (1 + mean * v)
    weights = mean * damping
    weighted = (mean * (effect - 1) + events) * damping
    precision = (weights @ products).reshape(-1, size, size)
    diagonal(precision)[...] += 1
    covariance = np.linalg.inv(precision).astype(float, copy=False)
    theta = (covariance @ (weighted @ basis)[..., None])[..., 0]
    # The inverse loses digits where counts are huge. One refinement restores them.
    left = (weighted - weights * (theta @ basis.T)) @ basis - theta
    theta += (covariance @ left[..., None])[..., 0]
    curve = theta @ basis.T
    residual = weighted - weights * curve
    curve_variance = np.maximum(covariance.reshape(len(events), -1) @ products.T, 0)
    residual_variance = weights * np.maximum(1 - weights * curve_variance, 1e-9)

    # The score of a log variance is half of: the squared coefficients less their expectation.
    members = block == np.arange(block[-1] + 1)[:, None]
    score = members @ (theta**2 - 1 + diagonal(covariance)).sum(axis=0)
    score = np.append(score, roughness * ((residual**2 - residual_variance) * ordinary).sum())
    # The average information is q′Pq/2, with q each term's part of η and P = w − wBCB′w.
    parts = np.stack([*((theta * m) @ basis.T for m in members), roughness * residual * ordinary])
    loads = np.moveaxis((parts * weights) @ basis, 0, -1)
    information = (parts * weights).reshape(len(parts), -1) @ parts.reshape(len(parts), -1).T
    information -= (loads.mT @ covariance @ loads).sum(axis=0)

    # The deviance stands in for the squared residual, which is too skewed for small counts.
    deviance = 2 * (events * np.log(np.where(events > 0, ratio(events, mean), 1)) - events + mean)
    return _Step(
        effect=curve + v * residual,
        variance=curve_variance * damping**2 + v * damping,
        surprise=ordinary * deviance * ratio(mean, residual_variance),
        score=score / 2,
        information=information / 2,
    )


def _variance_step(shift: Floats, score: Floats, information: Floats, estimated: Mask) -> Floats:
    """Newton's step for the log variances, which lie ``shift`` from their usual values."""
    # Where a variance falls toward zero, the average information misses the curvature, -score.
    curvature = information + np.diag(np.maximum(-score, 0) + 1 / _HYPER_VARIANCE)
    slope = score - shift / _HYPER_VARIANCE
    step = np.zeros(len(shift))
    step[estimated] = np.linalg.solve(curvature[np.ix_(estimated, estimated)], slope[estimated])
    return step.clip(-2, 2)
