"""Grouped ages into finer ones: smooth within the closed groups, by Kannisto in the open one.

Arrays have age last. ``old`` and ``new`` are the groups' first years; ``new`` holds all of ``old``.
"""

import numpy as np
from numpy.typing import NDArray

from multireg._kernels.arrays import Floats, ratio
from multireg._kernels.estimation.own_life_table import own_rates, person_years
from multireg._kernels.model.rates import age_widths

Ages = NDArray[np.int64]

_TENSION = 0.03
"""The weight of a curve's slopes beside its bends. It damps the ripples next to a sharp peak."""

_STEEPEST = np.log(1000)
"""A group shapes the curve as if it were at least a thousandth of its neighbours."""

_ROUNDS = 12
USUAL_SLOPE, SLOPES = 0.115, (0.08, 0.15)
"""The yearly rise in the logit of old people's death rates: if the data give none, and at most."""


def curve(means: Floats, old: Ages, weights: Floats, fall: float) -> Floats:
    """A smooth positive curve over the single years below the open group.

    Its logarithm bends as little as it can, while its means by ``weights`` (which add up to 1 in
    each group) come close to the groups' ``means``. An empty group has no logarithm. It is bridged
    by a straight line, lowered by the factor ``fall`` for each group from the nearest full one.
    """
    target = _logarithms(means, np.log(fall))
    spread = _spreading(old - old[0])
    guide = target
    for _ in range(_ROUNDS):
        values: Floats = np.exp(guide @ spread)
        guide = guide + (target - np.log(_sums(values * weights, old))).clip(-2, 2)
    return values


def _logarithms(means: Floats, fall: float) -> Floats:
    """Finite logarithms of the groups' means, with 0 at the highest."""
    groups = np.arange(means.shape[-1])
    full = (means > 0) | ~means.any(axis=-1, keepdims=True)
    logs = np.log(np.where(means > 0, means, 1.0))
    below = np.maximum.accumulate(np.where(full, groups, -1), axis=-1)
    above = np.minimum.accumulate(np.where(full, groups, len(groups))[..., ::-1], -1)[..., ::-1]
    below, above = np.where(below < 0, above, below), np.where(above == len(groups), below, above)
    low, high = (np.take_along_axis(logs, at, axis=-1) for at in (below, above))
    logs = low + (high - low) * ratio(groups - below, above - below)
    logs += fall * np.minimum(abs(groups - below), abs(groups - above))
    slope = _STEEPEST * groups
    logs = np.maximum.accumulate(logs + slope, axis=-1) - slope
    logs = np.maximum.accumulate((logs - slope)[..., ::-1], axis=-1)[..., ::-1] + slope
    finite: Floats = np.maximum(logs - logs.max(axis=-1, keepdims=True), -200)
    return finite


def _spreading(old: Ages) -> Floats:
    """The matrix (group, year) that takes groups' means to the smoothest years with those means."""
    years, widths = np.eye(old[-1]), np.diff(old)
    means = _sums(years, old).T / widths[:, None]
    bends, slopes = np.diff(years, 2, axis=0), np.diff(years, axis=0)
    tension = _TENSION * (5 / widths.mean()) ** 2
    roughness = bends.T @ bends + tension * slopes.T @ slopes
    lagrange = np.block([[roughness, means.T], [means, np.zeros((len(widths), len(widths)))]])
    return np.linalg.inv(lagrange)[len(years) :, : len(years)].astype(float)


def _sums(years: Floats, ages: Ages) -> Floats:
    """Single years added up into the closed groups of ``ages``."""
    return np.add.reduceat(years, ages[:-1] - ages[0], axis=-1)


def _to_years(groups: Floats, ages: Ages) -> Floats:
    return np.repeat(groups, np.diff(ages), axis=-1)


def within_groups(years: Floats, old: Ages) -> Floats:
    """Each single year's share of its closed group, and an even one where the group has nothing."""
    years = years + (_to_years(_sums(years, old), old) == 0)
    shares: Floats = years / _to_years(_sums(years, old), old)
    return shares


def year_shares(counts: Floats, old: Ages) -> Floats:
    """Each single year's share of its closed group's count. Gains and losses have a curve each."""
    # The open group shows how fast the old thin out. Its people stand for a group that ends at 92.
    bounds = np.append(old, max(old[-1] + 7, 92))
    widths = np.diff(bounds)
    even, means = _to_years(1 / widths, bounds), counts / widths
    years = curve(np.maximum(means, 0), bounds, even, 0.25)
    if (means < 0).any():
        losses = curve(np.maximum(-means, 0), bounds, even, 0.25)
        years = np.where(_to_years(means, bounds) < 0, losses, years)
    return within_groups(years[..., : old[-1]], old)


def rate_factors(years: Floats, shares: Floats, old: Ages, new: Ages) -> Floats:
    """Each new group's rate over its old group's, so that the people have the same events."""
    years = years / _to_years(_sums(years * shares, old), old)
    closed = new[new <= old[-1]]
    return with_open_groups(_sums(years * shares, closed) / _sums(shares, closed), new)


def count_factors(shares: Floats, old: Ages, new: Ages) -> Floats:
    """Each new closed group's share of its old group, and 1 from the old open age on."""
    return with_open_groups(_sums(shares, new[new <= old[-1]]), new)


def with_open_groups(closed: Floats, new: Ages) -> Floats:
    ones = np.ones((*closed.shape[:-1], len(new) - closed.shape[-1]))
    return np.concatenate([closed, ones], axis=-1)


