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
                hint = " Other models have others: give --model." * (
                    "to fix: " in str(error) and not args.model
                )
                raise DataError(for_command_line(str(error)) + hint) from None

    return handle


class _Fixed(argparse.Action):
    """Gathers each NAME=VALUE into one dictionary."""

    def __call__(self, parser: Any, args: Any, text: Any, option: str | None = None) -> None:
        name, _, value = (part.strip() for part in text.partition("="))
        if name in (args.fixed or {}):
            parser.error(f"--fixed gives {name} twice.")
        try:
            args.fixed = (args.fixed or {}) | {name: float(value)}
        except ValueError:
            parser.error(f"--fixed needs NAME=VALUE with a number, such as sigma=0.45, not {text!r}.")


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
    known = "hold a known parameter of the model, such as sigma=0.45; may be repeated"
    parser.add_argument("--fixed", action=_Fixed, metavar="NAME=VALUE", help=known)
    add_file_arguments(parser)
    parser.set_defaults(handler=_speaking_of_options(handler))
    return parser
