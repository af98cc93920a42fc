"""The files that sum up a folder of reports: `ledger.csv`, `index.html` and `glossary.html`."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from html import unescape
from itertools import groupby
from pathlib import Path
from typing import Any

from fatiguelib.io.datasets import bundled_root, workbook_root
from fatiguelib.workbook.files import write_whole
from fatiguelib.workbook.ledger import KINDS, tally
from fatiguelib.workbook.pages import render_page, template

COLUMNS = ("notebook", "quantity", "source", "printed", "computed", "tolerance", "verdict", "note", "kind")
Row = Mapping[str, str]
# Notebook 00 lists the same parts and paths.
PARTS = {
    "Start": range(1),
    "Part 1. Probability curves from a few specimens": range(1, 6),
    "Part 2. Confidence, and the distribution of life": range(6, 9),
    "Part 3. The whole S-N curve and its scatter": range(9, 14),
    "Part 4. From your tests to a design": range(14, 20),
}
PATHS = {
    "A short path for a student": (0, 1, 3, 6, 7, 14, 17),
    "A short path for a test engineer": (0, 16, 17, 15, 19),
}


def read_ledger(folder: Path) -> list[Row]:
    if not (folder / "ledger.csv").is_file():
        return []
    with (folder / "ledger.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def update_ledger(folder: Path, notebook: str, rows: Iterable[Row]) -> None:
    """Replace one notebook's rows and keep the others."""
    kept = [row for row in read_ledger(folder) if row["notebook"] != notebook]
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(sorted([*kept, *rows], key=lambda row: row["notebook"]))
    write_whole(folder / "ledger.csv", text.getvalue())


def disagreements(rows: Iterable[Row]) -> list[list[Row]]:
    """The rows that differ from their paper, in runs that share a notebook and an explanation."""
    differing = (row for row in rows if row["verdict"] == "differs")
    return [list(run) for _, run in groupby(differing, lambda row: (row["notebook"], row["note"]))]


def _card(page: Path, rows: list[Row]) -> dict[str, Any]:
    html = page.read_text(encoding="utf-8")

    def find(pattern: str) -> str:
        return unescape(found[1]) if (found := re.search(pattern, html)) else ""

    picture = '<img class="cover"' if '<img class="cover"' in html else "<img"
    return {
        "name": page.stem,
        "number": int(number[1]) if (number := re.match(r"(\d\d)_", page.stem)) else None,
        "title": find(r"<title>(.*?)</title>"),
        "question": find(r'<meta name="description" content="([^"]*)"'),
        "data": find(r'<meta name="data" content="([^"]*)"'),
        "alt": find(picture + r' alt="([^"]*)"'),
        "picture": find(picture + r' alt="[^"]*" src="([^"]*)"'),
        "tally": tally(row for row in rows if row["notebook"] == page.stem),
    }


def _parts(cards: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    parts: dict[str, list[dict[str, Any]]] = {}
    for card in cards:
        part = next((name for name, numbers in PARTS.items() if card["number"] in numbers), "Other notebooks")
        parts.setdefault(part, []).append(card)
    return parts


def _paths(cards: list[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
    """The reading paths whose pages are all there."""
    numbered = {card["number"]: card for card in cards}
    return {name: [numbered[n] for n in path] for name, path in PATHS.items() if set(path) <= set(numbered)}


def glossary_page(pages: Iterable[str]) -> str:
    """The glossary of a reader's copy as a page, or the shipped one if that copy has none."""
    files = (root / "notebooks" / "glossary.md" for root in (workbook_root(), bundled_root()))
    text = next(filter(Path.is_file, files)).read_text(encoding="utf-8-sig", errors="replace")
    cell = {"cell_type": "markdown", "source": text, "metadata": {}}
    return render_page({"cells": [cell]}, pages={"index", *pages})


def write_index(folder: Path, notebooks: Iterable[str], *, overrides: Mapping[str, str]) -> None:
    """Index the reports of `notebooks` that are in `folder`, from this run or an earlier one."""
    pages = [page for name in sorted(notebooks) if (page := folder / f"{name}.html").is_file()]
    rows = [row for row in read_ledger(folder) if row["notebook"] in {page.stem for page in pages}]
    cards = [_card(page, rows) for page in pages]
    html = template("index.html").render(
        title="The statistics of fatigue tests",
        parts=_parts(cards),
        paths=_paths(cards),
        tally=tally(rows),
        kinds=KINDS,
        disagreements=disagreements(rows),
        overrides=overrides,
    )
    write_whole(folder / "glossary.html", glossary_page(page.stem for page in pages))
    write_whole(folder / "index.html", html)
