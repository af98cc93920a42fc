"""The section on the mean stress, on simulated tests with a known Walker exponent."""

import json

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.cli.main import main
from fatiguelib.workbook.analysis import analyse, read_for_report


def three_ratios(gamma):
    """The stress is the range."""
    ratio, equivalent = np.repeat([-1, 0, 0.5], 6), np.tile([400.0, 400, 300, 300, 220, 220], 3)
    cycles = 1e6 * (equivalent / 250) ** -6 * np.exp(0.2 * np.random.default_rng(0).standard_normal(18))
    stress = equivalent * (1 - ratio) ** (1 - gamma)
    return pd.DataFrame(
        {"stress": stress.round(1), "cycles": cycles.round(), "runout": False, "ratio": ratio}
    )


def test_the_kind_of_stress_is_never_guessed(page_of):
    analysis = analyse(three_ratios(0.6))
    assert len(analysis.design_curves) == 3 and analysis.mean_stress[0].fit is None
    assert "--stress-is range" in page_of(analysis)


@pytest.mark.filterwarnings("ignore::fatiguelib.ExtrapolationWarning")
def test_the_command_adds_one_model_beside_the_separate_curves(tmp_path, capsys):
    (tests := three_ratios(0.6)).rename(columns={"ratio": "R"}).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    assert main(["analyse", str(path), "--stress-is", "range", "--out", str(tmp_path / "out")]) == 0
    results = json.loads((tmp_path / "out" / "results.json").read_bytes())
    (group,), fit = results["mean_stress"], fl.fit_mean_stress(tests, stress_is="range")
    assert [series["design_method"] for series in results["series"]] == ["averaged"] * 3
    assert group["params"] == pytest.approx(fit.params) and fit.params["gamma"] == pytest.approx(
        0.6, abs=0.05
    )
    for row in group["design_strengths"]:
        assert row["design"] == pytest.approx(
            fit.at_ratio(row["ratio"]).design_strength(group["cycles"]).value
        )
    assert f"gamma = {fit.params['gamma']:.3f}" in capsys.readouterr().out
    assert f"Walker's γ is {fit.params['gamma']:.3f}" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_two_materials_are_not_pooled(tmp_path):
    both = pd.concat([three_ratios(0.3).assign(material="cast"), three_ratios(0.8).assign(material="rolled")])
    both.query("ratio < 0.5").to_csv(path := tmp_path / "t.csv", index=False)
    analysis = analyse(read_for_report(path), stress_is="range")
    assert [group.fit.params["gamma"] for group in analysis.mean_stress] == pytest.approx(
        [0.3, 0.8], abs=0.06
    )


def test_gamma_can_be_fixed_and_leaves_the_separate_curves_alone(page_of):
    analysis = analyse(three_ratios(0.6).query("ratio < 0.5"), stress_is="range", fixed={"gamma": 0.5})
    assert analysis.mean_stress[0].fit.params["gamma"] == 0.5 and len(analysis.design_curves) == 2
    assert "(fixed)" in page_of(analysis)


def test_a_ratio_that_walkers_rule_cannot_take_costs_only_that_section(page_of):
    analysis = analyse(three_ratios(0.6).query("ratio < 0.5").replace({"ratio": {0: 10}}), stress_is="range")
    assert len(analysis.design_curves) == 2 and "There is no such model" in page_of(analysis)
