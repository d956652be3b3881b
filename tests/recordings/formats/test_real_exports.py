"""The readers on real exports, against the same files read with other tools."""

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from pipeline import read_recording

pytestmark = pytest.mark.integration


@pytest.fixture
def devices(real_data):
    return real_data / "devices"


def known(signal):
    valid = np.isfinite(signal.values)
    return signal.times[valid], signal.values[valid]


def test_nova_grouped_and_a_file_a_signal(devices):
    folders = sorted((devices / "finapres-nova").iterdir())
    grouped, single = map(read_recording, folders)
    rows = pd.read_csv(next(folders[0].glob("*Basic*")), sep=";", skiprows=7)
    good = rows[rows["PhysioCalActive(bool)"] == 0]
    for name in ("SYS", "DIA", "MAP"):
        expected = good[["Time(sec)", f"re{name}(mmHg)"]].to_numpy().T
        assert_array_equal(known(grouped.signals[name]), expected)
        assert_allclose(known(single.signals[name])[0], expected[0], atol=0.02)
        assert_allclose(known(single.signals[name])[1], expected[1], atol=1)
    intervals = rows["IBI(ms)"].dropna()
    assert_array_equal(known(grouped.signals["IBI"])[1], intervals[intervals != 4095])
    times, values = known(single.signals["IBI"])
    # The grouped export lacks the last beat's interval.
    differences = values - np.interp(times, *known(grouped.signals["IBI"]))
    assert np.abs(differences[:-1]).max() < 30
    assert [event.text for event in grouped.events] == [event.text for event in single.events]
    assert_allclose([e.time for e in grouped.events], [e.time for e in single.events], atol=1e-3)

    wave = pd.read_csv(next(folders[1].glob("*reBAP*")), sep=";", skiprows=7).to_numpy()[:, :2]
    valid = np.isfinite(single.signals["BP"].values)
    assert valid.mean() > 0.75
    assert_array_equal(known(single.signals["BP"]), wave[valid].astype(float).T)


def test_nexfin(devices):
    signals = read_recording(devices / "nexfin").signals
    rows = pd.read_csv(next(devices.glob("nexfin/*_100.csv")), sep=";", decimal=",")
    assert_allclose(signals["IBI"].values, rows["IBI"] * 1000)
    assert_allclose(signals["IBI"].times, rows["Time"].astype(float))
    fresh = rows[["Sys", "Dia", "MAP", "LVET", "dP/dt"]].diff().ne(0).any(axis=1)
    assert_array_equal(signals["SVRI"].values, rows["SVRI"].where(fresh))
    # The waveform's peak in each beat is that beat's systolic pressure.
    times, systolic = known(signals["SYS"])
    peaks = [signals["BP"].between(time, time + 0.4).values.max() for time in times]
    assert np.nanmedian(np.abs(peaks - systolic)) < 1


def test_beatscope(devices):
    signals = read_recording(devices / "beatscope").signals
    rows = pd.read_csv(devices / "beatscope/beats.Txt", sep=";", decimal=",", skiprows=8)
    clock = pd.to_timedelta(rows["Time (s)"].str.replace(",", ".")).dt.total_seconds()
    assert_allclose(signals["SV"].times, clock - clock[0], atol=1e-6)
    valid = np.isfinite(signals["SV"].values)
    assert 0.95 < valid.mean() < 0.98
    assert_array_equal(signals["SV"].values[valid], rows["Stroke Volume (ml)"][valid])
    assert not valid[rows["Systolic Pressure (mmHg)"] == 0].any()


def test_labchart(devices):
    recording = read_recording(devices / "labchart")
    lines = (devices / "labchart/export.txt").read_text().splitlines()
    expected = [float(line.split("\t")[4]) for line in lines if line[0].isdigit()]
    times, values = known(recording.signals["Pressure"])
    assert_array_equal(values, expected)
    assert (np.diff(times) > 1).sum() == 5
    assert len(recording.events) == sum(line.count("#*") for line in lines)


def test_every_edf_signal_is_edfios(devices):
    for path in devices.glob("edf/*.edf"):
        recording, expected = read_recording(path), edfio.read_edf(path)
        in_microvolts = [
            signal.values * (1000 if name == "ECG" else 1)
            for name, signal in recording.signals.items()
        ]
        for signal in expected.signals:
            data = signal.data * (1000 if signal.physical_dimension == "mV" else 1)
            assert any(len(v) == len(data) and np.allclose(v, data) for v in in_microvolts)
        texts = {each.text for each in expected.annotations if not each.text.startswith("+")}
        assert {event.text for event in recording.events} == texts


