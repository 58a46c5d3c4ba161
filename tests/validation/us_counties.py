"""Run the manual's script for the US counties, and compare its 2015 with the official estimates."""

import re
from pathlib import Path

import pandas as pd

from multireg.datasets._downloads import cache

PAGE = Path(__file__).parents[2] / "docs/migration.md"


def run_the_manuals_script():
    section = PAGE.read_text(encoding="utf-8").partition("## Every US county")[2]
    names = {"data": cache()}
    exec(re.search(r"```py\n(.*?)```", section, re.DOTALL)[1], names)
    return names


if __name__ == "__main__":
    made = run_the_manuals_script()
    counties, totals = made["counties"], made["projection"].population.sum(["sex", "age"])
    start = totals.sel(time=2010, drop=True)
    growth = counties.births - counties.deaths + counties.net_domestic + counties.net_international
    methods = {
        "multireg": totals.sel(time=2015, drop=True),
        "no change": start,
        "a straight line": start + 5 * growth,
    }
    errors = {name: 100 * abs(x / counties.population_2015 - 1) for name, x in methods.items()}
    print(dict(made["system"].sizes))
    print(pd.DataFrame(errors).agg(["mean", "median", "max"]).round(2))
    weighted = {name: x.weighted(counties.population_2015).mean() for name, x in errors.items()}
    print("weighted by people:", {name: round(x.item(), 2) for name, x in weighted.items()})
