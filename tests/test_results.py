"""Results are read-only, and otherwise their arrays and dicts behave as ordinary ones."""

import copy
import json
import operator
import pickle
from dataclasses import asdict, dataclass, is_dataclass

import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.results import Result
from fatiguelib.stats.levels import group_levels
from fatiguelib.stats.regression import least_squares, powers

TESTS = fl.load_dataset("carbon_steel_061")
COPIES = [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]


def contents(value):
    yield value
    if is_dataclass(value) or isinstance(value, dict):
        for item in (value if isinstance(value, dict) else vars(value)).values():
            yield from contents(item)


@pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
@pytest.mark.parametrize("copied", COPIES)
@pytest.mark.parametrize(
    "make",
    [
        lambda: fl.fit_sn(TESTS),
        lambda: fl.fit_sn(TESTS, model="stromeyer"),
        lambda: fl.fit_sn(TESTS).design_life([32, 34]),
        lambda: fl.fit_life(TESTS.cycles),
        lambda: group_levels(TESTS.stress),
        lambda: least_squares(powers(TESTS.stress), TESTS.cycles),
    ],
)
def test_no_array_or_dict_of_a_result_or_of_its_copy_can_be_written(make, copied):
    held = [item for item in contents(copied(make())) if isinstance(item, np.ndarray | dict)]
    assert held
    for item in held:
        with pytest.raises((TypeError, ValueError), match="read-only"):
            item[0] = 0


@pytest.mark.parametrize(
    "change",
    [
        lambda d: operator.delitem(d, "slope"),
        lambda d: d.update(slope=0),
        lambda d: d.pop("slope"),
        lambda d: d.popitem(),
        lambda d: d.setdefault("new", 0),
        lambda d: d.clear(),
    ],
)
def test_params_refuse_every_change(change):
    with pytest.raises(TypeError, match="take a copy"):
        change(fl.fit_sn(TESTS).params)


def test_params_are_otherwise_an_ordinary_dict():
    fit = fl.fit_sn(TESTS)
    params, plain = fit.params, dict(fit.params)
    assert (params, repr(params), json.dumps(params)) == (plain, repr(plain), json.dumps(plain))
    assert pd.Series(params).to_dict() == pd.DataFrame([params]).iloc[0].to_dict() == plain
    assert asdict(fit)["params"] == plain
    for own in (params.copy(), params | {}, {} | params, *(copied(params) for copied in COPIES[1:])):
        own["slope"] = 0
    params |= {"slope": 0}
    assert (params["slope"], fit.params) == (0, plain)


def test_the_callers_arrays_stay_writable_and_do_not_reach_the_result():
    @dataclass(frozen=True, repr=False)
    class Holder(Result):
        values: np.ndarray

    columns = {name: TESTS[name].to_numpy(float, copy=True) for name in ("stress", "cycles", "runout")}
    columns["count"] = np.ones(len(TESTS))
    fit, holder = fl.fit_sn(columns), Holder(columns["stress"])
    before = fit.tests
    for column in columns.values():
        column[:] = 1
    assert fit.tests.equals(before)
    assert holder.values.tolist() == TESTS.stress.tolist()
