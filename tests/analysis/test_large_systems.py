"""Large systems are solved on vectors. They must give what the matrices give."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg._kernels.model.renewal import LargeRenewal
from tests.analysis.catalogue import assert_same
from tests.marks import extreme_rates
from tests.reference import random_system

pytestmark = extreme_rates


def results(system):
    return [
        system.multireg.growth_rate().to_dataset(),
        system.multireg.growth_rate(formula="lotka").to_dataset(),
        system.multireg.net_reproduction_rate().to_dataset(),
        system.multireg.reproductive_value(),
        system.multireg.reproductive_value(r=0.01),
        system.multireg.reproductive_value(r=xr.DataArray([0.0, 0.01], dims="discount")),
        system.multireg.stable_population(),
        system.multireg.stable_population(open_age="classic"),
        system.multireg.stable_population(formula="willekens"),
        system.multireg.momentum(years=10),
        system.multireg.sensitivity(),
        system.multireg.elasticity(of="net_reproduction_rate"),
    ]


@pytest.fixture
def ran(monkeypatch):
    """Count the problems that are set up on vectors, and those on which the matrices take over."""
    counts = Counter()
    set_up, form = LargeRenewal.__init__, LargeRenewal.lived.func

    def on_vectors(*arguments):
        counts["vectors"] += 1
        set_up(*arguments)

    def by_matrices(problem):
        counts["matrices"] += 1
        return form(problem)

    monkeypatch.setattr(LargeRenewal, "__init__", on_vectors)
    monkeypatch.setattr(LargeRenewal.lived, "func", by_matrices)
    return counts


def shaped(shape):
    system = multireg.datasets.synthetic(30, sexes=True, seed=3)
    position = system.region.copy(data=np.arange(30))
    to, source = position, position.rename(region="origin")
    links = {
        "connected": True,
        "weakly connected": 1e-5,
        "two islands": (to < 12) == (source < 12),
        "one way": to < source,
        "chain": abs(to - source) == 1,
        "no return": (to != 7) | (source == 7),
        "no exit": source != 7,
    }
    if shape == "childless regions":
        return system.assign(fertility_rate=system.fertility_rate.where(position % 4 > 0, 0))
    if shape == "harsh":
        return random_system(30, harsh=True)
    if shape == "transposed":
        return system.transpose().copy(deep=True)
    if shape == "batch of populations":
        return system.assign(population=system.population + xr.DataArray([0, 900], dims="draw"))
    if shape == "batch of one":
        return system.expand_dims(draw=1)
    return system.assign(migration_rate=system.migration_rate * links[shape])


@pytest.mark.parametrize(
    "shape",
    [
        "connected",
        "weakly connected",
        "two islands",
        "one way",
        "chain",
        "no return",
        "no exit",
        "childless regions",
        "harsh",
        "transposed",
        "batch of populations",
        "batch of one",
    ],
)
def test_vectors_give_what_matrices_give(shape, monkeypatch, ran):
    by_matrices = results(shaped(shape))
    assert not ran
    monkeypatch.setattr("multireg._kernels.model.leslie._LARGE", 2)
    for found, expected in zip(results(shaped(shape)), by_matrices, strict=True):
        assert_same(found, expected)
    assert ran["vectors"] >= len(by_matrices)

    ran.clear()
    shaped(shape).multireg.growth_rate()
    shaped(shape).multireg.stable_population()
    assert ran == {"vectors": 2}


def test_a_large_stable_population_grows_at_r(ran):
    system = multireg.datasets.synthetic(200)
    stable = system.multireg.stable_population()
    assert ran == {"vectors": 1}
    later = system.assign(population=stable.population).multireg.project(years=5).population[-1]
    np.testing.assert_allclose(later, stable.population * np.exp(5 * stable.growth_rate), 1e-10)
    matrix = system.multireg.net_reproduction_matrix().values
    assert system.multireg.net_reproduction_rate() == pytest.approx(
        abs(np.linalg.eigvals(matrix)).max(), rel=1e-11
    )


def test_a_large_system_without_fertility():
    system = multireg.datasets.synthetic(200).assign(fertility_rate=0.0)
    assert system.multireg.net_reproduction_rate() == 0
    with pytest.warns(multireg.UndefinedWarning, match="without fertility"):
        assert system.multireg.stable_population().population.isnull().all()
