"""The small data sets that come with the package."""

from pathlib import Path

import pandas as pd
import xarray as xr

from multireg._system.contract import FORMAT, conform
from multireg._system.variables import BLOCKS, FLOWS, NET_REPRODUCTION


def _folder() -> Path:
    """A wheel holds the files inside the package, and a checkout at its top."""
    here = Path(__file__).resolve().parent
    return here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "datasets"


def example() -> xr.Dataset:
    def read(name: str) -> xr.DataArray:
        table = pd.read_csv(_folder() / "example" / f"{name}.csv").drop(columns="year")
        table["age"] = table["age"].str.extract(r"(\d+)")[0].astype(int)
        table = table.rename(columns={"destination": "region"})
        return table.set_index(list(table.columns[:-1]))[name].to_xarray().fillna(0)  # type: ignore[no-any-return]

    people = read("population")
    rates = {
        "population": people,
        "death_rate": read("deaths") / people,
        "fertility_rate": read("births").reindex(age=people.age, fill_value=0)
        / people.sel(sex="female", drop=True),
        "migration_rate": read("migrants") / people.rename(region="origin"),
    }
    return conform(xr.Dataset(rates, {"base_year": 2020}, {"multireg_format": FORMAT}))


def sweden1974() -> xr.Dataset:
    table = pd.read_csv(_folder() / "sweden1974.csv")
    blocks = {name: (FLOWS, table[name].to_numpy(copy=True)[:, None, None]) for name in BLOCKS}
    return conform(
        xr.Dataset(
            blocks | {"population": (FLOWS[:2], table[["population"]].to_numpy(float))},
            {
                "age": table["age"].to_numpy(),
                "region": ["Sweden"],
                "origin": ["Sweden"],
                "base_year": 1974,
            },
            {"multireg_format": FORMAT},
        )
    )


def net_reproduction_matrix(name: str) -> xr.DataArray:
    cells = pd.read_csv(_folder() / f"{name}.csv")
    regions = cells["region"].unique().tolist()
    matrix = cells.pivot(index="region", columns="origin", values="net_reproduction")
    return xr.DataArray(
        matrix.loc[regions, regions].to_numpy(copy=True),
        coords={"region": regions, "origin": regions},
        name="net_reproduction_matrix",
        attrs=NET_REPRODUCTION.attrs,
    )
