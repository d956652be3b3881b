import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pipeline import read_recording
from pipeline.errors import InputError
from pipeline.recordings.export import ReadOptions, Request
from pipeline.recordings.reading import read_devices
from tests.codes import refused, refused_at
from tests.recordings.exports import table, write
from tests.remedies import advised

RR = np.random.default_rng(0).integers(650, 950, 200)
BEATS = np.cumsum(RR) / 1000
SYS = np.random.default_rng(1).integers(100, 140, 200)


def listed(tmp_path, header, cells):
    return write(tmp_path / "rr.txt", header + "".join(f"{cell}\n" for cell in cells))


@pytest.mark.parametrize("rate", [None, 1, 250])
@pytest.mark.parametrize("header", ["", "RR\n", "RR-Intervall\n"])
@pytest.mark.parametrize("cells", [RR, RR / 1000, [f"0,{ms}" for ms in RR]])
def test_a_list_of_intervals_is_timed_by_its_sum(tmp_path, header, cells, rate):
    signal = read_recording(listed(tmp_path, header, cells), rate=rate).signals["IBI"]
    assert_allclose(signal.times, BEATS)
    assert_allclose(signal.values, RR)


@pytest.mark.parametrize("around", ["{}", "{}\n", "[{}]", "RR\n{}\n", "RR (ms): {}"])
@pytest.mark.parametrize("between", [",", ", ", ";", " ", "\t"])
def test_a_list_of_intervals_on_one_line(tmp_path, around, between):
    path = write(tmp_path / "rr.txt", around.format(between.join(map(str, RR))))
    assert_allclose(read_recording(path).signals["IBI"].times, BEATS)


def test_a_bare_list_leaves_no_channel_out(tmp_path):
    request = Request(wanted=["IBI"])
    (device,) = read_devices([listed(tmp_path, "", RR)], request)
    assert (list(device.recording.signals), request.skipped) == (["IBI"], set())


def test_resampled_intervals_keep_their_rate(tmp_path):
    path = listed(tmp_path, "IBI\n", np.interp(np.arange(600) / 4, BEATS, RR))
    assert read_recording(path, rate=4).signals["IBI"].rate == 4


def test_what_is_no_list_of_intervals(tmp_path):
    for cells in (SYS, (600 + 200 * np.sin(np.arange(5000) / 20)).round(1)):
        with refused("columns_unnamed", width=1):
            read_recording(listed(tmp_path, "", cells))
    path = listed(tmp_path, "RR\n", [*RR[:50], "NaN", *RR[50:]])
    with refused_at(f"{path.name}, line 52", "interval_missing"):
        read_recording(path)


@pytest.mark.parametrize("tick", [1, 0.975, 5])
def test_intervals_that_share_stamps_resume_after_a_loss(tmp_path, tick):
    kept = np.r_[0:100, 140:200]
    stamps = (BEATS // tick * tick).round(3)
    path = table(tmp_path / "t", {"time": stamps[kept], "RR": RR[kept]})
    signal = read_recording(path).signals["IBI"]
    assert_array_equal(signal.values, RR[kept])
    assert_allclose(np.diff(signal.times[:100]), RR[1:100] / 1000, atol=1e-5)
    assert np.abs(signal.times - BEATS[kept]).max() < tick


def test_beats_stamped_to_the_second_are_read_in_order(tmp_path):
    signal = read_recording(table(tmp_path / "t", {"time": BEATS // 1, "SYS": SYS})).signals["SYS"]
    assert_array_equal(signal.values, SYS)
    assert np.diff(signal.times).min() > 0 and np.abs(signal.times - BEATS).max() < 1


@pytest.mark.parametrize(
    "heading", ["Minuten", "Tijd (minuten)", "Zeit in Minuten", "Temps [min écoulées]"]
)
def test_a_unit_of_time_in_another_language(tmp_path, heading):
    signal = read_recording(table(tmp_path / "t", {heading: BEATS / 60, "PAS": SYS})).signals["SYS"]
    assert_allclose(signal.times, BEATS, atol=1e-3)


def test_a_unit_of_time_that_is_unknown_is_refused(tmp_path):
    with refused_at("t", "heading_time_unit_unknown", heading="time (ticks)"):
        read_recording(table(tmp_path / "t", {"time (ticks)": BEATS, "SYS": SYS}))


@pytest.mark.parametrize("scale", [1000, 1 / 60])
@pytest.mark.parametrize(("name", "values"), [("IBI", RR), ("HR", 60_000 / RR), ("SYS", SYS)])
def test_the_advised_unit_of_time_is_the_right_one(tmp_path, scale, name, values):
    path = table(tmp_path / "t", {"time": BEATS * scale, name: values})
    with pytest.raises(InputError) as error:
        read_recording(path)
    options = ReadOptions(units=tuple(advised(error.value)[0]["units"].items()))
    (device,) = read_devices([path], Request(options))
    assert_allclose(device.recording.signals[name].times, BEATS, atol=1e-3)


def test_names_with_two_meanings_are_told_by_their_values(tmp_path):
    columns = {"time": BEATS, "HF": 60_000 / RR, "RR": SYS, "BP": SYS, "O2": [97] * 200}
    recording = read_recording(table(tmp_path / "t", columns))
    assert set(recording.signals) == {"HR", "RR (no plausible interval)", "beat BP", "beat O2"}
    power = read_recording(table(tmp_path / "t", {"time": BEATS, "HF": SYS, "LF": SYS}))
    assert "HR" not in power.signals


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC", "Asia/Kolkata", "-03:30"])
@pytest.mark.parametrize("save", ["to_parquet", "to_csv"])
def test_times_keep_their_zones_clock_and_daylight_saving_takes_no_time(tmp_path, save, zone):
    stamps = pd.date_range("2024-03-31 01:59:30", periods=100, freq="s", tz=zone)
    getattr(pd.DataFrame({"time": stamps, "SYS": SYS[:100]}), save)(tmp_path / "t", index=False)
    recording = read_recording(tmp_path / "t")
    assert (recording.signals["SYS"].times[-1], recording.start.hour) == (99, 1)
