"""Whole systems from one table, a folder, a workbook or netCDF."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputError
from tests.reference import random_system
from tests.tables.made_up import REGIONS, assert_same, flows, long, schedule, table

COUNTS = {
    "population": schedule([1000, 2000, 500], [0, 5, 10]),
    "deaths": schedule([10, 4, 100], [0, 5, 10]),
    "births": schedule([0, 300, 0], [0, 5, 10]),
    "migrants": flows([20, 30, 1], [0, 5, 10]),
}
ONE_TABLE = """
    region,age,population,births,deaths,to North,to South
    North,0,1000,0,10,,20
    North,5,2000,300,4,,30
    North,10,500,0,100,,1
    South,0,1000,0,10,20,
    South,5,2000,300,4,30,
    South,10,500,0,100,1,
"""


@pytest.fixture(scope="module")
def expected():
    return multireg.build_system(**COUNTS)


@pytest.fixture
def folder(tmp_path):
    for name, counts in COUNTS.items():
        long(counts, "count").to_csv(tmp_path / f"{name}.csv", index=False)
    return tmp_path


def test_one_table(saved, expected):
    assert_same(multireg.open_system(saved(ONE_TABLE)), expected)
    assert_same(multireg.open_system(pd.read_csv(saved(ONE_TABLE))), expected)
    assert_same(multireg.open_system(saved(ONE_TABLE.replace("region", "origin"))), expected)
    other = saved(ONE_TABLE.replace("deaths", "Tote"))
    with pytest.raises(InputError, match=r"columns=\{'Tote': 'deaths'\}"):
        multireg.open_system(other)
    assert_same(multireg.open_system(other, columns={"Tote": "deaths"}), expected)


def test_a_total_of_the_destinations_is_spare(saved, expected):
    frame = pd.read_csv(saved(ONE_TABLE))
    frame["Total migrants"] = frame[["to North", "to South"]].sum(axis=1)
    assert_same(multireg.open_system(frame), expected)


def test_one_table_of_rates(saved):
    text = "region,age,mx,to North,to South\nNorth,0,0.1,0,0.02\nSouth,0,0.2,0.03,0"
    rates = multireg.open_system(saved(text)).migration_rate
    assert rates.values.tolist() == [[[0, 0.03], [0.02, 0]]]
    with pytest.raises(InputError, match="per 1,000"):
        multireg.open_system(saved(text.replace("0.02", "20.5")))


def test_a_column_that_was_probably_meant_is_a_warning(saved):
    with pytest.warns(UserWarning, match="'birhts' is not recognised"):
        multireg.open_system(saved(ONE_TABLE.replace("births", "birhts")))


def test_a_folder(folder, expected):
    (folder / "README.txt").write_text("Made-up figures.")
    (folder / "deaths.csv").rename(folder / "Deaths 2020.CSV")
    long(COUNTS["births"], "births").to_excel(folder / "fertility.xlsx", index=False)
    with pytest.raises(InputError, match=r"Both births.csv and fertility.xlsx hold births"):
        multireg.open_system(folder)
    (folder / "births.csv").unlink()
    assert_same(multireg.open_system(folder), expected)


def test_a_misnamed_file_is_a_warning(folder):
    (folder / "migrants.csv").rename(folder / "migrnts.csv")
    with pytest.warns(UserWarning, match=r"migrnts.csv is not named.*Did you mean 'migrants'"):
        assert "migration_rate" not in multireg.open_system(folder)


def test_options_and_further_tables(folder):
    system = multireg.open_system(folder, years=2, time=2020, emigrants=COUNTS["deaths"])
    assert system.emigration_rate.sel(age=0, region="North") == 0.005
    assert system.base_year == 2020
    with pytest.raises(InputError, match=r"Unknown option 'year'\. Did you mean 'years'"):
        multireg.open_system(folder, year=2)
    with pytest.raises(InputError, match="has deaths already"):
        multireg.open_system(folder, deaths=COUNTS["deaths"])


def test_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="no file named after a table"):
        multireg.open_system(tmp_path)


def test_a_workbook(tmp_path, expected):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(["Made-up figures"]).to_excel(book, sheet_name="About", index=False)
        for name, counts in COUNTS.items():
            counts.to_series().unstack("age").to_excel(book, sheet_name=name.title())
    assert_same(multireg.open_system(tmp_path / "book.xlsx"), expected)
    by_name = multireg.build_system(**dict.fromkeys(COUNTS, tmp_path / "book.xlsx"))
    assert_same(by_name, expected)


def test_netcdf_is_loaded_closed_and_free_of_encoding(tmp_path):
    system, path = multireg.validate(random_system(3, sexes=True)), tmp_path / "s.nc"
    system.to_netcdf(path)
    opened = multireg.open_system(path)
    xr.testing.assert_identical(opened, system.assign_attrs(multireg_format=1))
    assert not any(variable.encoding for variable in opened.variables.values())
    assert not opened.encoding
    names = [f"a much longer name {i}" for i in range(3)]
    opened.assign_coords(region=names, origin=names).to_netcdf(path)
    assert multireg.open_system(path).region.values.tolist() == names


def test_netcdf_in_chunks(tmp_path):
    system = random_system(2).expand_dims(draw=[0, 1, 2, 3])
    system.to_netcdf(tmp_path / "s.nc")
    with multireg.open_system(tmp_path / "s.nc", chunks={"draw": 2}) as opened:
        assert opened.migration_rate.chunksizes["draw"] == (2, 2)
        assert_same(opened.compute(), system)
    with pytest.raises(InputError, match="does not fit"):
        multireg.open_system(tmp_path / "s.nc", chunks={"scenario": 2})


def test_a_file_that_is_open_in_chunks_can_be_loaded_too(tmp_path):
    random_system(2).to_netcdf(tmp_path / "s.nc")
    with multireg.open_system(tmp_path / "s.nc", chunks={}) as lazy:
        for _ in range(3):
            xr.testing.assert_identical(multireg.open_system(tmp_path / "s.nc"), lazy.compute())


def test_a_file_can_be_opened_in_chunks_again_and_again(tmp_path):
    random_system(2).to_netcdf(tmp_path / "s.nc")
    with multireg.open_system(tmp_path / "s.nc", chunks={}) as first:
        for _ in range(3):
            with multireg.open_system(tmp_path / "s.nc", chunks={}) as again:
                assert_same(again.compute(), random_system(2))
        assert_same(first.compute(), random_system(2))
    random_system(3).to_netcdf(tmp_path / "s.nc")
    with multireg.open_system(tmp_path / "s.nc", chunks={}) as changed:
        assert_same(changed.compute(), random_system(3))


def test_a_dataset_is_sent_to_build_system():
    with pytest.raises(InputError, match=r"not a Dataset.*build_system"):
        multireg.open_system(xr.Dataset(COUNTS))


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_netcdf_file_that_was_cut_short(tmp_path, form):
    path = tmp_path / "s.nc"
    random_system(5).to_netcdf(path, format=form)
    assert_same(multireg.open_system(path), random_system(5))
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="not a readable netCDF"):
        multireg.open_system(path)


def test_a_year_and_regions_of_a_stored_system(tmp_path):
    system = random_system(3) * table([1, 0.5], time=[2020, 2025])
    system.to_netcdf(tmp_path / "s.nc")
    names = ["r00", "r02"]
    opened = multireg.open_system(tmp_path / "s.nc", time=2025, regions=names)
    expected = system.sel(time=2025, region=names, origin=names).rename(time="base_year")
    assert_same(opened, expected)


def test_netcdf_of_counts_or_of_rates_per_thousand(tmp_path, expected):
    xr.Dataset(COUNTS).to_netcdf(tmp_path / "counts.nc")
    assert_same(multireg.open_system(tmp_path / "counts.nc"), expected)
    per_thousand = (expected.death_rate * 1000).assign_attrs(units="per 1000")
    expected.assign(death_rate=per_thousand).to_netcdf(tmp_path / "rates.nc")
    assert_same(multireg.open_system(tmp_path / "rates.nc"), expected)


def test_a_later_format_is_refused(tmp_path, expected):
    expected.assign_attrs(multireg_format=3).to_netcdf(tmp_path / "s.nc")
    with pytest.raises(InputError, match="Upgrade"):
        multireg.open_system(tmp_path / "s.nc")


def test_growth_blocks(saved, tmp_path):
    text = "age,population,birth,survival\n0,6,0,0.5\n5,3,1,0.25\n10,1,4,0"
    blocks = multireg.open_system(saved(text))
    assert multireg.net_reproduction_rate(blocks).item() == pytest.approx(1)
    blocks.to_netcdf(tmp_path / "blocks.nc")
    xr.testing.assert_identical(multireg.open_system(tmp_path / "blocks.nc"), blocks)


def test_growth_blocks_of_two_regions(tmp_path):
    survival = flows([0.4, 0.3, 0], [0, 5, 10]) * table([1, 0.5], origin=REGIONS)
    long(survival, "value").query("value > 0").to_csv(tmp_path / "survival.csv", index=False)
    long(survival, "value").query("age == 5").to_csv(tmp_path / "birth.csv", index=False)
    long(COUNTS["population"], "value").to_csv(tmp_path / "population.csv", index=False)
    blocks = multireg.open_system(tmp_path)
    assert_same(blocks.survival, survival)
    np.testing.assert_allclose(blocks.birth.sum(["region", "origin"]), [0, 0.9, 0])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("table 4", "From \\ To,North,South\nNorth,0,1\nSouth,2,0"),
        ("table 5", "Region,0-4,5+\nNorth,0,1\nSouth,2,0"),
        ("migration_matrix", ",North,South\nNorth,0,1\nSouth,2,0"),
    ],
)
def test_a_table_under_another_name_is_not_left_out_in_silence(folder, name, text):
    (folder / f"{name}.csv").write_text(text)
    with pytest.warns(UserWarning, match=f"{name}.csv is not named after a table"):
        multireg.open_system(folder)


def test_a_sheet_that_is_named_after_a_table_is_read_whatever_its_header(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        long(COUNTS["deaths"] / 1000, "death_rate").to_excel(book, sheet_name="death_rate")
        pd.DataFrame([[0, 1], [2, 0]], REGIONS, REGIONS).to_excel(book, sheet_name="migrants")
    with pytest.raises(InputError, match="which way people move"):
        multireg.open_system(tmp_path / "book.xlsx")
