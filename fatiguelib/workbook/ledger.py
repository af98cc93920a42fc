"""Sets what a notebook computes beside what its paper prints."""

import csv
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from decimal import Decimal, InvalidOperation
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from fatiguelib.errors import DataError
from fatiguelib.io.datasets import bundled_root, data_path

VERDICTS = ("agrees", "differs", "no data")
# What a row proves. Counts are never added across kinds.
KINDS = {
    "specimens": "Recomputed from specimens",
    "method": "Method applied to printed values",
    "arithmetic": "Arithmetic and look-ups",
}
METADATA_KEY = "fatiguelib_ledger"
ROUNDING_SLACK = 1 + 1e-9  # a value exactly half a unit off must not fail on its binary representation
MOST_ROWS_UNFOLDED = 15


@dataclass(frozen=True)
class Printed:
    """A row of `data/printed/`. `printed` is a number, a bound such as "<0.01", or a word."""

    quantity: str
    source: str
    printed: str
    tolerance: str
    verdict: str
    pinned: str
    note: str
    kind: str = ""  # a copy made by version 0.1.0 has no such column


@dataclass(frozen=True)
class Entry:
    """A row of `reports/ledger.csv`, and what is wrong with it, if anything."""

    notebook: str
    quantity: str
    source: str
    printed: str
    computed: str
    tolerance: str
    verdict: str
    note: str
    problem: str = ""
    kind: str = ""


def tally(rows: Iterable[Mapping[str, str]]) -> dict[str, dict[str, int]]:
    """The number of rows with each verdict, for each kind that has rows. Rows without a kind are under ""."""
    count = Counter((row.get("kind", ""), row["verdict"]) for row in rows)
    by_kind = {kind: {verdict: count[kind, verdict] for verdict in VERDICTS} for kind in [*KINDS, ""]}
    return {kind: verdicts for kind, verdicts in by_kind.items() if any(verdicts.values())}


def _last_digit(text: str) -> int | None:
    """The power of ten of the last digit in `text`; None for a word."""
    try:
        exponent = Decimal(text.lstrip("<>")).as_tuple().exponent
    except InvalidOperation:
        return None
    return exponent if isinstance(exponent, int) else None


def _is_bound(text: str) -> bool:
    return text.startswith(("<", ">"))


def _tolerance(row: Printed) -> str:
    digit = _last_digit(row.printed)
    if digit is None or _is_bound(row.printed):
        return ""
    return row.tolerance or f"{0.5 * 10.0**digit:g}"


def _matches(value: Any, text: str, tolerance: str) -> bool:
    if isinstance(value, str) or _last_digit(text) is None:
        return str(value) == text
    if _is_bound(text):
        return value < float(text[1:]) if text[0] == "<" else value > float(text[1:])
    return abs(value - float(text)) <= float(tolerance) * ROUNDING_SLACK


def _as_text(value: Any, printed: str) -> str:
    """Two digits more than the paper gives: enough to compare, too few to show a machine's rounding."""
    digit = _last_digit(printed)
    if isinstance(value, str | int | np.integer):
        return str(value)
    if digit is None or _is_bound(printed) or not np.isfinite(value):
        return f"{value:.4g}"
    if "e" in printed.lower():
        return f"{value:.{len(Decimal(printed).as_tuple().digits) + 1}e}"
    decimals = max(0, 2 - digit)
    return f"{round(float(value), decimals) + 0.0:.{decimals}f}"


def _judge(notebook: str, row: Printed, value: Any) -> Entry:
    computed = tolerance = problem = ""
    if value is None:
        verdict = "no data" if row.verdict == "no data" else "unchecked"
    else:
        computed, tolerance = _as_text(value, row.printed), _tolerance(row)
        verdict = "agrees" if _matches(value, row.printed, tolerance) else "differs"
    if verdict == "unchecked":
        problem = "was never computed"
    elif verdict != row.verdict:
        problem = f"should be '{row.verdict}' but is '{verdict}' (printed {row.printed}, computed {computed})"
    elif verdict == "differs" and not _matches(value, row.pinned, f"1e{_last_digit(row.pinned) or 0}"):
        problem = f"has drifted from {row.pinned} to {computed}"
    return Entry(
        notebook,
        row.quantity,
        row.source,
        row.printed,
        computed,
        tolerance,
        verdict,
        row.note,
        problem,
        row.kind,
    )


def read_printed(notebook: str) -> dict[str, Printed]:
    """The rows of a notebook's file in `data/printed/`, by quantity."""
    return _read_rows(data_path(f"printed/{notebook}.csv"))


def _read_rows(path: Path) -> dict[str, Printed]:
    rows: dict[str, Printed] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        for line, cells in enumerate(csv.DictReader(file), start=2):
            if {*cells, "kind"} != set(Printed.__annotations__) or None in cells.values():
                raise DataError(
                    f"{path.name}, line {line}: the cells must be {', '.join(Printed.__annotations__)}."
                )
            row = Printed(**cells)
            faults = {
                "this quantity is there already": row.quantity in rows,
                f"the verdict must be one of {VERDICTS}": row.verdict not in VERDICTS,
                f"the kind must be one of {tuple(KINDS)}": row.kind not in (*KINDS, ""),
                "a row that differs needs our own value in 'pinned'": row.verdict == "differs"
                and not row.pinned,
                "the note must give the reason": not row.note and (row.verdict != "agrees" or row.tolerance),
            }
            for fault, found in faults.items():
                if found:
                    raise DataError(f"{path.name}, line {line}: {fault}.")
            rows[row.quantity] = row
    return rows


