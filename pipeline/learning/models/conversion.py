"""From a fitted estimator to plain arrays, where those give the estimator's own scores."""

import json
from itertools import combinations
from typing import Any

import numpy as np
from sklearn.svm import SVC

from pipeline.learning.models.families import (
    FORESTS,
    gives_margins,
    is_xgboost,
    raw_scores,
    unwrapped,
)
from pipeline.learning.models.predictors import (
    Kept,
    Linear,
    Predictor,
    SupportVectors,
    Trees,
    scores_of,
)

CHECKED_ROWS = 100
TOLERANCE = 1e-4  # of a score, or of the largest one; XGBoost adds in float32


def as_predictor(estimator: Any, X: np.ndarray) -> Predictor:
    """For what `Family.build` made, fitted to `X`."""
    arrays = _as_arrays(estimator, X)
    rows = _check_rows(X)
    with np.errstate(all="ignore"):
        expected = raw_scores(estimator, rows)
        if arrays is not None:
            found = scores_of(arrays.outputs(rows), arrays.link)
            limit = TOLERANCE * np.abs(expected[np.isfinite(expected)]).max(initial=0)
            if found.shape == expected.shape and np.allclose(found, expected, 0, limit, True):
                return arrays
    return Kept("margin" if gives_margins(estimator) else "votes", expected.shape[1], estimator)


def _check_rows(X: np.ndarray) -> np.ndarray:
    """Training rows, and new ones that mix their values with each other's and with zeros."""
    rng = np.random.default_rng(0)
    known = X[rng.permutation(len(X))[:CHECKED_ROWS]]
    mixed = rng.permuted(known, axis=0)
    return np.vstack([known, mixed * (rng.random(mixed.shape) > 0.2)])


def _as_arrays(estimator: Any, X: np.ndarray) -> Predictor | None:
    """By exact type, since a subclass may predict in its own way."""
    model, scaler = unwrapped(estimator)
    if type(model) in FORESTS:
        return _forest(model)
    if is_xgboost(model):
        return _boosted(model, X)
    centre, scale = np.zeros(X.shape[1]), np.ones(X.shape[1])
    if scaler is not None:
        centre, scale = scaler.mean_, scaler.scale_
    if type(model) is SVC and (model.kernel != "linear" or len(model.classes_) > 2):
        return _support_vectors(model, centre, scale, X)
    ours = type(model).__module__.startswith(("sklearn.", "pipeline."))
    linear = ours and hasattr(model, "coef_") and hasattr(model, "intercept_")
    if linear and gives_margins(estimator):
        weights = np.array(model.coef_, ndmin=2).T
        return Linear("margin", centre, scale, weights, np.array(model.intercept_, ndmin=1))
    return None


def _joined(link: str, trees: list[dict[str, np.ndarray]]) -> dict[str, Any]:
    sizes = [len(tree["left"]) for tree in trees]
    joined = {name: np.concatenate([tree[name] for tree in trees]) for name in trees[0]}
    for name in ("left", "right", "feature"):
        joined[name] = joined[name].astype(np.int32)
    joined["feature"][joined["left"] < 0] = 0
    return {"link": link, "roots": np.cumsum([0, *sizes[:-1]]), **joined}


def _forest(forest: Any) -> Trees:
    kept = slice(1, 2) if len(forest.classes_) == 2 else slice(None)
    trees = []
    for tree in (estimator.tree_ for estimator in forest.estimators_):
        shares = tree.value[:, 0] / tree.value[:, 0].sum(axis=1, keepdims=True)
        trees.append(
            {
                "left": tree.children_left,
                "right": tree.children_right,
                "feature": tree.feature,
                "threshold": tree.threshold,
                "value": shares[:, kept] / len(forest.estimators_),
                "weight": tree.weighted_n_node_samples,
            }
        )
    return Trees(**_joined("votes", trees), offset=np.zeros(trees[0]["value"].shape[1]))


def _boosted(estimator: Any, X: np.ndarray) -> Trees | None:
    booster = json.loads(estimator.get_booster().save_raw("json"))["learner"]["gradient_booster"]
    plain = booster["name"] == "gbtree" and "weight_drop" not in booster
    if (
        not plain
        or estimator.multi_strategy == "multi_output_tree"
        or not np.isnan(estimator.missing)
    ):
        return None
    margins = estimator.predict(X[:1], output_margin=True).reshape(1, -1)
    trees = []
    for tree, output in zip(booster["model"]["trees"], booster["model"]["tree_info"], strict=True):
        left = np.array(tree["left_children"])
        # XGBoost keeps a leaf's value in place of its threshold, and goes left only below it.
        conditions = np.array(tree["split_conditions"], dtype=np.float32)
        value = np.zeros((len(left), margins.shape[1]))
        value[left < 0, output] = conditions[left < 0]
        trees.append(
            {
                "left": left,
                "right": np.array(tree["right_children"]),
                "feature": np.array(tree["split_indices"]),
                "threshold": np.nextafter(conditions, np.float32(-np.inf)).astype(float),
                "value": value,
                "weight": np.maximum(tree["sum_hessian"], 1e-12),
            }
        )
    arrays = _joined("log_odds", trees)
    leaves = Trees(**arrays, offset=np.zeros(margins.shape[1])).outputs(X[:1])
    return Trees(**arrays, offset=(margins - leaves)[0])


def _support_vectors(
    svm: Any, centre: np.ndarray, scale: np.ndarray, X: np.ndarray
) -> SupportVectors | None:
    if svm.kernel not in ("linear", "poly", "rbf", "sigmoid"):
        return None
    gamma = svm.gamma
    if isinstance(gamma, str):
        variance = ((X - centre) / scale).var()
        gamma = 1 / X.shape[1] if gamma == "auto" else 1 / (X.shape[1] * variance or 1)
    classes = len(svm.classes_)
    owner = np.repeat(np.arange(classes), svm.n_support_)
    weights = [
        np.where(owner == first, svm.dual_coef_[second - 1], 0)
        + np.where(owner == second, svm.dual_coef_[first], 0)
        for first, second in combinations(range(classes), 2)
    ]
    return SupportVectors(
        "margin",
        centre,
        scale,
        svm.support_vectors_,
        np.column_stack(weights),
        svm.intercept_,
        svm.kernel,
        float(gamma),
        float(svm.coef0),
        int(svm.degree),
        classes,
    )
