"""What a further dimension means: alternatives, parts of a population, or one of ours misnamed.

Each member of a further dimension is analysed on its own, and whatever lacks the dimension is
repeated along it. That is right for scenarios. For citizenships it gives each part all the deaths.
"""

import re
import unicodedata
from collections.abc import Hashable, Mapping
from typing import Protocol

from multireg._errors import listing, show, warn
from multireg._system.labels import Labels

OURS = ("age", "region", "origin", "sex", "time", "origin_status")

_PLAINLY_ALTERNATIVE = re.compile(r"(scenario|szenario|escenario|cenario|variante?|draw)s?")
_ALTERNATIVE = re.compile(
    r"(scen|sample|sim|simulation|trajectory|trajectorie|traj|member|model|run|rep|replicate"
    r"|replication|iter|iteration|chain|ensemble|reali[sz]ation|boot|bootstrap|resample|quantile"
    r"|percentile|alternative|assumption|hypothes[ie]s|case|experiment|trial|seed|version|vintage"
    r"|revision|policy|option|batch|method|projection|forecast|path|pathway|ssp|rcp|factor"
    r"|multiplier|scale|target|sensitivity|posterior)s?"
)
_QUALIFIERS = {"id", "no", "number", "index", "idx", "name", "code", "label", "of"}

_SYNONYMS = {
    "region": "regions, destination, destinations, dest, to, to region, region to, area, areas, "
    "destination region, region destination, province, county, district, municipality, geo, "
    "geography, prefecture, canton, territory, local authority, residence, region, state, place, "
    "location, zone",
    "origin": "origins, orig, from, from region, region from, origin region, region origin, "
    "previous residence, last residence, origin",
    "sex": "sexes, gender, genders, sexe, sexo, geschlecht, sex",
    "age": "ages, age group, age groups, agegroup, agegrp, age band, age class, alter, edad, age",
    "time": "year, years, yr, date, period, calendar year, jahr, annee, time",
}
_MEANT = {word: ours for ours, words in _SYNONYMS.items() for word in words.split(", ")}
_ALSO_BATCHES = ("state", "period")
"""Names that stand for one of ours only if they share labels with it."""

_SEXES = re.compile(r"(fe)?males?|(wo)?men|[fm]", re.IGNORECASE)


class Shaped(Protocol):
    """A DataArray, a Variable, or anything else with named axes."""

    @property
    def sizes(self) -> Mapping[Hashable, int]: ...


def _words(dim: Hashable) -> list[str]:
    plain = unicodedata.normalize("NFKD", str(dim)).encode("ascii", "ignore").decode()
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())
    return [word for word in words if word not in _QUALIFIERS]


def is_alternative(dim: Hashable) -> bool:
    """Whether the name says that the members exclude one another: 'draw', 'fertility_variant'."""
    words = _words(dim)
    plainly = any(_PLAINLY_ALTERNATIVE.fullmatch(word) for word in words)
    return plainly or bool(words and _ALTERNATIVE.fullmatch(words[-1]))


def synonym_of(dim: Hashable) -> str | None:
    """The dimension of ours that this one's name stands for, if any."""
    return None if dim in OURS else _MEANT.get(" ".join(_words(dim)))


def parts(array: Shaped) -> list[Hashable]:
    """The further dimensions whose members may be parts of one population."""
    return [
        dim
        for dim, size in array.sizes.items()
        if size > 1 and str(dim).rpartition(".")[2] not in OURS  # as in 'totals.time'
        if not is_alternative(dim) and synonym_of(dim) != "time"
    ]


