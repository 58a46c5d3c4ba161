"""What a header says: a key, a quantity, its unit, or labels that run across the columns."""

import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from multireg._sheets.ages import is_the_rest, parse_age
from multireg._sheets.catalogue import (
    LIFE_COLUMNS,
    MIGRATION,
    QUANTITIES,
    VALUE,
)
from multireg._sheets.labels import (
    YEAR,
    coded,
    fold,
    is_margin_of_error,
    is_statistic,
    is_total,
    parse_year,
    part_of_year,
    text,
)
from multireg._sheets.options import IGNORE
from multireg._sheets.units import stated_unit, without_unit
from multireg._sheets.vocabulary import bare, meanings, phrases, spaced, words
from multireg._system.units import parse_unit

TEXT = "text"
"""The unit under which a result's variable of words is written."""

OTHER_END = {"origin": "destination", "destination": "origin"}
PLACES = ("region", *OTHER_END)
KEYS = ("age", "sex", "time", *PLACES, "base_year", "units", "unit_multiplier", "variable")

RESULT_DIMENSIONS = ("period", "component", "kind", "generation", "lag", "origin_age")
_BATCHES = ("scenario", "draw", "variant", "country", "model", "sample", "simulation")
STATUSES = ("status", "origin_status")
_OTHERS = ("trajectory", "member", "quarter", "month")
EXTRA_DIMENSIONS = (*_BATCHES, *_OTHERS, *RESULT_DIMENSIONS, *STATUSES)
"""Columns that become dimensions unasked, where the other keys repeat without them."""

EXCLUDED = "excluded by the options"

_EVENT = "death|birth|(?:im|e)?migration|move|occurrence|registration"
_WHEN = re.compile(
    rf"(?:calendar |mother s |mothers? )?(?P<first>age|year|date)(?: of mother)? (?:of|at) "
    rf"(?:{_EVENT})|(?:{_EVENT}) (?P<last>age|year|date)"
)
_ACROSS = re.compile(r"→$|->$|\b(?:col(?:umn)?s?|across)\b")
_DIRECTIONS = re.compile(r"(?:→|->)$|↓|\(?(?:in )?\b(?:col(?:umn)?s?|across|rows?|down)\b\)?")
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]?|[*†:]+$")
_SYMBOL = re.compile(r"(?<![^\W_])n? ?([A-Za-z])[°0]?[ _]?[({]?([xX])(?:, ?n)?[)}]?(?![^\W_])")
_MOVES = (MIGRATION, "migrants", "migration_rate", "transitions")


@dataclass(frozen=True)
class Heading:
    """The meaning of one header cell. With nothing set, it is not recognised."""

    key: str | None = None
    measure: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    unit: str = ""
    total: bool = False
    rank: int = 0
    """Among columns for one key, the lowest wins: ``columns=``, our own word, a name, a code."""
    left_out: str = ""
    """Why the numbers below it are no part of the table."""

    @property
    def scale(self) -> float:
        return parse_unit(self.unit).scale

    @property
    def known(self) -> bool:
        return bool(self.key or self.measure or self.labels or self.total)


@lru_cache(maxsize=4096)
def parse_heading(header: str) -> Heading:
    """Read a header such as 'Age group', 'to Otago', 'Deaths (male)' or 'pop_2020'."""
    if len(header) > 200:
        return Heading()
    if (pair := coded(header)) and pair[0].isupper():
        for side in map(parse_heading, pair):
            if side.key or side.measure:
                return side
    unit = stated_unit(header)
    whole = without_unit(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header))
    plain = _BRACKETS.sub(" ", whole).strip()
    if life := _life_column(header):
        return replace(life, unit=unit)
    if key := _key(plain) or _key(bare(fold(header))):
        return key
    if when := _WHEN.fullmatch(" ".join(words(plain))):
        meant = _keys()[when["first"] or when["last"]]
        # A year of birth may be the births' year, or a cohort's.
        return Heading() if meant == "time" and "birth" in plain else Heading(key=meant, rank=1)
    if found := _flow(header, unit) or _quantity(whole) or _quantity(plain):
        return replace(found, unit=unit)
    if is_margin_of_error(fold(header)):
        return Heading(left_out="a margin of error")
    return Heading(unit=unit, left_out="a statistic" if is_statistic(whole) else "")


