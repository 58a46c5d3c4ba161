"""Liaw's Swedish figures, and the components of real systems."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from tests.components.systems import all_roots, assert_close, fertile_ages, roots, terms

# Liaw's Table 4.2, by modulus: real part, imaginary part, half-life, period, annual change in %.
TABLE = np.array(
    [
        [0.98325, 0, 205.17, np.inf, -0.337],
        [0.50654, 0.72482, 28.18, 32.70, -2.430],
        [-0.18255, 0.59307, 7.26, 16.81, -9.102],
        [-0.39484, 0.21429, 4.33, 11.88, -14.789],
        [-0.44793, 0, 4.31, 10, -14.839],
        [-0.15590, 0.36628, 3.76, 15.92, -16.825],
        [-0.08181, 0, 1.38, 10, -39.387],
    ]
)


@pytest.fixture(scope="module")
def sweden():
    return multireg.datasets.load("sweden1974")


def test_swedish_roots(sweden):
    spectrum = multireg.spectrum(sweden)
    np.testing.assert_allclose(spectrum.real_part, TABLE[:, 0], rtol=0, atol=3e-4)
    np.testing.assert_allclose(spectrum.imaginary_part, TABLE[:, 1], rtol=0, atol=3e-4)
    assert round(spectrum.half_life[0].item()) == 205
    np.testing.assert_allclose(spectrum.half_life[1:], TABLE[1:, 2], rtol=0, atol=0.005)
    np.testing.assert_allclose(spectrum.period, TABLE[:, 3], rtol=0, atol=0.005)
    # An error of 3e-4 in a modulus of 0.45 is one of 0.012 in the percentage.
    np.testing.assert_allclose(100 * spectrum.annual_change, TABLE[:, 4], rtol=0, atol=0.012)
    assert spectrum.kind.values.tolist() == ["dominant", "major_cyclical", *["minor_cyclical"] * 5]


def test_swedish_stable_equivalent_and_main_cycle(sweden):
    spectrum = multireg.spectrum(sweden)
    assert spectrum.level[0] == pytest.approx(4_879_000, abs=500)
    assert spectrum.level[0] / sweden.population.sum() == pytest.approx(1.18, abs=0.005)
    assert spectrum.relative_damping[1] == pytest.approx(0.021, abs=5e-4)
    assert spectrum.phase[1].sel(age=0).item() == pytest.approx(15.6, abs=0.05)


def test_swedish_peak_and_first_wave(sweden):
    parts = multireg.decompose(sweden, 40).population
    assert parts.sum(["kind", "age", "region"]).max() == pytest.approx(4.23e6, abs=5e3)
    wave = parts.sel(kind="major_cyclical", age=0, time=slice(1979, None)).sum("region")
    assert (wave.idxmin(), wave.idxmax()) == (1989, 2004)


def test_swedish_convergence(sweden):
    index = multireg.convergence(sweden, 150).age_dissimilarity.isel(region=0)
    assert index.sel(time=1974) == pytest.approx(0.079, abs=5e-4)
    assert index.time[index >= 0.02].max() == 2024


def test_swedish_fertility_schedule(sweden):
    summary = multireg.summarize(sweden).isel(region=0)
    assert summary.total == pytest.approx(4_129_000, abs=500)
    assert summary.gross_fertility_rate == pytest.approx(0.91, abs=0.005)
    assert summary.fertility_mean_age == pytest.approx(29.76, abs=0.005)
    assert summary.fertility_spread == pytest.approx(5.97, abs=0.005)
    assert summary.survival_mean_age == pytest.approx(41, abs=0.5)
    assert summary.survival_spread == pytest.approx(24, abs=0.5)


def test_yugoslav_roots(yugoslav_table):
    system = multireg.open_system(yugoslav_table)
    spectrum = multireg.spectrum(system, n=4)
    assert spectrum.kind.values.tolist() == ["dominant", "spatial", *["major_cyclical"] * 2]
    assert np.log(spectrum.modulus[0]) / 5 == pytest.approx(0.006099, abs=5e-7)
    expected = [0.991851, 0.352267 + 0.699782j, 0.314811 + 0.707333j]
    np.testing.assert_allclose(roots(spectrum)[1:], expected, rtol=0, atol=1e-6)
    np.testing.assert_allclose(spectrum.amplitude[0].sum("age"), [597_788, 10_116_498], atol=1)


def test_new_zealand_has_a_cluster_of_each_kind(real_data):
    real_data("new_zealand")
    system = multireg.datasets.load("new_zealand")
    spectrum = multireg.spectrum(system)
    slow = spectrum.isel(component=spectrum.kind.isin(["dominant", "spatial"]))
    assert len(all_roots(slow)) == 16
    assert (slow.period > 200).all()
    waves = spectrum.isel(component=spectrum.kind == "major_cyclical")
    assert waves.sizes["component"] == 16
    assert ((waves.period > 24) & (waves.period < 40)).all()

    parts = multireg.decompose(system, 50).population
    ages = fertile_ages(system.sel(sex="female"))
    for kind in ("dominant", "spatial", "major_cyclical"):
        expected = terms(spectrum, 10)[spectrum.kind == kind].sum(axis=0)
        assert_close(parts.sel(kind=kind)[:, :ages], expected[:, :ages], 1e-9)


def test_us_states_by_single_years(real_data):
    def table(name, column):
        frame = pd.read_csv(real_data(f"us_states/{name}.csv"))
        frame = frame.rename(columns={"destination": "region"})
        frame = frame[frame.sex == "female"] if "sex" in frame else frame
        keys = [key for key in ("age", "region", "origin") if key in frame]
        return frame.set_index(keys)[column].to_xarray()

    moves = table("migration", "migration_rate").fillna(0)
    system = xr.Dataset(
        {
            "population": table("population", "population"),
            "death_rate": table("mortality", "death_rate"),
            "fertility_rate": table("fertility", "fertility_rate") / 2.05,
            "migration_rate": moves.reindex(age=np.arange(101), method="ffill"),
        }
    )
    spectrum = multireg.spectrum(system, n=60)
    assert np.log(spectrum.modulus[0]) == pytest.approx(0.00120801, abs=1e-7)
    pairs = spectrum.isel(component=(spectrum.imaginary_part > 0) & (spectrum.period > 100))
    assert set(pairs.kind.values) == {"spatial"}

    # After 300 years, little is left of the spatial components beyond the leading ones.
    parts = multireg.decompose(system, 300).population.sel(age=0)
    leading = terms(spectrum.sel(age=[0, 1]), 300)[spectrum.kind == "spatial"].sum(axis=0)
    assert_close(parts.sel(kind="spatial")[-1], leading[-1, 0], 1e-4)
    assert abs(parts.sel(kind="remainder")[-1]).max() < 1e-3
