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
