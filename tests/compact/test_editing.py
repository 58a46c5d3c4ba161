"""Converting between the forms of migration, and reshaping a compact system."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError
from tests.analysis.catalogue import assert_same
from tests.compact.systems import COMPACT, abridged, compact_system, expanded, varied
from tests.reference import random_system

LATER = xr.DataArray([1.2, 0.7], {"time": [2027, 2033]})
EDITS = {
    "validate": multireg.validate,
    "select": lambda x: multireg.select_regions(x, ["r03", "r00", "r02"]),
    "select one": lambda x: multireg.select_regions(x, "r01"),
    "aggregate": lambda x: multireg.aggregate(x, {"North": ["r03", "r01"]}),
    "aggregate all": lambda x: multireg.aggregate(x, {"All": x.region.values}),
    "regroup": lambda x: multireg.regroup_ages(x, 10),
    "regroup by life table": lambda x: multireg.regroup_ages(x.drop_vars("population"), 10),
    "split": lambda x: multireg.split_ages(x, open_from=95),
    "adjust": lambda x: multireg.adjust(x, total_fertility=1.5 * LATER),
    "with_rates": lambda x: multireg.with_rates(x, death_rate=x.death_rate * LATER),
    "to_replacement": multireg.to_replacement,
}
DENSE_AFTER = ("aggregate", "aggregate all", "regroup", "regroup by life table")


@pytest.mark.parametrize(
    ("edit", "form"),
    [
        *((edit, "full") for edit in EDITS),
        *((edit, "pool") for edit in ("select", "aggregate", "regroup", "split")),
    ],
)
def test_every_edit_agrees_with_the_expansion(edit, form):
    system = compact_system().assign_coords(base_year=2020)
    if form == "pool":
        system = varied(abridged(system).drop_dims("origin"), "attraction", "draw", [0, 1])
    edited = EDITS[edit](system)
    assert edited.attrs["multireg_format"] == (1 if edit in DENSE_AFTER else 2)
    assert_same(multireg.expand_migration(edited), EDITS[edit](expanded(system)))


def test_ages_with_the_same_destinations_stay_compact():
    system = compact_system().drop_vars("attraction")
    wide = multireg.regroup_ages(system, 10)
    assert "affinity" in wide
    assert_same(multireg.expand_migration(wide), multireg.regroup_ages(expanded(system), 10))


def test_a_merged_system_stays_lazy():
    edit = "aggregate"
    system = varied(compact_system(), "affinity", "draw", [0, 1])
    lazy = multireg.expand_migration(EDITS[edit](system.chunk(draw=1)))
    assert lazy.migration_rate.chunks
    assert_same(lazy.compute(), EDITS[edit](expanded(system)))


def margins(system):
    moves = system.migration_rate * system.population.rename(region="origin")
    return xr.Dataset(
        {"out": moves.sum("region"), "in": moves.sum("origin"), "flows": moves.sum(["age", "sex"])}
    )


@pytest.mark.parametrize("pool", [False, True])
def test_compacting_keeps_the_margins(pool):
    dense = varied(random_system(5, sexes=True), "migration_rate", "time", [2020, 2030])
    compact = multireg.compact_migration(dense, pool=pool)
    assert ("origin" in compact.dims) != pool
    kept = ["out", "in"] if pool else ["out", "in", "flows"]
    assert_same(margins(expanded(compact))[kept], margins(dense)[kept], rtol=2e-9)


def test_a_table_of_the_compact_form_is_recovered():
    dense = expanded(compact_system())
    assert_same(multireg.expand_migration(multireg.compact_migration(dense)), dense, rtol=1e-7)


def test_empty_cells_keep_their_rates_and_their_destinations():
    dense = random_system(5, sexes=True)
    dense["population"] = dense.population.where((dense.region != "r02") & (dense.age < 80), 0)
    rates = expanded(multireg.compact_migration(dense)).migration_rate
    expected = dense.migration_rate.sum("region")
    np.testing.assert_allclose(rates.sum("region").transpose(*expected.dims), expected)


def test_compact_migration_can_start_in_a_later_year():
    system = compact_system()
    closed = system.drop_vars(COMPACT).assign_coords(base_year=2020)
    later = {name: system[name].expand_dims(time=[2025]) for name in COMPACT}
    moves = multireg.project(multireg.with_rates(closed, **later), 10, components="flows").flows
    assert moves.sel(period=2020).sum() == 0 < moves.sel(period=2025).sum()


def test_with_rates_refuses_two_forms():
    compact = compact_system()
    dense = expanded(compact)
    with pytest.raises(InputError, match="expand_migration first"):
        multireg.with_rates(compact, migration_rate=dense.migration_rate)
    with pytest.raises(InputError, match="compact_migration first"):
        multireg.with_rates(dense, out_migration_rate=0.01)
    with pytest.raises(InputError, match="give them together"):
        multireg.with_rates(compact.drop_vars(COMPACT), out_migration_rate=0.01)


@pytest.mark.parametrize("pool", [False, True])
@pytest.mark.parametrize("dims", [["region"], ["region", "origin"]])
def test_a_compact_system_that_was_cut_is_refused(pool, dims):
    system = multireg.datasets.synthetic(4, compact=True, pool=pool)
    cut = system.isel(dict.fromkeys(dims, slice(3)), missing_dims="ignore")
    for work in (multireg.growth_rate, lambda x: multireg.select_regions(x, ["R1", "R2"])):
        with pytest.raises(InputError, match="select_regions on the whole system"):
            work(cut)
