"""The districts of England and Wales in 2014, from files of the Office for National Statistics."""

from pathlib import Path

import pandas as pd
import xarray as xr

from multireg._building.building import build_system
from multireg._building.model_schedules import rogers_castro
from multireg._editing.splitting import split_ages
from multireg._errors import require
from multireg._sheets.reading import read_table
from multireg.datasets._downloads import Remote

YEAR = 2014
COMPONENTS = "MYEB3_summary_components_of_change_series_UK_(2019_geog20).csv"

_GITHUB = "https://raw.githubusercontent.com"
_DEMDATA = f"{_GITHUB}/StatisticsNZ/demdata/2e4fe83d4107bade926879b17cc2af7a81a0f253/data"
FILES = (
    Remote(
        f"{_DEMDATA}/england.wales.popn.rda",
        "cc62c06b44e42cec3a04637108729af6ee08a8f9cc80eecb2a6b205c40bca4b0",
    ),
    Remote(
        f"{_DEMDATA}/england.wales.deaths.rda",
        "47f85a48a03d84dab5185935d0e240fb66980166551ff60f0ed99c397cb4e863",
    ),
    Remote(
        f"{_DEMDATA}/england.wales.conc.rda",
        "58163ba5ac69af9012334d4ee115c6e8fee7a6f5d352e08a89fded9608e2d5af",
    ),
    Remote(
        f"{_GITHUB}/MastodonC/witan.models.demography/7ab13ef0e74e603d6a4015a25f5fba915bbf1862/"
        "datasets/default_datasets/fertility/historic_births_by_age_of_mother.csv",
        "8023b35980e6e9f2a15d53baf81d6f0aa61a0bcc0e40c4a1b95a03a4c54dea01",
    ),
    Remote(
        f"{_GITHUB}/nismod/simim/951e9356d95d114225a16ad24c74d531f7528057/"
        "tests/data/testdata.csv.gz",
        "3bdde9fc8f672e19bd68af3c8fb9092ba829227274ce06cc98b8333e44c7da12",
    ),
    Remote(
        f"{_GITHUB}/DrPav/internal-migration/3e7f74db11f4dcf0fa7cd608c8da9bad0e184220/"
        "flow-by-LA-year-age.rds",
        "8cba038254d49b997dd2ed396aad7c4189b96d0c3946172f8d3b7425408d24d6",
    ),
    Remote(
        f"{_GITHUB}/alan-turing-institute/daedalus/44b0a6b4a0a48b8f22182fa13bc5e7c4a76fc7b8/"
        f"persistent_data/{COMPONENTS}",
        "70f9ef190fcb59a19c5dcf90edd09d4c20569d4a30e5a06e43999e7971b926ab",
    ),
    Remote(
        f"{_GITHUB}/ONSvisual/topojson_boundaries/ab40a603ccd2a003a5fa2ead707cfd525015ed6c/"
        "geogLA2014GB.json",
        "3471da3abdccf6021cbecf89e711ece2cd6c85e6951117ac277b874bb14ebd93",
    ),
)
"""The last is the boundaries, for maps."""

_SAME_DISTRICT = {
    # The City of London joins Westminster, and the Isles of Scilly join Cornwall.
    "E09000001": "E09000033",
    "E06000053": "E06000052",
    # Codes that were replaced.
    "E06000048": "E06000057",
    "E07000097": "E07000242",
    "E07000100": "E07000240",
    "E07000101": "E07000243",
    "E07000104": "E07000241",
    "E08000020": "E08000037",
}


