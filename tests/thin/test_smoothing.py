"""`smooth_rates` on made-up counts: its laws, what it keeps, and what it refuses."""

import numpy as np
import pytest
import xarray as xr
from scipy import optimize

import multireg
from multireg import InputError, smooth_rates
from multireg._building.smoothing import shrunk_factors
from multireg._kernels.estimation import shrinkage

AGE = xr.DataArray(np.arange(0, 91, 3), dims="age")
AGE = AGE.assign_coords(age=AGE)
MORTALITY = 3e-5 * np.exp(0.095 * AGE) + 0.002 * (AGE == 0)
FERTILITY = (0.12 * np.exp(-(((AGE - 29) / 7) ** 2))).where((AGE >= 15) & (AGE < 48), 0)
MOBILITY = 0.01 + 0.05 * np.exp(-(((AGE - 24) / 12) ** 2))


def by_region(values):
    return xr.DataArray(
        np.asarray(values, float), {"region": [f"R{i}" for i in range(len(values))]}
    )


def people(*sizes):
    """Person-years at each age."""
    return by_region(sizes) * xr.ones_like(AGE)


def drawn(expected, seed=0):
    return expected.copy(data=np.random.default_rng(seed).poisson(expected)).astype(float)


@pytest.fixture(scope="module")
def areas():
    """Exposure, true rates and deaths of a city, a village, a desert and thirty towns."""
    exposure = people(1e7, 2, 0, *[500] * 30)
    levels = np.append([1.4, 1.4, 1], np.random.default_rng(0).lognormal(0, 0.15, 30))
    true = by_region(levels) * MORTALITY
    true = true * np.exp((true.region == "R0") * 0.3 * np.sin(AGE / 15))
    return exposure, true, drawn(exposure * true)


def test_a_city_keeps_its_schedule_and_a_village_gets_the_standard(areas):
    exposure, true, deaths = areas
    rate = smooth_rates(deaths, exposure).rate
    np.testing.assert_allclose(rate.sel(region="R0", age=slice(30, None)), true[0, 10:], rtol=0.04)
    np.testing.assert_allclose(rate.sel(region="R1"), rate.sel(region="R2"), rtol=0.15)


def test_all_events_are_kept_even_without_exposure(areas):
    exposure, _, deaths = areas
    deaths = deaths.where(deaths.region != "R2", 50).where(deaths.region != "R3", 0)
    result = smooth_rates(deaths, exposure)
    assert (result.rate * exposure).sum() == pytest.approx(deaths.sum().item(), rel=1e-12)
    assert (np.isfinite(result) & (result > 0)).to_dataarray().all()
    # They are not in the likelihood, so they only scale the result.
    without = smooth_rates(deaths.where(exposure > 0, 0), exposure).rate
    np.testing.assert_allclose(
        result.rate / without, deaths.sum() / deaths.drop_isel(region=2).sum()
    )


def test_smoothing_beats_division_and_its_intervals_cover():
    exposure = people(*[300] * 100)
    true = by_region(np.random.default_rng(1).lognormal(0, 0.2, 100)) * MORTALITY
    deaths = drawn(exposure * true)
    result = smooth_rates(deaths, exposure)
    assert abs(result.rate - true).sum() < 0.5 * abs(deaths / exposure - true).sum()
    assert (
        0.88 < (abs(np.log(result.rate / true)) < 1.96 * result.log_standard_error).mean() < 0.995
    )


def test_intervals_allow_for_differences_that_the_counts_cannot_show():
    exposure, covered = people(*[10] * 30), []
    for random in map(np.random.default_rng, range(10)):
        true = by_region(random.lognormal(0, 0.2, 30)) * MORTALITY
        expected = exposure * true
        result = smooth_rates(expected.copy(data=random.poisson(expected)), exposure)
        within = abs(np.log(result.rate / true)) < 1.96 * result.log_standard_error
        covered.append(within.weighted(expected).mean())
    assert np.mean(covered) > 0.92


