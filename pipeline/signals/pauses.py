"""The heart's pauses in a finished recording.

The monitors' detector tells a pause from a lost cuff. It is slow, so it is only played over the
stretches that may hold one.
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


class Pause(NamedTuple):
    """A stretch without a pulse."""

    start: float
    end: float
    longest_s: float  # between two heartbeats, of which some may give no pulse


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
    long = [(t - s, t, s) for t, s in zip(stated.times, stated.values, strict=True) if s >= PAUSE_S]
    if not len(pressure.times):
        return [Pause(*each) for each in long]
    suspects = [(start, time + length) for start, time, length in long]
    wave, edges = recorded.get("BP"), np.append(diastolic.times, end)
    if wave is None and end - pressure.times[-1] > PAUSE_S:
        suspects.append((pressure.times[-1], min(end, pressure.times[-1] + LEAD_IN_S)))
    for gap in np.flatnonzero(np.diff(edges) >= PAUSE_S) if wave else ():
        assert wave is not None
        if (
            wave.between(*edges[gap : gap + 2]).values < diastolic.values[gap] - DRAINED_MMHG
        ).any():
            suspects.append((edges[gap], edges[gap + 1]))

    stretches: list[list[float]] = []
    for first, last in sorted(suspects):
        if not stretches or first - LEAD_IN_S > stretches[-1][1]:
            stretches.append([first - LEAD_IN_S, last])
        stretches[-1][1] = min(max(stretches[-1][1], last + WINDOW_S), end)
    found = [pause for each in stretches for pause in _pulseless(recorded, *each)]
    judged = [_judged(pause, pressure, stated, wave is not None, end) for pause in found]
    return [pause for pause in judged if pause]


def _pulseless(recorded: Mapping[str, Signal], start: float, end: float) -> list[Pause]:
    tracker = _Pauses(recorded)
    parts = {name: recorded[name].between(start, end) for name in tracker.channels}
    seen = list(Stream(tracker).push({n: (x.times, x.values) for n, x in parts.items()}, end))
    pulses, found = np.unique(tracker.pulses), []
    for first, after in runs(np.array([each.state is State.ALARM for _, each in seen], bool)):
        since = pulses[pulses <= seen[first][0] - PAUSE_S + 1].max(initial=start)
        until = seen[after - 1][0]
        times = [since, *pulses[(pulses > since) & (pulses < until)], until]
        found.append(Pause(float(since), float(until), float(np.diff(times).max())))
    return found


def _judged(pause: Pause, pressure: Signal, stated: Signal, wave: bool, end: float) -> Pause | None:
    """The heart's own intervals, where there are any, overrule the pulse."""
    longest = stated.between(pause.start - 1, pause.end + 2).values.max(initial=0)
    if not wave:  # a device that has lost the pulse for a while may write that as one interval
        before = pressure.between(pause.start - 120, pause.start + 0.1).values
        after = pressure.between(pause.start + 0.1, pause.end + PAUSE_S).values
        if len(before) and len(after) and after.min() > np.median(before) - DRAINED_MMHG:
            return None
    if longest >= PAUSE_S:
        return pause._replace(longest_s=float(longest))
    beats_on = len(set(stated.between(pause.start + 1, pause.end - 1).values)) > 2
    is_seen = wave or pause.end >= end - 1  # a silence between a device's beats shows nothing
    return pause if is_seen and not beats_on and pause.longest_s >= PAUSE_S else None
