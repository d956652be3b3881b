import numpy as np
import pytest

from pipeline.monitoring.couceiro_features import FEATURES, departures
from pipeline.monitoring.couceiro_monitor import PUBLISHED, Couceiro, best_threshold
from pipeline.monitoring.rules import DistanceRule
from pipeline.monitoring.tracks import follow
from pipeline.signals.live.stream import State
from tests.monitoring import patients
from tests.monitoring.patients import END, altered, case_of, play, signals_of, states

NAMES = list(FEATURES)


@pytest.mark.parametrize(
    ("factor", "clamped"),
    [(1.2, {"nRI", "dHR"}), (0.8, {"nSI", "nPAT", "nSDNN", "dLVET", "dSI", "dPAT"})],
)
def test_harmless_changes_are_clamped(factor, clamped):
    reference = np.full(13, 10.0)
    found = departures(factor * reference, reference, reference)
    assert len(found) == 18
    assert found == pytest.approx([0 if name in clamped else factor - 1 for name in NAMES])


def test_the_distance_is_minkowskis():
    from scipy.spatial.distance import minkowski

    rule = DistanceRule((1.0, 0.0, 1.0), 1.0)
    expected = minkowski([1.3, 0.6], [1, 1], p=np.sqrt(2))
    assert rule.risk(np.array([[0.3, 9.0, -0.4]])) == pytest.approx([expected])


def test_the_features_follow_the_known_course():
    signals = signals_of("couceiro", faints=True)
    track = follow(Couceiro(form="published").tracker(signals, 0.0), 18, signals, END)
    found = dict(zip(NAMES, track.features[-1], strict=True))
    reached = patients.collapse(END - 6.0)  # the middle of the last 10 s of finished beats
    assert found["nHR"] == pytest.approx(0.75 / (0.75 + 0.35 * reached) - 1, abs=0.02)
    assert found["dHR"] == pytest.approx(found["nHR"], abs=0.01)
    # A bell passes 80% of its height 0.668 SD before its centre.
    assert found["nPAT"] == pytest.approx(0.1 * reached / (0.35 - 0.668 * 0.07), abs=0.02)
    assert found["nSDNN"] > 2


def test_the_published_form_is_unweighted():
    assert set(Couceiro(form="published").fit(cohort(), 0).weights) == {0, 1}


def test_a_feature_that_wanders_in_controls_cannot_swamp_the_others():
    random, cases = np.random.default_rng(0), cohort()
    for case in cases:
        case.track.features[:, NAMES.index("naHF")] = random.uniform(0, 4)
    for form, told_apart in (("robust", True), ("published", False)):
        rule = Couceiro(True, "published", form).fit(cases, 0)
        alarmed = [case.track.risk(rule).max() > rule.threshold for case in cases]
        assert (alarmed == [False, True] * 12) is told_apart


def test_motion_is_rejected():
    signals = signals_of("couceiro")
    times, ppg = signals["PPG"]
    shaken = ppg + 4 * np.sin(5 * times) + 3 * np.sin(13.1 * times)
    readings = play("couceiro", altered(signals, 140, 160, shaken, ["PPG"]))
    assert State.ALARM not in states(readings)
    assert {r.reason for r in readings if 148 <= r.time <= 160} == {"no clean pulse in the PPG"}
    assert readings[-1].state is State.OK


def test_a_quiet_ecg_with_a_pulse_is_a_loose_lead():
    signals = altered(signals_of("couceiro"), 140, END, lambda t: 0.01 * np.sin(90 * t), ["ECG"])
    assert states(play("couceiro", signals, 160), 125) == {State.OK, State.NO_SIGNAL}


def cohort():
    random = np.random.default_rng(0)
    cases = []
    for index in range(24):
        features = random.normal(0, 0.01, (200, 18))
        features[-40:, [NAMES.index("nSI"), NAMES.index("nSDNN")]] += index % 2
        features[:, NAMES.index("nPAT")] = features[:, NAMES.index("nSI")]
        cases.append(case_of(index, features, bool(index % 2)))
    return cases


def test_selection_rewards_auc_and_penalises_redundancy():
    scores = Couceiro().selection_scores(cohort())
    assert len(scores) == 10
    assert list(scores)[:2] == ["nSI", "nSDNN"]  # nPAT has the same AUC, but is a copy
    assert scores["nSI"] == 1


@pytest.mark.parametrize(("hrv", "count"), [(True, 10), (False, 7)])
def test_the_published_features_with_and_without_hrv(hrv, count):
    rule = Couceiro(hrv, "published").fit(cohort(), 0)
    used = {name for name, weight in zip(NAMES, rule.weights, strict=True) if weight}
    assert used == set(PUBLISHED) - (set() if hrv else {"nSDNN", "naLF", "naHF"})
    assert len(used) == count
    assert [c.track.risk(rule).max() > rule.threshold for c in cohort()] == [False, True] * 12


def test_without_hrv_none_is_selected():
    assert "nSDNN" not in Couceiro(hrv=False).selection_scores(cohort())


def test_the_best_threshold_lies_between_the_groups():
    peaks = np.array([1.0, 2, 3, 9, 5, 6, 7])
    assert best_threshold(peaks, np.arange(7) > 3) == 4


def test_an_inverted_ppg_gives_the_same_risk():
    signals = patients.signals_of("couceiro", faints=True)
    times, ppg = signals["PPG"]
    upright = [reading.risk for reading in patients.faint("couceiro")]
    inverted = patients.play("couceiro", signals | {"PPG": (times, 1000 - ppg)})
    np.testing.assert_allclose([reading.risk for reading in inverted], upright, atol=1e-4)
