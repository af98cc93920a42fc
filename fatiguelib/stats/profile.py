"""Uncertainty of a function of the parameters: the delta method and the profile likelihood."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.roots import scalar_root

FURTHEST = 1e3  # standard errors; a profile that has not fallen by then is taken never to fall


def delta_method(
    function: Callable[[Floats], Floats], theta: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """`function(theta)`, of shape (..., m), and its standard error; theta may be a batch."""
    with np.errstate(all="ignore"):
        value = function(theta)
        errors = np.sqrt(np.abs(covariance.diagonal(axis1=-2, axis2=-1)))
        steps = np.clip(1e-4 * errors, 1e-9 * (1 + np.abs(theta)), 1e-4 * (1 + np.abs(theta)))
        slopes = []
        for j, unit in enumerate(np.eye(theta.shape[-1])):
            step = steps[..., j, None]
            slope = (function(theta + step * unit) - function(theta - step * unit)) / (2 * step)
            slopes.append(np.where(errors[..., j, None] == 0, 0.0, slope))
        gradient = np.stack(slopes, axis=-1)
        return value, np.sqrt(np.abs(np.sum(gradient @ covariance * gradient, axis=-1)))


def signed_root(fall: ArrayLike, side: ArrayLike) -> Floats:
    """√(2·fall in log-likelihood), with the sign of `side`. In a large sample it is standard normal."""
    return np.sign(side) * np.sqrt(2 * np.maximum(fall, 0.0))


def profile_limit(
    profile: Callable[[float], float], peak: float, estimate: float, error: float, deviate: float
) -> float:
    """Where the signed root of twice the fall in `profile` reaches `deviate`; ±∞ if it never does."""
    if deviate == 0 or error == 0:
        return estimate
    step = float(np.copysign(error, deviate))

    def shortfall(distance: float) -> float:
        fall = peak - profile(estimate + distance * step) if distance else 0.0
        return float(abs(deviate) - signed_root(fall, 1))

    return estimate + step * scalar_root(shortfall, 0, step=abs(deviate), reach=FURTHEST)
