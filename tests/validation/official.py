"""Official projections against ours: `python -m tests.validation.official`."""

import warnings

import pandas as pd
import xarray as xr

import multireg
from multireg.datasets._aargau import federal_table
from multireg.datasets._downloads import cache
from tests.statuses.official import YEARS, wpp_errors, wpp_table, wpp_tables


def aargau():
    official = federal_table(multireg.datasets.folder("aargau")).fso_projection_n
    official = official.assign_coords(time=official.time + 1)
    found = multireg.project(multireg.datasets.load("aargau"), 31).population
    misses = abs(found - official)
    print(f"Aargau: {misses.size:,} cells, of which the worst is {misses.max().item():.2f} off")
    totals = {"ours": found, "official": official}
    within = ["sex", "age", "region", "status"]
    print(pd.DataFrame({k: x.sel(time=2056).sum(within).to_series() for k, x in totals.items()}))


def implied_migration(folder, tables):
    """The net migrants that the UN's own populations imply, by our survival ratios.

    The first group's cannot be told from births, so the published ones stay.
    """
    ratios = multireg.build_cohorts(**tables).survival_ratio
    people = 1000 * xr.concat(
        [wpp_table(folder, "pop{}").sel(time=[2010]), wpp_table(folder, "pop{}projMed")], "time"
    )
    start = people.sel(time=YEARS)
    cohorts = start.shift(age=1) + start.where(start.age == 100, 0)
    end = people.shift(time=-1).sel(time=YEARS)
    return (end - ratios * cohorts).fillna(tables["immigrants"]).drop_vars("base_year")


def united_nations():
    folder = cache() / "wpp2012"
    tables = wpp_tables(folder)
    published, implied = tables["immigrants"], implied_migration(folder, tables)
    later = published.shift(age=1, fill_value=0) + published.where(published.age == 100, 0)
    errors = 100 * pd.DataFrame(
        {
            "published": wpp_errors(folder, tables),
            "t = 1/2": wpp_errors(folder, tables | {"migration_timing": 0.5}),
            "aged": wpp_errors(folder, tables | {"immigrants": (published + later) / 2}),
            "implied": wpp_errors(folder, tables | {"immigrants": implied}),
        }
    )
    print("\nAbsolute error of the totals of 2050, in %, by the migration that is used")
    print(abs(errors).quantile([0.5, 0.9, 1]).round(3))

    def mean_age(moves):
        return (abs(moves) * moves.age).sum(["sex", "age", "time"]) / abs(moves).sum(
            ["sex", "age", "time"]
        )

    names = pd.read_csv(folder / "sexRatio.txt.gz", sep="\t", dtype=str).set_index("country_code")
    net, people = published.sum(["sex", "age", "time"]), tables["population"].sum(["sex", "age"])
    errors["net migration, %"] = (100 * net / people).to_series()
    errors["implied / published"] = (implied.sum(["sex", "age", "time"]) / net).to_series()
    errors["implied older by"] = (mean_age(implied) - mean_age(published)).to_series()
    worst = errors[abs(errors.published) > 0.6].sort_values("published")
    print(worst.rename(names.country).round(2).to_string())
    print("With the better of published and aged for each country")
    print(abs(errors[["published", "aged"]]).min(axis=1).quantile([0.5, 0.9, 1]).round(3))
    calm = abs(errors["net migration, %"]) < 2
    print(f"{calm.sum()} countries with net migration under 2%:", abs(errors.published[calm]).max())


if __name__ == "__main__":
    aargau()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Net outflow would have emptied")
        united_nations()
