"""What each command does."""

from argparse import Namespace
from contextlib import ExitStack

import xarray as xr

from multireg._analysis import projection
from multireg._analysis.validation import validate
from multireg._cli import analyses, terminal
from multireg._cli.cluster import computing
from multireg._cli.outputs import NETCDF, PAGES, SHEETS, check_output
from multireg._cli.sources import open_source
from multireg._display.report import write_report
from multireg._display.text import summary
from multireg._editing.splitting import split_ages
from multireg._errors import InputError
from multireg._formats.sources import naming
from multireg._formats.writing import replacing, write_netcdf
from multireg._sheets.saving import save
from multireg.datasets._catalogue import CATALOGUE, Downloaded
from multireg.datasets._downloads import cache, fetch, is_cached


def analyze(args: Namespace) -> None:
    check_output("-o", args.output, NETCDF, args)
    check_output("--report", args.report, PAGES, args)
    with (
        computing(bool(args.chunks), args.scheduler),
        open_source(args) as source,
        ExitStack() as saving,
    ):
        if isinstance(source, xr.Dataset):
            results = analyses.of_system(
                source,
                years=args.years,
                start=args.start,
                method=args.method,
                open_age=args.open_age,
            )
        elif args.years is not None or args.start is not None:
            raise _nobody_to_project(args.source)
        else:
            results = analyses.of_matrix(source)
        title = str(source.attrs.get("title", args.source))
        text = summary(title, source, results)
        if args.output:
            # It takes its place only once the report has been written too.
            draft = saving.enter_context(replacing(args.output))
            for name, result in results.items():
                write_netcdf(result, draft, name)
        if args.report:
            write_report(
                source,
                args.report,
                years=args.years,
                title=title,
                start=args.start,
                method=args.method,
                open_age=args.open_age,
            )
    terminal.show(text)


def convert(args: Namespace) -> None:
    check_output("-o", args.output, NETCDF, args)
    with computing(bool(args.chunks), args.scheduler), open_source(args) as source:
        save(validate(source) if isinstance(source, xr.Dataset) else source, args.output)


def project(args: Namespace) -> None:
    if not args.output and not args.report:
        raise InputError("Say what to write: -o FILE, --report FILE, or both.")
    if (args.boundaries and not args.report) or (args.key and not args.boundaries):
        raise InputError("The map needs --report and --boundaries; --key names their column.")
    check_output("-o", args.output, NETCDF + SHEETS, args)
    check_output("--report", args.report, PAGES, args)
    options = {"start": args.start, "method": args.method, "open_age": args.open_age}
    with (
        computing(bool(args.chunks), args.scheduler),
        open_source(args) as system,
        ExitStack() as saving,
    ):
        if isinstance(system, xr.DataArray):
            raise _nobody_to_project(args.source)
        title = str(system.attrs.get("title", args.source))
        if args.step is not None:
            with naming("--step"):
                system = split_ages(system, args.step)
        if args.report:
            # It takes its place only once the result has been written too.
            write_report(
                system,
                saving.enter_context(replacing(args.report)),
                kind="projection",
                years=args.years,
                boundaries=args.boundaries,
                key=args.key,
                title=title,
                **options,
            )
        if args.output:
            result = projection.project(system, args.years, components=args.components, **options)
            save(result, args.output)


def _nobody_to_project(source: str) -> InputError:
    return InputError(f"{source} is a net reproduction matrix: it has no population to project.")


def datasets(args: Namespace) -> None:
    remote = {name: x.files for name, x in CATALOGUE.items() if isinstance(x, Downloaded)}
    failures = []
    for name, files in remote.items() if args.download else ():
        try:
            fetch(name, files)
        except (InputError, OSError) as error:
            failures.append(str(error))

    try:
        footer = f"The cache is {cache()}"
        states = {
            name: "cached" if is_cached(name, x) else "to download" for name, x in remote.items()
        }
    except ImportError:
        footer = "Downloads need multireg's 'data' extra."
        states = dict.fromkeys(remote, "to download")
    width = max(map(len, CATALOGUE))
    for name, entry in sorted(CATALOGUE.items()):
        terminal.show(f"{name:{width}}  {states.get(name, 'bundled'):11}  {entry.title}")
    terminal.show(f"\n{footer}")
    if failures:
        raise OSError("\n".join(failures))
