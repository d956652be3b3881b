"""The times that people and devices write, in manifests, signal tables and live rows alike.

dateutil reads a date that begins with its year. It would guess at any other, so of those only the
time of day is kept. pandas cannot read the durations: it takes `5,5 min` for 55 minutes, and knows
only English units.
"""

import re
from datetime import date, time
from functools import lru_cache

import dateutil.parser

from pipeline.errors import InputError
from pipeline.recordings.tables import text, time_parser_messages, words
from pipeline.recordings.tables.time_values import (
    Ambiguous,
    ClockTime,
    ColonTime,
    Elapsed,
    Marker,
    Time,
    has_date,
)
from pipeline.recordings.tables.wall_clock import DAY_S, NO_DATE

_SECONDS_IN = words.SECONDS | {"days": DAY_S}
_FORMATS = ("hh:mm:ss", "hh:mm", "mm:ss", "clock")
UNITS = (*_SECONDS_IN, *_FORMATS)  # what a heading may say of its times

_SHORT = re.compile(r"\d\d?:[0-5]\d")
_COLONS = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?) ?(?:([ap])\.?m\.?)?", re.IGNORECASE)
_LOCAL_CLOCK = re.compile(
    r"(\d\d?)(?:\.(\d\d)\.(\d\d(?:[.,]\d+)?)"  # 14.32.10
    r"| ?[hu] ?(\d\d)(?: ?(?:min|m|:) ?(?:(\d\d) ?s?)?)?"  # 14h32, 14h32m10s
    r"|[.:](\d\d)(?:[.:](\d\d))? ?(?:h|hs|hrs|u|uur|uhr))",  # 14.32 Uhr
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?)[T _]+(\d\d?)(:\d\d.*)")
_YEAR_LAST = re.compile(
    r"(?:\d\d?[-/.]\d\d?|\d\d?[- ][A-Za-z]{3,9}|[A-Za-z]{3,9} \d\d?,?)[-/. ]\d{2,4}"
    r",? +(\d\d?:\d\d)(:[\d.,]+)?( ?[AaPp][Mm])?"
)
_DOTTED_AFTER_YEAR = re.compile(r"(?<=\d{4} )(\d\d?)[.h](\d\d)(?:\.(\d\d))?$")  # 04.03.2024 14.32
_DOTTED_BEFORE_AM_PM = re.compile(r"^(\d\d?)\.(?=\d\d ?[ap]\.?m\.?$)", re.IGNORECASE)
_NO_DAY = re.compile(r"^0 days |^(?:1899-12-3[01]|1900-01-01) ")  # of pandas and of spreadsheets
_COLON_MINUTES = re.compile(r"(\d+):([0-5]\d) ?min\.?", re.IGNORECASE)
_THOUSANDS = re.compile(r"([1-9]\d?)(?:[ '’\u202f](\d{3})|([.,])(\d{3})(?!\3|$))([.,]\d+)?")
_AMOUNT = re.compile(r"(-?\d+(?:[.,]\d+)?) ?([^\W\d_]+\.?|$) ?")
_DURATION = re.compile(f"(?:{_AMOUNT.pattern}){{1,3}}")
_NTH_MARKER = re.compile(r"(.+)#([1-9]\d*)")


def parse_time(cell: str, unit: str | None = None) -> Time:
    """Returns elapsed seconds, a time with colons, or else a marker.

    `unit` is the one of `UNITS` that the cell's heading states. Raises `InputError` for a number
    that does not fit it.
    """
    if match := _COLON_MINUTES.fullmatch(cell):
        return int(match[1]) * 60.0 + int(match[2])
    cell = _NO_DAY.sub("", cell)
    cell = _DOTTED_BEFORE_AM_PM.sub(r"\1:", cell)
    cell = _without_thousands(_with_colons(cell))
    if (number := text.number(cell)) is not None:
        if unit not in _FORMATS:
            return number * _SECONDS_IN[unit or "s"]
        cell = _number_with_colons(cell, unit)
    if is_short(cell) and unit in ("hh:mm", "clock", "h"):
        cell = f"{cell}:00"
    if colon_time := parse_colon_time(cell):
        return colon_time.seconds if is_short(cell) and unit in ("mm:ss", "min") else colon_time
    if (seconds := _duration(cell)) is not None:
        return seconds
    if match := _NTH_MARKER.fullmatch(cell):
        return Marker(cell, match[1], int(match[2]))
    return Marker(cell, cell)


def parse_colon_time(cell: str) -> ColonTime | None:
    """Returns `mm:ss`, `hh:mm:ss`, `h:mm PM` or a date with a time; None for anything else.

    Local spellings such as `14h32` count too. This is the part of `parse_time` that a device's
    column of times needs, in which a word is a mistake and no marker.
    """
    cell = cell.strip()
    if cell.startswith(("-", "−")) and (before_zero := _without_date(cell[1:])):
        return Elapsed(cell, -before_zero.seconds)
    return _without_date(cell) or _without_date(_with_colons(cell)) or _with_date(cell)


def is_short(cell: str) -> bool:
    """Whether it is exactly like `14:32`, which a heading's unit makes hours or minutes."""
    return bool(_SHORT.fullmatch(cell))


