"""Fetch the real data that the tests read: ``python -m tests.validation.downloads``.

That is the package's own data sets, and the files that only the tests use.
"""

import re
import sys

import pandas as pd

from multireg._cli import main
from multireg.datasets._downloads import Remote, fetch

GITHUB = "https://raw.githubusercontent.com"
MSTLS = f"{GITHUB}/mhermans/mstls/cac47a4dfc5645c70f0bdc88805f151acb25f845"
DEMDATA = f"{GITHUB}/StatisticsNZ/demdata/2e4fe83d4107bade926879b17cc2af7a81a0f253"
FILES = {
    "yugoslavia1961": {
        f"{MSTLS}/examples/willekens1978/willekens1978.md": (
            "9b63e18f7d31371a5f3ae93732b098e9d9a3692aa27e18a0c90279bdddc5fec1"
        ),
    },
    "sweden": {
        f"{DEMDATA}/data/sweden.popn.rda": (
            "0e1c8a81cb9e1ca82bc4ca224e08b088d9433b11d6b8cb608e695349ed9551fa"
        ),
        f"{DEMDATA}/data/sweden.births.rda": (
            "569d53a9a55f80c432c7678310bdd9af54465c0729f70db7fca2418bc292578d"
        ),
        f"{DEMDATA}/data/sweden.deaths.rda": (
            "a3e97ab62dadd312b7327e23358886f9b668274db3d171facdc87502743098f2"
        ),
    },
}

REGIONS = ("Slovenia", "Rest of Yugoslavia")
LIFE_TABLE = {
    "P": ("P.sl  #", "P.ryu  #"),
    "l": ("state_table(L.surv, 1", "state_table(L.surv, 2"),
    "L": ("state_table(L.dur, 1", "state_table(L.dur, 2"),
    "S": ("state_table(S, 1", "state_table(S, 2"),
    "B": ("state_table(B, 1", "state_table(B, 2"),
}
"""The R commands that print each table, for each origin."""
PROJECTION = ("proj.slov  #", "proj.ryog  #")


def printed(page, command):
    """The rows that follow an R command in Maarten Hermans's replication, by age."""
    output = re.search(r"^## .*\n((?:## .*\n)+)", page[page.index(command) :], re.MULTILINE)
    rows = [line.split()[1:] for line in output[1].splitlines()]
    return {int(age): [float(value) for value in values] for age, *values in rows}


def write_yugoslav_tables(folder):
    page = (folder / "willekens1978.md").read_text(encoding="utf-8")
    life_table = [
        (quantity, age, origin, destination, value)
        for quantity, commands in LIFE_TABLE.items()
        for origin, command in zip(REGIONS, commands, strict=True)
        for age, values in printed(page, command).items()
        for destination, value in zip(REGIONS, values[-2:], strict=True)
    ]
    columns = ["quantity", "age", "origin", "destination", "value"]
    pd.DataFrame(life_table, columns=columns).to_csv(folder / "expected_lifetable.csv", index=False)
    projection = [
        (region, age, year, round(value))
        for region, command in zip(REGIONS, PROJECTION, strict=True)
        for age, values in printed(page, command).items()
        for year, value in zip(range(1961, 2002, 5), values, strict=True)
    ]
    columns = ["region", "age", "year", "population"]
    pd.DataFrame(projection, columns=columns).to_csv(
        folder / "expected_projection.csv", index=False
    )


if __name__ == "__main__":
    folders = {
        name: fetch(name, tuple(Remote(*file) for file in files.items()))
        for name, files in FILES.items()
    }
    write_yugoslav_tables(folders["yugoslavia1961"])
    sys.exit(main(["datasets", "--download"]))
