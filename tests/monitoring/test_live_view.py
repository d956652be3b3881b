import io
import json

import pytest
from rich.console import Console

from pipeline.monitoring.live_loop import Display
from pipeline.monitoring.live_view import LiveView
from pipeline.monitoring.saved_monitor import SHIPPED, load
from pipeline.runtime.terminal import Terminal
from pipeline.signals.live.stream import Reading, State, Vitals

READINGS = [Reading(t, State.OK, 0.01, vitals=Vitals(120, 93, 80, 72)) for t in range(1, 100)]
READINGS += [Reading(100, State.ALARM, 0.5, "risk over the threshold", Vitals(78, 55, 44, 48))]


def drawn(readings, width=100):
    view, console = LiveView(load(SHIPPED)), Console(file=io.StringIO(), width=width)
    for reading in readings:
        view.add(reading)
    console.print(view.picture(width))
    return console.file.getvalue()


@pytest.mark.parametrize("width", [50, 80, 200])
def test_the_view_shows_state_pressure_rate_and_risk(width):
    text = drawn(READINGS, width)
    for part in ("ALARM", "78/44 (55) mmHg", "48 bpm", "0.50, alarm at 0.30"):
        assert part in text


def test_lost_signal_shows_no_stale_value_and_remembers_the_alarm():
    text = drawn([*READINGS, Reading(101, State.NO_SIGNAL, float("nan"), "no data is arriving")])
    assert "- bpm" in text
    assert "Last alarm: 100 s" in text


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_the_view_and_standard_output_stays_json(
    terminal, capsys, monkeypatch
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    display = Display(load(SHIPPED), Terminal())
    with display.view.shown():
        for reading in READINGS:
            display.show(reading)
    out, err = capsys.readouterr()
    assert [json.loads(line)["state"] for line in out.splitlines()] == ["ok", "alarm"]
    assert ("48 bpm" in err) is terminal
