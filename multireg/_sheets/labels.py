"""What a cell says when it is a label: an age group, a sex, a year, a total."""

import datetime
import math
import re
import unicodedata

import numpy as np
import pandas as pd

from multireg._formats.table import AgeGroup

_FORMULA = re.compile(r"[=+\-@\t\r]")

LAST_YEAR = 9999
"""A column of years that starts beyond this holds dates, such as a spreadsheet's 44012."""

SEXES = {
    **dict.fromkeys(["f", "w", "female", "females", "woman", "women", "girl", "girls"], "female"),
    **dict.fromkeys(["m", "male", "males", "man", "men", "boy", "boys"], "male"),
    **dict.fromkeys(["daughter", "daughters", "femmes", "mujeres", "weiblich"], "female"),
    **dict.fromkeys(["son", "sons", "hommes", "hombres", "männlich"], "male"),
}

_TOTAL = re.compile(
    r"(grand |sub-? ?)?totals?([ ,:(-].*)?|.*[ ,(]total\)?|sum|all|both( sexes| genders)?"
    r"|all[ _](ages?|age groups|regions|areas|sexes|genders|persons|people|origins|destinations"
    r"|years)"
)
_TOTAL_CODES = {"t", "_t", "tot", "b", "p", "btsx", "persons", "people"}
_NOT_STATED = re.compile(
    r"(age |sex )?(unk|unknown|not (stated|known|specified|reported)|unspecified|unstated|ns)"
)

_AGE_WORDS = re.compile(
    r"(?<![a-z])(aged?|ages|years?|yrs?|y|old|of|from|ans?|jahre?|-?jährige|años?)(?![a-z])\.?"
)
_UNDER = re.compile(r"(?:<|lt|under|below|less than|younger than|unter|moins de|menos de) ?(\d+)")
_INFANTS = re.compile(r"infants?|(?:under|less than) one")
# A dash after an age looks down in '12-', the youngest mothers, and up in '85-'.
_UP_TO = re.compile(
    r"(?:<=|≤|le|up to|-) ?(\d+)|(\d+) ?(?:and|or|&) (?:under|younger|less|below)|(1[0-4])-"
)
_RANGE = re.compile(r"(\d+) ?(?:-+|to|t|bis|[aà]|\.\.| ) ?(\d+)")
_HALF_OPEN = re.compile(r"\[(\d+)(?:\.0)? ?, ?(\d+|inf)(?:\.0)?\)")
_TO_UNDER = re.compile(r"(\d+) (?:to|bis|and) (?:under|unter|less than) (\d+)")
_CLOSED_ABOVE = re.compile(r"\((-?\d+|-0\.001)(?:\.0)? ?, ?(\d+|inf)(?:\.0)?\]")
_OPEN = re.compile(
    r"(\d+) ?(?:\+|-|(?:and|or|&|und|et|ou)? ?"
    r"(?:over|older|above|more|up|upwards|plus|mehr|älter|más))"
    r"|(?:>=|≥|ge|over|\+) ?(\d+)"
)
_MONTHS = {
    name: number
    for number, names in {1: "jan", 4: "apr", 5: "may mai", 9: "sep sept", 10: "oct okt"}.items()
    for name in names.split()
}
_GROUPS_TAKEN_FOR_DATES = [(1, 4), (5, 9), (10, 14), (5, 14), (1, 14)]


