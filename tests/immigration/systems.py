"""Made-up open systems of every form, below replacement."""

import numpy as np
import pytest
import xarray as xr

from tests.compact.systems import compact_system
from tests.reference import random_system
from tests.statuses.by_hand import compact_and_dense, status_system


def noise(like, seed, low=0.5, high=1.5):
    return like.copy(data=np.random.default_rng(seed).uniform(low, high, like.shape)).drop_attrs()


def opened(system):
    return system.assign(
        fertility_rate=0.6 * system.fertility_rate,
        emigration_rate=0.01 * noise(system.population, 1),
        immigrants=50 * noise(system.population, 2),
    )


def changing(system, years=(2000, 2003, 2010)):
    """Every rate on labels of time, one of which falls within a step."""
    ones = xr.DataArray(np.ones(len(years)), {"time": list(years)})
    names = [name for name in system if name not in ("population", "child_share")]
    varied = {x: system[x] * noise(ones * system[x], at, 0.8, 1) for at, x in enumerate(names)}
    return system.assign(varied)


def blending():
    """Death rates at which a blends, and separation factors that are not ½."""
    system = opened(random_system(3, sexes=True))
    old = 0.3 * noise(system.death_rate, 3)
    return system.assign(
        death_rate=system.death_rate.where(system.age < 70, old),
        separation_factor=0.5 * noise(system.death_rate, 4, 0.8, 1.1),
    )


FORMS = {
    "one sex": lambda: opened(random_system(3)),
    "blending": blending,
    "compact": lambda: opened(compact_system()),
    "statuses": lambda: opened(status_system(2, sexes=True)),
    "compact statuses": lambda: opened(compact_and_dense(status_system(3, sexes=True))[0]),
}
every_form = pytest.mark.parametrize("form", FORMS)
