"""Small made-up tables, and a comparison that goes by label."""

import numpy as np
import xarray as xr

REGIONS = ["North", "South"]
AGES = list(range(0, 90, 5))


def table(values, **coords):
    shape = [len(labels) for labels in coords.values()]
    return xr.DataArray(np.broadcast_to(np.array(values, float), shape).copy(), coords)


def schedule(value, ages=AGES, **more):
    """One value, or one for each age, in both regions."""
    return table(np.reshape(value, (-1, 1)), **more, age=ages, region=REGIONS)


def flows(value, ages=AGES):
    return table(np.reshape(value, (-1, 1, 1)), age=ages, region=REGIONS, origin=REGIONS)


def long(array, name):
    frame = array.to_dataframe(name=name).reset_index()
    return frame.rename(columns={"region": "destination"}) if "origin" in frame else frame


def north(rates):
    """A variable's values in the North, or for moves from there."""
    if "origin" in rates.dims:
        return rates.sel(origin="North", region="South").values.tolist()
    return rates.sel(region="North").values.tolist()


def assert_same(found, expected, rtol=1e-12):
    """Equal labels and values, in any order."""
    assert set(found.dims) == set(expected.dims)
    dims = sorted(expected.dims)
    found, expected = (x.sortby(dims).transpose(*dims) if dims else x for x in (found, expected))
    xr.testing.assert_allclose(found, expected, rtol=rtol, atol=0)
