"""Official projections, reproduced from their offices' assumptions."""

import numpy as np
import pytest

import multireg
from multireg.datasets._aargau import federal_table
from tests.statuses.by_hand import assert_accounts_close, flat
from tests.statuses.official import wpp_errors, wpp_tables


@pytest.fixture(scope="module")
def federal(real_data):
    return federal_table(real_data("aargau/fso_parameters.rda").parent)


@pytest.fixture(scope="module")
def aargau(federal):
    with pytest.MonkeyPatch.context() as patch:  # reading the R file again would take seconds
        patch.setattr("multireg.datasets._aargau.federal_table", lambda _: federal)
        return multireg.datasets.load("aargau")


def test_aargau_is_reproduced_to_a_person(aargau, federal):
    official = federal.fso_projection_n
    found = multireg.project(aargau, 31, components=True)
    # The office labels a count by the year that it ends, and we by the year that it starts.
    misses = found.population - official.assign_coords(time=official.time + 1)
    assert misses.size == 37_572
    assert abs(misses).max() < 1
    assert found.population.sel(scenario="reference", time=2056).sum() == pytest.approx(
        893_809, abs=5
    )
    assert_accounts_close(found)


def test_the_closed_blocks_of_aargau_have_a_long_run(aargau):
    blocks = multireg.growth_blocks(aargau.sel(scenario="reference", time=2025))
    matrix = multireg.growth_matrix(blocks).squeeze(["region", "origin"])
    root = abs(np.linalg.eigvals(matrix.values.reshape(202, 202))).max()
    assert multireg.growth_rate(blocks) == pytest.approx(np.log(root), rel=1e-9)
    assert multireg.spectrum(blocks, n=3).modulus[0] == pytest.approx(root, rel=1e-9)
    late = multireg.project(blocks, 3000).population[-1] / root**3000
    stable = multireg.stable_population(blocks).population
    np.testing.assert_allclose(flat(stable), flat(late), atol=1e-3)


@pytest.mark.filterwarnings("ignore:Net outflow would have emptied")
def test_the_united_nations_totals_are_reproduced(real_data):
    folder = real_data("wpp2012")
    errors = abs(wpp_errors(folder, wpp_tables(folder)))
    assert len(errors) == 201
    assert errors.median() < 0.001
    assert errors.quantile(0.9) < 0.006


def test_the_nationalities_of_aargau_can_be_merged(aargau):
    merged = multireg.aggregate(aargau, {"all": ["Swiss", "foreign"]})
    np.testing.assert_allclose(merged.child_share, 1)
    totals = [multireg.project(x, 1).population[:, -1].sum().item() for x in (merged, aargau)]
    assert totals[0] == pytest.approx(totals[1], rel=1e-4)
