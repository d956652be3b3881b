"""What a whole task suggests is added to its command, which must then do what was promised."""

import numpy as np
import pandas as pd
import pytest

from pipeline.monitoring.monitor_plan import SHIPPED, plan_monitor
from pipeline.monitoring.saved_monitor import load
from tests.cohorts import INSTANT, edit_csv, noisy_table, write_cohort, write_table
from tests.defaults import settings
from tests.remedies import pasted
from tests.tilt_tests import beats, write_tests

FEATURES = ("task=features", "features=physiology")


def suggested(text, *keys):
    """The last override of each key: an earlier one quotes the setting that is at fault."""
    by_key = {override.partition("=")[0]: override for override in pasted(text)}
    return [by_key[key] for key in keys]


def features(run):
    return pd.read_parquet(run.folder / "features.parquet")


def auc(run):
    return run.metrics["metrics"]["auc"]["mean"]


def centres_of_folds(run, centres):
    held_out = run.csv("predictions").sort_values("subject").assign(centre=centres)
    return sorted(held_out.groupby("fold")["centre"].agg(lambda names: "".join(set(names))))


@pytest.mark.parametrize("layout", ["separate", "around", "extended"])
def test_the_shorter_epoch_is_the_longest_that_fits(tiltcast, tmp_path, layout):
    cohort = f"data.path={write_cohort(tmp_path, subjects=2, tilt=170)}"
    keys = *FEATURES, cohort, f"epoch.layout={layout}"
    stopped = tiltcast(*keys, ok=False)
    reason, *_ = stopped.said("too_little_before_tilt", stopped.err)
    assert len(features(tiltcast(*keys, *pasted(reason)))) == 2
    longer = f"epoch.before_s={reason.facts['fitting_s'] + 1}"
    assert tiltcast(*keys, longer, ok=False).said("too_little_before_tilt")


def test_a_test_without_a_rest_gets_no_override(tiltcast, tmp_path):
    cohort = f"data.path={write_cohort(tmp_path, subjects=2, tilt=10)}"
    stopped = tiltcast("task=features", "features=changes", cohort, ok=False)
    assert pasted(stopped.said("too_little_before_tilt")[0]) == []


def test_without_strictness_only_the_unreadable_subject_goes(tiltcast, tmp_path):
    keys = *FEATURES, f"data.path={write_cohort(tmp_path, subjects=3)}", "data.strict=true"
    (tmp_path / "1.csv").unlink()
    run = tiltcast(*keys, *pasted(tiltcast(*keys, ok=False).err))
    assert list(features(run)["subject"]) == ["s00", "s02"]


def test_fewer_folds_suit_a_small_class(tiltcast, tmp_path):
    keys = *write_table(tmp_path / "t.csv", *noisy_table(12, 2, effect=9)), "cv.folds=10"
    run = tiltcast(*keys, *suggested(tiltcast(*keys, ok=False).err, "cv.folds"))
    assert (run.csv("predictions")["fold"].nunique(), auc(run)) == (6, 1)


@pytest.mark.parametrize(
    ("mistake", "key"),
    [
        (["features=recent"], "features"),
        (["features=changes", "epoch.layout=after"], "epoch.layout"),
    ],
)
def test_the_advised_changes_show_the_rise(tiltcast, tmp_path, mistake, key):
    keys = "task=features", f"data.path={write_cohort(tmp_path, subjects=2, shift=30)}", *mistake
    advice = suggested(tiltcast(*keys, ok=False).err, key)
    changes = features(tiltcast(*keys, *advice))
    assert changes.equals(features(tiltcast(*keys[:2], "features=changes")))
    control, case = changes.filter(regex="HR|IBI").iloc[:, 0].abs()
    assert case > 5 * control


def test_the_form_for_a_tables_columns_can_be_filled_in(tiltcast, tmp_path):
    X, y = noisy_table(20, 2)
    keys = "task=features", *write_table(tmp_path / "t.csv", X[:, :0], y, a=X[:, 0], b=X[:, 1])[:2]
    (form,) = suggested(tiltcast(*keys, ok=False).err, "features.columns")
    run = tiltcast(*keys, form.replace("NAME1", "a").replace("NAME2", "b"))
    assert features(run)[["a", "b"]].to_numpy() == pytest.approx(X)


def test_a_centre_that_is_none_becomes_a_feature(tiltcast, tmp_path):
    levels = np.arange(20) // 5
    table = write_table(tmp_path / "t.csv", *noisy_table(20, 2), centre=levels)
    keys = "task=features", *table[:2], "features.columns=['*']"
    run = tiltcast(*keys, *suggested(tiltcast(*keys).out, "data.fields"))
    assert list(features(run)["centre"]) == list(levels)


@pytest.mark.integration
@pytest.mark.parametrize(
    ("heading", "code"), [("centre", "centre_shortcut"), ("group", "large_groups")]
)
def test_each_centre_is_then_tested_in_turn(tiltcast, tmp_path, heading, code):
    centres, path = np.repeat(list("ABC"), 60), tmp_path / "t.csv"
    y = np.arange(180) % 60 < np.repeat([10, 30, 50], 60)
    keys = *write_table(path, noisy_table(180, 2)[0], y, **{heading: centres}), "cv.folds=3"
    message, *_ = tiltcast(*keys).said(code)
    edit_csv(path, lambda table: table.rename(columns={heading: "centre"}))
    assert centres_of_folds(tiltcast(*keys, *pasted(message)), centres) == list("ABC")


