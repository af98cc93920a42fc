"""Kinds of series that break fatigue software: on simulated series of our own, and on the reference files."""

import re

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.workbook.analysis import analyse, read_for_report
from fatiguelib.workbook.analysis.cautions import cautions

NOT_A_NUMBER = re.compile(r"\b(?:nan|inf|None)\b")


def with_row(tests, stress, cycles, runout):
    return pd.concat(
        [tests, pd.DataFrame([[stress, cycles, runout]], columns=tests.columns)], ignore_index=True
    )


HARMLESS = {  # each change, and the factor on the design strength if the change is ignored
    "a runout far below the rest": (lambda t: with_row(t, 30.0, 2e6, True), 1),
    "a test stopped early at the top": (lambda t: with_row(t, 380.0, 2e4, True), 1),
    "loads that are 0.1 % off": (
        lambda t: t.assign(stress=t.stress * np.resize([0.999, 1, 1.001], len(t))),
        1,
    ),
    "stress in pascal": (lambda t: t.assign(stress=1e6 * t.stress), 1e6),
}


@pytest.mark.parametrize("kind", HARMLESS)
def test_harmless_changes_hardly_move_the_answer(line, page_of, kind):
    change, factor = HARMLESS[kind]
    before, after = (analyse(tests, reference_life=3e5) for tests in (line, change(line)))
    assert after.series[0].at(3e5).design == pytest.approx(factor * before.series[0].at(3e5).design, rel=0.02)
    assert after.series[0].plan.plan.levels == 4 + (kind == "a runout far below the rest")
    assert not NOT_A_NUMBER.findall(page_of(after))


def test_a_fracture_after_the_runouts_stays_a_failure(line):
    tests = with_row(with_row(line, 280.0, 2e6, True), 280.0, 2.6e6, False)
    assert analyse(tests).fit.runouts == 1


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda t: t.assign(runout=True), "no failures"),
        (lambda t: t.head(1), "One specimen"),
        (lambda t: t.assign(cycles=1e6 * (t.stress / 300) ** -10), "no scatter"),
        (lambda t: t.assign(runout=t.stress < 380, cycles=t.cycles.where(t.stress == 380, 1e7)), "slope="),
    ],
)
def test_data_without_a_curve_get_a_reason(line, change, reason):
    with pytest.raises(fl.FitError, match=reason):
        analyse(change(line))


def test_a_narrow_range_gets_a_report_that_asks_for_the_slope(line, page_of):
    tests = line.assign(stress=np.tile([100.0, 102, 104], 4), cycles=line.cycles * np.tile([1.1, 1, 0.9], 4))
    analysis = analyse(tests)
    assert not analysis.series[0].strengths.design.any()
    assert "slope=3" in next(cautions(analysis.series[0], analysis))
    assert "These data give no design strength" in page_of(analysis, draw=True)
    assert analyse(tests, slope=3).series[0].strengths.design.all()


def test_a_few_failures_among_many_counted_survivors(page_of):
    tests = pd.DataFrame(
        {"cycles": [4e3, 2e4, 3e4, 6e4, 1e5], "runout": [0, 0, 0, 0, 1], "count": [1] * 4 + [900]}
    )
    analysis = analyse(tests)
    assert analysis.fit.params == pytest.approx(
        fl.fit_life(tests.cycles, tests.runout, count=tests["count"]).params
    )
    assert "By extrapolation, the design life" in page_of(analysis)


REFERENCE = {  # the slope of the lognormal line, or the refusal
    "very_low_runout": -15.020,
    "stopped_early_on_top": -14.843,
    "late_fracture": -14.967,
    "measured_loads": -15.032,
    "stress_in_pascal": -15.020,
    "no_runouts": -9.951,
    "welds_narrow_range": -1.945,
    "one_failing_level": "slope=",
    "all_runouts": "no failures",
    "perfect_line": "no scatter",
}


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_files_give_a_report_or_a_reason(shared, page_of, name):
    tests, outcome = read_for_report(shared / "hard_cases" / f"{name}.csv"), REFERENCE[name]
    if isinstance(outcome, str):
        with pytest.raises(fl.FitError, match=outcome):
            analyse(tests)
        return
    analysis = analyse(tests)
    series = analysis.series[0]
    assert series.choice.fits["basquin, lognormal"].params["slope"] == pytest.approx(outcome, abs=5e-4)
    assert (series.strengths.design < series.strengths.estimate).all()
    assert not NOT_A_NUMBER.findall(page_of(analysis))


def test_the_reference_welds_with_the_line_of_a_design_code(shared):
    tests = read_for_report(shared / "hard_cases" / "welds_narrow_range.csv")
    analysis = analyse(tests, model="basquin", slope=3, p=0.023, confidence=0.75, reference_life=2e6)
    row = analysis.series[0].at(2e6)
    assert (row["median"], row["design"]) == pytest.approx((110.93, 85.54), abs=0.005)


def test_the_reference_file_of_few_failures(shared):
    analysis = analyse(read_for_report(shared / "hard_cases" / "few_failures_many_survivors.csv"))
    assert (analysis.fit.params["shape"], analysis.fit.loglik) == pytest.approx((0.857, -64.662), abs=5e-4)


def test_the_unlucky_curved_series_is_bounded_below_its_runouts(shared):
    analysis = analyse(read_for_report(shared / "design_panel" / "curved_twelve.csv"), reference_life=1e7)
    assert 0 < analysis.series[0].at(1e7).design < 2200


def test_the_reference_material_under_two_plans_is_not_called_different(shared):
    analysis = analyse(read_for_report(shared / "design_panel" / "one_material_two_plans.csv"))
    assert not analysis.comparison.different


def test_the_reference_series_without_a_limit_gets_a_curve_that_keeps_falling(shared):
    analysis = analyse(
        read_for_report(shared / "design_panel" / "undetermined_limit.csv"), reference_life=1e9
    )
    assert (analysis.series[0].strengths.design.diff().dropna() < -0.1).all()
    assert "limit" not in analysis.fit.params
