"""A saved monitor on rows that arrive one by one, and that may be damaged, late or out of order."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from pipeline.advice import override
from pipeline.errors import Excluded, InputError
from pipeline.monitoring.live_columns import Columns
from pipeline.monitoring.live_rows import NO_HEADER, Row, RowParser, is_empty_row, is_title
from pipeline.monitoring.saved_monitor import SavedMonitor
from pipeline.recordings.channels.catalogue import is_waveform
from pipeline.recordings.export import ReadOptions, Request
from pipeline.signals.live.beats import LONGEST_BRIDGE_S
from pipeline.signals.live.stream import ASYSTOLE, NUDGE_S, Monitor, Reading, Samples, State

JUMP_S = 10.0  # a longer step in time is believed only once the next row agrees with it
BACKWARDS_S = 5.0  # of rows from the past: the source's clock has been reset
MOST_ROWS = 100_000  # in a second: time is standing still
MOST_TITLES = 20  # lines above the header
SHORT_STREAM_S = 60.0  # a whole test seems shorter than this if its time is in minutes or days
PACED_ROWS = 10  # by which the unit of time is judged


class LiveMonitor:
    """Gives a reading for each second of the rows that it takes."""

    def __init__(
        self,
        saved: SavedMonitor,
        options: ReadOptions,
        tilt: float | None,
        warn: Callable[[str], None],
    ) -> None:
        self._saved, self._options, self._tilt, self._warn = saved, options, tilt, warn
        self._parser: RowParser | None = None
        self._columns: Columns | None = None
        self._monitor: Monitor | None = None
        self._channels: tuple[str, ...] = ()
        self._waiting: list[Row] = []
        self._doubted: Row | None = None
        self._backwards_since = math.inf
        self._time, self._step = -math.inf, 0.0
        self._lines = self._titles = self._paced = 0
        self._shortest_step = self._first_time = math.inf
        self._gave_a_risk = False
        self.rows = 0  # that were usable
        self.faults = 0

    def take(self, line: str) -> Iterator[Reading]:
        self._lines += 1
        if line.startswith("#") or (not line.strip() and not self._single_column()):
            return
        if self._parser is None:
            if is_title(line, self._options):
                self._titles += 1  # and never quoted: an export's opening lines name the patient
                if self._titles > MOST_TITLES:
                    raise InputError(NO_HEADER)
                return
            if is_empty_row(line) and self._options.columns is None:
                return
            self._parser = RowParser(line, self._options)
            self._start(self._parser)
            if self._parser.has_header:
                return
        if not self.rows and self._parser.has_header and self._parser.takes_units(line):
            self._start(self._parser)
            return
        row = self._parser.parse(line)
        if not row.sound:
            self._fault("cannot be read")
        if math.isnan(row.time):
            return
        doubted, self._doubted = self._doubted, None
        if doubted and row.time >= doubted.time:
            yield from self._accept(doubted)
        elif doubted:
            self._fault("follows a stray time, whose row is left out")
        if row.time < self._time:
            yield from self._refuse_past(row)
        elif row.time > self._time + JUMP_S:
            self._doubted = row
        else:
            yield from self._accept(row)

    def stalled(self, seconds: float) -> Reading:
        """No usable row has come for this long by the wall clock."""
        reading = Reading(self._time, State.NO_SIGNAL, math.nan, "no data is arriving")
        if self._monitor is not None and self.rows:
            # A beat series also stops when the heart does. A copy is asked, since the missing
            # rows may yet arrive and must then find the monitor as they left it.
            later = copy.deepcopy(self._monitor).push(self._chunk(), self._time + seconds)
            if later and later[-1].reason == ASYSTOLE:
                reading = later[-1]._replace(time=self._time)
        return reading

    def finish(self) -> Iterator[Reading]:
        if not self.rows:
            raise InputError(
                "No usable rows came on standard input. Pipe samples in, as lines that end in a "
                "line feed and are not in UTF-16. Or give data.path to apply the monitor to a "
                "cohort."
            )
        yield from self._push(self._time + min(self._step, 1.0), last=True)
        span_s = self._time - self._first_time
        if not self._gave_a_risk and span_s < SHORT_STREAM_S:
            remedy = "Check the unit of time (data.units). Give a spreadsheet's days as hh:mm:ss."
            if 60 * span_s >= SHORT_STREAM_S:  # in days or hours, a test spans less than 1
                remedy = f"If time is in minutes, add {override('data.units', {'time': 'min'})}"
            self._warn(f"Nothing was monitored, since the rows span only {span_s:.2g} s. {remedy}")

    def _single_column(self) -> bool:
        return self._parser is not None and len(self._parser.headings) == 1

    def _start(self, parser: RowParser) -> None:
        """For the headings as they now stand."""
        columns = Columns(parser.value_headings(), Request(self._options), self._warn)
        try:
            tracker = self._saved.method.tracker(columns.channels(), self._tilt)
        except Excluded as error:
            text = (
                f"{error} in a unit that can be converted, and standard input has "
                f"{', '.join(parser.headings)[:200]}. Name the channel in data.rename, and its "
                "unit in data.units."
            )
            raise InputError(error.message.reworded(text)) from None
        parser.wanted = columns.keep(tracker.channels)
        self._columns, self._monitor = columns, Monitor(tracker, self._saved.rule)
        if tracker.channels != self._channels:
            self._channels = tracker.channels
            self._warn(f"Watching {', '.join(tracker.channels)}.")

    def _accept(self, row: Row) -> Iterator[Reading]:
        previous, self._time = self._time, row.time
        self._first_time = min(self._first_time, row.time)
        self._step, self._backwards_since = row.time - previous, math.inf
        if self._waiting and math.floor(row.time + NUDGE_S) > previous + NUDGE_S:
            yield from self._push(row.time)
        self._waiting.append(row)
        self.rows += bool(row.values)
        self._check_pace()
        if len(self._waiting) > MOST_ROWS:
            yield from self._give_up("time stands still", "Check the time column and its unit.")

    def _check_pace(self) -> None:
        """Time in ms that is taken for seconds shows as lost signal, which needs explaining."""
        if self._paced >= PACED_ROWS:
            return
        self._paced += 1
        self._shortest_step = min(self._shortest_step, self._step or math.inf)
        waveform = any(map(is_waveform, self._channels))
        longest = LONGEST_BRIDGE_S if waveform else JUMP_S
        if self._paced == PACED_ROWS and longest < self._shortest_step < math.inf:
            # Only the heart's own pace shows that it is ms, and not a count of samples.
            remedy = "Check the unit of time (data.units), or data.rate, which is in Hz."
            if not waveform and 240 < self._shortest_step < 2000:
                remedy = f"If time is in ms, add {override('data.units', {'time': 'ms'})}"
            self._warn(
                f"The rows are {self._shortest_step:g} s apart, too far to be monitored. {remedy}"
            )

    def _refuse_past(self, row: Row) -> Iterator[Reading]:
        self._fault("goes back in time")
        self._backwards_since = min(self._backwards_since, row.time)
        if row.time - self._backwards_since >= BACKWARDS_S:
            cause = f"time went back from {self._time:g} to {self._backwards_since:g} s"
            yield from self._give_up(cause, "Start the monitor again for a new recording.")

    def _give_up(self, cause: str, remedy: str) -> Iterator[Reading]:
        yield Reading(self._time, State.NO_SIGNAL, math.nan, cause)
        raise InputError(f"Standard input, line {self._lines}: {cause}. {remedy}")

    def _fault(self, what: str) -> None:
        self.faults += 1
        if self.faults <= 3:
            self._warn(f"Line {self._lines} {what}. It counts as lost signal.")

    def _chunk(self, last: bool = False) -> dict[str, Samples]:
        assert self._columns is not None
        samples = defaultdict(list)
        for row in self._waiting:
            for place, value in row.values.items():
                samples[place].append((row.time, value))
        chunk = {place: tuple(np.array(pairs).T) for place, pairs in samples.items()}
        return self._columns.convert(chunk, last)

    def _push(self, until: float, last: bool = False) -> list[Reading]:
        assert self._monitor is not None
        readings = self._monitor.push(self._chunk(last), until)
        self._waiting = []
        self._gave_a_risk |= any(math.isfinite(reading.risk) for reading in readings)
        return readings
