import numpy as np
import pandas as pd
import pytest

from tests.cohorts import INSTANT, noisy_table, write_cohort, write_table

ROWS = np.arange(60)
COLUMNS = {
    "age": np.where(ROWS == 59, np.nan, 10 + ROWS),
    "sex": np.where(ROWS % 4 < 2, "F", "M"),
    "ward": np.array(["North", "south", "none"])[ROWS % 3],
    "drug": (ROWS % 5 > 0) * 1,
}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return write_table(tmp_path_factory.mktemp("table") / "t.csv", *noisy_table(60), **COLUMNS)


def included(tiltcast, *keys):
    run = tiltcast("task=features", *keys)
    subjects = set(pd.read_parquet(run.folder / "features.parquet")["subject"])
    assert len(subjects) + len(run.csv("exclusions")) == 60
    return run, sorted(int(name[1:]) for name in subjects)


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        ("data.exclude=[s0007,S0012]", ~np.isin(ROWS, [7, 12])),
        ("data.exclude=s0007", ROWS != 7),
        ("data.where={ward:north,age:{min:19}}", (ROWS % 3 == 0) & (ROWS >= 9)),
        ("data.where={ward:[none,SOUTH]}", ROWS % 3 > 0),
        ("data.where={age:{min:20,max:30.5}}", (ROWS >= 10) & (ROWS <= 20)),
        ("data.where={sex:female}", ROWS % 4 < 2),
        ("data.where={sex:M,drug:true}", (ROWS % 4 >= 2) & (ROWS % 5 > 0)),
        ("data.where={drug:0}", ROWS % 5 == 0),
    ],
)
def test_the_rows_that_are_kept(tiltcast, keys, choice, kept):
    assert included(tiltcast, *keys[:2], choice)[1] == list(ROWS[kept])


@pytest.mark.parametrize(
    ("choice", "code"),
    [
        ("data.exclude=[s0007,s007]", "no_such_subject"),
        ("data.where={wrad:north}", "no_such_column"),
        ("data.where={ward:[north,sout]}", "no_such_value"),
        ("data.where={ward:'__import__(1)'}", "no_such_value"),
        ("data.where={ward:{min:1}}", "range_of_words"),
        ("data.where={age:{min:99}}", "nobody_is_left"),
        ("data.subjects_from=.", "run_lists_no_subjects"),
    ],
)
def test_a_choice_that_matches_nobody_is_refused(tiltcast, keys, choice, code):
    assert tiltcast(*keys, choice, ok=False).said(code)


@pytest.mark.parametrize(
    "condition", ["{min:a}", "{from:1}", "{}", "{min:3,max:2}", "null", "[]", "[[1]]", "{min:nan}"]
)
def test_a_malformed_condition_is_refused_before_the_manifest_is_read(tiltcast, keys, condition):
    run = tiltcast(*keys, f"data.where={{age:{condition}}}", ok=False)
    assert "data.where" in run.err
    assert "Cohort" not in run.out


def test_another_runs_subjects_are_kept_and_those_that_are_absent_named(tiltcast, keys, tmp_path):
    first, kept = included(tiltcast, *keys[:2], "data.where={ward:north}")
    assert included(tiltcast, *keys[:2], f"data.subjects_from={first.folder}")[1] == kept
    fewer = write_table(tmp_path / "t.csv", *noisy_table(50))
    run = tiltcast("task=features", *fewer[:2], f"data.subjects_from={first.folder}")
    (warning,) = run.said("other_runs_subjects_absent")
    assert warning.facts["subjects"] == ["s0051", "s0054", "s0057"]


def test_a_choice_gives_the_study_of_the_edited_manifest_and_is_counted_by_label(
    tiltcast, tmp_path
):
    rows = np.arange(30)
    faints = np.where(rows % 2, np.where(rows < 6, 500, 890), np.nan)
    manifest = write_cohort(tmp_path, 30, 1, prefix="=", syncope=faints, age=rows + 10)
    table = pd.read_csv(manifest)
    table.loc[29, "label"] = "psychogenic"
    table.to_csv(manifest, index=False)
    table[2:28].to_csv(tmp_path / "edited.csv", index=False)
    choices = "data.where={age:{min:12},label:[syncope,no syncope]}", "data.exclude=['=28']"
    run = tiltcast(f"data.path={manifest}", *INSTANT, *choices)
    edited = tiltcast(f"data.path={tmp_path}/edited.csv", *INSTANT)
    assert run.csv("predictions").equals(edited.csv("predictions"))

    flow = run.csv("flow").drop(columns=["stage", "reason"]).to_numpy().tolist()
    # All; excluded by name, by age, by label and by an early faint; included.
    assert flow == [
        [30, 15, 14, 1],
        [1, 1, 0, 0],
        [2, 1, 1, 0],
        [1, 0, 0, 1],
        [2, 0, 2, 0],
        [24, 13, 11, 0],
    ]
    assert run.metrics["n_excluded"] == len(run.csv("exclusions")) == 6
    assert run.csv("flow")["reason"][4] == "syncope or tilt-down too soon after the tilt"
    assert "Excluded: 6" in (run.folder / "figures/flow.svg").read_text("utf-8")

    again = tiltcast("task=check", f"data.path={manifest}", f"data.subjects_from={run.folder}")
    assert len(again.csv("subjects")) == 24


def test_a_repeat_takes_new_conditions_in_place_of_the_old(tiltcast, keys):
    first, _ = included(tiltcast, *keys[:2], "data.where={ward:north}")
    _, kept = included(tiltcast, f"--config-path={first.folder}", "data.where={sex:F}")
    assert kept == list(ROWS[ROWS % 4 < 2])
