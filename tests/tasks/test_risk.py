import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from pipeline import load_model
from pipeline.errors import InputError
from tests.cohorts import edit_csv
from tests.tilt_tests import TILT, beats, write_tests

RISKS = ["risk_1min", "risk_3min", "risk_5min", "risk_end"]
LINEAR = ("task=risk", "model=logistic")
PROTOCOL_S, NTG_S = 900, 400


def write_tilts(folder, count=24, seed=0, prefix="p"):
    """Every other patient faints, after a pressure that sinks for four minutes."""
    rng, tables, rows = np.random.default_rng(seed), {}, []
    for index in range(count):
        level, faints = rng.uniform(110, 140), index % 2
        end_s = round(rng.uniform(330, 850)) if faints else PROTOCOL_S
        course = ((end_s - 240, level), (end_s - 40, 0.85 * level), (end_s, 50))
        table = beats(course if faints else ((0, level),), end=end_s + 30)
        table["SYS"] += rng.normal(0, 3, len(table))
        tables[f"{prefix}{index:02}"] = table
        ntg = TILT + NTG_S if end_s > NTG_S else None
        rows.append(("syncope" if faints else "no syncope", TILT + end_s, ntg))
    columns = pd.DataFrame(rows, columns=["label", "tilt_down", "ntg"]).to_dict("list")
    write_tests(folder, tables, **columns)
    return folder / "cohort.csv"


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    return write_tilts(tmp_path_factory.mktemp("tilts"))


@pytest.fixture(scope="module")
def study(tiltcast, manifest):
    return tiltcast(*LINEAR, f"data.path={manifest}")


@pytest.fixture
def edited(manifest, tmp_path):
    """Gives the key of a copy of the cohort, whose manifest went through a function."""

    def edit(change):
        copy = shutil.copytree(manifest.parent, tmp_path / "copy") / manifest.name
        edit_csv(copy, change)
        return f"data.path={copy}"

    return edit


def predict(tiltcast, study, *keys, **options):
    return tiltcast("task=predict", f"from_run={study.folder}", *keys, **options)


def test_the_table_has_a_rising_risk_at_every_landmark(study, manifest):
    table, cohort = study.csv("risk"), pd.read_csv(manifest).set_index("subject")
    assert list(table) == ["subject", "time_s", *RISKS, "status"]
    for subject, rows in table.groupby("subject"):
        last_s = cohort.loc[subject, "tilt_down"] - TILT - 10
        assert list(rows["time_s"]) == list(range(30, last_s + 1, 30))
    assert (np.diff(table[RISKS], axis=1) >= 0).all()
    assert table[RISKS].stack().between(0, 1).all()


def test_the_headline_can_be_computed_from_the_table(study, manifest):
    rows = study.csv("risk").merge(pd.read_csv(manifest), on="subject")
    remaining_s, fainted = rows["tilt_down"] - TILT - rows["time_s"], rows["label"] == "syncope"
    rows["case"] = fainted & (remaining_s <= 180)
    rows["weight"] = np.where(fainted, 1, (remaining_s / 180).clip(upper=1))
    aucs, pairs = [], []
    for _, own in rows.groupby("time_s"):
        if own["case"].any():
            aucs.append(roc_auc_score(own["case"], own["risk_3min"], sample_weight=own["weight"]))
            pairs.append(own["case"].sum() * own.loc[~own["case"], "weight"].sum())
    scores = study.metrics["risk"]["3min"]
    assert scores["auc"]["mean"] == pytest.approx(np.average(aucs, weights=pairs))
    assert scores["auc"]["low"] > 0.8
    assert scores["baseline"]["auc"]["mean"] == pytest.approx(0.5)  # all had the drug at one time
    assert scores["without_last_minute"]["n_landmarks"] == (~fainted | (remaining_s > 60)).sum()
    assert list(study.metrics["risk"]) == ["1min", "3min", "5min", "end"]


def test_the_page_has_its_figures_and_names_the_pressure(study):
    drawn = {file.stem for file in (study.folder / "figures").glob("*.png")}
    explained = {"shap_by_channel", "shap_by_feature"}
    assert drawn == {"flow", "survival", "calibration", "stop_rule", *explained}
    assert study.csv("shap_by_channel")["channel"][0] in ("SYS", "PP", "SVproxy")
    rule = study.metrics["stop_rule"]
    assert rule["gain_over_random"]["low"] is not None
    is_better = rule["better_than_fixed_time"] and rule["better_than_random"]
    assert ("not shown to do better" in study.report) != is_better


