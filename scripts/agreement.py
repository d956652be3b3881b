"""Shows that the compiled trees differ from the stock libraries' no more than two seeds do.

    python scripts/agreement.py [--seeds 5]

Prints a Markdown table. Each cell is a mean over pairs of runs with different seeds.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import combinations, product

import numpy as np
from scipy.stats import spearmanr

from pipeline.learning.models.families import shipped_family
from pipeline.learning.models.spaces import decode, draw_codes
from pipeline.learning.search.fold_scores import FoldScorer
from pipeline.learning.selection.boruta import BorutaSelector, top_features
from pipeline.learning.splits import inner_splits

Run = Callable[[np.ndarray, np.ndarray, str, int], np.ndarray]
Measure = Callable[[np.ndarray, np.ndarray], float]

TREES = 200
SETTINGS = 12


def simulated_table(classes: int) -> tuple[np.ndarray, np.ndarray]:
    """150 x 300, with effects that fade over 30 columns, and ties, skew and constant columns."""
    rng = np.random.default_rng(classes)
    y = rng.permutation(np.arange(150) % classes)
    X = rng.normal(size=(150, 300)) + 0.5 * rng.normal(size=(150, 1))
    X[:, :30] += np.linspace(1.2, 0.1, 30) * (y[:, None] == np.arange(30) % classes)
    X[:, 1::3] = X[:, 1::3].round()
    X[:, 2::3] = np.exp(X[:, 2::3])
    X[:, -15:] = 0
    return X, y


def inner_aucs(model: str, X: np.ndarray, y: np.ndarray, engine: str, seed: int) -> np.ndarray:
    """The same settings on the same folds, with 6 columns of mixed use, as after selection."""
    family, splits = shipped_family(model), inner_splits(y, None, 3, 0)
    aucs = []
    for number, point in enumerate(draw_codes(family.space, np.random.default_rng(0), SETTINGS)):
        # A seed for each setting: with one for all, they would share their luck.
        own_seed = seed * SETTINGS + number
        scorer = FoldScorer(X[:, 4:40:6], y, splits, seed=own_seed, scale=False, engine=engine)
        aucs.append(scorer.mean_auc(family, decode(family.space, point) | {"n_estimators": TREES}))
    return np.array(aucs)


def importance_ranks(X: np.ndarray, y: np.ndarray, engine: str, seed: int) -> np.ndarray:
    return np.argsort(top_features(X, y, X.shape[1], n_estimators=1000, engine=engine, seed=seed))


def selected(X: np.ndarray, y: np.ndarray, engine: str, seed: int) -> np.ndarray:
    return BorutaSelector(TREES, max_iter=40, engine=engine, random_state=seed).fit(X, y).support_


def jaccard(first: np.ndarray, second: np.ndarray) -> float:
    return float((first & second).sum() / (first | second).sum())


MEASURES: dict[Run, dict[str, Measure]] = {
    partial(inner_aucs, "rf"): {
        "inner AUC, mean absolute difference": lambda a, b: np.abs(a - b).mean(),
        "inner AUC, Spearman over settings": lambda a, b: spearmanr(a, b).statistic,
    },
    partial(inner_aucs, "xgboost"): {
        "XGBoost's inner AUC, mean absolute difference": lambda a, b: np.abs(a - b).mean(),
        "XGBoost's inner AUC, Spearman over settings": lambda a, b: spearmanr(a, b).statistic,
    },
    importance_ranks: {
        "importance ranks, Spearman": lambda a, b: spearmanr(a, b).statistic,
        "top 20 columns, Jaccard": lambda a, b: jaccard(a < 20, b < 20),
    },
    selected: {"Boruta's selection, Jaccard": jaccard},
}


def main() -> None:
    parser = argparse.ArgumentParser(description="The compiled trees beside the stock libraries'.")
    parser.add_argument("--seeds", type=int, default=5, help="runs of each engine, at least 2")
    seeds = parser.parse_args().seeds
    if seeds < 2:
        parser.error("--seeds must be at least 2")

    print("| classes | measure | compiled against stock | stock against itself |")
    print("| --- | --- | --- | --- |")
    for classes in (2, 3):
        X, y = simulated_table(classes)
        for run, measures in MEASURES.items():
            fast = [run(X, y, "fast", seeds + seed) for seed in range(seeds)]
            stock = [run(X, y, "reference", seed) for seed in range(seeds)]
            for name, measure in measures.items():
                across = np.mean([measure(*pair) for pair in product(fast, stock)])
                within = np.mean([measure(*pair) for pair in combinations(stock, 2)])
                print(f"| {classes} | {name} | {across:.4f} | {within:.4f} |", flush=True)


if __name__ == "__main__":
    main()
