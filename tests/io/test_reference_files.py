"""Other people's files, as they saved them, against the outcomes stated beside them."""

import pandas as pd
import pytest

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.InputWarning")
MAIN = ["stress", "cycles", "runout"]


def plainly(path):
    return pd.read_csv(path).astype({"stress": float, "cycles": float, "runout": bool})


def notices(tests):
    return " ".join(tests.attrs["notices"])


@pytest.mark.parametrize(
    ("name", "notice"),
    [
        ("clean.csv", ""),
        ("german_excel.csv", "'61.200' was read as 61200"),
        ("greater_than.csv", "lower bound"),
        ("unicode_text.txt", "'no' marks a runout"),
        ("thousands.csv", "multiplied by 1,000"),
        ("pylife_columns.csv", "'false' marks a runout"),
        ("typed.dat", "words in column 'Remarks'"),
        ("marks.xlsx", "sheet 'Versuche'"),
        ("censor_means_failed.csv", "'0' was taken to mean a runout"),
        ("no_flag.csv", "3 lives tied at 10,000,000 cycles were taken as runouts. If they failed, give"),
    ],
)
def test_one_table_saved_many_ways(shared, name, notice):
    tests = fl.read_tests(shared / "lab_files" / name)
    pd.testing.assert_frame_equal(tests[MAIN], plainly(shared / "lab_files" / "clean.csv"))
    assert notice in notices(tests) if notice else not tests.attrs["notices"]
    fit = fl.fit_sn(tests)
    assert (fit.params["slope"], fit.params["sigma"], fit.loglik) == pytest.approx(
        (-15.020, 0.6495, -11.477), abs=5e-4
    )


def test_an_ambiguous_flag_is_refused_with_the_option_that_settles_it(shared):
    path = shared / "lab_files" / "ambiguous_flag.csv"
    with pytest.raises(fl.DataError, match=r"runout_value='0' .9 specimens, 5 runouts. or runout_value='1'"):
        fl.read_tests(path)
    assert fl.read_tests(path, runout_value=1).runout.tolist() == (pd.read_csv(path).status == 1).tolist()


def test_a_blank_life_is_named(shared):
    with pytest.raises(fl.DataError, match="line 6, column 'cycles'"):
        fl.read_tests(shared / "lab_files" / "blank_life.csv")


def test_the_laminate_in_thousands(shared):
    tests = fl.read_tests(shared / "validation/as_saved/LaminatePanel.csv")
    pd.testing.assert_frame_equal(tests, plainly(shared / "validation/laminate_panel.csv"))


def test_the_laminate_with_a_mistyped_life(shared):
    tests = fl.read_tests(shared / "validation/as_saved/equinor_datafile.txt")
    assert (len(tests), tests.runout.sum()) == (125, 10)
    assert "the life 95400 is far from" in notices(tests)
    assert 95400 in tests.cycles.tolist()


def test_runouts_in_a_column_of_comments(shared):
    tests = fl.read_tests(shared / "validation/as_saved/fatigue-data-fractures.csv")
    assert (len(tests), tests.runout.sum()) == (30, 8)


def test_four_stress_ratios_are_never_pooled_unasked(shared):
    path = shared / "validation/as_saved/AGG_sample_2022-09.csv"
    with pytest.raises(fl.DataError, match="4 series or stress ratios"):
        fl.read_tests(path)
    sizes = pd.read_csv(path).stress_ratio.value_counts()
    found = fl.read_tests(path, series="all").series.value_counts()
    assert found.to_dict() == {f"R = {ratio:g}": size for ratio, size in sizes.items()}


REMARK = {"runout_column": 3}
AWKWARD = {  # the options that are needed, then specimens, runouts and each series' slope
    "series_numbered.csv": ({}, 24, 6, [-15.020, -14.765]),
    "header_two_rows.xlsx": ({}, 18, 0, [-11.04, -11.04]),
    "finish_code_tied_runouts.csv": ({}, 12, 3, [-15.020]),
    "log_lives_plain_name.csv": ({"cycles_log": 10}, 12, 3, [-15.020]),
    "runouts_in_own_columns.csv": ({}, 12, 3, [-15.020]),
    "remark_french.csv": (REMARK | {"runout_value": "non rompue"}, 12, 3, [-15.656]),
    "japanese_shift_jis.csv": (REMARK | {"runout_value": "未破断"}, 12, 3, [-15.656]),
    "niobium_column.csv": ({}, 12, 3, [-15.020]),
    "censoring_all_ones.csv": ({}, 9, 0, [-11.04]),
    "compressive.csv": ({}, 12, 3, [-15.020]),
    "missing_life_midtable.csv": ({"skip_incomplete": True}, 12, 3, [-15.020]),
    "records.json": ({}, 12, 3, [-15.020]),
    "no_header.dat": ({}, 9, 0, [-11.04]),
    "oui_non.csv": ({}, 12, 3, [-15.656]),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_files(shared, name):
    path, (options, specimens, runouts, slopes) = shared / "lab_files/awkward" / name, AWKWARD[name]
    if options:
        with pytest.raises(fl.DataError, match=", ".join(f"{k}={v!r}" for k, v in options.items())):
            fl.read_tests(path)
    tests = fl.read_tests(path, series="all", **options)
    assert (len(tests), tests.runout.sum()) == (specimens, runouts)
    tables = [table for _, table in tests.groupby("series")] if "series" in tests else [tests]
    assert [fl.fit_sn(table).params["slope"] for table in tables] == pytest.approx(slopes, abs=5e-3)


@pytest.mark.parametrize(
    ("name", "specimens", "runouts", "series"),
    [
        ("lab_files/awkward/long_series_names.csv", 12, 0, 4),
        ("lab_files/awkward/staircase_counts.csv", 18, 9, 1),
        ("validation/more/al6061_birnbaum_saunders.csv", 304, 0, 1),
        ("validation/more/gear_staircases_gorla.csv", 28, 13, 2),
        ("validation/more/steel_wire_shen.csv", 75, 10, 1),
        ("validation/more/weld2025_sn.csv", 45_315, 2_911, 4_753),
        ("validation/more/welds_braun.csv", 145, 4, 15),
        ("validation/more/welds_magnesium_ratios.csv", 148, 29, 9),
        ("validation/more/welds_mikulski_lassen.csv", 106, 10, 1),
    ],
)
def test_counts(shared, name, specimens, runouts, series):
    tests = fl.read_tests(shared / name, series="all", lives=False)
    found = tests.series.nunique() if "series" in tests else 1
    assert (len(tests), tests.runout.sum(), found) == (specimens, runouts, series)
