"""The arguments of every command that reads a file of tests."""

import argparse
from pathlib import Path
from typing import Any

from fatiguelib.io.options import OPTIONS


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, aligned text, JSON or a workbook")
    reading = parser.add_argument_group("reading the file", "each is inferred unless it is given")
    for option, (kind, placeholder, text) in OPTIONS.items():
        how: dict[str, Any] = (
            {"action": "store_true"} if kind is bool else {"type": kind, "metavar": placeholder}
        )
        reading.add_argument(f"--{option.replace('_', '-')}", default=None, help=text, **how)


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_tests` that were given. Each is a plain value that JSON can hold."""
    return {name: getattr(args, name) for name in OPTIONS if getattr(args, name) is not None}
