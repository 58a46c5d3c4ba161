"""The options of the builders."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from multireg._errors import InputError, check_choice, listing, near_match, show

MARGINS = ("out_migrants", "in_migrants", "flows")
SMOOTHABLE: tuple[str, ...] = ("deaths", "births", "migrants", "transitions", "emigrants")
SMOOTHABLE += (*MARGINS, "status_changes")


@dataclass(frozen=True)
class Options:
    """The options of `build_system`."""

    years: float = 1
    transition_years: float = 5
    sex_ratio_at_birth: object = None
    time: object = None
    regions: object = None
    missing: float | None = None
    infant_rule: str | None = None
    open_from: int | None = None
    smooth: bool | Collection[str] = False
    unnamed_flows: bool = False
    status: str | None = None

    def __post_init__(self) -> None:
        for name in ("years", "transition_years"):
            if not is_number(value := getattr(self, name)) or value <= 0:
                raise InputError(f"{name} must be a number of years above 0, not {show(value)}.")
        ratio = self.sex_ratio_at_birth
        if isinstance(ratio, Real) and not (is_number(ratio) and 0.5 <= float(ratio) <= 2):
            raise InputError(
                f"sex_ratio_at_birth is boys per girl, such as 1.05, not {show(ratio)}."
            )
        if self.missing is not None and not is_number(self.missing):
            raise InputError(f"missing must be a number such as 0, not {show(self.missing)}.")
        if self.infant_rule is not None:
            check_choice("infant_rule", self.infant_rule, ["andreev_kingkade"])
        age = self.open_from
        if age is not None and not (is_number(age) and age >= 1 and age % 1 == 0):
            raise InputError(f"open_from must be an age such as 85, not {show(age)}.")
        if not isinstance(self.unnamed_flows, bool | np.bool_):
            raise InputError(
                f"unnamed_flows must be True or False, not {show(self.unnamed_flows)}."
            )
        object.__setattr__(self, "smooth", _tables_to_smooth(self.smooth))

    def smooths(self, name: str) -> bool:
        """Whether the rates of this table of counts are to be smoothed."""
        return self.smooth if isinstance(self.smooth, bool) else name in self.smooth


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _tables_to_smooth(smooth: object) -> bool | tuple[str, ...]:
    if smooth is None or isinstance(smooth, bool | np.bool_):
        return bool(smooth)
    several = isinstance(smooth, Iterable) and not isinstance(smooth, str | Mapping)
    names = tuple(smooth) if several else (smooth,)  # type: ignore[arg-type]
    if unknown := [name for name in names if name not in SMOOTHABLE]:
        raise InputError(
            f"smooth has {listing(unknown)}.{near_match(unknown[0], SMOOTHABLE)} It must be True, "
            f"or a list of tables of counts, from {listing(SMOOTHABLE)}."
        )
    return tuple(map(str, names))
