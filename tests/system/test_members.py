"""One bad member of a batch changes no other, and its warning reaches the user once."""

import warnings

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning, UndefinedWarning
from tests.analysis.catalogue import OPTIONS, analyse, assert_same, every_analysis
from tests.reference import random_system
from tests.system.doubting import BASE, along, heard

DRAWS = along("draw", [0.9, 1.0, 1.1, 1.2], [10, 11, 12, 13])
FAULTS = [
    {"fertility_rate": np.nan},
    {"fertility_rate": 0},
    {"death_rate": np.nan},
    {"migration_rate": np.nan},
    {"migration_rate": 0},
    {"migration_rate": 40},
    {"population": 0},
    {"population": np.nan},
]


def spoiled(system, draws, factors):
    bad = DRAWS.draw.isin(draws)
    return system.assign({x: system[x] * xr.where(bad, k, DRAWS) for x, k in factors.items()})


@every_analysis
def test_one_bad_member_changes_no_other(name):
    random = np.random.default_rng(list(OPTIONS).index(name))
    system = random_system(3, sexes=True, seed=random.integers(1000))
    for fault in (FAULTS[0], *random.choice(FAULTS[1:], 2, replace=False)):
        bad = random.choice(DRAWS.draw)
        batch = spoiled(system, bad, fault)
        with heard():
            found, alone = analyse(name, batch), analyse(name, batch.drop_sel(draw=bad))
        assert_same(found.drop_sel(draw=bad), alone)


@pytest.mark.parametrize(
    "chunks", [None, {"draw": 3}, {"draw": 1, "age": 9, "origin": 2, "sex": 1}]
)
@pytest.mark.parametrize("name", ["death_rate", "fertility_rate", "migration_rate", "population"])
def test_an_undefined_member_stays_nan_and_a_stray_nan_is_refused(name, chunks):
    def projected(system):
        return multireg.project(system.chunk(chunks) if chunks else system, 5).population.compute()

    batch = spoiled(BASE, 11, {name: np.nan})
    with heard() as messages:
        people = projected(batch)
    assert [message.split(" is ")[0] for message in messages] == [f"At draw=11: {name}"]
    assert people.isnull().mean(["time", "sex", "age", "region"]).values.tolist() == [0, 1, 0, 0]
    batch[name] = batch[name].where((batch.draw != 12) | (batch.age < 45))
    with heard(), pytest.raises(InputError, match=f"{name} is NaN at .*draw=12"):
        projected(batch)


def test_what_to_replacement_leaves_undefined_passes_through_later_steps():
    with heard():
        stationary = multireg.to_replacement(spoiled(BASE, 11, {"fertility_rate": 0}))
        projection = multireg.project(stationary, 5, components=True)
        merged = multireg.aggregate(projection, {"both": ["r00", "r01"]})
        onward = multireg.project(BASE, 5, population=projection)
        later = [multireg.growth_blocks(stationary), multireg.net_reproduction_matrix(stationary)]
    for result in (merged.in_migrants, onward.population):
        assert result.isnull().groupby("draw").mean(...).values.tolist() == [0, 1, 0, 0]
    for source in (stationary, *later):
        with pytest.warns(UndefinedWarning, match="At draw=11: .* is NaN throughout"):
            found = multireg.net_reproduction_rate(source)
        np.testing.assert_allclose(found, [1, np.nan, 1, 1], rtol=1e-9)


def test_a_year_without_rates_is_no_undefined_member():
    years = along("time", [1, np.nan], [2020, 2025])
    for name in ("death_rate", "fertility_rate"):
        with pytest.raises(InputError, match=f"{name} is NaN"):
            multireg.project(BASE.assign({name: BASE[name] * years}), 10)


def assert_warnings_arrive_once_each(scheduler):
    batch = spoiled(BASE, [10, 12, 13], {"migration_rate": 40, "fertility_rate": 0}).chunk(draw=1)
    lazy = multireg.growth_rate(batch)
    for _ in range(2):
        with heard() as messages:
            lazy.compute(scheduler=scheduler)
        assert sorted("too fast" in message for message in messages) == [False, True]
    with heard():
        warnings.simplefilter("error", InputWarning)
        with pytest.raises(InputWarning, match="too fast"):
            lazy.compute(scheduler=scheduler)


def test_warnings_from_chunks_reach_the_user_once_each():
    assert_warnings_arrive_once_each("threads")


def test_compacting_keeps_an_undefined_member_apart():
    batch = spoiled(BASE, 11, {"migration_rate": np.nan})
    with heard():
        found = multireg.growth_rate(multireg.compact_migration(batch))
    alone = multireg.growth_rate(multireg.compact_migration(batch.drop_sel(draw=11)))
    xr.testing.assert_allclose(found.dropna("draw"), alone)
