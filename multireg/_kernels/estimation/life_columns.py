"""Death rates from a published life table's columns, which our own life table then gives back.

Arrays have age last, and the last group is open. ``h`` holds the widths. ``separation`` is a/h,
with NaN for ½. A probability or rate that the table does not give is NaN.
"""

import numpy as np

from multireg._kernels.arrays import Floats, Mask, ratio
from multireg._kernels.estimation.graduation import SLOPES, USUAL_SLOPE
from multireg._kernels.estimation.own_life_table import own_rates

# For females and males: the upper bound of m(0), the intercept and the slope of each piece.
_ANDREEV_KINGKADE = (
    [(0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0)],
    [(0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0)],
)
_COALE_DEMENY = (
    [(0.107, 1.522, -1.518), (np.inf, 1.361, 0)],
    [(0.107, 1.651, -2.816), (np.inf, 1.352, 0)],
)

_FITTED_YEARS = 20


def infant_separation(m0: Floats, male: Floats, h: Floats) -> Floats:
    """a/h at age 0, and at 1-4 if that is a group. ``male`` is 1 for boys and 0 for girls."""

    def years(rule: tuple[list[tuple[float, float, float]], ...]) -> Floats:
        girls, boys = (
            np.select([m0 < end for end, _, _ in sex], [a + b * m0 for _, a, b in sex], np.nan)
            for sex in rule
        )
        return np.asarray(girls + male * (boys - girls))

    separation = np.full((*np.broadcast_shapes(np.shape(m0), np.shape(male)), len(h)), np.nan)
    separation[..., 0] = years(_ANDREEV_KINGKADE)
    if len(h) > 2 and h[1] == 4:
        separation[..., 1] = years(_COALE_DEMENY) / 4
    return separation


def infant_rate(q0: Floats, male: Floats) -> Floats:
    """The m(0) that gives q(0) with the infant rule's a(0), which hardly depends on it."""
    m0 = q0
    for _ in range(20):
        m0 = q0 / (1 - (1 - infant_separation(m0, male, np.ones(1))[..., 0]) * q0)
    return m0


def one_step(death: Floats, separation: Floats, h: Floats) -> tuple[Floats, Floats]:
    """p(x) and L(x)/l(x) in our own life table, as if every group were closed."""
    rates = own_rates(h, death[..., None], np.nan_to_num(separation, nan=0.5)[..., None])
    entering = 1 / (1 + (rates.h - rates.a) * rates.death)
    return (rates.staying * entering)[..., 0], (rates.h * entering)[..., 0]


def rates_for(q: Floats, separation: Floats, h: Floats) -> Floats:
    """The death rates at which `one_step` gives these probabilities, which are below 1.

    That is q / (h − (h − a) q), except where a blends into its constant-hazard value.
    """
    known = np.nan_to_num(q)
    death = known / (h * (1 - (1 - np.nan_to_num(separation, nan=0.5)) * known))
    blended = abs(one_step(death, separation, h)[0] - (1 - known)) > 1e-13 * (1 - known)
    if blended.any():
        p, share, width = (
            np.broadcast_to(x, death.shape)[blended] for x in (1 - known, separation, h)
        )
        low, high = np.zeros(p.shape), np.maximum(2 * death[blended], -2 * np.log(p) / width)
        for _ in range(70):
            middle = (low + high) / 2
            too_low = one_step(middle, share, width)[0] > p
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        death[blended] = (low + high) / 2
    return np.where(np.isnan(q), np.nan, death)


def probabilities(survivors: Floats) -> Floats:
    """q(x) from l(x). The last is not known."""
    q = np.full(survivors.shape, np.nan)
    q[..., :-1] = ratio(-np.diff(survivors), survivors[..., :-1], np.nan)
    return q


def next_power_of_ten(values: Floats) -> Floats:
    return np.asarray(10.0 ** np.ceil(np.log10(np.where(values > 0, values, 1.0)) - 1e-9))


def survivors_from_deaths(deaths: Floats) -> Floats:
    """l(x) from d(x). If they add up to a little less than a radix, the rest outlive the table."""
    later = np.flip(np.flip(np.nan_to_num(deaths), -1).cumsum(-1), -1)
    total = later[..., :1]
    rest = next_power_of_ten(total * 0.999) - total
    return np.asarray(later + np.where((rest > 1e-3 * total) & (rest < total / 9), rest, 0))


