"""Design values: lower confidence bounds as the user asks for them and gets them back."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from fatiguelib.curves.bounds import is_exact, lower_bound
from fatiguelib.curves.fitted import Fitted
from fatiguelib.curves.intervals import NOT_EXACT, small_sample_notices
from fatiguelib.curves.linear import SAME_LEVEL as SLACK
from fatiguelib.curves.model import BoundRequest, LogBounds
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, ExtrapolationWarning, UndeterminedWarning
from fatiguelib.results import Result, readable
from fatiguelib.stats.arrays import Flags, Floats, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

METHODS = ("auto", "exact", "calibrated", "likelihood", "wald")
MANY_FAILURES = 1000  # from here on the likelihood ratio needs no calibration
MOST_RESAMPLES = 1_000_000

Seed = int | np.random.Generator | None


@dataclass(frozen=True, repr=False, eq=False)
class Bound(Result, NDArrayOperatorsMixin):
    """A lower confidence bound. It computes, compares and formats as its `value` does."""

    quantity: str  # "life" or "strength"
    value: Any  # 0 where the data support no bound
    estimate: Any  # of the same quantile, with no allowance for the size of the sample
    p: float
    confidence: float
    method: str
    resamples: int
    failed: int  # resamples without an estimate; none is left out of the calibration
    notices: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        rows = {f"design {self.quantity}": self.value, "best estimate": self.estimate, "p": self.p}
        rows |= {"confidence": self.confidence, "method": self.method}
        if self.resamples:
            rows["resamples"] = f"{self.resamples}, of which {self.failed} had no estimate"
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}

    def __float__(self) -> float:
        return float(self.value)

    def __int__(self) -> int:
        return int(self.value)

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.value, digits)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else readable(self.value)

    def __getitem__(self, index: Any) -> Any:
        return self.value[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.value, dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Bound) for target in options.get("out", ())):
            del options["out"]  # `bound *= 2` rebinds the name, as it would for a float
        plain = [item.value if isinstance(item, Bound) else item for item in inputs]
        return getattr(ufunc, method)(*plain, **options)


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
    p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
    if confidence < 0.5:
        raise DataError(f"confidence must be at least 0.5 (0.95 means 95 %), but it is {confidence}.")
    if at.size == 0:
        raise DataError(f"Give at least one {'stress' if quantity == 'life' else 'life'}.")
    method, on_life = _choose(fit, method), quantity == "life"
    points = at.ravel() if on_life else np.log(at.ravel())
    total = _resamples(resamples, fit.form.resamples, confidence)
    request = BoundRequest(on_life, points, p, confidence, method, total, _generator(rng))
    answer = lower_bound(fit.form, fit.specimens, fit.estimate, request)
    with np.errstate(over="ignore"):
        value = np.exp(answer.log_bound).reshape(at.shape)

    doubts = _doubts(answer, quantity, confidence)
    beyond = _beyond(fit.specimens, on_life, at, value, np.asarray(estimate))
    for texts, category in ((doubts, UndeterminedWarning), (beyond, ExtrapolationWarning)):
        for text in texts:
            warnings.warn(text, category, stacklevel=3)
    notices = doubts + beyond + answer.notices + small_sample_notices(fit.specimens, method)
    return Bound(
        quantity,
        scalar_or_array(value),
        estimate,
        p,
        confidence,
        method,
        answer.resamples,
        answer.failed,
        notices,
    )


def _choose(fit: Fitted, method: str) -> str:
    if method not in METHODS:
        raise DataError(f"Unknown method {method!r}: choose from {', '.join(METHODS)}.")
    exact = is_exact(fit.form, fit.specimens)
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


def _generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(f"rng must be a seed (0, 1, ...) or a numpy Generator, but it is {rng!r}.") from None


def _doubts(answer: LogBounds, quantity: str, confidence: float) -> tuple[str, ...]:
    missing = answer.log_bound == -np.inf
    if not missing.any():
        return ()
    where = "" if missing.all() else f" at {missing.sum()} of the {missing.size} points"
    cause = "the curve is too uncertain there"
    if answer.failed:
        cause = f"{answer.failed} of {answer.resamples} simulated repeats of this series had no estimate"
    return (
        f"These data give no lower bound on {quantity} with {100 * confidence:g} % confidence{where}, so it "
        f"is set to 0: {cause}. Test more specimens to failure, use a simpler model (a fixed slope, say) "
        "or accept less confidence.",
    )


def _beyond(data: Specimens, on_life: bool, at: Floats, value: Floats, estimate: Floats) -> tuple[str, ...]:
    lowest, highest = data.stress.min(), data.stress.max()
    shortest, longest = np.exp(data.log_cycles.min()), np.exp(data.log_cycles.max())
    stress, cycles = (at, value) if on_life else (value, at)
    outside: Flags = (stress > highest * SLACK) | ((stress > 0) & (stress < lowest / SLACK))
    if not on_life:
        outside |= (estimate > highest * SLACK) & (cycles < shortest)
    reasons = []
    if outside.any():
        reasons.append(f"the stresses tested ({readable(lowest)} to {readable(highest)})")
    if np.any(cycles > longest * SLACK):
        reasons.append(f"the longest test ({readable(longest)} cycles)")
    if not reasons:
        return ()
    return (f"The bound reaches beyond {' and '.join(reasons)}: there it holds only if the model does.",)
