"""The options with which a user corrects the reading of a table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from multireg._errors import InputError, check_choice, listing, near_match, show
from multireg._sheets.labels import coded, fold

IGNORE = "ignore"

Meanings: TypeAlias = Mapping[Any, Any] | Callable[[str], Any]
"""What the labels of one key mean."""

_BLOCK = re.compile(r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,8})? ?: ?\$?([A-Z]{1,3})?\$?([1-9]\d{0,8})?")


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a source. None stands for an option that is not given."""

    columns: Mapping[Any, str] = field(default_factory=dict)
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    labels: Mapping[Any, Meanings] = field(default_factory=dict)
    rows: Mapping[Any, Any] = field(default_factory=dict)
    sum_over: str | Sequence[str] = ()
    cells: str | None = None

    def __post_init__(self) -> None:
        for name, nothing in (("columns", {}), ("labels", {}), ("rows", {}), ("sum_over", ())):
            if getattr(self, name) is None:
                object.__setattr__(self, name, nothing)
        if not _maps_to(self.columns, lambda name: isinstance(name, str) and name):
            raise InputError("columns= maps headers to our names, as in {'Obszar': 'region'}.")
        if not _maps_to(self.labels, lambda x: isinstance(x, Mapping) or callable(x)):
            raise InputError(
                "labels= gives each key a dictionary or a function, as in "
                "{'sex': {1: 'male', 2: 'female'}}."
            )
        if not _maps_to(self.rows, lambda x: x is not None and not isinstance(x, Mapping)):
            raise InputError("rows= maps headers to the values to keep, as in {'SUMLEV': 50}.")
        if not isinstance(self.sum_over, Sequence) or not all(
            isinstance(name, str) and name for name in self.summed
        ):
            raise InputError("sum_over= is a header, or a list of them, as in 'triangle'.")
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.encoding, str | None):
            raise InputError(
                f"encoding must be a name such as 'cp1252', not {show(self.encoding)}."
            )
        self.block()

    @classmethod
    def of(cls, **options: Any) -> "Reading":
        """The options as a public function has them."""
        return cls(**options)

    @property
    def renames(self) -> dict[str, str]:
        """The ``columns=`` option, by folded header."""
        return {fold(header): name for header, name in self.columns.items()}

    @property
    def summed(self) -> list[str]:
        return [self.sum_over] if isinstance(self.sum_over, str) else list(self.sum_over)

    def block(self) -> tuple[range, range] | None:
        """The rows, from 1, and the columns, from 0, that ``cells=`` names."""
        if self.cells is None:
            return None
        match = (
            _BLOCK.fullmatch(self.cells.strip().upper()) if isinstance(self.cells, str) else None
        )
        if match and any(match.groups()):
            rows = range(int(match[2] or 1), int(match[4] or 10**12) + 1)
            columns = range(_position(match[1] or "A"), _position(match[3] or "ZZZ") + 1)
            if rows and columns:
                return rows, columns
        raise InputError(
            f"cells= names a block by its corners, as in 'A5:K120', not {show(self.cells)}."
        )

    def check_columns(self, headers: list[str]) -> None:
        """Refuse a ``columns=`` that names a header which is not there."""
        folded = {fold(side) for header in headers for side in (header, *(coded(header) or ()))}

        def known(header: object) -> bool:
            return fold(header) in (*folded, "section") or bool(
                re.fullmatch(r"#[1-9]\d*", fold(header))
            )

        for header in self.columns:
            if not known(header) and not all(map(known, str(header).split("+"))):
                raise InputError(
                    f"columns= names {show(header)}, but the headers are "
                    f"{listing(dict.fromkeys(headers), 20)}.{near_match(header, headers)}"
                )


def _maps_to(option: object, test: Callable[[Any], object]) -> bool:
    return isinstance(option, Mapping) and all(map(test, option.values()))


def _position(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1


def letters(position: int) -> str:
    """A column's name in a spreadsheet, from its position from 0."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
