"""Rates from thin counts: a smooth standard, and each region's shrunk departure from it."""

from typing import NamedTuple

import numpy as np

from multireg._kernels.arrays import Floats, Mask, ratio
from multireg._kernels.estimation.shrinkage import FREE, Fit, Term, fit
from multireg._kernels.model.rates import age_widths

_SLOW_WAVES, _FADING_WAVES, _WAVES = 3, 10, 17

_ROUGHNESS = 0.005
"""The usual size of a single age's own effect. It is small, so that jags need good evidence."""

_OLD = 60
"""A last group that starts at this age or later is open."""

_PRIOR_MOVES = np.logspace(-0.5, 6, 14)
"""The weights, in moves, that the shares of all ages may have against those of one age."""


class Smoothed(NamedTuple):
    """Rates (region, age), the variance of their logarithms, and the regions left unsettled."""

    rate: Floats
    variance: Floats
    unsettled: Mask


def smooth(
    events: Floats, exposure: Floats, ages: Floats, standard: Floats | None, fertility: bool
) -> Smoothed:
    """Smooth counts (region, age). They need some exposure, and a standard that can yield them."""
    rate, variance = np.zeros(events.shape), np.zeros(events.shape)
    total, seen = events.sum(), np.flatnonzero(events.any(axis=0))
    if not total:
        return Smoothed(rate, variance, np.zeros(len(events), bool))
    if standard is not None:
        seen = np.flatnonzero(standard.any(axis=0))
    span = slice(seen[0], seen[-1] + 1) if fertility else slice(None)
    middles = _middles(ages)[span]
    exposure = exposure[:, span]
    events = np.where(exposure > 0, events[:, span], 0.0)
    crude = (events.sum() or total) / exposure.sum()

    # Of a given standard, only the level is estimated.
    doubt, unsettled = np.full(len(middles), 1 / max(total, 1)), np.zeros(1, bool)
    if standard is None:
        pooled = _standard(events.sum(axis=0), crude * exposure.sum(axis=0), ages[span], middles)
        shape, doubt, unsettled = np.exp(pooled.effect), pooled.variance[0], pooled.unsettled
    else:
        shape = standard[:, span]
    shape = shape * crude * exposure.sum() / (shape * exposure).sum()
    roughness = _ROUGHNESS if len(middles) > 1 else 0.0
    regions = fit(events, shape * exposure, _departures(middles), roughness, np.zeros(1))

    rate[:, span] = shape * np.exp(regions.effect)
    rate *= total / (rate[:, span] * exposure).sum()
    # The standard's error passes on to a cell, less the part that the cell's own count corrects.
    leaning = np.maximum(1 - rate[:, span] * exposure * regions.variance, 0)
    variance[:, span] = regions.variance + doubt * leaning**2
    return Smoothed(rate, variance * (rate > 0), regions.unsettled | unsettled)


def _middles(ages: Floats) -> Floats:
    """The mean age in each group. That of an open group is rough: 90 for 85+, and 102 for 100+."""
    middles: Floats = ages + age_widths(ages) / 2
    if ages[-1] >= _OLD:
        middles[-1] = ages[-1] + max((100 - ages[-1]) / 3, 2)
    return middles


def _standard(events: Floats, expected: Floats, ages: Floats, middles: Floats) -> Fit:
    """The log rates of all regions together: a line whose slope takes a random walk over age."""
    line = np.stack([np.ones(len(ages)), (middles - middles.mean()) / 50], axis=-1)
    terms = [Term(line, 5.0, estimated=False)]
    if len(ages) > 2:
        bends = np.maximum(middles[:, None] - middles[1:-1], 0)
        bends *= np.sqrt(np.gradient(middles)[1:-1])
        bends -= line @ np.linalg.lstsq(line, bends)[0]
        vectors, sizes, _ = np.linalg.svd(bends, full_matrices=False)
        terms.append(Term((vectors * sizes)[:, :50], 0.03))
    own = np.where(ages == 0, FREE, 0.0)
    if ages[-1] >= _OLD:
        own[-1] = 0.3**2
    return fit(events[None], expected[None], terms, _ROUGHNESS if len(ages) > 2 else 0.0, own)


def _departures(middles: Floats) -> list[Term]:
    """A level, and a random walk over age written as waves: the k-th has the size 1/k.

    Regions often differ more among the young than the old. So a second walk fades with age.
    """
    terms = [Term(np.ones((len(middles), 1)), 0.1)]
    if len(middles) > 1:
        along = (middles[:, None] - middles[0]) / np.ptp(middles)
        k = np.arange(min(len(middles), _WAVES + 1))
        waves = np.cos(np.pi * k * along) / np.maximum(k, 1)
        slow, quick = np.hsplit(waves[:, 1:], [_SLOW_WAVES])
        fading = waves[:, :_FADING_WAVES] * (1 - along)
        terms += [Term(block, 0.05) for block in (slow, quick, fading) if block.size]
    return terms


def destination_shares(moves: Floats) -> tuple[Floats, Floats]:
    """Shares of destinations, and the variance of their logarithms, from (age, region, origin).

    A share is (moves + κ p) / (departures + κ), with p the origin's share at all ages. An origin
    that nobody left takes p from everybody's arrivals. The diagonal of ``moves`` must be zero.
    """
    overall = moves.sum(axis=0)
    elsewhere = 1 - np.eye(len(overall))
    for otherwise in (overall.sum(axis=1, keepdims=True) * elsewhere, elsewhere):
        overall = np.where(overall.any(axis=0), overall, otherwise)
    overall = ratio(overall, overall.sum(axis=0))
    weight = _prior_moves(moves, overall)[:, None, None]
    size = moves.sum(axis=1, keepdims=True) + weight
    shares = (moves + weight * overall) / size
    return shares, np.log1p(ratio(1 - shares, shares * (size + 1)))


def _prior_moves(moves: Floats, overall: Floats) -> Floats:
    """κ for each age, by the Dirichlet-multinomial likelihood. Ages with few moves follow the rest.

    The ages' κ come from one distribution on a grid, which is estimated by EM.
    """
    from scipy.special import gammaln, softmax

    grid = _PRIOR_MOVES[:, None]
    likelihood = np.empty((len(moves), len(grid)))
    for x, table in enumerate(moves):
        counts, prior = table[table > 0], grid * overall[table > 0]
        likelihood[x] = (gammaln(counts + prior) - gammaln(prior)).sum(axis=-1)
        likelihood[x] -= (gammaln(table.sum(axis=0) + grid) - gammaln(grid)).sum(axis=-1)
    common = np.ones(len(grid))
    for _ in range(50):
        chances = softmax(likelihood + np.log(common), axis=-1)
        common = chances.sum(axis=0) + 1e-3
    weights: Floats = np.exp(chances @ np.log(_PRIOR_MOVES))
    return weights
