"""A lab's own MATLAB files: which variable describes which vector, objects, and version 7.3."""

import io
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from pipeline import read_recording
from pipeline.recordings import limits
from tests.codes import codes, refused, the_one

BP = 90 + 20 * np.sin(np.arange(400) / 7)
ECG = np.sin(np.arange(400) / 3)
HR = 70 + np.sin(np.arange(40))
RR = np.random.default_rng(0).integers(780, 900, 40).astype(float)
PAIR = np.c_[BP, ECG]


def read(folder, variables):
    savemat(folder / "a.mat", variables)
    return read_recording(folder / "a.mat")


def assert_sampled(signal, values, rate):
    assert_allclose([signal.times, signal.values], [np.arange(len(values)) / rate, values])


@pytest.mark.parametrize(
    "variables",
    [
        {"a": {"bp": BP, "fs": 50}, "b": {"ecg": ECG, "fs": 200}},
        {"a": {"bp": BP, "t": np.arange(400) / 50}, "b": {"ecg": ECG, "t": np.arange(400) / 200}},
        {"bp": BP, "t": np.arange(400) / 50, "b": {"ecg": ECG, "fs": 200}},
        {"fs": 50, "a": {"bp": BP}, "b": {"ecg": ECG, "info": {"fs": 200}}},
        {"bp": {"data": BP, "fs": 50}, "ecg": {"data": ECG, "fs": 200}},
        {"bp": BP, "ecg": ECG, "fs_bp": 50, "fs_ecg": 200},
        {"bp": BP, "ecg": ECG, "settings": {"bp": {"fs": 50}, "ecg": {"fs": 200}}},
        {
            "a": {"data": BP, "labels": "BP", "isi": 20},
            "b": {"data": ECG * 1000, "labels": "ECG", "units": "uV", "isi": 5},
        },
        {"a": {"bp": BP, "fs": 50}, "ecg": {"data": ECG * 1000, "units": "uV", "fs": 200}},
    ],
)
def test_vectors_of_one_length_keep_their_own_rates(tmp_path, variables):
    recording = read(tmp_path, variables)
    assert_sampled(recording.signals["BP"], BP, 50)
    assert_sampled(recording.signals["ECG"], ECG, 200)
    assert not recording.doubts


def test_a_waveform_does_not_take_the_rate_of_the_beats(tmp_path):
    signals = read(tmp_path, {"wave": {"bp": BP, "fs": 200}, "beats": {"hr": HR, "fs": 4}}).signals
    assert_sampled(signals["BP"], BP, 200)
    assert_sampled(signals["HR"], HR, 4)


def test_beats_do_not_take_the_rate_at_which_they_were_found(tmp_path):
    variables = {"wave": {"bp": BP, "fs": 200}, "beats": {"ibi": RR, "sbp": RR / 7, "fs": 200}}
    assert_allclose(read(tmp_path, variables).signals["SYS"].times, np.cumsum(RR) / 1000)


@pytest.mark.parametrize(
    "variables",
    [
        {"signals": {"bp": BP}, "info": {"fs": 50}},
        {"signals": {"bp": BP}, "t": np.arange(400) / 50},
        {"bp": {"data": BP}, "axis": {"t": np.arange(400) / 50}},
        {"data": PAIR, "hdr": {"labels": ["BP", "ECG"], "fs": 50}},
        {
            "data": np.tile(BP, (12, 1)),
            "hdr": {"labels": ["BP", *(f"aux{i}" for i in range(11))], "gain": [1] * 12, "fs": 50},
        },
    ],
)
def test_a_struct_may_leave_its_description_to_another(tmp_path, variables):
    recording = read(tmp_path, variables)
    assert_sampled(recording.signals["BP"], BP, 50)
    assert not recording.doubts


@pytest.mark.parametrize(
    "other", [{"ecg": ECG, "fs": 200}, {"ecg": ECG, "t": np.arange(400) / 200}, {"hr": HR, "fs": 4}]
)
@pytest.mark.parametrize("untimed", [{"bp": BP}, {"wave": {"bp": BP}}])
def test_a_vector_is_not_timed_by_another_signals_struct(tmp_path, untimed, other):
    recording = read(tmp_path, untimed | {"other": other})
    assert "BP" not in recording.signals
    assert the_one(recording.messages, "vectors_untimed").facts["channels"] == ["BP"]


def test_a_matrix_is_not_named_by_anothers_labels(tmp_path):
    recording = read(tmp_path, {"data": PAIR, "labels": ["BP", "ECG"], "fs": 50, "a": {"x": -PAIR}})
    assert list(recording.signals) == ["BP", "ECG"]
    assert the_one(recording.messages, "unnamed_matrix_left_out").facts == {"variable": "x"}


