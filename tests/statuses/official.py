"""The UN's World Population Prospects 2012, read from the files of the R package wpp2012."""

import pandas as pd
import xarray as xr

import multireg

YEARS = range(2010, 2050, 5)


def wpp_table(folder, name):
    """One file, by country and the first year of each period. ``{}`` in a name is the sex."""
    if "{}" in name:
        sexes = [wpp_table(folder, name.format(letter)) for letter in "FM"]
        return xr.concat(sexes, "sex").assign_coords(sex=["female", "male"])
    table = pd.read_csv(folder / f"{name}.txt.gz", sep="\t", dtype={"age": str})
    table = table[table.country_code < 900].drop(columns=["name", "country"], errors="ignore")
    if "age" in table:
        table["age"] = table.age.str.extract(r"(\d+)")[0].astype(int)
    table = table.rename(columns={"country_code": "region"})
    table = table.set_index([key for key in ("region", "age") if key in table])
    table.columns = pd.Index([int(label[:4]) for label in table], name="time")
    values = table.stack().to_xarray().sortby("region")
    return values.assign_coords(region=values.region.astype(str))


def wpp_tables(folder):
    """The medium variant's assumptions from 2010 to 2050, as arguments of `build_cohorts`."""

    def assumed(name):
        return wpp_table(folder, name).sel(time=YEARS)

    return {
        "population": 1000 * wpp_table(folder, "pop{}").sel(time=2010),
        "death_rate": assumed("mx{}").sel(age=slice(100)),
        "fertility_rate": assumed("tfrprojMed") * assumed("percentASFR") / 100 / 5,
        "sex_ratio_at_birth": assumed("sexRatio"),
        "immigrants": 1000 * assumed("migration{}"),
        "years": 5,
        "migration_timing": 0,
        "infant_rule": "andreev_kingkade",
    }


def wpp_errors(folder, tables):
    """Each country's projected total of 2050 over the UN's, less 1."""
    found = multireg.project(multireg.build_cohorts(**tables), 40).population.sel(time=2050)
    official = 1000 * wpp_table(folder, "pop{}projMed").sel(time=2050)
    return (found.sum(["sex", "age"]) / official.sum(["sex", "age"]) - 1).to_series()
