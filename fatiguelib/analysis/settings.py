"""What an analysis is asked for."""

import math
from dataclasses import dataclass
from typing import Any

from fatiguelib.curves.registry import MODELS, OPTIONS
from fatiguelib.curves.walker import KINDS
from fatiguelib.errors import DataError

DISTS, SCATTERS = ("lognormal", "weibull"), ("constant", "varying")
LIFE_PARAMETERS = {"weibull": {"shape", "scale"}, "lognormal": {"mu", "sigma"}}


@dataclass(frozen=True)
class Settings:
    """The options of `analyse`, which describes them. None leaves a choice to the data."""

    model: str | None = None
    dist: str | None = None
    slope: float | None = None
    scatter: str = "constant"
    p: float = 0.1
    confidence: float = 0.95
    reference_life: float | None = None
    seed: int = 0
    fixed: dict[str, float] | None = None
    stress_is: str | None = None

    def __post_init__(self) -> None:
        named = {"model": MODELS, "dist": DISTS, "scatter": SCATTERS, "stress_is": tuple(KINDS)}
        for name, choices in named.items():
            if getattr(self, name) not in (None, *choices):
                raise DataError(f"Unknown {name} {getattr(self, name)!r}: choose from {', '.join(choices)}.")
        if not 0 < self.p <= 0.5:
            raise DataError(
                f"p is the probability of failure, above 0 and at most 0.5, not {self.p:g}. For 90 % "
                "survival it is 0.1."
            )
        if not 0.5 <= self.confidence <= 0.9999:
            raise DataError(
                f"The confidence must be from 0.5 to 0.9999 (0.95 is 95 %), not {self.confidence:g}."
            )
        if self.slope is not None and not 0 < self.slope < math.inf:
            raise DataError(
                f"The slope is the k of N ∝ S^-k, a positive number such as 3, not {self.slope:g}."
            )
        if self.slope is not None and self.model not in (None, *OPTIONS["slope"]):
            raise DataError(
                f"The {self.model} model has no slope k to fix. Choose another, or leave the slope free."
            )
        if self.scatter == "varying" and self.model not in (None, *OPTIONS["scatter"]):
            raise DataError(f"Only the models {', '.join(OPTIONS['scatter'])} can have varying scatter.")
        if self.reference_life is not None and not 1 <= self.reference_life <= 1e15:
            raise DataError(f"The reference life must be from 1 to 1e15 cycles, not {self.reference_life:g}.")
        if not isinstance(self.seed, int) or self.seed < 0:
            raise DataError(f"The seed must be a whole number from 0 upwards, not {self.seed}.")
        if not isinstance(self.fixed, dict | None):
            raise DataError(f"fixed needs names with values, such as {{'sigma': 0.45}}, not {self.fixed!r}.")
        if "gamma" in (self.fixed or {}) and self.stress_is is None:
            raise DataError("gamma belongs to the mean-stress model: use analyse with stress_is=KIND.")

    @property
    def fixed_in_each_series(self) -> dict[str, float]:
        """Walker's gamma is a parameter of several series together, and of none by itself."""
        return {name: value for name, value in (self.fixed or {}).items() if name != "gamma"}

    @property
    def named_model(self) -> str | None:
        """The model that the bounds take as true. A fixed parameter has a meaning only within a model."""
        return self.model or ("basquin" if self.fixed_in_each_series else None)

    @property
    def life_dists(self) -> list[str]:
        """The distributions of life at one stress that have all the fixed parameters."""
        return [dist for dist, names in LIFE_PARAMETERS.items() if names >= set(self.fixed_in_each_series)]

    @property
    def asks_for_a_curve(self) -> bool:
        return self.model is not None or self.slope is not None or self.scatter == "varying"

    @property
    def curve_options(self) -> dict[str, Any]:
        """For `fit_sn`, beside the model and the distribution."""
        varying = {"scatter": "varying"} if self.scatter == "varying" else {}
        return {"slope": self.slope} | varying | self.life_options

    @property
    def life_options(self) -> dict[str, Any]:
        """For `fit_life`, beside the distribution."""
        return {"fixed": self.fixed_in_each_series} if self.fixed_in_each_series else {}
