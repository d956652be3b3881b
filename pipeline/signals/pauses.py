"""The heart's pauses in a finished recording.

In a waveform, the monitors' detector tells a pause from a lost cuff. It is slow, so it is only
played over the stretches that may hold one. A beat series states its own intervals.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pipeline.recordings.recording import Signal
from pipeline.signals.live.beats import PAUSE_S
from pipeline.signals.live.occlusion import PressureLine
from pipeline.signals.live.pressure_beats import WINDOW_S
from pipeline.signals.live.stream import Observation, Samples, State, Stream
from pipeline.signals.waveforms import runs

LEAD_IN_S = 30  # for the detector to learn the usual beat
DRAINED_MMHG = 8.0  # any real pause loses more pressure than this
COLLAPSED_MMHG = 25.0
SLOWER = 1.15  # the last beats before a reflex pause, against the earlier ones


class Pause(NamedTuple):
    """A stretch without a pulse."""

    start: float
    end: float
    longest_s: float  # between two heartbeats, of which some may give no pulse
    is_sure: bool = True  # or else the cuff may have lost the pulse


class _Pauses:
    window_s = WINDOW_S

    def __init__(self, recorded: Mapping[str, Signal]) -> None:
        self._line = PressureLine(recorded)
        self.channels, self.pulses = self._line.channels, list[float]()

    def observe(self, now: int, recent: Mapping[str, Samples]) -> Observation:
        _, paused = self._line.update(now, recent)
        self.pulses.append(self._line.pulses.last_pulse)
        return Observation(State.ALARM if paused else State.OK)


def find_pauses(
    recorded: Mapping[str, Signal], pressure: Signal, diastolic: Signal, stated: Signal, end: float
) -> list[Pause]:
    """`pressure` and `diastolic` have a value a beat, and `stated` the ECG's or device's intervals
    in seconds. None of the three has NaN."""
    is_new = np.diff(stated.values, prepend=0) != 0  # a sampled series repeats each value
    is_long = is_new & (stated.values >= PAUSE_S)
    long = list(zip(stated.times[is_long].tolist(), stated.values[is_long].tolist(), strict=True))
    if not len(pressure.times):
        stated_pauses = [Pause(time - length, time, length) for time, length in long]
        return stated_pauses + [p for p in _silences(stated.times, end) if p.end == end]
    if "BP" not in recorded:
        found = _in_beats(recorded, pressure, long, end)
        return [p for p in found if p.is_sure or not _goes_on(stated, p.start, p.end)]

    suspects = [(time - length, time + length) for time, length in long]
    edges = np.append(diastolic.times, end)
    for gap in np.flatnonzero(np.diff(edges) >= PAUSE_S):
        wave = recorded["BP"].between(*edges[gap : gap + 2]).values
        if (wave < diastolic.values[gap] - DRAINED_MMHG).any():
            suspects.append((edges[gap], edges[gap + 1]))
    stretches: list[list[float]] = []
    for first, last in sorted(suspects):
        if not stretches or first - LEAD_IN_S > stretches[-1][1]:
            stretches.append([first - LEAD_IN_S, last])
        stretches[-1][1] = min(max(stretches[-1][1], last + WINDOW_S), end)
    found = []
    for pause in (pause for each in stretches for pause in _pulseless(recorded, *each)):
        # The heart's own intervals, where there are any, overrule the pulse.
        longest = float(stated.between(pause.start - 1, pause.end + 2).values.max(initial=0))
        if longest >= PAUSE_S:
            found.append(Pause(pause.start, pause.end, longest))
        elif pause.longest_s >= PAUSE_S and not _goes_on(stated, pause.start, pause.end):
            found.append(pause)
    return found


def _pulseless(recorded: Mapping[str, Signal], start: float, end: float) -> list[Pause]:
    tracker = _Pauses(recorded)
    parts = {name: recorded[name].between(start, end) for name in tracker.channels}
    seen = list(Stream(tracker).push({n: (x.times, x.values) for n, x in parts.items()}, end))
    pulses, found = np.unique([time for time in tracker.pulses if time > start]), []
    for first, after in runs(np.array([each.state is State.ALARM for _, each in seen], bool)):
        earlier, until = pulses[pulses <= seen[first][0] - PAUSE_S + 1], seen[after - 1][0]
        times = [
            earlier.max(initial=start),
            *pulses[len(earlier) : pulses.searchsorted(until)],
            until,
        ]
        # A cuff that deflates or is cut off drains too, but the heart does not slow for it.
        intervals = np.diff(earlier)
        slowed = len(intervals) > 5 and np.median(intervals[-3:]) > SLOWER * np.quantile(
            intervals, 0.25
        )
        found.append(
            Pause(float(times[0]), float(until), float(np.diff(times).max()), bool(slowed))
        )
    return found


def _in_beats(
    recorded: Mapping[str, Signal], pressure: Signal, long: list[tuple[float, float]], end: float
) -> list[Pause]:
    """A device that loses the pulse may write that as one interval, but the pressure then stays."""

    def fall(start: float, stop: float) -> float:
        before = pressure.between(start - 120, start + 0.1).values
        after = pressure.between(start + 0.1, stop + PAUSE_S).values
        return float(np.median(before) - after.min()) if len(before) and len(after) else 0.0

    found = []
    for time, length in long:
        # An interval ends at its row in some exports, and begins there in others.
        spans = (time - length, time), (time, time + length)
        still = [span for span in spans if not _goes_on(pressure, *span)]
        start, stop = (still or spans)[0]
        if still or fall(start, stop) > COLLAPSED_MMHG:  # else the device missed some beats
            found.append(Pause(start, stop, length, fall(start, stop) > DRAINED_MMHG))
    rows = next(recorded[name].times for name in ("SYS", "MAP") if name in recorded)
    for silence in _silences(rows, end):
        is_new = not any(p.start < silence.end and silence.start < p.end for p in found)
        if is_new and (silence.end == end or fall(silence.start, silence.end) > COLLAPSED_MMHG):
            found.append(silence)
    return found


def _silences(times: np.ndarray, end: float) -> list[Pause]:
    times = np.append(times, end)
    steps = np.diff(times)
    long = np.flatnonzero(steps > max(PAUSE_S + 1, 3 * np.median(steps) if len(steps) else 0))
    return [Pause(times[i], times[i + 1], steps[i], is_sure=False) for i in long]


def _goes_on(signal: Signal, start: float, end: float) -> bool:
    """A device may hold its last value through a pause, so only new values show beats."""
    return len(set(signal.between(start + 0.5, end - 0.5).values)) > 2
