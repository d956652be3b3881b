"""Couceiro's surrogates of blood pressure, beat by beat. Durations are in ms."""

import numpy as np

from pipeline.recordings.channels.catalogue import BEAT_CHANNELS
from pipeline.signals.beats.pulse_shape import PulseShape, analyse_pulse, arrival_ms
from pipeline.signals.beats.pulses import Pulses
from pipeline.signals.waveforms import any_between, local_median

AVERAGE_S = 10.0
# At a fast heart rate a pulse arrives after the next R peak, but never this soon after its own.
EARLIEST_ARRIVAL_S = 0.15


def pulse_shapes(pulses: Pulses, lost: np.ndarray, rate: float) -> list[PulseShape]:
    """The measures of each pulse. They are NaN unless it is good and whole."""
    starts, ends = pulses.feet[:-1], pulses.feet[1:]
    whole = pulses.good[:-1] & ~any_between(lost, starts, ends)
    # A pulse that seems twice as long as its neighbours may be two.
    whole &= ends - starts < 1.7 * local_median(ends - starts, 5)
    shapes = [PulseShape()] * len(pulses.feet)
    for at in np.flatnonzero(whole):
        shapes[at] = analyse_pulse(pulses.upright[starts[at] : ends[at] + 1], rate)
    return shapes


def arrival_positions(pulses: Pulses, rate: float) -> np.ndarray:
    """The sample position at which each good pulse reaches 80% of its rise."""
    positions = np.full(len(pulses.feet), np.nan)
    for at in np.flatnonzero(pulses.good):
        foot, peak = pulses.feet[at], pulses.peaks[at]
        positions[at] = foot + arrival_ms(pulses.upright[foot : peak + 1], rate) * rate / 1000
    return positions


def pair_with_r_peaks(arrivals: np.ndarray, r_times: np.ndarray) -> np.ndarray:
    """For each pulse's arrival time, the index of the R peak that sent it, or -1."""
    senders = np.searchsorted(r_times, arrivals - EARLIEST_ARRIVAL_S) - 1
    senders[np.isnan(arrivals)] = -1
    # If an R peak was missed, its pulse must not be credited to the one before.
    return np.where(np.diff(senders, prepend=-1) == 0, -1, senders)


def limited(name: str, values: np.ndarray) -> np.ndarray:
    """NaN in place of values outside the channel's physiological range."""
    channel = BEAT_CHANNELS[name]
    return np.where((values >= channel.low) & (values <= channel.high), values, np.nan)


def trailing_mean(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value's mean with those of the 10 s before it. A NaN stays NaN, and spoils no other."""
    known = np.isfinite(values)
    totals = np.append(0, np.cumsum(np.where(known, values, 0)))
    counts = np.append(0, np.cumsum(known))
    first = np.searchsorted(times, times - AVERAGE_S, "right")
    means = (totals[1:] - totals[first]) / np.maximum(counts[1:] - counts[first], 1)
    return np.where(known, means, np.nan)
