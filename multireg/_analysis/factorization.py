"""Liaw's factorizable model: one national Leslie matrix times one migration matrix."""

import numpy as np
import xarray as xr

from multireg._analysis.shared import GROWTH, growing
from multireg._kernels.arrays import Floats, column_sums, ratio
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.forms import stamped
from multireg._system.variables import BLOCKS, MATRIX, VARIABLES, Quantity

_RESULTS = {name: VARIABLES[name] for name in (*BLOCKS, "population")} | {
    "national_birth": Quantity(("age",), "national surviving daughters per woman in one step", "1"),
    "national_survival": Quantity(("age",), "national proportion surviving one step", "1"),
    "pure_migration": Quantity(MATRIX, "share of origin's survivors in region after a step", "1"),
}


def factorize(
    system: xr.Dataset, *, method: Method = "linear", open_age: OpenAge = "constant"
) -> xr.Dataset:
    """The factorizable model of Liaw (section 3.2), as growth blocks of the females.

    All regions get the nation's fertility and survival, and all ages the same migration. Each root
    is then a root of the national Leslie matrix times a root of the migration matrix.

    Both are averages of the growth blocks, weighted by the population. An age at which there is
    nobody weights the regions by their totals, and an empty region takes the nation's ages.

    Parameters
    ----------
    system
        Rates or growth blocks, with ``population``.
    method, open_age
        As in `life_table` and `project`.

    Returns
    -------
    Dataset
        ``national_birth`` and ``national_survival`` (age), per woman and step. ``pure_migration``
        (region, origin): where an origin's survivors and newborn are one step later, as shares that
        sum to 1. Their products ``birth`` and ``survival``, and the ``population``.

    References
    ----------
    Liaw, K.-L. (1981). *Multiregional Population Projection: An Analytic Approach*. IIASA Working
    Paper WP-81-81, equations 3.5-3.11.

    Examples
    --------
    >>> import multireg
    >>> model = multireg.factorize(multireg.datasets.synthetic(3))
    >>> model.pure_migration.sum("region").values.round(12)
    array([1., 1., 1.])
    """
    checked = growing(system, method, open_age, blocks=True).females()
    checked.need("population")

    def compute(block: Block) -> dict[str, Floats]:
        birth, survival = block.model(method, open_age, all_ages=True).blocks()
        women = block["population"]
        block.refuse(
            women.sum(axis=(-2, -1)) == 0,
            (),
            "population is 0 in every cell, at {place}, so it cannot weight the regions and ages. "
            "Give it some people.",
        )
        of_regions, of_ages = _weights(women, axis=-1), _weights(women, axis=-2)
        national_birth = (column_sums(birth) * of_regions).sum(axis=-1)
        national_survival = (column_sums(survival) * of_regions).sum(axis=-1)
        arrivals = np.einsum("...xji,...xi->...ji", birth + survival, of_ages)
        alive = column_sums(arrivals)[..., None, :]
        migration = np.where(alive > 0, ratio(arrivals, alive), np.eye(block.regions))
        return {
            "birth": national_birth[..., None, None] * migration[..., None, :, :],
            "survival": national_survival[..., None, None] * migration[..., None, :, :],
            "population": women,
            "national_birth": national_birth,
            "national_survival": national_survival,
            "pure_migration": migration,
        }

    result = run(checked, compute, (*GROWTH, "population"), _RESULTS)
    return stamped(result)


def _weights(women: Floats, axis: int) -> Floats:
    """Shares along the age or region axis. Where there is nobody, those of the whole population."""
    overall = women.sum(axis=-3 - axis, keepdims=True)
    counts = np.where(women.any(axis=axis, keepdims=True), women, overall)
    return ratio(counts, counts.sum(axis=axis, keepdims=True))
