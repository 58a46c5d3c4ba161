"""The model schedule against quadrature, and its fit against made-up truths."""

from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.special import xlogy

import multireg
from multireg._kernels.estimation import rogers_castro as kernel

STANDARD = {"a1": 0.02, "alpha1": 0.1, "a2": 0.06, "alpha2": 0.1, "mu2": 20, "lambda2": 0.4}
STANDARD |= {"c": 0.003}
RETIREMENT = {"a3": 1e-4, "alpha3": 0.6, "mu3": 75, "lambda3": 0.15}
ELDERLY = {"a4": 1e-4, "lambda4": 0.05}
FIVES = range(0, 95, 5)


def at_exact_age(x, a1, alpha1, a2, alpha2, mu2, lambda2, c, a3, alpha3, mu3, lambda3, a4, lambda4):
    def peak(a, alpha, mu, lam):
        return a * np.exp(-alpha * (x - mu) - np.exp(-lam * (x - mu)))

    peaks = peak(a2, alpha2, mu2, lambda2) + peak(a3, alpha3, mu3, lambda3)
    return c + a1 * np.exp(-alpha1 * x) + peaks + a4 * np.exp(lambda4 * x)


def deviance(events, expected):
    return 2 * (xlogy(events, events / expected) - events + expected).sum("age")


def noisy_cases(count, ages, people, retirement=False, elderly=False):
    """Seeded Poisson counts around schedules that scatter about the standard."""
    random = np.random.default_rng(0)
    typical = STANDARD | (ELDERLY if elderly else {})
    truth = {name: value * random.lognormal(0, 0.3, count) for name, value in typical.items()}
    ranges = {"mu2": (16, 26)} | ({"lambda4": (0.03, 0.06)} if elderly else {})
    if retirement:
        ranges |= {"a3": (0.002, 0.02), "alpha3": (0.1, 0.5), "mu3": (58, 68)}
        ranges |= {"lambda3": (0.2, 0.7)}
    truth |= {name: random.uniform(*bounds, count) for name, bounds in ranges.items()}
    rate = multireg.rogers_castro(
        ages, **{k: xr.DataArray(v, dims="case") for k, v in truth.items()}
    )
    exposure = people * (ages[1] - ages[0]) * np.exp(-((rate.age / 75) ** 4))
    expected = rate * exposure
    return expected.copy(data=random.poisson(expected)), exposure, expected


@pytest.mark.parametrize("terms", [{}, RETIREMENT | ELDERLY])
def test_the_schedule_is_the_mean_over_each_group(terms):
    bounds = [0, 1, 5, 18, 19, 20, 60, 70, 80]
    parameters = STANDARD | dict.fromkeys(RETIREMENT | ELDERLY, 0) | terms
    expected = [
        quad(lambda x: at_exact_age(x, **parameters), a, b, epsabs=1e-13)[0] / (b - a)
        for a, b in pairwise(bounds)
    ]
    np.testing.assert_allclose(multireg.rogers_castro(bounds[:-1], **terms), expected, rtol=1e-10)


@pytest.mark.parametrize("retirement", [False, True])
@pytest.mark.parametrize("elderly", [False, True])
def test_exact_data_give_their_parameters_back(retirement, elderly):
    truth = STANDARD | {"mu2": 22.5, "a2": 0.11, "lambda2": 0.7}
    truth |= (RETIREMENT if retirement else {}) | (ELDERLY if elderly else {})
    rate = multireg.rogers_castro(FIVES if elderly else range(91), **truth)
    exposure = 5000 - 40.0 * rate.age
    fit = multireg.fit_rogers_castro(
        rate * exposure, exposure, retirement=retirement, elderly=elderly
    )
    assert set(fit) == {*truth, "rate", "deviance"}
    assert {name: fit[name].item() for name in truth} == pytest.approx(truth, rel=1e-6)
    np.testing.assert_allclose(fit.rate, rate, rtol=1e-8)


def test_noisy_data_are_fitted_at_least_as_well_as_by_the_truth():
    events, exposure, expected = noisy_cases(12, FIVES, 2000)
    fit = multireg.fit_rogers_castro(events, exposure[::-1])
    np.testing.assert_allclose(fit.deviance, deviance(events, fit.rate * exposure), rtol=1e-9)
    assert (fit.deviance <= deviance(events, expected)).all()
    again = multireg.rogers_castro(fit.age, **fit.drop_vars(["rate", "deviance"]))
    xr.testing.assert_allclose(again, fit.rate)


def test_a_member_without_moves_has_no_shape():
    rate = multireg.rogers_castro(FIVES) * xr.DataArray([1, 0], {"region": ["A", "B"]})
    with pytest.warns(multireg.UndefinedWarning, match="region='B'"):
        fit = multireg.fit_rogers_castro(1000 * rate, xr.full_like(rate, 1000))
    np.testing.assert_allclose(fit.mu2, [20, np.nan])
    np.testing.assert_allclose(fit.rate, rate.T)


def test_faults_name_the_place(monkeypatch):
    events, exposure, _ = noisy_cases(2, FIVES, 2000)
    with pytest.raises(multireg.InputError, match="exposure is 0 at case=0, age=20"):
        multireg.fit_rogers_castro(events, exposure.where(exposure.age != 20, 0))
    with pytest.raises(multireg.InputError, match="fewer age groups"):
        multireg.fit_rogers_castro(events[:, :6], exposure[:6])
    monkeypatch.setattr(kernel, "_MOST_ROUNDS", 0)
    with pytest.raises(multireg.InputError, match="does not converge at case=0"):
        multireg.fit_rogers_castro(events, exposure)


@pytest.mark.parametrize(
    ("ages", "parameters", "words"),
    [
        (FIVES, {"a3": 0.01}, "Give 'alpha3', 'mu3', 'lambda3' too"),
        (FIVES, {"alpha1": -0.1}, "alpha1 is -0.1"),
        (FIVES, {"c": None}, "c must be a number"),
        (FIVES, {"a4": 1, "lambda4": 20}, "infinite"),
        ([5, 0], {}, "rising whole numbers"),
        (["0-4", "5+"], {}, "rising whole numbers"),
        (20, {}, "not 20"),
    ],
)
def test_bad_schedules_are_refused(ages, parameters, words):
    with pytest.raises(multireg.InputError, match=words):
        multireg.rogers_castro(ages, **parameters)
