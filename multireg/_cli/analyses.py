"""Which analyses ``multireg analyze`` runs, given what the source holds."""

import warnings

import xarray as xr

from multireg._analysis.descent import type_reproduction_number
from multireg._analysis.immigration import stationary_population
from multireg._analysis.life_tables import life_table
from multireg._analysis.projection import project
from multireg._analysis.reproduction import (
    characteristic_matrix,
    growth_rate,
    net_reproduction_matrix,
    net_reproduction_rate,
)
from multireg._analysis.stability import stable_population
from multireg._analysis.summaries import summarize
from multireg._analysis.values import reproductive_value
from multireg._display.selection import horizon
from multireg._errors import InputError, UndefinedWarning, warn
from multireg._kernels.model.half_steps import Method, OpenAge
from multireg._system.checked import System
from multireg._system.contract import check
from multireg._system.forms import lacks_matrices
from multireg._system.limits import MAX_CELLS

_LIFE_TABLE_COLUMNS = 5


def of_matrix(matrix: xr.DataArray) -> dict[str, xr.Dataset]:
    """What follows from R(0) alone, under the names of the functions that give it."""
    return {
        "net_reproduction_rate": net_reproduction_rate(matrix).to_dataset(),
        "net_reproduction_matrix": matrix.to_dataset(),
        "type_reproduction_number": type_reproduction_number(matrix).to_dataset(),
    }


def _matrices_fit(system: System) -> bool:
    """Whether to give the life table and the other results between all pairs of regions."""
    if "out_migration_rate" in system and lacks_matrices(system):
        return False
    cells = system.sizes.get("sex", 1) * system.sizes["age"] * system.states.count**2
    return _LIFE_TABLE_COLUMNS * cells <= MAX_CELLS


def of_system(
    system: xr.Dataset, *, years: int | None, start: int | None, method: Method, open_age: OpenAge
) -> dict[str, xr.Dataset]:
    """Every analysis that the system has the variables for, under its function's name."""
    checked = check(system)
    females = "sex" not in checked.coords or "female" in checked.coords["sex"].values
    bears = "fertility_rate" in checked or "cohort_fertility_rate" in checked
    grows = checked.is_blocks or (bears and females)
    results: dict[str, xr.Dataset | xr.DataArray] = {}
    matrices = not checked.has_blocks and _matrices_fit(checked)
    if matrices:
        results["life_table"] = life_table(system, method=method)
    if grows:
        results["net_reproduction_rate"] = net_reproduction_rate(system, method=method)
        results["growth_rate"] = growth_rate(system, method=method, open_age=open_age)
    if grows and matrices:
        results["net_reproduction_matrix"] = net_reproduction_matrix(system, method=method)
        results["characteristic_matrix"] = characteristic_matrix(system, method=method)
    if grows and not checked.has_blocks:
        results["reproductive_value"] = reproductive_value(system, method=method)
    if grows and "population" in checked:
        results["stable_population"] = stable_population(system, method=method, open_age=open_age)
    default = (method, open_age) == ("linear", "constant")
    if grows and default and "immigrants" in checked and not checked.has_blocks:
        with warnings.catch_warnings():  # Nobody asked for it, so its absence is no news.
            warnings.simplefilter("ignore", UndefinedWarning)
            stationary = stationary_population(system).compute()
        if stationary["population"].notnull().any():
            results["stationary_population"] = stationary
    if not results:
        results["summarize"] = summarize(system)

    asked = years is not None or start is not None
    if asked or "stable_population" in results:
        years = horizon(system, years)
        try:
            results["project"] = project(
                system, years, start=start, method=method, open_age=open_age
            )
        except InputError as error:
            if asked:
                raise
            warn(f"The projection is left out. {error}")
    return {
        name: result if isinstance(result, xr.Dataset) else result.to_dataset()
        for name, result in results.items()
    }
