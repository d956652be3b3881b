"""Times for beats that have none, or only coarse ones, from the running sum of their intervals."""

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings.channels.catalogue import SENTINELS
from pipeline.recordings.tables import row_time_messages
from pipeline.recordings.tables.timing import Where, opening, usual_step

_SHORTEST_S, _LONGEST_S = 0.24, 3.0  # of all but a few of a recording's intervals
_FIRST_BEATS = 60  # judged alone, so that no later beat changes how an earlier one is timed


def in_seconds(values: np.ndarray, scale: float | None = None) -> np.ndarray | None:
    """The column in seconds if it can be beat intervals; without a `scale`, in ms or in s."""
    first = values[values > 0][:_FIRST_BEATS]
    for each in [scale] if scale else [0.001, 1.0]:
        plausible = (first * each >= _SHORTEST_S) & (first * each <= _LONGEST_S)
        if len(first) and plausible.mean() > 0.7:
            return values * each
    return None


def rise_unevenly(values: np.ndarray) -> bool:
    """Whether the first values rise by steps that vary, as neither intervals nor a clock do."""
    steps = np.diff(values[: _FIRST_BEATS + 1])
    return len(steps) >= 20 and steps.min() > 0 and np.ptp(steps) > 0.02 * np.median(steps)


def is_sampled(values: np.ndarray, count: int = 400) -> bool:
    """Whether the first rows are samples of a smooth or held series, and not a beat each."""
    steps = np.diff(values[np.isfinite(values)][:count])
    if len(steps) < 10:
        return False
    return bool(np.mean(steps == 0) > 0.5 or np.diff(steps).std() < 0.7 * steps.std())


def running_sum(seconds: np.ndarray, where: Where) -> np.ndarray:
    """The time of the beat that ends each interval; NaN for a row without one."""
    # A code may fill an unused place, or stand for any time without a beat.
    is_code = np.isin((seconds * 1000).round(), [code for code in SENTINELS if code > 3000])
    known = (seconds > 0) & ~is_code
    lost = ~known & (seconds != 0)
    lost[: np.argmax(known)] = lost[len(known) - np.argmax(known[::-1]) :] = False
    if lost.any():
        row = int(np.argmax(lost))
        raise InputError(row_time_messages.interval_missing(bool(is_code[row])).at(where(row)))
    return np.where(known, np.cumsum(np.where(known, seconds, 0)).round(6), np.nan)


def beat_times(
    stamps: np.ndarray, columns: list[np.ndarray], intervals: np.ndarray | None
) -> np.ndarray | None:
    """Finer times for rows that are a beat each but share coarse stamps; None for other rows."""
    steps = np.diff(stamps)
    shared = steps == 0
    whole = bool(len(steps)) and np.abs(steps - np.rint(steps)).max() < 1e-6

    def differ(values: np.ndarray) -> bool:
        return bool((np.abs(np.diff(values)[shared]) > 0).any())

    if intervals is not None and _add_up(stamps, intervals):
        # A slow heart skips whole seconds where a fast one shares them.
        skips = whole and np.sum(steps[: opening(stamps)] == 2) > 1
        if skips or differ(intervals):
            return _along(stamps, intervals)
    if whole and steps.any() and any(map(differ, columns)) and shared.mean() < 0.75:
        starts, first, counts = np.unique(stamps, return_index=True, return_counts=True)
        tick = max(float(np.gcd.reduce(np.rint(np.diff(starts[:30])).astype(int))), 1.0)
        place = np.arange(len(stamps)) - np.repeat(first, counts)
        return stamps + tick * place / np.repeat(counts, counts)
    return None


def _add_up(stamps: np.ndarray, intervals: np.ndarray) -> bool:
    """Whether, at the start, the intervals fill the time that the stamps say has passed."""
    first = np.flatnonzero(np.diff(stamps) > 0)[:_FIRST_BEATS] + 1
    if not len(first):
        return False
    passed = np.diff(stamps[first], prepend=stamps[0])
    summed = np.diff(np.nancumsum(intervals)[np.append(0, first)])
    unbroken = passed < 3 * np.median(passed)
    return bool(0.7 < summed[unbroken].sum() / passed[unbroken].sum() < 1.3)


def _along(stamps: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """The running sum, which starts again from a row's stamp where beats were lost."""
    slack = usual_step(stamps) + 1.5
    times = [float(stamps[0])]
    for stamp, interval in zip(stamps[1:].tolist(), intervals[1:].tolist(), strict=True):
        time = times[-1] + interval
        if not (interval > 0 and abs(time - stamp) <= slack):
            time = max(stamp, times[-1] + _SHORTEST_S)
        times.append(time)
    return np.round(times, 6)
