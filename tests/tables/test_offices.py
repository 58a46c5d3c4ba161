"""Files as statistical offices serve them, against an independent reading of each."""

import json
import warnings

import numpy as np
import pytest

import multireg
from multireg._sheets.account import Account
from multireg._sheets.options import Reading
from multireg._sheets.reading import _open, _read
from tests.tables.advice import advised, following_advice

UNAIDED = {
    "cbs/Amsterdam_migratie.csv": {"variable": "Gevestigd"},
    "destatis/12411-0006.csv": {},
    "destatis/tafel-18-20.xlsx": {"sheet": "Deutschland weiblich", "variable": "dx"},
    "eurostat/demo_pjan_1_Data.csv": {},
    "hfd/asfrRR.txt": {},
    "hmd/fltper_1x1.txt": {"variable": "mx"},
    "ibge/tabela200.csv": {},
    "ine/example.px": {},
    "istat/POP2020.csv": {},
    "istat/istat_pop_2021.xls": {},
    "oecd/POP_PROJ_04062016225548685.csv": {},
    "ons/nomis_2021_11_22_110504.xlsx": {},
    "ons/regionsquarematrix2015.csv": {},
    "scb/BE0101D9.csv": {},
    "scb/statswe.json": {},
    "statcan/1710000501-eng.csv": {},
    "statsnz/VSD349204_20230924_095835_74.csv.gz": {},
    "statsnz/VSD349301_20180630_115444_58.csv": {},
    "un/UNdata_Export_20180121_001507260.csv": {},
}
"""Read with no option but ``sheet``, ``variable`` or ``encoding``, and with no warning."""

ADVISED = {
    "abs/population_data.csv": {},
    "nrs/mid-year-pop-est-21-data.xlsx": {"sheet": "Table 1"},
    "ons/ukmidyearestimates20192020ladcodes.xls": {"sheet": "MYE2 - Females"},
    "uscensus/sc-est2024-agesex-civ.csv": {
        "variable": "POPEST2024_CIV",
        "columns": {"NAME": "region"},
    },
}
"""Read by doing what the refusals and warnings say."""

ABROAD = ["United States2", "Puerto Rico", "U.S. Island Area", "Foreign Country"]
WITH_OPTIONS = {
    "uscensus/cc-est2018-alldata-06.csv": {
        "columns": {"CTYNAME": "region", "YEAR": "time"},
        "labels": {"age": lambda code: "total" if code == "0" else 5 * (int(code) - 1)},
    },
    "uscensus/State_to_State_Migrations_Table_2019.xls": {
        "labels": {"region": dict.fromkeys(ABROAD, "ignore")}
    },
    "irs/stateoutflow2122.csv": {
        "columns": {"y1_statefips": "origin", "y2_statefips": "destination", "n2": "migrants"},
        "rows": {"y2_state_name": lambda name: "migra" not in name.lower() and name != "Foreign"},
    },
}
CODES = {"E07000198": "Staffordshire Moorlands"}
"""Where the independent reading has a code, and ours the name beside it."""


@pytest.fixture(scope="module")
def expected(real_data):
    return json.loads(real_data("offices/expected.json").read_text(encoding="utf-8"))


def check(table, facts):
    """Sizes, total and one cell. A key with one label may be there or not."""
    sizes = {dim: n for dim, n in table.sizes.items() if n > 1 or dim in facts["sizes"]}
    assert sizes == facts["sizes"]
    assert float(table.sum()) == pytest.approx(facts["total"], rel=1e-9)
    cell = {dim: CODES.get(label, label) for dim, label in facts["cell"]["labels"].items()}
    assert table.sel(cell).item() == pytest.approx(facts["cell"]["value"], rel=1e-9)


def read_and_count(path, variable=None, **options):
    """The table, once it is shown that its account has a place for every number."""
    reading, account = Reading(**options), Account()
    table, _ = _read(*_open(path, reading, variable), reading, variable, account)
    every, fates = account.numbers()
    assert fates.total() == every
    return table


def test_every_file_is_here(expected):
    others = [
        "estat_japan/c03.csv",
        "regionalstatistik/12411-01-01-4_flat.zip",
        "eurostat/tps00001.tsv",
    ]
    assert sorted([*UNAIDED, *ADVISED, *WITH_OPTIONS, *others]) == sorted(expected)


@pytest.mark.parametrize("name", [*UNAIDED, *WITH_OPTIONS])
def test_read(real_data, expected, name):
    table = read_and_count(real_data(f"offices/{name}"), **(UNAIDED | WITH_OPTIONS)[name])
    check(table, expected[name])
    if "not_zero" in expected[name]:
        assert np.isnan(table.sel(expected[name]["not_zero"]["labels"]))


def test_aggregates_stay_with_a_warning(real_data, expected):
    name = "eurostat/tps00001.tsv"
    with pytest.warns(multireg.InputWarning, match="'EU28' is the sum of 'EU27', 'HR'"):
        check(read_and_count(real_data(f"offices/{name}")), expected[name])


@pytest.mark.parametrize("name", ADVISED)
def test_read_by_following_the_advice(real_data, expected, name):
    table, options = following_advice(real_data(f"offices/{name}"), **ADVISED[name])
    assert options != ADVISED[name]
    check(table, expected[name])


@pytest.mark.parametrize("name", WITH_OPTIONS)
def test_none_is_misread_in_silence(real_data, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error", multireg.InputWarning)
        with pytest.raises((multireg.InputError, multireg.InputWarning), match=r"\w+=[{']"):
            multireg.read_table(real_data(f"offices/{name}"))


def test_districts_beside_the_city_that_they_make_up(real_data, expected):
    name = "regionalstatistik/12411-01-01-4_flat.zip"
    with pytest.warns(multireg.InputWarning, match="'11000' is the sum"):
        check(multireg.read_table(real_data(f"offices/{name}")), expected[name])


def test_censuses_with_different_age_groups(real_data, expected):
    path, cell = real_data("offices/estat_japan/c03.csv"), expected["estat_japan/c03.csv"]["cell"]
    with pytest.raises(multireg.InputError, match="differ between years") as refusal:
        multireg.read_table(path, encoding="cp932")
    with pytest.warns(multireg.InputWarning, match="its parts add up to"):  # ages were not stated
        recent = multireg.read_table(path, encoding="cp932", rows=advised(str(refusal.value))[1])
    # The census of 2015 counted 127,094,745 people, of whom 1,453,758 did not state their age.
    assert recent.sel(time=2015).sum() == 127_094_745 - 1_453_758
    pooled = {"70歳以上": "ignore"}  # Okinawa's oldest, in 1950
    with warnings.catch_warnings(action="ignore"):
        table = multireg.read_table(
            path, encoding="cp932", rows={"time": 1950}, labels={"age": pooled}
        )
    assert table.sel(cell["labels"]) == cell["value"]
