from dataclasses import replace

import numpy as np
import pytest

from pipeline.learning.folds import make_folds
from pipeline.learning.procedure import select_in_fold, train_in_fold
from tests import defaults
from tests.cohorts import noisy_table

X, Y = noisy_table(columns=40)
X[np.random.default_rng(0).random(X.shape) < 0.1] = np.nan
FOLD = make_folds(Y, None, 5, 1, seed=0)[0]


def run_fold(folder, X, y, selection, family):
    np.save(folder / "X.npy", X)
    plan = replace(
        defaults.procedure().selection,
        name=selection,
        n_estimators=60,
        max_iter=12,
        shortlist=4,
        max_features=2,
    )
    chosen = select_in_fold(folder / "X.npy", y, None, FOLD, plan)
    model = defaults.procedure(f"model={family}", "search.trials=4", "search.folds=3").model
    return train_in_fold(folder / "X.npy", y, None, FOLD, chosen, model, False)[0]


@pytest.mark.parametrize(
    ("selection", "family"), [("boruta", "rf"), ("sequential", "svm"), ("none", "xgboost")]
)
def test_a_test_folds_labels_and_neighbours_change_none_of_its_predictions(
    tmp_path, selection, family
):
    honest = run_fold(tmp_path, X, Y, selection, family)
    flipped, spoiled = Y.copy(), X.copy()
    flipped[FOLD.test] = 1 - Y[FOLD.test]
    spoiled[FOLD.test[1:]] = 1e6
    found = run_fold(tmp_path, X, flipped, selection, family)
    np.testing.assert_array_equal(found.probabilities, honest.probabilities)
    assert found.threshold == honest.threshold
    found = run_fold(tmp_path, spoiled, Y, selection, family)
    np.testing.assert_array_equal(found.probabilities[0], honest.probabilities[0])

    flipped[FOLD.train[:9]] = 1 - Y[FOLD.train[:9]]  # training labels do matter
    found = run_fold(tmp_path, X, flipped, selection, family)
    assert not np.array_equal(found.probabilities, honest.probabilities)
