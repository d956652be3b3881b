"""What the user sees while a task runs: bars on a terminal, plain lines in a log."""

import codecs
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import TextIO

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from pipeline.advice import escaped

LOG_EVERY_S = 10
ONE_LINE = 79
# For a stream that lacks a character. Names stay apart, and a suggested override can be pasted.
BY_NUMBER = "tiltcast"
codecs.register_error(BY_NUMBER, lambda e: (escaped(e.object[e.start : e.end]), e.end))  # type: ignore


def printable(text: str) -> str:
    """Users' text as one line, without the control characters that a terminal would obey."""
    line = re.sub(r"\r?\n|[\u2028\u2029]", " ", text)
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", line)


def indented(message: str) -> str:
    """An error of several lines, none of which can pass for a message of its own."""
    first, *rest = map(printable, message.split("\n"))
    return "\n  ".join([first, *(line.removeprefix("  ") for line in rest)])


def encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, BY_NUMBER).decode(encoding)


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


class Terminal:
    def __init__(
        self, log: Callable[[str], object] = lambda line: None, verbose: int | None = None
    ) -> None:
        """`log` also gets every line, as a terminal without bars would.

        With a `verbose` of 1, as in a notebook, each line takes the place of the last. 0 is silent.
        """
        in_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._verbose = 2 - in_notebook if verbose is None else verbose
        self._live, self._log = sys.stdout.isatty() and self._verbose > 1, log

    def say(self, *lines: str) -> None:
        """A line break inside one of the `lines` is a user's, and becomes a space."""
        text = "\n".join(map(printable, lines))
        if self._verbose > 1:
            self._write(text, sys.stdout)
            return
        self._log(text)
        if self._verbose:
            line = " ".join(text.split()).encode("ascii", "replace").decode()
            print(f"\r{line:<{ONE_LINE}.{ONE_LINE}}", end="", flush=True)

    def end_line(self, text: str = "Done.") -> None:
        """Replaces the passing line. Without a `text`, the next line takes its place."""
        if self._verbose == 1:
            print(f"\r{text:<{ONE_LINE}}", end="\n" if text else "\r", flush=True)

    def warn(self, text: str) -> None:
        """On standard error, which leaves standard output to a program that reads it."""
        self._write(printable(text), sys.stderr)

    def _write(self, text: str, stream: TextIO) -> None:
        print(encodable(text, stream), file=stream, flush=True)
        self._log(text)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        cells = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
        if self._live:
            table = Table(box=box.SIMPLE_HEAD)
            for heading in cells[0]:
                table.add_column(Text(encodable(heading, sys.stdout)), overflow="fold")
            for row in cells[1:]:
                table.add_row(*(Text(encodable(cell, sys.stdout)) for cell in row))
            Console().print(table)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        for row in cells:
            self._plain("  ".join(map(str.ljust, row, widths)).rstrip())

    def _plain(self, text: str) -> None:
        """A line for which a live terminal has something better."""
        (self._log if self._live else self.say)(text)

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Callable[[], None]]:
        """Yields the function to call after each of the `total` steps."""
        start = logged = time.monotonic()
        done = 0
        bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("{task.fields[left]}"),
            transient=True,
        )
        task = bar.add_task(encodable(printable(title), sys.stdout), total=total, left="")

        def advance() -> None:
            nonlocal done, logged
            done += 1
            now = time.monotonic()
            left = f"about {duration((now - start) / done * (total - done))} left"
            bar.update(task, completed=done, left=left)
            if done < total and now - logged >= LOG_EVERY_S:
                logged = now
                self._plain(f"{title}: {done}/{total}, {left}")

        self._plain(f"{title}: 0/{total}")
        with bar if self._live else nullcontext():
            yield advance
        self.say(f"{title}: {total}/{total} in {duration(time.monotonic() - start)}")
