"""The printed summary of a system's analyses. Its own words are ASCII, for any terminal."""

import math
import textwrap
import unicodedata
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from multireg._display.selection import by_state, table_steps
from multireg._system.labels import name_cell
from multireg._system.statuses import has_statuses
from multireg._system.variables import FLOWS, INTERNATIONAL, STATUSES, VARIABLES

_WIDTH = 100
_MOST_REGIONS = 60
_MOST_MEMBERS = 25
_ABROAD = (*INTERNATIONAL, "emigration_probability")
_QUANTILES = {"lowest": 0, "5%": 0.05, "median": 0.5, "95%": 0.95, "highest": 1}

_Results = Mapping[str, xr.Dataset]
_Columns = Mapping[str, Sequence[str]]


def summary(title: str, source: xr.Dataset | xr.DataArray, results: _Results) -> str:
    """Describe a source and its results, which are keyed by the names of their functions.

    Of a batch, it gives the headline figures of every member and the tables of the first,
    in the year that the projection starts.
    """
    statuses = {dim: source[dim] for dim in STATUSES if has_statuses(source)}
    if isinstance(source, xr.Dataset):
        source = source[[name for name in VARIABLES if name in source]].assign_coords(statuses)
    batch = [dim for dim in source.dims if dim not in (*FLOWS, "sex", *statuses)]
    member = dict.fromkeys(batch, 0)
    follows_time = "time" in member and "project" in results
    if follows_time:
        member["time"] = int((source["time"] <= results["project"]["time"].values[0]).sum()) - 1
    first = _of_member(source, results, member)
    parts = [f"{_printable(title)}\n{_wrapped(_contents(source, batch))}"]
    if math.prod(source.sizes[dim] for dim in batch) > 1:
        parts += _members(source, results)
        place = name_cell(batch, [*member.values()], {dim: source[dim].values for dim in batch})
        but = ", except that the projection follows time" if follows_time else ""
        remedy = "Choose another with --select, or save them all with -o."
        parts.append(_wrapped(f"What follows is for {place} alone{but}. {remedy}"))
    for section in (_life_expectancy, _reproduction, _growth, _values, _shares, _stationary):
        parts += section(first)
    if isinstance(source, xr.Dataset):
        parts += _projection(first, abroad=any(name in source for name in _ABROAD))
        parts += _left_out(source, results)
    return "\n\n".join(parts)


def _table(corner: str, rows: Iterable[object], columns: _Columns) -> str:
    """Labels down the left, and columns of text aligned to the right."""
    cells = [[corner, *map(_printable, rows)]]
    cells += [[_printable(head), *column] for head, column in columns.items()]
    for number, column in enumerate(cells):
        width = max(map(_length, column))
        for row, cell in enumerate(column):
            gap = " " * (width - _length(cell))
            column[row] = gap + cell if number else cell + gap
    return "\n".join("  ".join(("", *line)).rstrip() for line in zip(*cells, strict=True))


def _of_member(
    source: xr.Dataset | xr.DataArray, results: _Results, member: dict[Hashable, int]
) -> dict[str, xr.Dataset]:
    """The results of one member of the batch, in memory, and its ``present`` population."""
    shown = dict(results)
    if "life_table" in shown:
        shown["life_table"] = shown["life_table"][["life_expectancy"]].isel(age=0)
    if "stable_population" in shown:
        shown["present"] = source["population"].to_dataset()
    if "project" in shown:
        shown["project"] = shown["project"].rename(time="projection_year")
    shown.pop("characteristic_matrix", None)
    shown = {name: x.isel(member, missing_dims="ignore").compute() for name, x in shown.items()}
    return {name: by_state(x) for name, x in shown.items()} if has_statuses(source) else shown


def _contents(source: xr.Dataset | xr.DataArray, batch: list[Hashable]) -> str:
    regions = source.sizes["region"]
    facts = [f"{regions:,} regions" if regions > 1 else "1 region"]
    if has_statuses(source):
        facts.append(f"{source.sizes['status']:,} statuses")
    if "age" in source.dims:
        facts.append(f"{source.sizes['age']} age groups up to {source['age'].values.max()}+")
    if "sex" in source.coords:
        facts.append(" and ".join(f"{sex}s" for sex in source["sex"].values.ravel()))
    if "base_year" in source.coords and source["base_year"].size == 1:
        facts.append(f"base year {source['base_year'].item()}")
    facts += [f"{source.sizes[dim]:,} along {dim}" for dim in batch]
    return ", ".join(facts)


