"""Split text whose columns are set apart by spaces."""

import re
from collections.abc import Sequence

from fatiguelib.io.header_rows import Row, is_comment
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import Reading

Field = tuple[int, int, str]  # start, end, text
WIDE = re.compile(r"\S+(?: \S+)*")
NARROW = re.compile(r'"[^"]*"|(?:[>≥] )?\S+(?: +[(\[][^()\[\]]{0,40}[)\]])?')


def fields(line: str, pattern: re.Pattern[str]) -> list[Field]:
    """WIDE fields end at two spaces. NARROW ones end at one, but keep a unit in brackets."""
    return [(match.start(), match.end(), match[0].strip('"')) for match in pattern.finditer(line)]


def _by_position(found: list[Field], names: list[Field]) -> list[str] | None:
    """The cells of a row with gaps, if each field stands under exactly one name."""
    cells = [""] * len(names)
    for start, end, text in found:
        under = [i for i, (left, right, _) in enumerate(names) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = text
    return cells


def _cells(line: str, names: list[Field]) -> list[str]:
    wide = fields(line, WIDE)
    one_remark = len(wide) == 1 and not any(map(is_number, line.split()[:2]))
    if len(wide) == len(names) > 1 or one_remark:
        return [text for _, _, text in wide]
    single_spaced = len(wide) == 1 and len(line.split()) > 1
    if not single_spaced and (placed := _by_position(wide, names)):
        return placed
    cells, last = [text for _, _, text in fields(line, NARROW)], len(names) - 1
    if len(cells) > len(names) and not is_number(cells[last]):  # a remark of several words
        return [*cells[:last], " ".join(cells[last:])]
    return cells


def split_body(lines: Sequence[tuple[int, str]], names: list[Field], reading: Reading) -> list[Row]:
    """The rows under a header. A missing cell must not let its neighbour slide into its place."""
    rows: list[Row] = []
    for number, line in lines:
        comment = is_comment([line.lstrip()]) and not re.match(r"\s*#\d+\s", line)
        rows.append((number, [line.strip()] if comment else _cells(line, names)))
    full = [cells for _, cells in rows[:1000] if len(cells) == len(names)]
    needed = max((i + 1 for cells in full for i, cell in enumerate(cells) if is_number(cell)), default=0)
    for number, cells in rows:
        if len(cells) < needed and any(map(is_number, cells)):
            raise reading.error(
                f"line {number} has {len(cells)} of {len(names)} cells, and the spacing does not show which "
                f"is missing; it may be column {names[len(cells)][2]!r}. Fill it in."
            )
    return rows
