"""Following the advice of an error leads to the right result, and never to the same error.

Each case spoils a sound system, meets the error, does what it says, and compares with the result
that the sound system gives.
"""

import numpy as np
import pytest
import xarray as xr

import multireg as m
from tests.analysis.catalogue import assert_same
from tests.system.doubting import BASE, WOMEN, along, heard, over_time

PAIR = ["r00", "r02"]
BLOCKS = m.growth_blocks(WOMEN)
ARRIVING = 0.01 * BASE.population
TEN_YEARS = m.project(BASE, 10, components=True)
REACHED = TEN_YEARS.population
HALVED = m.with_rates(BASE, fertility_rate=BASE.fertility_rate * over_time({2025: 0.5}))


def projected(system, **options):
    return m.project(system, 10, **options)[["population"]].compute()


def changed(**new):
    return BASE.assign(new)


def case(words, spoilt, mend, right=BASE):
    return pytest.param(words, spoilt, mend, right, id=words[:40])


def renamed(name, **names):
    return lambda s: s.drop_vars(name).assign({name: s[name].rename(names)})


@pytest.mark.parametrize(
    ("words", "spoilt", "mend", "right"),
    [
        case(
            r"Use rename\({'destination': 'region'}\)",
            changed(migration_rate=BASE.migration_rate.rename(region="destination")),
            renamed("migration_rate", destination="region"),
        ),
        case(
            r"use rename\({'region': 'origin', 'to': 'region'}\)",
            changed(migration_rate=BASE.migration_rate.rename(region="to", origin="region")),
            renamed("migration_rate", region="origin", to="region"),
        ),
        case(
            "call it 'scenario'",
            changed(death_rate=BASE.death_rate.mean("region") * along("area", [1, 1])),
            lambda s: s.rename(area="scenario").isel(scenario=0),
            changed(death_rate=BASE.death_rate.mean("region")),
        ),
        case(
            r"divide them by 1,000.*drop_attrs",
            changed(death_rate=(1000 * BASE.death_rate).assign_attrs(units="permil")),
            lambda s: s.assign(death_rate=(s.death_rate / 1000).drop_attrs()),
        ),
        case(
            r"multiply them by 1,000.*drop_attrs",
            changed(immigrants=(ARRIVING / 1000).assign_attrs(units="thousands")),
            lambda s: s.assign(immigrants=(1000 * s.immigrants).drop_attrs()),
            changed(immigrants=ARRIVING),
        ),
        case(
            "To keep some regions use select_regions",
            BASE.sel(region=PAIR),
            lambda s: m.select_regions(s, PAIR),
            BASE.sel(region=PAIR, origin=PAIR),
        ),
        case(
            "One origin was selected.*select_regions",
            BASE.sel(origin="r01"),
            lambda s: m.select_regions(s, "r01"),
            BASE.sel(region=["r01"], origin=["r01"]),
        ),
        case(
            "no region dimension.*select_regions",
            BASE.sel(region="r01"),
            lambda s: m.select_regions(s, "r01"),
            BASE.sel(region=["r01"], origin=["r01"]),
        ),
        case(
            "Give them with assign_coords",
            BASE.drop_vars("age"),
            lambda s: s.assign_coords(age=range(0, 90, 5)),
        ),
        case(
            "build_system reads labels such as '0-4'",
            BASE.assign_coords(age=[f"{x}-{x + 4}" for x in range(0, 85, 5)] + ["85+"]),
            lambda s: m.build_system(**s.data_vars),
        ),
        case(
            "It must be 'female' or 'male'",
            BASE.assign_coords(sex=["F", "M"]),
            lambda s: s.assign_coords(sex=["female", "male"]),
        ),
        case(
            "build_system makes rates from counts",
            BASE.drop_vars("death_rate").assign(deaths=BASE.death_rate * BASE.population),
            lambda s: m.build_system(**s.data_vars),
        ),
        case(
            "would be ignored, and there is no migration_rate. Rename it",
            BASE.rename(migration_rate="moves"),
            lambda s: s.rename(moves="migration_rate"),
        ),
        case(
            "Drop one kind",
            WOMEN.assign(birth=BLOCKS.birth, survival=BLOCKS.survival),
            lambda s: s[["birth", "survival", "population"]],
            WOMEN,
        ),
        case(
            "build_system can split all births",
            changed(fertility_rate=2.05 * WOMEN.fertility_rate),
            lambda s: m.build_system(**s.data_vars),
            changed(fertility_rate=WOMEN.fertility_rate * along("sex", [1, 1.05])),
        ),
        case(
            "split it along that dimension",
            changed(immigrants=ARRIVING.sum("sex")),
            lambda s: s.assign(immigrants=s.immigrants * s.population / s.population.sum("sex")),
            changed(immigrants=ARRIVING),
        ),
        case(
            "Convert it",
            changed(population=BASE.population.astype(str)),
            lambda s: s.assign(population=s.population.astype(float)),
        ),
        case(
            "NaN in some years.*with_rates",
            changed(fertility_rate=BASE.fertility_rate * over_time({2020: 1, 2025: np.nan})),
            lambda s: m.with_rates(s, fertility_rate=s.fertility_rate.dropna("time")).sel(
                time=[2020]
            ),
        ),
        case(
            "Use regroup_ages to make them even",
            BASE.isel(age=[*range(17), 16, 17]).assign_coords(age=[*range(0, 85, 5), 82, 85]),
            lambda s: m.regroup_ages(s, 5),
            changed(population=BASE.population * xr.where(BASE.age == 80, 2, 1)),
        ),
        case(
            "or set it to 0",
            changed(fertility_rate=BASE.fertility_rate.where(BASE.age < 85, 0.001)),
            lambda s: s.assign(fertility_rate=s.fertility_rate.where(s.age < 85, 0)),
        ),
        case(
            "Select one of its years",
            BASE.assign_coords(base_year=along("draw", [2020, 2021])),
            lambda s: s.isel(draw=0),
        ),
        case(
            "Rename that dimension",
            changed(death_rate=BASE.death_rate.expand_dims("period")),
            lambda s: s.rename(period="scenario").squeeze("scenario"),
        ),
    ],
)
def test_advice_on_a_system(words, spoilt, mend, right):
    with heard(), pytest.raises(m.InputError, match=words):
        m.project(spoilt, 10, components=True)
    assert_same(projected(mend(spoilt)), projected(right))


