# ruff: noqa: E501 (a case a line)
import io
import zipfile

import pytest

import fatiguelib as fl
from fatiguelib.io.options import OPTIONS, as_flags

RIGHT = [(400.5, 61200, False), (350, 412300, False), (300, 1e7, True), (300, 1e7, True)]


def table(
    header="stress,cycles,runout",
    stress="400.5 350 300 300",
    cycles="61200 412300 1e7 1e7",
    flags="0 0 1 1",
    sep=",",
):
    """The four tests of RIGHT; in each column "_" is an empty cell and "~" a space."""
    columns = [column.split(" ") for column in (stress, cycles, flags) if column]
    rows = [sep.join(row).replace("_", "").replace("~", " ") for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows, ""])


def rows_of(tests):
    return list(zip(tests.stress, tests.cycles, tests.runout, strict=True))


LINES = table().splitlines(keepends=True)
GERMAN = {"header": "Spannung;Zyklen;Durchläufer", "stress": "400,5 350 300 300", "sep": ";"}
READABLE = {
    "Excel's hint": ("sep=;\n" + table(**GERMAN), ""),
    "old Mac": (table(**GERMAN).replace("\n", "\r").encode("mac_roman"), "mac_roman"),
    "DOS": (table(**GERMAN).encode("cp850") + b"\x1a", "cp850"),
    "UTF-32": (table().encode("utf-32"), ""),
    "points for thousands": (table(**GERMAN, cycles="61.200 412.300 10.000.000 10.000.000"), "read as 61200"),
    "spaces for thousands": (table(cycles="61~200 412~300 10~000~000 10~000~000"), ""),
    "powers of ten": (table(cycles="6.12x10^4 4.123·10⁵ 10^7 1.0D+07"), ""),
    "words for numbers": (table(cycles="61.2k 412300~cycles 10~Mio 10~million"), ""),
    "units in the cells": (table(stress="400.5~MPa 350~MPa 300MPa 300"), ""),
    "full-width": (table("S（MPa）,N,runout", stress="４００．５ 350 300 300"), "Took the stress"),
    "padded with NUL": (table("stress,cycles,runout\0\0"), ""),
    "millions": (table("stress,Life (million cycles),runout", cycles="0.0612 0.4123 10 10"), "by 1,000,000"),
    "x1000": (table("stress,Cycles x 1000,runout", cycles="61.2 412.3 10000 10000"), "by 1,000 "),
    "kilocycles": (table("stress,kilocycles,runout", cycles="61.2 412.3 10000 10000"), "by 1,000 "),
    "reversals": (table("stress,2Nf,runout", cycles="122400 824600 2e7 2e7"), "by 0.5"),
    "scale in the units row": (table("stress,N,runout\nMPa,10³,", cycles="61.2 412.3 1e4 1e4"), "by 1,000 "),
    "dashes for units": (table("stress,cycles,runout\n-,-,-"), "part of the header"),
    "plus": (table("stress,cycles", cycles="61200 412300 1e7+ ≥1e7", flags=""), "lower bound"),
    "letters": (table("stress,cycles,status", flags="F F S S"), "'s' marks"),
    "negation": (table("stress,cycles,result", flags="broken broken not~broken no~failure"), "'not broken'"),
    "remarks": (table("stress,cycles,note", flags="_ at~the~fillet run-out RO"), "words in column"),
    "censored": (table("stress,cycles,censored"), "'1' marks"),
    "censor, 1 stopped": (table("stress,cycles,censor"), "'1' was taken"),
    "censor, 0 stopped": (table("stress,cycles,censor", flags="1 1 0 0"), "'0' was taken"),
    "a legend": (table("stress,cycles,runout (0 = yes)", flags="1 1 0 0"), "'0' was taken"),
    "a column of units": (table("stress,cycles,runout,unit", flags="0,MPa 0,MPa 1,MPa 1,MPa"), ""),
    "ties": (table("stress,cycles", flags=""), "2 lives tied"),
    "counts": ("stress,cycles,runout,count\n400.5,61200,0,1\n350,412300,0,1\n300,1e7,1,2\n", "stand for 4"),
    "a footer": (table() + "\nTested by the night shift\n", "end on line 5"),
    "a summary": (table("id,stress,cycles,runout", stress="a,400.5 b,350 c,300 d,300") + "Mean,337,5118375,\n", "end on line 5"),
    "a comment": ("".join([*LINES[:2], "# new grips\n", *LINES[2:]]), "line 3"),
    "numbered specimens": (table("id,stress,cycles,runout", stress="#1,400.5 #2,350 #3,300 #4,300"), ""),
    "header in a comment": (table("# stress cycles runout", sep=" "), "split at spaces"),
    "Markdown": ("|stress|cycles|runout|\n|---|---|---|\n" + "".join(f"|{x.strip().replace(',', '|')}|\n" for x in LINES[1:]), "bars"),
    "no header": (table("")[1:], "from column 1 and the life from column 2"),
    "foreign names": (table("Contrainte,Durée,runout"), "life from column 'Durée'"),
    "an unnamed stress": (table("x,cycles,runout"), "stress from column 'x'"),
    "an unnamed flag": (table("stress,cycles,q"), "Column 'q' singles out"),
    "merged cells": ({"a": [["stress", "cycles", "runout"], *RIGHT, "A4:A5"]}, ""),
}  # fmt: skip


