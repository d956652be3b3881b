"""The time of each row of a user's table: stated, summed from intervals, or counted at a rate.

Each of the three ways returns the times, and leaves the signals in `export.tracks`.
"""

import numpy as np
import pyarrow as pa

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.blame import BadFile
from pipeline.recordings.channels import units
from pipeline.recordings.channels.catalogue import ARM_CUFF_S, BEAT_CHANNELS, channel, is_waveform
from pipeline.recordings.export import Export, Request
from pipeline.recordings.recording import Signal
from pipeline.recordings.tables import (
    heading_grammar,
    intervals,
    row_time_messages,
    signal_header,
    text,
)
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.timed_columns import FASTEST_BEAT_S, Track, timed_signals
from pipeline.recordings.tables.timing import check_order, opening, read_times, usual_step

_LONG_S = 3 * 3600  # for a tilt test
_LONGEST_BURST_S = 1.5


def _intervals(tracks: list[Track], request: Request) -> np.ndarray | None:
    """The table's intervals between beats, in seconds."""
    for label, unit, values in tracks:
        if request.name(label, unit) == "IBI":
            scale = units.factor(request.unit(label, "IBI") or unit, "s")
            return intervals.in_seconds(values, scale)
    return None


def read_beat_times(table: Table, request: Request, export: Export) -> bool:
    """Returns whether the table's one column rises as the times of beats do, and reads it if so."""
    label, unit = heading_grammar.split_unit(table.header[0])
    name = request.name(label, unit)
    if (channel(name) and name != "IBI") or text.number(table.first(0)) is None:
        return False
    try:
        values = table.numbers(0)
    except InputError:
        return False
    values = values[~np.isnan(values)]
    if not intervals.rise_unevenly(values):
        return False
    scale = units.factor(request.unit(label, "time", "IBI") or unit, "s")
    # Without a unit, whole numbers could be milliseconds, or samples at any rate.
    steps_s = intervals.in_seconds(np.diff(values), scale or 1.0)
    if steps_s is None:
        if scale or not 30 < np.median(np.diff(values)) < 10_000:
            return False
        raise BadFile(row_time_messages.beat_times_without_unit().at(table.path.name))
    times, export.start = read_times(table, 0, scale or 1.0)
    times = times[~np.isnan(times)]
    check_order(times, table.where)
    unit = request.unit("IBI") or "ms"  # which `canonical` will take it to be in
    steps = (steps_s / (units.factor(unit, "s") or 1)).round(6)
    export.tracks = [("IBI", Signal(times[1:], steps, unit))]
    export.messages.append(row_time_messages.lone_column_taken_for_beat_times())
    request.read_anyway(label)
    return True


def summed(
    table: Table, tracks: list[Track], request: Request, export: Export, stated_hz: float | None
) -> np.ndarray | None:
    """Times for a table without any, if its rows are beats with their intervals."""
    rate = request.options.rate
    messages = [row_time_messages.beats_timed_by_intervals()]
    if len(table.header) == len(tracks) == 1 and not request.recognise(*tracks[0][:2]):
        label, unit, values = tracks[0]
        # Numbers near 800 may also be a converter's counts, which are many and lie close.
        wave = len(values) > 2000 and intervals.is_sampled(values, 2000)
        named = label != signal_header.UNNAMED and (rate is not None or request.options.columns)
        if wave or named or len(values) < 10 or (unit and not units.factor(unit, "s")):
            return None
        if stated_hz:
            raise BadFile(row_time_messages.intervals_or_samples(stated_hz).at(table.path.name))
        if (seconds := intervals.in_seconds(values)) is not None and np.nansum(seconds) > _LONG_S:
            export.messages.append(row_time_messages.lone_column_lasts_hours())
        tracks = [("IBI", unit or (label if units.factor(label, "s") else ""), values)]
        request.read_anyway(label)
        messages.append(row_time_messages.lone_column_taken_for_intervals())
    seconds = _intervals(tracks, request)
    channels = [name for label, unit, _ in tracks if channel(name := request.name(label, unit))]
    if seconds is None or any(map(is_waveform, channels)):
        return None
    if rate is not None:
        # The rate may be meant for the cohort's other files, or for intervals that were resampled.
        sampled = rate <= 10 or intervals.is_sampled(seconds) or np.isnan(seconds).mean() > 0.2
        if len(channels) > 1 or (rate > 1 and sampled):
            return None
        messages.append(row_time_messages.rate_ignored_for_intervals())
    elif len(seconds) > 100 and np.mean(np.diff(seconds[:400]) == 0) > 0.6 and np.ptp(seconds) > 0:
        return None  # each interval is held for several rows
    times = intervals.running_sum(seconds, table.where)
    beats = ~np.isnan(times)
    limits.check_duration(table.path.name, times[beats][-1])
    export.tracks = [(label, Signal(times[beats], v[beats], unit)) for label, unit, v in tracks]
    export.messages += messages
    return times


