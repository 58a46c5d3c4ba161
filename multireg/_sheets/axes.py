"""The labels of one dimension: read, merged where they mean the same, and put in order."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, show
from multireg._formats.table import AgeGroup
from multireg._sheets import vocabulary
from multireg._sheets.ages import is_the_rest, may_include_end, parse_age, with_ends
from multireg._sheets.headings import PLACES
from multireg._sheets.labels import (
    YEAR,
    coded,
    fold,
    is_not_stated,
    is_statistic,
    is_total,
    parse_sex,
    parse_year,
    part_of_year,
    says_total,
    text,
    without_brackets,
    without_footnote,
)

TOTAL, NOT_STATED, COVERED = -1, -2, -3
"""The codes of labels whose numbers are set aside."""

_PARSERS: dict[str, Callable[[str], object]] = {
    "age": parse_age,
    "sex": parse_sex,
    "time": parse_year,
}
_FORMS = {"age": "an age group", "sex": "a sex", "time": "a year"}
_ASIDE = {"total": TOTAL, "not stated": NOT_STATED}


@dataclass
class Axis:
    """A dimension's labels, and where each label of the source falls among them."""

    labels: list[object]
    codes: NDArray[np.intp]
    groups: list[AgeGroup] = field(default_factory=list)
    """For ages, each label's bounds. They may still overlap."""
    cells: Sequence[object] = ()
    """The labels as the source has them."""
    place: Callable[[int], str] = lambda _: ""
    """Where one of those stands."""

    def written(self, code: int) -> list[str]:
        return [text(self.cells[i]) for i in np.flatnonzero(self.codes == code).tolist()]


def parse_label(dimension: str, cell: object) -> object:
    """The age group, sex or year in a cell, or None. Any other label is its folded text."""
    if isinstance(cell, AgeGroup):
        return cell
    label = fold(cell)
    return _PARSERS[dimension](label) if dimension in _PARSERS else label


def _meaning(dimension: str, label: str) -> object:
    """What a folded age, sex or year means, also behind a code or before a footnote's mark."""
    pair = coded(label)
    numbered = re.sub(r"(?<=[a-z+])(?: \d\d?)+$", "", label)
    after_code = re.sub(r"^\w*\d\S* (?:- )?(?=\S*[a-z]|\d+ ?[-+a-z])", "", label)
    for form in dict.fromkeys(
        (
            label,
            pair[1] if pair else label,
            without_footnote(label),
            numbered,
            after_code,
            without_brackets(label) if dimension == "sex" else label,
        )
    ):
        if is_total(form, dimension):
            return "total"
        if dimension != "time" and is_not_stated(form):
            return "not stated"
        if dimension == "age" and is_the_rest(form):
            return "rest"
        meaning = _PARSERS[dimension](form)
        trimmed = dimension == "age" and form != label and form in (numbered, after_code)
        if meaning is not None and not (trimmed and form.isdecimal()):
            return meaning
    return None


def _meanings(dimension: str, cells: Sequence[object]) -> list[object]:
    labels = ["" if isinstance(cell, AgeGroup) else fold(cell) for cell in cells]
    found = [
        cell if isinstance(cell, AgeGroup) else _meaning(dimension, label)
        for cell, label in zip(cells, labels, strict=True)
    ]
    if dimension == "age" and found.count(None) > 1:
        # 'Population 0-4', 'Population 5-9' and so on
        unknown = [label for label, meaning in zip(labels, found, strict=True) if meaning is None]
        shared = re.sub(r"(?s)\S*\d.*", "", unknown[0])
        rests = [
            parse_age(x.removeprefix(shared)) if x.startswith(shared) else None for x in unknown
        ]
        if all(rests) and any(group and group.end for group in rests):
            found = [rests.pop(0) if meaning is None else meaning for meaning in found]
    return found


def fits(dimension: str, cells: Sequence[object]) -> list[bool]:
    """Whether each cell can be a label of this dimension."""
    if dimension not in _PARSERS:
        return [bool(text(cell)) or dimension == "origin" for cell in cells]
    meanings = _meanings(dimension, cells)
    return [
        meaning is not None or bool(part_of_year([fold(cell)]) and dimension == "time")
        for cell, meaning in zip(cells, meanings, strict=True)
    ]


def share_that_fits(dimension: str, cells: Sequence[str]) -> float:
    cells = [cell for cell in cells if not is_statistic(cell)]
    return sum(fits(dimension, cells)) / max(len(cells), 1)


