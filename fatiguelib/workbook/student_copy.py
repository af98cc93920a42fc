"""`fatiguelib init`: a copy of the notebooks and data to work in."""

from pathlib import Path

from nbformat import NotebookNode

from fatiguelib.errors import DataError
from fatiguelib.io.datasets import bundled_root
from fatiguelib.workbook.execute import notebook_text, read_notebook
from fatiguelib.workbook.files import write_whole


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    """Leave one empty cell in place of each solution, and no output that gives an answer away."""
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        if "solution" in cell.metadata.get("tags", []):
            if cells and cells[-1].metadata.get("tags") == ["exercise"]:
                continue
            empty: dict[str, object] = {
                "cell_type": "code",
                "source": "",
                "outputs": [],
                "execution_count": None,
            }
            cell = NotebookNode(id=cell.id, metadata=NotebookNode(tags=["exercise"]), **empty)
        elif cell.source.startswith("exercises.check("):
            cell.update(outputs=[], execution_count=None)
        cells.append(cell)
    notebook.cells = cells
    return notebook


def copy_workbook(folder: Path, *, solutions: bool) -> int:
    """Add to `folder` the files that it lacks, and return the exit status."""
    root = bundled_root()
    if folder.exists() and not folder.is_dir():
        raise DataError(f"{folder} is a file. Name a folder to copy the workbook into.")
    sources = [
        *root.glob("notebooks/*.ipynb"),
        *root.glob("notebooks/*.md"),
        *root.glob("data/*.md"),
        *root.glob("data/*/*.csv"),
    ]
    missing = {s: target for s in sources if not (target := folder / s.relative_to(root)).exists()}
    for source, target in missing.items():
        strip = source.suffix == ".ipynb" and not solutions
        write_whole(
            target, notebook_text(without_solutions(read_notebook(source))) if strip else source.read_bytes()
        )
    kept = f"; {len(sources) - len(missing)} were there already and are untouched" * (
        len(missing) < len(sources)
    )
    print(f"{len(missing)} files copied to {folder}{kept}. Start with notebooks/00_start_here.ipynb.")
    return 0
