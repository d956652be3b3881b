"""Telling a pressure line that is cut off, as by an arm cuff, from a circulation that fails.

That is a steady pressure which drains, or within a few beats loses much of its mean or pulse, while
the heart keeps its rate.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping
from statistics import median

from pipeline.signals.live.heartbeats import EcgWitness, Heart, heart_by_stated_rate
from pipeline.signals.live.history import History
from pipeline.signals.live.pressure_beats import Beat, SeriesBeats, WaveformBeats, stated_heart_rate
from pipeline.signals.live.stream import Samples

# Shares of the last few beats' pulse pressure and mean. No faint gets so low within seconds.
CUT_OFF = (0.4, 0.7)
RESTORED = (0.7, 0.85)
FEW_BEATS = 7
LONGEST_CUFF_S = 60  # pulses that stay weak for longer are believed


class PressureLine:
    """The beats and the pauses in a pressure signal, less those that are the line's doing."""

    def __init__(self, present: Collection[str]) -> None:
        pressures = ["BP"] if "BP" in present else ["SYS", "DIA", "MAP"]
        self.channels = tuple(c for c in [*pressures, "HR", "IBI", "ECG"] if c in present)
        self.pulses = WaveformBeats() if "BP" in present else SeriesBeats()
        self._occlusion = Occlusion(self.channels)
        self.cut_off = False

    def update(self, now: int, recent: Mapping[str, Samples]) -> tuple[list[Beat], bool]:
        """This second's beats, and whether the heart has paused."""
        beats = self.pulses.update(now, recent)
        self.cut_off = self._occlusion.cut_off(now, recent, beats, self.pulses.paused)
        return ([], False) if self.cut_off else (beats, self.pulses.paused)


class Occlusion:
    """Notices that the pressure has gone while an independent witness shows the heart steady.

    The witness is the ECG or, beside a waveform, a stated heart rate. A beat series' own rate
    comes from its pulses, and so is none.
    """

    def __init__(self, channels: tuple[str, ...]) -> None:
        self._ecg = EcgWitness() if "ECG" in channels else None
        self._stated = "BP" in channels and ("HR" in channels or "IBI" in channels)
        self._rates = History(20)
        self._trusted: deque[tuple[float, float]] = deque(maxlen=90)  # pulse pressure and mean
        self._since: int | None = None

    def cut_off(
        self, now: int, recent: Mapping[str, Samples], beats: list[Beat], paused: bool
    ) -> bool:
        """Whether this second's beats, or its pause, are the line's doing."""
        if self._ecg is None and not self._stated:
            return False
        rate = self._ecg.update(now, recent) if self._ecg else math.nan
        if self._stated and math.isnan(rate):
            rate = stated_heart_rate(recent, now)
        if self._since is None:
            gone = paused or (beats and self._weak(beats[-1], CUT_OFF))
            if gone and not self._was_falling() and self._heart(now, recent) is Heart.STEADY:
                self._since = now
        elif self._heart(now, recent) is Heart.CHANGED or (
            beats and not self._weak(beats[-1], RESTORED)
        ):
            self._since = None
        elif beats and now - self._since > LONGEST_CUFF_S:
            self._since = None
            self._trusted.clear()  # or the same weak pulses would be withheld again
        if self._since is None:
            self._trusted += [(beat.systolic - beat.diastolic, beat.mean) for beat in beats]
            self._rates.add(rate)
        return self._since is not None

    def _was_falling(self) -> bool:
        """A cuff strikes a steady pressure. What ends a fall is the faint itself."""
        means = [mean for _, mean in self._trusted]
        return bool(means) and median(means[-FEW_BEATS:]) < RESTORED[1] * median(means)

    def _weak(self, beat: Beat, shares: tuple[float, float]) -> bool:
        if not self._trusted:
            return False
        # The longer view too, or the return from a cough or a flush would pass for a drop.
        pulse, mean = (
            min(median(values), median(values[-FEW_BEATS:]))
            for values in zip(*self._trusted, strict=True)
        )
        return beat.systolic - beat.diastolic < shares[0] * pulse or beat.mean < shares[1] * mean

    def _heart(self, now: int, recent: Mapping[str, Samples]) -> Heart:
        usual = self._rates.median(20, 3)
        if math.isnan(usual):
            return Heart.UNKNOWN
        heart = self._ecg.heart(now, usual) if self._ecg else Heart.UNKNOWN
        if heart is Heart.UNKNOWN and self._stated:
            return heart_by_stated_rate(now, recent, usual)
        return heart
