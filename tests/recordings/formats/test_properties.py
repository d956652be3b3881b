"""Any valid file reads back equal. A truncated or garbled one gives that, or an `InputError`."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pipeline.errors import InputError
from pipeline.recordings.export import Request
from pipeline.recordings.reading import read_devices
from tests.codes import codes
from tests.recordings import writers
from tests.recordings.samples import SAMPLES, spoilt

seeded = settings(derandomize=True, max_examples=12, deadline=None, database=None)
WORDS = st.text("abc 12", max_size=8).map(lambda rest: " ".join(f"x{rest}".split()))
UNITS = st.sampled_from(["mV", "uV", "mmHg", "l/min", "mmHg.s", "%"])


def read(path):
    # Not `read_recording`, which would hide a `SetupError` as an `InputError`.
    return read_devices([path], Request())[0].recording


@pytest.mark.parametrize("writer", writers.DEVICES)
@seeded
@given(
    st.dictionaries(WORDS, UNITS, min_size=1, max_size=4),
    st.sampled_from([1, 20, 125, 500]),
    st.dictionaries(st.integers(0, 2), WORDS, max_size=3),
    st.integers(0, 2**32),
)
def test_a_valid_file_reads_back_equal(writer, units, rate, markers, seed):
    rng, markers = np.random.default_rng(seed), sorted(markers.items())
    signals = [
        (label, unit, rng.normal(rng.normal(), 1, 3 * rate) * 10.0 ** rng.integers(0, 4))
        for label, unit in units.items()
    ]
    with tempfile.TemporaryDirectory() as folder:
        recording = read(writer(Path(folder), signals, rate, markers))
    assert list(recording.signals) == list(units)
    for (_, unit, values), signal in zip(signals, recording.signals.values(), strict=True):
        assert (signal.unit, signal.rate) == (unit, rate)
        assert_allclose(signal.values, values, atol=1e-4 * np.abs(values).max())
        assert_allclose(signal.times, np.arange(3 * rate) / rate)
    if writer in writers.WITH_MARKERS:
        assert [(event.time, event.text) for event in recording.events] == markers


@seeded
@given(st.lists(st.integers(300, 2000), min_size=1, max_size=50))
def test_polars_intervals_read_back_equal(intervals):
    with tempfile.TemporaryDirectory() as folder:
        signal = read(writers.polar(Path(folder), intervals)).signals["IBI"]
    assert signal.values.tolist() == intervals
    assert_allclose(signal.times, np.cumsum(intervals) / 1000)


def example(writer, folder):
    if writer is writers.polar:
        return writer(folder, [800, 1138, 905, 1020] * 5)
    if writer is writers.task_force:
        return writer(folder, np.arange(20) * 0.8, {"sBP": 120 + np.arange(20)}, [0, 9])
    rng = np.random.default_rng(0)
    signals = [("ECG", "mV", rng.normal(size=40)), ("BP", "mmHg", rng.normal(90, 9, 40))]
    return writer(folder, signals, 20, [(1, "Tilt up")])


# fmt: off
REFUSALS_OF_DAMAGE = {
    "bids_events_without_onset", "bids_json_invalid", "binary_file_unknown",
    "biopac_column_names_missing", "biopac_headers_unreadable", "brainvision_layout_unsupported",
    "brainvision_marker_incomplete", "cell_not_a_number", "companion_missing", "edf_field_invalid",
    "file_damaged", "file_empty", "file_truncated", "header_field_unreadable",
    "labchart_header_incomplete", "labchart_row_miscounted", "labchart_variable_missing",
    "labchart_without_samples", "no_table_of_numbers", "no_time_column", "polar_sample_unreadable",
    "polar_without_beats", "row_too_short", "row_too_wide", "truncated_after_samples",
    "truncated_before_samples", "truncated_in_header", "truncated_in_last_value",
    "truncated_in_record", "values_without_time", "wfdb_annotations_truncated",
    "wfdb_lines_miscounted", "wfdb_signals_truncated",
}
# fmt: on


def assert_right_or_refused(path, intact, garbled=False):
    """Every channel is there and right as far as it goes, or a refusal says what is damaged."""
    try:
        recording = read(path)
    except InputError as error:
        assert error.message.code in REFUSALS_OF_DAMAGE, error
        return
    for name, expected in intact.signals.items():
        if garbled and name not in recording.signals:
            name = garbled_name(name, recording, intact)
        assert name in recording.signals, f"{name} was lost: {codes(recording.messages)}"
        signal = recording.signals[name]
        assert len(signal.values)
        assert_allclose(signal.values, expected.values[: len(signal.values)])
        assert_allclose(signal.times, expected.times[: len(signal.times)])
    assert {event.time for event in recording.events} <= {event.time for event in intact.events}


def garbled_name(name, recording, intact):
    """No reader can tell a garbled label from another channel's. A garbled unit it must mention."""
    new_names = recording.signals.keys() - intact.signals.keys()
    assert len(new_names) == 1, f"{name} was lost: {codes(recording.messages)}"
    new_name = new_names.pop()
    if new_name.startswith(f"{name} ("):
        assert "unconvertible_and_unused" in codes(recording.messages)
    return new_name


