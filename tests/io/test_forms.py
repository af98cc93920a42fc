# ruff: noqa: E501 (a case a line)
"""One made-up series in the forms that laboratories use. Its runouts are stopped at three different lives."""

import ast
import json
import re

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.io.options import OPTIONS

STRESS = [520, 520, 470, 470, 430, 430, 400, 400, 380, 380, 360, 360, 350]
CYCLES = [31500, 48200, 88100, 121400, 240300, 395700, 702100, 1388000, 2210500, 10440000, 4105000, 11230000, 12870000]  # fmt: skip
RUNOUT = [life > 1e7 for life in CYCLES]
ROWS = list(zip(STRESS, CYCLES, RUNOUT, strict=True))
FRAME = pd.DataFrame(ROWS, columns=["stress", "cycles", "runout"])


def text(header, row, rows=ROWS):
    """`row` writes one line from the row's number, stress, life and outcome."""
    return "\n".join([*filter(None, [header]), *(row(i, *cells) for i, cells in enumerate(rows)), ""])


def remarks(header, remark):
    return text(header, lambda i, s, n, r: f"{s};{n};{remark * r}")


def assert_right(tests):
    assert sorted(zip(tests.stress, tests.cycles, tests.runout, strict=True)) == [
        (pytest.approx(s, rel=1e-3), pytest.approx(n, rel=1e-3), r) for s, n, r in sorted(ROWS)
    ]


def advice(read, content, **options):
    """The refusal, and each set of options that it advises with the counts that it promises."""
    with pytest.raises(fl.DataError) as refusal:
        read(content, **options)
    option = rf"(?:{'|'.join(OPTIONS)})=(?:'[^']*'|[\w.]+)"
    found = re.findall(rf"({option}(?:, {option})*) \((\d+) specimens, (\d+) runout", str(refusal.value))
    calls = [(ast.parse(f"f({given})", mode="eval").body, int(n), int(r)) for given, n, r in found]
    return str(refusal.value), [({k.arg: k.value.value for k in c.keywords}, n, r) for c, n, r in calls]


MERGED = [["Report 7"], ["No", "Stress (MPa)", None, "Cycles", "Result"], [None, "max", "min"]]
MERGED += [[i, s, s / 10, n, "runout" if r else "failure"] for i, (s, n, r) in enumerate(ROWS)] + ["A1:E1", "B2:C2", "D2:D3"]  # fmt: skip
BESIDE = [(s, n, *((*ROWS[k][:2],) if (k := (9, 11, 12, 0)[min(i, 3)]) else ("", ""))) for i, (s, n, _) in enumerate(r for r in ROWS if not r[2])]  # fmt: skip
READ = {  # the file, and a part of a notice
    "yes and no in French": (text("Contrainte;Cycles;Rupture", lambda i, s, n, r: f"{s};{n};{'non' if r else 'oui'}"), "'non' was taken"),
    "censor, untied": (text("S,N,Censor", lambda i, s, n, r: f"{s},{n},{1 - r}"), "'0' was taken"),
    "niobium": (text("Nb,S,Ciclos,runout", lambda i, s, n, r: f"0.0{3 + i % 3},{s},{n},{r}"), "life from column 'Ciclos'"),
    "a yield stress": (text("Yield stress,Bending stress,Revolutions,runout", lambda i, s, n, r: f"700,{s},{n},{r}"), "'Revolutions'"),
    "a foreign yield stress": (text("Rp0.2 (MPa),Napětí,Počet,runout", lambda i, s, n, r: f"700,{s},{n},{r}"), "stress from column 'Napětí'"),
    "set and measured": (text("Strain range,Peak stress,Cycles to crack,Cycles to failure,runout", lambda i, s, n, r: f"{s},{s / 2 + i % 2},{n - 900},{n},{r}"), "'Strain range' was preferred"),
    "compression": (text("R,Smax,N,runout", lambda i, s, n, r: f"10,-{s},{n},{r}"), "by magnitude"),
    "three header rows": (text("Specimen,Stress,Number of,Test\nID,amplitude,cycles,result\n,MPa,,", lambda i, s, n, r: f"A{i},{s},{n},{'runout' if r else 'failed'}"), "'Stress amplitude (MPa)'"),
    "foreign header rows": (text("Koe 7\n\nJännitys,Kesto,Tila\namplitudi,yhteensä,\nMPa,kpl,", lambda i, s, n, r: f"{s},{n},{'RO' * r}"), "'Jännitys amplitudi (MPa)'"),
    "a title of two cells": (text("Material,Steel\nstress,cycles,runout", lambda i, s, n, r: f"{s},{n},{r}"), "as a title"),
    "merged names": ({"a": MERGED}, "'Stress (MPa) (max)'"),
    "no header": (text("", lambda i, s, n, r: f"{i + 1} {'>' * r}{n} {s:e}"), "stress from column 3 and the life from column 2"),
    "runouts beside": (text("stress,cycles,stress runout,cycles runout", lambda i, *cells: ",".join(map(str, cells)), BESIDE), "3 runouts were read"),
    "lives of runouts apart": (text("Tension,Rotos,Sanos", lambda i, s, n, r: f"{s},{',' * r}{n}{',' * (not r)}"), "column 'Sanos'"),
    "stresses of runouts apart": (text("cycles,Failures,Runouts", lambda i, s, n, r: f"{n},{',' * r}{s}{',' * (not r)}"), "column 'Runouts'"),
    "JSON lines": (FRAME.to_json(orient="records", lines=True), ""),
    "JSON with a comment": ("// rig 2\n" + FRAME.to_json(orient="records"), ""),
    "a remark with numbers": (text("Tensión,Ciclos,Nota", lambda i, s, n, r: f"{s},{n},{'runout at 20 Hz 25 C 3 4' * r}"), "'Nota'"),
    "JSON lists": (json.dumps(FRAME.to_dict("list")), ""),
    "nested JSON": (json.dumps({"material": "C45", "tests": FRAME.to_dict("records")}), ""),
    **{f"JSON by {way}": (FRAME.to_json(orient=way), "") for way in ("records", "split", "columns", "index")},
}  # fmt: skip