def _members(source: xr.Dataset | xr.DataArray, results: _Results) -> Iterator[str]:
    """Each member's headline figures, or their spread if there are many."""
    figures: dict[str, tuple[xr.DataArray, str]] = {}
    for head, name in (("R0", "net_reproduction_rate"), ("r", "growth_rate")):
        if name in results:
            figures[head] = results[name][name], ".6f"
    if "project" in results:
        last = results["project"]["population"].isel(time=-1)
        last = last.sum("status", skipna=False) if has_statuses(source) else last
        final = {f"persons in year {last['time'].item()}": (_total(last), ",.0f")}
        if "time" in source.dims:  # One projection runs through all the years.
            yield from _headlines(source, figures)
            figures = {}
        figures |= final
    yield from _headlines(source, figures)


def _headlines(
    source: xr.Dataset | xr.DataArray, figures: Mapping[str, tuple[xr.DataArray, str]]
) -> Iterator[str]:
    """A table of these figures, each with its format, if they vary at all."""
    computed = xr.Dataset({head: x.variable for head, (x, _) in figures.items()}).compute()
    dims = list(computed.dims)
    if not dims:
        return
    if math.prod(computed.sizes.values()) > _MOST_MEMBERS:
        corner, rows = "", [*_QUANTILES, "undefined"]
        columns = {
            head: _spread(computed[head].values, spec) for head, (_, spec) in figures.items()
        }
        caption = f"Spread over {' and '.join(map(str, dims))}"
    else:
        corner = ", ".join(map(_printable, dims))
        labels = [source[dim].to_index().astype(str) for dim in dims]
        rows = [
            ", ".join(each[at] for each, at in zip(labels, place, strict=True))
            for place in np.ndindex(*computed.sizes.values())
        ]
        columns = {
            head: _numbers(computed[head].variable.set_dims(dict(computed.sizes)).values, spec)
            for head, (_, spec) in figures.items()
        }
        caption = f"By {' and '.join(map(str, dims))}"
    yield f"{_printable(caption)}\n{_table(corner, rows, columns)}"


def _spread(values: np.ndarray, spec: str) -> list[str]:
    defined = values[~np.isnan(values)]
    quantiles = np.quantile(defined if defined.size else np.nan, list(_QUANTILES.values()))
    return [*_numbers(quantiles, spec), f"{values.size - defined.size:,}"]


def _life_expectancy(results: _Results) -> Iterator[str]:
    if "life_table" not in results:
        return
    years = results["life_table"]["life_expectancy"]
    years = years if "sex" in years.coords else years.assign_coords(sex="total")
    years = years if "sex" in years.dims else years.expand_dims("sex")
    columns = {}
    for sex in years["sex"].values:
        matrix = years.sel(sex=sex).transpose("region", "origin").values
        columns[str(sex)] = _numbers(matrix.sum(axis=0), ".2f")
        if len(matrix) > 1:
            at_home = "in birthplace" if sex == "total" else f"{sex}, in birthplace"
            columns[at_home] = _numbers(matrix.diagonal(), ".2f")
    yield _by_region("Life expectancy at birth, in years", "born in", years, columns)


def _reproduction(results: _Results) -> Iterator[str]:
    if "net_reproduction_matrix" not in results:
        return
    matrix = results["net_reproduction_matrix"]["net_reproduction_matrix"]
    regions = matrix["region"].values
    values = matrix.sel(origin=regions).transpose("region", "origin").values
    if len(regions) <= _WIDTH // 10:
        columns = {str(name): _numbers(values[:, at], ".6f") for at, name in enumerate(regions)}
        whole = _table("", regions, columns)
        if _length(whole.partition("\n")[0]) <= _WIDTH:
            meaning = "daughters born in the row, per girl born in the column"
            yield f"Net reproduction matrix R(0): {meaning}\n{whole}"
            return
    columns = {
        "in all regions": _numbers(values.sum(axis=0), ".6f"),
        "in birthplace": _numbers(values.diagonal(), ".6f"),
    }
    yield _by_region("Net reproduction, R(0): daughters per girl", "born in", matrix, columns)


def _growth(results: _Results) -> Iterator[str]:
    lines = []
    for label, name, variable, spec, unit in (
        ("Net reproduction rate  R0", "net_reproduction_rate", "net_reproduction_rate", ".6f", ""),
        ("Intrinsic growth rate   r", "growth_rate", "growth_rate", ".6f", " per year"),
        ("Generation time          ", "stable_population", "generation_time", ".2f", " years"),
    ):
        if variable in results.get(name, ()):
            (figure,) = _numbers(results[name][variable].values, spec)
            lines.append(f"{label} = {figure}{'' if figure == 'undefined' else unit}")
    if lines:
        yield "\n".join(lines)
    if "type_reproduction_number" in results:
        numbers = results["type_reproduction_number"]["type_reproduction_number"]
        caption = "Type-reproduction number: infinite where the other regions replace themselves"
        yield _by_region(caption, "", numbers, {"T": _numbers(numbers.values, ".6f")})