def test_the_stop_rules_counts_are_those_of_its_table(study):
    tests, rule = study.csv("follow_up"), study.metrics["stop_rule"]
    assert rule["missed"] == (tests["fainted"] & tests["stop_s"].notna()).sum()
    saved_min = (tests["end_s"] - tests["stop_s"]).fillna(0)[~tests["fainted"]] / 60
    assert rule["minutes"]["mean"] == pytest.approx(saved_min.mean())


def test_a_patients_own_future_changes_none_of_their_earlier_risks(tiltcast, study, edited):
    """The other folds learn from the change, which shows that it took effect."""

    def faint_sooner_without_the_drug(table):
        table.loc[1, ["tilt_down", "ntg"]] = TILT + 300, np.nan
        return table

    before = study.csv("risk").set_index(["subject", "time_s"])[RISKS]
    run = tiltcast(*LINEAR, edited(faint_sooner_without_the_drug))
    after = run.csv("risk").set_index(["subject", "time_s"])[RISKS]
    change = (after - before.loc[after.index]).abs().groupby("subject").max()["risk_1min"]
    assert change["p01"] == 0
    assert change.max() > 1e-3


def test_cutting_a_recording_at_any_landmark_changes_no_earlier_risk(
    tiltcast, study, manifest, tmp_path
):
    """Nor does knowing that the drug is yet to come, or how the test will end."""
    table, row = pd.read_csv(manifest.with_name("3.csv")), pd.read_csv(manifest).loc[3]
    times_s = range(30, row["tilt_down"] - TILT - 9, 30)
    cuts = {f"{time_s:04}": table[table["time"] < TILT + time_s] for time_s in times_s}
    ntg = [row["ntg"] if time_s >= NTG_S else None for time_s in times_s]
    assert times_s[-1] > NTG_S
    cut = predict(tiltcast, study, write_tests(tmp_path, cuts, ntg=ntg)).csv("risk")
    whole = predict(tiltcast, study, f"data.path={manifest}").csv("risk")
    whole = whole[whole["subject"] == "p03"].set_index("time_s")
    assert list(cut.groupby("subject")["time_s"].max()) == list(times_s)
    expected = whole.loc[cut["time_s"]]
    assert cut[RISKS].to_numpy() == pytest.approx(expected[RISKS].to_numpy(), abs=1e-12)
    assert list(cut["status"]) == list(expected["status"])


def test_new_tests_with_outcomes_are_a_validation(tiltcast, study, tmp_path):
    new = write_tilts(tmp_path, count=10, seed=1, prefix="new")
    run = predict(tiltcast, study, f"data.path={new}")
    assert run.metrics["n_subjects"] == 10
    assert run.metrics["risk"]["3min"]["auc"]["mean"] > 0.8

    bare = pd.read_csv(new).assign(files=lambda rows: tmp_path / rows["files"])
    table = load_model(study.folder).predict(
        bare.drop(columns="label"), "n_jobs=1", "cache.enabled=false"
    )
    pd.testing.assert_frame_equal(table, run.csv("risk"), check_dtype=False)


def test_a_stop_rule_that_misses_far_more_than_it_should_is_warned_of(tiltcast, study, tmp_path):
    new = write_tilts(tmp_path, count=10, seed=1, prefix="new")
    assert not predict(tiltcast, study, f"data.path={new}").said("stop_rule_misses_its_target")
    edit_csv(new, lambda table: table.assign(label=table["label"].to_numpy()[::-1]))
    assert predict(tiltcast, study, f"data.path={new}").said("stop_rule_misses_its_target")


def test_training_tests_validate_nothing(tiltcast, study, manifest):
    run = predict(tiltcast, study, f"data.path={manifest}")
    assert run.said("risks_of_training_tests")
    assert not (run.folder / "metrics.json").exists()


@pytest.mark.parametrize(
    ("course", "lost_from_s", "words"),
    [
        (((0, 120),), 999, "the risk of fainting is"),
        (((0, 120),), 460, "the signal is lost, so the risk is unknown"),
        (((400, 120), (460, 50)), 999, "a collapse is under way"),
    ],
)
def test_one_patients_page_says_how_things_stand(
    tiltcast, study, tmp_path, course, lost_from_s, words
):
    table = beats(course, end=490)
    table.loc[table["time"] > TILT + lost_from_s, ["SYS", "DIA"]] = np.nan
    table.to_csv(tmp_path / "patient.csv", index=False)
    run = predict(
        tiltcast, study, f"patient.files={tmp_path / 'patient.csv'}", f"patient.tilt={TILT}"
    )
    assert words in " ".join(run.out.split())
    assert words in run.report
    assert run.csv("risk")[RISKS].iloc[-1].isna().all() == (lost_from_s < 480)
    assert run.said("drug_time_not_given")
    assert (run.folder / "figures" / "patient_0.png").exists()


