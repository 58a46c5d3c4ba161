"""Systems from the margins of made-up moves."""

import warnings

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning, build_system
from tests.margins.test_fitting import margins_of, moves_of, plainly_fitted

AGES, REGIONS = list(range(0, 90, 10)), list("ABCDE")
RANDOM = np.random.default_rng(0)
PEOPLE = xr.DataArray(
    RANDOM.uniform(2000, 9000, (2, 9, 5)),
    {"sex": ["female", "male"], "age": AGES, "region": REGIONS},
)
MOVES = xr.DataArray(
    RANDOM.uniform(5, 60, (2, 9, 5, 5)) * (1 - np.eye(5)), {**PEOPLE.coords, "origin": REGIONS}
)
OUT, IN, _ = margins_of(MOVES)
FLOWS = MOVES.sum(["sex", "age"])
ALL = {"out_migrants": OUT, "in_migrants": IN, "flows": FLOWS}
STANDARD = multireg.rogers_castro(AGES)
MORTALITY = 2e-4 * np.exp(0.08 * PEOPLE.age)


def build(population=PEOPLE, **tables):
    return build_system(population=population, death_rate=MORTALITY, **tables)


def moves(system, people=PEOPLE):
    """By the formula of compact migration, and not by the package's own expansion."""
    factors = {"attraction": system.get("attraction", 1), "affinity": system.get("affinity", 1)}
    return moves_of(system.out_migration_rate * people, factors)


def same(ours, theirs, rtol=1e-9):
    assert set(ours.dims) == set(theirs.dims)
    np.testing.assert_allclose(ours.transpose(*theirs.dims), theirs, rtol=rtol)


def widened(table):
    groups = table.coarsen(age=3, coord_func="min").sum()
    return groups.assign_coords(age=["0-29", "30-59", "60+"])


def test_three_margins_are_met():
    stayers = xr.DataArray(np.diag([np.nan, 1e6, 1e6, 1e6, 1e6]), FLOWS.coords)
    system = build(**ALL | {"flows": FLOWS + stayers}, years=2)
    assert system.attrs["multireg_format"] == 2
    assert system.affinity.dims == ("region", "origin")
    fitted = 2 * moves(system)
    same(margins_of(fitted)[0], OUT)
    same(fitted.sum("origin"), IN)
    same(fitted.sum(["sex", "age"]), FLOWS)


def test_two_margins_give_the_pool():
    system = build(out_migrants=OUT, in_migrants=IN)
    assert "affinity" not in system
    same(moves(system).sum("origin"), IN)


def test_arrivals_are_scaled_to_departures_with_a_warning_past_one_percent():
    same(moves(build(out_migrants=OUT, in_migrants=IN * 1.009)).sum("origin"), IN)
    more = IN.where((IN.age != 20) | (IN.sex != "male"), IN * 1.02)
    with pytest.warns(InputWarning, match="sex='male', age=20"):
        same(moves(build(out_migrants=OUT, in_migrants=more)).sum("origin"), IN)


@pytest.mark.parametrize("profile", [None, xr.DataArray(np.arange(1.0, 10), {"age": AGES})])
def test_margins_without_age_or_sex_follow_the_profile(profile):
    leaving, arriving = OUT.sum(["sex", "age"]), IN.sum(["sex", "age"])
    fitted = moves(build(out_migrants=leaving, in_migrants=arriving, migration_profile=profile))
    weights = PEOPLE * (STANDARD if profile is None else profile)
    expected = leaving * weights / weights.sum(["sex", "age"])
    same(margins_of(fitted)[0], expected)
    by_age = expected.sum(["sex", "region"])
    same(fitted.sum(["sex", "origin"]), arriving * by_age / by_age.sum())


def test_wider_groups_keep_their_moves():
    system = build(out_migrants=widened(OUT), in_migrants=widened(IN), flows=FLOWS)
    fitted = moves(system)
    same(widened(margins_of(fitted)[0]), widened(OUT))
    same(widened(fitted.sum("origin")), widened(IN))
    same(fitted.sum(["sex", "age"]), FLOWS)
    level = system.out_migration_rate / STANDARD
    same(level.sel(age=0), level.sel(age=20))


@pytest.mark.parametrize(
    ("leaving", "arriving"),
    [
        (OUT.sum("age"), IN),
        (OUT.sum("sex"), IN),
        (widened(OUT), IN),
        (OUT.sum(["sex", "age"]), widened(IN)),
        (None, IN),
    ],
)
def test_departures_with_less_detail_take_it_from_the_arrivals(leaving, arriving):
    fitted = moves(build(out_migrants=leaving, in_migrants=arriving, flows=FLOWS))
    found = fitted.sum("origin")
    same(found if arriving is IN else widened(found), arriving)
    same(fitted.sum(["sex", "age"]), FLOWS)


