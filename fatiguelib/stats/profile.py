"""Uncertainty of a function of the parameters: the delta method and the profile likelihood."""

from collections.abc import Callable

import numpy as np

from fatiguelib.errors import FitError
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


def constrained_maximum(
    loglik: Callable[[Floats], float],
    quantity: Callable[[Floats], Floats],
    value: float,
    theta: Floats,
    covariance: Floats,
) -> float:
    """The greatest `loglik` near its maximum `theta` at which `quantity` equals `value`."""
    from scipy.optimize import minimize

    variances, axes = np.linalg.eigh(covariance)
    free = variances > 1e-14 * variances.max()
    root = axes[:, free] * np.sqrt(variances[free])  # a unit step is one standard error
    unit = float(delta_method(lambda t: np.atleast_1d(quantity(t)), theta, covariance)[1][0]) or 1.0

    def cost(u: Floats) -> float:
        return float(np.nan_to_num(-loglik(theta + root @ u), nan=1e10, posinf=1e10))

    def miss(u: Floats) -> float:
        return float(
            np.nan_to_num((quantity(theta + root @ u) - value) / unit, nan=1e5, posinf=1e5, neginf=-1e5)
        )

    with np.errstate(all="ignore"):
        held = {"type": "eq", "fun": miss}
        options = {"ftol": 1e-9, "maxiter": 200}
        found = minimize(cost, np.zeros(free.sum()), method="SLSQP", constraints=held, options=options)
        if abs(miss(found.x)) > 1e-4 or not found.success:
            raise FitError("The profile likelihood could not be followed that far. Use another method.")
    return -float(found.fun)


def profile_limit(
    profile: Callable[[float], float], peak: float, estimate: float, error: float, deviate: float
) -> float:
    """Where the signed root of twice the fall in `profile` reaches `deviate`; ±∞ if it never does."""
    if deviate == 0 or error == 0:
        return estimate
    step = float(np.copysign(error, deviate))

    def shortfall(distance: float) -> float:
        fall = peak - profile(estimate + distance * step) if distance else 0.0
        return float(abs(deviate) - np.sqrt(2 * max(fall, 0.0)))

    return estimate + step * scalar_root(shortfall, 0, step=abs(deviate), reach=FURTHEST)
