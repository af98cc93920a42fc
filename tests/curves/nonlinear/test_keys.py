"""The nonlinear fits against published ones, and against fits made with plain scipy."""

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl

# Pascual and Meeker 1999, Table 1: loglik, β0, β1, σ, μγ, σγ, and the 5 % lives in thousands of cycles.
LAMINATE = {
    ("lognormal", "lognormal"): (-86.221, 30.272, -5.100, 0.289, 5.366, 0.031, (6136, 2963, 884, 144, 38)),
    ("weibull", "weibull"): (-92.706, 35.575, -5.993, 0.239, 5.295, 0.033, (4443, 2319, 751, 126, 32)),
    ("weibull", "lognormal"): (-87.292, 33.025, -5.570, 0.141, 5.323, 0.041, (5530, 2810, 888, 150, 39)),
    ("lognormal", "weibull"): (-87.603, 29.435, -4.950, 0.367, 5.390, 0.020, (6139, 2899, 840, 134, 35)),
}


def series(shared, name):
    return pd.read_csv(shared / "validation" / f"{name}.csv")


@pytest.mark.parametrize(("dist", "limit_dist"), LAMINATE)
def test_the_published_laminate_fits(shared, dist, limit_dist):
    loglik, intercept, slope, sigma, log_limit, limit_sigma, lives = LAMINATE[dist, limit_dist]
    fit = fl.fit_sn(series(shared, "laminate_panel"), model="random_limit", dist=dist, limit_dist=limit_dist)
    found = fit.params
    assert fit.loglik == pytest.approx(loglik, abs=0.002)
    # The table prints whole thousands, which at 380 MPa is coarser than 1 %.
    assert fit.life([270, 280, 300, 340, 380], 0.05) / 1000 == pytest.approx(lives, rel=0.01, abs=0.5)
    assert (found["intercept"] - np.log(1000), found["slope"]) == pytest.approx((intercept, slope), rel=0.01)
    assert (found["sigma"], np.log(found["limit"])) == pytest.approx((sigma, log_limit), abs=0.005)
    assert found["limit_sigma"] == pytest.approx(limit_sigma, abs=0.001)


def test_the_superalloy_fit_of_smrd(shared):
    with pytest.warns(fl.UndeterminedWarning, match="life rises"):  # the parabola turns near the top stress
        fit = fl.fit_sn(series(shared, "superalloy"), model="quadratic", dist="weibull", scatter="varying")
    intercept, slope, curvature, sigma, trend, at = fit.params.values()
    ours = intercept - np.log(1000), slope, curvature, np.log(sigma) - trend * np.log(at), trend
    assert ours == pytest.approx((243.21, -96.54, 9.667, 4.470, -1.176), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "slope", "sigma", "limit", "deviation", "loglik"),
    [
        ("laminate_panel", -15.573, 0.4805, 260.67, 12.77, -96.128),
        ("steel_452", -11.679, 0.6944, 295.67, 8.66, -453.434),
    ],
)
def test_a_line_with_a_limit(shared, name, slope, sigma, limit, deviation, loglik):
    fit = fl.fit_sn(series(shared, name), model="basquin_limit")
    assert (fit.params["slope"], fit.loglik) == pytest.approx((slope, loglik), abs=5e-4)
    assert fit.params["sigma"] == pytest.approx(sigma, abs=5e-5)
    assert (fit.params["limit"], fit.params["limit_sd"]) == pytest.approx((limit, deviation), abs=5e-3)
    assert fit.notices == fit.misfit  # the limit is determined, though so many tests reject the model


def test_the_superalloy_shows_no_limit_and_the_fit_says_so(shared):
    with pytest.warns(fl.UndeterminedWarning, match="The limit is not determined"):
        fit = fl.fit_sn(series(shared, "superalloy"), model="basquin_limit")
    assert fit.loglik == pytest.approx(-25.531, abs=5e-4)
    assert fit.summary()["limit"] == "not determined"
    assert fit.interval("limit").low == 0