def undated_seconds(cell: str) -> float | None:
    """Returns the seconds of a time with colons and without a date, and None for other cells."""
    colon_time = parse_colon_time(cell)
    return None if colon_time is None or has_date(colon_time) else colon_time.seconds


def parse_dated(cell: str) -> ClockTime | None:
    """Returns a date with a time, and None for other cells."""
    return _with_date(cell.strip())


def hours_and_minutes(number: str) -> tuple[int, int] | None:
    """Returns those of `0930` or `9.30`, which a spreadsheet shows as `9.3`; None if no clock's."""
    match = re.fullmatch(r"([01]?\d|2[0-3])(?:([0-5]\d)|[.,]([0-5]\d?))", number)
    return (int(match[1]), int((match[2] or match[3]).ljust(2, "0"))) if match else None


def _without_date(cell: str) -> ColonTime | None:
    match = _COLONS.fullmatch(cell)
    if not match:
        return None
    hours, minutes, seconds, half_of_day = match.groups()
    seconds = seconds.replace(",", ".")
    if half_of_day and hours is None:  # 2:32 PM
        hours, minutes, seconds = minutes, seconds, "0"
    if hours is not None and float(minutes) >= 60:
        return None
    hour = int(hours or 0)
    if half_of_day:
        hour = hour % 12 + (12 if half_of_day in "pP" else 0)
    total = hour * 3600 + float(minutes) * 60 + float(seconds)
    if half_of_day:
        return ClockTime(cell, total)
    seconds_of_day = total * 60 if hours is None else total
    if seconds_of_day >= DAY_S:
        return Elapsed(cell, total)
    return Ambiguous(cell, total, seconds_of_day)


def _with_date(cell: str) -> ClockTime | None:
    if match := _YEAR_FIRST.fullmatch(cell):
        try:
            day = _year_first_date(match[1])
            clock = time.fromisoformat(match[2].zfill(2) + match[3])
        except ValueError:
            return None
        seconds = clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
        return ClockTime(cell, seconds, day, clock.utcoffset())
    match = _YEAR_LAST.fullmatch(cell if ":" in cell else _DOTTED_AFTER_YEAR.sub(_joined, cell))
    if match and (of_day := _without_date(f"{match[1]}{match[2] or ':00'}{match[3] or ''}")):
        return ClockTime(cell, of_day.seconds % DAY_S, NO_DATE)
    return None


@lru_cache(maxsize=1024)  # a recording repeats its date in every row
def _year_first_date(written: str) -> date:
    return dateutil.parser.parse(written.replace(".", "-").replace("/", "-"), yearfirst=True).date()


def _with_colons(cell: str) -> str:
    """Returns `14.32.10`, `14h32`, `14:32:10:05` or `'[14:32:10]'` as `hh:mm:ss`."""
    if cell.startswith(("'", "[")) and ":" in cell:
        cell = cell.strip("'[] ")
    if cell.count(":") == 3 and re.fullmatch(r"[\d:]+:\d{2,3}", cell):
        return ".".join(cell.rsplit(":", 1))
    match = _LOCAL_CLOCK.fullmatch(cell)
    return _joined(match) if match else cell


def _joined(fields: re.Match[str]) -> str:
    """Returns the hours, minutes and any seconds that a pattern found, as `hh:mm:ss`."""
    return ":".join([*filter(None, fields.groups()), "00"][:3])


def _without_thousands(cell: str) -> str:
    """Returns the cell less a separator that can be nothing else, as in `1 201` or `1.201,5`."""
    match = _THOUSANDS.fullmatch(cell)
    return f"{match[1]}{match[2] or match[4]}{match[5] or ''}" if match else cell


def _number_with_colons(number: str, time_format: str) -> str:
    """Returns `0915`, `9.15` or `091500` as `hh:mm:ss`, where its heading says it is a clock's."""
    if time_format in ("hh:mm", "clock") and (fields := hours_and_minutes(number)):
        return f"{fields[0]}:{fields[1]:02}:00"
    match = re.fullmatch(r"([01]?\d|2[0-3])([0-5]\d)([0-5]\d)", number)
    if match and time_format != "mm:ss":
        return ":".join(match.groups())
    stated = "hh:mm:ss" if time_format == "clock" else time_format
    raise InputError(time_parser_messages.time_lacks_colons(number, stated))


def _duration(cell: str) -> float | None:
    """Returns the seconds in `5 Minuten`, `5m30s` or `5'30"`, and None for other cells."""
    spelt = re.sub("\"|''|″", "s", cell)
    spelt = re.sub("['\u2032’]", "min", spelt)
    if not _DURATION.fullmatch(spelt):
        return None
    total, unit = 0.0, None
    for amount, word in _AMOUNT.findall(spelt):
        if word:
            unit = "min" if word == "m" else words.unit(word)
        else:
            unit = "s" if unit == "min" else None  # the 30 of `5m30`
        if unit not in words.SECONDS:
            return None
        total += float(amount.replace(",", ".")) * words.SECONDS[unit]
    return total
