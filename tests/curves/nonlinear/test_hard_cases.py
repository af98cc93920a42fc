"""Series that break other fatigue software, put to every model with both distributions."""

from functools import cache

import numpy as np
import pytest

import fatiguelib as fl
from fatiguelib.curves.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
SHAPES = {model: {"model": model} for model in MODELS} | {
    "haibach": {"model": "bilinear", "second_slope": "haibach"},
    "varying": {"scatter": "varying"},
}
EVERY = {
    f"{name}-{dist}": o | {"dist": dist} for name, o in SHAPES.items() for dist in ("lognormal", "weibull")
}
every_model = pytest.mark.parametrize("model", EVERY)
STRESSES = np.array([320, 360, 412.5])


@pytest.fixture(scope="module")
def fit(hard_case):
    return cache(lambda name, model: fl.fit_sn(hard_case(name), **EVERY[model]))


@every_model
def test_a_very_low_runout_changes_nothing(fit, model):
    base, found = fit("clean", model), fit("very_low_runout", model)
    assert found.loglik == pytest.approx(base.loglik, abs=1e-3)
    assert found.life(STRESSES, 0.1) == pytest.approx(base.life(STRESSES, 0.1), rel=1e-3)


@every_model
def test_a_test_stopped_early_is_an_ordinary_suspension(hard_case, fit, model):
    """One more survivor costs at most what the old fit would have charged for it."""
    base, found = fit("clean", model), fit("stopped_early_on_top", model)
    stopped = hard_case("stopped_early_on_top").query("runout == 1 and stress > 400")
    charge = np.log1p(-base.probability(stopped.stress, stopped.cycles)).sum()
    assert base.loglik + charge - 1e-6 <= found.loglik <= base.loglik + 1e-6
    assert (found.n, found.runouts) == (13, 4)


@every_model
def test_a_late_fracture_stays_a_failure(hard_case, fit, model):
    found, tests = fit("late_fracture", model), hard_case("late_fracture")
    late = tests.loc[tests.cycles.idxmax()]
    assert (found.n, found.runouts) == (13, 3)
    assert found.probability(late.stress, 1.1 * late.cycles) > found.probability(late.stress, late.cycles)


@every_model
def test_measured_loads_give_nearly_the_nominal_curve(fit, model):
    base, found = fit("clean", model), fit("measured_loads", model)
    lives = base.life(STRESSES)
    assert found.strength(lives) == pytest.approx(STRESSES, rel=0.02)


@every_model
def test_the_unit_of_stress_changes_nothing(fit, model):
    base, found = fit("clean", model), fit("stress_in_pascal", model)
    assert (found.loglik, found.params["sigma"]) == pytest.approx(
        (base.loglik, base.params["sigma"]), abs=1e-5
    )
    assert found.life(1e6 * STRESSES, 0.1) == pytest.approx(base.life(STRESSES, 0.1), rel=1e-4)
    bounds = found.design_life(360e6, resamples=100), base.design_life(360, resamples=100)
    assert bounds[0].value == pytest.approx(bounds[1].value, rel=0.01)


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
@pytest.mark.parametrize("shape", ["basquin_limit", "stromeyer", "random_limit", "bilinear", "haibach"])
@pytest.mark.parametrize("name", ["no_runouts", "welds_narrow_range"])
def test_a_limit_or_knee_that_the_data_leave_open_is_not_given_as_a_number(hard_case, name, shape, dist):
    feature = "knee" if shape in ("bilinear", "haibach") else "limit"
    with pytest.warns(fl.UndeterminedWarning, match=f"The {feature} is not determined.*anywhere from 0"):
        found = fl.fit_sn(hard_case(name), **SHAPES[shape], dist=dist)
    assert found.summary()[feature] == "not determined"
    assert found.standard_errors[feature] == np.inf


@every_model
def test_a_narrow_range_of_stress_gets_a_doubt_about_the_slope(fit, model):
    assert any("slope" in notice for notice in fit("welds_narrow_range", model).notices)


@every_model
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("one_failing_level", "slope=|three stress levels"),
        ("all_runouts", "no failures"),
        ("perfect_line", "no scatter"),
    ],
)
def test_a_series_without_an_estimate_is_refused_with_the_reason(fit, model, name, words):
    if (name, model.split("-")[0]) == ("perfect_line", "semilog"):  # straight in ln S is not straight in S
        assert "scatter is poorly known" in " ".join(fit(name, model).notices)
        return
    with pytest.raises(fl.FitError, match=words):
        fit(name, model)


@every_model
def test_a_crowd_of_survivors_at_one_level_is_sent_to_fit_life(hard_case, model):
    with pytest.raises(fl.DataError, match="use fit_life"):
        fl.fit_sn(hard_case("few_failures_many_survivors"), **EVERY[model])


@pytest.mark.parametrize("model", ["basquin_limit", "bilinear"])
def test_a_fixed_slope_settles_the_welds(hard_case, model):
    found = fl.fit_sn(hard_case("welds_narrow_range"), model=model, slope=3)
    welds = hard_case("welds_narrow_range")
    line = np.exp(np.mean(np.log(welds.stress**3 * welds.cycles / 7e5))) ** (1 / 3)
    assert found.strength(7e5) == pytest.approx(line, rel=0.01)


@pytest.mark.parametrize("model", [name for name in EVERY if name.endswith("lognormal")])
@pytest.mark.parametrize(
    "name",
    [
        "very_low_runout",
        "stopped_early_on_top",
        "late_fracture",
        "measured_loads",
        "no_runouts",
        "welds_narrow_range",
    ],
)
def test_the_resamples_survive_and_give_a_bound_below_the_estimate(fit, name, model):
    found = fit(name, model)
    bound = found.design_life(np.median(found.tests.stress), resamples=60, method="calibrated")
    if (name, found.model) == ("welds_narrow_range", "box_cox"):
        # These six tests show no slope, and a level curve with λ > 0 may give the weak parts no life at all.
        assert 0 < bound.value < bound.estimate or "no lower bound" in bound.notices[0]
    else:
        assert 0 < bound.value < bound.estimate
