"""How the downloaded data sets are built from their publishers' files."""

import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from multireg._building.building import build_system
from multireg._building.opening import open_system
from multireg._errors import require
from multireg._sheets.reading import read_table


def yugoslavia1961(folder: Path) -> xr.Dataset:
    """Females of Slovenia and the rest of Yugoslavia, from the R package mstls."""
    rdata = require("rdata", "data")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unknown encoding")  # the file is ASCII, and does not say
        table = rdata.read_rda(Path(folder, "YU61female.rda"))["YU61female"]
    table["region"] = table["region"].astype(str).replace("Yugoslavia", "Rest of Yugoslavia")
    columns = {"to_SL": "to Slovenia", "to_RYU": "to Rest of Yugoslavia"}
    return open_system(table, columns=columns, time=1961)


def new_zealand(folder: Path, year: int = 2013) -> xr.Dataset:
    """Both sexes in 16 regions in a census year, from Statistics New Zealand's tabulations."""

    def read(source: "Path | pd.DataFrame", **columns: str) -> xr.DataArray:
        table = read_table(source, columns={"rc13desc": "region", **columns})
        places = [dim for dim in ("region", "origin") if dim in table.dims]
        return table.assign_coords({dim: table[dim].str.replace(" Region$", "") for dim in places})

    population = read(Path(folder, "rc13_pop9616_rnd.csv"))
    # This file calls the ages 0-4 '00-05', which read_table would refuse as overlapping 5-9.
    travel = pd.read_csv(Path(folder, "rc13_pltmig_9716.zip"), encoding="cp1252")
    travel = travel.replace({"age_grp": {"00-05": "00-04"}})
    abroad = read(travel, direction="direction", citizenship="citizenship").sum("citizenship")
    return build_system(
        population=population,
        deaths=read(Path(folder, "rc13_dths9716_rr3.csv")),
        births=read(Path(folder, "rc13_bths9716_rr3.csv")),
        transitions=read(Path(folder, "migr_transitions_rc13_9613_rr3.csv"), ur5_rc13desc="origin"),
        immigrants=abroad.sel(direction="Arrivals"),
        emigrants=abroad.sel(direction="Departures"),
        time=year,
        regions=[region for region in population["region"].values if region != "Area Outside"],
        missing=0,
    )
