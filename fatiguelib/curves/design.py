"""Design values: lower confidence bounds as the user asks for them and gets them back."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fatiguelib.curves.bounds import LowerBounds
from fatiguelib.curves.fitted import Fitted
from fatiguelib.curves.intervals import NOT_EXACT, small_sample_notices
from fatiguelib.curves.linear import SAME_LEVEL as SLACK
from fatiguelib.curves.model import BoundRequest
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, ExtrapolationWarning, UndeterminedWarning
from fatiguelib.results import Number, readable
from fatiguelib.stats.arrays import Flags, Floats, random_generator, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

METHODS = ("auto", "exact", "calibrated", "likelihood", "wald")
MANY_FAILURES = 1000  # from here on the likelihood ratio needs no calibration
MOST_RESAMPLES = 1_000_000

Seed = int | np.random.Generator | None


@dataclass(frozen=True, repr=False, eq=False)
class Bound(Number):
    """A one-sided confidence bound, which holds if the fitted model is right.

    It computes, compares and formats as its `value` does.

    Attributes
    ----------
    quantity : {"life", "strength", "probability"}
    value : float or ndarray
        A lower bound on life or strength (0 if the data give none), or an upper bound on a probability.
    estimate : float or ndarray
        The best estimate of the same quantity, with no allowance for the size of the sample.
    p : float or None
        The probability of failure that was asked for; None for a bound on a probability.
    confidence : float
    method : str
    resamples, failed : int
        How many repeats of the series were simulated, and how many of them had no estimate. None is left
        out of the calibration.
    notices : tuple of str

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
    >>> bound = fit.design_strength(5e5)
    >>> f"{bound:.1f}", bound.method, f"{bound / 1.5:.1f}"
    ('30.4', 'exact', '20.3')
    """

    quantity: str
    value: Any
    estimate: Any
    p: float | None
    confidence: float
    method: str
    resamples: int
    failed: int
    notices: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        rows = {f"design {self.quantity}": self.value, "best estimate": self.estimate}
        rows |= {} if self.p is None else {"p": self.p}
        rows |= {"confidence": f"{readable(self.confidence)}, if this model is right", "method": self.method}
        if self.resamples:
            rows["resamples"] = f"{self.resamples}, of which {self.failed} had no estimate"
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}


def design_bound(
    fit: Fitted,
    quantity: str,
    at: Floats,
    estimate: Any,
    p: float,
    confidence: float,
    method: str,
    resamples: int | None,
    rng: Seed,
) -> Bound:
    """The bound on "life" at the stresses `at`, or on "strength" at the lives `at`, with its warnings."""
    p, on_life = one_probability(p, "p"), quantity == "life"
    bounds = _lower_bounds(fit, at, "stress" if on_life else "life", confidence, method, resamples, rng)
    log_bound = bounds.log_bound(BoundRequest(on_life, at.ravel() if on_life else np.log(at.ravel()), p))
    with np.errstate(over="ignore"):
        value = np.exp(log_bound).reshape(at.shape)
    stress, cycles = (at, value) if on_life else (value, at)
    outside = _outside(fit.specimens, stress, cycles, None if on_life else np.asarray(estimate))
    return _reported(bounds, quantity, value, estimate, p, outside)


def probability_bound(
    fit: Fitted,
    stress: Floats,
    cycles: Floats,
    confidence: float,
    method: str,
    resamples: int | None,
    rng: Seed,
) -> Bound:
    """The upper bound on the probability of failure at each pair of stress and life, with its warnings."""
    stress, cycles = np.broadcast_arrays(stress, cycles)
    bounds = _lower_bounds(fit, stress, "stress and life", confidence, method, resamples, rng)
    estimate = fit.form.probability(fit.estimate.theta, stress, np.log(cycles))
    value = np.reshape(list(map(bounds.probability, stress.ravel(), np.log(cycles).ravel())), stress.shape)
    return _reported(bounds, "probability", value, estimate, None, _outside(fit.specimens, stress, cycles))


def _lower_bounds(
    fit: Fitted, at: Floats, name: str, confidence: float, method: str, resamples: int | None, rng: Seed
) -> LowerBounds:
    confidence = one_probability(confidence, "confidence")
    if confidence < 0.5:
        raise DataError(f"confidence must be at least 0.5 (0.95 means 95 %), but it is {confidence}.")
    if at.size == 0:
        raise DataError(f"Give at least one {name}.")
    method, total = _choose(fit, method), _resamples(resamples, fit.form.resamples, confidence)
    total *= method == "calibrated"
    if isinstance(rng, int) and rng >= 0:
        return _seeded_bounds(fit, confidence, method, total, rng)
    return LowerBounds(
        fit.form, fit.specimens, fit.estimate, confidence, method, total, random_generator(rng)
    )


@lru_cache(maxsize=2)  # a design life, strength and probability with one seed need only one simulation
def _seeded_bounds(fit: Fitted, confidence: float, method: str, total: int, seed: int) -> LowerBounds:
    return LowerBounds(
        fit.form, fit.specimens, fit.estimate, confidence, method, total, random_generator(seed)
    )


def _reported(
    bounds: LowerBounds,
    quantity: str,
    value: Floats,
    estimate: Any,
    p: float | None,
    outside: tuple[str, ...],
) -> Bound:
    doubts = _doubts(bounds, quantity, value, estimate)
    for texts, category in ((doubts, UndeterminedWarning), (outside, ExtrapolationWarning)):
        for text in texts:
            warnings.warn(text, category, stacklevel=4)
    notices = doubts + outside + bounds.notices + small_sample_notices(bounds.data, bounds.method)
    how = bounds.confidence, bounds.method, bounds.resamples, bounds.failed
    return Bound(quantity, scalar_or_array(value), scalar_or_array(estimate), p, *how, notices)


def _choose(fit: Fitted, method: str) -> str:
    if method not in METHODS:
        raise DataError(f"Unknown method {method!r}: choose from {', '.join(METHODS)}.")
    exact = fit.form.is_exact(fit.specimens)
    if method == "exact" and not exact:
        raise DataError(NOT_EXACT)
    if method != "auto":
        return method
    return "exact" if exact else "calibrated" if fit.n - fit.runouts < MANY_FAILURES else "likelihood"


def _resamples(asked: int | None, usual: int, confidence: float) -> int:
    if asked is None:  # enough for ten to lie beyond the bound
        return min(max(usual, round(10 / (1 - confidence))), MOST_RESAMPLES)
    if not isinstance(asked, int | np.integer) or not 1 <= asked <= MOST_RESAMPLES:
        raise DataError(
            f"resamples must be a whole number from 1 to {MOST_RESAMPLES:,}, but it is {asked!r}."
        )
    return int(asked)


def _doubts(bounds: LowerBounds, quantity: str, value: Floats, estimate: Any) -> tuple[str, ...]:
    side, useless = ("upper", 1) if quantity == "probability" else ("lower", 0)
    missing = (value == useless) & ((estimate < 0.999) | (side == "lower"))
    if not missing.any():
        return ()
    where = "" if missing.all() else f" at {missing.sum()} of the {missing.size} points"
    cause = "the curve is too uncertain there"
    if bounds.failed:
        cause = f"{bounds.failed} of {bounds.resamples} simulated repeats of this series had no estimate"
    return (
        f"These data give no {side} bound on {quantity} with {100 * bounds.confidence:g} % confidence"
        f"{where}, so it is set to {useless}: {cause}. Test more specimens to failure, use a simpler model "
        "(a fixed slope, say) or accept less confidence.",
    )


def _outside(
    data: Specimens, stress: Floats, cycles: Floats, best_strength: Floats | None = None
) -> tuple[str, ...]:
    lowest, highest = data.stress.min(), data.stress.max()
    shortest, longest = np.exp(data.log_cycles.min()), np.exp(data.log_cycles.max())
    outside: Flags = (stress > highest * SLACK) | ((stress > 0) & (stress < lowest / SLACK))
    if best_strength is not None:
        outside |= (best_strength > highest * SLACK) & (cycles < shortest)
    reasons = []
    if outside.any():
        reasons.append(f"the stresses tested ({readable(lowest)} to {readable(highest)})")
    if np.any(cycles > longest * SLACK):
        reasons.append(f"the longest test ({readable(longest)} cycles)")
    if not reasons:
        return ()
    return (f"The bound reaches beyond {' and '.join(reasons)}: there it holds only if the model does.",)