def test_nihon_kohden_native_and_as_edf(devices):
    native, exported = (
        read_recording(next(devices.glob(f"nihon-kohden/*.{suffix}"))) for suffix in ("EEG", "EDF")
    )
    leads = {name for name in exported.signals if name.startswith("EEG_")}
    assert {"EEG_C3-O1", "EEG_C4-O2"} < leads <= set(native.signals)
    for name in leads:
        assert_allclose(native.signals[name].values, exported.signals[name].values, atol=0.1)
    assert native.start == exported.start
    assert native.events[-1] == exported.events[-1]


def test_opensignals(devices):
    folder = devices / "opensignals"
    txt, h5 = (read_recording(folder / f"acquired_signal.{suffix}") for suffix in ("txt", "h5"))
    counts = np.loadtxt(folder / "acquired_signal.txt")[:, 2]
    assert_allclose(txt.signals["ECG"].values, (counts / 2**16 - 0.5) * 3 / 1.019)
    assert_array_equal(h5.signals["ECG"].values, txt.signals["ECG"].values)
    assert h5.start == txt.start

    counts = np.loadtxt(folder / "Fijar_mirada_1.txt")[:, 5]
    lost = np.isnan(read_recording(folder / "Fijar_mirada_1.txt").signals["EEG_1"].values)
    assert lost[np.isin(counts, [0, 1018, 1019])].all()
    assert not lost[(counts > 0) & (counts < 1015)].any()

    both = read_recording(folder / "sync_cable_acoustic.txt").signals
    counts = np.loadtxt(folder / "sync_cable_acoustic.txt")
    assert_array_equal([signal.values for signal in both.values()], counts[:, [2, 5]].T)
    assert list(read_recording(folder / "eeg_acoustic.edf").signals) == ["RAW", "RAW_2"]


def test_wfdb(real_data):
    path = real_data / "waveforms/mitdb/100.dat"
    packed = np.fromfile(path, np.uint8).reshape(-1, 3).astype(int)
    counts = packed[:, 0] + 256 * (packed[:, 1] & 15)
    signal = read_recording(path).signals["ECG"]
    assert_allclose(signal.values, (counts - 1024) / 200)
    assert signal.rate == 360


def test_a_table_whose_later_times_repeat(real_data):
    path = next(real_data.glob("waveforms/bidmc/*Signals.csv"))
    signal = read_recording(path).signals["BP"]
    assert_array_equal(signal.values, pd.read_csv(path)[" ABP"])
    assert signal.rate == 125


def test_labcharts_matlab_export(devices):
    recording = read_recording(devices / "labchart-mat/Subject_2.mat")
    with np.errstate(invalid="ignore"):  # the file holds signalling NaNs
        data = loadmat(devices / "labchart-mat/Subject_2.mat")["data"].ravel().astype(float)
    assert_allclose(recording.signals["ECG"].values, data[:164_000] * 1000)
    assert any(np.array_equal(s.values, data[328_000:492_000]) for s in recording.signals.values())
    assert (recording.events[0].time, recording.events[0].text) == (41.249, "Valsalva1")
    assert not read_recording(devices / "labchart-mat/Subject_5.mat").events


def test_biopac(devices):
    signals = read_recording(devices / "biopac-acq/267Task1_RAW.acq").signals
    assert np.median(signals["BP"].values) == pytest.approx(96.04, abs=0.005)
    assert "ICG" not in signals
    compressed = read_recording(devices / "biopac-acq/physio-5.0.1-c.acq")
    assert {signal.rate for signal in compressed.signals.values()} == {2000, 1000, 2000 / 512}
    assert {e.text: e.time for e in compressed.events}["Breathe In"] == 8618 / 2000


def test_polar(devices):
    recording = read_recording(devices / "rr/noisy_rri.hrm")
    times = recording.signals["IBI"].times
    assert (len(times), times[-1], f"{recording.start:%X}") == (3581, 2403.015, "08:57:29")


def test_brainvision(devices):
    raw = pytest.importorskip("mne").io.read_raw(devices / "brainvision/test_NO.vhdr")
    signals = read_recording(devices / "brainvision").signals.values()
    assert_allclose([signal.values for signal in signals], raw.get_data() * 1e6)


def test_bids(devices):
    signals = read_recording(devices / "bids-physio").signals.values()
    expected = np.loadtxt(next(devices.glob("bids-physio/*.gz")))
    assert_array_equal([signal.values for signal in signals], expected.T)
    assert {signal.rate for signal in signals} == {50}
