"""How far the closed projection is from its stable state, step by step."""

import numpy as np
import xarray as xr

from multireg._analysis.shared import GROWTH, growing
from multireg._analysis.stability import unstable
from multireg._kernels.arrays import Floats, blank, ratio, stack
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._kernels.model.leslie import BlockModel
from multireg._kernels.model.stable import cycles_for_ever
from multireg._progress import progress
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.variables import Quantity

_RESULTS = {
    "spatial_dissimilarity": Quantity(("time",), "dissimilarity from the stable regions", "1"),
    "age_dissimilarity": Quantity(("time", "region"), "dissimilarity from the stable ages", "1"),
}


def convergence(
    system: xr.Dataset, years: int, *, method: Method = "linear", open_age: OpenAge = "constant"
) -> xr.Dataset:
    """The dissimilarity of the females' closed projection from their stable population.

    The index is half the summed absolute difference of two distributions of shares: the part of the
    population that would have to be moved to make them equal. Liaw takes 0.02 as convergence.

    Parameters
    ----------
    system
        Rates or growth blocks, with ``population``.
    years
        How far to go: a multiple of the age width.
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        ``spatial_dissimilarity`` (time) of the regions' shares, and ``age_dissimilarity`` (time,
        region) of each region's ages, from 0 to 1. It is NaN, with a warning, where there is nobody
        to compare.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81.

    Examples
    --------
    >>> import multireg
    >>> sweden = multireg.convergence(multireg.datasets.load("sweden1974"), years=60)
    >>> round(sweden.age_dissimilarity.sel(time=1974).item(), 3)
    0.079
    """
    checked = growing(system, method, open_age, blocks=True).females()
    checked.need("population")
    times = checked.timeline(years)

    def compute(block: Block) -> dict[str, Floats]:
        source = block.model(method, open_age, all_ages=True)
        undefined = unstable(block, source, source.outlives)
        block.warn(
            cycles_for_ever(source) & ~undefined,
            "The population cycles for ever, because births come only at multiples of one "
            "interval. It is compared with its mean over a cycle.",
        )
        stable = source.stable_equivalent(block["population"])
        women = np.broadcast_to(block["population"], stable.shape)
        model = BlockModel(source.width, *source.blocks())
        of_regions, of_ages = [], []
        for t in progress(range(len(times)), "steps"):
            if t:  # over λ, so that no horizon is too far for floating point
                women = model.step(women) / source.factor
            of_regions.append(_dissimilarity(women.sum(axis=-2), stable.sum(axis=-2)))
            of_ages.append(_dissimilarity(women.mT, stable.mT))
        spatial, by_age = stack(of_regions, -1), stack(of_ages, -2)
        empty = np.isnan(by_age.sum(axis=-2))
        block.warn(
            np.asarray(empty.any(axis=-1) & ~undefined),
            "There is nobody in {regions} at some time or in the stable population, so the "
            "dissimilarity is NaN there.",
            regions=empty,
        )
        return {
            "spatial_dissimilarity": blank(spatial, undefined),
            "age_dissimilarity": blank(by_age, undefined),
        }

    return run(checked, compute, (*GROWTH, "population"), _RESULTS, labels={"time": times})


def _dissimilarity(first: Floats, second: Floats) -> Floats:
    """The index along the last axis."""
    shares = [ratio(x, x.sum(axis=-1, keepdims=True), np.nan) for x in (first, second)]
    return np.asarray(abs(shares[0] - shares[1]).sum(axis=-1) / 2)
