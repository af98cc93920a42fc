"""`design_curve`: a low quantile, at each life, of the strengths of all plausible curves."""

from typing import Any

import numpy as np

from fatiguelib.curves.averaging.curve import DesignCurve
from fatiguelib.curves.averaging.posterior import draw_curves, posterior_level
from fatiguelib.curves.averaging.requirements import notices_for, require_enough_tests, require_falling_life
from fatiguelib.curves.specimens import Specimens, labels_of
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import positive, random_generator
from fatiguelib.stats.tolerance import one_probability

POINTS_INSIDE = 36  # of the curve, between the first failure and the longest test
STEPS_OUTSIDE = np.array([0.3, 0.7, 1.2, 2.0, 3.5, 6.0, 10.0])  # in ln N


def design_curve(
    tests: Any,
    p: float = 0.1,
    confidence: float = 0.95,
    *,
    slope: float | None = None,
    rng: int | np.random.Generator | None = 0,
) -> DesignCurve:
    """A safe S-N curve for a material whose model is not known.

    Several hundred models are fitted. They differ in the shape of the curve, the distribution (lognormal
    or Weibull) and the way in which the scatter changes along the curve. The bound is taken over all of
    them, each weighted by how well it fits. Beyond the longest test the curve keeps falling.

    Parameters
    ----------
    tests : DataFrame
        The columns `stress`, `cycles` and `runout`; optionally `count` and `last_intact`, as in `fit_sn`.
    p : float, default 0.1
        The probability of failure.
    confidence : float, default 0.95
        How often, over repeated test series, the curve should lie at or below the true one.
    slope : float, optional
        The known exponent k of N ∝ S⁻ᵏ at short lives, such as 3 for welded steel.
    rng : int or numpy Generator, default 0
        The seed of the random draws.

    Returns
    -------
    DesignCurve
        With `strength(cycles)`, `life(stress)`, `design_probability(stress, cycles)` and `plot()`.

    Raises
    ------
    DataError
        If the table or an option is wrong.
    FitError
        If these tests give no curve. The message says what to test next, or which option helps.

    See Also
    --------
    fit_sn : One named model, whose bounds hold only if that model is right.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"), p=0.1, confidence=0.95)
    >>> curve.strength([2e5, 1e6]).round()
    array([32., 29.])
    """
    p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
    if confidence < 0.5:
        raise DataError(f"confidence must be at least 0.5 (0.95 means 95 %), but it is {confidence}.")
    if slope is not None:
        if positive(slope, "slope (slope=3 means N ∝ S⁻³)").ndim:
            raise DataError("slope must be one number, not a list.")
        slope = float(slope)
    data = Specimens.from_table(tests)
    require_enough_tests(data, slope)
    level = posterior_level(confidence)
    draws, rising = draw_curves(data, slope, level, random_generator(rng))
    require_falling_life(rising, confidence)

    last = draws.extent.longest_test
    first = min(draws.extent.first_failure, last - 0.1)
    inside = np.linspace(first, last, POINTS_INSIDE)
    log_cycles = np.r_[first - STEPS_OUTSIDE[::-1], inside, last + STEPS_OUTSIDE]
    log_strength = np.quantile(draws.log_strength(log_cycles, p), level, axis=1, method="nearest")
    # The tiny slope gives a level part of the curve an inverse.
    log_strength = np.minimum.accumulate(log_strength) - 1e-10 * np.arange(log_cycles.size)
    attrs = labels_of(tests)
    notices = notices_for(data, p, slope, np.exp(np.interp(last, log_cycles, log_strength)))
    return DesignCurve(p, confidence, slope, log_cycles, log_strength, notices, data, draws, attrs)
