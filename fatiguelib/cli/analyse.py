"""`fatiguelib analyse`: write a full report on a file of tests."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fatiguelib.analysis.findings import Analysis, Series
from fatiguelib.analysis.series import Progress
from fatiguelib.analysis.settings import Settings
from fatiguelib.analysis.study import analyse, read_for_report
from fatiguelib.cli.fitting import add_fitting_command, tell
from fatiguelib.cli.reading import read_options
from fatiguelib.curves.walker import KINDS
from fatiguelib.errors import DataError
from fatiguelib.io.options import quoted
from fatiguelib.workbook.analysis.folder import require_free, write_folder
from fatiguelib.workbook.analysis.stored import results_of
from fatiguelib.workbook.analysis.words import for_command_line, number

STEPS = {
    "reading": "Reading the file",
    "models": "Fitting the models",
    "design": "Working out the design values",
    "checks": "Checking the fit",
    "intervals": "Working out the intervals",
    "together": "Looking at all the series together",
    "report": "Drawing the report",
}


@contextmanager
def _progress() -> Iterator[Progress]:
    """On a terminal, one line that names the current step and is cleared at the end."""
    if not sys.stderr.isatty():
        yield lambda step: None
        return
    from tqdm import tqdm

    with tqdm(bar_format="{desc} ... [{elapsed}]", desc="Starting", leave=False) as line:
        yield lambda step: line.set_description_str(STEPS[step])


def _headline(series: Series, analysis: Analysis) -> str:
    settings, life = analysis.settings, analysis.reference_life
    terms = f"{100 * (1 - settings.p):.6g} % survival, {100 * settings.confidence:.6g} % confidence"
    if settings.named_model or series.kind == "life":
        terms += f", if this model is right: {series.choice and series.choice.name}"
    unit = f" {quoted(analysis.tests.attrs.get('stress_unit', ''))[1:-1]}".rstrip()
    if series.kind == "curve":
        value = series.at(life)["design"]
        found = number(value, 4, down=True) + unit if value else "none can be given"
        return f"Design strength at {life:,.12g} cycles ({terms}): {found}"
    if series.kind == "life":
        value = series.lives["design"].iloc[0]
        found = number(value, down=True) + " cycles" if value else "none can be given"
        return f"Design life ({terms}): {found}"
    if series.steps:
        return f"Mean strength of the staircase: {number(series.steps.strength.mean, 4)}{unit}"
    return f"No result. {for_command_line(series.problem)}"


def _tell_of_mean_stress(analysis: Analysis) -> None:
    if not analysis.settings.stress_is:
        advice = "For one model of all the stress ratios, give --stress-is amplitude, range or maximum."
        return tell([advice] if analysis.mean_stress else [])
    if not analysis.mean_stress:
        tell(["--stress-is has no effect, because no series was tested at several stress ratios."])
    for group in analysis.mean_stress:
        name = f"Series {quoted(group.name)}: " * bool(group.name)
        tell(
            [name + for_command_line(text) for text in (group.fit.notices if group.fit else [group.problem])]
        )
        if group.fit:
            print(f"{name}Walker's mean-stress exponent: gamma = {number(group.fit.params['gamma'])}")


def _analyse(args: argparse.Namespace) -> int:
    asked = {name: value for name in vars(Settings()) if (value := getattr(args, name, None)) is not None}
    Settings(**asked)  # a wrong option is refused before any work
    source = args.file.expanduser()
    folder = (args.out or Path(f"{source.stem}_report")).expanduser()
    if source.exists() and not source.is_file():
        raise DataError(f"{source} is not a file.")
    with _progress() as progress:
        progress("reading")
        tests = read_for_report(source, **read_options(args))
        require_free(folder, source, force=args.force)
        analysis = analyse(tests, **asked, progress=progress)
        progress("report")
        _load_matplotlib_without_a_screen()
        from fatiguelib.workbook.analysis.notebook import page_and_notebook  # `fit` needs none of its imports

        results, documents = results_of(analysis, source), page_and_notebook(analysis, source)
        require_free(folder, source, force=args.force)  # a file may have been edited meanwhile
        write_folder(folder, *documents, results)
    tell(results["notices"])
    for series, record in zip(analysis.series, results["series"], strict=True):
        name = f"Series {quoted(series.name)}: " * (len(analysis.series) > 1)
        tell([name + warning for warning in record["warnings"]])
        print(name + _headline(series, analysis))
    _tell_of_mean_stress(analysis)
    print(f"Open {folder / 'report.html'}")
    return 0


def add_command(commands: Any) -> None:
    purpose, default = "write a full report on a file of tests", "none is assumed"
    parser = add_fitting_command(commands, "analyse", purpose, _analyse, default)
    parser.add_argument(
        "--p", "-p", type=float, help="probability of failure of the design curve (default: 0.1)"
    )
    parser.add_argument("--confidence", type=float, metavar="C", help="its confidence (default: 0.95)")
    parser.add_argument(
        "--reference-life",
        type=float,
        metavar="CYCLES",
        help="where to state the design strength (default: a round life that was tested)",
    )
    parser.add_argument(
        "--stress-is",
        type=str.lower,
        choices=KINDS,
        help="what the stresses are; with it, tests at several stress ratios also get one mean-stress model",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="for the random draws (default: 0)")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="where to write (default: FILE's name + _report)"
    )
    parser.add_argument("--force", action="store_true", help="overwrite files that have been edited")


def _load_matplotlib_without_a_screen() -> None:
    """The user's backend may need a screen, or not be installed. Their environment is left as it was."""
    theirs = os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if theirs is not None:
            os.environ["MPLBACKEND"] = theirs
    matplotlib.use("agg")