def test_arrivals_that_the_spread_departures_cannot_supply_keep_their_totals():
    two = {"region": ["A", "B"], "origin": ["A", "B"]}
    people, flows = PEOPLE.sel(region=two["region"]), FLOWS.sel(two)
    with pytest.warns(InputWarning, match="cannot be met in that detail"):
        system = build(people, in_migrants=MOVES.sel(two).sum("origin"), flows=flows)
    same(moves(system, people).sum(["sex", "age"]), flows)


def test_shares_of_destinations_need_the_departures():
    shares = FLOWS / FLOWS.sum("region")
    with pytest.raises(InputError, match="Give out_migrants beside it"):
        build(flows=shares)
    same(moves(build(flows=shares, out_migrants=OUT)).sum(["sex", "age"]), FLOWS)


def test_a_region_without_rows_in_a_margin_is_named():
    leaving, arriving, _ = margins_of(MOVES.where(MOVES.origin != "E", 0))
    with pytest.warns(InputWarning, match="out_migrants has no rows for the region 'E'"):
        system = build(out_migrants=leaving.drop_sel(region="E"), in_migrants=arriving)
    same(margins_of(moves(system))[0], leaving)


def test_flows_alone_give_the_margins():
    totals = {name: table.sum(["sex", "age"]) for name, table in ALL.items() if name != "flows"}
    same(moves(build(flows=FLOWS)), moves(build(flows=FLOWS, **totals)), 1e-8)


def test_two_regions_need_no_ages():
    two = {"region": ["A", "B"], "origin": ["A", "B"]}
    people = PEOPLE.sel(region=two["region"])
    same(moves(build(people, flows=FLOWS.sel(two)), people).sum(["sex", "age"]), FLOWS.sel(two))


def test_one_margin_beside_flows():
    system = build(out_migrants=OUT, flows=3 * FLOWS)
    assert "attraction" not in system
    same(moves(system), OUT.rename(region="origin") * FLOWS / FLOWS.sum("region"))
    arriving = IN.sum(["sex", "age"])
    same(moves(build(in_migrants=arriving, flows=3 * FLOWS)).sum(["sex", "age"]), FLOWS)


def test_unnamed_flows_get_the_remainders():
    named = FLOWS.where((FLOWS.quantile(0.6).item() < FLOWS) | (FLOWS.origin == "A"), 0).values
    leaving, arriving = FLOWS.sum("region").values, FLOWS.sum("origin").values
    seed = named.copy()
    for j in range(5):
        room = np.maximum(arriving - named.sum(axis=1), arriving / 100) * (np.arange(5) != j)
        seed[:, j] += max(leaving[j] - named[:, j].sum(), leaving[j] / 100) * room / room.sum()
    system = build(**ALL | {"flows": FLOWS.copy(data=named)}, unnamed_flows=True)
    expected = plainly_fitted(seed, {0: leaving, 1: arriving})
    same(moves(system).sum(["sex", "age"]), FLOWS.copy(data=expected))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (ALL | {"flows": 5 * FLOWS, "unnamed_flows": True}, "flows lists more moves"),
        (ALL | {"out_migrants": OUT.sum("age"), "migration_profile": STANDARD}, "less detail"),
        ({"migration_profile": STANDARD}, "changes nothing"),
    ],
)
def test_doubts_are_voiced(tables, words):
    with pytest.warns(InputWarning, match=words):
        build(**tables)


def test_moves_abroad_are_spread_only_with_a_profile():
    totals = PEOPLE.sum(["sex", "age"]) / 100
    system = build(immigrants=totals, emigrants=totals, migration_profile=STANDARD, years=2)
    weights = PEOPLE * STANDARD
    expected = totals / 2 * weights / weights.sum(["sex", "age"])
    same(system.immigrants, expected)
    same(system.emigration_rate * PEOPLE, expected)
    np.testing.assert_allclose(build(emigrants=totals).emigration_rate, 0.01)
    with pytest.raises(InputError, match=r"immigrants has no ages.*migration_profile"):
        build(immigrants=totals)


def test_years_and_scenarios_are_fitted_apart_and_flows_may_be_older():
    factor = xr.DataArray([[1, 2], [3, 4]], {"time": [2020, 2021], "scenario": ["low", "high"]})
    tables = {"out_migrants": OUT * factor, "in_migrants": IN * factor}
    fitted = moves(build(**tables, flows=FLOWS.expand_dims(time=[2011])))
    same(fitted, moves(build(**ALL)) * factor, 1e-8)


