"""What a stated unit multiplies the numbers by: 'per 1,000', 'thousands', a power of ten."""

import math
import re

from multireg._errors import InputError, show
from multireg._sheets.labels import fold

_SIZES = {"ten": 1e1, "hundred": 1e2, "cent": 1e2, "%": 1e2, "million": 1e6, "100k": 1e5}
_SIZES |= {"thousand": 1e3, "mille": 1e3, "ths": 1e3, "‰": 1e3}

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
    rf"|(?:^|(?<=[(\[])|(?<=[,:] )|\bin )"
    rf"({_WORDS}(?:{_PEOPLE})?|1(?:[ ,.']?0){{3,6}}{_PEOPLE})(?=$|[)\]])"
    r"|^(ths)(?:_per)?$"
)


def unit_scale(words: str) -> float:
    """What to multiply by, for a unit such as 'per 1,000 women' or 'thousands'."""
    if match := _PER.search(fold(words)):
        return 1 / _size(match)
    match = _MULTIPLE.search(fold(words))
    return _size(match) if match else 1.0


def without_unit(folded: str) -> str:
    """A folded header, less the words that `unit_scale` reads."""
    return _MULTIPLE.sub(" ", _PER.sub(" ", folded))


def multiplier(cell: object) -> float:
    """A cell of a column of unit multipliers: a power of ten, as in SDMX, or its name."""
    label = fold(cell)
    if power := re.fullmatch(r"(\d)(?::.*)?", label):
        return 10.0 ** int(power[1])
    if label in ("", "unit", "units"):
        return 1.0
    if match := re.fullmatch(rf"({_WORDS}|ten|hundred)s?", label):
        return _size(match)
    raise InputError(
        f"The unit multiplier {show(label)} is not known. Write a power of ten from 0 to 9, or a "
        "word such as 'units' or 'thousands'."
    )


def _size(match: re.Match[str]) -> float:
    written = next(filter(None, match.groups()))
    if named := re.findall("|".join(_SIZES), written):
        return math.prod(_SIZES[name] for name in named)
    return 10.0 ** written.count("0")
