"""Whether headers that are not known are the names of regions, running across the columns."""

import re

from multireg._errors import InputError, listing
from multireg._sheets.codes import holds_codes
from multireg._sheets.grid import Grid
from multireg._sheets.headings import EXCLUDED, OTHER_END, PLACES, Heading
from multireg._sheets.keys import is_english
from multireg._sheets.labels import fold, is_remark, text
from multireg._sheets.units import english
from multireg._sheets.vocabulary import bare, phrases

_NO_NUMBER = re.compile(r"(?i)\.+c?|[x:–-]|n/a")
_LONGEST_NAME = 60


def listed_across(
    grid: Grid,
    keys: dict[str, int],
    cells: dict[int, str],
    headings: dict[int, Heading],
    taken: set[str],
) -> str | None:
    """The regional dimension, or the months, whose labels this header row lists, if any."""
    ends = taken & set(PLACES)
    if len(ends) > 1 or any(h.rank < 0 and h.measure and not h.labels for h in headings.values()):
        return None
    cells = {i: cell for i, cell in cells.items() if headings[i].left_out != EXCLUDED}
    numeric = [i for i in cells if holds_values(grid, i) and not headings[i].total]
    numeric = [i for i in numeric if not is_share(cells[i])]
    if _are_months(list(dict.fromkeys(cells[i] for i in numeric if not headings[i].left_out))):
        return None if "month" in taken else "month"
    end = ends.pop() if ends else None
    if end in keys:
        rows = set(map(fold, grid.sample(keys[end])))
        repeated = [cells[i] for i in cells if fold(cells[i]) in rows and not headings[i].total]
        if (
            end == "region"
            and len(repeated) > 1
            and not any(headings[i].labels for i in numeric[:1])
        ):
            raise InputError(
                f"The regions {listing(repeated)} head both rows and columns, and nothing says "
                "which way people move. Say whether the rows are origins or destinations, as in "
                f"read_table(..., columns={{{grid.handle(keys[end])!r}: 'origin'}})."
            )
        if end != "region" and repeated:
            return OTHER_END[end]
    unknown = [i for i in numeric if headings[i].key or headings[i] == Heading()]
    measures = [i for i in numeric if headings[i].measure and len(cells[i]) > 1]
    # Among the names of places, a foreign word for a quantity is one more.
    if all(is_english(grid.name(i)) for i in keys.values()) or len(unknown) > 9:
        measures = [i for i in measures if is_english(cells[i]) or len(unknown) < 2 * len(measures)]
    # Among codes such as S and US, the headers N and MX are codes too.
    codes = {cells[i] for i in numeric}
    if unknown and all(re.fullmatch("[A-Z]{1,2}", c) for c in codes) and codes != set("FMT"):
        unknown, measures = numeric, []
    if end == "region" or measures or len(unknown) < max(2, len(numeric) / 2):
        return None
    # One heading over all of them may be a title, or the name of what they list.
    lone = len({cells[i] for i in unknown}) == 1
    if lone and (len(cells[unknown[0]]) > _LONGEST_NAME or headings[unknown[0]].key):
        return None
    if 0 < sum(holds_codes(grid, i) for i in unknown[:30]) < min(len(unknown), 30):
        return None  # a long table, whose headers are not known
    if sum(bool(re.match(r"\D{0,12}\d\d? ?\D{1,5}\d\d?(?!\d)", text(c))) for c in codes) > 2:
        return None  # age groups, in words that are not known
    return OTHER_END[end] if end else "region"


def holds_values(grid: Grid, index: int) -> bool:
    """Whether a column has numbers, or nothing but blanks and the marks of suppressed cells."""
    if grid.has_numbers(index):
        return True
    if is_remark(name := fold(grid.name(index))) or re.fullmatch(r"status|column ?\d+", name):
        return False
    return all(map(_NO_NUMBER.fullmatch, grid.sample(index)))


def is_share(header: str) -> bool:
    """Whether a header says no more than '%' or 'Share'."""
    plain = english(header).strip("()[]").removeprefix("in ")
    return plain in {"%", "percent", "per cent", *phrases("quantities", "share")}


def _are_months(headers: list[str]) -> bool:
    return len(headers) == 12 and all(
        bare(fold(header))[:3] in phrases("keys", month)
        for header, month in zip(headers, ("january", "february"), strict=False)
    )
