import pytest

from tests.cohorts import BUDGET, write_cohort


@pytest.mark.integration
def test_features_are_chosen_on_one_part_and_judged_on_the_other(tiltcast, tmp_path):
    study = (f"data.path={write_cohort(tmp_path, subjects=40)}", "features=physiology", *BUDGET)
    run = tiltcast("experiment=table_holdout", "holdout.shares=[0.6,0.9]", "search=none", *study)
    table = run.csv("table")
    assert list(table["n_subjects"][:3]) == [24, 16, 16]
    assert (table["auc"][:3] > 0.9).all()
    assert "Split 90/10 could not be run" in run.report
