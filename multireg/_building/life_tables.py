"""Mortality from a life table's columns, and the separation factors of infants."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from multireg._building.ages import Ages, ages_of
from multireg._building.matching import Arrays
from multireg._errors import InputError, listing, warn
from multireg._formats.table import first_cells
from multireg._kernels.arrays import Floats, Mask, ratio
from multireg._kernels.estimation import life_columns as kernel
from multireg._kernels.model.rates import age_widths

COLUMN = "life_table_column"
"""The dimension along which the table ``life_table`` has its columns."""

RULING = ("mx", "qx", "px", "lx", "dx", "Lx")
"""The first of these that a table has gives the rates, and the others are checks."""

COLUMNS = (*RULING, "ax", "ex", "Tx")
_OLDEST = 80
"""From this age on, a column may stop short of the others."""


@dataclass(frozen=True)
class _Columns:
    """A life table's columns as plain arrays with age last, and the labels to name their cells."""

    values: dict[str, Floats]
    like: xr.DataArray

    @property
    def h(self) -> Floats:
        return age_widths(ages_of(self.like))

    def cells(self, mask: Mask) -> str:
        return first_cells(self.like.copy(data=np.broadcast_to(mask, self.like.shape)))

    def refuse(self, wrong: Mask, fault: str, remedy: str) -> None:
        if wrong.any():
            raise InputError(f"In life_table, {fault} at {self.cells(wrong)}. {remedy}")


def mortality(
    table: xr.DataArray, ends_open: bool, ages: Ages, sexes: list[str], infant_rule: bool
) -> Arrays:
    """``death_rate`` and any ``separation_factor`` on the system's ages."""
    if table.sizes["age"] < 2:
        raise InputError("life_table has only one age. Give its rate as death_rate.")
    if infant_rule:
        _check_infants("life_table", ages_of(table))
        table = table.broadcast_like(_male(sexes))
    table = table.transpose(COLUMN, ..., "age")
    like = table.isel({COLUMN: 0}, drop=True)
    columns = _Columns(dict(zip(table[COLUMN].values.tolist(), table.values, strict=True)), like)
    _warn_of_lost_rows(columns)
    _check(columns)
    male = _male(sexes) if "sex" in like.dims or len(sexes) < 2 else xr.DataArray(0.5)
    male = male.broadcast_like(like.isel(age=0)).transpose(*like.dims[:-1])
    death, separation = _rates(columns, male.values, ends_open, infant_rule)
    if (own := ages_of(like)) != list(ages):
        repeat = "mx" in columns.values
        death, separation = kernel.regrouped(
            death, separation, np.array(own), np.array(ages), repeat
        )
    coords = {**like.isel(age=0, drop=True).coords, "age": list(ages)}
    found = {"death_rate": xr.DataArray(death, coords, like.dims)}
    if not np.isnan(separation).all():
        found["separation_factor"] = xr.DataArray(separation, coords, like.dims)
    return found


def _warn_of_lost_rows(columns: _Columns) -> None:
    """Each column but l(x) describes its own group, so a lost row is lost deaths."""
    first, h = next(iter(columns.values)), columns.h[:-1]
    lone = (h[:-2] == h[2:]) & (h[1:-1] == 2 * h[2:])
    if first != "lx" and lone.any():
        at = int(lone.argmax())
        start = ages_of(columns.like)[at + 1]
        warn(
            f"life_table has no row for age {start + h[at]:g}, so the {first} of age {start} is "
            f"taken to cover {h[at + 1]:g} years. If that row was lost, add it."
        )
    if first == "dx":
        total = kernel.survivors_from_deaths(columns.values["dx"])[..., :1]
        if (short := total < 0.9 * kernel.next_power_of_ten(total * 0.99)).any():
            warn(
                f"In life_table, dx adds up to {total[short][0]:g}, which is taken for l(0). If "
                "the table ends before everyone has died, give lx too."
            )