def counted(table: Table, tracks: list[Track], request: Request, export: Export) -> np.ndarray:
    """Times from the stated rate."""
    rate = request.options.rate
    if table.header == [signal_header.UNNAMED]:
        raise signal_header.unnamed(table.path.name, 1)
    if rate is None:
        raise BadFile(row_time_messages.no_time_column().at(table.path.name))
    filled = np.logical_or.reduce([~np.isnan(values) for _, _, values in tracks])
    rows = len(next(iter(table.columns.values())))
    limits.check_duration(table.path.name, rows / rate)
    times = np.arange(rows) / rate
    end = len(filled) - int(np.argmax(filled[::-1])) if tracks else 0
    if tracks and not filled[:end].all():
        export.messages.append(row_time_messages.empty_rows_are_gaps())
    export.tracks = [
        (label, Signal(times[:end], values[:end], unit, float(rate)))
        for label, unit, values in tracks
    ]
    return times


def timed(
    table: Table,
    clock: int,
    tracks: list[Track],
    request: Request,
    export: Export,
    stated_hz: float | None = None,
) -> np.ndarray:
    is_temporal = pa.types.is_temporal(table.columns[clock].type)
    first = None if is_temporal else text.number(table.first(clock))
    try:
        scale = (
            None if first is None else signal_header.time_scale(table.header[clock], request, first)
        )
    except InputError as error:
        raise InputError(error.message.at(table.path.name)) from None
    times, export.start = read_times(table, clock, scale or 1.0)
    times = _within_packets(times, tracks)
    tracks = _without_false_waveforms(times, tracks, request, export)
    known = [request.name(label, unit) for label, unit, _ in tracks]
    columns = [values for _, _, values in tracks]
    if any(map(is_waveform, known)):
        times = _without_bursts(table, times, request.options.rate or stated_hz, export)
    if scale is None and first is not None:
        _refuse_other_units(table, times, known, columns)
    if tracks and not any(map(is_waveform, known)):
        rows = np.flatnonzero(~np.isnan(times))
        check_order(times[rows], lambda i: table.where(rows[i]))
        seconds = _intervals(tracks, request)
        finer = intervals.beat_times(
            times[rows], [v[rows] for v in columns], None if seconds is None else seconds[rows]
        )
        if finer is not None:
            times[rows] = finer
            export.messages.append(row_time_messages.timestamps_coarser_than_beats())
    export.tracks = timed_signals(table, times, tracks, request)
    return times


