import numpy as np
import pandas as pd
import pytest

from pipeline.signals.live.pulse_beats import WINDOW_S, RPeaks
from tests.monitoring import patients


def r_peaks(ecg, rate):
    times, detector, found = np.arange(len(ecg)) / rate, RPeaks(), []
    for now in range(1, len(ecg) // rate + 1):
        recent = slice(max(now - WINDOW_S, 0) * rate, now * rate)
        found += [time for time, _ in detector.update(now, (times[recent], ecg[recent]))]
    return np.array(found)


@pytest.mark.parametrize(("rate", "gain"), [(250, 1), (128, -1), (1000, 500)])
def test_r_peaks_at_any_rate_gain_and_polarity(rate, gain):
    times, ecg = patients.ecg_and_ppg(rate, pause=(20, 30))["ECG"]
    ecg = gain * (ecg + 0.1 * np.sin(2 * np.pi * 50 * times) + 0.5 * np.sin(times))
    found, truth = r_peaks(ecg[: 60 * rate], rate), patients.beat_times(pause=(20, 30))
    assert found[(found > 2) & (found < 58)] == pytest.approx(
        truth[(truth > 2) & (truth < 58)], abs=0.005
    )


def test_noise_has_no_r_peaks():
    assert not len(r_peaks(np.random.default_rng(0).normal(size=60 * 250), 250))


@pytest.mark.integration
@pytest.mark.parametrize("record", ["0009", "0031", "0121"])
def test_r_peaks_against_capnobases_labels(real_data, record):
    folder = real_data / "waveforms" / "capnobase"
    ecg = pd.read_csv(folder / f"{record}_signal.csv")["ecg_y"].to_numpy(copy=True)
    labels = pd.read_csv(folder / f"{record}_labels.csv")["ecg_peak_x"][0]
    found, truth = r_peaks(ecg, 300), np.array(labels.split(), dtype=float) / 300
    matched = (np.abs(found[:, None] - truth).min(axis=0) < 0.15).sum()
    assert 2 * matched / (len(found) + len(truth)) >= 0.98
