"""The picture of a running monitor, redrawn in place on standard error."""

import math
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from pipeline.monitoring.saved_monitor import SavedMonitor
from pipeline.signals.live.stream import Reading, State

STYLES = {
    State.NO_SIGNAL: "bold black on yellow",
    State.CALIBRATING: "bold white on blue",
    State.OK: "bold black on green",
    State.ALARM: "bold white on red",
}
BARS, PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
TRACE_S = 180
BESIDE_TRACE = 45  # columns
REDRAW_S = 0.1


class LiveView:
    """Draws nothing unless standard error is a terminal."""

    def __init__(self, saved: SavedMonitor) -> None:
        self._saved, self._console = saved, Console(stderr=True)
        self._readings: deque[Reading] = deque(maxlen=TRACE_S)
        self._alarm: Reading | None = None  # the start of the latest
        self._drawn = -math.inf
        self._live: Live | None = None

    @contextmanager
    def shown(self) -> Iterator[None]:
        if not sys.stderr.isatty():
            yield
            return
        self._live = Live(
            console=self._console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        )
        with self._live:
            try:
                yield
            finally:
                self.draw()

    @contextmanager
    def cleared(self) -> Iterator[None]:
        """For printing a line, which then stands above the view."""
        if self._live:
            self._live.update("", refresh=True)
        yield
        self.draw()

    def add(self, reading: Reading) -> None:
        before = self._readings[-1].state if self._readings else None
        if reading.state is State.ALARM and before is not State.ALARM:
            self._alarm = reading
        self._readings.append(reading)
        if time.monotonic() - self._drawn >= REDRAW_S:
            self.draw()

    def draw(self) -> None:
        if self._live and self._readings:
            self._live.update(self.picture(self._console.width), refresh=True)
            self._drawn = time.monotonic()

    def picture(self, width: int) -> RenderableType:
        now, threshold = self._readings[-1], self._saved.rule.threshold
        title = Text.assemble((f" {now.state.text.upper()} ", STYLES[now.state]), " ", now.reason)
        rows = Table.grid(padding=(0, 1))
        for least in (10, 19, 0, 0):
            rows.add_column(min_width=least, no_wrap=True, overflow="crop")
        columns = max(width - BESIDE_TRACE, 1)

        def row(name: str, value: str, past: list[float], low: float, high: float) -> None:
            scale = Text(f"{low:g} to {round(high, 2):g}", "dim")
            rows.add_row(name, Text(value, "bold"), self._trace(past, low, high, columns), scale)

        vitals = [reading.vitals for reading in self._readings]
        if self._saved.method.name == "pressure":
            high, mean, low = map(_whole, now.vitals[:3])
            means = [each.mean for each in vitals]
            row("Pressure", f"{high}/{low} ({mean}) mmHg", means, *_span(means))
        if self._saved.method.name != "eeg":
            rates = [each.heart_rate for each in vitals]
            row("Heart rate", f"{_whole(rates[-1])} bpm", rates, *_span(rates))
        risk = f"{now.risk:.2f}" if math.isfinite(now.risk) else "-"
        risks = [reading.risk for reading in self._readings]
        row("Risk", f"{risk}, alarm at {threshold:.2f}", risks, 0, threshold)
        times = f"Time {_whole(now.time)} s. The traces show the last {TRACE_S // 60} minutes."
        if self._alarm:
            times += f" Last alarm: {_whole(self._alarm.time)} s."
        return Group(title, rows, Text(times, "dim"))

    def _trace(self, values: Sequence[float], low: float, high: float, columns: int) -> Text:
        """A bar for each few seconds, with the newest on the right and a blank for none."""
        bars = PLAIN_BARS if self._console.options.ascii_only else BARS
        padded = [math.nan] * (TRACE_S - len(values)) + list(values)
        step, trace = math.ceil(TRACE_S / columns), ""
        for end in range(TRACE_S, 0, -step):
            known = list(filter(math.isfinite, padded[max(end - step, 0) : end]))
            if known:
                share = (sum(known) / len(known) - low) / (high - low)
                trace += bars[round(min(max(share, 0), 1) * (len(bars) - 1))]
            else:
                trace += " "
        return Text(trace[::-1], "cyan")


def _whole(value: float) -> str:
    return f"{value:.0f}" if math.isfinite(value) else "-"


def _span(values: Sequence[float]) -> tuple[float, float]:
    """Round limits, wide enough that a steady value looks steady."""
    known = list(filter(math.isfinite, values)) or [80.0]
    return 10 * math.floor(min(known) / 10 - 0.5), 10 * math.ceil(max(known) / 10 + 0.5)
