"""Paths to replacement, and momentum."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, UndefinedWarning
from tests.reference import Dense, matrix, radius, random_system

HYPOTHETICAL = matrix([[3 / 4, 1 / 2], [1 / 4, 1]])
PATHS = [("proportional", None), ("cohort", None), ("target", ["r00", "r02"])]


def reachable(level, width=5, seed=0, sexes=False):
    """A system with R0 near ``level``, whose region r01 does not replace itself."""
    system = random_system(3, width, seed=seed, sexes=sexes)
    scale = level * xr.DataArray([1, 0.7, 1], {"region": system.region})
    return system.assign(fertility_rate=system.fertility_rate * scale)


def test_the_hypothetical_matrix():
    ours = HYPOTHETICAL.multireg
    assert ours.net_reproduction_rate() == pytest.approx(5 / 4)
    assert ours.replacement_factors(path="cohort").values == pytest.approx([6 / 5, 2 / 5])
    assert ours.stationary_shares(path="cohort").births.values == pytest.approx([6 / 7, 1 / 7])
    assert ours.stationary_shares().births.values == pytest.approx([1 / 2, 1 / 2])
    assert ours.type_reproduction_number().values == pytest.approx([np.inf, 3 / 2])


@pytest.mark.parametrize(
    ("name", "r0", "factors", "cohort", "proportional", "numbers"),
    [
        ("usa1968", 1.211, [0.996, 0.613], 0.745, 0.555, [1.975, 1.65]),
        ("india1970", 1.744, [0.665, 0.538], 0.382, 0.280, [np.inf, np.inf]),
    ],
)
def test_the_printed_matrices(name, r0, factors, cohort, proportional, numbers):
    ours = multireg.datasets.load(name).multireg
    assert ours.net_reproduction_rate() == pytest.approx(r0, abs=5e-4)
    assert ours.replacement_factors(path="cohort").values == pytest.approx(factors, abs=5e-4)
    for path, share in (("cohort", cohort), ("proportional", proportional)):
        urban = ours.stationary_shares(path=path).births.sel(region="urban")
        assert urban == pytest.approx(share, abs=5e-4)
    assert ours.type_reproduction_number().values == pytest.approx(numbers, abs=5e-4)


@pytest.mark.parametrize(("path", "urban"), [("cohort", 0.81), ("proportional", 0.72)])
def test_the_stationary_urban_share_of_the_usa(path, urban):
    years = matrix([[50, 20], [5, 25]], ["urban", "rural"]).isel(origin=[1, 0])
    shares = multireg.datasets.load("usa1968").multireg.stationary_shares(path, None, years)
    assert shares.population.sel(region="urban") == pytest.approx(urban, abs=5e-3)


def test_keyfitz_s_formula_for_india():
    india = multireg.approximate_momentum(
        net_reproduction=2.019,
        first_moment=2.019 * 28.672,
        life_expectancy=50,
        births=12.156,
        growth_rate=0.025,
    )
    assert india.births.dims == ()
    assert india.births == pytest.approx(8.558, abs=0.002)
    assert india.population == pytest.approx(50 * india.births)


@pytest.fixture
def west():
    """Summary figures of US females in 1968."""
    regions = ["West", "Rest"]
    return {
        "net_reproduction": matrix(np.linalg.inv([[1.305, -0.112], [-0.395, 1.000]]), regions),
        "first_moment": matrix([[20.401, 2.419], [8.613, 27.183]], regions),
        "life_expectancy": matrix([[52.39, 6.95], [23.10, 67.34]], regions),
        "births": xr.DataArray([1_510_549, 410_412], {"region": regions[::-1]}),
        "growth_rate": 0.00432,
    }


@pytest.mark.parametrize(
    ("path", "printed", "tolerance"), [(None, [1.74, 1.23], 0.02), ("cohort", [1.80, 1.22], 0.01)]
)
def test_approximate_momentum_of_the_us_west(west, path, printed, tolerance):
    stationary = multireg.approximate_momentum(**west, path=path).population
    assert stationary.values / [17_264_114, 85_012_878] == pytest.approx(printed, abs=tolerance)


def test_approximate_momentum_broadcasts_and_saves(west, tmp_path):
    rates = xr.DataArray([0.00432, 0.00864, 4e-18], {"scenario": ["a", "b", "c"]})
    with pytest.warns(UndefinedWarning, match="scenario='c'.*divides by growth_rate"):
        result = multireg.approximate_momentum(**west | {"growth_rate": rates})
    np.testing.assert_allclose(result.births[0], 2 * result.births[1])
    assert result.births[2].isnull().all()
    result.to_netcdf(tmp_path / "result.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"births": 1000}, "births must be a DataArray over region"),
        ({"first_moment": 28}, "over region and origin"),
        ({"life_expectancy": matrix([[50, 5], [20, 60]])}, "differ in region"),
        ({"net_reproduction": [[1, 0], [0, 1]]}, "number or a DataArray"),
        ({"growth_rate": 4.32}, "per year"),
        ({"target": "West"}, "path='target'"),
    ],
)
def test_approximate_momentum_refuses_figures_that_do_not_fit(west, change, message):
    with pytest.raises(InputError, match=message):
        multireg.approximate_momentum(**west | change)


@pytest.mark.parametrize(("path", "target"), PATHS)
@pytest.mark.parametrize("level", [0.6, 1.3])
@pytest.mark.parametrize("seed", range(3))
def test_each_path_reaches_replacement(path, target, level, seed):
    system = reachable(level, seed=seed)
    adjusted = Dense(system.multireg.to_replacement(path, target))
    assert radius(adjusted.psi(0)) == pytest.approx(1, abs=1e-12)
    assert adjusted.r == pytest.approx(0, abs=1e-12)
    factors = system.multireg.replacement_factors(path, target)
    if path == "cohort":
        np.testing.assert_allclose(adjusted.psi(0).sum(axis=0), 1)
    else:
        assert factors[0] == factors[2]
        assert factors[1] == (1 if target else factors[0])


@pytest.mark.parametrize(("path", "target"), PATHS)
@pytest.mark.parametrize(("level", "width", "years"), [(1.3, 5, 0), (0.6, 5, 30), (1.3, 1, 7)])
def test_momentum_is_the_limit_of_the_adjusted_projection(path, target, level, width, years):
    system = reachable(level, width)
    result = system.multireg.momentum(path, target, years)

    def leslie(share):
        factors = 1 + share * (result.factor - 1)
        return Dense(system.assign(fertility_rate=system.fertility_rate * factors)).leslie

    people, steps = system.population.values.ravel(), years // width
    for step in range(steps):
        people = leslie((step + 0.5) / steps) @ people
    people = (np.linalg.matrix_power(leslie(1), 2**14) @ people).reshape(-1, 3)
    np.testing.assert_allclose(result.population, people, rtol=1e-8)
    np.testing.assert_allclose(result.momentum, people.sum(0) / system.population.sum("age"), 1e-8)
    np.testing.assert_allclose(result.total_momentum, people.sum() / system.population.sum(), 1e-8)
    births = (people * (system.fertility_rate * result.factor).values).sum(axis=0)
    np.testing.assert_allclose(result.births, births, rtol=1e-8)
    shares = system.multireg.stationary_shares(path, target)
    np.testing.assert_allclose(shares.births, births / births.sum(), rtol=1e-8)
    np.testing.assert_allclose(shares.population, people.sum(axis=0) / people.sum(), rtol=1e-8)


@pytest.mark.parametrize("years", [0, 10])
def test_momentum_counts_both_sexes(years):
    system = reachable(1.3, sexes=True)
    result = system.multireg.momentum(path="cohort", years=years)
    shares = xr.DataArray([0.25, 0.75, 1] if years else [1, 1, 1], {"time": [0, 5, 10]})
    fertility = system.fertility_rate * (1 + shares * (result.factor - 1))
    projected = system.assign(fertility_rate=fertility).multireg.project(years=5000).population[-1]
    np.testing.assert_allclose(result.population, projected, rtol=1e-8)
    ratio = projected.sum(["sex", "age"]) / system.population.sum(["sex", "age"])
    np.testing.assert_allclose(result.momentum, ratio, rtol=1e-8)


@pytest.mark.parametrize(
    ("rows", "path", "target", "message"),
    [
        ([[0.3, 0.2], [1.2, 0.4]], "cohort", None, "negative fertility in 'B'"),
        ([[0.9, 0.2], [0, 0]], "cohort", None, "singular.*'B'"),
        ([[3 / 4, 1 / 2], [1 / 4, 1]], "target", "A", r"replace themselves \('B'\)"),
        ([[0, 0], [0.3, 0.5]], "target", "A", "no line of descent returns to 'A'"),
        ([[0, 0], [0, 0]], "proportional", None, "no line of descent"),
    ],
)
def test_a_path_that_cannot_reach_replacement(rows, path, target, message):
    for call in (multireg.replacement_factors, multireg.stationary_shares):
        with pytest.warns(UndefinedWarning, match=message):
            result = call(matrix(rows), path, target)
        assert getattr(result, "births", result).isnull().all()


def test_only_the_member_that_cannot_reach_it_is_nan():
    system = reachable(1.0)
    scale = xr.DataArray([1, 5], {"scenario": ["low", "high"]})
    system["fertility_rate"] = system.fertility_rate * scale
    with pytest.warns(UndefinedWarning, match="scenario='high'.*'r01'"):
        result = system.multireg.momentum(path="target", target=["r00", "r02"])
    assert result.total_momentum.isnull().values.tolist() == [False, True]


def test_unconnected_regions_each_keep_their_own_momentum():
    system = reachable(1.2).assign(migration_rate=0.0)
    together = system.multireg.momentum(path="cohort").momentum
    alone = system.isel(region=[1], origin=[1]).multireg.momentum().momentum
    assert together[1] == pytest.approx(alone.item())
    with pytest.warns(UndefinedWarning, match="Use momentum"):
        assert system.multireg.stationary_shares(path="cohort").births.isnull().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "gradual"}, "Unknown path 'gradual'"),
        ({"path": "target"}, "go together"),
        ({"target": "r00"}, "go together"),
        ({"path": "target", "target": "r0"}, "Unknown region 'r0'"),
        ({"path": "target", "target": []}, "empty"),
        ({"years": 12}, "10 or 15"),
    ],
)
def test_unknown_paths_and_regions(options, message):
    with pytest.raises(InputError, match=message):
        reachable(1).multireg.momentum(**options)
