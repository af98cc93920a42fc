"""`fatiguelib run`: execute notebooks and write their reports."""

import argparse
from pathlib import Path
from typing import Any

from fatiguelib.errors import DataError


def _run(args: argparse.Namespace) -> int:
    # Imported here, like every kernel tool, so that `fatiguelib fit` starts quickly.
    from fatiguelib.workbook.runner import run_notebooks

    if args.jobs is not None and args.jobs < 1:
        raise DataError(f"--jobs must be at least 1, not {args.jobs}.")
    overrides = dict(args.parameter)
    return run_notebooks(
        args.notebooks, overrides=overrides, out=args.out, jobs=args.jobs, refresh=args.refresh
    )


def add_command(commands: Any) -> None:
    run = commands.add_parser("run", help="execute notebooks and write their reports")
    run.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="a name, number or path (default: all)")
    run.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="override a parameter; the reports then go to a folder of their own under runs/",
    )
    run.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: reports)")
    run.add_argument("--jobs", type=int, metavar="N", help="notebooks at a time (default: one a core)")
    run.add_argument("--refresh", action="store_true", help="also store the new outputs in the notebooks")
    run.set_defaults(handler=_run)
