"""The numbers and words of a report, without a kernel."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

import fatiguelib as fl
from fatiguelib.curves.registry import MODELS
from fatiguelib.workbook.analysis import analyse, read_for_report
from fatiguelib.workbook.analysis.cautions import cautions
from fatiguelib.workbook.analysis.words import SHAPE_NAMES, number

STAIRCASE = "stress,failed\n" + "\n".join(
    ["300,1", "290,0", "300,0", "310,1", "300,1", "290,1", "280,0", "290,0", "300,1", "290,0"]
)


def warned(analysis):
    return " ".join(cautions(analysis.series[0], analysis))


def test_a_named_line_gives_the_textbook_tolerance_limit(line, page_of):
    analysis = analyse(line, model="basquin", p=0.05, confidence=0.9, reference_life=4e5)
    (series,) = analysis.series
    assert series.choice.name == "basquin, lognormal"
    x, y = np.log(line.stress), np.log(line.cycles)
    slope, intercept = np.polyfit(x, y, 1)
    deviation = np.sqrt(np.sum((y - intercept - slope * x) ** 2) / 10)
    at = np.log(np.r_[series.strengths.design, series.lives.stress])
    spread = np.sqrt(1 / 12 + (at - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    factor = spread * stats.nct.ppf(0.9, 10, stats.norm.ppf(0.95) / spread)
    lives = np.exp(intercept + slope * at - factor * deviation)
    assert lives == pytest.approx(np.r_[series.strengths.cycles, series.lives.design], rel=1e-6)

    page = page_of(analysis)
    stated = np.floor(10 * series.at(4e5).design) / 10
    assert f"design strength at 400,000 cycles is {stated}, if this model is right." in page
    assert "With 90 % confidence, at least 95 % of specimens" in page
    below = series.strengths.design < 0.98 * line.stress.min()
    assert below.any() and series.strengths.extrapolated[below].all()


def test_without_a_model_the_answer_is_the_design_curve(line, page_of):
    analysis = analyse(line, p=0.05, confidence=0.9, reference_life=4e5, seed=3)
    (series,), curve = analysis.series, fl.design_curve(line, 0.05, 0.9, rng=3)
    with warnings.catch_warnings(action="ignore", category=fl.ExtrapolationWarning):
        assert list(series.strengths.design) == pytest.approx(curve.strength(series.strengths.cycles))
        assert list(series.lives.design) == pytest.approx(curve.life(series.lives.stress))
    assert series.choice.name == fl.rank_models(line).simplest
    page = page_of(analysis)
    assert f"design strength at 400,000 cycles is {np.floor(10 * curve.strength(4e5)) / 10}.<" in page
    assert "if this model is right" not in page


def test_a_distribution_without_a_model_is_said_not_to_move_the_answer(line):
    analysis = analyse(line, dist="weibull")
    assert analysis.fit.dist == "weibull" and "applies to the fitted model only" in warned(analysis)
    assert analysis.series[0].strengths.design.equals(analyse(line).series[0].strengths.design)


@pytest.mark.parametrize("scatter, words", [("constant", "."), ("varying", " that changes with the stress.")])
def test_the_answer_says_which_scatter_its_model_assumes(line, page_of, scatter, words):
    page = page_of(analyse(line, model="basquin", dist="lognormal", scatter=scatter))
    assert f"with lognormal scatter{words}" in page


def test_design_values_are_rounded_down():
    assert [number(value, down=True) for value in (299.99, 300.0, 1_999_999)] == ["299", "300", "1,990,000"]


def test_a_fixed_slope_is_kept_and_doubted_if_the_data_object(line):
    assert analyse(line, slope=10).fit.params["slope"] == pytest.approx(-10)
    assert "fixed slope" not in warned(analyse(line, slope=10))
    assert "disagree with the fixed slope" in warned(analyse(line, slope=3, model="basquin"))


def test_a_fixed_parameter_makes_the_answer_depend_on_one_model(line, page_of):
    analysis = analyse(line, fixed={"sigma": 0.4}, dist="lognormal")
    x, y, row = np.log(line.stress), np.log(line.cycles), analysis.series[0].lives.iloc[0]
    error = np.sqrt(1 / 12 + (np.log(row.stress) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    known = np.polyval(np.polyfit(x, y, 1), np.log(row.stress)) - 0.4 * (1.281552 + 1.644854 * error)
    assert row.design == pytest.approx(np.exp(known), rel=1e-5)
    assert "if this model is right" in page_of(analysis) and "assume a straight line" in warned(analysis)
    assert "disagree" not in warned(analysis)
    assert "disagree with the fixed sigma" in warned(analyse(line, fixed={"sigma": 0.05}))


def test_a_fixed_limit_and_a_fixed_weibull_shape(line, page_of):
    assert "200</strong> (fixed, as asked)" in page_of(
        analyse(line.assign(runout=line.cycles > 1e6), model="stromeyer", fixed={"limit": 200})
    )
    assert analyse(line.assign(stress=300.0), fixed={"shape": 2}).fit.params["shape"] == pytest.approx(2)
    assert analyse(line.assign(stress=300.0), fixed={"sigma": 1}).fit.dist == "lognormal"


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_described(line, page_of, model):
    """The design values of a named model take long, so it is described beside the averaged ones."""
    tests = line.assign(runout=line.cycles > 1.2e6)
    analysis = analyse(tests, slope=10)
    series, fit = analysis.series[0], fl.rank_models(tests, {model: {"model": model}}).fits[model]
    series.choice = replace(series.choice, name=model, fits={model: fit})
    series.estimates, series.intervals = {model: 300.0}, dict.fromkeys(fit.params, (1.0, 2.0))
    page = page_of(analysis)
    assert all(f">{name}</td>" in page for name in fit.params) and SHAPE_NAMES[model] in page


def test_a_bend_is_followed_or_warned_of(line):
    bent = line.assign(cycles=line.cycles * np.where(line.stress == 290, 30, 1))
    said = warned(analyse(bent, model="basquin"))
    assert "The data prefer" in said and "test of linearity" in said
    assert "linearity" not in warned(analyse(line, model="basquin"))


def test_a_rejected_line_is_called_approximate_where_it_only_describes(page_of):
    assert "rejects this line, so its median" in page_of(analyse(fl.load_dataset("carbon_steel_022")))


def test_a_suspect_is_named_and_stays_in_the_fit(line, page_of):
    line.loc[4, "cycles"] /= 100
    analysis = analyse(line, model="basquin", dist="lognormal")
    assert "Specimen 5 lies" in warned(analysis)
    assert analysis.fit.params == fl.fit_sn(line).params
    assert "still in the fit" in page_of(analysis)


def test_one_level_gives_a_distribution_of_life(line, page_of):
    analysis = analyse(line.assign(stress=300.0), dist="lognormal")
    y = np.log(line.cycles)
    factor = stats.nct.ppf(0.95, 11, stats.norm.ppf(0.9) * np.sqrt(12)) / np.sqrt(12)
    assert analysis.series[0].lives.design[0] == pytest.approx(np.exp(y.mean() - factor * y.std(ddof=1)))
    page = page_of(analysis, draw=True)
    assert "design life at 300 is" in page and "P-S-N" not in page


@pytest.mark.parametrize("names", [[""], ["a", "b"]])
def test_staircases_need_no_lives(tmp_path, page_of, names):
    header, *rows = STAIRCASE.splitlines()
    lines = [f"series,{header}", *(f"{name},{row}" for name in names for row in rows)]
    (path := tmp_path / "steps.csv").write_text("\n".join(lines))
    analysis = analyse(read_for_report(path))
    # The runouts are at 280, 290 (three) and 300, and the mean lies half a step above theirs.
    assert [series.steps.dixon_mood.mean for series in analysis.series] == pytest.approx([295] * len(names))
    assert "not a design value" in page_of(analysis, draw=True)


def test_a_staircase_given_as_counts_is_evaluated_but_not_drawn(tmp_path, page_of, shown):
    (path := tmp_path / "steps.csv").write_text(
        "stress,failures,runouts\n280,0,1\n290,1,3\n300,3,1\n310,1,0\n"
    )
    analysis = analyse(read_for_report(path))
    assert analysis.series[0].steps.dixon_mood.mean == pytest.approx(295)
    assert "Dixon and Mood" in page_of(analysis, draw=True) and all(shown)


def test_series_are_compared_and_their_names_stay_text(line, monkeypatch, page_of):
    labels, set_text = [], Text.set_text
    monkeypatch.setattr(Text, "set_text", lambda text, s: labels.append(str(s)) or set_text(text, s))
    names = ["<b>$x$ {0}", "=1+1 | *'a\"*"]
    longer = line.assign(series=names[1], cycles=5 * line.cycles)
    tests = pd.concat([line.assign(series=names[0]), longer]).assign(**{"<i>$y$": "<script>"})
    tests.attrs = {"stress_label": "<u>$\\bad$", "stress_unit": "$z$"}
    analysis = analyse(tests)
    assert analysis.comparison.life_ratio[names[1]] == pytest.approx(5)
    assert not re.findall(r"<(?:b|i|u|script|math)\b|<em>'a", page_of(analysis, draw=True))
    assert r"<b>\$x\$ {0}: S-N diagram with the design curve" in labels
    assert not [label for label in labels if re.search(r"(?<!\\)\$(?:x|y|z|\\bad)", label)]


def curved(stresses, name):
    """Simulated lives of one material whose curve flattens towards a stress of 200.

    Every level has the same four deviations, so that no difference can come from chance.
    """
    stress = np.repeat(stresses, 4)
    cycles = 1e9 * (stress - 200.0) ** -2 * np.exp(np.resize([-0.2, -0.06, 0.06, 0.2], stress.size))
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": False, "series": name})


@pytest.mark.parametrize("slope", [None, 6])
def test_one_curved_material_over_two_ranges_is_not_compared_as_lines(page_of, slope):
    tests = pd.concat([curved([500, 420, 350, 290], "high"), curved([350, 290, 260, 240], "low")])
    assert fl.compare_series(tests, model="basquin", resamples=200).different
    analysis = analyse(tests, slope=slope)
    assert not analysis.comparison.different
    assert re.search("compared as (quadratic|cubic) curves", page_of(analysis))


def test_series_at_one_level_are_compared_by_their_lives(line, page_of):
    one = line.assign(stress=300.0, cycles=line.cycles * (line.stress / 300) ** 10)
    page = page_of(
        analyse(pd.concat([one.assign(series="a"), one.assign(series="b", cycles=4 * one.cycles)]))
    )
    assert "The series differ in life" in page and re.search(r">b</td>\s*<td[^>]*>4<", page)


def test_a_misspelt_reading_option_is_named():
    with pytest.raises(fl.DataError, match="no reading option 'sheets'"):
        read_for_report("tests.xlsx", sheets=2)
