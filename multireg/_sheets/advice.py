"""The option that mends a table whose keys repeat, in the file's own words."""

import re
from collections.abc import Sequence

import numpy as np

from multireg._errors import listing, show
from multireg._sheets.axes import share_that_fits
from multireg._sheets.catalogue import WITH_ORIGIN
from multireg._sheets.columns import Column
from multireg._sheets.grid import Grid
from multireg._sheets.headings import OTHER_END
from multireg._sheets.labels import YEAR, fold, is_statistic, is_total, text
from multireg._sheets.layout import Layout
from multireg._sheets.numbers import is_value


def for_repeats(
    layout: Layout, columns: list[Column], positions: Sequence[int], quantity: str
) -> str:
    """What to do about the values at these flat positions, which have the same labels."""
    grid = layout.grid
    rows = list(dict.fromkeys(position // len(columns) for position in positions))[:200]
    if len(rows) == 1:
        return _for_columns(layout, columns)
    cells = {i: grid.body.iloc[rows, i].astype(str).tolist() for i in _candidates(layout, columns)}
    telling = [index for index, labels in cells.items() if len(set(labels)) > 1]
    if not telling:
        return f"Remove the repeats, or add them up{_or_ignore(layout, rows)}. {layout.headers()}"

    def merit(index: int) -> tuple[bool, bool, int, bool, int]:
        sample = grid.sample(index)
        numbers = all(map(is_value, sample[:20]))
        late = numbers and index > columns[0].index
        few = len(sample) < max(len(grid.body) / 2, 3)
        return not late, few or not numbers, len(set(cells[index])), not numbers, -index

    index = max(telling, key=merit)
    header, sample = grid.handle(index), grid.sample(index)
    found = {*layout.keys, *columns[0].labels}
    moves = quantity in WITH_ORIGIN or bool(OTHER_END.keys() & found)
    lacking = [key for key in (OTHER_END if moves else ("region",)) if key not in found]
    if moves and "region" in found:
        lacking = lacking[: len(lacking) - 1]
    if "time" not in found and all(re.fullmatch(YEAR, label) for label in sample):
        lacking = ["time"]
    elif "age" not in found and len(sample) > 1 and _are_ages(sample):
        lacking = ["age"]
    said = f"They differ in {show(grid.name(index) or header)}, which has {listing(sample, 4)}."
    # B and P are totals only among sexes.
    totals = [x for x in sample if is_total(fold(x), "sex") and fold(x) not in ("b", "p")]
    keep = (totals or sample)[0]
    keeping = f"keep some rows, as in rows={ {header: keep}!r}"
    if index in layout.keys.values():
        return f"{said} In read_table, {keeping}."
    summed = [*layout.reading.summed, header] if layout.reading.summed else header
    options = [keeping, f"add them up, as in sum_over={summed!r}"]
    options = options if totals else options[::-1]
    if lacking and (moves or lacking in (["age"], ["time"]) or _may_be_places(grid, index)):
        options.insert(0, f"say what the column holds, as in columns={ {header: lacking[0]}!r}")
    else:
        options.append(f"make it a dimension, as in columns={ {header: 'kind'}!r}")
    parts = f" If they are statuses that people move between, give the builder status={header!r}."
    status = parts if "region" in found and len(sample) < 10 and header[0] != "#" else ""
    return f"{layout.headers()} {said} In read_table, {'; or '.join(options)}.{status}"


def _or_ignore(layout: Layout, rows: list[int]) -> str:
    if (
        "region" in layout.keys
        and len(layout.columns) > 3
        and layout.grid.row(rows[0]) == layout.grid.row(rows[1])
    ):
        label = layout.grid.row(rows[0])[layout.keys["region"]]
        return f". A region that is a total can go, as in labels={ {'region': {label: 'ignore'}}!r}"
    if "region" in layout.keys and len(layout.keys) == 1:  # 'Urban' and 'Rural' below each region
        places = layout.grid.coded(layout.keys["region"])
        again = [text(places.cells[i]) for i in np.flatnonzero(np.bincount(places.codes) > 2)]
        if 0 < len(again) < min(5, len(places.cells) - len(again)):
            ignored = {"region": dict.fromkeys(again, "ignore")}
            return f". Rows that are parts of the region above can go, as in labels={ignored!r}"
    named = layout.keys or layout.grid.labels_are_text
    return "" if named else ". An index of numbers is a key only if it has a name: use rename_axis"


def _may_be_places(grid: Grid, index: int) -> bool:
    """Regions are many, or lead the row, as two Lexis triangles do not."""
    return index == 0 or index in grid.added or len(grid.sample(index)) > 2


def _candidates(layout: Layout, columns: list[Column]) -> list[int]:
    """The columns that could tell rows apart. One taken for values may be a key after all."""
    described = [layout.keys[key] for key in ("units", "unit_multiplier") if key in layout.keys]
    across = [columns[0].index] if columns[0].labels.keys() & {"region"} else []
    others = [c.index for c in layout.columns if c not in columns and c.on_request]
    free = [i for i in layout.free if not is_statistic(fold(layout.grid.name(i)))]
    return [*free, *described, *across, *others]


def _are_ages(labels: list[str]) -> bool:
    numbers = sorted(int(label) for label in labels if label.isdecimal())
    young = not numbers or (
        numbers[0] <= 15 and not any(x.startswith("0") and len(x) > 1 for x in labels)
    )
    return young and share_that_fits("age", labels[:50]) > 0.7 and max(numbers, default=0) < 1000


def _for_columns(layout: Layout, columns: list[Column]) -> str:
    first: dict[frozenset[tuple[str, str]], int] = {}
    for column in columns:
        first.setdefault(frozenset((k, fold(x)) for k, x in column.labels.items()), column.index)
    twins = [column.index for column in columns if column.index not in first.values()]
    ignored = dict.fromkeys(map(layout.grid.handle, twins or [columns[-1].index]), "ignore")
    return f"Nothing that is known tells these columns apart. Keep one, as in columns={ignored!r}."
