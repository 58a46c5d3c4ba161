"""The published figures for Yugoslav females in 1961.

The papers ran in single precision, so their figures hold to 5e-5 × max(1, value), and counts to 3.
What they do not print is checked against the dense computation of ``tests/reference.py``.
"""

import re

import numpy as np
import pandas as pd
import pytest

import multireg
from tests.manual import table_under
from tests.reference import Dense, radius

REGIONS = ["Slovenia", "Rest of Yugoslavia"]
SLOVENIA, REST = REGIONS

# Ages 0 to 50: v(x) and V(x) of Willekens (1977), then V(x) of Rogers and Willekens (1976).
VALUES = np.array(
    [
        [1, 1.818116, 1.024980, 1.950086, 1.024392, 1.928907],
        [1.049435, 2.098650, 1.060603, 2.134902, 1.059390, 2.111699],
        [1.071746, 2.171795, 1.084699, 2.207935, 1.083626, 2.183932],
        [1.097742, 2.244685, 1.061388, 2.165819, 1.060574, 2.142272],
        [1.025122, 2.083295, 0.846928, 1.724385, 0.846536, 1.705649],
        [0.669642, 1.350569, 0.513472, 1.040094, 0.513342, 1.028800],
        [0.356509, 0.716653, 0.256700, 0.529863, 0.256669, 0.524109],
        [0.155003, 0.335227, 0.099904, 0.235286, 0.099899, 0.232731],
        [0.043150, 0.131027, 0.024305, 0.079261, 0.024305, 0.078400],
        [0.004859, 0.025051, 0.003175, 0.015911, 0.003175, 0.015738],
        [0.001427, 0.006291, 0.000730, 0.003245, 0.000730, 0.003210],
    ]
)


NET_REPRODUCTION = [[0.961876, 0.010687], [0.122364, 1.174812]]


@pytest.fixture(scope="module")
def system(real_data):
    real_data("yugoslavia1961/YU61female.rda")
    return multireg.datasets.load("yugoslavia1961").sel(region=REGIONS, origin=REGIONS)


def assert_printed(found, printed, at_least=5e-5):
    tolerance = np.maximum(5e-5 * np.abs(printed), at_least)
    assert np.shape(found) == np.shape(printed)
    assert (abs(np.asarray(found) - printed) <= tolerance).all(), found


def test_growth_rate(system):
    assert system.multireg.growth_rate() == pytest.approx(0.006099, abs=5e-7)
    lotka = system.multireg.growth_rate(formula="lotka").item()
    assert radius(Dense(system).psi(lotka)) == pytest.approx(1, abs=1e-10)


def test_reproduction_matrices(system):
    assert_printed(system.multireg.net_reproduction_matrix(), NET_REPRODUCTION)
    printed = [[0.813686, 0.008942], [0.102414, 0.994966]]
    assert_printed(system.multireg.characteristic_matrix(), printed)
    printed = [[27.310211, 0.016201], [0.243574, 27.104595]]
    assert_printed(system.multireg.mean_age_at_childbearing(), printed)


def test_life_expectancy_by_birthplace(system):
    at_birth = system.multireg.life_table().life_expectancy.sel(age=0).sum("region")
    np.testing.assert_allclose(at_birth, Dense(system).person_years.sum(axis=(0, 1)), rtol=1e-10)


def test_reproductive_values(system):
    values = system.multireg.reproductive_value(unit=SLOVENIA)
    assert_printed(values.at_birth, [1, 1.818116])
    # At age 0 the paper prints v(0), which its own formula multiplies by ρ(Ψ(r)).
    dense = Dense(system)
    assert_printed(values.at_age[0] / radius(dense.psi(dense.r)), VALUES[0, :2])
    assert_printed(values.at_age[1:11], VALUES[1:, :2])
    assert_printed(values.in_age_group[:11], VALUES[:, 2:4])
    assert_printed(values.total, [400_638, 9_337_963], 3)


def test_discounted_offspring(system):
    offspring = system.multireg.discounted_offspring()
    assert_printed(offspring.in_age_group.sel(age=15), [[0.9418, 0.0067], [0.0658, 1.1875]], 1e-4)
    assert_printed(offspring.total, [[352_761, 29_934], [26_333, 5_119_601]], 3)


def test_stable_equivalent_births(system):
    births = system.multireg.stable_population(formula="willekens").births
    assert_printed(births, [9_237, 192_355], 3)
    assert_printed(births / births[0], [1, 20.823654])


def test_figures_that_ignore_migration_in_the_open_group(system):
    settled = system.assign(migration_rate=system.migration_rate.where(system.age < 85, 0))
    printed = [[52.227608, 0.599635], [5.629009, 52.336800]]
    assert_printed(settled.multireg.discounted_life_expectancy(), printed)
    stable = settled.multireg.stable_population(formula="willekens")
    assert_printed(stable.population.sum("age"), [597_769, 10_119_240], 3)


