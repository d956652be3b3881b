import numpy as np
import pytest
from numpy.testing import assert_allclose

from pipeline import read_recording
from pipeline.recordings.export import ReadOptions, Request
from pipeline.recordings.reading import read_devices
from tests.codes import refused
from tests.recordings.exports import write
from tests.remedies import advised

INTERVALS = np.random.default_rng(0).integers(700, 900, 80)
BEATS = np.cumsum(INTERVALS)
WAVE = (50 * np.sin(np.arange(2500) / 9)).round()


def column(path, values, above=""):
    return write(path, above + "".join(f"{value}\n" for value in values))


@pytest.mark.parametrize(
    ("above", "scale"), [("", 1000), ("time\n", 1000), ("RR\n", 1000), ("R peaks (ms)\n", 1)]
)
def test_a_list_of_beat_times_gives_their_differences(tmp_path, above, scale):
    signal = read_recording(column(tmp_path / "a.txt", BEATS / scale, above)).signals["IBI"]
    assert_allclose([signal.times, signal.values], [BEATS[1:] / 1000, INTERVALS[1:]])


def test_beat_times_in_an_unknown_unit_are_asked_about(tmp_path):
    with refused("beat_times_without_unit") as error:
        read_recording(path := column(tmp_path / "a.txt", BEATS))
    units = tuple(advised(error.value)[0]["units"].items())
    (device,) = read_devices([path], Request(ReadOptions(units=units)))
    assert_allclose(device.recording.signals["IBI"].values, INTERVALS[1:])


@pytest.mark.parametrize("above", ["# rate: 128 Hz\n", "# counts at 0.128 kHz\n"])
def test_counts_under_a_rate_are_no_intervals(tmp_path, above):
    with refused("intervals_or_samples", stated_hz=128):
        read_recording(column(tmp_path / "a.txt", INTERVALS, above))


@pytest.mark.parametrize("between", [" ", ";", "|", " / ", ","])
def test_several_intervals_in_a_cell_are_refused(tmp_path, between):
    rows = [f"{n}\t{rr}" for n, rr in enumerate(INTERVALS)]
    rows[40] += f"{between}812"
    with refused("number_or_intervals"):
        read_recording(column(tmp_path / "a.txt", rows, "time\tRR\n"))


@pytest.mark.parametrize("derived", ["ECG R-R (Seconds)", "ECG (beats/min)", "ECG R-R"])
def test_a_derived_column_is_no_ecg(tmp_path, derived):
    rows = (f"{n / 250},{INTERVALS[n // 200] / 1000},{mv / 50}" for n, mv in enumerate(WAVE))
    path = column(tmp_path / "a.csv", rows, f"time,{derived},ECG chest (mV)\n")
    assert_allclose(read_recording(path).signals["ECG"].values, WAVE / 50)


def in_bursts(path, above="", lost=()):
    samples = np.delete(np.arange(len(WAVE)), lost)
    rows = (f"{n // 50 * 0.2 + n % 50 * 0.0002:.4f},{WAVE[n]}" for n in samples)
    return column(path, rows, f"{above}time,Fp1\n")


def test_stamps_in_bursts_give_way_to_a_rate_that_fits(tmp_path):
    path = in_bursts(tmp_path / "a.csv")
    for rate in (None, 500):
        with refused("stamped_in_bursts", mean_hz=pytest.approx(250)):
            read_recording(path, rate=rate)
    with_header = in_bursts(tmp_path / "b.csv", "%Sample Rate = 250 Hz\n")
    for recording in (read_recording(path, rate=250), read_recording(with_header)):
        signal = recording.signals["EEG_Fp1"]
        assert_allclose([signal.times, signal.values], [np.arange(2500) / 250, WAVE])
    with refused("bursts_stray_from_rate"):
        read_recording(in_bursts(path, lost=range(2000, 2150)), rate=250)
