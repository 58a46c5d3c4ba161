"""What a unit means, and that no way in drops one."""

import pytest

import multireg
from multireg._system.units import parse_unit, unit_factor

RATES = {
    1: "1/year|1|yr-1|a-1|year^-1|per annum|per person-year|births per woman|deaths/person/year|"
    "annual rate|rate|none|n/a|births per woman aged 15-49|per capita, 2020|1/yr|RT|"
    "per year of age|per mid-year population|by 5-year age group|dimensionless|moves/exposure",
    1e-2: "%|percent|per cent (%)|% p.a.|per 100|PC|percent per year|0.01",
    1e-3: "per 1000|per 1,000 women|per 1 000|per 1.000|per thousand|‰|permil|per mille|0/00|"
    "1e-3 yr-1|1e-3|10^-3 yr^-1|10⁻³ yr⁻¹|10**-3/year|0.001 year-1|1/1000|/1000|P_THAB|10-3 a-1|"
    "deaths per 1000 person-years|per 1000 women aged 15 to 49 per year|1.0E-3",
    1e-5: "per 100,000|per 100k|per hundred thousand|per lakh|1e-5|per 10^5 persons",
    1e-6: "ppm|per million",
    12: "1/month|month-1|per month|monthly|per person-month|mon-1",
    365.25: "1/day|d-1|day**-1|daily",
    0.2: "per 5 years|(5 yr)-1|1/(5 years)|five-year rate|over 5 years|per quinquennium",
    0.012: "per 1000 per month|‰ month-1",
}
COUNTS = {
    1: "persons|people|1|count|number|NR|PER|persons (de jure)|persons on 1 January 2020|"
    "mid-year estimate|persons, June 30|persons aged 0-100|persons per region|quarterly estimate",
    1e3: "thousands|1000|1e3 persons|'000|000s|1,000s|in thousands|THS_PER|k|x 1000|10³|"
    "thousands of persons|in 1000 persons|persons (thousands)",
    1e4: "ten thousands|tens of thousands|10,000 persons",
    1e6: "millions|1e6|mio",
}


def cases(table):
    return [(units, factor) for factor, line in table.items() for units in line.split("|")]


def test_units_of_rates_and_counts_are_read():
    for name, table in (("death_rate", RATES), ("population", COUNTS)):
        for units, factor in cases(table):
            assert unit_factor(units, name) == pytest.approx(factor, rel=1e-12), units
    assert unit_factor("thousands per month", "immigrants") == pytest.approx(12_000)
    assert unit_factor("person-months", "exposure") == pytest.approx(1 / 12)
    assert parse_unit(b"persons/year").harmless


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("death_rate", "log|log10(1/year)|per generation|per period|1000|thousands|per 0|months"),
        ("death_rate", "per month per year|% per 1000|yr-2|2.5|per jiffy|half-yearly|per lifetime"),
        ("population", "%|per 1000|persons/km2|trillions|M|index (2015=100)|500 persons|kpersons"),
    ],
)
def test_any_other_scale_or_period_is_refused(name, line):
    for units in line.split("|"):
        with pytest.raises(multireg.InputError, match=f"{name} has the units"):
            unit_factor(units, name)
