"""Where a header or a title states a unit. What the unit means is for `_system.units` to say."""

import re
from functools import cache, lru_cache

from multireg._errors import InputError, show
from multireg._sheets.catalogue import QUANTITIES, RATE
from multireg._sheets.labels import coded, fold
from multireg._sheets.vocabulary import as_words, bare, meanings
from multireg._system.units import Kind, parse_unit, unit_factor

_WORDS = r"(?:(?:ten|hundred)s?[ _-](?:of[ _])?)?(?:thousand|million)"
_PEOPLE = r"[ _](?:of )?(?:persons?|people|inhabitants)"
_PER = re.compile(
    rf"(?:(?<![a-z])per|/)[ _]?(1(?:[ ,._']?0){{2,9}}|{_WORDS}|mille|cent|100k)(?!\d)[^)\]]*"
    r"|(‰|%)"
)
_MULTIPLE = re.compile(
    rf"(?:in[ _])?({_WORDS})s"
    r"|(?:(?<![a-z])(?:in |x ?)|(?<=\())(1[ ,.]?000|10{0,2}(?:[ ,.]000)+)s?(?![ ,.]?\d)"
    r"(?! \w+ (?:and|or) )"
    r"|(?<![\d,.])('000\b|'?000s\b|000(?=\)))"
    # Within a sentence, these would tell the size of a town.
    rf"|(?:^|(?<=[(\[:])|(?<=[,:=] )|\bin[ _])"
    rf"({_WORDS}(?:{_PEOPLE})?|1(?:[ ,.']?0){{3,6}}{_PEOPLE})(?=$|[)\],])"
    r"|^(ths)(?:_per)?$"
)
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_OF_SCALE = re.compile(
    r"(?<!\d)\d{1,3}[ ,.']?000|10 ?(?:\^|\*\*)|\de[-+]?\d|[%‰]|illi[oa]|thousand|hundred|tenth"
    r"|\blog|lakh|crore|dozen|myriad|^k$"
)
_UNIT_ALONE = re.compile(
    r"(?:in |x ?|× ?)?(?:10 ?\^ ?-?\d|1e[-+]?\d+|[a-z]+\.?)(?: (?:of )?persons)?"
)


@cache
def _foreign() -> re.Pattern[str]:
    return re.compile(rf"{as_words(meanings('units'))}(?:\.(?!\d))?")


def english(words: object) -> str:
    """Folded text, with the words of units in English."""
    raised = re.sub("(?<=10)[⁻²³⁴⁵⁶⁹]+", r"^\g<0>", words) if isinstance(words, str) else words
    plain = bare(fold(raised)).replace("per mille", "‰")
    plain = _foreign().sub(lambda match: f" {meanings('units')[match[0].rstrip('.')]} ", plain)
    return re.sub(r"(?<=[(\[_]) | (?=[)\],_])", "", " ".join(plain.split()))


@lru_cache(maxsize=4096)
def stated_unit(words: str, *, title: bool = False) -> str:
    """The unit within a header or a line of a title, in English, or nothing."""
    plain = english(words.replace("%", "") if title else words)
    brackets = [b.strip() for b in _BRACKET.findall(plain) if not re.fullmatch(r"\d\d?", b)]
    periods = [b for b in brackets if not title and parse_unit(b).years and "per " in b]
    if periods:
        return str(periods[0])
    if match := _PER.search(plain):
        return match[2] or "per " + re.sub(r"(?<=\d)[ ,._'](?=\d)", "", match[1])
    if match := _MULTIPLE.search(plain):
        return next(filter(None, match.groups()))
    alone = (b for b in brackets if _UNIT_ALONE.fullmatch(b) and len(b) > 2)
    return next((b for b in alone if parse_unit(b).scale != 1 and not (title and "perc" in b)), "")


def check_brackets(header: str, handle: str) -> None:
    """Refuse brackets that speak of a scale, unless they are the unit that was understood."""
    scale = unit_scale(header)
    for bracket in _BRACKET.findall(english(header)):
        unit = parse_unit(bracket)
        doubtful = unit.unknown or unit.scale != scale or re.search(r"\d ?%", bracket)
        if doubtful and _OF_SCALE.search(re.sub(r"\b2000\b", "", bracket)):
            raise InputError(
                f"The unit in {show(header)} is not understood. Say what it is, as in "
                f"columns={{{handle!r}: 'value (thousands)'}}, or 'value (units)' if it is none."
            )


def unit_scale(words: str) -> float:
    """What to multiply by, for a header with a unit such as 'per 1,000 women' or 'thousands'."""
    return parse_unit(stated_unit(words)).scale


def without_unit(header: str) -> str:
    """A header folded and without accents, less the words that `stated_unit` reads."""
    if not stated_unit(header):
        return bare(fold(header))
    return _MULTIPLE.sub(" ", _PER.sub(" ", english(header)))


def cell_unit(cell: object) -> str:
    """The unit in a column of units or an attribute, in English."""
    label = fold(cell)
    return english(pair[1] if (pair := coded(label)) else cell)


def factor(unit: str, quantity: str) -> float:
    """What brings a quantity's numbers to persons, or to rates per person-year."""
    if not unit:
        return 1.0
    meant = parse_unit(unit)
    kind: Kind = "rate" if meant.scale < 1 else "events" if meant.years else "stock"
    if quantity in QUANTITIES and QUANTITIES[quantity].kind != "share":
        kind = QUANTITIES[quantity].kind
    elif quantity in QUANTITIES:  # a probability "per 5 years" is not five times that of one
        kind = "share" if meant.scale <= 1 else "stock"
    return unit_factor(unit, quantity, "rate" if quantity == RATE else kind)


def suits(unit: str, quantity: str) -> bool:
    """A unit of the whole table is meant for some quantities: 'per 1,000' is not for counts."""
    kind = QUANTITIES[quantity].kind if quantity in QUANTITIES else quantity
    scale = parse_unit(unit).scale
    return scale >= 1 if kind in ("stock", "events") else scale <= 1 or kind != "rate"


def multiplier(cell: object) -> float:
    """A cell of a column of unit multipliers: a power of ten, as in SDMX, or its name."""
    label = fold(cell)
    if power := re.fullmatch(r"(\d)(?::.*)?", label):
        return 10.0 ** int(power[1])
    if bare(label) in ("", "unit", "units", "unites"):
        return 1.0
    if re.fullmatch(rf"({_WORDS}|ten|hundred)s?", english(label)):
        return parse_unit(english(label)).scale
    raise InputError(
        f"The unit multiplier {show(label)} is not known. Write a power of ten from 0 to 9, or a "
        "word such as 'units' or 'thousands'."
    )
