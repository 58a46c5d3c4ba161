"""A back-test on New Zealand's 16 regions. Its errors are those that the manual prints."""

import pandas as pd
import pytest

import multireg
from tests.manual import table_under
from tests.projections.plain import assert_accounts_close


@pytest.fixture(scope="module")
def tables(real_data):
    folder = real_data("new_zealand")

    def read(source, **columns):
        return multireg.read_table(source, columns={"rc13desc": "region", **columns})

    population = read(folder / "rc13_pop9616_rnd.csv")
    travel = pd.read_csv(folder / "rc13_pltmig_9716.zip", encoding="cp1252")
    travel = travel.replace({"age_grp": {"00-05": "00-04"}})  # a misprint in the file
    abroad = read(travel, direction="direction", citizenship="citizenship").sum("citizenship")
    return {
        "population": population.drop_sel(region="Area Outside Region"),
        "transitions": read(folder / "migr_transitions_rc13_9613_rr3.csv", ur5_rc13desc="origin"),
        "deaths": read(folder / "rc13_dths9716_rr3.csv"),
        "births": read(folder / "rc13_bths9716_rr3.csv"),
        "immigrants": abroad.sel(direction="Arrivals", drop=True),
        "emigrants": abroad.sel(direction="Departures", drop=True),
    }


def observed_system(tables, start):
    """The population of 30 June ``start``, with the rates of the five years that followed."""
    population = tables["population"].sel(time=range(start, start + 6))
    events = {
        name: tables[name].sel(time=range(start + 1, start + 6)).sum("time")
        for name in ("deaths", "births", "immigrants", "emigrants")
    }
    return multireg.build_system(
        population=population.sel(time=start, drop=True),
        exposure=population.integrate("time") / 5,
        transitions=tables["transitions"].sel(time=start + 5, drop=True),
        **events,
        years=5,
        time=start,
        regions=population.region.values,
        missing=0,
    )


@pytest.mark.parametrize("start", [1996, 2001, 2008])
def test_five_years_of_observed_rates_reach_the_observed_regions(tables, start):
    projection = multireg.project(observed_system(tables, start), 5, components=True)
    assert_accounts_close(projection)

    observed = tables["population"].sum(["sex", "age"])
    projected = projection.population.sum(["sex", "age"]).sel(time=start + 5)
    errors = abs(projected / observed.sel(time=start + 5) - 1)
    no_change = abs(observed.sel(time=start) / observed.sel(time=start + 5) - 1)
    figures = [f"{100 * float(x):.2f}" for x in (errors.mean(), errors.max(), no_change.mean())]
    assert [str(start), *figures] in table_under("projections", "Back-test on New Zealand")
    assert errors.size == 16
    assert errors.mean() < 0.02
    assert errors.mean() < no_change.mean() / 2