def _within_packets(times: np.ndarray, tracks: list[Track]) -> np.ndarray:
    """Some loggers give a time only to the first of each so many samples."""
    firsts = np.flatnonzero(~np.isnan(times))
    if not 2 < len(firsts) < len(times) / 2 or firsts[0] or np.ptp(np.diff(firsts)):
        return times
    step = np.median(np.diff(times[firsts[:30]])) / firsts[1]
    if not 0 < step < FASTEST_BEAT_S or not any(np.isfinite(v[1]) for _, _, v in tracks):
        return times
    rows = np.arange(len(times))
    packet = np.minimum(rows // firsts[1], len(firsts) - 1)
    return times[firsts][packet] + (rows - firsts[packet]) * step


def _without_bursts(
    table: Table, times: np.ndarray, rate: float | None, export: Export
) -> np.ndarray:
    """A wireless amplifier's samples may be stamped as they arrive, many at once."""
    if np.isnan(times).any() or len(times) < 2 or np.diff(times).min() < 0:
        return times
    steps = np.diff(times[: opening(times)])
    pauses = steps > 5 * usual_step(times)
    in_bursts = pauses.sum() >= 5 and steps[pauses].sum() > 0.5 * steps.sum()
    if not in_bursts or np.median(steps[pauses]) > _LONGEST_BURST_S:
        return times
    if rate and abs(rate * usual_step(times) - 1) < 0.1:
        return times  # the stamps are right, and the pauses are lost samples
    first_of_a_burst = np.flatnonzero(pauses) + 1
    mean_hz = float(np.ptp(first_of_a_burst) / np.ptp(times[first_of_a_burst]))
    if not rate or abs(rate / mean_hz - 1) > 0.1:
        raise InputError(row_time_messages.stamped_in_bursts(mean_hz).at(table.path.name))
    counted_times = times[0] + np.arange(len(times)) / rate
    slack_s = 2 * np.percentile(steps[pauses], 90) + 1e-3 * (times - times[0])  # and clocks drift
    strays = np.abs(counted_times - times) > slack_s
    if strays.any():
        fault = row_time_messages.bursts_stray_from_rate(rate)
        raise InputError(fault.at(table.where(int(strays.argmax()))))
    export.messages.append(row_time_messages.bursts_timed_by_rate(rate))
    return counted_times


def _without_false_waveforms(
    times: np.ndarray, tracks: list[Track], request: Request, export: Export
) -> list[Track]:
    """In a table with a row a beat, `BP` is no waveform and `O2` is no EEG lead."""
    steps = np.diff(times[~np.isnan(times)][:60])
    if not len(steps) or not FASTEST_BEAT_S < steps.mean() < 30:
        return tracks
    # A waveform timed in ms has such steps too, but even ones, and beat values that barely move.
    beats = [
        values[np.isfinite(values)][:60]
        for label, unit, values in tracks
        if request.name(label, unit) in BEAT_CHANNELS
    ]
    moving = any(len(v) > 1 and np.abs(np.diff(v)).mean() > 0.002 * np.abs(v).mean() for v in beats)
    uneven = np.ptp(steps) > 0.02 and np.median(steps) < 2
    rough = not any(intervals.is_sampled(values) for _, _, values in tracks)
    if not moving and not (uneven and (beats or rough)):
        return tracks
    kept = []
    for label, unit, values in tracks:
        if is_waveform(request.name(label, unit)):
            export.messages.append(row_time_messages.beat_values_are_no_waveform(label))
            label = f"beat {label}"
        kept.append((label, unit, values))
    return kept


def _refuse_other_units(
    table: Table, times: np.ndarray, channels: list[str], columns: list[np.ndarray]
) -> None:
    """A time column without a unit is in seconds, unless no heart or waveform could keep that."""
    usual_row_step = usual_step(times[~np.isnan(times)])
    for name, values in zip(channels, columns, strict=True):
        rows = np.flatnonzero(~np.isnan(values) & ~np.isnan(times))[:21]
        if channel(name) is None or len(rows) < 3:
            continue
        steps = np.diff(times[rows])
        if not (steps > 0).any():
            continue
        step = np.percentile(steps[steps > 0], 25, method="lower")  # unmoved by a stray timestamp
        if name in BEAT_CHANNELS and "SYS" in channels and _suits_an_arm_cuff(step, times):
            continue
        if name in BEAT_CHANNELS and step > 30 and FASTEST_BEAT_S < usual_row_step < 3:
            continue  # the rows are beats, and this column has a value in few of them
        if step > (30 if name in BEAT_CHANNELS else 0.2):
            # Only the heart's own pace shows that it is milliseconds.
            unit = "ms" if name in BEAT_CHANNELS and 240 < step < 2000 else "finer"
        elif step < (2e-4 if name in BEAT_CHANNELS else 1e-5):
            unit = "days"
        elif name in BEAT_CHANNELS and _beats_in_minutes(name, values[rows], steps, channels):
            unit = "min"
        else:
            continue
        fault = row_time_messages.time_not_in_seconds(name, float(step), unit)
        raise InputError(fault.at(table.where(rows[1])))


def _suits_an_arm_cuff(step: float, times: np.ndarray) -> bool:
    """Beats in a finer unit can have such steps too, but would seem to last for days."""
    shortest_s, longest_s = ARM_CUFF_S
    return shortest_s <= step <= longest_s and np.nanmax(times) - np.nanmin(times) <= _LONG_S


def _beats_in_minutes(
    name: str, values: np.ndarray, steps: np.ndarray, channels: list[str]
) -> bool:
    """Whether the steps are a heart's, in minutes. Samples at that rate are even, or else held."""
    usual = float(np.median(steps))
    if not 0.004 < usual < 0.04 or np.ptp(steps) < 1e-9:
        return False
    if "IBI" in channels or "HR" in channels:
        middle = float(np.median(values))
        minutes = {"IBI": (middle / 60, middle / 60_000), "HR": (1 / max(middle, 1),)}.get(name, ())
        return any(0.9 * usual < each < 1.1 * usual for each in minutes) and (
            name == "IBI" or not intervals.is_sampled(values)
        )
    # Rounding makes two sizes of step, and a heart makes many.
    return len(set(steps.round(6))) > 5 and not intervals.is_sampled(values)