def read_axis(
    dimension: str,
    cells: Sequence[object],
    place: Callable[[int], str],
    as_text: bool,
    *,
    in_rows: bool = False,
    summed: bool = False,
    values: Callable[[int], NDArray[np.float64]] | None = None,
) -> Axis:
    """Read the distinct cells of a key. ``place`` says where one of them stands.

    Totals are set aside. In a key of the user's own, only rows that say 'total' are, since 'all'
    may be a policy, unless the key is to be ``summed``. ``values`` gives the numbers of a cell.
    """
    if dimension in _PARSERS:
        return _our_axis(dimension, cells, place)
    folded = [fold(cell) for cell in cells]
    codes = np.zeros(len(cells), np.intp)
    if summed:
        codes[[(is_total(x, "sex") and len(x) > 1) or x.startswith("all ") for x in folded]] = TOTAL
    elif dimension in PLACES or in_rows:
        codes[[is_total(x, "") if dimension in PLACES else says_total(x) for x in folded]] = TOTAL
    codes[[str(cell).startswith("'") for cell in cells]] = 0
    if dimension in PLACES and values is not None:
        codes[_named_like_totals(folded, codes, values)] = 0
    if codes.all():
        codes[:] = 0
    kept = np.flatnonzero(codes == 0).tolist()
    first = {folded[i]: i for i in reversed(kept)}
    dated = dimension in ("quarter", "month") and not all(x.rstrip(".").isalpha() for x in first)
    order = sorted(first, key=str if dated else first.__getitem__)
    position = {label: code for code, label in enumerate(order)}
    codes[kept] = [position[folded[i]] for i in kept]
    labels = _own_labels([cells[first[label]] for label in order], dimension in PLACES, as_text)
    return Axis(labels, codes, cells=cells, place=place)


def _named_like_totals(
    labels: list[str], codes: NDArray[np.intp], values: Callable[[int], NDArray[np.float64]]
) -> list[int]:
    """Regions such as Summa, whose name is a foreign total, but whose counts are too small."""
    english = vocabulary.meanings("totals", "en").keys()
    totals = np.flatnonzero(codes == TOTAL).tolist()
    foreign = {labels[i] for i in totals if labels[i].isalpha() and labels[i] not in english}
    if not foreign:
        return []
    others = [values(i).ravel() for i in np.flatnonzero(codes == 0)[:20].tolist()]
    counts = np.nan_to_num(np.concatenate([[0.0], *others]), posinf=0, neginf=0)
    if counts.min() < 0 or (counts % 1).any():
        return []
    peaks = dict.fromkeys(foreign, 0.0)
    for i in (i for i in totals if labels[i] in foreign):
        peaks[labels[i]] = max(peaks[labels[i]], np.nan_to_num(values(i)).max(initial=0))
    return [i for i in totals if 0 < peaks.get(labels[i], 0) < counts.max()]


def _our_axis(dimension: str, cells: Sequence[object], place: Callable[[int], str]) -> Axis:
    meanings = _meanings(dimension, cells)
    if None in meanings:
        raise _not_understood(dimension, cells, meanings, place)
    if dimension == "age":
        meanings = _age_groups(cells, meanings)
    distinct = {meaning for meaning in meanings if meaning not in _ASIDE}
    order = sorted(distinct, key=lambda m: (m.start, m.end or 0) if isinstance(m, AgeGroup) else m)  # type: ignore[arg-type,return-value]
    position = {meaning: code for code, meaning in enumerate(order)} | _ASIDE
    codes = np.array([position[meaning] for meaning in meanings], np.intp)
    groups = [group for group in order if isinstance(group, AgeGroup)]
    labels = [group.start for group in groups] if groups else order
    return Axis(list(labels), codes, groups, cells, place)


