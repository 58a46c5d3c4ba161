"""Every analysis of a system with plain options, for the tests of what they all must obey."""

import pytest
import xarray as xr

import multireg

OPTIONS = {
    "life_table": {},
    "net_reproduction_matrix": {},
    "net_reproduction_rate": {},
    "net_migraproduction_matrix": {},
    "characteristic_matrix": {},
    "growth_rate": {},
    "mean_age_at_childbearing": {},
    "discounted_life_expectancy": {},
    "reproductive_value": {"unit": "r01"},
    "discounted_offspring": {},
    "stable_population": {},
    "growth_blocks": {},
    "growth_matrix": {},
    "project": {"years": 10, "components": True},
    "replacement_factors": {"path": "cohort"},
    "momentum": {"years": 10},
    "stationary_shares": {},
    "type_reproduction_number": {},
    "type_maternity": {"target": ["r00", "r02"], "years": 60},
    "generations": {"years": 60, "n": 2},
    "sensitivity": {},
    "elasticity": {"of": "net_reproduction_rate"},
    "decompose": {"years": 20},
    "factorize": {},
    "convergence": {"years": 20},
    "summarize": {},
}
OVER_TIME = ("project", "generations", "decompose", "convergence")

every_analysis = pytest.mark.parametrize("name", OPTIONS)


def analyse(name, system):
    """The result as a Dataset."""
    result = getattr(multireg, name)(system, **OPTIONS[name])
    return result.to_dataset() if isinstance(result, xr.DataArray) else result


def assert_same(found, expected, rtol=1e-9):
    """The same numbers under the same labels, whatever their order."""
    assert set(found) == set(expected)
    assert dict(found.sizes) == dict(expected.sizes)
    found = found.sel(dict(expected.indexes))
    for name, values in expected.items():
        scale = float(abs(values).where(abs(values) < float("inf"), 0).max())
        xr.testing.assert_allclose(
            found[name].variable.transpose(*values.dims),
            values.variable,
            rtol=rtol,
            atol=1e-12 * scale,
        )
