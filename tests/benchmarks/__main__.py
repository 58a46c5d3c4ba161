"""Run the benchmarks that are named, or all, and print a table: `make bench ARGS=growth`."""

import importlib
import sys

NAMES = [
    "growth",
    "projection",
    "compact",
    "margins",
    "statuses",
    "immigration",
    "spectrum",
    "smoothing",
    "loading",
    "startup",
    "cluster",
]

if __name__ == "__main__":
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or NAMES:
        for what, value, target, met in importlib.import_module(f"{__package__}.{name}").measure():
            print(f"| {what} | {value:.3g} | {target} | {'met' if met else 'MISSED'} |", flush=True)
