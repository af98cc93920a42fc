"""Fit many S-N models to one series, rank them by AICc, and choose one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.curves.linear import DEGREES
from fatiguelib.curves.registry import MODELS, OPTIONS
from fatiguelib.curves.several import fit_quietly
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.distributions import OF_LOG_LIFE

SUPPORTED = 2.0  # a model within this much AICc of the best is as good as the data can tell
MOST_ROWS_FOR_ALL_MODELS = 5000  # a longer table gets the linear models only, since the others are slow
# Of two supported models with equally many parameters, the earlier one is chosen.
PREFERRED = ("basquin", "semilog", "stromeyer", "box_cox", "bilinear", "quadratic", "basquin_limit")


@dataclass(frozen=True, repr=False, eq=False)
class Ranking(Result):
    """Several models of one series, ranked by AICc. `rank_models` returns it.

    Attributes
    ----------
    table : DataFrame
        A row for each model, from best to worst. `delta` is its AICc less the lowest, and `weight` is its
        share of the sum of exp(−delta/2).
    fits : dict
        The fitted curves by name, in the order of `table`.
    best : str
        The name with the lowest AICc.
    simplest : str
        The model to use, and the one that `fatiguelib analyse` describes; see `choose`.
    unfitted : dict
        The reason for each model that is not in `table`.
    unsuitable : dict
        The reason for each default candidate that is ranked but not chosen, because its curve does not fall
        throughout the tests.
    options : dict
        The arguments of `fit_sn` for each candidate.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> ranking = fl.rank_models(fl.load_dataset("e739_example_1"))
    >>> ranking.options[ranking.simplest]
    {'model': 'basquin', 'dist': 'lognormal'}
    """

    table: pd.DataFrame
    fits: dict[str, FittedCurve]
    best: str
    unfitted: dict[str, str]
    unsuitable: dict[str, str]
    options: dict[str, dict[str, Any]] = field(repr=False)

    @property
    def simplest(self) -> str:
        return self.choose()

    def choose(self, *, model: str | None = None, dist: str | None = None) -> str:
        """The name with the fewest parameters among the suitable models within 2 of their lowest AICc.

        Where several tie, it is the candidate listed first, so a Basquin line with lognormal scatter is
        kept until the data favour something else. If no model is suitable, all are considered.

        Parameters
        ----------
        model, dist : str, optional
            Choose only among the candidates with this model or distribution.

        Returns
        -------
        str
            A key of `fits`.

        Raises
        ------
        FitError
            If no such candidate could be ranked.
        """
        wanted = [
            name
            for name, options in self.options.items()
            if model in (None, options.get("model", "basquin"))
            and dist in (None, options.get("dist", "lognormal"))
        ]
        ranked = [name for name in wanted if name in self.fits]
        if not ranked:
            raise FitError(self.unfitted[wanted[0]] if wanted else "No such model is among the candidates.")
        ranked = [name for name in ranked if name not in self.unsuitable] or ranked
        lowest = min(self.fits[name].aicc for name in ranked)
        supported = [name for name in ranked if self.fits[name].aicc <= lowest + SUPPORTED]
        return min(supported, key=lambda name: self.fits[name].n_params)

    def summary(self) -> Mapping[str, Any]:
        rows: dict[str, Any] = {"chosen (simplest supported)": self.simplest, "lowest AICc": self.best}
        for name, row in self.table.iterrows():
            remark = f"; {row.undetermined} not determined" if row.undetermined else ""
            remark += "; does not fall throughout" * (name in self.unsuitable)
            rows[str(name)] = f"ΔAICc {row.delta:.1f} with {row.parameters} parameters{remark}"
        return rows | {name: f"not fitted. {reason}" for name, reason in self.unfitted.items()}


def _every_model(shared: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The default candidates that take the `shared` options."""
    varying = shared.get("scatter") == "varying"
    models = [
        model
        for model in dict.fromkeys((*PREFERRED, *MODELS))
        if model in MODELS
        and ("slope" not in shared or model in OPTIONS["slope"])
        and (not varying or model in OPTIONS["scatter"])
    ]
    every = {f"{model}, {dist}": {"model": model, "dist": dist} for model in models for dist in OF_LOG_LIFE}
    for name, options in list(every.items()):
        if options["model"] in ("basquin", "quadratic") and "scatter" not in shared:
            every[f"{name}, varying scatter"] = options | {"scatter": "varying"}
    return every


