"""What ``multireg inspect`` prints: the account of a table, or of each in a recipe or folder."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from multireg._building.collecting import file_table
from multireg._building.life_tables import RULING
from multireg._building.recipes import is_recipe, recipe_arguments
from multireg._cli import terminal
from multireg._cli.flags import given_options, with_flags
from multireg._errors import InputError
from multireg._formats.sources import WithOptions, as_path, is_netcdf, naming
from multireg._sheets.account import Description
from multireg._sheets.reading import describe_table


def inspect(args: Namespace) -> None:
    options = given_options(args) | ({"variable": args.variable} if args.variable else {})
    doubtful = False
    for number, (heading, account) in enumerate(_accounts(args.source, options)):
        offers = [x for x in account.split("\n\n") if x.startswith(("Warning: ", "Refused: "))]
        remedy = with_flags(said := "".join(offers)).removeprefix(said)
        if "variable=" in said:
            remedy += "\nOn the command line, variable= is --variable."
        terminal.show("\n" * bool(number) + f"{heading}{account}{remedy}")
        doubtful |= bool(offers)
    if doubtful and args.strict:
        raise InputError("A table was refused or gave a warning, and there is --strict.")


def _accounts(source: str, options: dict[str, Any]) -> Iterator[tuple[str, Description]]:
    path = as_path(source)
    if is_recipe(path):
        if options:
            raise InputError("A recipe states the options of each table. Leave out the flags.")
        with naming(path.name):
            tables = recipe_arguments(path)
        for name, table in tables.items():
            if isinstance(table, WithOptions):
                yield f"[{name}] ", _account(table.source, name, dict(table.options))
    elif isinstance(path, Path) and path.is_dir() and not is_netcdf(path):
        files = {file: of for file in sorted(path.iterdir()) if (of := file_table(file.name))}
        if not files:
            raise InputError(f"{source} has no file named after a table. Name one file.")
        for file, name in files.items():
            yield f"[{name}] ", _account(file, name, options)
    else:
        yield "", describe_table(source, **options)


def _account(path: Path, name: str, options: dict[str, Any]) -> Description:
    """Of several quantities, that of the table's own name is meant, as it is for a builder."""
    plain = describe_table(path, **options)
    if plain.refusal and "variable" not in options:
        for variable in RULING if name == "life_table" else [name]:
            if not (chosen := describe_table(path, **options, variable=variable)).refusal:
                return chosen
    return plain
