"""Imports from the current folder, of only those modules that the user asked for.

The folder may be a model that somebody sent. On `sys.path`, a `torch.py` there would be run by the
first library that looks whether PyTorch is installed.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import FrameType

from pipeline.locations import PACKAGE
from pipeline.plugins.own_modules import is_own_file, parents

# `python -m` and `python -c` put the current folder on the path, unless this has any value.
SAFE_PATH = {"PYTHONSAFEPATH": "tiltcast"}
_named: set[str] = set()
_agents: set[str] = set()  # packages that import only what the user has named to them


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if path is None and (name in _named or _user_asks(sys._getframe(1))):
            return PathFinder.find_spec(name, [""])
        return None


def _user_asks(frame: FrameType | None) -> bool:
    """Whether the import is in the user's own code, or an agent's."""
    while frame and "importlib" in str(frame.f_globals.get("__name__")).split(".")[0]:
        frame = frame.f_back
    importer = frame.f_globals if frame else {}
    by_agent = _agents.intersection(parents(str(importer.get("__name__"))))
    return bool(by_agent) or is_own_file(importer.get("__file__"))


def admit(module: str) -> None:
    _named.add(module.partition(".")[0])


def search_current_folder(*agents: str) -> None:
    """For a process of tiltcast's own. What is installed or on PYTHONPATH comes first."""
    _agents.update(agents)
    if _Finder not in sys.meta_path:
        sys.meta_path.append(_Finder)
    _drop_safe_path()  # the programs that a user's code starts are not ours to change


@contextmanager
def safe_children() -> Iterator[None]:
    """For starting workers and jobs. They find tiltcast itself there if this is its checkout."""
    if Path.cwd() != PACKAGE.parent:
        os.environ.update({name: os.environ.get(name) or on for name, on in SAFE_PATH.items()})
    try:
        yield
    finally:
        _drop_safe_path()


def _drop_safe_path() -> None:
    for name, _ in SAFE_PATH.items() & os.environ.items():
        del os.environ[name]