@pytest.mark.parametrize("kind", READ)
def test_a_form_is_read_without_options(read, kind):
    content, notice = READ[kind]
    tests = read(content)
    assert_right(tests)
    assert notice in " ".join(tests.attrs["notices"])


ASKED = {  # the file, and a part of the question
    "a remark": (remarks("Tensão;Ciclos;Observações", "não rompeu").encode("cp1252"), "'Observações'"),
    "Windows Cyrillic": (remarks("Напряжение;Циклы;Примечание", "снят").encode("cp1251"), "'Примечание'"),
    "KOI8": (remarks("Напряжение;Циклы;Примечание", "снят").encode("koi8_r"), "'Примечание'"),
    "DOS Cyrillic": (remarks("Напряжение;Циклы;Примечание", "снят").encode("cp866"), "'Примечание'"),
    "Shift JIS": (remarks("公称応力;寿命;メモ", "中止").encode("cp932"), "'メモ'"),
    "EUC-JP": (remarks("応力;繰返し数;備考", "打切り").encode("euc_jp"), "'備考'"),
    "GBK": (remarks("应力幅;循环次数;说明", "越出").encode("gbk"), "'说明'"),
    "Big5": (remarks("應力;壽命;說明", "未斷").encode("big5"), "'說明'"),
    "Korean": (remarks("응력;수명;메모", "중단").encode("cp949"), "'메모'"),
    "a code": (text("stress,cycles,code", lambda i, s, n, r: f"{s},{n},{1 + r}"), "'code' may mark"),
    "no crack to describe": (text("stress,cycles,Origin", lambda i, s, n, r: f"{s},{n},{'' if r else 'abc'[i % 3]}"), "an empty cell"),
    "a mark on the life": (text("stress,cycles", lambda i, s, n, r: f"{s},{n}{'*' * r}"), "'*'"),
    "a flag against its name": (text("stress,cycles,censored", lambda i, s, n, r: f"{s},{n},{1 - r}"), "longest lives failed"),
    "series side by side": (text("Stress A,Cycles A,Stress B,Cycles B", lambda i, s, n, r: f"{s},{'>' * r}{n},{400 - i // 4 * 50},{n + 7}"), "'Cycles A', 4 'Cycles B'"),
    "log lives": (text("S,N,runout", lambda i, s, n, r: f"{s},{np.log10(n):.4f},{r}"), "look like logarithms"),
    "ln lives": (text("S,ln N,runout", lambda i, s, n, r: f"{s},{np.log(n):.4f},{r}"), "look like logarithms"),
    "log stresses": (text("S,N,runout", lambda i, s, n, r: f"{np.log10(s):.4f},{n},{r}"), "look like logarithms"),
    "both logarithms": (text("lg S,lg N,runout", lambda i, s, n, r: f"{np.log10(s):.4f},{np.log10(n):.4f},{r}"), "look like logarithms"),
    "incomplete rows": (text("stress,cycles,runout\n440,n/a,0\n,5000,0\n440,5000,", lambda i, s, n, r: f"{s},{n},{r}"), "3 left out"),
}  # fmt: skip


