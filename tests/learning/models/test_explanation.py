import numpy as np
import pytest
import shap
import xgboost

from pipeline.learning.models.conversion import as_predictor
from pipeline.learning.models.explanation import explain, output_shap
from pipeline.learning.models.families import shipped_family
from tests import defaults
from tests.cohorts import noisy_table

X, Y = noisy_table(columns=5)


def ours(estimator, background):
    return output_shap(as_predictor(estimator, X), X[:6], background)[0][:, :, 0]


def test_a_forest_is_explained_as_by_shap_itself():
    forest = shipped_family("rf").build({"n_estimators": 20}, seed=0).fit(X, Y)
    expected = shap.TreeExplainer(forest).shap_values(X[:6])[:, :, 1]
    np.testing.assert_allclose(ours(forest, X[:0]), expected, atol=1e-9)


def test_xgboost_is_explained_as_by_its_own_tree_shap():
    model = shipped_family("xgboost").build({}, seed=0).fit(X, Y)
    expected = model.get_booster().predict(xgboost.DMatrix(X[:6]), pred_contribs=True)[:, :-1]
    np.testing.assert_allclose(ours(model, X[:0]), expected, atol=1e-4)


@pytest.mark.parametrize("family", ["svm", "logistic"])
def test_other_models_get_their_shapley_values(family):
    model = shipped_family(family).build({}, seed=0).fit(X, Y)
    background = X[10:20] if family == "svm" else X.mean(axis=0, keepdims=True)
    expected = shap.KernelExplainer(model.decision_function, background).shap_values(X[:6])
    np.testing.assert_allclose(ours(model, background), expected, atol=1e-6)


@pytest.mark.parametrize(("classes", "columns"), [(2, 5), (3, 5), (2, 60)])
@pytest.mark.parametrize("family", ["rf", "svm", "xgboost", "logistic"])
def test_attributions_add_up_to_the_reported_probability(family, classes, columns):
    X, y = noisy_table(classes=classes, columns=columns, effect=4)
    selection = defaults.procedure("selection=none").selection.select(X, y, None, seed=0)
    model = (
        defaults.procedure(f"model={family}", "search=none")
        .model.train(X, y, None, selection, seed=0)
        .model
    )
    new = noisy_table(12, columns, classes, effect=4, seed=1)[0]
    found = explain(model, new)
    total = found.base + found.values.sum(axis=1)
    np.testing.assert_allclose(total, model.probabilities(new), atol=1e-9 if classes == 2 else 1e-3)
    assert np.abs(found.values).sum(axis=(0, 2)).argmax() == 0
    np.testing.assert_allclose(explain(model, new[3:4]).values[0], found.values[3], atol=1e-9)
