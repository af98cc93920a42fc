"""analysis.ipynb with its outputs, and report.html, both from findings that are already worked out."""

import json
from pathlib import Path
from typing import Any

from fatiguelib.analysis.findings import Analysis
from fatiguelib.workbook.analysis.sections import SECTIONS, Output, section
from fatiguelib.workbook.pages import render_page
from fatiguelib.workbook.prose import plain

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
OPENING = """\
The next cell holds all that you can set; `help(analyse)` describes each setting. `p` is the probability of
failure that the design curve allows, and `confidence` is how sure you want to be that it is not exceeded.
`read_options` settles what a file leaves open: where the report speaks of `--runout-value 1`, write
`{"runout_value": "1"}`."""
SETUP = """\
import fatiguelib as fl
from fatiguelib import plots
from fatiguelib.workbook.analysis import Report, analyse, read_for_report

plots.use_style()
tests = read_for_report(data_file, **read_options)
analysis = analyse(
    tests,
{}
)
report = Report(analysis, source=data_file)"""
CLOSING = """\
## Carry on from here

`tests` is the table as read. `curves` has the design curve of each series by name, unless a model was named:
ask one for `strength(cycles)`, `life(stress)` or `plot()`. `analysis.fits` has the fitted model of each
series, and `fit` is the first: ask it for `life(stress, p)`, `strength(cycles, p)` or
`probability(stress, cycles)`. For one stress level it takes no stress."""


def _text(name: str, source: str) -> dict[str, Any]:
    return {"cell_type": "markdown", "id": name, "metadata": {}, "source": source}


def _code(name: str, source: str, outputs: list[Output]) -> dict[str, Any]:
    shown = [{"output_type": "display_data", **output} for output in outputs]
    metadata = {"tags": ["parameters"]} if name == "settings" else {}
    return {"cell_type": "code", "id": name, "metadata": metadata, "source": source, "outputs": shown}


def page_and_notebook(analysis: Analysis, source: Path) -> tuple[str, str]:
    """The text of both files. Each cell of the notebook holds what running it would show."""
    settings = vars(analysis.settings)
    given = {"data_file": str(source.resolve()), "read_options": analysis.tests.attrs["read_options"]}
    title = _text("title", f"# Fatigue test report: {plain(source.name)}")
    sections = [_code(name, f"report.{name}()", section(name, analysis, source.name)) for name in SECTIONS]
    cells = [
        title,
        _text("opening", OPENING),
        _code("settings", "\n".join(f"{name} = {value!r}" for name, value in (given | settings).items()), []),
        _code("setup", SETUP.format("\n".join(f"    {name}={name}," for name in settings)), []),
        *sections,
        _text("closing", CLOSING),
        _code("carry-on", "curves, fit = analysis.design_curves, analysis.fit", []),
    ]
    for count, cell in enumerate((cell for cell in cells if "outputs" in cell), 1):
        cell["execution_count"] = count
    notebook = {"cells": cells, "metadata": METADATA, "nbformat": 4, "nbformat_minor": 5}
    page = render_page({"cells": [title, *sections]}, show_code=False)
    return page, json.dumps(notebook, indent=1) + "\n"