@pytest.mark.integration
def test_either_remedy_lets_class_weights_raise_the_sensitivity(tiltcast, tmp_path):
    y = np.arange(400) % 5 == 0
    X = np.random.default_rng(0).normal(size=(400, 1)) + y[:, None]
    keys = *write_table(tmp_path / "t.csv", X, y), "++model.params.class_weight=balanced"
    note, *_ = tiltcast(*keys).said("weights_undone")
    by_target, uncalibrated = (tiltcast(*keys, override) for override in pasted(note))
    promised = pytest.approx(note.facts["sensitivity"], abs=0.06)
    cases = by_target.csv("predictions").merge(by_target.csv("folds")).query("label == 1")
    assert (cases["probability"] >= cases["threshold"]).mean() == promised
    cases = uncalibrated.csv("predictions").query("label == 1")
    assert (cases["probability"] >= 0.5).mean() == promised


@pytest.mark.integration
def test_untimed_faints_are_read_from_the_pressure(tiltcast, tmp_path):
    nadirs = 500 + 15 * np.arange(10)
    courses = [((at - 60, 120), (at, 55), (at + 10, 55), (at + 40, 115)) for at in nadirs]
    tables = {f"f{i}": beats(course) for i, course in enumerate(courses)}
    tables |= {f"n{i}": beats(((0, 115 + i),)) for i in range(10)}
    cohort = write_tests(tmp_path, tables, label=["syncope"] * 10 + ["no syncope"] * 10)
    keys = "task=risk", "model=logistic", "cv.folds=2", cohort
    reason, *_ = tiltcast(*keys, ok=False).said("faint_has_no_time")
    follow_up = tiltcast(*keys, *pasted(reason)).csv("follow_up")
    assert list(follow_up["fainted"]) == [True] * 10 + [False] * 10
    assert list(follow_up["end_s"][:10]) == pytest.approx(nadirs + 5, abs=5)  # the 10 s at 55 mmHg


@pytest.mark.integration
@pytest.mark.parametrize(
    "made_with",
    [
        ["epoch=1min"],
        ["features=changes"],
        ["signals.cleaning=smooth"],
        ["epoch.windows={rest:{start:-200,end:-20},up:{start:20,end:100}}"],
    ],
)
def test_the_settings_of_fixed_features_are_restored(tiltcast, tmp_path, made_with):
    first = f"data.path={write_cohort(tmp_path / 'a', prefix='a')}"
    second = f"data.path={write_cohort(tmp_path / 'b', prefix='b', seed=1)}"
    study = *INSTANT, "cv.folds=2"
    earlier = tiltcast(*study, first, *made_with).folder
    fixed = *study, second, "selection=fixed", f"from_run={earlier}"
    advice = []
    for _ in range(2 if made_with == ["epoch=1min"] else 1):  # one key is named at a time
        advice.append(pasted(tiltcast(*fixed, *advice, ok=False).err)[-1])
    expected = tiltcast(*fixed, *made_with).csv("predictions")
    assert tiltcast(*fixed, *advice).csv("predictions").equals(expected)


@pytest.mark.integration
def test_the_reader_of_training_gives_the_same_predictions(tiltcast, tmp_path, modules):
    modules.write(
        backwards="""
        import io
        from pathlib import Path
        import pandas as pd
        def read(path):
            t = pd.read_csv(io.StringIO(Path(path).read_text()[::-1]))
            return {"signals": {n: {"values": t[n], "times": t["time"]} for n in t.columns[1:]}}
        """
    )
    cohort = f"data.path={write_cohort(tmp_path / 'a', shift=30)}"
    for file in (tmp_path / "a").glob("[0-9]*.csv"):
        file.write_text(file.read_text()[::-1])
    study = tiltcast(cohort, *INSTANT, "cv.folds=2", "data.reader=backwards")
    keys = "task=predict", f"from_run={study.folder}", cohort
    run = tiltcast(*keys, *suggested(tiltcast(*keys, ok=False).out, "data.reader"))
    assert list(run.csv("predictions")["probability"] > 0.5) == [False, True] * 10


@pytest.mark.integration
def test_a_horizon_runs_with_the_advised_features_and_layout(tiltcast, tmp_path):
    cohort = f"data.path={write_cohort(tmp_path, shift=30)}"
    keys = "task=horizon", cohort, *INSTANT, "cv.folds=2", "horizon.minutes=[1,2]"
    keys += "epoch=30s", "data.channels=[HR]", "epoch.layout=around"
    advice = suggested(tiltcast(*keys, ok=False).err, "features", "epoch.layout")
    aucs = tiltcast(*keys, *advice).csv("horizon")["auc"]
    assert list(aucs > 0.75) == [True, True]  # the rise is there at both horizons


def test_the_shipped_monitor_stands_in_for_one_that_is_missing(tiltcast, tmp_path):
    beats(((60, 120), (120, 55)), end=125).to_csv(tmp_path / "a.csv", index=False)
    keys = "task=monitor", f"monitor.replay={tmp_path / 'a.csv'}"
    for mistake in ((), (f"from_run={tmp_path}",)):
        advice = suggested(tiltcast(*keys, *mistake, ok=False).err, "monitor")
        assert plan_monitor(settings(*keys, *advice)).saved.rule == load(SHIPPED).rule
