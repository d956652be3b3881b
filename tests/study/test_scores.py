import numpy as np
import pytest

from pipeline.learning.statistics.held_out import Estimate
from pipeline.study.scores import EarlyStop, Scores
from tests.cohorts import noisy_table, write_table
from tests.remedies import pasted


def beats_chance(auc, higher=0, shuffles=0):
    shuffled = [1.0] * higher + [0.5] * (shuffles - higher)
    return Scores(None, {"auc": auc}, {}, EarlyStop({}), shuffled).beats_chance


def test_a_result_beats_chance_by_its_permutations_if_there_are_enough_and_else_by_its_interval():
    clear, unclear = Estimate(0.8, 0, 0.6, 0.9), Estimate(0.8, 0, 0.45, 0.95)
    assert beats_chance(clear)
    assert not beats_chance(unclear)
    assert beats_chance(unclear, 0, 19)
    assert not beats_chance(unclear, 0, 18)
    assert not beats_chance(clear, 19, 99)
    assert beats_chance(clear, 0, 4)


def hospitals(effect):
    """Three that differ in prevalence, and in a feature's level."""
    rng, centre = np.random.default_rng(0), np.arange(180) // 60
    y = np.arange(180) % 60 < 10 + 20 * centre
    X = rng.normal(size=(180, 2)) + np.column_stack([3 * centre, effect * y])
    return X, y, np.array(["=A", "B<i>", "C"])[centre]


@pytest.mark.integration
def test_telling_the_hospitals_apart_does_not_beat_chance(tiltcast, tmp_path):
    X, y, centre = hospitals(0)
    keys = write_table(tmp_path / "t.csv", X, y, centre=centre)
    run = tiltcast(*keys)
    assert run.metrics["metrics"]["auc"]["low"] > 0.6 > run.metrics["within_centres"]["mean"]
    assert not run.metrics["better_than_chance"]
    assert "the centre alone predicts the label" in run.metrics["verdict"]
    table = run.csv("centres")
    assert list(table) == ["centre", "n_subjects", "auc", "low", "high"]
    assert list(table["centre"]) == ["'=A", "B<i>", "C"]
    assert "B<i>" not in run.report
    shuffled = tiltcast(*keys, "cv.permutations=19")
    assert shuffled.csv("permutations")["auc"].min() > 0.6  # they keep each centre's prevalence
    assert not shuffled.metrics["better_than_chance"]
    apart = tiltcast(*keys, "cv.by=centre")
    assert "centre" not in apart.metrics["verdict"]
    assert not apart.metrics["better_than_chance"]
    unnamed = tiltcast(*write_table(tmp_path / "u.csv", X, y, Hospital=centre))
    (unused,) = unnamed.said("unused_centre", unnamed.metrics["doubts"][0])
    assert pasted(unused) == ["data.fields={centre:Hospital}"]


@pytest.mark.integration
def test_a_signal_within_hospitals_is_found_and_the_centre_is_no_feature(tiltcast, tmp_path):
    X, y, _ = hospitals(1.5)
    keys = write_table(tmp_path / "t.csv", X, y, centre=np.arange(180) // 60)
    for more in ("cv.by=centre", "data.covariates=[centre]", "features.columns=['*']"):
        run = tiltcast(*keys, more)
        assert run.metrics["better_than_chance"]
        assert set(run.csv("selected_features")["feature"]) == {"x__0", "x__1"}
        assert ("is not used as a feature" in run.out) == (more != "cv.by=centre")


@pytest.mark.integration
def test_shuffles_find_a_paired_effect(tiltcast, tmp_path):
    keys = write_table(tmp_path / "t.csv", *noisy_table(60), group=np.arange(60) // 2)
    run = tiltcast(*keys, "cv.permutations=19")
    assert run.metrics["permutation"]["p"] == 0.05
    assert "p = 0.05 on 19 shuffles" in run.metrics["verdict"]


@pytest.mark.integration
def test_what_a_reviewer_asks_for_follows_from_the_predictions(tiltcast, tmp_path):
    X, y = noisy_table(40)
    age = np.where(np.arange(40) < 3, np.nan, 20 + np.arange(40))
    keys = write_table(tmp_path / "t.csv", X, y, age=age)
    run = tiltcast(*keys, "cv.repeats=3", "decision.sensitivity=0.99")
    found = run.csv("predictions")
    spread = found.groupby("subject")["probability"].std()
    assert list(run.csv("refits")["sd"]) == pytest.approx(list(spread))
    called = found[found["probability"] >= 0.5]
    precision = run.metrics["counts"]["at_half"]["precision"]
    assert (precision["hits"], precision["total"]) == (called["label"].sum() / 3, len(called) / 3)
    ratio = run.metrics["calibration"]["observed_expected"]["mean"]
    assert ratio == pytest.approx(found["label"].sum() / found["probability"].sum())
    first = run.csv("characteristics").set_index("Characteristic").loc["Age, mean (SD)"]
    assert (first["All"], first["Missing (by label)"]) == ("41 (10.8)", "3 (2, 1)")
    assert run.metrics["decision"]["promised_sensitivity"] == pytest.approx(0.05 ** (1 / 20))
    (note,) = run.said("few_cases", run.out)
    assert (note.facts["target"], note.facts["cases"]) == (0.99, 20)
    assert "can promise at least 86%" in run.report
