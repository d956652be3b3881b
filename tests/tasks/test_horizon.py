import numpy as np
import pytest

from tests.cohorts import INSTANT, edit_csv, write_cohort


@pytest.mark.integration
def test_the_auc_rises_when_the_signal_appears_among_those_still_upright(tiltcast, tmp_path):
    down = [400 + 150 * (index + 1) if index < 4 else 1100 for index in range(40)]
    manifest = write_cohort(tmp_path, subjects=40, shift=0, seconds=1200, tilt_down=down)
    for index in range(1, 40, 2):
        edit_csv(tmp_path / f"{index}.csv", lambda t: t.assign(HR=t["HR"] + 15 * (t["time"] > 640)))
    run = tiltcast(f"data.path={manifest}", "task=horizon", "horizon.minutes=[2,4,8,12]", *INSTANT)
    table = run.csv("horizon")
    assert list(table) == ["minutes", "n_subjects", "auc", "low", "high"]
    assert list(table["n_subjects"]) == [40, 39, 37, 0]
    assert list(table["low"] > 0.5) == [False, False, True, False]
    assert table["auc"].isna().tolist() == [False, False, False, True]
    assert "first 8 min after the tilt" in run.report


@pytest.mark.integration
def test_shuffles_decide_and_allow_for_the_several_times(tiltcast, tmp_path):
    manifest = write_cohort(tmp_path, subjects=24, shift=0)
    for index in range(1, 24, 2):
        edit_csv(tmp_path / f"{index}.csv", lambda t: t.assign(HR=t["HR"] + 15 * (t["time"] > 640)))
    keys = ("task=horizon", "horizon.minutes=[2,7,20]", "cv.permutations=19", "cv.folds=3")
    run = tiltcast(f"data.path={manifest}", *keys, *INSTANT)
    early, late, too_late = run.csv("horizon").itertuples()
    assert early.p_adjusted >= early.p > 0.05 == late.p_adjusted
    assert np.isnan(too_late.p)
    assert "at 1 of 2 times, first 7 min" in run.out
    assert "by 19 shuffles" in run.out


def test_features_that_end_at_the_faint_are_refused(tiltcast):
    assert "does not allow" in tiltcast("task=horizon", "features=felix", ok=False).err
