"""``system.multireg`` and ``matrix.multireg``: the public functions as methods, with no logic."""

import functools
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

import xarray as xr

from multireg._analysis import (
    contributions,
    convergence,
    descent,
    factorization,
    immigration,
    life_tables,
    projection,
    replacement,
    reproduction,
    sensitivities,
    spectral,
    stability,
    summaries,
    validation,
    values,
    zero_growth,
)
from multireg._display.plots import Plots
from multireg._editing import ages, assumptions, migration, regions, splitting, targets

_Options = ParamSpec("_Options")
_Result = TypeVar("_Result")


class _Accessor:
    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data

    @property
    def plot(self) -> Plots:
        """Figures of this system or result, such as ``plot.pyramid()``."""
        return Plots(self._data)


def _method(
    function: Callable[Concatenate[Any, _Options], _Result],
) -> Callable[Concatenate[_Accessor, _Options], _Result]:
    """The function as a method, with its own signature and docstring."""

    def method(self: _Accessor, /, *args: _Options.args, **kwargs: _Options.kwargs) -> _Result:
        return function(self._data, *args, **kwargs)

    functools.update_wrapper(method, function)
    return method


@xr.register_dataarray_accessor("multireg")
class MatrixAccessor(_Accessor):
    """The analyses of a net reproduction matrix R(0), over (region, origin)."""

    net_reproduction_rate = _method(reproduction.net_reproduction_rate)
    replacement_factors = _method(replacement.replacement_factors)
    stationary_shares = _method(replacement.stationary_shares)
    type_reproduction_number = _method(descent.type_reproduction_number)


@xr.register_dataset_accessor("multireg")
class SystemAccessor(MatrixAccessor):
    """The analyses of a population system. Each is also a function of `multireg`."""

    validate = _method(validation.validate)
    life_table = _method(life_tables.life_table)
    discounted_life_expectancy = _method(life_tables.discounted_life_expectancy)
    net_reproduction_matrix = _method(reproduction.net_reproduction_matrix)
    characteristic_matrix = _method(reproduction.characteristic_matrix)
    growth_rate = _method(reproduction.growth_rate)
    mean_age_at_childbearing = _method(reproduction.mean_age_at_childbearing)
    reproductive_value = _method(values.reproductive_value)
    discounted_offspring = _method(values.discounted_offspring)
    stable_population = _method(stability.stable_population)
    growth_blocks = _method(stability.growth_blocks)
    growth_matrix = _method(stability.growth_matrix)
    project = _method(projection.project)
    to_replacement = _method(replacement.to_replacement)
    momentum = _method(zero_growth.momentum)
    type_maternity = _method(descent.type_maternity)
    generations = _method(descent.generations)
    sensitivity = _method(sensitivities.sensitivity)
    elasticity = _method(sensitivities.elasticity)
    contributions = _method(contributions.contributions)
    stationary_population = _method(immigration.stationary_population)
    net_migraproduction_matrix = _method(life_tables.net_migraproduction_matrix)
    summarize = _method(summaries.summarize)
    convergence = _method(convergence.convergence)
    factorize = _method(factorization.factorize)
    decompose = _method(spectral.decompose)
    spectrum = _method(spectral.spectrum)
    adjust = _method(targets.adjust)
    with_rates = _method(assumptions.with_rates)
    regroup_ages = _method(ages.regroup_ages)
    split_ages = _method(splitting.split_ages)
    select_regions = _method(regions.select_regions)
    aggregate = _method(regions.aggregate)
    expand_migration = _method(migration.expand_migration)
    compact_migration = _method(migration.compact_migration)
