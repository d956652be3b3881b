"""A manifest's columns of times as moments, refusing numbers that are not what they seem."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from pipeline.cohort import time_messages
from pipeline.cohort.headings import MOMENTS, Heading
from pipeline.cohort.missing_times import blank_what_is_no_time
from pipeline.cohort.rows import Rows
from pipeline.cohort.subjects import After, Moment
from pipeline.cohort.time_messages import Notation
from pipeline.errors import InputError
from pipeline.recordings.tables import text, time_parser, words
from pipeline.recordings.tables.time_parser import is_short, parse_time, undated_seconds
from pipeline.recordings.tables.time_values import ColonTime, Marker, Time, has_date

_DATE_ALONE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}( 00:00:00)?")  # a workbook adds midnight
_DIGITS_AND_SEPARATORS = re.compile(r"[\d.,' \u00a0\u202f]+")
_MINUTES = ("min", "mm:ss")
_WORKING_HOURS = range(6, 24)
_HALF_A_DAY_MIN = 12 * 60
_LATEST_DRUG_MIN = 60
_WIDEST_SPREAD_OF_RESTS_S = 180  # between the shortest and the longest rest before a tilt


def read_moments(rows: Rows, need_tilt: bool) -> dict[str, list[Moment | None]]:
    """Each of `MOMENTS` for each row."""
    _undo_hours_of_a_spreadsheet(rows)
    of_day = _tilts_are_times_of_day(rows)
    moments: dict[str, list[Moment | None]] = {}
    notations: dict[str, set[Notation]] = {}
    for name in ("tilt", "ntg", "syncope", "tilt_down"):  # each after those it may count from
        moments[name], in_column = _column(rows, name, moments, of_day)
        if in_column:
            notations[name] = in_column
    _ask_for_origin(rows, moments)
    if notations:
        units = {name: rows.columns[name].heading.unit for name in notations}
        origins = {name: rows.columns[name].heading.origin for name in notations}
        rows.messages.append(time_messages.manifest_times_read(notations, units, origins))
    if need_tilt and "tilt" in rows.columns:
        for row, cell in enumerate(rows.cells("tilt")):
            if cell.lower() not in text.ERRORS and (text.is_blank(cell) or _never(cell)):
                rows.problem(time_messages.blank_tilt(), row)
    return moments


def _undo_hours_of_a_spreadsheet(rows: Rows) -> None:
    """A spreadsheet stores a typed 05:30 as hours and minutes. Such columns get that text back."""
    stored = {name: list(map(_stored_time, rows.cells(name))) for name in MOMENTS}
    times = {name: list(filter(None, stored[name])) for name in MOMENTS}
    # Only a clock has both hours and seconds.
    clocks = {name for name in MOMENTS if any(hour and second for hour, _, second in times[name])}
    for name in (name for name in MOMENTS if times[name] and name not in clocks):
        heading, hours = rows.columns[name].heading, [hour for hour, *_ in times[name]]
        says_elapsed = heading.unit in _MINUTES or heading.origin is not None
        if heading.unit == "hh:mm:ss" or (clocks and not says_elapsed):
            continue
        # No test lasts three hours, and in every cohort some moment lies within its first one.
        if max(hours) < 3 and min(hours) < 1:
            continue
        has_true_durations = any(second for *_, second in times[name])
        cells = rows.cells(name)
        for row, time in enumerate(stored[name]):
            if time and (time[0] or not has_true_durations):
                cells[row] = f"{time[0]:02}:{time[1]:02}"
        rows.rewrite(name, cells)


def _stored_time(cell: str) -> tuple[int, int, float] | None:
    """Returns the hours, minutes and seconds of a workbook's time cell."""
    match = re.fullmatch(r"(\d+):(\d\d):(\d\d\.\d{3})", cell)
    return (int(match[1]), int(match[2]), float(match[3])) if match else None