def _age_groups(cells: Sequence[object], meanings: list[object]) -> list[object]:
    """What each age means among the others."""
    groups = [meaning for meaning in meanings if isinstance(meaning, AgeGroup)]
    starts = {group.start for group in groups}
    for i, group in enumerate(meanings):
        # '0 tot 4' ends at 5, if the next group starts there.
        if not isinstance(group, AgeGroup) or not group.end or group.end in starts:
            continue
        if may_include_end(fold(cells[i])) and (group.end + 1 in starts or group.end % 5 == 4):
            meanings[i] = AgeGroup(group.start, group.end + 1)
    if "rest" in meanings:
        ends = [group.end or group.start + 1 for group in groups if group.end != math.inf]
        if not ends:
            label = text(cells[meanings.index("rest")])
            raise InputError(
                f"Nothing says where the age group {show(label)} starts. Say so, as in "
                f"labels={{'age': {{{label!r}: '100+'}}}}."
            )
        rest = AgeGroup(int(max(ends)), math.inf)
        meanings = [rest if meaning == "rest" else meaning for meaning in meanings]
    meant = with_ends({meaning for meaning in meanings if isinstance(meaning, AgeGroup)})
    return [meant[meaning] if isinstance(meaning, AgeGroup) else meaning for meaning in meanings]


def _not_understood(
    dimension: str, cells: Sequence[object], meanings: list[object], place: Callable[[int], str]
) -> InputError:
    unknown = [text(cell) for cell, meaning in zip(cells, meanings, strict=True) if meaning is None]
    if dimension == "age":
        likely = likely_ages(unknown, [m.start for m in meanings if isinstance(m, AgeGroup)])
    elif dimension == "sex":
        likely = _likely_sexes([text(cell) for cell in cells], unknown)
    else:
        likely = {x: year[0] if (year := re.search(YEAR, x)) else "ignore" for x in unknown}
        if {*map(str, meanings)} & {*likely.values()}:  # parts of years beside the whole ones
            whole = [text(cell) for cell, m in zip(cells, meanings, strict=True) if m is not None]
            return InputError(
                f"{show(unknown[0])}{place(meanings.index(None))} is not a year. Keep the years, "
                f"as in read_table(..., rows={ {'time': whole}!r}), or their parts, as in "
                "rows={'time': lambda label: len(label) > 4}."
            )
    # Advice that is too long to check is not given in full.
    advice = {dimension: dict(list(likely.items())[: 150 if dimension == "age" else 30])}
    return InputError(
        f"{show(unknown[0])}{place(meanings.index(None))} is not {_FORMS[dimension]}. Look up what "
        f"the source's labels mean, and say so, as in read_table(..., labels={advice!r})."
        " A label may also be 'total' or 'ignore'."
    )


def likely_ages(labels: list[str], known: Sequence[int] = ()) -> dict[str, str]:
    """What labels in unknown words may mean, going by their numbers alone."""
    numbers = {label: [int(n) for n in re.findall(r"\d{1,9}", label)] for label in labels}
    oldest = max([*known, *(found[-1] for found in numbers.values() if found)], default=0)
    starts = {*known, *(found[0] for found in numbers.values() if len(found) == 2)}
    likely = {}
    for label, found in numbers.items():
        if re.fullmatch(r"-\d+", label):
            likely[label] = "total"
        elif len(found) != 1:
            likely[label] = f"{found[0]}-{found[1]}" if found else "total"
        elif found[0] == oldest:
            likely[label] = f"{found[0]}+"
        else:
            likely[label] = f"under {found[0]}" if found[0] in starts else str(found[0])
    return likely


def _likely_sexes(labels: list[str], unknown: list[str]) -> dict[str, str]:
    usual = {"1": "male", "2": "female", "h": "male"}
    if "h" in map(fold, unknown):  # beside hombres, M is for mujeres
        return {
            x: {"h": "male", "m": "female"}.get(fold(x)) or parse_sex(fold(x)) or "total"
            for x in labels
        }
    if usual.keys() & set(unknown):
        return {label: usual.get(label, "total") for label in unknown}
    left = [sex for sex in ("male", "female") if sex not in {parse_sex(fold(x)) for x in labels}]
    meant = ["total"] * (len(unknown) - len(left)) + left
    return dict(zip(unknown, meant, strict=False))


def _own_labels(cells: list[object], places: bool, as_text: bool) -> list[object]:
    """Regions in a file are text, so that 08003 keeps its zero. Draws and the like are numbers."""
    if not as_text and not any(isinstance(cell, str | bytes) or text(cell) == "" for cell in cells):
        return cells
    written = [text(cell) for cell in cells]
    for kind in () if places else (int, float):
        try:
            numbers = [kind(label) for label in written]
        except ValueError:
            continue
        if all(label in (str(n), text(n)) for n, label in zip(numbers, written, strict=True)):
            return list(numbers)
    return list(written)
