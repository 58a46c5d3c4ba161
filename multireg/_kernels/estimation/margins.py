"""Compact migration from the margins that offices publish.

Departures and arrivals are (class, region), where a class is an age, or an age and a sex. Flows
are (region, origin). Iterative proportional fitting gives the table of greatest entropy with those
margins. In it, those of class x who leave j choose i in proportion to
affinity(i, j) · attraction(x, i).
"""

from dataclasses import dataclass

import numpy as np

from multireg._kernels.arrays import Floats, others, ratio
from multireg._kernels.estimation.scaling import Scaling, to_destinations, to_origins

TOLERANCE = 5e-10
"""The relative error within which each margin is met."""
_LEAST_REMAINDER = 0.01


@dataclass(frozen=True)
class Fit:
    """The factors, and what they give. The departures are met whenever they can go anywhere."""

    affinity: Floats | None
    """(region, origin), or None for the pool."""
    attraction: Floats
    """(class, region)."""
    departures: Floats
    arrivals: Floats
    flows: Floats | None = None
    """The flows that were aimed at, if they could not be met."""

    def fitted_flows(self) -> Floats:
        """The moves (region, origin) of all classes together."""
        assert self.affinity is not None
        u = ratio(self.departures, self.attraction @ self.affinity)
        return self.affinity * (self.attraction.T @ u)


def excess(departures: Floats, arrivals: Floats) -> Floats:
    """By how much a region's arrivals exceed the departures from all others, beyond rounding."""
    return np.maximum(arrivals - others(departures) * (1 + TOLERANCE / 10), 0.0)


def with_unnamed(flows: Floats, departures: Floats, arrivals: Floats) -> Floats:
    """Flows that list only some moves, with the rest added. The margins are (region,).

    Each origin's remainder goes to the other regions in proportion to their own remainders.
    """
    leaving = np.maximum(departures - flows.sum(axis=0), _LEAST_REMAINDER * departures)
    arriving = np.maximum(arrivals - flows.sum(axis=1), _LEAST_REMAINDER * arrivals)
    completed: Floats = flows + np.outer(arriving, ratio(leaving, others(arriving)))
    np.fill_diagonal(completed, 0.0)
    return completed


def fit_margins(
    departures: Floats, arrivals: Floats, flows: Floats | None = None, unnamed: bool = False
) -> Fit:
    """The factors of one table of moves. Each class's arrivals must sum to its departures.

    The flows, whose diagonal is ignored, are first scaled to the other two margins. If they cannot
    be met as well, those two win. A pair without flows stays without moves, unless ``unnamed``.
    The caller compares the margins of the result with those that it gave.
    """
    margins = np.stack([departures, arrivals])
    if flows is None:
        return _fit(Scaling(margins, None))[0]
    flows = flows * (1 - np.eye(len(flows)))
    totals = margins.sum(axis=1, keepdims=True)
    if unnamed:
        flows = with_unnamed(flows, totals[0, 0], totals[1, 0])
    flows *= ratio(departures.sum(), flows.sum())
    if not np.allclose([flows.sum(axis=0), flows.sum(axis=1)], totals[:, 0], rtol=1e-13, atol=0):
        in_total, scalable = _fit(Scaling(totals, flows), TOLERANCE / 20)
        if not scalable:
            return _fit(Scaling(margins, flows))[0]
        flows = in_total.fitted_flows()
        del in_total

    threefold = Scaling(margins, flows, meet_pairs=True)
    fit, met = _fit(threefold)
    if met:
        return fit
    # The factors of a fit that failed have drifted far apart. A few plain sweeps come near the
    # flows without that, and their affinity is kept while the other two margins are met.
    logs = threefold.start()
    for _ in range(10):
        logs = logs + threefold.sweep(logs)
    fit = _fit(Scaling(margins, threefold.factors(logs)[1]))[0]
    return Fit(fit.affinity, fit.attraction, fit.departures, fit.arrivals, flows)


def _fit(scaling: Scaling, tolerance: float = TOLERANCE) -> tuple[Fit, bool]:
    logs, met = scaling.solve(tolerance)
    _, A, v = scaling.factors(logs)
    v = ratio(v, v.sum(axis=-1, keepdims=True))
    reach = to_origins(v, A)
    departures = scaling.margins[0] * (reach > 0)
    arrivals = v * to_destinations(ratio(departures, reach), A)
    met = met and np.allclose([departures, arrivals], scaling.margins, rtol=2 * tolerance, atol=0)
    return Fit(A, v, departures, arrivals), met
