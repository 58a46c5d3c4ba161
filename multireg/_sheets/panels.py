"""A long table that is printed in panels side by side, each with the same headers."""

from dataclasses import replace

import pandas as pd

from multireg._sheets.grid import Grid
from multireg._sheets.headings import parse_heading


def in_one_panel(grid: Grid) -> Grid:
    """The grid with its panels one below the other, if their keys have different labels."""
    headers = list(zip(*grid.header, strict=True))
    first = next((i for i, cells in enumerate(headers) if any(cells)), 0)
    starts = [i for i, cells in enumerate(headers) if cells == headers[first]]
    if len(starts) < 2 or not any(parse_heading(cell).key for cell in headers[first]):
        return grid
    filled = [i for i in range(first, grid.width) if any(headers[i]) or grid.sample(i)]
    ends = [*starts[1:], grid.width]
    panels = [[i for i in filled if a <= i < b] for a, b in zip(starts, ends, strict=True)]
    if len({tuple(headers[i] for i in panel) for panel in panels}) > 1:
        return grid
    if set(grid.sample(starts[1])[:2]) <= set(grid.sample(first)):
        return grid
    parts = [
        pd.DataFrame(grid.body.iloc[:, panel].to_numpy(object), grid.body.index + n / len(panels))
        for n, panel in enumerate(panels)
    ]
    header = [[row[i] for i in panels[0]] for row in grid.header]
    return replace(grid, header=header, body=pd.concat(parts))
