"""netCDF files and Zarr stores as other programs write them, with and without chunks."""

import gzip
import io
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError

SYSTEM = multireg.datasets.synthetic(2).drop_vars("base_year", errors="ignore")
SYSTEM = SYSTEM.assign(death_rate=SYSTEM.death_rate.expand_dims(draw=[0, 1]))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.nc"


@pytest.fixture(params=[None, {"draw": 1}], ids=["whole", "chunks"])
def opened(request, path):
    def opened(source=path):
        with multireg.open_system(source, chunks=request.param) as system:
            return system.compute(scheduler="synchronous")

    return opened


@pytest.mark.parametrize("records", [[], ["draw"]])
def test_a_classic_file_that_is_cut_off(path, opened, records):
    labels_first = xr.Dataset(coords=SYSTEM.coords).assign(SYSTEM.data_vars)
    labels_first.to_netcdf(path, format="NETCDF3_64BIT", unlimited_dims=records, engine="netcdf4")
    xr.testing.assert_equal(opened(), SYSTEM)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="whole copy"):
        opened()


@pytest.mark.parametrize(
    ("kind", "attrs"),
    [("f8", {}), ("f4", {"missing_value": np.float32(-9)}), ("i4", {"scale_factor": 1e-8})],
)
def test_cells_that_were_never_written_are_missing(path, opened, kind, attrs):
    SYSTEM.drop_vars("death_rate").to_netcdf(path)
    rates = SYSTEM.death_rate.transpose("age", ...)
    with netCDF4.Dataset(path, "a") as file:
        variable = file.createVariable("death_rate", kind, rates.dims)
        variable.setncatts(attrs)
        variable[:-1] = rates.values[:-1]
    with pytest.raises(InputError, match=f"death_rate.*(NaN|missing).*age={rates.age[-1].item()}"):
        opened()
    assert multireg.read_table(path, variable="death_rate")[-1].isnull().all()


def test_values_outside_the_valid_range_are_missing(path):
    xr.Dataset({"deaths": ("age", [3, 1e20], {"valid_max": 1e9})}, {"age": [0, 5]}).to_netcdf(path)
    np.testing.assert_array_equal(multireg.read_table(path), [3, np.nan])


def test_packed_zeros_are_zero(path, opened):
    top = SYSTEM.fertility_rate.max().item()
    step = top / 65531.4
    packing = {"scale_factor": np.float32(-step), "add_offset": np.float32(top / 2)}
    SYSTEM.to_netcdf(
        path, encoding={"fertility_rate": {"dtype": "i2", "_FillValue": -32768, **packing}}
    )
    assert xr.load_dataset(path).fertility_rate.min() != 0
    rates = opened().fertility_rate
    assert ((rates == 0) == (SYSTEM.fertility_rate < step / 2)).all()
    xr.testing.assert_allclose(rates, SYSTEM.fertility_rate, atol=step)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_labels_stored_as_characters(path, opened, encoding):
    names = np.array([name.encode(encoding).ljust(9) for name in ("Åsh", "Elm")])
    SYSTEM.assign_coords(region=names, origin=names).to_netcdf(path, format="NETCDF3_CLASSIC")
    assert opened().origin.values.tolist() == ["Åsh", "Elm"]


def over_time(labels, **attrs):
    return SYSTEM.assign(death_rate=SYSTEM.death_rate.expand_dims(time=2)).assign_coords(
        time=("time", labels, attrs)
    )


@pytest.mark.parametrize(
    ("labels", "attrs"),
    [
        ([20200101.0, 20251231.5], {"units": "day as %Y%m%d.%f"}),
        ([202001, 202512], {"units": "month as %Y%m.%f"}),
        ([20200101, 20250701], {}),
        ([0, 5], {"units": "years since 2020-01-01"}),
        ([0.5, 5.5], {"units": "years since 2019-7-1 00:00:00"}),
        ([0, 60], {"units": "months since 2020-01-15", "calendar": "360_day"}),
        ([0, 1827], {"units": "days since 2020-01-01"}),
        ([0, 1825], {"units": "days since 2020-01-01", "calendar": "noleap"}),
    ],
)
def test_time_is_decoded(path, labels, attrs):
    over_time(labels, **attrs).to_netcdf(path)
    with multireg.open_system(path, chunks={} if labels[0] else None) as system:
        assert system.time.values.tolist() == [2020, 2025]


