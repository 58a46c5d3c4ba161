"""The fit of compact migration to its margins, against plain fitting of the whole table."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg._building.fitting import compact_factors
from multireg._kernels.estimation.margins import fit_margins


def made_up_moves(seed, ages, regions, mean):
    random = np.random.default_rng(seed)
    size = random.lognormal(0, 1, regions)
    means = mean * np.outer(size, size) * random.lognormal(0, 1, (ages, regions, regions))
    return labelled(random.poisson(means) * (1 - np.eye(regions)))


def labelled(moves):
    names = list("ABCDEFGHIJKLMNOP"[: moves.shape[-1]])
    coords = {"age": 5 * np.arange(len(moves)), "region": names, "origin": names}
    return xr.DataArray(np.asarray(moves, float), coords)


def margins_of(moves):
    return moves.sum("region").rename(origin="region"), moves.sum("origin"), moves.sum("age")


def moves_of(departures, factors):
    off = xr.DataArray(1 - np.eye(departures.sizes["region"]), dims=("region", "origin"))
    pull = factors["attraction"] * factors.get("affinity", 1) * off
    shares = (pull / pull.sum("region")).fillna(0)
    return (shares * departures.rename(region="origin")).transpose(..., "age", "region", "origin")


def plainly_fitted(seed, targets):
    """Deming and Stephan's method on the whole table. ``targets`` maps an axis to its sums."""
    table = seed.copy()
    for _ in range(500):
        for axis, target in targets.items():
            sums = table.sum(axis, keepdims=True)
            table *= np.expand_dims(target, axis) / np.where(sums > 0, sums, 1)
    return table


@pytest.mark.parametrize("pool", [False, True])
def test_the_fit_is_that_of_the_whole_table(pool):
    departures, arrivals, flows = margins_of(made_up_moves(0, 4, 7, 30))
    factors = compact_factors(departures, arrivals, None if pool else flows)
    targets = {1: departures.values, 2: arrivals.values} | ({} if pool else {0: flows.values})
    expected = plainly_fitted(np.ones((4, 1, 1)) - np.eye(7), targets)
    np.testing.assert_allclose(moves_of(departures, factors), expected, rtol=1e-8)
    assert ("affinity" in factors) != pool


@pytest.mark.parametrize("mean", [0.1, 1])
@pytest.mark.parametrize("regions", [2, 3, 4, 12])
def test_the_margins_of_thin_tables_are_met_and_zeros_stay(regions, mean):
    for seed in range(2):
        given = margins_of(made_up_moves(seed, 18, regions, mean))
        fitted = margins_of(moves_of(given[0], compact_factors(*given)))
        for ours, theirs in zip(fitted, given, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    "pairs",
    [
        [[0, 3, 1], [2, 0, 0], [5, 0, 0]],
        [[0, 0, 261], [0, 0, 0], [14, 0, 0]],
        [[0, 0.036, 0], [0, 0, 261], [0, 14.27, 0]],
    ],
)
def test_a_hub_that_takes_part_in_every_move(pairs):
    moves = labelled(np.array([pairs]))
    departures, arrivals, _ = margins_of(moves)
    fitted = moves_of(departures, compact_factors(departures, arrivals))
    np.testing.assert_allclose(fitted, moves, atol=1e-9 * moves.sum().item())


def test_flows_of_another_year_are_scaled_to_the_margins_and_met():
    departures, arrivals, _ = margins_of(made_up_moves(1, 4, 6, 30))
    old = made_up_moves(2, 4, 6, 3).sum("age")
    old[0, 1] = 0
    stayers = xr.DataArray(1e6 * np.eye(6), old.coords)
    fitted = moves_of(departures, compact_factors(departures, arrivals, old + stayers))
    totals = {0: departures.sum("age").values, 1: arrivals.sum("age").values}
    np.testing.assert_allclose(fitted.sum("age"), plainly_fitted(old.values, totals), rtol=1e-9)
    np.testing.assert_allclose(fitted.sum("origin"), arrivals, rtol=1e-9)


def test_the_margins_win_over_flows_that_contradict_them():
    moves = np.ones((2, 4, 4)) - np.eye(4)
    moves[0, 2, 0] = moves[1, 1, 3] = 100  # the young leave A, and the old arrive in B
    departures, arrivals, flows = margins_of(labelled(moves))
    with pytest.warns(multireg.InputWarning, match=r"worst pair is origin='[AD]' to '[BC]'"):
        factors = compact_factors(departures, arrivals, xr.ones_like(flows))
    np.testing.assert_allclose(moves_of(departures, factors).sum("origin"), arrivals, rtol=1e-9)


def test_margins_that_cannot_be_met_name_the_place():
    departures, arrivals, flows = margins_of(labelled(np.ones((2, 4, 4)) - np.eye(4)))
    crowded = departures.copy(data=[[3, 3, 3, 3], [1, 9, 1, 1]])
    with pytest.raises(multireg.InputError, match=r"age=5, region='B'.*exceed all 12 moves"):
        compact_factors(crowded, crowded)
    with pytest.raises(multireg.InputError, match=r"region='C'.*nowhere to go.*unnamed_flows"):
        compact_factors(departures, arrivals, flows.where(flows.origin != "C", 0))
    with pytest.raises(multireg.InputError, match=r"region='D'.*does not converge"):
        compact_factors(departures, arrivals, flows.where(flows.region != "D", 0))
    factors = compact_factors(
        departures, arrivals, flows.where(flows.region != "D", 0), unnamed=True
    )
    np.testing.assert_allclose(moves_of(departures, factors).sum("origin"), arrivals, rtol=1e-9)


def test_members_are_fitted_on_their_own_and_lazily():
    moves = xr.concat([made_up_moves(seed, 3, 4, 30) for seed in range(4)], "draw")
    departures, arrivals, flows = margins_of(moves)
    lazy = compact_factors(departures.chunk(draw=3, age=1), arrivals, flows.isel(draw=0))
    assert lazy["affinity"].chunks
    alone = compact_factors(departures[3], arrivals[3], flows[0])
    for name, factor in alone.items():
        xr.testing.assert_allclose(lazy[name][3].compute(), factor)


def test_the_pool_takes_memory_in_proportion_to_the_regions():
    departures, arrivals = np.random.default_rng(0).lognormal(0, 1, (2, 3, 30_000))
    arrivals *= departures.sum(axis=1, keepdims=True) / arrivals.sum(axis=1, keepdims=True)
    tracemalloc.start()
    fit = fit_margins(departures, arrivals)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    leaving = departures / (1 - fit.attraction)
    fitted = fit.attraction * (leaving.sum(axis=1, keepdims=True) - leaving)
    np.testing.assert_allclose(fitted, arrivals, rtol=1e-9)
    assert peak < 40 * departures.nbytes


def test_departures_that_the_flows_cannot_carry_are_refused_without_a_search(monkeypatch):
    monkeypatch.delattr("multireg._kernels.estimation.scaling.Scaling._newton")
    moves = labelled(np.tile(1 - np.eye(6), (2, 1, 1)))
    moves[:, 3:, :2] = 0  # A and B send only to each other and to C
    departures, arrivals, flows = (table.copy() for table in margins_of(moves))
    # At age 0 they lose 12, and those three regions gain 11. Either alone could be supplied.
    departures[:, :] = [[6, 6, 2, 2, 2, 3], [1, 1, 5, 5, 5, 4]]
    arrivals[:, :] = [[3, 3, 5, 4, 3, 3], [5, 5, 5, 2, 2, 2]]
    with pytest.raises(multireg.InputError, match="cannot be met at age=0"):
        compact_factors(departures, arrivals, flows)
