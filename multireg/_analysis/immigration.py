"""The long run of a population that lives on immigration."""

from dataclasses import replace

import numpy as np
import xarray as xr

from multireg._analysis.projection import warn_of_shared_counts, warn_of_unread
from multireg._analysis.shared import growing
from multireg._kernels.arrays import Floats, blank
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.rates import of_sex
from multireg._kernels.model.stationary import stationary
from multireg._system.block import Block
from multireg._system.bridge import run
from multireg._system.variables import CELL, INTERNATIONAL, RATES, Quantity

_RESULTS = {
    "population": Quantity(CELL, "stationary population", "persons"),
    "foreign_born": Quantity(CELL, "immigrants in the stationary population", "persons"),
    "births": Quantity(("sex", "region"), "stationary births", "persons/year"),
    "person_years_per_immigrant": Quantity(
        CELL, "years lived in the country by one immigrant and all descendants", "years"
    ),
}


def stationary_population(system: xr.Dataset) -> xr.Dataset:
    """Where constant rates and constant immigration lead: the limit of `project`.

    It exists if births alone do not replace those who die or emigrate. It does not depend on
    today's population, and without ``immigrants`` it is zero. A system with ``time`` gives one for
    each year's rates.

    Returns
    -------
    Dataset
        All have ``sex`` if the system has.

        - ``population`` (age, region), and ``births`` (region) per year.
        - ``foreign_born`` (age, region): those in it who arrived as ``immigrants``. Returning
          emigrants are among them, if they are among the system's immigrants.
        - ``person_years_per_immigrant`` (age, region): the years lived in any of the regions by one
          immigrant who arrives there at that age, and by all her descendants. Children count with
          their mother. The sum of ``immigrants`` times this is the total population.

        All are NaN, with a warning, if the population replaces itself. The first three are NaN if
        net outflow would make an age group negative.

    Examples
    --------
    >>> import multireg, xarray as xr
    >>> system = xr.Dataset(
    ...     {
    ...         "death_rate": ("age", [0, 0, 0.05]),
    ...         "fertility_rate": ("age", [0, 0.03, 0]),
    ...         "immigrants": ("age", [1000.0, 0, 0]),
    ...     },
    ...     {"age": [0, 20, 40]},
    ... )
    >>> round(multireg.stationary_population(system).births.item())  # 600 / (1 - 0.6)
    1500
    """
    checked = growing(system, "linear")
    warn_of_unread(system)
    warn_of_shared_counts(checked)

    def compute(block: Block) -> dict[str, Floats]:
        rates, fertility = block.rates(), block.fertility()
        if "emigration_rate" in block:
            rates = replace(rates, death=rates.death + block["emigration_rate"])
        models = [
            RateModel(
                rates.sex(sex), of_sex(fertility, sex), "linear", all_ages=True, vectors_only=True
            )
            for sex in range(block.sexes)
        ]
        if (immigrants := block.get("immigrants")) is None:
            immigrants = np.zeros((1,) * (fertility.ndim - 2) + fertility.shape[-2:])
        found = stationary(models, immigrants)
        grows = found.grows
        block.warn(
            grows,
            "Births replace those who die or emigrate, so immigration leads to no stationary "
            "population, and the result is NaN. stable_population gives the long run of its rates.",
        )
        drained = found.drained.any(axis=-1) & ~grows
        block.warn(
            drained,
            "Net outflow takes more people than would reach an age group in {regions}, so the "
            "stationary population is NaN. Give the outflow as an emigration_rate.",
            regions=found.drained,
        )
        natives_leave = found.foreign_drained.any(axis=-1) & ~grows & ~drained
        block.warn(
            natives_leave,
            "Net outflow takes more people than have arrived in {regions}, so foreign_born is NaN. "
            "Give arrivals as immigrants, and departures as an emigration_rate.",
            regions=found.foreign_drained,
        )
        return {
            "population": blank(found.population, grows | drained),
            "foreign_born": blank(found.foreign_born, grows | drained | natives_leave),
            "births": blank(found.births, grows | drained),
            "person_years_per_immigrant": blank(found.per_immigrant, grows),
        }

    reads = (*RATES, *INTERNATIONAL)
    return run(checked, compute, reads, _RESULTS, whole=("sex",), on_vectors=True)
