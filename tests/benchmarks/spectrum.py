"""The components of 400 regions by 101 ages, whose dense matrix would have 40,400 rows."""

import multireg
from tests.benchmarks.measuring import at_most, inverse, seconds


def measure():
    system = multireg.datasets.synthetic(400, age_width=1)
    yardstick, leading = seconds(inverse(system), lambda: multireg.spectrum(system, 10), repeats=2)
    (parts,) = seconds(lambda: multireg.decompose(system, 50), repeats=1)
    # An inverse per age takes about a second here, so these limits mean seconds, and a minute.
    return [
        at_most("`spectrum(n=10)`, 400 × 101", leading / yardstick, 15, "inverse"),
        at_most("`decompose`, 400 × 101, 50 years", parts / yardstick, 60, "inverse"),
    ]
