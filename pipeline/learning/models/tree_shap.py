"""The values of the shap package's `TreeExplainer`, in one walk of each tree for many rows.

The package walks every tree for every row, at a cost for each leaf that grows with the square of
its depth. Rows, leaves and depth all grow with a cohort.

A leaf adds its value times one factor for each feature on its path: whether the row passes that
feature's tests if the feature is known, and the share of training rows that pass them if it is not.
The Shapley value of such a product is a polynomial's integral, which Gauss's rule gives exactly. So
the products go down the tree, and their sums come back up, at each of the rule's points.
"""

import numpy as np

from pipeline.compiled import kernel
from pipeline.learning.models.predictors import Trees

ROWS_AT_ONCE = 128  # whose sums stay in the processor's cache


def tree_shap(trees: Trees, X: np.ndarray) -> np.ndarray:
    """As rows x features x outputs."""
    depth = _depth(trees)
    points, weights = np.polynomial.legendre.leggauss(min(depth, X.shape[1]) // 2 + 1)
    # Copies of one type, since a model's file may hold others, and each would be compiled anew.
    nodes = [np.array(a, np.int64) for a in (trees.roots, trees.left, trees.right, trees.feature)]
    rule = (points + 1) / 2, weights / 2
    tests = np.array(trees.threshold, float), np.array(trees.weight, float)
    values = np.zeros((*X.shape, trees.value.shape[1]))
    for output, leaves in enumerate(np.array(trees.value.T, float, order="C")):
        for first in range(0, len(X), ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            columns = np.array(X[rows].T, np.float32, order="C")
            found = _walk(*nodes, *tests, leaves, columns, depth, *rule)
            values[rows, :, output] = found.T
    return values


def _depth(trees: Trees) -> int:
    nodes, roots, depth = trees.roots, trees.roots, 0
    while (inner := trees.left[nodes] >= 0).any():
        nodes, roots = nodes[inner], roots[inner]
        nodes = np.concatenate([roots + trees.left[nodes], roots + trees.right[nodes]])
        roots, depth = np.tile(roots, 2), depth + 1
    return depth


@kernel
def _walk(
    roots: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    feature: np.ndarray,
    threshold: np.ndarray,
    weight: np.ndarray,
    value: np.ndarray,
    X: np.ndarray,
    depth: int,
    points: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """`X` and the result are (features, rows). The other arrays made here have a row a level."""
    n_features, n_rows = X.shape
    found, latest = np.zeros((n_features, n_rows)), np.zeros(n_features, np.int64)
    path, children_seen = np.zeros(depth + 1, np.int64), np.zeros(depth + 1, np.int64)
    # Of the feature tested on the way to a level, with its earlier tests. Level 0 stands for none.
    earlier = np.zeros(depth + 1, np.int64)
    known, unknown = np.ones((depth + 1, n_rows)), np.ones(depth + 1)
    products = np.ones((depth + 1, len(points), n_rows))
    sums = np.zeros((depth + 1, len(points), n_rows))
    for root in roots:
        level, path[0], children_seen[0] = 0, root, 0
        while True:
            node = path[level]
            if left[node] >= 0 and children_seen[level] < 2:
                column, goes_left = feature[node], children_seen[level] == 0
                children_seen[level] += 1
                level += 1
                path[level] = root + (left[node] if goes_left else right[node])
                children_seen[level], before = 0, latest[column]
                earlier[level], latest[column] = before, level
                unknown[level] = unknown[before] * weight[path[level]] / weight[node]
                for row in range(n_rows):
                    passes = (X[column, row] <= threshold[node]) == goes_left
                    known[level, row] = known[before, row] * passes
                own = value[path[level]] if left[path[level]] < 0 else 0.0
                for q, t in enumerate(points):
                    new, old = unknown[level] * (1 - t), unknown[before] * (1 - t)
                    for row in range(n_rows):
                        change = (new + known[level, row] * t) / (old + known[before, row] * t)
                        product = products[level - 1, q, row] * change
                        products[level, q, row], sums[level, q, row] = product, product * own
            elif level:
                column, before = feature[path[level - 1]], earlier[level]
                new, old = unknown[level], unknown[before]
                for q, t in enumerate(points):
                    # A later test of a feature takes back what its earlier test will be given.
                    passed = (1 - new) / (new + (1 - new) * t) + 1 / (1 - t)
                    had_passed = (1 - old) / (old + (1 - old) * t) + 1 / (1 - t)
                    for row in range(n_rows):
                        share = known[level, row] * passed - known[before, row] * had_passed
                        found[column, row] += weights[q] * share * sums[level, q, row]
                        sums[level - 1, q, row] += sums[level, q, row]
                latest[column] = before
                level -= 1
            else:
                break
    return found
