"""A kept estimator opens if it is sound, and is refused before it can end the process if not."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn import ensemble, multiclass, multioutput, neighbors
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import KBinsDiscretizer, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import all_estimators
from xgboost import XGBClassifier, XGBRFClassifier

from pipeline.learning.models.families import raw_scores
from pipeline.learning.models.fitted_model import FittedModel
from pipeline.learning.models.model_files import write_model
from pipeline.learning.models.predictors import Kept
from pipeline.learning.models.trust import pack_estimator, unpack_estimator
from pipeline.locations import PACKAGE
from tests.cohorts import noisy_table

X, Y = noisy_table(columns=4, classes=3, effect=4)
FAR = 10**8
TREE = DecisionTreeClassifier(max_depth=2)
PIPELINE = make_pipeline(StandardScaler(), TREE)
ADA = ensemble.AdaBoostClassifier(n_estimators=2)
NESTED = ensemble.BaggingClassifier(make_pipeline(ADA), 2, max_features=2, random_state=0)
GRADIENT = ensemble.GradientBoostingClassifier(n_estimators=2)
HISTOGRAM = ensemble.HistGradientBoostingClassifier(max_iter=2)
KD = neighbors.KNeighborsClassifier(algorithm="kd_tree", leaf_size=5)
BALL = neighbors.KNeighborsClassifier(algorithm="ball_tree", leaf_size=5)
BRUTE = neighbors.KNeighborsClassifier(algorithm="brute", metric="manhattan")
SPARSE = make_pipeline(KBinsDiscretizer(3, strategy="uniform"), BRUTE)
XGB = XGBClassifier(n_estimators=2, n_jobs=1)
VECTOR = clone(XGB).set_params(multi_strategy="multi_output_tree")
SOUND = [
    *(NESTED, GRADIENT, HISTOGRAM, KD, BALL, BRUTE, SVC(), XGB, VECTOR),
    clone(XGB).set_params(booster="dart"),
    clone(XGB).set_params(booster="gblinear"),
    clone(XGB).set_params(tree_method="exact", gamma=3, min_child_weight=0),  # has pruned nodes
    XGBRFClassifier(n_estimators=2, n_jobs=1),
    ensemble.VotingClassifier([("a", PIPELINE), ("b", XGB)], voting="soft"),
    ensemble.StackingClassifier([("a", PIPELINE), ("b", SVC())], cv=2),
    CalibratedClassifierCV(PIPELINE, cv=2),
    CalibratedClassifierCV(PIPELINE, cv=2, method="isotonic"),
    multiclass.OneVsRestClassifier(PIPELINE),
    GridSearchCV(PIPELINE, {"standardscaler__with_mean": [True, False]}, cv=StratifiedKFold(2)),
    make_pipeline(IterativeImputer(max_iter=2), TREE),
]


def put(array, value, at=0):
    array[at] = value


def shorten(name):
    return lambda model: setattr(model, name, getattr(model, name)[:1])


def in_booster(key, value, at=0):
    """Changes one number of the first stored array of that name."""

    def damage(model):
        state = model.get_booster().__getstate__()
        start = state["handle"].index(key.encode() + b"[$l#L") + len(key) + 13 + 4 * at
        state["handle"][start : start + 4] = value.to_bytes(4, "big", signed=True)
        model.get_booster().__getstate__ = lambda: state

    return damage


def in_histogram(field, value):
    return lambda model: put(model._predictors[-1][0].nodes[field], value)


def widen(model):
    """The tree agrees with itself, but not with the rows that the ensemble gives it."""
    tree = model.estimators_[1, 0]
    tree.n_features_in_ = FAR + 1
    tree.tree_.feature[0] = FAR


DAMAGED = {
    "child": (ADA, lambda m: put(m[1].tree_.children_left, FAR)),
    "negative child": (ADA, lambda m: put(m[1].tree_.children_right, -FAR)),
    "cycle": (ADA, lambda m: put(m[1].tree_.children_left, 0)),
    "feature": (ADA, lambda m: put(m[1].tree_.feature, FAR)),
    "node count": (TREE, lambda m: setattr(m.tree_, "node_count", 1)),
    "no width": (TREE, lambda m: delattr(m, "n_features_in_")),
    "feature beyond a member's columns": (NESTED, lambda m: put(m[1][0][0].tree_.feature, 2)),
    "gradient child": (GRADIENT, lambda m: put(m[1][2].tree_.children_left, FAR)),
    "gradient width": (GRADIENT, widen),
    "gradient without a tree": (GRADIENT, lambda m: setattr(m[1][0], "tree_", None)),
    "gradient round": (GRADIENT, lambda m: setattr(m, "estimators_", m.estimators_.reshape(1, 6))),
    "histogram child": (HISTOGRAM, in_histogram("left", FAR)),
    "histogram feature": (HISTOGRAM, in_histogram("feature_idx", 4)),
    "histogram category": (HISTOGRAM, in_histogram("is_categorical", 1)),
    "booster child": (XGB, in_booster("left_children", FAR)),
    "booster cycle": (XGB, in_booster("right_children", 0)),
    "booster parent": (XGB, in_booster("parents", FAR, at=1)),
    "booster feature": (XGB, in_booster("split_indices", 4)),
    "booster vector child": (VECTOR, in_booster("left_children", FAR)),
    "k-d order": (KD, lambda m: put(m._tree.get_arrays()[1], FAR)),
    "ball end": (BALL, lambda m: put(m._tree.get_arrays()[2]["idx_end"], FAR, -1)),
    "ball leaf": (BALL, lambda m: put(m._tree.get_arrays()[2]["is_leaf"], 0, -1)),
    "label": (BRUTE, lambda m: put(m._y, FAR)),
    "few labels": (BRUTE, shorten("_y")),
    "sparse index": (SPARSE, lambda m: put(m[1]._fit_X.indices, FAR)),
    "support counts": (SVC(), lambda m: np.add(m._n_support, [FAR, -FAR, 0], out=m._n_support)),
    "coefficients": (SVC(), shorten("_dual_coef_")),
    "intercepts": (SVC(), shorten("_intercept_")),
}
OPEN_EACH = """
import pathlib, sys
from pipeline.errors import InputError
from pipeline.learning.models.model_files import read_model

