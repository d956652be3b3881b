"""What a column's first values say about whether it can be the channel that its heading names."""

import numpy as np

from pipeline.recordings.channels import units
from pipeline.recordings.channels.catalogue import ARM_CUFF_S
from pipeline.recordings.channels.channel_row import Channel, Kind
from pipeline.recordings.recording import Signal

FIRST_VALUES, FIRST_CHANGES = 60, 10
LEAST_BEND = 0.001  # the mean second difference from second to second, as a share of the level
# The longest usual time from one new value to the next.
LONGEST_HOLD_S = {Kind.BEAT: ARM_CUFF_S[0], Kind.WAVEFORM: 0.25}


def slow_update_s(
    row: Channel, signal: Signal, changes: int | None = FIRST_CHANGES
) -> float | None:
    """Returns the usual seconds between new values, if that is too slow for the channel's kind.

    A reading counts once, whether the cells after it are empty or repeat it.
    """
    known = np.isfinite(signal.values)
    values, times = signal.values[known], signal.times[known]
    if not len(values):
        return None
    moments = times[np.flatnonzero(np.diff(values, prepend=np.nan) != 0)][:changes]
    # A constant shows no rate, unless it has so few values that their own spacing does.
    steps = np.diff(moments if len(moments) > 2 else times[:changes])
    usual_s = float(np.median(steps) if len(steps) else np.ptp(signal.times))  # of a lone reading
    return usual_s if usual_s >= LONGEST_HOLD_S.get(row.kind, np.inf) else None


def is_interpolated(row: Channel, signal: Signal) -> bool:
    """Whether a beat variable's first minute runs in straight lines, as no heart's values do."""
    known = np.isfinite(signal.values)
    if row.kind is not Kind.BEAT or known.sum() < 3:
        return False
    times, values = signal.times[known], signal.values[known]
    seconds = np.arange(times[0], min(times[0] + FIRST_VALUES, times[-1]))
    bends = np.abs(np.diff(np.interp(seconds, times, values), 2))
    return bool(len(bends) and bends.mean() < LEAST_BEND * abs(values[0]))


def is_out_of_range(row: Channel, signal: Signal, unit: str) -> bool:
    """Whether the first values are impossible for the channel in this unit, which may be empty."""
    values = signal.values[np.isfinite(signal.values) & (signal.values != 0)][:FIRST_VALUES]
    if row.timing_only or row.is_amplitude or not len(values):
        return False
    factors = [units.factor(unit, row.unit) or 1.0]
    if not unit and row.unit == "ms":
        factors.append(1000.0)  # seconds are recognised without a unit
    low, high = row.median_range or (row.low, row.high)
    return not any(low <= np.median(values) * factor <= high for factor in factors)
