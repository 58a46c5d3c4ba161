"""Whatever is done with a compact system gives what its expansion gives."""

import numpy as np
import pytest
import xarray as xr

import multireg
from tests.analysis.catalogue import OPTIONS, analyse, assert_same
from tests.compact.systems import COMPACT, abridged, compact_system, expanded, varied

BY_OWN_VARIABLES = ("sensitivity", "elasticity")


def assert_agrees(work, system):
    found, expected = work(system), work(expanded(system))
    if isinstance(found, xr.DataArray):
        found, expected = found.to_dataset(), expected.to_dataset()
    if "out_migration_rate" in found and "migration_rate" in expected:
        found, expected = (x[["death_rate", "fertility_rate"]] for x in (found, expected))
    assert_same(found, expected)


@pytest.mark.parametrize("name", OPTIONS)
def test_every_analysis(name):
    assert_agrees(lambda x: analyse(name, x), compact_system(3))


@pytest.mark.parametrize("name", ["project", "stable_population", "life_table", "summarize"])
def test_an_abridged_pool_with_draws(name):
    pool = abridged(compact_system(3)).drop_dims("origin")
    assert_agrees(lambda x: analyse(name, x), varied(pool, "attraction", "draw", [0, 1]))


def test_the_spectrum():
    assert_agrees(lambda x: multireg.spectrum(x).modulus, compact_system(3, last_age=55))


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.drop_vars("attraction"),
        lambda x: x.assign(out_migration_rate=0.03, attraction=x.attraction.isel(age=3, drop=True)),
        lambda x: x.assign(affinity=x.affinity.isel(origin=0, drop=True), attraction=2.0),
        lambda x: varied(x, "affinity", "sex", ["female", "male"]),
        lambda x: x.isel(region=[2, 0, 3, 1], sex=[1, 0]).transpose(),
        lambda x: varied(x, "affinity", "draw", [0, 1]).chunk(draw=1, region=2),
        lambda x: x.drop_vars("affinity").assign(attraction=x.attraction**30),
    ],
    ids=["no attraction", "no age", "no origin", "sex", "order", "lazy", "one huge attraction"],
)
def test_any_dimensions(change):
    assert_agrees(lambda x: analyse("project", x).compute(), change(compact_system()))


@pytest.mark.parametrize("name", COMPACT)
def test_a_step_over_several_years_adds_up_their_operators(name):
    system = varied(compact_system(), name, "time", [2020, 2022, 2023, 2031])
    assert_agrees(lambda x: multireg.project(x, 20, components=True), system)


@pytest.mark.parametrize(
    "options",
    [{"open_age": "classic"}, {"method": "exponential"}, {"method": "single_move"}],
    ids=str,
)
def test_the_other_models(options):
    assert_agrees(lambda x: multireg.project(x, 15, **options), compact_system())
    assert_agrees(lambda x: multireg.momentum(x, years=10, **options), compact_system())


@pytest.mark.filterwarnings("ignore::multireg.InputWarning")
def test_harsh_rates_with_totals_and_caps():
    system = compact_system(harsh=True).assign(emigration_rate=0.01, separation_factor=0.4)
    system["immigrants"] = (system.population - 7000) / 9
    totals = xr.DataArray([4e5, 5e5], {"time": [5, 15]})
    assert_agrees(lambda x: multireg.project(x, 20, components=True, totals=totals), system)


def test_structural_zeros_stay_zero():
    """Nobody can reach the last two regions, so their one cohort leaves nobody behind it."""
    system = compact_system()
    island = system.region >= "r02"
    system["affinity"] = system.affinity.where(island == island.rename(region="origin"), 0)
    system["population"] = system.population.where(~island | (system.age == 50), 0)
    people = multireg.project(system, 20).population.isel(region=[2, 3])
    assert ((people > 0) == (people.age == 50 + people.time)).all()


def test_movers_who_go_round_in_a_ring():
    """A region's change is then tiny in some sweeps, which must not be taken for the end."""
    system = compact_system(3, sexes=False)
    system["affinity"] = system.affinity * np.roll(np.eye(3), 1, axis=0)
    system["population"] = system.population * [1, 1e3, 1e6]
    found, expected = (multireg.project(x, 100).population for x in (system, expanded(system)))
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def on_vectors(system):
    return [
        multireg.net_reproduction_rate(system).to_dataset(),
        multireg.reproductive_value(system),
        multireg.stable_population(system),
    ]


