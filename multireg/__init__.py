"""Multiregional demography on xarray.

A population system is a Dataset of rates by age and region. Each analysis is a function here, and
a method of ``system.multireg``. The names in ``__all__`` are the public API; the rest is private.
"""

from multireg import _accessor as _accessor
from multireg import datasets
from multireg._analysis.contributions import contributions
from multireg._analysis.convergence import convergence
from multireg._analysis.descent import generations, type_maternity, type_reproduction_number
from multireg._analysis.factorization import factorize
from multireg._analysis.immigration import stationary_population
from multireg._analysis.life_tables import (
    discounted_life_expectancy,
    life_table,
    net_migraproduction_matrix,
)
from multireg._analysis.projection import project
from multireg._analysis.replacement import replacement_factors, stationary_shares, to_replacement
from multireg._analysis.reproduction import (
    characteristic_matrix,
    growth_rate,
    mean_age_at_childbearing,
    net_reproduction_matrix,
    net_reproduction_rate,
)
from multireg._analysis.sensitivities import elasticity, sensitivity
from multireg._analysis.spectral import decompose, spectrum
from multireg._analysis.stability import growth_blocks, growth_matrix, stable_population
from multireg._analysis.summaries import summarize
from multireg._analysis.validation import validate
from multireg._analysis.values import discounted_offspring, reproductive_value
from multireg._analysis.zero_growth import approximate_momentum, momentum
from multireg._building.building import build_system
from multireg._building.cohorts import build_cohorts
from multireg._building.model_schedules import fit_rogers_castro, rogers_castro
from multireg._building.opening import open_system
from multireg._building.smoothing import smooth_rates
from multireg._display.report import write_report
from multireg._editing.ages import regroup_ages
from multireg._editing.assumptions import with_rates
from multireg._editing.migration import compact_migration, expand_migration
from multireg._editing.regions import aggregate, select_regions
from multireg._editing.splitting import split_ages
from multireg._editing.targets import adjust
from multireg._errors import InputError, InputWarning, UndefinedWarning
from multireg._sheets.reading import describe_table, read_table
from multireg._sheets.saving import save
from multireg._version import __version__ as __version__

__all__ = [
    "InputError",
    "InputWarning",
    "UndefinedWarning",
    "adjust",
    "aggregate",
    "approximate_momentum",
    "build_cohorts",
    "build_system",
    "characteristic_matrix",
    "compact_migration",
    "contributions",
    "convergence",
    "datasets",
    "decompose",
    "describe_table",
    "discounted_life_expectancy",
    "discounted_offspring",
    "elasticity",
    "expand_migration",
    "factorize",
    "fit_rogers_castro",
    "generations",
    "growth_blocks",
    "growth_matrix",
    "growth_rate",
    "life_table",
    "mean_age_at_childbearing",
    "momentum",
    "net_migraproduction_matrix",
    "net_reproduction_matrix",
    "net_reproduction_rate",
    "open_system",
    "project",
    "read_table",
    "regroup_ages",
    "replacement_factors",
    "reproductive_value",
    "rogers_castro",
    "save",
    "select_regions",
    "sensitivity",
    "smooth_rates",
    "spectrum",
    "split_ages",
    "stable_population",
    "stationary_population",
    "stationary_shares",
    "summarize",
    "to_replacement",
    "type_maternity",
    "type_reproduction_number",
    "validate",
    "with_rates",
    "write_report",
]
