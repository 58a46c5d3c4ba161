"""What a header says: a key, a quantity, its unit, or labels that run across the columns."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from multireg._sheets.catalogue import (
    AS_RATE,
    COUNTS,
    MIGRATION,
    RATE,
    RATES,
    TABLES,
    VALUE,
    WITH_ORIGIN,
)
from multireg._sheets.labels import SEXES, fold, is_total, parse_age, text
from multireg._sheets.units import unit_scale, without_unit

__all__ = ["AS_RATE", "COUNTS", "MIGRATION", "RATE", "RATES", "TABLES", "VALUE", "WITH_ORIGIN"]

TEXT = "text"
"""The unit under which a result's variable of words is written."""

OTHER_END = {"origin": "destination", "destination": "origin"}

RESULT_DIMENSIONS = ("period", "component", "kind", "generation", "lag", "origin_age")
_BATCHES = ("scenario", "draw", "variant", "country", "model", "sample", "simulation")
EXTRA_DIMENSIONS = (*_BATCHES, "trajectory", "member", *RESULT_DIMENSIONS)
"""Columns that become dimensions unasked, where the other keys repeat without them."""


def _synonyms(**words: str) -> dict[str, str]:
    return {word: name for name, line in words.items() for word in line.split(", ")}


_KEYS = _synonyms(
    age="age, ages, agegroup, agegrp, ageband, age from, age lower, age min, x, alter, edad, âge",
    sex="sex, gender, sexe, sexo, geschlecht",
    time="time, year, yr, date, time period, ref date, jahr, année, año",
    region="region, regions, area, state, province, county, district, municipality, geo, "
    "geography, location, place, zone, territory, prefecture, canton, local authority, residence, "
    "région, región",
    origin="origin, origins, orig, from, previous, last residence, previous residence",
    destination="destination, destinations, dest, to, current, current residence",
    base_year="base year",
    units="unit, units, unit measure, uom",
    unit_multiplier="unit multiplier, unit mult, scalar factor, power code, powercode",
    variable="variable, measure, indicator, quantity",
)
_PLACES = {word for word, key in _KEYS.items() if key == "region"}
_CODES = {"code", "id", "fips", "no", "number"}
_QUALIFIERS = _CODES | {"name", "label", "desc", "description", "group", "groups", "grp", "band"}
_QUALIFIERS |= {"class", "of", "in", "at", "the", "years", "completed", "start", "usual", "s"}
_QUALIFIERS |= {"mother", "mothers", "child", "census", "calendar", "reference"}

_MEASURES = _synonyms(
    population="population, pop, populations, residents, inhabitants, resident population",
    exposure="exposure, exposures, person years, population at risk",
    deaths="deaths, death",
    births="births, live births",
    migrants="migrants, moves, movers, migrations, internal migrants",
    transitions="transitions",
    immigrants="immigrants, immigration, net immigrants",
    emigrants="emigrants, emigration",
    death_rate="death rate, mortality rate, mortality, mx, nmx, asdr, asmr",
    fertility_rate="fertility rate, birth rate, fertility, asfr, fx",
    migration_rate="migration rate, out migration rate",
    emigration_rate="emigration rate",
    separation_factor="separation factor",
    birth="birth",
    survival="survival",
    probability="qx, nqx, probability, death probability, transition probability",
    migration="migration, internal migration, flow, flows",
    rate="rate",
    value="value, values, obs value, count, counts, number, n, freq, frequency, estimate",
)
_PEOPLE = ("persons", "people")
_MEASURE_QUALIFIERS = {"number", "no", "n", "num", "of", "count", "annual", "mid", "midyear"}
_MEASURE_QUALIFIERS |= {"year", "age", "specific", "estimate", "estimated", "total", "in"}

_EVENT = "death|birth|(?:im|e)?migration|move|occurrence|registration"
_WHEN = re.compile(
    rf"(?:calendar |mother s |mothers? )?(?P<first>age|year|date)(?: of mother)? (?:of|at) "
    rf"(?:{_EVENT})|(?:{_EVENT}) (?P<last>age|year|date)"
)
_ACROSS = re.compile(r"→$|->$|\b(?:col(?:umn)?s?|across)\b")
_DIRECTIONS = re.compile(r"(?:→|->)$|↓|\(?(?:in )?\b(?:col(?:umn)?s?|across|rows?|down)\b\)?")
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?|[*†:]+$")


@dataclass(frozen=True)
class Heading:
    """The meaning of one header cell. With nothing set, it is not recognised."""

    key: str | None = None
    measure: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: float = 1.0
    total: bool = False
    rank: int = 0
    """Among columns for one key, the lowest wins: ``columns=``, our own word, a name, a code."""

    @property
    def known(self) -> bool:
        return bool(self.key or self.measure or self.labels or self.total)


