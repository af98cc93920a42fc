"""`fatiguelib init`: a copy of the notebooks and data to work in."""

from collections.abc import Mapping
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from fatiguelib.errors import DataError
from fatiguelib.workbook.execute import notebook_text, read_notebook
from fatiguelib.workbook.files import write_whole
from fatiguelib.workbook.pages import tags

COPIED = ("notebooks/*.ipynb", "notebooks/*.md", "data/*.md", "data/*/*.csv")


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """Leave one empty cell in place of each solution, and no output that gives an answer away."""
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        if "solution" in tags(cell):
            if cells and tags(cells[-1]) == ["exercise"]:
                continue
            cell = new_code_cell(id=cell.id, metadata={"tags": ["exercise"]})
        elif cell.source.startswith("exercises.check("):
            cell.update(outputs=[], execution_count=None)
        cells.append(cell)
    notebook.cells = cells
    return notebook


def workbook_files(root: Path, *, solutions: bool) -> dict[Path, str | bytes]:
    """The files of a copy of the workbook in `root`."""
    return {
        path.relative_to(root): path.read_bytes()
        if solutions or path.suffix != ".ipynb"
        else notebook_text(without_solutions(read_notebook(path)))
        for pattern in COPIED
        for path in root.glob(pattern)
    }


def add_missing_files(folder: Path, files: Mapping[Path, str | bytes]) -> str:
    """Write those of `files` that `folder` lacks, and return a sentence that counts them."""
    if folder.exists() and not folder.is_dir():
        raise DataError(f"{folder} is a file. Name a folder to copy the workbook into.")
    missing = [name for name in files if not (folder / name).exists()]
    for name in missing:
        write_whole(folder / name, files[name])
    kept = len(files) - len(missing)
    untouched = f"; {kept} were there already and are untouched" if kept else ""
    return f"{len(missing)} files copied to {folder}{untouched}."