LATER = BASE.assign(fertility_rate=BASE.fertility_rate * over_time({2025: 0.5}))
NORTH = REACHED.sum(["sex", "age"]).sel(time=[2030]) * 1.1
FAST = WOMEN.assign(migration_rate=WOMEN.migration_rate.where(WOMEN.age != 20, 0.25))
UNDYING = WOMEN.assign(death_rate=WOMEN.death_rate.where(WOMEN.age < 85, 0))
MERGE = {"both": PAIR}
CALLS = {
    "Use 10 or 15": (
        lambda: m.project(BASE, 12),
        lambda: m.project(BASE, 10).population,
        lambda: REACHED,
    ),
    "add new rates with with_rates": (
        lambda: m.project(LATER, 10),
        lambda: projected(m.with_rates(BASE, fertility_rate=LATER.fertility_rate)).population[1],
        lambda: REACHED[1],
    ),
    r"Select one year first: system.sel\(time=2020\)": (
        lambda: m.decompose(HALVED, 10),
        lambda: m.decompose(HALVED.sel(time=2020), 10).population.sum("kind"),
        lambda: REACHED.sel(sex="female"),
    ),
    "with NaN for those left free": (
        lambda: projected(BASE, totals=NORTH.sel(region="r00")),
        lambda: projected(BASE, totals=NORTH.where(NORTH.region == "r00")).population[-1],
        lambda: REACHED[-1] * xr.where(BASE.region == "r00", 1.1, 1),
    ),
    "Select the years that it reaches": (
        lambda: projected(BASE, totals=NORTH.reindex(time=[2027, 2030], fill_value=1e5)),
        lambda: projected(BASE, totals=NORTH).population[-1],
        lambda: 1.1 * REACHED[-1],
    ),
    "Use swap_dims": (
        lambda: projected(BASE, totals=NORTH.swap_dims(time="row")),
        lambda: projected(
            BASE, totals=NORTH.swap_dims(time="row").swap_dims(row="time")
        ).population[-1],
        lambda: 1.1 * REACHED[-1],
    ),
    "totals has a sex dimension.*Select one sex": (
        lambda: projected(WOMEN, totals=REACHED),
        lambda: projected(WOMEN, totals=REACHED.sel(sex="female")).population,
        lambda: REACHED.sel(sex="female"),
    ),
    "select sex='female'": (
        lambda: m.growth_rate(BASE.sel(sex="male")),
        lambda: m.growth_rate(BASE.sel(sex="female")),
        lambda: m.growth_rate(BASE),
    ),
    "Choose it when the growth blocks are made": (
        lambda: m.growth_rate(BLOCKS, method="exponential"),
        lambda: m.growth_rate(m.growth_blocks(WOMEN, method="exponential")),
        lambda: m.growth_rate(WOMEN, method="exponential"),
    ),
    "Choose it when the blocks are made": (
        lambda: projected(BLOCKS, open_age="classic"),
        lambda: projected(m.growth_blocks(WOMEN, open_age="classic")).population,
        lambda: projected(WOMEN, open_age="classic").population,
    ),
    "Use method='linear' or 'exponential'": (
        lambda: m.life_table(FAST.assign(death_rate=0.05), method="single_move"),
        lambda: (
            m.life_table(FAST.assign(death_rate=0.05), method="exponential")
            .life_expectancy[0]
            .sum("region")
        ),
        lambda: xr.full_like(WOMEN.origin, 20.0, float),
    ),
    "Give it a death rate": (
        lambda: m.life_table(UNDYING),
        lambda: m.life_table(m.with_rates(UNDYING, death_rate=WOMEN.death_rate)).person_years,
        lambda: m.life_table(WOMEN).person_years,
    ),
    "Ask for the leading components with n=": (
        lambda: m.spectrum(
            xr.Dataset(
                {"death_rate": 0.1, "fertility_rate": 0.0},
                {"age": range(101), "region": range(100)},
            )
        ),
        lambda: m.spectrum(WOMEN, n=1).modulus[0],
        lambda: np.exp(5 * m.growth_rate(WOMEN)),
    ),
    "pass both, to change fertility in those regions alone": (
        lambda: m.to_replacement(BASE, target=BASE.region),
        lambda: m.net_reproduction_rate(m.to_replacement(BASE, "target", BASE.region)),
        lambda: xr.DataArray(1.0),
    ),
    r"counts.to_dataset\(name='population'\)": (
        lambda: m.summarize(WOMEN.population),
        lambda: m.summarize(WOMEN.population.to_dataset(name="population")).total,
        lambda: WOMEN.population.sum("age"),
    ),
    r"drop_vars\('region'\) if that is what you mean": (
        lambda: m.with_rates(BASE, death_rate=BASE.death_rate.sel(region="r01")),
        lambda: (
            m.with_rates(
                BASE, death_rate=BASE.death_rate.sel(region="r01").drop_vars("region")
            ).death_rate
        ),
        lambda: BASE.death_rate.sel(region="r01"),
    ),
    "years must be called time": (
        lambda: m.with_rates(BASE, fertility_rate=LATER.fertility_rate.rename(time="year")),
        lambda: m.with_rates(BASE, fertility_rate=LATER.fertility_rate).fertility_rate.sum("time"),
        lambda: 1.5 * BASE.fertility_rate,
    ),
    "Give it from 2020": (
        lambda: m.with_rates(BASE.drop_vars("fertility_rate"), fertility_rate=LATER.fertility_rate),
        lambda: projected(
            m.with_rates(BASE.drop_vars("fertility_rate"), fertility_rate=HALVED.fertility_rate)
        ).population[1],
        lambda: REACHED[1],
    ),
    "Leave out those years": (
        lambda: m.adjust(BASE, total_fertility=over_time({2015: 3, 2022: 1.5})),
        lambda: (
            m.adjust(BASE, total_fertility=over_time({2022: 1.5}))
            .fertility_rate.sel(time=2022)
            .sum(["sex", "age"])
        ),
        lambda: xr.full_like(BASE.region, 0.3, float),
    ),
    "Call aggregate on the whole Dataset": (
        lambda: m.aggregate(BASE.sel(region=PAIR), MERGE),
        lambda: m.aggregate(m.select_regions(BASE.sel(region=PAIR), PAIR), MERGE).population.sum(
            "region"
        ),
        lambda: BASE.population.sel(region=PAIR).sum("region"),
    ),
    "Aggregate first, and select afterwards": (
        lambda: m.aggregate(TEN_YEARS[["in_migrants"]], MERGE),
        lambda: m.aggregate(TEN_YEARS, MERGE).in_migrants.sum("age").sel(region="both"),
        lambda: TEN_YEARS.flows.sel(region=PAIR, origin="r01").sum("region"),
    ),
    "Call select_regions on the whole blocks": (
        lambda: m.select_regions(BLOCKS.sel(region=PAIR), PAIR),
        lambda: m.select_regions(BLOCKS, PAIR).survival.sum("region"),
        lambda: BLOCKS.survival.sum("region").sel(origin=PAIR),
    ),
    "Use 80 or 85": (
        lambda: m.regroup_ages(BASE, open_from=82),
        lambda: m.regroup_ages(BASE, open_from=80).population.sel(age=80),
        lambda: BASE.population.sel(age=[80, 85]).sum("age"),
    ),
    "Use 5 or a multiple of it": (
        lambda: m.regroup_ages(BASE, 7),
        lambda: m.regroup_ages(BASE, 10).population.sel(age=0),
        lambda: BASE.population.sel(age=[0, 5]).sum("age"),
    ),
}


@pytest.mark.parametrize("words", CALLS)
def test_advice_on_a_call(words):
    refused, advised, right = CALLS[words]
    with pytest.raises(m.InputError, match=words):
        refused()
    found, expected = advised().variable, right().variable
    xr.testing.assert_allclose(found.transpose(*expected.dims), expected, rtol=1e-8)
