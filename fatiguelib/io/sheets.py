"""From a spreadsheet to the tables on its sheets."""

import io
import re
import zipfile
import zlib
from dataclasses import replace
from typing import Any

from fatiguelib.io.layout import HEADER_SEARCH, Row, find_header, holds_something, no_header, table_from
from fatiguelib.io.options import MAX_BYTES, MAX_CELLS, MAX_SPECIMENS, Reading, listing, quoted
from fatiguelib.io.table import Table

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
# A formula that shows an error, or whose result was never stored, reaches us as an empty cell.
BROKEN_FORMULA = re.compile(rb't="e"|<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
UNREADABLE = (
    "the spreadsheet is damaged, protected by a password, or no spreadsheet. Save it again as XLSX or CSV."
)


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def _inspect_archive(content: bytes, reading: Reading) -> None:
    """Refuse what is too large before it is loaded: a sheet is held as one full rectangle of cells."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise reading.error(f"unpacked, it is larger than the limit of {MAX_BYTES // 10**6} MB.")
            sheets = [
                archive.read(name) for name in archive.namelist() if re.search(r"sheets/[^/]+xml$", name)
            ]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError):
        raise reading.error(UNREADABLE) from None
    for sheet in sheets:
        letters, height = set(), 0
        for cell in FILLED_CELL.finditer(sheet):
            letters.add(cell[1])
            height = max(height, int(cell[2]))
        width = max((sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in letters), default=0)
        if width * height > MAX_CELLS:
            raise reading.error(
                f"a sheet spans {height:,} rows and {width:,} columns, more than the limit of {MAX_CELLS:,} "
                "cells. Delete the cells that lie far from the table."
            )
        if BROKEN_FORMULA.search(sheet):
            reading.note(
                "Some formulas show an error or have no stored result; they were read as empty cells."
            )


def _rows(sheet: Any, reading: Reading) -> list[Row]:
    if sheet.height > MAX_SPECIMENS + HEADER_SEARCH:
        raise reading.too_many()
    grid = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or []:
        # A stress or a series that is merged down over its specimens holds for each of them.
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells) and holds_something(cells):
                cells[left] = grid[top][left]
    rows = ([cell.strip() if isinstance(cell, str) else cell for cell in cells] for cells in grid)
    return [(line, cells) for line, cells in enumerate(rows, 1) if holds_something(cells)]


def _load(content: bytes, reading: Reading) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    if content.startswith(ZIP):
        _inspect_archive(content, reading)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names, wanted = book.sheet_names, reading["sheet"]
        if wanted is not None and (wanted != "all" or wanted in names):
            chosen = [name for name in names if name.strip().lower() == wanted.strip().lower()]
            if not chosen and not (wanted.isdecimal() and 0 < int(wanted) <= len(names)):
                raise reading.error(f"there is no sheet {wanted!r}. It has {listing(map(quoted, names))}.")
            names = chosen[:1] or [names[int(wanted) - 1]]
        return {name: _rows(book.get_sheet_by_name(name), reading) for name in names}
    except CalamineError:
        raise reading.error(UNREADABLE) from None


def sheet_tables(content: bytes, reading: Reading) -> dict[str, Table]:
    """The table on the one sheet that holds tests, or with `sheet="all"` on each of them."""
    sheets = {name: rows for name, rows in _load(content, reading).items() if rows}
    headers = {name: header for name, rows in sheets.items() if (header := find_header(rows, reading))}
    if not headers:
        raise no_header(max(sheets.values(), key=len, default=[]), reading)
    most = max(len(header.keys) for header in headers.values())
    headers = {name: header for name, header in headers.items() if len(header.keys) == most}
    if len(headers) > 1 and reading["sheet"] != "all":
        raise reading.error(
            f"several sheets hold tests: {listing(map(quoted, headers))}. Choose one, as in "
            f"sheet={next(iter(headers))!r}, or give sheet='all' to take each as a series."
        )
    if others := [name for name in sheets if name not in headers]:
        reading.note(
            f"The tests were read from sheet {listing(map(quoted, headers))}; none were found on "
            f"{listing(map(quoted, others))}. To change that, give sheet=NAME."
        )
    return {
        name: table_from(
            sheets[name], header, "", replace(reading, source=f"{reading.source}, sheet {name!r}")
        )
        for name, header in headers.items()
    }
