import io
import sys

import pytest

from pipeline.runtime import terminal
from pipeline.runtime.terminal import Terminal


def test_a_log_is_told_the_time_left(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    with Terminal().progress("Work", 4) as advance:
        now[0] = 20.0
        advance()
    assert "Work: 1/4, about 60 s left\n" in capsys.readouterr().out


def test_users_text_cannot_steer_the_terminal(capsys):
    Terminal().table(["Subject"], [["\x1b[2J[bold]a"]])
    assert capsys.readouterr().out == "Subject\n?[2J[bold]a\n"


def test_a_name_cannot_start_a_line_of_the_log(capsys):
    logged, name = [], "a\nError: forged\r\nb\u2028c\x85d"
    shown = Terminal(logged.append)
    shown.say("", f"Subject {name}")
    shown.warn(name)
    shown.table(["Subject"], [[name]])
    line = "a Error: forged b c?d"
    assert "\n".join(logged).splitlines() == ["", f"Subject {line}", line, "Subject", line]
    assert terminal.indented("Two faults:\n  one\nError: two") == "Two faults:\n  one\n  Error: two"


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_western_console_shows_other_names_by_number(monkeypatch, is_terminal):
    class Console(io.TextIOWrapper):
        def isatty(self):
            return is_terminal

    console = Console(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    shown = Terminal()
    shown.table(["王"], [["José 李"]])
    with shown.progress("王", 1) as advance:
        advance()
    text = console.buffer.getvalue().decode("cp1252")
    assert r"\u{738b}" in text
    assert r"José \u{674e}" in text
