"""An ensemble of 4 GB goes from file to file on two workers, in bounded memory.

It needs Linux, and 5 GB in the temporary folder.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from distributed import Client, LocalCluster

import multireg

REGIONS, DRAWS, CHUNK, YEARS = 50, 10_700, 100, 50
LIMIT_GB = 1.5


def write_ensemble(path, draws):
    """A made-up system with every cell of every rate drawn anew for each member."""
    system = multireg.datasets.synthetic(REGIONS)
    random = da.random.default_rng(0)
    for name in ("death_rate", "fertility_rate", "migration_rate"):
        rate = system[name]
        noise = random.uniform(0.9, 1.1, (draws, *rate.shape), chunks=(CHUNK, *rate.shape))
        system[name] = (("draw", *rate.dims), noise * rate.values)
    saving = system.assign_coords(draw=np.arange(draws)).to_netcdf(path, compute=False)
    saving.compute(scheduler="synchronous")


def peak_gb():
    """This process's own peak. That of getrusage would include its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) * 1024 / 1e9


def measure(draws=DRAWS):
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "ensemble.nc"), Path(folder, "projection.nc")
        write_ensemble(source, draws)
        # Without a memory limit the workers never spill to disk, which would flatter the peak.
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                memory_limit=0,
                local_directory=folder,
            ) as cluster,
            Client(cluster, set_as_default=False) as client,
        ):
            command = ["project", source, "--years", YEARS, "-o", output]
            command += ["--chunks", f"draw={CHUNK}", "--scheduler", cluster.scheduler_address]
            subprocess.run([sys.executable, "-m", "multireg", *map(str, command)], check=True)
            peak = max(client.run(peak_gb).values())

        some = {"draw": [0, draws // 2, draws - 1]}
        with xr.open_dataset(source) as ensemble, xr.open_dataset(output) as saved:
            eager = multireg.project(ensemble.isel(some).load(), YEARS)
            xr.testing.assert_allclose(saved.isel(some), eager, rtol=1e-9)
        size = source.stat().st_size / 1e9
    what = f"Peak GB in a worker, projecting an ensemble of {size:.1f} GB from file to file"
    return [(what, peak, f"under {LIMIT_GB}", peak < LIMIT_GB)]


if __name__ == "__main__":
    print(*measure(), sep="\n")
