"""Whether a channel's values are of a size that its unit allows."""

from collections.abc import Collection, Sequence

import numpy as np

from pipeline.errors import Excluded
from pipeline.messages import Message
from pipeline.recordings.channels import channel_messages
from pipeline.recordings.channels.catalogue import Channel
from pipeline.recordings.channels.units import factor
from pipeline.recordings.recording import Recording, Signal, row_of_signal

_USUAL_UNITS: tuple[str, ...] = ("mV", "V", "kPa", "s", "Hz", "%", "fraction", "l", "ml/min")
_USUAL_UNITS += ("mmHg.min/l", "mmHg.min.m2/l")


def check_sizes(stretch: Recording, channels: Collection[str]) -> None:
    """Raises `Excluded` if one of the channels, or the pressure behind it, cannot be in its unit.

    `stretch` is one epoch, so that nothing later has a say.
    """
    names = list(channels)
    derived_pressures = {"SYS", "DIA", "MAP"} & set(channels) - stretch.signals.keys()
    if derived_pressures:
        names.append("BP")
    for name in names:
        if name not in stretch.signals:
            continue
        if fault := size_fault(name, stretch.signals[name], stretch.messages):
            raise Excluded(channel_messages.impossible_size_in_epoch(fault))


def size_fault(name: str, signal: Signal, messages: Sequence[Message] = ()) -> Message | None:
    """What is wrong, and how to state another unit; None if the size is possible.

    The recording's `messages` tell from which unit the values were converted.
    """
    row = row_of_signal(name, signal)
    values = signal.values[np.isfinite(signal.values)]
    if row is None or row.timing_only or row.unit != signal.unit or not len(values):
        return None
    size, is_span = float(np.median(values)), False
    low, high = row.median_range or (row.low, row.high)
    # An electrode's offset may be large. It counts only if there is nothing else.
    if row.amplitude_range and (span := _span_in_a_second(values, signal.rate or 100)):
        size, is_span = span, True
        low, high = row.amplitude_range
    if low <= size <= high:
        return None
    size_in_file = size / _applied_factor(row, messages)
    factors = {unit: factor(unit, row.unit) or np.nan for unit in (row.unit, *_USUAL_UNITS)}
    fitting = [unit for unit in factors if low <= size_in_file * factors[unit] <= high]
    likely_unit = fitting[0] if len(fitting) == 1 else None
    return channel_messages.impossible_size(name, size, is_span, row.unit, row.name, likely_unit)


def _applied_factor(row: Channel, messages: Sequence[Message]) -> float:
    """Returns what the file's values were multiplied by. NaN if EEG leads differ in that."""
    factors = {
        factor(message.facts["unit"], row.unit) or np.nan
        for message in messages
        if message.is_a(channel_messages.unit_converted) and message.facts["channel"] == row.name
    }
    if len(factors) > 1:
        return np.nan
    return factors.pop() if factors else 1.0


def _span_in_a_second(values: np.ndarray, rate: float) -> float:
    count = min(len(values), max(2, round(rate)))
    seconds = values[: len(values) // count * count].reshape(-1, count)
    return float(np.median(np.ptp(seconds, axis=1)))
