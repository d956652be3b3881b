"""Ends a trial whose first inner folds leave it too far behind the best trial so far."""

from collections.abc import Sequence

import numpy as np

SHARE_ALWAYS_SCORED = 5  # one fold in so many
FIRST_FINISHERS = 5  # a single trial may owe its lead to two lucky folds
ROUNDING = 1e-12


class Race:
    """The trials of one family. It sees only their scores, in order, so no timing can sway it."""

    def __init__(self, folds: int) -> None:
        self._folds = folds
        self._finished: list[Sequence[float]] = []

    def forecast_of_a_loser(self, so_far: Sequence[float]) -> float | None:
        """The mean score that a hopeless trial is heading for. None for one that may yet win.

        It is hopeless if it would not pass the leader even if its other folds went as well as they
        have for any finished trial.
        """
        done = len(so_far)
        if done == self._folds:
            self._finished.append(so_far)
        if (
            len(self._finished) < FIRST_FINISHERS
            or not self._folds / SHARE_ALWAYS_SCORED <= done < self._folds
        ):
            return None
        leader = max(self._finished, key=sum)
        best_rest = max(sum(other[done:]) for other in self._finished)
        lead = sum(so_far) + best_rest - sum(leader)
        # Small folds tie by chance, above all at an AUC of 1. A lasting tie is the same model.
        if lead > (ROUNDING if 2 * done >= self._folds else -ROUNDING):
            return None
        # Some folds are harder than others, so only the gap to the leader is carried forward.
        return float(np.mean(leader) + np.mean(so_far) - np.mean(leader[:done]))