@pytest.mark.parametrize(
    "rates", [{"fs": 50, "srate": 200}, {"a": {"fs": 50}, "b": {"fs": 200}}, {"fs": 50, "isi": 5}]
)
def test_two_rates_that_fit_are_refused_until_one_is_named(tmp_path, rates):
    with refused("no_vector_timed", channels=["BP"]) as caught:
        read(tmp_path, {"bp": BP} | rates)
    cause = caught.value.message.facts["cause"]
    assert (cause.code, cause.facts["rates_hz"]) == ("several_rates_fit", [50, 200])
    mended = read(tmp_path, {"bp": BP, cause.facts["rate_variable"]: 50} | rates)
    assert_sampled(mended.signals["BP"], BP, 50)


def test_two_times_that_fit_are_refused(tmp_path):
    with refused("no_vector_timed") as caught:
        read(tmp_path, {"hr": HR, "a": {"t": np.arange(40)}, "b": {"t": np.arange(40) / 2}})
    assert caught.value.message.facts["cause"].code == "several_times_fit"


def test_one_channel_in_two_structs_is_warned_of(tmp_path):
    recording = read(tmp_path, {"supine": {"bp": BP, "fs": 50}, "tilt": {"bp": BP - 9, "fs": 50}})
    assert_sampled(recording.signals["BP"], BP, 50)
    assert the_one(recording.messages, "vector_name_repeats").facts == {"label": "bp"}


def element(kind, data):
    """As MATLAB writes it: up to four bytes share their tag's eight."""
    if 0 < len(data) <= 4:
        return struct.pack("<HH4s", kind, len(data), data)
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def with_objects(path, variables, objects, compressed):
    """Writes the objects, by name and class, ahead of the variables. SciPy cannot write them."""
    savemat(saved := io.BytesIO(), variables, do_compression=compressed)
    handle = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1))
    handle += element(1, b"") + element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    content = saved.getvalue()[:128]
    for name, kind in objects.items():
        texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
        stored = element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, handle))
        packed = zlib.compress(stored)
        content += struct.pack("<II", 15, len(packed)) + packed if compressed else stored
    path.write_bytes(content + saved.getvalue()[128:])
    return path


@pytest.mark.parametrize("compressed", [False, True])
def test_objects_are_left_out_and_the_limits_hold(tmp_path, monkeypatch, compressed):
    objects = {"id": "string", "recorded": "datetime", "beats": "table"}
    path = with_objects(tmp_path / "a.mat", {"bp": BP, "fs": 50}, objects, compressed)
    recording = read_recording(path)
    assert_sampled(recording.signals["BP"], BP, 50)
    assert the_one(recording.messages, "matlab_objects_left_out").facts["variables"] == [*objects]
    monkeypatch.setattr(limits, "MAX_SAMPLES", 399)
    with refused("too_many_samples"):
        read_recording(path)


def test_a_file_with_an_object_may_not_unpack_to_too_much(tmp_path, monkeypatch):
    path = with_objects(tmp_path / "a.mat", {"bp": np.zeros(10**5)}, {"id": "string"}, True)
    monkeypatch.setattr(limits, "SMALL_BYTES", 1000)
    with refused("unpacks_too_large"):
        read_recording(path)


def test_a_file_of_objects_alone_is_refused(tmp_path):
    with refused("only_matlab_objects", variables=["beats"]):
        read_recording(with_objects(tmp_path / "a.mat", {}, {"beats": "timetable"}, True))


def dataset(group, name, matlab_class, values):
    group[name] = np.transpose(values)
    group[name].attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return group[name]


def char_matrix(group, name, texts):
    if texts == [""]:
        empty = dataset(group, name, "char", np.zeros(2, "u8"))
        empty.attrs["MATLAB_empty"] = 1
        return empty
    width = max(map(len, texts))
    rows = [list(map(ord, text.ljust(width))) for text in texts]
    return dataset(group, name, "char", np.array(rows, "u2"))


def cell_array(group, name, texts):
    cells = [char_matrix(group.file, f"#refs#/{name}{i}", [text]) for i, text in enumerate(texts)]
    references = np.array([[cell.ref for cell in cells]], pytest.importorskip("h5py").ref_dtype)
    return dataset(group, name, "cell", references)


@pytest.mark.parametrize("write_texts", [char_matrix, cell_array])
def test_version_7_3_has_labels_and_units(tmp_path, write_texts):
    with pytest.importorskip("h5py").File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        group = file.create_group("rec")
        dataset(group, "data", "double", np.c_[BP, ECG * 1000, ECG])
        dataset(group, "isi", "double", [[0.02]])
        char_matrix(group, "isi_units", ["s"])
        write_texts(group, "labels", ["BP", "ECG", "Gürtel"])
        write_texts(group, "units", ["mmHg", "µV", ""])
        dataset(file, "id", "string", np.ones((1, 6), "u4")).attrs["MATLAB_object_decode"] = 3
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(126) + b"IM")
    recording = read_recording(tmp_path / "a.mat")
    assert list(recording.signals) == ["BP", "ECG", "Gürtel"]
    assert_sampled(recording.signals["BP"], BP, 50)
    assert_sampled(recording.signals["ECG"], ECG, 50)
    assert "matlab_objects_left_out" in codes(recording.messages)
