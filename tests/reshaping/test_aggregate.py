"""Merging the regions of systems, growth blocks and projections."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, aggregate
from tests.analysis.catalogue import assert_same
from tests.projections.plain import assert_accounts_close, never_computing, open_system, over_time
from tests.reference import random_system
from tests.reshaping.events import VARIANTS, events, summed, without_stayers

SYSTEM = open_system(5)
GROUPS = {"North": ["r03", "r00"], "South": ["r02", "r04"]}
NEW = ["North", "r01", "South", "North", "South"]
PROJECTION = multireg.project(SYSTEM, 15, components=True, totals=over_time([1e6], [2010]))


def merged(counts):
    counts = counts.sortby("origin") if "origin" in counts.dims else counts
    for dim in {"region", "origin"} & set(counts.dims):
        counts = summed(counts, dim, NEW)
    return counts


@pytest.mark.parametrize("variant", VARIANTS)
def test_people_and_events_are_conserved(variant):
    system = VARIANTS[variant](SYSTEM)
    result = aggregate(system, GROUPS)
    expected = merged(events(system))
    assert result.region.values.tolist() == ["North", "r01", "South"]
    assert_same(events(result), expected.assign(moves=without_stayers(expected.moves)))


def test_unnamed_regions_keep_their_rates_exactly_even_where_empty():
    system = VARIANTS["empty cells"](SYSTEM)
    result = aggregate(system, GROUPS).drop_dims("origin").sel(region="r01")
    for name, values in result.items():
        np.testing.assert_array_equal(
            values, system[name].sel(region="r01").transpose(*values.dims)
        )


def test_an_empty_group_takes_the_plain_mean():
    result = aggregate(SYSTEM.assign(population=0 * SYSTEM.population), GROUPS)
    expected = SYSTEM.death_rate.sel(region=GROUPS["North"]).mean("region")
    assert abs(result.death_rate.sel(region="North") - expected).max() < 1e-15


def test_identical_regions_project_as_one():
    one = open_system(1).drop_vars(["migration_rate", "origin"])
    system = one.isel(region=[0, 0, 0]).assign_coords(region=["a", "b", "c"])
    system["population"] = system.population * xr.DataArray([1, 2, 5], dims="region")
    system["migration_rate"] = 0.002
    system["separation_factor"] = system.separation_factor.where(system.age < 60)
    system["death_rate"] = system.death_rate / 2
    groups = {"all": ["a", "b", "c"]}
    first = multireg.project(aggregate(system, groups), 30, components=True)
    assert_same(first, aggregate(multireg.project(system, 30, components=True), groups))


def test_separation_factors_are_weighted_by_deaths_and_nan_stays_the_default():
    system = xr.Dataset(
        {
            "population": (("age", "region"), [[100, 300], [1, 1], [1, 1]]),
            "death_rate": (("age", "region"), [[0.03, 0.03], [0.1, 0.3], [1, 1]]),
            "separation_factor": (("age", "region"), [[0.1, 0.3], [0.1, np.nan], [np.nan] * 2]),
        },
        {"age": [0, 5, 10], "region": ["A", "B"]},
    )
    result = aggregate(system, {"AB": ["A", "B"]})
    np.testing.assert_allclose(result.separation_factor[:, 0], [0.25, 0.4, np.nan])
    assert "origin" not in result.dims


def test_growth_blocks_give_the_same_first_step():
    blocks = multireg.growth_blocks(random_system(5))
    found = multireg.project(aggregate(blocks, GROUPS), 5)
    assert_same(found, merged(multireg.project(blocks, 5)))


def test_a_projection_is_summed_and_its_accounts_close():
    result, sums = aggregate(PROJECTION, GROUPS), merged(PROJECTION)
    assert_accounts_close(result)
    assert result.in_migrants.min() >= 0
    assert result.out_migrants.min() >= 0

    def exact(x):
        net = x.in_migrants - x.out_migrants
        return x.drop_vars(["in_migrants", "out_migrants"]).assign(net=net)

    assert_same(exact(result), exact(sums.assign(flows=without_stayers(sums.flows))))
    xr.testing.assert_equal(*(x.in_migrants.sel(region="r01") for x in (result, PROJECTION)))
    assert result.deaths.attrs == PROJECTION.deaths.attrs


def test_a_nation_has_no_internal_migration():
    nation = aggregate(PROJECTION, {"all": PROJECTION.region})
    assert_accounts_close(nation)
    assert nation.flows.max() == 0
    assert abs(nation[["in_migrants", "out_migrants"]].to_dataarray()).max() == 0


def test_the_ages_of_moves_are_exact_where_the_margins_fix_them():
    result = aggregate(PROJECTION, {"rest": ["r00", "r02", "r03", "r04"]})
    arriving, leaving = result.in_migrants.sel(region="rest"), PROJECTION.out_migrants
    np.testing.assert_allclose(arriving, leaving.sel(region="r01"), rtol=1e-9)


def test_the_fitted_ages_of_moves_are_near_the_true_ones():
    system = multireg.datasets.synthetic(5).assign_coords(
        region=SYSTEM.region, origin=SYSTEM.origin
    )
    projection = multireg.project(system, 5, components=True).isel(period=0)
    lived = (projection.deaths / system.death_rate).rename(region="origin")
    true = without_stayers(merged(xr.Dataset({"x": system.migration_rate * lived})).x).sum("origin")
    misplaced = abs(aggregate(projection, GROUPS).in_migrants - true).sum() / true.sum() / 2
    assert misplaced < 0.01


def test_parts_of_a_projection():
    whole = aggregate(PROJECTION, GROUPS)
    for part in (
        lambda x: x[["population"]].sel(time=2010),
        lambda x: x[["flows", "births"]],
        lambda x: x.sum("age"),
        lambda x: x[["population"]].diff("time"),
        lambda x: x.isel(period=1, sex=0),
    ):
        assert_same(aggregate(part(PROJECTION), GROUPS), part(whole))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (PROJECTION.drop_vars("flows"), "in_migrants, out_migrants and flows together"),
        (PROJECTION.sel(age=slice(15, 45)), "do not add up to flows"),
        (PROJECTION.sel(age=20), "do not add up to flows"),
        (PROJECTION.sum("origin"), "both region and origin"),
        (PROJECTION.sum("region"), "no region dimension"),
        (PROJECTION[["population"]].quantile([0.5], "sex"), "Quantiles do not add up"),
        (PROJECTION.where(PROJECTION.region != "r00"), "population is NaN"),
        (PROJECTION.population, "xarray Dataset, not DataArray"),
        (SYSTEM.isel(region=[0, 1]), "select_regions first"),
        (SYSTEM.drop_vars("population"), "needs 'population'"),
    ],
)
def test_what_cannot_be_merged(part, message):
    with pytest.raises(InputError, match=message):
        aggregate(part, GROUPS)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"North": ["r00", "r1"]}, "Unknown region 'r1' in the group 'North'.*mean 'r01'"),
        ({"a": ["r00", "r01"], "b": ["r01"]}, "'r01' is in both 'a' and 'b'"),
        ({"r02": ["r00", "r01"]}, "'r02' has the name of a region that is not in it"),
        ({"a": []}, "is empty"),
        ({None: ["r00"]}, "needs a name"),
        (["r00", "r01"], "cannot be a list"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(InputError, match=message):
        aggregate(SYSTEM, groups)


def test_renaming_swapping_and_absorbing():
    result = aggregate(SYSTEM, {"r01": "r00", "r00": "r01", "r04": ["r03", "r04"]})
    assert result.region.values.tolist() == ["r01", "r00", "r02", "r04"]
    np.testing.assert_array_equal(result.population[..., :3], SYSTEM.population[..., :3])
    assert_same(aggregate(SYSTEM, {}), SYSTEM)


@pytest.mark.parametrize(("name", "labels"), [(9, [9, 3, 4, 5]), ("North", ["North", *"345"])])
def test_numbered_regions_survive_netcdf(name, labels, tmp_path):
    system = SYSTEM.assign_coords(region=range(1, 6), origin=range(1, 6))
    result = aggregate(system, {name: [1, 2]})
    assert result.region.values.tolist() == labels
    result.to_netcdf(tmp_path / "system.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "system.nc"), result)


def test_unknown_variables_are_kept_if_still_true_and_otherwise_named():
    system = SYSTEM.assign(area=("region", np.ones(5)), fee=("age", np.arange(18.0)))
    system = system.assign_coords(island=("region", list("NNSNS")), code=("region", list("abcde")))
    with pytest.warns(UserWarning, match="Dropped 'area', 'code':"):
        result = aggregate(system, GROUPS)
    assert result.island.values.tolist() == ["N", "N", "S"]
    xr.testing.assert_identical(result.fee, system.fee)


def test_males_alone_have_no_mothers_to_weight_by():
    with pytest.warns(UserWarning, match="Dropped 'fertility_rate'"):
        males = aggregate(SYSTEM.sel(sex="male"), GROUPS)
    assert_same(males, aggregate(SYSTEM, GROUPS).sel(sex="male").drop_vars("fertility_rate"))


@pytest.mark.parametrize("data", [SYSTEM, PROJECTION], ids=["system", "projection"])
def test_lazy_equals_eager_and_the_input_is_untouched(data):
    before = data.copy(deep=True)
    with never_computing():
        lazy = aggregate(data.chunk(region=2, origin=3, age=10, time=2), GROUPS)
    assert all(values.chunks for values in lazy.values())
    assert_same(lazy.compute(), aggregate(data, GROUPS))
    xr.testing.assert_identical(data, before)
