"""Try the options that might settle a refusal, and advise only those that give plausible tests."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.errors import DataError
from fatiguelib.io import evidence
from fatiguelib.io.options import NeedsOption

MOST_ADVISED = 4
ABOUT_NUMBERS = {"stress_column", "cycles_column", "cycles_scale", "cycles_log", "stress_log", "decimal"}


def _objection(tests: pd.DataFrame, remedy: dict[str, Any]) -> str:
    """Why these are unlikely fatigue tests, or "" if they are likely. Only the remedy's effect is judged."""
    if "runout" in tests and tests["runout"].all():
        return "every test is a runout"
    if "cycles" not in tests:
        return "" if "runout" in tests and "stress" in tests else "there are neither lives nor a staircase"
    cycles, failed = tests["cycles"].to_numpy(), ~tests["runout"].to_numpy()
    if {"runout_value", "runout_column"} & set(remedy):
        tied = evidence.tied_at_a_round_limit(cycles, np.ones(len(cycles)))
        if tied.any() and failed[tied].all():
            return "the lives tied at a round limit are failures"
        if 1 < failed.sum() < len(cycles) - 1 and evidence.share_above(failed, cycles) > 0.9:
            return "the runouts have the shortest lives"
    if not ABOUT_NUMBERS & set(remedy):
        return ""
    converted = "cycles_log" in remedy or remedy.get("cycles_scale", 1) > 1
    if not (2e4 if converted else 20) <= cycles.max() <= (2e10 if converted else 1e12):
        return f"the longest life is {cycles.max():.3g} cycles"
    if "stress" in tests and "series" not in tests:
        stress = tests["stress"].to_numpy()
        if evidence.trend(stress, cycles) > 0.3 or evidence.decades(cycles) < 1.2 * evidence.decades(stress):
            return "the life hardly falls as the stress rises"
    return ""


def counted(tests: pd.DataFrame) -> str:
    """Such as "12 specimens, 3 runouts"."""
    counts = {"specimen": len(tests)} | ({"runout": int(tests["runout"].sum())} if "runout" in tests else {})
    series = tests["series"].nunique() if "series" in tests else 1
    parts = [f"{number:,} {noun}{'s' * (number != 1)}" for noun, number in counts.items()]
    return ", ".join(parts + [f"{series:,} series"] * (series > 1))


def _described(remedy: dict[str, Any], tests: pd.DataFrame) -> str:
    options = [
        f"{k}={v:.15g}".replace("+", "") if isinstance(v, float) else f"{k}={v!r}" for k, v in remedy.items()
    ]
    facts = [counted(tests)]
    for column, noun in (("stress", "stresses"), ("cycles", "lives")):
        if column in tests and any(
            key.startswith((column, "decimal")) for key in ABOUT_NUMBERS & set(remedy)
        ):
            low, high = (f"{v:,.0f}" if v >= 1000 else f"{v:.4g}" for v in tests[column].agg(["min", "max"]))
            facts.append(f"{noun} {low} to {high}")
    if "skip_incomplete" in remedy:
        facts.append(f"{len(tests.attrs.get('skipped_lines', []))} left out")
    return f"{', '.join(options)} ({', '.join(facts)})"


def with_tried_advice(
    refusal: NeedsOption, read: Callable[[dict[str, Any]], pd.DataFrame], most_trials: int
) -> DataError:
    """The refusal, with each remedy that `read` turns into plausible tests, and what it gives.

    A remedy that meets another question is tried again with each answer to that one.
    """
    waiting = [(remedy, "") for remedy in refusal.remedies]
    advice: dict[str, str] = {}  # each with the further question that it had to answer
    failures: list[str] = []
    blocked = ""
    for _ in range(most_trials):
        if not waiting or len(advice) == MOST_ADVISED:
            break
        remedy, met = waiting.pop(0)
        try:
            tests = read(remedy)
        except DataError as further:
            problem = str(further).partition(": ")[2]
            answers = further.remedies if isinstance(further, NeedsOption) else []
            waiting[:0] = [(remedy | more, met or problem) for more in answers if not set(more) & set(remedy)]
            failures.append(problem)
            # If the likeliest remedy meets a bad cell, the others must not look like the only way.
            if remedy is refusal.remedies[0] and not answers:
                blocked = f" The option {next(iter(remedy))} was tried too, but then {problem}"
            continue
        if objection := _objection(tests, remedy):
            failures.insert(0, f"{objection}.")
        else:
            advice[_described(remedy, tests)] = met
    if not advice:
        tried = " and ".join(dict.fromkeys(key for remedy in refusal.remedies for key in remedy))
        return DataError(f"{refusal} The option {tried} was tried, but then {failures[0]}")
    # Of several units of life, the one that leaves no further question is the likeliest.
    ordered = sorted(advice, key=lambda text: bool(advice[text]) and "cycles_scale" in refusal.remedies[0])
    also = f" Also, {advice[ordered[0]]}" * all(advice.values())
    verb = "Correct the file, or give" if refusal.remedies == [{"skip_incomplete": True}] else "Give"
    return DataError(f"{refusal}{also} {verb} {' or '.join(ordered)}.{blocked}")
