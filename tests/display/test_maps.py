"""Maps: each value on its own shape, whatever the file, and a scale that outliers do not spoil."""

import json
import sys

import geopandas
import numpy as np
import pytest
import shapely
import xarray as xr

import multireg

ISLAND = multireg.datasets.folder("example") / "boundaries.geojson"


def squares(**columns):
    """Made-up squares in a row, a kilometre wide: the n-th starts at n kilometres."""
    count = len(next(iter(columns.values())))
    boxes = [shapely.box(1000 * n, 0, 1000 * (n + 1), 1000) for n in range(count)]
    return geopandas.GeoDataFrame(columns, geometry=boxes, crs=3857)


def by_region(**values):
    return xr.DataArray(list(values.values()), {"region": list(values)})


def west_to_east(ax):
    areas = ax.collections[1]
    order = np.argsort([path.vertices[:, 0].min() for path in areas.get_paths()])
    return np.ma.filled(areas.get_array(), np.nan)[order].tolist()


def test_the_column_is_found_and_each_value_lies_on_its_shape():
    frame = squares(kind=["a", "a", "a", "a"], name=[" B", "c", "elsewhere", "a"])
    ax = by_region(a=1, b=2, c=3).multireg.plot.map(frame)
    assert west_to_east(ax) == [2, 3, 1]
    assert len(ax.collections[0].get_paths()) == 1


@pytest.mark.parametrize("name", ["x.geojson", "x.gpkg", "x.shp"])
def test_files_with_codes_that_lost_their_zeros(name, tmp_path):
    squares(code=[1003, 1001]).to_file(tmp_path / name)
    values = by_region(**{"01001": 5, "01003": 7})
    assert west_to_east(values.multireg.plot.map(str(tmp_path / name))) == [7, 5]


def test_the_right_layer_of_a_topology(tmp_path):
    def layer(*ids):
        shapes = [{"type": "Polygon", "arcs": [[n]], "id": x} for n, x in enumerate(ids)]
        return {"type": "GeometryCollection", "geometries": shapes}

    arcs = [[[x, 50], [x + 1, 50], [x + 1, 51], [x, 51], [x, 50]] for x in (3, 4)]
    objects = {"states": layer("S"), "counties": layer("b", "a")}
    path = tmp_path / "x.json"
    path.write_text(json.dumps({"type": "Topology", "arcs": arcs, "objects": objects}))
    assert west_to_east(by_region(a=1, b=2).multireg.plot.map(path)) == [2, 1]


def test_columns_that_disagree_need_a_key():
    frame, values = squares(old=["a", "b"], new=["b", "a"]), by_region(a=1, b=2)
    with pytest.raises(multireg.InputError, match=r"'old' and 'new'.*key='old'"):
        values.multireg.plot.map(frame)
    assert west_to_east(values.multireg.plot.map(frame, key="new")) == [2, 1]


def test_regions_without_a_shape_are_named():
    with pytest.warns(multireg.InputWarning, match="no shape for 'b', so .* 1 of 3"):
        ax = by_region(a=1, b=2, c=3).multireg.plot.map(squares(name=["c", "a"]))
    assert west_to_east(ax) == [3, 1]


def test_a_projection_shows_its_change(example):
    projection = example.multireg.project(years=10)
    total = projection.population.values.sum(axis=(1, 2))
    ax = projection.multireg.plot.map(squares(name=example.region.values))
    assert west_to_east(ax) == pytest.approx(100 * (total[-1] / total[0] - 1))
    assert ax.get_title("left").startswith("Change in population, 2020 to 2030")


def test_a_life_table_shows_all_the_years_of_each_birthplace(example):
    table = example.multireg.life_table()
    years = table.life_expectancy.sel(age=0, sex="female").sum("region").values
    ax = table.multireg.plot.map(squares(name=example.region.values))
    assert west_to_east(ax) == pytest.approx(years)


def test_outliers_do_not_wash_out_a_diverging_scale():
    values = xr.DataArray([*np.linspace(-4, 5, 40), 900, -300], {"region": np.arange(42)})
    areas = values.multireg.plot.map(squares(code=np.arange(42))).collections[1]
    assert 5 <= areas.norm.vmax == -areas.norm.vmin < 10
    assert areas.colorbar.extend == "both"


def test_areas_keep_their_size_across_the_date_line():
    """Two cells of one size, either side of 180°, and one twice as wide."""
    boxes = [shapely.box(x, 50, x + wide, 51) for x, wide in ((179, 1), (-180, 1), (-179, 2))]
    frame = geopandas.GeoDataFrame({"name": ["a", "b", "c"]}, geometry=boxes, crs=4326)
    ax = by_region(a=1, b=2, c=3).multireg.plot.map(frame)
    sizes = [shapely.Polygon(path.vertices).area for path in ax.collections[1].get_paths()]
    assert np.divide(sizes, sizes[0]) == pytest.approx([1, 1, 2], rel=1e-3)
    assert west_to_east(ax) == [1, 2, 3]


def test_arrows_run_from_origin_to_destination(example):
    moves = (example.migration_rate * example.population.rename(region="origin")).sum(
        ["age", "sex"]
    )
    largest = moves.argmax(...)
    ax = example.multireg.plot.map(squares(name=example.region.values), flows=1)
    (arrow,) = ax.patches
    assert [x // 1000 for x, _ in arrow._posA_posB] == [largest["origin"], largest["region"]]
    assert ax.get_legend().texts[0].get_text().startswith(f"{moves.max():,.0f} moves per year")


def test_a_result_with_several_variables_asks_for_one(example):
    result = example.multireg.summarize().drop_vars("total")
    with pytest.raises(multireg.InputError, match="variable='share'"):
        result.multireg.plot.map(ISLAND)
    ax = result.multireg.plot.map(ISLAND, variable="median_age", region=["Bigcity"])
    assert west_to_east(ax) == [result.median_age.sel(sex="female", region="Bigcity")]


@pytest.mark.parametrize(
    ("boundaries", "options", "words"),
    [
        ("nowhere.gpkg", {}, "no file of boundaries"),
        (__file__, {}, "cannot be read as GeoJSON"),
        (7, {}, "must be a GeoDataFrame"),
        (ISLAND, {}, "No column .* name has 'Bigcity'"),
        (ISLAND, {"key": "nme"}, "Did you mean 'name'"),
        (ISLAND, {"flows": 3}, "This holds none"),
        (ISLAND, {"flows": True}, "number of arrows"),
    ],
    ids=["absent", "unreadable", "type", "unmatched", "key", "no flows", "flag"],
)
def test_refusals(boundaries, options, words):
    with pytest.raises(multireg.InputError, match=words):
        by_region(a=1).multireg.plot.map(boundaries, **options)


def test_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(ImportError, match="'maps' extra"):
        by_region(a=1).multireg.plot.map(ISLAND)
