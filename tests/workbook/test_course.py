"""A course from `init --nbgrader`. To mark every assignment and not only one, set ASSIGNMENTS="*"."""

import csv
import os
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from fatiguelib.cli.main import main
from fatiguelib.workbook import assert_answer
from fatiguelib.workbook.execute import read_notebook
from fatiguelib.workbook.exercises import read_keys
from fatiguelib.workbook.kernel import socket_options
from fatiguelib.workbook.optional import reason_to_skip


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my course é")
    assert main(["init", str(folder), "--nbgrader"]) == 0
    return folder


@pytest.mark.parametrize("answers", [{}, {"a": "many"}, {"a": [1, 2]}, {"a": float("nan")}, {"a": 2.7}])
def test_a_missing_or_wrong_answer_fails_without_showing_the_key(answers):
    with pytest.raises(AssertionError) as error:
        assert_answer("a", answers, key=2.5, tolerance=0.1)
    assert "2.5" not in "".join(error.value._render_traceback_())


def test_every_exercise_is_marked_and_its_key_and_solution_are_only_in_the_hidden_regions(course, root):
    for keys_file in root.glob("data/answers/*.csv"):
        original = read_notebook(root / "notebooks" / f"{keys_file.stem}.ipynb")
        if reason_to_skip(original):
            continue
        folder = course / "source" / keys_file.stem
        assert {path.name for path in folder.iterdir()} == {"glossary.md", f"{keys_file.stem}.ipynb"}
        cells = read_notebook(folder / f"{keys_file.stem}.ipynb").cells
        assert not any(cell.get("outputs") for cell in cells)
        text = "\n".join(cell.source for cell in cells)
        hidden = re.findall(r'"answer_(\d+)", globals\(\), key=(.*), tolerance=(.*)\)', text)
        assert {int(n): (float(key), float(room)) for n, key, room in hidden} == read_keys(keys_file)

        visible = re.sub(r"### BEGIN .*?### END ", "", text, flags=re.DOTALL)
        assert not re.findall(r"globals\(\), key=|exercises\.check\(|Exercises\(|answer_\d+ = ", visible)
        solutions = [cell.source for cell in original.cells if "solution" in cell.metadata.get("tags", [])]
        assert not [solution for solution in solutions if solution in visible]
        for link in re.findall(
            r"\]\(([^)]+\.(?:ipynb|md))", text + (folder / "glossary.md").read_text("utf-8")
        ):
            assert (folder / link).exists()


def test_a_teachers_changes_are_never_overwritten(tmp_path):
    (tmp_path / "nbgrader_config.py").write_text("mine")
    assert main(["init", str(tmp_path), "--nbgrader"]) == 0
    assert (tmp_path / "nbgrader_config.py").read_text() == "mine"


def test_nbgrader_gives_full_marks_to_a_solved_copy_and_none_to_an_empty_one(
    course, root, tmp_path, monkeypatch
):
    pytest.importorskip("nbgrader")
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)  # it calls alembic
    with (course / "nbgrader_config.py").open("a", encoding="utf-8") as config:
        config.write(f"\nc.KernelManager.update({socket_options(str(tmp_path))!r})\n")

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        result = subprocess.run(command, cwd=course, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr

    pattern = os.getenv("ASSIGNMENTS", "03*")
    names = sorted(path.name for path in course.glob(f"source/{pattern}"))
    nbgrader("generate_assignment", pattern)
    expected = {}
    for name in names:
        for student in ("solved", "empty"):
            shutil.copytree(course / "release" / name, course / "submitted" / student / name)
        submission = course / "submitted" / "solved" / name / f"{name}.ipynb"
        assert not re.findall(r"globals\(\), key=|answer_\d+ = ", submission.read_text(encoding="utf-8"))
        solved = read_notebook(submission)
        teachers = {cell.id: cell for cell in read_notebook(course / "source" / name / f"{name}.ipynb").cells}
        for cell in solved.cells:
            if cell.id.startswith("answer_"):
                cell.source = teachers[cell.id].source
        nbformat.write(solved, submission)
        points = len(read_keys(root / "data" / "answers" / f"{name}.csv"))
        expected |= {(name, "solved"): (points, points), (name, "empty"): (0, points)}

    nbgrader("autograde", pattern)
    nbgrader("export")
    with (course / "grades.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    marks = {(r["assignment"], r["student_id"]): (float(r["score"]), float(r["max_score"])) for r in rows}
    assert marks == expected

    nbgrader("generate_feedback", names[0], "--student", "empty")
    feedback = (course / "feedback" / "empty" / names[0] / f"{names[0]}.html").read_text(encoding="utf-8")
    assert "Store your result" in feedback and "HIDDEN TESTS" not in feedback
    assert "key=" not in re.sub(r"<[^>]+>", "", feedback).partition("Exercise 1")[2]