def _judge_allowing_for_corrections(notebook: str, row: Printed, value: Any) -> Entry:
    """A copy made by version 0.1.0 may pin a value that the library has since corrected."""
    entry = _judge(notebook, row, value)
    shipped = bundled_root() / "data" / "printed" / f"{notebook}.csv"
    if entry.problem and not row.kind and shipped.is_file():
        current = _read_rows(shipped).get(row.quantity)
        if current and current.printed == row.printed and value is not None:
            corrected = _judge(notebook, replace(current, kind=""), value)
            return entry if corrected.problem else corrected
    return entry


def _table(entries: list[Entry]) -> str:
    def cell(text: str) -> str:
        return f'<td style="text-align:left">{escape(text)}</td>'

    head = ("Quantity", "Source", "Printed", "Computed", "Verdict", "Kind")
    rows = []
    for entry, following in zip(entries, [*entries[1:], None], strict=True):
        verdict = f"FAILED: {entry.problem}" if entry.problem else entry.verdict
        texts = (entry.quantity, entry.source, entry.printed, entry.computed, verdict, entry.kind)
        rows.append("".join(map(cell, texts)))
        if entry.note and (following is None or following.note != entry.note):  # a shared note stands once
            rows.append(
                f'<td class="note" colspan="6" style="text-align:left"><i>{escape(entry.note)}</i></td>'
            )
    header = "".join(f'<th style="text-align:left">{name}</th>' for name in head)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f'<table class="ledger"><thead><tr>{header}</tr></thead><tbody>{body}</tbody></table>'


class Ledger:
    """Collects computed values: `ledger["A"] = 316.86`, or many at once with `update`.

    As the last line of a cell, a ledger shows each of the paper's results beside the computed one.

    Parameters
    ----------
    notebook : str
        The notebook's name. The paper's results are in `data/printed/`, in the file of that name.
    namespace : mapping
        The notebook's `globals()`.
    **defaults
        The parameters under which the comparison holds. If one has another value in `namespace`, the
        attribute `applies` is False and nothing is compared.

    Raises
    ------
    DataError
        If a row of the file is incomplete, or a value is given for a quantity that has no row.

    Examples
    --------
    >>> from fatiguelib.workbook import Ledger
    >>> ledger = Ledger("03_carbon_steel_022", {"limit": None}, limit=None)
    >>> ledger["A"] = 316.86
    >>> [entry.verdict for entry in ledger.entries() if entry.quantity == "A"]
    ['agrees']
    """

    def __init__(self, notebook: str, namespace: Mapping[str, Any], /, **defaults: Any) -> None:
        self._notebook = notebook
        self._changed = [
            name for name, value in defaults.items() if not np.array_equal(namespace[name], value)
        ]
        self._rows = read_printed(notebook)
        self._values: dict[str, Any] = {}
        self.applies = not self._changed

    def __setitem__(self, quantity: str, value: Any) -> None:
        if self.applies and quantity not in self._rows:
            raise DataError(f"{quantity!r} is not a quantity in data/printed/{self._notebook}.csv.")
        self._values[quantity] = ("yes" if value else "no") if isinstance(value, bool | np.bool_) else value

    def update(self, values: Mapping[str, Any]) -> None:
        """Hand over several computed values, by quantity."""
        for quantity, value in values.items():
            self[quantity] = value

    def entries(self) -> list[Entry]:
        """Every printed result with its verdict; none if the comparison does not apply."""
        rows = self._rows.values() if self.applies else ()
        return [
            _judge_allowing_for_corrections(self._notebook, row, self._values.get(row.quantity))
            for row in rows
        ]

    def _sentences(self, entries: list[Entry]) -> list[str]:
        if not self.applies:
            changed = ", ".join(self._changed)
            return [f"The comparison with the paper no longer applies: you changed {changed}."]
        sentences = []
        for kind, verdicts in tally(map(asdict, entries)).items():
            label = KINDS.get(kind, f"{sum(entry.kind == '' for entry in entries)} printed results")
            sentences.append(f"{label}: {', '.join(f'{name} {count}' for name, count in verdicts.items())}.")
        failed = sum(bool(entry.problem) for entry in entries)
        return [*sentences, f"Checks FAILED: {failed}."] if failed else sentences

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        entries = self.entries()
        sentences = self._sentences(entries)
        html = f"<p><b>{'<br>'.join(map(escape, sentences))}</b></p>"
        fold = len(entries) > MOST_ROWS_UNFOLDED
        folded = [entry for entry in entries if fold and entry.verdict == "agrees" and not entry.problem]
        if shown := [entry for entry in entries if entry not in folded]:
            html += _table(shown)
        if folded:
            html += f"<details><summary>The results that agree</summary>{_table(folded)}</details>"
        # The runner reads the rows from the output's metadata, so a notebook writes no file.
        return {"text/plain": "\n".join(sentences), "text/html": html}, {
            METADATA_KEY: [asdict(entry) for entry in entries]
        }
