"""The report's sections, in order, and those on the population as it is and as projected."""

from collections.abc import Callable, Iterator
from functools import cache

import xarray as xr

from multireg._analysis.life_tables import life_table
from multireg._analysis.projection import project
from multireg._analysis.reproduction import growth_rate, net_reproduction_rate
from multireg._analysis.summaries import summarize
from multireg._display import by_age, by_region, over_time, papers, pyramids, selection
from multireg._display.exhibits import Exhibit, Picture, Table, cell, picture, table
from multireg._display.subject import Subject


def _overview(subject: Subject) -> Iterator[Exhibit]:
    def key_figures() -> Table:
        source = subject.present
        rows = [["Regions", f"{subject.regions:,}"]]
        if "origin_status" in source.dims:
            rows.append(["Statuses", ", ".join(map(str, source["status"].values))])
        if "age" in source.dims:
            rows.append(["Age groups", f"{source.sizes['age']}, up to {source['age'].values[-1]}+"])
        if "sex" in source.coords:
            rows.append(["Sexes", " and ".join(source["sex"].values.ravel())])
        if "base_year" in source.coords and source["base_year"].size == 1:
            rows.append(["Base year", str(source["base_year"].item())])
        if subject.has("population"):
            rows.append(["Population", cell(source["population"].sum().item(), ",.0f")])
        return Table([], rows)

    def growth() -> Table:
        bare = isinstance(subject.present, xr.DataArray)
        source = subject.present if bare else subject.system("births")
        r0 = net_reproduction_rate(source, method=subject.method).item()
        rows = [["Net reproduction rate, R0", cell(r0, ".4f")]]
        if isinstance(source, xr.Dataset):
            r = growth_rate(source, **subject.model).item()
            rows.append(["Intrinsic growth rate, r (per year)", cell(r, ".6f")])
        return Table([], rows)

    def regions() -> Table:
        population = selection.by_state(subject.system("population")["population"])
        people = summarize(
            selection.summed(population, "sex").drop_vars("sex", errors="ignore").to_dataset()
        )
        columns = {
            "Population": (people["total"], ",.0f"),
            "Share": (people["share"], ".1%"),
            "Median age": (people["median_age"], ".1f"),
            "Aged 65+": (people["share_65_plus"], ".1%"),
            "Dependency ratio": (people["dependency_ratio"], ".2f"),
        }
        return table("Region", columns)

    yield Exhibit("The source", "This is what the analyses below start from.", key_figures)
    yield Exhibit(
        "Long-run growth",
        "If today's rates held and nobody crossed the border, each generation would in the end be "
        "R0 times the last. Above 1 the population grows, and below 1 it shrinks.",
        growth,
    )
    yield Exhibit(
        "The regions today",
        "The dependency ratio is the persons under 15 or over 64 for each one aged 15 to 64.",
        regions,
    )
    yield Exhibit(
        "Rates by age",
        "Each line is a region, and each step an age group. The shaded group is open-ended.",
        lambda: picture(lambda figure: by_age.schedules(subject.system("rates"), ax=figure)),
    )
    yield Exhibit(
        "Migration between the regions",
        "People leave the column's region for the row's. The darker the cell, the more of them.",
        lambda: picture(
            lambda figure: by_region.flows(subject.system("rates", "moves"), ax=figure)
        ),
    )


def _life_table(subject: Subject) -> Iterator[Exhibit]:
    @cache
    def at_birth() -> xr.DataArray:
        life = life_table(subject.system("rates"), method=subject.method)
        return life["life_expectancy"].sel(age=0).copy()

    def expectancies() -> Table:
        years, columns = selection.by_state(at_birth()), {}
        sexes = years["sex"].values.ravel() if "sex" in years.coords else [None]
        for sex in sexes:
            own = years.sel(sex=sex) if "sex" in years.dims else years
            name = "Years" if sex is None else f"{sex.capitalize()}s, years"
            columns[name] = own.sum("region", skipna=False), ".2f"
            if subject.states > 1:
                home = own.where(own["region"] == own["origin"], 0).sum("region", skipna=False)
                columns[f"{name} in birthplace"] = home, ".2f"
        return table("Born in", columns)

    yield Exhibit(
        "Life expectancy at birth",
        "A newborn moves and dies at the rates of wherever he or she lives at each age, so the "
        "figure for a birthplace reflects the other regions too.",
        expectancies,
    )
    yield Exhibit(
        "Where those years are lived",
        "Each bar is one birthplace's life expectancy, split by the region of residence.",
        lambda: picture(lambda figure: by_region.life_expectancy(at_birth(), ax=figure)),
    )


def _projection(subject: Subject) -> Iterator[Exhibit]:
    def run(components: bool) -> xr.Dataset:
        subject.system("births", "population", *(["accounts"] if components else []))
        assert isinstance(subject.changing, xr.Dataset)
        return project(
            subject.changing,
            subject.years,
            start=subject.start,
            components=components,
            **subject.model,
        )

    projected = cache(lambda: run(components=False))

    def totals() -> Table:
        people = selection.by_state(selection.summed(projected()["population"], "sex", "age"))
        years = people["time"].values[selection.table_steps(people.sizes["time"])]
        made = table("Region", {str(year): (people.sel(time=year), ",.0f") for year in years})
        if subject.states > 1:
            sums = people.sel(time=years).sum("region", skipna=False).values.tolist()
            made.rows.append(["All regions", *(cell(value, ",.0f") for value in sums)])
        return made

    def components() -> Picture:
        return picture(lambda figure: over_time.components(run(components=True), ax=figure))

    abroad = any(map(subject.has, ("immigrants", "emigration_rate", "emigration_probability")))
    yield Exhibit(
        "Projected population",
        "These are the persons that the source's rates lead to, "
        + ("international migration included, unlike above." if abroad else "not a forecast."),
        totals,
    )
    yield Exhibit(
        "Projected population by region",
        "Each line is a region. Its bends come from today's age structure and from migration.",
        lambda: picture(lambda figure: over_time.projection(projected(), by="region", ax=figure)),
    )
    yield Exhibit(
        "The first year against the last",
        "The bars are the start and the outline is the end. An area is a number of persons.",
        lambda: picture(lambda figure: pyramids.pyramid(projected(), ax=figure)),
    )
    yield Exhibit(
        "Components of change",
        "Gains stand above zero and losses hang below. The line is their balance.",
        components,
    )


SECTIONS: tuple[tuple[str, str, Callable[[Subject], Iterator[Exhibit]]], ...] = (
    ("Overview", "", _overview),
    ("Life table", "", _life_table),
    ("Reproductive value", "Willekens (1977)", papers.reproductive_values),
    ("Zero growth", "Rogers and Willekens (1976a)", papers.zero_growth),
    ("Momentum", "Rogers and Willekens (1976b)", papers.momentum),
    ("Type-reproduction numbers", "Inaba", papers.type_reproduction),
    ("Dominant, spatial and cyclical components", "Liaw", papers.components),
    ("Projection", "", _projection),
)
"""Each section's heading, its paper, and its exhibits."""
