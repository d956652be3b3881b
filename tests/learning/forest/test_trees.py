import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from pipeline.errors import InputError
from pipeline.learning.forest.tree_kernels import shuffle_each_row
from pipeline.learning.forest.trees import ForestSettings, RankedTable, rank_columns
from tests.learning.tables import planted

# With no resampling and every column tried, a tree has no randomness but for tied splits.
ONE_TREE = {"n_estimators": 1, "bootstrap": False, "max_features": None}


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("decimals", [1, 8])
@pytest.mark.parametrize(
    "limits",
    [{"max_depth": 3}, {"min_samples_leaf": 40}, {"min_samples_split": 200}],
    ids=str,
)
def test_a_tree_without_randomness_is_scikit_learns(classes, decimals, limits):
    X, y = planted(900, 5, classes, effect=0.6)
    X_train, y_train, X_test = X[:700].round(decimals), y[:700], X[700:]
    stock = DecisionTreeClassifier(**limits, random_state=0).fit(X_train, y_train)
    ours = RankedTable.of(X_train).classify(y_train, ForestSettings(**ONE_TREE, **limits), 0)
    assert len(ours.columns) == stock.tree_.node_count
    np.testing.assert_allclose(ours.predict(X_test), stock.predict_proba(X_test), atol=1e-12)
    np.testing.assert_allclose(ours.importances(5), stock.feature_importances_, atol=1e-12)


@pytest.mark.parametrize("rows", [4096, 9000])
def test_a_tree_of_thousands_of_rows_is_scikit_learns(rows):
    rng = np.random.default_rng(0)
    X = rng.permutation(rows).astype(float)[:, None]
    y = (rng.random(rows) < 0.2 + 0.6 * X[:, 0] / rows).astype(int)
    ours = RankedTable.of(X).classify(y, ForestSettings(1, 6, 20, bootstrap=False), 0)
    stock = DecisionTreeClassifier(max_depth=6, min_samples_leaf=20).fit(X, y)
    np.testing.assert_allclose(ours.predict(X), stock.predict_proba(X))


def test_a_regression_tree_is_scikit_learns():
    X, _ = planted(400, 4)
    target = np.sin(X).sum(axis=1)
    stock = DecisionTreeRegressor(min_samples_leaf=8).fit(X[:300], target[:300])
    settings = ForestSettings(**ONE_TREE, min_samples_leaf=8)
    ours = RankedTable.of(X[:300]).regress(target[:300], settings, 0)
    np.testing.assert_allclose(ours.predict(X[300:])[:, 0], stock.predict(X[300:]))


@pytest.mark.parametrize(
    ("classes", "params"),
    [
        (2, {}),
        (2, {"min_samples_leaf": 4, "min_samples_split": 15, "max_features": "log2"}),
        (3, {"min_samples_leaf": 3}),
        (3, {"bootstrap": False, "max_depth": 4}),
    ],
)
def test_random_forests_agree_with_scikit_learns_on_average(classes, params):
    X, y = planted(160, 16, classes, effect=1)
    X[:, 8:14] = 7  # constant columns use up draws, which makes the trees larger
    X[:, 14] = X[:, 14] > 0
    stock = RandomForestClassifier(400, **params, random_state=0).fit(X[:120], y[:120])
    ours = RankedTable.of(X).classify(y, ForestSettings(4000, **params), 0, np.arange(120))
    sizes = np.array([tree.tree_.node_count for tree in stock])
    assert np.diff(ours.roots).mean() == pytest.approx(sizes.mean(), abs=4 * sizes.std() / 20)
    standard_error = ours.tree_predictions(X[120:]).std(axis=0) * np.sqrt(1 / 400 + 1 / 4000)
    z = (ours.predict(X[120:]) - stock.predict_proba(X[120:])) / (standard_error + 1e-9)
    assert np.sqrt(np.mean(z**2)) < 1.4  # 1 if the forests differ only by chance
    np.testing.assert_allclose(ours.importances(16), stock.feature_importances_, atol=0.025)


def test_labels_outside_the_training_rows_change_nothing():
    X, y = planted(effect=0.5)
    flipped = np.concatenate([y[:80], 1 - y[80:]])
    table, rows = RankedTable.of(X), np.arange(80)
    first, second = (table.classify(labels, ForestSettings(), 0, rows) for labels in (y, flipped))
    np.testing.assert_array_equal(first.predict(X), second.predict(X))
    assert (first.predict(X) != table.classify(y, ForestSettings(), 1, rows).predict(X)).any()


def test_the_one_useful_column_is_found_among_thousands_of_constant_ones():
    y = np.arange(20) % 2
    X = np.zeros((20, 3000))
    X[:, 2500] = y
    assert RankedTable.of(X).classify(y, ForestSettings(5), 0).importances(3000)[2500] == 1


def test_values_too_close_for_scikit_learn_are_not_split():
    y = np.arange(20) % 2
    X = 1e-9 * y[:, None]
    assert DecisionTreeClassifier().fit(X, y).tree_.node_count == 1
    ours = RankedTable.of(X).classify(y, ForestSettings(**ONE_TREE), 0)
    assert ours.importances(1).tolist() == [0]
    assert (ours.predict(X) == 0.5).all()


def test_the_largest_float32_values_are_split():
    largest = float(np.finfo(np.float32).max)
    X, y = np.array([[-largest], [0.9 * largest], [largest]]), np.array([0, 1, 0])
    ours = RankedTable.of(X).classify(y, ForestSettings(**ONE_TREE), 0)
    assert ours.predict(X)[:, 1].tolist() == [0, 1, 0]


def test_ranks_are_shared_by_ties_and_outgrow_sixteen_bits():
    assert rank_columns(np.array([[5.0], [-1], [5], [2]])).tolist() == [[2, 0, 2, 1]]
    assert rank_columns(np.arange(70_000.0)[:, None]).max() == 69_999


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e39])
def test_values_that_float32_cannot_rank_are_refused(value):
    with pytest.raises(InputError, match="Impute and clip"):
        rank_columns(np.array([[1.0], [value]]))


@pytest.mark.parametrize("max_features", ["sqrt", "log2", None, 3, 0.3])
@pytest.mark.parametrize("columns", [3, 6, 50])
def test_as_many_columns_are_tried_as_in_scikit_learn(max_features, columns):
    stock = DecisionTreeClassifier(max_features=max_features).fit(*planted(10, columns))
    settings = ForestSettings.from_params({"max_features": max_features})
    assert settings.columns_per_split(columns) == stock.max_features_


@pytest.mark.parametrize(
    "params",
    [{"criterion": "entropy"}, {"min_samples_leaf": 0.1}, {"n_estimators": 0}, {"max_depth": -1}],
)
def test_other_hyperparameters_are_left_to_scikit_learn(params):
    assert ForestSettings.from_params(params) is None


def test_shuffling_makes_every_order_equally_likely():
    table = np.tile(np.arange(3, dtype=np.uint16), (6000, 1))
    shuffle_each_row(table, np.uint64(1))
    orders, counts = np.unique(table, axis=0, return_counts=True)
    assert (np.sort(orders) == [0, 1, 2]).all()
    assert counts == pytest.approx([1000] * 6, abs=100)
