"""The `fatiguelib` command. Exit status: 0 done, 1 a notebook or a ledger check failed, 2 bad input."""

import argparse
import io
import sys
from collections.abc import Sequence
from typing import NoReturn

from fatiguelib import __version__
from fatiguelib.cli import analyse, fit, init, read, run
from fatiguelib.errors import DataError, FitError

COMMANDS = (run, fit, analyse, read, init)
BAD_INPUT, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {message}\nSee '{self.prog} --help'.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="fatiguelib", description="The statistics of fatigue tests.")
    parser.add_argument("--version", action="version", version=f"fatiguelib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in COMMANDS:
        command.add_command(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows code page has no σ
    args = _parser().parse_args(argv)
    try:
        return args.handler(args)
    except (DataError, FitError, OSError) as error:
        print(f"fatiguelib: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("fatiguelib: interrupted.", file=sys.stderr)
        return INTERRUPTED
