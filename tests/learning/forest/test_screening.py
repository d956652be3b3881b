import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.tree import DecisionTreeClassifier

from pipeline.learning.forest import screening, trees
from pipeline.learning.forest.lanes import LANES
from pipeline.learning.forest.trees import LEAF, ForestSettings, RankedTable, rank_columns
from tests.learning.tables import planted


@numba.njit
def sort_keys(keys):
    screening._sort_keys(keys, len(keys) // LANES)


@numba.njit
def screen_columns(screen, ranks, columns, rows, tags, class_weights, min_leaf, passed):
    screening.screen_columns(screen, ranks, columns, rows, tags, class_weights, min_leaf, passed)


def awkward_table(n_rows, n_columns, classes, seed):
    """Has ties, constant columns and copies, all of which make the best splits tie."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(n_rows) % classes)
    X = rng.normal(size=(n_rows, n_columns)) + y[:, None] * rng.choice([0, 0.5], n_columns)
    X = np.round(X * rng.choice([0, 0.7, 5, 1e4, 1e4], n_columns))
    return X[:, rng.integers(n_columns, size=n_columns)], y


def assert_the_screen_changes_no_tree(X, y, forest, rows=None):
    table = RankedTable.of(X)
    assert screening.can_screen(len(X), y.max() + 1, forest.columns_per_split(X.shape[1]))
    screened = table.classify(y, forest, 0, rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trees, "can_screen", lambda *_: False)
        exact = table.classify(y, forest, 0, rows)
    for field in ("columns", "gains", "means", "order"):
        np.testing.assert_array_equal(getattr(screened, field), getattr(exact, field))
    splits = exact.columns != LEAF
    np.testing.assert_array_equal(screened.thresholds[splits], exact.thresholds[splits])


def test_the_network_sorts_every_lane_of_any_length():
    rng = np.random.default_rng(0)
    for n_rows in [*range(1, 140), 255, 256, 257, 1000]:
        keys = rng.integers(2**31, size=(n_rows, LANES), dtype=np.int32)
        expected = np.sort(keys, axis=0)
        sort_keys(keys.reshape(-1))
        np.testing.assert_array_equal(keys, expected)


@settings(max_examples=150, deadline=None)
@given(
    n_rows=st.integers(6, 300),
    n_columns=st.integers(6, 90),
    classes=st.sampled_from([2, 2, 3, 6]),
    tried=st.integers(6, 100),
    min_leaf=st.sampled_from([1, 1, 2, 7]),
    bootstrap=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_a_forest_is_the_same_without_the_screen(
    n_rows, n_columns, classes, tried, min_leaf, bootstrap, seed
):
    X, y = awkward_table(n_rows, n_columns, classes, seed)
    forest = ForestSettings(5, None, min_leaf, bootstrap=bootstrap, max_features=tried)
    assert_the_screen_changes_no_tree(X, y, forest, np.arange(seed % 3, n_rows))


@pytest.mark.parametrize(
    ("n_rows", "n_columns", "classes"),
    [(1023, 20, 2), (1024, 20, 2), (8192, 20, 2), (2**16, 8, 3), (700, 20, 256), (300, 4000, 2)],
)
def test_so_it_is_at_each_limit_of_the_screen(n_rows, n_columns, classes):
    X, y = awkward_table(n_rows, n_columns, classes, 0)
    X[:, 0] = np.arange(n_rows)  # every rank
    forest = ForestSettings(2, bootstrap=False, max_features=40)
    assert_the_screen_changes_no_tree(X, y, forest)


@pytest.mark.parametrize("classes", [2, 5])
@pytest.mark.parametrize("n_rows", [30, 400])  # of 400: two classes are sorted, and binned
@pytest.mark.parametrize("min_leaf", [1, 9])
def test_only_the_columns_with_scikit_learns_best_gain_pass(classes, n_rows, min_leaf):
    X, y = planted(400, 40, classes, effect=0.3)
    X = X.round(1)
    weights = np.random.default_rng(0).integers(1, 4, len(y))
    rows, passed = np.arange(n_rows, dtype=np.uint32), np.zeros(40, bool)
    tags = screening.row_tag(y, weights).astype(np.int32)
    screen = screening.new_screen(len(X), 40)
    ranks, class_weights = rank_columns(X), np.bincount(y[rows], weights[rows])
    screen_columns(screen, ranks, np.arange(40), rows, tags, class_weights, min_leaf, passed)

    stump = DecisionTreeClassifier(max_depth=1, min_samples_leaf=min_leaf)
    gains = np.array(
        [
            stump.fit(column[rows, None], y[rows], weights[rows])
            .tree_.compute_feature_importances(normalize=False)
            .item()
            for column in X.T
        ]
    )
    np.testing.assert_array_equal(passed, gains >= gains.max() * (1 - screening.MARGIN))
    assert passed.sum() <= 3