def survivors_from_years(lived: Floats, h: Floats, male: Floats) -> tuple[Floats, Floats]:
    """l(x), and the separation factors that restore L(x), from L(x) alone.

    The recursion l(x + h) = 2L(x)/h − l(x) is unstable. So l(x) lies on the straight line between
    the neighbouring groups' L/h, which for equal widths is their mean.
    """
    mean = lived / h
    survivors = np.empty(np.broadcast_shapes(mean.shape, (*np.shape(male), 1)))
    survivors[..., 0] = radix = next_power_of_ten(mean[..., 0])
    survivors[..., 1:] = (mean[..., :-1] * h[1:] + mean[..., 1:] * h[:-1]) / (h[1:] + h[:-1])
    if h[0] == 1 and len(h) > 2:
        q0 = lost = 1 - mean[..., 0] / radix  # which is (1 − a) q
        for _ in range(20):
            a0 = infant_separation(infant_rate(q0, male), male, h)[..., 0]
            q0 = np.minimum(lost / (1 - a0), 0.99)
        survivors[..., 1] = np.clip(radix * (1 - q0), mean[..., 1], mean[..., 0])
    # The open group has no width. Its survivors carry on the last closed group's fall.
    before, within = survivors[..., -2], mean[..., -2]
    survivors[..., -1] = np.maximum(2 * within - before, 0.75 * ratio(within**2, before))
    separation = np.full(survivors.shape, np.nan)
    separation[..., :-1] = ratio(mean[..., :-1] - survivors[..., 1:], -np.diff(survivors), np.nan)
    return survivors, separation.clip(0, 1)


def kannisto(q: Floats, h: Floats) -> tuple[Floats, Floats]:
    """q(x), and the open group's death rate, on a logistic curve through the oldest known ages.

    The logit of the hazard is fitted to the last 20 years, each weighted by its deaths.
    """
    starts = h.cumsum() - h
    known = np.nan_to_num(q)
    dying = known * np.cumprod(1 - known, axis=-1) / (1 - known)
    last = np.where(dying > 0, starts, 0).max(axis=-1, keepdims=True)
    weights = dying * (starts > last - _FITTED_YEARS) * ((starts > 0) | (last == 0))
    weights = ratio(weights, weights.sum(axis=-1, keepdims=True))
    hazard = np.clip(-np.log1p(-known) / h, 1e-12, 0.95)
    logit, middles = np.log(hazard / (1 - hazard)), starts + h / 2

    def mean(values: Floats) -> Floats:
        return np.asarray((weights * values).sum(axis=-1, keepdims=True))

    apart = middles - mean(middles)
    spread = mean(apart**2)
    slope = ratio(mean(apart * logit), spread * (spread > 1e-9), USUAL_SLOPE).clip(*SLOPES)

    def cumulative(ages: Floats) -> Floats:
        return np.asarray(np.logaddexp(0, mean(logit) + slope * (ages - mean(middles))) / slope)

    beyond = cumulative(starts[-1] + np.arange(0, 120, 0.5))
    years_left = np.trapezoid(np.exp(beyond[..., :1] - beyond), dx=0.5, axis=-1)
    return -np.expm1(cumulative(starts) - cumulative(starts + h)), np.asarray(1 / years_left)


def regrouped(
    death: Floats, separation: Floats, old: Floats, new: Floats, repeat: bool
) -> tuple[Floats, Floats]:
    """The rates and separation factors on other ages, which nest with the table's own.

    Pooled groups keep their l(x) and L(x). Within a group that is split the rate is constant: the
    group's own if ``repeat``, and otherwise the one that keeps its q(x).
    """
    h, new_h = (np.append(np.diff(ages), 1.0) for ages in (old, new))
    p, years = one_step(death, separation, h)
    years[..., -1] = ratio(1.0, death[..., -1], 1.0)
    out_death, out_separation = np.full((2, *p.shape[:-1], len(new)), np.nan)
    for x, (start, end) in enumerate(zip(new, [*new[1:], np.inf], strict=True)):
        first = int(np.searchsorted(old, start, side="right")) - 1
        group = slice(first, int(np.searchsorted(old, end)))
        out_death[..., x] = death[..., first]
        if group.stop - first > 1:
            survivors = np.cumprod(p[..., group], axis=-1)
            lived = years[..., first] + (survivors[..., :-1] * years[..., group][..., 1:]).sum(-1)
            if end == np.inf:
                out_death[..., x] = 1 / lived
                continue
            q = 1 - survivors[..., -1]
            out_separation[..., x] = ratio(lived / new_h[x] - (1 - q), q, np.nan).clip(0, 1)
        elif first == len(old) - 1:
            continue
        elif new_h[x] == h[first]:
            out_separation[..., x] = separation[..., first]
            continue
        elif repeat:
            continue
        else:
            q = 1 - p[..., first] ** (new_h[x] / h[first])
        at = slice(x, x + 1)
        q = np.minimum(q, 1 - 1e-15)[..., None]
        out_death[..., at] = rates_for(q, out_separation[..., at], new_h[at])
    return out_death, out_separation