def test_the_event_is_the_faint_or_else_a_fainters_tilt_down(tiltcast, edited):
    def with_times(table):
        table["syncope"] = np.nan
        table.loc[1, "syncope"] = table.loc[1, "tilt_down"] - 20
        table.loc[2, "syncope"] = TILT + 500  # against its label
        table.loc[3, "tilt_down"] = np.nan
        table.loc[4, "tilt_down"] = np.nan
        table.loc[5, ["tilt_down", "ntg"]] = TILT + 25, np.nan
        table.loc[7, ["tilt_down", "ntg"]] = TILT + 100, np.nan
        return table

    run = tiltcast(*LINEAR, key := edited(with_times))
    cohort = pd.read_csv(key.removeprefix("data.path=")).set_index("subject")
    tests, risks = run.csv("follow_up").set_index("subject"), run.csv("risk")
    assert tests.loc["p01", "end_s"] == cohort.loc["p01", "syncope"] - TILT
    assert tuple(tests.loc["p02", ["fainted", "end_s"]]) == (True, 500)
    assert run.said("faints_against_label")[0].facts["subjects"] == ["p02"]
    assert list(run.csv("exclusions")["subject"]) == ["p03"]
    assert tests.loc["p04", "end_s"] == pytest.approx(PROTOCOL_S + 30, abs=1)
    assert run.said("controls_without_tilt_down")[0].facts["subjects"] == ["p04"]
    assert tuple(tests.loc["p05", ["fainted", "end_s"]]) == (True, 25)
    assert run.said("ended_before_first_landmark")[0].facts["subjects"] == ["p05"]
    assert list(risks.loc[risks["subject"] == "p07", "time_s"]) == [30, 60, 90]


def test_the_faints_times_will_do_for_labels_and_the_rows_order_is_nothing(tiltcast, study, edited):
    def times_alone(table):
        times = table["tilt_down"].where(table["label"] == "syncope")
        return table.assign(syncope=times).drop(columns="label")[::-1]

    pd.testing.assert_frame_equal(
        tiltcast(*LINEAR, edited(times_alone)).csv("risk"), study.csv("risk")
    )


def test_no_test_is_stopped_after_a_possible_pause(tiltcast, study, tmp_path):
    new = write_tilts(tmp_path, count=6, seed=1, prefix="new")
    stop_s = predict(tiltcast, study, f"data.path={new}").csv("follow_up")["stop_s"]
    assert stop_s[0] > 30
    table = pd.read_csv(tmp_path / "0.csv")
    table = table[~table["time"].between(TILT + 10, TILT + 17)]
    table["HR"] = (60 / table["time"].diff()).bfill()
    table.to_csv(tmp_path / "0.csv", index=False)
    run = predict(tiltcast, study, f"data.path={new}")
    assert run.csv("risk")["status"][0] == "possible pause"
    assert np.isnan(run.csv("follow_up")["stop_s"][0])


def test_a_patient_unlike_any_in_training_is_pointed_out(tiltcast, study, tmp_path):
    beats(((0, 280),), end=200).to_csv(file := tmp_path / "patient.csv", index=False)
    run = predict(tiltcast, study, f"patient.files={file}", f"patient.tilt={TILT}")
    assert len(run.said("far_features")[0].facts["subjects"]) == 1


def test_knowing_the_centre_is_no_finding(tiltcast, tmp_path):
    rng, north = np.random.default_rng(0), np.arange(60) < 30
    fainted = np.where(north, np.arange(60) % 10 > 0, np.arange(60) % 10 == 0)
    ends_s = np.where(fainted, rng.uniform(200, 420, 60).round(), 420)
    tables = {f"p{i:02}": beats(((0, 120 + 25 * own),), end=430) for i, own in enumerate(north)}
    for table in tables.values():
        table["SYS"] += rng.normal(0, 3, len(table))
    labels, centres = np.where(fainted, "syncope", "no syncope"), np.where(north, "north", "south")
    key = write_tests(tmp_path, tables, label=labels, tilt_down=TILT + ends_s, centre=centres)
    run = tiltcast(*LINEAR, key, "risk.within_min=3", "risk.every_s=60")
    scores = run.metrics["risk"]["3min"]
    assert scores["within_centres"]["low"] < 0.5 < scores["auc"]["low"]
    assert not run.metrics["better_than_chance"]


def test_a_cuff_that_is_lost_before_faints_is_warned_of(tiltcast, edited):
    key = edited(lambda table: table)
    for index in (1, 3, 5):
        file = Path(key.removeprefix("data.path=")).with_name(f"{index}.csv")
        edit_csv(file, lambda table: table.assign(SYS=table["SYS"][:-150]))
    run = tiltcast(*LINEAR, key, "risk.within_min=[3,10]")
    assert run.said("signal_lost_before_faints")[0].facts == {"lost": 3, "faints": 12}
    assert run.said("horizon_is_long")[0].facts["horizon_min"] == 10


