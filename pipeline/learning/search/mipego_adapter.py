"""MIP-EGO, from the `mipego` package, with all that the package needs to behave kept in one place.

The package's `BO` keeps the trials and asks for the next, and its evolution strategy (MIES)
maximises its expected improvement. Two things are ours. Its surrogate fails on current
scikit-learn, so it gets another forest with the same settings, fitted to the trials' ranks. And
MIES scores one point at a time in Python, so it starts from the best of many points scored at once,
and runs only briefly.
"""

import logging
import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import cache, reduce
from operator import add
from types import ModuleType
from typing import Any

import numpy as np
from scipy.stats import norm, rankdata
from sklearn.ensemble import RandomForestRegressor

from pipeline.learning.forest.trees import ForestSettings, RankedTable
from pipeline.learning.models.spaces import (
    Choice,
    Integer,
    Params,
    Real,
    Space,
    decode,
    draw_codes,
    draw_distinct,
)

SURROGATE: Params = {"n_estimators": 100, "max_features": 5 / 6, "min_samples_leaf": 2}
SCREENED_POINTS = 100  # half of them anywhere, half near the best trials
BEST_TRIALS = 3
STEP = 0.15  # of a dimension's range, from a best trial to a point near it
MIES_EVALUATIONS = 20

_GLOBAL_RANDOM_STATE = threading.Lock()