def assert_cuts_are_right_or_refused(path, files):
    intact, rng = read(path), np.random.default_rng(0)
    for file in files:
        data = file.read_bytes()
        for size in {*rng.integers(0, len(data), 15), *range(max(len(data) - 9, 0), len(data))}:
            file.write_bytes(data[:size])
            assert_right_or_refused(path, intact)
        file.write_bytes(data)


@pytest.mark.parametrize("writer", [*writers.DEVICES, writers.polar, writers.task_force])
def test_a_truncated_file_gives_right_values_or_an_input_error(tmp_path, writer):
    path = example(writer, tmp_path)
    assert_cuts_are_right_or_refused(path, sorted(tmp_path.iterdir()))


@pytest.mark.parametrize(
    ("writer", "header_bytes"),
    [
        (writers.edf, 1024),
        (writers.wfdb, 1000),
        (writers.labchart_text, 200),
        (writers.biopac_text, 90),
        (writers.brainvision, 1000),
        (writers.polar, 1000),
    ],
)
def test_a_garbled_header_gives_right_values_or_an_input_error(tmp_path, writer, header_bytes):
    """The noise has no digit: nothing could tell one valid number from another."""
    path, rng = example(writer, tmp_path), np.random.default_rng(0)
    intact, data = read(path), path.read_bytes()
    written = [i for i, byte in enumerate(data[:header_bytes]) if byte != ord(" ")]
    for at in rng.choice(written, 60):
        noise = rng.choice([b"\xff", b"\x01", b"q", b"$"])
        path.write_bytes(data[:at] + noise + data[at + 1 :])
        assert_right_or_refused(path, intact, garbled=True)


@pytest.mark.parametrize("writer", [writers.acq, writers.labchart_mat, writers.bids])
def test_any_garbling_is_the_files_fault(tmp_path, writer):
    """Their numbers are binary or packed, so any noise is a number: it must only not crash."""
    path, rng = example(writer, tmp_path), np.random.default_rng(0)
    data, refused = path.read_bytes(), 0
    for at in rng.choice(np.flatnonzero(np.frombuffer(data, np.uint8)), 60):
        path.write_bytes(data[:at] + rng.bytes(1) + data[at + 1 :])
        try:
            read(path)
        except InputError as error:
            refused += error.message.place.startswith(path.name)
    assert refused


def refusals_of_damage(path, files):
    """Returns the messages of the errors that random damage to each of the files gives."""
    rng, refusals = np.random.default_rng(0), []
    only_cut = path.suffix in (".h5", ".parquet")  # garbling can crash these libraries' C code
    for file in files:
        data = file.read_bytes()
        for _ in range(30):
            file.write_bytes(data[: rng.integers(len(data))] if only_cut else spoilt(data, rng))
            try:
                read(path)
            except InputError as error:
                refusals.append(error.message)
        file.write_bytes(data)
    return refusals


@pytest.mark.parametrize("sample", SAMPLES)
def test_damage_is_never_taken_for_a_bug_and_always_has_a_code(tmp_path, sample):
    path = SAMPLES[sample](tmp_path)
    files = sorted(tmp_path.iterdir())
    refusals = refusals_of_damage(path, files)
    assert refusals
    assert all(refusal.place.startswith(tuple(file.name for file in files)) for refusal in refusals)
    assert "other_error" not in codes(refusals)
