"""Independent modes of failure: each has its own S-N curve, and the first to strike ends the test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fatiguelib.curves.several import fit_named
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import positive, probability, same_length, scalar_or_array
from fatiguelib.stats.roots import bracketed_root

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST = 700.0  # ln N: near the largest float


@dataclass(frozen=True, repr=False, eq=False)
class FailureModes(Result):
    """Several modes of failure that act together. `fit_modes` returns it.

    `probability`, `life` and `strength` take the arguments of a fitted curve's, and are for any mode.

    Attributes
    ----------
    fits : dict
        For each mode, the curve that would hold if that mode acted alone.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> list(fl.fit_modes(fl.load_dataset("carbon_steel_061").assign(mode="surface")).fits)
    ['surface']
    """

    fits: dict[Any, FittedCurve]

    @property
    def loglik(self) -> float:
        """Of the lives and their modes together, so it does not compare with that of a single curve."""
        return sum(fit.loglik for fit in self.fits.values())

    def summary(self) -> Mapping[str, Any]:
        rows: dict[str, Any] = {}
        for mode, fit in self.fits.items():
            rows[f"mode {mode}"] = {"failures": fit.n - fit.runouts, **fit.params}
            rows |= {f"notice {i} on {mode}": text for i, text in enumerate(fit.notices, 1)}
        return rows | {"loglik": self.loglik}

    def probability(self, stress: ArrayLike, cycles: ArrayLike) -> Any:
        """The probability of failure by any mode within `cycles` at `stress`."""
        failed = 0.0
        for fit in self.fits.values():
            failed = failed + (1 - failed) * fit.probability(stress, cycles)  # keeps a small one's digits
        return failed

    def life(self, stress: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The life by which a share `p` fails, by any mode."""
        stress, p = positive(stress, "stress"), probability(p)
        with np.errstate(divide="ignore"):
            low, high = np.log(self._bracket(FittedCurve.life, stress, p)).clip(-LONGEST, LONGEST)
        log_life = bracketed_root(lambda trial: self.probability(stress, np.exp(trial)) / p - 1, low, high)
        return scalar_or_array(np.where(log_life == LONGEST, np.inf, np.exp(log_life)))

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The stress at which a share `p` fails within `cycles`, by any mode."""
        p = probability(p)
        low, high = self._bracket(FittedCurve.strength, cycles, p)
        return scalar_or_array(
            bracketed_root(lambda trial: self.probability(trial, cycles) / p - 1, low, high)
        )

    def _bracket(self, quantile: Any, at: ArrayLike, p: Any) -> Any:
        """All modes together reach p no sooner than one reaches p/modes, and no later than one reaches p."""
        shares = p / len(self.fits), p
        return [np.min([quantile(fit, at, share) for fit in self.fits.values()], axis=0) for share in shares]

    def plot(self, ax: "Axes | None" = None, *, title: str = "Median life by mode of failure") -> "Axes":
        """The specimens by mode, each mode's median curve, and the median of all modes together."""
        from fatiguelib import plots
        from fatiguelib.plots.style import LINES

        ax = plots.figure() if ax is None else ax
        tests = next(iter(self.fits.values())).tests
        stress = np.geomspace(tests.stress.min() / 1.03, tests.stress.max() * 1.03, 100)
        for i, (mode, fit) in enumerate(self.fits.items()):
            look = i % (len(LINES) - 1)
            color, label = plots.COLORS[look], plots.literal(mode)
            failures = fit.tests[~fit.specimens.runout]
            plots.sn_diagram(failures, ax=ax, label=label, color=color, marker=plots.MARKERS[look])
            ax.plot(fit.life(stress), stress, color=color, ls=LINES[look + 1], label=f"{label} alone")
        unbroken = np.all([fit.specimens.runout for fit in self.fits.values()], axis=0)
        plots.sn_diagram(tests[unbroken], ax=ax, title=title, log_stress=True)
        ax.plot(self.life(stress), stress, color="black", ls="-", lw=1.1, label="any mode")
        ax.set_xlim(tests.cycles.min() / 3, tests.cycles.max() * 3)
        plots.legend(ax)
        return ax


def fit_modes(tests: Any, *, by: str = "mode", **options: Any) -> FailureModes:
    """Fit a curve for each mode named in the column `by`, which is ignored for runouts.

    For one mode, a failure by another is a runout at that life. `options` go to `fit_sn`. The modes are
    assumed to be independent, which the lives themselves can neither confirm nor refute.

    Parameters
    ----------
    tests : DataFrame
        As for `fit_sn`, with exact lives and a column that names the mode of each failure.
    by : str, default "mode"
        That column.
    **options
        Passed to `fit_sn` for every mode.

    Returns
    -------
    FailureModes

    Raises
    ------
    DataError
        If the column is missing, or a failure has no mode.
    FitError
        If the failures of one mode give no curve.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> tests["mode"] = ["surface" if row % 2 else "inclusion" for row in tests.index]  # made-up labels
    >>> modes = fl.fit_modes(tests)
    >>> modes.life(33) < modes.fits["surface"].life(33)
    True
    """
    data = Specimens.from_table(tests)
    if by not in tests:
        raise DataError(f"The table has no column {by!r}. Name the one with the modes of failure in by=.")
    if not (data.exact | data.runout).all():
        raise DataError("Modes can be separated only for exact lives, not for failures between inspections.")
    labels = np.asarray(tests[by], dtype=object)
    same_length(stress=data.stress, modes=labels)
    labels = np.where(pd.isna(labels) | data.runout, "", labels)
    if (unnamed := (labels == "") & ~data.runout).any():
        raise DataError(f"Specimen {np.argmax(unnamed) + 1} failed, but has no mode in the column {by!r}.")
    if data.runout.all():
        raise FitError("There are no failures, so there are no modes to fit. Test at a higher stress.")
    fits = {}
    for mode in dict.fromkeys(labels[~data.runout]):
        table = pd.DataFrame({"stress": data.stress, "cycles": np.exp(data.lower), "count": data.count})
        table["runout"], table.attrs = labels != mode, getattr(tests, "attrs", {})
        fits[mode] = fit_named(table, f"Mode {mode!r}", options)
    return FailureModes(fits)
