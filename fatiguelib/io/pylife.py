"""Test frames from pyLife, and Wöhler curves for it. pyLife itself is not needed."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fatiguelib.errors import DataError, FatigueWarning, FitError
from fatiguelib.stats.arrays import flags, positive

DECILE = float(ndtri(0.9))  # pyLife's scatter T is the ratio of the 90 % value to the 10 % value
REFERENCE_CYCLES = 1e6  # a plain line has no knee, so any point on it will do for SD and ND
EXPORTED = ("basquin", "bilinear", "basquin_limit")


def from_pylife(frame: pd.DataFrame) -> pd.DataFrame:
    """pyLife's columns load, cycles and fracture as stress, cycles and runout. Other columns are kept.

    Parameters
    ----------
    frame : DataFrame
        Tests in pyLife's form. It is not changed.

    Returns
    -------
    DataFrame
        A table for `fit_sn` or `design_curve`.

    Raises
    ------
    DataError
        If one of the three columns is missing, repeated or holds a wrong value.

    Examples
    --------
    >>> import pandas as pd, fatiguelib as fl
    >>> fl.from_pylife(pd.DataFrame({"load": [400, 300], "cycles": [5e4, 1e7], "fracture": [True, False]}))
       stress      cycles  runout
    0   400.0     50000.0   False
    1   300.0  10000000.0    True
    """
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"Give a DataFrame, not a {type(frame).__name__}. To read a file, use read_tests.")
    for name in ("load", "cycles", "fracture"):
        if (found := list(frame.columns).count(name)) != 1:
            remedy = " pyLife's determine_fractures adds it." if name == "fracture" and not found else ""
            raise DataError(f"The frame needs one column {name!r}, but has {found}.{remedy}")
    for name in ("stress", "runout"):
        if name in frame:
            raise DataError(f"The frame already has a column {name!r}, which would be lost. Rename it.")
    return frame.rename(columns={"load": "stress", "fracture": "runout"}).assign(
        stress=positive(frame["load"], "load"),
        cycles=positive(frame["cycles"], "cycles"),
        runout=~flags(frame["fracture"], len(frame), "fracture"),
    )


def to_pylife(fit: Any) -> "pd.Series[float]":
    """A lognormal curve from `fit_sn` as pyLife's k_1, k_2, SD, ND, TN and TS.

    "basquin" and "bilinear" give the same lives there, at every probability of failure. "basquin_limit"
    does so only well above the limit, and warns of it. This is the best estimate, not a design curve.
    A limit or knee that the data do not determine is left out: the export is then the straight line, with
    a warning. A model that the data reject gives a warning too.

    Parameters
    ----------
    fit : FittedCurve
        One of those three models, with constant lognormal scatter.

    Returns
    -------
    Series
        For `pylife.materiallaws.WoehlerCurve`.

    Raises
    ------
    DataError
        If pyLife has no form for this model.
    FitError
        If life does not fall as stress rises, or the limit scatters down to zero.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fl.to_pylife(fl.fit_sn(fl.load_dataset("e739_example_1")))[["k_1", "k_2"]].round(2).tolist()
    [1.45, 1.45]
    """
    if not hasattr(fit, "supported"):
        raise DataError(f"Give a curve from fit_sn, not a {type(fit).__name__}.")
    if fit.model not in EXPORTED or fit.dist != "lognormal" or "sigma_slope" in fit.params:
        scatter = f"{'varying ' * ('sigma_slope' in fit.params)}{fit.dist} scatter"
        raise DataError(
            f"pyLife cannot hold a {fit.model} curve with {scatter}. "
            f"Fit one of {', '.join(EXPORTED)} with constant lognormal scatter."
        )
    fit = fit.supported()
    params, k = fit.params, -fit.params["slope"]
    if k <= 0:
        raise FitError("Life does not fall as stress rises on this curve, so it is no Wöhler curve.")
    for notice in fit.misfit:
        warnings.warn(notice, FatigueWarning, stacklevel=2)
    life_scatter = np.exp(2 * DECILE * params["sigma"])
    if params.get("knee"):  # the knee is at one stress for every probability
        k_2, stress, stress_scatter = -params["second_slope"], params["knee"], 1.0
    elif params.get("limit"):
        k_2, stress, stress_scatter = np.inf, params["limit"], _limit_scatter(params)
    else:
        k_2, stress, stress_scatter = k, fit.strength(REFERENCE_CYCLES), life_scatter ** (1 / k)
    cycles = np.exp(params["intercept"] - k * np.log(stress))
    curve = {"k_1": k, "k_2": k_2, "SD": stress, "ND": cycles, "TN": life_scatter, "TS": stress_scatter}
    return pd.Series(curve | {"failure_probability": 0.5}, dtype=float)


def _limit_scatter(params: dict[str, float]) -> float:
    """The TS of the lognormal limit that has the median and the 10 % point of our normal one."""
    lower = params["limit"] - DECILE * params["limit_sd"]
    if lower <= 0:
        raise FitError("A tenth of the fitted fatigue limits lie below zero. Export model='basquin' instead.")
    warnings.warn(
        "pyLife's curves break sharply at a lognormal limit, where basquin_limit bends towards a normal one. "
        "Near the limit its lives are shorter than these, and below p = 0.1 its limit is higher.",
        FatigueWarning,
        stacklevel=3,
    )
    return (params["limit"] / lower) ** 2
