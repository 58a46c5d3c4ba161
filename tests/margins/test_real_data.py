"""Real tables of moves, against what their margins and the model schedule keep of them."""

import pytest

import multireg
from tests.datasets.test_catalogue import load_cached
from tests.margins.test_rogers_castro import deviance
from tests.validation.margins import departures_in_fives, loss, us_states


@pytest.fixture(scope="module")
def states(real_data):
    return us_states(real_data("us_states"))


def test_margins_project_nearly_as_the_full_table_does(states, real_data):
    for system in (load_cached("new_zealand", real_data), states):
        assert loss(system, pool=False) < 0.1
        assert loss(system, pool=True) < 1


def test_every_state_is_fitted_better_than_by_the_standard(states):
    events, exposure = departures_in_fives(states)
    fit = multireg.fit_rogers_castro(events, exposure)
    standard = multireg.rogers_castro(events.age) * exposure
    standard *= events.sum("age") / standard.sum("age")
    assert (fit.deviance < deviance(events, standard)).sum() == 51