@lru_cache(maxsize=4096)
def parse_heading(header: str) -> Heading:
    """Read a header such as 'Age group', 'to Otago', 'Deaths (male)' or 'pop_2020'."""
    if len(header) > 200:
        return Heading()
    scale = unit_scale(header)
    folded = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))
    whole = without_unit(folded)
    plain = _BRACKETS.sub(" ", whole).strip()
    if key := _key(plain) or _key(fold(header)):
        return key
    if when := _WHEN.fullmatch(" ".join(_words(plain))):
        meant = _KEYS[when["first"] or when["last"]]
        # A year of birth may be the births' year, or a cohort's.
        return Heading() if meant == "time" and "birth" in plain else Heading(key=meant, rank=1)
    if flow := re.fullmatch(r"(?is)(?:(\w+)[ _])?(to|from)[\s_:.]+(.+)", header):
        measure = _measure(_words(fold(flow[1]))) if flow[1] else MIGRATION
        if measure in (MIGRATION, "migrants", "migration_rate", "transitions"):
            end = "destination" if flow[2].lower() == "to" else "origin"
            place = flow[3] if scale == 1 else _BRACKETS.sub("", flow[3])
            if not (end == "origin" and re.search(r"\d to \d", place)):
                return Heading(measure=measure, labels={end: text(place)}, scale=scale)
    return _quantity(whole, scale) or _quantity(plain, scale) or Heading(scale=scale)


def chosen_heading(name: str, header: str) -> Heading:
    """The meaning of a name given in ``columns=``. A name that is not ours is a dimension.

    The header keeps its unit, unless the name states one.
    """
    heading = parse_heading(name)
    key = heading.key if heading.known else name
    scale = heading.scale if heading.scale != 1 else unit_scale(header)
    return Heading(key, heading.measure, heading.labels, scale, heading.total, rank=-1)


def corner(header: str) -> tuple[str, str] | None:
    """The keys of the rows and of the columns, from a corner such as 'From \\ To'."""
    sides = re.split(
        r"\s*(?:[\\/|]|(?:->|→)(?= ?\w))\s*|(?:(?<=from)|(?<=origin))[ _-](?=to$|destination$)",
        fold(header),
    )
    keys = [str(h.key) for side in sides if (h := _key(_DIRECTIONS.sub(" ", side)))]
    turned = _ACROSS.search(sides[0])  # as in 'Origin (columns)' and 'To →'
    if turned and len(sides) == len(keys) == 1 and keys[0] in OTHER_END:
        return OTHER_END[keys[0]], keys[0]
    if len(sides) == len(set(keys)) == 2:
        return (keys[1], keys[0]) if turned else (keys[0], keys[1])
    return None


def _words(folded: str) -> list[str]:
    return re.findall(r"[^\W_]+", folded)


def _key(folded: str) -> Heading | None:
    words = _words(folded)
    if "_".join(words) in EXTRA_DIMENSIONS:
        return Heading(key="_".join(words))
    core = [word for word in words if word not in _QUALIFIERS]
    # In 'region of origin' and 'state of residence', the other word is the one that tells.
    telling = [word for word in core if word not in _PLACES] or core[:1]
    end = _KEYS.get(" ".join(telling))
    key = _KEYS.get(" ".join(core)) or (end if end in ("region", *OTHER_END) else None)
    if key is None or re.search(r"\d", folded):
        return None
    return Heading(key=key, rank=0 if words == [key] else 2 if _CODES & set(words) else 1)


def _measure(words: list[str]) -> str | None:
    words = ["rate" if word == "rates" else word for word in words]
    core = [word for word in words if word not in _MEASURE_QUALIFIERS]
    return _MEASURES.get(" ".join(words)) or _MEASURES.get(" ".join(core))


def _quantity(folded: str, scale: float) -> Heading | None:
    """A quantity and labels, if they account for every word of the header."""
    folded = folded.strip()
    if measure := _measure(_words(folded)):
        return Heading(measure=measure, scale=scale)
    if is_total(folded, "") or folded in _PEOPLE:
        return Heading(total=True, scale=scale)
    labels = {}
    group = parse_age(folded)
    if group and group.start < 1000:
        return Heading(labels={"age": folded}, scale=scale)
    if year := re.search(r"(?<![\d-])(1[6-9]|2[0-2])\d\d(?:-\d\d-\d\d|\.0)?(?![\d-])", folded):
        labels["time"] = year[0]
        folded = re.sub(r"^\s*(x|y|yr|year)[\s_]*$", "", folded.replace(year[0], " "))
    rest = []
    named = []
    for token in re.findall(r"[^\W\d_]+|\d+|[-+<>=≥≤]", folded):
        if token in SEXES and "sex" not in labels:
            labels["sex"] = SEXES[token]
            named += ["births"] if token.startswith(("daughter", "son")) else []
        elif token in _MEASURE_WORDS:
            named.append(token)
        elif token not in _PEOPLE:
            rest.append(token)
    ages = " ".join(rest).strip("- ").removeprefix("x ").replace("> =", ">=").replace("< =", "<=")
    if ages:
        group = parse_age(ages)
        if group is None or group.start >= 1000:
            return None
        labels["age"] = ages
    measure = _measure(named)
    if not labels or (measure is None and set(named) - _MEASURE_QUALIFIERS - {"years"}):
        return None
    return Heading(measure=measure, labels=labels, scale=scale)


_MEASURE_WORDS = {word for phrase in _MEASURES for word in phrase.split()} | _MEASURE_QUALIFIERS