def text(cell: object) -> str:
    """A cell as the text that a person sees in it."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, str):
        label = unicodedata.normalize("NFC", cell).strip().strip("\ufeff\u200b")
        return label[1:] if label.startswith("'") and needs_guard(label[1:]) else label
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.date | np.datetime64):
        return str(cell)[:10]
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def needs_guard(label: str) -> bool:
    """Whether a label is written behind an apostrophe, lest it be run or taken for a total."""
    bare = label.lstrip("'")
    return bool(_FORMULA.match(bare) or _TOTAL.fullmatch(bare.casefold()))


def fold(cell: object) -> str:
    """A label without the differences that are forgiven: case, spacing, kinds of dash or quote."""
    label = unicodedata.normalize("NFKC", text(cell)).casefold()
    return " ".join(re.sub("[‐-―−]", "-", label).replace("’", "'").split())


def is_total(label: str, dimension: str) -> bool:
    """Whether a folded label stands for the sum of the others."""
    codes_too = dimension in ("age", "sex")
    return bool(_TOTAL.fullmatch(label)) or (codes_too and label in _TOTAL_CODES)


def is_not_stated(label: str) -> bool:
    """Whether a folded label holds the people whose age or sex is unknown."""
    return bool(_NOT_STATED.fullmatch(label))


def parse_sex(label: str) -> str | None:
    """``female`` or ``male``, from a folded label."""
    return SEXES.get(label.rstrip("."))


def parse_year(label: str) -> int | None:
    """The calendar year of a folded label that is a year or a date."""
    if re.fullmatch(r"-?\d{1,9}([.,]0+)?", label):
        return int(re.split("[.,]", label)[0])
    date = re.fullmatch(
        r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ t].*)?|\d\d?[-/. ]+(?:\d\d?|[a-z]+)[-/. ]+(\d{4})"
        r"|[a-z]+\.?[ -](?:\d\d?,? )?(\d{4})",
        label,
    )
    return int(date[1] or date[2] or date[3]) if date else None


def parse_age(label: str) -> AgeGroup | None:
    """The age group of a folded label, in any of the ways that offices write one."""
    plain = " ".join(_AGE_WORDS.sub(" ", label.replace("_", " ")).split())
    if match := re.fullmatch(r"(\d+)(?:[.,]0*)?", plain):
        return AgeGroup(int(match[1]), None)
    if match := _RANGE.fullmatch(plain):
        first, last = int(match[1]), int(match[2])
        return AgeGroup(first, last + 1) if first <= last else None
    if _INFANTS.fullmatch(plain):
        return AgeGroup(0, 1)
    if match := _UNDER.fullmatch(plain):
        return AgeGroup(0, int(match[1])) if int(match[1]) else None
    if (match := _UP_TO.fullmatch(plain)) and not re.fullmatch(r"-\d", plain):
        return AgeGroup(0, int(match[1] or match[2] or match[3]) + 1)
    if match := _OPEN.fullmatch(plain):
        return AgeGroup(int(match[1] or match[2]), math.inf)
    if match := re.fullmatch(r"> ?(\d+)", plain):
        # Offices write both >84 and >85 for the group that starts at 85.
        age = int(match[1])
        return AgeGroup(age if age % 5 == 0 else age + 1, math.inf)
    if match := _HALF_OPEN.fullmatch(plain) or _TO_UNDER.fullmatch(plain):
        return AgeGroup(int(match[1]), float(match[2]))
    if match := _CLOSED_ABOVE.fullmatch(plain):
        return AgeGroup(max(math.floor(float(match[1])) + 1, 0), float(match[2]) + 1)
    return _age_taken_for_date(plain)


def _age_taken_for_date(label: str) -> AgeGroup | None:
    """Undo a spreadsheet's reading of 5-9 as 5 September, or of 10-14 as October 2014."""
    parts = re.split(r"[-/. ]+", re.sub(r"[ t]00:00(:00)?$", "", label))
    numbers = [int(part) if part.isdecimal() else _MONTHS.get(part, 0) for part in parts]
    if len(numbers) not in (2, 3) or not all(numbers):
        return None
    if len(numbers) == 3 and numbers[0] > 31:
        numbers.reverse()
    readings = [tuple(sorted(numbers[:2]))]
    if len(numbers) == 3 and 1 in numbers[:2]:
        readings.append((max(numbers[:2]), numbers[2] % 100))
    for first, last in _GROUPS_TAKEN_FOR_DATES:
        if (first, last) in readings:
            return AgeGroup(first, last + 1)
    return None
