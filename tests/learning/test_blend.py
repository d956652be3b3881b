import numpy as np
import pytest
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

from pipeline.learning.blend import Pool, blend_weights
from pipeline.learning.folds import make_folds
from pipeline.learning.models.explanation import explain
from pipeline.learning.models.model_files import read_model, write_model
from pipeline.learning.procedure import select_in_fold, train_in_fold
from tests import defaults
from tests.cohorts import SMALL_BEST, noisy_table

# The first column, which holds the signal, is the small member's.
NAMES = ["after_HR__log_ratio", *(f"after_HR__m{i}" for i in range(40)), "after_HR__kernel__n_0"]


def trained(X, y, *keys, names=NAMES):
    plan = defaults.procedure(*SMALL_BEST, *keys)
    selection = plan.selection.for_columns(names).select(X, y, None, 0)
    return plan.model.train(X, y, None, selection, 0)


@pytest.mark.parametrize(
    ("only", "without", "expected"),
    [("HR [bpm]*", "", [0]), ("*", "HR [bpm]*", [1, 2, 3]), ("SBP [12]", "* 2", [2])],
)
def test_brackets_in_a_members_pattern_are_part_of_a_name_first(only, without, expected):
    pool = Pool((only,), (without,), None).for_columns(["HR [bpm] rest", "HR b", "SBP 1", "SBP 2"])
    assert list(pool.columns) == expected


def test_a_weight_is_the_prior_times_the_separations_fourth_power_and_nothing_at_chance():
    aucs = np.array([[0.4], [0.5], [norm.cdf(0.5)], [norm.cdf(1)]])
    assert blend_weights(aucs, np.array([1, 1, 4, 1]), 10**9) == pytest.approx([0, 0, 0.2, 0.8])
    assert blend_weights(aucs[:2], np.ones(2), 50) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(("name", "member"), [(NAMES[0], "small"), ("a_b__kernel__n_1", "shapes")])
def test_the_member_that_sees_the_signal_counts_most(name, member):
    X, y = noisy_table(120, len(NAMES), effect=1.2)
    found = trained(X, y, names=[name, *NAMES[1:]])
    assert max(found.members, key=lambda row: row["weight"])["member"] == member
    new, truth = noisy_table(400, len(NAMES), effect=1.2, seed=1)
    auc = roc_auc_score(truth, found.model.probabilities(new[:, found.columns])[:, 1])
    assert auc == pytest.approx(norm.cdf(1.2 / np.sqrt(2)), abs=0.06)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "keys", [(), ("model.members.dense.model=xgboost", "decision.calibrate=false")]
)
def test_shap_adds_up_and_the_saved_blend_is_the_same(classes, keys, tmp_path):
    X, y = noisy_table(columns=len(NAMES), classes=classes, effect=3)
    X[:, -1] += 2 * y
    X[3, 5] = np.nan
    found = trained(X, y, *keys)
    assert all(row["weight"] > 0 for row in found.members)
    write_model(found.model, {}, tmp_path)
    model, rows = read_model(tmp_path)[0], X[:6, found.columns]
    shares = explain(model, rows)
    np.testing.assert_allclose(
        shares.base + shares.values.sum(axis=1), found.model.probabilities(rows)
    )
    assert np.abs(shares.values).sum(axis=(0, 2)).argmax() == 0


def test_a_test_folds_labels_reach_neither_the_weights_nor_the_predictions(tmp_path):
    X, y = noisy_table(columns=len(NAMES))
    np.save(matrix := tmp_path / "X.npy", X)
    fold, plan = make_folds(y, None, 5, 1, seed=0)[0], defaults.procedure(*SMALL_BEST)

    def result(flipped_rows):
        labels = y.copy()
        labels[flipped_rows] = 1 - y[flipped_rows]
        chosen = select_in_fold(matrix, labels, None, fold, plan.selection.for_columns(NAMES))
        found = train_in_fold(matrix, labels, None, fold, chosen, plan.model, False)[0]
        return found.probabilities.tolist(), found.members

    assert result(fold.test) == result([]) != result(fold.train[:9])
