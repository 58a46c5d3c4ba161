"""The two reports, each one HTML page that needs no other file."""

import base64
import hashlib
import math
import os
from importlib import resources
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from multireg._analysis.projection import warn_of_unread
from multireg._analysis.shared import growing
from multireg._display import exhibits, planning
from multireg._display.boundaries import Boundaries
from multireg._display.sections import SECTIONS
from multireg._display.selection import Data, horizon
from multireg._display.subject import Subject
from multireg._errors import InputError, check_choice, require
from multireg._formats.writing import replacing
from multireg._kernels.model.half_steps import METHODS, OPEN_AGES, Method, OpenAge
from multireg._system.contract import check, check_matrix, conform
from multireg._system.labels import dimension_labels, name_cell
from multireg._system.variables import FLOWS, STATUSES, VARIABLES
from multireg._version import __version__


def write_report(
    system: Data,
    path: str | os.PathLike[str],
    *,
    kind: Literal["analysis", "projection"] | None = None,
    years: int | None = None,
    boundaries: "Boundaries | None" = None,
    key: str | None = None,
    title: str | None = None,
    start: int | None = None,
    method: Method = "linear",
    open_age: OpenAge = "constant",
) -> None:
    """Write a report as one HTML file that needs no network. It needs the ``plot`` extra.

    Warnings are printed on the page, and an earlier file at ``path`` stays whole if this fails.

    Parameters
    ----------
    system
        A system, growth blocks, a net reproduction matrix, or the result of `project`.
    path
        The file to write, which ends in ``.html``.
    kind
        ``"analysis"`` goes through the theory, from the life table to momentum, for the first
        scenario. ``"projection"`` is for planners: it compares up to twelve scenarios, and the
        reader picks the region. That is the default with ``boundaries`` and for a result of
        `project`; otherwise it is ``"analysis"``.
    years
        How far to project; by default about 50.
    boundaries, key
        The regions' shapes, as in ``plot.map``, for a map in the planner's report.
    title
        By default the attribute ``title``.
    start, method, open_age
        As in `project`.

    Examples
    --------
    >>> import multireg, pathlib, tempfile
    >>> system = multireg.datasets.load("example")  # made-up
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "outlook.html")
    ...     multireg.write_report(system, path, kind="projection", years=25)
    """
    jinja2 = require("jinja2", "plot")
    if kind is None:
        planned = boundaries is not None or planning.is_projection(system)
        kind = "projection" if planned else "analysis"
    check_choice("kind", kind, ("analysis", "projection"))
    check_choice("method", method, METHODS)
    check_choice("open_age", open_age, OPEN_AGES)
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page, so its name must end in .html: {target.name}.")
    if kind == "projection":
        contents = planning.contents(
            system, years, boundaries, key, start=start, method=method, open_age=open_age
        )
        script = "".join(_file(name) for name in ("charts.js", "planning.js"))
        template, subject = "planning", "Population projection"
    elif boundaries is not None:
        raise InputError("Only kind='projection' has a map. Choose it, or leave out boundaries=.")
    else:
        contents, script = _analysis(system, years, start, method, open_age), ""
        template, subject = "analysis", "Multiregional analysis"
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(f"{template}.html.jinja").render(
        contents,
        title=title or system.attrs.get("title", subject),
        credit=system.attrs.get("source"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        options="" if script else f" with method={method} and open_age={open_age}",
        version=__version__,
    )
    with replacing(target) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _file(name: str) -> str:
    return resources.files(__package__).joinpath("pages", name).read_text("utf-8")


def _analysis(
    source: Data, years: int | None, start: int | None, method: Method, open_age: OpenAge
) -> dict[str, object]:
    """Every analysis that the source can give. The others are listed, with the reason."""
    require("matplotlib", "plot")
    with exhibits.noting() as doubts:
        source = _conformed(source)
    member, notices = _first_member(source)
    present, year = _present(member, start)
    if "time" in member.dims:
        notices.append(
            f"The source varies over time. The projection follows it; all else is for {year}."
        )
    subject = Subject(present, member, _years(member, years), start, method, open_age)
    sections = [exhibits.section(*entry[:2], entry[2](subject)) for entry in SECTIONS]
    notices += [x for x in doubts if not any(x in section.warnings for section in sections)]
    return {"notices": notices, "sections": sections}


def _conformed(source: Data) -> Data:
    if isinstance(source, xr.DataArray):
        checked = check_matrix(source)
        return xr.DataArray(checked.variables["net_reproduction"], checked.coords)
    system = conform(source)
    warn_of_unread(system)
    return system.drop_vars([name for name in system.data_vars if name not in VARIABLES])


def _first_member(source: Data) -> tuple[Data, list[str]]:
    """The first scenario, draw or the like, in memory, and a notice if there were more."""
    own = (*FLOWS, "sex", "time", *(STATUSES if "origin_status" in source.dims else ()))
    batch = [dim for dim in source.dims if dim not in own]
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
