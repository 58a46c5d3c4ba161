"""Regions that are sums of others are found by their numbers, and chance is not taken for it."""

import numpy as np
import pandas as pd
import pytest

import multireg
from multireg import InputError, InputWarning
from multireg._formats.table import Table
from multireg._sheets.nesting import find_nested
from tests.tables.advice import following_advice
from tests.tables.made_up import table

PARTS = dict(zip("abcdef", np.random.default_rng(0).integers(500, 9000, (6, 12)), strict=True))


def regions(spec, cells=12):
    """A table of regions given as 'name=parts', or as the name of one part."""
    pairs = [(item.split("=") * 2)[:2] for item in spec.split()]
    values = [sum(PARTS[part] for part in parts)[:cells] for _, parts in pairs]
    return table(values, region=[name for name, _ in pairs], age=list(range(0, 5 * cells, 5)))


@pytest.mark.parametrize(
    ("spec", "cells", "sums"),
    [
        ("x=abcd y=ab a b z=cd c d e", 12, "x y z"),
        ("a b y=ab c d z=cd x=abcd e", 12, "y z x"),
        ("a x=abcd b c d", 12, "x"),
        ("x=abc y=ab a b city=c c e", 12, "x y city"),
        ("1=ab 2=cd 11=a 12=b 21=c 22=d", 1, "1 2"),
        ("05000=ab 06000=c 05111=a 05112=b", 1, "05000"),
        ("y=ab a b c", 9, ""),
        ("y=ab c a d b e", 12, ""),
        ("y=a a b c", 12, ""),
    ],
)
def test_evidence(spec, cells, sums):
    assert list(find_nested(Table(regions(spec, cells)))) == sums.split()


def test_regions_in_proportion_or_empty_prove_nothing():
    shape = PARTS["a"]
    for rows in ([3 * shape, shape, 2 * shape, PARTS["b"]], [shape, shape, 0 * shape, PARTS["b"]]):
        assert not find_nested(Table(table(rows, region=list("wxyz"), age=list(range(12)))))


def test_a_sum_must_hold_in_every_cell_but_for_rounding():
    people = regions("y=ab a b c d")
    assert list(find_nested(Table((people / 10).round() * 10))) == ["y"]
    people[0, 3] += 40
    assert not find_nested(Table(people))


def test_indentation_and_types_group_few_cells(saved):
    indented = "region,population\nIsles,30\n  Ash,10\n  Elm,20\nMain,70\n  Oak,25\n  Yew,45"
    typed = "region,Level,n\nAsh,2,10\nElm,2,20\nIsles,1,30\nOak,2,25\nYew,2,45\nMain,1,70"
    for text in (indented, typed):
        found, options = following_advice(saved(text))
        assert found.region.values.tolist() == ["Ash", "Elm", "Oak", "Yew"]
    assert options == {"rows": {"Level": "2"}}


def test_read_table_keeps_them_and_warns_but_never_of_rates():
    people = regions("x=abc a b c")
    with pytest.warns(InputWarning, match="'x' is the sum.*labels={'region': {'x': 'ignore'}}"):
        assert multireg.read_table(people).sizes["region"] == 4
    assert multireg.read_table((people / 1e6).rename("death_rate")).sizes["region"] == 4


def test_two_partitions():
    people = regions("a b c d p=ac q=bd")
    with pytest.raises(InputError, match=r"one country twice.*regions=\['a', 'b', 'c', 'd'\]"):
        multireg.build_system(population=people, deaths=people / 100)
    found, _ = following_advice(people.to_dataframe(name="population"))
    assert found.region.values.tolist() == list("abcd")


def test_a_named_total_without_its_parts_is_not_lost_in_silence():
    frame = pd.DataFrame({"region": ["Ash", "Elm", "Isles, total", "Oak", "City, total"]})
    with pytest.warns(InputWarning, match="check that no rows are lost"):
        multireg.read_table(frame.assign(population=[1000, 2000, 3000, 500, 800]))