def _column(
    rows: Rows, name: str, earlier: dict[str, list[Moment | None]], of_day: bool
) -> tuple[list[Moment | None], set[Notation]]:
    """The moments, and how they are written."""
    nothing: list[Moment | None] = [None] * len(rows.kept)
    if name not in rows.columns:
        return nothing, set()
    column = rows.columns[name]
    unit, origin = column.heading.unit, column.heading.origin
    if (
        column.heading.unclear
        or unit not in (None, *time_parser.UNITS)
        or (origin and origin not in earlier)
    ):
        rows.problem(time_messages.time_heading_unclear(column.written))
        return nothing, set()
    if unit is None and origin is None and not _numbers_are_seconds(rows, name):
        return nothing, set()
    numbers = [text.number(cell) or 0 for each in MOMENTS for cell in rows.cells(each)]
    parse = partial(_moment, name, unit, of_day and not origin, max(numbers, default=0) >= 100)
    if name != "tilt":
        blank_what_is_no_time(rows, name)
    values: list[Moment | None] = rows.read(
        name, lambda cell: parse(_as_typed(cell, column.heading))
    )
    if name not in rows.columns:
        return nothing, set()
    notations = {
        _notation(cell, value)
        for cell, value in zip(rows.cells(name), values, strict=True)
        if value is not None
    }
    if origin:
        values = [_after(rows, name, row, earlier[origin][row], v) for row, v in enumerate(values)]
    return values, notations


def _as_typed(cell: str, heading: Heading) -> str:
    """A spreadsheet takes 24:10 for hours and minutes, and shows 24:10:00."""
    match = re.fullmatch(r"(1900-01-01 )?(\d\d?):(\d\d):00(?:\.0+)?", cell)
    if match and heading.unit in _MINUTES:
        minutes = int(match[2]) + 24 * bool(match[1] and int(match[2]))
        # No test lasts three hours, but a clock can show any hour of the day.
        if minutes >= (3 if heading.origin else 24):
            return f"{minutes}:{match[3]}"
    return cell


def _ask_for_origin(rows: Rows, moments: dict[str, list[Moment | None]]) -> None:
    """Where times that are read from the recording's start fit the tilt's as well, or better."""
    without_origin = {
        name: column.heading
        for name, column in rows.columns.items()
        if name in MOMENTS[1:] and not column.heading.says_origin
        if any(isinstance(value, float) for value in moments[name])
    }
    if not without_origin or "tilt" not in rows.columns:
        return
    if "ntg" in without_origin and _ntg_ignores_the_tilt(moments):
        _ask_about_constant_ntg(rows, without_origin)
        return
    in_minutes = {name: h for name, h in without_origin.items() if h.unit == "min"}
    if in_minutes and rows.columns["tilt"].heading.unit not in _MINUTES:
        overrides = _origin_overrides(rows, in_minutes)
        rows.messages.append(time_messages.minutes_unlike_tilt(list(in_minutes), *overrides))
    elif unnamed := {name: h for name, h in in_minutes.items() if h.field != name}:
        headings = [rows.columns[name].written for name in unnamed]
        overrides = _origin_overrides(rows, unnamed)
        rows.messages.append(time_messages.may_be_a_duration(headings, *overrides))


def _ntg_ignores_the_tilt(moments: dict[str, list[Moment | None]]) -> bool:
    """Whether the drug's time is the same in every row, while the tilts differ."""
    ntg_times = [ntg for ntg in moments["ntg"] if ntg]
    their_tilts = {tilt for ntg, tilt in zip(moments["ntg"], moments["tilt"], strict=True) if ntg}
    is_constant = len(ntg_times) > 2 and len(set(ntg_times)) == 1
    return is_constant and len(their_tilts) > 1


