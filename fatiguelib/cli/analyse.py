"""`fatiguelib analyse`: write a full report on a file of tests."""

import argparse
import sys
from pathlib import Path
from typing import Any

from fatiguelib.cli.fitting import add_fitting_command, tell
from fatiguelib.cli.reading import read_options
from fatiguelib.errors import DataError
from fatiguelib.io.options import quoted
from fatiguelib.workbook.analysis.settings import Settings
from fatiguelib.workbook.analysis.study import read_for_report
from fatiguelib.workbook.analysis.words import counted, number, percent

FAILED = 1


def _headline(series: dict[str, Any], results: dict[str, Any]) -> str:
    settings, life = results["settings"], results["reference_life"]
    terms = f"{percent(1 - settings['p'])} survival, {percent(settings['confidence'])} confidence"
    terms = terms.replace("\u00a0", " ")
    unit = f" {quoted(results['stress_unit'])[1:-1]}".rstrip()
    if series["kind"] == "curve":
        value = next(row["design"] for row in series["design_strengths"] if row["cycles"] == life)
        found = number(value, 4, down=True) + unit if value else "none can be given"
        return f"Design strength at {life:,.12g} cycles ({terms}): {found}"
    if series["kind"] == "life":
        value = series["design_lives"][0]["design"]
        return (
            f"Design life ({terms}): {number(value, down=True) + ' cycles' if value else 'none can be given'}"
        )
    if series["kind"] == "staircase":
        return f"Mean strength of the staircase: {number(series['staircase']['mean'], 4)}{unit}"
    return f"No result. {series['problem']}"


def _analyse(args: argparse.Namespace) -> int:
    asked = {name: getattr(args, name) for name in vars(Settings()) if getattr(args, name) is not None}
    Settings(**asked)
    source, options = args.file.expanduser(), read_options(args)
    if source.exists() and not source.is_file():
        raise DataError(f"{source} is not a file.")
    tests = read_for_report(source, **options)  # a bad file is refused before a kernel is started
    if sys.stderr.isatty():
        print(f"Analysing {counted(len(tests), 'specimen')}; this can take a minute.", file=sys.stderr)

    from fatiguelib.workbook.analysis.run import write_report
    from fatiguelib.workbook.execute import NotebookError

    folder = args.out or Path(f"{source.stem}_report")
    try:
        results = write_report(source, folder, asked | {"read_options": options}, force=args.force)
    except NotebookError as error:
        print(f"fatiguelib: the analysis failed in {error}", file=sys.stderr)
        return FAILED
    tell(results["notices"])
    for series in results["series"]:
        name = f"Series {quoted(series['name'])}: " * (len(results["series"]) > 1)
        tell([name + warning for warning in series["warnings"]])
        print(name + _headline(series, results))
    print(f"Open {folder / 'report.html'}")
    return 0


def add_command(commands: Any) -> None:
    purpose, default = "write a full report on a file of tests", "the simplest that the data support"
    analyse = add_fitting_command(commands, "analyse", purpose, _analyse, default)
    analyse.add_argument(
        "--p", "-p", type=float, help="probability of failure of the design curve (default: 0.1)"
    )
    analyse.add_argument("--confidence", type=float, metavar="C", help="its confidence (default: 0.95)")
    analyse.add_argument(
        "--reference-life",
        type=float,
        metavar="CYCLES",
        help="where to state the design strength (default: a round life that was tested)",
    )
    analyse.add_argument("--seed", type=int, metavar="N", help="for the simulated repeats (default: 0)")
    analyse.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: FILE's name + _report)"
    )
    analyse.add_argument("--force", action="store_true", help="overwrite files that have been edited")
