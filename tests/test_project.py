"""What holds the parts together: the lists of requirements."""

import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import fatiguelib


@pytest.fixture(scope="module")
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_conda_environment_follows_pyproject(root, project):
    *conda, pip = yaml.safe_load((root / "environment.yml").read_text(encoding="utf-8"))["dependencies"]
    extras = project["optional-dependencies"]
    nbval = [name for name in extras["test"] if name.startswith("nbval")]
    wanted = {"python" + project["requires-python"], *project["dependencies"], *extras["lab"], *nbval}
    assert {*conda, *pip["pip"]} - {"pip", "--editable .[test]"} == wanted


def test_every_requirement_is_pinned_within_its_bounds(root, project):
    lines = (root / "constraints.txt").read_text(encoding="utf-8").splitlines()
    if not lines:
        pytest.skip("the monthly run frees every version")
    pins = {
        canonicalize_name(name): version for name, version in (x.split("==") for x in lines if x[0] != "#")
    }
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_there_is_one_version(root, project):
    citation = yaml.safe_load((root / "CITATION.cff").read_text(encoding="utf-8"))
    assert fatiguelib.__version__ == project["version"] == citation["version"]
