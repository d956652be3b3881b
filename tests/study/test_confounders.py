import numpy as np
import pandas as pd
import pytest
from scipy import special

from tests.cohorts import edit_csv, write_table


def cohort(path, signal=0.0, size=240, **more):
    """The label follows age and the signal. The first feature is age in disguise."""
    rng = np.random.default_rng(0)
    age, X = rng.integers(15, 85, size), rng.normal(size=(size, 3))
    y = rng.random(size) < special.expit((50 - age) / 13 + signal * X[:, 1])
    X[:, 0] = age / 20 + 0.3 * X[:, 0]
    columns = {"age": age, "sex": rng.choice(["F", "M"], size)} | more
    return write_table(path, X, y, **{k: v(age) if callable(v) else v for k, v in columns.items()})


def test_a_label_of_age_alone_is_no_finding_and_adjusting_changes_no_prediction(tiltcast, tmp_path):
    keys = cohort(tmp_path / "t.csv")
    run, plain = tiltcast(*keys), tiltcast(*keys, "data.confounds=[]")
    figures = run.metrics["confounds"]
    assert run.metrics["metrics"]["auc"]["low"] > 0.7
    assert figures["adjusted_auc"]["low"] < 0.5 < figures["adjusted_auc"]["high"]
    assert figures["added_auc"]["low"] < 0 < figures["added_auc"]["high"]
    assert not run.metrics["better_than_chance"]
    assert run.said("confounded", " ".join(run.metrics["doubts"]))

    assert plain.metrics["better_than_chance"]
    assert plain.metrics["confounds"] is None
    assert run.csv("predictions").equals(plain.csv("predictions"))

    new = cohort(tmp_path / "new.csv", size=200)
    external, other = (
        tiltcast("task=predict", f"from_run={r.folder}", new[0]) for r in (run, plain)
    )
    assert external.csv("predictions").equals(other.csv("predictions"))


def test_a_signal_beside_age_is_kept_and_subgroups_follow_the_columns(tiltcast, tmp_path):
    drug = np.array(["none", "=SSRI", "None", ""])[np.arange(240) % 4]
    numbers = {"BMI (kg/m2)": np.arange(240) % 30, "diabetes": np.arange(240) // 200}
    keys = cohort(tmp_path / "t.csv", 1.5, drug=drug, **numbers)
    run = tiltcast(*keys, "data.confounds=[age,drug,BMI,diabetes]")
    assert run.metrics["better_than_chance"]
    assert run.metrics["confounds"]["added_auc"]["low"] > 0
    assert not run.said("confounded")

    groups = run.csv("subgroups").set_index(["by", "group"])
    assert list(groups.loc["drug", "n_subjects"]) == [60, 120, 60]
    assert list(groups.loc["BMI (kg/m2)"].index) == ["0 to 9", "10 to 19", "20 to 29"]
    assert list(groups.loc["diabetes", "n_subjects"]) == [200, 40]
    first_table = run.csv("characteristics").set_index("Characteristic")["All"]
    assert first_table["diabetes"] == "40 of 240 (17%)"
    assert first_table["drug: none"] == "120 of 180 (67%)"
    found = run.csv("predictions")[drug == "=SSRI"]
    rates = (found["probability"] >= 0.5).groupby(found["label"]).mean()
    row = groups.loc[("drug", "'=SSRI")]
    assert (row["sensitivity"], row["specificity"]) == pytest.approx((rates[1], 1 - rates[0]))


@pytest.mark.integration
def test_a_confounder_in_words_and_an_external_validation_are_adjusted_too(tiltcast, tmp_path):
    def band(age):
        return pd.cut(age, 7, labels=list("abcdefg"))

    keys = cohort(tmp_path / "t.csv", age=None, band=band)
    assert tiltcast(*keys).metrics["better_than_chance"]
    study = tiltcast(*keys, "data.confounds=band")
    assert study.said("confounded")

    cohort(new := tmp_path / "new.csv", size=300, age=None, band=band)
    edit_csv(new, lambda table: table.assign(subject=table["subject"] + "n"))
    validation = ("task=predict", f"from_run={study.folder}", f"data.path={new}")
    external = tiltcast(*validation).metrics
    assert external["confounds"]["columns"] == ["band"]
    assert not external["better_than_chance"]
    assert "added_auc" not in external["confounds"]
    edit_csv(new, lambda table: table.drop(columns="band"))
    assert tiltcast(*validation).said("confounders_absent")


@pytest.mark.parametrize(
    ("name", "code"),
    [("agee", "no_such_column"), ("label", "no_such_column"), ("empty", "confounder_is_empty")],
)
def test_a_column_that_cannot_be_used_is_refused_before_any_work(tiltcast, tmp_path, name, code):
    keys = cohort(tmp_path / "t.csv", size=40, empty=np.nan)
    run = tiltcast(*keys, f"data.confounds=[{name}]", ok=False)
    assert run.said(code)
    assert "Included" not in run.out
