"""How often compare_series calls a simulated material different from itself, and finds a factor of 3.

One series covers the upper part of the material's range of ln S, and the other the lower part.

    python tests/benchmarks/bench_comparison.py [--pairs 30] [--n 12] [--overlap 0.16] [--material NAME ...]
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from materials import DEVELOPMENT, STANDARD, UNSEEN, Material, levels

import fatiguelib as fl

MATERIALS = STANDARD | DEVELOPMENT | UNSEEN
DEFAULT = [
    "line",
    "steel",
    "coffin_manson",
    "laminate",
    "two_slopes",
    "stromeyer",
    "power_to_limit",
    "early_knee",
]


def called_different(material, factor, options):
    """The per cent of pairs called different, among those that could be compared, and their number."""
    high, low = material.levels.max(), material.levels.min()
    spans = [(0, min(0.56 + options.overlap / 2, 1)), (max(0.56 - options.overlap / 2, 0), 1)]
    upper, lower = (levels(*high * (low / high) ** np.array(span), 4) for span in spans)
    first = Material(lambda s, n: material.failed(s, n / factor), upper, material.stop)
    second = Material(material.failed, lower, material.stop)
    rng, verdicts = np.random.default_rng(1), []
    for _ in range(options.pairs):
        both = pd.concat(
            [plan.series(options.n, rng).assign(series=i) for i, plan in enumerate((first, second))]
        )
        try:
            verdicts.append(fl.compare_series(both, rng=rng).different)
        except fl.FitError:
            continue
    return 100 * np.mean(verdicts), len(verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=30)
    parser.add_argument("--n", type=int, default=12, help="specimens in each series")
    parser.add_argument("--overlap", type=float, default=0.16, help="the share of the range that both cover")
    parser.add_argument("--material", nargs="+", default=DEFAULT, choices=MATERIALS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", fl.FatigueWarning)
    print("| Material | False differences, % (pairs) | Factor of 3 found, % (pairs) |\n|---|--:|--:|")
    for name in options.material:
        cells = [
            "{:.1f} ({})".format(*called_different(MATERIALS[name], factor, options)) for factor in (1, 3)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
