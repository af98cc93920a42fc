"""Miner's sum of a counted load history."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.curves.averaging.curve import DesignCurve
from fatiguelib.curves.linear import SAME_LEVEL
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.errors import DataError, ExtrapolationWarning, FitError
from fatiguelib.results import Number, readable
from fatiguelib.stats.arrays import Floats, finite, positive
from fatiguelib.stats.distributions import standard

RULES = ("curve", "original", "elementary", "haibach")
LINES = ("basquin", "bilinear", "basquin_limit")
NOTABLE_SHARE = 0.05  # of the damage; more than this from outside the tested stresses gives a warning
SOLVED_FOR_LIFE = ("random_limit", "coffin_manson")  # each life costs a root
LONG_HISTORY, TABLE_SIZE = 4000, 400

Life = Callable[[Floats], Floats]


@dataclass(frozen=True, repr=False, eq=False)
class Damage(Number):
    """Miner's sum. It computes, compares and formats as its `value` does. `damage` returns it.

    Attributes
    ----------
    value : float
        The sum of counts over lives. Miner's rule expects failure at 1.
    repeats : float
        1/`value`: how often the history can be applied.
    rule : str
        The rule that was used below the knee.
    knee : float or None
        The stress below which that rule applied; None if the curve was used throughout.
    share_below, share_above, share_outside : float
        The share of the damage from stresses below those tested, above them, and both.
    notices : tuple of str
        What the sum assumes, and any reason to doubt the curve.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
    >>> round(fl.damage(fit, 33, fit.life(33) / 4).repeats)
    4
    """

    value: float
    rule: str
    knee: float | None
    share_below: float
    share_above: float
    remarks: tuple[str, ...]
    curve: FittedCurve | DesignCurve = field(repr=False)

    @property
    def repeats(self) -> float:
        return 1 / self.value if self.value else np.inf

    @property
    def share_outside(self) -> float:
        return self.share_below + self.share_above

    @property
    def notices(self) -> tuple[str, ...]:
        basis = "This sum is on the median curve, so about half of the parts fail sooner."
        if isinstance(self.curve, DesignCurve):
            basis = (
                f"The {100 * self.curve.confidence:g} % confidence covers the curve, and not Miner's rule."
            )
        return (f"{basis} Real parts often fail at a sum below 1.", *self.remarks, *self.curve.notices)

    def summary(self) -> Mapping[str, Any]:
        rule = self.rule + (f", below {readable(self.knee)}" if self.knee else "")
        rows = {"damage": self.value, "repeats to a sum of 1": self.repeats, "rule": rule}
        rows["from outside the tested stresses"] = f"{100 * self.share_outside:.0f} %"
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}


def _life_on(curve: FittedCurve | DesignCurve) -> Life:
    """The curve's own life, from a table where a long history would need a root for each cycle."""

    def life(stress: Floats) -> Floats:
        if stress.size <= LONG_HISTORY or getattr(curve, "model", "") not in SOLVED_FOR_LIFE:
            return curve.life(stress)
        span = stress.min(), stress.max(), TABLE_SIZE
        table = np.union1d(np.linspace(*span), np.geomspace(*span))
        return 1 / np.interp(stress, table, 1 / curve.life(table))

    return life


def _knee(curve: FittedCurve | DesignCurve, cycles: float | None) -> tuple[Life, float, float] | None:
    """The life above the knee, the stress at the knee, and the exponent k; None if there is no knee."""
    params, data = getattr(curve, "params", {}), curve.specimens
    model, corner = getattr(curve, "model", ""), params.get("knee") or params.get("limit")
    if isinstance(curve, FittedCurve) and model in LINES and "sigma_slope" not in params:
        k, level = (
            -params["slope"],
            params["intercept"] + params["sigma"] * standard(curve.dist).quantile(0.5),
        )
        corner = corner if cycles is None else np.exp((level - np.log(cycles)) / k)
        return (lambda stress: np.exp(level - k * np.log(stress)), corner, k) if corner else None
    if cycles is None and not (data.runouts or corner):
        return None
    # A smooth curve has no corner, so it is followed as far as the tests go, with their mean exponent.
    lives = np.exp([data.log_cycles[~data.runout].min(), data.log_cycles.max()])
    lives[1] = cycles or lives[1]
    lives[0] = min(lives[0], lives[1] / 10)
    high, low = curve.strength(lives)
    return _life_on(curve), low, np.log(lives[1] / lives[0]) / np.log(high / low)


