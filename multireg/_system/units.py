"""What a stated unit means: a scale and a period, nothing that matters, or something unknown.

Readers and builders convert with `unit_factor`. The gate converts nothing, because xarray carries
attributes through arithmetic, and the user may have divided already.
"""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeVar

from multireg._errors import InputError, show

Kind = Literal["stock", "events", "rate", "share", "duration"]
"""Persons or person-years; persons per year; events per person-year; a pure number; years."""

_Numbers = TypeVar("_Numbers")


@dataclass(frozen=True)
class Unit:
    """What a unit says. A harmless description, such as 'persons, de jure', says nothing.

    Attributes
    ----------
    scale
        1000 for 'thousands', and 0.001 for 'per 1,000 women'.
    years
        The period that the numbers are per, if one is stated: 1/12 for '1/month'.
    duration
        The years in the unit, if it is a length of time: 1/12 for 'months' or 'person-months'.
    per_head
        Whether the numbers are per person, or per so many.
    unknown
        The words that name a scale or a period and are not understood.
    """

    scale: float = 1.0
    years: float | None = None
    duration: float | None = None
    per_head: bool = False
    unknown: str = ""

    @property
    def harmless(self) -> bool:
        """Whether the numbers can be taken as they are."""
        periods = {self.years, self.duration} <= {None, 1}
        return self.scale == 1 and periods and not self.unknown


def _each(**words: float) -> dict[str, float]:
    return {word: value for names, value in words.items() for word in names.split("_")}


_DAY = 1 / 365.25
_SCALES = _each(ten=10, hundred=100, thousand_ths_thsd_thous_k_kilo=1e3, lakh=1e5, crore=1e7)
_SCALES |= _each(million_mio_mn_mln_mill=1e6, billion_bn=1e9, dozen=12)
_FRACTIONS = _each(percent_percentage_pct_pc=1e-2, permil_permille_permill_promille=1e-3, ppm=1e-6)
_PERIODS = _each(year_yr_annum=1, month_mon_mo_mth=1 / 12, quarter_qtr=1 / 4, semester=1 / 2)
_PERIODS |= _each(week_wk=7 * _DAY, fortnight=14 * _DAY, day=_DAY, hour_hr=_DAY / 24)
_PERIODS |= _each(minute_min=_DAY / 1440, second_sec=_DAY / 86400, quinquennium=5, decade=10)
_PERIODS |= _each(century=100)
_SYMBOLS = _each(a_y=1, d=_DAY, h=_DAY / 24, s=_DAY / 86400)
"""Periods only where they divide: 'a-1' and '1/d', but not 'as a rate'."""
_EVERY = _each(annual_annually_yearly_annualised_annualized=1, monthly=1 / 12, quarterly=1 / 4)
_EVERY |= _each(weekly=7 * _DAY, daily=_DAY, quinquennial=5, decennial_decadal=10)

