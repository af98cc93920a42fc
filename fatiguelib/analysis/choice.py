"""Which model describes a series: the choice of `rank_models`, narrowed by the user's options."""

from contextlib import suppress

import numpy as np
import pandas as pd

from fatiguelib.analysis.findings import Choice
from fatiguelib.analysis.settings import DISTS, LIFE_PARAMETERS, Settings
from fatiguelib.curves.life import fit_life
from fatiguelib.curves.ranking import SUPPORTED, rank_models
from fatiguelib.curves.sn import FittedCurve, fit_sn
from fatiguelib.errors import FitError


def _require_falling_life(fit: FittedCurve, p: float) -> None:
    stress = fit.specimens.stress[~fit.specimens.runout]
    life = fit.life(np.geomspace(stress.min(), stress.max(), 20), [[p], [0.5]])
    if (life[:, 1:] > life[:, :-1] * (1 + 1e-9)).any():
        raise FitError(
            f"By the {fit.model} model, life does not fall throughout as the stress rises, so it gives no "
            "design curve. Check the columns, or fix the slope with slope=K."
        )


def _rank(table: pd.DataFrame, settings: Settings) -> Choice:
    model, options = settings.named_model, settings.curve_options
    if model:
        options["scatter"] = settings.scatter  # a named model is used as it was named
    # A parameter of the same name means something else in another model, so those are not ranked.
    candidates = {f"{model}, {d}": {"model": model, "dist": d} for d in DISTS} if "fixed" in options else None
    fits, left_out, supported = {}, {}, ""
    with suppress(FitError):
        ranking = rank_models(table, candidates, **options)
        fits, left_out, supported = dict(ranking.fits), dict(ranking.unfitted), ranking.simplest
        name = ranking.choose(model=model, dist=settings.dist)
        for other in set(ranking.unsuitable) - {name, supported}:
            del fits[other]
        left_out |= {other: why for other, why in ranking.unsuitable.items() if other not in fits}
        return Choice(name, fits, left_out, supported, dict(ranking.options[name]))
    # There are too few specimens for AICc, or too many to try this model unasked. Any other cause recurs.
    options |= {"model": model or "basquin", "dist": settings.dist or "lognormal"}
    name = f"{options['model']}, {options['dist']}"
    fits = dict(sorted((fits | {name: fit_sn(table, **options)}).items(), key=lambda item: item[1].aicc))
    left_out.pop(name, None)
    return Choice(name, fits, left_out, name if next(iter(fits)) == name else supported, options)


def choose_curve(table: pd.DataFrame, settings: Settings) -> Choice:
    choice = _rank(table, settings)
    _require_falling_life(choice.fit, settings.p)
    return choice


def choose_distribution(table: pd.DataFrame, settings: Settings) -> Choice:
    """At one level. Weibull is kept unless the data clearly prefer lognormal: it expects earlier failures."""
    possible = settings.life_dists or list(LIFE_PARAMETERS)  # `fit_life` refuses a wrong name
    fits = {
        dist: fit_life(
            table["cycles"], table["runout"], dist=dist, count=table["count"], **settings.life_options
        )
        for dist in dict.fromkeys([*possible, settings.dist or possible[0]])
    }
    lowest = min(fit.aicc for fit in fits.values())
    supported = next(dist for dist, fit in fits.items() if fit.aicc <= lowest + SUPPORTED)
    name, ranked = settings.dist or supported, dict(sorted(fits.items(), key=lambda item: item[1].aicc))
    return Choice(name, ranked, {}, supported, {"dist": name} | settings.life_options)
