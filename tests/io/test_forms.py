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
    "a remark": (remarks("Tensão;Ciclos;Observações", "não rompeu").encode("cp1252"), "'Observações'"),
    "Windows Cyrillic": (remarks("Напряжение;Циклы;Примечание", "снят").encode("cp1251"), "'Примечание'"),
    "KOI8": (remarks("Напряжение;Циклы;Примечание", "снят").encode("koi8_r"), "'Примечание'"),
    "DOS Cyrillic": (remarks("Напряжение;Циклы;Примечание", "снят").encode("cp866"), "'Примечание'"),
    "Shift JIS": (remarks("公称応力;寿命;メモ", "中止").encode("cp932"), "'メモ'"),
    "EUC-JP": (remarks("応力;繰返し数;備考", "打切り").encode("euc_jp"), "'備考'"),
    "GBK": (remarks("应力幅;循环次数;说明", "越出").encode("gbk"), "'说明'"),
    "Big5": (remarks("應力;壽命;說明", "未斷").encode("big5"), "'說明'"),
    "Korean": (remarks("응력;수명;메모", "중단").encode("cp949"), "'메모'"),
    "a code": (text("stress,cycles,code", lambda i, s, n, r: f"{s},{n},{1 + r}"), "'code' singles out"),
    "no crack to describe": (text("stress,cycles,Origin", lambda i, s, n, r: f"{s},{n},{'' if r else 'abc'[i % 3]}"), "an empty cell"),
    "a mark on the life": (text("stress,cycles", lambda i, s, n, r: f"{s},{n}{'*' * r}"), "'*'"),
    "Polish": (remarks("Naprężenie;Cykle;Uwagi", "nie pękła").encode("cp1250"), "'nie pękła'"),
    "Czech": (remarks("Napětí;Počet cyklů;Výsledek", "přerušeno").encode("cp1250"), "'Počet cyklů'"),
    "Turkish": (remarks("Gerilme;Çevrim;Sonuç", "kırılmadı").encode("cp1254"), "'kırılmadı'"),
    "a Greek word is no symbol": (remarks("Τάση;Κύκλοι;Παρατηρήσεις", "άθικτο"), "'Παρατηρήσεις' singles out"),
    **{f"lives in {unit}": (text(f"Sa;{unit};runout", lambda i, s, n, r, k=k: f"{s};{n / k};{r}"), f"by {k:,} ") for unit, k in (("Miles de ciclos", 1000), ("Vida (mil ciclos)", 1000), ("Cykle [tys.]", 1000), ("수명(천회)", 1000), ("Milhões de ciclos", 10**6), ("Ömür (milyon)", 10**6))},
    "a temperature in the name": (text("S,Cycles at 300 °C,runout", lambda i, s, n, r: f"{s},{n},{r}"), "'Cycles at 300 °C'"),
    "a number of cycles": (text("Tensión,No. de ciclos,runout", lambda i, s, n, r: f"{s},{n},{r}"), "life from column 'No. de ciclos'"),
    "a force beside the stress": (text("Síla [kN],Napětí [MPa],N,runout", lambda i, s, n, r: f"{s / 40},{s},{n},{r}"), "stress from column 'Napětí [MPa]'"),
    "numbered levels": (text("Nivel,Carga,N,runout", lambda i, s, n, r: f"{7 - i // 2},{s},{n},{r}"), "stress from column 'Carga'"),
    "numbered columns": (text("№;Напряжение;Циклы\n1;2;3", lambda i, s, n, r: f"{i + 1};{s};{'>' * r}{n}"), "Line 2 was read as part of the header"),
    "dashes for gaps": (text("Stress,Cycles to failure,Runout cycles", lambda i, s, n, r: f"{s},-,{n}" if r else f"{s},{n},-"), "3 runouts were read"),
    "JSON rows": (FRAME.to_json(orient="values"), "life from column 'column 2'"),
    "JSON rows under names": (json.dumps({"header": list(FRAME), "rows": ROWS}), ""),
    "JSON by outcome": (json.dumps({key: [{"S": s, "N": n} for s, n, r in ROWS if r == stopped] for key, stopped in (("failures", False), ("runouts", True))}), "'runouts' marks"),
    "JSON by level": (json.dumps([{"stress": level, "cycles": [f"{'>' * r}{n}" for s, n, r in ROWS if s == level]} for level in set(STRESS)]), ""),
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
    "a crack's origin": (text("stress,cycles,Origin", lambda i, s, n, r: f"{s},{n},{'none' if r else 'surface'}"), "'Origin' may mark"),
    "thousands under an unknown word": (text("Įtempis;Ciklai (tūkst.);runout", lambda i, s, n, r: f"{s};{n / 1000};{r}"), "unit may be 1000"),
    "foreign series side by side": (text("Carga A,Vida A,Carga B,Vida B", lambda i, s, n, r: f"{s},{'>' * r}{n},{400 - i // 4 * 50},{n + 7}"), "one is read at a time"),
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


