"""The time of `import multireg`, against the `import xarray` that it includes."""

import compileall
import subprocess
import sys

import multireg
from tests.benchmarks.measuring import at_most

TIMED = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def measure():
    compileall.compile_dir(multireg.__path__[0], quiet=1)  # as pip does, and did for xarray
    times = {"multireg": [], "xarray": []}
    for _ in range(7):
        for name, taken in times.items():
            taken.append(float(subprocess.check_output([sys.executable, "-c", TIMED.format(name)])))
    ratio = min(times["multireg"]) / min(times["xarray"])
    return [at_most("`import multireg`", ratio, 1.5, "`import xarray`")]
