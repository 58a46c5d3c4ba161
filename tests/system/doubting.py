"""What the tests of doubtful input share: a small made-up system, and a way to hear warnings."""

import warnings
from contextlib import contextmanager

import xarray as xr

from tests.reference import random_system

BASE = random_system(3, sexes=True).assign_coords(base_year=2020)
WOMEN = BASE.sel(sex="female", drop=True)


def along(dim, values, labels=None):
    return xr.DataArray(values, {dim: labels} if labels is not None else None, dims=dim)


def over_time(values):
    return along("time", list(values.values()), list(values))


@contextmanager
def heard():
    """Collect the text of every warning, however often it is given."""
    messages = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_: messages.append(str(message))
        yield messages
