"""The indices and sizes in a kept estimator, which its library's compiled code follows blindly.

A bad one would end the process, so it raises ValueError here. Some are in private attributes.
"""

import gc
import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from inspect import isfunction, ismodule
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.cluster import OPTICS, AgglomerativeClustering
from sklearn.ensemble._gb import BaseGradientBoosting
from sklearn.ensemble._hist_gradient_boosting.gradient_boosting import BaseHistGradientBoosting
from sklearn.feature_extraction.text import CountVectorizer, HashingVectorizer
from sklearn.neighbors import BallTree, KDTree, KNeighborsClassifier, RadiusNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.svm._base import BaseLibSVM
from sklearn.tree import BaseDecisionTree

CACHING = (Pipeline, AgglomerativeClustering, OPTICS)
UBJSON_TYPES = dict(zip(b"iUIlLdD", ("i1", "u1", ">i2", ">i4", ">i8", ">f4", ">f8"), strict=True))
UBJSON_CONSTANTS = {b"T": True, b"F": False, b"Z": None}


def check_estimator(estimator: Any) -> None:
    """Also keeps it from the disk: caches, which only fitting needs, are turned off."""
    for part in _parts(estimator, set()):
        if isinstance(part, CACHING):
            part.memory = None
        if isinstance(part, CountVectorizer | HashingVectorizer) and part.input != "content":
            raise ValueError("it holds a text vectorizer that reads files")
        if not _is_sound(part):
            raise ValueError(f"its {type(part).__name__} has an impossible index or size")


def _parts(whole: Any, seen: set[int]) -> Iterator[Any]:
    """All that it holds, each part before its holder."""
    if id(whole) in seen or isinstance(whole, type) or isfunction(whole) or ismodule(whole):
        return
    seen.add(id(whole))
    objects = isinstance(whole, np.ndarray) and whole.dtype == object
    for part in [*gc.get_referents(whole), *(np.asarray(whole).flat if objects else ())]:
        yield from _parts(part, seen)
    yield whole


def _is_sound(part: Any) -> bool:
    """An ensemble's unfitted template has nothing to check."""
    match part:
        case BaseDecisionTree(tree_=_):
            return _decision_tree(part)
        case BaseGradientBoosting(estimators_=_):
            return _gradient_boosting(part)
        case BaseHistGradientBoosting(_predictors=_):
            return _histogram_boosting(part)
        case BaseLibSVM(support_=_):
            return _support_vectors(part)
        case KDTree() | BallTree():
            return _neighbour_tree(part)
        case KNeighborsClassifier(_y=labels) | RadiusNeighborsClassifier(_y=labels):
            known = part.outputs_2d_ or _below(labels, len(part.classes_))
            return known and part._fit_X.shape == (len(labels), part.n_features_in_)
    if issparse(part) and hasattr(part, "check_format"):
        part.check_format(full_check=True)
    return True


def _below(indices: Any, limit: int) -> bool:
    return bool(np.all((indices >= 0) & (indices < limit)))


def _tree(inner: Any, left: Any, right: Any, feature: Any, width: int) -> bool:
    """A child comes after its only parent, which rules out a cycle."""
    children = np.array([left[inner], right[inner]])
    return (
        len(inner) > 0
        and bool((children > np.flatnonzero(inner)).all())
        and np.unique(children).size == children.size
        and _below(children, len(inner))
        and _below(feature[inner], width)
    )


def _decision_tree(model: Any) -> bool:
    """scikit-learn holds the rows to `n_features_in_`, and never to the tree's own width."""
    tree = model.tree_
    if min(tree.node_count, tree.n_outputs, tree.max_n_classes) < 1:
        return False
    left = tree.children_left
    return _tree(left != -1, left, tree.children_right, tree.feature, model.n_features_in_)


def _gradient_boosting(model: Any) -> bool:
    """It holds the rows to its first tree's width alone, and adds to the first guess's columns."""
    width, trees = model.n_features_in_, model.estimators_
    if not all(_decision_tree(tree) and tree.n_features_in_ == width for tree in trees.flat):
        return False
    return model._raw_predict_init(np.ones((1, width))).shape == (1, trees.shape[1])


def _histogram_boosting(model: Any) -> bool:
    categorical, width = model._bin_mapper.is_categorical_, model.n_features_in_
    with warnings.catch_warnings(action="ignore"):  # that the row has no column names
        if model._preprocess_X(np.ones((1, len(categorical))), reset=False).size != width:
            return False
    for tree in (tree for trees in model._predictors for tree in trees):
        nodes, sets = tree.nodes, tree.raw_left_cat_bitsets
        by_category = nodes[nodes["is_categorical"] != 0]
        if not (
            _tree(nodes["is_leaf"] == 0, nodes["left"], nodes["right"], nodes["feature_idx"], width)
            and _below(by_category["bitset_idx"], len(sets) if sets.shape[1] == 8 else 0)
            and categorical[by_category["feature_idx"]].all()
        ):
            return False
    return True


