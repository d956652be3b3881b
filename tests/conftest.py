import importlib
import os
import re
import signal
import sys
import textwrap
from pathlib import Path

import pytest
from hypothesis import settings

from tests.command_line import command

ROOT = Path(__file__).parent.parent
# Every property test draws the same examples on every run, and none is timed.
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings, which are other people's and not part of the project."""
    folder = Path(os.environ.get("TILTCAST_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings: set TILTCAST_TEST_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def cache_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="session")
def tiltcast(tmp_path_factory, cache_dir):
    """Runs the command line in this process, in a new run folder, with one shared cache."""

    def run(*arguments, ok=True):
        return command(*arguments, folder=tmp_path_factory.mktemp("run"), cache=cache_dir, ok=ok)

    return run


@pytest.fixture(scope="session", autouse=True)
def heeding_ctrl_c():
    """A shell's background job starts with Ctrl-C ignored, and some tests send it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


class Modules:
    """A user's folder of modules, on the path."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, **sources):
        """`pack__part` is pack/part.py, and `pack__` is the package's own file."""
        for name, source in sources.items():
            file = self.folder / re.sub("/$", "/__init__", name.replace("__", "/"))
            file.parent.mkdir(exist_ok=True)
            file.with_suffix(".py").write_bytes(f"{textwrap.dedent(source)}\n".encode())
        importlib.invalidate_caches()

    def forget(self):
        """As a new process would have."""
        for name in list(sys.modules):
            if (self.folder / name.partition(".")[0]).is_dir() or (
                self.folder / f"{name}.py"
            ).exists():
                del sys.modules[name]


@pytest.fixture
def modules(tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "code")
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    yield (own := Modules(tmp_path / "code"))
    own.forget()
