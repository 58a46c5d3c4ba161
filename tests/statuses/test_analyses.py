"""Analyses of systems with statuses, against laws and against a dense matrix built by hand."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from multireg import InputError, UndefinedWarning
from tests.analysis.catalogue import OPTIONS, analyse, assert_same, every_analysis
from tests.projections.plain import open_system
from tests.reference import dominant, radius, random_system
from tests.statuses.by_hand import (
    STATUSES,
    DenseStates,
    assert_accounts_close,
    compact_and_dense,
    flat,
    status_system,
)

SYSTEM = status_system(3)
DENSE = DenseStates(SYSTEM)
TWO_SEXES = status_system(3, sexes=True)
BOTH_FORMS = compact_and_dense(TWO_SEXES)
ONE_REGION = status_system(1).drop_dims("origin").assign_coords(region=["r01"])


def with_statuses(system, labels=STATUSES):
    return system.assign_coords(status=labels, origin_status=labels)


@pytest.mark.parametrize(
    ("regions", "statuses", "method"),
    [(1, STATUSES, "linear"), (3, STATUSES, "linear"), (2, list("abc"), "exponential")],
)
def test_a_dense_matrix_agrees(regions, statuses, method):
    system = status_system(regions, statuses=statuses, seed=3)
    dense, close = DenseStates(system, method), {"rtol": 1e-9, "atol": 1e-13}
    ours = system.multireg
    assert_allclose(ours.growth_rate(method=method), dense.r, **close)
    assert_allclose(ours.net_reproduction_rate(method=method), radius(dense.psi(0)), **close)
    assert_allclose(flat(ours.net_reproduction_matrix(method=method)), dense.psi(0), **close)
    assert_allclose(flat(ours.life_table(method=method).person_years), dense.person_years, **close)
    assert_allclose(flat(ours.stable_population(method=method).population), dense.stable, **close)
    assert_allclose(flat(ours.growth_blocks(method=method).birth), dense.birth, **close)
    for years in (5, 60):  # by the half steps, and by the blocks
        projected = ours.project(years, method=method).population
        assert_allclose(flat(projected), dense.project(years // 5), **close)
    values = ours.reproductive_value(method=method)
    left, right = (dominant(x)[1] for x in (dense.psi(dense.r).T, dense.psi(dense.r)))
    assert_allclose(flat(values.at_birth), left / (left @ right), **close)
    discrete = flat(values.discrete)
    assert_allclose(discrete / discrete.sum(), dense.left, **close)


def test_sensitivities_are_those_of_the_dense_matrix():
    """dλ = v′ dG w / v′w, with dG from five-point differences of the matrix itself."""
    slopes = multireg.sensitivity(SYSTEM)
    assert set(slopes) == set(SYSTEM) - {"population"}
    left, right = DENSE.left.ravel(), DENSE.stable.ravel()
    random = np.random.default_rng(0)
    for name, slope in slopes.items():
        assert set(slope.dims) == set(SYSTEM[name].dims)
        change = SYSTEM[name] * random.uniform(0, 1, SYSTEM[name].shape)
        change_of_g = sum(
            weight * DenseStates(SYSTEM.assign({name: SYSTEM[name] + step * change})).leslie
            for step, weight in ((-2e-3, 1), (-1e-3, -8), (1e-3, 8), (2e-3, -1))
        )
        expected = left @ change_of_g @ right / (left @ right) / 12e-3 / (DENSE.factor * DENSE.h)
        assert_allclose((slope * change).sum(), expected, rtol=1e-9)


def test_a_rate_of_all_statuses_gets_the_sum_of_their_sensitivities():
    shared = SYSTEM.assign(
        {name: SYSTEM[name].isel(status=0, drop=True) for name in ("death_rate", "migration_rate")}
    ).assign(child_share=SYSTEM.child_share.isel(region=0, drop=True))
    whole = shared.assign({name: shared[name] * xr.ones_like(SYSTEM[name]) for name in SYSTEM})
    for analysis in (multireg.sensitivity, multireg.elasticity):
        found, each = analysis(shared), analysis(whole)
        summed = {x: each[x].sum(set(each[x].dims) - set(shared[x].dims)) for x in each}
        assert_same(found, xr.Dataset(summed))
    shares = multireg.elasticity(shared, of="net_reproduction_rate")
    assert_allclose([shares.child_share.sum(), shares.fertility_rate.sum()], 1)


@pytest.fixture(scope="module")
def scenarios():
    """A system, and a batch in another order whose second member it is."""
    other = TWO_SEXES.assign(
        status_change_rate=2 * TWO_SEXES.status_change_rate,
        child_share=(TWO_SEXES.child_share + 0.5) / 2,
    )
    both = xr.concat([TWO_SEXES, other], "scenario", data_vars="different", compat="equals")
    return other, both.isel(origin_status=[1, 0], region=[2, 0, 1]).transpose()


@every_analysis
def test_labels_decide_and_batches_are_separate(name, scenarios):
    other, both = scenarios
    lazy = name in ("project", "growth_blocks", "sensitivity")
    found = analyse(name, both.chunk(scenario=1, status=1) if lazy else both).compute()
    expected = analyse(name, other)
    assert_same(found.isel(scenario=1), expected)
    for values in expected.values():
        assert ("status" in values.dims) == ("region" in values.dims)
        assert "origin_status" in values.dims or "origin" not in values.dims or "_" in values.name


@every_analysis
def test_compact_migration_agrees_with_its_expansion(name):
    found, expected = (analyse(name, system) for system in BOTH_FORMS)
    shared = [x for x in expected if x != "migration_rate"]
    assert_same(found[shared], expected[shared])


@every_analysis
def test_one_region_works_without_a_regional_dimension(name):
    options = OPTIONS[name] | ({"target": "r01"} if "target" in OPTIONS[name] else {})
    found = getattr(multireg, name)(ONE_REGION.squeeze("region"), **options)
    for values in [found] if isinstance(found, xr.DataArray) else found.values():
        assert values.notnull().all()
        assert values.sizes.get("status", 2) == 2 * values.sizes.get("region", 1)


def test_without_changes_each_status_projects_alone():
    parts = xr.concat([open_system(seed=seed) for seed in (1, 2)], "status")
    alone = multireg.project(parts.assign_coords(status=STATUSES), 20, components=True)
    together = multireg.project(with_statuses(parts), 20, components=True)
    assert not together.status_changes.any()
    assert_same(together.drop_vars("status_changes").sum("origin_status"), alone)


@pytest.mark.parametrize("ages", [None, [0, 1, *range(5, 85, 5)]])
def test_with_equal_rates_the_statuses_add_up_to_the_system_without_them(ages):
    plain = open_system(years=(2000, 2007)).isel(age=slice(17))
    plain = plain.assign(death_rate=plain.death_rate.clip(max=0.08), separation_factor=0.5)
    if ages:  # pooling the infants sets a separation factor, which is equal too
        plain = plain.isel(age=[0, *range(17)]).assign_coords(age=ages)
    changes = TWO_SEXES.status_change_rate.isel(age=3, drop=True)
    split = xr.DataArray([0.3, 0.7], {"status": STATUSES})
    parted = plain.assign(
        population=plain.population * split,
        immigrants=plain.immigrants * (1 - split),
        status_change_rate=changes / 2,
        child_share=TWO_SEXES.child_share,
    )
    found = multireg.project(parted, 30, components=True)
    assert_accounts_close(found)
    summed = found.drop_vars("status_changes").sum(["status", "origin_status"])
    assert_same(summed, multireg.project(plain, 30, components=True))


def test_changes_and_child_shares_follow_time():
    later = SYSTEM.assign(
        status_change_rate=3 * SYSTEM.status_change_rate,
        child_share=xr.full_like(SYSTEM.child_share, 0.5),
    )
    mean = (0.4 * SYSTEM + 0.6 * later).assign(population=SYSTEM.population)
    expected = SYSTEM.population.pipe(flat).ravel()
    for rates in (SYSTEM, mean, later):
        expected = DenseStates(rates).leslie @ expected
    changing = multireg.with_rates(
        SYSTEM.assign_coords(base_year=2000),
        status_change_rate=later.status_change_rate.expand_dims(time=[2007]),
        child_share=later.child_share.expand_dims(time=[2007]),
    )
    found = multireg.project(changing, 15, components=True)
    assert_allclose(flat(found.population)[-1].ravel(), expected, rtol=1e-9)
    assert_accounts_close(found)
    assert found.status_changes.dims == ("period", "region", "status", "origin_status")


def test_sons_take_their_own_shares_in_the_stable_population():
    stable = multireg.stable_population(TWO_SEXES)
    step = multireg.project(TWO_SEXES.assign(population=stable.population), 5).population
    assert_allclose(step[1], stable.population * np.exp(5 * stable.growth_rate), rtol=1e-9)
    mothers = (TWO_SEXES.fertility_rate * stable.population.sel(sex="female", drop=True)).sum("age")
    births = (TWO_SEXES.child_share * mothers.rename(status="origin_status")).sum("origin_status")
    xr.testing.assert_allclose(stable.births, births.transpose(*stable.births.dims))


def test_crude_migration_leaves_out_changes_of_status():
    stable = multireg.stable_population(SYSTEM)
    people, total = stable.population, stable.population.sum("age")
    leaving = SYSTEM.migration_rate.sum("region").rename(origin="region")
    assert_allclose(stable.crude_out_migration_rate, (people * leaving).sum("age") / total)
    changed = (people.rename(status="origin_status") * SYSTEM.status_change_rate).sum("age")
    net = changed.sum("origin_status") - changed.sum("status").rename(origin_status="status")
    assert_allclose(stable.crude_net_status_change_rate, (net / total).transpose(*total.dims))
    summary = multireg.summarize(SYSTEM)
    assert_allclose(flat(summary.gross_migration_rate), flat(5 * leaving.sum("age")))


@pytest.mark.parametrize("dims", [(), ("region",), ("status",), ("status", "sex", "region")])
def test_totals_cover_the_statuses_that_they_do_not_name(dims):
    free = multireg.project(TWO_SEXES, 5).population.isel(time=[1])
    summed = [dim for dim in free.dims if dim not in ("time", *dims)]
    totals = free.sum(summed)
    totals = totals * np.linspace(1.1, 1.3, totals.size).reshape(totals.shape)
    found = multireg.project(TWO_SEXES, 5, totals=totals, components=True)
    xr.testing.assert_allclose(found.population.isel(time=[1]), free * totals / free.sum(summed))
    assert_accounts_close(found)


@pytest.mark.parametrize(
    ("path", "target"),
    [
        ("proportional", None),
        ("cohort", None),
        ("target", {"status": "citizen"}),
        ("target", ["r00", "r01"]),
        ("target", {"region": ["r00", "r02"], "status": "foreign"}),
    ],
)
def test_every_path_reaches_replacement(path, target):
    system = SYSTEM.assign(fertility_rate=0.8 * SYSTEM.fertility_rate)
    stationary = multireg.to_replacement(system, path, target)
    dense = DenseStates(stationary)
    assert radius(dense.psi(0)) == pytest.approx(1, abs=1e-12)
    if path == "cohort":
        assert_allclose(dense.psi(0).sum(axis=0), 1)
    if isinstance(target, dict):
        factors = multireg.replacement_factors(system, path, target)
        number = multireg.type_reproduction_number(system, target).item()
        assert_allclose(factors.sel(target), 1 / number)
        assert (factors != 1).sum() == factors.sel(target).size
    shares = multireg.stationary_shares(system, path, target).births
    assert_allclose(flat(shares), dominant(dense.psi(0))[1])
    assert_allclose(flat(multireg.momentum(system, path, target).population), dense.stable)


def test_t_is_the_limit_of_its_kernel_and_generations_follow_r0():
    system = SYSTEM.assign(fertility_rate=0.5 * SYSTEM.fertility_rate)
    target = {"region": ["r02", "r00"], "status": "foreign"}
    kernel = multireg.type_maternity(system, target, 3000)
    assert kernel.origin_status.values.tolist() == ["foreign"]
    assert radius(flat(kernel.sum("lag"))) == pytest.approx(
        multireg.type_reproduction_number(system, target).item()
    )
    each = multireg.type_reproduction_number(system)
    one = {"region": "r01", "status": "citizen"}
    assert_allclose(each.sel(one), multireg.type_reproduction_number(system, one))
    born = flat(multireg.generations(SYSTEM, 200, 2).sum("period"))
    assert_allclose(born[1], DENSE.psi(0) @ born[0])


def test_the_unit_is_one_state_or_the_average_newborn_of_several():
    one = {"region": "r01", "status": "foreign"}
    assert multireg.reproductive_value(SYSTEM, unit=one).at_birth.sel(one) == pytest.approx(1)
    born = dominant(DENSE.psi(DENSE.r))[1]
    values = flat(multireg.reproductive_value(SYSTEM, unit={"status": "foreign"}).at_birth)
    assert np.average(values[1::2], weights=born[1::2]) == pytest.approx(1)
    with pytest.raises(InputError, match=r"Unknown status 'foriegn'.*'foreign'"):
        multireg.reproductive_value(SYSTEM, unit={"status": "foriegn"})
    with pytest.raises(InputError, match="has no statuses"):
        multireg.reproductive_value(random_system(2), unit={"status": "foreign"})


def test_where_all_children_start_in_one_status_only_inverses_are_undefined():
    system = SYSTEM.assign(child_share=xr.DataArray([1.0, 0.0], {"status": STATUSES}))
    dense = DenseStates(
        system.assign(child_share=system.child_share * xr.ones_like(SYSTEM.child_share))
    )
    assert_allclose(multireg.growth_rate(system), dense.r)
    assert_allclose(flat(multireg.stable_population(system).population), dense.stable)
    assert multireg.net_reproduction_rate(
        multireg.to_replacement(system, "cohort")
    ) == pytest.approx(1)
    with pytest.warns(UndefinedWarning, match="child_share"):
        assert multireg.mean_age_at_childbearing(system).isnull().all()
    with pytest.warns(UndefinedWarning):
        approximate = multireg.approximate_momentum(
            net_reproduction=multireg.net_reproduction_matrix(system),
            first_moment=28 * multireg.net_reproduction_matrix(system),
            life_expectancy=multireg.life_table(system).life_expectancy.sel(age=0, drop=True),
            births=multireg.stable_population(system).births,
            growth_rate=dense.r,
        )
    assert approximate.births.isnull().all()


def test_blocks_and_the_matrix_keep_their_statuses():
    blocks = multireg.growth_blocks(SYSTEM)
    assert blocks.attrs["multireg_format"] == 2
    assert blocks.birth.dims == ("age", "region", "status", "origin", "origin_status")
    assert_allclose(flat(multireg.project(blocks, 20).population), DENSE.project(4))
    matrix = multireg.net_reproduction_matrix(SYSTEM)
    assert_allclose(multireg.net_reproduction_rate(matrix), radius(DENSE.psi(0)))
    root = multireg.spectrum(SYSTEM, n=3).isel(component=0)
    assert_allclose(flat(root.amplitude), DENSE.stable)
    still = multireg.growth_blocks(SYSTEM.assign(migration_rate=0 * SYSTEM.migration_rate))
    with pytest.warns(UndefinedWarning, match="no migration"):
        assert not multireg.summarize(still).gross_migration_rate.any()


@pytest.mark.parametrize("compact", [False, True])
def test_a_large_system_on_vectors_agrees_with_its_matrices(compact):
    system = status_system(80, width=10)
    system = system.assign(child_share=system.child_share.where(system.region != "r05", 0.5))
    system = compact_and_dense(system)[0] if compact else system
    blocks = multireg.growth_blocks(system)
    stable = multireg.stable_population(system)
    assert_allclose(stable.growth_rate, multireg.growth_rate(blocks), rtol=1e-9)
    assert_allclose(stable.population, multireg.stable_population(blocks).population, rtol=1e-9)
    assert_allclose(*(multireg.project(x, 20).population for x in (system, blocks)), rtol=1e-9)
    at_birth = flat(multireg.reproductive_value(system).at_birth)
    psi = flat(multireg.characteristic_matrix(system))
    assert_allclose(at_birth @ psi, radius(psi) * at_birth, rtol=1e-9)
