import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from pipeline.cohort.manifest import read_manifest
from pipeline.errors import InputError
from pipeline.study.stated_folds import stated_folds
from tests.cohorts import noisy_table, write_table


def folds_of(by, groups=None, fields=None, **columns):
    table = pd.DataFrame({"subject": list("abcdef"), "label": ["no", "yes"] * 3, **columns})
    cohort = read_manifest(table, need_files=False, fields=fields)
    return stated_folds(cohort, list("abcdef"), np.arange(6) % 2, groups, by)


def test_numbers_keep_their_order_and_names_lose_their_differences_of_case():
    assert list(folds_of("k", k=[10, 10, 2, 2, 2.0, 2]).categories) == ["2", "10"]
    sites = ["Oslo", "oslo ", "Bern", "BERN", "Bern", "Bern"]
    for by, fields in (
        ("Site", None),
        ("Site", {"centre": "Site"}),
        ("centre", {"centre": "Site"}),
    ):
        assert list(folds_of(by, fields=fields, Site=sites).codes) == [1, 1, 0, 0, 0, 0]
    assert list(folds_of("sex", sex=list("ffmmmm")).categories) == ["female", "male"]


@pytest.mark.parametrize(
    ("values", "groups", "words"),
    [
        (["A", "A", "B", "B", "", "B"], None, "empty for 1 of the subjects, such as e"),
        (["A"] * 6, None, "every subject has 'A'"),
        (list("AABBBC"), None, "no subject with 'C' as 'k' is labelled 'no'"),
        (list("AABBBB"), [0, 1, 1, 2, 3, 4], "b and c share a group"),
    ],
)
def test_folds_that_leak_or_give_no_auc_are_refused(values, groups, words):
    with pytest.raises(InputError, match=words):
        folds_of("k", groups, k=values)


def test_a_misspelt_column_is_named():
    with pytest.raises(InputError, match=r"no column 'yaer'.*year"):
        folds_of("yaer", year=[1, 1, 2, 2, 3, 3])


@pytest.mark.integration
def test_the_folds_aucs_are_those_of_leaving_one_group_out(tiltcast, tmp_path):
    X, y = noisy_table(90)
    year = np.repeat([2021, 2019, 2020], [50, 30, 10])
    keys = *write_table(tmp_path / "t.csv", X, y, year=year), "cv.by=year"
    run = tiltcast(*keys)
    model = make_pipeline(StandardScaler(), LogisticRegression())
    aucs = cross_val_score(model, X, y, groups=year, cv=LeaveOneGroupOut(), scoring="roc_auc")
    assert list(run.csv("folds")["auc"]) == pytest.approx(aucs)
    assert list(run.csv("folds")["held_out"]) == [2019, 2020, 2021]
    assert run.metrics["better_than_chance"]
    curve = tiltcast(*keys, "task=learning_curve", "learning_curve.shares=[0.5,1]")
    assert curve.csv("learning_curve")["auc"].iloc[-1] == pytest.approx(aucs.mean())


@pytest.mark.parametrize("key", ["cv.repeats=2", "task=holdout", "task=monitor"])
def test_what_cannot_use_stated_folds_says_so(tiltcast, key):
    assert "cv.by" in tiltcast("cv.by=centre", key, ok=False).err
