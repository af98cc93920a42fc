"""`fatiguelib fit`: print the S-N curve of a file of tests."""

import argparse
import json
from typing import Any

import pandas as pd

from fatiguelib.analysis.series import needs_a_curve
from fatiguelib.analysis.settings import Settings
from fatiguelib.cli.fitting import add_fitting_command, tell
from fatiguelib.cli.reading import read_options
from fatiguelib.curves.life import fit_life
from fatiguelib.curves.sn import fit_sn
from fatiguelib.errors import FitError
from fatiguelib.io.options import quoted
from fatiguelib.io.reader import read_tests
from fatiguelib.workbook.analysis.stored import fit_record, for_json
from fatiguelib.workbook.analysis.words import for_command_line


def _fitted(tests: pd.DataFrame, settings: Settings) -> Any:
    if not needs_a_curve(tests, settings):
        dist = settings.dist or (*settings.life_dists, "weibull")[0]
        return fit_life(tests["cycles"], tests["runout"], dist=dist, **settings.life_options)
    return fit_sn(
        tests, model=settings.model or "basquin", dist=settings.dist or "lognormal", **settings.curve_options
    )


def _fit(args: argparse.Namespace) -> int:
    settings = Settings(args.model, args.dist, args.slope, args.scatter, fixed=args.fixed)
    tests = read_tests(args.file, **read_options(args))
    several = "series" in tests and tests["series"].nunique() > 1
    fits = {}
    for name, table in tests.groupby("series", sort=False) if several else [(None, tests)]:
        try:
            fits[name] = _fitted(table, settings)
        except FitError as reason:
            raise FitError(f"series {quoted(name)}: {reason}" if several else reason) from None
    inferred = list(map(for_command_line, tests.attrs["notices"]))
    tell(inferred)
    records = []
    for name, fit in fits.items():
        notices = list(map(for_command_line, fit.notices))
        tell([f"series {quoted(name)}: " * several + notice for notice in notices])
        records.append(
            ({"series": name} if several else {}) | fit_record(fit) | {"notices": inferred + notices}
        )
        if not args.json:
            print(f"Series {quoted(name)}\n" * several + for_command_line(repr(fit)))
    if args.json:
        print(json.dumps(for_json(records if several else records[0]), indent=1))
    return 0


def add_command(commands: Any) -> None:
    fit = add_fitting_command(commands, "fit", "print the S-N curve of a file of tests", _fit, "basquin")
    fit.add_argument("--json", action="store_true", help="print JSON")
