"""What users have stored must open in every later release. Mend the code, never the files in version_1."""

import json
from pathlib import Path

import pytest

import fatiguelib as fl
from fatiguelib.workbook.analysis import analyse, read_for_report, read_results
from fatiguelib.workbook.analysis.stored import design_curve_text, results_of

VERSION_1 = Path(__file__).with_name("version_1")
SOURCE = VERSION_1 / "tests_simulated.csv"


@pytest.fixture(scope="module")
def old():
    return read_results(VERSION_1 / "results.json")


@pytest.fixture(scope="module")
def new():
    return results_of(analyse(read_for_report(SOURCE)), SOURCE)


def layout(value, path=""):
    """The path and type of every value."""
    if isinstance(value, dict):
        return {leaf for key, item in value.items() for leaf in layout(item, f"{path}/{key}")}
    if isinstance(value, list):
        return {(path, list)}.union(*(layout(item, f"{path}[]") for item in value))
    return set() if value is None else {(path, type(value))}


def test_version_1_opens(old):
    assert old["format_version"] == 1
    assert [series["kind"] for series in old["series"]] == ["curve", "curve", "life", "none"]
    assert design_curve_text(old) == (VERSION_1 / "design_curve.csv").read_text(encoding="utf-8")


def test_every_key_of_version_1_is_still_written(old, new):
    assert new["format_version"] == 1
    assert layout({key: value for key, value in old.items() if key != "checksums"}) <= layout(new)


def test_the_keys_keep_their_meaning(old, new):
    for before, now in zip(old["series"][:3], new["series"], strict=False):
        assert now["params"] == pytest.approx(before["params"], rel=1e-5)
        assert now["loglik"] == pytest.approx(before["loglik"], abs=1e-6)
    assert new["series"][1]["staircase"]["mean"] == pytest.approx(old["series"][1]["staircase"]["mean"])


def test_a_named_model_gives_the_released_bounds(old):
    tests = read_for_report(SOURCE, series="line")
    (now,) = results_of(analyse(tests, model="basquin", reference_life=old["reference_life"]), SOURCE)[
        "series"
    ]
    assert now["design_method"] == old["series"][0]["design_method"] == "exact"
    for table in ("design_strengths", "design_lives"):
        assert now[table] == [pytest.approx(row, rel=1e-5) for row in old["series"][0][table]]


def test_the_manual_describes_every_key(root, old):
    manual = (root / "docs" / "commands.md").read_text(encoding="utf-8")
    keys = {*old, *old["input"], *old["comparison"], *(key for series in old["series"] for key in series)}
    keys |= {*old["series"][1]["staircase"], *design_curve_text(old).splitlines()[0].split(",")}
    assert not [key for key in keys if f"`{key}`" not in manual]


@pytest.mark.parametrize(
    ("change", "message"), [({"format_version": 2}, "Update fatiguelib"), ({"format": "x"}, "is not a")]
)
def test_other_files_are_refused(old, tmp_path, change, message):
    (path := tmp_path / "results.json").write_text(json.dumps(old | change))
    with pytest.raises(fl.DataError, match=message):
        read_results(path)


def test_a_copy_of_the_first_notebook_16_still_runs(shown):
    code = (VERSION_1 / "notebook_16.txt").read_text(encoding="utf-8")
    namespace = {}
    exec(code.replace('data_file = ""', f"data_file = {str(SOURCE)!r}"), namespace)
    assert list(namespace["analysis"].fits) == ["line", "line and staircase", "one level"]
    assert namespace["fit"].n == 12
    assert "## The answer" in shown[0] and "Its SHA-256" in "".join(shown)
