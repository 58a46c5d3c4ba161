"""The cost of a projection's sensitivities, and of the stationary population."""

import multireg
from tests.benchmarks.measuring import at_most, seconds


def measure():
    system = multireg.datasets.synthetic(400, age_width=1)
    system = system.assign(immigrants=system.population / 200, emigration_rate=0.003)
    projected, derived = seconds(
        lambda: multireg.project(system, 50),
        lambda: multireg.sensitivity(system, "population", years=50),
    )
    what = "`sensitivity` of a 50-year projection, 400 × 101"
    yield at_most(what, derived / projected, 5, "`project`")

    districts = multireg.datasets.load("england_wales")
    stable, stationary = seconds(
        lambda: multireg.stable_population(districts),
        lambda: multireg.stationary_population(districts),
    )
    what = "`stationary_population`, England and Wales"
    yield at_most(what, stationary / stable, 3, "`stable_population`")
