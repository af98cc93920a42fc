"""A reader's copy of the released notebooks runs, and meets its own printed values and keys."""

import shutil
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from fatiguelib.workbook.execute import execute
from fatiguelib.workbook.runner import ledger_rows

COPY = Path(__file__).with_name("copy_0.1.0")


def rows_in(path):
    return len(path.read_text(encoding="utf-8").splitlines()) - 1 if path.exists() else 0


@pytest.mark.parametrize("name", ["03_carbon_steel_022", "14_one_likelihood"])
def test_a_released_notebook_gives_its_released_results(tmp_path, name):
    copy = shutil.copytree(COPY, tmp_path / "copy")
    cells = (copy / "notebooks" / f"{name}.txt").read_text(encoding="utf-8").split("# %%\n")[1:]
    notebook = execute(new_notebook(cells=list(map(new_code_cell, cells))), cwd=copy / "notebooks")
    assert [row["problem"] for row in ledger_rows(notebook)] == [""] * rows_in(
        copy / f"data/printed/{name}.csv"
    )
    checks = [cell for cell in notebook.cells if cell.source.startswith("exercises.check(")]
    marks = [cell.outputs[0].data["text/plain"][0] for cell in checks]
    assert marks == ["✓"] * rows_in(copy / f"data/answers/{name}.csv")
