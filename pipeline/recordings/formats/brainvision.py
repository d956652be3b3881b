"""BrainVision: a `.vhdr` header, its samples, and a `.vmrk` file of markers.

MNE is not used. It joins a paused recording's segments end to end, keeps no unit but volts, and
fails on markers with a comma or in the Windows code page.
"""

import re
from datetime import datetime
from pathlib import Path
from typing import Literal

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings import damage_messages, file_messages, limits
from pipeline.recordings.blame import bad_field, cut_short, damaged
from pipeline.recordings.blocks import block_starts, joined
from pipeline.recordings.channels.units import is_unit
from pipeline.recordings.export import Export, Request, numbered, require_unpacked
from pipeline.recordings.formats import device_messages
from pipeline.recordings.recording import Event
from pipeline.recordings.tables import text, wall_clock

_TITLE = re.compile(r"Brain ?Vision.* Header File", re.IGNORECASE)
_SAMPLE_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def recognises(path: Path, head: bytes) -> bool:
    return bool(_TITLE.match(text.first_line(head))) or _header_file(path) != path


def companions(path: Path) -> list[Path]:
    header = _header_file(path)
    return [file for file in (header, *_named(header).values()) if file != path and file.is_file()]


def read(path: Path, request: Request) -> Export:
    export = Export("BrainVision", includes=companions(path), may_saturate=True)
    path = _header_file(path)
    require_unpacked(path)
    fields, files = _fields(path, request.options.encoding), _named(path)
    for field, file in files.items():
        if not file.is_file():
            raise InputError(file_messages.companion_missing(file.name, field).at(path.name))
    count = _check_layout(path, fields, files)
    _check_last_channel(path, fields, count, request)
    data = _samples(path, fields, files, count)
    length, rate = data.shape[1], 1e6 / (text.number(fields["samplinginterval"]) or 1)

    # A channel's fields are its name, reference, resolution and unit.
    described = [[*fields[f"ch{i + 1}"].split(","), "", "", ""] for i in range(count)]
    labels = numbered([each[0].replace(r"\1", ",") or "unnamed" for each in described])
    units = [each[3].strip() or "uV" for each in described]
    request = request.within_memory(labels, length * count, export)
    chosen = [i for i in range(count) if request.needs(labels[i], units[i])]
    limits.check_samples(path, length * len(chosen))

    marker_file = files.get("MarkerFile")
    markers, clocks = _markers(marker_file, request) if marker_file else ([], {0: None})
    firsts = np.array(sorted(first for first in clocks if first < length))
    lengths_s = (np.diff(firsts, append=length) / rate).tolist()
    starts = block_starts(path.name, [clocks[i] for i in firsts], lengths_s, export.messages)
    export.start = clocks[0]
    export.plain = export.start is None
    for i in chosen:
        if not (resolution := text.number(described[i][2].strip() or "1")):
            raise bad_field(path, f"Ch{i + 1}")
        segments = np.split(np.array(data[i], dtype=float) * resolution, firsts[1:])
        pieces = list(zip(starts, segments, strict=True))
        export.tracks.append((labels[i], joined(path.name, pieces, units[i], rate)))
    for sample, marker in markers:
        block = np.searchsorted(firsts[1:], sample, "right")
        export.events.append(Event(float(starts[block] + (sample - firsts[block]) / rate), marker))
    return export


def _header_file(path: Path) -> Path:
    """The samples and the markers stand for the header beside them that names them."""
    headers = filter(Path.is_file, map(path.with_suffix, (".vhdr", ".ahdr")))
    return next((header for header in headers if path in _named(header).values()), path)


def _fields(path: Path, encoding: str | None = None) -> dict[str, str]:
    """By lower-case key. Later sections repeat the channels' keys, so the first counts."""
    fields: dict[str, str] = {}
    for key, value in re.findall(r"^(\w+) *=(.*)", text.read_text(path, encoding), re.MULTILINE):
        fields.setdefault(key.lower(), value.strip())
    return fields


def _named(header: Path) -> dict[str, Path]:
    """Returns the files that the header names, by field. `$b` stands for its own base name."""
    fields = _fields(header)
    return {
        key: header.parent / name.replace("$b", header.stem)
        for key in ("DataFile", "MarkerFile")
        if (name := fields.get(key.lower()))
    }


