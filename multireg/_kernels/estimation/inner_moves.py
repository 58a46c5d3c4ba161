"""The ages of the moves inside merged regions, from the margins that a projection keeps."""

import numpy as np

from multireg._kernels.arrays import Floats, diagonal, ratio

_ROUNDS = 20
"""Ten rounds already bring the fit far closer to its limit than that limit is to the truth."""


def inner_moves(arriving: Floats, leaving: Floats, flows: Floats) -> Floats:
    """The moves (..., age, region) that start and end in the same region.

    ``arriving`` and ``leaving`` (..., age, region) and ``flows`` (..., region, origin) are the
    three margins of a table of moves by age, region and origin, whose diagonal is wanted.
    Iterative proportional fitting gives the table of greatest entropy with those margins, which
    is a product of three factors. However far the fit has come, the result sums over age to the
    diagonal of ``flows``, and is never more than arrives or leaves.
    """
    by_pair, by_origin = flows, np.ones_like(leaving)
    for _ in range(_ROUNDS):
        by_region = ratio(arriving, by_origin @ by_pair.mT)
        by_origin = ratio(leaving, by_region @ by_pair)
        by_pair = ratio(flows, by_region.mT @ by_origin)

    most = np.minimum(arriving, leaving)
    inner = np.minimum(by_region * by_origin * diagonal(by_pair)[..., None, :], most)
    room = most - inner
    unplaced = diagonal(flows) - inner.sum(axis=-2)
    placed: Floats = inner + room * np.clip(ratio(unplaced, room.sum(axis=-2)), 0, 1)[..., None, :]
    return np.minimum(placed, most)
