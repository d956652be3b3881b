import sys

import pytest

from pipeline.errors import SetupError
from pipeline.plugins import step_code
from pipeline.plugins.importing import load
from pipeline.runtime.cache import Cache
from pipeline.runtime.runner import Runner
from pipeline.runtime.terminal import Terminal

SOURCE = "import os, params\ndef lag(_): return params.LAG, os.getpid()"


@pytest.fixture
def lags(tmp_path, modules):
    modules.write(params="LAG = 1", mine=SOURCE)

    def run(function, workers=2):
        with Runner(Cache(tmp_path / "cache"), tmp_path, Terminal(), workers) as runner:
            return [lag for lag, _ in runner.cached("Lags", function, [(1,), (2,)])]

    return run


def test_workers_never_store_other_code_than_the_callers(lags, modules, capsys):
    function = load("mine.lag", "key")
    assert lags(function) == lags(function) == [1, 1]
    said = capsys.readouterr()
    assert "2 of 2 found in the cache" in said.out
    assert not said.err
    sys.modules["params"].LAG = 5
    assert lags(function) == [5, 5]
    assert "runs in this process alone" in capsys.readouterr().err
    modules.write(params="LAG = 7")
    with pytest.raises(SetupError, match=r"params\.py was edited during the run"):
        lags(function)
    assert lags(load("mine.lag", "key")) == [7, 7]


def test_an_edit_in_the_middle_of_a_step_leaves_no_entry(lags, modules, tmp_path):
    modules.write(mine="def lag(_):\n    with open(__file__, 'a') as me: return me.write('#'), 0")
    with pytest.raises(SetupError, match=r"mine\.py was edited during the run"):
        lags(load("mine.lag", "key"), workers=1)
    assert not list(tmp_path.rglob("*.bin"))


def test_an_installed_plug_in_counts_with_all_its_files(tmp_path, monkeypatch):
    package = tmp_path / "site-packages" / "installed_plug_in"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("def lag(): pass")
    monkeypatch.syspath_prepend(package.parent)
    monkeypatch.delitem(sys.modules, package.name, raising=False)

    def code():
        return Cache(tmp_path).steps(load("installed_plug_in.lag", "key"), [()])[0].code

    assert "installed after Python started" in code().obstacle
    monkeypatch.setattr(step_code.own_modules, "is_newer_than_process", lambda file: False)
    before = code()
    assert (before.obstacle, before.key) == (None, code().key)
    (package / "helper.py").write_text("LAG = 2")
    assert code().key != before.key


@pytest.mark.parametrize("wrapper", ["functools.cache", "numba.njit"])
def test_a_memo_from_before_a_value_was_set_is_not_stored(lags, modules, wrapper):
    memo = f"import functools, numba, params\n@{wrapper}\ndef memo(): return params.LAG\n"
    modules.write(mine=memo + "def lag(_): return memo(), 0")
    function = load("mine.lag", "key")
    assert lags(function, workers=1) == [1, 1]
    sys.modules["params"].LAG = 5
    assert lags(function, workers=1) == [5, 5]


@pytest.mark.parametrize("workers", [1, 2])
def test_a_notebooks_class_that_comes_back_in_a_result_keeps_its_globals(lags, workers):
    notebook = {"__name__": "__main__", "LAG": 1}
    exec("class A:\n    def lag(self): return LAG\ndef f(_): return A().lag(), A()", notebook)
    assert lags(notebook["f"], workers) == lags(notebook["f"], workers) == [1, 1]
    notebook["LAG"] = 2
    assert notebook["A"]().lag() == 2
    assert lags(notebook["f"], workers) == [2, 2]