@pytest.mark.parametrize("kind", ASKED)
def test_the_first_advice_is_right_and_all_advice_gives_what_it_promises(read, kind):
    content, question = ASKED[kind]
    message, remedies = advice(read, content)
    assert question in message
    assert_right(read(content, **remedies[0][0]))
    for options, specimens, runouts in remedies:
        tests = read(content, series="all", **options)
        assert (len(tests), tests.runout.sum()) == (specimens, runouts)


def test_rows_that_were_left_out_are_listed(read):
    tests = read(ASKED["incomplete rows"][0], skip_incomplete=True)
    assert tests.attrs["skipped_lines"] == [2, 3, 4]
    assert "line 2, 3, 4" in tests.attrs["notices"][-1]
    with pytest.raises(fl.DataError, match="'61x00' is not a number"):
        read("stress,cycles\n400,61x00\n350,412300\n", skip_incomplete=True)


def test_leaving_out_runouts_is_not_advised(read):
    content = text("stress,cycles", lambda i, s, n, r: f"{s},{'runout' if r else n}")
    message, remedies = advice(read, content)
    assert "runout_at=" in message and not remedies
    tests = read(content, runout_at=1e7)
    assert (tests.cycles.tolist(), tests.runout.tolist()) == (np.minimum(CYCLES, 1e7).tolist(), RUNOUT)


def test_a_code_that_has_nothing_to_do_with_life_is_no_flag(read):
    content = text("stress,cycles,finish", lambda i, s, n, r: f"{s},{min(n, 10**7)},{(i + i // 2) % 2}")
    assert read(content).runout.tolist() == RUNOUT
    ignored = read(content, runout_column="none")
    assert not ignored.runout.any() and "kept as failures" in ignored.attrs["notices"][0]


def test_ignoring_a_column_is_advised_with_the_limit_that_keeps_the_runouts(read):
    _, remedies = advice(
        read, text("stress,cycles,status", lambda i, s, n, r: f"{s},{min(n, 10**7)},{i % 2}")
    )
    assert remedies[-1] == ({"runout_column": "none", "runout_at": 1e7}, 13, 3)


def test_a_code_that_never_changes_marks_no_runouts(read):
    assert not read(text("stress,cycles,censoring", lambda i, s, n, r: f"{s},{n},1", ROWS[:9])).runout.any()


def two_series(name, codes, factor):
    both = [FRAME.assign(**{name: codes[0]}), FRAME.assign(stress=FRAME.stress * factor, **{name: codes[1]})]
    return pd.concat(both).to_csv(index=False)


@pytest.mark.parametrize("factor", [0.85, 0.5])  # the stresses overlap, or do not
@pytest.mark.parametrize(("name", "codes"), [("Kt", (1, 2.3)), ("yüzey", ("ham", "taşlı")), ("Batch", "AB")])
def test_groups_with_different_curves_are_series_under_any_name(read, name, codes, factor):
    content = two_series(name, codes, factor)
    with pytest.raises(fl.DataError, match=f"2 series or stress ratios, told apart by column '{name}'"):
        read(content)
    assert read(content, series=2).stress.tolist() == pytest.approx([s * factor for s in STRESS])


def test_batches_with_one_curve_are_pooled_with_a_notice_and_can_still_be_chosen(read):
    content = two_series("Batch", "AB", 1)
    assert "'Batch' ('A', 'B') were kept in one series" in read(content).attrs["notices"][-1]
    assert len(read(content, series="B")) == 13


