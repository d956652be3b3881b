"""What docs/python.md promises of every public name: types, docstrings and `InputError`."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tiltcast
from pipeline.api.model import Model
from pipeline.locations import PACKAGE

X, Y = np.random.default_rng(0).normal(size=(12, 8)), np.arange(12) % 2
STORED = Path(__file__).parent.parent / "stored"
QUICK = ["features.settings=minimal", "selection=none", "search=none", "model=logistic"]
ESTIMATORS = [
    tiltcast.BorutaSelector(n_estimators=5, max_iter=2),
    tiltcast.SequentialSelector(max_features=1, shortlist=1),
    tiltcast.ModelSearch("logistic", trials=2),
    tiltcast.SeriesClassifier(QUICK),
    tiltcast.TsfreshFeatures("minimal"),
]
BAD_TABLES = [[], X[0], np.where(X > 1, np.inf, X), np.full(X.shape, "a")]


def callables():
    for public in (*(getattr(tiltcast, name) for name in tiltcast.__all__), Model):
        if public not in (tiltcast.Study, Model, tiltcast.InputError):  # which users do not make
            yield public
        if inspect.isclass(public):
            for name, member in inspect.getmembers(public, inspect.isfunction):
                if name[0] != "_" and member.__module__.startswith("pipeline."):
                    yield member


@pytest.mark.parametrize("public", [*callables()], ids=lambda public: public.__qualname__)
def test_a_docstring_gives_every_parameter(public):
    given = re.findall(r"^ *\*?(\w+): |`(\w+)`", public.__doc__, re.M)
    assert set(inspect.signature(public).parameters) - {"self"} <= {a or b for a, b in given}


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda each: type(each).__name__)
def test_an_estimator_refuses_bad_arrays_with_an_input_error(estimator):
    calls = [(table, Y) for table in BAD_TABLES]
    if not isinstance(estimator, tiltcast.TsfreshFeatures):  # which needs no labels
        calls += [(X, y) for y in (None, Y[1:], X[:, 0], Y * 0, np.where(Y, np.nan, 1))]
        calls += [(X, Y, [1, 2])]
    for arguments in calls:
        with pytest.raises(tiltcast.InputError):
            estimator.fit(*arguments)
    fitted = estimator.fit(X, Y)
    for table in (*BAD_TABLES[:3], X[:, 1:]):  # a selector may be given words, and only picks
        with pytest.raises(tiltcast.InputError):
            getattr(fitted, "predict" if hasattr(fitted, "predict") else "transform")(table)


@pytest.mark.parametrize(
    "call",
    [
        "detect_r_peaks(X[0], '250')",
        "detect_pulse_peaks(X[0], None)",
        "detect_b_points(X[0], ['a'], 250)",
        "detect_b_points(X.ravel(), None, 250)",
        "detect_b_points(X.ravel(), [0.5, 1.3, 2.2], 250)",
        "detect_b_points(X.ravel(), [0.5, 1.3], 250)",
        "SeriesClassifier(3).fit(X, X[:, 0] > 0)",
        "read_recording(STORED / '0.csv', columns=3)",
        "load_model(STORED / 'format-1' / 'logistic', trust=3)",
        "tsfresh_features(None)",
        "read_recording(None)",
        "read_recording('absent.csv')",
        "read_recording(STORED / '0.csv', rate='20')",
        "load_model(None)",
        "load_model(STORED)",
        "model.predict(3)",
        "model.predict(None)",
        "model.predict('absent.csv', 3)",
        "model.predict_proba(pd.DataFrame('a', [0], model.features))",
        "run_study(['model=rf'])",
        "run_study(space='wide')",
        "run_study(cohort=pd.DataFrame())",
    ],
)
def test_a_function_refuses_bad_input_with_an_input_error(call):
    names = {name: getattr(tiltcast, name) for name in tiltcast.__all__}
    model = tiltcast.load_model(STORED / "format-1" / "logistic")
    with pytest.raises(tiltcast.InputError):
        eval(call, names | {"model": model, "pd": pd, "X": X, "STORED": STORED})


def test_the_stub_names_each_public_name_where_it_is_defined():
    stub = {}
    exec((PACKAGE / "__init__.pyi").read_text("utf-8"), stub)
    assert sorted(stub["__all__"]) == tiltcast.__all__
    assert all(stub[name] is getattr(tiltcast, name) for name in tiltcast.__all__)


@pytest.mark.parametrize("own", ["pipeline.py", "pipeline/__init__.py"])
def test_a_users_own_pipeline_is_named_and_not_run(tmp_path, monkeypatch, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    (tmp_path / "script.py").write_text("import tiltcast")
    monkeypatch.setenv("PYTHONPATH", str(PACKAGE.parent))
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert f"{tmp_path / own.partition('/')[0]} hides it. Rename" in done.stderr
    assert not done.stdout
