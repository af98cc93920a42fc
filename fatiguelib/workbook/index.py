"""The two files that sum up a folder of reports: `ledger.csv` and `index.html`."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from html import unescape
from itertools import groupby
from pathlib import Path
from typing import Any

from fatiguelib.workbook.files import write_whole
from fatiguelib.workbook.ledger import KINDS, tally
from fatiguelib.workbook.pages import template

COLUMNS = ("notebook", "quantity", "source", "printed", "computed", "tolerance", "verdict", "note", "kind")
Row = Mapping[str, str]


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
        "title": find(r"<title>(.*?)</title>"),
        "question": find(r'<meta name="description" content="([^"]*)"'),
        "data": find(r'<meta name="data" content="([^"]*)"'),
        "alt": find(picture + r' alt="([^"]*)"'),
        "picture": find(picture + r' alt="[^"]*" src="([^"]*)"'),
        "tally": tally(row for row in rows if row["notebook"] == page.stem),
    }


def write_index(folder: Path, notebooks: Iterable[str], *, overrides: Mapping[str, str]) -> None:
    """Index the reports of `notebooks` that are in `folder`, from this run or an earlier one."""
    pages = [page for name in sorted(notebooks) if (page := folder / f"{name}.html").is_file()]
    rows = [row for row in read_ledger(folder) if row["notebook"] in {page.stem for page in pages}]
    html = template("index.html").render(
        title="The statistics of fatigue tests",
        cards=[_card(page, rows) for page in pages],
        tally=tally(rows),
        kinds=KINDS,
        disagreements=disagreements(rows),
        overrides=overrides,
    )
    write_whole(folder / "index.html", html)