def maximise(
    objective: Callable[[Params], float | None],
    space: Space,
    trials: int,
    seed: int,
    engine: str = "fast",
    per_round: int = 1,
) -> None:
    """Calls `objective` exactly `trials` times, in search of its maximum. None means a failure.

    Each fit of the surrogate proposes `per_round` trials: the optimiser's, and the runners-up.
    """
    rng = np.random.default_rng(seed)
    # The package's own design, of 20 trials a dimension, would use up the whole budget.
    points = draw_distinct(space, rng, min(trials, max(5, trials // 5))).tolist()
    scores = [objective(decode(space, point)) for point in points]
    while len(scores) < trials and all(score is None for score in scores):
        points += draw_codes(space, rng, 1).tolist()
        scores.append(objective(decode(space, points[-1])))
    if len(scores) == trials:
        return

    optimiser = _optimiser(space, _Surrogate(engine, rng), rng)
    while len(scores) < trials:
        # A failure counts as the worst score so far, which steers the search away from it.
        worst = min(score for score in scores if score is not None)
        losses = [-(worst if score is None else score) for score in scores[-len(points) :]]
        with _global_seed(rng), warnings.catch_warnings(action="ignore"):
            optimiser.tell(points, losses)
            points = optimiser.ask()
        for point in optimiser.runners_up:
            if len(points) < min(per_round, trials - len(scores)) and point not in points:
                points.append(point)
        scores += [objective(decode(space, point)) for point in points]


class _Surrogate:
    """A regression forest, with the interface that `mipego` expects of its model."""

    def __init__(self, engine: str, rng: np.random.Generator) -> None:
        self.engine, self.rng = engine, rng
        self.is_fitted = False

    def fit(self, X: Any, y: np.ndarray) -> None:
        # On raw scores, a few very bad trials make the trees disagree most where nothing is to be
        # gained. The logarithm of the rank puts the detail among the good ones.
        self.X, self.y = _as_codes(X), np.log(rankdata(y))
        seed = int(self.rng.integers(2**31))
        if self.engine == "fast":
            self.trees = RankedTable.of(self.X).regress(self.y, ForestSettings(**SURROGATE), seed)
        else:
            self.forest = RandomForestRegressor(**SURROGATE, random_state=seed).fit(self.X, self.y)
        self.is_fitted = True

    def predict(self, X: Any, eval_MSE: bool = False) -> Any:
        X = _as_codes(X).astype(np.float32)
        if self.engine == "fast":
            by_tree = self.trees.tree_predictions(X)[:, :, 0]
        else:
            by_tree = np.array([tree.predict(X, check_input=False) for tree in self.forest])
        mean = by_tree.mean(axis=0)
        return (mean, by_tree.var(axis=0, ddof=1)) if eval_MSE else mean


def _optimiser(space: Space, surrogate: _Surrogate, rng: np.random.Generator) -> Any:
    mipego = _import_mipego()

    class ScreenedBO(mipego.BO):  # type: ignore[name-defined]
        def arg_max_acquisition(self, n_point: int = 1) -> list[list[float]]:
            screened = _screen(space, surrogate, rng)
            self.runners_up = screened[~_already_tried(screened, surrogate.X)].tolist()
            # MIES takes its first parents from the space's `sampling`.
            starts = copy(self.search_space)
            starts.sampling = lambda count: screened[:count].tolist()
            improvement = mipego.InfillCriteria.EI(model=surrogate, plugin=surrogate.y.min())
            strategy = mipego.optimizer.MIES(
                starts, improvement, max_eval=MIES_EVALUATIONS, minimize=False
            )
            best = _as_codes([strategy.optimize()[0]])
            return (screened[:1] if _already_tried(best, surrogate.X)[0] else best).tolist()

    return ScreenedBO(
        search_space=reduce(add, (_mipego_axis(name, axis) for name, axis in space.items())),
        obj_fun=None,  # driven by `ask` and `tell`
        model=surrogate,
        acquisition_fun="EI",
        logger=logging.Logger("mipego", logging.CRITICAL),
    )


def _mipego_axis(name: str, axis: Integer | Real | Choice) -> Any:
    mipego = _import_mipego()
    if isinstance(axis, Choice):
        # By number: the package puts levels in a set, and a set of strings has no fixed order.
        return mipego.NominalSpace(list(range(len(axis.levels))), var_name=name)
    kind = mipego.OrdinalSpace if isinstance(axis, Integer) else mipego.ContinuousSpace
    return kind(list(axis.bounds), var_name=name)


def _screen(space: Space, surrogate: _Surrogate, rng: np.random.Generator) -> np.ndarray:
    """Many candidate points: the untried ones first, by falling expected improvement."""
    count = SCREENED_POINTS // 2
    best_trials = surrogate.X[np.argsort(surrogate.y, kind="stable")[:BEST_TRIALS]]
    near = best_trials[rng.integers(len(best_trials), size=count)]
    for codes, axis in zip(near.T, space.values(), strict=True):
        if isinstance(axis, Choice):
            redrawn = rng.random(count) < 1 / max(2, len(space))
            codes[redrawn] = axis.draw(rng, count)[redrawn]
        else:
            low, high = axis.bounds
            moved = np.clip(codes + rng.normal(0, STEP * (high - low), count), low, high)
            codes[:] = moved.round() if isinstance(axis, Integer) else moved
    points = np.vstack([near, draw_codes(space, rng, count)])

    mean, variance = surrogate.predict(points, eval_MSE=True)
    margin, spread = surrogate.y.min() - mean, np.sqrt(variance) + 1e-12
    improvement = margin * norm.cdf(margin / spread) + spread * norm.pdf(margin / spread)
    return points[np.lexsort((-improvement, _already_tried(points, surrogate.X)))]


def _already_tried(points: np.ndarray, tried: np.ndarray) -> np.ndarray:
    seen = set(map(tuple, tried.tolist()))
    return np.array([tuple(point) in seen for point in points.tolist()])


def _as_codes(points: Any) -> np.ndarray:
    return np.array(np.asarray(points), dtype=float)


@contextmanager
def _global_seed(rng: np.random.Generator) -> Iterator[None]:
    """Lends NumPy's global generator, which the package draws from, and then puts it back."""
    with _GLOBAL_RANDOM_STATE:
        saved = np.random.get_state()
        np.random.seed(rng.integers(2**31))
        try:
            yield
        finally:
            np.random.set_state(saved)


@cache
def _import_mipego() -> ModuleType:
    pickler = os.environ.get("LOKY_PICKLER")  # the import sets it, for every later joblib worker
    with warnings.catch_warnings(action="ignore"):
        import mipego
    if pickler is None:
        os.environ.pop("LOKY_PICKLER", None)
    else:
        os.environ["LOKY_PICKLER"] = pickler
    return mipego
