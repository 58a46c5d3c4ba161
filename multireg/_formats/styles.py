"""What a spreadsheet's number format makes of a number: a percentage, thousands, or a date."""

import datetime
import re
from functools import lru_cache

from multireg._formats.parts import Percent


class Shortened(float):
    """A number that its format shows in thousands or millions, as ``#,##0,`` does."""


def shown_as(number: float, number_format: str, from_1904: bool = False) -> object:
    """The number as a `Percent`, a `Shortened` or a date, if the format shows it as one."""
    codes = _codes(number_format)
    if "%" in codes:
        return Percent(number)
    if re.search("[dmyhs]", codes) and 0 <= number < 2_900_000:
        start = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
        return start + datetime.timedelta(days=number)
    return Shortened(number) if re.search(r"[0#?],+(?![0#?,])", codes) else number


@lru_cache(maxsize=256)
def _codes(number_format: str) -> str:
    """The format of positive numbers, less its quoted text, colours and spacing."""
    return re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", number_format).split(";")[0].lower()