def test_a_name_on_the_first_row_of_its_block(read):
    content = two_series("acero", "AB", 0.8).replace(",A\n", ",one\n", 1).replace(",B\n", ",two\n", 1)
    assert (
        read(re.sub(",[AB]\n", ",\n", content), series="all").series.tolist() == ["one"] * 13 + ["two"] * 13
    )


def test_long_names_are_shown_whole_and_numbered(read):
    names = [f"{'solution treated and aged, ' * 2}{hours} h, {'then shot peened, ' * 2}" for hours in (2, 8)]
    message, _ = advice(read, two_series("material", [name.strip() for name in names], 0.9))
    assert all(f"{k} {name.strip()!r}" in message for k, name in enumerate(names, 1))


def test_series_that_differ_in_more_than_their_ratio_are_known_as_such(read):
    parts = [FRAME.assign(R=ratio, material=name) for ratio, name in ((-1, "a"), (0, "a"), (0.5, "b"))]
    tests = read(pd.concat(parts).to_csv(index=False), series="all")
    assert tests.attrs["series_without_ratio"] == {"R = -1": "a", "R = 0": "a", "R = 0.5": "b"}


def test_a_stress_ratio_still_chooses_its_tests_when_the_curves_divide_them_further(read):
    parts = [FRAME.assign(R=ratio, Kt=kt, stress=FRAME.stress / kt) for ratio in (-1, 0) for kt in (1, 2)]
    tests = read(pd.concat(parts).to_csv(index=False), series="R = -1")
    assert tests.series.unique().tolist() == ["R = -1, Kt = 1", "R = -1, Kt = 2"]
    assert "covers 2 series" in tests.attrs["notices"][-1]


def test_a_measurement_that_changes_the_life_is_named(read):
    pore = np.random.default_rng(0).uniform(20, 200, 13).round(1)
    content = FRAME.assign(cycles=(FRAME.cycles * (60 / pore) ** 2).round(), pore=pore, runout=False)
    assert "life changes with column 'pore'" in read(content.to_csv(index=False)).attrs["notices"][-1]


def test_an_average_among_the_specimens_is_pointed_out(read):
    content = FRAME.to_csv(index=False) + "421.54,3374676.9,False\n"
    assert read(content).attrs["notices"][-1].startswith("Line 15: 3374676.9 is the only life")


@pytest.mark.parametrize(
    ("header", "second"),
    [("stress,failed,tested", "3 5 8 2"), ("Nivel,Rotas,Ensayos", "3 5 8 2"), ("S,Failures,Runouts", "3 4 3 0"), ("Nivel,Rotas,Sanas", "3 4 3 0")],
)  # fmt: skip
def test_a_staircase_as_counts_for_each_level(read, header, second):
    rows = list(zip((200, 210, 220, 230), (0, 1, 5, 2), second.split(), strict=True))
    content = text(header, lambda i, *cells: ",".join(map(str, cells)), rows)
    tests = read(content, lives=False)
    assert tests.groupby("stress").runout.agg(["size", "sum"]).values.tolist() == [
        [3, 3],
        [5, 4],
        [8, 3],
        [2, 0],
    ]
    assert tests.attrs["in_test_order"] is False
    with pytest.raises(fl.DataError, match="A staircase without lives is read by"):
        read(content)


def test_the_steps_of_a_staircase_show_which_word_is_a_runout(read):
    tests = read("Nivel,Estado\n280,sana\n290,rota\n280,sana\n290,sana\n300,rota\n290,rota\n", lives=False)
    assert tests.runout.tolist() == [True, False, True, True, False, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"stress": 400, "cycles": 5000}, {"stress": 300}]', "record 2, column 'cycles'"),
        ('[{"stress": 400, "cycles": 5000}, 7]', "not every item is a record"),
        ('{"stress": [400, 300], "cycles": [5000]}', "differ in length"),
        ('[{"stress": 400, "cycles"', "this is JSON, but"),
    ],
)
def test_bad_json_is_refused_by_name(read, content, message):
    with pytest.raises(fl.DataError, match=message):
        read(content)
