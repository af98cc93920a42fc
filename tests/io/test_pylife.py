"""The exchange with pyLife, judged by pyLife."""

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
SHARES = (0.001, 0.1, 0.5, 0.9)
FRAME = pd.DataFrame(
    {
        "load": [400, 350, 300],
        "cycles": [5e4, 4e5, 1e7],
        "fracture": [True, True, False],
        "batch": list("aab"),
    },
    index=[7, 8, 9],
)


@pytest.fixture(scope="module")
def woehler():
    return pytest.importorskip("pylife.materiallaws").WoehlerCurve


@pytest.fixture(scope="module")
def steel():
    return fl.load_dataset("c45_steel_simulated")


def with_a_knee():
    stress = np.repeat([70.0, 80, 90, 120, 160, 220], 5)
    scatter = np.random.default_rng(0).lognormal(0, 0.3, stress.size)
    cycles = 2e6 * (stress / 100) ** -np.where(stress > 100, 5, 12) * scatter
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": False})


@pytest.mark.parametrize(
    "options",
    [{}, {"slope": 3}, *({"model": "bilinear", "second_slope": k} for k in (None, "haibach", 22))],
    ids=str,
)
def test_lines_give_the_same_lives_and_strengths_in_pylife(woehler, options):
    fit = fl.fit_sn(with_a_knee(), **options)
    assert fit.params.get("knee") != 0
    curve, stress, cycles = woehler(fl.to_pylife(fit)), np.geomspace(30, 400, 9), np.geomspace(1e3, 1e10, 9)
    for p in SHARES:
        assert curve.cycles(stress, p) == pytest.approx(fit.life(stress, p), rel=1e-9)
        assert curve.load(cycles, p) == pytest.approx(fit.strength(cycles, p), rel=1e-9)


def test_a_plain_line_has_one_slope_and_the_scatter_of_the_textbook():
    fit = fl.fit_sn(with_a_knee())
    curve = fl.to_pylife(fit)
    assert curve.k_2 == curve.k_1 == -fit.params["slope"]
    assert pytest.approx(10 ** (2.5631 * fit.params["sigma"] / np.log(10)), rel=1e-5) == curve.TN


@pytest.mark.parametrize("options", [{"model": "basquin_limit"}, {"model": "bilinear", "second_slope": 22}])
def test_a_limit_or_knee_that_was_not_found_is_exported_as_the_line(options):
    stress = np.repeat([100.0, 140, 200], 2)
    arched = {"stress": stress, "cycles": [9e5, 12e5, 3e5, 4e5, 4e4, 6e4], "runout": [False] * 6}
    pd.testing.assert_series_equal(
        fl.to_pylife(fl.fit_sn(arched, **options)), fl.to_pylife(fl.fit_sn(arched))
    )


@pytest.mark.parametrize("slope", [None, 5])
@pytest.mark.parametrize("model", ["basquin_limit", "bilinear"])
def test_an_undetermined_limit_or_knee_is_exported_as_the_line_with_a_warning(model, slope):
    stress = np.repeat([100.0, 130, 170, 220], 3)
    cycles = 4e6 * (stress / 100) ** -5 * np.tile([0.7, 1, 1.4], 4) * np.where(stress == 100, 1.3, 1)
    tests = {"stress": stress, "cycles": np.minimum(cycles, 5e6), "runout": cycles > 5e6}
    fit = fl.fit_sn(tests, model=model, slope=slope)
    assert fit.params.get("limit", 0) + fit.params.get("knee", 0) > 0
    with pytest.warns(fl.UndeterminedWarning, match="not determined, so the straight Basquin line"):
        curve = fl.to_pylife(fit)
    pd.testing.assert_series_equal(curve, fl.to_pylife(fl.fit_sn(tests, slope=slope)))


def test_an_undetermined_second_slope_is_not_exported_as_a_level_line():
    tests = with_a_knee().query("stress > 85").assign(runout=lambda table: table.stress < 100)
    tests.loc[tests.runout, "cycles"] = 1e8
    fit = fl.fit_sn(tests, model="bilinear")
    with pytest.warns(fl.UndeterminedWarning, match="second slope is not determined, so the steepest"):
        curve = fl.to_pylife(fit)
    assert curve.k_1 < curve.k_2 < -fit.params["second_slope"]


def test_a_limit_differs_only_as_the_warning_says(woehler, steel):
    fit = fl.fit_sn(steel, model="basquin_limit")
    with pytest.warns(fl.FatigueWarning, match="Near the limit its lives are shorter"):
        curve = woehler(fl.to_pylife(fit))
    limit, deviation = fit.params["limit"], fit.params["limit_sd"]
    far, near = limit + 6 * deviation, limit + deviation
    for p in SHARES:
        assert curve.cycles(far, p) == pytest.approx(fit.life(far, p), rel=1e-6)
    for p in (0.1, 0.5):
        assert curve.load(1e15, p) == pytest.approx(fit.strength(1e15, p), rel=1e-6)
        assert curve.cycles(near, p) < fit.life(near, p)
    assert curve.load(1e15, 0.001) > fit.strength(1e15, 0.001)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dist": "weibull"}, "weibull scatter"),
        ({"scatter": "varying"}, "varying lognormal"),
        *(({"model": model}, f"a {model} curve") for model in ("stromeyer", "semilog", "random_limit")),
    ],
)
def test_a_curve_that_pylife_cannot_hold_is_refused(options, words):
    with pytest.raises(fl.DataError, match=words):
        fl.to_pylife(fl.fit_sn(with_a_knee(), **options))


def test_what_is_no_falling_curve_is_refused():
    with pytest.raises(fl.FitError, match="does not fall"):
        fl.to_pylife(fl.fit_sn(with_a_knee().assign(stress=lambda t: 1e4 / t.stress)))
    with pytest.raises(fl.DataError, match="from fit_sn"):
        fl.to_pylife(fl.fit_life([1e5, 2e5, 4e5]))


def test_a_frame_keeps_its_rows_and_columns_and_is_not_changed():
    before = FRAME.copy()
    expected = {"stress": [400, 350, 300], "cycles": [5e4, 4e5, 1e7], "runout": [False, False, True]}
    assert fl.from_pylife(FRAME).to_dict("list") == expected | {"batch": list("aab")}
    assert fl.from_pylife(FRAME.assign(fracture=[1, 1, 0])).runout.to_dict() == {7: False, 8: False, 9: True}
    pd.testing.assert_frame_equal(FRAME, before)


def test_pylife_and_we_find_one_slope_in_its_frame():
    analysis = pytest.importorskip("pylife.materialdata.woehler")
    frame = analysis.determine_fractures(
        with_a_knee().drop(columns="runout").rename(columns={"stress": "load"}), 1e12
    )
    theirs = analysis.Elementary(frame).analyze()
    assert fl.to_pylife(fl.fit_sn(fl.from_pylife(frame))).k_1 == pytest.approx(theirs.k_1, rel=1e-8)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ("tests.csv", "read_tests"),
        (FRAME.drop(columns="fracture"), "determine_fractures"),
        (FRAME.rename(columns={"batch": "load"}), "one column 'load', but has 2"),
        (FRAME.assign(stress=1), "would be lost"),
        (FRAME.assign(fracture=["yes", "yes", "no"]), "fracture must"),
        (FRAME.assign(fracture=[True, None, False]), "fracture must.*value 2"),
        (FRAME.assign(load=[400, -350, 300]), "load must be above zero"),
    ],
)
def test_a_bad_frame_is_named(frame, words):
    with pytest.raises(fl.DataError, match=words):
        fl.from_pylife(frame)
