"""The quantities that a grid holds, in its columns or its rows, and the choice among them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from multireg._errors import InputError, listing, near_match, show
from multireg._formats.table import Table
from multireg._sheets.account import OTHER_QUANTITY, Account
from multireg._sheets.blocks import with_blocks
from multireg._sheets.catalogue import (
    AS_RATE,
    LIFE_COLUMNS,
    RATES,
    VALUE,
    may_be,
    may_hold,
    on_request,
    where_it_goes,
)
from multireg._sheets.cells import grid_table
from multireg._sheets.choosing import with_columns
from multireg._sheets.columns import Column
from multireg._sheets.grid import Grid, heading_of
from multireg._sheets.header import unwrapped, with_row_of_units
from multireg._sheets.headings import parse_heading
from multireg._sheets.labels import coded, fold, text
from multireg._sheets.layout import Layout, find_layout
from multireg._sheets.options import Reading
from multireg._sheets.panels import in_one_panel
from multireg._sheets.rows import with_data_rows


@dataclass
class Held:
    """One quantity of a grid, whose cells are not read until its meaning is settled."""

    layout: Layout
    columns: list[Column]
    whole: Grid | None = None
    """The rows of all quantities, where each has its own."""

    @property
    def on_request(self) -> bool:
        return self.columns[0].on_request

    @property
    def chosen(self) -> bool:
        return any(column.chosen for column in self.columns)

    def read(self, quantity: str, source: str) -> Table:
        if self.whole is not None:
            others = ~self.whole.body.index.isin(self.layout.grid.body.index)
            self.layout.account.leave_rows(OTHER_QUANTITY, self.whole, others)
        return grid_table(self.layout, self.columns, quantity, source)


def quantities(grid: Grid, reading: Reading, account: Account | None = None) -> dict[str, Held]:
    """Every quantity of a grid, under our name for it or else its own."""
    account = account or Account()
    account.grid = grid
    if grid.body.empty:
        raise InputError("It has a header but no rows.")
    grid = in_one_panel(with_row_of_units(grid))
    every_row = grid.body.set_axis(range(grid.width), axis=1)
    grid = with_columns(with_blocks(unwrapped(grid, reading.renames), account), reading)
    account.grid = replace(grid, body=every_row.reindex(columns=range(grid.width)))
    layout = with_data_rows(find_layout(grid, reading, account))
    names = layout.keys.pop("variable", None)
    main = [name for name, columns in layout.quantities.items() if not columns[0].on_request]
    if names is None or len(main or layout.quantities) > 1:
        return {name: Held(layout, columns) for name, columns in layout.quantities.items()}
    return _by_row(layout, names, next(iter(main or layout.quantities)))


def _by_row(layout: Layout, names: int, measure: str) -> dict[str, Held]:
    """Split a table in which the column ``names`` says what each row holds."""
    grid, columns = layout.grid, layout.quantities[measure]
    key = grid.coded(names)
    written = [text(cell) for cell in key.cells]
    if coded(grid.name(names)):
        written = [pair[1] if (pair := coded(name)) else name for name in written]
    # Case tells lx from Lx.
    alike = [fold(x) + str(parse_heading(x).measure in ("lx", "px")) for x in written]
    found = {}
    for label in dict.fromkeys(alike):
        name = written[alike.index(label)]
        rows = grid.keeping(np.array([other == label for other in alike])[key.codes])
        used = {k for k, i in layout.keys.items() if not rows.coded(i).blank().all()}
        if not name and not used and not rows.sample(columns[0].index):
            continue
        if not name:
            raise InputError(f"The {grid.name(names)} is blank at {rows.place(0)}. Fill it in.")
        part = replace(layout, grid=rows, keys={k: i for k, i in layout.keys.items() if k in used})
        heading = heading_of(name, layout.reading.renames)
        own = columns
        if not layout.exact and not heading.labels:
            meant = heading.measure if heading.measure not in (None, VALUE) else None
            meant = AS_RATE.get(meant or "", meant) if heading.scale < 1 else meant
            name = meant or (measure if len(set(alike)) == 1 else name)
            own = [replace(c, unit=heading.unit or c.unit) for c in columns]
        if name in found:
            raise InputError(
                f"Two labels in {show(grid.name(names))} both mean {name}. Keep one, as in "
                f"rows={ {grid.handle(names): text(key.cells[alike.index(label)])}!r}."
            )
        found[name] = Held(part, own, grid)
    if not found:
        raise InputError("It has a header but no rows.")
    return found


def choose_table(held: dict[str, Held], quantity: str) -> Held:
    """The values for one argument of `build_system`."""
    if quantity in held:
        return held[quantity]
    main = [name for name in held if not held[name].on_request] or list(held)
    fitting = [name for name in main if may_hold(name, quantity)]
    fitting = [name for name in fitting if may_be(name) or name == VALUE] or fitting
    if len(fitting) == 1 and (len(main) == 1 or fitting[0] != "population"):
        return held[fitting[0]]
    if quantity == "exposure" and "population" in held:
        return held["population"]
    advice = next(iter(held.values())).layout.advice(quantity)
    if quantity in RATES:
        advice = next(filter(None, map(where_it_goes, held)), advice)
    elif quantity == "survival_ratio" and held.keys() & {"qx", "death_rate"}:
        advice = "Give mortality by age at death as life_table=, from which the ratios are derived."
    raise InputError(f"It holds {listing(held)}, and no column is plainly {quantity}. {advice}")


def choose_held(held: dict[str, Held], variable: str | None) -> str:
    """The one of a grid's quantities that `read_table` is to give."""
    if VALUE in held and held[VALUE].chosen:
        return VALUE
    if variable is None:
        main = [name for name in held if not held[name].on_request]
        chosen = [name for name in main if on_request(name) and held[name].chosen]
        return choose_name(chosen or main or held, None)
    return choose_name(held, variable)


def choose_name(names: Collection[str], variable: str | None) -> str:
    """The one of a source's quantities that has this name, or else this in its name."""
    if variable is None and len(names) == 1:
        return next(iter(names))
    if variable is None:
        raise InputError(
            f"It holds {listing(names, 20) or 'nothing'}. Choose one, as in read_table(..., "
            f"variable={next(iter(names), 'population')!r}), or read all with open_system."
        )
    measure = parse_heading(text(variable)).measure
    if found := [
        name
        for name in (variable, measure, *may_be("probability")[: measure == "probability"])
        if name in names
    ]:
        return str(found[0])
    if measure not in LIFE_COLUMNS:
        found = [name for name in names if fold(name) == fold(variable)]
        found = found or [
            n
            for n in names
            if " " in n and f" {fold(variable)} " in f" {fold(n).replace('/', ' ')} "
        ]
        if len(found) == 1:
            return str(found[0])
    raise InputError(
        f"It has no variable {show(variable)}. It holds {listing(names, 20)}."
        f"{near_match(variable, names)}"
    )
