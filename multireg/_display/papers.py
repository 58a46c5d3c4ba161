"""The report's sections on the five papers: their tables and figures, and how to read each."""

from collections.abc import Iterator
from functools import cache

import xarray as xr

from multireg._analysis import descent, replacement, reproduction, spectral, values
from multireg._analysis.convergence import convergence
from multireg._analysis.replacement import ReplacementPath
from multireg._analysis.sensitivities import elasticity
from multireg._analysis.stability import stable_population
from multireg._analysis.zero_growth import momentum as momentum_of
from multireg._display import by_age, by_region, over_time, pyramids, roots, selection
from multireg._display.exhibits import Exhibit, Picture, Table, cell, matrix, picture, table
from multireg._display.subject import Subject
from multireg._errors import InputError

_PATHS: tuple[ReplacementPath, ...] = ("proportional", "cohort")
_MOST_STATES = 2000
"""Above this, the whole spectrum takes long, and the report has the leading components."""

_LEADING, _LISTED, _MOST_YEARS = 40, 20, 10


def reproductive_values(subject: Subject) -> Iterator[Exhibit]:
    @cache
    def worth() -> xr.Dataset:
        return values.reproductive_value(subject.system("rates", "births"), method=subject.method)

    @cache
    def stable() -> xr.Dataset:
        system = subject.system("births", "population")
        return stable_population(system, **subject.model)

    def net_reproduction() -> Table | Picture:
        source = subject.reproducing()
        if isinstance(source, xr.Dataset):
            source = reproduction.net_reproduction_matrix(source, method=subject.method)
        return matrix(source.assign_attrs(long_name="net reproduction matrix"), ".4f")

    def characteristic() -> Table | Picture:
        system = subject.system("rates", "births")
        return matrix(reproduction.characteristic_matrix(system, method=subject.method), ".4f")

    def by_birthplace() -> Table:
        columns = {"A newborn girl": (worth()["at_birth"], ".4f")}
        if "total" in worth():
            columns["All females"] = worth()["total"], ",.0f"
        return table("Region", columns)

    def equivalent() -> Table:
        later = selection.summed(stable()["population"], "sex", "age")
        today = selection.summed(subject.present["population"], "sex", "age")
        columns = {
            "Today": (today, ",.0f"),
            "Share today": (today / today.sum(), ".1%"),
            "Stable equivalent": (later, ",.0f"),
            "Stable share": (later / later.sum(), ".1%"),
        }
        if "births" in stable():
            columns["Stable births per year"] = selection.summed(stable()["births"], "sex"), ",.0f"
        return table("Region", columns)

    def pyramid() -> Picture:
        system = subject.system("population")
        try:
            against: xr.Dataset | bool = stable()
        except InputError:  # The table above gives the reason.
            against = False
        return picture(lambda figure: pyramids.pyramid(system, against=against, ax=figure))

    def elasticities() -> Picture:
        system = subject.system("rates", "births")
        result = elasticity(system, "net_reproduction_rate", **subject.model)
        return picture(lambda figure: by_age.elasticity(result, ax=figure))

    yield Exhibit(
        "Net reproduction matrix, R(0)",
        "A girl born in the column's region has, over her life, this many daughters in the row's.",
        net_reproduction,
    )
    yield Exhibit(
        "Characteristic matrix, Ψ(r)",
        "These are the same daughters, each discounted at r back to her mother's birth.",
        characteristic,
    )
    yield Exhibit(
        "Reproductive values",
        "A value is what someone adds to the long-run population, counted in average newborn "
        "girls of the stable population. It is high where descendants will be many.",
        by_birthplace,
    )
    yield Exhibit(
        "Reproductive value by age",
        "A woman's value is that of the daughters she has still to bear, wherever she will bear "
        "them. It falls to zero at the end of childbearing.",
        lambda: picture(lambda figure: by_age.reproductive_value(worth(), ax=figure)),
    )
    yield Exhibit(
        "Stable equivalent population",
        "It has the same distant future as today's population, but already has the ages and "
        "regional shares that today's rates lead to, without international migration.",
        equivalent,
    )
    yield Exhibit(
        "Today's ages and the stable equivalent",
        "Where the bars stand out beyond the outline, today's cohorts are larger than the rates "
        "would sustain. The hatched group is open-ended.",
        pyramid,
    )
    yield Exhibit(
        "Elasticities of R0",
        "The area under a line is the percentage by which R0 changes if that region's rates rise "
        "by 1% at every age.",
        elasticities,
    )


def zero_growth(subject: Subject) -> Iterator[Exhibit]:
    def factors() -> Table:
        source, columns = subject.reproducing(), {}
        for path in _PATHS:
            gamma = replacement.replacement_factors(source, path, method=subject.method)
            columns[f"{path.capitalize()} path"] = gamma, ".4f"
        return table("Region", columns)

    def shares() -> Table:
        source, columns = subject.reproducing(), {}
        for path in _PATHS:
            result = replacement.stationary_shares(source, path, method=subject.method)
            for name, share in result.data_vars.items():
                columns[f"{str(name).capitalize()}, {path}"] = share, ".1%"
        return table("Region", columns)

    yield Exhibit(
        "Fertility factors for replacement",
        "Multiplying each region's fertility by its factor ends growth. The proportional path "
        "treats all alike; the cohort path gives the women of each birthplace one daughter each.",
        factors,
    )
    yield Exhibit(
        "Regional shares at zero growth",
        "These are the shares of the females once replacement has lasted. Where the two paths "
        "differ, the way to zero growth decides where people end up.",
        shares,
    )


