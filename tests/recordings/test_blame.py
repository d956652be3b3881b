import errno
import struct
import sys

import numpy as np
import pytest
from submitit.core.utils import UncompletedJobError

from pipeline import read_recording
from pipeline.errors import InputError, SetupError
from pipeline.recordings.export import Export, Request
from pipeline.recordings.formats import brainvision, generic
from pipeline.recordings.reading import FORMATS, _format, read_devices
from tests.codes import refused_at
from tests.cohorts import INSTANT, write_cohort
from tests.command_line import command
from tests.recordings import exports
from tests.recordings.samples import SAMPLES


@pytest.fixture
def failing(tmp_path, monkeypatch):
    def with_error(error):
        def fail(*_):
            raise error

        monkeypatch.setattr("pipeline.recordings.formats.edf.read", fail)
        return exports.edf(tmp_path / "a.edf", [("C3", "uV", 10, np.ones(10))])

    return with_error


@pytest.mark.parametrize("error", [MemoryError(), UncompletedJobError("time"), TimeoutError()])
def test_an_interruption_passes_through(failing, error):
    with pytest.raises(type(error)):
        read_recording(failing(error))


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ENOSPC, "No space left on device"),
        OSError(errno.EMFILE, "Too many open files"),
        TypeError("unexpected keyword argument"),
        AttributeError("module has no attribute"),
        ImportError("no module"),
    ],
)
def test_a_fault_of_the_setup_stops_a_study_but_is_an_input_error_in_python(failing, error):
    path = failing(error)
    with pytest.raises(SetupError, match=r"a\.edf"):
        read_devices([path], Request())
    with pytest.raises(InputError) as caught:
        read_recording(path)
    assert "damaged" not in str(caught.value)


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    with pytest.raises(SetupError, match=r"\[devices\]"):
        read_devices([tmp_path / "a.h5"], Request())
    with pytest.raises(InputError, match=r"\[devices\]"):
        read_recording(tmp_path / "a.h5")


def test_a_version_that_mne_does_not_know_is_not_damage(tmp_path):
    pytest.importorskip("mne")
    path = exports.nihon_kohden(tmp_path / "A.EEG", [("240304100000", np.ones((100, 2), int))])
    path.write_bytes(path.read_bytes().replace(b"V01.00", b"V09.00"))
    with pytest.raises(SetupError, match="upgrade mne"):
        read_devices([path], Request())


@pytest.mark.parametrize("content", [b"PK\x03\x04 and no more", b"\x1f\x8b\x08 and no more"])
def test_a_damaged_file_is_blamed(tmp_path, content):
    (tmp_path / "a").write_bytes(content)
    with refused_at("a", "file_damaged"):
        read_devices([tmp_path / "a"], Request())


BUGS = [
    lambda: {}[exports.NAME],
    lambda: [][0],
    lambda: 1 / 0,
    lambda: len(1),
    lambda: None.rate,
    lambda: float(exports.NAME),
    lambda: np.ones(2) + np.ones(3),
    lambda: np.concatenate([]),
    lambda: struct.unpack("<I", b""),
    lambda: next(iter([])),
]


def assert_a_bug(path):
    with pytest.raises(SetupError, match="probably a bug in tiltcast") as caught:
        read_devices([path], Request())
    said = str(caught.value)
    assert path.name in said
    assert type(caught.value.__cause__).__name__ in said
    assert not any(word in said for word in (exports.NAME, "damaged", "too old"))


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_bug_in_a_reader_is_not_blamed_on_the_file(tmp_path, monkeypatch, sample):
    path = SAMPLES[sample](tmp_path)
    for bug in BUGS:
        # Every reader makes one, in the midst of its work.
        monkeypatch.setattr(Export, "__init__", lambda *_, bug=bug, **__: bug())
        assert_a_bug(path)


def test_every_reader_has_a_sample(tmp_path_factory):
    paths = [make(tmp_path_factory.mktemp("sample")) for make in SAMPLES.values()]
    assert set(map(_format, paths)) == {*FORMATS, generic}


@pytest.mark.parametrize(
    ("sample", "function"),
    [
        ("csv", "formats.edf.recognises"),
        ("csv", "channels.canonical._converted"),
        ("csv", "tables.sheets.Sheet._streamed"),
        ("wfdb", "formats.wfdb.companions"),
        ("workbook", "tables.workbooks._as_text"),
        ("bids", "tables.text.read_text"),
    ],
)
def test_no_fallback_swallows_a_bug(tmp_path, monkeypatch, sample, function):
    path = SAMPLES[sample](tmp_path)
    for bug in BUGS:
        monkeypatch.setattr(f"pipeline.recordings.{function}", lambda *_, bug=bug: bug())
        assert_a_bug(path)


def test_a_wrong_argument_to_a_library_is_a_bug(tmp_path, monkeypatch):
    path = SAMPLES["brainvision"](tmp_path)
    raw = pytest.importorskip("mne").io.read_raw_brainvision(path, verbose="error")
    monkeypatch.setattr(brainvision, "read", lambda *_: raw.get_data([9]))
    assert_a_bug(path)


@pytest.mark.integration
def test_a_bug_excludes_nobody_and_is_not_cached(tmp_path, monkeypatch):
    study = (f"data.path={write_cohort(tmp_path / 'data')}", *INSTANT)
    read = generic.read
    with monkeypatch.context() as patch:
        patch.setattr(generic, "read", lambda p, r: {}[0] if p.name == "7.csv" else read(p, r))
        stopped = command(*study, folder=tmp_path / "first", cache=tmp_path / "cache", ok=False)
    assert "7.csv" in stopped.err
    assert "probably a bug in tiltcast" in stopped.err
    assert not (stopped.folder / "metrics.json").exists()
    mended = command(*study, folder=tmp_path / "second", cache=tmp_path / "cache")
    assert mended.csv("predictions")["subject"].nunique() == 20
