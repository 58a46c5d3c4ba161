"""A large compact system is never expanded where that is promised, and is refused elsewhere."""

import tracemalloc

import pytest
import xarray as xr

import multireg
from multireg._cli import main

LATER = xr.DataArray([1.1], {"time": [2025]})
NEVER_EXPAND = {
    "project": lambda x: multireg.project(x, 20, components=["births", "in_migrants"]),
    "growth_rate": multireg.growth_rate,
    "net_reproduction_rate": multireg.net_reproduction_rate,
    "reproductive_value": multireg.reproductive_value,
    "stable_population": multireg.stable_population,
    "momentum": lambda x: multireg.momentum(x, years=20),
    "summarize": multireg.summarize,
    "validate": multireg.validate,
    "with_rates": lambda x: multireg.with_rates(x, attraction=x.attraction**LATER),
    "adjust": lambda x: multireg.adjust(x, life_expectancy=80 * LATER),
    "select_regions": lambda x: multireg.select_regions(x, x.region[1:]),
    "aggregate": lambda x: multireg.aggregate(x, {"A": x.region[:80], "B": x.region[80:]}),
    "split_ages": lambda x: multireg.split_ages(x, 5),
}


@pytest.fixture(scope="module")
def system():
    return multireg.datasets.synthetic(160, age_width=10, compact=True).assign_coords(
        base_year=2020
    )


@pytest.fixture
def no_matrices(monkeypatch):
    """These are the only ways to a matrix of all regions."""
    monkeypatch.delattr("multireg._kernels.model.compact.Compact._paired")
    monkeypatch.delattr("multireg._kernels.model.renewal.LargeRenewal.lived")
    monkeypatch.setattr("multireg._kernels.model.leslie.RateModel.kept", None)


@pytest.mark.parametrize("name", NEVER_EXPAND)
def test_these_never_expand(name, system, no_matrices):
    assert NEVER_EXPAND[name](system).nbytes < 2 * system.nbytes


@pytest.mark.parametrize("name", ["project", "aggregate", "select_regions"])
def test_the_pool_forms_not_even_one_matrix(name):
    pool = multireg.datasets.synthetic(3000, age_width=10, pool=True)
    tracemalloc.start()
    try:
        NEVER_EXPAND[name](pool)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 3000**2 / 2


def test_analyze_leaves_out_what_would_expand(no_matrices, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr("multireg._kernels.model.leslie._LARGE", 4)
    system = multireg.datasets.synthetic(4, age_width=10, compact=True)
    system.to_netcdf(tmp_path / "system.nc")
    assert main(["analyze", str(tmp_path / "system.nc")]) == 0
    printed = capsys.readouterr().out
    assert f"r = {multireg.growth_rate(system).item():.6f}" in printed
    assert "With 4 regions, the life table and the matrices" in printed


@pytest.mark.parametrize(
    "work",
    [
        multireg.life_table,
        multireg.net_reproduction_matrix,
        multireg.expand_migration,
        multireg.type_reproduction_number,
        lambda x: multireg.spectrum(x, n=3),
        lambda x: multireg.growth_rate(x, method="exponential"),
        lambda x: multireg.momentum(x, "cohort"),
        lambda x: multireg.project(x, 100, components=True),
        lambda x: multireg.aggregate(x, {"A": x.region[:2]}),
    ],
)
def test_the_others_are_refused_past_the_limit(work):
    pool = multireg.datasets.synthetic(12_000, age_width=10, pool=True)
    with pytest.raises(multireg.InputError, match=r"limit is 1,000,000,000.*aggregate"):
        work(pool)
