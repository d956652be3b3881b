"""One recording in each format that holds waveforms at a fixed rate.

A writer takes a folder, signals as (label, unit, values), their rate and markers as (time, text),
and returns the file to read. Where a format has a range, it is fitted to the data, as real programs
fit it.
"""

import gzip
import json
import struct

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.recordings import exports
from tests.recordings.exports import write


def _rows(signals, delimiter="\t"):
    columns = (np.asarray(values, float).tolist() for _, _, values in signals)
    return [delimiter.join(map(repr, row)) for row in zip(*columns, strict=True)]


def _scaled(values):
    """16-bit counts, and their step."""
    step = max(np.abs(values).max(), 1e-9) / 32767
    return np.rint(np.divide(values, step)).astype("<i2"), step


def edf(folder, signals, rate, markers=(), name="a.edf"):
    rated = [(label, unit, rate, values) for label, unit, values in signals]
    return exports.edf(folder / name, rated, annotations=list(markers) or None, span=None)


def bdf(folder, signals, rate, markers=()):
    return edf(folder, signals, rate, markers, "a.bdf")


def wfdb(folder, signals, rate, markers=(), storage="16"):
    library = pytest.importorskip("wfdb")
    labels, units, values = map(list, zip(*signals, strict=True))
    formats, data = [storage] * len(labels), np.column_stack(values).astype(float)
    library.wrsamp("a", rate, units, labels, p_signal=data, fmt=formats, write_dir=str(folder))
    if markers:
        samples = np.array([round(time * rate) for time, _ in markers])
        notes = {"symbol": ['"'] * len(markers), "aux_note": [text for _, text in markers]}
        library.wrann("a", "atr", samples, **notes, fs=rate, write_dir=str(folder))
    return folder / "a.hea"


def labchart_text(folder, signals, rate, markers=()):
    lines = [f"Interval=\t{1 / rate!r} s"]
    for key, cell in (
        ("ChannelTitle", lambda label, *_: label),
        ("Range", lambda _, unit, values: f"{np.abs(values).max():.5f} {unit}"),
        ("UnitName", lambda _, unit, __: unit),
        ("TopValue", lambda *signal: str(max(signal[2]))),
        ("BottomValue", lambda *signal: str(min(signal[2]))),
    ):
        lines.append("\t".join([f"{key}=", *(cell(*signal) for signal in signals)]))
    rows = _rows(signals)
    for time, text in markers:
        rows[round(time * rate)] += f"\t#* {text}"
    return write(folder / "a.txt", "\n".join([*lines, *rows, ""]))


def labchart_variables(signals, rate, markers=()):
    count, length = len(signals), len(signals[0][2])
    ends = length * np.arange(1.0, count + 1)[:, None]
    variables = {
        "data": np.concatenate([values for *_, values in signals]).astype(float),
        "datastart": ends - length + 1,
        "dataend": ends,
        "titles": [label for label, *_ in signals],
        "unittext": [unit for _, unit, _ in signals],
        "unittextmap": ends / length,
        "blocktimes": 739315.5,  # noon on 4 March 2024
        "tickrate": float(rate),
        "samplerate": np.full((count, 1), float(rate)),
    }
    if markers:
        variables["comtext"] = [text for _, text in markers]
        variables["com"] = [[-1, 1, t * rate, 1, i] for i, (t, _) in enumerate(markers, 1)]
    return variables


def labchart_mat(folder, signals, rate, markers=()):
    savemat(folder / "a.mat", labchart_variables(signals, rate, markers), format="4")
    return folder / "a.mat"


def acq(folder, signals, rate, markers=()):
    """In the layout of AcqKnowledge 3.7."""
    pytest.importorskip("bioread")
    data = struct.pack("<2xiih4xd", 38, 3000, len(signals), 1000 / rate).ljust(3000, b"\0")
    counts, steps = zip(*(_scaled(values) for *_, values in signals), strict=True)
    for i, (label, unit, values) in enumerate(signals):
        fields = (256, i, label.encode(), unit.encode(), len(values), steps[i], 0, i)
        data += struct.pack("<ih40s22x20siddh", *fields).ljust(256, b"\0")
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(signals)
    data += np.column_stack(counts).tobytes() + struct.pack("<ii", 0, len(markers))
    for time, text in markers:
        data += struct.pack("<i6xh", round(time * rate), len(text)) + text.encode() + b"\0"
    (folder / "a.acq").write_bytes(data + b"\x44\x33\x22\x11" + bytes(6))  # an empty journal
    return folder / "a.acq"


