"""Raw rates as points beside a smoothed or split schedule."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import multireg


@pytest.fixture(scope="module")
def raw():
    example = multireg.datasets.load("example")
    return example.assign(death_rate=example.death_rate.where(example.age != 10, 0))


def points(ax, marker):
    return [line for line in ax.lines if line.get_marker() == marker]


def test_points_are_the_raw_rates_of_the_same_sex_and_region(raw):
    regions = raw.region.values[[2, 0]].tolist()
    split = multireg.split_ages(raw).sel(sex="male")
    _, mortality, moves = split.multireg.plot.schedules(raw=raw, region=regions, ax=Figure())
    men = raw.sel(sex="male")
    for at, region in enumerate(regions):
        dots = points(moves, "o")[at]
        np.testing.assert_allclose(
            dots.get_ydata(), men.migration_rate.sel(origin=region).sum("region")
        )
        np.testing.assert_allclose(dots.get_xdata()[:3], [2.5, 7.5, 12.5])
        assert dots.get_color() == moves.lines[at].get_color()
        deaths = men.death_rate.sel(region=region).drop_sel(age=10)
        np.testing.assert_allclose(points(mortality, "o")[at].get_ydata(), deaths)
        assert points(mortality, "v")[at].get_xdata().tolist() == [12.5]
    legend = [text.get_text() for text in mortality.get_legend().get_texts()]
    assert legend == [*regions, "raw rate", "raw rate of 0"]


def test_only_named_regions_get_points():
    many = multireg.datasets.synthetic(9)
    (ax,) = many.multireg.plot.schedules(raw=many, rate="fertility_rate", ax=Figure())
    assert len(points(ax, "o")) == 2


def test_a_raw_system_that_does_not_match_is_refused(raw):
    for other, message in [
        (True, "raw must be a system, not True"),
        (raw.sel(sex="male"), "raw lacks sex='female'"),
        (raw.multireg.select_regions(raw.region.values[:2]), "raw lacks the region"),
    ]:
        with pytest.raises(multireg.InputError, match=message):
            raw.multireg.plot.schedules(raw=other, ax=Figure())
