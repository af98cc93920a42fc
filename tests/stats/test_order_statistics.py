import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fatiguelib.errors import DataError
from fatiguelib.stats.order_statistics import linear_tolerance_factor, linear_weights, order_moments
from fatiguelib.stats.tolerance import normal_tolerance_factor

FAMILIES = {"lognormal": stats.norm, "weibull": stats.gumbel_l}


def test_three_normal_values_have_closed_forms():
    means, covariance = order_moments(3)
    root = np.sqrt(3) / np.pi
    assert means == pytest.approx(np.array([-1.5, 0, 1.5]) / np.sqrt(np.pi), abs=1e-12)
    assert covariance[1] == pytest.approx([root / 2, 1 - root, root / 2], abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 7, 60, 300])
@pytest.mark.parametrize("dist", FAMILIES)
def test_sorting_changes_neither_the_mean_nor_the_variance_of_the_sum(n, dist):
    means, covariance = order_moments(n, dist=dist)
    assert means.mean() == pytest.approx(FAMILIES[dist].mean(), abs=1e-10)
    assert covariance.sum() / n == pytest.approx(FAMILIES[dist].var(), abs=1e-10)
    if dist == "lognormal":
        assert covariance.sum(axis=1) == pytest.approx(1, abs=1e-9)


def test_the_least_extreme_value_is_an_extreme_value():
    means, covariance = order_moments(5000, failures=1, dist="weibull")
    assert (means[0], covariance[0, 0]) == pytest.approx((-np.euler_gamma - np.log(5000), np.pi**2 / 6))


def test_changing_a_result_does_not_change_the_next():
    order_moments(4)[0][:] = 0
    assert order_moments(4)[0][0] < -1


def test_weights_match_littles_tables_1_and_2():
    weibull, normal = (linear_weights(6, failures=5, dist=dist) for dist in ("weibull", "lognormal"))
    assert weibull.location == pytest.approx([0.0057312, 0.046576, 0.1002434, 0.1722854, 0.6751639], abs=1e-7)
    assert weibull.covariance[1] == pytest.approx([0.0105329, 0.1861065], abs=1e-7)
    assert normal.scale == pytest.approx([-0.4097, -0.1685, -0.0406, 0.0740, 0.5448], abs=5e-5)


@given(st.integers(2, 40), st.integers(0, 40), st.sampled_from(list(FAMILIES)))
def test_a_shift_moves_the_location_and_leaves_the_scale(failures, runouts, dist):
    weights = linear_weights(failures + runouts, failures=failures, dist=dist)
    assert (weights.location.sum(), weights.scale.sum()) == pytest.approx((1, 0), abs=1e-9)


@pytest.mark.parametrize(("n", "r", "p"), [(3, 2, 0.1), (6, 5, 0.01), (20, 4, 0.1), (15, 15, 0.5)])
@pytest.mark.parametrize("dist", FAMILIES)
def test_plain_simulation_recovers_the_parameters_and_the_confidence(n, r, p, dist):
    series = 100_000
    x = np.sort(FAMILIES[dist].rvs(12, 0.4, (series, n), random_state=np.random.default_rng(1)), axis=1)[
        :, :r
    ]
    weights = linear_weights(n, failures=r, dist=dist)
    location, scale = x @ weights.location, x @ weights.scale
    errors = 0.4 * np.sqrt(np.diag(weights.covariance) / series)
    assert np.all(np.abs([location.mean() - 12, scale.mean() - 0.4]) < 4 * errors)
    assert np.var([location, scale], axis=1) == pytest.approx(0.16 * np.diag(weights.covariance), rel=0.04)
    assert np.mean((x @ weights.invariant()[1] - 0.4) ** 2) < np.mean((scale - 0.4) ** 2)
    k = linear_tolerance_factor(n, failures=r, dist=dist, p=p).factor
    safe = location - k * scale < FAMILIES[dist].ppf(p, 12, 0.4)
    assert safe.mean() == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / series))


def test_a_normal_pair_gives_the_noncentral_t_factor():
    # The unbiased scale of a pair is s·√(π/2).
    expected = normal_tolerance_factor(2) / np.sqrt(np.pi / 2)
    assert linear_tolerance_factor(2).factor == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("dist", FAMILIES)
def test_the_stated_standard_error_is_the_spread_between_seeds(dist):
    runs = [linear_tolerance_factor(6, failures=5, dist=dist, samples=400, rng=seed) for seed in range(30)]
    spread = np.std([run.factor for run in runs], ddof=1)
    assert 0.6 < spread / np.mean([run.standard_error for run in runs]) < 1.6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"failures": 7}, "cannot be 7 failures"),
        ({"failures": 1}, "2 or more"),
        ({"dist": "gamma"}, "Unknown distribution"),
        ({"p": 10}, "between 0 and 1"),
        ({"samples": 5}, "samples"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(DataError, match=cause):
        linear_tolerance_factor(6, **options)


@pytest.mark.parametrize("seed", range(3))
def test_littles_weibull_factor_is_precise_to_its_printed_digits(seed):
    # 6.738 ± 0.002 comes from an independent plain simulation; the table that Little uses prints 6.73.
    b, c = linear_weights(6, failures=5, dist="weibull").covariance[1]
    k = linear_tolerance_factor(6, failures=5, dist="weibull", rng=seed)
    assert k.factor * (1 + c) - b == pytest.approx(6.738, abs=0.002)
    assert k.standard_error < 0.001
