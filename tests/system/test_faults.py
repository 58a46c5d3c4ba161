"""Bad input gets an InputError that names the place and the remedy."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError
from tests.analysis.catalogue import OPTIONS, analyse, every_analysis
from tests.reference import matrix, random_system


@pytest.fixture
def system():
    return random_system(3, sexes=True)


@pytest.mark.parametrize("name", ["population", "death_rate", "fertility_rate", "migration_rate"])
@pytest.mark.parametrize(
    ("value", "kind"), [(np.nan, "NaN"), (np.inf, r"infinite \(inf\)"), (-0.002, r"\(-0.002\)")]
)
def test_a_bad_value_is_named(system, name, value, kind):
    system[name].loc[{"sex": "male", "age": 40, "region": "r01"}] = value
    with pytest.raises(InputError, match=f"{name} is .*{kind} at sex='male', age=40, region='r01'"):
        system.multireg.growth_rate()


@every_analysis
def test_every_analysis_checks_its_input(system, name):
    system.death_rate[0, 3, 1] = -1
    with pytest.raises(InputError, match="death_rate is negative"):
        analyse(name, system)
    with pytest.raises(InputError, match="Dataset"):
        analyse(name, system.to_dataframe())


def test_one_error_lists_every_fault(system):
    system.death_rate[0, 3, 1] = -1
    system.population[:] = np.nan
    system["separation_factor"] = 2.5
    with pytest.raises(InputError) as raised:
        system.sel(age=slice(5, None)).multireg.validate()
    for part in ("4 faults", "start at 0", "negative (-1)", "97 more cells", "above 1 (2.5)"):
        assert part in str(raised.value)
    assert isinstance(raised.value, ValueError)


def test_the_diagonal_of_migration_may_hold_anything(system):
    marked = system.copy(deep=True)
    marked.migration_rate.values[..., [0, 1, 2], [0, 1, 2]] = [np.nan, -0.2, 7]
    xr.testing.assert_equal(marked.multireg.validate(), system)


FAULTS = {
    "select_regions.*aggregate": lambda x: x.sel(region=["r00", "r01"]),
    "no region dimension": lambda x: x.sel(region="r00"),
    "One origin was selected": lambda x: x.sel(origin="r00"),
    "Unknown: 'R00'. Did you mean 'r00'": lambda x: x.assign_coords(origin=["R00", "r01", "r02"]),
    "duplicate label 'r00'": lambda x: x.isel(region=[0, 0, 1], origin=[0, 0, 1]),
    "age has the duplicate label 5": lambda x: x.isel(age=[0, 1, 1, 2]),
    "region has no plain labels": lambda x: x.drop_vars("region"),
    "must start at 0": lambda x: x.sel(age=slice(15, 45)),
    "no age dimension": lambda x: x.sel(age=0),
    "lower bounds as whole numbers": lambda x: x.assign_coords(age=x.age + 2.5),
    "build_system reads labels": lambda x: x.assign_coords(age=x.age.astype(str)),
    "the limit is 150": lambda x: x.assign_coords(age=[*x.age.values[:-1], 999]),
    "regroup_ages": lambda x: x.drop_sel(age=10),
    "only sex='male'": lambda x: x.sel(sex="male"),
    "'female' or 'male'": lambda x: x.assign_coords(sex=["F", "M"]),
    "draw is empty": lambda x: x.expand_dims(draw=[]),
    "no sex dimension, but the system": lambda x: x.assign(
        fertility_rate=x.fertility_rate.sum("sex")
    ),
    "invent people": lambda x: x.assign(population=x.population.sum("region")),
    "cannot vary by origin": lambda x: x.assign(death_rate=x.migration_rate),
    "needs 'fertility_rate'": lambda x: x.drop_vars("fertility_rate"),
    "needs 'population'": lambda x: x.drop_vars("population"),
    "needs death_rate": lambda x: x.drop_vars("death_rate"),
    "'migration' would be ignored": lambda x: x.rename(migration_rate="migration"),
    "not real numbers": lambda x: x.assign(death_rate=x.death_rate.astype(str)),
    "both growth blocks and rates": lambda x: x.assign(birth=0.0, survival=0.0),
    "Upgrade multireg": lambda x: x.assign_attrs(multireg_format=3),
    "0.01 at sex='female', age=0.*first and in the open": lambda x: x.assign(
        fertility_rate=x.fertility_rate.where(x.age > 0, 0.01)
    ),
    "age=85.*first and in the open": lambda x: x.assign(
        fertility_rate=x.fertility_rate.where(x.age < 85, 0.01)
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_system_is_refused(system, message):
    with pytest.raises(InputError, match=message):
        FAULTS[message](system).multireg.stable_population()


@pytest.mark.parametrize("message", ["only sex='male'", "regroup_ages", "needs 'fertility_rate'"])
def test_life_tables_need_less(system, message):
    table = FAULTS[message](system).multireg.life_table()
    assert (table.life_expectancy.sel(age=0).sum("region") > 50).all()


WITHOUT_BIRTHS = ("life_table", "net_migraproduction_matrix", "summarize")


@pytest.mark.parametrize("name", [x for x in OPTIONS if x not in WITHOUT_BIRTHS])
def test_males_alone_cannot_reproduce(system, name):
    with pytest.raises(InputError, match="only sex='male'"):
        analyse(name, system.sel(sex="male"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ours: ours.project(years=12), "Use 10 or 15"),
        (lambda ours: ours.project(years=-5), "zero or more"),
        (lambda ours: ours.life_table(method="cubic"), "Choose one of 'linear'"),
        (lambda ours: ours.growth_rate(formula="euler"), "Unknown formula"),
        (lambda ours: ours.growth_blocks(open_age=85), "Unknown open_age"),
        (lambda ours: ours.reproductive_value(unit="r1"), "Did you mean 'r01'"),
        (lambda ours: ours.reproductive_value(unit=["r00", "r01"]), "one region"),
        (lambda ours: ours.characteristic_matrix(r="0.01"), "number or a DataArray"),
        (lambda ours: ours.characteristic_matrix(r=2.5), "per year"),
        (lambda ours: ours.growth_blocks().multireg.life_table(), "not growth blocks"),
        (lambda ours: ours.growth_blocks().multireg.growth_rate(method="exponential"), "blocks"),
    ],
)
def test_a_bad_option_is_refused(system, call, message):
    with pytest.raises(InputError, match=message):
        call(system.multireg)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (matrix([[1, -0.1], [0, 1]]), "negative.*region='A', origin='B'"),
        (matrix([[1, 0], [0, 1]]).sel(region=["A"]), "origin and region differ"),
        (matrix([[1, 0], [0, 1]]).rename(origin="source"), "dimensions region and origin"),
    ],
)
def test_a_faulty_matrix_is_refused(array, message):
    with pytest.raises(InputError, match=message):
        array.multireg.net_reproduction_rate()


def test_sizes_beyond_the_limits_are_refused_at_once():
    rates = {"death_rate": 0.01, "fertility_rate": 0.0}
    wide = xr.Dataset(rates, {"age": np.arange(101), "region": np.arange(5000)})
    with pytest.raises(InputError, match=r"limit is 1,000,000,000.*chunks.*aggregate"):
        wide.multireg.life_table()
    with pytest.raises(InputError, match=r"505,000 states.*growth_blocks"):
        wide.multireg.growth_matrix()
    with pytest.raises(InputError, match="more than 100,000 steps"):
        random_system(2).multireg.project(years=10**12)


def test_a_warning_points_at_the_caller():
    with pytest.warns(multireg.UndefinedWarning) as caught:
        random_system(2).assign(fertility_rate=0.0).multireg.growth_rate()
    assert caught[0].filename == __file__