_PEOPLE = re.compile(
    r"(person|people|capita|head|inhabitant|resident|population|pop|wom[ae]n|m[ae]n|(fe)?male"
    r"|mother|individual|birth|exposure|unit|py)s?"
)
_KEYS = re.compile(r"(region|area|origin|destination|age|group|sex|cell|cohort|step)s?")
_UNKNOWN = re.compile(
    r"\w*(illion|illiard|thousand|hundred|tenth)\w*|log\w{0,2}|ln|index|pp[bt]|pcm|bps?|basis|m"
    r"|mega\w*|milli\w*|[km](person|people)s?|km|hectare|(bi|semi|tri)(annual|ennial|monthly)\w*"
    r"|half|trimester|lifetime|generation|myriad"
)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b"
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_COUNTED = {"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6"}
_SPELLINGS = (
    (r"[−–]", "-"),
    (r"[_\s]+", " "),
    (r"\*\*", "^"),
    (rf"\b({'|'.join(_COUNTED)})\b", lambda match: _COUNTED[match[1]]),
    # Ages and dates, whose numbers and periods are no part of the unit
    (r"\baged? ?\d+(?: ?(?:-|to) ?\d+)?\+?(?: years?)?|\b(?!10-\d\b)\d\d? ?(?:-|to) ?\d\d\b", " "),
    (r"\b(?:\d+|single)[ -]years? (?:of )?(?:age|group|band)\w*|\byears? (?:of age|old)", " age "),
    (rf"\b\d\d?(?:st|nd|rd|th)?\.? (?:of )?{_MONTH}|\b{_MONTH}\.? \d\d?(?:st|nd|rd|th)?\b", " "),
    (r"(?<![\d.,])\b(?:1[89]|2[01])\d\d(?:[-/]\d{1,4})*\b|\b\d\d?\+|\bn/a\b", " "),
    (r"\b(?:mid|end|start|beginning)[ -]?(?:of )?(?:the )?year\b|\byear[ -]end\b", " "),
    # Numbers
    (r"(?<![\d.,])\b([1-9]\d{0,2})((?:[ ,.'’]000)+)(?!\d)", lambda m: re.sub(r"\D", "", m[0])),
    (r"(?<![\d.,])['’]?\b000(?:['’]?s)?\b", " 1000 "),
    (r"(?<=00)['’]?s\b", ""),
    (r"\b10(?: ?\^ ?\(?([-+]?\d+)\)?|(-\d)\b)", lambda m: f"1e{m[1] or m[2]}"),
    # Fractions and quotients
    (r"‰|\b[0o]/(?:00|oo)\b|\bper[ -]?mil(?:le|l)?\b", " permil "),
    (r"%|\bper[ -]?cent\b", " percent "),
    (r"‱|\bbasis points?\b", " per 10000 "),
    (r"\bp (h?)thab\b", lambda match: "per 100000" if match[1] else "per 1000"),
    (r"\bp\. ?a\b|\b(?:a|each|every) year\b", " per year "),
    (r"\(([^()]*)\) ?\^?\(?-1\b\)?", r" per \1 ;"),
    (r"([a-z]+) ?\^?\(?-1\b\)?", r" per \1 ;"),
    (r"\b(?:over|in|during) (\d+ [a-z]+)|\b(\d+-[a-z]+)", lambda m: _period(m[1] or m[2], m[0])),
    (r"/ ?\(?", " per "),
)
_TOKEN = re.compile(r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|[^\W\d]+|[;,()\[\]]")


def _singular(word: str) -> str:
    return word[:-1] if word.endswith("s") and word[:-1] in _SCALES | _PERIODS else word


def _period(words: str, otherwise: str) -> str:
    """'5-year' and 'over 5 years' are periods, and 'in 1000 persons' is not."""
    return f" per {words} ;" if _singular(re.split("[ -]", words)[1]) in _PERIODS else otherwise


def parse_unit(units: object) -> Unit:
    """Read a unit in English words, or as the CF conventions and UDUNITS spell it."""
    if isinstance(units, bytes):
        units = units.decode(errors="replace")
    return _parsed("" if units is None else str(units))


@lru_cache(maxsize=256)
def _parsed(units: str) -> Unit:
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), units).casefold()
    for pattern, plain in _SPELLINGS:
        text = re.sub(pattern, plain, text)
    phrases: list[tuple[bool, list[str]]] = [(False, [])]
    for token in _TOKEN.findall(text):
        if token == "per" or token in ";,()[]":
            phrases.append((token == "per", []))
        else:
            phrases[-1][1].append(_singular(token))
    parts = [_divisor(words) if divides else _factor(words) for divides, words in phrases if words]
    scales = [part.scale for part in parts if part.scale != 1]
    years = {part.years for part in parts} - {None}
    unknown = [part.unknown for part in parts if part.unknown]
    if len(years) > 1 or len(set(scales)) > 1:  # one scale may be said twice: 'per cent (%)'
        unknown.append(units)
    return Unit(
        scales[0] if scales else 1.0,
        years.pop() if years else None,
        next((part.duration for part in parts if part.duration), None),
        any(part.per_head for part in parts),
        unknown[0] if unknown else "",
    )


def _is_number(word: str) -> bool:
    return word[0] in ".0123456789"


