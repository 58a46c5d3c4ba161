"""The cost of statuses: England and Wales with two made-up ones, against itself without."""

import xarray as xr

import multireg
from tests.benchmarks.measuring import at_most, seconds

YEARS = 50


def with_statuses(system):
    """Made-up citizens and foreigners, who differ in every rate."""
    labels = ["citizen", "foreign"]

    def by_status(*values):
        return xr.DataArray(list(values), {"status": labels})

    def between(rows):
        return xr.DataArray(rows, {"status": labels, "origin_status": labels})

    return system.assign(
        population=system.population * by_status(0.9, 0.1),
        immigrants=system.immigrants * by_status(0.15, 0.85),
        death_rate=system.death_rate * by_status(1, 0.9),
        fertility_rate=system.fertility_rate * by_status(0.98, 1.15),
        out_migration_rate=system.out_migration_rate * by_status(0.97, 1.3),
        emigration_rate=system.emigration_rate * by_status(0.5, 5),
        status_change_rate=between([[0, 0.03], [0, 0]]),
        child_share=between([[1, 0.6], [0, 0.4]]),
    )


def measure():
    plain = multireg.datasets.load("england_wales")
    parted = with_statuses(plain)
    yardstick, ours = seconds(*(lambda x=x: multireg.project(x, YEARS) for x in (plain, parted)))
    what = "`project`, 50 years, England and Wales with two statuses"
    yield at_most(what, ours / yardstick, 3, "the same without")
