"""The quantities that a grid holds, in its columns or its rows, and the choice among them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from multireg._errors import InputError, listing, near_match, show
from multireg._formats.table import Table
from multireg._sheets.cells import grid_table
from multireg._sheets.columns import Column
from multireg._sheets.grid import Grid, heading_of
from multireg._sheets.headings import AS_RATE, MIGRATION, RATE, RATES, TABLES, VALUE, parse_heading
from multireg._sheets.labels import fold, text
from multireg._sheets.layout import Layout, find_layout
from multireg._sheets.sources import Reading

_MOVES = ("migrants", "transitions", "immigrants", "emigrants")
_STANDS_FOR = {
    RATE: RATES,
    MIGRATION: (*_MOVES, "migration_rate", "emigration_rate"),
    "migrants": _MOVES,
    "migration_rate": ("emigration_rate",),
    "population": ("exposure", "transitions"),
    "exposure": ("population",),
    "birth": ("births",),
}
"""The other tables that a column with each heading may hold."""


@dataclass
class Held:
    """One quantity of a grid, whose cells are not read until its meaning is settled."""

    layout: Layout
    columns: list[Column]

    def read(self, quantity: str, source: str) -> Table:
        return grid_table(self.layout, self.columns, quantity, source)


def quantities(grid: Grid, reading: Reading) -> dict[str, Held]:
    """Every quantity of a grid, under our name for it or else its own."""
    layout = find_layout(grid, reading.renames, reading.decimal)
    names = layout.keys.pop("variable", None)
    if names is None or len(layout.quantities) > 1:
        return {name: Held(layout, columns) for name, columns in layout.quantities.items()}
    return _by_row(layout, names, reading)


def _by_row(layout: Layout, names: int, reading: Reading) -> dict[str, Held]:
    """Split a table in which the column ``names`` says what each row holds."""
    grid = layout.grid
    ((measure, columns),) = layout.quantities.items()
    codes, cells = pd.factorize(grid.body.iloc[:, names], use_na_sentinel=False)
    folded = np.array([fold(cell) for cell in cells], object)
    found = {}
    for label in dict.fromkeys(folded):
        body = grid.body[(folded == label)[codes]]
        keys = {**layout.keys, **layout.optional_keys, VALUE: columns[0].index}
        used = {
            key for key, index in keys.items() if any(map(text, pd.unique(body.iloc[:, index])))
        }
        if not used or label == fold(grid.name(names)) or (not label and VALUE not in used):
            continue
        name = text(body.iloc[0, names])
        if not name:
            raise InputError(
                f"The {grid.name(names)} is blank at {grid.row_word} {body.index[0]}. Fill it in."
            )
        part = replace(
            layout,
            grid=replace(grid, body=body),
            keys={key: index for key, index in layout.keys.items() if key in used},
        )
        heading = heading_of(name, reading.renames)
        own = columns
        if not layout.exact and not heading.labels:
            own = [replace(column, scale=column.scale * heading.scale) for column in columns]
            meant = heading.measure if heading.measure not in (None, VALUE) else None
            meant = AS_RATE.get(meant or "", meant) if heading.scale < 1 else meant
            name = meant or (measure if len(set(folded) - {""}) == 1 else name)
        if name in found:
            raise InputError(f"Two labels in {show(grid.name(names))} both mean {name}. Keep one.")
        found[name] = Held(part, own)
    if not found:
        raise InputError("It has a header but no rows.")
    return found


def may_hold(name: str, quantity: str) -> bool:
    """Whether values headed ``name`` can be the table ``quantity``."""
    known = name in (*TABLES, RATE, MIGRATION, "probability")
    return name == quantity or not known or quantity in _STANDS_FOR.get(name, ())


def choose_table(held: dict[str, Held], quantity: str) -> Held:
    """The values for one argument of `build_system`."""
    if quantity in held:
        return held[quantity]
    fitting = [name for name in held if may_hold(name, quantity)]
    fitting = [name for name in fitting if name in _STANDS_FOR or name == VALUE] or fitting
    if len(fitting) == 1 and (len(held) == 1 or fitting[0] != "population"):
        return held[fitting[0]]
    if quantity == "exposure" and "population" in held:
        return held["population"]
    advice = next(iter(held.values())).layout.advice(quantity)
    raise InputError(f"It holds {listing(held)}, and no column is plainly {quantity}. {advice}")


def choose_name(names: Collection[str], variable: str | None) -> str:
    """The one of a source's quantities that `read_table` is to give."""
    if variable is None and len(names) == 1:
        return next(iter(names))
    if variable is None:
        raise InputError(
            f"It holds {listing(names, 20) or 'nothing'}. Choose one, as in read_table(..., "
            f"variable={next(iter(names), 'population')!r}), or read all with open_system."
        )
    for wanted in (variable, parse_heading(text(variable)).measure):
        if found := [name for name in names if fold(name) == fold(wanted)]:
            return found[0]
    raise InputError(
        f"It has no variable {show(variable)}. It holds {listing(names, 20)}."
        f"{near_match(variable, names)}"
    )
