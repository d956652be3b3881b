"""BorutaPy with its importances taken from the compiled forest."""

from typing import Any

import numpy as np
from boruta import BorutaPy
from scipy.stats import rankdata

from pipeline.learning.forest.tree_kernels import shuffle_each_row
from pipeline.learning.forest.trees import ForestSettings, RankedTable
from pipeline.threads import own_cpus, spread

FEWEST_SHADOWS = 5  # as in BorutaPy
MOST_ROUNDS_AT_ONCE = 8  # the first rejections come in the eighth round, and end most columns


class RankedBoruta(BorutaPy):
    """Takes `rank_columns(X).T` in place of X. The rounds, tests and decisions stay BorutaPy's.

    A tree sees only the order of a column's values, and a shuffled column's ranks are its ranks
    shuffled, so one ranking serves every round.
    """

    def fit(self, X: np.ndarray, y: np.ndarray) -> Any:
        draw = np.random.RandomState(self.random_state).randint
        self._seeds = [draw(2**63, size=2, dtype=np.uint64) for _ in range(self.max_iter - 1)]
        self._active = np.arange(0)
        self._ahead: list[np.ndarray] = []
        return super().fit(X, y)

    def _add_shadows_get_imps(
        self, X: np.ndarray, y: np.ndarray, dec_reg: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Spare CPUs grow the next rounds' trees now, which holds until a column is rejected."""
        active = np.flatnonzero(dec_reg >= 0)
        if not self._ahead or not np.array_equal(active, self._active):
            rounds = self._seeds[: min(own_cpus(), MOST_ROUNDS_AT_ONCE)]
            self._active = active
            self._ahead = spread(lambda seeds: self._importances(X, y, active, *seeds), rounds)
        del self._seeds[0]
        importances = self._ahead.pop(0)
        real = np.full(X.shape[1], np.nan)
        real[active] = importances[: len(active)]
        return real, importances[len(active) :]

    def _importances(
        self, X: np.ndarray, y: np.ndarray, active: np.ndarray, shuffle_seed: int, forest_seed: int
    ) -> np.ndarray:
        """Of the active columns, and then of their shuffled copies."""
        shadowed = active
        while len(shadowed) < FEWEST_SHADOWS:
            shadowed = np.tile(shadowed, 2)
        ranks = np.ascontiguousarray(X.T[np.concatenate([active, shadowed])])
        shuffle_each_row(ranks[len(active) :], shuffle_seed)
        trees = RankedTable(ranks).classify(y, ForestSettings(self.n_estimators), forest_seed)
        return trees.importances(len(ranks))

    def _nanrankdata(self, X: np.ndarray, axis: int = 1) -> Any:
        # The original loops in Python over every tied value.
        return rankdata(X, axis=axis, nan_policy="omit")
