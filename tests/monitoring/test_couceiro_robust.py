"""Each artefact, given beat by beat, moves the published features and not the robust ones."""

import numpy as np
import pytest

from pipeline.monitoring.couceiro_features import FEATURES, PublishedFeatures
from pipeline.monitoring.couceiro_robust import RobustFeatures
from pipeline.signals.live.pulse_beats import Pulse
from pipeline.signals.live.stream import State


def beats():
    """A row a beat: the R peak, whether it is seen, and its pulse's LVET, SI, RI and PAT."""
    times = np.cumsum(0.8 + 0.01 * np.sin(np.arange(400)))
    return {"time": times, "seen": np.ones(400, bool)} | {
        name: np.full(400, value)
        for name, value in {"lvet": 300.0, "si": 250.0, "ri": 0.5, "pat": 350.0}.items()
    }


def observations(features, beat):
    times, seen = beat["time"], beat["time"][beat["seen"]]
    r_peaks = list(zip(seen, 1000 * np.diff(seen, prepend=np.nan), strict=True))
    shapes = zip(times, beat["lvet"], beat["si"], beat["ri"], beat["pat"], strict=True)
    pulses = [
        Pulse(*shape, shape[0] + shape[4] / 1000, 1000 * length)
        for shape, length in zip(shapes, np.diff(times), strict=False)
    ]
    return [
        features.update(
            now,
            now,
            [peak for peak in r_peaks if now - 1 <= peak[0] < now],
            [pulse for pulse in pulses if now - 3 <= pulse.time < now - 2],
        )
        for now in range(1, 300)
    ]


def largest(features, beat, name):
    rows = [seen.features for seen in observations(features, beat) if seen.state is State.OK]
    assert len(rows) > 100
    return np.abs(rows)[:, list(FEATURES).index(name)].max()


def missed_r_peaks(beat):
    beat["seen"][250:290:2] = False


def jumping_fit(beat):
    beat["si"][np.random.default_rng(0).random(400) < 0.4] = 450


def noisy_reference(beat):
    beat["ri"][75:150] = np.random.default_rng(0).uniform(0.1, 1.3, 75)


def ectopic_beats(beat):
    beat["time"][250:300:4] -= 0.25
    beat["pat"][250:300:4] = 700


@pytest.mark.parametrize(
    ("artefact", "name"),
    [
        (missed_r_peaks, "nHR"),
        (jumping_fit, "dSI"),
        (noisy_reference, "nRI"),
        (ectopic_beats, "nPAT"),
    ],
)
def test_an_artefact_is_no_departure(artefact, name):
    artefact(beat := beats())
    assert largest(PublishedFeatures(True), beat, name) > 0.25
    assert largest(RobustFeatures(True), beat, name) < 0.1


def test_a_lasting_change_is_measured_in_full():
    beat = beats()
    beat["si"][250:] *= 1.4
    beat["ri"][250:] *= 0.7
    assert largest(RobustFeatures(True), beat, "nSI") == pytest.approx(0.4)
    assert largest(RobustFeatures(True), beat, "nRI") == pytest.approx(0.3)


def test_variability_that_rises_from_almost_nothing_stays_bounded():
    beat = beats()
    beat["time"][200::2] += 0.04
    assert largest(PublishedFeatures(True), beat, "nNN50") > 50
    assert 0.9 < largest(RobustFeatures(True), beat, "nNN50") < 1


def test_beats_that_cannot_be_confirmed_are_no_signal_and_not_a_quiet_patient():
    beat = beats()
    beat["seen"][250::2] = False
    assert observations(RobustFeatures(True), beat)[-1].state is State.NO_SIGNAL