def printed_error(values: Floats) -> Floats:
    """Half a unit of the last digit, where a column is printed to so many decimals or figures."""
    values = np.nan_to_num(values)
    magnitude = 10.0 ** np.floor(np.log10(np.where(values > 0, values, 1.0)))

    def unit(of: Floats | float) -> Floats:
        for digits in range(12):
            scaled = values / of * 10.0**digits
            if (abs(scaled - scaled.round()) <= 1e-13 * scaled).all():
                return np.asarray(of * 10.0**-digits)
        return np.zeros(())

    last_digit = np.maximum(unit(1.0), unit(magnitude) * (values > 0))
    # A spreadsheet prints some small numbers as 1.09E-04, among others that have all their digits.
    figures = values / magnitude * 100
    short = (values > 0) & (values < 1e-3) & (abs(figures - figures.round()) < 1e-9)
    single_precision = 2e-7 * values
    return np.asarray(np.maximum(last_digit, short * magnitude / 100) / 2 + single_precision)


Range = tuple[Floats, Floats]


def disagreements(columns: dict[str, Floats], h: Floats) -> dict[str, Mask]:
    """The closed groups in which each column cannot be squared with the first.

    Every printed number stands for the range that rounds to it, and an absent a(x) for any from 0
    to h. ``columns`` are in the order in which they rule, apart from ``ax``.
    """
    ranges = {}
    for name, values in columns.items():
        error = printed_error(values)
        ranges[name] = (np.maximum(values - error, 0), values + error)
    a_low, a_high = ranges.pop("ax", (np.nan * h, np.nan * h))
    a = np.nan_to_num(a_low), np.fmin(a_high, h)

    q: dict[str, Range] = {}
    if m := ranges.get("mx"):
        low, high = (np.minimum(h * m[i] / (1 + (h - a[i]) * m[i]), 1) for i in (0, 1))
        ours = 1 - one_step(np.nan_to_num(columns["mx"]), columns.get("ax", np.nan) / h, h)[0]
        q["mx"] = np.minimum(low, ours), np.maximum(high, ours)
    if "qx" in ranges:
        q["qx"] = ranges["qx"]
    if "px" in ranges:
        q["px"] = 1 - ranges["px"][1], 1 - ranges["px"][0]
    if survivors := ranges.get("lx"):
        low, high = survivors
        q["lx"] = 1 - ratio(np.roll(high, -1, -1), low, 1), 1 - ratio(np.roll(low, -1, -1), high)
    elif "dx" in ranges:
        middle = survivors_from_deaths(columns["dx"])
        error = printed_error(columns["dx"]).sum(axis=-1, keepdims=True)
        survivors = np.maximum(middle - error, 0), middle + error
    if survivors and "dx" in ranges:
        q["dx"] = ratio(ranges["dx"][0], survivors[1]), ratio(ranges["dx"][1], survivors[0], 1)
        if "lx" in ranges:  # offices often print the differences of the rounded l(x)
            slack = ratio(survivors[1] - survivors[0], survivors[0], 1)
            q["dx"] = q["dx"][0] - slack, q["dx"][1] + slack
    if not q:
        return {}

    low, high = q.pop(next(iter(q)))
    found = {name: (other[1] < low) | (other[0] > high) for name, other in q.items()}
    if years := ranges.get("Lx"):
        if not survivors:
            radix = next_power_of_ten(columns["Lx"][..., :1] / h[0])
            survivors = radix * _reaching(high), radix * _reaching(low)
        least = survivors[0] * (h - (h - a[0]) * np.minimum(high, 1))
        most = survivors[1] * (h - (h - a[1]) * np.maximum(low, 0))
        slack = h * (survivors[1] - survivors[0]) / 2
        found["Lx"] = (years[1] < least - slack) | (years[0] > most + slack)
    closed = np.arange(len(h)) < len(h) - 1
    return {name: wrong & closed for name, wrong in found.items()}


def _reaching(q: Floats) -> Floats:
    """l(x) with a radix of 1."""
    survivors = np.ones(q.shape)
    survivors[..., 1:] = np.cumprod(1 - q[..., :-1].clip(0, 1), axis=-1)
    return survivors