def _support_vectors(model: Any) -> bool:
    vectors, classes = len(model.support_), len(model._n_support)
    pairs = classes * (classes - 1) // 2
    precomputed = callable(model.kernel) or model.kernel == "precomputed"
    return (
        (precomputed or model.support_vectors_.shape == (vectors, model.n_features_in_))
        and _below(model.support_, model.shape_fit_[0])
        and _below(model._n_support, vectors + 1)
        and model.n_support_.sum() == vectors
        and model._dual_coef_.shape == (classes - 1, vectors)
        and model._intercept_.shape == (pairs,)
        and model._probA.shape == model._probB.shape in ((0,), (pairs,))
    )


def _neighbour_tree(tree: Any) -> bool:
    """The children of node i are 2i + 1 and 2i + 2."""
    data, order, nodes, bounds, _, _, count, *_, metric, _ = tree.__getstate__()
    metric._validate_data(data)
    return (
        len(order) == len(data)
        and _below(order, len(data))
        and len(nodes) == count > 0
        and bounds.shape == (2 if isinstance(tree, KDTree) else 1, count, data.shape[1])
        and _below(np.array([nodes["idx_start"], nodes["idx_end"]]), len(data) + 1)
        and _below(2 * np.flatnonzero(nodes["is_leaf"] == 0) + 2, count)
    )


def check_boosters(packed: bytes) -> None:
    """In the skops file itself, since XGBoost follows some indices as soon as it loads them."""
    archive = zipfile.ZipFile(io.BytesIO(packed))
    for node in _parts(json.loads(archive.read("schema.json")), set()):
        match node:
            case {"__module__": "xgboost.core", "__class__": "Booster"}:
                if node["__loader__"] != "ObjectNode":
                    raise ValueError("it calls XGBoost's Booster, which can read files")
                stored = io.BytesIO(archive.read(node["content"]["content"]["handle"]["file"]))
                if not _booster(_read_ubjson(stored, stored.read(1))["Model"]["learner"]):
                    raise ValueError("its Booster has an impossible index or size")


def _booster(learner: dict[str, Any]) -> bool:
    sizes, booster = learner["learner_model_param"], learner["gradient_booster"]
    width = int(sizes["num_feature"])
    outputs = max(int(sizes["num_class"]), int(sizes["num_target"]))
    model = booster.get("gbtree", booster)["model"]
    if booster["name"] == "gblinear":
        return len(model["weights"]) == (width + 1) * outputs
    trees, rounds = model["trees"], np.array(model["iteration_indptr"])
    return (
        [tree["id"] for tree in trees] == list(range(len(booster.get("weight_drop", trees))))
        and len(model["tree_info"]) == len(trees)
        and _below(np.array(model["tree_info"]), outputs)
        and _below(np.diff([0, *rounds, len(trees)]), len(trees) + 1)
        and all(_boosted_tree(tree, width, outputs) for tree in trees)
    )


def _boosted_tree(tree: dict[str, Any], width: int, outputs: int) -> bool:
    count, leaf_size = (int(tree["tree_param"][key]) for key in ("num_nodes", "size_leaf_vector"))
    left, right = tree["left_children"], tree["right_children"]
    # Where a leaf has a value for each class, its right child is its row among those.
    leaves = len(tree.get("leaf_weights", ())) // outputs
    return (
        {len(tree[key]) for key in ("left_children", "parents", "split_conditions", "default_left")}
        == {count}
        and leaf_size in (1, outputs)
        and _below(tree["parents"][1:], count)
        and _tree(left != -1, left, right, tree["split_indices"], width)
        and ("leaf_weights" not in tree or _below(right[left == -1], leaves))
    )


def _read_ubjson(stream: io.BytesIO, kind: bytes) -> Any:
    """The part of Universal Binary JSON that XGBoost writes. `kind` is the value's first byte."""

    def value() -> Any:
        return _read_ubjson(stream, stream.read(1))

    if kind in UBJSON_CONSTANTS:
        return UBJSON_CONSTANTS[kind]
    if kind == b"{":
        keys = iter(lambda: stream.read(1), b"}")
        return {stream.read(_read_ubjson(stream, key)).decode(): value() for key in keys}
    if kind == b"S":
        return stream.read(value()).decode()
    if kind == b"[" and stream.read(1) == b"#":
        return [value() for _ in range(value())]
    if kind == b"[":  # then $, the numbers' kind, # and their count
        dtype, count = np.dtype(UBJSON_TYPES[stream.read(2)[0]]), value()
        return np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)
    dtype = np.dtype(UBJSON_TYPES[kind[0]])
    return np.frombuffer(stream.read(dtype.itemsize), dtype).item()
