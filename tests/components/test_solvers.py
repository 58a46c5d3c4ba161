"""Large systems are solved without the dense matrix, which would otherwise hide a failure."""

import numpy as np
import pytest

import multireg
from multireg._kernels.spectrum import arnoldi, components
from tests.components.systems import assert_close, circling, ending_at, like_regions, roots
from tests.reference import random_system

SYSTEMS = {
    "five-year": lambda: random_system(46),
    "one-year": lambda: multireg.datasets.synthetic(9, age_width=1),
    "ring": lambda: circling(46),
    "identical": lambda: like_regions(np.zeros((9, 9)), 1),
    "zero roots": lambda: ending_at([*range(38, 46), -1], 1),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_large_solvers_agree_with_the_dense_one(name, monkeypatch):
    system = SYSTEMS[name]()
    monkeypatch.setattr(components, "_FEW_STATES", np.inf)
    spectrum, parts = multireg.spectrum(system, n=12), multireg.decompose(system, 10)
    monkeypatch.undo()
    monkeypatch.delattr(components, "Schur")
    assert_close(roots(multireg.spectrum(system, n=12)), roots(spectrum))
    assert_close(multireg.decompose(system, 10).population, parts.population)


def test_an_iteration_that_fails_falls_back_or_warns(monkeypatch):
    system = random_system(46)
    expected = roots(multireg.spectrum(system, n=3))
    monkeypatch.setattr(arnoldi, "_MOST_RESTARTS", 1)
    assert_close(roots(multireg.spectrum(system, n=3)), expected)
    monkeypatch.setattr(components, "_MOST_STATES", 0)
    with pytest.warns(multireg.UndefinedWarning, match="iteration cannot part them"):
        assert multireg.spectrum(system, n=3).modulus.isnull().all()


def test_parts_that_no_solver_can_split_are_flagged(monkeypatch):
    monkeypatch.setattr(components, "_MOST_STATES", 0)
    with pytest.warns(multireg.UndefinedWarning, match="wide age groups"):
        parts = multireg.decompose(multireg.datasets.synthetic(90, age_width=10), 10).population
    assert (parts.isnull() == (parts.kind != "dominant")).all()
