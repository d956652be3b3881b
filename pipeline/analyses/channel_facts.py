"""How sound each channel of a subject is, for task=check."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.cohort.sources import Source, refusing
from pipeline.cohort.time_checks import with_beats
from pipeline.errors import InputError
from pipeline.features.recipe import Recipe, open_test
from pipeline.messages import Message
from pipeline.recordings.channels.catalogue import is_waveform
from pipeline.recordings.recording import Recording, Signal, row_of_signal
from pipeline.signals.beats.derived import derivable
from pipeline.signals.epochs import epoch_beats
from pipeline.signals.gaps import extent, lost_share, lost_stretches
from pipeline.signals.windows import Window

# Quick to derive for a whole recording; the surrogates are derived only inside the epochs.
QUICK = ("SYS", "DIA", "MAP", "HR", "IBI")


@dataclass(frozen=True)
class ChannelFacts:
    unit: str
    rate: float | None
    derived: bool
    typical: float  # the median; for a waveform, the median distance from it
    lost: float  # the share of the recording that is gaps; NaN if only the epochs were derived
    lost_in_epochs: float
    longest_gap_s: float  # in the epochs
    implausible: int  # how many values lie outside the channel's plausible range
    values: int
    flat: bool


@dataclass(frozen=True)
class ChannelReport:
    duration_s: float
    channels: dict[str, ChannelFacts]
    reading_messages: tuple[Message, ...]
    beat_messages: tuple[Message, ...]  # of the epochs


@refusing(InputError)
def report_channels(
    source: Source, recipe: Recipe, named: Sequence[str] | None, neighbours: Sequence[str] = ()
) -> ChannelReport:
    """Covers every channel, unless some are `named`, whether or not the epochs fit.

    `neighbours` only serve the cache, as the names of the files that the notes say were not read.
    """
    windowed = open_test(source, recipe, named)
    recorded, windows = windowed.test.recording, windowed.windows
    whole, throughout = Window("", *extent(recorded)), with_beats(recorded, QUICK).signals
    epochs = {window: _with_all_beats(recorded, window) for window in windows}
    channels = {}
    for name in dict.fromkeys([*throughout, *(n for e in epochs.values() for n in e.signals)]):
        parts = {w: epoch.signals[name] for w, epoch in epochs.items() if name in epoch.signals}
        signal = throughout.get(name) or _joined(parts)
        facts = _facts(name, signal, name not in recorded.signals, whole, parts)
        channels[name] = facts if name in throughout else replace(facts, lost=np.nan)
    beat_messages = dict.fromkeys(m for epoch in epochs.values() for m in epoch.messages)
    return ChannelReport(whole.end - whole.start, channels, recorded.messages, tuple(beat_messages))


def implausible(name: str, signal: Signal) -> np.ndarray:
    known = row_of_signal(name, signal)
    if known is None or known.unit != signal.unit:
        return np.zeros(len(signal.values), dtype=bool)
    return (signal.values < known.low) | (signal.values > known.high)


def _with_all_beats(recording: Recording, window: Window) -> Recording:
    """As a study derives them, so that the figures are those behind an exclusion."""
    for names in ([*QUICK, *derivable(recording.signals)], QUICK):
        try:
            return epoch_beats(recording, window, names)
        except InputError:  # a waveform too slow to show beats
            continue
    return epoch_beats(recording, window, [])


def _joined(parts: dict[Window, Signal]) -> Signal:
    cut = [signal.between(window.start, window.end) for window, signal in parts.items()]
    times, values = np.concatenate([(signal.times, signal.values) for signal in cut], axis=1)
    times, first = np.unique(times, return_index=True)
    return replace(cut[0], times=times, values=values[first])


def _facts(
    name: str, signal: Signal, derived: bool, whole: Window, in_epochs: dict[Window, Signal]
) -> ChannelFacts:
    values = signal.values[np.isfinite(signal.values)]
    sample = values[:: 1 + len(values) // 20_000]
    typical = float(np.median(sample)) if len(sample) else np.nan
    if len(sample) and is_waveform(name):
        typical = float(np.median(np.abs(sample - typical)))
    lengths = [np.diff(lost_stretches(part, w)).ravel() for w, part in in_epochs.items()]
    gaps_s = np.concatenate([[0], *lengths])
    epochs_s = sum(window.end - window.start for window in in_epochs)
    return ChannelFacts(
        unit=signal.unit,
        rate=signal.rate,
        derived=derived,
        typical=typical,
        lost=lost_share(signal, [whole]),
        lost_in_epochs=float(gaps_s.sum() / epochs_s) if epochs_s else np.nan,
        longest_gap_s=float(gaps_s.max()),
        implausible=int(implausible(name, signal).sum()),
        values=len(values),
        flat=len(values) > 1 and bool(values.min() == values.max()),
    )
