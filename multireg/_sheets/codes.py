"""Columns of numbers that are labels, and no counts."""

import re
from itertools import pairwise

from multireg._sheets.grid import Grid


def holds_codes(grid: Grid, index: int) -> bool:
    """Whether a column's numbers begin with 0, or are long and repeat, as counts do not."""
    cells = grid.sample(index)
    if not cells or not all(map(str.isdecimal, cells[:300])):
        return False
    if any(cell.startswith("0") and cell.strip("0") for cell in cells[:300]):
        return True
    often = 4 * len(cells) <= min(len(grid.body), 1000) > 7
    long = min(map(len, cells)) > 3 and any(cell[-1] != "0" for cell in cells)
    return often and long and not grid.coded(index).blank().any()


def is_numbered_age(grid: Grid, index: int) -> bool:
    """Whether a header such as 'AGED100' stands over ages, and not over people of that age."""
    if not re.fullmatch(r"(?i)age[a-z_]*\d+", grid.name(index)):
        return False
    cells = grid.sample(index)
    if not all(cell.isdecimal() and len(cell) < 4 for cell in cells):
        return False
    ages = sorted(map(int, cells))
    return len(ages) > 5 and ages[0] == 0 and len({b - a for a, b in pairwise(ages)}) == 1
