from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cohorts import INSTANT, write_cohort


@pytest.mark.integration
def test_a_sweep_is_ranked_and_only_runs_on_the_same_folds_are_tested(tiltcast, tmp_path):
    study = (f"data.path={write_cohort(tmp_path, subjects=30, shift=0.5)}", *INSTANT)
    sweep = tiltcast("-m", *study, "data.channels=[HR],[SYS],[SVI]", "seed=0,1", ok=False).folder
    run = tiltcast("task=compare", f"from_run={sweep}")
    board, pairs = run.csv("leaderboard"), run.csv("comparisons")
    assert board["auc"].is_monotonic_decreasing
    assert sorted(board["run"]) == [0, 1, 2, 3]
    assert board.set_index("run").loc[3, "settings"] == "seed=1 data.channels=['SYS']"
    assert sorted(zip(pairs["run"], pairs["other"], strict=True)) == [(0, 2), (1, 3)]

    first, second = (pd.read_csv(sweep / job / "folds.csv")["auc"] for job in ("0", "2"))
    t = stats.ttest_rel(first, second).statistic / np.sqrt(1 + 5 / 4)
    assert pairs.set_index("run").loc[0, "p"] == pytest.approx(2 * stats.t.sf(abs(t), 4))
    assert pairs["p_adjusted"].min() == pytest.approx(min(1, 2 * pairs["p"].min()))
    for words in ("optimistic", "2 different sets of folds", "Run 4 is left out"):
        assert words in run.report


def test_a_folder_without_runs(tiltcast, tmp_path):
    assert "holds no finished" in tiltcast("task=compare", f"from_run={tmp_path}", ok=False).err


def test_stored_runs_of_every_format_still_open(tiltcast):
    stored = Path(__file__).parent.parent / "stored"
    board = tiltcast("task=compare", f"from_run={stored}").csv("leaderboard")
    assert len(board) == len(list(stored.glob("format-*/*/metrics.json"))) >= 2
    assert board["p"].notna().any()
