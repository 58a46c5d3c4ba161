"""Age groups: their labels in any language, and the choice among groups that overlap."""

import math
import re
from collections.abc import Collection
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from multireg._formats.table import AgeGroup
from multireg._sheets.vocabulary import any_of, as_words, bare, phrases

_MONTHS = {
    name: number
    for number, names in {1: "jan", 4: "apr", 5: "may mai", 9: "sep sept", 10: "oct okt"}.items()
    for name in names.split()
}
_GROUPS_TAKEN_FOR_DATES = [(1, 4), (5, 9), (10, 14), (5, 14), (1, 14)]


class _Wording(NamedTuple):
    """The forms of an age's label, once it has lost words such as 'years' and 'and'."""

    range: re.Pattern[str]
    to_under: re.Pattern[str]
    to_or_under: re.Pattern[str]
    under: re.Pattern[str]
    up_to: re.Pattern[str]
    open: re.Pattern[str]
    above: re.Pattern[str]
    infants: re.Pattern[str]
    rest: re.Pattern[str]


@cache
def _filler() -> re.Pattern[str]:
    """Words such as 'years' and 'and'. A letter counts only on its own, or it would be a code's."""
    filler = phrases("ages", "filler")
    letters = {word for word in filler if len(word) == 1 and word.isascii()} - {"y", "&"}
    return re.compile(rf"(?:{as_words(filler - letters)}|(?<!\S){any_of(letters)}(?=[ .']|$))\.?")


def _core(label: str) -> str:
    label = re.sub(r"(?<=\d)-(?=[a-z]{4})", " ", bare(label).replace("_", " "))  # 1-Jährige
    return " ".join(_filler().sub(" ", re.sub("[~〜]", "-", label)).split())


@cache
def _wording() -> _Wording:
    def said(name: str) -> str:
        return any_of(map(_core, phrases("ages", name)))

    age = r"(\d{1,9})"
    forms = (
        rf"{age} ?(?:-+|\.\.|{said('to')}| ) ?{age}",
        rf"{age} ?(?:(?:-|{said('to')}) ?)?{said('under')} ?{age}"
        rf"|{age} ?(?:-|{said('and_over')}) ?{age} ?{said('below')}"
        rf"|\[{age}(?:\.0)? ?, ?(\d{{1,9}}|inf)(?:\.0)?\)",
        rf"{age} {said('to_or_under')} {age}",
        rf"{said('under')} ?{age}|{age} ?{said('below')}",
        # A dash after an age looks down in '12-', the youngest mothers, and up in '85-'.
        rf"(?:{said('up_to')}|-(?= ?\d\d)|- ) ?{age}|{age} ?{said('and_under')}|(1[0-4]) ?-",
        rf"{age} ?(?:-|{said('and_over')})|{said('from')} ?{age}",
        rf"{said('above')} ?{age}",
        said("infants"),
        said("open"),
    )
    return _Wording(*map(re.compile, forms))


def is_the_rest(label: str) -> bool:
    """Whether a folded label is an open group that does not say where it starts."""
    return bool(_wording().rest.fullmatch(_core(label)))


def is_worded(label: str) -> bool:
    """Whether a folded label says that it is an age, as '5 years' does, and '5-9' does not."""
    group = parse_age(label)
    return bool(
        group
        and group.start < 200
        and re.search(r"[^\W\d_]", label)
        and not _age_taken_for_date(label)
    )


def may_include_end(label: str) -> bool:
    """Whether the wording leaves it open if the group's last number belongs to it."""
    return bool(_wording().to_or_under.fullmatch(_core(label)))


@lru_cache(maxsize=4096)
def parse_age(label: str) -> AgeGroup | None:
    """The age group of a folded label, in any of the ways that offices write one."""
    if len(label) > 80:
        return None
    if re.fullmatch(r"\d(?:[.,]\d+)?e[-+]\d\d", label):
        number = float(label.replace(",", "."))
        return AgeGroup(int(number), None) if number.is_integer() else None
    plain, wording = _core(label), _wording()

    def numbers(form: re.Pattern[str]) -> list[float]:
        match = form.fullmatch(plain)
        return [float(number) for number in match.groups() if number] if match else []

    if match := re.fullmatch(r"(\d{1,12})(?:[.,]0*)?", plain):
        return AgeGroup(int(match[1]), None)
    if ends := numbers(wording.range):
        return AgeGroup(int(ends[0]), int(ends[1]) + 1) if ends[0] <= ends[1] else None
    if wording.infants.fullmatch(plain):
        return AgeGroup(0, 1)
    if ends := numbers(wording.under):
        return AgeGroup(0, int(ends[0])) if ends[0] else None
    if ends := numbers(wording.up_to):
        return AgeGroup(0, int(ends[0]) + 1)
    if ends := numbers(wording.open):
        return AgeGroup(int(ends[0]), math.inf)
    if ends := numbers(wording.above):
        # Offices write both >84 and >85 for the group that starts at 85.
        return AgeGroup(int(ends[0]) + bool(ends[0] % 5), math.inf)
    if ends := numbers(wording.to_under):
        return AgeGroup(int(ends[0]), ends[1]) if ends[0] < ends[1] else None
    if match := re.fullmatch(r"\((-?\d+|-0\.001)(?:\.0)? ?, ?(\d+|inf)(?:\.0)?\]", plain):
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


def with_ends(found: Collection[AgeGroup]) -> dict[AgeGroup, AgeGroup]:
    """What each group means among the others. Beside groups with ends, a bare age is one year."""
    groups = sorted(found, key=lambda group: (group.start, group.end or 0))
    meant = {group: group for group in groups}
    closed = [group for group in groups if group.end not in (None, math.inf)]
    singles = sum(group.end is None for group in groups) > 1
    if any(group.start > 0 for group in closed) or (singles and not is_chain(groups)):
        last = groups[-1]
        meant |= {g: AgeGroup(g.start, g.start + 1) for g in groups if not g.end and g != last}
        if not last.end and any(last.start < (group.end or 0) for group in groups):
            meant[last] = AgeGroup(last.start, last.start + 1)
    # In 0-5, 5-10, 10-15, each label ends where the next begins.
    distinct = list(dict.fromkeys(meant.values()))
    if len(distinct) > 2 and all(a.end == b.start + 1 and b.end for a, b in pairwise(distinct)):
        meant = {key: AgeGroup(g.start, (g.end or 0) - 1) for key, g in meant.items()}
    return meant


def overlap(one: AgeGroup, other: AgeGroup) -> bool:
    """Whether a group reaches into one that starts no earlier."""
    return one.start == other.start or (one.end or 0) > other.start


def is_chain(groups: list[AgeGroup]) -> bool:
    """Whether these groups, which are in order, count each person once."""
    return not any(overlap(one, other) for one, other in pairwise(groups))


def finest(groups: list[AgeGroup]) -> list[AgeGroup] | None:
    """The most groups that cover the ages of all these, without gap or overlap."""
    best: dict[float, list[AgeGroup]] = {groups[0].start: []}
    for group in groups:
        end = group.end or math.inf
        if group.start in best and len(best[group.start]) >= len(best.get(end, [])):
            best[end] = [*best[group.start], group]
    return best.get(max(group.end or math.inf for group in groups))
