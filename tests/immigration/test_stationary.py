"""The stationary population, against long projections and the classic formula."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from tests.analysis.catalogue import assert_same
from tests.immigration.systems import FORMS, every_form, noise
from tests.reference import Dense, random_system


@every_form
def test_it_is_the_limit_of_the_projection(form):
    system = FORMS[form]()
    found = system.multireg.stationary_population()
    limit = system.multireg.project(1500, components=["births"]).isel(time=-1, period=-1, drop=True)
    assert_same(found[["population"]], limit[["population"]], 1e-8)
    assert_same(found[["births"]], limit[["births"]] / 5, 1e-8)
    step = system.assign(population=found.population).multireg.project(5).population
    assert_allclose(step[1], step[0], rtol=1e-11)
    barren = system.assign(fertility_rate=0 * system.fertility_rate)
    assert_allclose(found.foreign_born, barren.multireg.project(500).population[-1], rtol=1e-8)


@every_form
def test_the_value_of_an_immigrant_is_the_derivative_of_the_total(form):
    system = FORMS[form]()
    value = system.multireg.stationary_population().person_years_per_immigrant
    for immigrants in (system.immigrants, noise(system.immigrants, 9) ** 8):
        total = system.assign(immigrants=immigrants).multireg.stationary_population().population
        assert_allclose((immigrants * value).sum(), total.sum(), rtol=1e-11)


def test_births_are_the_immigrants_daughters_over_one_less_r0():
    system = random_system(1)
    system["fertility_rate"] = 0.6 * system.fertility_rate
    system["immigrants"] = 100 * noise(system.population, 0)
    found = system.multireg.stationary_population()
    daughters = (system.fertility_rate * found.foreign_born).sum()
    assert_allclose(found.births, daughters / (1 - Dense(system).psi(0).item()), rtol=1e-12)


@pytest.mark.parametrize("form", ["blending", "compact", "compact statuses"])
def test_a_large_system_is_solved_on_vectors(form, monkeypatch):
    system = FORMS[form]()
    system["immigrants"] = system.immigrants * xr.DataArray([1, 2], dims="draw")
    expected = system.multireg.stationary_population()
    monkeypatch.setattr("multireg._kernels.model.leslie._LARGE", 2)
    monkeypatch.setattr("multireg._kernels.model.leslie.half_steps", None)
    assert_same(system.multireg.stationary_population(), expected)


def test_a_member_that_replaces_itself_is_undefined_alone():
    system = FORMS["blending"]()
    factor = xr.DataArray([1, 5], {"scenario": ["low", "high"]})
    batch = system.assign(fertility_rate=factor * system.fertility_rate)
    with pytest.warns(multireg.UndefinedWarning, match="scenario='high': Births replace"):
        found = batch.chunk(scenario=1).multireg.stationary_population().compute()
    assert found.sel(scenario="high").isnull().to_dataarray().all()
    assert_same(found.sel(scenario="low", drop=True), system.multireg.stationary_population())


def test_net_outflow():
    system = FORMS["one sex"]()

    def leaving(count):
        immigrants = system.immigrants.where((system.age != 60) | (system.region != "r01"), -count)
        return system.assign(immigrants=immigrants)

    with pytest.warns(multireg.UndefinedWarning, match="'r01', so the stationary population"):
        found = leaving(5000).multireg.stationary_population()
    assert found.population.isnull().all()
    assert found.person_years_per_immigrant.notnull().all()
    with pytest.warns(multireg.UndefinedWarning, match="'r01', so foreign_born"):
        found = leaving(480).multireg.stationary_population()
    assert found.foreign_born.isnull().all()
    assert_allclose(found.population, leaving(480).multireg.project(1500).population[-1], 1e-8)


def test_new_zealand(new_zealand):
    system = new_zealand
    found = system.multireg.stationary_population().population
    assert found.sum() == pytest.approx(4_799_710.6, abs=0.05)
    assert_allclose(found, system.multireg.project(2500).population[-1], rtol=1e-8)


def test_net_migraproduction():
    system = random_system(3)
    out = system.migration_rate.sum("region").values
    expected = np.einsum("xi,xij->ij", out, Dense(system).person_years)
    assert_allclose(system.multireg.net_migraproduction_matrix(), expected, rtol=1e-11)
