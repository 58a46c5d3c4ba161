"""Which analyses ``multireg analyze`` runs, given what the source holds."""

import xarray as xr

from multireg._analysis.descent import type_reproduction_number
from multireg._analysis.life_tables import life_table
from multireg._analysis.projection import project
from multireg._analysis.reproduction import (
    characteristic_matrix,
    growth_rate,
    net_reproduction_matrix,
    net_reproduction_rate,
)
from multireg._analysis.stability import stable_population
from multireg._analysis.values import reproductive_value
from multireg._display.selection import horizon
from multireg._errors import InputError, warn
from multireg._system.contract import check


def of_matrix(matrix: xr.DataArray) -> dict[str, xr.Dataset]:
    """What follows from R(0) alone, under the names of the functions that give it."""
    return {
        "net_reproduction_rate": net_reproduction_rate(matrix).to_dataset(),
        "net_reproduction_matrix": matrix.to_dataset(),
        "type_reproduction_number": type_reproduction_number(matrix).to_dataset(),
    }


def of_system(
    system: xr.Dataset, *, years: int | None, start: int | None, method: str, open_age: str
) -> dict[str, xr.Dataset]:
    """Every analysis that the system has the variables for, under its function's name."""
    checked = check(system)
    females = "sex" not in checked.coords or "female" in checked.coords["sex"].values
    grows = checked.is_blocks or ("fertility_rate" in checked and females)
    results: dict[str, xr.Dataset | xr.DataArray] = {}
    if not checked.is_blocks:
        results["life_table"] = life_table(system, method=method)
    if grows:
        results["net_reproduction_rate"] = net_reproduction_rate(system, method=method)
        results["growth_rate"] = growth_rate(system, method=method, open_age=open_age)
    if grows and not checked.is_blocks:
        results["net_reproduction_matrix"] = net_reproduction_matrix(system, method=method)
        results["characteristic_matrix"] = characteristic_matrix(system, method=method)
        results["reproductive_value"] = reproductive_value(system, method=method)
    if grows and "population" in checked:
        results["stable_population"] = stable_population(system, method=method, open_age=open_age)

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
