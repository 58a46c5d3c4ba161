"""Rogers and Castro's model schedule of migration, and its fit by Poisson likelihood.

    m(x) = c + a1 exp(−α1 x)                                   childhood
             + a2 exp(−α2 (x − μ2) − exp(−λ2 (x − μ2)))        the labour force
             + a3 exp(−α3 (x − μ3) − exp(−λ3 (x − μ3)))        retirement
             + a4 exp(λ4 x)                                    the elderly

The fit describes each term by its height and its shape, and a peak by the age at its top. These
are far less entangled than a and μ.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, ratio
from multireg._kernels.model.rates import age_widths

STANDARD = {"a1": 0.02, "alpha1": 0.1, "a2": 0.06, "alpha2": 0.1, "mu2": 20.0, "lambda2": 0.4}
STANDARD |= {"c": 0.003}
RETIREMENT = ("a3", "alpha3", "mu3", "lambda3")
ELDERLY = ("a4", "lambda4")

_OLD = 90.0
"""The age at which the height of the elderly's term is taken."""
_CANDIDATES = 300
_MOST_ROUNDS = 25


def group_means(ages: Floats, points: int = 8) -> tuple[Floats, Floats]:
    """Exact ages, and the weights (age, group) that average a curve over each group.

    They are Gauss and Legendre's, for each year. The open group is as wide as the one before it.
    """
    nodes, weights = np.polynomial.legendre.leggauss(points)
    widths = age_widths(ages)
    years = np.arange(ages[0], ages[-1] + widths[-1])
    within = (years[:, None] >= ages) & (years[:, None] < ages + widths)
    means = np.asarray(np.kron(within / widths, weights[:, None] / 2), float)
    return (years[:, None] + (nodes + 1) / 2).ravel(), means


def schedule(ages: Floats, parameters: Mapping[str, Floats | float]) -> Floats:
    """The mean rate (..., age) in each group, for parameters with any leading axes."""
    x, means = group_means(ages)
    p = {name: np.asarray(value, float)[..., None] for name, value in parameters.items()}
    rate = p["c"] + p["a1"] * np.exp(-p["alpha1"] * x)
    for k in "23" if "a3" in p else "2":
        past = x - p[f"mu{k}"]
        rising = np.exp(np.minimum(-p[f"lambda{k}"] * past, 700))
        rate = rate + p[f"a{k}"] * np.exp(-p[f"alpha{k}"] * past - rising)
    if "a4" in p:
        rate = rate + p["a4"] * np.exp(p["lambda4"] * x)
    return np.asarray(rate @ means)


_Curve = Callable[[Floats, Floats], tuple[Floats, list[Floats]]]
"""A term of height 1 at exact ages, and the derivatives of its logarithm by its shape."""


def _childhood(x: Floats, shape: Floats) -> tuple[Floats, list[Floats]]:
    return np.exp(-shape[0] * x), [-shape[0] * x]


def _elderly(x: Floats, shape: Floats) -> tuple[Floats, list[Floats]]:
    return np.exp(shape[0] * (x - _OLD)), [shape[0] * (x - _OLD)]


def _peak(x: Floats, shape: Floats) -> tuple[Floats, list[Floats]]:
    alpha, top, lam = shape
    past = x - top
    rising = np.expm1(np.minimum(-lam * past, 50))
    log = -alpha * (past + rising / lam)
    return np.exp(log), [log, -alpha * rising * top, alpha * (rising / lam + past * (rising + 1))]


@dataclass(frozen=True)
class _Term:
    """For each number of the shape: its least, the range of starting values, and its most."""

    names: tuple[str, ...]
    curve: _Curve
    ranges: list[tuple[float, float, float, float]]


_TERMS = (
    _Term(("c",), lambda x, shape: (np.ones_like(x), []), []),
    _Term(("a1", "alpha1"), _childhood, [(0.001, 0.03, 0.3, 3)]),
    _Term(
        ("a2", "alpha2", "mu2", "lambda2"),
        _peak,
        [(0.001, 0.04, 0.4, 3), (10, 17, 34, 50), (0.03, 0.15, 1.5, 5)],
    ),
    _Term(RETIREMENT, _peak, [(0.01, 0.1, 1, 3), (45, 54, 76, 90), (0.03, 0.1, 1, 5)]),
    _Term(ELDERLY, _elderly, [(0.001, 0.02, 0.15, 0.5)]),
)


