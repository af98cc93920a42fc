"""`fatiguelib read`: show how a file of tests is understood."""

import argparse
from typing import Any

from fatiguelib.cli.reading import add_file_arguments, read_options
from fatiguelib.errors import DataError
from fatiguelib.io.explanation import explain
from fatiguelib.io.options import as_flags


def _read(args: argparse.Namespace) -> int:
    try:
        print(as_flags(explain(args.file, read_options(args))))
    except DataError as error:
        raise DataError(as_flags(str(error))) from None
    return 0


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "read",
        help="show how a file is understood, column by column",
        description="Show how a file is understood, column by column, or why it is refused.",
    )
    add_file_arguments(parser)
    parser.set_defaults(handler=_read)
