"""Two-sided confidence intervals for the parameters of a fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from fatiguelib.curves.model import Estimate, Model
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.tolerance import one_probability

METHODS = ("auto", "exact", "likelihood", "wald")
FEW_FAILURES = 30
NOT_EXACT = "method='exact' needs a linear lognormal model and no runouts or intervals. Use method='auto'."


@dataclass(frozen=True, repr=False)
class Interval(Result):
    """A two-sided confidence interval. It unpacks as `low, high`.

    Attributes
    ----------
    low, high : float
        An end that the data leave open is infinite, or 0 for a quantity that cannot change its sign.
    confidence : float
    method : str
    notices : tuple of str

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
    >>> low, high = fit.interval("slope")
    >>> low < fit.params["slope"] < high
    True
    """

    low: float
    high: float
    confidence: float
    method: str
    notices: tuple[str, ...] = ()

    def summary(self) -> Mapping[str, Any]:
        rows = {"low": self.low, "high": self.high, "confidence": self.confidence, "method": self.method}
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        return (self.low, self.high)[index]


def small_sample_notices(data: Specimens, method: str) -> tuple[str, ...]:
    if method not in ("likelihood", "wald") or data.n - data.runouts >= FEW_FAILURES:
        return ()
    return (f"With under {FEW_FAILURES} failures, this method's real confidence is often less than stated.",)


def interval_method(form: Model, data: Specimens, method: str) -> str:
    if method not in METHODS:
        raise DataError(f"Unknown method {method!r}: choose from {', '.join(METHODS)}.")
    if method == "exact" and not form.is_exact(data):
        raise DataError(NOT_EXACT)
    return method if method != "auto" else "exact" if form.is_exact(data) else "likelihood"


def parameter_interval(
    form: Model, data: Specimens, estimate: Estimate, name: str, confidence: float, method: str
) -> Interval:
    confidence, method = one_probability(confidence, "confidence"), interval_method(form, data, method)
    if name in form.fixed:
        return Interval(form.fixed[name], form.fixed[name], confidence, method, ("This parameter is fixed.",))
    if method == "likelihood":
        low, high = form.interval(data, estimate, name, confidence)
    else:
        low, high = _ends(form, data, estimate, name, confidence, method)
    return Interval(float(low), float(high), confidence, method, small_sample_notices(data, method))


def _ends(
    form: Model, data: Specimens, estimate: Estimate, name: str, confidence: float, method: str
) -> Floats:
    value, error = float(form.params(estimate.theta)[name]), form.standard_errors(estimate)[name]
    tails = np.array([1 - confidence, 1 + confidence]) / 2
    is_scale = name == "sigma"  # its interval is found for its logarithm, and so stays above zero
    if name in estimate.undetermined:
        return np.array([0 if is_scale else -np.inf, np.inf])
    if method == "exact" and "sigma" not in form.fixed:  # with sigma known, Wald's interval is exact
        dof = form.degrees_of_freedom(data, estimate.theta)
        if is_scale:
            return value * np.sqrt(data.n / chdtri(dof, tails))
        return value + stdtrit(dof, tails) * error * np.sqrt(data.n / dof)
    return value * np.exp(ndtri(tails) * error / value) if is_scale else value + ndtri(tails) * error