@pytest.mark.parametrize("limit", [10**7, 10**8])  # the runouts at the limit are tied, or not
@pytest.mark.parametrize("entries", [("rotto", "interrotto"), ("", "gestopt"), ("1", "0")])
def test_tests_stopped_early_share_their_entry_with_those_at_the_limit(read, entries, limit):
    content = text("S,N,Esito", lambda i, s, n, r: f"{s},{min(n, limit)},{entries[r or i == 4]}")
    message, remedies = advice(read, content)
    assert "'Esito' may mark" in message
    assert np.flatnonzero(read(content, **remedies[0][0]).runout).tolist() == [4, 9, 11, 12]


def test_a_remark_on_scattered_long_lives_is_asked_about(read):
    content = text("S,N,Nota", lambda i, s, n, r: f"{s},{n * (i - 8) if r else n},{'interno' * r}")
    assert [runouts for _, _, runouts in advice(read, content)[1]] == [3, 0]


def test_short_lives_under_a_foreign_name_are_read_with_a_doubt_about_their_unit(read):
    tests = read("Allongement,Durée\n2,85\n1.5,160\n1.2,240\n1,410\n0.9,520\n0.8,610\n0.7,930\n")
    assert tests.cycles.max() == 930 and "cycles_scale=1000" in " ".join(tests.attrs["notices"])


def test_three_specimens_under_foreign_names_get_advice(read):
    _, remedies = advice(read, "应变,寿命,状态\n0.016,170,failure\n0.015,210,failure\n0.007,990,runout\n")
    assert remedies[0] == ({"cycles_column": 2, "stress_column": 1}, 3, 1)


def test_a_stress_is_found_although_two_series_blur_its_trend(read):
    lives = [
        FRAME.assign(k=k, cycles=FRAME.cycles * f, stress=FRAME.stress * g)
        for k, f, g in ((1, 1, 1), (2, 1, 0.6))
    ]
    tests = read(pd.concat(lives).to_csv(index=False, header=["a", "b", "runout", "c"]), series="all")
    assert tests.stress[:13].tolist() == STRESS and tests.series.nunique() == 2


def test_the_lives_of_a_level_side_by_side_are_all_read(read):
    tests = read("Stress,N1,N2,N3\n400,52000,71000,44000\n350,163000,119000,\n300,604000,>2e6,913000\n")
    assert tests.stress.tolist() == [400] * 3 + [350] * 2 + [300] * 3
    assert tests.cycles[tests.runout].tolist() == [2e6]
    percentiles = "Stress,N5,N95\n400,52000,71000\n350,163000,219000\n300,604000,913000\n"
    assert "could be in column" in advice(read, percentiles)[0]


def test_series_under_their_own_keys_in_json(read):
    tests = read(json.dumps({name: FRAME.to_dict("list") for name in ("cast", "forged")}), series="all")
    assert tests.series.tolist() == ["cast"] * 13 + ["forged"] * 13


def test_an_empty_count_is_zero(read):
    tests = read("Stress,Failures,Runouts\n300,,2\n310,2,4\n320,3,\n", lives=False)
    assert (len(tests), tests.runout.sum()) == (11, 6)


def test_a_foreign_count_of_runouts_is_asked_about(read):
    content = text("S,N,Piezas", lambda i, s, n, r: f"{s},{min(n, 10**7)},{3 if i == 12 else 1}")
    assert advice(read, content)[1][0] == ({"count_column": 3}, 15, 5)


def test_rounded_logarithms_keep_their_limit_and_are_recognised(read):
    content = text("S,N", lambda i, s, n, r: f"{np.log10(s):.2f},{np.log(min(n, 10**7)):.3f}")
    tests = read(content, cycles_log="e", stress_log=10)
    assert tests.cycles[tests.runout].tolist() == [1e7] * 3
    with pytest.raises(fl.DataError, match="'S' look like logarithms"):
        read(text("S,N", lambda i, s, n, r: f"{2.4 + s // 50 / 100:.2f},{n}"))


def test_a_table_on_its_side_is_called_so(read):
    assert "transpose" in advice(read, FRAME[["stress", "cycles"]].T.to_csv(header=False))[0]


def test_a_hardness_that_goes_with_the_life_is_not_taken_for_the_stress(read):
    hardness = [246, 240, 249, 238, 244, 247, 236, 241, 233, 239, 242, 231, 235]
    _, remedies = advice(read, text("Dureza,Ciclos", lambda i, s, n, r: f"{hardness[i]},{n}"))
    assert {"stress_column": "none"} in [options for options, _, _ in remedies]


@pytest.mark.parametrize(("name", "option"), [("Time (h)", "cycles_column"), ("Horas", "cycles_scale")])
def test_lives_in_hours_can_be_read_as_they_stand(read, name, option):
    content = text(f"Stress,{name}", lambda i, s, n, r: f"{s},{n / 180000:.2f}")
    options = advice(read, content)[1][-1][0]
    assert option in options and read(content, **options).cycles.max() == 71.5


def test_a_shorter_series_beside_the_first_is_not_dropped(read):
    content = text(
        "S1,N1,S2,N2", lambda i, s, n, r: f"{s},{n}," + (f"{s - 60},{n * 0.9 + 0.5}" if i < 9 else ",")
    )
    assert "2 'N1', 4 'N2'" in advice(read, content)[0]
