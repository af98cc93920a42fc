"""The seven S-N equations that Spindel and Haibach (1981, Table 1) list, fitted by maximum likelihood.

As in their paper, every specimen follows the same curve, scaled in stress by a lognormal factor of its own.
E is the endurance limit, R the ultimate strength, and logarithms are to base 10.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri, wrightomega

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.methods._series import checked, one_number, warn_outside
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, positive, probability, scalar_or_array
from fatiguelib.stats.ascent import ascend, differences
from fatiguelib.stats.distributions import LOG_ROOT_2PI
from fatiguelib.stats.levels import group_levels
from fatiguelib.stats.likelihood import solve
from fatiguelib.stats.regression import powers

EQUATIONS = {
    "woehler": "log N = a − b·S, for S ≥ E",
    "basquin": "log N = a − b·log S, for S ≥ E",
    "stromeyer": "log N = a − b·log(S − E)",
    "palmgren": "log(N + d) = a − b·log(S − E)",
    "weibull": "log(N + d) = a − b·log[(S − E)/(R − E)]",
    "stuessi": "log N = a − b·log[(S − E)/(R − S)]",
    # The table has a plus before the last term, with which life would grow again at high stress.
    "bastenaire": "log N = a − log(S − E) − [(S − E)/b]^c",
}
_LN10 = np.log(10)
_STRAIGHT = ("woehler", "basquin")
# The search runs in coordinates of order one: for each, its limits and the values to start from.
_LIMIT_SHARE = (0.0, 0.999, (0.0, 0.5, 0.8, 0.93))  # E over the strength at the central life
_LIFE_SHIFT = (0.0, 12.0, (0.0, 1.5))  # ln(1 + d / shortest life)
_EXPONENT = (np.log(0.1), np.log(20), (-1.0, 0.0, 1.0))  # ln c
_EXTRA: dict[str, list[tuple[float, float, tuple[float, ...]]]] = {
    "stromeyer": [_LIMIT_SHARE],
    "palmgren": [_LIMIT_SHARE, _LIFE_SHIFT],
    "weibull": [_LIMIT_SHARE, _LIFE_SHIFT],
    "stuessi": [_LIMIT_SHARE],
    "bastenaire": [_LIMIT_SHARE, _EXPONENT],
}


def _curve(equation: str, q: Mapping[str, Any], log_n: Floats) -> tuple[Floats, Floats]:
    """The stress at each log N, and −dS/d log N there; for the straight lines, without their cutoff."""
    a, b = q["a"], q["b"]
    if equation == "woehler":
        return (a - log_n) / b, np.ones_like(log_n) / b
    if equation == "bastenaire":
        # w = c·ln 10·[(S − E)/b]^c obeys w + ln w = const, which Wright's ω solves.
        c = q["c"]
        w = wrightomega(c * (_LN10 * (a - log_n) - np.log(b)) + np.log(c * _LN10))
        excess = np.exp(_LN10 * (a - log_n) - w / c)
        return q["E"] + excess, _LN10 * excess / (1 + w)
    stretch = 1 + q["d"] * 10.0**-log_n if "d" in q else 1.0
    term = np.exp((_LN10 * (a - log_n) - np.log(stretch)) / b)
    fall = _LN10 * term / (b * stretch)
    if equation == "basquin":
        return term, fall
    if equation == "stuessi":
        return (q["E"] + q["R"] * term) / (1 + term), (q["R"] - q["E"]) * fall / (1 + term) ** 2
    span = q["R"] - q["E"] if equation == "weibull" else 1.0
    return q["E"] + span * term, span * fall


def _log_life(equation: str, q: Mapping[str, Any], stress: Floats) -> Floats:
    """Table 1 as it stands, for stresses above E."""
    a, b, excess = q["a"], q["b"], stress - q["E"]
    if equation in _STRAIGHT:
        return a - b * (stress if equation == "woehler" else np.log10(stress))
    if equation == "bastenaire":
        return a - np.log10(excess) - (excess / b) ** q["c"]
    if equation in ("weibull", "stuessi"):
        excess = excess / np.maximum(q["R"] - (q["E"] if equation == "weibull" else stress), 0)
    log_life = a - b * np.log10(excess)
    return np.log10(np.maximum(10.0**log_life - q["d"], 0)) if "d" in q else log_life


@dataclass(frozen=True, repr=False)
class EquationFit(Result):
    """One of the seven equations, fitted.

    Attributes
    ----------
    equation : str
        Its name in `EQUATIONS`.
    params : dict
        Its constants, under the symbols of `EQUATIONS`.
    scatter : float
        The standard deviation of log₁₀ S at a given life.
    loglik, aic : float
        These can be compared with those of `fit_sn`.
    notices : tuple of str
        The text of each warning that was given.
    tested_stress, tested_cycles : tuple of float
        The ranges of the tests.
    """

    equation: str
    params: dict[str, float]
    scatter: float
    loglik: float
    aic: float
    notices: tuple[str, ...]
    tested_stress: tuple[float, float] = field(repr=False)
    tested_cycles: tuple[float, float] = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        rows = {self.equation: EQUATIONS[self.equation], **self.params, "deviation of log S": self.scatter}
        rows |= {"loglik": self.loglik, "aic": self.aic}
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The stress at which the share `p` has failed by `cycles`."""
        cycles, factor = positive(cycles, "cycles"), 10 ** (self.scatter * ndtri(probability(p)))
        warn_outside(cycles, self.tested_cycles, "lives")
        median = _curve(self.equation, self.params, np.log10(cycles))[0]
        return scalar_or_array(np.maximum(median, self.params["E"]) * factor)

    def life(self, stress: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The life by which the share `p` has failed at `stress`; infinite if so many never fail."""
        stress, factor = positive(stress, "stress"), 10 ** (self.scatter * ndtri(probability(p)))
        warn_outside(stress, self.tested_stress, "stresses")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            life = 10.0 ** _log_life(self.equation, self.params, stress / factor)
        return scalar_or_array(np.where(stress / factor > self.params["E"], life, np.inf))


@dataclass(frozen=True)
class _Search:
    """A point is ln S and ln(slope k) at the central life, ln of the deviation of ln S, then `_EXTRA`."""

    equation: str
    stress: Floats
    log_n: Floats
    runout: Flags
    ultimate: float

    def params(self, point: Floats) -> dict[str, Any]:
        level, slope, _, *extra = np.moveaxis(point, -1, 0)[..., None]
        strength, k, centre = np.exp(level), np.exp(slope), self.log_n[~self.runout].mean()
        if self.equation == "woehler":
            return {"a": centre + k / _LN10, "b": k / _LN10 / strength}
        if self.equation == "basquin":
            return {"a": centre + k * np.log10(strength), "b": k}
        limit = extra[0] * strength
        excess, b = strength - limit, k * (1 - extra[0])
        if self.equation == "bastenaire":
            # Its slope is at least that of its first term, so here `b` is what the last term adds.
            c = np.exp(extra[1])
            term = b / (c * _LN10)
            return {"a": centre + np.log10(excess) + term, "b": excess / term ** (1 / c), "c": c, "E": limit}
        if self.equation == "stuessi":
            b = b * (self.ultimate - strength) / (self.ultimate - limit)
            a = centre + b * np.log10(excess / (self.ultimate - strength))
            return {"a": a, "b": b, "E": limit, "R": self.ultimate}
        if self.equation == "stromeyer":
            return {"a": centre + b * np.log10(excess), "b": b, "E": limit}
        d = np.expm1(extra[1]) * 10 ** self.log_n.min()
        b = b / (1 + d / 10**centre)
        a = np.log10(10**centre + d) + b * np.log10(excess)
        if self.equation == "palmgren":
            return {"a": a, "b": b, "d": d, "E": limit}
        return {"a": a - b * np.log10(self.ultimate - limit), "b": b, "d": d, "E": limit, "R": self.ultimate}

    def loglik(self, point: Floats) -> Floats:
        q, deviation, failed = self.params(point), np.exp(point[..., 2:3]), ~self.runout
        median, fall = _curve(self.equation, q, self.log_n[failed])
        z = np.log(self.stress[failed] / median) / deviation
        # The last factor turns a density in ln S into one in ln N.
        failures = -0.5 * z**2 - LOG_ROOT_2PI + np.log(fall / (median * _LN10 * deviation))
        z = (
            np.log(self.stress[self.runout] / _curve(self.equation, q, self.log_n[self.runout])[0])
            / deviation
        )
        return failures.sum(axis=-1) + log_ndtr(-z).sum(axis=-1)

    def maximise(self) -> tuple[Floats, float, Flags]:
        """The best point, its log-likelihood, and which coordinates rest on a limit."""
        failed = ~self.runout
        ln_s, ln_n = np.log(self.stress), _LN10 * self.log_n
        line = solve(powers(ln_s - ln_s[failed].mean()), ln_n, np.where(failed, ln_n, np.inf))
        if not line.ok or line.coefficients[1] >= 0:
            raise FitError(
                "An S-N curve needs lives that scatter and that fall as the stress rises, and these do not. "
                "Test more specimens, over a wider range of stresses."
            )
        k, extra = -line.coefficients[1], _EXTRA.get(self.equation, [])
        first = [ln_s[failed].mean()], np.log([k, k / 3]), [np.log(line.sigma / k)]
        starts = np.array(list(product(*first, *(values for *_, values in extra))))
        with np.errstate(all="ignore"):
            starts = starts[np.argsort(-np.nan_to_num(self.loglik(starts), nan=-np.inf))[:2]]
        lower = np.array([-np.inf, -5, -9, *(limits[0] for limits in extra)])
        upper = np.array([np.inf, 9, 2, *(limits[1] for limits in extra)])
        points, values = ascend(
            lambda point, _: differences(self.loglik, point, 2e-5), starts, lower, upper, tolerance=1e-7
        )
        best = points[np.argmax(values)]
        on_limit = (best <= lower) | (best >= upper)
        if not np.isfinite(values.max()) or on_limit[2]:
            raise FitError(f"These tests cannot determine the {self.equation} equation. Try a simpler one.")
        return best, float(values.max()), on_limit


def _check(equation: str, stress: Floats, runout: Flags, ultimate: float | None) -> float:
    """Refuse what cannot be fitted; return the ultimate strength, where the equation has one."""
    if not isinstance(equation, str) or equation not in EQUATIONS:
        raise DataError(f"Unknown equation {equation!r}: choose from {', '.join(EQUATIONS)}.")
    constants = 2 + len(_EXTRA.get(equation, []))
    levels, failures = len(group_levels(stress[~runout])), int(np.sum(~runout))
    if levels < min(constants, 3) or failures < constants + 2:
        raise FitError(
            f"The {equation} equation needs {constants + 2} failures at {min(constants, 3)} stress levels, "
            f"but there are {failures} at {levels}. Test more specimens, or try a simpler equation."
        )
    if equation not in ("weibull", "stuessi"):
        return np.inf
    if ultimate is None or one_number(ultimate, "ultimate") <= stress.max():
        raise DataError(
            f"The {equation} equation needs the ultimate strength: give ultimate=, in the unit of the "
            f"stresses and above the highest of them ({stress.max():g})."
        )
    return float(ultimate)


def fit(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    equation: str,
    ultimate: float | None = None,
) -> EquationFit:
    """Fit one of the seven `EQUATIONS` by maximum likelihood.

    Bastenaire's N = A·exp(−[(S − E)/B]^C)/(S − E) has A = 10^a, B = b/(ln 10)^(1/c) and C = c. For it and for
    Palmgren's, very different constants give nearly the same curve: use the curve, not any one constant.

    Parameters
    ----------
    stress, cycles : array
        The stress and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail.
    equation : str
        "woehler", "basquin", "stromeyer", "palmgren", "weibull", "stuessi" or "bastenaire".
    ultimate : float, optional
        The tensile strength R, in the unit of the stresses. Only "weibull" and "stuessi" need it.

    Returns
    -------
    EquationFit

    Raises
    ------
    DataError
        If the equation is unknown, or needs an `ultimate` above the highest stress and has none.
    FitError
        If there are too few failures or levels, or life does not fall as the stress rises.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import sn_equations
    >>> tests = fl.load_dataset("curve_shape_simulated")
    >>> found = sn_equations.fit(tests.stress, tests.cycles, tests.runout, equation="palmgren")
    >>> round(found.params["E"]), round(found.strength(1e6))
    (89, 102)
    """
    stress, cycles, runout = checked(stress, cycles, runout)
    top = _check(equation, stress, runout, ultimate)
    log_n = np.log10(cycles)
    last = log_n[~runout].max()
    # Nothing fails beyond a straight line's cutoff, and the runouts are likelier the earlier it comes.
    has_cutoff = equation in _STRAIGHT and log_n.max() > last
    search = _Search(equation, stress, np.minimum(log_n, last) if has_cutoff else log_n, runout, top)
    point, loglik, on_limit = search.maximise()
    params = {name: float(np.squeeze(value)) for name, value in search.params(point).items()}
    params.setdefault("E", float(_curve(equation, params, last)[0]) if has_cutoff else 0.0)
    notices = []
    if params["E"] == 0:
        notices.append("These tests show no endurance limit, so E is put at zero.")
    elif not runout.any():
        notices.append("No specimen ran out, so E rests only on the bend of the curve. Do not design to it.")
    if on_limit[1] or (on_limit[3:] & (point[3:] != 0)).any():
        notices.append(f"These tests do not determine every constant of the {equation} equation.")
    for text in notices:
        warnings.warn(text, UndeterminedWarning, stacklevel=2)
    ranges = [(float(values.min()), float(values.max())) for values in (stress, cycles)]
    aic = 2 * (point.size + int(has_cutoff) - loglik)
    return EquationFit(
        equation, params, float(np.exp(point[2]) / _LN10), loglik, aic, tuple(notices), *ranges
    )
