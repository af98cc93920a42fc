"""Measure a workbook's sheets before they are loaded: each is held as one full rectangle of cells."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from xml.parsers import expat

from fatiguelib.errors import DataError
from fatiguelib.io.options import MAX_BYTES, MAX_CELLS, Reading

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNREADABLE = (
    "the spreadsheet is damaged, protected by a password, or no spreadsheet. Save it again as XLSX or CSV."
)
# A formula that shows an error, or whose result was never stored, reaches us as an empty cell.
BROKEN_FORMULA = re.compile(rb't="e"|<c (?![^<>]*t="str")[^<>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# Record types, from Microsoft's specifications [MS-XLS] and [MS-XLSB].
XLS_SHEET, XLS_DIMENSIONS, XLS_NUMBERS = 0x809, 0x200, 0xBD
XLS_CELLS = {0x06, 0xD6, 0xFD, 0x203, 0x204, 0x205, 0x27E, XLS_NUMBERS}
XLSB_ROW, XLSB_CELLS = 0, range(2, 12)
# What the parsers raise besides their own errors.
DAMAGE = (RuntimeError, EOFError, OSError, ValueError, LookupError)
Place = tuple[int, int, int]  # a sheet's number, and the row and column of a filled cell, from 1


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _xml_places(xml: bytes) -> Iterator[Place]:
    """The filled cells of an XLSX sheet, or of every sheet in an ODS file."""
    found: list[Place] = []
    sheet = row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal sheet, row, column
        tag = tag.rpartition(":")[2]
        if tag in ("v", "is", "f"):
            found.append((sheet, row, column))
        elif tag == "c":
            letters = attributes.get("r", "").upper().rstrip("0123456789")
            column = _column_number(letters) or column + 1
            row = int(attributes["r"][len(letters) :]) if letters else row
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif tag == "table":
            sheet, row = sheet + 1, 0
        elif tag == "table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any("value" in name or "formula" in name for name in attributes):
                found.append((sheet, row, column))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    for at in range(0, len(xml), 1 << 16):
        parser.Parse(xml[at : at + (1 << 16)])
        yield from found
        found.clear()


def _corner(xml: bytes) -> list[Place]:
    """The far corner of an ordinary, well-filled XLSX sheet, found without parsing it; otherwise nothing."""
    cells = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"', xml)
    if not cells or len(cells) != len(re.findall(rb"[<:]c[\s/>]", xml)):
        return []
    height = max(int(row) for _, row in cells)
    width = max(_column_number(letters.decode()) for letters in {letters for letters, _ in cells})
    return [(0, height, width)] if height * width < 4 * len(cells) else []


def _xlsb_places(stream: bytes) -> Iterator[Place]:
    at = row = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in range(0, 28, 7):  # seven bits a byte; the eighth says that another follows
            value, at = value | (stream[at] & 127) << shift, at + 1
            if stream[at - 1] < 128:
                break
        return value

    while at < len(stream):
        kind, size = number(), number()
        if kind == XLSB_ROW:
            row = struct.unpack_from("<I", stream, at)[0]
        elif kind in XLSB_CELLS:
            yield 0, row + 1, struct.unpack_from("<I", stream, at)[0] + 1
        at += size


def _xls_places(content: bytes) -> Iterator[Place]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as container:
        stream = container.openstream("Workbook" if container.exists("Workbook") else "Book").read()
    at = sheet = 0
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        sheet += kind == XLS_SHEET
        if kind in XLS_CELLS:
            row, column = struct.unpack_from("<HH", stream, at + 4)
            yield sheet, row + 1, column + ((size - 6) // 6 if kind == XLS_NUMBERS else 1)
        elif kind == XLS_DIMENSIONS and size == 14:  # room is reserved for the size that a sheet declares
            yield sheet, *struct.unpack_from("<4xI2xH", stream, at + 4)
        at += 4 + size


def _parts(content: bytes, reading: Reading) -> Iterator[Iterable[Place]]:
    if content.startswith(OLD_EXCEL):
        yield _xls_places(content)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise reading.error(f"unpacked, it is larger than the limit of {MAX_BYTES // 10**6} MB.")
        for name in archive.namelist():
            part = archive.read(name)
            if re.search(r"sheets/[^/]+\.bin$", name, re.IGNORECASE) and "binaryIndex" not in name:
                yield _xlsb_places(part)
            elif name == "content.xml" or (name.lower().endswith(".xml") and b"sheetData" in part):
                if BROKEN_FORMULA.search(part):
                    reading.note(
                        "Some formulas show an error or have no stored result; they were read as empty cells."
                    )
                yield _corner(part) or _xml_places(part)


def check_extent(content: bytes, reading: Reading) -> None:
    """Refuse a workbook whose sheets together span more cells than the limit."""
    extents: dict[tuple[int, int], tuple[int, int]] = {}
    try:
        for part, places in enumerate(_parts(content, reading)):
            for sheet, row, column in places:
                height, width = extents.get((part, sheet), (0, 0))
                extents[part, sheet] = max(height, row), max(width, column)
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, expat.ExpatError, struct.error, *DAMAGE):
        raise reading.error(UNREADABLE) from None
    if sum(height * width for height, width in extents.values()) > MAX_CELLS:
        height, width = max(extents.values(), key=lambda extent: extent[0] * extent[1])
        raise reading.error(
            f"a sheet spans {height:,} rows and {width:,} columns, and the workbook more than the limit of "
            f"{MAX_CELLS:,} cells. Delete the cells that lie far from the table."
        )
