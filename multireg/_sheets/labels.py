"""What a cell says when it is a label: a sex, a year, a total, a statistic."""

import datetime
import re
import unicodedata
from functools import cache, lru_cache

import numpy as np
import pandas as pd

from multireg._sheets.vocabulary import any_of, as_words, bare, meanings, phrases, words

_FORMULA = re.compile(r"[=+\-@\t\r]")

LAST_YEAR = 9999
"""A column of years that starts beyond this holds dates, such as a spreadsheet's 44012."""

YEAR = r"(?:1[6-9]|2[0-2])\d\d"
_INITIALS = {"k": "female", "v": "female"}
"""Beside M, in the Nordic languages and Dutch. As headers they could be anything."""
_FOOTNOTE = re.compile(r"(?: ?\*+| ?[(\[](?:\w{1,2}|note \d+|\d(?:, ?\d)+)[)\]]| ?\d\))$")
_QUARTER = re.compile(rf"{YEAR}[-_ ]?(?:q|k|t|kw0?)[1-4]|(?:q[1-4]|[1-4]q)[-_ /]?{YEAR}")
_MONTH = re.compile(rf"{YEAR}[-_ ]?(?:mm?|[-/])(?:0[1-9]|1[0-2])")
_SPAN = re.compile(rf"(?:mid-?)?({YEAR}) ?(?:[-/_]|to) ?(?:mid-?)?({YEAR}|\d\d)")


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
    plain = label.lstrip("'")
    return bool(_FORMULA.match(plain) or _total().fullmatch(bare(plain.casefold())))


def fold(cell: object) -> str:
    """A label without the differences that are forgiven: case, spacing, kinds of dash or quote."""
    label = text(cell)
    if label.isascii():
        return " ".join(label.lower().split())
    # A raised digit is a footnote's mark, and must not join the number before it.
    label = re.sub(r"(?<=\S) ?⁽?([¹²³⁴-⁹])[⁾)]?$", r" (\1)", label)
    label = unicodedata.normalize("NFKC", label).casefold()
    return " ".join(re.sub("[‐-―−\xad]", "-", label).replace("’", "'").split())


def without_footnote(label: str) -> str:
    """A folded label, less a mark such as '*', '(p)' or '1)' at its end."""
    return _FOOTNOTE.sub("", label)


def without_brackets(label: str) -> str:
    """A folded label, less a remark such as '(persons)' at its end."""
    return re.sub(r" ?[(\[][^\d()\[\]]*[)\]]$", "", label)


def coded(label: str) -> tuple[str, str] | None:
    """The code and the name in a cell such as 'A04: 0-4', as SDMX writes them."""
    match = re.fullmatch(r"(?s)([\w.@$-]+): ?(\S.*)", label)
    return (match[1], match[2]) if match else None


@cache
def _total() -> re.Pattern[str]:
    total = any_of(phrases("totals", "total"))
    alone = any_of(phrases("totals", "all")).replace(r"\ ", "[ _]")
    return re.compile(rf"{total}(?:[ ,:(-].*)?|.*[ ,(]{total}\)?|{alone}|all categories\b.*")


def says_total(label: str) -> bool:
    """Whether a folded label has a word such as 'total', and not just 'all'."""
    return is_total(label, "") and bool(
        phrases("totals", "total") & {bare(label), *words(bare(label))}
    )


@lru_cache(maxsize=65536)
def is_total(label: str, dimension: str) -> bool:
    """Whether a folded label stands for the sum of the others."""
    label = bare(without_footnote(label))
    if dimension == "sex" and parse_sex(label):
        return False
    codes_too = dimension in ("age", "sex")
    return bool(_total().fullmatch(label)) or (codes_too and label in phrases("totals", "codes"))


def is_not_stated(label: str) -> bool:
    """Whether a folded label holds the people whose age or sex is unknown."""
    label, unknown = bare(without_footnote(label)), phrases("totals", "not_stated")
    rest = [word for word in words(label) if word not in phrases("keys", "age", "sex")]
    return label in unknown or " ".join(rest) in unknown


@cache
def _pattern(section: str, name: str) -> re.Pattern[str]:
    return re.compile(as_words(phrases(section, name)))


def is_statistic(label: str) -> bool:
    """Whether a folded label is that of a median, a ratio or the like."""
    return bool(_pattern("quantities", "statistic").search(bare(label).replace("_", " ")))


def is_margin_of_error(label: str) -> bool:
    return bool(_pattern("quantities", "margin_of_error").search(bare(label).replace("_", " ")))


def is_remark(label: str) -> bool:
    """Whether a folded label is a word such as 'Notes' or 'Source'."""
    return bare(label) in phrases("keys", "remarks")


def opens_note(label: str) -> bool:
    """Whether a folded label begins as in 'Source: census'."""
    start, colon, _ = label.partition(":")
    return bool(colon) and is_remark(start.strip())


def is_note(label: str) -> bool:
    """Whether a folded label looks like a note, or a rule below a table."""
    return bool(
        re.match(r"[#*©†]|[-=_ ]+$", label) or _pattern("keys", "remarks").match(bare(label))
    )


def parse_sex(label: str) -> str | None:
    """``female`` or ``male``, from a folded label such as 'Women' or 'Males, total'."""
    label, sexes = bare(label).rstrip("."), meanings("sexes")
    if sex := sexes.get(label) or _INITIALS.get(label):
        return sex
    idle = phrases("totals", "total") | phrases("quantities", "people") | {"all"}
    rest = [word for word in words(without_footnote(label)) if word not in idle]
    return sexes.get(rest[0]) if len(rest) == 1 else None


def parse_year(label: str) -> int | None:
    """The calendar year of a folded label. Of one such as 2019/20, the year of its start."""
    if re.fullmatch(r"-?\d{1,9}([.,]0+)?", label):
        return int(re.split("[.,]", label)[0])
    label = bare(without_footnote(label))
    if span := _SPAN.fullmatch(label):
        return int(span[1]) if (int(span[2]) - int(span[1])) % 100 == 1 else None
    date = re.fullmatch(
        r"(\d{4})[-/.]\d\d?[-/.]\d\d?(?:[ t].*)?"
        r"|\d\d?(?:er|st|°|o)?[-/. ]+(?:de )?(?:\d\d?|[a-z]+)[-/. ]+(?:de )?(\d{4})"
        r"|[a-z]+\.?[ -](?:\d\d?,? )?(\d{4})"
        rf"|({YEAR})(?: ?[-+年년]|jj00|\.(?:0[1-9]|1[0-2])| \d| year"
        r"|[ ,]+\d\d? [a-z]+\.?|[ ,]+[a-z]+\.? \d\d?| ?[epr])"
        rf"|[xy]?({YEAR})",
        label,
    )
    return int(next(filter(None, date.groups()))) if date else None


def part_of_year(labels: list[str]) -> str | None:
    """``quarter``, ``month`` or ``period``, if these folded labels are those and not years."""
    if not labels:
        return None
    numbered = {m[1] if (m := re.fullmatch(YEAR + r" ?- ?(\d)", x)) else "" for x in labels}
    if all(map(_QUARTER.fullmatch, labels)) or numbered == set("1234"):
        return "quarter"
    if all(parse_year(label) is not None for label in labels):
        return None
    if all(map(_MONTH.fullmatch, labels)):
        return "month"
    return "period" if all(map(_SPAN.fullmatch, labels)) else None
