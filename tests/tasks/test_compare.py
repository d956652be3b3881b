from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.cohorts import INSTANT, noisy_table, write_cohort, write_table


@pytest.mark.integration
def test_a_sweep_is_ranked_and_only_runs_on_the_same_folds_are_tested(tiltcast, tmp_path):
    study = (f"data.path={write_cohort(tmp_path, subjects=30, shift=0.5)}", *INSTANT)
    sweep = tiltcast("-m", *study, "data.channels=[HR],[SYS],[SVI]", "seed=0,1", ok=False).folder
    run = tiltcast("task=compare", f"from_run={sweep}")
    board, pairs = run.csv("leaderboard"), run.csv("comparisons")
    assert board["auc"].is_monotonic_decreasing
    assert sorted(board["run"]) == [0, 1, 2, 3]
    assert board.set_index("run").loc[3, "settings"] == "data.channels=[SYS] seed=1"
    assert sorted(zip(pairs["run"], pairs["other"], strict=True)) == [(0, 2), (1, 3)]

    first, second = (pd.read_csv(sweep / job / "folds.csv")["auc"] for job in ("0", "2"))
    t = stats.ttest_rel(first, second).statistic / np.sqrt(1 + 5 / 4)
    assert pairs.set_index("run").loc[0, "p"] == pytest.approx(2 * stats.t.sf(abs(t), 4))
    assert pairs["p_adjusted"].min() == pytest.approx(min(1, 2 * pairs["p"].min()))
    for words in ("optimistic", "2 different sets of folds", "Run 4 is left out"):
        assert words in run.report


def test_a_sweep_prints_a_line_a_job_and_its_winner_is_corrected(tiltcast, tmp_path):
    X, y = noisy_table(60, 4, effect=0, seed=3)
    study = write_table(tmp_path / "t.csv", X, y, group=np.arange(60) // 2)
    sweep = tiltcast("-m", *study, "features.columns=[x__0],[x__1],[x__2]")
    before, _, after = sweep.out.partition("Sweep summary")
    assert [line.split(":")[0] for line in before.split("\n") if line] == [
        f"Job {job} finished" for job in range(3)
    ]
    assert "Cohort:" in (sweep.folder / "0/run.log").read_text("utf-8")

    (sweep.folder / "my network").mkdir()
    tiltcast("task=features", *study[:2], f"hydra.run.dir={sweep.folder}/table")
    run = tiltcast("task=compare", f"from_run={sweep.folder}")
    winner = run.metrics["winner"]
    assert (
        winner["corrected_auc"]["mean"] < winner["auc"]["mean"] == run.csv("leaderboard")["auc"][0]
    )
    assert winner["p"] > 0.05
    assert run.metrics["verdict"] in after
    assert set(run.metrics["skipped"]) == {"my network", "table"}
    assert "my network" in run.out
    assert not run.said("people_not_recorded")

    (sweep.folder / "1/people.csv").unlink()  # as in a run of 0.3.0
    assert tiltcast("task=compare", f"from_run={sweep.folder}").said("people_not_recorded")


def test_a_folder_without_runs(tiltcast, tmp_path):
    assert "holds no finished" in tiltcast("task=compare", f"from_run={tmp_path}", ok=False).err


def test_stored_runs_of_every_format_still_open(tiltcast):
    stored = Path(__file__).parent.parent / "stored"
    board = tiltcast("task=compare", f"from_run={stored}").csv("leaderboard")
    assert len(board) == len(list(stored.glob("format-*/*/metrics.json"))) >= 2
    assert board["p"].notna().any()
