"""The reader on simulated tables under unknown names: python tests/benchmarks/bench_reader.py [FILES]"""

import runpy
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import fatiguelib as fl

if __name__ == "__main__":
    warnings.simplefilter("ignore", fl.InputWarning)
    cases = runpy.run_path(str(Path(__file__).parents[1] / "io" / "test_unknown_files.py"))
    seeds = range(10_000, 10_000 + int(sys.argv[1] if sys.argv[1:] else 400))  # none that the tests use
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tests.csv")

        def read(content, **options):
            path.write_text(content, encoding="utf-8")
            return fl.read_tests(path, **options)

        # A disguised table is read many times to try the advice, so it gets a quarter of the files.
        for outcome, some in (("harmless_outcome", seeds), ("disguised_outcome", seeds[::4])):
            print(outcome, dict(Counter(cases[outcome](read, seed) for seed in some)), flush=True)
