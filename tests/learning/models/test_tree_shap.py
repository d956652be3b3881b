import numpy as np
import pytest
import shap
from sklearn.ensemble import RandomForestClassifier
from xgboost import DMatrix, XGBClassifier

from pipeline.learning.models.conversion import as_predictor
from pipeline.learning.models.tree_shap import tree_shap
from tests.cohorts import noisy_table


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(("columns", "leaf"), [(2, 1), (30, 1), (5, 45), (5, 200)])
def test_the_values_are_the_shap_packages(classes, columns, leaf):
    X, y = noisy_table(150, columns, classes)
    forest = RandomForestClassifier(10, min_samples_leaf=leaf, random_state=0).fit(X, y)
    expected = shap.TreeExplainer(forest).shap_values(X)[:, :, (classes == 2) :]
    np.testing.assert_allclose(tree_shap(as_predictor(forest, X), X), expected, atol=1e-12)


@pytest.mark.parametrize("classes", [2, 3])
def test_boosted_trees_have_xgboosts_own_values(classes):
    X, y = noisy_table(150, 6, classes)
    model = XGBClassifier(n_estimators=10, n_jobs=1).fit(X, y)
    own = model.get_booster().predict(DMatrix(X), pred_contribs=True).reshape(150, -1, 7)
    expected = own[:, :, :-1].transpose(0, 2, 1)
    np.testing.assert_allclose(tree_shap(as_predictor(model, X), X), expected, atol=1e-5)


def test_a_rows_values_do_not_depend_on_the_other_rows():
    X, y = noisy_table(150, 6)
    trees = as_predictor(RandomForestClassifier(5, random_state=0).fit(X, y), X)
    np.testing.assert_array_equal(tree_shap(trees, X[140:141]), tree_shap(trees, X)[140:141])