def _values(results: _Results) -> Iterator[str]:
    if "reproductive_value" not in results:
        return
    values = results["reproductive_value"]
    columns = {"of a newborn": _numbers(values["at_birth"].values, ".6f")}
    if "total" in values:
        columns["of all females"] = _numbers(values["total"].values, ",.0f")
    caption = "Reproductive value: the average newborn girl of the stable population is worth 1"
    yield _by_region(caption, "", values, columns)


def _shares(results: _Results) -> Iterator[str]:
    if "stable_population" not in results:
        return
    columns = {}
    for head, name in (("present", "present"), ("stable equivalent", "stable_population")):
        persons = _total(results[name]["population"], keep=("region",)).values
        persons = np.append(persons, persons.sum())
        columns[head] = _numbers(persons, ",.0f")
        columns[f"{name.partition('_')[0]} share"] = _numbers(
            persons / (persons[-1] or np.nan), ".2%"
        )
    caption = "Population, and its stable equivalent without international migration"
    yield _by_region(caption, "", results["present"], columns, total=True)


def _stationary(results: _Results) -> Iterator[str]:
    found = results.get("stationary_population")
    if found is None or found["population"].isnull().any():
        return
    persons, foreign = (
        _total(found[x], keep=("region",)).values for x in ("population", "foreign_born")
    )
    persons, foreign = (np.append(x, x.sum()) for x in (persons, foreign))
    columns = {
        "persons": _numbers(persons, ",.0f"),
        "foreign-born": _numbers(foreign / np.where(persons > 0, persons, np.nan), ".1%"),
    }
    caption = "Stationary population, to which constant rates and immigration lead"
    yield _by_region(caption, "", found, columns, total=True)


def _projection(results: _Results, *, abroad: bool) -> Iterator[str]:
    if "project" not in results:
        return
    persons = _total(results["project"]["population"], keep=("projection_year", "region"))
    columns = {}
    for step in table_steps(persons.sizes["projection_year"]):
        year = persons.isel(projection_year=step)
        head = str(year["projection_year"].item())
        columns[head] = _numbers(np.append(year.values, year.values.sum()), ",.0f")
    caption = f"Projected population{', with international migration' if abroad else ''}"
    yield _by_region(caption, "year", persons, columns, total=True)


def _left_out(source: xr.Dataset, results: _Results) -> Iterator[str]:
    if "growth_rate" not in results:
        lack = (
            "females"
            if any("fertility" in str(name) for name in source)
            else "births or fertility rates"
        )
        given = "the life table is given" if "life_table" in results else "a summary can be saved"
        yield f"There are no {lack}, so only {given}."
    elif "population" not in source:
        yield "There is no population, so there is no stable equivalent or projection."
    if "death_rate" in source and "life_table" not in results:
        yield _wrapped(
            f"With {source.sizes['region']:,} regions, the life table and the matrices of "
            "reproduction are left out, since they have a figure for every pair of regions. Call "
            "life_table for them, after merging regions with aggregate if it refuses."
        )
    if "survival" in source:
        yield "Growth blocks hold no rates, so there is no life table or reproductive value."
    elif "survival_ratio" in source and "death_rate" not in source:
        yield "A cohort system holds no rates, so there is no life table or reproductive value."


def _by_region(
    caption: str,
    corner: str,
    result: xr.Dataset | xr.DataArray,
    columns: _Columns,
    *,
    total: bool = False,
) -> str:
    """A table of the first regions. With ``total``, each column ends in that of them all."""
    regions = list(result["region"].values)
    shown = min(len(regions), _MOST_REGIONS)
    rows, cells = regions[:shown], {head: [*column[:shown]] for head, column in columns.items()}
    if shown < len(regions):
        rows.append(f"({len(regions) - shown:,} more)")
        cells = {head: [*column, "..."] for head, column in cells.items()}
    if total and len(regions) > 1:
        rows.append("All regions")
        cells = {head: [*column, columns[head][-1]] for head, column in cells.items()}
    return f"{caption}\n{_table(corner, rows, cells)}"


def _total(population: xr.DataArray, keep: tuple[str, ...] = ()) -> xr.DataArray:
    over = [dim for dim in ("sex", "age", "region") if dim in population.dims and dim not in keep]
    return population.sum(over, skipna=False)


def _numbers(values: np.ndarray, spec: str) -> list[str]:
    return [
        "undefined" if math.isnan(x) else "infinite" if math.isinf(x) else format(x, f"z{spec}")
        for x in np.ravel(values).tolist()
    ]


def _wrapped(text: str) -> str:
    return textwrap.fill(_printable(text), _WIDTH)


def _printable(label: object) -> str:
    """A label whose line breaks and control codes cannot upset the terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in str(label))


def _length(text: str) -> int:
    """The columns that the text takes in a terminal."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)
