"""`fatiguelib run`: execute notebooks side by side, check their ledgers and write their reports."""

import hashlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from nbformat import NotebookNode
from tqdm import tqdm

from fatiguelib.errors import DataError
from fatiguelib.io.datasets import workbook_root
from fatiguelib.workbook.execute import NotebookError, execute, notebook_text, read_notebook, stop_kernels
from fatiguelib.workbook.figures import with_stored_figures
from fatiguelib.workbook.files import write_whole
from fatiguelib.workbook.index import COLUMNS, Row, update_ledger, write_index
from fatiguelib.workbook.ledger import METADATA_KEY
from fatiguelib.workbook.optional import reason_to_skip
from fatiguelib.workbook.pages import GENERATOR_MARK, render_page
from fatiguelib.workbook.parameters import checked_overrides, default_parameters

MOST_PROBLEMS_SHOWN = 5
LEDGER_MARK = ",".join(COLUMNS[:-1])  # version 0.1.0 wrote no `kind`


def ledger_rows(notebook: NotebookNode) -> list[Row]:
    """The rows of the last ledger that an executed notebook shows."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [
        output.metadata[METADATA_KEY] for output in outputs if METADATA_KEY in output.get("metadata", {})
    ]
    return shown[-1] if shown else []


def _find(wanted: str, series: Mapping[str, Path]) -> Path:
    """A notebook by its path, its name or the start of its name."""
    if wanted.endswith(".ipynb") and Path(wanted).is_file():
        return Path(wanted).resolve()
    start = wanted.removesuffix(".ipynb")
    start = start.zfill(2) if start.isdigit() else start
    matches = [start] if start in series else [name for name in series if name.startswith(start)]
    if len(matches) != 1:
        raise DataError(
            f"{wanted!r} does not name one notebook. Choose from: {', '.join(matches or series)}."
        )
    return series[matches[0]]


def _output_folder(home: Path, out: Path | None, overrides: Mapping[str, str]) -> Path:
    if not overrides:
        return out or home / "reports"
    if out is None:
        words = "_".join(f"{name}-{Path(value).name}" for name, value in overrides.items())
        digest = hashlib.sha256(repr(sorted(overrides.items())).encode()).hexdigest()[:6]
        return home / "runs" / (re.sub(r"[^\w.-]+", "_", words)[:60] + "_" + digest)
    if out.resolve() == (home / "reports").resolve():
        raise DataError("A run with -p cannot write over the reference reports. Give --out another folder.")
    return out


def _refuse_to_overwrite_strangers(folder: Path, names: Sequence[str]) -> None:
    marks = {f"{name}.html": GENERATOR_MARK for name in [*names, "index", "glossary"]} | {
        "ledger.csv": LEDGER_MARK
    }
    for name, mark in marks.items():
        path = folder / name
        if path.exists() and mark not in path.read_text(encoding="utf-8", errors="replace"):
            raise DataError(f"{path} was not written by fatiguelib. Move it, or give --out another folder.")


def _ledger_failure(rows: Sequence[Row]) -> str:
    problems = [f"{row['quantity']} {row['problem']}" for row in rows if row["problem"]]
    if len(problems) > MOST_PROBLEMS_SHOWN:
        problems[MOST_PROBLEMS_SHOWN:] = [f"and {len(problems) - MOST_PROBLEMS_SHOWN} more"]
    return "".join(f"\n  {problem}" for problem in problems)


def _store(path: Path, text: str) -> None:
    write_whole(path, with_stored_figures(text, path))


def run_notebooks(
    wanted: Sequence[str], *, overrides: Mapping[str, str], out: Path | None, jobs: int | None, refresh: bool
) -> int:
    """Run the `wanted` notebooks, or all that take the `overrides`, and return the exit status."""
    root = workbook_root()
    inside = Path.cwd().is_relative_to(root) and not (root / "__init__.py").exists()
    if refresh and (overrides or not inside):
        raise DataError(
            "--refresh stores the reference outputs: use it inside a copy of the workbook, without -p."
        )
    series = {path.stem: path for path in sorted((root / "notebooks").glob("*.ipynb"))}
    paths = {path.stem: path for path in (_find(name, series) for name in wanted)} or series
    notebooks = {name: read_notebook(path) for name, path in paths.items()}
    if overrides and not wanted:
        notebooks = {
            name: nb for name, nb in notebooks.items() if set(overrides) <= set(default_parameters(nb))
        }
    if not notebooks:
        raise DataError(
            f"No notebook in {root / 'notebooks'} takes {' and '.join(overrides) or 'part in the run'}."
        )
    for name, notebook in list(notebooks.items()):
        if reason := reason_to_skip(notebook):
            print(f"{name} is skipped. {reason}")
            del notebooks[name]
    parameters = {name: checked_overrides(name, nb, overrides) for name, nb in notebooks.items()}
    folder = _output_folder(root if inside else Path.cwd(), out, overrides)
    _refuse_to_overwrite_strangers(folder, list(notebooks))
    pages = {"index", *notebooks, *(name for name in series if (folder / f"{name}.html").is_file())}

    def run_one(name: str) -> NotebookNode:
        return execute(notebooks[name], cwd=paths[name].parent, parameters=parameters[name])

    failures: dict[str, int] = {}
    with ThreadPoolExecutor(jobs or os.cpu_count()) as pool:
        running = {pool.submit(run_one, name): name for name in notebooks}
        try:
            for future in tqdm(as_completed(running), total=len(running), unit="notebook", disable=None):
                name = running[future]
                try:
                    executed = future.result()
                except NotebookError as error:
                    failures[name] = 2 if overrides and error.is_bad_input else 1
                    tqdm.write(f"{name} failed in {error}", file=sys.stderr)
                    continue
                if problems := _ledger_failure(ledger_rows(executed)):
                    failures[name] = 1
                    tqdm.write(f"{name} failed its ledger check:{problems}", file=sys.stderr)
                    continue
                _store(folder / f"{name}.html", render_page(executed, name=name, pages=pages))
                update_ledger(folder, name, ledger_rows(executed))
                if refresh:
                    _store(paths[name], notebook_text(executed))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            stop_kernels()
    if len(failures) < len(notebooks):
        write_index(folder, pages - {"index"}, overrides=overrides)
        written = len(notebooks) - len(failures)
        print(f"{written} of {len(notebooks)} reports written: open {folder / 'index.html'}")
    return min(failures.values(), default=0)
