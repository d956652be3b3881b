"""BrainVision: a `.vhdr` header, its samples, and a `.vmrk` file of markers.

MNE decodes the samples. It joins a paused recording's segments end to end and keeps no unit but
volts, so the markers and the units are read here.
"""

import re
from datetime import datetime
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.blame import bad_field, damaged
from pipeline.recordings.blocks import block_starts, joined
from pipeline.recordings.export import Export, Request, device_library, numbered, require_unpacked
from pipeline.recordings.recording import Event
from pipeline.recordings.tables import text

_TITLE = re.compile(r"Brain ?Vision.* Header File", re.IGNORECASE)
_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def recognises(path: Path, head: bytes) -> bool:
    return bool(_TITLE.match(text.first_line(head))) or _header_file(path) != path


def companions(path: Path) -> list[Path]:
    header = _header_file(path)
    return [file for file in (header, *_named(header).values()) if file != path and file.is_file()]


def read(path: Path, request: Request) -> Export:
    mne = device_library("mne", path)
    export = Export("BrainVision", includes=companions(path), may_saturate=True)
    path = _header_file(path)
    require_unpacked(path)
    if path.suffix != ".vhdr":
        raise InputError(f"{path.name}: a BrainVision header. Rename it to {path.stem}.vhdr.")
    fields, files = _fields(path, request.options.encoding), _named(path)
    for field, file in files.items():
        if not file.is_file():
            raise InputError(
                f"{path.name}: its file {file.name} is missing. Put it beside it, or if the files "
                f"were renamed, correct the header's {field}."
            )
    count = _check_layout(path, fields, files)
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    if not raw.n_times:
        raise damaged(files["DataFile"], "no samples")
    rate = float(raw.info["sfreq"])

    # A channel's fields are its name, reference, resolution and unit.
    described = [[*fields[f"ch{i + 1}"].split(","), "", "", ""] for i in range(count)]
    labels = numbered([each[0].replace(r"\1", ",") or "unnamed" for each in described])
    units = [each[3].strip() or "uV" for each in described]
    request = request.within_memory(labels, raw.n_times * count, export)
    chosen = [i for i in range(count) if request.needs(labels[i], units[i])]
    limits.check_samples(path, raw.n_times * len(chosen))

    marker_file = files.get("MarkerFile")
    markers, clocks = _markers(marker_file, request) if marker_file else ([], {0: None})
    firsts = np.array(sorted(first for first in clocks if first < raw.n_times))
    lengths_s = (np.diff(firsts, append=raw.n_times) / rate).tolist()
    starts = block_starts(path.name, [clocks[i] for i in firsts], lengths_s, export.notes)
    export.start = clocks[0]
    export.plain = export.start is None
    for i, row in zip(chosen, raw.get_data(chosen) if chosen else (), strict=True):
        segments = np.split(row / raw.info["chs"][i]["range"], firsts[1:])  # in the file's unit
        pieces = list(zip(starts, segments, strict=True))
        export.tracks.append((labels[i], joined(path.name, pieces, units[i], rate)))
    for sample, marker in markers:
        block = np.searchsorted(firsts[1:], sample, "right")
        export.events.append(Event(float(starts[block] + (sample - firsts[block]) / rate), marker))
    return export


def _header_file(path: Path) -> Path:
    """The samples and the markers stand for the header beside them that names them."""
    header = path.with_suffix(".vhdr")
    return header if header.is_file() and path in _named(header).values() else path


def _fields(path: Path, encoding: str | None = None) -> dict[str, str]:
    """By lower-case key. Later sections repeat the channels' keys, so the first counts."""
    fields: dict[str, str] = {}
    for key, value in re.findall(r"^(\w+) *=(.*)", text.read_text(path, encoding), re.MULTILINE):
        fields.setdefault(key.lower(), value.strip())
    return fields


def _named(header: Path) -> dict[str, Path]:
    fields, keys = _fields(header), ("DataFile", "MarkerFile")
    return {key: header.parent / name for key in keys if (name := fields.get(key.lower()))}


def _check_layout(path: Path, fields: dict[str, str], files: dict[str, Path]) -> int:
    """Returns the number of channels. MNE would read a file that is cut short without a word."""
    if "DataFile" not in files:
        raise bad_field(path, "DataFile")
    if not re.fullmatch(r"0*[1-9]\d*", fields.get("numberofchannels", "")):
        raise bad_field(path, "NumberOfChannels")
    if not 0 < (text.number(fields.get("samplinginterval", "")) or 0) < np.inf:
        raise bad_field(path, "SamplingInterval")
    count = int(fields["numberofchannels"])
    limits.check_channels(path, count)
    for number in range(1, count + 1):
        if f"ch{number}" not in fields:
            raise bad_field(path, f"Ch{number}")
    as_text = fields.get("dataformat") == "ASCII"
    for field, allowed in {
        "DataType": ("TIMEDOMAIN", None),
        "UseBigEndianOrder": ("NO", None),
        "DataFormat": ("BINARY", "ASCII"),
        "DataOrientation": ("MULTIPLEXED",) if as_text else ("MULTIPLEXED", "VECTORIZED"),
    }.items():
        if fields.get(field.lower()) not in allowed:
            raise InputError(
                f"{path.name}: the header's field '{field}' is missing, or has a value that "
                "tiltcast cannot read. Export it again, as binary samples in the time domain."
            )
    if as_text:
        return count
    if fields.get("binaryformat") not in _SAMPLE_BYTES:
        raise bad_field(path, "BinaryFormat")
    data = files["DataFile"]
    points, spare = divmod(data.stat().st_size, count * _SAMPLE_BYTES[fields["binaryformat"]])
    if spare or points < (text.number(fields.get("datapoints", "")) or 1):
        raise InputError(f"{data.name}: the file is truncated. Copy it again.")
    return count


def _markers(
    path: Path, request: Request
) -> tuple[list[tuple[int, str]], dict[int, datetime | None]]:
    """The markers, and the segments' clocks, by their sample."""
    markers = []
    clocks: dict[int, datetime | None] = {0: None}
    for key, value in _fields(path, request.options.encoding).items():
        if not re.fullmatch(r"mk\d+", key):
            continue
        kind, description, position, *rest = [*value.split(","), "", ""]
        if not position.strip().isdecimal() or len(rest) < 3:
            raise InputError(f"{path.name}: marker {key[2:]} is incomplete. Correct it.")
        sample = max(int(position) - 1, 0)
        if kind != "New Segment":
            markers.append((sample, text.tidy((description or kind).replace(r"\1", ","))))
        elif stamp := re.search(r"[12]\d{19}$", value):
            clocks[sample] = text.dated(stamp[0], "%Y%m%d%H%M%S%f")
            if clocks[sample] is None:
                raise damaged(path, f"the clock of marker {key[2:]}")
        else:
            clocks[sample] = None
    return markers, clocks
