"""The factorizable model, and Liaw's laws for it."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.components.systems import all_roots, assert_close, assert_same_roots, one_region
from tests.reference import Dense, leslie_matrix, random_system


@pytest.fixture(scope="module", params=[(5, 5), (3, 1)])
def system(request):
    return random_system(*request.param, seed=7)


def test_it_is_a_kronecker_product(system):
    model = multireg.factorize(system)
    national = [
        model[name].values[:, None, None] for name in ("national_birth", "national_survival")
    ]
    product = np.kron(leslie_matrix(*national), model.pure_migration.values)
    assert_close(multireg.growth_matrix(model).values.reshape(product.shape), product)
    assert_close(model.pure_migration.sum("region"), 1)


def test_the_averages_keep_the_first_step(system):
    model, dense = multireg.factorize(system), Dense(system)
    nation = multireg.project(model, int(system.age[1])).population.sum("region")
    assert_close(nation[1], dense.project(1)[1].sum(axis=1))
    flows = ((dense.birth + dense.survival) * dense.population[:, None, :]).sum(axis=0)
    assert_close(model.pure_migration, flows / flows.sum(axis=0))


def test_each_root_is_a_leslie_root_times_a_migration_root(system):
    model = multireg.factorize(system)
    fertile = model.sel(age=slice(45))
    leslie = np.diag(fertile.national_survival.values[:-1], -1)
    leslie[0] = fertile.national_birth
    national = np.linalg.eigvals(leslie)
    products = np.outer(national[national != 0], np.linalg.eigvals(model.pure_migration))
    assert_same_roots(all_roots(multireg.spectrum(model)), products.ravel())


def test_spatial_components_are_zero_sum_and_one_fewer_than_the_regions(system):
    spectrum = multireg.spectrum(multireg.factorize(system))
    spatial = spectrum.isel(component=spectrum.kind == "spatial")
    assert (spectrum.kind == "dominant").sum() == 1
    assert len(all_roots(spatial)) == system.sizes["region"] - 1
    assert (spectrum.kind == "major_cyclical").sum() == system.sizes["region"]
    loadings = spatial.amplitude * np.exp(1j * np.radians(spatial.phase))
    assert (abs(loadings.sum("region")) < 1e-10 * abs(loadings).sum("region")).all()


def test_a_factorizable_model_is_its_own(system):
    model = multireg.factorize(system)
    xr.testing.assert_allclose(multireg.factorize(model), model, rtol=1e-12)


@pytest.mark.parametrize("empty", [{"age": 20}, {"region": "r01"}])
def test_an_empty_age_or_region_still_gets_its_rates(empty):
    model = multireg.factorize(random_system(3))
    sparse = model.copy(deep=True)
    sparse.population.loc[empty] = 0
    for name in "birth", "survival":
        assert_close(multireg.factorize(sparse)[name], model[name])


def test_it_needs_people():
    with pytest.raises(multireg.InputError, match="population is 0"):
        multireg.factorize(one_region([0, 1, 1], [1, 1, 0], [0, 0, 0]))
    with pytest.raises(multireg.InputError, match="needs 'population'"):
        multireg.factorize(random_system(2).drop_vars("population"))