def damage(
    curve: FittedCurve | DesignCurve,
    stress: ArrayLike,
    counts: ArrayLike,
    *,
    rule: str = "curve",
    knee_cycles: float | None = None,
) -> Damage:
    """Miner's sum: the count of each cycle over the life at its stress, added up.

    The confidence of a design curve covers the curve, and not Miner's rule itself. A fit's limit or knee is
    used only if the data determine it; see `FittedCurve.supported`.

    Parameters
    ----------
    curve : FittedCurve or DesignCurve
        From `fit_sn` or `at_ratio`, whose median curve is used, or from `design_curve`.
    stress : float or array_like
        The same kind of stress as in the tests (range or amplitude), at the same ratio. Zero does no damage.
    counts : float or array_like
        The cycles at each stress, such as the package `rainflow` counts. One number serves for all.
    rule : {"curve", "original", "elementary", "haibach"}, default "curve"
        "curve" follows the curve throughout. Below the knee or limit, "original" counts no damage,
        "elementary" goes on with the exponent k, and "haibach" with 2k − 1.
    knee_cycles : float, optional
        The life at which those three rules put the knee. By default it is the knee or limit of `bilinear`
        and `basquin_limit`, and the longest test for a smooth curve with runouts or a limit. Other curves,
        and every plain Basquin line, have none unless it is given.

    Returns
    -------
    Damage
        A number, with the rule used and the share of the damage from outside the tested stresses.

    Raises
    ------
    DataError
        If a stress or count is negative or not finite, their lengths differ, or an option is wrong.
    FitError
        If life does not fall as stress rises on the curve, over the stresses of this history.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_sn(fl.load_dataset("c45_steel_simulated"), model="basquin_limit")
    >>> stress, counts = [400, 340, 290], [1e3, 2e4, 1e6]
    >>> [round(fl.damage(fit, stress, counts, rule=rule), 2) for rule in ("original", "haibach")]
    [0.02, 0.18]
    """
    if not isinstance(curve, FittedCurve | DesignCurve):
        raise DataError(f"Give a curve from fit_sn, design_curve or at_ratio, not a {type(curve).__name__}.")
    if not isinstance(rule, str) or rule not in RULES:
        raise DataError(f"Unknown rule {rule!r}: choose from {', '.join(RULES)}.")
    if knee_cycles is not None and (positive(knee_cycles, "knee_cycles").ndim or rule == "curve"):
        raise DataError(f"knee_cycles must be one number, and needs one of the rules {', '.join(RULES[1:])}.")
    stress, counts = _cycles(stress, counts)
    given, curve = curve, curve.supported() if isinstance(curve, FittedCurve) else curve
    with warnings.catch_warnings(), np.errstate(over="ignore", divide="ignore"):
        warnings.simplefilter("ignore", ExtrapolationWarning)  # the share of the damage says it better
        each, knee, remarks = _each_damage(curve, stress, counts, rule, knee_cycles)

    if curve is not given:
        remarks += ("The flattening of this curve is not determined, so the sum does not rely on it.",)
    total, tested = float(each.sum()), curve.specimens.stress
    below, above = (
        float(each[rows].sum() / total) if total else 0.0
        for rows in (stress < tested.min() / SAME_LEVEL, stress > tested.max() * SAME_LEVEL)
    )
    if below + above > NOTABLE_SHARE:
        remarks += (
            f"{100 * (below + above):.0f} % of the damage comes from outside the stresses tested "
            f"({readable(tested.min())} to {readable(tested.max())}), where the curve is extrapolated.",
        )
        warnings.warn(remarks[-1], ExtrapolationWarning, stacklevel=2)
    if harmless := counts[each == 0].sum():
        remarks += (
            f"{readable(harmless)} cycles below the limit count for nothing, although large cycles usually "
            "make them harmful. rule='haibach' allows for that.",
        )
    return Damage(total, rule, knee, below, above, remarks, curve)


def _cycles(stress: ArrayLike, counts: ArrayLike) -> tuple[Floats, Floats]:
    """Flat arrays of the cycles that can do damage."""
    stress, counts = finite(stress, "stress"), finite(counts, "counts")
    if counts.ndim and counts.shape != np.atleast_1d(stress).shape:
        raise DataError(f"Give a count for each stress: their shapes are {counts.shape} and {stress.shape}.")
    stress, counts = (values.ravel() for values in np.broadcast_arrays(stress, counts))
    for name, values in ("stress", stress), ("counts", counts):
        if (values < 0).any():
            row = int(np.argmax(values < 0))
            raise DataError(f"{name} must be zero or more, but value {row + 1} is {values[row]:g}.")
    loaded = (stress > 0) & (counts > 0)
    return (stress, counts) if loaded.all() else (stress[loaded], counts[loaded])


def _each_damage(
    curve: FittedCurve | DesignCurve, stress: Floats, counts: Floats, rule: str, knee_cycles: float | None
) -> tuple[Floats, float | None, tuple[str, ...]]:
    """The damage from each stress, the stress at the knee if one was used, and what must be said."""
    found = None if rule == "curve" else _knee(curve, knee_cycles)
    life, knee, k = found or (_life_on(curve), 0.0, 1.0)
    if not stress.size:
        return stress, knee or None, ()
    span = np.maximum(knee, [stress.min(), stress.max(), *curve.specimens.stress[:1]])
    lives = life(np.geomspace(span.min(), span.max(), 50))
    if k <= 0 or (lives[1:] > lives[:-1] * (1 + 1e-9)).any():
        raise FitError(
            "On this curve life rises with stress, somewhere between the tests and the stresses of this "
            "history. Use design_curve or another model, or a rule with knee_cycles."
        )
    if not found:
        no_knee = f"This curve has no knee, so the {rule} rule changes nothing. Give knee_cycles to set one."
        return counts / life(stress), None, (no_knee,) * (rule != "curve")
    exponent = {"original": np.inf, "elementary": k, "haibach": 2 * k - 1}[rule]
    each, low = counts / life(np.maximum(stress, knee)), stress < knee
    each[low] *= (stress[low] / knee) ** exponent
    lowest = curve.specimens.stress[~curve.specimens.runout].min()
    broke = f"Specimens failed at stresses down to {readable(lowest)}, where this rule counts no damage."
    return each, float(knee), (broke,) * bool(rule == "original" and lowest < knee)