def _check(columns: _Columns) -> None:
    """Refuse numbers that no life table has, and columns that are of different tables."""
    given, h, refuse = columns.values, columns.h, columns.refuse
    ages = np.array(ages_of(columns.like))
    closed = ages < ages[-1]
    for name, values in given.items():
        refuse((values < 0) | np.isinf(values), f"{name} is negative or infinite", "Correct it.")
    first = next(iter(given))
    stopped = np.flip(np.flip(np.isnan(given[first]), -1).cumprod(-1), -1) > 0
    blank = np.isnan(given[first]) & ~(stopped & ((ages >= _OLDEST) | ~closed))
    refuse(blank, f"{first} is blank", "Fill it in.")
    per_1000 = "If it is per 1,000, say so in its header, or divide it."
    for name in ("qx", "px"):
        refuse(given.get(name, h * 0) > 1, f"{name} is above 1", f"It is a probability. {per_1000}")
    refuse(given.get("mx", h * 0) > 2 + 8 * (ages >= _OLDEST), "mx is too high", per_1000)
    for name, width in (("lx", 1), ("Lx", h)):
        if name in given:
            error = kernel.printed_error(given[name]) / width * (name == "Lx") * (np.ptp(h) > 0)
            rise = np.diff(given[name] / width, prepend=np.inf) > error + np.roll(error, 1, -1)
            rise &= given[name] / width > np.roll(given[name] / width, 1, -1) * (1 + 1e-12)
            refuse(
                rise & (closed | (name == "lx")),
                f"{name} rises",
                "Survivors can only fall with age. Correct it, or check which column this is.",
            )
    if first == "Lx":
        start = given["Lx"][..., :1] / h[0]
        refuse(
            (start < 0.55 * kernel.next_power_of_ten(start)) & (ages == 0) & (start > 0),
            "Lx is far below any power of ten",
            "Alone, it must be of a radix such as 1 or 100,000: divide it by l(0), or give lx too.",
        )
    if "ax" in given:
        refuse((given["ax"] > h) & closed, "ax is longer than the age group", "It is in years.")
        wide = given["ax"][..., closed & (h > 1)]
        if wide.shape[-1] > 1 and np.nan_to_num(wide).max() <= 1 and not np.isnan(wide).all():
            raise InputError(
                "In life_table, ax is at most 1 in groups of several years, like a share of the "
                "group. It must be in years: multiply it by the groups' widths."
            )
    checks = {name: given[name] for name in (*RULING, "ax") if name in given}
    for name, wrong in kernel.disagreements(checks, h).items():
        refuse(
            wrong,
            f"{name} disagrees with {first} beyond its printed digits",
            "Correct it, or give the one column that you trust, as in "
            f"life_table=read_table(..., variable={first!r}).",
        )


def _rates(
    columns: _Columns, male: Floats, ends_open: bool, infant_rule: bool
) -> tuple[Floats, Floats]:
    """The death rates and separation factors on the table's own ages."""
    given, h = columns.values, columns.h
    first = next(iter(given))
    separation = np.broadcast_to(given.get("ax", math.nan) / h, columns.like.shape).copy()
    survivors = given.get("lx")
    if first == "dx":
        survivors = kernel.survivors_from_deaths(given["dx"])
    elif first == "Lx":
        survivors, separation = kernel.survivors_from_years(given["Lx"], h, male)
    separation[..., -1] = math.nan

    if first == "mx":
        q = -np.expm1(-h * given["mx"]).clip(min=-1 + 1e-12)
    elif first in ("qx", "px"):
        q = given["qx"].copy() if first == "qx" else 1 - given["px"]
    else:
        q = kernel.probabilities(np.asarray(survivors))
    # A last row that leaves survivors is one more closed group, and says nothing of the open one.
    last_q = given["qx"] if "qx" in given else 1 - given.get("px", h * math.nan)
    if survivors is not None and "dx" in given and np.isnan(last_q).all():
        last_q = ratio(given["dx"] + 2 * kernel.printed_error(given["dx"]), survivors, 1)
    cut_off = (last_q[..., -1] < 0.99) | (not ends_open and np.isnan(last_q[..., -1]))
    q[..., -1] = math.nan
    unknown = (~(q < 1)).cumsum(axis=-1) > 0
    columns.refuse(unknown[..., :1], f"{first} leaves no survivor", "Check which column this is.")
    q[unknown] = math.nan

    if infant_rule:
        m0 = given["mx"][..., 0] if first == "mx" else kernel.infant_rate(q[..., 0], male)
        by_rule = kernel.infant_separation(m0, male, h)
        separation = np.where(np.isnan(separation), by_rule, separation)
    curve, open_curve = kernel.kannisto(q, h)
    separation[unknown] = math.nan
    death = kernel.rates_for(np.where(unknown, curve, q), separation, h)
    open_rate = _open_rate(
        given, survivors, np.prod(1 - q[..., :-1], axis=-1), cut_off, open_curve, h
    )
    if first == "mx":
        death = np.where(unknown, death, given["mx"])
    else:
        open_rate[unknown[..., -2]] = math.nan
    unknown[..., -1] = np.isnan(open_rate)
    death[..., -1] = np.where(unknown[..., -1], open_curve, open_rate)
    if unknown.any():
        start = unknown & (unknown.cumsum(axis=-1) == 1)
        warn(
            f"life_table gives no death rate from {columns.cells(start)} on, so it is extrapolated "
            "along a Kannisto curve. A column of ex, or of mx with an open last row, gives its own."
        )
    return death, separation


