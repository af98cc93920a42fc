"""A program written against release 0.1.0 keeps working. Mend the code, never the JSON file.

The file lists what that release made public: its `__all__`s, all that its notebooks and manual import or
reach through a module, the members of the results, the commands' flags and the notebooks' parameters.
"""

import ast
import importlib
import inspect
import json
import pkgutil
import re
import sys
from functools import cache
from pathlib import Path

import pytest

import fatiguelib
from fatiguelib.workbook.cli import main

RELEASED = json.loads(Path(__file__).with_name("interface_0.1.0.json").read_bytes())
# The released default gave a wrong result: straight lines made one curved material look like two.
CORRECTED_DEFAULTS = {("compare_series", "model")}


def require_the_same_calls_to_work(function, entry):
    """`entry` is a name with the released arguments; a default of ... is one that has no literal."""
    name, bracket, arguments = entry.partition("(")
    if not bracket:
        return
    released = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters.values()
    now = inspect.signature(function)
    now = now.replace(parameters=[p for p in now.parameters.values() if p.name != "self"])
    named = [p for p in released if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    positional = [p.name for p in named if p.kind is not p.KEYWORD_ONLY]
    assert list(now.parameters)[: len(positional)] == positional, name
    now.bind(*positional, **{p.name: None for p in named if p.name not in positional})
    unnamed = [p.name for p in named if p.kind is p.POSITIONAL_ONLY]
    now.bind(*unnamed, **{p.name: None for p in named if p.default is p.empty and p.name not in unnamed})
    for p in named:
        if p.default not in (p.empty, ...) and (name.split(".")[-1], p.name) not in CORRECTED_DEFAULTS:
            assert p.name not in now.parameters or now.parameters[p.name].default == p.default, (name, p.name)


@cache
def classes():
    found = set()
    for module in pkgutil.walk_packages(fatiguelib.__path__, "fatiguelib."):
        if not module.name.endswith("__main__"):
            found |= set(filter(inspect.isclass, vars(importlib.import_module(module.name)).values()))
    return [kind for kind in found if kind.__module__.startswith("fatiguelib")]


@pytest.mark.parametrize("module", RELEASED["all"])
def test_nothing_has_left_all(module):
    assert set(RELEASED["all"][module]) <= set(importlib.import_module(module).__all__)


@pytest.mark.parametrize("entry", RELEASED["names"], ids=lambda entry: entry.partition("(")[0])
def test_names_are_where_they_were_and_take_the_same_arguments(entry):
    module, _, name = entry.partition("(")[0].rpartition(".")
    found = getattr(__import__(module, fromlist=[name]), name) if module else fatiguelib
    require_the_same_calls_to_work(found, entry)


@pytest.mark.parametrize("path", RELEASED["members"])
def test_results_keep_their_fields_and_methods(path):
    module, _, name = path.rpartition(".")
    alike = [kind for kind in classes() if kind.__name__ == name]  # a result's class may move
    kind = getattr(sys.modules.get(module), name, alike[0])
    fields = {field for base in kind.__mro__ for field in inspect.get_annotations(base)}
    for entry in RELEASED["members"][path]:
        member = entry.partition("(")[0]
        if member not in fields:
            require_the_same_calls_to_work(getattr(kind, member), entry)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_flags(capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(RELEASED["commands"][command]) <= set(re.findall(r"--?[\w-]+", capsys.readouterr().out))


@pytest.mark.parametrize("name", RELEASED["notebooks"])
def test_notebooks_keep_their_names_and_parameters(root, name):
    cells = json.loads((root / "notebooks" / f"{name}.ipynb").read_bytes())["cells"]
    source = next("".join(c["source"]) for c in cells if "parameters" in c["metadata"].get("tags", []))
    assigned = {node.id for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    assert set(RELEASED["notebooks"][name]) <= assigned
