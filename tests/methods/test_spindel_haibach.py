"""The knee, against the paper's equations maximised by plain scipy, and against simulated truth."""

import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import fatiguelib as fl
from fatiguelib.methods import spindel_haibach

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
KNEES, CRITERIA = ("abrupt", "gradual"), ("support", "additional", "likelihood")


@pytest.fixture(scope="module")
def bench(root):
    return runpy.run_path(str(root / "tests/benchmarks/bench_recovery.py"))


@pytest.fixture(scope="module")
def tests(bench):
    return bench["knee_series"](np.random.default_rng(0), "gradual")


@given(x=st.floats(-0.004, 0.8), k=st.floats(1, 30), alpha=st.floats(2, 500), k1=st.floats(70, 3000))
def test_the_curve_solves_equation_7(x, k, alpha, k1):
    y = -(k + k1) * x / 2 + (k1 - k) / 2 * (abs(x) + np.log1p(np.exp(-2 * alpha * abs(x))) / alpha)
    if y < 290:
        stress = spindel_haibach.curve(2e6 * 10**y, cutoff=2e6, slope=k, limit=80, alpha=alpha, k1=k1)
        assert stress == pytest.approx(80 * 10**x, rel=1e-9)


def plain_support(tests, knee, cutoff, k, s, limit, exact=False):
    stress, cycles, runout = tests
    shape = {"cutoff": cutoff, "slope": k, "limit": limit, "knee": knee}
    median = spindel_haibach.curve(cycles, **shape)
    slope = 1e-6 / np.log(spindel_haibach.curve(cycles * np.exp(-1e-6), **shape) / median) if exact else k
    z = np.log10(stress / median) / s
    return np.where(runout, stats.norm.logsf(z), -(z**2) / 2 - np.log(slope * s)).sum()


@pytest.mark.parametrize(
    ("knee", "criterion"), [("abrupt", "support"), ("gradual", "support"), ("gradual", "likelihood")]
)
def test_a_run_is_the_maximum_that_scipy_finds(tests, knee, criterion):
    best = optimize.minimize(
        lambda t: -plain_support(tests, knee, 2e6, *np.exp(t), exact=criterion == "likelihood"),
        np.log([5, 0.02, 80]),
        method="Nelder-Mead",
    )
    run = spindel_haibach.profile(*tests, cutoffs=[5e6, 2e6], knee=knee, criterion=criterion).iloc[1]
    assert list(run) == pytest.approx([*np.exp(best.x), -best.fun], rel=3e-4)


def test_the_additional_criterion_is_equation_8(tests):
    fit = spindel_haibach.fit(*tests, cutoff=2e7, criterion="support")
    sup_2 = 0
    for rows in (tests[0] <= 110, tests[0] > 110):
        part = [column[rows] for column in tests]
        sup_2 -= optimize.minimize_scalar(
            lambda s, part=part: -plain_support(part, "gradual", 2e7, fit.slope, s, fit.limit),
            bounds=(0.005, 0.1),
        ).fun
    found = spindel_haibach.fit(*tests, cutoff=2e7, criterion="additional").support
    assert found == pytest.approx(2 * fit.support - sup_2, abs=1e-4)
    assert found < fit.support - 0.01


def test_a_cutoff_beyond_the_tests_gives_ordinary_regression(shared):
    tests = pd.read_csv(shared / "validation/laminate_panel.csv").to_numpy().T
    fit = spindel_haibach.fit(*tests, knee="abrupt", criterion="support", cutoff=1e9)
    assert (fit.slope, fit.slope * fit.scatter * np.log(10)) == pytest.approx((16.0508, 0.5225), abs=1e-4)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_limits_lie_two_units_below_the_peak(tests, criterion):
    fit = spindel_haibach.fit(*tests, criterion=criterion)
    cutoffs = [*fit.cutoff_interval, *np.geomspace(*fit.cutoff_interval, 41)]
    support = spindel_haibach.profile(*tests, cutoffs=cutoffs, criterion=criterion).support - fit.support
    assert [*support.iloc[:2], support.max()] == pytest.approx([-2, -2, 0], abs=5e-3)
    assert fit.life(fit.strength([1e5, 5e6], 0.1), 0.1) == pytest.approx([1e5, 5e6])


@pytest.mark.parametrize("several", [False, True])
def test_the_likelihood_recovers_a_gradual_knee(bench, several):
    found, refused = bench["study"](bench["knee_ratios"], 25, "gradual", "likelihood", 20, several)
    assert refused == 0
    assert found.pop("covered")[0] >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 25)
    for name, (mean, error, _) in found.items():
        assert abs(mean - 1) < 3 * error, name