def check_synonyms(
    name: str, array: Shaped, sizes: Mapping[Hashable, int], labels: Labels, faults: list[str]
) -> None:
    """Refuse a dimension that stands for one of the system's, along which the array would repeat.

    ``sizes`` are the system's, and ``labels`` those of the system and of the array. A dimension
    that only has the labels of one of ours may be meant as a batch, so that is a warning.
    """
    ends = ("region", "origin") if name.startswith(("migra", "affinity")) else ("region",)
    lacking = [
        dim
        for dim in (*ends, "sex", "age", "time")
        if dim not in array.sizes and sizes.get("region" if dim == "origin" else dim, 0) > 1
    ]
    for dim in array.sizes:
        if dim in OURS or is_alternative(dim):
            continue
        meant = synonym_of(dim)
        if meant in ("region", "origin") and meant not in lacking:
            meant = next((end for end in ends if end in lacking), None)
        own = set(labels[dim].tolist()) if dim in labels else set()
        if meant is not None and meant in lacking:
            ours = set(labels.get("region" if meant == "origin" else meant, ()))
            if dim not in _ALSO_BATCHES or own & ours:
                faults.append(
                    f"{name} has the dimension {show(dim)}, and would be repeated along {meant}. "
                    f"{_renaming(dim, meant, array)} If its members are alternatives, call it "
                    "'scenario'."
                )
        elif len(own) > 1 and all(isinstance(label, str) for label in own):
            end = next((end for end in ends if end in lacking), None)
            if end and own == set(labels.get("region", ())):
                _warn_of_labels(dim, "the regions", end, array)
            elif "sex" not in array.sizes and all(map(_SEXES.fullmatch, own)):
                _warn_of_labels(dim, "the sexes", "sex", array)
            elif own == set(labels.get("origin_status", ())) and (end := _status_end(dim, array)):
                _warn_of_labels(dim, "the statuses", end, array)


def _status_end(dim: Hashable, array: Shaped) -> str | None:
    """Which of ``status`` and ``origin_status`` a dimension stands for, if the array lacks one."""
    if dim == "status":
        return None
    earlier = {"from", "origin", "old", "previous", "mother"} & set(_words(dim))
    ends = ("origin_status",) if earlier else ("status", "origin_status")
    return next((end for end in ends if end not in array.sizes), None)


def _renaming(dim: Hashable, meant: str, array: Shaped) -> str:
    if meant == "origin" and synonym_of(dim) == "region" and "region" in array.sizes:
        return (
            "Moves go from origin to region: if it is where they end, use "
            f"rename({{'region': 'origin', {show(dim)}: 'region'}})."
        )
    return f"Use rename({{{show(dim)}: {meant!r}}})."


def _warn_of_labels(dim: Hashable, what: str, meant: str, array: Shaped) -> None:
    warn(
        f"The dimension {show(dim)} has the labels of {what}, but each is analysed as a system of "
        f"its own. {_renaming(dim, meant, array)} If they are alternatives, call it 'scenario'."
    )


def warn_of_repeated_counts(
    population: Shaped, counts: Mapping[str, Shaped], people: str = "population"
) -> None:
    """Warn where the people and a count differ in a dimension that may hold parts of them."""
    for dim in parts(population):
        if names := [name for name, count in counts.items() if count.sizes.get(dim, 1) == 1]:
            warn(
                f"{people} has the dimension {show(dim)} and {listing(names)} has not, so each of "
                f"its {population.sizes[dim]} members gets the whole count. If they are parts of "
                f"one population, split the count by {dim}, or add up the {people} with "
                f"sum({show(dim)}), or make them statuses with build_system(status={show(dim)}). "
                "If they are alternatives, call the dimension 'scenario'."
            )
    for dim in dict.fromkeys(dim for count in counts.values() for dim in parts(count)):
        if population.sizes.get(dim, 1) == 1:
            names = [name for name, count in counts.items() if dim in parts(count)]
            warn(
                f"{listing(names)} has the dimension {show(dim)} and {people} has not, so each "
                f"member makes a system of its own with the whole {people}. If they are parts of "
                f"one count, add them up with sum({show(dim)}). If they are alternatives, call the "
                "dimension 'scenario'."
            )