def biopac_text(folder, signals, rate, markers=(), delimiter="\t"):
    lines = ["tilt.acq", f"{1000 / rate!r} msec/sample", f"{len(signals)} channels"]
    lines += [line for label, unit, _ in signals for line in (label, unit)]
    lines.append(delimiter.join(["sec", *(f"CH{i + 1}" for i in range(len(signals)))]))
    lines.append(delimiter.join(["", *(str(len(values)) for *_, values in signals)]))
    times = ("", "", np.arange(len(signals[0][2])) / rate)
    rows = [row + delimiter for row in _rows([times, *signals], delimiter)]
    return write(folder / "a.txt", "\r\n".join([*lines, *rows, ""]))


def brainvision(folder, signals, rate, markers=()):
    counts, steps = zip(*(_scaled(values) for *_, values in signals), strict=True)
    np.column_stack(counts).tofile(folder / "a.eeg")
    lines = ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]"]
    lines.append("Mk1=New Segment,,1,1,0,20240304100000250000")
    lines += [f"Mk{i}=Comment,{s},{round(t * rate) + 1},1,0" for i, (t, s) in enumerate(markers, 2)]
    write(folder / "a.vmrk", "\n".join([*lines, ""]))
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += ["Codepage=UTF-8", "DataFile=a.eeg", "MarkerFile=a.vmrk", "DataFormat=BINARY"]
    lines += ["DataOrientation=MULTIPLEXED", f"NumberOfChannels={len(signals)}"]
    lines += [f"SamplingInterval={1e6 / rate}", "[Binary Infos]", "BinaryFormat=INT_16"]
    lines.append("[Channel Infos]")
    lines += [f"Ch{i + 1}={s[0]},,{steps[i]},{s[1]}" for i, s in enumerate(signals)]
    return write(folder / "a.vhdr", "\n".join([*lines, ""]))


def bids(folder, signals, rate, markers=()):
    described = {"SamplingFrequency": rate, "StartTime": 0, "Columns": [s[0] for s in signals]}
    described |= {label: {"Units": unit} for label, unit, _ in signals}
    write(folder / "sub-01_task-tilt_physio.json", json.dumps(described))
    events = ["onset\tduration\ttrial_type", *(f"{time}\t0\t{text}" for time, text in markers)]
    write(folder / "sub-01_task-tilt_events.tsv", "\n".join([*events, ""]))
    path = folder / "sub-01_task-tilt_physio.tsv.gz"
    path.write_bytes(gzip.compress("\n".join([*_rows(signals), ""]).encode(), mtime=0))
    return path


def _frame(signals, rate):
    columns = {f"{label} ({unit})": values for label, unit, values in signals}
    return pd.DataFrame({"time": np.arange(len(signals[0][2])) / rate, **columns})


def csv(folder, signals, rate, markers=()):
    _frame(signals, rate).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def parquet(folder, signals, rate, markers=()):
    _frame(signals, rate).to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def polar(folder, intervals, interval=238):
    seconds = sum(intervals) / 1000 if interval == 238 else len(intervals) * interval
    lines = ["[Params]", "Version=106", "Date=20240304", "StartTime=9:05:07.5"]
    lines += [f"Length=00:{seconds // 60:02.0f}:{int(seconds % 60):02}.0", f"Interval={interval}"]
    lines += ["", "[IntTimes]", "00:00:01.5\t84\t52\t72\t100", "0\t0\t0", "00:00:02.0\t1\t1\t1\t1"]
    lines += ["[IntNotes]", "2\tTilt up", "[HRData]", *map(str, intervals), ""]
    return write(folder / "a.hrm", "\r\n".join(lines))


def task_force(folder, times, beats, starts, waveforms=()):
    """`beats` are values by name, and `waveforms` are (name, rate, values)."""

    def cells(values, at):
        found = np.empty(len(starts), object)
        for i, part in enumerate(np.split(np.asarray(values, float), at)):
            found[i] = part
        return found

    at = np.searchsorted(times, starts[1:])
    variables = {
        "IV": {
            "Name": np.array([f"phase {i}" for i in range(len(starts))], object),
            "Reltime": np.array(starts, float),
            "AbsTime": np.array(["09:05:07.500"] * len(starts), object),
        },
        "BeatToBeat": {name: cells(v, at) for name, v in {"Zeit": times, **beats}.items()},
        "Patient": {"Name": exports.NAME},
    }
    if waveforms:
        variables["RAW_SIGNALS"] = {
            name: cells(values, [round(start * rate) for start in starts[1:]])
            for name, rate, values in waveforms
        }
    savemat(folder / "a.mat", variables, do_compression=True)
    return folder / "a.mat"


WITH_MARKERS = [edf, bdf, wfdb, labchart_text, labchart_mat, acq, brainvision, bids]
DEVICES = [*WITH_MARKERS, biopac_text]
ALL = [*DEVICES, csv, parquet]
