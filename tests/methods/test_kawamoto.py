"""Against Kawamoto and Nakagawa's printed constants, and against curves whose constants are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import fatiguelib as fl
from fatiguelib.methods import kawamoto

STEEL = fl.load_dataset("carbon_steel_022")
BAND = (((35, 1e5), (28, 3.4e6)), ((35, 1.3e5), (30, 3e6)))


def test_the_printed_curve_of_the_mild_steel():
    curve = kawamoto.fit_curve(STEEL.stress, STEEL.cycles, limit=25)
    assert (round(curve.A, 1), round(curve.m, 4), round(curve.r, 5)) == (316.9, -0.2762, -0.87103)


@pytest.mark.parametrize("name", ["carbon_steel_022", "carbon_steel_061"])
def test_the_best_limit_is_the_one_that_scipy_finds(name):
    stress, cycles = kawamoto.failures(fl.load_dataset(name))
    peer = minimize_scalar(
        lambda limit: np.corrcoef(np.log(cycles), np.log(stress - limit))[0, 1], bounds=(0, stress.min())
    )
    assert kawamoto.fit_curve(stress, cycles).limit == pytest.approx(peer.x, abs=1e-3)


@given(st.floats(5, 300), st.floats(-0.6, -0.15))
def test_points_on_a_curve_give_it_back(limit, m):
    cycles, A = np.geomspace(1e4, 1e7, 8), limit / 1e4**m
    curve = kawamoto.fit_curve(limit + A * cycles**m, cycles)
    assert (curve.limit, curve.A, curve.m) == pytest.approx((limit, A, m), rel=1e-3)


def test_quantiles_of_a_bounded_distribution_give_it_back():
    z = kawamoto.BoundedDistribution(U=20, T=35, k=3, b=1.8).quantile(np.arange(1, 20) / 20)
    found = kawamoto.fit_bounded(z)
    assert (found.U, found.T, found.k, found.b) == pytest.approx((20, 35, 3, 1.8), rel=0.01)


@pytest.mark.filterwarnings("ignore::fatiguelib.UndeterminedWarning")
@pytest.mark.parametrize("vary", ["limit", "A", "m", "both"])
def test_life_strength_and_probability_invert_one_another(vary):
    tests = fl.load_dataset("carbon_steel_061")
    psn = kawamoto.fit_psn(tests, vary=vary, limit=22, band=BAND if vary == "both" else None)
    p = np.array([0.05, 0.5, 0.9])
    stress = psn.strength(1e6, p)
    assert psn.life(stress, p) == pytest.approx(1e6)
    assert psn.probability(stress, 1e6) == pytest.approx(p)


def test_a_straight_line_has_no_limit_and_says_so():
    cycles = np.geomspace(1e4, 1e7, 8)
    with pytest.warns(fl.UndeterminedWarning, match="no peak"):
        assert kawamoto.fit_curve(900 * cycles**-0.1, cycles).limit == 0


def test_runouts_and_impossible_limits_are_refused():
    with pytest.raises(fl.DataError, match="cannot use runouts"):
        kawamoto.fit_psn(STEEL.assign(runout=STEEL.cycles == STEEL.cycles.max()))
    with pytest.raises(fl.DataError, match="below the lowest failing stress"):
        kawamoto.fit_psn(STEEL, limit=STEEL.stress.min())
    with pytest.raises(fl.DataError, match="U must lie below"):
        kawamoto.fit_psn(STEEL, vary="A", limit=25, U=300, T=430)


def test_no_resampled_limit_reaches_a_stress_at_which_a_specimen_failed():
    assert kawamoto.resampled_limits(STEEL.stress, STEEL.cycles).max() < STEEL.stress.min()


def test_a_resampled_limit_is_the_one_of_greatest_correlation():
    stress, cycles = kawamoto.failures(STEEL)
    trials = 28.5 * np.arange(300) / 300
    expected = [
        min(trials, key=lambda limit: np.corrcoef(np.log(cycles[pick]), np.log(stress[pick] - limit))[0, 1])
        for pick in np.random.default_rng(3).integers(19, size=(5, 19))
    ]
    assert kawamoto.resampled_limits(stress, cycles, resamples=5, rng=3) == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::fatiguelib.UndeterminedWarning")
@given(st.integers(0, 10_000), st.floats(1e-5, 0.2), st.sampled_from([1, -1]))
def test_the_searched_limits_keep_the_sign_of_the_values_and_k_is_finite(seed, scatter, sign):
    z = sign * 80 * np.random.default_rng(seed).weibull(1 / scatter, 20)
    found = kawamoto.fit_bounded(z)
    assert min(sign * found.U, sign * found.T) >= 0
    assert z.min() < found.quantile(0.5) < z.max()
    assert 0 < kawamoto.fit_bounded(z, T=found.T).k < np.inf


@pytest.mark.filterwarnings("ignore:r has no peak")
def test_a_negative_limit_for_a_specimen_is_reported():
    with pytest.warns(fl.UndeterminedWarning, match="limit of zero or less"):
        kawamoto.fit_psn(STEEL, limit=0)


@pytest.mark.filterwarnings("ignore::fatiguelib.UndeterminedWarning")
@pytest.mark.parametrize("ratio", [0.5, 1, 3])
def test_the_suggested_band_widens_or_narrows_as_the_specimens_do(ratio):
    cycles = np.geomspace(1e5, 1e7, 1000)
    above_limit = 400 * cycles**-0.3
    width = np.interp(-above_limit, -above_limit[[0, -1]], [1, ratio])
    stress = 22 + above_limit + 0.1 * width * np.random.default_rng(0).normal(size=cycles.size)
    tests = pd.DataFrame({"stress": stress, "cycles": cycles})
    band = kawamoto.suggest_band(tests, limit=22)
    short, long = np.diff(np.array(band)[..., 0], axis=0)[0]
    assert long / short == pytest.approx(ratio, rel=0.25)  # three standard errors
    psn = kawamoto.fit_psn(tests, vary="both", band=band, limit=22)
    assert (psn.z.min(), psn.z.max()) == pytest.approx([edge.limit for edge in psn.family.band])


def test_a_slow_rise_of_r_is_not_reported_as_a_peak():
    table_6 = [20.61, 20.98, 20.99, 21.46, 21.54, 21.60, 21.63, 21.96, 21.98]
    table_6 += [22.16, 22.30, 22.93, 22.94, 23.00, 23.01, 23.69, 23.69]
    lows = np.linspace(19.5, 20.5, 5001)
    greatest = kawamoto.bounds_correlation(table_6, lows[:, None], [35, 175, 1000]).max(axis=0)
    assert np.all(np.diff(greatest) > 0)
    with pytest.warns(fl.UndeterminedWarning, match="no peak in T"):
        assert kawamoto.fit_bounded(table_6).r == pytest.approx(greatest[-1], abs=1e-5)


def test_grouped_lives_are_refused():
    tests = fl.load_dataset("carbon_steel_061")
    with pytest.raises(fl.DataError, match="exact lives"):
        kawamoto.fit_psn(tests.assign(last_intact=tests.cycles / 2))