@pytest.mark.parametrize("kind", READABLE)
def test_each_kind_is_read_and_its_inference_is_said(read, kind):
    content, notice = READABLE[kind]
    tests = read(content)
    assert rows_of(tests) == RIGHT
    assert notice in " ".join(tests.attrs["notices"])


def test_a_plain_file_needs_no_notice(read):
    assert read(table()).attrs["notices"] == []


SHEET = [["stress", "cycles", "runout"], *RIGHT]
AMBIGUOUS = {  # the file, the option that the refusal must name, and its value
    "two stresses": (table("Sa,Smax,cycles,runout", stress="400.5,801 350,700 300,600 300,600"), {"stress_column": "Sa"}),
    "unknown words": (table("stress,cycles,status", flags="rompu rompu intacte intacte"), {"runout_value": "intacte"}),
    "a stopped test": (table("stress,cycles,remark", flags="_ _ test~stopped test~stopped"), {"runout_column": 3, "runout_value": "test stopped"}),
    "inspections": (table("stress,cycles,runout,last_intact", flags="0,5e4 0,4e5 1,_ 1,_"), {"cycles_column": 2}),
    "a flag against its name": (table(flags="1 1 0 0"), {"runout_value": 0}),
    "a scale in the title": ("Lives in thousands\n" + table(cycles="61.2 412.3 10000 10000"), {"cycles_scale": 1000}),
    "small fractions": (table(cycles="0.0612 0.4123 10 10"), {"cycles_scale": 1e6}),
    "a limit in the name": (table("stress,cycles (max 1e7),runout"), {"cycles_scale": 1}),
    "point or comma": (table(cycles="61.200 412.300 10000000 10000000", stress="400.500 350 300 300", sep=";", header="stress;cycles;runout"), None),
    "two sheets": ({"a": SHEET[:3], "b": SHEET}, {"sheet": "b"}),
    "two series": (table("material,stress,cycles,runout", stress="a,400.5 a,350 a,300 a,300") + "b,1,2,0\n", {"series": "a"}),
    "two tables": (table() + "\n" + table(), {"last_line": 5}),
    "n": ("stress,cycles,runout,n\n400.5,61200,0,1\n350,412300,0,1\n300,1e7,1,2\n", {"count_column": 4}),
}  # fmt: skip


