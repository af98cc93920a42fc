"""A test series as the models see it: checked arrays, each life as limits on ln N."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError
from fatiguelib.results import read_only
from fatiguelib.stats.arrays import Flags, Floats, flags, positive, same_length


@dataclass(frozen=True)
class Specimens:
    """`lower == upper` for a failure, and `upper` is ∞ for a runout; otherwise it failed between the two.

    In a batch of resamples `lower` and `upper` have a first axis of samples, and `count` may have.
    """

    stress: Floats
    lower: Floats
    upper: Floats
    count: Floats

    def __setstate__(self, state: dict[str, Floats]) -> None:  # pickling and copying lose the protection
        vars(self).update(read_only(state))

    @property
    def runout(self) -> Flags:
        return self.upper == np.inf

    @property
    def exact(self) -> Flags:
        return self.lower == self.upper

    @property
    def log_cycles(self) -> Floats:
        """ln N when the failure was found or the test was stopped."""
        return np.where(self.runout, self.lower, self.upper)

    @property
    def n(self) -> int:
        return int(self.count.sum())

    @property
    def runouts(self) -> int:
        return int(self.count[self.runout].sum())

    def table(self, labels: dict[str, Any]) -> pd.DataFrame:
        columns = {"stress": self.stress, "cycles": np.exp(self.log_cycles), "runout": self.runout}
        table = pd.DataFrame(columns | {"count": self.count.astype(int)})
        inspected = ~(self.exact | self.runout)
        if inspected.any():
            table["last_intact"] = np.where(inspected, np.exp(self.lower), np.nan)
        table.attrs.update(labels)
        return table

    def sample(self, index: Any) -> "Specimens":
        """One resample of a batch, or several."""
        count = self.count[index] if self.count.ndim == 2 else self.count
        return Specimens(self.stress, self.lower[index], self.upper[index], count)

    def merged(self) -> "Specimens":
        """The same series, sorted, with equal rows counted together."""
        order = np.lexsort((self.upper, self.lower, self.stress))
        rows = np.stack([self.stress, self.lower, self.upper])[:, order]
        starts = np.flatnonzero(np.append(True, (rows[:, 1:] != rows[:, :-1]).any(axis=0)))
        stress, lower, upper = rows[:, starts]
        return Specimens(stress, lower, upper, np.add.reduceat(self.count[order], starts))

    @classmethod
    def from_table(cls, tests: Any) -> "Specimens":
        """From the columns stress and cycles, and runout, count and last_intact where they are present."""
        if not hasattr(tests, "keys"):
            raise DataError(
                f"tests must be a table with the columns stress, cycles and runout, not a "
                f"{type(tests).__name__}. To read a file, use read_tests."
            )
        for name in ("stress", "cycles", "runout"):
            if name not in tests:
                remedy = {"runout": " If every specimen failed, add it: tests['runout'] = False."}
                remedy["stress"] = " For lives at one stress level, use fit_life."
                found = ", ".join(map(str, tests.keys()))
                raise DataError(f"The table has no column {name!r}, only: {found}.{remedy.get(name, '')}")
        names = ("stress", "cycles", "runout", "count", "last_intact")
        columns: list[Any] = [_values(tests[name]) if name in tests else None for name in names]
        return cls.from_columns(*columns)

    @classmethod
    def from_columns(
        cls,
        stress: ArrayLike | None,
        cycles: ArrayLike,
        runout: ArrayLike | None = None,
        count: ArrayLike | None = None,
        last_intact: ArrayLike | None = None,
    ) -> "Specimens":
        cycles = positive(cycles, "cycles")
        stress = np.ones_like(cycles) if stress is None else positive(stress, "stress")
        weight = np.ones_like(cycles) if count is None else positive(count, "count").copy()
        same_length(cycles=cycles, stress=stress, count=weight)
        if cycles.size == 0:
            raise DataError("There are no specimens.")
        if count is not None and np.any(weight % 1):
            raise DataError(f"count must hold whole numbers, but one is {weight[weight % 1 > 0][0]}.")
        stopped = flags(runout, cycles.size)
        lower = np.log(cycles)
        upper = np.where(stopped, np.inf, lower)
        if last_intact is not None:
            lower = _last_seen_whole(last_intact, cycles, stopped)
        columns = stress.copy(), lower, upper, weight
        for column in columns:  # none is the caller's own array
            column.flags.writeable = False
        return cls(*columns)


def labels_of(tests: Any) -> dict[str, Any]:
    """What a table's `attrs` say that a plot of it needs."""
    attrs = getattr(tests, "attrs", {})
    return {key: attrs[key] for key in ("stress_label", "stress_unit", "simulated") if key in attrs}


def _values(column: Any) -> Any:
    return column.to_numpy() if hasattr(column, "to_numpy") else column


def _last_seen_whole(last_intact: ArrayLike, cycles: Floats, runout: Flags) -> Floats:
    try:
        seen = np.asarray(last_intact, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"last_intact must hold numbers or blanks only ({error}).") from None
    same_length(cycles=cycles, last_intact=seen)
    wrong = (seen < 0) | (seen > cycles)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise DataError(
            f"last_intact must lie between 0 and cycles, but value {row + 1} is {seen[row]:g} "
            f"where cycles is {cycles[row]:g}."
        )
    with np.errstate(divide="ignore"):
        return np.log(np.where(np.isnan(seen) | runout, cycles, seen))