def _check_layout(path: Path, fields: dict[str, str], files: dict[str, Path]) -> int:
    """Returns the number of channels."""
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
    for field, allowed in {
        "DataType": ("TIMEDOMAIN", None),
        "UseBigEndianOrder": ("NO", None),
        "DataFormat": ("BINARY", "ASCII"),
        "DataOrientation": ("MULTIPLEXED", "VECTORIZED"),
    }.items():
        if fields.get(field.lower()) not in allowed:
            raise InputError(device_messages.brainvision_layout_unsupported(field).at(path.name))
    return count


def _check_last_channel(path: Path, fields: dict[str, str], count: int, request: Request) -> None:
    """A header that stops within this line would give the channel another name, scale or unit."""
    last_line = re.split("[\r\n]", text.read_text(path, request.options.encoding))[-1]
    if not re.match(rf"ch{count} *=", last_line, re.IGNORECASE):
        return
    last = fields[f"ch{count}"].split(",")
    first = fields["ch1"].split(",")
    unit, first_unit = ("".join(parts[3:4]).strip() for parts in (last, first))
    if unit:
        is_cut = bool(request.recognise(last[0])) and not is_unit(unit)
    else:
        is_cut = bool(first_unit) or len(last) < len(first)
    if is_cut:
        raise cut_short(path.name)


def _samples(path: Path, fields: dict[str, str], files: dict[str, Path], count: int) -> np.ndarray:
    """A row a channel, as they are stored."""
    file, by_channel = files["DataFile"], fields["dataorientation"] == "VECTORIZED"
    if fields["dataformat"] == "ASCII":
        lines, names = (
            int(text.number(fields.get(f"skip{k}", "")) or 0) for k in ("lines", "columns")
        )
        content = text.read_text(file).replace(fields.get("decimalsymbol") or ".", ".")
        rows = [row.replace(",", " ").split()[names:] for row in content.splitlines()[lines:]]
        try:
            data = np.array([row for row in rows if row], dtype=float, ndmin=2)
        except ValueError:
            raise damaged(file, damage_messages.samples_ragged_or_text()) from None
        data, whole = (data if by_channel else data.T), True
    elif kind := _SAMPLE_TYPES.get(fields.get("binaryformat", "")):
        # A V-Amp stores one channel more than its header lists.
        count += bool({f.suffix.lower() for f in (path, *files.values())} & {".ahdr", ".amrk"})
        points, spare = divmod(file.stat().st_size, count * np.dtype(kind).itemsize)
        order: Literal["C", "F"] = "C" if by_channel else "F"
        data = np.memmap(file, kind, "r", 0, (count, points), order) if points else np.empty((0, 0))
        whole = not spare
    else:
        raise bad_field(path, "BinaryFormat")
    stated = text.number(fields.get("datapoints", "")) or 1
    if not whole or len(data) != count or data.shape[1] < stated:
        raise InputError(damage_messages.file_truncated().at(file.name))
    return data


def _with_escapes(description: re.Match[str]) -> str:
    """Some programs leave a comma in a marker's text as it is."""
    return description[0].replace(",", r"\1")


def _markers(
    path: Path, request: Request
) -> tuple[list[tuple[int, str]], dict[int, datetime | None]]:
    """The markers, and the segments' clocks, by their sample."""
    markers = []
    clocks: dict[int, datetime | None] = {0: None}
    for key, value in _fields(path, request.options.encoding).items():
        if not re.fullmatch(r"mk\d+", key):
            continue
        escaped = re.sub(r"(?<=,)[^,]*(,[^,]*[^\d\s,][^,]*)+(?=,\d)", _with_escapes, value, count=1)
        kind, description, position, *rest = [*escaped.split(","), "", ""]
        if not position.strip().isdecimal() or len(rest) < 3:
            raise InputError(device_messages.brainvision_marker_incomplete(key[2:]).at(path.name))
        sample = max(int(position) - 1, 0)
        if kind != "New Segment":
            markers.append((sample, text.tidy((description or kind).replace(r"\1", ","))))
        elif stamp := re.search(r"[12]\d{19}$", value):
            clocks[sample] = wall_clock.dated(stamp[0], "%Y%m%d%H%M%S%f")
            if clocks[sample] is None:
                raise damaged(path, damage_messages.marker_clock_unreadable(key[2:]))
        else:
            clocks[sample] = None
    return markers, clocks
