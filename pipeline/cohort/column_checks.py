"""Columns whose values do not suit their heading: those that a study uses, and those it misses."""

import re
from collections.abc import Iterator

import numpy as np

from pipeline.cohort import subject_messages
from pipeline.messages import Message
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS, channel, flow_channel_in
from pipeline.recordings.channels.evidence import is_out_of_range, slow_update_s
from pipeline.recordings.channels.units import factor
from pipeline.recordings.recording import Recording

PRESSURES, RATES = {"SYS", "DIA", "MAP", "BP"}, {"HR", "IBI", "BP", "ECG", "PPG"}
# What it has, the unit, and words of a column that seems to hold it.
_VITALS = {
    "pressure": (PRESSURES, "mmHg", r"bp|press|s[yi]st?\b|s[yi]stol|diast|dru[ck]"),
    "heart rate": (RATES, "bpm", r"\b(hr|rri?|ibi|bpm)\b|heart|puls|herz|hart|card"),
}
_ANY_VITAL = "|".join(named for *_, named in _VITALS.values())
_NO_VITAL = re.compile(r"(?i)o2|sat|temp|resp|breath|angle|tilt|weight|height|quality|batter")
_BEAT_BY_BEAT = ("SYS", "DIA", "MAP", "HR", "IBI", "BP", "ECG", "PPG")


def slow_channels(recording: Recording) -> Iterator[Message]:
    """Yields a warning if a vital sign is updated too seldom to be what its name says."""
    steps_s = {}
    for name in _BEAT_BY_BEAT:
        if name in recording.signals and (row := channel(name)):
            steps_s[name] = slow_update_s(row, recording.signals[name], changes=None)
    if slow := {name: step for name, step in steps_s.items() if step is not None}:
        yield subject_messages.updated_too_seldom(list(slow), max(slow.values()))


def unused_flow(recording: Recording) -> Iterator[Message]:
    """Yields a warning for unknown columns with the unit and size of an absent flow variable."""
    columns: dict[str, str] = {}  # by channel
    for label, signal in recording.signals.items():
        name = None if channel(label) or _NO_VITAL.search(label) else flow_channel_in(signal.unit)
        if name is None or name in recording.signals or not np.isfinite(signal.values).any():
            continue
        is_waveform = (signal.rate or 0) > 10 and np.nanmin(signal.values) <= 0  # as breathing is
        if not is_waveform and not is_out_of_range(BEAT_CHANNELS[name], signal, signal.unit):
            columns.setdefault(name, label)
    if columns:
        yield subject_messages.flow_unused({label: name for name, label in columns.items()})


def unused_vital_signs(recording: Recording) -> Iterator[Message]:
    """Where there is no pressure or no heart rate, the column that seems to hold it."""
    filled = {n: s for n, s in recording.signals.items() if np.isfinite(s.values).any()}
    for what, (sources, unit, named) in _VITALS.items():
        if filled.keys() & sources:
            continue
        signs = {}
        for name, signal in filled.items():
            if not channel(name) and not _NO_VITAL.search(name):
                values = signal.values[np.isfinite(signal.values)]
                # Of the right size, and neither a constant nor a counter.
                steps = np.diff(values)
                sized = (
                    45 < np.median(values) < 180 and (steps < 0).any() and np.mean(steps > 0) < 0.9
                )
                spaced = re.sub(r"[\W_]+", " ", name.lower())
                says = re.search(named, spaced)
                says_nothing = not signal.unit and not re.search(_ANY_VITAL, spaced)
                if factor(signal.unit, unit) or says or (sized and says_nothing):
                    signs[name] = bool(says)
        if signs:
            likeliest_first = sorted(signs, key=lambda name: not signs[name])
            yield subject_messages.vital_sign_unused(what, likeliest_first)
