"""The plots draw the right numbers."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import multireg


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def areas(bars):
    return np.array([bar.get_width() * bar.get_height() for bar in bars])


def area_under(line):
    x, y = line.get_data()
    return np.diff(x) @ y[:-1]


def by_name(ax):
    return {line.get_label(): line for line in ax.lines if not line.get_label().startswith("_")}


@pytest.fixture
def uneven():
    return xr.Dataset(
        {"death_rate": ("age", [0.05, 0.01, 0, 0.1]), "population": ("age", [10, 40, 600, 70])},
        {"age": [0, 1, 5, 65]},
    )


@pytest.fixture
def draws(example):
    scale = xr.DataArray([0.8, 1.2], {"scenario": ["low", "high"]})
    noise = xr.DataArray(
        np.random.default_rng(0).lognormal(0, 0.1, (40, 6)), dims=("draw", "region")
    )
    return example.assign(fertility_rate=example.fertility_rate * scale * noise).multireg.project(
        20
    )


def test_pyramid_areas_are_persons_whatever_the_widths(uneven):
    ax = uneven.multireg.plot.pyramid()
    (bars,) = ax.containers
    assert_allclose(areas(bars), [10, 40, 600, 70])
    assert [bar.get_width() for bar in bars] == [10, 10, 10, 2]
    assert [bool(bar.get_hatch()) for bar in bars] == [False, False, False, True]
    assert ax.get_yticklabels()[-1].get_text() == "65+"


def test_pyramid_of_a_system_outlines_its_stable_equivalent(example):
    ax = example.multireg.plot.pyramid(region=["Bigcity", "Suburbia"])
    chosen = {"region": ["Bigcity", "Suburbia"]}
    stable = example.multireg.stable_population().population.sel(chosen).sum("region")
    for sex, sign, bars, outline in zip(
        ("female", "male"), (1, -1), ax.containers, ax.patches[-2:], strict=True
    ):
        assert_allclose(
            sign * areas(bars), example.population.sel(chosen).sel(sex=sex).sum("region")
        )
        lengths, edges, _ = outline.get_data()
        assert_allclose(sign * lengths * np.diff(edges), stable.sel(sex=sex))
    assert legend(ax) == ["2020, females", "2020, males", "stable equivalent"]


def test_pyramid_of_a_projection_is_its_first_year_against_its_last(example):
    projection = example.sel(sex="female").multireg.project(30)
    ax = projection.isel(time=slice(None, None, -1)).multireg.plot.pyramid(shares=True)
    last = projection.population.sel(time=2050).sum("region")
    lengths, edges, _ = ax.patches[-1].get_data()
    assert_allclose(lengths * np.diff(edges), 100 * last / last.sum())
    assert areas(ax.containers[0]).sum() == pytest.approx(100)
    assert legend(ax) == ["2020", "2050"]


def test_pyramid_names_what_differs_between_the_populations(example):
    people = example.population.sel(sex="male")
    ax = people.sel(region="Bigcity").multireg.plot.pyramid(against=people.sel(region="Rustvale"))
    assert legend(ax) == ["Bigcity", "Rustvale"]
    assert ax.get_title("left") == "Population: males"
    assert example.multireg.plot.pyramid(against=False).patches[-1].get_hatch()


def test_schedules_are_steps_over_each_groups_own_width(uneven):
    (ax,) = uneven.multireg.plot.schedules()
    assert ax.get_yscale() == "log"
    assert ax.lines[0].get_drawstyle() == "steps-post"
    assert_allclose(ax.lines[0].get_data(), [[0, 1, 5, 65, 100], [0.05, 0.01, np.nan, 0.1, 0.1]])


@pytest.mark.parametrize("sex", ["female", "male"])
def test_schedules_show_moves_out_of_each_origin_without_stayers(example, sex):
    system = example if sex == "female" else example.sel(sex="male")
    stayers = 0.9 * (system.region == system.origin)
    shuffled = system.assign(migration_rate=system.migration_rate + stayers).sortby(
        "origin", ascending=False
    )
    fertility, _, moves = shuffled.multireg.plot.schedules()
    expected = example.migration_rate.sel(origin="Gowntown").sum("region")
    expected = expected.sel(sex=sex) if "sex" in expected.dims else expected
    assert_allclose(by_name(moves)["Gowntown"].get_ydata()[:-1], expected)
    assert fertility.get_ylabel().startswith("Daughters" if sex == "female" else "Sons")


def test_a_migration_rate_without_dimensions_goes_to_each_other_region():
    system = multireg.datasets.synthetic(3).assign(migration_rate=0.01)
    (ax,) = system.multireg.plot.schedules(rate="migration_rate")
    assert_allclose([line.get_ydata() for line in ax.lines], 0.02)
    cells = system.multireg.plot.flows().images[0].get_array()
    assert_allclose(cells.sum(axis=0), 0.02 * system.population.sum("age"))


def test_many_regions_name_the_highest_and_the_lowest():
    system = multireg.datasets.synthetic(16)
    gross = system.fertility_rate.sum("age")
    (ax,) = system.multireg.plot.schedules(rate="fertility_rate")
    assert legend(ax) == [
        f"{gross.idxmax().item()} (highest mean)",
        f"{gross.idxmin().item()} (lowest mean)",
        "14 other regions",
    ]
    (ax,) = system.multireg.plot.schedules(rate="fertility_rate", region=["R09", "R02"])
    assert legend(ax) == ["R09", "R02"]


def test_flows_have_origins_across_and_destinations_down():
    system = xr.Dataset(
        {
            "death_rate": 0.1,
            "population": (("age", "region"), [[100, 1000], [300, 3000]]),
            "migration_rate": (("origin", "region"), [[0, 0.02], [0.01, 0]]),
        },
        {"age": [0, 50], "region": ["A", "B"], "origin": ["A", "B"]},
    )
    ax = system.multireg.plot.flows()
    assert ax.images[0].get_array().tolist() == [[None, 40], [8, None]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Origin", "Destination")
    rates = system.drop_vars("population").multireg.plot.flows()
    assert rates.images[0].get_array().tolist() == [[None, 0.5], [1, None]]


def test_flows_of_a_projection_and_of_a_matrix(example):
    projection = example.multireg.project(10, components=True)
    cells = projection.multireg.plot.flows().images[0].get_array()
    assert_allclose(cells.sum(axis=0), projection.out_migrants.sum(["period", "sex", "age"]))
    usa = multireg.datasets.load("usa1968").transpose("origin", "region").isel(origin=[1, 0])
    assert_allclose(usa.multireg.plot.flows().images[0].get_array(), [[0.85, 0.45], [0.25, 0.9]])


def test_life_expectancy_is_stacked_by_region_for_each_birthplace(example):
    table = example.multireg.life_table().sel(sex="female")
    ax = example.multireg.plot.life_expectancy(age=65)
    widths = [[bar.get_width() for bar in bars] for bars in ax.containers]
    assert_allclose(widths, table.life_expectancy.sel(age=65).transpose("region", "origin"))
    assert {"females", "age 65"} == set(ax.get_title("left").partition(": ")[2].split(", "))
    ax = table.life_expectancy_by_residence.multireg.plot.life_expectancy(region="Rustvale")
    assert ax.get_ylabel() == "Living in"


def test_life_expectancy_of_many_regions_is_at_home_and_elsewhere():
    years = multireg.datasets.synthetic(16).multireg.life_table().life_expectancy.sel(age=0)
    home, away = years.multireg.plot.life_expectancy(region="R07").containers
    assert home[0].get_width() == pytest.approx(years.sel(region="R07", origin="R07").item())
    assert away[0].get_x() + away[0].get_width() == pytest.approx(
        years.sel(origin="R07").sum().item()
    )


def test_reproductive_value_runs_to_its_first_zero(example):
    values = example.multireg.reproductive_value(unit="Rustvale")
    ages, drawn = by_name(values.multireg.plot.reproductive_value())["Farmshire"].get_data()
    assert_allclose(drawn, values.at_age.sel(region="Farmshire", age=ages))
    assert drawn[-2] > drawn[-1] == 0


def test_the_areas_under_fertilitys_elasticities_of_r0_sum_to_one(example):
    national = example.assign(fertility_rate=example.fertility_rate.mean("region"))
    for system in (example, national):
        fertility, _, _ = system.multireg.plot.elasticity()
        assert len(by_name(fertility)) == 6
        assert sum(map(area_under, by_name(fertility).values())) == pytest.approx(1)
        assert "R0" in fertility.get_ylabel()


def test_elasticities_to_migration_are_by_origin(example):
    result = example.multireg.elasticity(of="growth_rate")
    (ax,) = result.multireg.plot.elasticity(rate="migration_rate")
    expected = result.migration_rate.sel(origin="Farmshire").sum().item()
    assert area_under(by_name(ax)["Farmshire"]) == pytest.approx(expected)
    assert ax.get_ylabel().startswith("Elasticity of r\n")


def test_bands_are_quantiles_of_each_draws_total(draws):
    ax = draws.chunk(draw=7).multireg.plot.projection(interval=0.8)
    totals = draws.population.sum(["sex", "age", "region"])
    assert legend(ax) == ["low", "high", "middle 80%\nof 40 draws"]
    for scenario, band in zip(("low", "high"), ax.collections, strict=True):
        own = totals.sel(scenario=scenario)
        assert_allclose(by_name(ax)[scenario].get_ydata(), own.median("draw"))
        corners = band.get_paths()[0].vertices
        last = np.unique(corners[corners[:, 0] == 2040, 1])
        assert_allclose(last, own.sel(time=2040).quantile([0.1, 0.9]))


def test_projection_of_a_system_and_of_some_ages(example):
    ax = example.multireg.plot.projection(by="sex", region="Sunhaven")
    people = example.multireg.project(50).population
    expected = people.sel(region="Sunhaven", sex="male").sum("age")
    assert_allclose(by_name(ax)["male"].get_data(), [np.arange(2020, 2071, 5), expected])
    old = people.sel(age=slice(65, None)).multireg.plot.projection()
    assert "age groups 65 to 85" in old.get_title("left").replace("\n", " ")


def test_nan_leaves_a_gap_and_is_not_read_as_zero(example):
    people = example.multireg.project(10).population
    holed = people.where((people.time != 2025) | (people.age != 40))
    assert np.isnan(holed.multireg.plot.projection().lines[0].get_ydata()).tolist() == [0, 1, 0]


def test_components_add_up_to_the_yearly_change(example):
    system = example.assign(emigration_rate=0.004, immigrants=0.005 * example.population)
    result = system.multireg.project(20, components=True)
    pair = ["Bigcity", "Suburbia"]
    ax = result.multireg.plot.components(region=pair)
    change = result.population.sel(region=pair).sum(["sex", "age", "region"]).diff("time") / 5
    assert_allclose(ax.lines[0].get_ydata(), change)
    assert_allclose(np.sum([bars.datavalues for bars in ax.containers], axis=0), change)
    assert "net internal migration" in legend(ax)
    whole = ["births", "deaths", "immigrants", "emigrants", "net change"]
    assert legend(result.multireg.plot.components()) == whole


def test_spectrum_draws_liaws_swedish_roots_with_their_conjugates():
    dominant, major, minor, _ = (
        multireg.datasets.load("sweden1974").multireg.plot.spectrum().lines[:4]
    )
    assert_allclose(dominant.get_xydata(), [[0.98325, 0]], atol=3e-4)
    assert_allclose(major.get_xydata(), [[0.50654, 0.72482], [0.50654, -0.72482]], atol=3e-4)
    assert len(minor.get_xdata()) == 8


def test_decomposition_adds_up_to_the_females_projection(example):
    above, below = example.multireg.plot.decomposition(years=40, region="Rustvale")
    women = example.multireg.project(40).population.sel(sex="female", region="Rustvale").sum("age")
    assert_allclose(above.lines[0].get_ydata(), women)
    assert_allclose(sum(line.get_ydata() for line in (above.lines[1], *below.lines[:3])), women)
    assert above.get_ylabel() == "Females (persons)"


def test_momentum_bars_run_from_one(example):
    result = example.multireg.momentum(path="cohort")
    ax = result.multireg.plot.momentum()
    assert_allclose([bar.get_x() + bar.get_width() for bar in ax.containers[0]], result.momentum)
    assert ax.lines[1].get_xdata()[0] == result.total_momentum.item()


def test_results_are_drawn_after_a_round_trip_through_netcdf(example, tmp_path):
    for plot, result in {
        "elasticity": example.multireg.elasticity(),
        "spectrum": example.multireg.spectrum(),
        "decomposition": example.multireg.decompose(20),
    }.items():
        result.to_netcdf(tmp_path / f"{plot}.nc")
        with xr.open_dataset(tmp_path / f"{plot}.nc", chunks={}) as saved:
            first, second = (np.ravel(getattr(x.multireg.plot, plot)())[0] for x in (result, saved))
        assert_allclose(first.lines[0].get_xydata(), second.lines[0].get_xydata())


def test_the_oldest_group_alone_does_not_decide_the_highest_mortality():
    system = multireg.datasets.synthetic(8)
    scale = xr.ones_like(system.death_rate)
    scale.loc[{"region": "R2", "age": slice(80)}] = 1.1
    scale.loc[{"region": "R5", "age": 85}] = 1.3
    system = system.assign(death_rate=system.death_rate.mean("region") * scale)
    (ax,) = system.multireg.plot.schedules(rate="death_rate")
    assert legend(ax)[0] == "R2 (highest mean)"
