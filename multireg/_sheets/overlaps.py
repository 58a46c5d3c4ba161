"""Ages that count people twice: totals written as codes, and groups that finer ones cover."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from multireg._errors import InputError, listing, show
from multireg._formats.table import AgeGroup
from multireg._sheets.ages import finest, is_chain, overlap
from multireg._sheets.axes import COVERED, TOTAL, Axis
from multireg._sheets.nesting import rounding
from multireg._system.limits import MAX_AGE

Values = NDArray[np.float64]


def settle_ages(
    axis: Axis,
    values: Values | None,
    present: NDArray[np.bool_] | None,
    counts: bool,
    apart: Callable[[NDArray[np.bool_]], str] | None = None,
) -> dict[int, int]:
    """The ages to set aside, each with its code. Any other overlap is refused.

    The arrays have the age first, and ``values`` is None if it is lazy. Given the cells in which a
    wide group has no finer ones, ``apart`` says how to read the other cells.
    """
    aside = {}
    if values is not None and counts:
        values = values.reshape(len(values), -1)
        aside = dict.fromkeys(_totals_as_codes(axis, values), TOTAL)
    kept = {group: code for code, group in enumerate(axis.groups) if code not in aside}
    for group in (group for group in kept if group.start > MAX_AGE):
        (label, *_), at = axis.written(kept[group]), int(np.argmax(axis.codes == kept[group]))
        raise InputError(
            f"The age {show(label)}{axis.place(at)} is above the limit of {MAX_AGE}. If it is a "
            f"code, say what it means, as in labels={{'age': {{{label!r}: 'total'}}}}. If it is a "
            "date that a spreadsheet made of an age group, give the ages in the same way."
        )
    if is_chain(list(kept)):
        return aside
    chain = finest(list(kept)) or []
    wider = [group for group in kept if group not in chain]
    if not chain or values is None:
        raise _overlap(axis, kept, wider, "")
    rows = values.reshape(len(values), -1)
    given = np.ones(rows.shape, bool) if present is None else present.reshape(rows.shape)
    if failing := [g for g in wider if not _is_covered(g, chain, kept, rows, given, counts)]:
        lost = [
            given[kept[g]] & ~given[[kept[x] for x in _touched(g, chain)]].all(0) for g in failing
        ]
        raise _overlap(axis, kept, failing, apart(np.any(lost, axis=0)) if apart else "")
    return aside | {kept[group]: COVERED for group in wider}


def _totals_as_codes(axis: Axis, values: Values) -> list[int]:
    """An 'age' 0 or 999 that is the sum of the others. After such a 0, the others are codes."""
    groups, found = axis.groups, []
    if len(groups) < 3:
        return []
    singles = [group.end in (None, group.start + 1) for group in groups]
    last = groups[-1].start
    if singles[-1] and (last > MAX_AGE or (last >= 99 and len(groups) > 10)):
        found += [len(groups) - 1] if _agree(values[-1], values[:-1], 0) else []
    others = values[1 : len(groups) - len(found)]
    enough = np.count_nonzero(np.nan_to_num(values[0])) > 3 or np.nansum(values[0]) > 50
    if groups[0].start == 0 and singles[0] and enough and _agree(values[0], others, 0):
        if groups[1].start == 0:
            return [0, *found]
        codes = [axis.written(code)[0] for code in range(len(others) + 1)]
        ages = [f"{5 * n}-{5 * n + 4}" for n in range(len(others) - 1)]
        likely = dict(zip(codes, ["total", *ages, f"{5 * len(ages)}+"], strict=True))
        raise InputError(
            f"The age {show(codes[0])} is the sum of the others, so these ages are codes. Look up "
            "what they mean, and say so. For five-year groups, that is "
            f"read_table(..., labels={ {'age': likely}!r})."
        )
    return found


def _agree(whole: Values, parts: Values, share: float) -> bool:
    """Whether parts add up to a whole that is not all zero, but for rounding and a small share."""
    sums = parts.sum(axis=0)
    known = np.isfinite(whole) & np.isfinite(sums)
    miss, whole = np.abs(whole[known] - sums[known]), np.abs(whole[known])
    allowed = rounding(parts) * (len(parts) + 1) / 2 + (share + 1e-9) * whole
    return bool(whole.any() and (miss <= allowed).all() and miss.sum() <= 0.05 * whole.sum())


def _touched(group: AgeGroup, chain: list[AgeGroup]) -> list[AgeGroup]:
    return [g for g in chain if overlap(*sorted((g, group), key=lambda one: one.start))]


def _is_covered(
    group: AgeGroup,
    chain: list[AgeGroup],
    code: dict[AgeGroup, int],
    values: Values,
    present: NDArray[np.bool_],
    counts: bool,
) -> bool:
    """Whether the finer groups hold all that this one does, wherever it has a number."""
    end, touched = group.end or math.inf, _touched(group, chain)
    if len(touched) < 2:
        return False
    whole, parts = values[code[group]], values[[code[g] for g in touched]]
    stated = present[code[group]] & np.isfinite(whole) & (whole != 0)
    complete = np.asarray(present[[code[g] for g in touched]].all(axis=0))
    if not counts:
        return bool(complete[stated].all())
    # Blank parts stay blank, and so are not lost unseen.
    stated &= np.isfinite(parts).all(axis=0)
    whole, parts = whole[stated], parts[:, stated]
    if (touched[0].start, touched[-1].end or math.inf) != (group.start, end):
        return bool((whole <= 1.01 * parts.sum(axis=0)).all())
    near = np.abs(whole - parts.sum(axis=0)) <= 0.01 * whole + len(parts)
    rounded = near.all() and abs(whole.sum() - parts.sum()) <= 0.01 * whole.sum()
    return bool(rounded) or _agree(whole, parts, 0.01)


def _overlap(
    axis: Axis, code: dict[AgeGroup, int], failing: list[AgeGroup], apart: str
) -> InputError:
    groups = list(code)
    pairs = [(a, b) for a in groups for b in groups[groups.index(a) + 1 :] if overlap(a, b)]
    pair = next((pair for pair in pairs if set(pair) & set(failing)), pairs[0])
    if len(failing) == len(groups):  # no set of them covers every age
        one, other = pair
        ended = AgeGroup(one.start, other.start) if one.start < other.start else "ignore"
        likely = {"age": {axis.written(code[one])[0]: str(ended)}}
        remedy = f"Correct the label, as in labels={likely!r}."
    else:
        ignored = {label: "ignore" for group in failing for label in axis.written(code[group])}
        remedy = f"Keep groups that count each person once, as in labels={ {'age': ignored}!r}."
    names = [axis.written(code[group])[0] for group in pair]
    return InputError(f"The age groups {listing(names)} overlap. {apart or remedy}")
