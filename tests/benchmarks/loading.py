"""Loading a long table of flows, against `pandas.read_csv` and against a tenth of the size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import multireg
from tests.benchmarks.measuring import at_most, peak_bytes, seconds

AGES = [f"{age}-{age + 4}" for age in range(0, 90, 5)] + ["90+"]


def loader(path, regions, name):
    """Save made-up flows of both sexes, and give the work of building a system from them."""
    random = np.random.default_rng(0)
    places = [f"{code:05}" for code in range(1001, 1001 + regions)]
    keys = {"origin": places, "destination": places, "sex": ["Female", "Male"], "age": AGES}
    rows = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    moves = random.lognormal(2, 1.5, len(rows))
    rows[name] = moves.astype(int) if name == "migrants" else moves / 1e6
    rows.to_csv(path, index=False)
    coords = {"region": places, "sex": keys["sex"], "age": AGES}
    people = xr.DataArray(np.full((regions, 2, len(AGES)), 1e6), coords)
    return partial(multireg.build_system, population=people, deaths=people / 100, **{name: path})


def measure():
    found = []
    for name in ("migrants", "migration_rate"):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "large.csv")
            large, small = loader(path, 281, name), loader(Path(folder, "small.csv"), 89, name)
            plain, slow, quick = seconds(partial(pd.read_csv, path), large, small)
            growth = peak_bytes(large) / peak_bytes(small)
        what = f"`build_system`, 3 million rows of `{name}`"
        found += [
            at_most(what, slow / plain, 4, "`pandas.read_csv`"),
            at_most("Its time", slow / quick, 12, "a tenth of the rows"),
            at_most("Its memory", growth, 12, "a tenth of the rows"),
        ]
    return found
