"""From a spreadsheet to the tables on its sheets."""

import io
from dataclasses import replace
from typing import Any

from fatiguelib.io.extent import OLD_EXCEL, UNREADABLE, ZIP, check_extent
from fatiguelib.io.header_rows import HEADER_SEARCH, Row, find_header, holds_something
from fatiguelib.io.layout import no_header, table_from
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import Reading, listing, quoted
from fatiguelib.io.table import Table


def is_spreadsheet(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def _rows(sheet: Any, reading: Reading) -> list[Row]:
    reading.check_size(sheet.height - HEADER_SEARCH)
    grid = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
        # A name that is merged over several lower names holds for each of them. A title stands alone.
        upper, lower = (grid[top : top + 2] + [[], []])[:2]
        if right > left and sum(cell != "" for cell in upper) > 1 and not any(map(is_number, upper + lower)):
            for column in range(left + 1, min(right + 1, len(lower))):
                upper[column] = upper[left] if lower[column] != "" else ""
        # A stress or a series that is merged down over its specimens holds for each of them.
        for cells in grid[top + 1 : bottom + 1]:
            if left < len(cells) and holds_something(cells):
                cells[left] = grid[top][left]
    rows = ([cell.strip() if isinstance(cell, str) else cell for cell in cells] for cells in grid)
    return [(line, cells) for line, cells in enumerate(rows, 1) if holds_something(cells)]


def _load(content: bytes, reading: Reading) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    check_extent(content, reading)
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
    merits = {
        name: (header.recognised, header.recognised or len(header.keys) > 1)
        for name, header in headers.items()
    }
    headers = {name: header for name, header in headers.items() if merits[name] == max(merits.values())}
    if len(headers) > 1 and reading["sheet"] != "all":
        raise reading.ask(
            f"several sheets hold tests: {listing(map(quoted, headers))}. With 'all', each is a series.",
            *({"sheet": name} for name in ("all", *headers)),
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
