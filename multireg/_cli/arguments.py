"""The commands and their flags."""

import argparse
import os
from pathlib import Path

from multireg._cli import commands, inspection
from multireg._cli.flags import ADDED, BUILDING, READING, add_flags, pair
from multireg._kernels.model.half_steps import METHODS, OPEN_AGES
from multireg._version import __version__

_EXAMPLES = """\
examples:
  multireg analyze example --years 40
  multireg inspect download.xlsx --sheet "Table 1"
  multireg convert my_tables/ -o system.nc
  multireg project system.nc --years 30 --components -o projection.csv
"""


def parser() -> argparse.ArgumentParser:
    """Each command leaves its function in ``run``."""
    top = argparse.ArgumentParser(
        prog="multireg",
        description="Multiregional life tables, reproductive values and projections.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.set_defaults(strict=False)
    top.add_argument("--version", action="version", version=f"multireg {__version__}")
    choices = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, usage: str) -> argparse.ArgumentParser:
        sentence = f"{purpose[0].upper()}{purpose[1:]}."
        return choices.add_parser(
            name, help=purpose, description=sentence, usage=f"%(prog)s {usage}", allow_abbrev=False
        )

    analyze = command(
        "analyze",
        "print a summary of a system's life table, growth and projection",
        "SOURCE [--years N] [-o results.nc] [--report report.html] [options]",
    )
    analyze.set_defaults(run=commands.analyze)
    analyze.add_argument(
        "--years", type=int, metavar="N", help="how far to project (default: about 50 years)"
    )
    _add_output(analyze, "save each analysis as a group of this netCDF file", required=False)
    analyze.add_argument("--report", type=_path, metavar="FILE", help="write an HTML report")
    _add_model(analyze)

    convert = command(
        "convert", "check a system and save its rates as netCDF", "SOURCE -o system.nc [options]"
    )
    convert.set_defaults(run=commands.convert)
    _add_output(convert, "the netCDF file to write", required=True)

    project = command(
        "project",
        "project a system, and save the result or write a report for planners",
        "SOURCE --years N [--components] [-o FILE] [--report report.html] [options]",
    )
    project.set_defaults(run=commands.project)
    project.add_argument(
        "--years", type=int, metavar="N", required=True, help="a multiple of the step"
    )
    project.add_argument(
        "--step", type=int, metavar="N", help="first split the ages, to project N years at a time"
    )
    project.add_argument(
        "--components", action="store_true", help="add births, deaths and moves by period"
    )
    _add_output(project, "the file to write: .nc, .csv or .xlsx", required=False)
    project.add_argument("--report", type=_path, metavar="FILE", help="write a planner's report")
    project.add_argument(
        "--boundaries", type=_path, metavar="FILE", help="the regions' shapes, for the report's map"
    )
    project.add_argument("--key", metavar="COLUMN", help="the boundaries' column of regions")
    _add_model(project)

    for reader in (analyze, convert, project):
        _add_source(reader)

    inspect = command(
        "inspect",
        "print how a table is read, and what becomes of every number in it",
        "FILE [options]",
    )
    inspect.set_defaults(run=inspection.inspect)
    inspect.add_argument("source", metavar="FILE", help="a table, a recipe or a folder of tables")
    inspect.add_argument("--variable", metavar="NAME", help="the quantity, if there are several")
    inspect.add_argument(
        "--strict", action="store_true", help="fail if a table is refused or gives a warning"
    )
    add_flags(inspect.add_argument_group("reading tables"), READING)

    datasets = command("datasets", "list the data sets", "[--download]")
    datasets.set_defaults(run=commands.datasets)
    datasets.add_argument(
        "--download", action="store_true", help="fetch those that are not in the cache yet"
    )
    return top


def _add_output(command: argparse.ArgumentParser, purpose: str, *, required: bool) -> None:
    command.add_argument(
        "-o", "--output", type=_path, metavar="FILE", required=required, help=purpose
    )


def _add_model(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("model").add_argument
    add("--start", type=int, metavar="YEAR", help="the first year of the projection")
    add("--method", choices=METHODS, default="linear", help="of the life table (default: linear)")
    add(
        "--open-age",
        choices=OPEN_AGES,
        default="constant",
        help="the form of the open age group (default: constant)",
    )


def _add_source(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "source",
        metavar="SOURCE",
        help="a recipe, netCDF file, Zarr store, table, workbook, folder of tables, or data set",
    )
    command.add_argument(
        "--select",
        type=pair,
        action="append",
        default=[],
        metavar="DIM=LABEL",
        help="keep one label, such as scenario=low or sex=female; may be repeated",
    )

    command.add_argument(
        "--strict", action="store_true", help="stop at any warning about doubtful input"
    )
    add_flags(command.add_argument_group("reading tables"), READING)
    add_flags(command.add_argument_group("building a system from tables"), BUILDING)
    names = ", ".join(flag.name for flag in ADDED.values())
    about = f"Each of these adds a FILE that SOURCE lacks: {names}."
    add_flags(command.add_argument_group("further tables", about), ADDED)

    add = command.add_argument_group("large systems").add_argument
    add(
        "--chunks",
        type=_chunks,
        action="extend",
        default=[],
        metavar="DIM=SIZE",
        help="work in pieces with dask, such as draw=100 or draw=100,scenario=1",
    )
    add("--scheduler", metavar="ADDRESS", help="run the chunks on this dask cluster")


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _chunks(text: str) -> list[tuple[str, int]]:
    pairs = [pair(part.strip()) for part in text.split(",")]
    if not all(size.isdecimal() and int(size) > 0 for _, size in pairs):
        raise argparse.ArgumentTypeError(f"sizes are whole numbers, as in draw=100, not {text!r}")
    return [(dim, int(size)) for dim, size in pairs]