@pytest.mark.parametrize("kind", AMBIGUOUS)
def test_an_ambiguity_is_refused_with_the_option_that_settles_it(read, kind):
    content, options = AMBIGUOUS[kind]
    if kind == "unknown words":  # lives that are not tied cannot settle it
        content = content.replace("300,1e7,intacte\n", "300,1e7,intacte\n350,5e5,intacte\n", 1)
    with pytest.raises(fl.DataError, match=f"{next(iter(options or ['decimal']))}="):
        read(content)
    if options:
        assert [row for row in rows_of(read(content, **options)) if row[1] != 5e5] == RIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (table(stress="400.5 #DIV/0! 300 300"), "line 3, column 'stress': '#DIV/0!'"),
        (table(stress="#N/A 350 300 300"), "line 2, column 'stress'"),
        (table(stress="400.5 350 300 #WERT!"), "line 5, column 'stress'"),
        (table(stress="400.5 350 300 _"), "line 5, column 'stress': the cell is empty"),
        (table(stress="400.5 350 300 n/a", cycles="61200 412300 1e7 n/a"), "line 5, column"),
        (table(stress="400.5 -350 300 300"), "line 3, column 'stress'"),
        (table(stress="400.5~MPa 50~ksi 300 300"), "line 3, column 'stress'"),
        (table("stress,cycles,unit", flags="MPa ksi MPa MPa"), "line 3, column 'unit'"),
        (table(cycles="61200 0 1e7 1e7"), "line 3, column 'cycles'"),
        (table(cycles="61200 nan 1e7 1e7"), "line 3, column 'cycles'"),
        (table(cycles="61200 1e999 1e7 1e7"), "line 3, column 'cycles'"),
        (table(cycles="61200 <5000 1e7 1e7"), "line 3, column 'cycles'"),
        (table(cycles="61200 >5000 1e7 1e7"), "line 3, column 'runout': the row is marked as both"),
        (table(cycles="61,200 412300 1e7 1e7"), "line 2 has 4 cells"),
        (table(flags="0 2 1 1"), "line 3, column 'runout'"),
        (table(flags="0 _ 1 1"), "line 3, column 'runout'"),
        (table(stress='400.5 "350 300 300'), "line 3 opens a quote"),
        (table("id,stress,cycles,runout", stress="a,400.5 #b,350 c,300 d,300"), "line 3 may be a comment"),
        ("stress,cycles,runout,count\n400,61200,0,1.5\n", "line 2, column 'count'"),
        ("stress  cycles  runout\n400  61200  0\n350 0\n", "line 3"),
        ({"a": [*SHEET, [300, None, False]]}, "sheet 'a': line 6, column 'cycles'"),
        ("", "empty"),
        ("stress,cycles,runout\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01", "neither text nor a spreadsheet"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_bad_cell_is_named_and_no_row_is_dropped(read, content, message):
    with pytest.raises(fl.DataError) as refusal:
        read(content)
    assert message in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_inferences_can_be_overridden(read):
    untagged = table("stress,cycles", flags="")
    assert not read(untagged, runout_column="none").runout.any()
    assert read(untagged, runout_at=4e5).runout.tolist() == [False, True, True, True]
    assert read(table("stress,kilocycles,runout"), cycles_scale=1).cycles[0] == 61200
    assert read(table(), stress_label="Range", stress_unit="ksi").attrs["stress_unit"] == "ksi"
    assert list(read(table("stress,cycles,runout,Ж").encode("cp1251"), encoding="cp1251"))[-1] == "Ж"
    assert rows_of(read(table("stress:cycles:runout", sep=":"), separator=":")) == RIGHT


def test_a_column_that_is_not_to_count_does_not_reach_the_fit(read):
    content = table("count,stress,cycles,runout", stress="5,400.5 5,350 5,300 5,300") + "5,350,3e5,0\n"
    assert fl.fit_sn(read(content, count_column="none")).n == 5
    assert fl.fit_sn(read(content)).n == 25


@pytest.mark.parametrize(
    ("name", "cells", "series"),
    [
        ("R", "-1 -1 0.1 0.101", ["R = -1", "R = -1", "R = 0.1", "R = 0.1"]),
        ("Werkstoff", "C45 C45 St37 St37", ["C45", "C45", "St37", "St37"]),
        ("series", "01 01 1 1", ["01", "01", "1", "1"]),
        ("Mean stress", "0 100 0 100", ["Mean stress = 0", "Mean stress = 100"] * 2),
    ],
)
def test_series_are_kept_apart(read, name, cells, series):
    content = table(
        f"stress,cycles,runout,{name}", flags=" ".join(map("{},{}".format, "0011", cells.split()))
    )
    with pytest.raises(fl.DataError, match="2 series"):
        read(content)
    assert read(content, series="all").series.tolist() == series
    assert len(read(content, series=series[0])) == 2
    assert "pooled" in read(content, series="pool").attrs["notices"][-1]


def test_groups_under_an_unknown_name_are_pointed_out(read):
    content = table("stress,cycles,runout,Surface", flags="0,rough 0,ground 1,rough 1,ground")
    (notice,) = read(content).attrs["notices"]
    assert "'Surface' ('rough', 'ground')" in notice and "series_column=4" in notice
    assert read(content, series_column=4, series="all").series.tolist() == ["rough", "ground"] * 2
    assert read(content, series_column="none").attrs["notices"] == []


def test_sheets_as_series(read):
    assert read({"a": SHEET[:3], "b": SHEET}, sheet="all").series.tolist() == list("aabbbb")


def test_one_level_and_outcomes_alone(read):
    assert list(read("life\n1200\n3400\n5100\n")) == ["cycles", "runout"]
    staircase = read("stress,failed\n300,1\n290,0\n300,1\n", lives=False)
    assert staircase.to_dict("list") == {"stress": [300, 290, 300], "runout": [False, True, False]}


def test_a_lost_digit_is_pointed_out_and_kept(read):
    lives = [95400, *range(900_000, 1_800_000, 100_007)]
    tests = read("stress,cycles,runout\n" + "".join(f"280,{life},0\n" for life in lives))
    assert tests.cycles.tolist() == lives
    assert tests.attrs["notices"][0].startswith("Line 2: the life 95400")


def test_the_limits_are_refused_before_the_work_is_done(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(fl.DataError, match="50 MB"):
        fl.read_tests(tmp_path / "large.csv")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(50_000_001))
    with pytest.raises(fl.DataError, match="unpacked"):
        read(packed.getvalue())
    for content in ("cycles,runout,count\n5,0,1\n9,1,1e12\n", "cycles\n" + "5\n" * 1_001_000):
        with pytest.raises(fl.DataError, match="1,000,000 specimens"):
            read(content)
    with pytest.raises(fl.DataError, match="far from the table"):
        read({"a": [*SHEET, *[[]] * 2000, {16000: "stray"}]})


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(fl.DataError, match="cannot be read"):
            fl.read_tests(path)


def test_messages_are_respelt_for_the_command_line():
    message = "Give runout_value='1' or series='R = -1', or last_line=N."
    assert as_flags(message) == "Give --runout-value 1 or --series 'R = -1', or --last-line N."


def test_the_manual_describes_every_option(root):
    manual = (root / "docs" / "input-files.md").read_text(encoding="utf-8")
    assert not [name for name in OPTIONS if f"`{name}`" not in manual]


def test_a_stress_ratio_comes_out_as_the_column_ratio(read):
    content = table("stress,cycles,runout,Load ratio", flags="0,-1 0,0.1 1,-1 1,0.1")
    tests = read(content, series="all")
    assert tests.ratio.tolist() == tests["Load ratio"].tolist() == [-1, 0.1, -1, 0.1]
