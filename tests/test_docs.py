"""The docs and the committed reports: their examples run, their links resolve, and they are up to date."""

import re
import runpy
from html import unescape
from pathlib import Path
from urllib.parse import unquote

import matplotlib.pyplot as plt
import pytest

import fatiguelib
from fatiguelib.workbook.execute import read_notebook
from fatiguelib.workbook.index import COLUMNS, read_ledger
from fatiguelib.workbook.pages import render_page
from fatiguelib.workbook.runner import ledger_rows

ROOT = Path(__file__).resolve().parents[1]
DOCS = [
    ROOT / "README.md",
    ROOT / "notebooks" / "glossary.md",
    ROOT / "data" / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
REPORTS = sorted(ROOT.glob("reports/*.html"))


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def text_of(path):
    if path.suffix == ".ipynb":
        return "\n".join(cell.source for cell in read_notebook(path).cells if cell.cell_type == "markdown")
    return path.read_text(encoding="utf-8")


def examples(path):
    return re.findall(r"^```python\n(.*?)^```", text_of(path), flags=re.DOTALL | re.MULTILINE)


def links(path):
    if path.suffix == ".html":
        return map(unescape, re.findall(r'href="([^"]*)"', text_of(path)))
    return re.findall(
        r"\]\(([^)\s]+)\)", re.sub(r"```.*?```|`[^`]*`|\$[^$]*\$", "", text_of(path), flags=re.DOTALL)
    )


def anchors(path):
    if path.suffix == ".html":
        return re.findall(r' id="([^"]*)"', text_of(path))
    headings = re.findall(r"^#+ (.*)", text_of(path), flags=re.MULTILINE)
    as_shown = (re.sub(r"[^\w -]", "", h).lower() if path.suffix == ".md" else h for h in headings)
    return [heading.replace(" ", "-") for heading in as_shown]


@pytest.mark.parametrize("page", [page for page in DOCS if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(examples(page)), page.name, "exec"), {})
    plt.close("all")


@pytest.mark.parametrize("page", [*DOCS, *NOTEBOOKS, *REPORTS], ids=name_of)
def test_every_link_resolves(page):
    for link in links(page):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name_of)
def test_a_report_shows_its_notebook(path):
    def words(page):
        return re.sub(r'base64,[^"]*', "", page)

    notebook = read_notebook(path)
    page = render_page(notebook, name=path.stem, pages={"index", *(other.stem for other in NOTEBOOKS)})
    assert words(text_of(ROOT / "reports" / f"{path.stem}.html")) == words(page), "fatiguelib run --refresh"
    stored = [row for row in read_ledger(ROOT / "reports") if row["notebook"] == path.stem]
    assert stored == [{key: row[key] for key in COLUMNS} for row in ledger_rows(notebook)]


def test_the_discrepancies_follow_the_ledger():
    generated = runpy.run_path(str(ROOT / "docs" / "generate.py"))["discrepancies"]()
    assert text_of(ROOT / "docs" / "discrepancies.md") == generated, "python docs/generate.py"


def test_every_public_name_and_data_set_is_described():
    library, data = text_of(ROOT / "docs" / "reference.md"), text_of(ROOT / "data" / "README.md")
    assert [name for name in fatiguelib.__all__ if name not in library] == []
    files = [*ROOT.glob("data/measured/*"), *ROOT.glob("data/simulated/*")]
    assert [file.name for file in files if file.name not in data] == []
