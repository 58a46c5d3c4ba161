"""A random system, saved in a random way, reads back as the same system."""

import csv
import gzip
import io

import numpy as np
import openpyxl
import pytest
import xarray as xr

import multireg
from tests.tables.made_up import assert_same

NAMES = ["Otago", "Hawke's Bay", "Île-de-France", "08003", "01001", "NA", "Washington, DC", "X"]
HEADERS = {
    "age": ["age", "Age group", "AGE", "age_grp"],
    "sex": ["sex", "Gender"],
    "time": ["Year", "time"],
    "region": ["region", "Area", " State "],
    "origin": ["origin", "From"],
    "destination": ["destination", "To"],
}
AGE_FORMS = [
    ("{0}", "{0}"),
    ("{0}-{1}", "{0}+"),
    ("{0:02}–{1:02}", "{0} and over"),
    ("{0} to {1} years", "{0} years and over"),
    ("Y{0}-{1}", "Y_GE{0}"),
]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def random_counts(random):
    regions = random.permutation(NAMES)[: random.integers(2, 5)].tolist()
    coords = {"age": list(range(0, 5 * random.integers(5, 9), 5)), "region": regions}
    coords |= {"sex": ["female", "male"]} if random.random() < 0.5 else {}
    coords |= {"time": [2019, 2020]} if random.random() < 0.3 else {}

    def draw(low, high, **more):
        labels = coords | more
        return xr.DataArray(random.integers(low, high, [*map(len, labels.values())]), labels)

    people = draw(50_000, 3_000_000) + pick(random, [0, 0.25])
    moves = draw(1, 3000, origin=regions).where(lambda m: m.region != m.origin, 0)
    births = draw(1, 9000).where(lambda b: (b.age >= 10) & (b.age < 20), 0)
    return {"population": people, "deaths": draw(1, 5000), "births": births, "migrants": moves}


def rates_of(counts):
    people = counts["population"]
    women = people.sel(sex="female", drop=True) if "sex" in people.dims else people
    return xr.Dataset(
        {
            "population": people,
            "death_rate": counts["deaths"] / people,
            "fertility_rate": counts["births"] / women,
            "migration_rate": counts["migrants"] / people.rename(region="origin"),
        }
    )


def rows_of(counts, name, random):
    """The table as rows of cells, long or with one key across, and with any trimmings."""
    closed, is_open = pick(random, AGE_FORMS)
    ages = counts.age.values
    labels = [(is_open if age == ages[-1] else closed).format(age, age + 4) for age in ages]
    counts = counts.assign_coords(age=labels)
    if "sex" in counts.dims:
        counts = counts.assign_coords(sex=pick(random, [["F", "M"], ["Women", "Men"]]))
    if "origin" in counts.dims:
        counts = counts.rename(region="destination")
    if random.random() < 0.4:
        dim = pick(random, counts.dims[:2])
        counts = xr.concat([counts, counts.sum(dim).expand_dims({dim: ["Total"]})], dim)
    keys = random.permutation(counts.dims).tolist()
    series = counts.transpose(*keys).to_series()
    if random.random() < 0.5:
        frame = series.unstack(across := keys.pop())
        prefix = "to " if across == "destination" and random.random() < 0.5 else ""
        values = [c if c == "Total" else f"{prefix}{c}" for c in frame.columns]
    else:
        frame = series[series > 0].to_frame() if random.random() < 0.5 else series.to_frame()
        values = [pick(random, [name, name.upper(), "count", "Value"])]
    body = frame.reset_index().astype(object).to_numpy().tolist()
    body = [body[i] for i in random.permutation(len(body))] if random.random() < 0.5 else body
    rows = [[pick(random, HEADERS[key]) for key in keys] + values, *body]
    if random.random() < 0.4:
        rows = [["Table 3: made-up figures, 2020"], [], *rows, [], ["Source: none. See note 1."]]
    return [["", *row] for row in rows] if random.random() < 0.2 else rows, len(values)


def save(rows, values, path, random):
    """Save the rows, whose last few cells are values, as a workbook or as text of some kind."""
    if random.random() < 0.15:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path.with_suffix(".xlsx"))
        return "."
    thousands, decimal = pick(random, [("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")])
    marks = str.maketrans({",": thousands, ".": decimal})

    def written(cell):
        return cell if isinstance(cell, str) else f"{cell:,}".removesuffix(".0").translate(marks)

    text = io.StringIO()
    delimiter = pick(random, ";\t" if decimal == "," else ",;\t")
    writer = csv.writer(text, delimiter=delimiter, lineterminator=pick(random, ["\n", "\r\n"]))
    writer.writerows(row[:-values] + list(map(written, row[-values:])) for row in rows)
    data = text.getvalue().encode(pick(random, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    if random.random() < 0.2:
        path.with_suffix(".csv.gz").write_bytes(gzip.compress(data))
    else:
        path.with_suffix(".csv").write_bytes(data)
    return decimal


@pytest.mark.parametrize("seed", range(60))
def test_a_random_system_in_random_layouts(tmp_path, seed):
    random = np.random.default_rng(seed)
    counts = random_counts(random)
    tables = {}
    for name, table in counts.items():
        decimal = save(*rows_of(table, name, random), tmp_path / name, random)
        (tables[name],) = tmp_path.glob(f"{name}.*")
        try:
            multireg.read_table(tables[name])
        except multireg.InputError as error:
            if "two ways" in str(error):
                tables[name] = multireg.read_table(tables[name], decimal=decimal)
    assert_same(multireg.build_system(**tables), rates_of(counts))
