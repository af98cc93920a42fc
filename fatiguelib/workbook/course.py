"""`fatiguelib init --nbgrader`: the lessons and their exercises as the assignments of a marked course."""

import re
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from fatiguelib.workbook.execute import notebook_text, read_notebook
from fatiguelib.workbook.exercises import read_keys
from fatiguelib.workbook.optional import reason_to_skip
from fatiguelib.workbook.pages import TEMPLATES, tags

TEST_CELL = """\
from fatiguelib.workbook import assert_answer

assert_answer("{name}", globals())  # checks only that it is a number; its value is marked after you submit
### BEGIN HIDDEN TESTS
assert_answer("{name}", globals(), key={key!r}, tolerance={tolerance!r})
### END HIDDEN TESTS"""
CLOSING = (
    "Before you submit, restart the kernel and run all cells. The sections that follow the exercises "
    "in the workbook are not part of this assignment."
)


def lesson_and_exercises(notebook: NotebookNode) -> tuple[list[NotebookNode], list[NotebookNode]]:
    """The cells before the heading `## Exercises`, and those from it up to the next section."""
    cells = notebook.cells
    headings = [
        i
        for i, cell in enumerate(cells)
        if cell.cell_type == "markdown" and re.search("(?m)^## ", cell.source)
    ]
    start = next((i for i in headings if re.search("(?m)^## Exercises", cells[i].source)), len(cells))
    end = next((i for i in headings if i > start), len(cells))
    return cells[:start], cells[start:end]


def _role(grade_id: str, **flags: Any) -> dict[str, Any]:
    """A cell's metadata for nbgrader."""
    unset = dict.fromkeys(("grade", "solution", "locked", "task"), False)
    return {"nbgrader": {"schema_version": 3, "grade_id": grade_id} | unset | flags}


def _with_course_links(markdown: str, assignments: Container[str]) -> str:
    """Each assignment has a folder of its own. A link to anything that a student lacks becomes text."""

    def move(link: re.Match[str]) -> str:
        name = link["target"].partition(".ipynb")[0]
        if name in assignments:
            return f"[{link['text']}](../{name}/{name}.ipynb)"
        return link[0] if link["target"].startswith(("glossary.md", "http")) else link["text"]

    return re.sub(r"\[(?P<text>[^][]+)\]\((?P<target>[^)\s]*(?:\.ipynb|\.md|#)[^)\s]*)\)", move, markdown)


def _marked(section: list[NotebookNode], keys: Mapping[int, tuple[float, float]]) -> list[NotebookNode]:
    """Each exercise's solution as one cell for the student's answer, and its check as a hidden test."""
    cells: list[NotebookNode] = []
    solution: list[str] = []
    for cell in section:
        if "solution" in tags(cell):
            if cell.cell_type == "code":
                solution.append(cell.source)
        elif check := re.match(r"exercises\.check\((\d+)", cell.source):
            name, (key, tolerance) = f"answer_{check[1]}", keys[int(check[1])]
            region = "\n".join(["### BEGIN SOLUTION", *solution, "### END SOLUTION"])
            test = TEST_CELL.format(name=name, key=key, tolerance=tolerance)
            marked = _role(f"test_{name}", grade=True, locked=True, points=1)
            cells.append(new_code_cell(region, id=name, metadata=_role(name, solution=True)))
            cells.append(new_code_cell(test, id=f"test_{name}", metadata=marked))
            solution = []
        elif source := re.sub(r"(?ms)^exercises = Exercises\(.*", "", cell.source).rstrip():
            cells.append(NotebookNode(cell, source=source))
    return cells


def _assignment(notebook: NotebookNode, keys_file: Path, assignments: Container[str]) -> str:
    # The later sections stay out: they may compute an answer, and marking would have to run them.
    lesson, exercises = lesson_and_exercises(notebook)
    closing = new_markdown_cell(CLOSING, id="closing")
    notebook.cells = [*lesson, *_marked(exercises, read_keys(keys_file)), closing]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        else:
            cell.source = _with_course_links(cell.source, assignments)
        if "parameters" in tags(cell):  # the keys hold for the default values, which nbgrader then restores
            cell.metadata.update(_role("parameters", locked=True))
    return notebook_text(notebook)


def course_files(root: Path) -> dict[Path, str | bytes]:
    """The files of a course made from the workbook in `root`: one assignment for each file of keys."""
    notebooks = {}
    for keys in sorted(root.glob("data/answers/*.csv")):
        notebook = read_notebook(root / "notebooks" / f"{keys.stem}.ipynb")
        if reason := reason_to_skip(notebook):
            print(f"{keys.stem} is skipped. {reason}")
        else:
            notebooks[keys.stem] = notebook, keys
    glossary = _with_course_links((root / "notebooks" / "glossary.md").read_text(encoding="utf-8"), notebooks)
    files: dict[Path, str | bytes] = {
        Path("nbgrader_config.py"): (TEMPLATES / "nbgrader_config.txt").read_bytes()
    }
    for name, (notebook, keys) in notebooks.items():
        files[Path("source", name, f"{name}.ipynb")] = _assignment(notebook, keys, notebooks)
        files[Path("source", name, "glossary.md")] = glossary
    return files
