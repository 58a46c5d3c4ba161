"""Files of every released format open, whole, for ever. Never rewrite these fixtures."""

from pathlib import Path

import numpy as np
import pytest

import multireg
from tests.marks import extreme_rates

FORMAT_1 = Path(__file__).parent / "fixtures" / "format1.nc"


@extreme_rates
@pytest.mark.parametrize("chunks", [None, {"scenario": 1}])
def test_format_1_opens_whole(chunks):
    """The made-up file holds every variable of the contract. Each counts up from a first value."""
    system = multireg.open_system(FORMAT_1, chunks=chunks)
    assert system.attrs["multireg_format"] == 1
    assert system.base_year == 2020
    assert {dim: index.tolist() for dim, index in system.indexes.items()} == {
        "age": [0, 20, 40, 60],
        "region": ["Ōhau", "08003"],
        "origin": ["Ōhau", "08003"],
        "sex": ["female", "male"],
        "time": [2020, 2040],
        "scenario": ["low", "high"],
    }
    expected = {
        "population": (("sex", "age", "region"), 1000 + np.arange(16)),
        "death_rate": (("time", "sex", "age", "region"), (1 + np.arange(32)) / 2048),
        "fertility_rate": (
            ("scenario", "sex", "age", "region"),
            np.arange(32) / 512 * np.tile([0, 0, 1, 1, 1, 1, 0, 0], 4),
        ),
        "migration_rate": (("age", "region", "origin"), np.arange(16) / 1024 * ([0, 1, 1, 0] * 4)),
        "separation_factor": (("age",), [0.25, np.nan, 0.5, np.nan]),
        "emigration_rate": (("region",), [1 / 256, 1 / 128]),
        "immigrants": (("sex", "age", "region"), np.arange(16) - 2),
    }
    assert set(system) == set(expected)
    for name, (dims, values) in expected.items():
        np.testing.assert_array_equal(system[name].transpose(*dims).values.ravel(), values)
    assert system.multireg.project(years=40).population.min() > 0


@pytest.mark.parametrize("chunks", [None, {"scenario": 1}])
def test_format_2_opens_whole(chunks):
    """The made-up file holds compact migration, with time, sex and a scenario on one part each."""
    system = multireg.open_system(FORMAT_1.with_name("format2.nc"), chunks=chunks)
    assert system.attrs["multireg_format"] == 2
    assert system.region.values.tolist() == system.origin.values.tolist() == ["Ōhau", "08003", "c"]
    expected = {
        "population": (("sex", "age", "region"), 1000 + np.arange(24)),
        "death_rate": (("age",), np.array([1, 2, 4, 64]) / 512),
        "fertility_rate": (("sex", "age"), np.array([0, 12, 2, 0, 0, 13, 3, 0]) / 256),
        "out_migration_rate": (("time", "age", "region"), (1 + np.arange(24)) / 1024),
        "attraction": (("sex", "age", "region"), (1 + np.arange(24)) / 8),
        "affinity": (("scenario", "region", "origin"), np.arange(18) * (np.arange(18) % 9 % 4 > 0)),
    }
    assert set(system) == set(expected)
    for name, (dims, values) in expected.items():
        np.testing.assert_array_equal(system[name].transpose(*dims).values.ravel(), values)
    rates = system.multireg.expand_migration().migration_rate
    cell = rates.sel(time=2020, scenario="low", sex="female", age=0, origin="Ōhau", region="c")
    assert float(cell) == pytest.approx(1 / 1024 * (6 * 3) / (3 * 2 + 6 * 3))


CELL = ("sex", "age", "region", "status")
CHANGE = ("age", "status", "origin_status")
OF_BOTH = {
    "population": (CELL, 1000 + np.arange(32)),
    "immigrants": (CELL, np.arange(32) - 2),
    "child_share": (CHANGE[1:], np.array([4, 1, 0, 3]) / 4),
}
FERTILITY = (("sex", "age"), np.array([0, 12, 2, 0, 0, 13, 3, 0]) / 256)
MOVES = (("region", "origin", "status"), np.array([0, 0, 1, 2, 3, 4, 0, 0]) / 256)
CHANGES = (CHANGE, np.arange(16) / 1024 * ([0, 1, 1, 0] * 4))
WITH_STATUSES = {
    "statuses": {
        "death_rate": (("age", "status"), np.array([1, 2, 2, 3, 4, 5, 64, 65]) / 512),
        "fertility_rate": FERTILITY,
        "migration_rate": MOVES,
        "status_change_rate": CHANGES,
    },
    "cohorts": {
        "survival_ratio": (("time", "age"), np.array([60, 62, 56, 24, 61, 63, 57, 25]) / 64),
        "cohort_fertility_rate": FERTILITY,
        "migration_probability": MOVES,
        "status_change_probability": CHANGES,
        "emigration_probability": (("region",), [1 / 32, 1 / 16]),
        "migration_timing": ((), [0.25]),
    },
}


@pytest.mark.parametrize("kind", WITH_STATUSES)
def test_format_2_opens_with_statuses_and_with_cohorts(kind):
    """The two made-up files hold every variable of statuses and of cohort systems."""
    system = multireg.open_system(FORMAT_1.with_name(f"format2_{kind}.nc"))
    assert system.attrs["multireg_format"] == 2
    assert system.status.values.tolist() == system.origin_status.values.tolist() == ["Māori", "01"]
    expected = OF_BOTH | WITH_STATUSES[kind]
    assert set(system) == set(expected)
    for name, (dims, values) in expected.items():
        np.testing.assert_array_equal(system[name].transpose(*dims).values.ravel(), values)
    assert system.multireg.project(years=40, components=True).status_changes.sum() > 0
