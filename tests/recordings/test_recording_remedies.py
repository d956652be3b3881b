"""What a recording's messages suggest is pasted, and gives the signal that was recorded."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pipeline.errors import Excluded
from pipeline.recordings.channels.sizes import check_sizes
from pipeline.recordings.export import Request
from pipeline.recordings.reading import read_devices
from pipeline.study.loading import read_options
from tests.codes import refused, the_one
from tests.defaults import settings
from tests.recordings.exports import write
from tests.remedies import pasted

NOISE = np.random.default_rng(0).normal(size=1000)
INTERVALS = np.random.default_rng(0).integers(700, 900, 80)
BEATS_S = np.cumsum(INTERVALS) / 1000


def read(path, *overrides):
    (device,) = read_devices([path], Request(read_options(settings(*overrides).data)))
    return device.recording


def saved(folder, columns):
    pd.DataFrame(columns).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def size_advice(path, channel):
    with refused("impossible_size_in_epoch", Excluded) as caught:
        check_sizes(read(path), [channel])
    return pasted(caught.value)


@pytest.mark.parametrize(
    ("heading", "channel", "truth", "scale"),
    [
        ("SYS (mmHg)", "SYS", 120 + NOISE, 1 / 7.50062),
        ("SYS (kPa)", "SYS", 120 + NOISE, 1),
        ("HR (bpm)", "HR", 70 + NOISE, 1 / 60),
        ("IBI (s)", "IBI", 850 + NOISE, 1),
        ("C3 (uV)", "EEG_C3", 15 * NOISE, 1e-3),
        ("C3 (V)", "EEG_C3", 15 * NOISE, 1e-3),
        ("C3 (mV)", "EEG_C3", 15 * NOISE, 1e-6),
    ],
)
def test_the_unit_for_an_impossible_size_gives_the_true_values(
    tmp_path, heading, channel, truth, scale
):
    path = saved(tmp_path, {"time (s)": np.arange(1000) / 100, heading: truth * scale})
    recording = read(path, *size_advice(path, channel))
    assert_allclose(recording.signals[channel].values, truth, rtol=1e-6)


@pytest.mark.parametrize(
    ("heading", "channel", "written"),
    [("SYS (mmHg)", "SYS", 1.2 + NOISE / 100), ("C3 (uV)", "EEG_C3", 4e-4 * NOISE)],
    ids=["an analogue output fits no unit", "both mV and V fit"],
)
def test_no_unit_is_suggested_unless_just_one_fits(tmp_path, heading, channel, written):
    path = saved(tmp_path, {"time (s)": np.arange(1000) / 100, heading: written})
    assert size_advice(path, channel) == []


@pytest.mark.parametrize("heading", ["time", "Zeit", "t"])
@pytest.mark.parametrize("scale", [1000, 1 / 60])
def test_the_unit_of_time_holds_for_any_heading(tmp_path, heading, scale):
    path = saved(tmp_path, {heading: BEATS_S * scale, "IBI": INTERVALS})
    with refused("time_not_in_seconds") as caught:
        read(path)
    assert_allclose(read(path, *pasted(caught.value)).signals["IBI"].times, BEATS_S)


@pytest.mark.parametrize("above", ["# rate: 128 Hz\n", "# rate: 128 Hz\nvalue\n"])
def test_a_lone_column_becomes_intervals_or_samples(tmp_path, above):
    path = write(tmp_path / "a.txt", above + "".join(f"{value}\n" for value in INTERVALS))
    with refused("intervals_or_samples") as caught:
        read(path)
    as_beats, as_wave, rate = pasted(caught.value)
    beats = read(path, as_beats).signals["IBI"]
    assert_allclose([beats.times, beats.values], [BEATS_S, INTERVALS])
    wave = read(path, as_wave.replace("NAME", "PPG"), rate).signals["PPG"]
    assert_allclose([wave.times, wave.values], [np.arange(80) / 128, INTERVALS])


def test_the_form_for_unnamed_columns_can_be_filled_in(tmp_path):
    path = write(tmp_path / "a.txt", "1 120\n2 121\n3 119\n")
    with refused("columns_unnamed") as caught:
        read(path)
    (form,) = pasted(caught.value)
    systolic = read(path, form.replace("NAME1", "time").replace("NAME2", "SYS")).signals["SYS"]
    assert_allclose([systolic.times, systolic.values], [[1, 2, 3], [120, 121, 119]])


def test_a_cardiac_column_becomes_a_pulse_or_an_ecg(tmp_path):
    description = {"SamplingFrequency": 100, "Columns": ["cardiac"], "StartTime": 0}
    write(tmp_path / "sub-1_task-tilt_physio.json", json.dumps(description))
    path = write(tmp_path / "sub-1_task-tilt_physio.tsv", "0.1\n0.3\n0.2\n")
    overrides = pasted(the_one(read(path).messages, "bids_cardiac_ambiguous"))
    for channel, override in zip(("PPG", "ECG"), overrides, strict=True):
        assert_allclose(read(path, override).signals[channel].values, [0.1, 0.3, 0.2])
