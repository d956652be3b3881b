import sys

import pandas as pd
import pytest

from tests.cohorts import write_cohort

LEARNING = ("selection=none", "model=logistic", "search=none")


@pytest.fixture
def data(tmp_path):
    return f"data.path={write_cohort(tmp_path, subjects=10)}"


@pytest.fixture
def define(tmp_path, monkeypatch):
    """Writes own_features.measure, as a user who edits the file between two commands would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(body, factor=1):
        (tmp_path / "own_helper.py").write_text(f"def factor():\n    return {factor}\n")
        source = f"from own_helper import factor\n\ndef measure(values, rate):\n    {body}\n"
        (tmp_path / "own_features.py").write_text(source)
        forget()
        return "features.function=own_features.measure"

    def forget():
        for name in ("own_features", "own_helper"):
            sys.modules.pop(name, None)

    yield write
    forget()


def features(tiltcast, *keys):
    return pd.read_parquet(tiltcast("task=features", *keys).folder / "features.parquet")


def test_alone_and_again_after_each_edit(tiltcast, data, define):
    for body, factor, expected in (("len(values)", 1, 180), ("rate", 1, 1), ("rate", 7, 7)):
        key = define(f"return {{'size': {body} * factor()}}", factor)
        found = features(tiltcast, data, "features=custom", key)
        assert found.shape == (10, 5)
        assert set(found["after_HR__size"]) == {expected}


def test_beside_a_shipped_set_which_it_can_neither_overwrite_nor_disturb(tiltcast, data, define):
    shipped = features(tiltcast, data, "features.settings=minimal")
    key = define("values[:] = 0; return {'mean': -1, 'mine': 2}")
    found = features(tiltcast, data, "features.settings=minimal", key)
    pd.testing.assert_frame_equal(found[shipped.columns], shipped)
    assert found.loc[0, ["after_HR__own_mean", "after_HR__mine"]].tolist() == [-1, 2]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return (", "cannot be imported (SyntaxError"),
        ("return 1 / 0", "raised ZeroDivisionError"),
        ("raise __import__('pipeline').InputError('no')", "raised InputError"),
        ("return 3.0", "returned a float"),
        ("return {'all': values}", "returned a ndarray for 'all'"),
        ("return {'word': '3'}", "returned a str for 'word'"),
        ("return {1: 2}", "returned the name 1"),
        ("return {}", "gave no number"),
    ],
)
def test_a_faulty_function_is_named_and_excludes_nobody(tiltcast, data, define, body, words):
    run = tiltcast("task=horizon", data, "features=custom", define(body), ok=False)
    assert f"features.function=own_features.measure {words}" in run.err
    assert not (run.folder / "exclusions.csv").exists()


@pytest.mark.integration
def test_a_saved_model_calls_it_only_if_trusted_and_notices_an_edit(tiltcast, data, define):
    key = define("return {'top': values.max()}")
    run = tiltcast(data, "features=custom", key, *LEARNING)
    predict = ("task=predict", f"from_run={run.folder}", data)
    define("return {'top': values.max()}")
    assert '"trust=[own_features.measure]"' in tiltcast(*predict, ok=False).err
    assert "own_features" not in sys.modules
    assert "has changed" not in tiltcast(*predict, "trust=[own_features]").out
    for edit in (("return {'top': values.min()}",), ("return {'top': values.max()}", 2)):
        define(*edit)
        assert "has changed" in tiltcast(*predict, "trust=[own_features]").out
