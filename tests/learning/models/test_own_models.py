"""Any scikit-learn classifier, from its YAML file through search, SHAP, saving and prediction."""

import json
import re
import sys

import numpy as np
import pytest
from sklearn.preprocessing import FunctionTransformer

from pipeline.errors import InputError, SetupError
from pipeline.learning.models.explanation import explain
from pipeline.learning.models.model_files import read_model, write_model
from pipeline.learning.models.trust import pack_estimator, unpack_estimator
from tests import defaults
from tests.cohorts import noisy_table, write_cohort

MODELS = {
    "knn": ("sklearn.neighbors.KNeighborsClassifier", "n_neighbors: {low: 3, high: 9}"),
    "boost": (
        "sklearn.ensemble.AdaBoostClassifier",
        "n_estimators: {low: 3, high: 8}, learning_rate: {low: 0.1, high: 1.0, log: true}",
    ),
    "gradient": ("sklearn.ensemble.GradientBoostingClassifier", "n_estimators: [5, 10]"),
    "light": (
        "lightgbm.LGBMClassifier, min_child_samples: 3",
        "n_estimators: [10], num_leaves: {low: 2, high: 8, log: true}",
    ),
    "vector": ("xgboost.XGBClassifier, multi_strategy: multi_output_tree", "n_estimators: [5, 9]"),
}
OWN = """
from sklearn.naive_bayes import GaussianNB

class Mine(GaussianNB):
    pass

class Raises(GaussianNB):
    def fit(self, X, y):
        raise KeyError("oops")

class Flat(GaussianNB):
    def predict_proba(self, X):
        return super().predict_proba(X)[:, 1]
"""


def config_dir(folder, name, target, space=""):
    (folder / "model").mkdir(exist_ok=True)
    text = f"name: {name}\nestimator: {{_target_: {target}}}\nspace: {{{space}}}\n"
    (folder / "model" / f"{name}.yaml").write_text(text)
    return f"--config-dir={folder}", f"model={name}"


def fitted(keys, X, y):
    plan = defaults.procedure(*keys, "selection=none", "search.trials=2", "search.folds=2")
    return plan.model.train(X, y, None, plan.selection.select(X, y, None, 0), 0).model


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    (tmp_path / "own_models.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_models", None)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("name", MODELS)
def test_it_is_searched_calibrated_explained_and_stored(name, classes, tmp_path, capsys):
    X, y = noisy_table(columns=4, classes=classes, effect=4)
    model = fitted(config_dir(tmp_path, name, *MODELS[name]), X, y)
    assert capsys.readouterr().out == ""
    new, truth = noisy_table(12, 4, classes, effect=4, seed=1)
    probabilities = model.probabilities(new)
    assert (probabilities.argmax(axis=1) == truth).mean() > 0.7
    found = explain(model, new[:4])
    np.testing.assert_allclose(found.base + found.values.sum(axis=1), probabilities[:4], atol=1e-6)
    assert np.abs(found.values).sum(axis=(0, 2)).argmax() == 0

    write_model(model, {}, tmp_path)
    if name == "light":
        with pytest.raises(InputError, match=r"outside tiltcast: lightgbm"):
            read_model(tmp_path)
    loaded = read_model(tmp_path, ["lightgbm"] * (name == "light"))[0]
    np.testing.assert_array_equal(loaded.probabilities(new), probabilities)


@pytest.mark.integration
def test_a_saved_model_imports_a_users_module_only_once_trusted(tiltcast, tmp_path, own_module):
    data = f"data.path={write_cohort(tmp_path)}"
    keys = config_dir(tmp_path, "mine", "own_models.Mine")
    run = tiltcast(*keys, data, "features=changes", "selection=none")
    assert "the model mine" in run.metrics["verdict"]
    del sys.modules["own_models"]
    predict = ("task=predict", f"from_run={run.folder}", data)
    refused = tiltcast(*predict, "trust=[own]", ok=False)
    assert "own_models" not in sys.modules
    advice = re.search(r'"(trust=.*?)"', refused.err)[1]
    assert len(tiltcast(*predict, advice).csv("predictions")) == 20


@pytest.mark.parametrize("function", [np.load, eval])
def test_a_dependencys_functions_are_not_trusted(function):
    with pytest.raises(InputError, match="outside tiltcast"):
        unpack_estimator(pack_estimator(FunctionTransformer(function)), [])


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("own_models.Absent", "own_models.Absent cannot be made"),
        ("own_models.Mine, depth: 3", "own_models.Mine cannot be made.*depth"),
        ("own_models.Raises", "own_models.Raises raised KeyError"),
        ("own_models.Flat", "Flat gave scores of shape"),
        ("sklearn.linear_model.Ridge", "scikit-learn classifier"),
    ],
)
def test_a_faulty_one_is_named(tmp_path, own_module, target, words):
    with pytest.raises((InputError, SetupError), match=words):
        fitted(config_dir(tmp_path, "mine", target), *noisy_table())


def test_a_range_changes_from_the_command_line():
    keys = ("model.space.n_estimators.high=3", "model.space.max_depth=[2]")
    params = fitted(keys, *noisy_table()).params
    assert params["n_estimators"] <= 3
    assert params["max_depth"] == 2


def test_a_name_alone_still_chooses_a_shipped_model():
    assert defaults.settings("model.name=svm").model == defaults.settings("model=svm").model


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"threshold": 50}, "threshold, 50"),
        ({"threshold": None}, "threshold"),
        ({"calibration": {"slope": -1, "intercepts": [0, 0]}}, "slope above 0"),
        ({"calibration": {"slope": 1, "intercepts": [0]}}, "number of classes"),
        ({"calibration": None}, "calibration is missing"),
        ({"scorer_settings": {"link": "other"}}, "link"),
    ],
)
def test_impossible_values_are_refused_on_loading(tmp_path, change, words):
    write_model(fitted(["model=logistic"], *noisy_table()), {}, tmp_path)
    path = tmp_path / "model.json"
    description = json.loads(path.read_text())
    path.write_text(json.dumps(description), encoding="utf-8-sig")
    assert read_model(tmp_path)[0].threshold == description["threshold"]
    path.write_text(json.dumps(description | change))
    with pytest.raises(InputError, match=f"damaged.*{words}"):
        read_model(tmp_path)
