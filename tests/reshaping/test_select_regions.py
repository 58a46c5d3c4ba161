"""The closed system of some regions."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, select_regions
from tests.analysis.catalogue import assert_same
from tests.projections.plain import never_computing, open_system
from tests.reference import random_system
from tests.reshaping.events import VARIANTS, events

SYSTEM = open_system(4)
SOME = ["r03", "r01"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_people_events_and_the_moves_between_them_are_kept(variant):
    system = VARIANTS[variant](SYSTEM)
    result = select_regions(system, SOME)
    assert result.region.values.tolist() == result.origin.values.tolist() == SOME
    assert_same(events(result), events(system).sel(region=SOME, origin=SOME))


@pytest.mark.parametrize("dim", ["region", "origin"])
@pytest.mark.parametrize(("cut", "wanted"), [(["r01", "r00", "r03"], SOME), ("r01", "r01")])
def test_a_system_that_was_cut_with_sel(dim, cut, wanted):
    broken = SYSTEM.sel({dim: cut})
    with pytest.raises(InputError, match="select_regions"):
        multireg.project(broken, 10)
    found, expected = (multireg.project(select_regions(x, wanted), 10) for x in (broken, SYSTEM))
    assert_same(found, expected)
    with pytest.raises(InputError, match="Unknown region 'r02'"):
        select_regions(broken, ["r02"])


def test_labels_that_merely_differ_are_no_cut():
    with pytest.raises(InputError, match=r"origin and region differ.*'x'"):
        select_regions(SYSTEM.assign_coords(origin=["r00", "r01", "x", "r03"]), SOME)


def test_a_system_without_regions_is_its_total():
    system = xr.Dataset({"death_rate": ("age", [0.01, 0.1])}, {"age": [0, 60]})
    assert select_regions(system, "total").region.values.tolist() == ["total"]


def test_other_variables_are_cut_too():
    result = select_regions(SYSTEM.assign(area=("region", [1, 2, 3, 4])), SOME)
    assert result.area.values.tolist() == [4, 2]


def test_growth_blocks_keep_their_survivors():
    blocks = multireg.growth_blocks(random_system(4))
    result = select_regions(blocks, SOME)
    for name in ("birth", "survival"):
        np.testing.assert_allclose(
            result[name].sum("region"), blocks[name].sum("region").sel(origin=SOME)
        )
        xr.testing.assert_equal(
            *(x[name].sel(region="r03", origin="r01") for x in (result, blocks))
        )
    with pytest.raises(InputError, match="on the whole blocks"):
        select_regions(blocks.sel(region=SOME), SOME)


def test_lazy_equals_eager():
    with never_computing():
        lazy = select_regions(SYSTEM.chunk(region=3).sel(region=SOME), SOME)
    assert all(values.chunks for values in lazy.values())
    assert_same(lazy.compute(), select_regions(SYSTEM, SOME))


@pytest.mark.parametrize(("regions", "message"), [([], "empty"), (["r1"], "mean 'r01'")])
def test_bad_regions(regions, message):
    with pytest.raises(InputError, match=message):
        select_regions(SYSTEM, regions)


def test_a_projection_is_pointed_to_sel():
    with pytest.raises(InputError, match=r"sel\(region"):
        select_regions(multireg.project(SYSTEM, 5), SOME)


def test_a_factorizable_model_stays_one():
    model = select_regions(multireg.factorize(random_system(4)), SOME)
    np.testing.assert_allclose(model.pure_migration.sum("region"), 1)
    np.testing.assert_allclose(model.national_survival * model.pure_migration, model.survival)
