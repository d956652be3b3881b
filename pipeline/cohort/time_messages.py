"""What is said of a manifest's columns of times."""

from collections.abc import Collection, Mapping, Sequence
from enum import Enum, auto

from pipeline.cohort.manifest_messages import listed_lines
from pipeline.messages import Wording, error, note, warning

_UNIT_NAMES = {"ms": "milliseconds", "min": "minutes", "h": "hours", "days": "days"}
_IF_SECONDS = "If they really are seconds, add (s) to the column's heading."


class Notation(Enum):
    """How a cell gives its time."""

    MARKER = auto()
    HH_MM_SS = auto()
    MM_SS = auto()
    NUMBER_WITH_UNIT = auto()
    NUMBER = auto()


# How the times were understood.


@note
def manifest_times_read(
    notations: Mapping[str, Collection[Notation]],
    units: Mapping[str, str | None],
    origins: Mapping[str, str | None],
) -> str:
    """All are by field. The units and origins are those that the headings state."""
    fields_by_reading: dict[str, list[str]] = {}
    for field in notations:
        readings = [_read_as(kind, units[field], origins[field]) for kind in notations[field]]
        fields_by_reading.setdefault(" or ".join(sorted(readings)), []).append(field)
    parts = [f"{', '.join(fields)} as {reading}" for reading, fields in fields_by_reading.items()]
    return f"Times: {'; '.join(parts)}."


def _read_as(notation: Notation, unit: str | None, origin: str | None) -> str:
    start = f"the {origin}" if origin else "the recording's start"
    if notation is Notation.MARKER:
        return "markers"
    if notation is Notation.HH_MM_SS:
        elapsed = f"hh:mm:ss from {start}"
        return elapsed if origin else f"clock times (or {elapsed}, where the clock does not fit)"
    if notation is Notation.MM_SS:
        return f"mm:ss from {start}"
    if notation is Notation.NUMBER_WITH_UNIT:
        return f"the written unit from {start}"
    return f"{_UNIT_NAMES.get(unit or '', 'seconds')} from {start}"


@error
def time_heading_unclear(heading: str) -> Wording:
    return (
        f"the heading {heading!r} is not understood as a time",
        "Its bracket can hold s, min, mm:ss or hh:mm, and 'after tilt'. If it is no time at all, "
        "rename it.",
    )


@error
def blank_tilt() -> Wording:
    return "no tilt", "Give it in seconds, as a clock time or as a marker."


# What did not happen.


@note
def lower_bound_means_never(field: str, example: str) -> str:
    return f"{field}: {example!r} and the like mean that it did not happen."


@warning
def zero_means_never(field: str, lines: Sequence[int]) -> str:
    return f"{field} is 0 on {listed_lines(lines)}, and is taken not to have happened."


@note
def no_faint_by_label(example: str, lines: Sequence[int]) -> str:
    return (
        f"syncope: {example!r} on {listed_lines(lines)} is taken for a code for a missing value, "
        "since the label says that there was no faint."
    )


@warning
def time_not_known(field: str, lines: Sequence[int]) -> Wording:
    return (
        f"{field} is unknown, or has a code for a missing value, on {listed_lines(lines)}. It may "
        "have happened, even inside an epoch, but these tests stay in without that time",
        "Give the time, or leave them out by data.exclude.",
    )


@warning
def code_means_never(field: str, cell: str, lines: Sequence[int]) -> Wording:
    return (
        f"{field} is {cell} on {listed_lines(lines)}, which is taken for a code for something "
        "that did not happen",
        "If it is a time, write its unit after it.",
    )


# Times that may count from the tilt. `from_tilt`, `from_start` and `unused` are overrides.


@warning
def constant_ntg(heading: str, from_tilt: str, from_start: str, unused: str) -> Wording:
    return _same_in_every_row(heading, from_tilt, from_start, unused)


@error
def constant_ntg_minutes(heading: str, from_tilt: str, from_start: str, unused: str) -> Wording:
    return _same_in_every_row(heading, from_tilt, from_start, unused)


@warning
def minutes_unlike_tilt(fields: Sequence[str], from_tilt: str, from_start: str) -> Wording:
    sign = f"Unlike the tilt, {', '.join(fields)} is in minutes"
    return _may_count_from_tilt(sign, from_tilt, from_start)


@warning
def may_be_a_duration(headings: Sequence[str], from_tilt: str, from_start: str) -> Wording:
    sign = f"{', '.join(map(repr, headings))} does not say what its minutes count from"
    return _may_count_from_tilt(sign, from_tilt, from_start)


def _same_in_every_row(heading: str, from_tilt: str, from_start: str, unused: str) -> Wording:
    sign = f"{heading!r} is the same in every row, while the tilts differ"
    fault, remedy = _may_count_from_tilt(sign, from_tilt, from_start)
    return fault, f"{remedy} If it is a dose or a code, add {unused}"


def _may_count_from_tilt(sign: str, from_tilt: str, from_start: str) -> tuple[str, str]:
    return (
        f"{sign}. So these times may count from the tilt, and not from the recording's start",
        f"Say which in the headings, or add {from_tilt} or {from_start}",
    )


# Tilts that have two readings.


@warning
def tilt_read_as_mm_ss(example: str) -> Wording:
    return (
        f"A tilt such as {example} looks like a time of day, but is read as minutes and seconds "
        "where the recording's clock does not show it",
        "Say which it is, with (hh:mm) or (mm:ss) in the column's heading.",
    )


@warning
def tilt_may_be_time_of_day(example: str) -> Wording:
    return f"A tilt such as {example} looks like a time of day, but is read as seconds", _IF_SECONDS


@warning
def tilt_may_be_minutes(example: str) -> Wording:
    return (
        f"A tilt such as {example} is read as seconds, which leaves no time lying down",
        f"If the times are minutes, add (min) to their columns' headings. {_IF_SECONDS}",
    )


# The faults of a cell, which `manifest_messages.in_field` puts after the field's name.


@error
def answer_instead_of_time(cell: str) -> Wording:
    return f"is {cell!r}, but this column holds a time", "Give the time, or rename the column."


@error
def date_instead_of_time() -> Wording:
    return "is a date without a time", "Give the time."


@error
def time_with_thousands_separator(cell: str) -> Wording:
    return f"is {cell!r}", "Write it without a thousands separator."


@error
def time_with_ambiguous_separator(cell: str) -> Wording:
    return (
        f"is {cell}, which could hold a decimal mark or a thousands separator",
        "Write it without a thousands separator.",
    )


@error
def negative_or_infinite_time(cell: str, may_be_blank: bool) -> Wording:
    or_blank = ", and leave the cell empty for what did not happen" if may_be_blank else ""
    return f"is {cell}", f"Count seconds from the recording's start{or_blank}."


@error
def origin_without_time(origin: str) -> str:
    return f"counts from the {origin}, which has no time."


@error
def time_as_fraction_of_day(example: str) -> Wording:
    return (
        f"looks like a fraction of a day, such as {example}, which is how a spreadsheet stores "
        "times",
        f"Format the cells as hh:mm:ss and save again. {_IF_SECONDS}",
    )


@error
def time_of_day_as_number(example: str) -> Wording:
    return (
        f"looks like a time of day, such as {example}",
        "If so, add (hh:mm) to the column's heading; recordings without a clock need seconds from "
        f"their start. {_IF_SECONDS}",
    )