def chosen_heading(name: str, header: str) -> Heading:
    """The meaning of a name given in ``columns=``. A name that is not ours is a dimension.

    The header keeps its unit, unless the name states one.
    """
    if name == IGNORE:
        return Heading(rank=-1, left_out=EXCLUDED)
    heading = parse_heading(name)
    ours = {*" ".join(meanings("keys", "en")).split(), *"_".join(EXTRA_DIMENSIONS).split("_")}
    foreign = heading.key and not ours & set(words(fold(name)))
    key = heading.key if heading.known and not foreign else name
    unit = heading.unit or ("units" if "(units)" in name else stated_unit(header))
    measure = name if name in QUANTITIES else heading.measure
    return Heading(key, measure, heading.labels, unit, heading.total, rank=-1)


def corner(header: str) -> tuple[str, str] | None:
    """The keys of the rows and of the columns, from a corner such as 'From \\ To'."""
    sides = re.split(
        r"\s*(?:[\\/|]|(?:->|→)(?= ?\w))\s*|(?:(?<=from)|(?<=origin))[ _-](?=to$|destination$)",
        bare(fold(header[:200])),
    )
    keys = [str(h.key) for side in sides if (h := _key(_DIRECTIONS.sub(" ", side)))]
    turned = _ACROSS.search(sides[0])  # as in 'Origin (columns)' and 'To →'
    if turned and len(sides) == len(keys) == 1 and keys[0] in OTHER_END:
        return OTHER_END[keys[0]], keys[0]
    if len(sides) == len(set(keys)) == 2:
        return (keys[1], keys[0]) if turned else (keys[0], keys[1])
    return None


def numbered_key(header: str) -> str | None:
    """The key in a header that may have the numbers of footnotes after it: 'Age group 3 6'."""
    return parse_heading(re.sub(r"(?: \d\d?)+$", "", header)).key


def mentions(header: str) -> set[str]:
    """The keys that some word of a header names. 'other' is a year or an age that is not ours."""
    said = words(bare(fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", header))))
    found = {_keys()[word] for word in said if word in _keys() and len(word) > 2}
    weak, plain = phrases("keys", "place"), phrases("keys", "code", "filler")
    # 'Name' alone may be a region's. In 'Cause name' it is not.
    if weak & set(said) - plain or (said and set(said) <= weak & plain):
        found.add("region")
    return found | {"other" for word in said if word in phrases("keys", "other")}


def is_code(header: str) -> bool:
    """Whether a header is that of codes, and not of names."""
    said = words(bare(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))))
    return bool(phrases("keys", "code") & set(said) or re.search(r"(?i)(code|cd)\d*$", header))


def stem(header: str) -> tuple[str, ...]:
    """A header's words, less those such as 'code' and 'name'."""
    idle = phrases("keys", "code", "filler")
    return tuple(word for word in words(bare(fold(header))) if word not in idle)


@cache
def _keys() -> dict[str, str]:
    return {phrase: key for key in KEYS for phrase in phrases("keys", key)}


@cache
def _measures() -> dict[str, str]:
    ours = {name.replace("_", " "): name for name in QUANTITIES if name not in LIFE_COLUMNS}
    names = (*QUANTITIES, VALUE, MIGRATION, "rate", "probability")
    return ours | {phrase: name for name in names for phrase in phrases("quantities", name)}


@cache
def _measure_words() -> frozenset[str]:
    return frozenset(" ".join(_measures()).split()) | phrases("quantities", "filler")


def _key(plain: str) -> Heading | None:
    said = words(plain)
    if "_".join(said) in EXTRA_DIMENSIONS:
        return Heading(key="_".join(said))
    core = list(stem(plain))
    # In 'region of origin' and 'state of residence', the other word is the one that tells.
    telling = [word for word in core if _keys().get(word) != "region"] or core[:1]
    end = _keys().get(" ".join(telling))
    key = _keys().get(" ".join(core)) or (end if end in PLACES else None)
    if key is None or any(map(str.isdecimal, said)):
        return None
    return Heading(key=key, rank=0 if said == [key] else 2 if is_code(plain) else 1)