def momentum(subject: Subject) -> Iterator[Exhibit]:
    @cache
    def on(path: ReplacementPath) -> xr.Dataset:
        system = subject.system("rates", "births", "population")
        return momentum_of(system, path, **subject.model)

    def ratios() -> Table:
        columns, whole = {}, ["All regions"]
        for path in _PATHS:
            people = selection.summed(on(path)["population"], "sex", "age")
            columns[f"Stationary population, {path}"] = people, ",.0f"
            columns[f"Momentum, {path}"] = on(path)["momentum"], ".3f"
            whole.append(cell(people.sum(skipna=False).item(), ",.0f"))
            whole.append(cell(on(path)["total_momentum"].item(), ".3f"))
        made = table("Region", columns)
        return Table(made.head, [*made.rows, whole] if subject.states > 1 else made.rows)

    yield Exhibit(
        "Momentum on both paths",
        "If fertility went to replacement today and nobody crossed the border, the population "
        "would settle at this size. Momentum is that size over today's.",
        ratios,
    )
    yield Exhibit(
        "Momentum on the proportional path",
        "A region to the right of 1 still grows after replacement, through its young or through "
        "migration. One to the left shrinks.",
        lambda: picture(lambda figure: by_region.momentum(on("proportional"), ax=figure)),
    )


def type_reproduction(subject: Subject) -> Iterator[Exhibit]:
    def numbers() -> Table:
        t = descent.type_reproduction_number(subject.reproducing(), method=subject.method)
        factor = 1 / t.where((t > 0) & (t < float("inf")))
        return table("Region", {"T": (t, ".4f"), "Fertility factor, 1/T": (factor, ".4f")})

    yield Exhibit(
        "Each region as the only target",
        "T counts the girls born in a region who descend from one born there, following each line "
        "through the other regions until it first returns. That region's fertility times 1/T "
        "brings the whole system to replacement. T is ∞ if the others replace themselves alone.",
        numbers,
    )


def components(subject: Subject) -> Iterator[Exhibit]:
    leading = subject.states * subject.present.sizes.get("age", 1) > _MOST_STATES

    @cache
    def spectrum() -> xr.Dataset:
        count = _LEADING if leading else None
        return spectral.spectrum(subject.system("births"), count, **subject.model)

    def durable() -> Table:
        first = spectrum().isel(component=slice(_LISTED))
        columns = {
            "Kind": (first["kind"], ""),
            "Real part": (first["real_part"], ".5f"),
            "Imaginary part (±)": (first["imaginary_part"], ".5f"),
            "Modulus": (first["modulus"], ".5f"),
            "Period (years)": (first["period"], ",.1f"),
            "Half-life (years)": (first["half_life"], ",.1f"),
        }
        return table("Component", columns)

    def parts() -> Picture:
        system = subject.system("births", "population")
        result = spectral.decompose(system, subject.years, **subject.model)
        largest = selection.summed(system["population"], "sex", "age", "status").idxmax("region")
        return picture(lambda figure: over_time.decomposition(result, region=largest, ax=figure))

    def distances() -> Table:
        result = convergence(subject.system("births", "population"), subject.years, **subject.model)
        result = result.isel(
            time=slice(None, None, 1 + (result.sizes["time"] - 2) // _MOST_YEARS or 1)
        )
        ages = selection.by_state(result["age_dissimilarity"])
        columns = {
            "Regional shares": (result["spatial_dissimilarity"], ".1%"),
            "Ages, nearest region": (ages.min("region", skipna=False), ".1%"),
            "Ages, furthest region": (ages.max("region", skipna=False), ".1%"),
        }
        return table("Year", columns if subject.states > 1 else {"Ages": (ages[:, 0], ".1%")})

    yield Exhibit(
        "The most durable components",
        "The dominant component is intrinsic growth, the spatial ones redistribute people, and the "
        "cyclical ones are waves of births. A negative half-life is a doubling time.",
        durable,
    )
    yield Exhibit(
        f"The {_LEADING} leading components' roots" if leading else "The spectrum",
        "The further a root lies from the centre, the longer its component lasts. The wider its "
        "angle from the right, the faster it cycles.",
        lambda: picture(lambda figure: roots.spectrum(spectrum(), ax=figure)),
    )
    yield Exhibit(
        "The largest region's females, part by part",
        "The projection at constant rates, without international migration, is the dominant part "
        "plus the three below, which in the end fade against it.",
        parts,
    )
    yield Exhibit(
        "Distance from the stable state",
        "This share of the females would have to change region, or age, to match the stable "
        "population. Under 2% counts as converged.",
        distances,
    )
