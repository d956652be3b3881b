"""What must be true of any test, whoever read its files. A failed check excludes nobody."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pipeline.cohort import subject_messages
from pipeline.cohort.time_checks import question_about_tilt
from pipeline.errors import InputError
from pipeline.messages import Message, Severity
from pipeline.recordings.recording import Recording, Signal
from pipeline.signals.beats.derived import with_derived
from pipeline.signals.gaps import extent
from pipeline.signals.tilt_test import TiltTest

FEWEST_BEATS = 30
AGREEMENT = 0.15  # two measures of one thing lie within this share of each other
DISORDERED = 0.1  # of the beats; a device's pressures may cross in an artefact
OVERRUN_S = 60  # a recording may be stopped just before the time is noted
# No rhythm of the heart takes so many beats to repeat itself, and then does so this closely.
WAVE_SAMPLES, WAVE_LIKENESS = 25, 0.7
RATE_FITS, RATE_MISFITS = 0.01, 0.04  # a column's relative distance from the rows' own rate


T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Checked(Generic[T]):
    """What a task has made of a test, with the test's `failed_checks`."""

    result: T
    failed_checks: tuple[Message, ...]


def failed_checks(test: TiltTest) -> tuple[Message, ...]:
    recording = test.recording
    measured = {
        name: Signal(signal.times[known], signal.values[known], signal.unit, signal.rate)
        for name, signal in recording.signals.items()
        if name in ("SYS", "MAP", "DIA", "HR", "IBI")
        and (known := np.isfinite(signal.values)).sum() >= FEWEST_BEATS
    }
    return (
        *(message for message in recording.messages if message.severity is Severity.WARNING),
        *filter(None, [question_about_tilt(test)]),
        *_times(test),
        *_pressures(measured),
        *_intervals(measured),
        *_misplaced_rate(measured),
        *_rate_of_waveforms(test, measured.get("HR")),
    )


def _times(test: TiltTest) -> Iterator[Message]:
    moments = {"nitroglycerin": test.ntg, "faint": test.syncope, "tilt-down": test.tilt_down}
    moments = {"tilt": test.tilt} | moments
    times = {name: time for name, time in moments.items() if time is not None}
    order = [("tilt", name) for name in times if name != "tilt"]
    for first, then in (*order, ("nitroglycerin", "tilt-down"), ("faint", "tilt-down")):
        if first in times and then in times and times[then] < times[first] - 1:
            yield subject_messages.times_out_of_order(first, times[first], then, times[then])
            break
    end = extent(test.recording)[1]
    if (last := max(times, key=times.__getitem__)) and times[last] > end + OVERRUN_S:
        yield subject_messages.time_past_the_end(last, times[last], end)


def _pressures(signals: Mapping[str, Signal]) -> Iterator[Message]:
    for high, low in (("SYS", "DIA"), ("SYS", "MAP"), ("MAP", "DIA")):
        if high in signals and low in signals:
            upper, lower = _paired(signals[high], signals[low])
            if len(upper) and (share := float(np.mean(upper <= lower))) > DISORDERED:
                yield subject_messages.pressures_out_of_order(high, low, share)
                return


def _intervals(signals: Mapping[str, Signal]) -> Iterator[Message]:
    if (ibi := signals.get("IBI")) is None:
        return
    if "HR" in signals and len((pair := _paired(signals["HR"], ibi))[0]):
        seconds = float(np.median(pair[0] * pair[1])) / 1000
        if abs(seconds / 60 - 1) > AGREEMENT:
            yield subject_messages.rate_contradicts_interval(seconds)
    if ibi.rate:
        return  # resampled, so that its rows are no beats
    steps = np.diff(ibi.times)
    unbroken = steps < 2.5 * np.median(steps)
    share = float(np.minimum(ibi.values[1:] / 1000, 5)[unbroken].sum() / steps[unbroken].sum())
    if abs(share - 1) > AGREEMENT:
        yield subject_messages.intervals_contradict_clock(share)
    elif _are_1024ths(ibi, steps):
        yield subject_messages.intervals_outrun_clock()
    elif period := _wave_period(ibi.values[:4000]):
        yield subject_messages.intervals_repeat(period)


def _are_1024ths(ibi: Signal, steps: np.ndarray) -> bool:
    """Whether the intervals outrun the clock by 2.4%, as those of a chest strap's own unit do."""
    # A coarse clock shows that only over many beats. Some stretches may have lost a few.
    beats = 4 * FEWEST_BEATS
    if len(steps) < 2 * beats:
        return False
    summed, passed = (np.cumsum(each) for each in (ibi.values[1:] / 1000, steps))
    ratios = (summed[beats:] - summed[:-beats]) / (passed[beats:] - passed[:-beats])
    return bool(abs(np.median(ratios) - 1.024) < 0.008)


def _misplaced_rate(signals: Mapping[str, Signal]) -> Iterator[Message]:
    """Where the rows are beats, their spacing tells which column is the heart rate."""
    misses = {}
    for name, signal in signals.items():
        if not signal.rate and name != "IBI":
            steps, values = np.diff(signal.times) / 60, signal.values
            misses[name] = min(np.median(abs(own * steps - 1)) for own in (values[1:], values[:-1]))
    closest = min(misses, key=misses.__getitem__, default="")
    if "HR" in misses and misses[closest] < RATE_FITS and misses["HR"] > RATE_MISFITS:
        yield subject_messages.rate_in_other_column(closest)


def _wave_period(values: np.ndarray) -> int | None:
    """After how many values the series repeats itself, if it does so as no heart would."""
    width = 8 * WAVE_SAMPLES
    if len(values) < 5 * width:
        return None
    swings = (values - np.convolve(values, np.ones(width) / width, "same"))[width:-width]
    likeness = np.fft.irfft(np.abs(np.fft.rfft(swings, 2 * len(swings))) ** 2)[: 7 * width]
    likeness /= likeness[0] or 1
    fallen = int(np.argmax(likeness < 0))
    period = fallen + int(np.argmax(likeness[fallen : 6 * fallen + 1]))
    return period if period >= WAVE_SAMPLES and likeness[period] > WAVE_LIKENESS else None


def _rate_of_waveforms(test: TiltTest, stated: Signal | None) -> Iterator[Message]:
    """A wrong sampling rate shows where the device also gave the heart rate."""
    near, ratios = test.recording.between(test.tilt - 60, test.tilt + 60).signals, {}
    for name in sorted(near.keys() & {"BP", "ECG"}) if stated else ():
        with suppress(InputError):  # too slow to show beats
            counted = with_derived(Recording({name: near[name]}), ["HR"]).signals["HR"]
            ratio = np.divide(*_paired(counted, stated or counted))
            # A poor waveform gives rates that scatter, and a wrong clock one steady factor.
            usual = (
                np.median(ratio[~np.isnan(ratio)])
                if np.isfinite(ratio).sum() >= FEWEST_BEATS
                else 1
            )
            ratios[name] = (
                usual if np.sum(np.abs(ratio / usual - 1) < 0.1) > 0.7 * len(ratio) else 1
            )
    if ratios and all(abs(ratio - 1) > AGREEMENT for ratio in ratios.values()):
        name = min(ratios)
        yield subject_messages.waveform_contradicts_rate(name, float(ratios[name]))


def _paired(first: Signal, second: Signal) -> tuple[np.ndarray, np.ndarray]:
    """The first's values with the second's, where that has one within a second."""
    places = np.searchsorted(second.times, first.times - 1e-3).clip(max=len(second.times) - 1)
    near = np.abs(second.times[places] - first.times) <= 1
    return first.values[near], second.values[places[near]]