def _ask_about_constant_ntg(rows: Rows, without_origin: dict[str, Heading]) -> None:
    """The other columns that state the drug's unit probably share its origin."""
    ntg = rows.columns["ntg"]
    if unit := ntg.heading.unit:
        alike = {name: heading for name, heading in without_origin.items() if heading.unit == unit}
    else:
        alike = {"ntg": ntg.heading}
    numbers = [text.number(cell) or 0 for cell in rows.cells("ntg")]
    # A bare 20 is the protocol's minutes: nobody gives the drug after 20 s.
    bare_unit = "min" if 0 < max(numbers) <= _LATEST_DRUG_MIN else "s"
    from_tilt, from_start = _origin_overrides(rows, alike, bare_unit)
    unused = rows.advice(ntg="")
    if unit in _MINUTES:
        rows.problem(time_messages.constant_ntg_minutes(ntg.written, from_tilt, from_start, unused))
    else:
        rows.messages.append(time_messages.constant_ntg(ntg.written, from_tilt, from_start, unused))


def _origin_overrides(
    rows: Rows, headings: dict[str, Heading], bare_unit: str = "s"
) -> tuple[str, str]:
    """Returns the overrides that count these columns from the tilt, and from the start."""

    def counted(origin: str) -> str:
        fields = {
            name: f"{h.name} ({h.unit or bare_unit} {origin})" for name, h in headings.items()
        }
        return rows.advice(**fields)

    return counted("after tilt"), counted("from start")


def _never(cell: str) -> bool:
    """`nee`, `keine` or `no syncope`. Other phrases may be markers."""
    first, *rest = words.tokens(cell) or [""]
    about_it = {"syncope", "symptom", "ntg"}.issuperset(words.parts(" ".join(rest)) or ("?",))
    return words.says(cell, "no", "none", "negative") or (
        words.says(first, "no", "none") and about_it
    )


def _moment(name: str, unit: str | None, of_day: bool, hundreds: bool, cell: str) -> Time | None:
    """Returns None for what did not happen.

    `of_day` says that the tilts show `14:32` to be a clock time, and `hundreds` that some of the
    manifest's times are numbers of 100 or more.
    """
    if _never(cell):
        return None
    if words.says(cell, "yes"):
        raise InputError(time_messages.answer_instead_of_time(cell))
    time = parse_time(cell, unit)
    if not isinstance(time, float) and _DATE_ALONE.fullmatch(time.written):
        raise InputError(time_messages.date_instead_of_time())
    if isinstance(time, Marker):
        if _DIGITS_AND_SEPARATORS.fullmatch(time.written):
            raise InputError(time_messages.time_with_thousands_separator(time.written))
        return time
    if isinstance(time, ColonTime) and time.seconds >= 0:
        is_hours_and_minutes = of_day and unit is None and is_short(time.written)
        return parse_time(time.written, "hh:mm") if is_hours_and_minutes else time
    if hundreds and re.fullmatch(r"[1-9][.,]\d{3}", cell) and unit in (None, "s", "ms"):
        raise InputError(time_messages.time_with_ambiguous_separator(cell))
    if not isinstance(time, float) or not 0 <= time < np.inf:
        raise InputError(time_messages.negative_or_infinite_time(cell, may_be_blank=name != "tilt"))
    return time


def _after(
    rows: Rows, name: str, row: int, origin: Moment | None, value: Moment | None
) -> Moment | None:
    seconds = value.seconds if isinstance(value, ColonTime) and not has_date(value) else value
    if not isinstance(seconds, float):
        return value  # nothing, a marker or a date
    if origin is None:
        event = rows.columns[name].heading.origin
        assert event is not None
        rows.cell_problem(name, time_messages.origin_without_time(event), row)
        return None
    return origin + seconds if isinstance(origin, float) else After(origin, seconds)


def _notation(cell: str, value: Moment) -> Notation:
    if isinstance(value, Marker):
        return Notation.MARKER
    if isinstance(value, ColonTime) and not is_short(value.written):
        return Notation.HH_MM_SS
    if ":" in cell:
        return Notation.MM_SS
    if text.number(cell) is None:
        return Notation.NUMBER_WITH_UNIT
    return Notation.NUMBER