def test_what_follows_the_outcome_is_warned_of(tiltcast, edited):
    key = edited(lambda table: table.assign(ntg=table["ntg"].where(table["label"] == "syncope")))
    for file in sorted(Path(key.removeprefix("data.path=")).parent.glob("*[13579].csv")):
        edit_csv(file, lambda table: table.assign(SV=table["SYS"] / 2))
    run = tiltcast(*LINEAR, key, "data.channels=[SYS,HR,SV]")
    assert run.metrics["n_subjects"] == 24
    assert run.said("drug_only_in_fainters")
    assert run.said("channel_follows_outcome")[0].facts["of_controls"] == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (("risk.every_s=0",), "risk.every_s"),
        (("risk.within_min=[0]",), "risk.within_min"),
        (("features=table",), "features=table"),
        (("selection=fixed",), "selection=fixed"),
        (("cv.permutations=19",), "cv.permutations"),
        (("task=evaluate", "features=recent"), "task=risk"),
        (("risk.within_min=[1,30]",), "risk.within_min"),
        (("risk.every_s=600", "risk.within_min=0.25"), "risk.within_min"),
    ],
)
def test_a_mistake_names_its_key(tiltcast, manifest, keys, words):
    assert words in tiltcast(*LINEAR, f"data.path={manifest}", *keys, ok=False).err


def test_a_risk_model_is_not_taken_for_a_studys(tiltcast, study, manifest):
    keys = "task=recalibrate", f"from_run={study.folder}", f"data.path={manifest}"
    assert "task=risk" in tiltcast(*keys, ok=False).err
    with pytest.raises(InputError, match="predict"):
        load_model(study.folder).predict_proba(pd.DataFrame())


@pytest.mark.parametrize("damage", ["horizon", "features", "threshold", "study"])
def test_a_damaged_risk_model_is_refused(study, tmp_path, damage):
    folder = shutil.copytree(study.folder / "model", tmp_path / "model")
    content = json.loads((folder / "model.json").read_text())
    if damage == "horizon":
        shutil.rmtree(folder / "3min")
    elif damage == "features":
        content["study"]["landmarking"]["features"]["end"].pop()
    elif damage == "threshold":
        content["study"]["landmarking"]["stop_threshold"] = 2
    else:
        del content["study"]
    (folder / "model.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="is damaged"):
        load_model(folder)


@pytest.mark.integration
def test_the_defaults_run_on_the_simulator_alike_on_any_workers(tiltcast):
    keys = "task=risk", "simulate.subjects=12", "risk.within_min=3", "cv.folds=3"
    run, parallel = tiltcast(*keys), tiltcast(*keys, "n_jobs=2", "cache.enabled=false")
    pd.testing.assert_frame_equal(run.csv("risk"), parallel.csv("risk"))
    assert run.metrics["simulated"]
    assert {"SVI", "EEG_C3-O1"} <= set(run.csv("shap_by_channel")["channel"])
    again = tiltcast(f"--config-path={run.folder}")
    pd.testing.assert_frame_equal(run.csv("risk"), again.csv("risk"))


@pytest.mark.integration
@pytest.mark.parametrize(
    "keys",
    [
        ("features=tsfresh", "features.settings=efficient", "epoch=1min", "data.channels=[SYS]"),
        (
            "features=physiology",
            "model=xgboost",
            "search=random",
            "search.trials=2",
            "search.folds=2",
        ),
        (
            "features=changes",
            "selection=boruta",
            "selection.n_estimators=20",
            "selection.max_iter=8",
        ),
        ("features=quantiles", "model=rf", "+model.params={n_estimators:10}", "cv.repeats=2"),
        ("features=kernels", "model=ridge", "data.channels=[SYS]"),
        ("features=couceiro", "model=svm", "cv.folds=2"),
        ("features=felix", "simulate.eeg=true", "decision.calibrate=false"),
        ("experiment=ebden", "model=ebden"),
    ],
    ids=lambda keys: keys[0],
)
def test_any_features_and_model_can_be_trained_and_applied(tiltcast, keys):
    small = "simulate.subjects=12", "simulate.eeg=false", "risk.every_s=60", "risk.within_min=2"
    run = tiltcast(*LINEAR, *small, "cv.folds=3", *keys)
    assert run.csv("risk")["risk_2min"].nunique() > 20
    eeg = f"simulate.eeg={'features=felix' in keys}"
    new = predict(tiltcast, run, "simulate.subjects=1", "seed=5", eeg).csv("risk")
    assert new["risk_2min"].nunique() > 2