class Fitter:
    """Fits schedules on these age groups. Its unknowns are the heights, then the shapes' logs."""

    def __init__(self, ages: Floats, retirement: bool, elderly: bool) -> None:
        wanted = (True, True, True, retirement, elderly)
        self._terms = [term for term, used in zip(_TERMS, wanted, strict=True) if used]
        self._x, self._means = group_means(ages)
        ranges = np.log([row for term in self._terms for row in term.ranges]).T
        heights = np.ones(len(self._terms))
        self._bounds = np.append(0 * heights, ranges[0]), np.append(np.inf * heights, ranges[3])
        # The same shapes at every call, so that a fit can be repeated.
        random = np.random.default_rng(0)
        self._shapes = random.uniform(ranges[1], ranges[2], (_CANDIDATES, len(ranges.T)))
        self._bases = [self._slopes(np.append(heights, s))[:, : len(heights)] for s in self._shapes]
        self._starts = 4 + 4 * retirement + 2 * elderly

    def fit(self, events: Floats, exposure: Floats) -> tuple[dict[str, float], bool]:
        """The parameters of greatest likelihood, and whether the search came to rest.

        The likelihood has several tops. So the heights are first fitted to many fixed shapes, which
        is a linear problem, and a search sets out from each of the best few.
        """
        from scipy.optimize import least_squares, nnls

        crude, seen = events.sum() / exposure.sum(), exposure > 0
        y, exposed = 1e4 * events[seen] / events.sum(), 1e4 * exposure[seen] / exposure.sum()
        last: list[Floats] = []

        def residuals(unknowns: Floats) -> Floats:
            slopes = self._slopes(unknowns)[seen] * exposed[:, None]
            expected = slopes[:, : len(self._terms)] @ unknowns[: len(self._terms)]
            values, by_expected = deviance_residuals(y, expected)
            last[:] = [by_expected[:, None] * slopes]
            return values

        def search(start: Floats, tolerance: float, most: int) -> tuple[float, Floats, bool]:
            found = least_squares(
                residuals,
                start,
                lambda unknowns: last[0],  # asked for at the point that was tried last
                self._bounds,
                ftol=tolerance,
                xtol=1e-12,
                gtol=1e-12,
                max_nfev=most,
            )
            return found.cost, found.x, found.status > 0

        weights = 1 / np.sqrt((y + exposed) / 2)
        linear = [nnls(b[seen] * (exposed * weights)[:, None], y * weights) for b in self._bases]
        best = np.argsort([misfit for _, misfit in linear])[: self._starts]
        starts = [np.append(np.maximum(linear[k][0], 0.01), self._shapes[k]) for k in best]
        cost, unknowns, _ = min((search(start, 1e-4, 40) for start in starts), key=lambda f: f[0])
        for _ in range(_MOST_ROUNDS):
            before, (cost, unknowns, at_rest) = cost, search(unknowns, 1e-9, 200)
            # Thin counts leave ridges, along which the parameters move and the deviance does not.
            if at_rest or cost > (1 - 1e-4) * before:
                return self._parameters(unknowns, crude), True
        return self._parameters(unknowns, crude), False

    def _parts(self, unknowns: Floats) -> list[tuple[_Term, float, Floats]]:
        shapes, parts = np.exp(unknowns[len(self._terms) :]), []
        for term, height in zip(self._terms, unknowns, strict=False):
            parts.append((term, height, shapes[: len(term.ranges)]))
            shapes = shapes[len(term.ranges) :]
        return parts

    def _slopes(self, unknowns: Floats) -> Floats:
        """The derivatives (group, unknown) of the schedule."""
        by_height, by_shape = [], []
        for term, height, shape in self._parts(unknowns):
            curve, of_log = term.curve(self._x, shape)
            by_height.append(curve)
            by_shape += [height * curve * slope for slope in of_log]
        return np.asarray((np.array(by_height + by_shape) @ self._means).T)

    def _parameters(self, unknowns: Floats, crude: float) -> dict[str, float]:
        named: dict[str, float] = {}
        for term, height, shape in self._parts(unknowns):
            a = height * crude
            if term.curve is _peak:
                alpha, top, lam = shape
                r = alpha / lam
                a, shape[1] = a * np.exp(r - r * np.log(r)), top + np.log(r) / lam
            elif term.curve is _elderly:
                a *= np.exp(-shape[0] * _OLD)
            named |= dict(zip(term.names, (a, *shape), strict=True))
        return named


def deviance_residuals(events: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Signed roots of the Poisson deviance's terms, and their derivatives by ``expected``."""
    expected = np.maximum(expected, 1e-12 * events + 1e-300)
    d = ratio(expected - events, events)
    # 2 (d − ln(1 + d)) / d², by its series where the difference would lose its digits.
    bend = np.sqrt(np.where(abs(d) < 1e-5, 1 - 2 * d / 3, ratio(2 * (d - np.log1p(d)), d**2)))
    root, of_none = np.sqrt(events), np.sqrt(2 * expected)
    return (
        np.where(events > 0, root * d * bend, of_none),
        np.where(events > 0, root / (bend * expected), 1 / of_none),
    )
