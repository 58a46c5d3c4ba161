"""The small data sets that come with the package."""

from pathlib import Path

import pandas as pd
import xarray as xr

from multireg._building.opening import open_system
from multireg._system.contract import conform
from multireg._system.variables import BLOCKS, FLOWS, NET_REPRODUCTION


def folder(name: str) -> Path:
    """Where a set's files are: inside the package in a wheel, and at the top of a checkout."""
    here = Path(__file__).resolve().parent
    top = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "datasets"
    return top / name if (top / name).is_dir() else top


def example() -> xr.Dataset:
    return open_system(folder("example"))


def sweden1974() -> xr.Dataset:
    table = pd.read_csv(folder("sweden1974") / "sweden1974.csv")
    blocks = {name: (FLOWS, table[name].to_numpy(copy=True)[:, None, None]) for name in BLOCKS}
    return conform(
        xr.Dataset(
            blocks | {"population": (FLOWS[:2], table[["population"]].to_numpy(float, copy=True))},
            {
                "age": table["age"].to_numpy(),
                "region": ["Sweden"],
                "origin": ["Sweden"],
                "base_year": 1974,
            },
        )
    )


def net_reproduction_matrix(name: str) -> xr.DataArray:
    cells = pd.read_csv(folder(name) / f"{name}.csv")
    regions = cells["region"].unique().tolist()
    matrix = cells.pivot(index="region", columns="origin", values="net_reproduction")
    return xr.DataArray(
        matrix.loc[regions, regions].to_numpy(copy=True),
        coords={"region": regions, "origin": regions},
        name="net_reproduction_matrix",
        attrs=NET_REPRODUCTION.attrs,
    )
