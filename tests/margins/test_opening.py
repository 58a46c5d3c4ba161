"""Margins in tables, folders and recipes, and through the command."""

from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import multireg
from multireg import InputWarning
from multireg._cli import main
from tests.margins.test_building import (
    ALL,
    FLOWS,
    IN,
    MORTALITY,
    MOVES,
    OUT,
    PEOPLE,
    build,
    moves,
    same,
)


def test_margins_are_read_from_one_table_and_a_folder(tmp_path):
    columns = {"population": PEOPLE, "deaths": PEOPLE * MORTALITY, "Moves out": OUT, "Moves in": IN}
    table = xr.Dataset(columns).to_dataframe().reset_index()
    same(moves(multireg.open_system(table)), moves(build(out_migrants=OUT, in_migrants=IN)))

    files = {"population": PEOPLE, "deaths": PEOPLE * MORTALITY, "flows": FLOWS}
    for name, values in (files | ALL).items():
        frame = pd.DataFrame({"count": values.to_series()})
        frame.to_csv(tmp_path / f"{name}.csv")
    same(moves(multireg.open_system(tmp_path)), moves(build(**ALL)))

    MOVES.to_series().rename("count").to_csv(tmp_path / "flows.csv")
    with pytest.warns(InputWarning, match="left out"):
        full = multireg.open_system(tmp_path)
    same(full.migration_rate * PEOPLE.rename(region="origin"), MOVES)


def test_a_lone_margin_is_left_out_and_lone_flows_are_the_full_table(tmp_path):
    for name, values in {
        "population": PEOPLE,
        "deaths": PEOPLE * MORTALITY,
        "flows": FLOWS,
    }.items():
        values.to_series().rename("count").to_csv(tmp_path / f"{name}.csv")
    assert "migration_rate" in multireg.open_system(tmp_path)
    assert "affinity" in multireg.open_system(tmp_path, out_migrants=OUT)
    (tmp_path / "flows.csv").rename(tmp_path / "out_migrants.csv")
    assert "migration_rate" in multireg.open_system(tmp_path)
    OUT.to_series().rename("count").to_csv(tmp_path / "out_migrants.csv")
    with pytest.warns(InputWarning, match="'out_migrants' was left out"):
        assert set(multireg.open_system(tmp_path)) == {"population", "death_rate"}


def test_a_recipe_and_the_command_take_margins(tmp_path, monkeypatch):
    tables = {"population": PEOPLE, "deaths": PEOPLE * MORTALITY, **ALL, "flows": FLOWS / 2}
    for name, values in tables.items():
        values.to_series().rename("count").to_csv(tmp_path / f"{name}.csv")
    sections = {name: f'[{name}]\nsource = "{name}.csv"\n' for name in tables}
    monkeypatch.chdir(tmp_path)
    Path("all.toml").write_text("unnamed_flows = true\n" + "".join(sections.values()))
    expected = moves(build(**ALL | {"flows": FLOWS / 2}, unnamed_flows=True))
    same(moves(multireg.open_system("all.toml")), expected)
    assert main(["convert", ".", "--unnamed-flows", "-o", "built.nc"]) == 0
    same(moves(multireg.open_system("built.nc")), expected)
    Path("one.toml").write_text("".join(sections[n] for n in ("population", "deaths", "flows")))
    assert "affinity" in multireg.open_system("one.toml")
