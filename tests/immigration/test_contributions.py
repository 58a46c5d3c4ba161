"""Contributions add up to the difference, and lie where the systems differ."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from multireg._analysis import contributions as module
from tests.analysis.catalogue import assert_same
from tests.immigration.systems import FORMS, changing, every_form, noise


def life(system):
    years = multireg.life_table(system).life_expectancy.sel(age=0)
    return years.sum([dim for dim in ("region", "status") if dim in years.dims]).mean()


RESULTS = {
    "growth_rate": multireg.growth_rate,
    "net_reproduction_rate": multireg.net_reproduction_rate,
    "life_expectancy": life,
    "population": lambda x: multireg.project(x, 25).population[-1].sum(),
}
every_result = pytest.mark.parametrize("of", RESULTS)


def compared(first, second, of):
    return multireg.contributions(first, second, of=of, years=25 if of == "population" else None)


def assert_adds_up(first, second, of):
    parts = compared(first, second, of)
    total = sum(x.sum(skipna=False) for x in parts.values())
    assert_allclose(total, RESULTS[of](second) - RESULTS[of](first), rtol=1e-9)
    return parts


def altered(system):
    names = [name for name in system if name != "child_share"]
    return system.assign(
        {x: system[x] * noise(system[x], at, 0.7, 1.1) for at, x in enumerate(names)}
    )


@every_form
@every_result
def test_they_add_up_and_swapping_changes_the_sign(form, of):
    system = FORMS[form]()
    assert_same(-assert_adds_up(system, altered(system), of), compared(altered(system), system, of))


def test_two_changes_share_their_joint_effect_equally():
    """R0 is the product of survival and fertility here, for which Kitagawa's formula is exact."""
    first, second = (
        xr.Dataset(
            {"death_rate": ("age", [0, 0, 0.1]), "fertility_rate": ("age", [0, f, 0])},
            {"age": [0, 20, 40]},
        ).assign(population=("age", [0, k, 0]))
        for f, k in ((0.04, 100), (0.06, 300))
    )
    parts = multireg.contributions(first, second, of="population", years=20, weights=first.age == 0)
    assert_allclose(parts.fertility_rate.sum(), 10 * 0.02 * 200)
    assert_allclose(parts.population.sum(), 10 * 0.05 * 200)
    assert not parts.death_rate.any()


@every_result
def test_systems_with_different_variables(of):
    dense, compact, statuses = FORMS["blending"](), FORMS["compact"](), FORMS["statuses"]()
    plain = dense.drop_vars(["separation_factor", "migration_rate", "immigrants"])
    assert_adds_up(plain.assign(death_rate=dense.death_rate.mean("region")), dense, of)
    assert "migration_rate" in assert_adds_up(
        compact, altered(compact.multireg.expand_migration()), of
    )
    assert_adds_up(compact, compact.drop_vars("affinity"), of)
    assert_adds_up(compact, compact.drop_vars(["affinity", "attraction", "out_migration_rate"]), of)
    assert_adds_up(statuses, statuses.drop_vars(["child_share", "status_change_rate"]), of)
    assert_adds_up(dense, altered(dense).isel(region=[2, 0, 1], sex=[1, 0]), of)


@every_result
@pytest.mark.parametrize("form", ["one sex", "compact"])
def test_ages_0_and_1_to_4(of, form):
    system = FORMS[form]()
    infants = altered(system).isel(age=[0]).assign_coords(age=[1])
    system = xr.concat(
        [system, infants], "age", data_vars="minimal", coords="minimal", compat="override"
    )
    assert_adds_up(system, altered(system), of)


def test_different_time_labels():
    system = FORMS["compact"]()
    first, second = changing(system), changing(system, (2000, 2012))
    parts = assert_adds_up(first, second, "population")
    assert parts.time.values.tolist() == [2000, 2003, 2010, 2012]
    assert_adds_up(system.assign_coords(base_year=1990), second, "population")
    with pytest.warns(multireg.InputWarning, match="starts in 2000 and the other in 2005"):
        assert_adds_up(first, changing(system, (2005, 2012)), "population")
    yearly = sum(
        x.sum(set(x.dims) - {"time"}) for x in compared(first, second, "growth_rate").values()
    )
    rates = [
        multireg.growth_rate(x).reindex(time=parts.time, method="ffill") for x in (first, second)
    ]
    assert_allclose(yearly, rates[1] - rates[0], rtol=1e-9)
    assert_adds_up(first.sel(time=2000), first.sel(time=2010), "growth_rate")
    assert_adds_up(system.sel(sex="male"), system.sel(sex="female"), "life_expectancy")


def test_members_are_separate():
    system = FORMS["blending"]()
    factor = xr.DataArray([0.99, 0.5, 1], {"draw": [1, 2, 3]})
    batch = system.assign(
        death_rate=factor * system.death_rate, fertility_rate=(factor < 1) * system.fertility_rate
    )
    with pytest.warns(multireg.UndefinedWarning, match="draw=3"):
        found = multireg.contributions(system, batch.chunk(draw=3)).compute()
    assert found.sel(draw=3).isnull().to_dataarray().all()
    for draw in (1, 2):
        assert_same(found.sel(draw=draw), multireg.contributions(system, batch.sel(draw=draw)))


@every_result
def test_new_zealand_with_lower_mortality(new_zealand, of, monkeypatch):
    system = new_zealand
    parts = assert_adds_up(system, system.assign(death_rate=0.7 * system.death_rate), of)
    assert not parts.migration_rate.any()
    if of == "life_expectancy":
        monkeypatch.setattr(module, "_NODES", (64,))
        finer = compared(system, system.assign(death_rate=0.7 * system.death_rate), of).death_rate
        assert abs(finer - parts.death_rate).sum() < 1e-3 * abs(finer).sum()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x.multireg.select_regions(["r00", "r01"]), "differ in region.*Missing: 'r02'"),
        (lambda x: x.isel(age=slice(-1)), "differ in age"),
        (lambda x: x.sel(sex="female"), "Only one of the systems has a sex"),
        (lambda x: x.death_rate, "must be a system"),
    ],
    ids=["regions", "ages", "sexes", "type"],
)
def test_refusals(change, words):
    system = FORMS["blending"]()
    with pytest.raises(multireg.InputError, match=words):
        system.multireg.contributions(change(system), of="life_expectancy")


def test_equal_systems_have_none():
    system = FORMS["one sex"]()
    assert not np.any(compared(system, system, "population").to_dataarray())


def test_the_scale_of_attraction_and_affinity_contributes_nothing():
    system = FORMS["compact"]()
    by_region = noise(xr.zeros_like(system.region, float), 1, 0.1, 10)
    other = system.assign(
        attraction=system.attraction * (1000 + system.age) / by_region,
        affinity=system.affinity * by_region * by_region.rename(region="origin"),
    )
    first = system.region == system.region[0].item()
    options = {"of": "population", "years": 10, "weights": first}
    assert abs(multireg.contributions(system, other, **options)).to_dataarray().max() < 1e-6

    # A change to one destination stays with it, and with its variable.
    other = system.assign(attraction=system.attraction * (1 + 0.2 * first))
    parts = multireg.contributions(system, other, **options)
    gap = [multireg.project(x, 10).population[-1].isel(region=0).sum() for x in (system, other)]
    assert parts.attraction.isel(region=0).sum().item() == pytest.approx((gap[1] - gap[0]).item())
    assert not parts.affinity.any()
