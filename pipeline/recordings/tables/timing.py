"""A table's time column as seconds, and its rows as beats or as evenly spaced samples."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import InputError
from pipeline.recordings import limits
from pipeline.recordings.tables import row_time_messages, text, wall_clock
from pipeline.recordings.tables.cells import Table
from pipeline.recordings.tables.heading_grammar import parse_heading
from pipeline.recordings.tables.time_parser import parse_colon_time, parse_dated
from pipeline.recordings.tables.time_values import ClockTime, ColonTime, has_date, has_two_fields

# Rates and units are judged from this much alone, so that no later sample changes an earlier one.
OPENING_S = 30.0
_UNIX_TIME_S = 1e8  # larger than any elapsed time, and passed by Unix time in 1973
_STOPWATCH_START_S = 60  # a column that begins below this is no clock's
_EPOCH = datetime(1970, 1, 1)
Where = Callable[[int], str]  # names the file and line of a row


def opening(times: np.ndarray) -> int:
    """How many samples the opening stretch holds."""
    if not len(times):
        return 0
    return min(len(times), max(8, int(np.searchsorted(times, times[0] + OPENING_S))))


def usual_step(times: np.ndarray) -> float:
    """The median step over the opening stretch; NaN if time never advances in it."""
    steps = np.diff(times[: opening(times)])
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else np.nan


def read_times(table: Table, column: int, scale: float = 1.0) -> tuple[np.ndarray, datetime | None]:
    """Seconds for each row, NaN where blank, and the wall clock at 0 if the column gives it."""
    cells = table.columns[column]
    if pa.types.is_duration(cells.type):
        return cells.to_numpy() / np.timedelta64(1, "s"), None
    if pa.types.is_timestamp(cells.type):
        # Elapsed time is counted in UTC, which no change of daylight saving moves.
        seconds, start = _since_first(cells.to_numpy())
        local = parse_dated(table.first(column)) if cells.type.tz else None
        return seconds, local.clock if local else start
    first_cell = table.first(column)
    first = parse_colon_time(first_cell)
    if first is None and ":" not in first_cell:
        return _from_numbers(table, column, scale)
    if first is None:
        raise _not_a_time(table, *table.filled(column)[0])
    if isinstance(first, ClockTime) and first.day not in (None, wall_clock.NO_DATE):
        is_zoned = first.utc_offset is not None
        seconds, start = _since_first(_stamps(table, column, is_zoned))
        return seconds, first.clock if is_zoned else start
    return _from_colon_times(table, column, first)


def _from_numbers(table: Table, column: int, scale: float) -> tuple[np.ndarray, datetime | None]:
    seconds = table.numbers(column) * scale
    origin = (text.number(table.first(column)) or 0) * scale
    if _UNIX_TIME_S < origin < 100 * _UNIX_TIME_S:
        return (seconds - origin).round(6), _EPOCH + timedelta(seconds=origin)
    return seconds, None


def _from_colon_times(
    table: Table, column: int, first: ColonTime
) -> tuple[np.ndarray, datetime | None]:
    """The column as a whole tells whether its times are a clock's or a stopwatch's."""
    seconds = np.array(_parsed(table, column, _seconds), dtype=float)
    known = np.flatnonzero(~np.isnan(seconds))
    if has_two_fields(first):
        # Spreadsheets show mm:ss without its hours.
        seconds[known] = _unwrapped(seconds[known], 3600, slack=60)
        if not _is_chart(table.header[column], seconds[known]):
            return seconds, None
        seconds *= 60
    origin = seconds[known[0]]
    if origin < _STOPWATCH_START_S and not has_date(first):
        return seconds, None
    seconds[known] = _unwrapped(seconds[known], wall_clock.DAY_S, slack=3 * 3600)
    if seconds[known].max() < 13 * 3600:  # a clock without PM goes from 12:59 to 1:00
        seconds[known] = _unwrapped(seconds[known], wall_clock.DAY_S / 2, slack=60)
    return (seconds - origin).round(6), wall_clock.undated(origin)


def _is_chart(heading: str, seconds: np.ndarray) -> bool:
    """Whether times such as 09:05 are hours and minutes: as mm:ss, they would hold no tilt test."""
    if time_format := parse_heading(heading).time_format:
        return time_format == "hh:mm"
    by_day = seconds[0] >= 5 * 60 and seconds[-1] < 24 * 60
    return bool(by_day and seconds[-1] - seconds[0] < 120 and not (seconds % 1).any())


def check_order(times: np.ndarray, where: Where) -> None:
    """Refuse time that runs backwards or too far."""
    steps = np.diff(times)
    if len(steps) and steps.max() > limits.MAX_DURATION_S:
        limits.check_duration(where(int(steps.argmax()) + 1), steps.max())
    if len(steps) and steps.min() < 0:
        row = int(np.argmax(steps < 0)) + 1
        raise InputError(
            row_time_messages.time_runs_backwards(float(times[row - 1]), float(times[row])).at(
                where(row)
            )
        )
    if len(steps) and times[-1] - times[0] > limits.MAX_DURATION_S:
        limits.check_duration(where(len(times) - 1), times[-1] - times[0])


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced times, and the place among them of each row."""

    times: np.ndarray
    rate: float
    places: np.ndarray

    def spread(self, values: np.ndarray) -> np.ndarray:
        if len(values) == len(self.times):
            return values
        filled = np.full(len(self.times), np.nan)
        filled[self.places] = values
        return filled