def _factor(words: list[str]) -> Unit:
    """Words that multiply: 'thousands of persons', '1e-3', 'monthly rate', 'person-years'."""
    numbers = [word for word in words if _is_number(word)]
    odd = [word for word in numbers if not re.fullmatch(r"10*\.?0*(e[-+]?\d\d?)?|0?\.0*10*", word)]
    odd += [word for word in words if word not in _SCALES and _UNKNOWN.fullmatch(word)]
    scale = math.prod(float(word) for word in numbers)
    scale *= math.prod(_SCALES.get(word, 1) for word in words)
    fraction = next((_FRACTIONS[word] for word in words if word in _FRACTIONS), 1)
    return Unit(
        1.0 if odd else scale * fraction,
        next((_EVERY[word] for word in words if word in _EVERY), None),
        next((_PERIODS[word] for word in words if word in _PERIODS), None),
        fraction != 1,
        " ".join(odd),
    )


def _divisor(words: list[str]) -> Unit:
    """Words after 'per': '1000 women', '5 years', '100 person-years', 'hundred thousand'."""
    size, years, per_head, known = 1.0, None, False, False
    count = 1.0  # the number just read, which belongs to a period if one follows at once
    for at, word in enumerate(words):
        period = _PERIODS.get(word) or (_SYMBOLS.get(word) if at == len(words) - 1 else None)
        if _is_number(word) or word in _SCALES:
            count *= _SCALES.get(word) or float(word)
        elif _UNKNOWN.fullmatch(word) or word in _FRACTIONS or (period and years):
            return Unit(unknown=f"per {' '.join(words)}")
        elif period:
            years, count = period * count, 1.0
        else:
            size, count = size * count, 1.0
            per_head |= bool(_PEOPLE.fullmatch(word))
            known |= bool(_KEYS.fullmatch(word))
            years = _EVERY.get(word, years)
    size *= count
    if not (known or per_head or years or size != 1) or not 0 < size * (years or 1) < math.inf:
        return Unit(unknown=f"per {' '.join(words)}")
    return Unit(1 / size, years, None, per_head or size != 1)


def kind_of(name: str) -> Kind:
    """How the numbers of a variable or table with this name are measured."""
    if name.endswith("_rate"):
        return "rate"
    if name in ("population", "exposure", "totals", "transitions"):
        return "stock"
    if name in ("deaths", "births", "flows") or name.endswith(("migrants", "_changes")):
        return "events"
    return "duration" if name == "life_expectancy" else "share"


def unit_factor(units: object, name: str, kind: Kind | None = None) -> float:
    """What brings numbers in these units to persons, persons per year or rates per person-year.

    Events in a stated period come out per year, so they must not be divided by their years again.
    A unit that is not understood, or does not suit the variable, is refused.
    """
    unit, kind = parse_unit(units), kind or kind_of(name)
    said = f"{name} has the units {show(units)}"
    remedy = "Convert the numbers yourself, and correct or remove the unit."
    if unit.unknown:
        raise InputError(f"{said}, in which {show(unit.unknown)} is not understood. {remedy}")
    if kind in ("stock", "events") and unit.scale < 1:
        raise InputError(f"{said}, which are those of a rate, not a count. {remedy}")
    if kind in ("rate", "share") and unit.scale > 1:
        raise InputError(
            f"{said}, which are those of a count. If the numbers are per {unit.scale:,.0f}, "
            f"write 'per {unit.scale:.0f}'."
        )
    if kind in ("rate", "events"):
        if unit.years is None and unit.duration not in (None, 1):
            raise InputError(f"{said}, which is a length of time. Write it as in 'per month'.")
        return unit.scale / (unit.years or 1)
    if kind == "duration" or name == "exposure":
        return unit.scale * (unit.duration or 1)
    return unit.scale


def converted(values: _Numbers, factor: float) -> _Numbers:
    """The values times a `unit_factor`. Dividing by 1000 keeps digits that × 0.001 would spoil."""
    if factor == 1:
        return values
    numbers: Any = values
    divisor = round(1 / factor)
    exact = factor < 1 and math.isclose(divisor * factor, 1, rel_tol=1e-12)
    result: _Numbers = numbers / divisor if exact else numbers * factor
    return result
