"""A device's channels under their canonical names and units, with sentinel values as gaps."""

import re
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.recordings.blanking import blanked
from pipeline.recordings.channels import units
from pipeline.recordings.channels.catalogue import (
    BEAT_CHANNELS,
    EEG_PREFIX,
    SENTINELS,
    Channel,
    channel,
    is_eeg,
    is_waveform,
)
from pipeline.recordings.channels.names import squeeze
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.recording import Recording, Signal
from pipeline.recordings.saturation import saturated
from pipeline.recordings.tables import words
from pipeline.recordings.tables.timing import opening

_SHAPE_ONLY = ("ECG", "PPG", "ICG")  # used for their timing, so any scale will do


def canonical(export: Export, request: Request, source: str) -> Recording:
    """Of several sources of one channel the best takes its name; the others keep their own."""
    notes = list(export.notes)
    tracks = export.tracks
    found = [request.recognise(label, signal.unit) for label, signal in tracks]
    empty = [not np.isfinite(s.between(-np.inf, request.until).values).any() for _, s in tracks]
    signals: dict[str, Signal] = {}
    others = []
    sited = [
        _without_site(s.unit) != s.unit and f"{label} ({s.unit})" not in request.options.verbatim
        for label, s in tracks
    ]
    for i in sorted(
        range(len(tracks)), key=lambda i: (empty[i], sited[i], (found[i] or ("", 0))[1])
    ):
        label, signal = tracks[i]
        name = (found[i] or (label,))[0]
        known = channel(name) if found[i] else None
        unit = _without_site(signal.unit) if sited[i] and known else signal.unit
        signal = replace(signal, unit=request.unit(label, name) or unit)
        if export.may_saturate and known and is_waveform(name):
            signal = _without_saturation(name, signal, notes)
        if known is None:
            others.append((name, signal))
        elif name in signals:
            others.append((label, signal))
        elif converted := _converted(name, known, signal, source, notes):
            signals[name] = _without_sentinels(name, known, converted, notes)
            if squeeze(label) != squeeze(name) and not is_eeg(name):
                notes.append(f"{name} is the file's {label}")
        else:
            notes.append(
                f"{label} is not used as {name}: its values cannot be put in {known.unit} "
                "(data.units states a unit)"
            )
            others.append((f"{label} ({signal.unit or 'no unit'})", signal))
    # What could not serve as an EEG lead must not be named like one.
    others = [(name.replace(EEG_PREFIX, "EEG "), signal) for name, signal in others]
    own_names = numbered([*signals, *(name for name, _ in others)])[len(signals) :]
    signals |= {name: signal for name, (_, signal) in zip(own_names, others, strict=True)}
    events = sorted(set(export.events))
    said, doubts = tuple(dict.fromkeys(notes)), tuple(export.doubts)
    return Recording(signals, events, export.start, export.device, said, doubts=doubts)


def _without_site(bracket: str) -> str:
    """The bracket of `SBP (finger)` or `SBP (finger, mmHg)` says where it was measured."""
    said = re.split("[ ,;]+", bracket)
    rest = [word for word in said if words.parts(word, "channels") != ("site",)]
    return bracket if rest == said else " ".join(rest)


def _converted(
    name: str, known: Channel, signal: Signal, source: str, notes: list[str]
) -> Signal | None:
    unit = units.mended(signal.unit)
    if unit != signal.unit:
        notes.append(f"the unit {signal.unit} has lost its micro sign, and was read as {unit}")
    if not unit.strip("-*? "):
        unit = _unstated_unit(name, known, signal, source)
    unit = unit.strip("-* ")
    factor = units.factor(unit, known.unit)
    if factor is None:
        return replace(signal, unit=unit) if name in _SHAPE_ONLY else None
    if factor == 1:
        return replace(signal, unit=known.unit)
    notes.append(f"{'EEG' if is_eeg(name) else name} converted from {unit} to {known.unit}")
    values = signal.values * factor
    if name in BEAT_CHANNELS:
        values = values.round(9)  # so that 1.005 s is exactly the 1005 ms of another device
        values[np.isin(signal.values, SENTINELS)] = np.nan
    return replace(signal, values=values, unit=known.unit)


def _unstated_unit(name: str, known: Channel, signal: Signal, source: str) -> str:
    """The canonical unit, unless the recording's opening rules it out."""
    valid = np.isfinite(signal.values) & (signal.values != 0)
    values = signal.values[valid][: opening(signal.times[valid])]
    values = values[~np.isin(values, SENTINELS)]
    if not len(values):
        return known.unit
    low, middle, high = np.percentile(values, [5, 50, 95])
    if known.unit == "ms" and 0 < middle < 5:
        return "s"
    if name == "IBI" and 0 < middle < 100:
        return "unknown"  # an `RR` column of breaths a minute
    if name == "ECG" and max(-low, high) > known.high:
        return "a.u."
    too_small = (
        (is_eeg(name) and 0 < high - low < 0.3)
        or (name in ("SVR", "SVRI") and 0 < middle < known.low)
        or (name == "SYS" and 0 < high < 25)
    )
    if too_small:
        raise InputError(
            f"{source}: {name} has no stated unit, and its values are too small for {known.unit}. "
            "State the unit in the column's name or, if every file has it, in data.units."
        )
    return known.unit


def _without_saturation(name: str, signal: Signal, notes: list[str]) -> Signal:
    lost = saturated(signal.values, signal.rate or 0, swings=name not in ("BP", "PPG"))
    if not lost.any():
        return signal
    notes.append(f"{name}: saturated samples became gaps")
    return blanked(signal, lost)


def _without_sentinels(name: str, known: Channel, signal: Signal, notes: list[str]) -> Signal:
    if signal.unit != known.unit:
        return signal
    values = signal.values
    lost = (values < known.low) | (values > known.high)
    # A file of scaled integers holds a code only to within one of its steps.
    lost[lost] = np.isin(values[lost].round() if name in BEAT_CHANNELS else values[lost], SENTINELS)
    if name in BEAT_CHANNELS and known.low > 0:
        lost |= values <= 0
    elif name == "BP":
        lost |= values == 0
    if not lost.any():
        return signal
    notes.append(f"{name}: zeros or codes for a missing value became gaps")
    return blanked(signal, lost)
