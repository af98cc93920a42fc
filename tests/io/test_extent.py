"""A tiny workbook with one far cell must be refused before its rectangle of cells is allocated."""

import io
import struct
import subprocess
import sys
import zipfile

import pytest

import fatiguelib as fl

ROWS = [["stress", "cycles"], [400, 61200], [300, 912300]]


def packed(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def ods(last_row):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p></table:table-cell>'

    gap = '<table:table-cell table:number-columns-repeated="1023"/>'
    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}{gap}</table:table-row>" for row in ROWS)
    rows += f'<table:table-row table:number-rows-repeated="89996">{gap}</table:table-row>'
    rows += f"<table:table-row>{gap}{cell(1) * last_row}</table:table-row>"
    sheet = f'<office:spreadsheet><table:table table:name="a">{rows}</table:table></office:spreadsheet>'
    return packed(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


def xlsx_without_cell_addresses():
    far = f'<row r="90000">{"<c/>" * 1023}<c><v>1</v></c></row>'
    return packed({"xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{far}</sheetData></worksheet>"})


def xlsb():
    row, number = b"\x00\x04" + struct.pack("<I", 89_999), b"\x05\x10" + struct.pack("<IId", 1023, 0, 1)
    return packed({"xl/worksheets/sheet1.bin": row + number})


def xls():
    """Two sheets with their last cell filled, in a container of one table of sectors and one stream."""
    sheet = struct.pack("<HH16x", 0x809, 16) + struct.pack("<5Hd", 0x203, 14, 65_535, 255, 0, 1)
    end, free = 0xFFFFFFFE, 0xFFFFFFFF

    def entry(name, kind, child, start, size):
        fields = name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, free, child, start, size
        return struct.pack("<64sHBBIII36xIQ", *fields)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    head += struct.pack("<10I", 0, 1, 1, 0, 4096, end, 0, end, 0, 0)
    sectors = struct.pack("<10I", 0xFFFFFFFD, end, *range(3, 10), end)
    folder = entry("Root Entry", 5, 1, end, 0) + entry("Workbook", 2, free, 2, 4096)
    parts = head.ljust(512, b"\xff"), sectors.ljust(512, b"\xff"), folder.ljust(512, b"\0")
    return b"".join(parts) + (sheet * 2).ljust(4096, b"\0")


@pytest.mark.parametrize(
    ("content", "extent"),
    [
        (ods(True), "90,000 rows and 1,024"),
        (xlsx_without_cell_addresses(), "90,000 rows and 1,024"),
        (xlsb(), "90,000 rows and 1,024"),
        (xls(), "65,536 rows and 256"),
    ],
    ids=["ods", "xlsx", "xlsb", "xls"],
)
def test_a_far_cell_is_refused_in_every_format(read, content, extent):
    with pytest.raises(fl.DataError, match=extent):
        read(content)


def test_empty_cells_that_only_pad_a_sheet_do_not_count(read):
    assert read(ods(False)).cycles.tolist() == [61200, 912300]


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_the_command_refuses_it_within_two_gigabytes(tmp_path):
    (tmp_path / "far.ods").write_bytes(ods(True))
    capped = (
        "import os, resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2);"
        "os.environ['OPENBLAS_NUM_THREADS'] = '1'; from fatiguelib.cli.main import main; sys.exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", capped, "fit", tmp_path / "far.ods"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "far from the table" in done.stderr