def even_grid(times: np.ndarray, where: Where, channels: int = 1) -> Grid | None:
    """The grid that rounded or jittery timestamps stand for; None if they are not evenly spaced."""
    step = usual_step(times)
    if np.isnan(step):
        return None
    steps = np.diff(times)
    # After a repeated timestamp, a long step is the clock's coarseness and not a lost sample.
    jumps = steps > 1.6 * step
    jumps[1:] &= (steps[:-1] > 0) | (steps[1:] > max(2.5 * step, 0.15))
    count = opening(times)
    if jumps[: count - 1].mean() > 0.2:
        return None
    bounds = np.concatenate([[0], np.flatnonzero(jumps[: count - 1]) + 1, [count]])
    longest = np.diff(bounds).argmax()
    rate = _fitted_rate(times[bounds[longest] : bounds[longest + 1]], step)
    if rate is None:
        return None
    advance = np.ones(len(times), dtype=np.int64)
    advance[0] = 0
    advance[1:][jumps] = np.maximum(np.rint(steps[jumps] * rate), 1)
    places = np.cumsum(advance)
    skipped = int(places[-1] + 1 - len(times)) * channels
    if skipped > limits.MAX_FILLED_SAMPLES:
        limits.check_filling(where(int(steps.argmax()) + 1), skipped)
    return Grid(times[0] + np.arange(places[-1] + 1) / rate, rate, places)


def _fitted_rate(times: np.ndarray, step: float) -> float | None:
    """The rate of an unbroken run: the roundest figure that its timestamps allow."""
    ticks = np.flatnonzero(np.diff(times, prepend=-np.inf) > 0)
    if len(ticks) < len(times) and len(ticks) > 3:
        ticks = ticks[1:]  # a coarse clock's first tick may have begun before the recording
    if len(ticks) < 2:
        return None
    seen, ticks = times[ticks] - times[ticks[0]], ticks - ticks[0]
    period, origin = np.polyfit(ticks, seen, 1)
    jitter = np.abs(seen - origin - period * ticks).max()
    if jitter > step:
        return None
    doubt = jitter * min(1, 10 / np.sqrt(len(ticks))) + 1e-9  # in the fitted length of the run
    for digits in range(7):
        for rate in (round(1 / period, digits), 1 / (round(period, digits) or np.inf)):
            if rate and abs(1 / rate - period) * ticks[-1] <= doubt:
                return float(rate)
    return float(1 / period)


def _since_first(stamps: np.ndarray) -> tuple[np.ndarray, datetime | None]:
    stamps = stamps.astype("datetime64[us]")
    known = stamps[~np.isnat(stamps)]
    if not len(known):
        return np.full(len(stamps), np.nan), None
    return (stamps - known[0]) / np.timedelta64(1, "s"), known[0].item()


def _stamps(table: Table, column: int, zoned: bool) -> np.ndarray:
    """Returns the dates with their times, in UTC if they state their zone."""
    kind = pa.timestamp("ns", "UTC" if zoned else None)
    try:
        return pc.cast(table.columns[column], kind).to_numpy()
    except pa.ArrowInvalid:
        return np.array(_parsed(table, column, _stamp), dtype="datetime64[us]")


def _stamp(cell: str) -> datetime | None:
    time = parse_dated(cell)
    if time is None:
        return None
    return time.clock - time.utc_offset if time.utc_offset else time.clock


def _seconds(cell: str) -> float | None:
    time = parse_colon_time(cell)
    return time.seconds if time else None


def _parsed(table: Table, column: int, parse: Callable[[str], object]) -> list[object]:
    values = []
    for row, cell in enumerate(table.text(column)):
        values.append(parse(cell))
        if values[-1] is None and not text.is_blank(cell):
            raise _not_a_time(table, row, cell)
    return values


def _not_a_time(table: Table, row: int, cell: str) -> InputError:
    return InputError(row_time_messages.cell_not_a_timestamp(cell[:30]).at(table.where(row)))


def _unwrapped(seconds: np.ndarray, period: float, slack: float) -> np.ndarray:
    """Carry on past the point where the clock starts again."""
    wraps = np.diff(seconds, prepend=seconds[0]) < slack - period
    return seconds + period * np.cumsum(wraps)
