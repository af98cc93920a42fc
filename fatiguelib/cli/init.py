"""`fatiguelib init`: a copy of the notebooks and data to work in, or a course for nbgrader."""

import argparse
from pathlib import Path
from typing import Any

from fatiguelib.io.datasets import bundled_root


def _init(args: argparse.Namespace) -> int:
    from fatiguelib.workbook.course import course_files
    from fatiguelib.workbook.student_copy import add_missing_files, workbook_files

    if args.nbgrader:
        files = course_files(bundled_root())
        advice = "In that folder, run `nbgrader generate_assignment NAME` for a NAME in source/."
    else:
        files = workbook_files(bundled_root(), solutions=not args.without_solutions)
        advice = "Start with notebooks/00_start_here.ipynb."
    print(add_missing_files(args.folder, files), advice)
    return 0


def add_command(commands: Any) -> None:
    init = commands.add_parser("init", help="copy the notebooks and data into a folder to work in")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument("--without-solutions", action="store_true", help="leave the exercises' cells empty")
    init.add_argument(
        "--nbgrader",
        action="store_true",
        help="write a course for nbgrader instead, which removes the solutions when it makes the assignments",
    )
    init.set_defaults(handler=_init)