def _why_unsuitable(fit: FittedCurve) -> str:
    """Empty if the median and 10 % curves both fall over all the stresses and lives tested."""
    data, shares = fit.specimens, np.array([[0.1], [0.5]])
    broken = data.stress[~data.runout]
    life = fit.form.log_life(fit.estimate.theta, np.geomspace(broken.min(), broken.max(), 20), shares)
    if (life[:, 1:] > life[:, :-1] + 1e-9).any():
        return f"By this {fit.model} model, life rises with stress over part of the tested range."
    lives = np.array([data.log_cycles[~data.runout].min(), data.log_cycles.max()])
    if not np.isfinite(fit.form.strength(fit.estimate.theta, lives, shares)).all():
        return f"This {fit.model} curve turns back or reaches zero stress within the lives tested."
    return ""


def rank_models(
    tests: Any,
    candidates: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    slope: float | None = None,
    scatter: str | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Ranking:
    """Fit several S-N models to one series, rank them by AICc, and choose the simplest that is supported.

    A ranking says which model predicts best within the tested range. It says nothing of extrapolation,
    nor that any of them fits: look at the residuals. Each fit's doubts are in its `notices`.

    Parameters
    ----------
    tests : DataFrame
        As for `fit_sn`.
    candidates : mapping, optional
        Names, each with its options for `fit_sn`. By default: every model with both distributions, and the
        Basquin and quadratic curves with varying scatter too. Above 5,000 rows the default leaves out the
        models with a limit, a knee or scatter in strength.
    slope, scatter, fixed : optional
        Passed to `fit_sn` for every candidate. A default candidate that cannot take them is left out.

    Returns
    -------
    Ranking
        `ranking.fits[ranking.simplest]` is the chosen curve.

    Raises
    ------
    DataError
        If the table or an option is wrong.
    FitError
        If no model can be ranked, or the default candidates include no straight line that can be fitted.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> steel = fl.load_dataset("carbon_steel_061")
    >>> ranking = fl.rank_models(steel, {"line": {}, "limit": {"model": "stromeyer"}})
    >>> ranking.simplest
    'line'
    """
    rows = Specimens.from_table(tests).stress.size  # so that a later DataError is about one model
    given = {"slope": slope, "scatter": scatter, "fixed": fixed or None}
    shared = {name: value for name, value in given.items() if value is not None}
    by_default = candidates is None
    candidates = _every_model(shared) if candidates is None else candidates
    if not (isinstance(candidates, Mapping) and candidates) or not all(
        isinstance(options, Mapping) for options in candidates.values()
    ):
        raise DataError("candidates must give each name its options, as in {'line': {'model': 'basquin'}}.")
    every = {name: shared | dict(options) for name, options in candidates.items()}
    fits, unfitted, errors = {}, {}, []
    for name, options in every.items():
        if by_default and rows > MOST_ROWS_FOR_ALL_MODELS and options["model"] not in DEGREES and not fixed:
            unfitted[name] = f"It is slow above {MOST_ROWS_FOR_ALL_MODELS:,} rows. Name it to have it fitted."
            continue
        try:
            fit = fit_quietly(tests, options)
        except (FitError, DataError) as reason:
            # Data that give no straight line give no curve worth having.
            no_line = name == "basquin, lognormal" and isinstance(reason, FitError)
            if no_line if by_default else isinstance(reason, DataError):
                raise
            unfitted[name] = str(reason)
            errors.append(reason)
            continue
        if np.isfinite(fit.aicc):
            fits[name] = fit
        else:
            size = fit.n_params
            unfitted[name] = f"AICc needs at least {size + 2} specimens for {size} parameters."
    if len(errors) == len(every) and isinstance(errors[0], DataError):
        raise errors[0]
    if not fits:
        raise FitError(f"No model can be ranked. {next(iter(unfitted.values()))}")

    order = sorted(fits, key=lambda name: round(fits[name].aicc, 6))  # equal fits keep their listed order
    table = pd.DataFrame(
        [(fits[name].n_params, fits[name].loglik, fits[name].aicc) for name in order],
        index=pd.Index(order, name="model"),
        columns=["parameters", "loglik", "aicc"],
    )
    table["delta"] = table.aicc - table.aicc.min()
    table["weight"] = np.exp(-table.delta / 2) / np.exp(-table.delta / 2).sum()
    table["undetermined"] = [", ".join(fits[name].estimate.undetermined) for name in order]
    unsuitable = {name: why for name in order if by_default and (why := _why_unsuitable(fits[name]))}
    return Ranking(table, {name: fits[name] for name in order}, order[0], unfitted, unsuitable, every)
