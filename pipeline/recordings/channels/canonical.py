"""A device's channels under their canonical names and units, with sentinel values as gaps."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import InputError
from pipeline.messages import Message
from pipeline.recordings.blanking import blanked
from pipeline.recordings.channels import channel_messages, units
from pipeline.recordings.channels.catalogue import EEG_PREFIX, SENTINELS, channel
from pipeline.recordings.channels.channel_row import Channel
from pipeline.recordings.channels.evidence import is_interpolated, is_out_of_range, slow_update_s
from pipeline.recordings.channels.names import squeeze
from pipeline.recordings.export import Export, Request, numbered
from pipeline.recordings.recording import Recording, Signal
from pipeline.recordings.saturation import saturated
from pipeline.recordings.tables import words
from pipeline.recordings.tables.timing import opening

_LONGEST_IN_SECONDS = 5  # a duration with a lower median is in seconds, and not in ms
_SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}
_NUMBER = re.compile(r"_\d+$")  # that a reader gives to the second column of one name


@dataclass(frozen=True, eq=False)
class _Column:
    """One of a device's tracks, and the channel that it could be."""

    heading: str  # with its bracket, for messages
    label: str
    signal: Signal  # in the unit that its heading or the user states
    name: str  # the channel's, or else its own
    row: Channel | None
    rank: int  # of its name: lower is better, and below 0 is the user's word
    is_named_exactly: bool  # by the user, bracket and all
    is_asked_for: bool  # by data.rename or data.units
    has_site: bool
    side: str


def canonical(export: Export, request: Request, source: str) -> Recording:
    """Of several sources of one channel the best takes its name; the others keep their own."""
    messages = list(export.messages)
    columns = [_column(label, signal, export, request) for label, signal in export.tracks]

    signals: dict[str, Signal] = {}
    others, headings = [], dict[str, list[str]]()  # by channel, the winner's first
    for column in _best_first(columns, request.until):
        label, name, row, signal = column.label, column.name, column.row, column.signal
        if export.may_saturate and row and row.is_waveform:
            signal = _without_saturation(name, row, signal, messages)
        if row is None:
            others.append((name, signal))
        elif name in signals:
            others.append((label, signal))
            headings[name].append(column.heading)
        elif converted := _converted(name, row, signal, source, messages):
            signals[name] = _without_sentinels(name, row, converted, messages)
            headings[name] = [column.heading]
            if squeeze(label) != squeeze(name) and not row.has_leads:
                messages.append(channel_messages.channel_renamed(name, label))
        else:
            if column.is_asked_for:
                messages.append(
                    channel_messages.asked_for_but_unused(label, name, signal.unit, row.unit)
                )
            else:
                messages.append(channel_messages.unconvertible_and_unused(label, name, row.unit))
            others.append((f"{label} ({signal.unit or 'no unit'})", signal))
    for name, (winner, *losers) in headings.items():
        if losers:
            messages.append(channel_messages.column_preferred(name, winner, tuple(losers)))

    # What could not serve as an EEG lead must not be named like one.
    others = [(name.replace(EEG_PREFIX, "EEG "), signal) for name, signal in others]
    own_names = numbered([*signals, *(name for name, _ in others)])[len(signals) :]
    signals |= {name: signal for name, (_, signal) in zip(own_names, others, strict=True)}
    events = sorted(set(export.events))
    return Recording(signals, events, export.start, export.device, tuple(dict.fromkeys(messages)))


def _column(label: str, signal: Signal, export: Export, request: Request) -> _Column:
    options, bracket = request.options, signal.unit
    side, unnumbered = _side(label, bracket, request), _NUMBER.sub("", label)
    # A table numbers `SBP (finger)` after `SBP (arm)`, though it may be the better one.
    is_repeat = export.device == "table" and any(unnumbered == first for first, _ in export.tracks)
    is_claimed = label in options.verbatim or request.renames(label)
    plain_label = unnumbered if side or (is_repeat and not is_claimed) else label
    heading = f"{plain_label} ({bracket})" if bracket else label

    match = request.recognise(plain_label, bracket)
    name, rank = match or (label, 0)
    row = channel(name, options.opted_in) if match else None
    has_site = _without_site(bracket) != bracket and heading not in options.verbatim
    unit = _without_site(bracket) if has_site and row else bracket
    renamed = (squeeze(theirs) for theirs, _ in options.rename)
    is_named_exactly = bool(bracket) and squeeze(heading) in renamed
    if is_named_exactly and row and not units.is_unit(unit):
        unit = ""  # the user has said what it is, so its bracket is a remark
    if side:
        label, unit = f"{unnumbered} ({side})", ""
    stated_unit = request.unit(heading, label, name)
    signal = replace(signal, unit=stated_unit or unit)
    if row and row.optional:
        signal = replace(signal, optional_row=row)
    is_asked_for = rank < 0 or stated_unit is not None
    return _Column(
        heading, label, signal, name, row, rank, is_named_exactly, is_asked_for, has_site, side
    )