def _life_column(header: str) -> Heading | None:
    """A column of a life table, by a symbol such as 'nqx' or 'l(x)'. Case tells lx from Lx."""
    found = list(_SYMBOL.finditer(header))
    if len(found) != 1 or found[0][0] == "TX":
        return None
    letter, x = found[0].groups()
    symbol = {"l": "lx", "L": "L" + x, "m": "death_rate", "M": "death_rate"}.get(letter)
    symbol = symbol or next((s for s in LIFE_COLUMNS if s[0].lower() == letter.lower()), None)
    rest = header.replace(found[0][0], " ", 1)
    beside = _quantity(without_unit(rest)) if re.search(r"\w", rest) else Heading()
    # 'ex' and 'Ax' are words too, and 'x 1000' is a unit.
    if (
        symbol is None
        or (beside is None and "(" not in header)
        or re.search(r"x ?1[ ,.]?0", header)
    ):
        return None
    return Heading(measure=symbol, labels=beside.labels if beside else {})


def _flow(header: str, unit: str) -> Heading | None:
    """A header such as 'to Otago', 'Moves from Otago' or '0-4 years to Otago'."""
    for match in re.finditer(r"(?i)(?:^|[ _])(to|from)[\s_:.]+(?=\S)", header):
        before, place = header[: match.start()], header[match.end() :]
        if before and place[0].isdigit() and re.search(r"\d|(?i:up)$", before):
            continue
        said = _quantity(bare(fold(before))) if before else Heading()
        if said and (said.measure in _MOVES or (not said.measure and not said.total)):
            end = "destination" if match[1].lower() == "to" else "origin"
            place = _BRACKETS.sub("", place) if unit else place
            if not (end == "origin" and re.search(r"\d to \d", place)):
                labels = said.labels | {end: text(place)}
                return Heading(measure=said.measure or MIGRATION, labels=labels)
    return None


def _measure(said: list[str]) -> str | None:
    said = ["rate" if word == "rates" else word for word in said]
    filler = phrases("quantities", "filler")
    shorter = [word for word in said if word not in filler - {"in", "of", "de", "di"}]
    shortest = [word for word in said if word not in filler]
    found = (_measures().get(" ".join(phrase)) for phrase in (said, shorter, shortest))
    return next(filter(None, found), None)


def _quantity(plain: str) -> Heading | None:
    """A quantity and labels, if they account for every word of the header."""
    plain = plain.strip()
    people, sexes = phrases("quantities", "people"), meanings("sexes")
    if measure := _measure(words(plain)):
        return Heading(measure=measure)
    group = parse_age(plain)
    if group and group.start < 1000:
        return Heading(labels={"age": plain})
    if is_the_rest(plain) and plain != "open":
        return Heading(labels={"age": plain.upper()})
    if part_of_year([plain]):
        return Heading(labels={"time": plain.upper()})
    if re.search(YEAR, plain) and plain[0].isdigit() and parse_year(plain) in range(1600, 2300):
        return Heading(labels={"time": plain})
    otherwise = Heading(total=True) if is_total(plain, "") or plain in people else None

    labels = {}
    if year := re.search(rf"(?<![\d-]){YEAR}(?:-\d\d-\d\d|\.0)?(?![\d-])", plain):
        labels["time"] = year[0]
        plain = re.sub(r"^\s*(x|y|yr|year)[\s_]*$", "", plain.replace(year[0], " "))
    if re.search(r"(?<![a-z])[deouv]_?\d|\do(?![a-z])", plain):  # e0 and U18 are no single ages
        return otherwise
    rest: list[str] = []
    named, total = [], False
    for token in re.findall(r"[^\W\d_]+|\d+|[-+<>=≥≤~]", spaced(plain)):
        if token in sexes and "sex" not in labels:
            labels["sex"] = sexes[token]
            named += ["births"] if token.startswith(("daughter", "son")) else []
        elif token in _measure_words() and not (rest and token in ("under", "at")):
            named.append(token)
        elif token in phrases("totals", "total"):
            total = True
        elif token not in people:
            rest.append(token)
    ages = " ".join(rest).strip("- ").removeprefix("x ").replace("> =", ">=").replace("< =", "<=")
    if ages:
        group = parse_age(ages)
        if group is None or group.start >= 1000:
            return otherwise
        labels["age"] = ages
    measure = _measure(named)
    if measure is None and set(named) - phrases("quantities", "filler") - {"years"}:
        return otherwise
    if labels or (measure and total):
        return Heading(measure=measure, labels=labels)
    return otherwise
