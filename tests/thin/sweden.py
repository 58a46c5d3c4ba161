"""Statistics Sweden's counties in single ages, as the truth that thin data are drawn from."""

import warnings

import numpy as np
import rdata
import xarray as xr


def read(folder, name):
    """``popn``, ``deaths`` or ``births``, by time, sex, age and region."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of R's classes and encodings
        (table,) = rdata.read_rda(folder / f"sweden.{name}.rda").values()
    table = table.drop_sel(age="no information", errors="ignore").rename(year="time")
    ages = [14 if age == "<15" else int(age.rstrip("+")) for age in table.age.values]
    table = table.assign_coords(age=ages, sex=["female", "male"], time=table.time.astype(int))
    return table.astype(float).reindex(age=np.arange(101), fill_value=0.0)


def females(folder, first, last):
    """The women's person-years, deaths and births in these years, and their last number."""
    people = read(folder, "popn").sel(sex="female", drop=True)
    years = {"time": slice(first, last)}
    return xr.Dataset(
        {
            "population": people.sel(time=last, drop=True),
            "exposure": people.sel(time=slice(first - 1, last)).integrate("time"),
            "deaths": read(folder, "deaths").sel(years).sum("time").sel(sex="female", drop=True),
            "births": read(folder, "births").sel(years).sum(["time", "sex"]),
        }
    )


def in_fives(counts):
    return counts.groupby((counts.age // 5 * 5).rename("age")).sum()


def splitting_errors(folder, split_ages):
    """The summed absolute error over the total below age 100, after grouping and splitting."""

    def error(split, truth):
        split, truth = (x.sel(age=slice(99)) for x in (split, truth))
        return float(abs(split - truth).sum() / truth.sum())

    truth = females(folder, 2011, 2015)
    fives = in_fives(truth)
    rates = {"death_rate": fives.deaths, "fertility_rate": fives.births}
    rates = {name: events / fives.exposure for name, events in rates.items()}
    split = split_ages(xr.Dataset({"population": fives.exposure, **rates}))
    people = read(folder, "popn").sel(time=2015, drop=True)
    alone = split_ages(xr.Dataset({"population": in_fives(people), "death_rate": 0.01}))
    return {
        "population": error(alone.population, people),
        "births": error(split.population * split.fertility_rate, truth.births),
        "deaths": error(split.population * split.death_rate, truth.deaths),
    }
