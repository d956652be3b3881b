"""A small sound recording in every format, and seeded ways to damage a file."""

import gzip
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.recordings import exports, writers
from tests.recordings.exports import write

_RNG = np.random.default_rng(0)
SIGNALS = [("ECG", "mV", _RNG.normal(size=40)), ("BP", "mmHg", _RNG.normal(90, 9, 40))]
BEATS = np.arange(20)


def _waveforms(writer):
    return lambda folder: writer(folder, SIGNALS, 20, [(1, "Tilt up")])


def _task_force(folder):
    pressure = [("BPCONT_NOTCH_UC", 100, 90 + np.arange(1600) % 9)]
    return writers.task_force(folder, BEATS * 0.8, {"sBP": 120 + BEATS}, [0, 9], pressure)


def _labchart_blocks(folder):
    rows = [f"{i / 100}\t0.{i}\t8{i}" + "\t#* up" * (i == 3) for i in range(9)]
    blocks = exports.labchart_block(0, rows) + exports.labchart_block(2, rows)
    return write(folder / "a.txt", blocks)


def _nihon_kohden(folder):
    pytest.importorskip("mne")
    counts = np.arange(200).reshape(100, 2)
    blocks = [("240304100000", counts), ("240304100005", counts)]
    return exports.nihon_kohden(folder / "A.EEG", blocks, [("000001", "Tilt up")])


def _nova(folder):
    write(folder / "a Markers.csv", "Time;Label\n2.5;Tilt up\n")
    rows = [f"{i * 0.9:.1f};{120 + i};{900 + i};{int(i == 5)};;;" for i in BEATS]
    heading = "reSYS(mmHg);IBI(ms);PhysioCalActive(bool)"
    return exports.nova(folder / "a Basic Nova.csv", heading, rows)


def _beatscope(folder):
    rows = [f"10:00:{i:02},5;{120 + i};70;90;60,5;1000;900;1,1;;" for i in BEATS]
    return exports.beatscope(folder / "a.txt", rows)


def _nexfin(folder):
    (400 + np.arange(400, dtype="<i2")).tofile(folder / "a_103.bin")
    write(folder / "a_040.csv", "Time;Print this\n1,5;Tilt up\n")
    rows = [f"{i},5;1,0;{120 + i};70;90;0,3;60\n" for i in BEATS]
    return write(folder / "a_100.csv", "".join(["Time;IBI;Sys;Dia;MAP;LVET;HRs\n", *rows]))


def _opensignals_text(folder):
    rows = [(i, int(i > 5), 30_000 + i) for i in BEATS]
    return exports.opensignals(folder / "a.txt", [exports.opensignals_header("ECG")], rows)


def _opensignals_h5(folder):
    header = exports.opensignals_header("ECG")
    with pytest.importorskip("h5py").File(folder / "a.h5", "w") as file:
        group = file.create_group("00:01")
        for key in ("device", "sampling rate", "date", "time", "channels", "resolution"):
            group.attrs[key] = header[key]
        group["raw/nSeq"], group["raw/channel_1"] = BEATS[:, None], 30_000 + BEATS[:, None]
        group["digital/digital_1"] = BEATS[:, None] // 9
        group["raw/channel_1"].attrs.update(label="CH1", sensor="ECG")
    return folder / "a.h5"


def _beats(times):
    markers = ["Tilt up" * (i == 5) for i in range(len(times))]
    return {"time": times, "SYS": 120 + BEATS, "IBI": 1000 + BEATS, "marker": markers}


def _stamped_csv(folder):
    return exports.table(
        folder / "a.csv", _beats([f"2024-03-04T10:00:{i:02}+01:00" for i in BEATS])
    )


def _gzipped_csv(folder):
    path = exports.table(folder / "a.csv.gz", _beats(BEATS))
    path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    return path


def _workbook(folder):
    pd.DataFrame(_beats(BEATS)).to_excel(folder / "a.xlsx", index=False)
    return folder / "a.xlsx"


def _rows(columns):
    return [list(columns), *pd.DataFrame(columns).to_numpy().tolist()]


def _own_mat(folder):
    savemat(folder / "a.mat", {"t": BEATS * 0.9, "sbp": 120.0 + BEATS})
    return folder / "a.mat"


def _stamped_parquet(folder):
    times = pd.date_range("2024-03-04", periods=len(BEATS), freq="s", tz="Europe/Amsterdam")
    pd.DataFrame(_beats(times)).to_parquet(folder / "a.parquet", compression=None)
    return folder / "a.parquet"


# Each takes a folder, and returns the file to read.
SAMPLES = {writer.__name__: _waveforms(writer) for writer in writers.ALL} | {
    "polar": lambda folder: writers.polar(folder, [800, 1138, 905, 1020] * 5),
    "intervals": lambda folder: exports.table(folder / "a.txt", {"RR": 800 + BEATS**2 % 70}),
    "task_force": _task_force,
    "empatica": lambda folder: write(folder / "BVP.csv", "1709546400.00\n64.00\n" + "-2.5\n" * 20),
    "xls": lambda folder: exports.book(folder / "a.xls", {"one": _rows(_beats(BEATS))}),
    "ods": lambda folder: exports.book(folder / "a.ods", {"one": _rows(_beats(BEATS))}),
    "own_mat": _own_mat,
    "labchart_blocks": _labchart_blocks,
    "nihon_kohden": _nihon_kohden,
    "nova": _nova,
    "beatscope": _beatscope,
    "nexfin": _nexfin,
    "opensignals_text": _opensignals_text,
    "opensignals_h5": _opensignals_h5,
    "stamped_csv": _stamped_csv,
    "gzipped_csv": _gzipped_csv,
    "workbook": _workbook,
    "stamped_parquet": _stamped_parquet,
}


def spoilt(data, rng):
    """The bytes, cut short or with one flaw. Padding is seldom hit, and a header often."""
    written = np.flatnonzero(np.frombuffer(data[: rng.choice([300, 8000, len(data)])], np.uint8))
    at = rng.choice(written) if len(written) else 0
    before, after = data[:at], data[at + 1 :]
    number = rng.choice([b"", b"0", b"-1", b"2.5", b"99999999999999999999", b"1e999", b"nan"])
    flaws = [
        before,
        before + rng.bytes(1) + after,
        before + rng.bytes(4) + after[3:],
        before + bytes(8) + after[7:],
        before + after[rng.integers(20) :],
        before + bytes([rng.choice(list(b'0123456789\n\t;,."-'))]) + after,
        before + re.sub(rb"[\d.]+", number, data[at:], count=1),
        before + re.sub(rb"\n.*", b"", data[at:], count=1),
    ]
    return flaws[rng.integers(len(flaws))]
