import re
import tomllib
from pathlib import Path

import pytest
from packaging.markers import Marker
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from pipeline.locations import PACKAGE

ROOT = Path(__file__).parent.parent


def pins(name, system=None):
    lines = re.findall(r"^(\S+)==([^\s;]+)(?:; (.*))?$", (ROOT / name).read_text(), re.M)
    return {
        canonicalize_name(package): version
        for package, version, marker in lines
        if not marker or Marker(marker).evaluate(system)
    }


def requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
    return [Requirement(line) for lines in (project["dependencies"], *extras) for line in lines]


def test_the_floors_file_has_the_declared_floors():
    declared = {
        canonicalize_name(needed.name): limit.version
        for needed in requirements()
        for limit in needed.specifier
        if limit.operator in (">=", "==")
    }
    assert len(declared) == len(requirements())
    assert pins("floors.txt") == declared


@pytest.mark.parametrize("system", ["linux x86_64", "win32 AMD64", "darwin arm64", "darwin x86_64"])
def test_every_dependency_is_pinned_within_its_range(system):
    markers = dict(zip(("sys_platform", "platform_machine"), system.split(), strict=True))
    pinned = pins("constraints.txt", markers)
    for needed in requirements():
        assert pinned[canonicalize_name(needed.name)] in needed.specifier, needed


def test_kernels_are_cached_through_our_own_njit():
    for source in PACKAGE.rglob("*.py"):
        text = source.read_text(encoding="utf-8")
        if "cache=True" in text and source != PACKAGE / "compiled.py":
            assert "from pipeline.compiled import njit" in text, source
