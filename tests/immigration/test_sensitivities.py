"""Sensitivities of a projection and of life expectancy, against central differences."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from tests.analysis.catalogue import assert_same
from tests.immigration.systems import FORMS, changing, every_form, noise


def assert_slopes(system, slopes, result):
    for seed, (name, slope) in enumerate(slopes.items()):
        assert set(slope.dims) == set(system[name].dims)
        change = system[name] * noise(system[name], seed, 0, 1)
        if name == "child_share":
            change = 0.1 * (change - change.mean("status")) * system[name].min()
        step = 1e-2 if name == "child_share" else 1e-4
        up, down = (result(system.assign({name: system[name] + x * change})) for x in (step, -step))
        assert_allclose((slope * change).sum(), (up - down) / (2 * step), rtol=1e-6, err_msg=name)


@every_form
@pytest.mark.parametrize("over_time", [False, True])
def test_of_a_projection(form, over_time):
    system = changing(FORMS[form]()) if over_time else FORMS[form]()
    weights = noise(system.population, 5, 0, 1)
    slopes = system.multireg.sensitivity("population", years=40, weights=weights)
    assert set(slopes) == set(system)
    assert_slopes(
        system, slopes, lambda x: (weights * multireg.project(x, 40).population[-1]).sum()
    )


@every_form
@pytest.mark.parametrize("by", ["default", "region", "origin", "both"])
def test_of_life_expectancy(form, by):
    system = FORMS[form]()

    def years(system):
        return system.multireg.life_table().life_expectancy.sel(age=0, drop=True)

    lived = [dim for dim in ("region", "status") if dim in system.dims]
    weights = {
        "region": noise(years(system), 0).isel(
            origin=0, origin_status=0, drop=True, missing_dims="ignore"
        ),
        "origin": noise(years(system), 0).mean(lived),
        "both": noise(years(system), 0),
    }.get(by)
    slopes = system.multireg.sensitivity("life_expectancy", weights=weights)
    assert_slopes(
        system,
        slopes,
        lambda x: years(x).sum(lived).mean() if weights is None else (weights * years(x)).sum(),
    )


def test_rates_that_lack_dimensions_and_ages_of_any_width():
    system = FORMS["blending"]()
    system["death_rate"] = system.death_rate.mean("sex")
    system["migration_rate"] = system.migration_rate.mean(["sex", "age"])
    system["emigration_rate"] = 0.01
    slopes = system.multireg.sensitivity("population", years=20, weights=system.age >= 65)
    old = lambda x: multireg.project(x, 20).population[-1].sel(age=slice(65, None)).sum()  # noqa: E731
    assert_slopes(system, slopes[["death_rate", "migration_rate", "emigration_rate"]], old)
    uneven = system.isel(age=[0, 1, 4, 10, 17])[["death_rate", "migration_rate"]]
    assert_slopes(
        uneven,
        uneven.multireg.sensitivity("life_expectancy"),
        lambda x: multireg.life_table(x).life_expectancy.sel(age=0).sum("region").mean(),
    )


@every_form
def test_elasticities(form):
    """A projection is linear in its people and its immigrants together."""
    system = changing(FORMS[form]())
    shares = system.multireg.elasticity("population", years=20)
    assert_allclose(shares.population.sum() + shares.immigrants.sum(), 1)
    total = system.multireg.project(20).population[-1].sum(keep_attrs=False).item()
    assert_same(shares, system.multireg.sensitivity("population", years=20) * system / total)
    life = system.multireg.life_table().life_expectancy.sel(age=0, drop=True)
    slopes = system.multireg.sensitivity("life_expectancy", weights=1)
    total = life.sum([dim for dim in life.dims if dim != "time"])
    assert_same(system.multireg.elasticity("life_expectancy", weights=1), slopes * system / total)


@pytest.mark.parametrize("options", [{"of": "population", "years": 15}, {"of": "life_expectancy"}])
@pytest.mark.parametrize("form", ["blending", "compact statuses"])
def test_batches_chunks_order_and_large_systems(form, options, monkeypatch):
    system = FORMS[form]()
    factor = xr.DataArray([1.0, 0.9], {"draw": [1, 2]})
    weights = xr.DataArray([1.0, -2.0], {"case": ["a", "b"]}) * noise(system.region == "", 0)
    batch = system.assign(death_rate=system.death_rate * factor)
    alone = multireg.sensitivity(batch.sel(draw=2), weights=weights.sel(case="b"), **options)
    shuffled = batch.isel(region=[2, 0, 1], sex=[1, 0]).chunk(draw=1)
    for large in (150, 2):
        monkeypatch.setattr("multireg._kernels.model.leslie._LARGE", large)
        found = multireg.sensitivity(shuffled, weights=weights, **options)
        assert found.chunks
        assert_same(found.sel(draw=2, case="b").compute(), alone)


def test_a_population_of_several_years_counts_in_its_start_alone():
    system = changing(FORMS["one sex"]())
    system["population"] = system.population * xr.DataArray([1, 2, 3], [system.time])
    slopes = system.multireg.sensitivity("population", years=10, start=2003)
    assert not slopes.sel(time=2000).to_dataarray().any()
    assert_slopes(
        system, slopes, lambda x: multireg.project(x, 10, start=2003).population[-1].sum()
    )
    at_once = system.multireg.sensitivity("population", years=0)
    assert (at_once.population.sel(time=2000) == 1).all()
    assert not at_once.migration_rate.any()


def test_a_cap_that_binds():
    system = FORMS["one sex"]()
    system["immigrants"] = system.immigrants.where(
        (system.age % 30 > 0) | (system.region != "r01"), -3e4
    )
    with pytest.warns(multireg.InputWarning, match="capped"):  # noqa: PT031
        slopes = system.multireg.sensitivity("population", years=20)
        assert_slopes(system, slopes, lambda x: multireg.project(x, 20).population[-1].sum())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"of": "population"}, "needs years="),
        ({"years": 5}, "go with of='population'"),
        ({"weights": 2}, "weights go with"),
        ({"of": "population", "years": 7}, "Use 5 or 10"),
        (
            {"of": "life_expectancy", "weights": xr.DataArray([1], {"region": ["r0"]})},
            "Unknown: 'r0'",
        ),
        ({"of": "life_expectancy", "weights": xr.DataArray(1, {"region": "r01"})}, "would apply"),
        ({"of": "life_expectancy", "weights": xr.DataArray([1], {"age": [0]})}, "age"),
        ({"of": "population", "years": 5, "weights": xr.DataArray([1], {"time": [5]})}, "no time"),
        ({"of": "population", "years": 5, "weights": np.ones(3)}, "number or a DataArray"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_refusals(options, words):
    with pytest.raises(multireg.InputError, match=words):
        multireg.sensitivity(FORMS["one sex"](), **options)
