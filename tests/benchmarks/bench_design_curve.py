"""How often `design_curve` is safe, how much strength it keeps, and how long it takes.

Run: python tests/benchmarks/bench_design_curve.py panel [--materials standard] [--n 12 24] [--series 1000]
     python tests/benchmarks/bench_design_curve.py leave-one-out WELDS.csv [--series 600]
     python tests/benchmarks/bench_design_curve.py subsets TESTS.csv [--series 500]
     python tests/benchmarks/bench_design_curve.py speed
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import materials
import numpy as np
import pandas as pd

import fatiguelib as fl

warnings.simplefilter("ignore", fl.FatigueWarning)


def strengths(tests, cycles, options):
    """A refusal gives a strength of 0: it is safe, and keeps nothing."""
    try:
        return fl.design_curve(tests, options.p, options.confidence, slope=options.slope).strength(cycles)
    except fl.FitError:
        return np.zeros(len(cycles))


def design_over_true(row, options):
    name, n = row
    material = (materials.STANDARD | materials.DEVELOPMENT | materials.UNSEEN)[name]
    rng, lives = np.random.default_rng([options.seed, n, *name.encode()]), material.four_lives()
    true = [material.strength(life, options.p) for life in lives]
    return (
        np.array([strengths(material.series(n, rng), lives, options) for _ in range(options.series)]) / true
    )


def panel(options):
    rows = [
        (name, n) for name in options.only or getattr(materials, options.materials.upper()) for n in options.n
    ]
    kept = []
    with ProcessPoolExecutor(options.jobs) as pool:
        for (name, n), ratios in zip(
            rows, pool.map(partial(design_over_true, options=options), rows), strict=True
        ):
            kept.append(np.median(ratios, axis=0))
            safe = ", ".join(f"{100 * share:.1f}" for share in (ratios <= 1).mean(axis=0))
            medians = ", ".join(f"{ratio:.2f}" for ratio in kept[-1])
            print(f"| {name} | {n} | {safe} | {medians} | {(ratios[:, 0] == 0).sum()} |", flush=True)
    print(f"Kept on average: {np.mean(kept):.4f}")


def left_out_of(tests, options):
    """For each specimen: whether it failed below the curve of the others, and whether they gave a curve."""
    outcomes = []
    for label, specimen in tests.iterrows():
        [design] = strengths(tests.drop(label), [specimen.cycles], options)
        outcomes.append((not specimen.runout and specimen.stress < design, design > 0))
    return outcomes


def leave_one_out(options):
    """On the weld database of Deng and others (2025), doi:10.6084/m9.figshare.29254265."""
    names = {"Fatigue Life": "cycles", "Stress Range (MPa)": "stress", "Runout": "runout"}
    table = pd.read_csv(options.file).rename(columns=names).astype({"runout": bool})
    series = [tests for _, tests in table.groupby("dataset_id") if len(tests) >= 6]
    chosen = [
        series[i] for i in np.random.default_rng(options.seed).permutation(len(series))[: options.series]
    ]
    with ProcessPoolExecutor(options.jobs) as pool:
        below, judged = np.concatenate(list(pool.map(partial(left_out_of, options=options), chosen))).T
    print(f"{len(chosen)} series, {len(below)} specimens; no curve for {100 * (1 - judged.mean()):.1f} %")
    print(f"Of the other {judged.sum()}, {100 * below[judged].mean():.2f} % failed below the curve")


def subsets(options):
    """Low stresses are those at or below the lowest third of all specimens."""
    tests, rng, shares = fl.read_tests(options.file), np.random.default_rng(options.seed), []
    for _ in range(options.series):
        chosen = tests.sample(15, random_state=rng)
        others = tests.drop(chosen.index)
        low = others[others.stress <= tests.stress.quantile(1 / 3)]
        design = strengths(chosen, low.cycles, options)
        shares.append(((low.stress < design) & ~low.runout).mean() if design.all() else np.nan)
    shares = np.array(shares)
    print(f"{len(shares)} subsets, {np.isnan(shares).sum()} refused, {(shares > options.p).sum()} unsafe")


def speed(_):
    from bench_likelihood import milliseconds, report, seconds, simulated_series, surpyval_fit

    def peak_bytes(tests):
        tracemalloc.start()
        fl.design_curve(tests)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    series = {n: simulated_series(n) for n in (30, 300, 3000, 30_000)}
    ours, theirs = seconds([(partial(fl.design_curve, series[30]), 5), (surpyval_fit(series[30]), 2)], 9)
    report("design_curve / surpyval, n = 30", ours / theirs, "≤", 2, milliseconds(ours, theirs))
    times = seconds([(partial(fl.design_curve, tests), 1) for tests in series.values()], 3)
    peaks = [peak_bytes(tests) for tests in series.values()]
    for i, n in enumerate(list(series)[1:]):
        report(f"time, n = {n} / {n // 10}", times[i + 1] / times[i], "≤", 12, milliseconds(times[i + 1]))
        report(
            f"memory, n = {n} / {n // 10}", peaks[i + 1] / peaks[i], "≤", 12, f"{peaks[i + 1] / 1e6:.0f} MB"
        )


if __name__ == "__main__":
    studies = {"panel": panel, "leave-one-out": leave_one_out, "subsets": subsets, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("file", nargs="?")
    parser.add_argument("--materials", choices=["standard", "development", "unseen"], default="standard")
    parser.add_argument("--n", type=int, nargs="+", default=[12, 24])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("-p", type=float, default=0.1)
    parser.add_argument("--confidence", type=float, default=0.95)
    parser.add_argument("--slope", type=float)
    parser.add_argument("--only", nargs="+", help="the names of some materials")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    studies[arguments.study](arguments)