def _open_rate(
    given: dict[str, Floats],
    survivors: Floats | None,
    reaching: Floats,
    cut_off: Mask,
    curve: Floats,
    h: Floats,
) -> Floats:
    """The open group's death rate from m, l/L, l/T or 1/e, and NaN where none of them has it."""
    last = {name: values[..., -1] for name, values in given.items()}
    entering = math.nan if survivors is None else survivors[..., -1]
    if survivors is None and "Lx" in given:
        radix = kernel.next_power_of_ten(given["Lx"][..., 0] / h[0])
        entering = radix * reaching
    from_years = ratio(entering, last.get("Lx", math.nan), math.nan)
    # The years of one closed group would give a rate far above the curve.
    closed = cut_off | ((from_years * h[-1] > 1) & (from_years > 1.5 * curve))
    if "Lx" in given:  # of which the last may be a few person-years, and mostly rounding
        closed |= kernel.printed_error(given["Lx"])[..., -1] > 0.1 * last["Lx"]
    own = np.asarray(last.get("mx", math.nan))
    rate = np.full(curve.shape, math.nan)
    for candidate in (
        np.where(cut_off, math.nan, own),
        np.where(closed, math.nan, from_years),
        ratio(entering, last.get("Tx", math.nan), math.nan),
        ratio(1.0, last.get("ex", math.nan), math.nan),
        # Some offices print a q below 1 for a group that is open. Its m is then near the curve's.
        np.where(own < 0.8 * curve, math.nan, own),
    ):
        rate = np.where(np.isnan(rate) & (candidate > 0), candidate, rate)
    return rate


def with_infant_rule(variables: Arrays, sexes: list[str]) -> xr.DataArray:
    """The separation factors, with the rule's for infants wherever none is given."""
    death = variables["death_rate"]
    if "age" not in death.dims:
        raise InputError("infant_rule needs death rates by age.")
    ages = ages_of(death)
    _check_infants("The system", ages)
    by_rule: xr.DataArray = xr.apply_ufunc(
        kernel.infant_separation,
        death.isel(age=0, drop=True),
        _male(sexes),
        kwargs={"h": age_widths(ages)},
        output_core_dims=[["age"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": {"age": len(ages)}},
    ).assign_coords(age=ages)
    given = variables.get("separation_factor")
    return by_rule if given is None else given.where(given.notnull(), by_rule)


def _male(sexes: list[str]) -> xr.DataArray:
    """1 for males and 0 for females, whom a system without sexes counts."""
    if len(sexes) == 2:
        return xr.DataArray([0.0, 1.0], {"sex": sexes})
    return xr.DataArray(float(sexes == ["male"]))


def _check_infants(what: str, ages: Ages) -> None:
    if list(ages[:2]) != [0, 1]:
        raise InputError(
            f"infant_rule needs age 0 as a group of its own. {what} has the ages "
            f"{listing(ages, 4)}. Leave the rule out, or give a life_table that has that group."
        )
