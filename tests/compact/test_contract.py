"""What the gate makes of the compact variables, and the format that they need."""

import numpy as np
import pytest
import xarray as xr

import multireg
from multireg import InputError, InputWarning
from multireg._cli import main
from tests.analysis.catalogue import assert_same
from tests.compact.systems import COMPACT, compact_system, expanded, varied


@pytest.fixture(scope="module")
def system():
    return compact_system()


def test_the_format_follows_the_contents(system):
    compact = multireg.validate(system.assign_attrs(multireg_format=1))
    assert compact.attrs["multireg_format"] == 2
    for plain in (compact.drop_vars(COMPACT), expanded(compact)):
        assert multireg.validate(plain).attrs["multireg_format"] == 1
    assert multireg.growth_blocks(compact).attrs["multireg_format"] == 1


@pytest.mark.parametrize("pool", [False, True])
def test_the_command_saves_a_compact_system_as_format_2(system, pool, tmp_path):
    system = system.drop_dims("origin") if pool else system
    system.to_netcdf(tmp_path / "unmarked.nc")
    assert main(["convert", str(tmp_path / "unmarked.nc"), "-o", str(tmp_path / "saved.nc")]) == 0
    with xr.open_dataset(tmp_path / "saved.nc") as saved:
        assert saved.attrs["multireg_format"] == 2
        assert_same(expanded(saved), expanded(system))


@pytest.mark.parametrize("name", ["saved.csv", "saved.nc"])
def test_a_compact_system_is_read_back_from_tables(name, tmp_path):
    system = multireg.validate(compact_system(3, sexes=False, last_age=55))
    multireg.save(system, tmp_path / name)
    assert_same(multireg.open_system(tmp_path / name, missing=0), system)
    with pytest.raises(InputError, match="call select_regions"):
        multireg.open_system(tmp_path / name, regions=["r00", "r01"])


def test_migration_rate_rules(system):
    dense = expanded(compact_system(seed=1))[["migration_rate"]]
    with pytest.warns(InputWarning, match="has migration_rate, so .* is ignored"):
        found = multireg.growth_rate(system.assign(dense))
    assert found == multireg.growth_rate(system.drop_vars(COMPACT).assign(dense))


@pytest.mark.parametrize("name", COMPACT[:2])
def test_one_schedule_alone_is_ignored(system, name):
    closed = system.drop_vars(COMPACT)
    with pytest.warns(InputWarning, match=f"{name} .*ignored"):
        found = multireg.growth_rate(closed.assign(system[[name]]))
    assert found == multireg.growth_rate(closed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.drop_vars("out_migration_rate"), "affinity would be ignored"),
        (lambda x: x.rename(affinity="distance"), "'distance' would be ignored.*no affinity"),
        (lambda x: x.rename(attraction="atraction"), "'atraction' would be ignored"),
        (lambda x: x.assign(affinity=x.affinity * x.age), "affinity cannot vary by age"),
        (lambda x: x.assign(attraction=-x.attraction), "attraction is negative"),
        (
            lambda x: x.assign(
                attraction=x.attraction.where((x.age != 20) | (x.region == "r01"), 0)
            ),
            "at sex='female', age=20, region='r01'.* nowhere to go",
        ),
    ],
)
def test_faults_name_their_place(system, change, message):
    with pytest.raises(InputError, match=message):
        multireg.validate(change(system))


@pytest.mark.filterwarnings("ignore::multireg.InputWarning")
def test_an_iteration_that_does_not_converge_names_its_place(system, monkeypatch):
    monkeypatch.setattr("multireg._kernels.model.sweeps._MOST_SWEEPS", 50)
    monkeypatch.setattr("multireg._kernels.model.leslie._LARGE", 2)
    restless = system.assign(
        out_migration_rate=system.out_migration_rate.where(system.age != 30, 99)
    )
    for work in (multireg.growth_rate, lambda x: multireg.project(x, 5)):
        with pytest.raises(InputError, match=r"does not converge at .*age=30, region='r0"):
            work(restless)


def test_an_undefined_member_spoils_no_other(system):
    draws = varied(system, "attraction", "draw", [0, 1])
    draws["attraction"] = draws.attraction.where(draws.draw == 0)
    with pytest.warns(multireg.UndefinedWarning, match="draw=1"):
        people = multireg.project(draws, 10).population
    assert people.sel(draw=1).isnull().all()
    np.testing.assert_allclose(people[0], multireg.project(draws.sel(draw=0), 10).population)


def test_some_components_are_those_of_the_full_accounts(system):
    every = multireg.project(system, 10, components=True)
    some = multireg.project(system, 10, components=["deaths", "births"])
    xr.testing.assert_identical(some, every[["population", "births", "deaths"]])
    with pytest.raises(InputError, match=r"Unknown component 'death'. Did you mean 'deaths'"):
        multireg.project(system, 10, components=["death"])


def drawn(axes):
    return [
        np.ma.filled(values, 0)
        for ax in np.ravel(axes)
        for values in [*(x.get_ydata() for x in ax.lines), *(x.get_array() for x in ax.images)]
    ]


@pytest.mark.parametrize("plot", ["schedules", "flows", "elasticity"])
def test_the_plots_of_migration_draw_what_the_expansion_does(system, plot):
    from matplotlib.figure import Figure

    options = {} if plot == "flows" else {"rate": "migration_rate"}
    found, expected = (
        drawn(getattr(x.multireg.plot, plot)(ax=Figure(), **options))
        for x in (system, expanded(system))
    )
    assert expected
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-15)