def test_an_abrupt_knee_is_covered_by_likelihood_and_missed_by_the_papers_support(bench):
    exact, paper = (
        bench["study"](bench["knee_ratios"], n, "abrupt", c)[0]
        for n, c in ((150, "likelihood"), (20, "support"))
    )
    assert exact["covered"][0] == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 150))
    assert exact["k"][0] == pytest.approx(1, abs=3 * exact["k"][1])
    assert paper["N_E"][0] + 3 * paper["N_E"][1] < 1 < paper["S_E"][0] - 3 * paper["S_E"][1]


@pytest.mark.parametrize("knee", KNEES)
def test_a_copy_at_other_stresses_doubles_the_support_of_the_same_shape(tests, knee):
    one = spindel_haibach.fit(*tests, knee=knee, criterion="additional", cutoff=1e6)
    stress, cycles, runout = np.tile(tests, 2)
    labels = np.repeat(["MPa", "Pa"], tests[0].size)
    options = {"knee": knee, "criterion": "additional", "cutoff": 1e6, "series": labels}
    both = spindel_haibach.fit(stress * np.where(labels == "Pa", 1e6, 1), cycles, runout, **options)
    assert (both.slope, both.scatter, both.support / 2) == pytest.approx(
        (one.slope, one.scatter, one.support), 1e-4
    )
    assert both.strength(1e6, series="Pa") == pytest.approx(1e6 * one.strength(1e6), rel=1e-4)
    with pytest.raises(fl.DataError, match="series must be one of"):
        both.strength(1e6)


@pytest.mark.parametrize("knee", KNEES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_two_levels_leave_the_cutoff_open_as_in_figure_8(bench, knee, criterion):
    tests = bench["knee_series"](np.random.default_rng(0), "gradual", levels=(110, 160))
    with pytest.raises(fl.FitError, match="only two stress levels"):
        spindel_haibach.fit(*tests, knee=knee, criterion=criterion)


def test_a_straight_line_never_gets_a_confident_knee():
    rng, stress, confident = np.random.default_rng(0), np.repeat([100, 130, 170, 220.0], 8), 0
    for _ in range(40):
        try:
            fit = spindel_haibach.fit(stress, 1e16 * stress**-5 * 10 ** rng.normal(0, 0.15, stress.size))
        except fl.FitError as error:
            assert "show no knee" in str(error)
        else:
            assert bool(fit.notices) == (fit.cutoff_interval[1] == np.inf)
            confident += not fit.notices
    assert confident <= 3  # one side of a two-unit interval errs 2.3 % of the time


@pytest.mark.parametrize("knee", KNEES)
@pytest.mark.parametrize("criterion", CRITERIA)
def test_hard_cases_give_a_curve_among_the_tests_or_a_reason(hard_cases, knee, criterion):
    for name, table in hard_cases.items():
        try:
            fit = spindel_haibach.fit(
                table.stress, table.cycles, table.runout, knee=knee, criterion=criterion
            )
        except fl.FitError:
            continue
        assert name not in ("all_runouts", "one_failing_level")
        middle = table.cycles[table.runout == 0].median()
        assert table.stress.min() < fit.strength(middle) < table.stress.max(), name


@pytest.mark.parametrize(
    "options",
    [{"knee": "soft"}, {"criterion": "aic"}, {"alpha": 0}, {"k1": 1}, {"cutoff": -1}, {"series": ["a"]}],
)
def test_bad_options_are_named(tests, options):
    with pytest.raises(fl.DataError, match=next(iter(options))):
        spindel_haibach.fit(*tests, **options)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_papers_criteria_say_that_they_lean_early(tests, criterion):
    notices = spindel_haibach.fit(*tests, criterion=criterion).notices
    assert any("too early" in text for text in notices) == (criterion != "likelihood")


def test_k1_moves_the_cutoff_point_but_not_the_curve(tests):
    one, other = (spindel_haibach.fit(*tests, k1=k1) for k1 in (1e3, 1e4))
    # Far above S_E the bend depends on k1·exp(−2αx) alone, so ten times k1 shifts x by ln 10 / 2α.
    assert other.cutoff / one.cutoff == pytest.approx(10 ** (one.slope * np.log(10) / 40), rel=0.03)
    assert other.strength([1e5, 1e6, 1e7]) == pytest.approx(one.strength([1e5, 1e6, 1e7]), rel=1e-3)


def test_a_failure_beyond_an_abrupt_knee_is_impossible(tests):
    with pytest.raises(fl.FitError, match="no failure may lie beyond"):
        spindel_haibach.fit(*tests, knee="abrupt", cutoff=1e6)
    with pytest.warns(fl.UndeterminedWarning, match="longest failure alone"):
        assert spindel_haibach.fit(*tests, knee="abrupt").cutoff == pytest.approx(tests[1][~tests[2]].max())