for folder in sys.argv[1:]:
    try:
        read_model(pathlib.Path(folder), ["scipy.sparse"])
        print("opened", flush=True)
    except InputError as error:
        print(repr(error), flush=True)
"""


def fitted(template):
    return Pipeline([("model", clone(template))]).fit(X, Y)


def save(template, damage, folder):
    estimator = fitted(template)
    damage(estimator["model"])
    write_model(
        FittedModel("own", {}, X[0], Kept("votes", 3, estimator), None, None, X), {}, folder
    )
    return folder


def test_a_bad_index_is_refused_as_damage(tmp_path):
    cases = {"sound": (SPARSE, lambda model: None), **DAMAGED}
    folders = [save(*case, tmp_path / name) for name, case in cases.items()]
    command = [sys.executable, "-c", OPEN_EACH, *folders]
    run = subprocess.run(command, capture_output=True, text=True, cwd=PACKAGE.parent, timeout=120)
    assert run.returncode == 0, run.stdout + run.stderr
    answers = dict(zip(cases, run.stdout.splitlines(), strict=True))
    assert [name for name, answer in answers.items() if "is damaged" not in answer] == ["sound"]
    assert answers["sound"] == "opened"


def reopened(estimator, trust=()):
    return unpack_estimator(pack_estimator(estimator), trust)


@pytest.mark.parametrize("template", SOUND, ids=lambda template: type(template).__name__)
def test_a_sound_one_opens_without_trust(template):
    estimator = fitted(template)
    np.testing.assert_array_equal(raw_scores(reopened(estimator), X), raw_scores(estimator, X))


@pytest.mark.integration
@pytest.mark.filterwarnings("ignore")  # default settings do not converge, and some are deprecated
@pytest.mark.parametrize(("name", "kind"), all_estimators("classifier"))
def test_every_classifier_of_scikit_learn_opens(name, kind):
    rows, labels = np.abs(X), Y % 2
    if name in ("VotingClassifier", "StackingClassifier"):
        estimator = kind([("tree", TREE)])
    elif "estimator" in kind._get_param_names():
        estimator = kind(estimator=TREE)
    else:
        estimator = kind()
    if kind.__module__ == multioutput.__name__:
        labels = np.column_stack([labels, 1 - labels])
    # This one holds a metric, and functions always need trust.
    trust = ["sklearn.metrics"] if name == "TunedThresholdClassifierCV" else []
    copy = reopened(estimator.fit(rows.copy(), labels), trust)
    method = next(m for m in ("predict_proba", "decision_function", "predict") if hasattr(copy, m))
    np.testing.assert_array_equal(getattr(copy, method)(rows), getattr(estimator, method)(rows))