def _best_first(columns: list[_Column], until: float) -> list[_Column]:
    """By their headings, but a channel's columns take each other's places as their values say."""
    early = {column: column.signal.between(-np.inf, until) for column in columns}
    is_empty = {column: not np.isfinite(early[column].values).any() for column in columns}
    ordered = sorted(columns, key=lambda c: (is_empty[c], c.has_site, c.rank, c.side))

    def by_evidence(column: _Column) -> tuple[bool, ...]:
        assert column.row is not None
        return (
            is_empty[column],
            not column.is_named_exactly,
            column.rank >= 0,
            is_out_of_range(column.row, early[column], column.signal.unit),
            slow_update_s(column.row, early[column]) is not None,
            is_interpolated(column.row, early[column]),
        )

    places: dict[str, list[int]] = {}
    for place, column in enumerate(ordered):
        if column.row:
            places.setdefault(column.name, []).append(place)
    for shared in (shared for shared in places.values() if len(shared) > 1):
        rivals = sorted((ordered[place] for place in shared), key=by_evidence)
        for place, column in zip(shared, rivals, strict=True):
            ordered[place] = column
    return ordered


def _side(label: str, bracket: str, request: Request) -> str:
    """Returns the side of `rSO2 (L)`. Beside a standard channel, `L` would be a litre."""
    is_optional = request.name(_NUMBER.sub("", label)) in request.options.opted_in
    return _SIDES.get(bracket.lower(), "") if is_optional else ""


def _without_site(bracket: str) -> str:
    """The bracket of `SBP (finger)` or `SBP (finger, mmHg)` says where it was measured."""
    said = re.split("[ ,;]+", bracket)
    rest = [word for word in said if words.parts(word, "channels") != ("site",)]
    return bracket if rest == said else " ".join(rest)


def _converted(
    name: str, row: Channel, signal: Signal, source: str, messages: list[Message]
) -> Signal | None:
    """The signal in the row's unit, or None if it cannot serve as this channel."""
    unit = units.mended(signal.unit)
    if unit != signal.unit:
        messages.append(channel_messages.micro_sign_lost(signal.unit, unit))
    if not unit.strip("-*? "):
        unit = _unstated_unit(name, row, signal, source)
    unit = unit.strip("-* ")
    factor = units.factor(unit, row.unit)
    if factor is None and row.optional:
        # It was asked for by name, so it is used as it is. Its unit keeps it from being mixed up.
        messages.append(channel_messages.unconvertible_but_used(name, unit, row.unit))
        return replace(signal, unit=unit)
    if factor is None:
        return replace(signal, unit=unit) if row.timing_only else None
    if factor == 1:
        return replace(signal, unit=row.unit)
    messages.append(channel_messages.unit_converted(row.name, unit, row.unit))
    values = signal.values * factor
    if not row.is_waveform:
        values = values.round(9)  # so that 1.005 s is exactly the 1005 ms of another device
        values[np.isin(signal.values, SENTINELS)] = np.nan
    return replace(signal, values=values, unit=row.unit)


def _unstated_unit(name: str, row: Channel, signal: Signal, source: str) -> str:
    """The row's unit, unless the recording's opening rules it out. Empty if none can be told."""
    valid = np.isfinite(signal.values) & (signal.values != 0)
    values = signal.values[valid][: opening(signal.times[valid])]
    values = values[~np.isin(values, SENTINELS)]
    if not len(values):
        return row.unit
    trough, median, peak = np.percentile(values, [5, 50, 95])
    if row.unit == "ms" and 0 < median < _LONGEST_IN_SECONDS:
        return "s"
    if 0 < median < row.other_unit_below:
        return ""
    if row.timing_only and max(-trough, peak) > row.high:
        return "a.u."
    if row.refused_below:
        statistic, limit = row.refused_below
        size = {"median": median, "peak": peak, "spread": peak - trough}[statistic]
        if 0 < size < limit:
            raise InputError(channel_messages.too_small_without_unit(name, row.unit).at(source))
    return row.unit


def _without_saturation(name: str, row: Channel, signal: Signal, messages: list[Message]) -> Signal:
    lost = saturated(signal.values, signal.rate or 0, row.swings)
    if not lost.any():
        return signal
    messages.append(channel_messages.saturation_blanked(name))
    return blanked(signal, lost)


def _without_sentinels(name: str, row: Channel, signal: Signal, messages: list[Message]) -> Signal:
    if signal.unit != row.unit:
        return signal
    values = signal.values
    lost = (values < row.low) | (values > row.high)
    # A file of scaled integers holds a code only to within one of its steps.
    codes = values[lost] if row.is_waveform else values[lost].round()
    lost[lost] = np.isin(codes, SENTINELS)
    if row.low > 0:
        lost |= values <= 0
    elif row.zero_is_missing:
        lost |= values == 0
    if not lost.any():
        return signal
    messages.append(channel_messages.missing_codes_blanked(name))
    return blanked(signal, lost)