def _tilts_are_times_of_day(rows: Rows) -> bool:
    """Whether tilts such as 14:32 are hours and minutes, and not minutes and seconds."""
    unit = rows.columns["tilt"].heading.unit if "tilt" in rows.columns else None
    if unit in _MINUTES:
        return False
    if unit in ("hh:mm", "clock"):
        return True
    short = [cell for cell in rows.cells("tilt") if is_short(cell)]
    # Read as mm:ss, a time has as many seconds as it has minutes past midnight when read as hh:mm.
    minutes = [int(undated_seconds(cell) or 0) for cell in short]
    if not short or min(minutes) < 60:
        return False
    if any(minute // 60 not in _WORKING_HOURS for minute in minutes):  # or a clock of twelve hours
        return _ends_at_once(rows, undated_seconds, 60, _HALF_A_DAY_MIN)
    # A workbook's cell is a time of day by its type, unless all follow one protocol's 10:00.
    follow_a_protocol = len(set(minutes)) == 1 and minutes[0] % 60 == 0
    if rows.in_workbook and not follow_a_protocol:
        return True
    if np.ptp(minutes) >= _WIDEST_SPREAD_OF_RESTS_S or _ends_at_once(rows, undated_seconds, 60):
        return True
    rows.messages.append(time_messages.tilt_read_as_mm_ss(short[0]))
    return False


def _ends_at_once(
    rows: Rows, read: Callable[[str], float | None], seconds: float, period: float = np.inf
) -> bool:
    """Whether, so read, every test with an end time would have lasted under these seconds.

    The times start again after the `period`.
    """
    lengths = [
        (end - tilt) % period
        for name in ("syncope", "tilt_down")
        if name in rows.columns and not rows.columns[name].heading.origin
        for tilt, end in zip(*(map(read, rows.cells(n)) for n in ("tilt", name)), strict=True)
        if tilt and end
    ]
    return len(lengths) > 1 and all(0 < length < seconds for length in lengths)


def _numbers_are_seconds(rows: Rows, name: str) -> bool:
    """Under a heading that has no unit. If not, the problem is noted."""
    cells = {i: c for i, c in enumerate(rows.cells(name)) if text.number(c) not in (None, 0)}
    values = {row: text.number(cell) or 0 for row, cell in cells.items()}
    # The whole part is a date from the years 2000 to 2050.
    days = [r for r, v in values.items() if (0 < v < 1 or 36_526 < v < 55_000) and round(v, 2) != v]
    if days:
        rows.cell_problem(name, time_messages.time_as_fraction_of_day(cells[days[0]]), *days)
        return False
    if not cells:
        return True
    without_seconds = (c[:-2] if c.isdigit() and len(c) > 4 else c for c in cells.values())
    clocks = [time_parser.hours_and_minutes(cell) for cell in without_seconds]
    daytime = all(clock and clock[0] in _WORKING_HOURS for clock in clocks)
    distinct, example = len(set(clocks)), next(iter(cells.values()))
    padded = any(re.fullmatch(r"0\d{3}(\d\d)?", cell) for cell in cells.values())
    spread = np.ptp(list(values.values()))
    # Six in ten numbers of seconds could be hhmm, so only a long run of them is no chance.
    sure = (distinct > 9 and spread >= 200) or max(values.values()) >= 60_000
    sure |= any(re.fullmatch(r"\d\d?[.,]\d\d", cell) for cell in cells.values())
    sure |= spread >= 100 and _ends_at_once(rows, text.number, 100)  # from 950 to 1035 is 85
    if daytime and (padded or (sure and name == "tilt")):
        rows.cell_problem(name, time_messages.time_of_day_as_number(example), *cells)
        return False
    if name == "tilt" and daytime and spread >= 100 and any(v % 60 for v in values.values()):
        rows.messages.append(time_messages.tilt_may_be_time_of_day(example))
    elif name == "tilt" and max(values.values()) < 30:
        rows.messages.append(time_messages.tilt_may_be_minutes(example))
    return True
