"""Editing systems with statuses, and cohort systems: events are kept, or the call is refused."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg
from multireg import InputError
from tests.analysis.catalogue import assert_same
from tests.statuses.by_hand import (
    assert_accounts_close,
    cohort_system,
    compact_and_dense,
    status_system,
)

SYSTEM = status_system(3, sexes=True, statuses=list("abc"))
COHORTS = cohort_system(years=())


def events(system):
    """A year's people and events, with births by the child's status."""
    people = system.population
    born = (system.fertility_rate * people.sel(sex="female", drop=True)).sum("age")
    return xr.Dataset(
        {
            "people": people,
            "deaths": system.death_rate * people,
            "born": (system.child_share * born.rename(status="origin_status")).sum("origin_status"),
            "moves": system.migration_rate * people.rename(region="origin"),
            "changes": system.status_change_rate * people.rename(status="origin_status"),
        }
    )


def summed(counts, dims, groups):
    """The counts added up in groups along each of a pair of dimensions."""
    for dim in dims:
        parts = {
            name: xr.concat([x.sel({dim: members}).sum(dim) for members in groups.values()], dim)
            for name, x in counts.items()
            if dim in x.dims
        }
        counts = counts.drop_dims(dim).assign(parts).assign_coords({dim: list(groups)})
    return counts


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("dims", "groups", "inner"),
    [
        (("status", "origin_status"), {"ac": ["a", "c"], "b": ["b"]}, "changes"),
        (("region", "origin"), {"north": ["r00", "r02"], "r01": ["r01"]}, "moves"),
    ],
)
def test_aggregate_keeps_the_events(dims, groups, inner, compact):
    small, dense = compact_and_dense(SYSTEM)
    expected = summed(events(dense), dims, groups)
    expected[inner] = expected[inner].where(expected[dims[0]] != expected[dims[1]], 0)
    assert_same(events(multireg.aggregate(small if compact else dense, groups)), expected)


def test_merged_statuses_stay_compact_if_they_move_to_the_same_places():
    compact = compact_and_dense(SYSTEM)[0].drop_vars("affinity").assign(attraction=1.0)
    merged = multireg.aggregate(compact.assign(status_change_rate=0.01), {"ab": ["a", "b"]})
    leaving = [(x.out_migration_rate * x.population).sum("status") for x in (merged, compact)]
    xr.testing.assert_allclose(*leaving)
    assert_allclose(merged.status_change_rate.sel(status="ab", origin_status="c"), 0.02)
    assert_allclose(merged.status_change_rate.sel(status="c", origin_status="ab"), 0.01)


@pytest.mark.parametrize("groups", [{"ab": ["a", "b"]}, {"north": ["r00", "r02"]}])
def test_merged_projections_and_blocks_keep_their_people(groups):
    projection = multireg.project(SYSTEM, 5, components=True)
    merged = multireg.aggregate(projection, groups)
    assert_accounts_close(merged)
    assert not merged.status_changes.where(merged.status == merged.origin_status, 0).any()
    blocks = multireg.aggregate(multireg.growth_blocks(SYSTEM), groups)
    expected = merged.population.sel(sex="female", drop=True)
    xr.testing.assert_allclose(multireg.project(blocks, 5).population, expected)


def test_dim_says_which_labels_are_meant_where_regions_and_statuses_share_them():
    system = SYSTEM.assign_coords(status=SYSTEM.region.values, origin_status=SYSTEM.region.values)
    groups = {"all": SYSTEM.region.values}
    assert multireg.aggregate(system, groups).population.shape[-2:] == (1, 3)
    assert multireg.aggregate(system, groups, dim="status").population.shape[-2:] == (3, 1)
    with pytest.raises(InputError, match="no statuses"):
        multireg.aggregate(multireg.datasets.synthetic(2), groups, dim="status")


@pytest.mark.parametrize("groups", [{"all": ["citizen", "foreign"]}, {"north": ["r00", "r02"]}])
def test_merged_cohorts_keep_their_survivors_and_emigrants(groups):
    system = COHORTS.assign(migration_timing=0)
    found, expected = (
        multireg.project(x, 5, components=True).sel(age=slice(5, None))
        for x in (multireg.aggregate(system, groups), system)
    )
    names = ["population", "deaths", "emigrants"]
    assert_same(found[names], multireg.aggregate(expected[names], groups))


def test_new_age_groups_keep_the_events():
    wider = multireg.regroup_ages(SYSTEM, 10)
    expected = events(SYSTEM).sum("age")
    assert_same(events(wider).sum("age"), expected)
    assert_same(
        events(multireg.split_ages(SYSTEM.isel(age=slice(17)))).sum("age"),
        events(SYSTEM.isel(age=slice(17))).sum("age"),
    )
    for reshape in (multireg.regroup_ages, multireg.split_ages):
        with pytest.raises(InputError, match="cohort system"):
            reshape(COHORTS, 10)


@pytest.mark.parametrize("system", [SYSTEM, COHORTS], ids=["rates", "cohorts"])
def test_selected_regions_keep_their_statuses(system):
    found = multireg.select_regions(system, ["r02", "r00"])
    assert_same(found, system.sel(region=["r02", "r00"], origin=["r02", "r00"]))


def test_targets_are_met_by_each_status_or_by_all_together():
    each = multireg.adjust(SYSTEM, total_fertility=1.5).fertility_rate
    assert_allclose(5 * each.sum(["sex", "age"]), 1.5)
    together = multireg.adjust(SYSTEM, total_fertility=1.5, keep_differences=True).fertility_rate
    women = SYSTEM.population.sel(sex="female")
    national = (together * women).sum(["sex", "region", "status"]) / women.sum(["region", "status"])
    assert_allclose(5 * national.sum(), 1.5)
    factors = (together / SYSTEM.fertility_rate).sel(age=25)
    assert_allclose(factors, factors.mean())
    by_cohort = multireg.adjust(cohort_system(by_cohort=True, years=()), total_fertility=1.5)
    assert_allclose(5 * by_cohort.cohort_fertility_rate.sum(["sex", "age"]), 1.5)
    with pytest.raises(InputError, match="no death rates to scale"):
        multireg.adjust(COHORTS, life_expectancy=80)


def test_absent_changes_and_shares_hold_until_the_new_ones_start():
    later = {x: SYSTEM[x].expand_dims(time=[2010]) for x in ("status_change_rate", "child_share")}
    found = multireg.with_rates(SYSTEM.drop_vars(later).assign_coords(base_year=2000), **later)
    assert not found.status_change_rate.sel(time=2000).any()
    assert (found.child_share.sel(time=2000) == (found.status == found.origin_status)).all()
    kept = multireg.with_rates(found, status_change_rate=0, child_share=1 / 3, immigrants=0)
    assert kept.sizes["origin_status"] == kept.immigrants.sizes["status"] == 3


@pytest.mark.parametrize(
    ("system", "new", "message"),
    [
        (COHORTS, {"death_rate": 0.01}, "is a cohort system.*build_cohorts"),
        (SYSTEM, {"emigration_probability": 0.01}, "is no cohort system.*build_cohorts"),
        (SYSTEM.drop_dims("origin_status"), {"status_change_rate": 0.01}, "has no statuses"),
        (SYSTEM, {"death_rate": SYSTEM.death_rate.sel(status="a")}, "is for status='a'"),
        (SYSTEM, {"immigrants": SYSTEM.population.sum("status")}, "would invent people"),
    ],
)
def test_with_rates_refuses_what_does_not_fit(system, new, message):
    with pytest.raises(InputError, match=message):
        multireg.with_rates(system, **new)


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (SYSTEM.sel(status="a"), "leaves origin_status whole"),
        (SYSTEM.sel(status=["a", "b"]), "leaves origin_status whole"),
        (SYSTEM.sel(origin_status="a"), "One origin_status was selected"),
        (SYSTEM.assign(death_rate=SYSTEM.status_change_rate), "cannot vary by origin_status"),
        (SYSTEM.assign(child_share=SYSTEM.child_share * 0.9), "adds up to 0.9 at sex='female'"),
        (SYSTEM.rename(status_change_rate="changes"), "'changes' would be ignored"),
        (
            SYSTEM.assign(death_rate=SYSTEM.death_rate * (SYSTEM.status != "b")).drop_vars(
                "status_change_rate"
            ),
            "region='r00', status='b'",
        ),
    ],
)
def test_the_gate_names_what_is_wrong_with_the_statuses(system, message):
    with pytest.raises(InputError, match=message):
        multireg.validate(system)


def test_status_variables_count_only_with_origin_status():
    ordinary = SYSTEM.drop_dims("origin_status")
    with pytest.warns(multireg.InputWarning, match="'status_change_rate' is ignored"):
        found = multireg.growth_rate(ordinary.assign(status_change_rate=0.1))
    assert found.dims == ("status",)
    assert multireg.validate(ordinary).attrs["multireg_format"] == 1
    diagonal = SYSTEM.status_change_rate.where(SYSTEM.status != SYSTEM.origin_status, np.nan)
    assert_same(multireg.validate(SYSTEM.assign(status_change_rate=diagonal)), SYSTEM)
