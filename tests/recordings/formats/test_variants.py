"""Layouts that other programs' users have met, each against the values that were written."""

import gzip
import json
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from pipeline import read_recording
from pipeline.recordings.recording import Event
from tests.codes import refused, refused_at, the_one
from tests.recordings import exports, writers
from tests.recordings.exports import book, table, write

RNG = np.random.default_rng(0)
WAVE, TIMES = (90 + 20 * np.sin(np.arange(400) / 7)).round(2), np.arange(400) / 50
RR = RNG.integers(780, 900, 60)


def the_warning(recording, code):
    message = the_one(recording.messages, code)
    assert recording.doubts == (str(message),)
    return message


def lines(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def biopac(interval, names, counts, row):
    titles = "2 channels\nBlood Pressure\nmmHg\nResp\nvolts"
    return f"graph.acq\n{interval}\n{titles}\n{names}\n{counts}\n" + lines(row, TIMES, WAVE)


@pytest.mark.parametrize(
    "content",
    [
        biopac("20 msec/sample", "sec CH0 CH1", "400 400", "{},{},0"),
        biopac("20 msec/sample", "sec,CH1,CH2,", ",400 samples,400 samples,", "{},{},0,"),
        biopac("20000 μsec/sample", "sec\tCH1\tCH2", "\t400\t400", "{}\t{}\t0"),
        biopac("50 Hz", "sec\tCH1\tCH2", "\t400\t400", "{}\t{}\t0"),
        "'Elapsed time','ABP'\n'hh:mm:ss.mmm','mmHg'\n" + lines("'0:{:06.3f}',{}", TIMES, WAVE),
        "Time\tABP\n" + lines("11:05:{:02.0f}:{:02.0f}\t{}", TIMES // 1, TIMES % 1 * 100, WAVE),
        "Time (s);BP\n"
        + lines("{};{}", [t if i % 8 == 0 else "" for i, t in enumerate(TIMES)], WAVE),
        "Interval=\t20 ms\nChannelTitle=\tBP\nRange=\t250 mmHg\n"
        + lines("{}\t{}", TIMES * 1000, WAVE),
    ],
    ids=["mixed", "counts", "mu", "hertz", "quoted", "hundredths", "packets", "labchart in ms"],
)
def test_a_waveform_comes_back_at_its_rate(tmp_path, content):
    signal = read_recording(write(tmp_path / "a.txt", content)).signals["BP"]
    assert signal.rate == 50
    assert_allclose([signal.times, signal.values], [TIMES, WAVE], atol=1e-9)


@pytest.mark.parametrize(
    "interval",
    [
        "0.05 kHz",
        "0,05 KHz",
        "50 samples/second",
        "3000 samples/min",
        "0.05 samples/msec",
        ".02 sec/sample",
        "20 milliSec/sample",
        "20000 microseconds per sample",
    ],
)
def test_biopac_states_its_rate_in_many_ways(tmp_path, interval):
    content = biopac(interval, "sec\tCH1\tCH2", "\t400\t400", "{}\t{}\t0")
    signal = read_recording(write(tmp_path / "a.txt", content)).signals["BP"]
    assert_allclose([signal.times, signal.values], [TIMES, WAVE], atol=1e-9)


def test_biopacs_interval_in_an_unknown_unit_is_refused(tmp_path):
    content = biopac("20 ticks/sample", "sec\tCH1\tCH2", "\t400\t400", "{}\t{}\t0")
    with refused("header_field_unreadable", field="msec/sample"):
        read_recording(write(tmp_path / "a.txt", content))


@pytest.mark.parametrize("of_names", "\t,; ")
@pytest.mark.parametrize("of_samples", "\t,; ")
def test_biopacs_samples_need_not_be_separated_as_their_names(tmp_path, of_names, of_samples):
    names, counts = of_names.join(["sec", "CH1", "CH2"]), of_names.join(["", "400", "400"])
    content = biopac("20 msec/sample", names, counts, of_samples.join(["{}", "{}", "0"]))
    assert_allclose(read_recording(write(tmp_path / "a.txt", content)).signals["BP"].values, WAVE)


@pytest.mark.parametrize("row", ["1.5,90.5,0", "1.5;90;0", "1.5 90 0", "1.5,90\t0", "2,90\t0"])
def test_biopacs_rows_with_another_separator_are_refused(tmp_path, row):
    rows = biopac("20 msec/sample", "sec\tCH1\tCH2", "\t400\t400", "{}\t{}\t0").split("\n")
    rows[99:102] = [row] * 3
    with refused_at("a.txt, line 100", "biopac_separator_changes"):
        read_recording(write(tmp_path / "a.txt", "\n".join(rows)))


def test_biopacs_decimal_commas_beside_a_slower_channel(tmp_path):
    rows = lines("{}\t{}\t{}", TIMES, WAVE, ["1.5", ""] * 200).replace(".", ",")
    header = "20 msec/sample\n2 channels\nBP\nmmHg\nx\nvolts\nsec\tCH1\tCH2\n\t400\t200\n"
    signals = read_recording(write(tmp_path / "a.txt", header + rows)).signals
    assert_allclose(signals["BP"].values, WAVE)
    assert (signals["x"].values.tolist(), signals["x"].rate) == ([1.5] * 200, 25)


def test_numbers_apart_by_spaces_are_no_wfdb_header(tmp_path):
    path = write(tmp_path / "a.txt", lines("{:g} {:.0f}", TIMES, WAVE))
    assert_allclose(read_recording(path, columns=["time", "BP"]).signals["BP"].values, WAVE.round())


def test_a_labchart_selection_keeps_its_clock(tmp_path):
    def block(clock, start, comment):
        rows = [f"{start + i / 100:.2f}\t0.1\t80" + comment * (i == 50) for i in range(100)]
        return exports.labchart_block(clock, rows)

    content = block(0, 100, "") + block(300, 20, "\t#* Tilt")
    assert read_recording(write(tmp_path / "a.txt", content)).events == [Event(320.5, "Tilt")]
    with refused("labchart_rows_too_far_apart", ratio=pytest.approx(10, abs=0.005)):
        read_recording(write(tmp_path / "a.txt", content.replace("10 ms", "1 ms")))


def test_a_stated_rate_is_held_against_the_reading(tmp_path):
    counts = RNG.integers(500, 700, 300)
    path = write(tmp_path / "a.txt", "# Sampling Rate (Hz):= 100.00\n" + lines("{}", counts))
    with refused("intervals_or_samples", stated_hz=100):
        read_recording(path)
    assert_allclose(read_recording(path, columns=["IBI"]).signals["IBI"].values, counts)
    assert not read_recording(path, columns=["PPG"], rate=100).doubts
    at_other_rate = read_recording(path, columns=["PPG"], rate=250)
    assert the_warning(at_other_rate, "rate_contradicts_header").facts["stated_hz"] == 100
    long = write(tmp_path / "a.txt", lines("{}", RNG.integers(500, 700, 20_000)))
    assert the_warning(read_recording(long), "lone_column_lasts_hours")


@pytest.mark.parametrize(
    ("content", "line", "code", "facts"),
    [
        (
            "RR (ms)\n" + lines("{}", [*RR, 65535, *RR]),
            62,
            "interval_missing",
            {"is_device_code": True},
        ),
        (
            "time;RR\n" + lines("{};{}", range(60), [f"{r},{r + 9}" if r % 2 else r for r in RR]),
            4,
            "number_or_intervals",
            {},
        ),
    ],
)
def test_intervals_with_two_readings_are_refused(tmp_path, content, line, code, facts):
    with refused_at(f"a.csv, line {line}", code, **facts):
        read_recording(write(tmp_path / "a.csv", content))


def test_names_that_mean_another_channel(tmp_path):
    beats = {"time": np.cumsum(RR) / 1000, "SV": RR / 10, "SI": RR / 20, "MABP [mmHg]": RR / 9}
    signals = read_recording(table(tmp_path / "a.csv", beats)).signals
    assert_allclose([signals["SVI"].values, signals["MAP"].values], [RR / 20, RR / 9])
    waves = {"time": TIMES, "ECG_Rate": WAVE, "ECG_Clean": WAVE / 100}
    assert_allclose(
        read_recording(table(tmp_path / "a.csv", waves)).signals["ECG"].values, WAVE / 100
    )


def test_a_chart_by_the_minute_has_a_clock(tmp_path):
    clock = [f"{9 + m // 60:02}:{m % 60:02}" for m in range(50, 80)]
    recording = read_recording(table(tmp_path / "a.csv", {"Time": clock, "SBP": RR[:30] / 7}))
    assert f"{recording.start:%H:%M}" == "09:50"
    assert_allclose(recording.signals["SYS"].times, np.arange(30) * 60)
    stated = read_recording(table(tmp_path / "a.csv", {"Time (mm:ss)": clock, "SBP": RR[:30] / 7}))
    assert_allclose(stated.signals["SYS"].times, 590 + np.arange(30))


def test_a_second_clock_of_the_same_rows_moves_nothing(tmp_path):
    times = np.cumsum(RR) / 1000
    columns = {"Time": times, "HR": RR / 11, "Time from tilt": times - 20, "SBP": RR / 7}
    assert_allclose(read_recording(table(tmp_path / "a.csv", columns)).signals["SYS"].times, times)
    columns = {"Time": times, "HR": RR / 11, "Time BP": np.arange(60), "SBP": RR / 7}
    assert read_recording(table(tmp_path / "a.csv", columns)).signals["SYS"].times[-1] == 59


def test_sheets_with_clocks_are_joined_from_the_earliest(tmp_path):
    rows = [[f"2024-03-04 10:00:{s:02}", 60 + s] for s in range(50)]
    sheets = {"Tilt": [["time", "HR"], *rows[20:]], "Supine": [["time", "HR"], *rows[:20]]}
    recording = read_recording(book(tmp_path / "a.xlsx", sheets))
    assert (recording.start, recording.doubts) == (datetime(2024, 3, 4, 10), ())
    assert_allclose(recording.signals["HR"].values - 60, recording.signals["HR"].times)
    sheets["Cuff"] = [["time", "SBP"], *rows[:15]]
    with_cuff = read_recording(book(tmp_path / "a.xlsx", sheets))
    assert the_warning(with_cuff, "sheets_unread").facts == {"sheets": [3]}


def test_a_phase_may_order_its_columns_otherwise_and_lack_one(tmp_path):
    supine = [["time", "HR", "SBP", "DBP"], *([s, 60, 120, 70] for s in range(30))]
    tilted = [["time", "SBP", "HR"], *([s, 110, 80] for s in range(30, 50))]
    found = read_recording(book(tmp_path / "a.xlsx", {"Supine": supine, "Tilt": tilted}))
    assert list(found.signals["HR"].values) == [60] * 30 + [80] * 20
    assert (len(found.signals["DIA"].values), found.doubts) == (30, ())


def test_empatica(tmp_path):
    write(tmp_path / "BVP.csv", "1709546400.00\n64.000000\n" + lines("{}", WAVE))
    write(
        tmp_path / "IBI.csv", "1709546400.00, IBI\n" + lines("{},{}", np.cumsum(RR) / 1e3, RR / 1e3)
    )
    recording = read_recording(tmp_path)
    assert (recording.start, recording.signals["PPG"].rate) == (datetime(2024, 3, 4, 10), 64)
    assert_allclose(recording.signals["PPG"].values, WAVE)
    assert_allclose(recording.signals["IBI"].values, RR)


LEADS = [("C3", "uV", WAVE), ("C4", "uV", -WAVE)]


def edit(path, *pairs, encoding="utf-8"):
    content = path.read_text(encoding="utf-8")
    for old, new in pairs:
        content = content.replace(old, new)
    return write(path, content, encoding)


def test_a_v_amp_has_a_hidden_channel(tmp_path):
    header = writers.brainvision(tmp_path, [*LEADS, ("x", "uV", WAVE)], 50)
    edit(header, ("Channels=3", "Channels=2"), ("Ch3=", ";"), (".vmrk", ".amrk"))
    (tmp_path / "a.vmrk").rename(tmp_path / "a.amrk")
    renamed = read_recording(header).signals["EEG_C4"].values
    header = header.rename(tmp_path / "a.ahdr")
    stock = pytest.importorskip("mne").io.read_raw_brainvision(header, verbose="error")
    for values in (renamed, read_recording(header).signals["EEG_C4"].values):
        assert_allclose(values, stock.get_data("C4")[0] * 1e6, rtol=1e-6)


def test_brainvision_names_its_files_after_the_header(tmp_path):
    header = writers.brainvision(tmp_path, LEADS, 50, [(2, "Tilt")])
    edit(header, ("=a.eeg", "=$b.eeg"), ("=a.vmrk", "=$b.vmrk"))
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("P01.tilt"))
    for given in (tmp_path / "P01.tilt.vhdr", tmp_path / "P01.tilt.eeg", tmp_path):
        recording = read_recording(given)
        assert_allclose(recording.signals["EEG_C3"].values, WAVE, atol=0.01)
        assert recording.events == [Event(2, "Tilt")]


def test_a_brainvision_header_may_lack_its_line_end_but_not_more(tmp_path):
    header = writers.brainvision(tmp_path, LEADS, 50)
    whole = header.read_text().rstrip()
    assert_allclose(read_recording(write(header, whole)).signals["EEG_C4"].values, -WAVE, atol=0.01)
    for end in range(whole.index("Ch2=") + 4, len(whole)):
        with refused("truncated_in_last_value"):
            read_recording(write(header, whole[:end]))


def test_brainvision_markers_with_a_comma_or_in_the_code_page(tmp_path):
    header = writers.brainvision(tmp_path, LEADS, 50, [(2, "Tilt, 70 degrees"), (5, "Übelkeit")])
    ansi = "[Marker Infos]", "[Common Infos]\nCodepage=ANSI\n[Marker Infos]"
    edit(tmp_path / "a.vmrk", ansi, encoding="cp1252")
    assert read_recording(header).events == [Event(2, "Tilt, 70 degrees"), Event(5, "Übelkeit")]


@pytest.mark.parametrize("by_channel", [True, False])
def test_brainvision_as_text(tmp_path, by_channel):
    header = writers.brainvision(tmp_path, LEADS, 50)
    step = float(header.read_text().split("Ch1=C3,,")[1].split(",")[0])
    skips = "DecimalSymbol=,\n" + ("SkipColumns=1" if by_channel else "SkipLines=1")
    order = "VECTORIZED" if by_channel else "MULTIPLEXED"
    edit(header, ("=BINARY", "=ASCII"), ("MULTIPLEXED", order), ("BinaryFormat=INT_16", skips))
    cells = np.array([["C3", *WAVE], ["C4", *-WAVE]])
    rows = map(" ".join, cells if by_channel else cells.T)
    write(tmp_path / "a.eeg", "\n".join(rows).replace(".", ","))
    assert_allclose(read_recording(header).signals["EEG_C3"].values, WAVE * step)


@pytest.mark.parametrize(
    ("source", "onset", "doubted"),
    [("timestamp", 9000 + 40 * 100, False), ("n/a", 100, False), (None, 2, True)],
)
def test_bids_with_spaces_and_its_own_events(tmp_path, source, onset, doubted):
    stem = tmp_path / "sub-01_task-tilt_physio"
    described = {"SamplingFrequency": 50, "StartTime": 0, "Columns": ["timestamp", "bp"]}
    write(stem.with_suffix(".json"), json.dumps(described))
    samples = lines("   {}   {:e}", 9000 + 40 * np.arange(400), WAVE)
    stem.with_suffix(".tsv.gz").write_bytes(gzip.compress(samples.encode()))
    events = stem.with_name(f"{stem.name}events")
    described = {"Columns": ["onset", "duration", "message"], "OnsetSource": source}
    write(events.with_suffix(".json"), json.dumps(described))
    events.with_suffix(".tsv.gz").write_bytes(gzip.compress(f"{onset}\tn/a\tTilt\n".encode()))
    recording = read_recording(tmp_path)
    assert_allclose(recording.signals["BP"].values, WAVE)
    assert (recording.events, bool(recording.doubts)) == ([Event(2, "Tilt")], doubted)


STAMPS = 9000 + 20 * np.arange(400)  # in ms, at 50 Hz


def bids_with_own_events(folder, source, onsets, stamps=STAMPS):
    """The recording runs from -1 s to 7 s."""
    described = {"SamplingFrequency": 50, "StartTime": -1, "Columns": ["timestamp", "bp"]}
    write(folder / "sub-01_physio.json", json.dumps(described))
    described = {"Columns": ["onset", "message"], "OnsetSource": source}
    write(folder / "sub-01_physioevents.json", json.dumps(described))
    write(folder / "sub-01_physioevents.tsv", lines("{}\tmark", onsets))
    return write(folder / "sub-01_physio.tsv", lines("{}\t{}", stamps, WAVE))


@pytest.mark.parametrize(
    ("source", "onsets", "stamps"),
    [
        ("n/a", [-100, 0, 150, 1000], STAMPS),
        ("timestamp", [7000, 9000, 12000, 29000], STAMPS),
        ("timestamp", [7000, 9000, 12000, 29000], ["n/a", *STAMPS[1:-1], "n/a"]),
        ("timestamp", [7000, 9000, 72000, 89000], STAMPS + 60_000 * (np.arange(400) >= 100)),
    ],
    ids=["rows", "column", "column with blanks", "column with a pause"],
)
def test_bids_onsets_may_lie_outside_the_recording(tmp_path, source, onsets, stamps):
    recording = read_recording(bids_with_own_events(tmp_path, source, onsets, stamps))
    assert_allclose([event.time for event in recording.events], [-3, -1, 2, 19])
    assert not recording.doubts


@pytest.mark.parametrize(
    ("source", "onsets", "times", "code"),
    [
        (None, [-120, 3, 900], [-120, 3, 900], "bids_onsets_ambiguous"),
        (None, [150, 1000], [2, 19], "bids_onsets_ambiguous"),
        ("n/a", [2.5], [2.5], "bids_onsets_are_no_rows"),
    ],
)
def test_bids_onsets_with_two_readings_are_warned_of(tmp_path, source, onsets, times, code):
    recording = read_recording(bids_with_own_events(tmp_path, source, onsets))
    assert_allclose([event.time for event in recording.events], times)
    assert the_warning(recording, code)


def test_a_bids_onset_source_must_be_a_rising_column(tmp_path):
    with refused("bids_onset_source_missing", column="clock"):
        read_recording(bids_with_own_events(tmp_path, "clock", [9500]))
    with refused("bids_onset_source_not_rising", column="timestamp"):
        read_recording(bids_with_own_events(tmp_path, "timestamp", [500], STAMPS % 4000))


BEATS = {"t_beats": np.cumsum(RR) / 1000, "sbp": RR / 7}
BIOPAC = {"data": np.c_[WAVE, TIMES], "labels": ["BP", "Resp"], "units": ["mmHg", "Volts"]}


@pytest.mark.parametrize(
    "variables",
    [
        {"BP": WAVE, "Fs": 50, "note": "rest"} | BEATS,
        {"t": TIMES[:, None], "abp": WAVE[:, None]} | BEATS,
        {"rec": {"bp": {"data": WAVE, "fs": 50}, "beats": BEATS}},
        {"bp": WAVE, "fs_bp": 50, "ecg": np.tile(WAVE, 2) / 99, "fs_ecg": 100} | BEATS,
        BIOPAC | {"isi": 20, "isi_units": "ms", "start_sample": 0} | BEATS,
    ],
)
def test_a_matlab_file_of_named_vectors(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = read_recording(tmp_path / "a.mat")
    wave, beats = recording.signals["BP"], recording.signals["SYS"]
    assert_allclose([wave.times, wave.values], [TIMES, WAVE], atol=1e-9)
    assert_allclose([beats.times, beats.values], list(BEATS.values()))
    assert not recording.doubts


def test_matlab_7_3_and_vectors_that_the_files_rate_is_not_of(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["BP"], file["fs"], file["HR"] = WAVE[None], [[50.0]], RR[None] / 11
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(126) + b"IM")
    recording = read_recording(tmp_path / "a.mat")
    assert (list(recording.signals), recording.signals["BP"].rate) == (["BP"], 50)
    assert the_warning(recording, "vectors_untimed").facts["channels"] == ["HR"]