def test_the_amount_of_shrinking_maximises_the_marginal_likelihood():
    """With many events the log ratios are normal, and the likelihood has a closed form."""
    expected = np.random.default_rng(2).uniform(300, 3000, 400)
    random = np.random.default_rng(3)
    events = random.poisson(expected * random.lognormal(0, 0.04, 400))
    logs, noise = np.log(events / expected), 1 / events

    def misfit(variance):
        return (logs**2 / (variance + noise) + np.log(variance + noise)).sum()

    best = optimize.minimize_scalar(misfit, bounds=(1e-5, 1), options={"xatol": 1e-9}).x
    level = shrinkage.Term(np.ones((1, 1)), 0.1)
    fit = shrinkage.fit(events[:, None], expected[:, None], [level], 0.0, np.zeros(1))
    assert np.median(noise * fit.effect[:, 0] / (logs - fit.effect[:, 0])) == pytest.approx(
        best, rel=0.03
    )
    np.testing.assert_allclose(fit.effect[:, 0], logs * best / (best + noise), atol=2e-3)


def test_age_zero_stands_apart_from_the_curve():
    exposure = people(*[2000] * 10)
    rate = smooth_rates(exposure * MORTALITY, exposure).rate
    np.testing.assert_allclose(rate.sel(age=0), MORTALITY[0].item(), rtol=0.03)
    assert (rate.sel(age=3) < 1e-4).all()


def test_a_peak_survives_where_the_counts_support_it():
    exposure = people(1000, 10, *[1000] * 40)
    students = exposure.region.isin(["R0", "R1"]) & (AGE == 21)
    true = MOBILITY * (1 + 4 * students)
    found = smooth_rates(drawn(exposure * true), exposure).rate / true
    np.testing.assert_allclose(found.sel(region="R0", age=[18, 21, 24]), 1, atol=0.15)
    assert found.sel(region="R1", age=21) < 0.3


@pytest.mark.parametrize("name", ["births", None])
def test_fertility_is_zero_outside_the_ages_with_births(name):
    women = people(*[100] * 10)
    births = drawn(women * FERTILITY).where(AGE != 30, 0).rename(name)
    ages = AGE[births.sum("region") > 0]
    result = smooth_rates(births, women)
    assert ((result.rate > 0) == ((ages.min() <= AGE) & (ages.max() >= AGE))).all()
    assert np.isfinite(result.log_standard_error).all()


@pytest.mark.parametrize(("name", "count"), [("deaths", 20), (None, 1)])
def test_nothing_else_is_ever_zero(name, count):
    events = (people(count, 0) * AGE.isin([45, 51])).rename(name)
    assert (smooth_rates(events, people(100, 100)).rate > 0).all()


def test_sons_are_born_to_women():
    women = people(100, 200)
    sexes = xr.DataArray([1.0, 3.0], {"sex": ["female", "male"]})
    births = drawn(women * FERTILITY * sexes)
    xr.testing.assert_allclose(smooth_rates(births, women * sexes), smooth_rates(births, women))


def test_a_given_standard_gives_the_shape_and_not_the_level():
    exposure = people(10, 20, 0)
    jagged = MORTALITY * (1 + AGE % 2) * (AGE != 6) * by_region([1, 2, 3])
    rate = smooth_rates(7 * jagged * exposure, exposure, standard=jagged).rate
    np.testing.assert_allclose(rate, 7 * jagged.transpose(*rate.dims), rtol=1e-5)


def test_labels_decide_and_members_are_on_their_own(areas):
    exposure, true, deaths = areas
    both = xr.concat([deaths, drawn(exposure * true, 1)], xr.DataArray([2020, 2021], dims="time"))
    both = both.assign_coords(source="made up", size=exposure.sum("age"))
    backward = exposure.isel(age=slice(None, None, -1), region=slice(None, None, -1)).T
    result = smooth_rates(both.chunk(time=1), backward)
    assert result.rate.dims == both.dims
    xr.testing.assert_equal(result.coords.to_dataset(), both.coords.to_dataset())
    alone = smooth_rates(deaths, exposure)
    xr.testing.assert_allclose(result.sel(time=2020).reset_coords(drop=True), alone, rtol=1e-9)
    assert result.rate.units == "1/year"


def test_one_region_needs_no_region_dimension():
    exposure = people(1000)
    deaths = drawn(exposure * MORTALITY)
    alone = smooth_rates(deaths[0], exposure[0])
    xr.testing.assert_allclose(alone, smooth_rates(deaths, exposure).isel(region=0))


