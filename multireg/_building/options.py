"""The options of the builders."""

import math
from dataclasses import dataclass
from numbers import Real

from multireg._errors import InputError, show


@dataclass(frozen=True)
class Options:
    """The options of `build_system`."""

    years: float = 1
    transition_years: float = 5
    sex_ratio_at_birth: float | None = None
    time: object = None
    regions: object = None
    missing: float | None = None

    def __post_init__(self) -> None:
        for name in ("years", "transition_years"):
            if not _is_number(value := getattr(self, name)) or value <= 0:
                raise InputError(f"{name} must be a number of years above 0, not {show(value)}.")
        ratio = self.sex_ratio_at_birth
        if ratio is not None and not (_is_number(ratio) and 0.5 <= ratio <= 2):
            raise InputError(
                f"sex_ratio_at_birth is boys per girl, such as 1.05, not {show(ratio)}."
            )
        if self.missing is not None and not _is_number(self.missing):
            raise InputError(f"missing must be a number such as 0, not {show(self.missing)}.")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
