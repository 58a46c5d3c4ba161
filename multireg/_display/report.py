"""The report: every analysis of a source, as one HTML page that needs no other file."""

import math
import os
from importlib import metadata, resources
from pathlib import Path

import numpy as np
import xarray as xr

from multireg._analysis.shared import growing
from multireg._display import exhibits
from multireg._display.sections import SECTIONS
from multireg._display.selection import Data, horizon
from multireg._display.subject import Subject
from multireg._errors import InputError, check_choice, require
from multireg._formats.writing import replacing
from multireg._kernels.model.half_steps import METHODS, OPEN_AGES
from multireg._system.contract import check, check_matrix, conform
from multireg._system.labels import dimension_labels, name_cell
from multireg._system.variables import FLOWS, VARIABLES


def write_report(
    source: Data,
    path: str | os.PathLike[str],
    *,
    years: int | None = None,
    title: str | None = None,
    start: int | None = None,
    method: str = "linear",
    open_age: str = "constant",
) -> None:
    """Write the report on a system, growth blocks or a net reproduction matrix.

    What the source cannot give is left out with the reason, and the analyses' warnings go on the
    page. Of a batch it shows the first member, and says so. ``years``, ``start``, ``method`` and
    ``open_age`` are as in `project`.
    """
    jinja2 = require("jinja2", "plot")
    require("matplotlib", "plot")
    check_choice("method", method, METHODS)
    check_choice("open_age", open_age, OPEN_AGES)
    member, notices = _first_member(_conformed(source))
    present, year = _present(member, start)
    if "time" in member.dims:
        notices.append(
            f"The source varies over time. The projection follows it; all else is for {year}."
        )
    subject = Subject(present, member, _years(member, years), start, method, open_age)
    template = resources.files(__package__).joinpath("page.html.jinja").read_text("utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(template).render(
        title=title or source.attrs.get("title", "Multiregional analysis"),
        credit=source.attrs.get("source"),
        notices=notices,
        sections=[exhibits.section(*entry[:2], entry[2](subject)) for entry in SECTIONS],
        options=f"method={method} and open_age={open_age}",
        version=next((x.version for x in metadata.distributions(name="multireg-xarray")), ""),
    )
    with replacing(Path(path)) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _conformed(source: Data) -> Data:
    if isinstance(source, xr.DataArray):
        checked = check_matrix(source)
        return xr.DataArray(checked.variables["net_reproduction"], checked.coords)
    system = conform(source)
    return system.drop_vars([name for name in system.data_vars if name not in VARIABLES])


def _first_member(source: Data) -> tuple[Data, list[str]]:
    """The first scenario, draw or the like, in memory, and a notice if there were more."""
    batch = [dim for dim in source.dims if dim not in (*FLOWS, "sex", "time")]
    members = math.prod(source.sizes[dim] for dim in batch)
    cell = name_cell(batch, [0] * len(batch), dimension_labels(source.coords.variables))
    notice = (
        f"This page is for {cell} alone, the first of {members:,}. Choose another with --select."
    )
    return source.isel(dict.fromkeys(batch, 0)).compute(), [notice] if members > 1 else []


def _present(source: Data, start: int | None) -> tuple[Data, int]:
    """The source as it stands in the year that the projection starts, and that year."""
    if start is None:
        checked = check(source) if isinstance(source, xr.Dataset) else check_matrix(source)
        start = checked.first_year()
    elif "time" not in source.dims:
        source = source.drop_vars("time", errors="ignore").assign_coords(base_year=start)
    if "time" not in source.dims:
        return source, start
    labels = source["time"].values
    in_force = max(int(np.searchsorted(labels, start, side="right")) - 1, 0)
    counted_each_year = (
        isinstance(source, xr.Dataset) and "time" in source.get("population", source).dims
    )
    year = int(labels[in_force]) if counted_each_year else start
    return source.isel(time=in_force, drop=True).assign_coords(base_year=year), year


def _years(source: Data, years: int | None) -> int:
    """The horizon. One that was asked for and cannot be had is an error, not a gap on the page."""
    if isinstance(source, xr.DataArray):
        return 0
    if years is not None:
        growing(source, "linear", blocks=True).steps(years)
        return years
    try:
        return horizon(source, None)
    except InputError:  # The sections that run over time will say why they cannot.
        return 0
