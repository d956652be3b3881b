"""BIDS physiological recordings: a table without a header, which JSON files describe."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.blocks import joined
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.formats import device_messages
from pipeline.recordings.recording import Event
from pipeline.recordings.tables import text
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.dialect import SPACES
from pipeline.recordings.tables.sheets import open_sheet
from pipeline.recordings.tables.timed_columns import timed_events

_NAME = re.compile(r"(.*)_(physio|stim)\.tsv(\.gz)?")
_LEVELS = 4  # of folders: the kind of data, the session, the subject and the data set


def recognises(path: Path, head: bytes) -> bool:
    return bool(_descriptions(path))


def companions(path: Path) -> list[Path]:
    return _descriptions(path) + _inherited(path, "events.tsv")[-1:] + _own_events(path)


def read(path: Path, request: Request) -> Export:
    described = _described(_descriptions(path))
    rate, start = (_number(path, described, key) for key in ("SamplingFrequency", "StartTime"))
    columns = described.get("Columns")
    if not isinstance(columns, list) or not columns or not all(isinstance(c, str) for c in columns):
        raise _lacking(path, "Columns")
    if not 0 < rate < np.inf:
        raise InputError(device_messages.stated_rate_impossible(rate).at(path.name))
    limits.check_duration(path.name, abs(start))

    sheet = open_sheet(path, request.options.encoding, "\t")
    if sheet.head and len(sheet.head[0][1]) == 1 < len(columns):
        sheet = open_sheet(path, request.options.encoding, SPACES)
    line, cells = sheet.head[0] if sheet.head else (0, [])
    if len(cells) != len(columns):
        raise InputError(
            device_messages.bids_columns_miscounted(len(cells), len(columns)).at(path.name)
        )
    table = sheet.samples(columns, line if cells == columns else 0)
    export = Export("BIDS", plain=True, may_saturate=True)
    for i, label in enumerate(numbered(columns)):
        about = described[label] if isinstance(described.get(label), dict) else {}
        unit = str(about.get("Units", "")).replace("n/a", "")
        if label == "cardiac" and not request.recognise(label):
            label = _cardiac(f"{about.get('LongName')} {about.get('Description')}", export)
        if request.needs(label, unit):
            signal = joined(path.name, [(0.0, table.numbers(i))], unit, rate)
            export.tracks.append((label, replace(signal, times=signal.times + start)))
    if start:
        export.messages.append(device_messages.bids_start_shifted(start))
    for file in _inherited(path, "events.tsv")[-1:]:
        export.events = _events(file, request)
    if files := _own_events(path):
        _add_own_events(files, table, start, rate, request, export)
    return export


def _described(files: list[Path]) -> dict[str, Any]:
    described: dict[str, Any] = {}
    for file in files:
        if (fields := text.json_object(text.read_text(file))) is None:
            raise InputError(device_messages.bids_json_invalid().at(file.name))
        described |= fields
    return described


def _own_events(path: Path) -> list[Path]:
    """The recording's `_physioevents` file, and then those that describe it."""
    found = _inherited(path, "physioevents.tsv.gz") or _inherited(path, "physioevents.tsv")
    return found[-1:] + _inherited(path, "physioevents.json") if found else []


def _add_own_events(
    files: list[Path], samples: Table, start: float, rate: float, request: Request, export: Export
) -> None:
    """Their onsets are values of one of the recording's columns, or else its rows, from 0."""
    file_name, described = files[0].name, _described(files[1:])
    source = described.get("OnsetSource", described.get("ForeignIndexColumn"))
    events = _events(files[0], request, described.get("Columns"))
    if not events:
        return
    onsets = np.array([event.time for event in events])
    if source in samples.header:
        times = start + _rows_at(onsets, samples, source) / rate
    elif source and source != "n/a":
        raise InputError(device_messages.bids_onset_source_missing(str(source)).at(file_name))
    elif (onsets % 1).any():
        times = onsets
        if source == "n/a":
            export.messages.append(device_messages.bids_onsets_are_no_rows(file_name))
    elif source == "n/a":
        times = start + onsets / rate
    else:
        # Nothing says what they are: take the reading that puts more of them in the recording.
        end = start + len(samples.columns[0]) / rate
        as_rows = start + onsets / rate
        are_rows = _count_between(as_rows, start, end) > _count_between(onsets, start, end)
        times = as_rows if are_rows else onsets
        export.messages.append(device_messages.bids_onsets_ambiguous(file_name, are_rows))
    export.events += [Event(float(t), e.text) for t, e in zip(times, events, strict=True)]