def test_stable_equivalent_by_default(system):
    totals = system.multireg.stable_population().population.sum("age")
    np.testing.assert_allclose(totals, Dense(system).stable.sum(axis=0), rtol=1e-9)
    assert totals.values == pytest.approx([597_769, 10_119_240], rel=5e-4)


def test_single_move_figures_of_1976(system):
    values = system.multireg.reproductive_value(unit=SLOVENIA, method="single_move")
    assert_printed(values.at_birth, [1, 1.798369])
    assert_printed(values.in_age_group[:11], VALUES[:, 4:])
    total = system.multireg.discounted_offspring(method="single_move").total
    assert_printed(total, [[352_729, 30_404], [26_479, 5_119_130]], 3)


@pytest.mark.parametrize(
    ("symbol", "name", "scale", "tolerance"),
    [
        ("P", "transition_probability", 1, 1e-4),
        ("l", "survivors", 100_000, 1),
        ("L", "person_years", 1, 1e-3),
        ("S", "survival", 1, 1e-4),
        ("B", "birth", 1, 1e-6),
    ],
)
def test_tables_of_1978(system, real_data, symbol, name, scale, tolerance):
    ours = system.multireg.life_table().assign(system.multireg.growth_blocks(open_age="classic"))
    table = pd.read_csv(real_data("yugoslavia1961/expected_lifetable.csv"))
    printed = table[table.quantity == symbol].set_index(["age", "destination", "origin"]).value
    assert len(printed) >= 68
    found = scale * ours[name].to_series().loc[printed.index]
    np.testing.assert_allclose(found, printed, rtol=0, atol=tolerance)


def test_projection_of_1978(system, real_data):
    table = pd.read_csv(real_data("yugoslavia1961/expected_projection.csv"))
    printed = table.set_index(["year", "age", "region"]).population
    ours = system.multireg.project(years=40, start=1961, open_age="classic").population
    np.testing.assert_allclose(ours.to_series().loc[printed.index], printed, rtol=0, atol=1)


def test_r0_and_t_follow_from_the_printed_matrix(system):
    (stay, come), (leave, rest) = NET_REPRODUCTION
    assert system.multireg.net_reproduction_rate() == pytest.approx(radius(NET_REPRODUCTION), 5e-5)
    number = system.multireg.type_reproduction_number(target=REST)
    assert number == pytest.approx(rest + leave * come / (1 - stay), rel=5e-5)


@pytest.mark.parametrize("path", ["cohort", "proportional"])
def test_momentum_is_that_of_a_long_dense_projection(system, path):
    matrix = Dense(system).psi(0)
    factors = np.linalg.solve(matrix.T, [1, 1]) if path == "cohort" else 1 / radius(matrix)
    limit = Dense(system.assign(fertility_rate=system.fertility_rate * factors)).stable
    expected = limit.sum(axis=0) / system.population.sum("age")
    np.testing.assert_allclose(system.multireg.momentum(path=path).momentum, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("fertility_rate", {"age": 20, "region": REST}),
        ("migration_rate", {"age": 20, "region": SLOVENIA, "origin": REST}),
        ("death_rate", {"age": 0, "region": REST}),
    ],
)
def test_sensitivities_are_the_dense_model_s_differences(system, name, cell):
    def r(step):
        changed = system.copy(deep=True)
        changed[name].loc[cell] += step
        return Dense(changed).r

    slope = system.multireg.sensitivity(of="growth_rate")[name].sel(cell)
    assert slope == pytest.approx((r(1e-5) - r(-1e-5)) / 2e-5, rel=1e-6)


def test_the_manual_prints_our_figures(system):
    values = system.multireg.reproductive_value(unit=SLOVENIA)
    settled = system.assign(migration_rate=system.migration_rate.where(system.age < 85, 0))
    ours = [
        [system.multireg.growth_rate()],
        np.diag(system.multireg.net_reproduction_matrix()),
        np.diag(system.multireg.characteristic_matrix()),
        np.diag(system.multireg.mean_age_at_childbearing()),
        values.at_birth,
        values.in_age_group.sel(age=15),
        values.total,
        system.multireg.stable_population(formula="willekens").births,
        settled.multireg.stable_population(formula="willekens").population.sum("age"),
        system.multireg.reproductive_value(unit=SLOVENIA, method="single_move").at_birth,
    ]
    for row, found in zip(table_under("validation", "Yugoslav females, 1961"), ours, strict=True):
        for text, value in zip(re.split("[,;] ", row[-1]), found, strict=True):
            assert f"{float(value):,.{len(text.partition('.')[2])}f}" == text, row
