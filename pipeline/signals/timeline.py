"""A test's pressure and heart rate, a value a second, from whatever its recording holds."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pipeline.errors import InputError
from pipeline.recordings.channels.catalogue import BEAT_CHANNELS
from pipeline.recordings.recording import Recording, Signal
from pipeline.signals.beats.derived import with_derived
from pipeline.signals.gaps import extent
from pipeline.signals.live.beats import PAUSE_S
from pipeline.signals.live.pressure_beats import FROZEN_S, MEAN_TO_SYSTOLIC
from pipeline.signals.pauses import Pause, find_pauses
from pipeline.signals.systolic_fall import each_second

BRIDGED_S = 6.0  # longer than a cuff's routine calibration
OF_THE_HEART = {"BP", "SYS", "MAP", "HR", "IBI", "ECG", "PPG"}
NO_SIGNAL = Signal(np.empty(0), np.empty(0), "")


@dataclass(frozen=True, eq=False)
class Timeline:
    """Each series is indexed by the seconds from the tilt, and is NaN where the signal is lost."""

    systolic: pd.Series  # estimated from the mean pressure, if that is all there is
    diastolic: pd.Series
    rate: pd.Series
    driving: pd.Series  # the systolic pressure, and during a pause what is left of the pressure
    pauses: list[Pause]
    longest_beat_s: float  # of those that are no pause
    has_systolic: bool


def running(series: pd.Series, seconds: int) -> pd.Series:
    """The median around each second, where half of its values are known."""
    return series.rolling(seconds, center=True, min_periods=(seconds + 1) // 2).median()


def timeline_of(recording: Recording, tilt: float, until: float = np.inf) -> Timeline:
    """Nothing from `until` on is looked at."""
    end = min(until, extent(recording)[1])
    recording = recording.between(-np.inf, until)
    recorded = {n: x for n, x in recording.signals.items() if np.isfinite(x.values).any()}
    # A device's own beats spare a search of the waveforms.
    wave = {"BP": recorded["BP"]} if "BP" in recorded and "SYS" not in recorded else {}
    pulses = _derived(wave, ["SYS", "DIA", "IBI"])
    heart = {name: x for name, x in recorded.items() if name != "BP"}
    heart = heart if heart.keys() & {"HR", "IBI"} else _derived(heart, ["IBI"])
    signals = {name: pulses[name] for name in pulses.keys() & {"SYS", "DIA"}} | heart
    systolic, diastolic, mean, rate, ibi = (
        _sound(signals.get(name, NO_SIGNAL), name) for name in ("SYS", "DIA", "MAP", "HR", "IBI")
    )
    has_systolic = bool(len(systolic.times))
    if not has_systolic:
        systolic = replace(mean, values=mean.values / MEAN_TO_SYSTOLIC)
    stated = (
        replace(ibi, values=ibi.values / 1000)
        if len(ibi.times)
        else replace(rate, values=60 / rate.values)
    )
    # That another device, such as an EEG, ran on for longer is no silence of the heart.
    own = Recording({name: recorded[name] for name in recorded.keys() & OF_THE_HEART})
    pauses = find_pauses(
        recorded, systolic, diastolic, stated, end if end == until else extent(own)[1]
    )

    felt = _sound(pulses.get("IBI", NO_SIGNAL), "IBI")
    # A long interval that is no pause is the time for which a device had lost the heart.
    sources = [
        _only(x, x.values < PAUSE_S) for x in (stated, replace(felt, values=felt.values / 1000))
    ]
    sources = [source for source in sources if len(source.times)]
    beats = sources[0] if sources else NO_SIGNAL
    seconds = np.arange(np.ceil(extent(recording)[0] - tilt), end - tilt)
    high, low, interval = (_each_second(x, seconds, tilt) for x in (systolic, diastolic, beats))
    driving = high.copy()
    pauses = [pause._replace(start=pause.start - tilt, end=pause.end - tilt) for pause in pauses]
    for start, stop, longest, _ in (pause for pause in pauses if pause.is_sure):
        interval.loc[start:stop] = longest
        during = driving.loc[start + 1 : stop].index
        left = recorded.get("BP", systolic).between(tilt + start, tilt + stop + PAUSE_S)
        if len(left.times):
            driving.loc[during] = np.interp(during + tilt, left.times, left.values)
    # Each source misses beats now and then, which doubles an interval.
    longest_beat = min((float(source.values.max()) for source in sources), default=np.nan)
    return Timeline(high, low, 60 / interval, driving, pauses, longest_beat, has_systolic)


def _derived(signals: dict[str, Signal], names: list[str]) -> dict[str, Signal]:
    with suppress(InputError):  # a waveform too slow to show beats
        return with_derived(Recording(signals), names).signals
    return signals


def _sound(signal: Signal, name: str) -> Signal:
    """Without implausible values, and without a pressure that the device only repeats."""
    known, times, values = BEAT_CHANNELS[name], signal.times, signal.values
    kept = (values >= known.low) & (values <= known.high) & (signal.unit == known.unit)
    if known.unit == "mmHg" and len(values):
        changed = np.where(np.diff(values, prepend=np.nan) != 0, times, -np.inf)
        kept &= times - np.maximum.accumulate(changed) < FROZEN_S
    return _only(signal, kept)


def _only(signal: Signal, kept: np.ndarray) -> Signal:
    return Signal(signal.times[kept], signal.values[kept], signal.unit)


def _each_second(signal: Signal, seconds: np.ndarray, tilt: float) -> pd.Series:
    return pd.Series(each_second(signal, seconds + tilt, BRIDGED_S), seconds, dtype=float)