def linked(shape):
    system = compact_system(6, sexes=False, width=10, last_age=60)
    to = system.region.copy(data=np.arange(6))
    source = to.rename(region="origin")
    if shape == "no migration":
        return system.assign(out_migration_rate=0.0)
    if shape == "no exit":
        return system.assign(out_migration_rate=system.out_migration_rate.where(to != 2, 0))
    if shape == "childless":
        return system.assign(fertility_rate=system.fertility_rate.where(to % 3 > 0, 0))
    if shape == "draws of fertility":
        return varied(system, "fertility_rate", "draw", [0, 1])
    links = {
        "islands": (to < 3) == (source < 3),
        "no return": to != 4,
        "faint chain": 1e-9 * (to == source + 1) + (to == source - 1),
    }
    return system.assign(affinity=system.affinity * links[shape])


@pytest.fixture
def without_matrices(monkeypatch):
    """Take every system for large, and fail if any kernel asks for a matrix."""

    def run(work, system):
        with monkeypatch.context() as patch:
            patch.setattr("multireg._kernels.model.leslie._LARGE", 2)
            patch.delattr("multireg._kernels.model.compact.Compact._paired")
            patch.delattr("multireg._kernels.model.renewal.LargeRenewal.lived")
            return work(system)

    return run


@pytest.mark.parametrize(
    "shape",
    [
        "no migration",
        "no exit",
        "childless",
        "islands",
        "no return",
        "faint chain",
        "draws of fertility",
    ],
)
def test_vectors_serve_for_unconnected_regions_too(shape, without_matrices):
    system = linked(shape)
    results = without_matrices(on_vectors, system)
    for found, expected in zip(results, on_vectors(expanded(system)), strict=True):
        assert_same(found, expected)


@pytest.mark.parametrize(
    "work",
    [
        lambda x: multireg.stable_population(x, open_age="classic"),
        lambda x: multireg.stable_population(x, formula="willekens"),
        lambda x: multireg.momentum(x, years=10),
        lambda x: multireg.reproductive_value(x, r=xr.DataArray([0.0, 0.01], dims="discount")),
    ],
    ids=["classic", "willekens", "momentum", "discounts"],
)
def test_vectors_serve_for_every_option(work, without_matrices):
    system = abridged(compact_system(5, last_age=55))
    assert_same(without_matrices(work, system), work(expanded(system)))


def test_an_open_group_that_outlives_the_births(without_matrices):
    system = compact_system(5, sexes=False, last_age=55)
    system["fertility_rate"] = system.fertility_rate / 20
    system["death_rate"] = system.death_rate.where(system.age < 55, 0.03)
    with pytest.warns(multireg.UndefinedWarning, match="dies out more slowly"):
        assert without_matrices(multireg.stable_population, system).population.isnull().all()


@pytest.mark.parametrize("name", COMPACT)
@pytest.mark.parametrize("shape", ["full", "abridged"])
def test_derivatives_by_the_compact_variables(name, shape):
    """Along one random direction, against central differences of the expansion's r."""
    system = compact_system(sexes=False)
    system = abridged(system) if shape == "abridged" else system
    for analysis in BY_OWN_VARIABLES:
        slopes = getattr(multireg, analysis)(system)[name]
        direction = slopes.copy(data=np.random.default_rng(0).normal(size=slopes.shape))
        change = direction
        if "age" in change.dims:  # ages 0 and 1-4 change together
            change = change.reindex(age=system.age, method="ffill")
        change = change * system[name] if analysis == "elasticity" else change
        step = xr.DataArray([-1e-5, 0, 1e-5], dims="draw")
        r = multireg.growth_rate(expanded(system.assign({name: system[name] + step * change})))
        expected = (r[2] - r[0]) / 2e-5 / (r[1] if analysis == "elasticity" else 1)
        assert (slopes * direction).sum().item() == pytest.approx(expected.item(), rel=1e-5)