def test_statuses_share_the_flows_and_any_margin_that_lacks_them():
    parts = xr.DataArray([0.8, 0.2], {"status": ["citizen", "foreign"]})
    people = PEOPLE * parts
    together = build(people, **ALL, status="status")
    same(together.out_migration_rate, OUT / PEOPLE)
    apart = build(people, **ALL | {"out_migrants": OUT * (1 - parts)}, status="status")
    same(moves(apart, people).sum(["status", "origin"]), IN)
    same(moves(apart, people).sum(["status", "sex", "age"]), FLOWS)


def test_years_are_pooled():
    factor = xr.DataArray([1, 3], {"time": [2020, 2021]})
    tables = {"out_migrants": OUT * factor, "in_migrants": IN * factor, "flows": FLOWS}
    system = build(PEOPLE * xr.ones_like(factor), **tables, time=range(2020, 2022))
    same(moves(system), 2 * moves(build(**ALL)), 1e-8)


def test_exposure_may_have_wider_groups():
    system = build(**ALL, exposure=widened(PEOPLE) * 1.1)
    same(1.1 * moves(system).sum("origin"), IN)


@pytest.mark.parametrize("unnamed", [False, True])
def test_regions_leaves_out_the_moves_to_the_others(unnamed):
    kept = ["D", "A", "B"]
    part = build(**ALL, regions=kept, unnamed_flows=unnamed)
    whole = moves(build(**ALL, unnamed_flows=unnamed))
    same(moves(part, PEOPLE.sel(region=kept)), whole.sel(region=kept, origin=kept), 1e-8)


def test_regions_cuts_a_pool_with_a_warning():
    kept, pool = ["D", "A", "B"], {"out_migrants": OUT, "in_migrants": IN}
    with pytest.warns(InputWarning, match="leaves out 'C', 'E'"):
        part = build(**pool, regions=kept)
    whole = moves(build(**pool))
    same(moves(part, PEOPLE.sel(region=kept)), whole.sel(region=kept, origin=kept), 1e-8)


def test_a_national_total_is_no_destination():
    def with_total(table):
        return xr.concat([table, table.sum("region").expand_dims(region=["Land"])], "region")

    tables = {"out_migrants": with_total(OUT), "in_migrants": with_total(IN)}
    with pytest.warns(InputWarning, match="Land"):
        system = build(with_total(PEOPLE), **tables)
    same(moves(system).sum("origin"), IN)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*sum of")
        system = build(with_total(PEOPLE), **tables, regions=REGIONS)
    same(moves(system).sum("origin"), IN)


@pytest.mark.parametrize("given", [ALL, ["out_migrants", "in_migrants"], ["out_migrants", "flows"]])
def test_smoothing_brings_thin_counts_nearer_the_truth(given):
    truth = STANDARD * PEOPLE.rename(region="origin") / 400 * (FLOWS > 0)
    thin = truth.copy(data=np.random.default_rng(1).poisson(truth)).where(truth.origin != "E", 0)
    tables = dict(zip(ALL, (*margins_of(thin)[:2], thin.sum(["sex", "age"])), strict=True))
    tables = {name: tables[name] for name in given}
    raw, smooth = (moves(build(**tables, smooth=option)) for option in (False, True))
    assert ((smooth > 0) == (smooth.region != smooth.origin)).sel(origin="E").all()
    assert smooth.sum() == pytest.approx(thin.sum())
    errors = [((x - truth).sel(origin=list("ABCD")) ** 2).sum() for x in (raw, smooth)]
    assert errors[1] < 0.7 * errors[0]


def test_an_age_without_people_still_projects():
    people = PEOPLE.where(PEOPLE.age < 80, 0)
    system = build(people, flows=FLOWS, births=(people * 0.03).sel(age=[20, 30]))
    assert np.isfinite(multireg.project(system, 20).population).all()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"out_migrants": OUT}, "needs in_migrants or flows"),
        ({"migrants": MOVES, "flows": FLOWS}, "compact_migration"),
        ({"flows": MOVES}, "flows has ages"),
        ({"flows": FLOWS, "unnamed_flows": True}, "needs flows, and out_migrants"),
        (ALL | {"unnamed_flows": "yes"}, "True or False"),
        (ALL | {"in_migrants": IN.sum("region")}, "in_migrants has no regions"),
        (ALL | {"in_migrants": IN.where(IN.age != 80, 0)}, "age=80, but no arrivals"),
        (ALL | {"population": PEOPLE.where(PEOPLE.age != 30, 0)}, "is 0, at .*age=30"),
        ({"out_migrants": OUT, "flows": FLOWS.where(FLOWS.origin != "C", 0)}, "origin='C'"),
        ({"flows": FLOWS, "migration_profile": STANDARD[2:]}, "migration_profile has no rows"),
    ],
)
def test_faults_are_named(tables, words):
    with pytest.raises(InputError, match=words):
        build(**tables)