@pytest.mark.parametrize(
    ("labels", "attrs"),
    [([43831, 45658], {}), ([2020, 99999], {}), ([0, 1], {"units": "moons since 2020-01-01"})],
)
def test_time_that_is_no_year_is_refused_with_advice_that_works(path, labels, attrs):
    over_time(labels, **attrs).to_netcdf(path)
    with pytest.raises(InputError, match="Write calendar years there"):
        multireg.open_system(path)
    over_time([2020, 2025]).to_netcdf(path)
    assert multireg.open_system(path).time.values.tolist() == [2020, 2025]


@pytest.mark.parametrize(
    ("name", "units", "factor"),
    [
        ("migration_rate", "1e-3 yr-1", 1e3),
        ("migration_rate", "permil", 1e3),
        ("death_rate", "1/day", 1 / 365.25),
        ("population", "1e3 persons", 1e-3),
        ("population", "en milliers", 1e-3),
    ],
)
def test_units_are_converted(path, opened, name, units, factor):
    SYSTEM.assign({name: (SYSTEM[name] * factor).assign_attrs(units=units)}).to_netcdf(path)
    xr.testing.assert_allclose(opened(), SYSTEM, rtol=1e-12)


def test_a_unit_that_is_not_understood_is_refused(path, opened):
    SYSTEM.assign(death_rate=SYSTEM.death_rate.assign_attrs(units="per myriad")).to_netcdf(path)
    with pytest.raises(InputError, match="myriad"):
        opened()


def test_compressed_and_open_netcdf_files(path, opened):
    SYSTEM.to_netcdf(path)
    packed = path.with_suffix(".nc.gz")
    packed.write_bytes(gzip.compress(path.read_bytes()))
    for source in (packed, io.BytesIO(path.read_bytes())):
        xr.testing.assert_equal(opened(source), SYSTEM)


@pytest.mark.filterwarnings("ignore:.*(Zarr|zarr)")
@pytest.mark.parametrize("version", [2, 3])
def test_a_zarr_store(tmp_path, opened, version, monkeypatch):
    store = tmp_path / "store"
    SYSTEM.chunk(age=9).to_zarr(store, zarr_format=version)
    xr.testing.assert_equal(opened(store), SYSTEM)
    chunk = max(f for f in (store / "death_rate").rglob("[0-9]*") if f.is_file())
    chunk.write_bytes(chunk.read_bytes()[:20])
    with pytest.raises(InputError, match="whole copy"):
        opened(store)
    chunk.unlink()
    with pytest.raises(InputError, match=r"death_rate.*(NaN|missing)"):
        opened(store)
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(ImportError, match="'zarr' extra"):
        opened(store)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_dates_are_saved_as_dates(tmp_path, suffix):
    dates = pd.to_datetime(["2020-01-01", "2021-07-01"])
    result = xr.DataArray([1.0, 2.0], {"vintage": dates}).assign_coords(made=dates[0])
    multireg.save(result, path := tmp_path / f"out{suffix}")
    rows = pd.read_csv(path) if suffix == ".csv" else pd.read_excel(path, engine="openpyxl")
    assert rows.vintage.tolist() == ["2020-01-01", "2021-07-01"]
    assert rows.made.tolist() == ["2020-01-01"] * 2


@pytest.mark.parametrize("name", ["low/high", " a", "a ", "a\n"])
def test_a_name_that_netcdf_cannot_hold(path, name):
    result = SYSTEM.rename(draw=name)
    with pytest.raises(InputError, match=r"cannot hold the name.*Rename it"):
        multireg.save(result, path)
    assert list(path.parent.iterdir()) == []
    multireg.save(result.rename({name: "variant"}), path)
    assert multireg.open_system(path).sizes["variant"] == 2


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".xlsx"])
def test_a_saved_system_opens_the_same(tmp_path, suffix):
    multireg.save(SYSTEM, path := tmp_path / f"system{suffix}")
    system = multireg.open_system(path)
    for name, variable in SYSTEM.items():
        np.testing.assert_allclose(system[name].transpose(*variable.dims), variable, rtol=1e-14)
