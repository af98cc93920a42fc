"""The form of the committed notebooks. nbval checks their outputs, but passes a cell that was never run."""

import re
from pathlib import Path

import pytest

from fatiguelib.workbook.course import lesson_and_exercises
from fatiguelib.workbook.execute import read_notebook
from fatiguelib.workbook.exercises import read_keys
from fatiguelib.workbook.index import PARTS, PATHS
from fatiguelib.workbook.ledger import KINDS, read_printed
from fatiguelib.workbook.pages import render_page, tags
from fatiguelib.workbook.runner import ledger_rows

ROOT = Path(__file__).resolve().parents[1]
NAMES = sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
LESSONS = [name for name in NAMES if not name.startswith(("00", "16"))]  # a tour and a template
MOST_WORDS, MOST_CELLS = 1800, 45
OPENING = ["You will learn", "You need first", "Reading time.", "Source.", "Data."]
each_lesson = pytest.mark.parametrize("name", LESSONS, indirect=True)


@pytest.fixture(scope="module", params=NAMES)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def notebook(name):
    return read_notebook(ROOT / "notebooks" / f"{name}.ipynb")


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in tags(cell)]


def test_every_cell_has_run_in_order_without_a_warning(notebook):
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not [
        out for cell in cells for out in cell.outputs if out.get("name") == "stderr" or "ename" in out
    ]
    assert not [cell.source for cell in cells if "NBVAL" in cell.source or "nbval" in str(cell.metadata)]


def test_there_is_one_parameters_cell_and_one_cover(notebook):
    assert len(tagged(notebook, "parameters")) == len(tagged(notebook, "cover")) == 1


def test_every_figure_has_alternative_text(notebook):
    drawing = [
        c for c in code_cells(notebook) if any("image/png" in out.get("data", {}) for out in c.outputs)
    ]
    assert drawing
    assert not [cell.source for cell in drawing if len(cell.metadata.get("alt", "")) < 20]


def test_every_printed_result_is_checked(name, notebook):
    has_paper = (ROOT / "data" / "printed" / f"{name}.csv").exists()
    expected = (
        [(row.quantity, row.printed, row.verdict, row.note, "") for row in read_printed(name).values()]
        if has_paper
        else []
    )
    shown = [
        (r["quantity"], r["printed"], r["verdict"], r["note"], r["problem"]) for r in ledger_rows(notebook)
    ]
    assert shown == expected
    assert all(row.get("kind") in KINDS for row in ledger_rows(notebook))


def test_the_solutions_meet_their_keys(name, notebook):
    checks = [cell for cell in code_cells(notebook) if cell.source.startswith("exercises.check(")]
    assert checks or name.startswith(("00", "16"))
    assert all(cell.outputs[0].data["text/plain"].startswith("✓") for cell in checks)


def test_the_report_has_no_raw_maths_script_or_outside_file(notebook):
    page = render_page(notebook)
    prose = re.sub(r"<(pre|style)\b.*?</\1>|<code>.*?</code>", "", page, flags=re.DOTALL)
    assert not re.findall(
        r".{0,30}(?:\\[a-zA-Z]+|\$|bad-maths|\*\*).{0,30}", re.sub(r'base64,[^"]+', "", prose)
    )
    assert "<script" not in page
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]{0,10})', page))
    assert re.search(r'<meta name="data" content="[^"]+"', page), "the opening must say what the data are"


def prose(cell):
    """What a cell gives to read, computed sentences included."""
    said = [output.get("data", {}).get("text/markdown", "") for output in cell.get("outputs", [])]
    return cell.source if cell.cell_type == "markdown" else "\n".join(said)


def count_words(text):
    """A formula counts as one word, and a sign alone as none."""
    return sum(bool(re.search(r"\w", word)) for word in re.sub(r"\$\$[^$]+\$\$|\$[^$]+\$", "x", text).split())


@each_lesson
def test_the_opening_and_the_sections_are_in_order(name, notebook):
    opening, parameters = notebook.cells[:2]
    assert opening.source.startswith(f"# {name[:2]} · ") and "parameters" in tags(parameters)
    assert [label for label in re.findall(r"\*\*(.+?)\*\*", opening.source) if label in OPENING] == OPENING

    markdown = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    headings = re.findall(r"(?m)^## (.*)", "\n".join(markdown))
    closing = [heading for heading in headings[headings.index("Summary") :] if heading != "Going further"]
    has_paper = (ROOT / "data" / "printed" / f"{name}.csv").exists()
    assert closing == ["Summary", "Exercises", "On your own tests", *["Checking the paper"] * has_paper]
    for heading in headings[headings.index("Exercises") :][:2]:  # a course is cut at these cells
        assert any(source.startswith(f"## {heading}") for source in markdown), f"{heading} must start a cell"
    for following in NAMES[NAMES.index(name) + 1 :][:1]:
        assert f"({following}.ipynb)" in markdown[-1]


@each_lesson
def test_a_lesson_is_short_and_needs_neither_the_ledger_nor_a_readers_file(notebook):
    lesson, exercises = lesson_and_exercises(notebook)
    assert len(lesson) <= MOST_CELLS
    assert sum(count_words(prose(cell)) for cell in lesson) <= 1.03 * MOST_WORDS
    code = [c.source for c in [*lesson, *exercises] if c.cell_type == "code" and "parameters" not in tags(c)]
    assert not [source for source in code if re.search(r"\bledger\b|\bLedger\(|\bdata_file\b", source)]


@each_lesson
def test_each_exercise_has_a_task_a_solution_a_check_and_a_key(name, notebook):
    def role(cell):
        if "solution" in tags(cell):
            return "solution " * (cell.cell_type == "code")
        if task := re.search(r"\*\*Exercise (\d)", cell.source):
            assert f"answer_{task[1]}" in cell.source
            return f"task{task[1]} "
        check = re.fullmatch(r"exercises\.check\((\d)\)", cell.source)
        return f"check{check[1]} " if check else ""

    keys = read_keys(ROOT / "data" / "answers" / f"{name}.csv")
    _, exercises = lesson_and_exercises(notebook)
    assert 2 <= len(keys) <= 5
    assert re.fullmatch(
        "".join(f"task{n} (solution )+check{n} " for n in keys), "".join(map(role, exercises))
    )
    others = [c for c in code_cells(notebook) if "solution" not in tags(c)]
    assert not [cell.source for cell in others if re.search(r"\banswer_\d", cell.source)]
    assert all(cell in exercises for cell in tagged(notebook, "solution"))


def test_every_notebook_is_in_a_part_and_the_tour_gives_the_same_paths_as_the_index():
    assert [int(name[:2]) for name in NAMES] == [number for part in PARTS.values() for number in part]
    tour = "\n".join(map(prose, read_notebook(ROOT / "notebooks" / f"{NAMES[0]}.ipynb").cells))
    links = " ".join(re.findall(r"\]\((\d\d)_\w+\.ipynb", tour))
    assert all(name[:2] in links for name in NAMES[1:])
    for path in PATHS.values():
        assert " ".join(f"{number:02}" for number in path[1:]) in links


def test_the_glossary_defines_each_term_and_symbol_once_and_renders():
    text = (ROOT / "notebooks" / "glossary.md").read_text(encoding="utf-8")
    entries = re.findall(r"(?m)^(?:- \*\*(.+?)\*\*|\| (\$.+?) \|)", text)
    names = [term.lower() or symbol for term, symbol in entries]
    assert len(names) == len(set(names)) > 50
    assert 'bad-maths"' not in render_page(
        {"cells": [{"cell_type": "markdown", "source": text, "metadata": {}}]}
    )
