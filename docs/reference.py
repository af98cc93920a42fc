"""The page `reference.md`, made from the docstrings of the public names."""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cached_property
from textwrap import dedent
from typing import Any

import fatiguelib
from fatiguelib import methods, plots, workbook
from fatiguelib.results import Result

OPENING = """# Reference

Generated from the docstrings by `python docs/generate.py`; `help()` shows the same text. The tests run
every example. `fl` is `import fatiguelib as fl`. [The library](library.md) has the conventions that
all of these share.
"""
METHODS = """## fatiguelib.methods

[The papers' methods](methods.md), in brief. `help(e739.fit)` and its like give the rest."""


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The documented public methods and properties that fatiguelib gives a class."""
    for name, member in inspect.getmembers(cls):
        function = member.fget if isinstance(member, property) else member
        function = function.func if isinstance(function, cached_property) else function
        ours = inspect.isfunction(function) and function.__module__.startswith("fatiguelib")
        if ours and not name.startswith("_") and inspect.getdoc(member):
            yield name, member


def _subclasses(cls: type) -> list[type]:
    return [found for child in cls.__subclasses__() for found in (child, *_subclasses(child))]


def _results(functions: list[Any]) -> dict[str, Any]:
    """The classes that `functions` return, and those that their methods return."""
    classes = {cls.__name__: cls for cls in _subclasses(Result) if ".methods." not in cls.__module__}
    found: dict[str, Any] = {}
    while functions:
        annotation = str(getattr(functions.pop(0), "__annotations__", {}).get("return"))
        for name in re.findall(r"\w+", annotation):
            if name in classes and name not in found:
                found[name] = classes[name]
                functions += [member for _, member in members(classes[name])]
    return found


def public_names() -> dict[str, dict[str, Any]]:
    """The public functions and classes under each heading of the page, by the name that a user writes."""

    def exported(module: Any, prefix: str) -> dict[str, Any]:
        own = [n for n, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        names = [name for name in getattr(module, "__all__", own) if not name.startswith("_")]
        return {f"{prefix}.{name}": value for name in names if callable(value := getattr(module, name))}

    top = exported(fatiguelib, "fl")
    functions = {name: value for name, value in top.items() if inspect.isfunction(value)}
    papers = [found.name for found in pkgutil.iter_modules(methods.__path__) if found.name[0] != "_"]
    return {
        "Functions": functions,
        "Results": _results(list(functions.values())),
        "Errors and warnings": {name: value for name, value in top.items() if name not in functions},
        "fatiguelib.plots": exported(plots, "plots"),
        "fatiguelib.workbook": exported(workbook, "workbook"),
        "fatiguelib.methods": {
            name: value
            for paper in papers
            for name, value in exported(importlib.import_module(f"fatiguelib.methods.{paper}"), paper).items()
        },
    }


def sections(documented: Any) -> dict[str, str]:
    """A numpy-style docstring by its headings. The text before the first is under ""."""
    parts = ["", *re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented) or "")]
    return {heading: text.strip("\n") for heading, text in zip(parts[::2], parts[1::2], strict=True)}


def _prose(text: str) -> str:
    """Outside code, keep Markdown from reading a formula's * or < as its own."""
    return re.sub(r"(`+).*?\1|([*<$])", lambda found: found[0] if found[1] else "\\" + found[2], text)


def _section(heading: str, text: str) -> str:
    if heading == "Examples":
        return f"```pycon\n{text}\n```"
    if heading not in ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"):
        return _prose(text)
    items = [f"*{heading}*\n"]
    for term, meaning in re.findall(r"(?m)^(\S.*)((?:\n(?: .*|$))*)", text):
        # The lines of a nested list stay as they are; those of a paragraph are joined.
        meaning = re.sub(r"\n+(?!- )", " ", dedent(meaning).strip()).replace("\n", "\n  ")
        items.append(f"- `{term.replace('`', '')}`" + (f": {_prose(meaning)}" if meaning else ""))
    return "\n".join(items)


def _signature(name: str, documented: Any) -> str:
    if not inspect.isfunction(documented):
        return name
    parameters = inspect.signature(documented).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return name + re.sub(r"<\w+ (\w+) at 0x\w+>", r"\1", str(inspect.Signature(bare)))


def _entry(level: int, name: str, documented: Any) -> Iterator[str]:
    yield f"{'#' * level} {name}"
    if inspect.isfunction(documented):
        yield f"`{_signature(name, documented)}`"
    yield from (_section(heading, text) for heading, text in sections(documented).items() if text)


def _one_line(name: str, documented: Any) -> str:
    summary = " ".join(sections(documented)[""].partition("\n\n")[0].split())
    return f"- `{_signature(name, documented)}`: {_prose(summary)}"


def reference() -> str:
    groups = public_names()
    papers = groups.pop("fatiguelib.methods")
    parts = [OPENING.strip()]
    for heading, names in groups.items():
        links = (f"[{name}](#{name.replace('.', '').lower()})" for name in names)
        parts.append(f"**{heading}:** {', '.join(links)}")
    for heading, names in groups.items():
        parts.append(f"## {heading}")
        for name, documented in names.items():
            parts += _entry(3, name, documented)
            own = dict(members(documented) if inspect.isclass(documented) else ())
            if short := [key for key, member in own.items() if len(sections(member)) == 1]:
                parts.append("\n".join(["*Also*\n", *(_one_line(key, own.pop(key)) for key in short)]))
            for key, member in own.items():
                parts += _entry(4, f"{name}.{key}", member)
    parts += [METHODS, "\n".join(_one_line(name, documented) for name, documented in papers.items())]
    return "\n\n".join(parts) + "\n"