def death_curve(death: Floats, old: Ages, shares: Floats) -> Floats:
    """`curve` for death rates. Age 0 stands apart from it, since no smooth curve reaches it."""
    first, means = int(old[1]), death[..., :-1]
    if old[-1] == 1:
        return np.ones(shares.shape)
    if first == 1:
        later = curve(means[..., 1:], old[1:], shares[..., 1:], 1.0)
        return np.concatenate([np.ones_like(later[..., :1]), later], axis=-1)
    excess = _infant_excess(means[..., :1], first)
    if first <= 5 and len(old) > 2:  # a schedule that does not fall after the first group has none
        falls = ratio(means[..., :1], means[..., 1:2], 2.0)
        excess = excess ** np.log2(falls.clip(1, 2))
    children = 1 - shares[..., :1]
    lowered = np.where(old[:-1] == 0, 1 / (children + shares[..., :1] * excess), 1.0)
    bounds = np.append(1, old[1:])
    weights = within_groups(shares[..., 1:], bounds)
    later = curve(means * lowered, bounds, weights, 1.0)
    infants = excess * (later * weights)[..., : first - 1].sum(axis=-1, keepdims=True)
    return np.concatenate([infants, later], axis=-1)


def _infant_excess(rate: Floats, width: int) -> Floats:
    """m(0) over the death rate of the rest of the first group, which has this rate and width.

    Against ages 1-4 it is 20 where few children die, and 5 where a third do. So it has been in
    the Human Mortality Database's life tables of French females since 1816.
    """
    dying = np.log(np.maximum(rate * width, 1e-9))
    excess: Floats = np.interp(dying, np.log([0.04, 0.35]), [20, 5]) * ((width - 1) / 4) ** 0.5
    return excess


def stationary_shares(death: Floats, old: Ages) -> Floats:
    """`year_shares` for the people of the life table that the split death rates give."""
    single = np.arange(old[-1] + 1)
    shares = _to_years(1 / np.diff(old), old)
    repeated = death[..., old.searchsorted(single, side="right") - 1]
    for _ in range(_ROUNDS):
        rates = repeated * rate_factors(death_curve(death, old, shares), shares, old, single)
        shares = within_groups(np.maximum(_lived(rates, single)[..., :-1], 1e-300), old)
    return shares


def _lived(death: Floats, ages: Ages) -> Floats:
    """L(x) per person of the first age."""
    rates = own_rates(age_widths(ages), death[..., None], np.full((1, 1), 0.5))
    return person_years(rates)[..., 0]


def open_shares(death: Floats, old: Ages, later: Ages, rising: bool) -> Floats:
    """The old open group's people by the groups ``later``, as its life table has them."""
    # Without deaths a life table has no end, so the people thin out at a usual rate for that age.
    usual = 1 / (1 + 9 * np.exp(-0.07 * (old[-1] - 80)))
    death = np.where((old == old[-1]) & (death == 0), usual, death)
    factors = open_factors(death, old, later, None) if rising else np.ones(len(later))
    lived = _lived(death[..., -1:] * factors, later)
    shares: Floats = lived / lived.sum(axis=-1, keepdims=True)
    return shares


def open_factors(death: Floats, old: Ages, later: Ages, shares: Floats | None) -> Floats:
    """The death rates of the groups ``later`` over the old open group's, by logit m = a + b x.

    b comes from the closed groups before it. With a, the people have the open group's death rate,
    whether they are spread by ``shares`` or, without those, as in the resulting life table.
    """
    beyond = np.arange(later[-1], max(later[-1] + 30, 125))
    middles = np.append((later[:-1] + later[1:]) / 2, beyond + 0.5) - later[0]
    odds = np.exp(-_kannisto_slope(death, old) * middles)

    def rates_and_mean(level: Floats) -> tuple[Floats, Floats]:
        rates = 1 / (1 + np.exp(-level) * odds)
        closed, oldest = np.split(rates, [len(later) - 1], axis=-1)
        expectancy = _lived(oldest, beyond).sum(axis=-1, keepdims=True)
        rates = np.concatenate([closed, 1 / expectancy], axis=-1)
        people = _lived(rates, later) if shares is None else shares
        return rates, (rates * people).sum(-1, keepdims=True) / people.sum(-1, keepdims=True)

    # The mean rises with a, and its logit nearly in step, so secants find it in a few rounds.
    goal = _logit(death[..., -1:])
    level, slope = goal, np.ones(1)
    rates, reached = rates_and_mean(level)
    for _ in range(_ROUNDS):
        miss = goal - _logit(reached)
        if abs(miss).max() < 1e-12:
            break
        step, before = (miss / slope).clip(-5, 5), reached
        level = level + step
        rates, reached = rates_and_mean(level)
        slope = ratio(_logit(reached) - _logit(before), step, 1.0).clip(0.05, 5)
    return rates / reached


def _logit(rate: Floats) -> Floats:
    """The curve stays under 1. A rate beyond these bounds takes the bound's curve, scaled."""
    rate = rate.clip(1e-6, 0.95)
    return np.log(rate / (1 - rate))


def _kannisto_slope(death: Floats, old: Ages) -> Floats:
    """b, by least squares on the closed groups of the last 25 years, those from 50 on."""
    middles, rates = (old[:-1] + old[1:]) / 2, death[..., :-1]
    used = (middles > max(old[-1] - 25, 50)) & (rates > 0) & (rates < 0.95)
    centre = ratio((used * middles).sum(-1, keepdims=True), used.sum(-1, keepdims=True))
    apart = used * (middles - centre)
    slope = ratio((apart * _logit(rates)).sum(-1), (apart**2).sum(-1), USUAL_SLOPE)
    return slope.clip(*SLOPES)[..., None]


def constant_hazard_separation(hazard: Floats) -> Floats:
    """a/h for people who leave at a constant rate, given that rate times the width."""
    hazard = np.clip(hazard, 1e-4, 500)
    factor: Floats = 1 / hazard - 1 / np.expm1(hazard)
    return factor
