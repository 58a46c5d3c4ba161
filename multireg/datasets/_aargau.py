"""The Swiss federal assumptions for the canton of Aargau, as a cohort system."""

import warnings
from pathlib import Path

import xarray as xr

from multireg._building.cohorts import build_cohorts
from multireg._errors import require

_KEYS = {"scen": "scenario", "year": "time", "sex": "sex", "age": "age", "nat": "status"}
_LABELS = {"sex": {"f": "female", "m": "male"}, "status": {"ch": "Swiss", "int": "foreign"}}


def federal_table(folder: Path) -> xr.Dataset:
    """The office's assumptions and results, by age at the end of each year, under our labels."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Missing constructor")  # a tibble is read as a data frame
        stored = require("rdata", "data").read_rda(Path(folder, "fso_parameters.rda"))
    table = stored["fso_parameters"].drop(columns="spatial_unit").rename(columns=_KEYS)
    table = table.astype({"time": int, "age": int, "scenario": object}).replace(_LABELS)
    order = {"scenario": ["reference", "high", "low"]}
    order |= {key: list(labels.values()) for key, labels in _LABELS.items()}
    cells: xr.Dataset = table.set_index(list(_KEYS.values())).to_xarray().sel(order)
    return cells.assign_coords(order).expand_dims(region=["Aargau"])


def aargau(folder: Path) -> xr.Dataset:
    """Swiss and foreign residents from 1 January 2025, in three scenarios."""
    given = federal_table(folder)
    survival = 1 - given["mor"]

    # The office lists each cohort by its age at the year's end, so 99 and 100+ come as one count.
    # They are parted as in a stationary population, and the first step joins them again.
    first = {"time": 2025}
    people = given["start_n"].sel(first, drop=True)
    oldest = people.sel(age=100, drop=True) * survival.sel(first | {"age": 100}, drop=True)
    age = people["age"]
    people = people.shift(age=-1, fill_value=0) + oldest * (1 * (age == 100) - (age == 99))

    statuses = given["status"].values
    swiss = given["status"] == "Swiss"
    were_foreign = xr.DataArray(statuses != "Swiss", {"origin_status": statuses})
    born_swiss = given["int_mothers"].sel(sex="female", age=0, status="foreign", drop=True)
    born_swiss = born_swiss.where(were_foreign, 1.0)
    return build_cohorts(
        population=people.rename("population"),
        survival_ratio=survival,
        cohort_fertility_rate=given["birthrate"].sel(sex="female", drop=True),
        emigration_probability=given["emi_int"] + given["emi_nat"],
        immigrants=given["imm_int_n"] + given["imm_nat_n"],
        status_change_probability=given["acq"].rename(status="origin_status") * swiss,
        child_share=born_swiss.where(swiss, 1 - born_swiss),
        sex_ratio_at_birth=1.05,
        time=2025,
        status="status",
    )
