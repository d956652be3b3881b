"""A WFDB header and its annotation files.

The wfdb package drops a micro sign, stops at a dot in a unit, and refuses dates that real headers
have, so these are parsed here.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings import limits
from pipeline.recordings.blame import bad_field, cut_short
from pipeline.recordings.channels.names import begins_a_short_name
from pipeline.recordings.channels.units import is_unit
from pipeline.recordings.formats import wfdb_messages
from pipeline.recordings.tables import text, wall_clock

# By storage format. The last three are compressed, and 0 stores nothing.
SAMPLE_BYTES = {8: 1, 16: 2, 24: 3, 32: 4, 61: 2, 80: 1, 160: 2, 212: 1.5, 310: 4 / 3, 311: 4 / 3}
SAMPLE_BYTES |= {508: 0, 516: 0, 524: 0, 0: 0}
_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]+)(?:\((-?\d+)(?:\.0*)?\))?(?:/(.*))?")
_INTEGER = re.compile(r"[+-]?\d+(\.0*)?")
_INTEGERS = ("ADC resolution", "ADC zero", "initial value", "checksum", "block size")
_SKIP, _AUX = 59, 63  # codes in an annotation file; those between them modify an annotation


@dataclass(frozen=True)
class WfdbSignal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int  # of the first sample, in bytes
    gain: float  # 0 if it is not calibrated
    baseline: int
    unit: str
    initial: int
    label: str


@dataclass(frozen=True)
class Header:
    rate: float  # of frames
    length: int  # in frames; 0 if it is not stated
    clock: str
    signals: list[WfdbSignal]
    segments: list[tuple[str, int]]  # each one's name and length; `~` is a pause


def lines_of(content: str) -> list[list[str]]:
    lines = (line.split() for line in re.split("[\r\n]", content))
    return [words for words in lines if words and not words[0].startswith("#")]


def read_header(path: Path, encoding: str | None) -> Header:
    content = text.read_text(path, encoding)
    record, *rest = lines_of(content) or [[""]]
    name, count, rate, length = [*record, *["", "", "250", "0"][len(record) :]][:4]
    _, in_segments, segments = name.partition("/")
    stated = _integer(path, "number of signals", count)
    limits.check_channels(path, stated)
    if in_segments:
        stated = _integer(path, "number of segments", segments)
    frequency = text.number(re.split("[/(]", rate)[0])
    if not frequency or not 0 < frequency < np.inf:
        raise bad_field(path, "sampling frequency")
    # A remark may have lost its #. A signal's or a segment's line has a number after its name.
    while len(rest) > stated and not _STORAGE.fullmatch("".join(rest[-1][1:2])):
        rest.pop()
    if len(rest) != stated:
        field = f"number of {'segments' if in_segments else 'signals'}"
        raise InputError(
            wfdb_messages.wfdb_lines_miscounted(field, stated, len(rest)).at(path.name)
        )
    last = content.rpartition("\n")[2].split()
    lacks_line_end = rest and last == rest[-1] and not in_segments
    if lacks_line_end and begins_a_short_name(_signal(path, stated, last).label):
        raise cut_short(path.name)
    return Header(
        frequency,
        _integer(path, "number of samples", length),
        " ".join(record[4:]),
        [] if in_segments else [_signal(path, i, words) for i, words in enumerate(rest, 1)],
        [(w[0], _integer(path, "segment length", "".join(w[1:2]))) for w in rest if in_segments],
    )


def start_of(header: Header, messages: list[Message]) -> datetime | None:
    """The time and the date come in either order."""
    words = re.split(r" |(?<=\d)T", header.clock) if header.clock else []
    time = next((word for word in words if ":" in word), "")
    fields = [text.number(field) for field in time.split(":")]
    seconds = sum((field or 0) * 60**i for i, field in enumerate(reversed(fields)))
    if None in fields or not 0 <= seconds < wall_clock.DAY_S:
        if words:
            messages.append(wfdb_messages.wfdb_base_time_unreadable())
        return None
    date = next((re.sub("[-.]", "/", word) for word in words if word != time), "")
    if not date.strip("0/"):
        return wall_clock.undated(seconds) if seconds else None
    if day := wall_clock.dated(date, "%d/%m/%Y", "%d/%m/%y", "%Y/%m/%d"):
        return day + timedelta(seconds=seconds)
    messages.append(wfdb_messages.wfdb_base_date_unreadable())
    return wall_clock.undated(seconds)


def read_annotations(path: Path) -> list[tuple[int, int, bytes]] | None:
    """The sample, code and text of those with a text; None if this is no whole annotation file."""
    data = path.read_bytes()
    words = np.frombuffer(data[: len(data) // 2 * 2], "<u2").tolist()
    found: list[tuple[int, int, bytes]] = []
    sample, code, at = 0, 0, 0
    while at < len(words) - 2 or (at < len(words) and words[at] >> 10 != _SKIP):
        kind, number = divmod(words[at], 1024)
        at += 1
        if not kind and not number:
            return None if any(words[at:]) or len(data) % 2 else found
        if kind == _SKIP:
            sample += ((words[at] << 16 | words[at + 1]) + 2**31) % 2**32 - 2**31
            at += 2
        elif kind == _AUX:
            if note := data[2 * at : 2 * at + number].partition(b"\0")[0].strip():
                found.append((sample, code, note))
            at += (number + 1) // 2
        elif kind < _SKIP:
            sample, code = sample + number, kind
    return None


def _signal(path: Path, number: int, words: list[str]) -> WfdbSignal:
    whose = f" of signal {number}"
    storage = _STORAGE.fullmatch("".join(words[1:2]))
    if not storage or int(storage[1]) not in SAMPLE_BYTES:
        raise bad_field(path, "format" + whose)
    scale = _GAIN.fullmatch("".join(words[2:3]) or "0")
    gain = text.number(scale[1]) if scale else None
    if not scale or gain is None or not np.isfinite(gain):
        raise bad_field(path, "gain" + whose)
    integers: list[int] = []
    rest, unit = words[3:], scale[3] or "mV"
    if rest and is_unit(unit + rest[0]) and rest[0].isalpha() and not is_unit(unit):
        unit += rest.pop(0)  # as in `mm Hg`
    while rest and len(integers) < len(_INTEGERS) and _INTEGER.fullmatch(rest[0]):
        integers.append(int(float(rest.pop(0))))
    # A description may come early, but then no further numbers follow its first word.
    if len(integers) < len(_INTEGERS) and any(map(_INTEGER.fullmatch, rest)):
        raise bad_field(path, _INTEGERS[len(integers)] + whose)
    zero = integers[1] if len(integers) > 1 else 0
    return WfdbSignal(
        file=Path(words[0]).name,
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=gain,
        baseline=int(scale[2] or zero),
        unit=unit,
        initial=integers[2] if len(integers) > 2 else zero,
        label=text.tidy(" ".join(rest)),
    )


def _integer(path: Path, name: str, word: str) -> int:
    if not _INTEGER.fullmatch(word) or word.startswith("-"):
        raise bad_field(path, name)
    return int(float(word))