def england_wales(folder: Path) -> xr.Dataset:
    """The 346 districts in single ages and two sexes. Nothing later than 2014 is used."""
    rdata = require("rdata", "data")
    moves = rdata.read_rds(folder / "flow-by-LA-year-age.rds")
    listed = moves.query(f"year == {YEAR}").dropna()
    names = pd.Series(listed["Area"].values, listed["LACode"].values).drop_duplicates()
    codes = {name: code for code, name in names.items()}
    codes["Cornwall and Isles of Scilly"] = codes["Cornwall"]

    def by_name(file: str) -> xr.DataArray:
        table = read_table(folder / file)
        table = table.sel(region=table["region"].isin(list(codes)))  # less residents of elsewhere
        return _merged(table.assign_coords(region=[codes[name] for name in table["region"].values]))

    population, deaths = by_name("england.wales.popn.rda"), by_name("england.wales.deaths.rda")
    districts = population["region"].values
    (concordance,) = rdata.read_rda(folder / "england.wales.conc.rda").values()
    groups = concordance.set_index("lad")["rgn"]
    name = xr.DataArray(names[districts].tolist(), {"region": districts})
    group = name.copy(data=groups[name.values].tolist())

    def internal(column: str) -> xr.DataArray:
        table = read_table(
            moves,
            columns={"LACode": "region", "Area": "ignore", column: "value"},
            rows={"year": YEAR},
            labels={"age": {"U18": "0-17", "O55": "56+"}},
        )
        return _merged(table).sel(region=districts)

    ends = {"O_GEOGRAPHY_CODE": "origin", "D_GEOGRAPHY_CODE": "destination"}
    census = read_table(folder / "testdata.csv.gz", columns={**ends, "MIGRATIONS": "value"})
    flows = _merged(census).sel(region=districts, origin=districts)

    yearly = pd.read_csv(folder / COMPONENTS, index_col="ladcode20").rename_axis("region")

    def component(column: str) -> xr.DataArray:
        """One year's count, which is NaN in the districts that have since been merged."""
        return _merged(read_table(yearly[f"{column}_{YEAR}"].rename("count"))).reindex_like(name)

    def abroad(column: str) -> xr.DataArray:
        """Where the count is unknown, the same per head as in the rest of the wider region."""
        counts, people = component(column), population.sum(["age", "sex"])
        known = people.where(counts.notnull())
        per_head = counts.groupby(group).sum() / known.groupby(group).sum()
        return counts.fillna(people * per_head.sel(group=group).drop_vars("group"))

    projected = read_table(
        folder / "historic_births_by_age_of_mother.csv",
        columns={"GSS.Code": "region", "Sex": "ignore", "Year": "ignore"},
    )
    births = _merged(projected)
    women = population.sel(sex="female", age=births["age"], drop=True)
    english = births.sum("region") / women.sel(region=births["region"]).sum("region")
    births = births.reindex(region=districts).fillna(english * women)

    # Deaths come in abridged groups. Their rates are smoothed there, and then split.
    abridged = deaths["age"].sel(age=population["age"], method="ffill").values
    grouped = population.assign_coords(age=abridged).groupby("age").sum().drop_attrs()
    mortality = split_ages(build_system(population=grouped, deaths=deaths, smooth=True))

    system = build_system(
        population=population,
        death_rate=mortality["death_rate"],
        births=component("births").fillna(births.sum("age")),
        fertility_rate=(births / women).rename("fertility_rate"),
        out_migrants=internal("Out"),
        in_migrants=internal("In"),
        flows=flows,
        immigrants=abroad("international_in"),
        emigrants=abroad("international_out"),
        migration_profile=rogers_castro(population["age"]),
        time=YEAR,
    )
    return system.assign_coords(name=name, group=group)


def _merged(table: xr.DataArray) -> xr.DataArray:
    """The table by the districts' codes of 2014."""
    for dim in {"region", "origin"} & set(table.dims):
        codes = [_SAME_DISTRICT.get(code, code) for code in table[dim].values.tolist()]
        members = xr.DataArray(pd.get_dummies(codes, dtype=float), dims=(dim, "district"))
        table = xr.dot(table.drop_vars(dim), members.drop_vars(dim), dim=dim).rename(district=dim)
    return table