def test_moves_are_smoothed_departures_times_shrunk_shares():
    exposure = people(1e5, 3, 0, 1e4)
    pull = by_region([4, 1, 1, 2]) * (1 + 9 * (AGE == 18) * by_region([0, 0, 0, 1]))
    at_origin = exposure.rename(region="origin")
    moves = drawn(at_origin * MOBILITY * pull / 5)
    stayers = moves.region == moves.origin
    rate = smooth_rates(moves.where(~stayers), exposure).rate
    leaving = moves.where(~stayers, 0)
    departures = smooth_rates(leaving.sum("region").rename(origin="region"), exposure).rate
    np.testing.assert_allclose(rate.sum("region"), departures, rtol=1e-9)
    assert not rate.where(stayers, 0).any()

    shares, raw = rate / rate.sum("region"), leaving / leaving.sum("region")
    city = {"origin": "R0", "age": 18}
    np.testing.assert_allclose(shares.sel(city), raw.sel(city), atol=0.01)
    quiet = {"origin": "R1", "age": AGE[leaving.sel(origin="R1").sum("region") == 0][0]}
    overall = leaving.sel(origin="R1").sum("age")
    np.testing.assert_allclose(shares.sel(quiet), overall / overall.sum())
    arrivals = leaving.sum(["age", "origin"]) * by_region([1, 1, 0, 1])
    np.testing.assert_allclose(shares.sel(origin="R2", age=0), arrivals / arrivals.sum())


def test_a_factor_is_shrunk_like_a_level():
    expected = by_region([1e5, 0.5, 0, *[200] * 20])
    counts = drawn(expected * by_region(np.random.default_rng(0).lognormal(0.3, 0.2, 23)))
    counts[1] = 0
    factors = shrunk_factors(counts, expected, "deaths")
    overall = (counts.sum() / expected.sum()).item()
    assert (factors * expected).sum() == pytest.approx(counts.sum().item())
    assert factors[0] == pytest.approx((counts[0] / expected[0]).item(), rel=1e-3)
    np.testing.assert_allclose(factors[1:3], overall, rtol=0.05)


def test_no_events_at_all_give_zero_with_a_warning():
    deaths = drawn(people(100, 100) * MORTALITY) * xr.DataArray([1, 0], {"draw": ["a", "b"]})
    with pytest.warns(multireg.InputWarning, match="no events in any region at draw='b'"):
        assert not smooth_rates(deaths, people(100, 100)).rate.sel(draw="b").any()


TWO = people(100, 100)
SEXES = xr.DataArray([1, 1], {"sex": ["female", "male"]})


@pytest.mark.parametrize(
    ("events", "exposure", "standard", "message"),
    [
        (TWO.values, TWO, None, "events must be a DataArray"),
        (TWO.where(AGE != 3), TWO, None, "events is NaN at region='R0', age=3"),
        (TWO, TWO.where(AGE != 3, -1), None, r"exposure is negative \(-1\) at region='R0', age=3"),
        (TWO * xr.DataArray([1, np.nan], dims="draw"), TWO, None, "events is NaN at .*draw=1"),
        (TWO, people(1, 1, 1), None, "differ in region.*Unknown: 'R2'"),
        (TWO, TWO[:, ::2], None, "differ in age.*Missing: 3"),
        (TWO, TWO * SEXES, None, "exposure varies by 'sex'"),
        (TWO * SEXES, TWO, None, "events vary by 'sex'"),
        (TWO, TWO.sum("region"), None, "events vary by 'region'"),
        (TWO.assign_coords(age=AGE.astype(str)), TWO, None, "whole numbers"),
        (TWO, 0 * TWO, None, "no region has any exposure"),
        (TWO, TWO, MORTALITY * (AGE != 9), "at region='R0', age=9, which a standard of zero"),
        (TWO.rename("births"), TWO * SEXES[1:], None, "that of the females"),
        (TWO.rename("births"), TWO * SEXES[1], None, "that of the females"),
        (TWO.rename(age="age_group"), TWO.rename(age="age_group"), None, "age_group.*'age'"),
        (TWO.rename(region="area"), TWO.rename(region="area"), None, "area.*'region'"),
    ],
)
def test_bad_input_is_refused(events, exposure, standard, message):
    with pytest.raises(InputError, match=message):
        smooth_rates(events, exposure, standard=standard)


def test_a_fit_that_does_not_converge_names_the_region(monkeypatch):
    monkeypatch.setattr(shrinkage, "_MOST_ROUNDS", 2)
    exposure = people(0, 1000, 1000)
    with pytest.raises(InputError, match="did not converge at region='R1'"):
        smooth_rates(drawn(exposure * MORTALITY), exposure, standard=MORTALITY)