def _rows_at(onsets: np.ndarray, samples: Table, source: str) -> np.ndarray:
    """Returns where a column has these values. Past its ends, it goes on at its usual pace."""
    stamps = samples.numbers(samples.header.index(source))
    rows = np.flatnonzero(~np.isnan(stamps))
    stamps = stamps[rows]
    distinct, firsts = np.unique(stamps, return_index=True)  # a coarse clock repeats its values
    if len(distinct) < 2 or (np.diff(stamps) < 0).any():
        fault = device_messages.bids_onset_source_not_rising(source)
        raise InputError(fault.at(samples.path.name))
    step_per_row = np.median(np.diff(distinct) / np.diff(rows[firsts]))
    overshoot = onsets - np.clip(onsets, stamps[0], stamps[-1])
    return np.interp(onsets, stamps, rows) + overshoot / step_per_row


def _count_between(times: np.ndarray, start: float, end: float) -> int:
    return int(np.sum((start <= times) & (times < end)))


def _descriptions(path: Path) -> list[Path]:
    match = _NAME.fullmatch(path.name)
    return _inherited(path, f"{match[2]}.json") if match else []


def _inherited(path: Path, ending: str) -> list[Path]:
    """The files that apply to this one, the nearest last: all their name's parts are among its."""
    own = set(path.name.split("_")[:-1])
    found: list[Path] = []
    for folder in path.absolute().parents[:_LEVELS]:
        here = [
            file
            for file in folder.glob(f"*{ending}")
            if set(file.name.split("_")) - own == {ending}
        ]
        found = sorted(here, key=lambda file: len(file.name)) + found
        if (folder / "dataset_description.json").exists():
            break
    # Spelt as `path` is, so that a file that is listed beside it is known as its companion.
    beside = path.absolute().parent
    return [path.with_name(file.name) if file.parent == beside else file for file in found]


def _cardiac(description: str, export: Export) -> str:
    """BIDS calls an ECG and a pulse wave alike `cardiac`."""
    is_ecg = re.search(r"\be[ck]g\b|electrocardio", description, re.IGNORECASE)
    is_pulse = re.search(r"\bppg\b|pleth|oximet", description, re.IGNORECASE)
    if bool(is_ecg) != bool(is_pulse):
        return "ECG" if is_ecg else "PPG"
    export.messages.append(device_messages.bids_cardiac_ambiguous())
    return "cardiac"


def _events(path: Path, request: Request, columns: Any = None) -> list[Event]:
    sheet = open_sheet(path, request.options.encoding, "\t")
    line, header = sheet.head[0] if sheet.head else (0, [])
    if isinstance(columns, list) and "onset" not in header:
        line, header = 0, list(map(str, columns))
    if "onset" not in header:
        raise InputError(device_messages.bids_events_without_onset().at(path.name))
    table = sheet.table(header, line)
    onsets = table.numbers(header.index("onset"))
    kinds = [header.index(name) for name in ("value", "message", "trial_type") if name in header]
    texts = {row: cell for kind in kinds for row, cell in table.filled(kind)}  # the last one wins
    return timed_events(onsets, texts.items() if kinds else enumerate(["event"] * len(onsets)))


def _number(path: Path, described: dict[str, Any], key: str) -> float:
    number = text.number(str(described.get(key, 0 if key == "StartTime" else None)))
    if number is None:
        raise _lacking(path, key)
    return number


def _lacking(path: Path, key: str) -> InputError:
    return InputError(device_messages.bids_field_invalid(key).at(path.name))
