"""What `fit` and `analyse` share: the options of the model, and notes for the user."""

import argparse
import sys
import warnings
from collections.abc import Callable
from typing import Any

from fatiguelib.analysis.settings import DISTS, SCATTERS
from fatiguelib.cli.reading import add_file_arguments
from fatiguelib.curves.registry import MODELS
from fatiguelib.errors import DataError, FatigueWarning, FitError
from fatiguelib.workbook.analysis.words import for_command_line

Handler = Callable[[argparse.Namespace], int]


def tell(notices: list[str]) -> None:
    for notice in notices:
        print(f"note: {notice}", file=sys.stderr)


def _speaking_of_options(handler: Handler) -> Handler:
    def handle(args: argparse.Namespace) -> int:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FatigueWarning)  # each is told as a note instead
            try:
                return handler(args)
            except (DataError, FitError) as error:
                raise DataError(for_command_line(str(error))) from None

    return handle


def add_fitting_command(
    commands: Any, name: str, purpose: str, handler: Handler, default: str
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    models = f"{', '.join(MODELS)} (default: {default})"
    parser.add_argument("--model", type=str.lower, choices=MODELS, metavar="M", help=models)
    parser.add_argument("--dist", type=str.lower, choices=DISTS, metavar="D", help=" or ".join(DISTS))
    parser.add_argument("--slope", type=float, metavar="K", help="fix the slope: N is proportional to S^-K")
    parser.add_argument(
        "--scatter", choices=SCATTERS, default="constant", help="whether it may change with stress"
    )
    add_file_arguments(parser)
    parser.set_defaults(handler=_speaking_of_options(handler))
    return parser
