"""Project the districts of England and Wales from 2014 to 2019, against the official estimates."""

import pandas as pd

import multireg
from multireg.datasets._england_wales import COMPONENTS


def errors(system):
    """Each method's error in percent, for the districts whose boundaries did not change."""
    projected = multireg.project(system, years=5).population.sel(time=2019)
    official = pd.read_csv(multireg.datasets.folder("england_wales") / COMPONENTS, index_col=0)
    official = official[official.index.isin(system.region.values)]
    before, start, end = (official[f"population_{year}"] for year in (2009, 2014, 2019))
    methods = {
        "multireg": projected.sum(["sex", "age"]).to_series()[official.index],
        "no change": start,
        "a straight line from 2009": 2 * start - before,
    }
    return 100 * (pd.DataFrame(methods).div(end, axis=0) - 1)


if __name__ == "__main__":
    found = errors(multireg.datasets.load("england_wales"))
    print(len(found), "districts")
    print(found.abs().agg(["mean", "median", "max"]).round(2))
    print(found.loc[found["multireg"].abs().nlargest(5).index].round(1))
