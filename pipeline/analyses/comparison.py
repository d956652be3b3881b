"""A sweep's finished runs side by side, with paired tests where their folds are the same."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from pipeline.analyses.finished_runs import FinishedRun
from pipeline.analyses.run_labels import run_labels
from pipeline.learning.search.scorers import AUC, check_metric, fold_scores
from pipeline.learning.statistics.significance import corrected_t_test, holm
from pipeline.learning.statistics.winner import Winner, judge_winner

PAIR_COLUMNS = ["run", "other", "difference", "low", "high", "p", "p_adjusted"]


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: list[FinishedRun]  # the best first
    board: pd.DataFrame  # as leaderboard.csv
    pairs: pd.DataFrame  # as comparisons.csv
    winner: Winner

    @property
    def simulated(self) -> bool:
        return any(run.summary["simulated"] for run in self.runs)


def compare_runs(runs: list[FinishedRun], metric: str | None = None) -> Comparison:
    """Without a `metric`, they are ranked by the one that they all searched for, or by the AUC."""
    searched = {run.config["search.metric"] for run in runs}
    metric = metric or (searched.pop() if len(searched) == 1 else AUC)
    check_metric("search.metric", metric)
    scores = {run.name: fold_scores(metric, run.predictions) for run in runs}
    runs = sorted(runs, key=lambda r: -(r.auc["mean"] if metric == AUC else scores[r.name].mean()))
    pairs = paired_tests(runs, scores)
    board = leaderboard(runs, pairs).assign(
        metric=metric, score=[scores[run.name].mean() for run in runs]
    )
    return Comparison(runs, board, pairs, judge_winner([run.predictions for run in runs], 0))


def paired_tests(runs: list[FinishedRun], scores: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """Every pair is tested and adjusted for, since the winner was not known beforehand."""
    rows = []
    for better, other in combinations(runs, 2):
        if better.folds == other.folds:
            differences = scores[better.name] - scores[other.name]
            test = corrected_t_test(differences, len(differences) // better.predictions.repeats)
            rows.append((better.name, other.name, differences.mean(), *test))
    pairs = pd.DataFrame(rows, columns=PAIR_COLUMNS[:-1])
    return pairs.assign(p_adjusted=holm(list(pairs["p"])))


def leaderboard(runs: list[FinishedRun], pairs: pd.DataFrame) -> pd.DataFrame:
    labels = run_labels(runs)
    leaders: dict[tuple, str] = {}
    tests = pairs.set_index(["run", "other"])
    rows = []
    for rank, one in enumerate(runs, 1):
        leader = leaders.setdefault(one.folds, one.name)
        test = {} if leader == one.name else tests.loc[(leader, one.name)]
        rows.append(
            {
                "rank": rank,
                "run": one.name,
                "settings": labels[one.name],
                "n_subjects": one.summary["n_subjects"],
                "auc": one.auc["mean"],
                "low": one.auc["low"],
                "high": one.auc["high"],
                "better_than_chance": one.summary["better_than_chance"],
                "fold_set": list(leaders).index(one.folds) + 1,
                "compared_with": "" if leader == one.name else leader,
                "behind_by": test.get("difference", np.nan),
                "p": test.get("p", np.nan),
                "p_adjusted": test.get("p_adjusted", np.nan),
                "tags": ", ".join(map(str, one.config["tags"] or ())),
            }
        )
    return pd.DataFrame(rows)
