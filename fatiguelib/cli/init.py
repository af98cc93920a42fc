"""`fatiguelib init`: copy the notebooks and data into a folder to work in."""

import argparse
from pathlib import Path
from typing import Any


def _init(args: argparse.Namespace) -> int:
    from fatiguelib.workbook.student_copy import copy_workbook

    return copy_workbook(args.folder, solutions=not args.without_solutions)


def add_command(commands: Any) -> None:
    init = commands.add_parser("init", help="copy the notebooks and data into a folder to work in")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--without-solutions", action="store_true", help="leave the exercises' cells empty")
    init.set_defaults(handler=_init)
