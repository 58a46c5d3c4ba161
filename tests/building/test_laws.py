"""Laws of the builders, on seeded random tables."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import multireg
from tests.tables.made_up import assert_same, long, table

SEXES = ["female", "male"]
RATE = {"deaths": "death_rate", "births": "fertility_rate", "migrants": "migration_rate"}
RATE["emigrants"] = "emigration_rate"


def drawn(rng, mean, **coords):
    return table(rng.poisson(mean, [len(labels) for labels in coords.values()]), **coords)


def labelled(starts):
    return [*(f"{a}-{b - 1}" for a, b in pairwise(starts)), f"{starts[-1]}+"]


@pytest.mark.parametrize("seed", range(8))
def test_the_events_given_are_the_events_implied(seed):
    rng = np.random.default_rng(seed)
    places, years = list(rng.permutation(list("ABC"))), [2019, 2020, 2021][rng.integers(3) :]
    keys = {"time": years, "sex": SEXES, "region": places}
    people = drawn(rng, 900, **keys, age=range(0, 90, 5)) * drawn(rng, 5, region=places).clip(1)
    options = {"years": rng.choice([0.5, 1, 3]).item(), "open_from": rng.choice([None, 70])}
    options["smooth"] = seed % 4 == 0
    tables = {}
    for name in RATE:
        ages = range(20, 40) if name == "births" else range(0, 90)
        ages = list(ages[:: rng.choice([1, 5, 10])])
        own = {dim: labels for dim, labels in keys.items() if dim == "time" or rng.random() < 0.7}
        own |= {"region": places[::-1], "origin": places} if name == "migrants" else {}
        counts = drawn(rng, 4, **own, age=ages)
        tables[name] = (
            counts.where(counts.region != counts.origin, 0) if "origin" in own else counts
        )
        if name != "migrants" and rng.random() < 0.4:
            options[RATE[name]] = (
                drawn(rng, 30, age=range(90)).sel(
                    age=slice(ages[0], 39 if name == "births" else 90)
                )
                / 3000
            )
    system = multireg.build_system(population=people, time=years, **tables, **options)

    lived = options["years"] * people.sum("time")
    lived = lived.groupby(np.minimum(lived.age, system.age.max().item())).sum()
    at_risk = {
        "births": lived.sel(sex="female", drop=True),
        "migrants": lived.rename(region="origin"),
    }
    for name, counts in tables.items():
        implied = system[RATE[name]].drop_vars("base_year") * at_risk.get(name, lived)
        assert implied.sum().item() == pytest.approx(counts.sum().item(), rel=1e-9)
        if not options["smooth"]:
            both = [
                x.groupby(np.minimum(x.age // 10, 7))
                .sum()
                .sum({"time", "sex", "region"} & set(x.dims) - set(kept))
                for kept in [set(counts.dims) - {"time"}]
                for x in (implied, counts)
            ]
            assert_same(both[0].sel(age=both[1].age), both[1], rtol=1e-9)


def test_the_same_data_give_the_same_system_in_every_form(tmp_path):
    rng = np.random.default_rng(1)
    places, ages = ["08003", "NA", "Süd"], [0, 1, 5, 20, 30, 45, 70]
    keys = {"sex": SEXES[::-1], "region": places, "age": ages}
    tables = {name: drawn(rng, 8, **keys) for name in ("deaths", "immigrants", "emigrants")}
    tables["population"] = drawn(rng, 500, **keys) * rng.uniform(1, 2)
    tables["births"] = drawn(rng, 20, **keys).where(lambda b: b.age.isin([20, 30]), 0)
    tables["migrants"] = drawn(rng, 3, **keys, origin=places)
    data = xr.Dataset(tables)
    frames = {
        name: long(array.assign_coords(age=labelled(ages)), name).sample(frac=1, random_state=1)
        for name, array in data.items()
    }
    data.to_netcdf(tmp_path / "counts.nc")
    (tmp_path / "folder").mkdir()
    with pd.ExcelWriter(tmp_path / "counts.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
            frame.to_csv(tmp_path / "folder" / f"{name}.csv", index=False)

    expected = multireg.build_system(**data)
    assert_same(expected.death_rate, data.deaths / data.population)
    systems = [
        multireg.open_system(tmp_path / name) for name in ("counts.nc", "counts.xlsx", "folder")
    ]
    systems.append(multireg.build_system(**frames))
    systems.append(multireg.build_system(**{n: multireg.read_table(f) for n, f in frames.items()}))
    for system in systems:
        assert_same(system, expected)


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("births", ["15-19", "20-29", "30-34"]),
        ("births", ["<20", "20-24", "25-29", "30+"]),
        ("emigrants", ["0-4", "5-9", "10-14", "15+"]),
        ("emigrants", ["0-29", "30-59", "60-64"]),
    ],
)
def test_what_read_table_gives_needs_no_attributes(name, labels):
    people = table(1000, age=range(0, 90, 5))
    frame = pd.DataFrame({"age": labels, "count": 10})
    read = multireg.read_table(frame).drop_attrs()
    direct, by_array = (
        multireg.build_system(population=people, deaths=people / 10, **{name: source})
        for source in (frame, read)
    )
    assert_same(by_array, direct)


def test_uneven_widths_that_are_guessed_give_a_warning():
    people = table(1000, age=range(0, 90, 5))
    births = multireg.read_table(pd.DataFrame({"age": ["15-19", "20-29", "30-39"], "births": 10}))
    with pytest.warns(multireg.InputWarning, match="taken for the age groups '15-19', '20-24'"):
        multireg.build_system(
            population=people, deaths=people / 10, births=births.to_series().to_xarray()
        )
