"""Coverage of the mean-stress fit and of Miner's sum on simulated series, and the speed of `damage`.

python tests/benchmarks/bench_curve_to_part.py walker|miner|speed [--series 200]
"""

import argparse
import time
import warnings

import numpy as np
import pandas as pd
from materials import STANDARD
from scipy import stats

import fatiguelib as fl

RATIO = np.repeat([-1, 0, 0.5], 12)
EQUIVALENT = np.tile(np.repeat([400, 320, 255, 205], 3), 3)
GAMMA, SIGMA = 0.6, 0.5


def walker(series):
    """36 specimens at three ratios. The bounds are for p = 0.1, at 300 and 205 in equivalent stress."""
    print("| Scatter | Runouts, % | Interval for γ | Bound at R = −1 | at 0.25 | at 0.7 |")
    print("|---|--:|--:|---|---|---|")
    for dist, law, stop in (
        ("lognormal", stats.norm, np.inf),
        ("lognormal", stats.norm, 2e6),
        ("weibull", stats.gumbel_l, 2e6),
    ):
        rng, held, stopped = np.random.default_rng(0), [], []
        for _ in range(series):
            life = 1e6 * (EQUIVALENT / 260) ** -6 * np.exp(SIGMA * law.rvs(size=36, random_state=rng))
            tests = {"stress": EQUIVALENT / (1 - RATIO) ** GAMMA, "ratio": RATIO, "runout": life > stop}
            fit = fl.fit_mean_stress(
                tests | {"cycles": np.minimum(life, stop)}, stress_is="maximum", dist=dist
            )
            low, high = fit.interval("gamma")
            row, at = [low <= GAMMA <= high], np.array([300, 205])
            for ratio in -1, 0.25, 0.7:
                bound = fit.at_ratio(ratio).design_life(at / (1 - ratio) ** GAMMA, rng=rng)
                row.extend(bound <= 1e6 * (at / 260) ** -6 * np.exp(SIGMA * law.ppf(0.1)))
            held.append(row)
            stopped.append(np.mean(life > stop))
        interval, *bounds = 100 * np.mean(held, axis=0)
        cells = " | ".join(f"{a:.1f}, {b:.1f}" for a, b in np.reshape(bounds, (3, 2)))
        print(f"| {dist} | {100 * np.mean(stopped):.0f} | {interval:.1f} | {cells} |", flush=True)


def miner(series):
    """How often the sum on the design curve of 18 specimens is at least that on the true 10 % curve."""
    print("| Material | Safe, % | Median of design sum ÷ true sum |\n|---|--:|--:|")
    for name, material in STANDARD.items():
        lives = np.geomspace(*material.four_lives()[[0, -1]], 8)
        stress, rng = [material.strength(life, 0.1) for life in lives], np.random.default_rng(0)
        sums = [
            fl.damage(fl.design_curve(material.series(18, rng)), stress, lives / 8).value
            for _ in range(series)
        ]
        print(f"| {name} | {100 * np.mean(np.array(sums) >= 1):.1f} | {np.median(sums):.1f} |", flush=True)


def speed(_):
    from pylife.strength.fatigue import Fatigue

    tests = fl.load_dataset("c45_steel_simulated")
    stress, counts = np.random.default_rng(0).rayleigh(120, 10**6), np.ones(10**6)
    history = pd.DataFrame({"amplitude": stress, "cycles": counts})
    theirs = Fatigue(fl.to_pylife(fl.fit_sn(tests, model="basquin_limit"))).miner_haibach()
    curves = {
        model: fl.fit_sn(tests, model=model)
        for model in ("basquin", "basquin_limit", "random_limit", "nishijima")
    }
    print("| Curve | Rule | Time ÷ pyLife's | Times, ms |\n|---|---|--:|---|")
    for name, curve in (curves | {"design curve": fl.design_curve(tests)}).items():
        for rule in "curve", "haibach":
            times = []
            for _ in range(7):
                start = time.process_time()
                fl.damage(curve, stress, counts, rule=rule)
                middle = time.process_time()
                theirs.damage(history).sum()
                times.append((middle - start, time.process_time() - middle))
            ours, peer = 1e3 * np.median(times, axis=0)
            print(f"| {name} | {rule} | {ours / peer:.2f} | {ours:.0f} / {peer:.0f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=["walker", "miner", "speed"])
    parser.add_argument("--series", type=int, default=200)
    options = parser.parse_args()
    warnings.simplefilter("ignore", fl.FatigueWarning)
    globals()[options.measure](options.series)
